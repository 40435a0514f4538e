/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A user-space stand-in for the part of <linux/rbtree.h> that the core calls, so
 * that pfq-sim builds without the kernel's source.
 *
 * It keeps the same order, but is a treap, which takes far less code: each node
 * stands above those of a lesser priority, and a priority is a hash of the node's
 * address. The expected depth is logarithmic.
 */
#ifndef PFQ_RBTREE_USER_H
#define PFQ_RBTREE_USER_H

struct rb_node {
	struct rb_node *parent;
	struct rb_node *child[2];
};

struct rb_root_cached {
	struct rb_node *top;
	struct rb_node *first;
};

#define rb_entry(node, type, member)	container_of(node, type, member)
#define rb_first_cached(root)		((root)->first)

static inline u64 treap_priority(const struct rb_node *node)
{
	u64 bits = (unsigned long)node * 0x9e3779b97f4a7c15ULL;

	return (bits ^ bits >> 32) * 0x9e3779b97f4a7c15ULL;
}

static inline struct rb_node **treap_link_to(struct rb_root_cached *root, struct rb_node *node)
{
	return node->parent ? &node->parent->child[node->parent->child[1] == node] : &root->top;
}

/* Make @node the parent of its parent. */
static inline void treap_lift(struct rb_root_cached *root, struct rb_node *node)
{
	struct rb_node *parent = node->parent;
	bool side = parent->child[1] == node;

	*treap_link_to(root, parent) = node;
	node->parent = parent->parent;
	parent->child[side] = node->child[!side];
	if (parent->child[side])
		parent->child[side]->parent = parent;
	node->child[!side] = parent;
	parent->parent = node;
}

static inline struct rb_node *rb_next(const struct rb_node *node)
{
	struct rb_node *next = node->child[1];

	if (next) {
		while (next->child[0])
			next = next->child[0];
		return next;
	}
	while (node->parent && node->parent->child[1] == node)
		node = node->parent;
	return node->parent;
}

/* Equal nodes stay in the order of their insertion. */
static inline void rb_add_cached(struct rb_node *node, struct rb_root_cached *root,
				 bool (*less)(struct rb_node *, const struct rb_node *))
{
	struct rb_node **link = &root->top;

	*node = (struct rb_node){};
	while (*link) {
		node->parent = *link;
		link = &node->parent->child[!less(node, node->parent)];
	}
	*link = node;
	if (!root->first || root->first->child[0] == node)
		root->first = node;
	while (node->parent && treap_priority(node) > treap_priority(node->parent))
		treap_lift(root, node);
}

static inline void rb_erase_cached(struct rb_node *node, struct rb_root_cached *root)
{
	struct rb_node **child = node->child, *heir;

	if (root->first == node)
		root->first = rb_next(node);
	while (child[0] && child[1])
		treap_lift(root, child[treap_priority(child[1]) > treap_priority(child[0])]);
	heir = child[0] ?: child[1];
	*treap_link_to(root, node) = heir;
	if (heir)
		heir->parent = node->parent;
}

#endif /* PFQ_RBTREE_USER_H */
