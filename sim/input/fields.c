// SPDX-License-Identifier: GPL-2.0
/* The fields of one line of CSV. A quotation mark counts only in a field that opens with one. */
#include <string.h>

#include "fields.h"

const char *fields_split_some(struct fields *fields, const char *line, char delimiter, int wanted)
{
	const char *in = line;
	char *out = fields->storage, *field;
	bool quoted, quoting;
	int column;

	fields->count = 0;
	for (column = 0; column < wanted; column++) {
		in += strspn(in, " ");
		quoting = *in == '"';
		quoted = false;
		for (field = out; *in && (quoted || *in != delimiter); in++) {
			if (quoting && *in == '"')
				quoted = !quoted;
			else
				*out++ = *in;
		}
		if (quoted)
			return "a quotation mark is not closed on its line";
		*out++ = '\0';
		fields->items[column] = text_trim(field);
		if (*fields->items[column])
			fields->count = column + 1;
		if (!*in++)
			return NULL;
	}
	return wanted < MAX_FIELDS ? NULL : "more than 256 columns";
}
