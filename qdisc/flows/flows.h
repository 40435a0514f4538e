/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Leaves with "queue flows" or "perhost". pfq_core/fairq.h has the design.
 *
 * The class's FIFO serves as the front, and its counters cover the lanes as well.
 * Invariant: such a leaf is awake if and only if a packet of it may leave.
 */
#ifndef PFQ_FLOWS_H
#define PFQ_FLOWS_H

#include <net/codel.h>

#include "../fifo.h"

/* In pfq_lane.data. */
struct pfq_lane_data {
	struct sk_buff *head, *tail;
	struct codel_vars codel;
};

static_assert(sizeof(struct pfq_lane_data) <= sizeof_field(struct pfq_lane, data));

static inline struct pfq_lane_data *pfq_lane_data(struct pfq_lane *lane)
{
	return (struct pfq_lane_data *)lane->data;
}

static inline struct sk_buff *pfq_lane_pop(struct pfq_lane *lane)
{
	struct sk_buff *skb = pfq_lane_data(lane)->head;

	pfq_lane_data(lane)->head = skb->next;
	skb_mark_not_on_list(skb);
	return skb;
}

/* codel.c */
struct sk_buff *pfq_codel_dequeue(struct Qdisc *sch, struct pfq_class *cl, struct pfq_lane *lane,
				  u64 now);
void pfq_codel_forget(struct pfq_lane *lane);

/* CoDel's own verdict where it is plain, without its reading of the clock. */
static inline bool pfq_codel_passes(const struct pfq_fairq *fairq, struct pfq_lane *lane, u64 now)
{
	struct pfq_lane_data *data = pfq_lane_data(lane);
	const struct pfq_skb_cb *cb = pfq_cb(data->head);

	if (data->codel.dropping || (data->codel.count && pfq_lane_is_crowded(fairq, lane)))
		return false;
	if (now >= cb->arrival + (u64)fairq->target * NSEC_PER_USEC &&
	    pfq_lane_can_spare(fairq, lane, cb->charge))
		return false;
	data->codel.first_above_time = 0;
	return true;
}

/* keys.c */
bool pfq_has_conntrack(void);
u32 pfq_flow_hash(const struct pfq_qdisc *q, const struct sk_buff *skb);
struct pfq_host *pfq_find_host(struct pfq_qdisc *q, struct pfq_fairq *fairq,
			       const struct sk_buff *skb, u64 now);

/* path.c */
int pfq_flows_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		      struct sk_buff **to_free);
struct sk_buff *pfq_flows_dequeue(struct Qdisc *sch, struct pfq_class *cl, u64 now);
void pfq_flows_release(struct pfq_qdisc *q, u64 now);
struct sk_buff *pfq_flows_evict(struct pfq_qdisc *q, struct pfq_class *cl);
void pfq_flows_flatten(struct pfq_qdisc *q, struct pfq_class *cl);
void pfq_flows_adopt(struct pfq_qdisc *q, struct pfq_class *cl, struct sk_buff *skb, u64 now);

/* setup.c. A change has the tree's three steps: prepare, commit under the lock, and tidy. */
struct pfq_queue_change {
	struct pfq_class *cl;
	struct pfq_queueing options;
	struct pfq_fairq *fairq;	/* the new one, or after the commit the old; or NULL */
};

struct pfq_queue_changes {
	struct pfq_queue_change *items;
	u32 count;
};

struct pfq_queueing pfq_class_queueing(const struct pfq_qdisc *q, const struct pfq_class *cl);
int pfq_class_queue_prepare(struct pfq_qdisc *q, struct pfq_class *cl,
			    const struct pfq_queueing *own, struct pfq_queue_change *change,
			    struct netlink_ext_ack *extack);
void pfq_class_queue_commit(struct pfq_qdisc *q, struct pfq_queue_change *change);
void pfq_class_queue_tidy(struct pfq_qdisc *q, struct pfq_queue_change *change);
int pfq_class_queue_make_room(struct pfq_qdisc *q, const struct pfq_class *cl);
void pfq_class_queue_insert(struct pfq_qdisc *q, struct pfq_class *cl);
void pfq_class_queue_remove(struct pfq_qdisc *q, struct pfq_class *cl);
int pfq_all_queues_prepare(struct pfq_qdisc *q, const struct pfq_settings *settings,
			   struct pfq_queue_changes *changes, struct netlink_ext_ack *extack);
void pfq_all_queues_commit(struct pfq_qdisc *q, struct pfq_queue_changes *changes);
void pfq_all_queues_tidy(struct pfq_qdisc *q, struct pfq_queue_changes *changes);

#endif /* PFQ_FLOWS_H */
