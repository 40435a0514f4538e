/* SPDX-License-Identifier: GPL-2.0 */
/* Arithmetic on timestamps and costs. sched.h gives the formats. */
#ifndef PFQ_TIMESTAMP_H
#define PFQ_TIMESTAMP_H

#include "../sched.h"

#define PFQ_FRACTION_BITS	(PFQ_COST_SHIFT - PFQ_TIME_SHIFT)
#define PFQ_FRACTION_MASK	(BIT_ULL(PFQ_FRACTION_BITS) - 1)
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

#endif /* PFQ_TIMESTAMP_H */
