/* SPDX-License-Identifier: GPL-2.0 */
/* How long the recent packets of a leaf have waited: those of this period and the last. */
#ifndef PFQ_WAITS_H
#define PFQ_WAITS_H

#include <linux/types.h>

struct pfq_wait_period {
	u64 sum;
	u32 packets;
	u32 peak;			/* in units of 1,024 ns, rounded up */
};

struct pfq_waits {
	struct pfq_wait_period periods[2];
	u32 latest;			/* the number of the last period with a packet */
};

struct pfq_wait_summary {
	u64 packets;
	u64 mean;
	u64 peak;
};

void pfq_waits_add(struct pfq_waits *waits, u64 arrival, u64 now);
struct pfq_wait_summary pfq_waits_summarize(const struct pfq_waits *waits, u64 now);

#endif /* PFQ_WAITS_H */
