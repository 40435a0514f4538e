// SPDX-License-Identifier: GPL-2.0
/* A snapshot for programs: as JSON, and in Prometheus's text format. */
#include <string.h>

#include "snapshot.h"

enum unit { PLAIN, NANOSECONDS };

/* Neighbours with one metric are told apart by their cause. */
static const struct column {
	const char *key;
	const char *metric;
	const char *help;
	enum unit unit;
	const char *cause;
} columns[FIGURES] = {
	[RATE_NOW] = { "throughput" },
	[GUARANTEED] = { "guaranteed", "guaranteed_bytes_per_second", "The guaranteed rate." },
	[CEIL] = { "ceil", "ceil_bytes_per_second", "The cap on the rate." },
	[LATENCY] = { "latency", "latency_bound_seconds", "The delay bound.", NANOSECONDS },
	[SENT_BYTES] = { "bytes", "sent_bytes_total", "Bytes sent." },
	[SENT_PACKETS] = { "packets", "sent_packets_total", "Packets sent." },
	[BACKLOG_BYTES] = { "backlog", "backlog_bytes", "Bytes that wait." },
	[BACKLOG_PACKETS] = { "qlen", "backlog_packets", "Packets that wait." },
	[WAIT_MEAN] = { "wait_mean", "wait_mean_seconds", "The recent mean delay.", NANOSECONDS },
	[WAIT_PEAK] = { "wait_peak", "wait_peak_seconds", "The recent worst delay.", NANOSECONDS },
	[DROPS] = { "drops", "dropped_packets_total", "Packets dropped." },
	[DROP_LIMIT] = { "drop_limit", "drops_total", "Packets dropped, by cause.",
			 PLAIN, "limit" },
	[DROP_MEMLIMIT] = { "drop_memlimit", "drops_total", .cause = "memlimit" },
	[DROP_CODEL] = { "drop_codel", "drops_total", .cause = "codel" },
	[DROP_CHILD] = { "drop_child", "drops_total", .cause = "child" },
	[DROP_FILTER] = { "drop_filter", "drops_total", .cause = "filter" },
	[DROP_PURGE] = { "drop_purge", "drops_total", .cause = "purge" },
	[DROP_HANDOVER] = { "drop_handover", "drops_total", .cause = "handover" },
	[MARKS] = { "marks", "marked_packets_total", "Packets that CoDel marked." },
	[AUDIT_CHECKED] = { "audit_checked", "audited_packets_total", "Packets audited." },
	[AUDIT_LATE] = { "audit_late", "late_packets_total", "Packets that missed their bound." },
	[CEIL_HELD] = { "ceil_held", "ceil_held_total", "Times that the cap held it back." },
	[FLOWS_USED] = { "flows_used", "flows", "Flows that have packets." },
	[HOSTS_USED] = { "hosts_used", "hosts", "Hosts that have packets." },
	[FLOW_OVERFLOWS] = { "flow_overflows", "flow_overflows_total",
			     "Packets whose flow had to share a queue." },
	[HOST_OVERFLOWS] = { "host_overflows", "host_overflows_total",
			     "Packets whose host did not fit." },
	[MEMORY_USED] = { "memory_used", "memory_bytes", "Memory of the packets that wait." },
	[UNCLASSIFIED] = { "unclassified", "unclassified_packets_total",
			   "Packets that named no leaf." },
	[HANDED_OVER] = { "handed_over", "handed_over_packets_total",
			  "Packets that came in on another transmit queue than their class's." },
};

static bool is_qdisc(const struct row *row)
{
	return row->kind == ROW_QDISC;
}

/* Both formats quote alike, once the name is plain ASCII. */
static void put_device(FILE *out, const struct row *row)
{
	struct device_text device = row_device(row);
	const char *at;

	for (at = device.text; *at; at++) {
		if (*at == '"' || *at == '\\')
			putc_unlocked('\\', out);
		putc_unlocked(*at, out);
	}
}

static void put_json_row(FILE *out, const struct snapshot *snapshot, const struct row *row)
{
	const struct row *parent = row_parent(snapshot, row);
	int figure;

	fputs("{\"device\":\"", out);
	put_device(out, row);
	if (is_qdisc(row))
		fprintf(out, "\",\"handle\":\"%s\",\"algorithm\":\"%s\"", row_name(row).text,
			row_algorithm(row));
	else
		fprintf(out, "\",\"class\":\"%s\",\"parent\":\"%s\"", row_name(row).text,
			parent ? row_name(parent).text : "");
	for (figure = 0; figure < FIGURES; figure++) {
		unsigned long long value = row->figures[figure];

		/* In microseconds and rounded up, as tc has a bound. */
		if (value != ABSENT)
			fprintf(out, ",\"%s\":%llu", columns[figure].key,
				columns[figure].unit == NANOSECONDS ? (value + 999) / 1000 : value);
	}
	fputc('}', out);
}

static void put_json_rows(FILE *out, const struct snapshot *snapshot, bool qdiscs)
{
	const char *separator = "\n";
	const struct row *row;

	for (row = snapshot->rows; row < snapshot->rows + snapshot->count; row++) {
		if (is_qdisc(row) != qdiscs)
			continue;
		fputs(separator, out);
		put_json_row(out, snapshot, row);
		separator = ",\n";
	}
}

void export_json(FILE *out, const struct snapshot *snapshot)
{
	fputs("{\"qdiscs\":[", out);
	put_json_rows(out, snapshot, true);
	fputs("],\n\"classes\":[", out);
	put_json_rows(out, snapshot, false);
	fputs("]}\n", out);
}

/* Return whether the metric has been announced by now. */
static bool put_samples(FILE *out, const struct snapshot *snapshot, bool qdiscs, int figure,
			bool announced)
{
	const struct column *column = &columns[figure], *first = column;
	const char *prefix = qdiscs ? "pfq_qdisc" : "pfq_class";
	const struct row *row;

	while (!first->help)
		first--;
	for (row = snapshot->rows; row < snapshot->rows + snapshot->count; row++) {
		unsigned long long value = row->figures[figure];

		if (is_qdisc(row) != qdiscs || value == ABSENT)
			continue;
		if (!announced)
			fprintf(out, "# HELP %s_%s %s\n# TYPE %s_%s %s\n", prefix, column->metric,
				first->help, prefix, column->metric,
				strstr(column->metric, "_total") ? "counter" : "gauge");
		announced = true;

		fprintf(out, "%s_%s{device=\"", prefix, column->metric);
		put_device(out, row);
		fprintf(out, "\",class=\"%s%s%s\"} ", row_name(row).text,
			column->cause ? "\",cause=\"" : "", column->cause ?: "");
		if (column->unit == NANOSECONDS)
			fprintf(out, "%llu.%09llu\n", value / 1000000000, value % 1000000000);
		else
			fprintf(out, "%llu\n", value);
	}
	return announced;
}

/* A qdisc's figures include its classes', so they have names of their own. */
void export_prometheus(FILE *out, const struct snapshot *snapshot)
{
	bool announced = false;
	int qdiscs, figure;

	for (qdiscs = 0; qdiscs < 2; qdiscs++)
		for (figure = 0; figure < FIGURES; figure++)
			if (columns[figure].metric)
				announced = put_samples(out, snapshot, qdiscs, figure,
							announced && !columns[figure].help);
}
