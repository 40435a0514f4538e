// SPDX-License-Identifier: GPL-2.0
/* Deficit round robin. The smallest share has a quantum of maxpkt, and the rest in proportion. */
#include <math.h>
#include <stdlib.h>

#include "reference.h"

struct flow {
	struct flow *next;
	real_t deficit;
};

struct drr {
	real_t *rates;
	real_t quantum_time;	/* a quantum is this many seconds at the class's rate */
	struct flow *first, *last;
	struct flow flows[];
};

static int drr_open(struct port *port, struct refusal *refusal)
{
	int count = port->scenario->class_count, class;
	struct drr *drr = allocate(1, sizeof(*drr) + count * sizeof(*drr->flows));
	real_t least = ENDLESS;

	drr->rates = reference_rates(port);
	for (class = 0; class < count; class++)
		if (port_has(port, class))
			least = fminl(least, drr->rates[class]);
	drr->quantum_time = link_length(port->link, port->link->maxpkt) / least;
	port->state = drr;
	return reference_admit(port, false, refusal);
}

static void drr_close(struct port *port)
{
	struct drr *drr = port->state;

	free(drr->rates);
	free(drr);
}

static struct promise drr_promise(const struct port *port, int class)
{
	const struct drr *drr = port->state;

	return reference_promise(port, drr->rates[class], ENDLESS);
}

/* A quantum is rounded to 1/1024 byte, so that one which should be whole is not just short. */
static void join_round(struct drr *drr, struct flow *flow)
{
	flow->deficit += roundl(drr->quantum_time * drr->rates[flow - drr->flows] * 1024) / 1024;
	flow->next = NULL;
	*(drr->first ? &drr->last->next : &drr->first) = flow;
	drr->last = flow;
}

static void drr_enqueue(struct port *port, struct packet *packet, uint64_t now)
{
	struct drr *drr = port->state;

	if (port->queues[packet->class].head != packet)
		return;
	drr->flows[packet->class].deficit = 0;
	join_round(drr, &drr->flows[packet->class]);
}

static int drr_dequeue(struct port *port, uint64_t now, uint64_t *retry)
{
	struct drr *drr = port->state;
	const struct packet *head;
	struct flow *flow;

	while ((flow = drr->first)) {
		head = port->queues[flow - drr->flows].head;
		if (head->length <= flow->deficit) {
			flow->deficit -= head->length;
			if (!head->next)
				drr->first = flow->next;
			return head->class;
		}
		drr->first = flow->next;
		join_round(drr, flow);
	}
	return NONE;
}

const struct discipline drr_discipline = {
	.open = drr_open,
	.close = drr_close,
	.promise = drr_promise,
	.enqueue = drr_enqueue,
	.dequeue = drr_dequeue,
};
