/* SPDX-License-Identifier: GPL-2.0 */
/* One "link" line: a wire and the settings of its qdisc. */
#ifndef SIM_LINK_H
#define SIM_LINK_H

#include "pfq_core/lib/framing.h"
#include "util.h"

struct link {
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
	int64_t ignores_priority;
};

/* The bytes that a packet takes on a link. */
static inline uint32_t link_length(const struct link *link, uint32_t size)
{
	const struct pfq_framing framing = { link->overhead, link->mpu, link->framing, link->cell };

	return pfq_framed_len(&framing, size);
}

#endif /* SIM_LINK_H */
