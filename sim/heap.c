// SPDX-License-Identifier: GPL-2.0
/* A binary heap. The simulator has its own, so that the references owe nothing to the core. */
#include <stdlib.h>

#include "heap.h"

static struct heap_node *at(const struct heap *heap, size_t position)
{
	return heap->nodes[position - 1];
}

static void put(struct heap *heap, struct heap_node *node, size_t position)
{
	heap->nodes[position - 1] = node;
	node->position = position;
}

static void settle(struct heap *heap, struct heap_node *node, size_t hole)
{
	size_t child;

	for (; hole > 1 && heap->before(node, at(heap, hole / 2)); hole /= 2)
		put(heap, at(heap, hole / 2), hole);

	for (child = 2 * hole; child <= heap->count; hole = child, child *= 2) {
		if (child < heap->count && heap->before(at(heap, child + 1), at(heap, child)))
			child++;
		if (!heap->before(at(heap, child), node))
			break;
		put(heap, at(heap, child), hole);
	}
	put(heap, node, hole);
}

void heap_update(struct heap *heap, struct heap_node *node)
{
	if (!node->position) {
		if (heap->count == heap->room)
			heap->nodes = grow(heap->nodes, heap->room++, sizeof(*heap->nodes));
		node->position = ++heap->count;
	}
	settle(heap, node, node->position);
}

void heap_remove(struct heap *heap, struct heap_node *node)
{
	struct heap_node *last;

	if (!node->position)
		return;
	last = at(heap, heap->count--);
	if (last != node)
		settle(heap, last, node->position);
	node->position = 0;
}

void heap_free(struct heap *heap)
{
	free(heap->nodes);
}
