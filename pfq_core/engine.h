/* SPDX-License-Identifier: GPL-2.0 */
/* Timestamp arithmetic that the engines share. sched.h gives the formats. */
#ifndef PFQ_ENGINE_H
#define PFQ_ENGINE_H

#include "sched.h"

#define PFQ_FRACTION_BITS	(PFQ_COST_SHIFT - PFQ_TIME_SHIFT)
#define PFQ_FRACTION_MASK	(BIT_ULL(PFQ_FRACTION_BITS) - 1)
#define PFQ_ERA_SHIFT		61
#define PFQ_PAST		BIT_ULL(61)	/* no live timestamp is this far back */

static inline bool pfq_before(u64 a, u64 b)
{
	return (s64)(a - b) < 0;
}

/*
 * Which of two timestamps comes first is as good as random, and a mispredicted
 * branch costs as much as a whole pick. A mask leaves the compiler no branch.
 */
static inline u64 pfq_before_mask(u64 a, u64 b)
{
	return (s64)(a - b) >> 63;
}

static inline u64 pfq_select(u64 mask, u64 if_set, u64 if_clear)
{
	return if_clear ^ ((if_set ^ if_clear) & mask);
}

static inline u64 pfq_earlier(u64 a, u64 b)
{
	return b + min_t(s64, a - b, 0);
}

static inline u64 pfq_later(u64 a, u64 b)
{
	return b + max_t(s64, a - b, 0);
}

/* The virtual time that the whole link takes for @len bytes. */
static inline u64 pfq_link_span(u64 len)
{
	return len << PFQ_TIME_SHIFT;
}

/* The virtual time that a flow of this @cost takes for @len bytes. */
static inline u64 pfq_span(u64 cost, u32 len)
{
	return len * (cost >> PFQ_FRACTION_BITS) +
	       (len * (cost & PFQ_FRACTION_MASK) >> PFQ_FRACTION_BITS);
}

/*
 * @value * 2^@shift / @divisor, too large by one part in 2^24 at most. Outside x86,
 * mul_u64_u64_div_u64() goes bit by bit, so it is kept for the extremes.
 */
static inline u64 pfq_ratio(u64 value, int shift, u64 divisor)
{
	int excess = max(fls64(value) + shift - 64, 0);

	if (unlikely(excess && divisor >> excess < BIT_ULL(24)))
		return mul_u64_u64_div_u64(value, BIT_ULL(shift), divisor);
	return div64_u64(value << (shift - excess), divisor >> excess);
}

/* The same, rounded up: a carried fraction can make it one longer. */
static inline u64 pfq_longest_span(u64 cost, u32 len)
{
	return pfq_span(cost, len) + ((len * cost & PFQ_FRACTION_MASK) > 0);
}

/* A span in whole bytes of the link, rounded up, for the bounds. */
static inline u64 pfq_bytes(u64 span)
{
	return (span + pfq_link_span(1) - 1) >> PFQ_TIME_SHIFT;
}

static inline u64 pfq_span_bytes(u64 cost, u32 len)
{
	return pfq_bytes(pfq_span(cost, len));
}

/* Where the flow's start would be after @len bytes. */
static inline u64 pfq_flow_after(const struct pfq_flow *flow, u32 len)
{
	u64 low = len * (flow->cost & PFQ_FRACTION_MASK) + flow->fraction;

	return flow->start + len * (flow->cost >> PFQ_FRACTION_BITS) + (low >> PFQ_FRACTION_BITS);
}

static inline void pfq_flow_charge(struct pfq_flow *flow, u32 len)
{
	flow->start = pfq_flow_after(flow, len);
	flow->fraction = (flow->fraction + len * (u32)flow->cost) & PFQ_FRACTION_MASK;
}

static inline void pfq_flow_stamp(struct pfq_flow *flow)
{
	flow->finish = pfq_flow_after(flow, flow->len);
}

static inline struct pfq_flow *pfq_ranked_flow(const struct pfq_sched *sched, u64 rank)
{
	return sched->by_slot[(u16)rank].flow;
}

/*
 * With many flows a packet's time goes on a chain of cache misses: the flow, its
 * owner's queue (just before it), the packet. Engines start these a few picks early.
 * The helpers must be inlined: gcc drops a call to a function that only prefetches.
 */
static inline bool pfq_is_large(const struct pfq_sched *sched)
{
	return sched->capacity > 256;
}

/* @base may be NULL or stale, so the sum is not pointer arithmetic. */
static __always_inline void pfq_prefetch(const void *base, long offset)
{
	prefetch((const void *)((unsigned long)base + offset));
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
	pfq_prefetch_hint(slot);
}

/* After @flow was served from the tournament. */
static __always_inline void pfq_prefetch_rival(const struct pfq_sched *sched,
					       const struct pfq_flow *flow)
{
	if (pfq_is_large(sched))
		pfq_prefetch_ranked(sched, pfq_mintree_near(&sched->order, flow->slot)->finish);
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
	u64 now = sched->virtual_time;
	u64 last = sched->era - flow->era > 1 ? now : flow->start;

	if (likely(!flow->keeps_start))
		flow->start = pfq_later(last, now);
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
