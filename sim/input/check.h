/* SPDX-License-Identifier: GPL-2.0 */
/* The checks that need the whole scenario. */
#ifndef SIM_CHECK_H
#define SIM_CHECK_H

#include "scenario.h"

/* Check it, its traces included, and fill in the defaults. Return 0, or -1 after a message. */
int scenario_check(struct scenario *scenario);

#endif /* SIM_CHECK_H */
