// SPDX-License-Identifier: GPL-2.0
/* Drives the core's tree as the module does. */
#include <assert.h>

#include "engine.h"
#include "core.h"

static_assert(2 * PFQ_ALGORITHMS <= MAX_ALGORITHMS, "raise MAX_ALGORITHMS");

static int add_class(struct port *port, int class, struct refusal *refusal)
{
	const struct group *group = group_of(port->scenario, class);
	const struct pfq_share share = {
		.rate = group->rate,
		.ceil = group->ceil,
		.weight = group->weight,
		.prio = group->prio,
		.burst = group->burst,
		.delay = to_core(group->delay),
	};
	struct engine *engine = port->state;
	int above = port->scenario->classes[class].parent, error;
	struct pfq_node *parent = above == NONE ? &engine->tree.root : &engine->nodes[above];
	struct pfq_refusal why;

	error = pfq_node_prepare(&engine->tree, &engine->nodes[class], parent, &share, &why);
	if (!error)
		pfq_node_commit(&engine->tree, &engine->nodes[class], parent, &share, 0);
	pfq_tree_tidy(&engine->tree);
	return error ? refuse(refusal, &group->place, why.text) : 0;
}

static int configure(struct port *port, u64 frame, struct refusal *refusal)
{
	const struct link *link = port->link;
	u32 packet = link_length(link, link->maxpkt);
	const struct pfq_config config = {
		.engine = {
			.algorithm = port->algorithm->variant,
			.max_len = min_t(u64, (u64)packet * (link->gso_frames ?: 1),
					 PFQ_MAX_LEN / packet * packet),
			.frame = frame,
			.base = link->base,
			.cell = link->cell,
		},
		.link_rate = link->rate,
		.overbook = link->overbook,
		.regulate = link->regulate,
		.split_len = link->gso_frames ? packet : 0,
		.split_ceil = link->split_ceil,
		.slack = link->slack == NONE ? PFQ_SLACK_AUTO : to_core(link->slack),
	};
	struct engine *engine = port->state;
	struct pfq_refusal why;
	int error;

	error = pfq_tree_prepare(&engine->tree, &config, &why);
	if (!error)
		pfq_tree_commit(&engine->tree, &config, 0);
	pfq_tree_tidy(&engine->tree);
	return error ? refuse(refusal, &link->place, why.text) : 0;
}

static int engine_open(struct port *port, struct refusal *refusal)
{
	int count = port->scenario->class_count, class;
	struct engine *engine = allocate(1, sizeof(*engine) + count * sizeof(*engine->nodes));

	port->state = engine;
	engine->fairqs = allocate(count, sizeof(*engine->fairqs));
	pfq_tree_init(&engine->tree);
	pfq_pool_init(&engine->pool);
	if (configure(port, 0, refusal))
		return -1;
	for (class = 0; class < count; class++)
		if (port_has(port, class) && add_class(port, class, refusal))
			return -1;
	fair_open(port);

	/* The frame comes last, so that a refusal names the least that suits every class. */
	return port->link->frame ? configure(port, port->link->frame, refusal) : 0;
}

static void engine_close(struct port *port)
{
	struct engine *engine = port->state;

	fair_close(port);
	pfq_pool_destroy(&engine->pool);
	pfq_tree_destroy(&engine->tree);
	free(engine->fairqs);
	free(engine);
}

static struct promise engine_promise(const struct port *port, int class)
{
	const struct engine *engine = port->state;
	struct pfq_promise promise = pfq_node_promise(&engine->tree, &engine->nodes[class]);

	return (struct promise){
		.rate = promise.rate,
		.lateness = from_core(promise.lateness),
		.latency = from_core(promise.latency),
		.burst = promise.burst,
		.turn = promise.turn,
	};
}

static void engine_enqueue(struct port *port, struct packet *packet, uint64_t now)
{
	struct engine *engine = port->state;
	struct pfq_node *leaf = &engine->nodes[packet->class];

	if (engine->fairqs[packet->class])
		return fair_enqueue(port, packet, now);
	pfq_leaf_set_backlog(leaf, port->queues[packet->class].bytes);
	if (!pfq_leaf_is_awake(leaf))
		pfq_leaf_wake(&engine->tree, leaf, packet->length, to_core(now));
}

static bool serve(struct port *port, int class, uint64_t now)
{
	const struct packet *head = port->queues[class].head;
	struct engine *engine = port->state;

	if (engine->fairqs[class])
		return fair_serve(port, class, now);
	pfq_tree_serve_from(&engine->tree, &engine->nodes[class], head->length,
			    head->next ? head->next->length : 0,
			    port->queues[class].bytes - head->length, to_core(now));
	return true;
}

static int engine_dequeue(struct port *port, uint64_t now, uint64_t *retry)
{
	struct engine *engine = port->state;
	struct pfq_tree *tree = &engine->tree;
	struct pfq_node *leaf;

	while (pfq_tree_in_batch(tree) && (leaf = pfq_tree_pick_more(tree, to_core(now))))
		if (serve(port, leaf - engine->nodes, now))
			return leaf - engine->nodes;

	while (pfq_tree_is_timed(tree) && !pfq_tree_release(tree, to_core(now)))
		;
	fair_release(port, now);
	do {
		leaf = pfq_tree_pick(tree, to_core(now));
		if (leaf && serve(port, leaf - engine->nodes, now))
			return leaf - engine->nodes;
	} while (pfq_tree_is_ready(tree));
	*retry = from_core(min(pfq_tree_next_due(tree), pfq_pool_next_due(&engine->pool)));
	return NONE;
}

static const struct discipline engine_discipline = {
	.open = engine_open,
	.close = engine_close,
	.promise = engine_promise,
	.enqueue = engine_enqueue,
	.dequeue = engine_dequeue,
};

int engine_count(void)
{
	return PFQ_ALGORITHMS;
}

const struct algorithm *engine_at(int index)
{
	static struct algorithm engines[PFQ_ALGORITHMS];

	engines[index] = (struct algorithm){ pfq_engines[index]->name, &engine_discipline, index };
	return &engines[index];
}
