/* SPDX-License-Identifier: GPL-2.0 */
/* The time on the packet path. Reading it costs as much as scheduling a packet in a batch. */
#ifndef PFQ_CLOCK_H
#define PFQ_CLOCK_H

#include "qdisc.h"

static inline u64 pfq_read_clock(struct pfq_qdisc *q)
{
	q->clock = ktime_get_ns();
	q->clock_tick = jiffies;
	return q->clock;
}

/* A deadline or the audit must not be out by as much as a batch. */
static inline bool pfq_needs_exact_time(const struct pfq_qdisc *q)
{
	return q->tree.config.audit | q->tree.delayed;
}

/*
 * While a shaper is busy, dequeue reads the clock for each batch, and that will do for
 * arrivals. Should the device stop the queue, the tick ends the reading's life.
 */
static inline u64 pfq_arrival_time(struct pfq_qdisc *q)
{
	if (q->tree.batch.size && q->settings.shaped && !q->link_idle &&
	    time_in_range(jiffies, q->clock_tick, q->clock_tick) && !pfq_needs_exact_time(q))
		return q->clock;
	return pfq_read_clock(q);
}

/* The time, if the tree has a use for it. */
static inline u64 pfq_now(struct pfq_qdisc *q)
{
	return pfq_tree_is_timed(&q->tree) ? pfq_arrival_time(q) : 0;
}

/* As pfq_leaf_audit() wants it. */
static inline u64 pfq_audited_arrival(const struct pfq_qdisc *q, const struct pfq_class *cl,
				      const struct sk_buff *skb)
{
	if (cl->child || pfq_cb(skb)->arrival < q->audited_since)
		return cl->kind == PFQ_QUEUE_FAIR ? PFQ_REORDERED : 0;
	return cl->fairq && pfq_cb(skb)->reordered ? PFQ_REORDERED : pfq_cb(skb)->arrival;
}

#endif /* PFQ_CLOCK_H */
