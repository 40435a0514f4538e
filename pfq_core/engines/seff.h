/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Smallest eligible finish first, exactly. A flow is ranked by its start until
 * virtual time reaches that, and by its finish from then on.
 */
#ifndef PFQ_SEFF_H
#define PFQ_SEFF_H

#include "engine.h"

/* All ones unless the flow will be eligible at the next pick. */
static inline u64 pfq_seff_waits(const struct pfq_sched *sched, const struct pfq_flow *flow)
{
	return pfq_before_mask(sched->virtual_time + pfq_link_span(sched->in_service), flow->start);
}

/* Stamp the head of a flow that is not in the order, and put it there. */
static inline void pfq_seff_enter(struct pfq_sched *sched, struct pfq_flow *flow)
{
	u64 waits = pfq_seff_waits(sched, flow), timestamp;

	pfq_flow_stamp(flow);
	timestamp = pfq_select(waits, flow->start, flow->finish);
	pfq_mintree_set_one(&sched->order, flow->slot,
			    pfq_select(waits, offsetof(struct pfq_ranks, start),
				       offsetof(struct pfq_ranks, finish)),
			    pfq_rank(sched->virtual_time, timestamp, flow->slot));
}

/* The same for a flow that is. */
static inline void pfq_seff_move(struct pfq_sched *sched, struct pfq_flow *flow)
{
	u64 waits = pfq_seff_waits(sched, flow), rank;

	pfq_flow_stamp(flow);
	rank = pfq_rank(sched->virtual_time, pfq_select(waits, flow->start, flow->finish),
			flow->slot);
	pfq_mintree_set(&sched->order, flow->slot, rank | ~waits, rank | waits);
}

/* For the flow just picked, which is ranked by its finish. */
static inline void pfq_seff_retire(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	pfq_mintree_set_finish(&sched->order, flow->slot, PFQ_NOBODY);
}

static inline void pfq_seff_remove(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	pfq_mintree_set(&sched->order, flow->slot, PFQ_NOBODY, PFQ_NOBODY);
}

/* The least start of all, or virtual time if that is later. There must be a flow. */
static inline u64 pfq_seff_first_start(const struct pfq_sched *sched)
{
	const struct pfq_ranks *least = pfq_mintree_min(&sched->order);

	if (least->finish != PFQ_NOBODY)
		return sched->virtual_time;
	return pfq_later(sched->virtual_time, pfq_ranked_flow(sched, least->start)->start);
}

/* The eligible flow with the least finish, or NULL. */
static inline struct pfq_flow *pfq_seff_best(struct pfq_sched *sched)
{
	const struct pfq_ranks *least = pfq_mintree_min(&sched->order);
	u64 vtime = sched->virtual_time;

	while (least->start <= pfq_rank_due(vtime)) {
		u16 slot = least->start;
		const struct pfq_flow *flow = pfq_ranked_flow(sched, slot);

		pfq_mintree_set(&sched->order, slot, PFQ_NOBODY,
				pfq_rank(vtime, flow->finish, slot));
		if (pfq_is_large(sched))
			pfq_prefetch_ranked(sched,
					    pfq_mintree_near(&sched->order, slot, 16)->start);
	}
	return least->finish != PFQ_NOBODY ? pfq_ranked_flow(sched, least->finish) : NULL;
}

#endif /* PFQ_SEFF_H */
