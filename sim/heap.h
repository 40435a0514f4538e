/* SPDX-License-Identifier: GPL-2.0 */
/* A binary heap of nodes that are embedded in their owners. */
#ifndef SIM_HEAP_H
#define SIM_HEAP_H

#include "util.h"

struct heap_node {
	size_t position;	/* from 1; 0 when in no heap */
};

/* Zero it, then set @before. */
struct heap {
	bool (*before)(const struct heap_node *a, const struct heap_node *b);
	struct heap_node **nodes;
	size_t count;
	size_t room;
};

/* Insert a node, or move it after its key has changed. */
void heap_update(struct heap *heap, struct heap_node *node);

/* Nothing happens if the node is in no heap. */
void heap_remove(struct heap *heap, struct heap_node *node);

void heap_free(struct heap *heap);

static inline struct heap_node *heap_first(const struct heap *heap)
{
	return heap->count ? heap->nodes[0] : NULL;
}

#endif /* SIM_HEAP_H */
