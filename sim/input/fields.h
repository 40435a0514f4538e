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

/* Return what keeps @line from being a row, or NULL. It looks at @wanted fields at most. */
const char *fields_split_some(struct fields *fields, const char *line, char delimiter, int wanted);

static inline const char *fields_split(struct fields *fields, const char *line, char delimiter)
{
	return fields_split_some(fields, line, delimiter, MAX_FIELDS);
}

#endif /* SIM_FIELDS_H */
