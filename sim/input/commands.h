/* SPDX-License-Identifier: GPL-2.0 */
/* pfq's tc commands in place of a scenario. */
#ifndef SIM_COMMANDS_H
#define SIM_COMMANDS_H

#include <stdio.h>

#include "scenario.h"

/*
 * Fill in a scenario from scenario_init(), from a file of either kind. @device picks among
 * the commands' devices, and may be NULL. Return 0, or -1 after a message.
 */
int scenario_load(struct scenario *scenario, FILE *file, const char *device);

#endif /* SIM_COMMANDS_H */
