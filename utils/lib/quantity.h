/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers with tc's units. */
#ifndef PFQ_QUANTITY_H
#define PFQ_QUANTITY_H

#include "util.h"

enum dimension { COUNT, REAL, SIZE, RATE, TIME };

/* What a value must be. The limits are in picoseconds, bytes, or bytes a second. */
struct quantity {
	const char *name;
	enum dimension dimension;
	real_t least;
	real_t most;
};

/* What the rest of a file has shown about its numbers. */
struct notation {
	real_t scale;		/* of a number without a unit, or 0 */
	char decimal_mark;	/* or 0 until one is seen */
	bool comma_is_decimal;	/* even before three digits */
};

/* What one @unit is worth, or 0 if @dimension has no such unit. */
real_t unit_scale(enum dimension dimension, const char *unit);

bool starts_with_number(const char *text);

/* @notation may be NULL. Return 0, or -1 after a message. */
int quantity_parse(const struct place *place, const struct quantity *quantity, const char *text,
		   struct notation *notation, real_t *value);

struct phrase {
	char text[32];
};

/* The value in a unit that suits it. */
struct phrase quantity_format(enum dimension dimension, real_t value);

#endif /* PFQ_QUANTITY_H */
