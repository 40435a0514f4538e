// SPDX-License-Identifier: GPL-2.0
/* The recent queueing delay of a leaf. */
#include "qdisc.h"

#define PERIOD_SHIFT	31	/* 2.1 s */
#define PEAK_SHIFT	10

static void pfq_period_clear(struct pfq_wait_period *period)
{
	WRITE_ONCE(period->packets, 0);
	WRITE_ONCE(period->sum, 0);
	WRITE_ONCE(period->peak, 0);
}

void pfq_waits_add(struct pfq_waits *waits, u64 arrival, u64 now)
{
	u32 number = now >> PERIOD_SHIFT;
	struct pfq_wait_period *period = &waits->periods[number % 2];
	u64 wait = now - min(now, arrival);
	u32 peak = min_t(u64, (wait + BIT(PEAK_SHIFT) - 1) >> PEAK_SHIFT, U32_MAX);

	if (unlikely(number != waits->latest)) {
		if (number != waits->latest + 1)
			pfq_period_clear(&waits->periods[(number + 1) % 2]);
		pfq_period_clear(period);
		WRITE_ONCE(waits->latest, number);
	}
	pfq_count(period->sum, wait);
	pfq_count(period->packets, 1);
	if (peak > period->peak)
		WRITE_ONCE(period->peak, peak);
}

/* For a dump, which holds no lock. */
struct pfq_wait_summary pfq_waits_summarize(const struct pfq_waits *waits, u64 now)
{
	u32 latest = READ_ONCE(waits->latest), number;
	struct pfq_wait_summary summary = {};
	u64 sum = 0;

	for (number = latest - 1; number != latest + 1; number++) {
		const struct pfq_wait_period *period = &waits->periods[number % 2];

		if ((s32)((u32)(now >> PERIOD_SHIFT) - number) > 1)
			continue;
		summary.packets += READ_ONCE(period->packets);
		sum += READ_ONCE(period->sum);
		summary.peak = max(summary.peak, (u64)READ_ONCE(period->peak) << PEAK_SHIFT);
	}
	if (summary.packets)
		summary.mean = div64_u64(sum, summary.packets);
	return summary;
}
