/* SPDX-License-Identifier: GPL-2.0 */
/* How long the recent packets of a leaf have waited: those of this period and the last. */
#ifndef PFQ_WAITS_H
#define PFQ_WAITS_H

#include <linux/bits.h>
#include <linux/limits.h>
#include <linux/minmax.h>
#include <linux/types.h>

#define PFQ_WAIT_PERIOD_SHIFT	31	/* 2.1 s */
#define PFQ_WAIT_PEAK_SHIFT	10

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

void pfq_waits_begin_period(struct pfq_waits *waits, u32 number);
struct pfq_wait_summary pfq_waits_summarize(const struct pfq_waits *waits, u64 now);

static inline void pfq_waits_add(struct pfq_waits *waits, u64 arrival, u64 now)
{
	u32 number = now >> PFQ_WAIT_PERIOD_SHIFT;
	struct pfq_wait_period *period = &waits->periods[number % 2];
	u64 wait = now - min(now, arrival);
	u64 peak = (wait + BIT(PFQ_WAIT_PEAK_SHIFT) - 1) >> PFQ_WAIT_PEAK_SHIFT;

	if (unlikely(number != waits->latest))
		pfq_waits_begin_period(waits, number);
	WRITE_ONCE(period->sum, period->sum + wait);
	WRITE_ONCE(period->packets, period->packets + 1);
	if (unlikely(peak > period->peak))
		WRITE_ONCE(period->peak, min_t(u64, peak, U32_MAX));
}

#endif /* PFQ_WAITS_H */
