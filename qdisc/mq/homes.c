// SPDX-License-Identifier: GPL-2.0
/* Spreading the leaves evenly over the queues, and again when their number changes. */
#include "mq.h"

#define RETRY_DELAY	(HZ / 10)

/* Among the first @homes queues. Queue 0 has the built-in class too, and loses a tie. */
struct pfq_mq_queue *pfq_mq_emptiest(const struct pfq_mq *mq, u32 homes)
{
	struct pfq_mq_queue *best = pfq_mq_queue(mq, 0);
	u32 index;

	for (index = homes - 1; index; index--)
		if (pfq_mq_queue(mq, index)->leaves <= best->leaves)
			best = pfq_mq_queue(mq, index);
	return best;
}

/* For a class that holds no packets, and leaves @queue. */
void pfq_mq_vacate(struct pfq_mq_queue *queue, struct pfq_class *local)
{
	pfq_table_set(&queue->q.classes, TC_H_MIN(local->classid), NULL);
	hlist_del_init(&local->memory_entry);
	local->memory_mark = 0;
	pfq_class_queue_remove(&queue->q, local);
	pfq_mq_repay_memory(queue);
}

static void pfq_mq_commit_move(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_mq_queue *to,
			       struct pfq_placement *placement)
{
	struct pfq_mq_queue *from = pfq_mq_queue(mq, cl->home);
	struct pfq_class *local = &cl->mq->local;
	struct pfq_mq_parcel parcel;

	from->leaves -= !local->is_group;
	to->leaves += !local->is_group;
	pfq_mq_freeze(mq);
	cl->home = to->shard.index;
	pfq_mq_begin(mq, placement);

	pfq_mq_lock(from);
	parcel = pfq_mq_pack(from, local);
	pfq_mq_vacate(from, local);
	pfq_mq_follow(from, placement);
	pfq_mq_unlock(from);

	pfq_mq_lock(to);
	pfq_mq_follow(to, placement);
	pfq_class_queue_insert(&to->q, local);
	pfq_table_set(&to->q.classes, TC_H_MIN(cl->classid), local);
	pfq_mq_unpack(to, local, parcel);
	pfq_mq_unlock(to);
	pfq_mq_end(mq, placement);
}

static int pfq_mq_move(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_mq_queue *to)
{
	struct pfq_placement placement = { &cl->mq->tenant, &to->shard };
	int err = pfq_tenant_prepare(&placement, cl->node.share.prio) ?:
		  pfq_table_reserve(&to->q.classes, TC_H_MIN(cl->classid)) ?:
		  pfq_class_queue_make_room(&to->q, &cl->mq->local);

	if (!err)
		pfq_mq_commit_move(mq, cl, to, &placement);
	pfq_pool_tidy(&to->q.pool);
	pfq_mq_tidy(mq, &placement);
	return err;
}

static void pfq_mq_set_homes(struct pfq_mq *mq, u32 homes)
{
	WRITE_ONCE(mq->homes, homes);
	pfq_mq_settings_refresh(mq);
}

/* If there is no memory to move a class off a queue that goes, it loses its packets for now. */
static void pfq_mq_rehome(struct pfq_mq *mq, u32 queues)
{
	u32 homes = min(queues, PFQ_MAX_SHARDS), minor;
	struct pfq_class *cl;
	bool failed = false;

	if (homes > mq->homes)
		pfq_mq_set_homes(mq, homes);
	pfq_table_for_each(cl, minor, &pfq_mq_model(mq)->classes) {
		struct pfq_mq_queue *to = pfq_mq_emptiest(mq, homes);

		if (cl->home >= homes || (pfq_node_is_leaf(&cl->node) &&
					  pfq_mq_queue(mq, cl->home)->leaves > to->leaves + 1))
			failed |= pfq_mq_move(mq, cl, to) < 0;
		cond_resched();
	}
	if (homes < mq->homes)
		pfq_mq_set_homes(mq, homes);
	if (failed)
		schedule_delayed_work(&mq->rehoming, RETRY_DELAY);
}

/* It must not wait for RTNL, under which it is cancelled. */
static void pfq_mq_rehome_later(struct work_struct *work)
{
	struct pfq_mq *mq = container_of(work, struct pfq_mq, rehoming.work);

	if (!rtnl_trylock()) {
		schedule_delayed_work(&mq->rehoming, 1);
		return;
	}
	pfq_mq_rehome(mq, qdisc_dev(mq->root)->real_num_tx_queues);
	rtnl_unlock();
}

void pfq_mq_homes_init(struct pfq_mq *mq)
{
	mq->homes = min(qdisc_dev(mq->root)->real_num_tx_queues, PFQ_MAX_SHARDS);
	INIT_DELAYED_WORK(&mq->rehoming, pfq_mq_rehome_later);
}

/* The kernel calls this first: queues that go can still send, and new ones cannot yet. */
void pfq_mq_change_real_num_tx(struct Qdisc *sch, unsigned int count)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (!q->mq)
		return;
	if (count < q->mq->homes)
		pfq_mq_rehome(q->mq, count);
	else if (count > q->mq->homes)
		schedule_delayed_work(&q->mq->rehoming, 0);
}
