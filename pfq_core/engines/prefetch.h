/* SPDX-License-Identifier: GPL-2.0 */
/*
 * With many flows a packet's time goes on a chain of cache misses: the flow, its
 * owner's queue (just before it), the packet. Engines start these a few picks early.
 * The helpers must be inlined: gcc drops a call to a function that only prefetches.
 */
#ifndef PFQ_PREFETCH_H
#define PFQ_PREFETCH_H

#include "../sched.h"

/* More flows than this do not stay in the cache. */
#define PFQ_CACHED_FLOWS	256
/* The least that pfq_mintree_near() needs. */
#define PFQ_PREFETCH_MIN_FLOWS	32

static inline bool pfq_is_large(const struct pfq_sched *sched)
{
	return sched->prefetches;
}

static __always_inline void pfq_prefetch_flow(const struct pfq_flow *flow)
{
	pfq_prefetch(flow, -1);
	pfq_prefetch(flow, 0);
}

static __always_inline void pfq_prefetch_hint(const struct pfq_slot *slot)
{
	pfq_prefetch(slot->hint, 0);
	pfq_prefetch(slot->hint, PFQ_HINT_BYTES / 4);
	pfq_prefetch(slot->hint, PFQ_HINT_BYTES / 2);
	pfq_prefetch(slot->hint, PFQ_HINT_BYTES / 4 * 3);
}

/* Any rank will do, even nobody's. */
static __always_inline void pfq_prefetch_ranked(const struct pfq_sched *sched, u64 rank)
{
	const struct pfq_slot *slot = &sched->by_slot[rank & (sched->capacity - 1)];

	pfq_prefetch_flow(slot->flow);
	pfq_prefetch(slot->flow, -SMP_CACHE_BYTES - 1);
	pfq_prefetch(slot->flow, SMP_CACHE_BYTES);
	pfq_prefetch_hint(slot);
}

/* After @flow was served from the tournament. */
static __always_inline void pfq_prefetch_rival(const struct pfq_sched *sched,
					       const struct pfq_flow *flow)
{
	if (pfq_is_large(sched))
		pfq_prefetch_ranked(sched, pfq_mintree_near(&sched->order, flow->slot, 16)->finish);
}

/* Before @flow leaves the front of a ring. The next flow was fetched the last time. */
static __always_inline void pfq_prefetch_ring(const struct pfq_sched *sched,
					      const struct pfq_flow *flow)
{
	if (pfq_is_large(sched)) {
		pfq_prefetch_flow(flow->ring.next->ring.next);
		pfq_prefetch_hint(&sched->by_slot[flow->ring.next->slot]);
	}
}

#endif /* PFQ_PREFETCH_H */
