// SPDX-License-Identifier: GPL-2.0
/* What a dump adds up over the queues, so that the packet path shares no counter. */
#include "mq.h"

static_assert(TC_PFQ_TXQUEUES_MAX - PFQ_MAX_SHARDS == 0);

/* The kernel dumps the root's own counters, just after its options. */
void pfq_mq_sum_counters(struct pfq_mq *mq)
{
	struct Qdisc *root = mq->root;
	struct pfq_mq_queue *queue;

	root->q.qlen = 0;
	gnet_stats_basic_sync_init(&root->bstats);
	memset(&root->qstats, 0, sizeof(root->qstats));
	pfq_mq_for_each_queue(queue, mq) {
		spin_lock_bh(qdisc_lock(queue->sch));
		gnet_stats_add_basic(&root->bstats, NULL, &queue->sch->bstats, false);
		gnet_stats_add_queue(&root->qstats, NULL, &queue->sch->qstats);
		root->q.qlen += queue->sch->q.qlen;
		spin_unlock_bh(qdisc_lock(queue->sch));
	}
}

/* Add what a class and those below it have sent. */
void pfq_mq_sum_sent(struct pfq_mq_class *cl, struct pfq_mq_sent *sum)
{
	struct pfq_mq_class *child;
	struct pfq_mq_sent own;

	pfq_read_sent(&cl->local.bstats, &own.bytes, &own.packets);
	sum->bytes += own.bytes + cl->by_deleted.bytes;
	sum->packets += own.packets + cl->by_deleted.packets;
	list_for_each_entry(child, &cl->children, sibling)
		pfq_mq_sum_sent(child, sum);
}

int pfq_mq_dump_sent(struct gnet_dump *dump, struct pfq_mq_class *cl)
{
	struct gnet_stats_basic_sync counters;
	struct pfq_mq_sent sum = {};

	pfq_mq_sum_sent(cl, &sum);
	gnet_stats_basic_sync_init(&counters);
	u64_stats_set(&counters.bytes, sum.bytes);
	u64_stats_set(&counters.packets, sum.packets);
	return gnet_stats_copy_basic(dump, NULL, &counters, false);
}

static bool pfq_mq_put_load(struct sk_buff *skb, struct pfq_mq_queue *queue)
{
	struct tc_pfq_txqueue_stats load = {
		.handed_over	= READ_ONCE(queue->handed_over),
		.queued_bytes	= READ_ONCE(queue->sch->qstats.backlog),
		.leaves		= queue->leaves,
	};

	pfq_read_sent(&queue->sch->bstats, &load.bytes, &load.packets);
	return nla_put(skb, queue->shard.index + 1, sizeof(load), &load);
}

bool pfq_mq_put_loads(struct sk_buff *skb, const struct pfq_mq *mq)
{
	struct nlattr *nest = nla_nest_start(skb, TCA_PFQ_TXQUEUES);
	u32 index;

	if (!nest)
		return true;
	for (index = 0; index < mq->homes; index++)
		if (pfq_mq_put_load(skb, pfq_mq_queue(mq, index)))
			return true;
	nla_nest_end(skb, nest);
	return false;
}
