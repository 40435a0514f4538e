// SPDX-License-Identifier: GPL-2.0
/*
 * WF2Q+: of the flows whose start has come, send the one that finishes first.
 *
 * Virtual time (V) moves with the bytes sent, and never trails the least start
 * (S) of the active flows. A head's finish (F) is its start plus its length
 * over the flow's share, and is the next head's start.
 *
 * Guarantee: a packet finishes within one largest packet of its deadline, and
 * no flow runs more than one of its own packets ahead.
 * Cost: O(log N) a packet, amortised: many starts may come at once.
 *
 * The paper has no rule for an idle link; see pfq_flow_rest().
 *
 * Stephens, Bennett and Zhang, "Implementing Scheduling Algorithms in
 * High-Speed Networks", IEEE JSAC, 1999, section 2.
 */
#include "seff.h"

/* On a link that is not congested, most flows come and go alone. Those are never sorted. */
void pfq_wf2q_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	if (sched->active == 1) {
		sched->lone = flow;
		return;
	}
	if (sched->lone) {
		pfq_seff_enter(sched, sched->lone);
		sched->lone = NULL;
	}
	pfq_seff_enter(sched, flow);
}

void pfq_wf2q_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	if (sched->lone)
		sched->lone = NULL;
	else
		pfq_seff_remove(sched, flow);
	pfq_flow_rest(sched, flow);
}

struct pfq_flow *pfq_wf2q_pick(struct pfq_sched *sched)
{
	pfq_end_service(sched);
	if (sched->lone) {
		pfq_catch_up(sched, sched->lone->start);
		return sched->lone;
	}
	pfq_advance(sched, pfq_seff_first_start(sched));
	return pfq_seff_best(sched);
}

void pfq_wf2q_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	pfq_begin_service(sched, len);
	pfq_flow_charge(flow, len);
	if (flow->len) {
		if (!sched->lone)
			pfq_seff_move(sched, flow);
	} else {
		if (!sched->lone)
			pfq_seff_retire(sched, flow);
		sched->lone = NULL;
		pfq_flow_rest(sched, flow);
	}
	pfq_prefetch_rival(sched, flow);
}

static struct pfq_bound pfq_wf2q_bound(const struct pfq_params *params, u64 cost,
				       const struct pfq_peers *peers)
{
	return (struct pfq_bound){ .late = params->max_len };
}

const struct pfq_engine pfq_wf2q_engine = {
	.name = "wf2q+",
	.sorts = true,
	.has_trains = true,
	.can_regulate = true,
	.set_cost = pfq_flow_set_cost,
	.bound = pfq_wf2q_bound,
};
