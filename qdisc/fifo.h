/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The built-in FIFO of a leaf.
 *
 * Invariant: such a leaf is awake if and only if it holds a packet, and the core
 * has been told the charge of the first, or more.
 */
#ifndef PFQ_FIFO_H
#define PFQ_FIFO_H

#include "clock.h"

bool pfq_is_neighbour_packet(const struct sk_buff *skb);
struct sk_buff *pfq_fifo_evict(struct pfq_qdisc *q, struct pfq_class *cl);
struct sk_buff *pfq_fifo_detach(struct pfq_qdisc *q, struct pfq_class *cl);
bool pfq_fifo_expedite(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl);
void pfq_fifo_flush(struct pfq_qdisc *q, struct pfq_class *cl);

static inline void pfq_fifo_account(struct pfq_qdisc *q, struct pfq_class *cl, int packets,
				    int bytes, int memory)
{
	pfq_count(cl->qlen, packets);
	pfq_count(cl->backlog, bytes);
	pfq_count(cl->memory, memory);
	pfq_count(q->memory, memory);
}

/* Add a packet that has been accounted for. */
static __always_inline void pfq_fifo_append(struct pfq_qdisc *q, struct pfq_class *cl,
					    struct sk_buff *skb, u32 charge)
{
	if (unlikely(cl->memory > cl->memory_mark))
		pfq_memory_set_level(q, cl);

	if (cl->head) {
		cl->tail->next = skb;
		pfq_cb(cl->tail)->next_charge = charge;
		cl->tail = skb;
		pfq_leaf_set_backlog(&cl->node, pfq_leaf_backlog(&cl->node) + charge);
	} else {
		cl->head = skb;
		cl->tail = skb;
		pfq_leaf_set_hint(&cl->node, skb);
		pfq_leaf_set_backlog(&cl->node, charge);
		pfq_leaf_wake(&q->tree, &cl->node, charge, pfq_cb(skb)->arrival ?: pfq_now(q));
	}
}

static __always_inline void pfq_cb_init(struct sk_buff *skb, u32 charge, u64 arrival)
{
	struct pfq_skb_cb *cb = pfq_cb(skb);

	cb->charge = charge;
	cb->next_charge = 0;
	cb->memory = skb->truesize;
	cb->arrival = arrival;
}

/* Account for a packet that is about to be linked in. */
static __always_inline void pfq_fifo_admit_at(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					      struct pfq_class *cl, u64 arrival)
{
	u32 len = qdisc_pkt_len(skb);

	pfq_cb_init(skb, charge, arrival);
	skb->next = NULL;
	pfq_account(sch, 1, len);
	pfq_fifo_account(qdisc_priv(sch), cl, 1, len, pfq_cb(skb)->memory);
}

static __always_inline void pfq_fifo_admit(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					   struct pfq_class *cl)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_fifo_admit_at(skb, charge, sch, cl, q->times_fifos ? pfq_arrival_time(q) : 0);
}

static inline int pfq_drop_at_limit(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl,
				    struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_count(cl->drops.limit, 1);
	pfq_count(q->drops.limit, 1);
	return pfq_drop_overlimit(skb, sch, to_free);
}

static __always_inline int pfq_fifo_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					    struct pfq_class *cl, struct sk_buff **to_free)
{
	if (unlikely(cl->qlen >= cl->limit))
		return pfq_drop_at_limit(skb, sch, cl, to_free);

	pfq_fifo_admit(skb, charge, sch, cl);
	pfq_fifo_append(qdisc_priv(sch), cl, skb, charge);
	return NET_XMIT_SUCCESS;
}

static __always_inline struct sk_buff *pfq_fifo_dequeue(struct pfq_qdisc *q, struct pfq_class *cl,
							u64 now)
{
	struct sk_buff *skb = cl->head;
	const struct pfq_skb_cb *cb = pfq_cb(skb);

	cl->head = skb->next;
	pfq_leaf_set_hint(&cl->node, skb->next);
	skb_mark_not_on_list(skb);
	pfq_fifo_account(q, cl, -1, -qdisc_pkt_len(skb), -cb->memory);
	pfq_tree_serve_from(&q->tree, &cl->node, cb->charge, cb->next_charge, cl->backlog, now);
	return skb;
}

#endif /* PFQ_FIFO_H */
