/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Smallest eligible finish first, exactly. A flow is ranked by its start until
 * virtual time reaches that, and by its finish from then on.
 */
#ifndef PFQ_SEFF_H
#define PFQ_SEFF_H

#include "engine.h"

/* Enter a flow, or move it. It is eligible if it will be at the next pick. */
static inline void pfq_seff_set(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	u64 vtime = sched->virtual_time;
	u64 waits = pfq_before_mask(vtime + pfq_link_span(sched->in_service), flow->start);

	pfq_mintree_set(&sched->order, flow->slot,
			pfq_rank(vtime, flow->start, flow->slot) | ~waits,
			pfq_rank(vtime, flow->finish, flow->slot) | waits);
}

/* The same, for a head that has yet to be stamped. */
static inline void pfq_seff_enter(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_stamp(flow);
	pfq_seff_set(sched, flow);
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
			pfq_prefetch_ranked(sched, pfq_mintree_near(&sched->order, slot, 16)->start);
	}
	return least->finish != PFQ_NOBODY ? pfq_ranked_flow(sched, least->finish) : NULL;
}

#endif /* PFQ_SEFF_H */
