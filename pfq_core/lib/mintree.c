// SPDX-License-Identifier: GPL-2.0
/* The operations on a whole tournament. */
#include "../sched.h"

void pfq_mintree_init(struct pfq_mintree *tree, void *memory, u32 leaves)
{
	tree->nodes = memory;
	tree->leaves = leaves;
	memset(tree->nodes, 0xff, 2 * leaves * sizeof(*tree->nodes));
}

/* @to is empty, and has at least as many leaves as @from. */
void pfq_mintree_copy(struct pfq_mintree *to, const struct pfq_mintree *from)
{
	u32 source = from->leaves, target = to->leaves;

	for (; source; source >>= 1, target >>= 1)
		memcpy(&to->nodes[target], &from->nodes[source], source * sizeof(*to->nodes));
	for (; target; target >>= 1)
		to->nodes[target] = from->nodes[1];
}

/* Skips empty subtrees, so that idle flows cost nothing. It recurses 16 deep at most. */
static void rerank(struct pfq_mintree *tree, const struct pfq_slot *slots, u32 at, u64 vtime)
{
	struct pfq_ranks *node = &tree->nodes[at];

	if (node->start == PFQ_NOBODY && node->finish == PFQ_NOBODY)
		return;

	if (at < tree->leaves) {
		const struct pfq_ranks *children = &tree->nodes[2 * at];

		rerank(tree, slots, 2 * at, vtime);
		rerank(tree, slots, 2 * at + 1, vtime);
		node->start = min(children[0].start, children[1].start);
		node->finish = min(children[0].finish, children[1].finish);
	} else {
		const struct pfq_flow *flow = slots[at - tree->leaves].flow;

		if (node->start != PFQ_NOBODY)
			node->start = pfq_rank(vtime, flow->start, flow->slot);
		if (node->finish != PFQ_NOBODY)
			node->finish = pfq_rank(vtime, flow->finish, flow->slot);
	}
}

void pfq_mintree_rerank(struct pfq_mintree *tree, const struct pfq_slot *slots, u64 vtime)
{
	rerank(tree, slots, 1, vtime);
}
