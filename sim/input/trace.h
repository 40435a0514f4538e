/* SPDX-License-Identifier: GPL-2.0 */
/* The reader of traces: CSV, or through capture.h a capture. It holds one row at a time. */
#ifndef SIM_TRACE_H
#define SIM_TRACE_H

#include "scenario.h"

struct trace;

struct trace_row {
	const struct place *place;
	uint64_t time;
	int class;
	uint32_t size;
	bool unclassified;	/* so it went to the default */
};

/* NULL after a message. */
struct trace *trace_open(const struct scenario *scenario, const struct trace_spec *spec);

/* Return 1, 0 at the end of the file, or -1 after a message. */
int trace_read(struct trace *trace, struct trace_row *row);

/* The last line skipped above rows that have no header, or NULL. It may be meant as one. */
const struct place *trace_title_for_header(const struct trace *trace);

bool trace_is_capture(const struct trace *trace);
void trace_close(struct trace *trace);

#endif /* SIM_TRACE_H */
