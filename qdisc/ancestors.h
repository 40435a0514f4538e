/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping the qdiscs above pfq right while a packet is on its way in.
 *
 * They count that packet only when enqueue has returned. A drop that is reported
 * with qdisc_tree_reduce_backlog() before then can therefore make one of them
 * seem empty, and its parent is told so. An hfsc then stops serving the class
 * for good. Before Linux 6.12.37 and its like, a parent that is told twice
 * corrupts its list, and a report of bytes alone draws a warning.
 *
 * So pfq changes their counters directly for as long as it holds a packet, and
 * lends them one while a child or a split is at work. They hear from the kernel
 * exactly once, at the end, and only if pfq has become empty.
 */
#ifndef PFQ_ANCESTORS_H
#define PFQ_ANCESTORS_H

#include "qdisc.h"

void pfq_ancestors_walk(struct Qdisc *sch, int packets, int bytes, int drops);
int pfq_enqueue_end_empty(struct Qdisc *sch, bool was_busy, int verdict, u32 len);

static inline void pfq_ancestors_add(struct Qdisc *sch, int packets, int bytes, int drops)
{
	if (sch->parent != TC_H_ROOT)
		pfq_ancestors_walk(sch, packets, bytes, drops);
}

/* Returns what pfq_enqueue_end() needs to know: whether pfq held a packet. */
static inline bool pfq_enqueue_begin(struct Qdisc *sch)
{
	pfq_account(sch, 1, 0);
	pfq_ancestors_add(sch, 1, 0, 0);
	return sch->q.qlen > 1;
}

/* Returns the verdict to pass up. On success, the ancestors will count a packet of @len. */
static inline int pfq_enqueue_end(struct Qdisc *sch, bool was_busy, int verdict, u32 len)
{
	pfq_account(sch, -1, 0);
	if (unlikely(!sch->q.qlen))
		return pfq_enqueue_end_empty(sch, was_busy, verdict, len);
	pfq_ancestors_add(sch, -1, 0, 0);
	return verdict;
}

#endif /* PFQ_ANCESTORS_H */
