// SPDX-License-Identifier: GPL-2.0
/* A trace's rows, as packets of the scenario's classes. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "capture.h"
#include "fields.h"
#include "layout.h"
#include "trace.h"

struct trace {
	const struct scenario *scenario;
	struct capture *capture;	/* if set, the rest is unused */
	struct text text;
	struct layout layout;
	struct fields fields;
	uint64_t time;
	bool begun;
	real_t origin;		/* the time of the first row, if times are dates */
};

/* A pipe cannot be read again for each algorithm, and must not block the check. */
static const char *open_regular(const char *path, int *descriptor)
{
	const char *fault = NULL;
	struct stat status;

	*descriptor = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
	if (*descriptor < 0)
		return strerror(errno);
	if (fstat(*descriptor, &status) || !S_ISREG(status.st_mode))
		fault = "not a regular file";
	else if ((uint64_t)status.st_size > MAX_TRACE_SIZE)
		fault = "larger than 16 GiB";
	if (fault)
		close(*descriptor);
	return fault;
}

struct trace *trace_open(const struct scenario *scenario, const struct trace_spec *spec)
{
	int descriptor;
	const char *fault = open_regular(spec->path, &descriptor);
	struct trace *trace;
	FILE *file;

	if (fault) {
		fail(&spec->place, "%s: %s", spec->path, fault);
		return NULL;
	}
	trace = allocate(1, sizeof(*trace));
	trace->scenario = scenario;
	if (is_capture(descriptor)) {
		trace->capture = capture_open(scenario, spec->path, descriptor);
		if (trace->capture)
			return trace;
	} else {
		file = fdopen(descriptor, "r");
		if (file) {
			text_open(&trace->text, file, spec->path, MAX_TRACE_SIZE);
			return trace;
		}
		fail(&spec->place, "%s: %s", spec->path, strerror(errno));
		close(descriptor);
	}
	free(trace);
	return NULL;
}

bool trace_is_capture(const struct trace *trace)
{
	return trace->capture;
}

void trace_close(struct trace *trace)
{
	if (trace->capture)
		capture_close(trace->capture);
	else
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

/* The first of an export's addresses and protocols that names a class, or else the first. */
static const char *exported_class(const struct trace *trace)
{
	const struct columns *columns = &trace->layout.columns;
	const char *first = NULL;
	int i;

	for (i = 0; i < columns->label_count; i++) {
		char *label = columns->labels[i] < trace->fields.count ?
			      trace->fields.items[columns->labels[i]] : NULL;

		if (!label || !*label)
			continue;
		/* Behind a comma, tshark lists what a tunnel or an ICMP error holds. */
		label[strcspn(label, ",")] = '\0';
		if (scenario_find(trace->scenario, label))
			return label;
		first = first ?: label;
	}
	return first ?: "";
}

/* As Wireshark can show it: 2026-12-21 10:00:00.123456, or the time of day alone. */
static bool parse_date(const char *text, real_t *time)
{
	struct tm date = { .tm_year = 70, .tm_mday = 1 };
	const char *rest = strptime(text, "%Y-%m-%d %H:%M:%S", &date);
	char *end = NULL;

	if (!rest) {
		date = (struct tm){ .tm_year = 70, .tm_mday = 1 };
		rest = strptime(text, "%H:%M:%S", &date);
	}
	if (!rest || (*rest && (*rest != '.' || rest[1 + strspn(rest + 1, "0123456789")])))
		return false;
	*time = (timegm(&date) + (*rest ? strtold(rest, &end) : 0)) * SECOND;
	return true;
}

static int read_time(struct trace *trace, const char *text, real_t *when)
{
	/* Until the year 2286. */
	static const struct quantity time = { "time", TIME, 0, 1e10L * SECOND };
	const struct place *place = &trace->text.place;
	bool date = strchr(text, ':') && parse_date(text, when);

	if (!date && quantity_parse(place, &time, text, &trace->layout.notation, when))
		return -1;
	if (!trace->begun && (date || *when > MAX_TIME))
		trace->origin = *when;
	trace->begun = true;
	/* So far from the epoch, a real_t is exact to a nanosecond but not to a tick. */
	if (trace->origin)
		*when = roundl((*when - trace->origin) / NANOSECOND) * NANOSECOND;
	if (*when > MAX_TIME)
		return fail(place, "time '%s' is not between 0 and 1000000s%s", text,
			    trace->origin ? " after the first row's" : "");
	if (*when < trace->time)
		return fail(place, "time '%s' is before the previous row's: sort the rows by time",
			    text);
	trace->time = *when;
	return 0;
}

static int read_row(struct trace *trace, struct trace_row *row)
{
	static const struct quantity bytes = { "bytes", SIZE, 1, MAX_PACKET_SIZE };
	const struct place *place = &trace->text.place;
	const struct columns *columns = &trace->layout.columns;
	struct fields *fields = &trace->fields;
	const char *fault = fields_split_some(fields, trace->text.line, trace->layout.delimiter,
					      columns->label_count ? columns->needed : MAX_FIELDS);
	const char *values[COLUMNS];
	real_t when, size;
	int column;

	if (fault)
		return fail(place, "%s", fault);
	if (fields->count > columns->width)
		return fail(place, "%d values for %d columns", fields->count, columns->width);
	for (column = 0; column < COLUMNS; column++) {
		if (column == COLUMN_CLASS && columns->label_count)
			values[column] = exported_class(trace);
		else if (columns->index[column] < fields->count)
			values[column] = fields->items[columns->index[column]];
		else
			return fail(place, "the row has no %s", column_name(column));
	}

	if (read_time(trace, values[COLUMN_TIME], &when) ||
	    quantity_parse(place, &bytes, values[COLUMN_BYTES], NULL, &size))
		return -1;
	*row = (struct trace_row){ .place = place, .time = when, .size = size };
	row->class = find_class(trace, values[COLUMN_CLASS], &row->unclassified);
	return row->class < 0 ? -1 : 1;
}

int trace_read(struct trace *trace, struct trace_row *row)
{
	struct layout *layout = &trace->layout;
	const char *line = trace->text.line;
	int status;

	if (trace->capture)
		return capture_read(trace->capture, row);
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
