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

/* How many children @parent has with each priority. */
static void count_prios(const struct pfq_node *parent, u32 *flows)
{
	memset(flows, 0, PFQ_PRIOS * sizeof(*flows));
	if (parent->sched && pfq_sched_has_bands(parent->sched))
		pfq_bands_count(parent->sched, flows);
	else
		flows[0] = parent->booking.children;
}

static int prepare_spare(struct pfq_tree *tree, struct pfq_node *owner,
			 const struct pfq_params *params, u32 total, const u32 *flows,
			 struct pfq_refusal *refusal)
{
	struct pfq_sched *sched = flows[0] == total ? pfq_sched_create(params, total) :
				  pfq_bands_create(params, total, flows);

	if (!sched)
		return pfq_refuse(refusal, -ENOMEM, "No memory for a scheduler");
	add_spare(tree, sched, owner);
	return 0;
}

static void join(struct pfq_node *node, u64 cost)
{
	struct pfq_sched *sched = node->parent->sched;

	pfq_sched_add(sched, &node->flow, cost);
	if (pfq_sched_has_bands(sched))
		pfq_bands_set_prio(sched, &node->flow, node->share.prio);
}

/* Enter a node in its parent's new scheduler as it stood in the old one. */
static void rejoin(struct pfq_node *node)
{
	struct pfq_sched *sched = node->parent->sched;
	struct pfq_flow *flow = &node->flow;
	u32 len = flow->inner ? node->sched->params.max_len : flow->len;
	enum pfq_flow_state state = flow->state;

	join(node, flow->cost);
	if (state == PFQ_FLOW_ACTIVE)
		pfq_sched_activate(sched, flow, len);
	if (state == PFQ_FLOW_HELD)
		pfq_sched_set_held(sched, flow, true);
	flow->len = len;
	node->audit.lateness = 0;	/* the new scheduler owes it nothing */
}

/* A scheduler of the same engine, for more flows or with other bands, takes over from @old. */
static void carry_on(struct pfq_sched *sched, const struct pfq_sched *old)
{
	u32 slot;

	if (!pfq_sched_has_bands(sched) && !pfq_sched_has_bands(old))
		return pfq_sched_move(sched, old);
	for (slot = 0; slot < old->capacity; slot++)
		if (old->by_slot[slot].flow)
			rejoin(container_of(old->by_slot[slot].flow, struct pfq_node, flow));
}

static void install_spares(struct pfq_tree *tree, bool same_engine)
{
	struct pfq_sched *sched = tree->spares, *next, *old;

	for (tree->spares = NULL; sched; sched = next) {
		struct pfq_node *owner = sched->owner;

		next = sched->next_spare;
		if (!owner) {
			add_spare(tree, sched, NULL);
			continue;
		}
		old = owner->sched;
		owner->sched = sched;
		if (same_engine && old)
			carry_on(sched, old);
		add_spare(tree, old, NULL);
	}
}

void pfq_tree_tidy(struct pfq_tree *tree)
{
	while (tree->spares) {
		struct pfq_sched *sched = tree->spares;

		tree->spares = sched->next_spare;
		if (pfq_sched_has_bands(sched))
			pfq_bands_free(sched);
		else
			pfq_free(sched);
		cond_resched();
	}
	pfq_free(tree->spare_urgency);
	tree->spare_urgency = NULL;
}

void pfq_tree_destroy(struct pfq_tree *tree)
{
	struct pfq_node *node;

	add_spare(tree, tree->root.sched, NULL);
	pfq_for_each_below_root(node, tree) {
		add_spare(tree, node->sched, NULL);
		pfq_free(node->urgency);
	}
	pfq_tree_tidy(tree);
	pfq_tree_init(tree);
}

/* Any change may alter any node's terms. */
void pfq_tree_outdate(struct pfq_tree *tree)
{
	pfq_sched_set_max_len(tree->root.sched, tree->config.engine.max_len);
	tree->generation++;
	tree->stale = tree->root.booking.descendants + 1;
	tree->load = pfq_delay_load(tree, &tree->config);
	tree->timed = tree->capped || tree->delayed || tree->config.regulate || tree->config.audit;
	pfq_batch_configure(tree);
	tree->plain = !tree->timed && !tree->batch.size;
}

/* Whether the tree's schedulers will do. They can follow a change of max_len. */
bool pfq_tree_has_engine(const struct pfq_tree *tree, const struct pfq_params *wanted)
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

	if (err || pfq_tree_has_engine(tree, &config->engine))
		return err;

	do {
		u32 flows[PFQ_PRIOS];

		count_prios(node, flows);
		if (node->booking.children || !node->parent)
			err = prepare_spare(tree, node, &config->engine, node->booking.children,
					    flows, refusal);
		cond_resched();
		node = list_next_entry(node, all);
	} while (!err && node->parent);
	return err;
}

void pfq_tree_commit(struct pfq_tree *tree, const struct pfq_config *config, u64 now)
{
	bool regulated = tree->config.regulate;
	struct pfq_node *node;

	pfq_batch_end(tree);
	if (!pfq_tree_has_engine(tree, &config->engine)) {
		install_spares(tree, false);
		pfq_for_each_below_root(node, tree)
			rejoin(node);
	}
	tree->config = *config;
	tree->link_ns_per_byte = pfq_ns_per_byte(config->link_rate);
	pfq_tree_outdate(tree);

	/* These caps follow the configuration, and an old one must not wait for the sweep. */
	if (regulated)
		pfq_for_each_below_root(node, tree)
			if (node->flow.state != PFQ_FLOW_IDLE)
				pfq_node_refresh(tree, node, now);
}

static bool has_room(const struct pfq_sched *sched, u32 total, const u32 *flows)
{
	bool needs_bands = flows[0] != total;

	if (!sched || total > sched->capacity || pfq_sched_has_bands(sched) != needs_bands)
		return false;
	return !pfq_sched_has_bands(sched) || pfq_bands_have_room(sched, flows);
}

int pfq_node_prepare(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, struct pfq_refusal *refusal)
{
	u32 total = parent->booking.children + !node->parent, flows[PFQ_PRIOS];
	int err = pfq_admit_node(tree, node, parent, share, refusal);

	if (err)
		return err;
	if (share->delay && !node->urgency) {
		tree->spare_urgency = pfq_zalloc(sizeof(*tree->spare_urgency));
		if (!tree->spare_urgency)
			return pfq_refuse(refusal, -ENOMEM, "No memory for a delay");
	}

	count_prios(parent, flows);
	flows[node->share.prio] -= !!node->parent;
	flows[share->prio]++;
	if (has_room(parent->sched, total, flows))
		return 0;
	return prepare_spare(tree, parent, &tree->config.engine, total, flows, refusal);
}

/* For one more child of a shard's node. The model has admitted it. */
int pfq_node_make_room(struct pfq_tree *tree, struct pfq_node *parent)
{
	u32 flows[PFQ_PRIOS] = { parent->booking.children + 1 };
	struct pfq_refusal refusal;

	if (has_room(parent->sched, flows[0], flows))
		return 0;
	return prepare_spare(tree, parent, &tree->config.engine, flows[0], flows, &refusal);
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
	join(node, PFQ_MAX_COST);

	list_add_tail(&node->all, &tree->root.all);
	count_descendant(parent, 1);
}

static void unbook(struct pfq_tree *tree, struct pfq_node *node)
{
	pfq_booking_remove(node);
	tree->capped -= !!node->share.ceil;
	if (node->urgency)
		pfq_delays_remove(tree, node);
}

static void book(struct pfq_tree *tree, struct pfq_node *node)
{
	pfq_booking_add(node);
	tree->capped += !!node->share.ceil;
	if (node->urgency)
		pfq_delays_add(tree, node);
}

static void begin_delay(struct pfq_tree *tree, struct pfq_node *leaf)
{
	leaf->urgency = tree->spare_urgency;
	tree->spare_urgency = NULL;
	leaf->urgency->leaf = leaf;
	leaf->urgency->head = pfq_leaf_is_awake(leaf) ? leaf->flow.len : 0;
	leaf->flow.urgent = true;
}

static void end_delay(struct pfq_tree *tree, struct pfq_node *leaf, u64 now)
{
	pfq_delay_forgive(tree, leaf, now);
	tree->spare_urgency = leaf->urgency;
	leaf->urgency = NULL;
	leaf->flow.urgent = false;
	leaf->audit.lateness = 0;
}

void pfq_node_commit(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, u64 now)
{
	bool new = !node->parent;

	pfq_batch_end(tree);
	if (!new)
		unbook(tree, node);
	node->share = *share;
	if (new)
		attach(tree, node, parent);
	else
		install_spares(tree, true);
	if (pfq_sched_has_bands(parent->sched))
		pfq_bands_set_prio(parent->sched, &node->flow, share->prio);

	if (share->delay && !node->urgency)
		begin_delay(tree, node);
	else if (!share->delay && node->urgency)
		end_delay(tree, node, now);
	book(tree, node);
	pfq_tree_outdate(tree);
	pfq_node_refresh(tree, parent, now);
	pfq_node_refresh(tree, node, now);
}

void pfq_node_remove(struct pfq_tree *tree, struct pfq_node *leaf)
{
	struct pfq_node *parent = leaf->parent;

	pfq_batch_end(tree);
	pfq_leaf_sleep(tree, leaf);
	unbook(tree, leaf);
	if (leaf->urgency)
		end_delay(tree, leaf, 0);
	if (pfq_sched_has_bands(parent->sched))
		pfq_bands_set_prio(parent->sched, &leaf->flow, -1);
	pfq_sched_del(parent->sched, &leaf->flow);
	if (parent->parent && !parent->booking.children) {
		add_spare(tree, parent->sched, NULL);
		parent->sched = NULL;
		parent->flow.inner = false;
	}

	if (tree->sweep == leaf)
		tree->sweep = list_prev_entry(leaf, all);
	list_del(&leaf->all);
	count_descendant(parent, -1);
	pfq_tree_outdate(tree);
}
