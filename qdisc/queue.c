// SPDX-License-Identifier: GPL-2.0
/* Emptying and replacing the queue of a leaf. */
#include "queue.h"

/* Drop all that a leaf holds. The caller lowers the qdisc's backlog, and tells the ancestors. */
void pfq_queue_reset(struct Qdisc *sch, struct pfq_class *cl)
{
	u32 packets = cl->child ? cl->child->q.qlen : cl->qlen;
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_count(q->purge_drops, packets);
	pfq_count(sch->qstats.drops, packets);
	if (cl->child) {
		qdisc_reset(cl->child);
		pfq_child_forget(q, cl);
	} else {
		pfq_fifo_flush(q, cl);
	}
}

/* The same for a whole qdisc. The caller clears its counters. */
void pfq_all_queues_reset(struct Qdisc *sch)
{
	/* Peeked by a parent or given back by a stopped device: the kernel frees them uncounted. */
	u32 parked = skb_queue_len(&sch->gso_skb) + skb_queue_len(&sch->skb_bad_txq);
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *cl;
	u32 minor;

	qdisc_watchdog_cancel(&q->watchdog);
	pfq_count(q->purge_drops, parked);
	pfq_count(sch->qstats.drops, parked);
	pfq_for_each_class(cl, minor, q)
		pfq_queue_reset(sch, cl);
	q->link_idle = true;
}

/* Drop all that a leaf holds, leaving nothing to the caller. */
void pfq_queue_purge(struct Qdisc *sch, struct pfq_class *cl)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	u32 packets = cl->qlen, bytes = cl->backlog;

	if (cl->child) {
		pfq_count(q->purge_drops, cl->child->q.qlen);
		qdisc_purge_queue(cl->child);
		pfq_child_forget(q, cl);
	} else if (packets) {
		pfq_queue_reset(sch, cl);
		pfq_account(sch, -packets, -bytes);
		qdisc_tree_reduce_backlog(sch, packets, bytes);
	}
}

void pfq_queue_choose_kind(struct pfq_class *cl)
{
	cl->kind = cl->child ? PFQ_QUEUE_CHILD : cl->fairq ? PFQ_QUEUE_FAIR : PFQ_QUEUE_FIFO;
}

/* Give a leaf's built-in queue a chain of packets that the qdisc has counted. It drops none. */
void pfq_queue_adopt(struct pfq_qdisc *q, struct pfq_class *cl, struct sk_buff *packets)
{
	struct sk_buff *skb, *next;

	skb_list_walk_safe(packets, skb, next) {
		struct pfq_skb_cb *cb = pfq_cb(skb);

		skb_mark_not_on_list(skb);
		pfq_fifo_account(q, cl, 1, qdisc_pkt_len(skb), cb->memory);
		if (cl->fairq) {
			pfq_flows_adopt(q, cl, skb, ktime_get_ns());
		} else {
			cb->next_charge = 0;
			cb->arrival = 0;	/* the new queue promises from now on */
			pfq_fifo_append(q, cl, skb, cb->charge);
		}
	}
}

/* What the leaf holds must have been purged or drained. Returns the old child, if any. */
static struct Qdisc *pfq_queue_set_child(struct pfq_class *cl, struct Qdisc *new)
{
	struct Qdisc *old = cl->child;

	if (old && old != new)
		pfq_count(cl->drops.child, old->qstats.drops);
	cl->child = new;
	pfq_queue_choose_kind(cl);
	if (new)
		INIT_LIST_HEAD(&cl->stall.turn);
	else if (old)
		cl->stats = (struct pfq_queue_stats){};
	return old;
}

/* Return to the built-in queue, with the packets that the child gives up. The caller puts that. */
struct Qdisc *pfq_queue_retire_child(struct Qdisc *sch, struct pfq_class *cl)
{
	struct sk_buff_head packets;
	struct sk_buff *skb;
	struct Qdisc *old;

	__skb_queue_head_init(&packets);
	pfq_child_drain(sch, cl, &packets);
	pfq_queue_purge(sch, cl);
	old = pfq_queue_set_child(cl, NULL);

	while ((skb = __skb_dequeue(&packets))) {
		pfq_cb_init(skb, pfq_charge(sch, skb), 0);
		pfq_queue_adopt(qdisc_priv(sch), cl, skb);
	}
	return old;
}

/* A NULL qdisc brings back the built-in queue. */
int pfq_queue_graft(struct Qdisc *sch, unsigned long arg, struct Qdisc *new, struct Qdisc **old,
		    struct netlink_ext_ack *extack)
{
	struct pfq_class *cl = (struct pfq_class *)arg;

	/* A child would run under the lock of one queue, and report to the root. */
	if (cl->mq)
		return pfq_error(extack, -EOPNOTSUPP,
				 "pfq_mq has no child qdiscs; use queue flows, or use pfq");
	if (!pfq_node_is_leaf(&cl->node))
		return pfq_error(extack, -EINVAL, "Only a leaf class can have a qdisc");
	if (new && new->parent != cl->classid)
		return pfq_error(extack, -EINVAL, "The qdisc belongs to another parent");
	if (new && cl->own_queueing.perhost)
		return pfq_error(extack, -EINVAL, "A class with perhost cannot have a qdisc");

	sch_tree_lock(sch);
	pfq_queue_purge(sch, cl);
	*old = pfq_queue_set_child(cl, new);
	sch_tree_unlock(sch);
	return 0;
}
