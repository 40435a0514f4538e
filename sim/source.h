/* SPDX-License-Identifier: GPL-2.0 */
/* Packet generators. Each has its own random numbers, so every algorithm sees the same traffic. */
#ifndef SIM_SOURCE_H
#define SIM_SOURCE_H

#include "scenario.h"

struct source {
	const struct source_spec *spec;
	int class;
	uint32_t number;	/* among all sources, from 1 */
	struct address from, to;
	uint64_t time;		/* of the next packet, or NEVER */
	uint32_t size;		/* of the next packet */

	uint64_t random;
	uint64_t end;
	int64_t made;
	real_t clock;		/* of the next packet, before shaping */
	real_t on_until;
	real_t bucket_full;	/* when the leaky bucket has all its tokens again */
};

void source_init(struct source *source, const struct scenario *scenario, int line, int copy,
		 uint32_t number);

/* Move on to the next packet. A greedy source's is due at @now, and the caller paces it. */
void source_advance(struct source *source, uint64_t now);

#endif /* SIM_SOURCE_H */
