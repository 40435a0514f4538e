/* SPDX-License-Identifier: GPL-2.0 */
/*
 * pfq_mq: one class tree over all transmit queues. pfq_core/mq.h has the sharing.
 *
 * The root is a pfq that sees no packet. It has the settings, the filters and the classes
 * that tc sees, and its tree is the model. Each transmit queue has a hidden qdisc, which is
 * a pfq too, but for its packet path: its tree is a shard, and holds a local copy of each
 * class that has its home there. A packet that comes in on another queue is handed over.
 *
 * A queue's own lock covers its state, but for the inbox. The rest changes under RTNL and
 * while the queues are frozen; see commit.c.
 */
#ifndef PFQ_QDISC_MQ_H
#define PFQ_QDISC_MQ_H

#include <linux/llist.h>
#include <linux/workqueue.h>

#include "../../pfq_core/mq.h"
#include "../queue.h"

struct pfq_mq_sent {
	u64 bytes;
	u64 packets;
};

/* What a class of the model has besides. */
struct pfq_mq_class {
	struct pfq_class local;
	struct pfq_tenant tenant;
	struct list_head children;
	struct list_head sibling;
	struct pfq_mq_sent by_deleted;	/* classes that were below it */
};

struct pfq_mq_queue {
	struct pfq_qdisc q;		/* first, for all that is shared with pfq */
	struct pfq_mq *mq;		/* NULL once the root is gone */
	struct Qdisc *sch;
	bool frozen;
	s32 clock_life;			/* bytes that may still be sent by the last reading */
	u32 own_memory;			/* its part of memlimit */
	u32 spare_memory;		/* what all queues may borrow together */
	u32 borrowed_memory;
	u64 waits_until;		/* with batches: the time that the last dequeue has set */
	u64 handed_over;
	u64 handover_drops;
	struct sk_buff_head staged;
	struct pfq_shard shard;

	/* Under RTNL. */
	u32 leaves;
	bool followed;			/* the change in hand */
	struct pfq_queue_changes changes;

	/* All that other queues touch. */
	struct llist_head inbox ____cacheline_aligned_in_smp;
	atomic_t inbox_depth;
};

struct pfq_mq {
	struct pfq_exchange exchange;
	struct pfq_tenant builtin;	/* its home is queue 0 */
	struct delayed_work rehoming;
	atomic_t lent_memory;

	struct Qdisc *root ____cacheline_aligned_in_smp;
	u32 homes;			/* queues from the first on that may send */
	u32 count;
	struct Qdisc *queues[];
};

static inline struct pfq_qdisc *pfq_mq_model(const struct pfq_mq *mq)
{
	return qdisc_priv(mq->root);
}

static inline struct pfq_mq_queue *pfq_mq_queue(const struct pfq_mq *mq, u32 index)
{
	return index < mq->count ? qdisc_priv(mq->queues[index]) : NULL;
}

#define pfq_mq_for_each_queue(queue, mq) \
	for (queue = pfq_mq_queue(mq, 0); queue; queue = pfq_mq_queue(mq, (queue)->shard.index + 1))

/* The class that holds the packets of @cl. @q is any pfq. */
static inline struct pfq_class *pfq_local_class(const struct pfq_qdisc *q, struct pfq_class *cl)
{
	if (!q->mq)
		return cl;
	return cl->mq ? &cl->mq->local : &pfq_mq_queue(q->mq, 0)->q.builtin;
}

/* class.c */
int pfq_mq_class_cache_create(void);
void pfq_mq_class_cache_destroy(void);
void pfq_mq_class_free(struct pfq_mq_class *cl);
int pfq_mq_class_check(struct nlattr **tca, const struct pfq_class_options *options,
		       struct netlink_ext_ack *extack);
int pfq_mq_class_configure(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_node *parent,
			   const struct pfq_class_options *options, struct netlink_ext_ack *extack);
void pfq_mq_class_remove(struct pfq_mq *mq, struct pfq_class *cl);

/* commit.c */
struct pfq_mq_parcel {
	struct sk_buff *packets;
	u32 count;
	u32 bytes;
};

void pfq_mq_freeze(struct pfq_mq *mq);
void pfq_mq_begin(struct pfq_mq *mq, struct pfq_placement *placement);
void pfq_mq_lock(struct pfq_mq_queue *queue);
void pfq_mq_follow(struct pfq_mq_queue *queue, struct pfq_placement *placement);
void pfq_mq_unlock(struct pfq_mq_queue *queue);
void pfq_mq_end(struct pfq_mq *mq, struct pfq_placement *placement);
void pfq_mq_tidy(struct pfq_mq *mq, struct pfq_placement *placement);
struct pfq_mq_parcel pfq_mq_pack(struct pfq_mq_queue *queue, struct pfq_class *local);
void pfq_mq_unpack(struct pfq_mq_queue *queue, struct pfq_class *local,
		   struct pfq_mq_parcel parcel);

/* handover.c */
int pfq_mq_route(struct sk_buff *skb, struct pfq_mq_queue *queue, struct sk_buff **to_free);
void pfq_mq_collect(struct pfq_mq_queue *queue);
void pfq_mq_thaw(struct pfq_mq_queue *queue);
void pfq_mq_purge_inbox(struct pfq_mq_queue *queue);

/* homes.c */
struct pfq_mq_queue *pfq_mq_emptiest(const struct pfq_mq *mq, u32 homes);
void pfq_mq_vacate(struct pfq_mq_queue *queue, struct pfq_class *local);
void pfq_mq_homes_init(struct pfq_mq *mq);
void pfq_mq_change_real_num_tx(struct Qdisc *sch, unsigned int count);

/* memory.c */
void pfq_mq_divide_memory(struct pfq_mq_queue *queue);
void pfq_mq_borrow_memory(struct pfq_mq_queue *queue, u32 before, struct sk_buff **to_free);
void pfq_mq_repay_memory(struct pfq_mq_queue *queue);

/* path.c */
extern const struct Qdisc_ops pfq_mq_queue_ops;

/* root.c */
int pfq_mq_create(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack);
void pfq_mq_destroy(struct pfq_mq *mq);
void pfq_mq_attach(struct Qdisc *sch);

/* settings.c */
int pfq_mq_settings_init(struct pfq_mq *mq, struct nlattr *options, struct netlink_ext_ack *extack);
int pfq_mq_settings_change(struct pfq_mq *mq, struct nlattr *options,
			   struct netlink_ext_ack *extack);
void pfq_mq_settings_refresh(struct pfq_mq *mq);

/* stats.c */
void pfq_mq_sum_counters(struct pfq_mq *mq);
void pfq_mq_sum_sent(struct pfq_mq_class *cl, struct pfq_mq_sent *sum);
int pfq_mq_dump_sent(struct gnet_dump *dump, struct pfq_mq_class *cl);
bool pfq_mq_put_loads(struct sk_buff *skb, const struct pfq_mq *mq);

/* For a packet in its home. @by_filter is false if its priority has named the class. */
static __always_inline int pfq_mq_admit(struct sk_buff *skb, struct pfq_mq_queue *queue,
					struct pfq_class *local, bool by_filter,
					struct sk_buff **to_free)
{
	/* Guarantees go by the clock, so a leaf must not wake by a reading from before a wait. */
	queue->q.link_idle |= queue->clock_life <= 0 && !pfq_leaf_is_awake(&local->node);
	/* Into an empty queue, it may leave by the reading that it arrives with. */
	if (!queue->sch->q.qlen && queue->q.link_idle && !pfq_needs_exact_time(&queue->q))
		queue->clock_life = 1;
	if (by_filter && local->head && pfq_fifo_expedite(skb, queue->sch, local))
		return NET_XMIT_SUCCESS;
	return pfq_enqueue_in(skb, queue->sch, local, to_free);
}

/* After pfq_mq_admit(), with memory at @before until then. */
static inline void pfq_mq_limit_memory(struct pfq_mq_queue *queue, u32 before,
				       struct sk_buff **to_free)
{
	if (unlikely(queue->q.memory > queue->q.settings.memlimit))
		pfq_mq_borrow_memory(queue, before, to_free);
}

/* What a flow has handed over comes before what it brings here itself. */
static __always_inline int pfq_mq_enqueue_here(struct sk_buff *skb, struct pfq_mq_queue *queue,
					       struct pfq_class *local, bool by_filter,
					       struct sk_buff **to_free)
{
	u32 memory;
	int verdict;

	if (unlikely(!llist_empty(&queue->inbox)))
		pfq_mq_collect(queue);
	memory = queue->q.memory;
	verdict = pfq_mq_admit(skb, queue, local, by_filter, to_free);
	pfq_mq_limit_memory(queue, memory, to_free);
	return verdict;
}

#endif /* PFQ_QDISC_MQ_H */
