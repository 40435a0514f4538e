/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An intrusive AVL tree; the kernel's rbtree is not there in user space.
 *
 * The functions are inlined, so that the callbacks become direct calls. In an
 * augmented tree each node keeps a summary of each of its two subtrees, and the
 * summarise callback makes one anew from that child. It is NULL in a plain tree.
 */
#ifndef PFQ_AVL_H
#define PFQ_AVL_H

#include "port.h"

struct pfq_avl_node {
	struct pfq_avl_node *child[2];
	struct pfq_avl_node *parent;
	int tilt;		/* the height of child[1] less that of child[0]: -1 to 1 */
	unsigned int side;	/* which child of its parent it is */
};

struct pfq_avl {
	struct pfq_avl_node *root;
};

typedef bool (*pfq_avl_less_t)(const struct pfq_avl_node *a, const struct pfq_avl_node *b);
typedef void (*pfq_avl_summarise_t)(struct pfq_avl_node *node, unsigned int side);

static inline struct pfq_avl_node *pfq_avl_leftmost(struct pfq_avl_node *node)
{
	while (node && node->child[0])
		node = node->child[0];
	return node;
}

/* The node after @first, which is the leftmost of its tree. */
static inline struct pfq_avl_node *pfq_avl_second(const struct pfq_avl_node *first)
{
	return first->child[1] ?: first->parent;
}

/* A NULL @parent makes @node the root. */
static inline void pfq_avl_link(struct pfq_avl *tree, struct pfq_avl_node *parent,
				unsigned int side, struct pfq_avl_node *node)
{
	*(parent ? &parent->child[side] : &tree->root) = node;
	if (node) {
		node->parent = parent;
		node->side = side;
	}
}

static inline int pfq_avl_sign(unsigned int side)
{
	return 2 * side - 1;
}

/* Lift the child on @side above @node. */
static __always_inline struct pfq_avl_node *
pfq_avl_rotate(struct pfq_avl *tree, struct pfq_avl_node *node, unsigned int side,
	       pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node *top = node->child[side];
	int sign = pfq_avl_sign(side);

	pfq_avl_link(tree, node->parent, node->side, top);
	pfq_avl_link(tree, node, side, top->child[!side]);
	pfq_avl_link(tree, top, !side, node);
	node->tilt -= sign * (1 + max(sign * top->tilt, 0));
	top->tilt -= sign * (1 - min(sign * node->tilt, 0));
	if (summarise) {
		summarise(node, side);
		summarise(top, !side);
	}
	return top;
}

/* For a node that tilts by two. Returns the node in its place. */
static __always_inline struct pfq_avl_node *
pfq_avl_rebalance(struct pfq_avl *tree, struct pfq_avl_node *node, pfq_avl_summarise_t summarise)
{
	unsigned int side = node->tilt > 0;

	if (node->child[side]->tilt * node->tilt < 0)
		pfq_avl_rotate(tree, node->child[side], !side, summarise);
	return pfq_avl_rotate(tree, node, side, summarise);
}

/* Add a leaf where a search ended. The summaries above must already include it. */
static __always_inline void pfq_avl_add(struct pfq_avl *tree, struct pfq_avl_node *parent,
					unsigned int side, struct pfq_avl_node *node,
					pfq_avl_summarise_t summarise)
{
	*node = (struct pfq_avl_node){};
	pfq_avl_link(tree, parent, side, node);

	for (; parent && !parent->tilt; side = parent->side, parent = parent->parent)
		parent->tilt = pfq_avl_sign(side);
	if (!parent)
		return;
	parent->tilt += pfq_avl_sign(side);
	if (parent->tilt)
		pfq_avl_rebalance(tree, parent, summarise);
}

/* For a plain tree. Equal nodes stay in the order of their insertion. */
static __always_inline void pfq_avl_insert(struct pfq_avl *tree, struct pfq_avl_node *node,
					   pfq_avl_less_t less)
{
	struct pfq_avl_node *parent = NULL, *next;
	unsigned int side = 0;

	for (next = tree->root; next; next = parent->child[side]) {
		parent = next;
		side = !less(node, parent);
	}
	pfq_avl_add(tree, parent, side, node, NULL);
}

/* The subtree on @side of @node has lost a node and a level. */
static __always_inline void pfq_avl_shrunk(struct pfq_avl *tree, struct pfq_avl_node *node,
					   unsigned int side, pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node *above = node;
	unsigned int from = side;

	for (; summarise && above; from = above->side, above = above->parent)
		summarise(above, from);

	for (; node; side = node->side, node = node->parent) {
		node->tilt -= pfq_avl_sign(side);
		if (node->tilt * node->tilt > 1)
			node = pfq_avl_rebalance(tree, node, summarise);
		if (node->tilt)
			return;
	}
}

static __always_inline void pfq_avl_erase(struct pfq_avl *tree, struct pfq_avl_node *node,
					  pfq_avl_summarise_t summarise)
{
	struct pfq_avl_node *gone = node, *parent;
	unsigned int side;

	/* A node with two children gives its place to the next, which has one at most. */
	if (node->child[0] && node->child[1])
		gone = pfq_avl_leftmost(node->child[1]);
	parent = gone->parent;
	side = gone->side;
	pfq_avl_link(tree, parent, side, gone->child[!gone->child[0]]);

	if (gone != node) {
		pfq_avl_link(tree, node->parent, node->side, gone);
		pfq_avl_link(tree, gone, 0, node->child[0]);
		pfq_avl_link(tree, gone, 1, node->child[1]);
		gone->tilt = node->tilt;
		if (summarise)
			summarise(gone, 0);
		if (parent == node)
			parent = gone;
	}
	pfq_avl_shrunk(tree, parent, side, summarise);
}

#endif /* PFQ_AVL_H */
