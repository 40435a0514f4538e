/* SPDX-License-Identifier: GPL-2.0 */
/* The queue of a leaf, whichever it is: a FIFO, a fair queue or a child qdisc. */
#ifndef PFQ_QUEUE_H
#define PFQ_QUEUE_H

#include "flows/flows.h"
#include "lengths.h"

void pfq_queue_choose_kind(struct pfq_class *cl);
void pfq_queue_adopt(struct pfq_qdisc *q, struct pfq_class *cl, struct sk_buff *packets);
void pfq_queue_reset(struct Qdisc *sch, struct pfq_class *cl);
void pfq_all_queues_reset(struct Qdisc *sch);
void pfq_queue_purge(struct Qdisc *sch, struct pfq_class *cl);
struct Qdisc *pfq_queue_retire_child(struct Qdisc *sch, struct pfq_class *cl);
int pfq_queue_graft(struct Qdisc *sch, unsigned long arg, struct Qdisc *new, struct Qdisc **old,
		    struct netlink_ext_ack *extack);

static __always_inline int pfq_queue_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					     struct pfq_class *cl, struct sk_buff **to_free)
{
	if (likely(cl->kind == PFQ_QUEUE_FIFO))
		return pfq_fifo_enqueue(skb, charge, sch, cl, to_free);
	if (cl->kind == PFQ_QUEUE_FAIR)
		return pfq_flows_enqueue(skb, charge, sch, cl, to_free);
	return pfq_child_enqueue(skb, charge, sch, cl, to_free);
}

static __always_inline int pfq_enqueue_in(struct sk_buff *skb, struct Qdisc *sch,
					  struct pfq_class *cl, struct sk_buff **to_free)
{
	u32 charge = pfq_charge(sch, skb);

	if (unlikely(!pfq_is_plain(qdisc_priv(sch), skb, charge)))
		return pfq_lengths_enqueue(skb, sch, cl, to_free);
	return pfq_queue_enqueue(skb, charge, sch, cl, to_free);
}

#endif /* PFQ_QUEUE_H */
