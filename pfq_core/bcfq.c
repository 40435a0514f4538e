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
 * A flow that a cap holds back has not left, so its share stays in the sum. Else
 * it would come back behind that overshoot after each packet, and lose its rate.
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

static struct pfq_bcfq_link *link_of(const struct pfq_avl_node *node)
{
	return container_of(node, struct pfq_bcfq_link, entry);
}

static struct pfq_flow *flow_of(const struct pfq_avl_node *node)
{
	return container_of(node, struct pfq_flow, bcfq.entry);
}

/* Invariant: least[side] is the least rank in the subtree on that side. */
static __always_inline void summarise(struct pfq_avl_node *node, unsigned int side)
{
	u64 least = PFQ_NOBODY;

	if (node->child[side]) {
		const struct pfq_bcfq_link *child = link_of(node->child[side]);

		least = min(child->least[0], child->least[1]);
		least = min(least, child->rank);
	}
	link_of(node)->least[side] = least;
}

static void bcfq_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct pfq_avl *flows = &bcfq_of(sched)->flows;
	struct pfq_avl_node *parent = NULL, *next;
	u64 start = flow->start, rank;
	unsigned int side = 0;

	pfq_flow_stamp(flow);
	rank = pfq_rank(sched->virtual_time, flow->finish, flow->slot);
	for (next = flows->root; next; next = parent->child[side]) {
		struct pfq_bcfq_link *link = link_of(next);

		parent = next;
		side = !pfq_before(start, link->start);
		link->least[side] = min(link->least[side], rank);
	}

	flow->bcfq.start = start;
	flow->bcfq.rank = rank;
	flow->bcfq.least[0] = PFQ_NOBODY;
	flow->bcfq.least[1] = PFQ_NOBODY;
	pfq_avl_add(flows, parent, side, &flow->bcfq.entry, summarise);
}

static void bcfq_erase(struct bcfq *bcfq, struct pfq_flow *flow)
{
	pfq_avl_erase(&bcfq->flows, &flow->bcfq.entry, summarise);
}

/* The least rank of the flows whose start has come. To the left of one, all have. */
static u64 bcfq_least_eligible(const struct pfq_avl_node *node, u64 now)
{
	u64 best = PFQ_NOBODY;

	while (node) {
		const struct pfq_bcfq_link *link = link_of(node);
		u64 waits = pfq_before_mask(now, link->start);
		u64 least = min(link->rank, link->least[0]);

		best = min(best, least | waits);
		node = node->child[waits + 1];
	}
	return best;
}

/* It recurses as deep as the tree: 23 levels at most. */
static void rerank_subtree(struct pfq_avl_node *node, u64 now)
{
	unsigned int side;

	if (!node)
		return;
	link_of(node)->rank = pfq_rank(now, flow_of(node)->finish, flow_of(node)->slot);
	for (side = 0; side < 2; side++) {
		rerank_subtree(node->child[side], now);
		summarise(node, side);
	}
}

static void pfq_bcfq_rerank(struct pfq_sched *sched, u64 now)
{
	rerank_subtree(bcfq_of(sched)->flows.root, now);
}

static void bcfq_leave(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_of(sched)->active_weight -= flow->weight;
	pfq_flow_rest(sched, flow);
}

void pfq_bcfq_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct bcfq *bcfq = bcfq_of(sched);

	bcfq->active_weight += flow->weight;
	pfq_flow_resume(sched, flow);
	bcfq_insert(sched, flow);
}

void pfq_bcfq_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_erase(bcfq_of(sched), flow);
	bcfq_leave(sched, flow);
}

void pfq_bcfq_set_held(struct pfq_sched *sched, const struct pfq_flow *flow, bool held)
{
	bcfq_of(sched)->active_weight += held ? flow->weight : -flow->weight;
}

struct pfq_flow *pfq_bcfq_pick(struct pfq_sched *sched)
{
	struct pfq_avl_node *root = bcfq_of(sched)->flows.root;
	u64 best = bcfq_least_eligible(root, sched->virtual_time);

	if (unlikely(best == PFQ_NOBODY)) {
		pfq_advance(sched, link_of(pfq_avl_leftmost(root))->start);
		best = bcfq_least_eligible(root, sched->virtual_time);
	}
	return pfq_ranked_flow(sched, best);
}

void pfq_bcfq_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct bcfq *bcfq = bcfq_of(sched);

	/* The flow's weight still counts for its own last packet. */
	pfq_advance(sched, sched->virtual_time +
			   pfq_ratio(pfq_link_span(len), WEIGHT_SHIFT, bcfq->active_weight));
	bcfq_erase(bcfq, flow);
	pfq_flow_charge(flow, len);
	if (flow->len)
		bcfq_insert(sched, flow);
	else
		bcfq_leave(sched, flow);
}

static void pfq_bcfq_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	u64 weight = mul_u64_u64_div_u64(BIT_ULL(WEIGHT_SHIFT), PFQ_MIN_COST, cost);

	if (flow->state != PFQ_FLOW_IDLE)
		bcfq_of(sched)->active_weight += weight - flow->weight;
	flow->weight = weight;
	pfq_flow_set_cost(sched, flow, cost);
}

const struct pfq_engine pfq_bcfq_engine = {
	.name = "bcfq",
	.state_size = sizeof(struct bcfq),
	.set_cost = pfq_bcfq_set_cost,
	.rerank = pfq_bcfq_rerank,
};
