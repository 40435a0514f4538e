/* SPDX-License-Identifier: GPL-2.0 */
/* pfq_core/, for the two files that drive it. */
#ifndef SIM_CORE_H
#define SIM_CORE_H

#include "algorithm.h"

/* The core brings its own. */
#undef container_of
#include "pfq_core/fairq.h"

struct engine {
	struct pfq_tree tree;
	struct pfq_pool pool;
	struct pfq_fairq **fairqs;	/* by class; NULL for a FIFO */
	struct pfq_node nodes[];
};

static inline u64 to_core(uint64_t time)
{
	return time / NANOSECOND;
}

static inline uint64_t from_core(u64 time)
{
	return time < INT64_MAX / NANOSECOND ? time * NANOSECOND : NEVER;
}

/* fair.c. A class's queue in the port is its front. */
void fair_open(struct port *port);
void fair_close(struct port *port);
void fair_enqueue(struct port *port, struct packet *packet, uint64_t now);
void fair_release(struct port *port, uint64_t now);

/* For a leaf just picked. Returns false if it sends nothing, and the caller is to pick again. */
bool fair_serve(struct port *port, int class, uint64_t now);

#endif /* SIM_CORE_H */
