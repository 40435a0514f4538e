// SPDX-License-Identifier: GPL-2.0
/*
 * Time-shift scheduling: VirtualClock with a clock that may skip forwards.
 *
 * The flow with the least timestamp (T, here finish) sends. When every flow's
 * ideal arrival time (I, here start) is ahead of the shift clock (here virtual
 * time), the clock moves up to the least of them. A newcomer thus starts level
 * with the others, and they are not punished for having used an idle link.
 *
 * Guarantee: a packet finishes within one largest packet of its deadline. A flow
 * may run ahead by one packet at the smallest share.
 * Cost: O(log N) a packet.
 *
 * The clock shifts as soon as it can, so every newcomer finds it shifted.
 * Documentation/papers.rst lists the departures from the paper's listing.
 *
 * Cobb, Gouda and El-Nahas, "Time-Shift Scheduling: Fair Scheduling of Flows in
 * High-Speed Networks", IEEE/ACM Transactions on Networking, 1998.
 */
#include "engine.h"

static void timeshift_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	u64 vtime = sched->virtual_time;

	pfq_flow_stamp(flow);
	pfq_mintree_set(&sched->order, flow->slot, pfq_rank(vtime, flow->start, flow->slot),
			pfq_rank(vtime, flow->finish, flow->slot));
}

/* Invariant: the clock is not behind the least start. */
static void timeshift_shift(struct pfq_sched *sched)
{
	const struct pfq_ranks *least = pfq_mintree_min(&sched->order);

	if (!sched->active)
		return;
	/* Only a near rank is exact; the shift brings a far one near. */
	if (unlikely(least->start >> PFQ_SLOT_BITS >= PFQ_RANK_NEAR))
		pfq_advance(sched, pfq_rank_time(sched->virtual_time, least->start));
	pfq_catch_up(sched, pfq_rank_time(sched->virtual_time, least->start));
}

void pfq_timeshift_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	timeshift_insert(sched, flow);
}

void pfq_timeshift_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_mintree_set(&sched->order, flow->slot, PFQ_NOBODY, PFQ_NOBODY);
	pfq_flow_rest(sched, flow);
	timeshift_shift(sched);
}

struct pfq_flow *pfq_timeshift_pick(struct pfq_sched *sched)
{
	return pfq_ranked_flow(sched, pfq_mintree_min(&sched->order)->finish);
}

void pfq_timeshift_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	pfq_advance(sched, sched->virtual_time + pfq_link_span(len));
	pfq_flow_charge(flow, len);
	if (flow->len) {
		timeshift_insert(sched, flow);
		timeshift_shift(sched);
	} else {
		pfq_timeshift_remove(sched, flow);
	}
	pfq_prefetch_rival(sched, flow);
}

static struct pfq_bound pfq_timeshift_bound(const struct pfq_params *params, u64 cost,
					    const struct pfq_peers *peers)
{
	return (struct pfq_bound){
		.late = params->max_len,
		.lead = pfq_span_bytes(peers->max_cost, params->max_len),
	};
}

const struct pfq_engine pfq_timeshift_engine = {
	.name = "timeshift",
	.sorts = true,
	.has_trains = true,
	.set_cost = pfq_flow_set_cost,
	.bound = pfq_timeshift_bound,
};
