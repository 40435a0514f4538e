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

struct pfq_slot;

struct pfq_ranks {
	u64 start;
	u64 finish;
};

struct pfq_mintree {
	struct pfq_ranks *nodes;	/* 2 * leaves of them; the root is at 1 */
	u32 leaves;			/* a power of two, from 2; 0 if there is no tree */
};

void pfq_mintree_init(struct pfq_mintree *tree, void *memory, u32 leaves);
void pfq_mintree_copy(struct pfq_mintree *to, const struct pfq_mintree *from);
void pfq_mintree_rerank(struct pfq_mintree *tree, const struct pfq_slot *slots, u64 vtime);

static inline const struct pfq_ranks *pfq_mintree_min(const struct pfq_mintree *tree)
{
	return &tree->nodes[1];
}

/* The winners of that one of so many @parts which holds @slot: they are about so far ahead. */
static inline const struct pfq_ranks *pfq_mintree_near(const struct pfq_mintree *tree, u16 slot,
						       u32 parts)
{
	return &tree->nodes[parts + (slot * parts >> __ffs64(tree->leaves))];
}

/* Either rank may be PFQ_NOBODY. */
static inline void pfq_mintree_set(struct pfq_mintree *tree, u16 slot, u64 start, u64 finish)
{
	const size_t size = sizeof(struct pfq_ranks);
	char *nodes = (char *)tree->nodes;
	size_t at = (tree->leaves + slot) * size;	/* in bytes: it spares two shifts a level */

	do {
		struct pfq_ranks *node = (struct pfq_ranks *)(nodes + at);
		const struct pfq_ranks *rival = (struct pfq_ranks *)(nodes + (at ^ size));

		node->start = start;
		start = min(start, rival->start);
		node->finish = finish;
		finish = min(finish, rival->finish);
		at = (at >> 1) & -size;
	} while (at != size);
	tree->nodes[1] = (struct pfq_ranks){ start, finish };
}

/* Replay one tournament only: that whose rank is at @offset in a node. */
static inline void pfq_mintree_set_one(struct pfq_mintree *tree, u16 slot, size_t offset, u64 rank)
{
	const size_t size = sizeof(struct pfq_ranks);
	char *nodes = (char *)tree->nodes + offset;
	size_t at = (tree->leaves + slot) * size;

	do {
		*(u64 *)(nodes + at) = rank;
		rank = min(rank, *(u64 *)(nodes + (at ^ size)));
		at = (at >> 1) & -size;
	} while (at != size);
	*(u64 *)(nodes + size) = rank;
}

static inline void pfq_mintree_set_finish(struct pfq_mintree *tree, u16 slot, u64 finish)
{
	pfq_mintree_set_one(tree, slot, offsetof(struct pfq_ranks, finish), finish);
}

#endif /* PFQ_MINTREE_H */
