/* SPDX-License-Identifier: GPL-2.0 */
/* The words of a scenario's line, and the options that they spell. */
#ifndef SIM_WORDS_H
#define SIM_WORDS_H

#include "quantity.h"
#include "scenario.h"

#define MAX_WORDS	64
#define ONLY(variant)	(1U << (variant))

struct words {
	const struct place *place;
	char *items[MAX_WORDS];
	int count;
	int next;
};

/*
 * A word of a statement, and the member that it sets. A table of them ends
 * with a row that reads nothing. Rows for the same member exclude each other.
 */
struct setting {
	struct quantity quantity;
	size_t offset;
	int (*read)(struct words *words, const struct setting *setting,
		    const struct scenario *scenario, void *member);
	unsigned int only;	/* a mask of the variants that take it, or 0 for all */
	const struct setting *more;	/* in the last row: a table that goes on from there */
};

/* Functions that return int give 0, or -1 after a message. */

/* Cut up @line, in place. The words before a fault are kept; @quiet spares its message. */
int words_split(struct words *words, char *line, const struct place *place, bool quiet);

/* NULL, after a message, if the line has ended. */
char *words_take(struct words *words, const char *what);

int words_end(const struct words *words);

/* Return the next word's index in @choices, which ends with NULL, or -1. */
int words_choose(struct words *words, const char *what, const char *const *choices);

int words_number(struct words *words, const struct quantity *quantity, int64_t *value);

const struct setting *setting_find(const struct setting *table, const char *word);

/* Read the rest of the line into @object. */
int words_settings(struct words *words, const struct setting *table, unsigned int variant,
		   const struct scenario *scenario, void *object);

/* For setting.read. A flag stores its quantity's least value. */
int read_flag(struct words *words, const struct setting *setting,
	      const struct scenario *scenario, void *member);
int read_integer(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member);
int read_real(struct words *words, const struct setting *setting,
	      const struct scenario *scenario, void *member);
int read_range(struct words *words, const struct setting *setting,
	       const struct scenario *scenario, void *member);

#endif /* SIM_WORDS_H */
