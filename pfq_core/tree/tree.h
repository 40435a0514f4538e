/* SPDX-License-Identifier: GPL-2.0 */
/* The inline half of pfq.h: a flat tree without caps goes straight to its engine. */
#ifndef PFQ_TREE_H
#define PFQ_TREE_H

void pfq_tree_wake_path(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now);
void pfq_tree_serve_path(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len,
			 u64 now);
struct pfq_node *pfq_tree_pick_path(struct pfq_tree *tree, u64 now);
struct pfq_node *pfq_batch_next(struct pfq_tree *tree, u64 now);
void pfq_turn_end(struct pfq_tree *tree, u32 next_len);

/**
 * pfq_tree_is_timed() - whether the packet path reads its @now arguments
 * @tree: the tree
 *
 * Return: true if there is a cap, a delay or an audit.
 */
static inline bool pfq_tree_is_timed(const struct pfq_tree *tree)
{
	return tree->timed;
}

/**
 * pfq_tree_is_ready() - whether a pick has work to do
 * @tree: the tree
 *
 * Return: true if a leaf is awake and no cap holds it back.
 */
static inline bool pfq_tree_is_ready(const struct pfq_tree *tree)
{
	return tree->root.sched->active || rb_first_cached(&tree->deadlines);
}

/**
 * pfq_leaf_is_awake() - whether the tree believes that a leaf has a packet
 * @leaf: the leaf
 *
 * Return: true from pfq_leaf_wake() until the leaf sleeps.
 */
static inline bool pfq_leaf_is_awake(const struct pfq_node *leaf)
{
	if (unlikely(leaf->flow.urgent))
		return leaf->urgency->head;
	return leaf->flow.state != PFQ_FLOW_IDLE;
}

/**
 * pfq_node_is_leaf() - whether a node may hold packets
 * @node: a node other than the root
 *
 * Return: true if it has no children.
 */
static inline bool pfq_node_is_leaf(const struct pfq_node *node)
{
	return !node->flow.inner;
}

/**
 * pfq_leaf_backlog() - how many bytes the tree believes that a leaf holds
 * @leaf: the leaf
 *
 * Return: the figure last set, less what has been sent since.
 */
static inline u64 pfq_leaf_backlog(const struct pfq_node *leaf)
{
	return leaf->flow.backlog;
}

/**
 * pfq_leaf_announced() - the length that the tree expects of a leaf's next packet
 * @leaf: a leaf that is awake
 *
 * Return: the length given when it woke or was last served; or with batches, what is
 * left of its turn.
 */
static inline u32 pfq_leaf_announced(const struct pfq_node *leaf)
{
	return unlikely(leaf->flow.urgent) ? leaf->urgency->head : leaf->flow.len;
}

/**
 * pfq_leaf_set_backlog() - say how many bytes a leaf holds
 * @leaf: the leaf
 * @bytes: the sum of its packets' lengths, or %PFQ_BACKLOG_UNKNOWN
 *
 * Call it when a packet is queued (before waking the leaf) or dropped.
 * pfq_tree_serve() subtracts what is sent. Only FRR uses the figure; it
 * assumes a deep queue until it is told otherwise.
 */
static inline void pfq_leaf_set_backlog(struct pfq_node *leaf, u64 bytes)
{
	pfq_sched_set_backlog(leaf->parent->sched, &leaf->flow, bytes);
}

/**
 * pfq_leaf_set_hint() - name memory to prefetch as a leaf's turn nears
 * @leaf: the leaf
 * @hint: %PFQ_HINT_BYTES that sending its next packet will read; any address is safe
 */
static inline void pfq_leaf_set_hint(struct pfq_node *leaf, const void *hint)
{
	leaf->parent->sched->by_slot[leaf->flow.slot].hint = hint;
}

/**
 * pfq_leaf_wake() - announce a sleeping leaf's first packet
 * @tree: the tree
 * @leaf: the leaf
 * @len: the packet's length, from 1 to %PFQ_MAX_LEN
 * @now: the time
 */
static inline void pfq_leaf_wake(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now)
{
	if (likely(leaf->parent == &tree->root && tree->plain && !tree->stale))
		pfq_sched_activate(tree->root.sched, &leaf->flow, len);
	else
		pfq_tree_wake_path(tree, leaf, len, now);
}

/* One pick at each level, from the root down. */
static __always_inline struct pfq_node *pfq_tree_walk(struct pfq_tree *tree)
{
	struct pfq_sched *sched = tree->root.sched;
	struct pfq_node *node;

	if (!sched->active)
		return NULL;
	for (;;) {
		node = container_of(pfq_sched_pick(sched), struct pfq_node, flow);
		if (likely(pfq_node_is_leaf(node)))
			return node;
		sched = node->sched;
	}
}

/**
 * pfq_tree_pick() - choose the leaf that sends next
 * @tree: the tree, with its link free
 * @now: the time
 *
 * The next call on the tree must be pfq_tree_serve() or pfq_leaf_sleep(), for
 * that leaf. With delays, pick whenever the link falls free or a cap is due, even
 * if no packet waits: the tree may have debts to collect.
 *
 * Return: the leaf, or NULL. If the tree is still ready then, which takes a leaf with
 * a delay, the pick has done as much work as one call should: call it again.
 */
static inline struct pfq_node *pfq_tree_pick(struct pfq_tree *tree, u64 now)
{
	if (tree->stale | tree->delayed | tree->batch.size)
		return pfq_tree_pick_path(tree, now);
	return pfq_tree_walk(tree);
}

/**
 * pfq_tree_in_batch() - whether the last pick has begun a batch that may go on
 * @tree: the tree
 *
 * Return: true if pfq_tree_pick_more() may be called.
 */
static inline bool pfq_tree_in_batch(const struct pfq_tree *tree)
{
	return tree->batch.open;
}

/**
 * pfq_tree_pick_more() - choose the leaf that sends the next packet of a batch
 * @tree: a tree that is in a batch; its link need not be free
 * @now: the time; that of the batch's first pick will do, unless a leaf has a delay
 *
 * What follows is as after pfq_tree_pick().
 *
 * Return: the leaf, or NULL if the batch is over.
 */
static inline struct pfq_node *pfq_tree_pick_more(struct pfq_tree *tree, u64 now)
{
	tree->batch.follows = true;
	if (tree->batch.leaf && likely(!rb_first_cached(&tree->deadlines)))
		return tree->batch.leaf;
	return pfq_batch_next(tree, now);
}

/**
 * pfq_tree_between_turns() - whether the packet just served was the last of a leaf's turn
 * @tree: a tree that is in a batch, or was until that packet
 *
 * Return: true if so, and if the engine has trains.
 */
static inline bool pfq_tree_between_turns(const struct pfq_tree *tree)
{
	return !tree->batch.leaf && tree->batch.has_trains;
}

/**
 * pfq_leaf_upcoming() - guess at a leaf that is worth fetching into the cache
 * @leaf: one whose turn in a batch has just ended
 * @turns: about how far ahead: 2, 4 or 8
 *
 * Return: a sibling that has packets, or NULL.
 */
static inline struct pfq_node *pfq_leaf_upcoming(const struct pfq_node *leaf, u32 turns)
{
	const struct pfq_sched *sched = leaf->parent->sched;
	u64 rank;

	if (!sched->prefetches)
		return NULL;
	rank = pfq_mintree_near(&sched->order, leaf->flow.slot, turns)->finish;
	if (rank == PFQ_NOBODY)
		return NULL;
	return container_of(sched->by_slot[(u16)rank].flow, struct pfq_node, flow);
}

/**
 * pfq_tree_serve_from() - pfq_tree_serve(), and in a batch a longer turn for a backlog
 * @tree: the tree
 * @leaf: the leaf
 * @len: the packet's length
 * @next_len: the length of its next packet, or 0
 * @backlog: about how many bytes it still holds; its next turn has room for one more like @len
 * @now: the time
 */
static __always_inline void pfq_tree_serve_from(struct pfq_tree *tree, struct pfq_node *leaf,
						u32 len, u32 next_len, u64 backlog, u64 now)
{
	struct pfq_batch *batch = &tree->batch;

	if (leaf == batch->leaf) {
		batch->turn_bytes += len;
		if (!next_len)
			pfq_turn_end(tree, 0);
		else if (len + next_len <= leaf->flow.len)
			leaf->flow.len -= len;
		else
			pfq_turn_end(tree, max_t(u64, max(next_len, leaf->flow.turn),
						 min_t(u64, backlog + len, batch->frame)));
	} else if (likely(leaf->parent == &tree->root && tree->plain)) {
		pfq_sched_serve(tree->root.sched, &leaf->flow, len, next_len);
	} else {
		pfq_tree_serve_path(tree, leaf, len, next_len, now);
	}
}

/**
 * pfq_tree_serve() - charge the leaf just picked for the packet that it sent
 * @tree: the tree
 * @leaf: the leaf
 * @len: the packet's length, even if another was announced
 * @next_len: the length of its next packet; 0 puts it to sleep
 * @now: the time
 *
 * With a @len of 0 nothing was sent, and @next_len corrects what was announced.
 */
static inline void pfq_tree_serve(struct pfq_tree *tree, struct pfq_node *leaf, u32 len,
				  u32 next_len, u64 now)
{
	pfq_tree_serve_from(tree, leaf, len, next_len, 0, now);
}

#endif /* PFQ_TREE_H */
