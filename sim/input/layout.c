// SPDX-License-Identifier: GPL-2.0
/* Tells a trace's titles, its header and its first row apart. */
#include <string.h>

#include "fields.h"
#include "layout.h"

#define MAX_TITLE_ROWS	100

static const char *const headings[COLUMNS][5] = {
	[COLUMN_TIME] = { "time", "timestamp", "arrival" },
	[COLUMN_CLASS] = { "class", "classid", "flow" },
	[COLUMN_BYTES] = { "bytes", "size", "length", "len" },
};

static const struct columns unnamed_columns = {
	.index = { COLUMN_TIME, COLUMN_CLASS, COLUMN_BYTES },
	.width = COLUMNS,
	.time_scale = SECOND,
};

const char *column_name(enum column column)
{
	return headings[column][0];
}

/* A heading is a known word, perhaps with a unit: "time", "Time (ms)", "size_bytes". */
static bool is_heading(const char *field, enum column column, real_t *scale)
{
	static const char punctuation[] = "# _-/()[]";
	const char *const *heading;
	char unit[16];
	size_t length;

	field += strspn(field, punctuation);
	length = strcspn(field, punctuation);
	for (heading = headings[column]; *heading; heading++)
		if (!strncasecmp(field, *heading, length) && !(*heading)[length])
			break;
	if (!*heading)
		return false;

	field += length + strspn(field + length, punctuation);
	length = strcspn(field, punctuation);
	if (field[length + strspn(field + length, punctuation)])
		return false;
	snprintf(unit, sizeof(unit), "%.*s", (int)length, field);
	if (column != COLUMN_TIME)
		return !length || (column == COLUMN_BYTES && unit_scale(SIZE, unit) == 1);
	*scale = length ? unit_scale(TIME, unit) : SECOND;
	return *scale;
}

struct header {
	struct columns columns;
	int candidates[COLUMNS];	/* how many fields name each column */
};

static bool names_every_column(const struct fields *fields, struct header *header)
{
	int column, i;
	real_t scale;

	*header = (struct header){ .columns.width = fields->count };
	for (column = 0; column < COLUMNS; column++) {
		for (i = 0; i < fields->count; i++) {
			if (!is_heading(fields->items[i], column, &scale))
				continue;
			header->candidates[column]++;
			header->columns.index[column] = i;
			if (column == COLUMN_TIME)
				header->columns.time_scale = scale;
		}
		if (!header->candidates[column])
			return false;
	}
	return true;
}

static int find_field(const struct fields *fields, const char *const *names)
{
	int i;

	for (; *names; names++)
		for (i = 0; i < fields->count; i++)
			if (!strcasecmp(fields->items[i], *names))
				return i;
	return -1;
}

static bool is_export_header(const struct fields *fields, struct columns *columns)
{
	static const char *const times[] = { "frame.time_relative", "frame.time_epoch", "Time",
					     "_ws.col.Time", NULL };
	static const char *const lengths[] = { "frame.len", "Length", "_ws.col.Length", NULL };
	static const char *const labels[MAX_LABELS][4] = {
		{ "Source", "_ws.col.Source" }, { "ip.src" }, { "ipv6.src" },
		{ "Destination", "_ws.col.Destination" }, { "ip.dst" }, { "ipv6.dst" },
		{ "Protocol", "_ws.col.Protocol" }, { "eth.src" },
	};
	int time = find_field(fields, times), bytes = find_field(fields, lengths), label, i;

	*columns = (struct columns){ { time, 0, bytes }, fields->count, SECOND };
	columns->needed = 1 + fmax(time, bytes);
	for (i = 0; i < MAX_LABELS; i++) {
		label = find_field(fields, labels[i]);
		if (label >= 0)
			columns->labels[columns->label_count++] = label;
		columns->needed = fmax(columns->needed, 1 + label);
	}
	/* With only times and lengths, all is the default's. */
	if (!columns->label_count && time >= 0 && strchr(fields->items[time], '.'))
		columns->labels[columns->label_count++] = MAX_FIELDS;
	return time >= 0 && bytes >= 0 && columns->label_count;
}

/* A column that several fields name, or COLUMNS. */
static enum column repeated_column(const struct header *header)
{
	enum column column = 0;

	while (column < COLUMNS && header->candidates[column] == 1)
		column++;
	return column;
}

static bool fits(const struct fields *fields, const struct columns *columns)
{
	return columns->width && fields->count == columns->width &&
	       starts_with_number(fields->items[columns->index[COLUMN_TIME]]) &&
	       starts_with_number(fields->items[columns->index[COLUMN_BYTES]]);
}

static int fail_layout(const struct place *place)
{
	return fail(place, "expected a header that names time, class and bytes, or these 3 values");
}

static void adopt(struct layout *layout, char delimiter, const struct columns *columns)
{
	layout->delimiter = delimiter;
	layout->columns = *columns;
	layout->notation.scale = columns->time_scale;
	layout->notation.comma_is_decimal = delimiter == ';';
}

static int take_header(struct layout *layout, char delimiter, const struct header *header,
		       const struct place *place)
{
	enum column column = repeated_column(header);

	if (column != COLUMNS)
		return fail(place, "%d columns could be the %s: rename all but one",
			    header->candidates[column], column_name(column));
	adopt(layout, delimiter, &header->columns);
	return 0;
}

static int take_first_row(struct layout *layout, char delimiter, const struct columns *columns)
{
	if (layout->doubt.line)
		return fail_layout(&layout->doubt);
	adopt(layout, delimiter, columns);
	layout->guessed = columns == &unnamed_columns;
	return 1;
}

/*
 * Words with spaces between them can name all three columns and still be prose,
 * so they are the header only if the first row fits them. A leading # is not a
 * word, and nor is the unit in "time (ms)".
 */
static void note_legend(struct layout *layout, const char *line)
{
	char words[MAX_LINE + 1], *end = words;
	struct header header;
	struct fields fields;

	for (line += strspn(line, "# "); *line; line++)
		if (*line != ' ' || (line[1] != '(' && line[1] != '['))
			*end++ = *line;
	*end = '\0';
	if (!fields_split(&fields, words, ' ') && names_every_column(&fields, &header) &&
	    repeated_column(&header) == COLUMNS)
		layout->legend = header.columns;
}

static int skip_title(struct layout *layout, const struct text *text, bool has_columns)
{
	const char *start = text->line + strspn(text->line, " \t\"");

	if ((has_columns || starts_with_number(start)) && *start != '#' && !layout->doubt.line)
		layout->doubt = text->place;
	if (++layout->titles > MAX_TITLE_ROWS)
		return fail_layout(layout->doubt.line ? &layout->doubt : &text->place);
	layout->last_title = text->place;
	note_legend(layout, text->line);
	return 0;
}

int layout_find(struct layout *layout, const struct text *text)
{
	bool has_columns = false, may_be_prose;
	const char *delimiter;
	struct header header;
	struct fields fields;

	for (delimiter = DELIMITERS; *delimiter; delimiter++) {
		if (fields_split(&fields, text->line, *delimiter))
			continue;
		may_be_prose = *delimiter == ' ' && fields.count > COLUMNS;
		if (!may_be_prose && names_every_column(&fields, &header))
			return take_header(layout, *delimiter, &header, &text->place);
		if (!may_be_prose && is_export_header(&fields, &header.columns)) {
			adopt(layout, *delimiter, &header.columns);
			return 0;
		}
		if (fits(&fields, &layout->legend))
			return take_first_row(layout, *delimiter, &layout->legend);
		if (fits(&fields, &unnamed_columns))
			return take_first_row(layout, *delimiter, &unnamed_columns);
		has_columns |= *delimiter != ' ' && fields.count >= COLUMNS;
	}
	return skip_title(layout, text, has_columns);
}

int layout_end(const struct layout *layout)
{
	return !layout->delimiter && layout->doubt.line ? fail_layout(&layout->doubt) : 0;
}
