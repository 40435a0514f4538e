/* SPDX-License-Identifier: GPL-2.0 */
/* The fields of one line of CSV. */
#ifndef SIM_FIELDS_H
#define SIM_FIELDS_H

#include "text.h"

#define MAX_FIELDS	256

struct fields {
	char *items[MAX_FIELDS];	/* trimmed, and without their quotes */
	int count;			/* without empty ones at the end */
	char storage[2 * MAX_LINE];
};

/* Return what keeps @line from being a row, or NULL. */
const char *fields_split(struct fields *fields, const char *line, char delimiter);

#endif /* SIM_FIELDS_H */
