/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Smallest eligible finish first, exactly. A flow waits in by_start until
 * virtual time reaches its start, and then competes in by_finish.
 */
#ifndef PFQ_SEFF_H
#define PFQ_SEFF_H

#include "engine.h"

enum {
	PFQ_SEFF_ELIGIBLE = 254,
	PFQ_SEFF_WAITING,
};

/* By the next pick, that is. */
static inline bool pfq_seff_is_eligible(const struct pfq_sched *sched, const struct pfq_flow *flow)
{
	return !pfq_before(sched->virtual_time + pfq_link_span(sched->in_service), flow->start);
}

static inline void pfq_seff_compete(struct pfq_sched *sched, struct pfq_flow *flow)
{
	flow->place = PFQ_SEFF_ELIGIBLE;
	pfq_mintree_set(&sched->by_finish, flow->slot, flow->finish, flow);
}

static inline void pfq_seff_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	if (pfq_seff_is_eligible(sched, flow)) {
		pfq_seff_compete(sched, flow);
	} else {
		flow->place = PFQ_SEFF_WAITING;
		pfq_mintree_set(&sched->by_start, flow->slot, flow->start, flow);
	}
}

static inline void pfq_seff_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_mintree_clear(flow->place == PFQ_SEFF_ELIGIBLE ? &sched->by_finish : &sched->by_start,
			  flow->slot);
}

/* The least start of all, or virtual time if that is later. There must be a flow. */
static inline u64 pfq_seff_first_start(const struct pfq_sched *sched)
{
	if (pfq_mintree_min(&sched->by_finish)->flow)
		return sched->virtual_time;
	return pfq_later(sched->virtual_time, pfq_mintree_min(&sched->by_start)->key);
}

/* The eligible flow with the least finish, or NULL. */
static inline struct pfq_flow *pfq_seff_best(struct pfq_sched *sched)
{
	const struct pfq_mintree_node *next = pfq_mintree_min(&sched->by_start);

	while (next->flow && !pfq_before(sched->virtual_time, next->key)) {
		struct pfq_flow *flow = next->flow;

		pfq_mintree_clear(&sched->by_start, flow->slot);
		pfq_seff_compete(sched, flow);
	}
	return pfq_mintree_min(&sched->by_finish)->flow;
}

#endif /* PFQ_SEFF_H */
