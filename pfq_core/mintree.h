/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A tournament of timestamps in a flat array: each flow has a leaf, and each
 * node above holds the earlier of its two children. Ties go to the lower slot.
 *
 * An update takes the same path whatever the keys are, so it has no branch to
 * mispredict, and its loads do not wait for its comparisons.
 */
#ifndef PFQ_MINTREE_H
#define PFQ_MINTREE_H

#include "port.h"

struct pfq_flow;

struct pfq_mintree_node {
	u64 key;
	struct pfq_flow *flow;		/* NULL if the subtree is empty */
};

struct pfq_mintree {
	struct pfq_mintree_node *nodes;	/* 2 * leaves of them; the root is at 1 */
	u32 leaves;			/* a power of two */
};

static inline const struct pfq_mintree_node *pfq_mintree_min(const struct pfq_mintree *tree)
{
	return &tree->nodes[1];
}

/* @never is later than every live key. Keys wrap around, so no constant is. */
static inline void pfq_mintree_replay(struct pfq_mintree *tree, u32 slot, u64 key,
				      struct pfq_flow *flow, u64 never)
{
	struct pfq_mintree_node *nodes = tree->nodes;
	size_t at = tree->leaves + slot;

	for (; at > 1; at >>= 1) {
		struct pfq_mintree_node rival = nodes[at ^ 1];
		u64 rival_key = rival.flow ? rival.key : never;
		s64 lost = (s64)(rival_key - (at & 1) - key) >> 63;

		nodes[at].key = key;
		nodes[at].flow = flow;
		key ^= (key ^ rival_key) & lost;
		flow = (void *)((unsigned long)flow ^
				(((unsigned long)flow ^ (unsigned long)rival.flow) & lost));
	}
	nodes[1].key = key;
	nodes[1].flow = flow;
}

static inline void pfq_mintree_set(struct pfq_mintree *tree, u32 slot, u64 key,
				   struct pfq_flow *flow)
{
	pfq_mintree_replay(tree, slot, key, flow, key + BIT_ULL(62));
}

static inline void pfq_mintree_clear(struct pfq_mintree *tree, u32 slot)
{
	u64 never = pfq_mintree_min(tree)->key + BIT_ULL(62);

	pfq_mintree_replay(tree, slot, never, NULL, never);
}

/* @to is empty, and has at least as many leaves as @from. */
static inline void pfq_mintree_copy(struct pfq_mintree *to, const struct pfq_mintree *from)
{
	u32 source = from->leaves, target = to->leaves;

	if (!source)
		return;
	for (; source; source >>= 1, target >>= 1)
		memcpy(&to->nodes[target], &from->nodes[source], source * sizeof(*to->nodes));
	for (; target; target >>= 1)
		to->nodes[target] = from->nodes[1];
}

#endif /* PFQ_MINTREE_H */
