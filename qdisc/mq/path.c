// SPDX-License-Identifier: GPL-2.0
/* The hidden qdisc on each transmit queue, and its packet path. */
#include "../prefetch.h"
#include "../shaper.h"
#include "mq.h"

static int pfq_mq_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	struct pfq_mq_queue *queue = qdisc_priv(sch);
	struct pfq_qdisc *q = &queue->q;
	struct pfq_class *local;

	/* The kernel looks for a size table only in the queue's own qdisc. */
	if (unlikely(rcu_access_pointer(q->mq_root->stab)))
		qdisc_skb_cb(skb)->pkt_len = pfq_sized_len(sch, skb->len);

	q->just_enqueued = true;
	local = likely(q->settings.skbprio && !queue->frozen) ?
		pfq_find_class(sch, skb->priority) : NULL;
	if (!local || local->is_group)
		return pfq_mq_route(skb, queue, to_free);
	return pfq_mq_enqueue_here(skb, queue, local, false, to_free);
}

/* The packet of the leaf just picked. Without one, the leaf is settled: pick again. */
static __always_inline struct sk_buff *pfq_mq_send_from(struct pfq_mq_queue *queue,
							struct pfq_class *cl, u64 now)
{
	struct pfq_qdisc *q = &queue->q;
	struct Qdisc *sch = queue->sch;
	struct sk_buff *skb;
	u32 len, segments;

	if (likely(cl->kind == PFQ_QUEUE_FIFO))
		skb = pfq_fifo_dequeue(q, cl, now);
	else
		skb = pfq_flows_dequeue(sch, cl, now);
	if (pfq_tree_between_turns(&q->tree))
		pfq_prefetch_upcoming(&cl->node);
	if (unlikely(!skb))
		return NULL;

	if (pfq_cb(skb)->arrival)
		pfq_waits_add(&cl->stats.waits, pfq_cb(skb)->arrival, now);
	if (unlikely(q->tree.config.audit))
		pfq_shard_audit(&queue->shard, &cl->node, pfq_cb(skb)->charge,
				pfq_audited_arrival(q, cl, skb), now);
	if (unlikely(queue->borrowed_memory))
		pfq_mq_repay_memory(queue);
	queue->clock_life -= pfq_cb(skb)->charge;

	len = qdisc_pkt_len(skb);
	segments = pfq_segment_count(skb);
	_bstats_update(&cl->bstats, len, segments);
	_bstats_update(&sch->bstats, len, segments);
	pfq_account(sch, -1, -len);
	skb_set_queue_mapping(skb, queue->shard.index);
	return skb;
}

static __always_inline struct sk_buff *pfq_mq_send_next(struct pfq_mq_queue *queue, u64 now)
{
	struct sk_buff *skb = NULL;
	struct pfq_node *leaf;

	while (!skb && (leaf = pfq_shard_pick(&queue->shard, now)))
		skb = pfq_mq_send_from(queue, pfq_class_of(leaf), now);
	queue->q.link_idle = !pfq_tree_is_ready(&queue->q.tree);
	return skb;
}

static noinline struct sk_buff *pfq_mq_dequeue_anew(struct pfq_mq_queue *queue)
{
	struct pfq_qdisc *q = &queue->q;
	u64 now = pfq_read_clock(q), due = now;
	struct sk_buff *skb;

	queue->waits_until = 0;
	/* If the tree has more to do than one call should, come straight back. */
	if (pfq_tree_release(&q->tree, now)) {
		if (unlikely(pfq_pool_next_due(&q->pool) <= now))
			pfq_flows_release(q, now);
		queue->clock_life = pfq_needs_exact_time(q) ? 0 : q->tree.batch.size;
		skb = pfq_mq_send_next(queue, now);
		if (likely(skb))
			return skb;
		due = min(pfq_shard_next_due(&queue->shard), pfq_pool_next_due(&q->pool));
	}

	queue->clock_life = 0;
	if (due == PFQ_NEVER)
		return NULL;
	if (queue->sch->q.qlen)
		pfq_count(queue->sch->qstats.overlimits, 1);
	queue->waits_until = q->tree.batch.size ? due : 0;
	qdisc_watchdog_schedule_ns(&q->watchdog, due);
	return NULL;
}

static bool pfq_mq_timer_is_set(struct pfq_mq_queue *queue, u64 due)
{
	struct hrtimer *timer = &queue->q.watchdog.timer;

	return due == PFQ_NEVER ||
	       (hrtimer_is_queued(timer) && hrtimer_get_softexpires(timer) <= due);
}

/* As in pfq_shaper_has_timer(), the dequeue after each enqueue need not read the clock. */
static bool pfq_mq_must_wait(struct pfq_mq_queue *queue)
{
	if (!queue->waits_until || !queue->q.just_enqueued)
		return false;
	queue->q.just_enqueued = false;
	return !queue->shard.stirred &&
	       pfq_mq_timer_is_set(queue, min(queue->waits_until, pfq_next_due(&queue->q)));
}

static struct sk_buff *pfq_mq_dequeue(struct Qdisc *sch)
{
	struct pfq_mq_queue *queue = qdisc_priv(sch);
	struct pfq_qdisc *q = &queue->q;

	if (unlikely(!llist_empty(&queue->inbox)))
		pfq_mq_collect(queue);
	if (!sch->q.qlen && pfq_mq_timer_is_set(queue, pfq_shard_idle_due(&queue->shard))) {
		queue->clock_life = 0;
		return NULL;
	}
	if (queue->clock_life > 0 && time_in_range(jiffies, q->clock_tick, q->clock_tick)) {
		queue->waits_until = 0;
		return pfq_mq_send_next(queue, q->clock) ?: pfq_mq_dequeue_anew(queue);
	}
	return pfq_mq_must_wait(queue) ? NULL : pfq_mq_dequeue_anew(queue);
}

static int pfq_mq_queue_init(struct Qdisc *sch, struct nlattr *options,
			     struct netlink_ext_ack *extack)
{
	struct pfq_mq_queue *queue = qdisc_priv(sch);

	pfq_state_init(sch);
	queue->sch = sch;
	__skb_queue_head_init(&queue->staged);
	init_llist_head(&queue->inbox);
	return 0;
}

static void pfq_mq_queue_reset(struct Qdisc *sch)
{
	struct pfq_mq_queue *queue = qdisc_priv(sch);

	if (!queue->mq)
		return;
	pfq_mq_purge_inbox(queue);
	pfq_all_queues_reset(sch);
	pfq_mq_repay_memory(queue);
	pfq_shard_rest(&queue->shard);
}

/* Not registered, so that only a root can make one. The root also takes it apart. */
const struct Qdisc_ops pfq_mq_queue_ops = {
	.id		= "pfq_mq_queue",
	.priv_size	= sizeof(struct pfq_mq_queue),
	.enqueue	= pfq_mq_enqueue,
	.dequeue	= pfq_mq_dequeue,
	.peek		= qdisc_peek_dequeued,
	.init		= pfq_mq_queue_init,
	.reset		= pfq_mq_queue_reset,
	.owner		= THIS_MODULE,
};
