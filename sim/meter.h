/* SPDX-License-Identifier: GPL-2.0 */
/* What each class was promised, and what it got. */
#ifndef SIM_METER_H
#define SIM_METER_H

#include <stdio.h>

#include "algorithm.h"

/* Of all the classes of one "class" line. A double is UNKNOWN where it does not apply. */
struct tally {
	double guaranteed;
	double bound;
	uint64_t lateness;	/* that the whole path allows, or NEVER */
	uint64_t delay;		/* that holds within the burst */
	uint32_t burst;		/* 0 if there is no such bucket */
	uint32_t turn;		/* at the last link */
	double bucket_rate;
	bool reorders;		/* so that nothing is promised beyond the bucket */
	uint64_t delivered;
	uint64_t dropped;
	uint64_t marked;
	uint64_t late;
	uint64_t bytes;
	uint64_t link_bytes;	/* with framing, and within the duration */
	real_t delay_sum;
	double worst_delay;
	double margin;
	double lead;
	double lag;
};

struct result {
	const struct algorithm *algorithm;
	bool refused;
	struct refusal refusal;
	struct tally *tallies;	/* for each group, after a run */
	uint64_t duration;
};

struct meter;

/* @ports must be open. @log is the per-packet CSV, or NULL. */
struct meter *meter_create(const struct port *ports, struct result *result, FILE *log);

/* Complete the result, and free the meter. */
void meter_finish(struct meter *meter);

/* A packet's life. At each link it is dropped, or queued, started and sent. */
void meter_made(struct meter *meter, struct packet *packet);
void meter_dropped(struct meter *meter, const struct packet *packet);
void meter_queued(struct meter *meter, int link, struct packet *packet, uint64_t now);
void meter_started(struct meter *meter, int link, const struct packet *packet, uint64_t now);
void meter_sent(struct meter *meter, int link, const struct packet *packet, uint64_t now);
void meter_delivered(struct meter *meter, const struct packet *packet, uint64_t now);

#endif /* SIM_METER_H */
