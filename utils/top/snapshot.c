// SPDX-License-Identifier: GPL-2.0
/* Reads the figures from the kernel. */
#include <linux/gen_stats.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "command.h"
#include "netlink.h"
#include "snapshot.h"

static struct row *add_row(struct snapshot *snapshot, const struct dumped *dumped,
			   enum row_kind kind)
{
	struct row *row;

	snapshot->rows = grow(snapshot->rows, snapshot->count, sizeof(*row));
	row = &snapshot->rows[snapshot->count++];
	*row = (struct row){ .ifindex = dumped->ifindex, .kind = kind, .id = dumped->id };
	memset(row->figures, 0xff, sizeof(row->figures));
	row->parent_id = dumped->parent_id;
	if (kind != ROW_CLASS || dumped->parent_id == TC_H_ROOT)
		row->parent_id = TC_H_MAJ(dumped->id);
	return row;
}

static void take_statistics(uint64_t *figures, const struct dumped *dumped, void *own, size_t size)
{
	const struct nlattr *attrs[TCA_STATS_MAX + 1];
	struct gnet_stats_basic basic;
	struct gnet_stats_queue queue;

	netlink_unpack(attrs, TCA_STATS_MAX, dumped->attrs[TCA_STATS2]);
	netlink_copy(&basic, sizeof(basic), attrs[TCA_STATS_BASIC]);
	netlink_copy(&queue, sizeof(queue), attrs[TCA_STATS_QUEUE]);
	netlink_copy(own, size, attrs[TCA_STATS_APP]);
	figures[SENT_BYTES] = basic.bytes;
	figures[SENT_PACKETS] = netlink_number(attrs[TCA_STATS_PKT64]) ?: basic.packets;
	figures[BACKLOG_BYTES] = queue.backlog;
	figures[BACKLOG_PACKETS] = queue.qlen;
	figures[DROPS] = queue.drops;
}

static void take_builtin(struct row *row, const struct tc_pfq_qd_stats *stats)
{
	row->figures[SENT_BYTES] = stats->builtin_bytes;
	row->figures[SENT_PACKETS] = stats->builtin_packets;
	row->figures[BACKLOG_BYTES] = stats->builtin_backlog;
	row->figures[BACKLOG_PACKETS] = stats->builtin_qlen;
	row->figures[DROPS] = stats->builtin_drops;
	if (stats->builtin_wait_packets) {
		row->figures[WAIT_MEAN] = stats->builtin_wait_mean;
		row->figures[WAIT_PEAK] = stats->builtin_wait_peak;
	}
}

static void take_qdisc(const struct dumped *dumped, void *snapshot)
{
	const struct nlattr *options[TCA_PFQ_MAX + 1];
	struct tc_pfq_qd_stats stats;
	uint64_t *figures;
	struct row *row;

	if (!kind_is_pfq(dumped->kind))
		return;
	row = add_row(snapshot, dumped, ROW_QDISC);
	figures = row->figures;
	netlink_unpack(options, TCA_PFQ_MAX, dumped->attrs[TCA_OPTIONS]);
	take_statistics(figures, dumped, &stats, sizeof(stats));
	row->algorithm = netlink_number(options[TCA_PFQ_ALGORITHM]);
	figures[CEIL] = netlink_number(options[TCA_PFQ_BANDWIDTH]) ?: ABSENT;
	figures[GUARANTEED] = netlink_number(options[TCA_PFQ_LINKRATE]) ?: figures[CEIL];
	figures[DROP_LIMIT] = stats.drop_limit;
	figures[DROP_MEMLIMIT] = stats.drop_memlimit;
	figures[DROP_CODEL] = stats.drop_codel;
	figures[DROP_CHILD] = stats.drop_child;
	figures[DROP_FILTER] = stats.drop_filter;
	figures[DROP_PURGE] = stats.drop_purge;
	if (options[TCA_PFQ_TXQUEUES]) {
		figures[DROP_HANDOVER] = stats.drop_handover;
		figures[HANDED_OVER] = stats.handed_over;
	}
	figures[MARKS] = stats.marks;
	figures[FLOWS_USED] = stats.flows_used;
	figures[HOSTS_USED] = stats.hosts_used;
	figures[FLOW_OVERFLOWS] = stats.flow_overflows;
	figures[HOST_OVERFLOWS] = stats.host_overflows;
	figures[MEMORY_USED] = stats.memory_used;
	figures[UNCLASSIFIED] = stats.unclassified;
	if (!netlink_number(options[TCA_PFQ_DEFAULT]) || stats.builtin_packets ||
	    stats.builtin_qlen)
		take_builtin(add_row(snapshot, dumped, ROW_BUILTIN), &stats);
}

static void take_class(const struct dumped *dumped, void *snapshot)
{
	const struct nlattr *options[TCA_PFQ_CLASS_MAX + 1];
	struct tc_pfq_cl_stats stats;
	uint64_t *figures;

	if (!kind_is_pfq(dumped->kind))
		return;
	figures = add_row(snapshot, dumped, ROW_CLASS)->figures;
	netlink_unpack(options, TCA_PFQ_CLASS_MAX, dumped->attrs[TCA_OPTIONS]);
	take_statistics(figures, dumped, &stats, sizeof(stats));
	figures[GUARANTEED] = netlink_number(options[TCA_PFQ_CLASS_GUARANTEED]) ?: ABSENT;
	figures[CEIL] = netlink_number(options[TCA_PFQ_CLASS_CEIL]) ?: ABSENT;
	figures[LATENCY] = netlink_number(options[TCA_PFQ_CLASS_LATENCY]) ?: ABSENT;
	figures[DROPS] = stats.drop_limit + stats.drop_memlimit + stats.drop_codel +
			 stats.drop_child;
	figures[DROP_LIMIT] = stats.drop_limit;
	figures[DROP_MEMLIMIT] = stats.drop_memlimit;
	figures[DROP_CODEL] = stats.drop_codel;
	figures[DROP_CHILD] = stats.drop_child;
	figures[MARKS] = stats.marks;
	figures[CEIL_HELD] = stats.ceil_held;
	figures[FLOWS_USED] = stats.flows_used;
	figures[HOSTS_USED] = stats.hosts_used;
	figures[FLOW_OVERFLOWS] = stats.flow_overflows;
	figures[HOST_OVERFLOWS] = stats.host_overflows;
	figures[MEMORY_USED] = stats.memory_used;
	/* With nothing checked or timed, a 0 would claim too much. */
	if (stats.audit_checked) {
		figures[AUDIT_CHECKED] = stats.audit_checked;
		figures[AUDIT_LATE] = stats.audit_late;
	}
	if (stats.wait_packets) {
		figures[WAIT_MEAN] = stats.wait_mean;
		figures[WAIT_PEAK] = stats.wait_peak;
	}
}

static int compare_rows(const void *first, const void *second)
{
	const struct row *a = first, *b = second;

	if (a->ifindex != b->ifindex)
		return a->ifindex < b->ifindex ? -1 : 1;
	return a->id != b->id ? (a->id < b->id ? -1 : 1) : (int)a->kind - (int)b->kind;
}

static const struct row *find_row(const struct snapshot *snapshot, const struct row *key)
{
	return snapshot->count ? bsearch(key, snapshot->rows, snapshot->count, sizeof(*key),
					 compare_rows) : NULL;
}

const struct row *row_parent(const struct snapshot *snapshot, const struct row *row)
{
	struct row key;

	if (row->kind == ROW_QDISC)
		return NULL;
	key.ifindex = row->ifindex;
	key.id = row->parent_id;
	key.kind = TC_H_MIN(key.id) ? ROW_CLASS : ROW_QDISC;
	return find_row(snapshot, &key);
}

/* A device may go while it is read. */
static void name_devices(struct snapshot *snapshot)
{
	struct row *row;

	for (row = snapshot->rows; row < snapshot->rows + snapshot->count; row++) {
		if (row > snapshot->rows && row[-1].ifindex == row->ifindex)
			memcpy(row->device, row[-1].device, sizeof(row->device));
		else if (!if_indextoname(row->ifindex, row->device))
			snprintf(row->device, sizeof(row->device), "if%d", row->ifindex);
	}
}

static void derive_rates(struct snapshot *snapshot, const struct snapshot *earlier)
{
	struct row *row;

	for (row = snapshot->rows; row < snapshot->rows + snapshot->count; row++) {
		const struct row *before = find_row(earlier, row);

		if (before && before->figures[SENT_BYTES] <= row->figures[SENT_BYTES])
			row->figures[RATE_NOW] = (row->figures[SENT_BYTES] -
						  before->figures[SENT_BYTES]) /
						 (snapshot->time - earlier->time) + 0.5;
	}
}

int snapshot_take(struct snapshot *snapshot, const char *device, const struct snapshot *earlier)
{
	int ifindex = device ? if_nametoindex(device) : 0, qdiscs, i;
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	*snapshot = (struct snapshot){ .time = now.tv_sec + now.tv_nsec / 1e9 };
	if (device && !ifindex)
		return 0;
	if (netlink_dump(RTM_GETQDISC, ifindex, 0, take_qdisc, snapshot))
		return -1;
	for (qdiscs = snapshot->count, i = 0; i < qdiscs; i++)
		if (snapshot->rows[i].kind == ROW_QDISC &&
		    netlink_dump(RTM_GETTCLASS, snapshot->rows[i].ifindex, snapshot->rows[i].id,
				 take_class, snapshot))
			return -1;
	if (!snapshot->count)
		return 0;

	qsort(snapshot->rows, snapshot->count, sizeof(*snapshot->rows), compare_rows);
	name_devices(snapshot);
	if (earlier)
		derive_rates(snapshot, earlier);
	return 0;
}

void snapshot_free(struct snapshot *snapshot)
{
	free(snapshot->rows);
	*snapshot = (struct snapshot){};
}

struct phrase row_name(const struct row *row)
{
	struct phrase name = id_format(row->id);

	if (row->kind == ROW_BUILTIN)
		strcat(name.text, "0");
	return name;
}

struct device_text row_device(const struct row *row)
{
	struct device_text device = {};
	char *end = device.text;
	const char *at;

	for (at = row->device; *at; at++) {
		if (*at > ' ' && *at <= '~' && *at != '\\')
			*end++ = *at;
		else
			end += sprintf(end, "\\x%02x", (unsigned char)*at);
	}
	return device;
}

const char *row_algorithm(const struct row *row)
{
	static const char *const names[] = { TC_PFQ_ALG_NAMES };

	return row->algorithm < ARRAY_SIZE(names) ? names[row->algorithm] : "unknown";
}
