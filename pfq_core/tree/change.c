// SPDX-License-Identifier: GPL-2.0
/* Building and changing a class tree, busy or not. */
#include "internal.h"

void pfq_tree_init(struct pfq_tree *tree)
{
	memset(tree, 0, sizeof(*tree));
	INIT_LIST_HEAD(&tree->root.all);
	tree->sweep = &tree->root;
}

/* A spare with an owner waits for a commit; one without, for pfq_tree_tidy(). */
static void add_spare(struct pfq_tree *tree, struct pfq_sched *sched, struct pfq_node *owner)
{
	if (!sched)
		return;
	sched->owner = owner;
	sched->next_spare = tree->spares;
	tree->spares = sched;
}

static int prepare_spare(struct pfq_tree *tree, struct pfq_node *owner,
			 const struct pfq_params *params, u32 flows, struct pfq_refusal *refusal)
{
	struct pfq_sched *sched = pfq_sched_create(params, flows);

	if (!sched)
		return pfq_refuse(refusal, -ENOMEM, "No memory for a scheduler");
	add_spare(tree, sched, owner);
	return 0;
}

static void install_spares(struct pfq_tree *tree, bool carry_on)
{
	struct pfq_sched *sched = tree->spares, *next;

	for (tree->spares = NULL; sched; sched = next) {
		struct pfq_node *owner = sched->owner;

		next = sched->next_spare;
		if (!owner) {
			add_spare(tree, sched, NULL);
			continue;
		}
		if (carry_on && owner->sched)
			pfq_sched_move(sched, owner->sched);
		add_spare(tree, owner->sched, NULL);
		owner->sched = sched;
	}
}

void pfq_tree_tidy(struct pfq_tree *tree)
{
	while (tree->spares) {
		struct pfq_sched *sched = tree->spares;

		tree->spares = sched->next_spare;
		pfq_free(sched);
		cond_resched();
	}
}

void pfq_tree_destroy(struct pfq_tree *tree)
{
	struct pfq_node *node;

	add_spare(tree, tree->root.sched, NULL);
	pfq_for_each_below_root(node, tree)
		add_spare(tree, node->sched, NULL);
	pfq_tree_tidy(tree);
	pfq_tree_init(tree);
}

/* Any change may alter any node's terms. */
static void outdate_terms(struct pfq_tree *tree)
{
	pfq_sched_set_max_len(tree->root.sched, tree->config.engine.max_len);
	tree->generation++;
	tree->stale = tree->root.booking.descendants + 1;
	tree->timed = tree->capped || tree->config.regulate || tree->config.audit;
}

/* Whether the tree's schedulers will do. They can follow a change of max_len. */
static bool has_engine(const struct pfq_tree *tree, const struct pfq_params *wanted)
{
	const struct pfq_params *engine = &tree->config.engine;

	return tree->root.sched && engine->algorithm == wanted->algorithm &&
	       engine->frame == wanted->frame && engine->base == wanted->base &&
	       engine->cell == wanted->cell;
}

int pfq_tree_prepare(struct pfq_tree *tree, const struct pfq_config *config,
		     struct pfq_refusal *refusal)
{
	int err = pfq_admit_config(tree, config, refusal);
	struct pfq_node *node = &tree->root;

	if (err || has_engine(tree, &config->engine))
		return err;

	do {
		if (node->booking.children || !node->parent)
			err = prepare_spare(tree, node, &config->engine, node->booking.children,
					    refusal);
		cond_resched();
		node = list_next_entry(node, all);
	} while (!err && node->parent);
	return err;
}

/* Enter a node in its parent's new scheduler as it stood in the old one. */
static void rejoin(struct pfq_node *node)
{
	struct pfq_sched *sched = node->parent->sched;
	struct pfq_flow *flow = &node->flow;
	u32 len = flow->inner ? sched->params.max_len : flow->len;
	enum pfq_flow_state state = flow->state;

	pfq_sched_add(sched, flow, flow->cost);
	if (state == PFQ_FLOW_ACTIVE)
		pfq_sched_activate(sched, flow, len);
	if (state == PFQ_FLOW_HELD)
		pfq_sched_set_held(sched, flow, true);
	flow->len = len;
	node->audit.lateness = 0;	/* the new engine owes it nothing */
}

void pfq_tree_commit(struct pfq_tree *tree, const struct pfq_config *config, u64 now)
{
	bool regulated = tree->config.regulate;
	struct pfq_node *node;

	if (!has_engine(tree, &config->engine)) {
		install_spares(tree, false);
		pfq_for_each_below_root(node, tree)
			rejoin(node);
	}
	tree->config = *config;
	tree->link_ns_per_byte = pfq_ns_per_byte(config->link_rate);
	outdate_terms(tree);

	/* These caps follow the configuration, and an old one must not wait for the sweep. */
	if (regulated)
		pfq_for_each_below_root(node, tree)
			if (node->flow.state != PFQ_FLOW_IDLE)
				pfq_node_refresh(tree, node, now);
}

int pfq_node_prepare(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, struct pfq_refusal *refusal)
{
	int err = pfq_admit_node(tree, node, parent, share, refusal);
	u32 flows = parent->booking.children + 1;

	if (err || node->parent || (parent->sched && flows <= parent->sched->capacity))
		return err;
	return prepare_spare(tree, parent, &tree->config.engine, flows, refusal);
}

static void count_descendant(struct pfq_node *parent, int change)
{
	for (; parent; parent = parent->parent)
		parent->booking.descendants += change;
}

static void attach(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent)
{
	if (!parent->sched) {
		pfq_leaf_sleep(tree, parent);
		parent->flow.inner = true;
		parent->flow.backlog = PFQ_BACKLOG_UNKNOWN;
	}
	install_spares(tree, true);

	node->parent = parent;
	node->flow.backlog = PFQ_BACKLOG_UNKNOWN;
	pfq_sched_add(parent->sched, &node->flow, PFQ_MAX_COST);

	list_add_tail(&node->all, &tree->root.all);
	count_descendant(parent, 1);
}

static void unbook(struct pfq_tree *tree, struct pfq_node *node)
{
	pfq_booking_remove(node);
	tree->capped -= !!node->share.ceil;
}

void pfq_node_commit(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, u64 now)
{
	if (node->parent)
		unbook(tree, node);
	else
		attach(tree, node, parent);

	node->share = *share;
	pfq_booking_add(node);
	tree->capped += !!share->ceil;
	outdate_terms(tree);
	pfq_node_refresh(tree, parent, now);
	pfq_node_refresh(tree, node, now);
}

void pfq_node_remove(struct pfq_tree *tree, struct pfq_node *leaf)
{
	struct pfq_node *parent = leaf->parent;

	pfq_leaf_sleep(tree, leaf);
	pfq_sched_del(parent->sched, &leaf->flow);
	unbook(tree, leaf);
	if (parent->parent && !parent->booking.children) {
		add_spare(tree, parent->sched, NULL);
		parent->sched = NULL;
		parent->flow.inner = false;
	}

	if (tree->sweep == leaf)
		tree->sweep = list_prev_entry(leaf, all);
	list_del(&leaf->all);
	count_descendant(parent, -1);
	outdate_terms(tree);
}
