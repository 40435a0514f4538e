/* SPDX-License-Identifier: GPL-2.0 */
/* Every pfq qdisc and class at one moment. */
#ifndef PFQ_SNAPSHOT_H
#define PFQ_SNAPSHOT_H

#include <linux/pkt_sched_pfq.h>
#include <net/if.h>
#include <stdio.h>

#include "quantity.h"

/* Rates are in bytes a second, and times in nanoseconds. */
enum figure {
	RATE_NOW, GUARANTEED, CEIL, LATENCY, SENT_BYTES, SENT_PACKETS, BACKLOG_BYTES,
	BACKLOG_PACKETS, WAIT_MEAN, WAIT_PEAK, DROPS, DROP_LIMIT, DROP_MEMLIMIT, DROP_CODEL,
	DROP_CHILD, DROP_FILTER, DROP_PURGE, DROP_HANDOVER, MARKS, AUDIT_CHECKED, AUDIT_LATE,
	CEIL_HELD, FLOWS_USED, HOSTS_USED, FLOW_OVERFLOWS, HOST_OVERFLOWS, MEMORY_USED,
	UNCLASSIFIED, HANDED_OVER, FIGURES
};

/* For a figure that a row does not have. */
#define ABSENT	UINT64_MAX

enum row_kind { ROW_QDISC, ROW_BUILTIN, ROW_CLASS };

struct row {
	char device[IF_NAMESIZE];	/* any bytes at all */
	int ifindex;
	enum row_kind kind;
	uint32_t id;
	uint32_t parent_id;		/* for a top class, the qdisc's */
	uint32_t algorithm;		/* a qdisc's */
	uint64_t figures[FIGURES];
};

/* In order of device, id and kind, so a qdisc comes before its classes. */
struct snapshot {
	struct row *rows;
	int count;
	double time;
};

/* Of all devices, or of @device. Rates count from @earlier. Return 0, or -1 after a message. */
int snapshot_take(struct snapshot *snapshot, const char *device, const struct snapshot *earlier);
void snapshot_free(struct snapshot *snapshot);

/* NULL for a qdisc. */
const struct row *row_parent(const struct snapshot *snapshot, const struct row *row);

/* "1:" for the qdisc, "1:0" for its built-in class, and else the classid. */
struct phrase row_name(const struct row *row);

/* The device's name, with \xNN for each byte that is not plain ASCII, and for a backslash. */
struct device_text {
	char text[4 * IF_NAMESIZE];
};

struct device_text row_device(const struct row *row);
const char *row_algorithm(const struct row *row);

/* export.c */
void export_json(FILE *out, const struct snapshot *snapshot);
void export_prometheus(FILE *out, const struct snapshot *snapshot);

#endif /* PFQ_SNAPSHOT_H */
