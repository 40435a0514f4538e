// SPDX-License-Identifier: GPL-2.0
/*
 * Taking a packet to the home of its class.
 *
 * The kernel picks a transmit queue before the class is known. That queue classifies the
 * packet by the model, adds it to the home's inbox, which needs no lock, and has the home
 * run. The home collects its inbox before it does anything else.
 */
#include "mq.h"

/* A home that the device has stopped does not run, so at this depth the senders collect. */
#define INBOX_HELP	64
#define INBOX_LIMIT	4096

/* In an inbox, or staged. */
struct pfq_mq_cb {
	u64 arrival;			/* under audit */
	u16 minor;
	bool by_filter;
} __packed __aligned(4);

static struct pfq_mq_cb *pfq_mq_cb(const struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct pfq_mq_cb));
	return (struct pfq_mq_cb *)qdisc_skb_cb(skb)->data;
}

static struct pfq_class *pfq_mq_addressee(struct pfq_mq_queue *queue, const struct sk_buff *skb)
{
	return pfq_table_get(&queue->q.classes, pfq_mq_cb(skb)->minor) ?: &queue->q.builtin;
}

static void pfq_mq_receive(struct sk_buff *skb, struct pfq_mq_queue *queue,
			   struct sk_buff **to_free)
{
	struct pfq_class *local = pfq_mq_addressee(queue, skb);
	struct sk_buff *last = local->head ? local->tail : NULL;
	struct pfq_mq_cb cb = *pfq_mq_cb(skb);
	u32 memory = queue->q.memory;

	skb_mark_not_on_list(skb);
	pfq_mq_admit(skb, queue, local, cb.by_filter, to_free);
	/* The audit counts the handover too, for each segment that the packet has become. */
	if (unlikely(cb.arrival))
		for (skb = last ? last->next : local->head; skb; skb = skb->next)
			pfq_cb(skb)->arrival = cb.arrival;
	pfq_mq_limit_memory(queue, memory, to_free);
}

static void pfq_mq_empty_inbox(struct pfq_mq_queue *queue, struct sk_buff **to_free)
{
	struct llist_node *packets = llist_reverse_order(llist_del_all(&queue->inbox));
	struct sk_buff *skb, *next;
	int count = 0;

	llist_for_each_entry_safe(skb, next, packets, ll_node) {
		pfq_mq_receive(skb, queue, to_free);
		count++;
	}
	atomic_sub(count, &queue->inbox_depth);
	queue->q.just_enqueued = true;
}

void pfq_mq_collect(struct pfq_mq_queue *queue)
{
	struct sk_buff *to_free = NULL;

	pfq_mq_empty_inbox(queue, &to_free);
	if (unlikely(to_free))
		kfree_skb_list(to_free);
}

void pfq_mq_purge_inbox(struct pfq_mq_queue *queue)
{
	struct llist_node *packets = llist_del_all(&queue->inbox);
	struct sk_buff *skb, *next;

	llist_for_each_entry_safe(skb, next, packets, ll_node) {
		atomic_dec(&queue->inbox_depth);
		pfq_count(queue->q.purge_drops, 1);
		pfq_count(queue->sch->qstats.drops, 1);
		rtnl_kfree_skbs(skb, skb);
	}
}

static int pfq_mq_drop(struct sk_buff *skb, struct pfq_mq_queue *queue, struct sk_buff **to_free)
{
	pfq_count(queue->handover_drops, 1);
	return pfq_drop_overlimit(skb, queue->sch, to_free);
}

/* It only tries the home's lock, since the home may be handing a packet to this queue. */
static int pfq_mq_hand_over(struct sk_buff *skb, struct pfq_mq_queue *queue, u32 index,
			    struct sk_buff **to_free)
{
	struct Qdisc *sch = queue->mq->queues[index];
	struct netdev_queue *txq = netdev_get_tx_queue(qdisc_dev(queue->sch), index);
	struct pfq_mq_queue *home = qdisc_priv(sch);
	bool must_run;
	int depth;

	/* The queues come up one by one, and nothing would collect for one that is not up yet. */
	if (unlikely(index >= READ_ONCE(queue->mq->homes) || rcu_access_pointer(txq->qdisc) != sch))
		return pfq_mq_drop(skb, queue, to_free);
	depth = atomic_inc_return(&home->inbox_depth);
	if (unlikely(depth > INBOX_LIMIT)) {
		atomic_dec(&home->inbox_depth);
		return pfq_mq_drop(skb, queue, to_free);
	}

	pfq_count(queue->handed_over, 1);
	must_run = llist_add(&skb->ll_node, &home->inbox);
	if (unlikely(depth >= INBOX_HELP) && spin_trylock(qdisc_lock(sch))) {
		pfq_mq_empty_inbox(home, to_free);
		spin_unlock(qdisc_lock(sch));
		must_run = true;
	}
	if (must_run)
		netif_schedule_queue(txq);
	return NET_XMIT_SUCCESS;
}

static int pfq_mq_deliver(struct sk_buff *skb, struct pfq_mq_queue *queue,
			  const struct pfq_class *cl, struct sk_buff **to_free)
{
	struct pfq_mq_cb *cb = pfq_mq_cb(skb);

	if (cl->home != queue->shard.index)
		return pfq_mq_hand_over(skb, queue, cl->home, to_free);
	return pfq_mq_enqueue_here(skb, queue, pfq_mq_addressee(queue, skb), cb->by_filter,
				   to_free);
}

/* The way in for a packet whose priority names no leaf of this queue. */
int pfq_mq_route(struct sk_buff *skb, struct pfq_mq_queue *queue, struct sk_buff **to_free)
{
	struct pfq_qdisc *q = &queue->q;
	struct pfq_class *cl;
	bool by_filter;
	int verdict;

	cl = q->settings.skbprio ? pfq_find_leaf(q->mq_root, skb->priority) : NULL;
	by_filter = !cl;
	if (by_filter)
		cl = pfq_classify_by_filter(skb, queue->sch, q->mq_root, &verdict);
	if (unlikely(!cl)) {
		__qdisc_drop(skb, to_free);
		return verdict;
	}

	*pfq_mq_cb(skb) = (struct pfq_mq_cb){
		.arrival = unlikely(q->tree.config.audit) ? ktime_get_ns() : 0,
		.minor = TC_H_MIN(cl->classid),
		.by_filter = by_filter,
	};
	if (likely(!queue->frozen))
		return pfq_mq_deliver(skb, queue, cl, to_free);
	if (skb_queue_len(&queue->staged) >= INBOX_LIMIT)
		return pfq_mq_drop(skb, queue, to_free);
	__skb_queue_tail(&queue->staged, skb);
	return NET_XMIT_SUCCESS;
}

/* Send on what has come during a change. Its class may be a leaf no longer. */
void pfq_mq_thaw(struct pfq_mq_queue *queue)
{
	struct Qdisc *root = queue->mq->root;
	struct sk_buff *skb, *to_free = NULL;

	queue->frozen = false;
	while ((skb = __skb_dequeue(&queue->staged))) {
		struct pfq_class *cl = pfq_find_leaf(root, root->handle | pfq_mq_cb(skb)->minor) ?:
				       pfq_mq_model(queue->mq)->fallback;

		pfq_mq_cb(skb)->minor = TC_H_MIN(cl->classid);
		pfq_mq_deliver(skb, queue, cl, &to_free);
	}
	kfree_skb_list(to_free);
}
