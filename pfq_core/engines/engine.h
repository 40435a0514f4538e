/* SPDX-License-Identifier: GPL-2.0 */
/* What the engines share: how virtual time moves, and how a flow comes and goes. */
#ifndef PFQ_ENGINE_H
#define PFQ_ENGINE_H

#include "prefetch.h"
#include "timestamp.h"

/*
 * An idle flow keeps its last finish, and may stay idle until that has wrapped
 * around and seems to lie ahead. So it also keeps the era, of 2^61 units, in which it left.
 */
#define PFQ_ERA_SHIFT		61

static inline struct pfq_flow *pfq_ranked_flow(const struct pfq_sched *sched, u64 rank)
{
	return sched->by_slot[(u16)rank].flow;
}

void pfq_enter_epoch(struct pfq_sched *sched, u64 time);

/* Every move of virtual time, always forwards, goes through here. */
static inline void pfq_advance(struct pfq_sched *sched, u64 time)
{
	if (unlikely((sched->virtual_time ^ time) >> PFQ_EPOCH_SHIFT))
		pfq_enter_epoch(sched, time);
	sched->virtual_time = time;
}

static inline void pfq_catch_up(struct pfq_sched *sched, u64 time)
{
	pfq_advance(sched, pfq_later(sched->virtual_time, time));
}

/*
 * The WF2Q+ engines count a packet at the next pick. A flow that arrives while
 * it is on the wire thus starts where it began, as their bounds require.
 */
static inline void pfq_begin_service(struct pfq_sched *sched, u32 len)
{
	if (sched->in_train)
		sched->train_bytes += len;
	else
		sched->in_service = len;
}

static inline void pfq_end_service(struct pfq_sched *sched)
{
	pfq_advance(sched, sched->virtual_time + pfq_link_span(sched->in_service));
	sched->in_service = 0;
}

/*
 * A returning flow starts at virtual time or at its last finish, whichever is
 * later. A finish from two eras ago has passed, however it compares.
 */
static inline void pfq_flow_resume(const struct pfq_sched *sched, struct pfq_flow *flow)
{
	u64 vtime = sched->virtual_time;
	u64 last = sched->era - flow->era > 1 ? vtime : flow->start;

	if (likely(!flow->keeps_start))
		flow->start = pfq_later(last, vtime);
}

/*
 * Virtual time stands still on an idle link. So when the last flow leaves it
 * skips past every finish: else a flow would pay later for having been alone.
 * The last packet may be long gone by the next pick, so only as much of it as
 * the bounds allow for is still counted then.
 */
static inline void pfq_flow_rest(struct pfq_sched *sched, struct pfq_flow *flow)
{
	flow->era = sched->era;
	sched->last_finish = pfq_later(sched->last_finish, flow->start);
	if (!sched->active) {
		pfq_catch_up(sched, sched->last_finish);
		sched->in_service = min(sched->in_service, sched->params.max_len);
	}
}

void pfq_flow_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost);

#endif /* PFQ_ENGINE_H */
