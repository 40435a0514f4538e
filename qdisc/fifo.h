/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The built-in queue of a leaf.
 *
 * Invariant: such a leaf is awake if and only if it holds a packet, and the core
 * has been told the charge of the first, or more.
 */
#ifndef PFQ_FIFO_H
#define PFQ_FIFO_H

#include "qdisc.h"

struct sk_buff *pfq_fifo_evict(struct pfq_qdisc *q, struct pfq_class *cl);
struct sk_buff *pfq_fifo_detach(struct pfq_qdisc *q, struct pfq_class *cl);
bool pfq_fifo_expedite(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl);
void pfq_fifo_move(struct pfq_qdisc *q, struct pfq_class *to, struct pfq_class *from);
void pfq_fifo_flush(struct pfq_qdisc *q, struct pfq_class *cl);

static inline void pfq_fifo_account(struct pfq_qdisc *q, struct pfq_class *cl, int packets,
				    int bytes, int memory)
{
	pfq_count(cl->qlen, packets);
	pfq_count(cl->backlog, bytes);
	pfq_count(cl->memory, memory);
	pfq_count(q->memory, memory);
}

/* Add a chain of packets that has been accounted for. */
static __always_inline void pfq_fifo_append(struct pfq_qdisc *q, struct pfq_class *cl,
					    struct sk_buff *first, struct sk_buff *last, u64 charge)
{
	if (unlikely(cl->memory > cl->memory_mark))
		pfq_memory_set_level(q, cl);

	if (cl->head) {
		cl->tail->next = first;
		pfq_cb(cl->tail)->next_charge = pfq_cb(first)->charge;
		cl->tail = last;
		pfq_leaf_set_backlog(&cl->node, pfq_leaf_backlog(&cl->node) + charge);
	} else {
		cl->head = first;
		cl->tail = last;
		pfq_leaf_set_hint(&cl->node, first);
		pfq_leaf_set_backlog(&cl->node, charge);
		pfq_leaf_wake(&q->tree, &cl->node, pfq_cb(first)->charge, pfq_now(q));
	}
}

/* Account for a packet that is about to be linked in. */
static __always_inline void pfq_fifo_admit(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					   struct pfq_class *cl)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_skb_cb *cb = pfq_cb(skb);
	u32 len = qdisc_pkt_len(skb);

	cb->charge = charge;
	cb->next_charge = 0;
	cb->memory = skb->truesize;
	cb->arrival = unlikely(q->tree.config.audit) ? ktime_get_ns() : 0;
	skb->next = NULL;
	pfq_account(sch, 1, len);
	pfq_fifo_account(q, cl, 1, len, cb->memory);
}

static __always_inline int pfq_fifo_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch,
					    struct pfq_class *cl, struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (unlikely(cl->qlen >= cl->limit)) {
		pfq_count(cl->drops.limit, 1);
		pfq_count(q->drops.limit, 1);
		return pfq_drop_overlimit(skb, sch, to_free);
	}

	pfq_fifo_admit(skb, charge, sch, cl);
	pfq_fifo_append(q, cl, skb, skb, charge);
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
	pfq_tree_serve(&q->tree, &cl->node, cb->charge, cb->next_charge, now);
	return skb;
}

#endif /* PFQ_FIFO_H */
