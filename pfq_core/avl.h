/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An intrusive AVL tree; the kernel's rbtree is not there in user space.
 *
 * The functions are inlined, so that the callbacks become direct calls. The
 * summarise callback may be NULL; otherwise it recomputes what a node knows of
 * its subtree from its children, and returns whether that changed.
 */
#ifndef PFQ_AVL_H
#define PFQ_AVL_H

#include "port.h"

struct pfq_avl_node {
	struct pfq_avl_node *child[2];
	struct pfq_avl_node *parent;
	int height;
};

struct pfq_avl {
	struct pfq_avl_node *root;
};

typedef bool (*pfq_avl_less_t)(const struct pfq_avl_node *a, const struct pfq_avl_node *b);
typedef bool (*pfq_avl_summarise_t)(struct pfq_avl_node *node);

static inline struct pfq_avl_node *pfq_avl_leftmost(struct pfq_avl_node *node)
{
	while (node && node->child[0])
		node = node->child[0];
	return node;
}

/* The node after @first, which is the leftmost of its tree. */
static inline struct pfq_avl_node *pfq_avl_second(const struct pfq_avl_node *first)
{
	return first->child[1] ? pfq_avl_leftmost(first->child[1]) : first->parent;
}

static inline int pfq_avl_height(const struct pfq_avl_node *node)
{
	return node ? node->height : 0;
}

static inline void pfq_avl_adopt(struct pfq_avl_node *parent, int side, struct pfq_avl_node *child)
{
	parent->child[side] = child;
	if (child)
		child->parent = parent;
}

static inline void pfq_avl_replace(struct pfq_avl *tree, const struct pfq_avl_node *old,
				   struct pfq_avl_node *node)
{
	struct pfq_avl_node *parent = old->parent;

	if (parent)
		parent->child[parent->child[1] == old] = node;
	else
		tree->root = node;
	if (node)
		node->parent = parent;
}

static __always_inline bool pfq_avl_update(struct pfq_avl_node *node, pfq_avl_summarise_t summarise)
{
	int height = 1 + max(pfq_avl_height(node->child[0]), pfq_avl_height(node->child[1]));
	bool changed = height != node->height;

	node->height = height;
	if (summarise)
		changed |= summarise(node);
	return changed;
}

/* Lift the child on @side above @node. */
static __always_inline struct pfq_avl_node *
pfq_avl_rotate(struct pfq_avl *tree, struct pfq_avl_node *node, int side,
	       pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node *top = node->child[side];

	pfq_avl_replace(tree, node, top);
	pfq_avl_adopt(node, side, top->child[!side]);
	pfq_avl_adopt(top, !side, node);
	pfq_avl_update(node, summarise);
	pfq_avl_update(top, summarise);
	return top;
}

/* Repair upwards from @node for as long as anything changes, and at least past @moved. */
static __always_inline void pfq_avl_retrace(struct pfq_avl *tree, struct pfq_avl_node *node,
					    const struct pfq_avl_node *moved,
					    pfq_avl_summarise_t summarise)
{
	for (; node; node = node->parent) {
		int tilt = pfq_avl_height(node->child[1]) - pfq_avl_height(node->child[0]);
		bool unfinished = moved;

		if (node == moved)
			moved = NULL;
		if (tilt < -1 || tilt > 1) {
			int side = tilt > 0;
			struct pfq_avl_node *tall = node->child[side];

			if (pfq_avl_height(tall->child[!side]) > pfq_avl_height(tall->child[side]))
				pfq_avl_rotate(tree, tall, !side, summarise);
			node = pfq_avl_rotate(tree, node, side, summarise);
		} else if (!pfq_avl_update(node, summarise) && !unfinished) {
			return;
		}
	}
}

/* Equal nodes stay in the order of their insertion. */
static __always_inline void pfq_avl_insert(struct pfq_avl *tree, struct pfq_avl_node *node,
					   pfq_avl_less_t less, pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node **link = &tree->root, *parent = NULL;

	while (*link) {
		parent = *link;
		link = &parent->child[!less(node, parent)];
	}
	*node = (struct pfq_avl_node){ .parent = parent };
	*link = node;
	pfq_avl_update(node, summarise);
	pfq_avl_retrace(tree, parent, NULL, summarise);
}

static __always_inline void pfq_avl_erase(struct pfq_avl *tree, struct pfq_avl_node *node,
					  pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node *lowest = node->parent, *heir = NULL;

	if (node->child[0] && node->child[1]) {
		heir = pfq_avl_leftmost(node->child[1]);
		lowest = heir;
		if (heir->parent != node) {
			lowest = heir->parent;
			pfq_avl_adopt(lowest, 0, heir->child[1]);
			pfq_avl_adopt(heir, 1, node->child[1]);
		}
		pfq_avl_adopt(heir, 0, node->child[0]);
		pfq_avl_replace(tree, node, heir);
	} else {
		pfq_avl_replace(tree, node, node->child[!node->child[0]]);
	}
	pfq_avl_retrace(tree, lowest, heir, summarise);
}

#endif /* PFQ_AVL_H */
