/* SPDX-License-Identifier: GPL-2.0 */
/* Finds a trace's delimiter and columns, from its header or its first row. */
#ifndef SIM_LAYOUT_H
#define SIM_LAYOUT_H

#include "quantity.h"
#include "text.h"

/* In the order in which they are tried. */
#define DELIMITERS	";\t|, "

enum column { COLUMN_TIME, COLUMN_CLASS, COLUMN_BYTES, COLUMNS };

#define MAX_LABELS	8

struct columns {
	int index[COLUMNS];
	int width;		/* with the columns that are not read */
	real_t time_scale;
	/* An export of Wireshark or tshark has no class, but columns that may name one. */
	int labels[MAX_LABELS];
	int label_count;
	int needed;		/* the columns after these, such as Info, may hold anything */
};

/* Zero it first. */
struct layout {
	char delimiter;		/* 0 until the layout is known */
	struct columns columns;
	struct notation notation;	/* of the times */
	bool guessed;		/* no header named the columns */

	int titles;
	struct place last_title;
	struct place doubt;	/* a skipped row that may be a bad header or bad data */
	struct columns legend;	/* of a title that may be the header; its width is 0 if none */
};

const char *column_name(enum column column);

/*
 * Offer the current line while there is no delimiter. Return 1 if it is the
 * first packet, 0 if it is a title or the header, or -1 after a message.
 */
int layout_find(struct layout *layout, const struct text *text);

/* At the end of the file. Return 0, or -1 after a message if rows were taken for titles. */
int layout_end(const struct layout *layout);

#endif /* SIM_LAYOUT_H */
