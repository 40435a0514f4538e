// SPDX-License-Identifier: GPL-2.0
/*
 * The packet path of a leaf with a fair queue.
 *
 * A packet is not chosen until the leaf's turn has come, so that a sparse flow's can
 * overtake to the last moment. The length that the leaf announces is thus a guess. If
 * the chosen packet is longer, it waits in the front for a turn of its own length.
 */
#include "../ancestors.h"
#include "flows.h"

#define RELEASE_BUDGET	32

/* The charge of the packet that would leave now, or 0. */
static u32 pfq_flows_peek(const struct pfq_class *cl)
{
	struct pfq_lane *lane;

	if (cl->head)
		return pfq_cb(cl->head)->charge;
	lane = pfq_fairq_next(cl->fairq);
	if (!lane)
		return 0;
	/* For CoDel's mark and the driver: it has waited, so its headers are cold. */
	prefetch(skb_network_header(pfq_lane_data(lane)->head));
	return pfq_cb(pfq_lane_data(lane)->head)->charge;
}

static void pfq_flows_wake(struct pfq_qdisc *q, struct pfq_class *cl, u64 now)
{
	u32 charge = pfq_leaf_is_awake(&cl->node) ? 0 : pfq_flows_peek(cl);

	if (!charge)
		return;
	pfq_leaf_set_backlog(&cl->node, PFQ_BACKLOG_UNKNOWN);
	pfq_leaf_set_hint(&cl->node, cl->fairq);
	pfq_leaf_wake(&q->tree, &cl->node, charge, now);
}

static void pfq_front_push(struct pfq_class *cl, struct sk_buff *skb, bool reordered)
{
	pfq_cb(skb)->reordered = reordered;
	*(cl->head ? &cl->tail->next : &cl->head) = skb;
	cl->tail = skb;
}

static struct sk_buff *pfq_front_pop(struct pfq_class *cl)
{
	struct sk_buff *skb = cl->head;

	cl->head = skb->next;
	skb_mark_not_on_list(skb);
	return skb;
}

static struct pfq_host *pfq_host_of_packet(struct pfq_qdisc *q, struct pfq_class *cl,
					   const struct sk_buff *skb, u64 now)
{
	struct pfq_host *host;

	if (!cl->fairq->hosts)
		return NULL;
	host = pfq_find_host(q, cl->fairq, skb, now);
	if (unlikely(host == &cl->fairq->hosts->overflow)) {
		pfq_count(cl->stats.host_overflows, 1);
		pfq_count(q->host_overflows, 1);
	}
	return host;
}

static void pfq_lanes_push(struct pfq_qdisc *q, struct pfq_class *cl, struct pfq_lanes *lanes,
			   struct sk_buff *skb, u64 now)
{
	struct pfq_lane *lane = &lanes->own;
	struct pfq_lane_data *data;

	if (cl->fairq->options.flows)
		lane = pfq_fairq_lane(&q->pool, cl->fairq, lanes, pfq_flow_hash(q, skb));
	if (unlikely(!lane)) {
		lane = &lanes->own;
		pfq_count(cl->stats.flow_overflows, 1);
		pfq_count(q->flow_overflows, 1);
	}

	data = pfq_lane_data(lane);
	*(data->head ? &data->tail->next : &data->head) = skb;
	data->tail = skb;
	pfq_fairq_add(&q->pool, cl->fairq, lane, pfq_cb(skb)->charge, now);
}

static struct sk_buff *pfq_lane_evict(struct pfq_qdisc *q, struct pfq_class *cl,
				      struct pfq_lane *lane)
{
	struct sk_buff *skb = pfq_lane_pop(lane);

	pfq_fairq_dropped(&q->pool, cl->fairq, lane, pfq_cb(skb)->charge);
	return skb;
}

/* The oldest packet of the fattest flow goes, which tells its sender the soonest. */
static noinline void pfq_flows_make_room(struct Qdisc *sch, struct pfq_class *cl,
					 struct pfq_host *host, struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb = pfq_lane_evict(q, cl, pfq_fairq_fattest(cl->fairq, host));
	u32 len = qdisc_pkt_len(skb);

	pfq_fifo_account(q, cl, -1, -len, -pfq_cb(skb)->memory);
	pfq_account(sch, -1, -len);
	pfq_ancestors_add(sch, -1, -len, 1);
	pfq_drop_at_limit(skb, sch, cl, to_free);
}

int pfq_flows_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		      struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_fairq *fairq = cl->fairq;
	u64 now = pfq_arrival_time(q);
	struct pfq_lanes *lanes;
	struct pfq_host *host;
	bool full, in_order;

	pfq_fairq_refresh(&q->tree, fairq);
	host = pfq_host_of_packet(q, cl, skb, now);
	lanes = pfq_lanes_of(fairq, host);
	full = (host ? lanes->rotation.packets : cl->qlen) >= cl->limit;
	if (unlikely(full) && !(fairq->options.flows && lanes->rotation.packets))
		return pfq_drop_at_limit(skb, sch, cl, to_free);

	in_order = cl->qlen - pfq_fairq_packets(fairq) < cl->limit &&
		   pfq_fairq_keeps_order(fairq, host, charge,
					 cl->head ? pfq_cb(cl->head)->arrival : now, now);
	pfq_fifo_admit_at(skb, charge, sch, cl, now);
	if (in_order)
		pfq_front_push(cl, skb, false);
	else
		pfq_lanes_push(q, cl, lanes, skb, now);

	if (unlikely(full))
		pfq_flows_make_room(sch, cl, host, to_free);
	if (unlikely(cl->memory > cl->memory_mark))
		pfq_memory_set_level(q, cl);
	pfq_flows_wake(q, cl, now);
	return NET_XMIT_SUCCESS;
}

/* For the leaf just picked. With no packet, the caller picks again. */
struct sk_buff *pfq_flows_dequeue(struct Qdisc *sch, struct pfq_class *cl, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_fairq *fairq = cl->fairq;
	struct sk_buff *skb;
	u32 charge;

	if (!cl->head) {
		struct pfq_lane *lane;

		pfq_fairq_refresh(&q->tree, fairq);
		lane = pfq_fairq_next(fairq);
		if (fairq->options.flows && !pfq_codel_passes(fairq, lane, now))
			skb = pfq_codel_dequeue(sch, cl, lane, now);
		else
			skb = pfq_lane_pop(lane);
		pfq_fairq_sent(&q->pool, fairq, lane, pfq_cb(skb)->charge, now);
		pfq_front_push(cl, skb, true);
	}

	charge = pfq_cb(cl->head)->charge;
	if (unlikely(charge > pfq_leaf_announced(&cl->node))) {
		pfq_tree_serve(&q->tree, &cl->node, 0, charge, now);
		return NULL;
	}
	skb = pfq_front_pop(cl);
	pfq_fifo_account(q, cl, -1, -qdisc_pkt_len(skb), -pfq_cb(skb)->memory);
	pfq_tree_serve_from(&q->tree, &cl->node, charge, pfq_flows_peek(cl), cl->backlog, now);
	return skb;
}

/* Let in hosts whose caps are due within the slack. Any that are left keep the timer due. */
void pfq_flows_release(struct pfq_qdisc *q, u64 now)
{
	int budget = RELEASE_BUDGET;

	while (budget-- && pfq_pool_next_due(&q->pool) <= now + q->tree.slack)
		pfq_flows_wake(q, pfq_class_of(pfq_pool_release(&q->pool)->leaf), now);
}

/* For memlimit, like pfq_fifo_evict(). */
struct sk_buff *pfq_flows_evict(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct pfq_lane *lane = pfq_fairq_fattest(cl->fairq, NULL);
	struct sk_buff *skb = lane ? pfq_lane_evict(q, cl, lane) : pfq_front_pop(cl);

	/* The turn that was announced is no longer that of the packet which takes it. */
	if (!lane && cl->head)
		pfq_cb(cl->head)->reordered = true;
	pfq_fifo_account(q, cl, -1, -qdisc_pkt_len(skb), -pfq_cb(skb)->memory);
	if (!pfq_flows_peek(cl))
		pfq_leaf_sleep(&q->tree, &cl->node);
	return skb;
}

/* Move all packets to the front, each flow's in their order. The caller empties that. */
void pfq_flows_flatten(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct pfq_lane *lane;

	while ((lane = pfq_fairq_fattest(cl->fairq, NULL))) {
		while (pfq_lane_data(lane)->head)
			pfq_front_push(cl, pfq_lane_evict(q, cl, lane), true);
		pfq_codel_forget(lane);
	}
}

/* Take a packet from another queue, whatever the limit. The class has counted it. */
void pfq_flows_adopt(struct pfq_qdisc *q, struct pfq_class *cl, struct sk_buff *skb, u64 now)
{
	struct pfq_host *host;

	pfq_fairq_refresh(&q->tree, cl->fairq);
	pfq_cb(skb)->arrival = pfq_cb(skb)->arrival ?: now;
	/* The flow dissector and conntrack expect to run as the packet path does. */
	rcu_read_lock();
	host = pfq_host_of_packet(q, cl, skb, now);
	pfq_lanes_push(q, cl, pfq_lanes_of(cl->fairq, host), skb, now);
	rcu_read_unlock();
	pfq_memory_set_level(q, cl);
	pfq_flows_wake(q, cl, now);
}
