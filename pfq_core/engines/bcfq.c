// SPDX-License-Identifier: GPL-2.0
/*
 * Burst-constrained fair queueing: WF2Q's choice, with a virtual time that
 * follows the flows that are really active.
 *
 * Virtual time (g) moves by the bytes sent over the sum of the active shares.
 * Of the flows whose start (h) has come, the one with the least finish (h')
 * sends; if there is none, virtual time moves to the least start. The thesis keeps
 * the flows in a search tree; WF2Q+'s tournament gives the same order for less.
 *
 * Guarantee: fairness, not delay. While the active set is constant the order is
 * WF2Q's. As flows leave, virtual time overshoots by about ln N packets, and a
 * newcomer starts there, so no delay bound is free of N.
 * Cost: O(log N) a packet, amortised, and a division.
 *
 * A flow that a cap holds back has not left, so its share stays in the sum. Else
 * it would come back behind that overshoot after each packet, and lose its rate.
 *
 * Ashkenazi, "Controlling Burstiness in Fair Queueing Scheduling",
 * M.Sc. thesis, Tel-Aviv University, 2004.
 */
#include "seff.h"

/* A weight is a share in 17.47 bits, so that the most flows cannot overflow a sum. */
#define WEIGHT_SHIFT	47

struct bcfq {
	u64 active_weight;
};

static struct bcfq *bcfq_of(struct pfq_sched *sched)
{
	return (struct bcfq *)sched->state;
}

void pfq_bcfq_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_of(sched)->active_weight += flow->weight;
	pfq_flow_resume(sched, flow);
	pfq_seff_enter(sched, flow);
}

void pfq_bcfq_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	bcfq_of(sched)->active_weight -= flow->weight;
	pfq_seff_remove(sched, flow);
	pfq_flow_rest(sched, flow);
}

void pfq_bcfq_set_held(struct pfq_sched *sched, const struct pfq_flow *flow, bool held)
{
	bcfq_of(sched)->active_weight += held ? flow->weight : -flow->weight;
}

struct pfq_flow *pfq_bcfq_pick(struct pfq_sched *sched)
{
	pfq_advance(sched, pfq_seff_first_start(sched));
	return pfq_seff_best(sched);
}

void pfq_bcfq_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct bcfq *bcfq = bcfq_of(sched);

	/* The flow's weight still counts for its own last packet. */
	pfq_advance(sched, sched->virtual_time +
			   pfq_ratio(pfq_link_span(len), WEIGHT_SHIFT, bcfq->active_weight));
	pfq_flow_charge(flow, len);
	if (flow->len)
		pfq_seff_move(sched, flow);
	else
		pfq_bcfq_remove(sched, flow);
	pfq_prefetch_rival(sched, flow);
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
	.sorts = true,
	.has_trains = true,
	.set_cost = pfq_bcfq_set_cost,
};
