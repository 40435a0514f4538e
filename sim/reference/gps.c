// SPDX-License-Identifier: GPL-2.0
/* The fluid server as an algorithm: it holds each class's head, which ends when it runs dry. */
#include "fluid.h"
#include "reference.h"

static int gps_open(struct port *port, struct refusal *refusal)
{
	port->state = fluid_create(port);
	return reference_admit(port, true, refusal);
}

static void gps_close(struct port *port)
{
	fluid_free(port->state);
}

static struct promise gps_promise(const struct port *port, int class)
{
	return reference_promise(port, fluid_rate(port->state, class), 0);
}

static void gps_enqueue(struct port *port, struct packet *packet, uint64_t now)
{
	if (port->queues[packet->class].head != packet)
		return;
	fluid_advance(port->state, now);
	fluid_add(port->state, packet->class, packet->length);
}

static int gps_dequeue(struct port *port, uint64_t now, uint64_t *retry)
{
	const struct packet *next;
	int class;

	if (!fluid_advance(port->state, now)) {
		*retry = fluid_next_dry(port->state);
		return NONE;
	}
	class = fluid_pop(port->state);
	next = port->queues[class].head->next;
	if (next)
		fluid_add(port->state, class, next->length);
	return class;
}

const struct discipline gps_discipline = {
	.open = gps_open,
	.close = gps_close,
	.promise = gps_promise,
	.enqueue = gps_enqueue,
	.dequeue = gps_dequeue,
	.fluid = true,
};
