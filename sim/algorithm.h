/* SPDX-License-Identifier: GPL-2.0 */
/* What the network asks of a scheduler, be it one of the module's engines or a reference. */
#ifndef SIM_ALGORITHM_H
#define SIM_ALGORITHM_H

#include "scenario.h"

struct source;

struct packet {
	struct packet *next;
	unsigned long long number; /* in its class, from 1 */
	uint64_t arrival;	/* at its first link */
	uint64_t queued;	/* at the link that it is at; kept only in a fair queue */
	uint64_t deadline;	/* by when it is promised to be out, or NEVER */
	uint64_t due;		/* at the next link, when it is between two */
	real_t start;		/* a reference's stamp */
	uint32_t size;
	uint32_t length;	/* on the link that it is at */
	int class;
	int greedy;		/* the source that replaces it, or NONE */
	const struct source *source;	/* NULL for a row of a trace */
	bool marked;
};

struct queue {
	struct packet *head, *tail;
	uint64_t bytes;
	uint32_t packets;
};

/* A class's guarantee at one link. Both times are NEVER where no bound is known. */
struct promise {
	real_t rate;
	uint64_t lateness;	/* past the guaranteed-rate deadline */
	uint64_t latency;	/* of one maxpkt packet, or of any within the burst */
	uint32_t burst;		/* 0 unless the class has a delay */
	uint32_t turn;		/* a shorter packet has the deadline of one this long */
};

/* One link under one algorithm. Its arrays have an element for each class. */
struct port {
	const struct scenario *scenario;
	const struct algorithm *algorithm;
	const struct link *link;
	int index;
	struct queue *queues;
	struct queue dropped;	/* by the last call into the algorithm */
	void *state;		/* the algorithm's */
};

struct refusal {
	struct place place;
	char text[160];
};

/**
 * struct discipline - the operations of an algorithm
 * @open: set up the state; on failure fill in the refusal and return -1
 * @close: free the state, also after a failed @open
 * @promise: a class's guarantee
 * @enqueue: a packet has joined the tail of its queue; if that is a fair one, it has yet to
 * @dequeue: charge a class for its head, which the caller then removes; or return
 *	NONE, having set the time at which to ask again if there is one
 * @fluid: @dequeue gives a packet that has ended, not one that starts
 */
struct discipline {
	int (*open)(struct port *port, struct refusal *refusal);
	void (*close)(struct port *port);
	struct promise (*promise)(const struct port *port, int class);
	void (*enqueue)(struct port *port, struct packet *packet, uint64_t now);
	int (*dequeue)(struct port *port, uint64_t now, uint64_t *retry);
	bool fluid;
};

struct algorithm {
	const char *name;
	const struct discipline *discipline;
	int variant;		/* the discipline's own */
	bool reference;
};

/* The engines and then the references; NULL past the last. */
const struct algorithm *algorithm_at(int index);

/* Add an algorithm, "engines", "references" or "all". Return 0, or -1 after a message. */
int algorithm_list_add(struct algorithm_list *list, const char *name, const struct place *place);

/* Fill in @refusal and return -1. */
int refuse(struct refusal *refusal, const struct place *place, const char *text);

static inline bool port_has(const struct port *port, int class)
{
	return group_crosses(group_of(port->scenario, class), port->index);
}

static inline void queue_push(struct queue *queue, struct packet *packet)
{
	packet->next = NULL;
	*(queue->head ? &queue->tail->next : &queue->head) = packet;
	queue->tail = packet;
	queue->bytes += packet->length;
	queue->packets++;
}

static inline struct packet *queue_pop(struct queue *queue)
{
	struct packet *packet = queue->head;

	queue->head = packet->next;
	queue->bytes -= packet->length;
	queue->packets--;
	return packet;
}

#endif /* SIM_ALGORITHM_H */
