// SPDX-License-Identifier: GPL-2.0
/*
 * Burst-constrained fair queueing: WF2Q's choice, with a virtual time that
 * follows the flows that are really active.
 *
 * Virtual time (g) moves by the bytes sent over the sum of the active shares.
 * Of the flows whose start (h) has come, the one with the least finish (h')
 * sends; if there is none, virtual time moves to the least start. One balanced
 * tree, in order of start, knows the least finish of each subtree.
 *
 * Guarantee: fairness, not delay. While the active set is constant the order is
 * WF2Q's. As flows leave, virtual time overshoots by about ln N packets, and a
 * newcomer starts there, so no delay bound is free of N.
 * Cost: O(log N) for every packet, and a division.
 *
 * Ashkenazi, "Controlling Burstiness in Fair Queueing Scheduling".
 */
#include "engine.h"

/* A weight is a share in 17.47 bits, so that the most flows cannot overflow a sum. */
#define WEIGHT_SHIFT	47

struct bcfq {
	struct pfq_avl flows;
	u64 active_weight;
};

static struct bcfq *bcfq_of(struct pfq_sched *sched)
{
	return (struct bcfq *)sched->state;
}

static struct pfq_flow *flow_of(const struct pfq_avl_node *node)
{
	return container_of(node, struct pfq_flow, bcfq.entry);
}

static bool starts_first(const struct pfq_avl_node *a, const struct pfq_avl_node *b)
{
	return pfq_before(flow_of(a)->start, flow_of(b)->start);
}

struct candidate {
	struct pfq_flow *flow;
	u64 finish;
};

static void consider(struct candidate *best, struct pfq_flow *flow, u64 finish)
{
	if (pfq_before(finish, best->finish) ||
	    (finish == best->finish && flow->slot < best->flow->slot))
		*best = (struct candidate){ flow, finish };
}

static void consider_subtree(struct candidate *best, const struct pfq_avl_node *node)
{
	if (node)
		consider(best, flow_of(node)->bcfq.first, flow_of(node)->bcfq.first_finish);
}

static __always_inline bool summarise(struct pfq_avl_node *node)
{
	struct pfq_flow *flow = flow_of(node), *old = flow->bcfq.first;
	struct candidate best = { flow, flow->finish };

	consider_subtree(&best, node->child[0]);
	consider_subtree(&best, node->child[1]);
	flow->bcfq.first = best.flow;
	flow->bcfq.first_finish = best.finish;
	return best.flow != old;
}

static void bcfq_insert(struct bcfq *bcfq, struct pfq_flow *flow)
{
	pfq_flow_stamp(flow);
	pfq_avl_insert(&bcfq->flows, &flow->bcfq.entry, starts_first, summarise);
}

static void bcfq_erase(struct bcfq *bcfq, struct pfq_flow *flow)
{
	pfq_avl_erase(&bcfq->flows, &flow->bcfq.entry, summarise);
}

static void bcfq_leave(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_of(sched)->active_weight -= flow->bcfq.weight;
	pfq_flow_rest(sched, flow);
}

void pfq_bcfq_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct bcfq *bcfq = bcfq_of(sched);

	bcfq->active_weight += flow->bcfq.weight;
	pfq_flow_resume(sched, flow);
	bcfq_insert(bcfq, flow);
}

void pfq_bcfq_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_erase(bcfq_of(sched), flow);
	bcfq_leave(sched, flow);
}

struct pfq_flow *pfq_bcfq_pick(struct pfq_sched *sched)
{
	struct pfq_avl_node *node = bcfq_of(sched)->flows.root;
	struct pfq_flow *earliest = flow_of(pfq_avl_leftmost(node));
	struct candidate best = { earliest, earliest->finish };

	pfq_catch_up(sched, earliest->start);
	while (node) {
		struct pfq_flow *flow = flow_of(node);
		bool eligible = !pfq_before(sched->virtual_time, flow->start);

		if (eligible) {
			consider(&best, flow, flow->finish);
			consider_subtree(&best, node->child[0]);
		}
		node = node->child[eligible];
	}
	return best.flow;
}

void pfq_bcfq_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct bcfq *bcfq = bcfq_of(sched);

	/* The flow's weight still counts for its own last packet. */
	pfq_advance(sched, sched->virtual_time +
			   mul_u64_u64_div_u64(pfq_link_span(len), BIT_ULL(WEIGHT_SHIFT),
					       bcfq->active_weight));
	bcfq_erase(bcfq, flow);
	pfq_flow_charge(flow, len);
	if (flow->len)
		bcfq_insert(bcfq, flow);
	else
		bcfq_leave(sched, flow);
}

static void pfq_bcfq_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	u64 weight = mul_u64_u64_div_u64(BIT_ULL(WEIGHT_SHIFT), PFQ_MIN_COST, cost);

	if (flow->state == PFQ_FLOW_ACTIVE)
		bcfq_of(sched)->active_weight += weight - flow->bcfq.weight;
	flow->bcfq.weight = weight;
	pfq_flow_set_cost(sched, flow, cost);
}

const struct pfq_engine pfq_bcfq_engine = {
	.name = "bcfq",
	.state_size = sizeof(struct bcfq),
	.set_cost = pfq_bcfq_set_cost,
};
