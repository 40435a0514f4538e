/* SPDX-License-Identifier: GPL-2.0 */
/* CoDel for one flow. The module has the kernel's, which needs an skb and the real clock. */
#ifndef SIM_CODEL_H
#define SIM_CODEL_H

#include "util.h"

/* All zeroes for a new flow. */
struct codel {
	uint64_t act_from;	/* when the delay will have stood for an interval; 0 if it is low */
	uint64_t next_drop;
	uint32_t count;
	uint16_t recent;	/* drops since it last began to drop; saturates */
	bool dropping;
};

/* Whether to drop or mark the packet that is about to leave, if its wait is @too_long. */
bool codel_judges(struct codel *codel, bool too_long, bool crowded, uint64_t interval,
		  uint64_t now);

#endif /* SIM_CODEL_H */
