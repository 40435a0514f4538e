// SPDX-License-Identifier: GPL-2.0
/*
 * The packet path of a class tree: one scheduler at each inner node, and caps.
 *
 * A pick walks down from the root, so no node is committed to a packet before it
 * is sent. An inner node therefore announces a largest packet to its parent,
 * and is charged for the real one.
 *
 * Invariant: a node is active in its parent's scheduler, or held by its cap, if
 * and only if it is a leaf that is awake or in debt, or has an active child.
 * The flows of an open train are active until it is charged; see batch.c.
 */
#include "internal.h"
#include "../engines/prefetch.h"

#define RELEASE_BUDGET		48
#define SWEEP_BUDGET		16
/* It bounds a catch-up burst, unless the class's promise or its rivals call for more. */
#define MAX_CREDIT_PACKETS	64
#define MAX_CREDIT		BIT_ULL(60)	/* ns; sums of it cannot overflow */

static struct pfq_node *held_node(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_node, held_entry);
}

/* For a node that is held. */
static u64 due_time(const struct pfq_node *node)
{
	return node->cap.next - node->cap_burst;
}

static bool due_first(struct rb_node *a, const struct rb_node *b)
{
	return due_time(held_node(a)) < due_time(held_node(b));
}

noinline void pfq_node_hold(struct pfq_tree *tree, struct pfq_node *node, u32 len)
{
	pfq_sched_set_held(node->parent->sched, &node->flow, true);
	node->flow.len = len;
	WRITE_ONCE(node->holds, node->holds + 1);
	rb_add_cached(&node->held_entry, &tree->held, due_first);
}

static noinline void unhold(struct pfq_tree *tree, struct pfq_node *node)
{
	pfq_sched_set_held(node->parent->sched, &node->flow, false);
	rb_erase_cached(&node->held_entry, &tree->held);
}

/* An idle node has had something to send @since; pass that up as far as caps allow. */
static void offer(struct pfq_tree *tree, struct pfq_node *node, u32 len, u64 since, u64 now)
{
	/* Between two turns, a train's own scheduler can take in a child. */
	if (tree->batch.leaf || (tree->batch.parent && tree->batch.parent != node->parent))
		pfq_train_end(tree);

	for (; node->parent; node = node->parent) {
		struct pfq_sched *sched = node->parent->sched;

		if (node->flow.capped) {
			pfq_pacer_forfeit(&node->cap, since);
			if (pfq_is_over_cap(tree, node, now))
				return pfq_node_hold(tree, node, len);
		}
		pfq_sched_activate(sched, &node->flow, len);
		if (sched->active > 1)
			return;
		len = sched->params.max_len;
	}
}

/* A node that is due takes along those within the slack. Returns false if the budget ran out. */
static bool release_due(struct pfq_tree *tree, u64 now)
{
	int budget = RELEASE_BUDGET;

	if (pfq_tree_next_due(tree) > now)
		return true;
	while (rb_first_cached(&tree->held)) {
		struct pfq_node *node = held_node(rb_first_cached(&tree->held));

		if (pfq_is_over_cap(tree, node, now))
			break;
		if (!budget--)
			return false;
		/* A batch takes many at once, and their misses can overlap. */
		if (tree->batch.size)
			pfq_prefetch_ranked(node->parent->sched, node->flow.slot);
		unhold(tree, node);
		offer(tree, node, node->flow.len, min(due_time(node), now), now);
	}
	return true;
}

/*
 * How much of its wait for the link a busy node may make up for afterwards.
 *
 * The credit covers the bytes that the guarantee owes after the longest wait:
 * else each such wait would add to the lateness.
 *
 * Above the guarantee, an engine is fair only over a round. Equal small classes
 * take their turns together, and a large one gets the rest of its share after
 * them. A cap that forgot that wait would hold the node back just then, and
 * virtual time would pass its turn by. Letting it keep its old timestamps would
 * take the rest from a class that wakes meanwhile, and sending it early would
 * make it wait later; both break a delay bound. So a cap that lies above the
 * guarantee has credit for the time in which every class could send one packet.
 */
static u64 cap_credit(const struct pfq_terms *terms, u64 cap_rate)
{
	bool bounded = terms->lateness != PFQ_NO_BOUND;
	u64 packet, wait;

	if (!cap_rate)
		return 0;
	packet = pfq_duration(pfq_ns_per_byte(cap_rate), terms->max_len);
	wait = min(terms->lateness, MAX_CREDIT_PACKETS * packet);
	if (bounded)
		wait = max(wait, mul_u64_u64_div_u64(terms->lateness, terms->rate, cap_rate));
	if (cap_rate > terms->rate) {
		u64 round = min(terms->round_time, pfq_time_of(terms->round_bytes, cap_rate));

		wait = max(wait, min(round, MAX_CREDIT));
	}
	return PFQ_TIMER_CREDIT + packet + wait;
}

static void set_cap(struct pfq_tree *tree, struct pfq_node *node, const struct pfq_terms *terms,
		    u64 now)
{
	bool regulated = tree->config.regulate && !node->flow.inner;
	u64 rate = regulated ? terms->rate ?: 1 : node->share.ceil;
	u64 ns_per_byte = pfq_ns_per_byte(rate);
	u64 burst = pfq_duration(ns_per_byte, node->share.burst);
	bool held = node->flow.state == PFQ_FLOW_HELD;

	node->cap_credit = cap_credit(terms, rate);
	if (ns_per_byte == node->cap.ns_per_byte && burst == node->cap_burst)
		return;

	if (held)
		unhold(tree, node);
	pfq_pacer_set_rate(&node->cap, rate, terms->max_len, now);
	node->cap.next = min(node->cap.next,
			     now + burst + pfq_duration(ns_per_byte, terms->max_len));
	node->cap_burst = burst;
	node->flow.capped = rate > 0;
	if (held)
		offer(tree, node, node->flow.len, now, now);
}

/* Divides, but only once for each node after a change of configuration. */
void pfq_node_refresh(struct pfq_tree *tree, struct pfq_node *node, u64 now)
{
	struct pfq_terms terms;

	if (!node->parent || node->generation == tree->generation)
		return;
	node->generation = tree->generation;

	terms = pfq_node_terms(&tree->config, node);
	pfq_terms_add_delays(&terms, node, &tree->load);
	pfq_terms_add_slack(&terms, node, &tree->config, &tree->load);
	node->flow.early = terms.early;
	if (tree->batch.has_trains)
		node->flow.turn = terms.turn;
	if (terms.cost != node->flow.cost)
		pfq_sched_set_cost(node->parent->sched, &node->flow, terms.cost);
	if (node->sched) {
		pfq_sched_set_max_len(node->sched, terms.max_len);
		pfq_sched_set_company(node->sched, tree->root.booking.descendants);
	}
	if (pfq_is_shard(&tree->config)) {
		pfq_shard_refresh(node, &terms);
		/* The exchange keeps an inner class to its ceil. */
		if (node->flow.inner)
			return;
	}
	set_cap(tree, node, &terms, now);
	if (node->flow.urgent)
		pfq_delay_set_terms(tree, node, &terms, now);
	pfq_audit_set_terms(tree, node, &terms, now);
}

/* Busy nodes learn their new shares a few at each pick, waking ones at once. */
void pfq_tree_sweep(struct pfq_tree *tree, u64 now)
{
	u32 visits = min_t(u32, tree->stale, SWEEP_BUDGET);

	for (tree->stale -= visits; visits; visits--) {
		tree->sweep = list_next_entry(tree->sweep, all);
		pfq_node_refresh(tree, tree->sweep, now);
	}
}

struct pfq_node *pfq_tree_pick_path(struct pfq_tree *tree, u64 now)
{
	struct pfq_node *leaf;

	pfq_batch_end(tree);
	tree->batch.follows = false;
	if (unlikely(tree->stale))
		pfq_tree_sweep(tree, now);
	leaf = tree->delayed ? pfq_tree_pick_urgent(tree, now) : pfq_tree_walk(tree);
	if (leaf && tree->batch.size)
		pfq_batch_begin(tree, leaf, now);
	return leaf;
}

static __always_inline void wake(struct pfq_tree *tree, struct pfq_node *leaf, u32 len,
				 u64 arrival, u64 now)
{
	struct pfq_node *node;

	if (unlikely(tree->stale))
		for (node = leaf; node; node = node->parent)
			pfq_node_refresh(tree, node, now);
	/* Else this leaf could restart an idle ancestor's cap, which owes an earlier one. */
	if (rb_first_cached(&tree->held) && leaf->parent != &tree->root)
		release_due(tree, now);
	if (tree->config.audit)
		pfq_pacer_forfeit(&leaf->audit.deadline, arrival);
	if (unlikely(leaf->flow.urgent))
		pfq_delay_wake(tree, leaf, len, now);
	else
		offer(tree, leaf, len, now, now);
}

void pfq_path_offer(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now)
{
	offer(tree, leaf, len, now, now);
}

void pfq_tree_wake_path(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now)
{
	wake(tree, leaf, len, now, now);
}

void pfq_leaf_wake_late(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 unseen, u64 now)
{
	wake(tree, leaf, len, now - min(now, pfq_duration(tree->link_ns_per_byte, unseen)), now);
}

void pfq_path_withdraw(struct pfq_tree *tree, struct pfq_node *leaf)
{
	struct pfq_node *node;

	if (leaf->flow.state == PFQ_FLOW_IDLE)
		return;
	pfq_batch_end(tree);
	for (node = leaf; node->flow.state == PFQ_FLOW_ACTIVE; node = node->parent) {
		pfq_sched_deactivate(node->parent->sched, &node->flow);
		if (node->parent->sched->active)
			return;
	}
	if (node->flow.state == PFQ_FLOW_HELD)
		unhold(tree, node);
}

void pfq_leaf_sleep(struct pfq_tree *tree, struct pfq_node *leaf)
{
	if (unlikely(leaf->flow.urgent))
		pfq_delay_sleep(tree, leaf);
	else
		pfq_path_withdraw(tree, leaf);
}

void pfq_path_serve(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len, u64 now)
{
	struct pfq_node *node;

	for (node = leaf; node->parent; node = node->parent) {
		struct pfq_sched *sched = node->parent->sched;

		pfq_node_serve(tree, node, len, next_len, now);
		next_len = sched->active ? sched->params.max_len : 0;
	}
}

void pfq_tree_serve_path(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len,
			 u64 now)
{
	if (unlikely(leaf->flow.urgent))
		pfq_delay_serve(tree, leaf, len, next_len, now);
	else
		pfq_path_serve(tree, leaf, len, next_len, now);
	if (tree->batch.open)
		pfq_batch_count(tree, len);
}

bool pfq_tree_release(struct pfq_tree *tree, u64 now)
{
	pfq_batch_end(tree);
	if (!release_due(tree, now))
		return false;

	/* A change moves other leaves' regulated caps, and with all held no pick would sweep. */
	if (unlikely(tree->stale) && tree->config.regulate && rb_first_cached(&tree->held) &&
	    !pfq_tree_is_ready(tree)) {
		pfq_tree_sweep(tree, now);
		return pfq_tree_is_ready(tree);
	}
	return true;
}

u64 pfq_tree_next_due(const struct pfq_tree *tree)
{
	const struct rb_node *first = rb_first_cached(&tree->held);

	return first ? due_time(held_node(first)) : PFQ_NEVER;
}

void pfq_tree_reset(struct pfq_tree *tree)
{
	struct pfq_node *node;

	pfq_batch_end(tree);
	pfq_for_each_below_root(node, tree) {
		if (!node->flow.inner)
			pfq_leaf_sleep(tree, node);
		if (node->flow.urgent)
			pfq_delay_forgive(tree, node, 0);
	}
	tree->link_free = 0;
	pfq_for_each_below_root(node, tree) {
		node->cap.next = 0;
		node->audit.deadline.next = 0;
	}
}
