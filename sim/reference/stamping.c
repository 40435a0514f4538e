// SPDX-License-Identifier: GPL-2.0
/*
 * The four references that stamp each packet and send the least finish:
 *
 *	start = max(clock at its arrival, the finish of the class's previous packet)
 *	finish = start + length / rate
 *
 * The clock is the fluid server's virtual time in WFQ and WF2Q, the finish of
 * the packet in service in SCFQ, and real time in VirtualClock. WF2Q also holds
 * a packet back until the clock has reached its start.
 */
#include <math.h>
#include <stdlib.h>

#include "fluid.h"
#include "heap.h"
#include "reference.h"

struct flow {
	struct heap_node entry;
	real_t key;		/* the head's start while it waits, then its finish */
	real_t last_finish;
};

struct stamper {
	struct fluid *fluid;
	real_t in_service;
	struct heap waiting;
	struct heap eligible;
	struct flow flows[];
};

static struct flow *flow_of(const struct heap_node *entry)
{
	return container_of(entry, struct flow, entry);
}

/* Ten steps of 1/10 must tie with one step of 1. */
static bool is_less(real_t a, real_t b)
{
	return a < b - b / 1e14L;
}

static bool goes_before(const struct heap_node *a, const struct heap_node *b)
{
	return is_less(flow_of(a)->key, flow_of(b)->key) ||
	       (a < b && !is_less(flow_of(b)->key, flow_of(a)->key));
}

static int stamping_open(struct port *port, struct refusal *refusal)
{
	struct stamper *stamper;

	stamper = allocate(1, sizeof(*stamper) + port->scenario->class_count * sizeof(struct flow));
	stamper->fluid = fluid_create(port);
	stamper->waiting.before = goes_before;
	stamper->eligible.before = goes_before;
	port->state = stamper;
	return reference_admit(port, false, refusal);
}

static void stamping_close(struct port *port)
{
	struct stamper *stamper = port->state;

	fluid_free(stamper->fluid);
	heap_free(&stamper->waiting);
	heap_free(&stamper->eligible);
	free(stamper);
}

static int count_classes(const struct port *port)
{
	const struct scenario *scenario = port->scenario;
	int count = 0, i;

	for (i = 0; i < scenario->group_count; i++)
		if (group_crosses(&scenario->groups[i], port->index))
			count += scenario->groups[i].copies;
	return count;
}

/* One largest packet; in SCFQ, one for each other class. */
static struct promise stamping_promise(const struct port *port, int class)
{
	const struct stamper *stamper = port->state;
	real_t packets = port->algorithm->variant == SCFQ ? count_classes(port) - 1 : 1;

	return reference_promise(port, fluid_rate(stamper->fluid, class),
				 packets * link_length(port->link, port->link->maxpkt));
}

static real_t finish_of(const struct stamper *stamper, const struct packet *packet)
{
	return packet->start + packet->length / fluid_rate(stamper->fluid, packet->class);
}

static void offer_head(struct port *port, const struct packet *head)
{
	struct stamper *stamper = port->state;
	struct flow *flow = &stamper->flows[head->class];
	bool waits = port->algorithm->variant == WF2Q;

	flow->key = waits ? head->start : finish_of(stamper, head);
	heap_update(waits ? &stamper->waiting : &stamper->eligible, &flow->entry);
}

static void stamping_enqueue(struct port *port, struct packet *packet, uint64_t now)
{
	struct stamper *stamper = port->state;
	struct fluid *fluid = stamper->fluid;
	int class = packet->class;
	struct flow *flow = &stamper->flows[class];

	if (port->algorithm->variant == SCFQ) {
		packet->start = fmaxl(stamper->in_service, flow->last_finish);
	} else if (port->algorithm->variant == VIRTUAL_CLOCK) {
		packet->start = fmaxl((real_t)now / SECOND, flow->last_finish);
	} else {
		fluid_run(fluid, now);
		packet->start = fluid_virtual_time(fluid) +
				fluid_backlog(fluid, class) / fluid_rate(fluid, class);
		fluid_add(fluid, class, packet->length);
	}
	flow->last_finish = finish_of(stamper, packet);
	if (port->queues[class].head == packet)
		offer_head(port, packet);
}

/* In exact arithmetic some head has always started; rounding may need the earliest let in. */
static void admit_started(struct port *port, uint64_t now)
{
	struct stamper *stamper = port->state;
	struct heap_node *first;
	struct flow *flow;

	fluid_run(stamper->fluid, now);
	while ((first = heap_first(&stamper->waiting))) {
		flow = flow_of(first);
		if (stamper->eligible.count &&
		    is_less(fluid_virtual_time(stamper->fluid) + 1.0L / SECOND, flow->key))
			break;
		heap_remove(&stamper->waiting, first);
		flow->key = finish_of(stamper, port->queues[flow - stamper->flows].head);
		heap_update(&stamper->eligible, first);
	}
}

static int stamping_dequeue(struct port *port, uint64_t now, uint64_t *retry)
{
	struct stamper *stamper = port->state;
	const struct packet *head;
	struct flow *flow;

	if (stamper->waiting.count)
		admit_started(port, now);
	if (!stamper->eligible.count)
		return NONE;

	flow = flow_of(heap_first(&stamper->eligible));
	heap_remove(&stamper->eligible, &flow->entry);
	stamper->in_service = flow->key;
	head = port->queues[flow - stamper->flows].head;
	if (head->next)
		offer_head(port, head->next);
	return head->class;
}

const struct discipline stamping_discipline = {
	.open = stamping_open,
	.close = stamping_close,
	.promise = stamping_promise,
	.enqueue = stamping_enqueue,
	.dequeue = stamping_dequeue,
};
