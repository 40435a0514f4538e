/* SPDX-License-Identifier: GPL-2.0 */
/* Lines of text, however an editor or a spreadsheet has saved them. */
#ifndef PFQ_TEXT_H
#define PFQ_TEXT_H

#include <stdio.h>

#include "util.h"

#define MAX_LINE	4096

/* What stands in a line for bytes that are not valid in the file's encoding. */
#define UNDECODABLE	"\xef\xbf\xbd"

struct text {
	FILE *file;
	struct place place;
	uint64_t size;
	uint64_t max_size;
	unsigned int unit;	/* bytes in a code unit: 1, 2 or 4 */
	bool big_endian;
	bool after_return;
	unsigned char ahead[4];	/* read but not decoded, last first */
	unsigned int held;
	char line[MAX_LINE + 8];
};

/* The caller closes @file. */
void text_open(struct text *text, FILE *file, const char *name, uint64_t max_size);

/*
 * Read the next line into @text->line as UTF-8, with plain spaces and quotes.
 * Return 1, 0 at the end of the file, or -1 after a message.
 */
int text_read_line(struct text *text);

/* Cut white space off both ends, in place. */
char *text_trim(char *string);

/* Write @string in lower case; return false if it does not fit or is not UTF-8. */
bool text_fold(const char *string, char *folded, size_t size);

/* The columns that @string takes on a terminal. */
int text_width(const char *string);

#endif /* PFQ_TEXT_H */
