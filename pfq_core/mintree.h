/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two tournaments in one flat array, for the least ranks of start and of finish.
 * Each flow has a leaf, and each node above holds the lesser of its children.
 *
 * An update takes the same path whatever the keys are, so it has no branch to
 * mispredict, and its loads do not wait for its comparisons.
 */
#ifndef PFQ_MINTREE_H
#define PFQ_MINTREE_H

#include "rank.h"

struct pfq_flow;

struct pfq_ranks {
	u64 start;
	u64 finish;
};

struct pfq_mintree {
	struct pfq_ranks *nodes;	/* 2 * leaves of them; the root is at 1 */
	u32 leaves;			/* a power of two; 0 if there is no tree */
};

void pfq_mintree_init(struct pfq_mintree *tree, void *memory, u32 leaves);
void pfq_mintree_copy(struct pfq_mintree *to, const struct pfq_mintree *from);
void pfq_mintree_rerank(struct pfq_mintree *tree, struct pfq_flow *const *flows, u64 now);

static inline const struct pfq_ranks *pfq_mintree_min(const struct pfq_mintree *tree)
{
	return &tree->nodes[1];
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
