// SPDX-License-Identifier: GPL-2.0
/*
 * Batches: many packets for one timer, one walk down the tree and one charge.
 *
 *	|<----------------------------- batch ------------------------------>|
 *	|<---------------- train ---------------->|<-------- train -------->|
 *	|<--- turn --->|<- turn ->|<--- turn ---->|<--- turn --->|<- turn ->|
 *	 pkt  pkt  pkt     pkt      pkt  pkt  pkt   pkt      pkt     pkt
 *
 * A turn is one leaf's. A leaf with a backlog announces more than its head, sends what
 * fits into that, and is charged once. A train is the turns of the children of one inner
 * class, and is one packet to the schedulers and caps above them. A batch is what the
 * caller sends without reading the clock or asking its shaper.
 *
 * Turns and trains are no longer than the largest packet that the bounds allow for, so
 * they cost no delay. One thing is needed for that: virtual time must stand still in the
 * scheduler that makes up a train, as it does while one packet is on the wire. Under auto
 * the same goes for the batch and the root. Documentation/bounds.rst has the argument.
 *
 * While a turn or a train is open, flows have been picked but not served, and their
 * schedulers must not be touched. Whatever would do so calls pfq_train_end() first.
 */
#include "internal.h"

/* Below this a GSO packet is split, and the bounds have no allowance to spend. */
#define AUTO_ABOVE_RATE		125000000
/* Far inside the bounds of a slow class, so that its real delay stays what it would be. */
#define TURNS_A_SECOND		1000
/* A turn that does not fit ends the batch, and so wastes this part of it at most. */
#define TURNS_A_BATCH		4

static bool has_trains(const struct pfq_config *config)
{
	return pfq_engines[config->engine.algorithm]->has_trains;
}

static bool has_allowance(const struct pfq_config *config)
{
	return config->link_rate > AUTO_ABOVE_RATE && config->split_len &&
	       config->engine.max_len > config->split_len && has_trains(config) &&
	       !config->regulate;
}

u64 pfq_config_slack(const struct pfq_config *config)
{
	if (config->slack != PFQ_SLACK_AUTO)
		return config->slack;
	return has_allowance(config) ? pfq_time_of(config->engine.max_len, config->link_rate) : 0;
}

/* The leaves with a delay go on arriving during a batch, and their time is part of the slack. */
static u32 batch_size(const struct pfq_config *config, const struct pfq_delay_load *load)
{
	if (config->slack == PFQ_SLACK_AUTO)
		return has_allowance(config) ? config->engine.max_len : 0;
	return pfq_slack_bytes(config, config->link_rate - min(config->link_rate, load->rates));
}

static u32 batch_frame(const struct pfq_config *config, u32 size)
{
	return min(config->split_len ?: config->engine.max_len, size / TURNS_A_BATCH);
}

void pfq_batch_configure(struct pfq_tree *tree)
{
	const struct pfq_config *config = &tree->config;
	struct pfq_batch *batch = &tree->batch;

	tree->slack = pfq_config_slack(config);
	batch->size = batch_size(config, &tree->load);
	batch->has_trains = batch->size && has_trains(config);
	batch->frame = batch_frame(config, batch->size);
}

void pfq_terms_add_slack(struct pfq_terms *terms, const struct pfq_node *node,
			 const struct pfq_config *config, const struct pfq_delay_load *load)
{
	u32 size = batch_size(config, load), most = node->flow.inner ? size : size / TURNS_A_BATCH;

	if (config->slack != PFQ_SLACK_AUTO)
		terms->lateness = pfq_add_times(terms->lateness, config->slack);
	if (node->share.delay)
		return;

	/* Only a leaf: an inner class would make up for it at the cost of a child that wakes. */
	terms->early = !node->flow.inner && (node->share.ceil || config->regulate);
	if (terms->early)
		terms->lead = pfq_add_times(terms->lead, pfq_config_slack(config));
	if (!size || !has_trains(config))
		return;

	terms->turn = min_t(u64, min(most, terms->max_len), div64_u64(terms->rate, TURNS_A_SECOND));
	terms->longest_turn = max(terms->turn, batch_frame(config, size));
	/* A leaf pays for its whole last turn, as it would for its last packet. */
	terms->lead = pfq_add_times(terms->lead, pfq_time_of(terms->longest_turn, terms->rate));
}

static void stop_time(struct pfq_sched *sched)
{
	sched->in_train = true;
}

static void resume_time(struct pfq_sched *sched)
{
	sched->in_service += sched->train_bytes;
	sched->train_bytes = 0;
	sched->in_train = false;
}

static struct pfq_node *begin_turn(struct pfq_batch *batch, struct pfq_node *leaf)
{
	batch->leaf = leaf;
	batch->turn_bytes = 0;
	return leaf;
}

static struct pfq_node *begin_train(struct pfq_tree *tree, struct pfq_node *leaf)
{
	struct pfq_batch *batch = &tree->batch;
	struct pfq_node *parent = leaf->parent;

	if (parent != &tree->root) {
		batch->parent = parent;
		batch->train_bytes = 0;
		stop_time(parent->sched);
	}
	return begin_turn(batch, leaf);
}

void pfq_batch_begin(struct pfq_tree *tree, struct pfq_node *leaf, u64 now)
{
	struct pfq_batch *batch = &tree->batch;

	/* Terms that change would have to touch the schedulers. */
	if (tree->stale || (batch->has_trains && leaf->flow.urgent))
		return;
	batch->open = true;
	batch->room = batch->size;
	batch->began = now;
	if (!batch->has_trains)
		return;
	if (tree->config.slack == PFQ_SLACK_AUTO)
		stop_time(tree->root.sched);
	begin_train(tree, leaf);
}

static void close_batch(struct pfq_tree *tree)
{
	tree->batch.open = false;
	resume_time(tree->root.sched);
}

/* Left open on an idle link, a batch would carry its old time over to the next packet. */
static void close_if_idle(struct pfq_tree *tree)
{
	if (!tree->root.sched->active)
		close_batch(tree);
}

void pfq_batch_count(struct pfq_tree *tree, u32 len)
{
	tree->batch.room -= min(tree->batch.room, len);
	close_if_idle(tree);
}

static void charge_train(struct pfq_tree *tree)
{
	struct pfq_batch *batch = &tree->batch;
	struct pfq_node *parent = batch->parent;
	struct pfq_sched *sched = parent->sched;

	batch->parent = NULL;
	resume_time(sched);
	pfq_path_serve(tree, parent, batch->train_bytes, sched->active ? sched->params.max_len : 0,
		       batch->began);
	close_if_idle(tree);
}

void pfq_turn_end(struct pfq_tree *tree, u32 next_len)
{
	struct pfq_batch *batch = &tree->batch;
	struct pfq_node *leaf = batch->leaf;
	u32 sent = batch->turn_bytes;

	batch->leaf = NULL;
	batch->room -= min(batch->room, sent);
	batch->train_bytes += sent;
	pfq_node_serve(tree, leaf, sent, next_len, batch->began);
	if (leaf->parent->sched->active)
		return;
	if (batch->parent)
		charge_train(tree);
	else
		close_batch(tree);
}

void pfq_train_end(struct pfq_tree *tree)
{
	struct pfq_batch *batch = &tree->batch;

	/* What is left of the turn is no less than the leaf's head. */
	if (batch->leaf)
		pfq_turn_end(tree, batch->leaf->flow.len);
	if (batch->parent)
		charge_train(tree);
}

void pfq_batch_end(struct pfq_tree *tree)
{
	if (!tree->batch.open)
		return;
	pfq_train_end(tree);
	close_batch(tree);
}

static bool may_follow(const struct pfq_batch *batch, const struct pfq_node *node)
{
	return !node->flow.inner && !node->flow.urgent && node->flow.len <= batch->room;
}

/* It takes only those whose time has come. A second turn so soon would run into a cap. */
static struct pfq_node *next_in_train(struct pfq_tree *tree)
{
	struct pfq_batch *batch = &tree->batch;
	struct pfq_node *parent = batch->parent, *node;

	if (batch->train_bytes < parent->flow.turn && pfq_sched_has_ranked(parent->sched)) {
		node = container_of(pfq_sched_pick(parent->sched), struct pfq_node, flow);
		if (may_follow(batch, node) &&
		    batch->train_bytes + node->flow.len <= parent->flow.turn)
			return begin_turn(batch, node);
	}
	charge_train(tree);
	return NULL;
}

static struct pfq_node *next_in_batch(struct pfq_tree *tree, u64 now)
{
	struct pfq_batch *batch = &tree->batch;
	struct pfq_node *leaf;

	if (!batch->room)
		return NULL;
	if (!batch->has_trains)
		return tree->delayed ? pfq_tree_pick_urgent(tree, now) : pfq_tree_walk(tree);
	if (rb_first_cached(&tree->deadlines))
		return NULL;

	leaf = batch->parent ? next_in_train(tree) : NULL;
	if (leaf)
		return leaf;
	leaf = pfq_tree_walk(tree);
	return leaf && may_follow(batch, leaf) ? begin_train(tree, leaf) : NULL;
}

struct pfq_node *pfq_batch_next(struct pfq_tree *tree, u64 now)
{
	struct pfq_node *leaf = next_in_batch(tree, now);

	if (!leaf)
		pfq_batch_end(tree);
	return leaf;
}
