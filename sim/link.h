/* SPDX-License-Identifier: GPL-2.0 */
/* One "link" line: a wire and the settings of its qdisc. */
#ifndef SIM_LINK_H
#define SIM_LINK_H

#include "pfq_core/lib/framing.h"
#include "util.h"

/* The QUEUE words of tc. What is not set is 0, or for the last four, NONE. */
struct queue_words {
	int64_t queue;
	int64_t rtt;
	int64_t perhost;
	int64_t hostceil;
	int64_t hosts;
	int64_t ecn;
	int64_t prefix4;
	int64_t prefix6;
	int64_t nat;
};

struct link {
	struct queue_words queueing;
	char *name;		/* or NULL */
	struct place place;
	int64_t rate;
	int64_t delay;
	int64_t limit;
	int64_t maxpkt;
	int64_t overhead;
	int64_t mpu;
	int64_t frame;
	int64_t base;
	int64_t cell;
	int64_t framing;
	int64_t overbook;
	int64_t regulate;
	int64_t slack;		/* or NONE for auto */
	int64_t ignores_priority;
	/* For tc commands, which describe a device; 0 in a scenario. */
	int64_t frame_size;	/* the least maxpkt */
	int64_t gso_frames;	/* in the largest packet that the bounds allow for */
	int64_t split_ceil;
};

/* The bytes that a packet takes on a link. */
static inline uint32_t link_length(const struct link *link, uint32_t size)
{
	const struct pfq_framing framing = { link->overhead, link->mpu, link->framing, link->cell };

	return pfq_framed_len(&framing, size);
}

#endif /* SIM_LINK_H */
