// SPDX-License-Identifier: GPL-2.0
/*
 * Generalized processor sharing, over a tree.
 *
 * Each inner node has a virtual time, which moves by the bytes that the node
 * is served over the sum of its busy children's rates. A child is keyed by the
 * parent's virtual time at which a leaf below it next runs dry. A node's own
 * virtual time is brought up to date only when it is needed, so an event costs
 * O(log N) a level.
 */
#include <math.h>
#include <stdlib.h>

#include "fluid.h"
#include "heap.h"
#include "reference.h"

struct node {
	struct node *parent;
	struct heap_node entry;		/* in the parent's heap while busy */
	real_t rate;
	real_t dry;		/* in the parent's virtual time */
	real_t synced;		/* the same */

	struct heap busy;
	real_t busy_rates;
	real_t virtual_time;
};

struct fluid {
	uint64_t now;
	real_t unspent;		/* bytes of service up to now, yet to be given */
	int count;
	struct node root;
	struct node nodes[];
};

static struct node *node_of(const struct heap_node *entry)
{
	return container_of(entry, struct node, entry);
}

static bool dries_before(const struct heap_node *a, const struct heap_node *b)
{
	return node_of(a)->dry != node_of(b)->dry ? node_of(a)->dry < node_of(b)->dry : a < b;
}

struct fluid *fluid_create(const struct port *port)
{
	int count = port->scenario->class_count, class, parent;
	struct fluid *fluid = allocate(1, sizeof(*fluid) + count * sizeof(*fluid->nodes));
	real_t *rates = reference_rates(port);

	fluid->count = count;
	fluid->root = (struct node){ .rate = port->link->rate, .busy.before = dries_before };
	for (class = 0; class < count; class++) {
		parent = port->scenario->classes[class].parent;
		fluid->nodes[class] = (struct node){
			.parent = parent == NONE ? &fluid->root : &fluid->nodes[parent],
			.rate = rates[class],
			.busy.before = dries_before,
		};
	}
	free(rates);
	return fluid;
}

void fluid_free(struct fluid *fluid)
{
	int class;

	for (class = 0; class < fluid->count; class++)
		heap_free(&fluid->nodes[class].busy);
	heap_free(&fluid->root.busy);
	free(fluid);
}

real_t fluid_rate(const struct fluid *fluid, int class)
{
	return fluid->nodes[class].rate;
}

real_t fluid_virtual_time(const struct fluid *fluid)
{
	return fluid->root.virtual_time;
}

static void catch_up(struct node *node)
{
	if (!node->parent)
		return;
	catch_up(node->parent);
	if (node->busy.count)
		node->virtual_time += (node->parent->virtual_time - node->synced) * node->rate /
				      node->busy_rates;
	node->synced = node->parent->virtual_time;
}

/* The service that a busy inner node needs before a leaf below it runs dry. */
static real_t bytes_to_dry(const struct node *node)
{
	real_t ahead = node_of(heap_first(&node->busy))->dry - node->virtual_time;

	return ahead > 0 ? ahead * node->busy_rates : 0;
}

/* Carry a leaf's new state to the root. The nodes on the way must have caught up. */
static void requeue(struct node *node, bool busy)
{
	struct node *parent;

	for (; (parent = node->parent); node = parent, busy = parent->busy.count) {
		if (busy != !!node->entry.position)
			parent->busy_rates += busy ? node->rate : -node->rate;
		if (node->busy.count)
			node->dry = parent->virtual_time + bytes_to_dry(node) / node->rate;
		if (busy)
			heap_update(&parent->busy, &node->entry);
		else
			heap_remove(&parent->busy, &node->entry);

		/* Rounding errors must not outlive a busy period, nor swamp a tiny share. */
		if (!parent->busy.count)
			parent->virtual_time = 0;
		if (parent->busy.count == 1)
			parent->busy_rates = node_of(heap_first(&parent->busy))->rate;
		else if (!parent->busy.count || parent->busy_rates <= 0)
			parent->busy_rates = parent->busy.count * node->rate;
	}
}

bool fluid_advance(struct fluid *fluid, uint64_t now)
{
	struct node *root = &fluid->root;
	real_t needed, spent;

	if (!root->busy.count)
		fluid->unspent = 0;
	else
		fluid->unspent += (now - fluid->now) * root->rate / SECOND;
	fluid->now = now;
	if (!root->busy.count)
		return false;

	/* Half a tick of slack, since fluid_next_dry() rounds. */
	needed = bytes_to_dry(root);
	spent = needed - fluid->unspent <= 0.501L * root->rate / SECOND ? needed : fluid->unspent;
	root->virtual_time += spent / root->busy_rates;
	fluid->unspent -= spent;
	return spent == needed;
}

int fluid_pop(struct fluid *fluid)
{
	struct node *node = &fluid->root;

	while (node->busy.count)
		node = node_of(heap_first(&node->busy));
	catch_up(node->parent);
	requeue(node, false);
	return node - fluid->nodes;
}

void fluid_run(struct fluid *fluid, uint64_t now)
{
	while (fluid_advance(fluid, now))
		fluid_pop(fluid);
}

uint64_t fluid_next_dry(const struct fluid *fluid)
{
	const struct node *root = &fluid->root;
	uint64_t wait;

	if (!root->busy.count)
		return NEVER;
	wait = to_tick(time_of(fmaxl(bytes_to_dry(root) - fluid->unspent, 0), root->rate));
	return wait == NEVER ? NEVER : fluid->now + (wait ?: 1);
}

void fluid_add(struct fluid *fluid, int leaf, uint32_t bytes)
{
	struct node *node = &fluid->nodes[leaf];

	catch_up(node->parent);
	if (!node->entry.position)
		node->dry = node->parent->virtual_time;
	node->dry += bytes / node->rate;
	requeue(node, true);
}

real_t fluid_backlog(struct fluid *fluid, int leaf)
{
	struct node *node = &fluid->nodes[leaf];

	if (!node->entry.position)
		return 0;
	catch_up(node->parent);
	return (node->dry - node->parent->virtual_time) * node->rate;
}
