// SPDX-License-Identifier: GPL-2.0
/* The rarer operations on a built-in FIFO. None changes the counters of the Qdisc. */
#include "fifo.h"

/* Take out the oldest packet that the scheduler has not been promised. */
struct sk_buff *pfq_fifo_evict(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct sk_buff *skb = cl->head->next;

	if (skb) {
		cl->head->next = skb->next;
		pfq_cb(cl->head)->next_charge = pfq_cb(skb)->next_charge;
		if (cl->tail == skb)
			cl->tail = cl->head;
		pfq_leaf_set_backlog(&cl->node, pfq_leaf_backlog(&cl->node) - pfq_cb(skb)->charge);
	} else {
		skb = cl->head;
		cl->head = NULL;
		pfq_leaf_sleep(&q->tree, &cl->node);
	}
	pfq_fifo_account(q, cl, -1, -qdisc_pkt_len(skb), -pfq_cb(skb)->memory);
	return skb;
}

static void pfq_fifo_clear(struct pfq_qdisc *q, struct pfq_class *cl)
{
	cl->head = NULL;
	pfq_fifo_account(q, cl, -cl->qlen, -cl->backlog, -cl->memory);
	if (pfq_node_is_leaf(&cl->node))
		pfq_leaf_sleep(&q->tree, &cl->node);
}

/* @from may just have become the parent of @to. */
void pfq_fifo_move(struct pfq_qdisc *q, struct pfq_class *to, struct pfq_class *from)
{
	struct sk_buff *first = from->head, *skb;
	u64 charge = 0;

	if (!first)
		return;
	for (skb = first; skb; skb = skb->next) {
		charge += pfq_cb(skb)->charge;
		pfq_cb(skb)->arrival = 0;	/* the new class promises from now on */
	}
	pfq_fifo_account(q, to, from->qlen, from->backlog, from->memory);
	pfq_fifo_clear(q, from);
	pfq_fifo_append(q, to, first, from->tail, charge);
}

void pfq_fifo_flush(struct pfq_qdisc *q, struct pfq_class *cl)
{
	if (!cl->head)
		return;
	rtnl_kfree_skbs(cl->head, cl->tail);
	pfq_fifo_clear(q, cl);
}
