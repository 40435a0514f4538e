/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In a large tree, a turn's time goes on a chain of cache misses: from the class to its
 * packets, with flows by way of their lanes. The engine fetches the class and its hint about
 * sixteen turns ahead. The rest is fetched here in two steps, each from what the last has brought.
 */
#ifndef PFQ_QDISC_PREFETCH_H
#define PFQ_QDISC_PREFETCH_H

#include "flows/flows.h"

#define PFQ_FAR_TURNS	8
#define PFQ_NEAR_TURNS	2

/* Any address is safe, NULL too. */
static __always_inline void pfq_prefetch_skb(const struct sk_buff *skb)
{
	pfq_prefetch(skb, offsetof(struct sk_buff, next));
	pfq_prefetch(skb, offsetof(struct sk_buff, len));
	pfq_prefetch(skb, offsetof(struct sk_buff, priority));
	pfq_prefetch(skb, offsetof(struct sk_buff, truesize));
}

static __always_inline void pfq_prefetch_lane(const struct list_head *turn)
{
	pfq_prefetch(turn, 0);
	pfq_prefetch(turn, sizeof(struct pfq_lane) - 1);
}

static __always_inline void pfq_prefetch_far(const struct pfq_class *cl)
{
	if (cl->kind == PFQ_QUEUE_FAIR) {
		const struct pfq_rotation *rotation = &cl->fairq->lanes.rotation;

		pfq_prefetch_lane(rotation->bulk.next);
		pfq_prefetch_lane(rotation->bulk.prev);
		pfq_prefetch_lane(rotation->sparse.next);
		pfq_prefetch_skb(cl->head ?: pfq_lane_data(&cl->fairq->lanes.own)->head);
	} else if (cl->qlen > 1) {
		pfq_prefetch_skb(cl->head->next);
		pfq_prefetch_skb(cl->tail);
	}
}

static __always_inline void pfq_prefetch_packets(const struct list_head *list,
						 const struct list_head *turn)
{
	struct pfq_lane *lane = container_of(turn, struct pfq_lane, member.turn);

	if (turn == list)
		return;
	pfq_prefetch_skb(pfq_lane_data(lane)->head);
	pfq_prefetch_skb(pfq_lane_data(lane)->tail);
}

static __always_inline void pfq_prefetch_near(const struct pfq_class *cl)
{
	if (cl->kind == PFQ_QUEUE_FAIR) {
		const struct pfq_rotation *rotation = &cl->fairq->lanes.rotation;

		pfq_prefetch_packets(&rotation->bulk, rotation->bulk.next);
		pfq_prefetch_packets(&rotation->bulk, rotation->bulk.prev);
		pfq_prefetch_packets(&rotation->sparse, rotation->sparse.next);
	} else if (cl->qlen > 3) {
		pfq_prefetch_skb(cl->head->next->next);
	}
}

/* After the turn of @leaf. */
static __always_inline void pfq_prefetch_upcoming(const struct pfq_node *leaf)
{
	const struct pfq_node *far = pfq_leaf_upcoming(leaf, PFQ_FAR_TURNS);
	const struct pfq_node *near = pfq_leaf_upcoming(leaf, PFQ_NEAR_TURNS);

	if (far)
		pfq_prefetch_far(pfq_class_of(far));
	if (near)
		pfq_prefetch_near(pfq_class_of(near));
}

#endif /* PFQ_QDISC_PREFETCH_H */
