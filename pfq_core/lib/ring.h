/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A FIFO of flows, known by a pointer to its first. Unlike a list_head, that is
 * one word, is empty when zeroed and may be moved.
 */
#ifndef PFQ_RING_H
#define PFQ_RING_H

#include "../sched.h"

/* Neither of these two branches: whether a short ring is empty cannot be predicted. */
static inline void pfq_ring_append(struct pfq_flow **ring, struct pfq_flow *flow)
{
	struct pfq_flow *first = *ring ?: flow, *last;

	OPTIMIZER_HIDE_VAR(first);
	flow->ring.prev = flow;
	last = first->ring.prev;
	flow->ring.next = first;
	flow->ring.prev = last;
	last->ring.next = flow;
	first->ring.prev = flow;
	*ring = first;
}

/* Returns whether the ring is now empty. */
static inline bool pfq_ring_remove(struct pfq_flow **ring, struct pfq_flow *flow)
{
	struct pfq_flow *next = flow->ring.next, *prev = flow->ring.prev;
	struct pfq_flow *first = *ring == flow ? next : *ring;

	next->ring.prev = prev;
	prev->ring.next = next;
	OPTIMIZER_HIDE_VAR(first);
	*ring = next == flow ? NULL : first;
	return next == flow;
}

/* Move all of @front before the flows of @ring. */
static inline void pfq_ring_prepend_all(struct pfq_flow **ring, struct pfq_flow **front)
{
	struct pfq_flow *first = *front, *rest = *ring;

	if (!first)
		return;
	if (rest) {
		struct pfq_flow *joint = first->ring.prev, *last = rest->ring.prev;

		joint->ring.next = rest;
		rest->ring.prev = joint;
		last->ring.next = first;
		first->ring.prev = last;
	}
	*ring = first;
	*front = NULL;
}

#endif /* PFQ_RING_H */
