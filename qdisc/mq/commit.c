// SPDX-License-Identifier: GPL-2.0
/*
 * Committing a change to all queues, with one queue's lock at a time:
 *
 *	pfq_mq_freeze()
 *		change the model
 *	pfq_mq_begin()
 *		for each queue that has more to do than to follow, a class's old home first:
 *		pfq_mq_lock(), change it, pfq_mq_follow(), pfq_mq_unlock()
 *	pfq_mq_end()
 *	pfq_mq_tidy(), even if the preparation has failed
 *
 * A frozen queue goes on sending. It still classifies, but keeps new packets staged. So once a
 * home has collected its inbox, no packet is on its way there, and none can overtake another
 * when a class comes, goes or moves. The thaw takes every queue's lock, and after that no
 * queue can still see what the change has removed from the model.
 */
#include "mq.h"

void pfq_mq_freeze(struct pfq_mq *mq)
	__acquires(RCU)
{
	struct pfq_mq_queue *queue;

	/* Packets will be queued from here, as the packet path would. */
	local_bh_disable();
	rcu_read_lock();
	pfq_mq_for_each_queue(queue, mq) {
		spin_lock(qdisc_lock(queue->sch));
		queue->frozen = true;
		spin_unlock(qdisc_lock(queue->sch));
		queue->followed = false;
	}
}

void pfq_mq_begin(struct pfq_mq *mq, struct pfq_placement *placement)
{
	if (pfq_mq_model(mq)->builtin.node.parent)
		pfq_choose_fallback(mq->root, ktime_get_ns());
	pfq_exchange_begin(&mq->exchange, placement, mq->homes);
}

void pfq_mq_lock(struct pfq_mq_queue *queue)
	__acquires(qdisc_lock(queue->sch))
{
	spin_lock(qdisc_lock(queue->sch));
	pfq_mq_collect(queue);
	pfq_read_clock(&queue->q);
}

void pfq_mq_unlock(struct pfq_mq_queue *queue)
	__releases(qdisc_lock(queue->sch))
{
	spin_unlock(qdisc_lock(queue->sch));
}

void pfq_mq_follow(struct pfq_mq_queue *queue, struct pfq_placement *placement)
{
	struct pfq_tenant *builtin = &queue->mq->builtin;

	pfq_shard_commit(&queue->shard, placement);
	if (!queue->shard.index && builtin->account)
		pfq_tenant_restate(builtin);
	pfq_mq_divide_memory(queue);
	queue->followed = true;
}

/* Take all packets of a class out of a queue. */
struct pfq_mq_parcel pfq_mq_pack(struct pfq_mq_queue *queue, struct pfq_class *local)
{
	struct pfq_mq_parcel parcel = { .count = local->qlen, .bytes = local->backlog };

	pfq_account(queue->sch, -parcel.count, -parcel.bytes);
	parcel.packets = pfq_fifo_detach(&queue->q, local);
	pfq_mq_repay_memory(queue);
	return parcel;
}

void pfq_mq_unpack(struct pfq_mq_queue *queue, struct pfq_class *local, struct pfq_mq_parcel parcel)
{
	pfq_account(queue->sch, parcel.count, parcel.bytes);
	pfq_queue_adopt(&queue->q, local, parcel.packets);
}

/* A default class takes over what the built-in one holds. */
static void pfq_mq_relieve_builtin(struct pfq_mq *mq)
{
	struct pfq_class *fallback = pfq_mq_model(mq)->fallback;
	struct pfq_mq_queue *queue = pfq_mq_queue(mq, 0);
	struct pfq_mq_parcel parcel;

	if (!fallback || !fallback->mq || !READ_ONCE(queue->q.builtin.qlen))
		return;
	pfq_mq_lock(queue);
	parcel = pfq_mq_pack(queue, &queue->q.builtin);
	pfq_mq_unlock(queue);

	queue = pfq_mq_queue(mq, fallback->home);
	pfq_mq_lock(queue);
	pfq_mq_unpack(queue, &fallback->mq->local, parcel);
	pfq_mq_unlock(queue);
}

void pfq_mq_end(struct pfq_mq *mq, struct pfq_placement *placement)
	__releases(RCU)
{
	struct pfq_mq_queue *queue;

	pfq_mq_for_each_queue(queue, mq) {
		if (queue->followed || queue->shard.index >= PFQ_MAX_SHARDS)
			continue;
		pfq_mq_lock(queue);
		pfq_mq_follow(queue, placement);
		pfq_mq_unlock(queue);
	}
	pfq_exchange_end(&mq->exchange, placement);
	pfq_mq_relieve_builtin(mq);

	pfq_mq_for_each_queue(queue, mq) {
		spin_lock(qdisc_lock(queue->sch));
		pfq_mq_thaw(queue);
		/* Packets may now be due sooner, and nothing else would restart the queue. */
		queue->waits_until = 0;
		if (queue->sch->q.qlen)
			netif_schedule_queue(queue->sch->dev_queue);
		spin_unlock(qdisc_lock(queue->sch));
	}
	rcu_read_unlock();
	local_bh_enable();
}

void pfq_mq_tidy(struct pfq_mq *mq, struct pfq_placement *placement)
{
	struct pfq_mq_queue *queue;

	pfq_placement_tidy(&mq->exchange, placement);
	pfq_mq_for_each_queue(queue, mq)
		pfq_tree_tidy(&queue->q.tree);
}
