/* SPDX-License-Identifier: GPL-2.0 */
/* A snapshot for people: a sorted tree, in as many columns as fit. */
#ifndef PFQ_TABLE_H
#define PFQ_TABLE_H

#include "snapshot.h"

#define MAX_WIDTH	256

struct order {
	int key;	/* for sort_key_name() */
	bool reversed;
};

struct table_line {
	const struct row *row;
	int depth;
};

struct table {
	struct table_line *lines;
	int count;
	int name_width;
	unsigned int hidden;	/* a mask of the columns that do not fit */
};

/* NULL past the last. */
const char *sort_key_name(int key);

/* Siblings are sorted, and each stays under its parent. */
void table_build(struct table *table, const struct snapshot *snapshot, struct order order,
		 int width);
void table_free(struct table *table);

/* Write MAX_WIDTH bytes at most; for a NULL @line, the headings. */
void table_format(const struct table *table, const struct table_line *line, char *text);

/* screen.c. Return 0, or -1 after a message. */
int screen_run(const char *device, double interval, struct order order);

#endif /* PFQ_TABLE_H */
