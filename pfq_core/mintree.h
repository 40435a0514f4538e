/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two tournaments in one flat array, for the least start and the least finish.
 * Each flow has a leaf, and each node above holds the lesser of its children.
 *
 * An update takes the same path whatever the keys are, so it has no branch to
 * mispredict, and its loads do not wait for its comparisons.
 *
 * A key is a rank: one word, with a timestamp's distance from the origin above
 * the flow's slot. So ties go to the lower slot, and ranks do not wrap around.
 * The origin moves with virtual time, once an epoch (2^38 bytes), and all ranks
 * are then made anew. A timestamp is ranked exactly from an epoch before it is
 * due; one further off, to 128 bytes.
 */
#ifndef PFQ_MINTREE_H
#define PFQ_MINTREE_H

#include "port.h"

#define PFQ_EPOCH_SHIFT		46
#define PFQ_SLOT_BITS		16
#define PFQ_RANK_NEAR		BIT_ULL(47)
#define PFQ_RANK_FAR_SHIFT	15
#define PFQ_NOBODY		U64_MAX

struct pfq_flow;

struct pfq_ranks {
	u64 start;
	u64 finish;
};

struct pfq_mintree {
	struct pfq_ranks *nodes;	/* 2 * leaves of them; the root is at 1 */
	struct pfq_flow **flows;	/* by slot */
	u32 leaves;			/* a power of two; 0 if there is no tree */
};

#define PFQ_MINTREE_LEAF_SIZE	(2 * sizeof(struct pfq_ranks) + sizeof(struct pfq_flow *))

void pfq_mintree_init(struct pfq_mintree *tree, void *memory, u32 leaves);
void pfq_mintree_copy(struct pfq_mintree *to, const struct pfq_mintree *from);
void pfq_mintree_rerank(struct pfq_mintree *tree, u64 now);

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

static inline const struct pfq_ranks *pfq_mintree_min(const struct pfq_mintree *tree)
{
	return &tree->nodes[1];
}

static inline struct pfq_flow *pfq_mintree_flow(const struct pfq_mintree *tree, u64 rank)
{
	return tree->flows[(u16)rank];
}

static __always_inline void pfq_mintree_replay(struct pfq_mintree *tree, u16 slot, u64 start,
					       u64 finish, bool with_start)
{
	struct pfq_ranks *nodes = tree->nodes;
	size_t at;

	for (at = tree->leaves + slot; at > 1; at >>= 1) {
		const struct pfq_ranks *rival = &nodes[at ^ 1];

		if (with_start) {
			nodes[at].start = start;
			start = min(start, rival->start);
		}
		nodes[at].finish = finish;
		finish = min(finish, rival->finish);
	}
	nodes[1] = (struct pfq_ranks){ start, finish };
}

/* Either rank may be PFQ_NOBODY. */
static inline void pfq_mintree_set(struct pfq_mintree *tree, u16 slot, u64 start, u64 finish)
{
	pfq_mintree_replay(tree, slot, start, finish, true);
}

/* For a tree that never holds a start. */
static inline void pfq_mintree_set_finish(struct pfq_mintree *tree, u16 slot, u64 finish)
{
	pfq_mintree_replay(tree, slot, PFQ_NOBODY, finish, false);
}

#endif /* PFQ_MINTREE_H */
