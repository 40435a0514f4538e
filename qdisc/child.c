// SPDX-License-Identifier: GPL-2.0
/*
 * Leaves with a child qdisc.
 *
 * Any call into a child may drop packets, or call back into pfq. So a leaf's
 * state is always settled after the call, from what the child then holds: it is
 * asleep (nothing), awake (perhaps a packet to give) or stalled (packets that it
 * holds back).
 *
 * A peek makes most children commit to a packet, which a sparse flow's can then
 * no longer overtake. So a child is not asked until its turn has come, and its
 * leaf announces a guess: the length of the packet before.
 *
 * A stalled child wakes only the root, so dequeue has to ask which one it was.
 * With nothing else to send it asks all. Otherwise it asks a few in rotation, and
 * those that are due. A child falls due once its stall has lasted twice as long as
 * at the last refusal, and at least four times in a packet's time at its share.
 * Shares add up to one, so that takes a few calls a packet however many wait.
 */
#include "ancestors.h"
#include "fifo.h"

#define ROTATION_BUDGET	8
#define DUE_BUDGET	16
#define ASKS_A_PACKET	4

static bool pfq_child_is_stalled(const struct pfq_class *cl)
{
	return !list_empty(&cl->stall.turn);
}

static struct pfq_class *pfq_due_class(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_class, stall.due_entry);
}

static bool pfq_due_sooner(struct rb_node *a, const struct rb_node *b)
{
	return pfq_due_class(a)->stall.due < pfq_due_class(b)->stall.due;
}

void pfq_child_forget(struct pfq_qdisc *q, struct pfq_class *cl)
{
	pfq_leaf_sleep(&q->tree, &cl->node);
	if (pfq_child_is_stalled(cl)) {
		list_del_init(&cl->stall.turn);
		rb_erase_cached(&cl->stall.due_entry, &q->stalls.by_due);
		q->stalled_count--;
	}
}

/* The child has just declined to give a packet. */
static void pfq_child_set_aside(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct pfq_stalls *stalls = &q->stalls;
	struct pfq_stall *stall = &cl->stall;

	if (!pfq_child_is_stalled(cl))
		stall->since = stalls->clock;
	pfq_child_forget(q, cl);
	if (!cl->child->q.qlen)
		return;

	stall->due = stalls->clock + 1 + min_t(u64, stalls->clock - stall->since,
					       pfq_node_cost(&cl->node) / ASKS_A_PACKET);
	stall->audited_bytes = q->audited_bytes;
	list_add_tail(&stall->turn, &stalls->rotation);
	rb_add_cached(&stall->due_entry, &stalls->by_due, pfq_due_sooner);
	q->stalled_count++;
}

/* The charge of the child's next packet, or 0. */
static u32 pfq_child_peek(struct Qdisc *sch, struct Qdisc *child)
{
	struct sk_buff *skb = child->q.qlen ? child->ops->peek(child) : NULL;

	return skb ? pfq_charge(sch, skb) : 0;
}

int pfq_child_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		      struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	bool was_busy = pfq_enqueue_begin(sch);
	u32 len = qdisc_pkt_len(skb);
	int verdict;

	verdict = qdisc_enqueue(skb, cl->child, to_free);
	if (likely(verdict == NET_XMIT_SUCCESS)) {
		pfq_account(sch, 1, len);
	} else if (net_xmit_drop_count(verdict)) {
		pfq_count(q->drops.child, 1);
		qdisc_qstats_drop(sch);
	}

	/* No peek here: it could drop a packet that the ancestors have yet to count. */
	if (!pfq_leaf_is_awake(&cl->node) && !pfq_child_is_stalled(cl) && cl->child->q.qlen) {
		pfq_leaf_set_backlog(&cl->node, PFQ_BACKLOG_UNKNOWN);
		pfq_leaf_wake(&q->tree, &cl->node, charge, pfq_now(q));
	}
	return pfq_enqueue_end(sch, was_busy, verdict, len);
}

/* Offer the child of @cl all packets of a built-in queue. Under RTNL and the lock. */
void pfq_child_adopt(struct Qdisc *sch, struct pfq_class *cl, struct pfq_class *from)
{
	struct sk_buff *packets = pfq_fifo_detach(qdisc_priv(sch), from);
	struct sk_buff *skb, *next, *to_free = NULL;
	bool was_busy;

	if (!packets)
		return;
	/* A child's enqueue expects to run as the packet path does. */
	rcu_read_lock();
	was_busy = pfq_enqueue_begin(sch);
	skb_list_walk_safe(packets, skb, next) {
		u32 len = qdisc_pkt_len(skb);
		int verdict;

		skb_mark_not_on_list(skb);
		verdict = pfq_child_enqueue(skb, pfq_cb(skb)->charge, sch, cl, &to_free);
		pfq_account(sch, -1, -len);
		if (verdict != NET_XMIT_SUCCESS)
			pfq_ancestors_add(sch, -1, -len, net_xmit_drop_count(verdict));
	}
	pfq_enqueue_end(sch, was_busy, NET_XMIT_DROP, 0);
	rcu_read_unlock();
	kfree_skb_list(to_free);
}

/* Take all that the child will give now, leaving it in pfq's counters. Under RTNL and the lock. */
void pfq_child_drain(struct Qdisc *sch, struct pfq_class *cl, struct sk_buff_head *packets)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb;

	rcu_read_lock();
	q->serving = cl;
	while (cl->child->q.qlen && (skb = qdisc_dequeue_peeked(cl->child)))
		__skb_queue_tail(packets, skb);
	q->serving = NULL;
	rcu_read_unlock();
}

/* For the leaf just picked. With no packet, the leaf is settled, and the caller picks again. */
struct sk_buff *pfq_child_dequeue(struct Qdisc *sch, struct pfq_class *cl, u32 *charge, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb = NULL;
	u32 next;

	q->serving = cl;
	next = pfq_child_peek(sch, cl->child);
	if (unlikely(next > pfq_leaf_announced(&cl->node))) {
		/* Sent in a shorter packet's turn, it would make other classes late. */
		pfq_tree_serve(&q->tree, &cl->node, 0, next, now);
	} else if (next) {
		skb = qdisc_dequeue_peeked(cl->child);
		next = 0;
	}
	if (skb) {
		*charge = pfq_charge(sch, skb);
		/* Too long a guess would keep a packet from its deadline. */
		if (unlikely(cl->node.share.delay))
			next = pfq_child_peek(sch, cl->child);
		else
			next = cl->child->q.qlen ? *charge : 0;
		pfq_tree_serve(&q->tree, &cl->node, *charge, next, now);
	}
	q->serving = NULL;

	if (!next)
		pfq_child_set_aside(q, cl);
	return skb;
}

static void pfq_child_ask(struct Qdisc *sch, struct pfq_class *cl, u64 now)
{
	/* The peek may enqueue a duplicate, and so wake the leaf: settle it afterwards. */
	u32 charge = pfq_child_peek(sch, cl->child);
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (!charge)
		return pfq_child_set_aside(q, cl);
	pfq_child_forget(q, cl);
	pfq_leaf_set_backlog(&cl->node, PFQ_BACKLOG_UNKNOWN);
	pfq_leaf_wake_late(&q->tree, &cl->node, charge, q->audited_bytes - cl->stall.audited_bytes,
			   now);
}

/* Once in each dequeue that finds stalled leaves. */
void pfq_child_ask_due(struct Qdisc *sch, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	int budget = DUE_BUDGET;

	q->stalls.clock++;
	/* The rotation reaches a few at once. */
	while (q->stalled_count > ROTATION_BUDGET && budget--) {
		struct pfq_class *cl = pfq_due_class(rb_first_cached(&q->stalls.by_due));

		if (cl->stall.due > q->stalls.clock)
			return;
		pfq_child_ask(sch, cl, now);
	}
}

/* Ask a few of the first @untried stalled leaves. Returns how many are left. */
u32 pfq_child_ask_in_turn(struct Qdisc *sch, u32 untried, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	int budget = ROTATION_BUDGET;

	for (; untried && budget; untried--, budget--) {
		if (!q->stalled_count)
			return 0;
		pfq_child_ask(sch, list_first_entry(&q->stalls.rotation, struct pfq_class,
						    stall.turn), now);
	}
	return untried;
}

/* Only a hint: it also comes for class 0, and from a qdisc that is not yet grafted. */
void pfq_child_notify(struct Qdisc *sch, unsigned long arg)
{
	struct pfq_class *cl = (struct pfq_class *)arg;
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (cl && cl != q->serving && cl->child && !cl->child->q.qlen)
		pfq_child_forget(q, cl);
}
