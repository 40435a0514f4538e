/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A rank is a sort key of one word: a timestamp's distance from the origin,
 * above the flow's slot. Ranks do not wrap around, ties go to the lower slot,
 * and the least of two is one comparison.
 *
 * The origin moves with virtual time (now), once an epoch (2^38 bytes), and all
 * ranks are then made anew. A timestamp is ranked exactly from most of an epoch
 * before it is due; one further off, to 128 bytes.
 */
#ifndef PFQ_RANK_H
#define PFQ_RANK_H

#include "port.h"

#define PFQ_EPOCH_SHIFT		46
#define PFQ_SLOT_BITS		16
#define PFQ_RANK_NEAR		BIT_ULL(47)
#define PFQ_RANK_FAR_SHIFT	15
#define PFQ_NOBODY		U64_MAX

/* A quarter of an epoch early, for flows that lag. */
static inline u64 pfq_rank_origin(u64 now)
{
	return (now & -BIT_ULL(PFQ_EPOCH_SHIFT)) - BIT_ULL(PFQ_EPOCH_SHIFT - 2);
}

static inline u64 pfq_rank(u64 now, u64 time, u16 slot)
{
	u64 distance = time - pfq_rank_origin(now);

	if (unlikely(distance >= PFQ_RANK_NEAR))
		distance = (s64)distance < 0 ? 0 :
			   PFQ_RANK_NEAR + ((distance - PFQ_RANK_NEAR) >> PFQ_RANK_FAR_SHIFT);
	return distance << PFQ_SLOT_BITS | slot;
}

/* The timestamp of a rank; a little early if it is far off. */
static inline u64 pfq_rank_time(u64 now, u64 rank)
{
	u64 distance = rank >> PFQ_SLOT_BITS;

	if (unlikely(distance >= PFQ_RANK_NEAR))
		distance = PFQ_RANK_NEAR + ((distance - PFQ_RANK_NEAR) << PFQ_RANK_FAR_SHIFT);
	return pfq_rank_origin(now) + distance;
}

/* The greatest rank of a timestamp that has come. */
static inline u64 pfq_rank_due(u64 now)
{
	return (now - pfq_rank_origin(now)) << PFQ_SLOT_BITS | (BIT_ULL(PFQ_SLOT_BITS) - 1);
}

#endif /* PFQ_RANK_H */
