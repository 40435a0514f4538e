// SPDX-License-Identifier: GPL-2.0
/* A trace's rows, as packets of the scenario's classes. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fields.h"
#include "layout.h"
#include "trace.h"

struct trace {
	const struct scenario *scenario;
	struct text text;
	struct layout layout;
	struct fields fields;
	uint64_t time;
};

/* A pipe cannot be read again for each algorithm, and must not block the check. */
static const char *open_regular(const char *path, FILE **file)
{
	int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
	const char *fault;
	struct stat status;

	if (descriptor < 0)
		return strerror(errno);
	if (fstat(descriptor, &status) || !S_ISREG(status.st_mode)) {
		fault = "not a regular file";
	} else if ((uint64_t)status.st_size > MAX_TRACE_SIZE) {
		fault = "larger than 16 GiB";
	} else {
		*file = fdopen(descriptor, "r");
		if (*file)
			return NULL;
		fault = strerror(errno);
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
	struct layout *layout = &trace->layout;
	struct fields *fields = &trace->fields;
	const char *fault = fields_split(fields, trace->text.line, layout->delimiter);
	const char *values[COLUMNS];
	real_t when, size;
	int column;

	if (fault)
		return fail(place, "%s", fault);
	if (fields->count > layout->columns.width)
		return fail(place, "%d values for %d columns", fields->count,
			    layout->columns.width);
	for (column = 0; column < COLUMNS; column++) {
		if (layout->columns.index[column] >= fields->count)
			return fail(place, "the row has no %s", column_name(column));
		values[column] = fields->items[layout->columns.index[column]];
	}

	if (quantity_parse(place, &time, values[COLUMN_TIME], &layout->notation, &when) ||
	    quantity_parse(place, &bytes, values[COLUMN_BYTES], NULL, &size))
		return -1;
	if (when < trace->time)
		return fail(place, "time '%s' is before the previous row's: sort the rows by time",
			    values[COLUMN_TIME]);
	trace->time = when;
	*row = (struct trace_row){ .place = place, .time = when, .size = size };
	row->class = find_class(trace, values[COLUMN_CLASS], &row->unclassified);
	return row->class < 0 ? -1 : 1;
}

int trace_read(struct trace *trace, struct trace_row *row)
{
	struct layout *layout = &trace->layout;
	const char *line = trace->text.line;
	int status;

	while ((status = text_read_line(&trace->text)) > 0) {
		if (!line[strspn(line, DELIMITERS "\"")])
			continue;
		/* A comment needs its space, or a spreadsheet's #N/A would pass for one. */
		if (layout->delimiter && !strncmp(line, "# ", 2))
			continue;
		if (!layout->delimiter)
			status = layout_find(layout, &trace->text);
		if (status)
			return status < 0 ? -1 : read_row(trace, row);
	}
	return status ?: layout_end(layout);
}

const struct place *trace_title_for_header(const struct trace *trace)
{
	return trace->layout.guessed && trace->layout.titles ? &trace->layout.last_title : NULL;
}
