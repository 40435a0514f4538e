// SPDX-License-Identifier: GPL-2.0
/*
 * pfq: packet fair queueing, with a rate and a delay bound for every class.
 *
 * Classes form a tree. Each inner class, and the qdisc itself, shares its
 * service among its children with one fair-queueing algorithm; pfq_core/ has
 * the algorithms and the tree, and sees only lengths. A leaf keeps its packets
 * in a FIFO, in a queue for each flow or host, or in a child qdisc once one is
 * grafted. A shaper paces the whole, unless the device does.
 *
 * This file is the packet path. qdisc/ has its rarer branches and the
 * configuration, and qdisc/mq/ has pfq_mq: the same tree over many transmit queues.
 */
#include "qdisc/mq/mq.h"
#include "qdisc/prefetch.h"
#include "qdisc/shaper.h"

static int pfq_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	int verdict = NET_XMIT_SUCCESS;
	bool expedited = false;
	u32 memory = q->memory;
	struct pfq_class *cl;

	/* A child can enqueue at the root while it is dequeued, as netem over netem does. */
	if (unlikely(q->serving))
		return qdisc_drop(skb, sch, to_free);

	q->just_enqueued = true;
	cl = likely(q->settings.skbprio) ? pfq_find_leaf(sch, skb->priority) : NULL;
	if (!cl) {
		int taken;

		cl = pfq_classify_by_filter(skb, sch, sch, &taken);
		if (unlikely(!cl)) {
			__qdisc_drop(skb, to_free);
			return taken;
		}
		expedited = cl->head && pfq_fifo_expedite(skb, sch, cl);
	}
	if (likely(!expedited))
		verdict = pfq_enqueue_in(skb, sch, cl, to_free);

	if (unlikely(q->memory > q->settings.memlimit))
		pfq_memory_push_out(sch, memory, to_free);
	return verdict;
}

static __always_inline void pfq_count_sent(struct Qdisc *sch, struct pfq_class *cl,
					   const struct sk_buff *skb)
{
	u32 len = qdisc_pkt_len(skb), segments = pfq_segment_count(skb);
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_node *node = &cl->node;

	do {
		_bstats_update(&pfq_class_of(node)->bstats, len, segments);
		node = node->parent;
	} while (node != &q->tree.root);
	_bstats_update(&sch->bstats, len, segments);
	pfq_account(sch, -1, -len);
}

static noinline void pfq_audit(struct Qdisc *sch, struct pfq_class *cl, const struct sk_buff *skb,
			       u32 charge, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_lengths_watch_ring(sch);
	pfq_leaf_audit(&q->tree, &cl->node, charge, pfq_audited_arrival(q, cl, skb), now);
	q->audited_bytes += charge;
}

/* All that is done for a packet only if dequeue has read the clock. */
static __always_inline void pfq_time_sent(struct Qdisc *sch, struct pfq_class *cl,
					  const struct sk_buff *skb, u32 charge, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (cl->kind != PFQ_QUEUE_CHILD && pfq_cb(skb)->arrival)
		pfq_waits_add(&cl->stats.waits, pfq_cb(skb)->arrival, now);
	if (unlikely(q->tree.config.audit))
		pfq_audit(sch, cl, skb, charge, now);
	if (q->settings.shaped)
		pfq_shaper_charge(q, charge, now);
}

/* The packet of the leaf just picked. Without one, the leaf is settled: pick again. */
static __always_inline struct sk_buff *pfq_send_from(struct Qdisc *sch, struct pfq_node *leaf,
						     u64 now)
{
	struct pfq_class *cl = pfq_class_of(leaf);
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb;
	u32 charge;

	if (likely(cl->kind == PFQ_QUEUE_FIFO)) {
		skb = pfq_fifo_dequeue(q, cl, now);
		charge = pfq_cb(skb)->charge;
	} else if (cl->kind == PFQ_QUEUE_FAIR) {
		skb = pfq_flows_dequeue(sch, cl, now);
		charge = skb ? pfq_cb(skb)->charge : 0;
	} else {
		skb = pfq_child_dequeue(sch, cl, &charge, now);
	}
	if (unlikely(!skb))
		return NULL;

	if (now)
		pfq_time_sent(sch, cl, skb, charge, now);
	pfq_count_sent(sch, cl, skb);
	return skb;
}

/* The next packet of the leaves that are ready, if their queues give one. */
static __always_inline struct sk_buff *pfq_send_next(struct Qdisc *sch, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb = NULL;
	struct pfq_node *leaf;

	while (!skb && (leaf = pfq_tree_pick(&q->tree, now)))
		skb = pfq_send_from(sch, leaf, now);
	return skb;
}

/* A packet by itself, or the first of a batch. */
static noinline struct sk_buff *pfq_dequeue_first(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	u32 untried = q->stalled_count;
	u64 now = 0;

	if (q->clocked || pfq_tree_is_timed(&q->tree)) {
		now = pfq_read_clock(q);
		if (q->settings.shaped && !pfq_shaper_is_open(q, now))
			goto wait;
		if (!pfq_tree_release(&q->tree, now))
			goto again;
		if (unlikely(pfq_pool_next_due(&q->pool) <= now))
			pfq_flows_release(q, now);
	}

	if (unlikely(untried))
		pfq_child_ask_due(sch, now);
	do {
		struct sk_buff *skb;

		if (unlikely(untried))
			untried = pfq_child_ask_in_turn(sch, untried, now);
		skb = pfq_send_next(sch, now);
		if (likely(skb))
			return skb;
	} while (untried);
	if (unlikely(pfq_tree_is_ready(&q->tree)))
		goto again;
wait:
	pfq_shaper_wait(sch, now);
	return NULL;
again:
	/* The tree has more to do than one call should: drop the lock and come straight back. */
	qdisc_watchdog_schedule_ns(&q->watchdog, now);
	return NULL;
}

static noinline struct sk_buff *pfq_dequeue_more(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	u64 now = unlikely(pfq_needs_exact_time(q)) ? pfq_read_clock(q) : q->tree.batch.began;
	struct pfq_node *leaf;

	while ((leaf = pfq_tree_pick_more(&q->tree, now))) {
		struct sk_buff *skb = pfq_send_from(sch, leaf, now);

		if (pfq_tree_between_turns(&q->tree))
			pfq_prefetch_upcoming(leaf);
		if (likely(skb))
			return skb;
		if (!pfq_tree_in_batch(&q->tree))
			break;
	}
	q->link_idle = !pfq_tree_is_ready(&q->tree);
	return pfq_dequeue_first(sch);
}

static struct sk_buff *pfq_dequeue(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (pfq_tree_in_batch(&q->tree))
		return pfq_dequeue_more(sch);
	return pfq_shaper_has_timer(q) ? NULL : pfq_dequeue_first(sch);
}

/* The caller clears the qdisc's counters, and settles with the ancestors. */
static void pfq_reset(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_all_queues_reset(sch);
	pfq_tree_reset(&q->tree);
	q->shaper.next = 0;
}

static int pfq_init_common(struct Qdisc *sch, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_state_init(sch);
	return tcf_block_get(&q->block, &q->filters, sch, extack);
}

static int pfq_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	return pfq_init_common(sch, extack) ?: pfq_settings_init(sch, options, extack);
}

/* With one queue it works as pfq, and so it does as a default qdisc, which has no handle. */
static int pfq_mq_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	if (qdisc_dev(sch)->real_num_tx_queues == 1 || !sch->handle)
		return pfq_init(sch, options, extack);
	return pfq_init_common(sch, extack) ?: pfq_mq_create(sch, options, extack);
}

static void pfq_destroy(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	qdisc_watchdog_cancel(&q->watchdog);
	if (q->mq)
		pfq_mq_destroy(q->mq);
	pfq_classes_destroy(q);
}

#define PFQ_QDISC_OPS					\
	.cl_ops		= &pfq_class_ops,		\
	.priv_size	= sizeof(struct pfq_qdisc),	\
	.enqueue	= pfq_enqueue,			\
	.dequeue	= pfq_dequeue,			\
	.peek		= qdisc_peek_dequeued,		\
	.reset		= pfq_reset,			\
	.destroy	= pfq_destroy,			\
	.change		= pfq_settings_change,		\
	.dump		= pfq_dump_qdisc,		\
	.dump_stats	= pfq_dump_qdisc_stats,		\
	.owner		= THIS_MODULE

static struct Qdisc_ops pfq_qdisc_ops __read_mostly = {
	.id		= "pfq",
	.init		= pfq_init,
	PFQ_QDISC_OPS,
};
MODULE_ALIAS_NET_SCH("pfq");

static struct Qdisc_ops pfq_mq_qdisc_ops __read_mostly = {
	.id		= "pfq_mq",
	.init		= pfq_mq_init,
	.attach		= pfq_mq_attach,
	.change_real_num_tx = pfq_mq_change_real_num_tx,
	PFQ_QDISC_OPS,
};
MODULE_ALIAS_NET_SCH("pfq_mq");
/* Before Linux 6.9, the kernel asks for this name. */
MODULE_ALIAS("sch_pfq_mq");

static int __init pfq_module_init(void)
{
	int err = pfq_class_cache_create() ?: pfq_mq_class_cache_create() ?:
		  register_netdevice_notifier(&pfq_lengths_notifier);

	if (err)
		goto destroy_caches;
	err = register_qdisc(&pfq_qdisc_ops);
	if (err)
		goto unregister_notifier;
	err = register_qdisc(&pfq_mq_qdisc_ops);
	if (err)
		goto unregister_pfq;
	return 0;

unregister_pfq:
	unregister_qdisc(&pfq_qdisc_ops);
unregister_notifier:
	unregister_netdevice_notifier(&pfq_lengths_notifier);
destroy_caches:
	pfq_mq_class_cache_destroy();
	pfq_class_cache_destroy();
	return err;
}

static void __exit pfq_module_exit(void)
{
	unregister_qdisc(&pfq_mq_qdisc_ops);
	unregister_qdisc(&pfq_qdisc_ops);
	unregister_netdevice_notifier(&pfq_lengths_notifier);
	pfq_mq_class_cache_destroy();
	pfq_class_cache_destroy();
}

module_init(pfq_module_init);
module_exit(pfq_module_exit);
MODULE_VERSION(TC_PFQ_VERSION);
MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("Packet fair queueing: a rate and a delay bound for every class");
