/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A rank is a timestamp and a flow in one word, so that sorting flows takes one
 * plain comparison and no look at the flows themselves.
 *
 *	 63   62                                     16 15           0
 *	+---+-----------------------------------------+--------------+
 *	|far|   distance of the timestamp from origin |     slot     |
 *	+---+-----------------------------------------+--------------+
 *
 * The slot names the flow, and breaks ties. That leaves 48 bits for a timestamp
 * of 64 that wraps around, so a rank holds its distance from an origin near the
 * present. Virtual time is cut into epochs of 2^46 units (2^38 bytes):
 *
 *	origin   this epoch begins    it ends                  origin + 2^47
 *	  |-- 1/4 --|------- 1 ---------|-------- 3/4 --------------|
 *	  lagging     virtual time is    timestamps that are          far ones
 *	  flows       in here            not yet due
 *
 * Up to 2^47 the distance is exact. Beyond that the top bit is set, and the rest
 * counts in steps of 2^15 units (128 bytes), which reaches 2^62: further than any
 * live timestamp. The rounding does no harm. When virtual time enters a new epoch
 * the origin moves and pfq_enter_epoch() makes all ranks anew, so every timestamp
 * is ranked exactly long before it is due.
 */
#ifndef PFQ_RANK_H
#define PFQ_RANK_H

#include "port.h"

#define PFQ_EPOCH_SHIFT		46
#define PFQ_SLOT_BITS		16
#define PFQ_RANK_NEAR		BIT_ULL(47)
#define PFQ_RANK_FAR_SHIFT	15
/* Greater than any rank, so that it never wins. */
#define PFQ_NOBODY		U64_MAX

static inline u64 pfq_rank_origin(u64 virtual_time)
{
	return (virtual_time & -BIT_ULL(PFQ_EPOCH_SHIFT)) - BIT_ULL(PFQ_EPOCH_SHIFT - 2);
}

/* A timestamp from before the origin counts as the origin. */
static inline u64 pfq_rank(u64 virtual_time, u64 timestamp, u16 slot)
{
	u64 distance = timestamp - pfq_rank_origin(virtual_time);

	if (unlikely(distance >= PFQ_RANK_NEAR))
		distance = (s64)distance < 0 ? 0 :
			   PFQ_RANK_NEAR + ((distance - PFQ_RANK_NEAR) >> PFQ_RANK_FAR_SHIFT);
	return distance << PFQ_SLOT_BITS | slot;
}

/* The timestamp of a rank; a little early if it is far off. */
static inline u64 pfq_rank_time(u64 virtual_time, u64 rank)
{
	u64 distance = rank >> PFQ_SLOT_BITS;

	if (unlikely(distance >= PFQ_RANK_NEAR))
		distance = PFQ_RANK_NEAR + ((distance - PFQ_RANK_NEAR) << PFQ_RANK_FAR_SHIFT);
	return pfq_rank_origin(virtual_time) + distance;
}

/* The greatest rank whose timestamp has come: that of virtual time, in the last slot. */
static inline u64 pfq_rank_due(u64 virtual_time)
{
	return (virtual_time - pfq_rank_origin(virtual_time)) << PFQ_SLOT_BITS |
	       (BIT_ULL(PFQ_SLOT_BITS) - 1);
}

#endif /* PFQ_RANK_H */
