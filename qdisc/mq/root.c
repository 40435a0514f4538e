// SPDX-License-Identifier: GPL-2.0
/*
 * Making, attaching and taking apart the queues of a root.
 *
 * The kernel destroys a root before or after its queues' qdiscs, depending on what replaces it.
 * So the root holds a reference to each, and leaves only an empty shell behind.
 */
#include "mq.h"

static int pfq_mq_add_queue(struct pfq_mq *mq, struct netlink_ext_ack *extack)
{
	struct netdev_queue *txq = netdev_get_tx_queue(qdisc_dev(mq->root), mq->count);
	struct Qdisc *sch = qdisc_create_dflt(txq, &pfq_mq_queue_ops, TC_H_ROOT, extack);
	struct pfq_mq_queue *queue;
	u32 index = mq->count;

	if (!sch)
		return -ENOMEM;
	/* It is in no hash table, so the handle serves only to find classes. */
	sch->handle = mq->root->handle;
	sch->flags |= TCQ_F_ONETXQUEUE | TCQ_F_NOPARENT;
	mq->queues[mq->count++] = sch;

	queue = qdisc_priv(sch);
	queue->mq = mq;
	queue->q.mq_root = mq->root;
	queue->q.has_builtin = !index;
	/* A class that moves takes its table of hosts along. */
	queue->q.hash_key = pfq_mq_model(mq)->hash_key;
	return pfq_shard_init(&queue->shard, &mq->exchange, index, &queue->q.tree, &queue->q.clock);
}

static int pfq_mq_allocate(struct Qdisc *sch, struct netlink_ext_ack *extack)
{
	u32 count = qdisc_dev(sch)->num_tx_queues;
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_mq *mq;
	int err;

	mq = kvzalloc(struct_size(mq, queues, count), GFP_KERNEL_ACCOUNT);
	if (!mq)
		return -ENOMEM;
	q->mq = mq;
	q->mq_root = sch;
	mq->root = sch;
	pfq_mq_homes_init(mq);
	err = pfq_exchange_init(&mq->exchange, &q->tree);
	while (!err && mq->count < count)
		err = pfq_mq_add_queue(mq, extack);
	return err;
}

/* On failure, destroy frees what there is. */
int pfq_mq_create(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (sch->parent != TC_H_ROOT)
		return pfq_error(extack, -EOPNOTSUPP,
				 "pfq_mq must be the root; under another qdisc, use pfq");
	sch->flags |= TCQ_F_MQROOT;
	if (pfq_mq_allocate(sch, extack))
		return pfq_error(extack, -ENOMEM, "No memory for the transmit queues");
	return pfq_mq_settings_init(q->mq, options, extack);
}

/* The device is down or deactivated. The caller frees the classes. */
void pfq_mq_destroy(struct pfq_mq *mq)
{
	u32 index;

	cancel_delayed_work_sync(&mq->rehoming);
	for (index = 0; index < mq->count; index++) {
		struct pfq_mq_queue *queue = pfq_mq_queue(mq, index);

		spin_lock_bh(qdisc_lock(queue->sch));
		qdisc_reset(queue->sch);
		queue->mq = NULL;
		spin_unlock_bh(qdisc_lock(queue->sch));
		pfq_tree_destroy(&queue->q.tree);
		pfq_state_destroy(&queue->q);
		qdisc_put(queue->sch);
	}
	pfq_exchange_destroy(&mq->exchange);
	kvfree(mq);
}

/* The kernel leaves this to any root that can attach itself, even one that works as pfq. */
void pfq_mq_attach(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct net_device *dev = qdisc_dev(sch);
	u32 index;

	for (index = 0; index < dev->num_tx_queues; index++) {
		struct Qdisc *new = q->mq ? q->mq->queues[index] : sch;

		qdisc_refcount_inc(new);
		qdisc_put(dev_graft_qdisc(netdev_get_tx_queue(dev, index), new));
	}
}
