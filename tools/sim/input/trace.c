// SPDX-License-Identifier: GPL-2.0
/* Rows of time, class and bytes, with the layout taken from the header or the first row. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "quantity.h"
#include "text.h"
#include "trace.h"

#define MAX_COLUMNS	256
#define MAX_TITLE_ROWS	100
#define DELIMITERS	";\t|, "

enum column { COLUMN_TIME, COLUMN_CLASS, COLUMN_BYTES, COLUMNS };

static const char *const headings[COLUMNS][5] = {
	[COLUMN_TIME] = { "time", "timestamp", "arrival" },
	[COLUMN_CLASS] = { "class", "classid", "flow" },
	[COLUMN_BYTES] = { "bytes", "size", "length", "len" },
};

struct trace {
	const struct scenario *scenario;
	struct text text;
	char delimiter;		/* 0 until the layout is known */
	int columns[COLUMNS];
	int width;
	struct notation notation;
	int titles;
	struct place doubt;	/* a skipped row that may be a bad header or bad data */
	uint64_t time;

	char *fields[MAX_COLUMNS];
	int count;		/* without empty ones at the end */
	char storage[2 * MAX_LINE];
};

/* A pipe cannot be read again for each algorithm, and must not block the check. */
static const char *open_regular(const char *path, FILE **file)
{
	int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
	const char *fault = "not a regular file";
	struct stat status;

	if (descriptor < 0)
		return strerror(errno);
	if (!fstat(descriptor, &status) && S_ISREG(status.st_mode)) {
		*file = (uint64_t)status.st_size > MAX_TRACE_SIZE ? NULL : fdopen(descriptor, "r");
		if (*file)
			return NULL;
		fault = "larger than 16 GiB";
	}
	close(descriptor);
	return fault;
}

struct trace *trace_open(const struct scenario *scenario, const struct trace_spec *spec)
{
	FILE *file = NULL;
	const char *fault = open_regular(spec->path, &file);
	struct trace *trace;

	if (fault) {
		fail(&spec->place, "%s: %s", spec->path, fault);
		return NULL;
	}
	trace = allocate(1, sizeof(*trace));
	trace->scenario = scenario;
	text_open(&trace->text, file, spec->path, MAX_TRACE_SIZE);
	return trace;
}

void trace_close(struct trace *trace)
{
	fclose(trace->text.file);
	free(trace);
}

/* Return what keeps the line from being a row, or NULL. */
static const char *split(struct trace *trace, char delimiter)
{
	const char *in = trace->text.line;
	char *out = trace->storage, *field;
	bool quoted, quoting;
	int column;

	trace->count = 0;
	for (column = 0; column < MAX_COLUMNS; column++) {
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
		trace->fields[column] = text_trim(field);
		if (*trace->fields[column])
			trace->count = column + 1;
		if (!*in++)
			return NULL;
	}
	return "more than 256 columns";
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

/* Return 1 if the fields are a header, 0 if not, or -1 after a message. */
static int read_header(struct trace *trace)
{
	int found[COLUMNS] = {}, column, i;
	real_t scale;

	for (column = 0; column < COLUMNS; column++) {
		for (i = 0; i < trace->count; i++) {
			if (!is_heading(trace->fields[i], column, &scale))
				continue;
			found[column]++;
			trace->columns[column] = i;
			if (column == COLUMN_TIME)
				trace->notation.scale = scale;
		}
		if (!found[column])
			return 0;
	}
	for (column = 0; column < COLUMNS; column++)
		if (found[column] > 1)
			return fail(&trace->text.place, "%d columns could be the %s: rename all %s",
				    found[column], headings[column][0], "but one");
	return 1;
}

static bool is_bare_row(struct trace *trace)
{
	int column;

	for (column = 0; column < COLUMNS; column++)
		trace->columns[column] = column;
	trace->notation.scale = SECOND;
	return trace->count == COLUMNS && starts_with_number(trace->fields[COLUMN_TIME]) &&
	       starts_with_number(trace->fields[COLUMN_BYTES]);
}

static int fail_layout(const struct place *place)
{
	return fail(place, "expected a header that names time, class and bytes, or these 3 values");
}

/* Return 1 if the line is the first packet, 0 if it is a title or the header, or -1. */
static int find_layout(struct trace *trace)
{
	const char *line = trace->text.line + strspn(trace->text.line, " \t\"");
	bool doubtful = starts_with_number(line);
	const char *delimiter;
	int header;

	for (delimiter = DELIMITERS; *delimiter; delimiter++) {
		if (split(trace, *delimiter))
			continue;
		header = read_header(trace);
		if (!header && !is_bare_row(trace)) {
			doubtful |= *delimiter != ' ' && trace->count >= COLUMNS;
			continue;
		}
		/* A title in words can name all three columns. */
		if (header && *delimiter == ' ' && trace->count > COLUMNS)
			continue;
		if (!header && trace->doubt.line)
			return fail_layout(&trace->doubt);
		trace->delimiter = *delimiter;
		trace->width = trace->count;
		trace->notation.comma_is_decimal = *delimiter == ';';
		return header < 0 ? -1 : !header;
	}

	if (doubtful && *line != '#' && !trace->doubt.line)
		trace->doubt = trace->text.place;
	if (++trace->titles > MAX_TITLE_ROWS)
		return fail_layout(trace->doubt.line ? &trace->doubt : &trace->text.place);
	return 0;
}

static int find_class(const struct trace *trace, const char *text, bool *unclassified)
{
	const struct name *name = scenario_find(trace->scenario, text);
	const struct place *place = &trace->text.place;

	*unclassified = !name;
	if (name && name->copies > 1)
		return fail(place, "'%s' is %d classes: name one, such as '%s.1'", text,
			    name->copies, text);
	if (name)
		return name->first_class;
	if (strstr(text, UNDECODABLE))
		return fail(place, "class '%s' is not valid Unicode: save the file as UTF-8", text);
	if (trace->scenario->default_class == NONE)
		return fail(place, "the scenario has no class '%s', and no 'default'", text);
	return trace->scenario->default_class;
}

static int read_row(struct trace *trace, struct trace_row *row)
{
	static const struct quantity time = { "time", TIME, 0, MAX_TIME };
	static const struct quantity bytes = { "bytes", SIZE, 1, MAX_PACKET_SIZE };
	const struct place *place = &trace->text.place;
	const char *fault = split(trace, trace->delimiter), *fields[COLUMNS];
	real_t when, size;
	int column;

	if (fault)
		return fail(place, "%s", fault);
	if (trace->count > trace->width)
		return fail(place, "%d values for %d columns", trace->count, trace->width);
	for (column = 0; column < COLUMNS; column++) {
		if (trace->columns[column] >= trace->count)
			return fail(place, "the row has no %s", headings[column][0]);
		fields[column] = trace->fields[trace->columns[column]];
	}

	if (quantity_parse(place, &time, fields[COLUMN_TIME], &trace->notation, &when) ||
	    quantity_parse(place, &bytes, fields[COLUMN_BYTES], NULL, &size))
		return -1;
	if (when < trace->time)
		return fail(place, "time '%s' is before the previous row's: sort the rows by time",
			    fields[COLUMN_TIME]);
	trace->time = when;
	*row = (struct trace_row){ .place = place, .time = when, .size = size };
	row->class = find_class(trace, fields[COLUMN_CLASS], &row->unclassified);
	return row->class < 0 ? -1 : 1;
}

int trace_read(struct trace *trace, struct trace_row *row)
{
	const char *line = trace->text.line;
	int status;

	while ((status = text_read_line(&trace->text)) > 0) {
		if (!line[strspn(line, DELIMITERS "\"")])
			continue;
		/* A comment needs its space, or a spreadsheet's #N/A would pass for one. */
		if (trace->delimiter && !strncmp(line, "# ", 2))
			continue;
		if (!trace->delimiter)
			status = find_layout(trace);
		if (status)
			return status < 0 ? -1 : read_row(trace, row);
	}
	if (!status && !trace->delimiter && trace->doubt.line)
		return fail_layout(&trace->doubt);
	return status;
}
