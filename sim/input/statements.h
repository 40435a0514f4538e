/* SPDX-License-Identifier: GPL-2.0 */
/* The reader of scenario files. */
#ifndef SIM_STATEMENTS_H
#define SIM_STATEMENTS_H

#include <stdio.h>

#include "quantity.h"
#include "scenario.h"

/* The command line can set these too. */
extern const struct quantity duration_quantity, seed_quantity;

#define MAX_STATEMENTS	16

/* Zero it first. */
struct statements_seen {
	unsigned long lines[MAX_STATEMENTS];
};

/* Take one more line, which is cut up. Return 0, or -1 after a message. */
int scenario_read_line(struct scenario *scenario, struct statements_seen *seen, char *line,
		       const struct place *place);

/* Fill in a scenario from scenario_init(). Return 0, or -1 after a message. */
int scenario_read(struct scenario *scenario, FILE *file);

#endif /* SIM_STATEMENTS_H */
