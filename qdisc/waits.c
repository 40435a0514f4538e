// SPDX-License-Identifier: GPL-2.0
/* The recent queueing delay of a leaf. */
#include "qdisc.h"

static void pfq_period_clear(struct pfq_wait_period *period)
{
	WRITE_ONCE(period->packets, 0);
	WRITE_ONCE(period->sum, 0);
	WRITE_ONCE(period->peak, 0);
}

void pfq_waits_begin_period(struct pfq_waits *waits, u32 number)
{
	if (number != waits->latest + 1)
		pfq_period_clear(&waits->periods[(number + 1) % 2]);
	pfq_period_clear(&waits->periods[number % 2]);
	WRITE_ONCE(waits->latest, number);
}

/* For a dump, which holds no lock. */
struct pfq_wait_summary pfq_waits_summarize(const struct pfq_waits *waits, u64 now)
{
	u32 latest = READ_ONCE(waits->latest), number;
	struct pfq_wait_summary summary = {};
	u64 sum = 0;

	for (number = latest - 1; number != latest + 1; number++) {
		const struct pfq_wait_period *period = &waits->periods[number % 2];

		if ((s32)((u32)(now >> PFQ_WAIT_PERIOD_SHIFT) - number) > 1)
			continue;
		summary.packets += READ_ONCE(period->packets);
		sum += READ_ONCE(period->sum);
		summary.peak = max_t(u64, summary.peak, READ_ONCE(period->peak));
	}
	summary.peak <<= PFQ_WAIT_PEAK_SHIFT;
	if (summary.packets)
		summary.mean = div64_u64(sum, summary.packets);
	return summary;
}
