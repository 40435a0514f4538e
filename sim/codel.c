// SPDX-License-Identifier: GPL-2.0
/* RFC 8289, with the module's one change: see pfq_codel_resume() in qdisc/flows/codel.c. */
#include "codel.h"

static uint64_t spacing(const struct codel *codel, uint64_t interval)
{
	return interval / sqrt(codel->count);
}

/* Returns true if an earlier schedule of drops goes on, less those that were not needed. */
static bool resumes(struct codel *codel, uint64_t interval, uint64_t now)
{
	uint64_t steps;

	if (!codel->count || now < codel->next_drop)
		return false;
	steps = (now - codel->next_drop) / spacing(codel, interval);
	codel->count = steps < codel->count ? codel->count - steps : 0;
	return codel->count;
}

bool codel_judges(struct codel *codel, bool too_long, bool crowded, uint64_t interval,
		  uint64_t now)
{
	if (!too_long) {
		codel->act_from = 0;
		codel->dropping = false;
		return false;
	}
	if (!codel->act_from)
		codel->act_from = now + interval;

	if (codel->dropping) {
		if (now < codel->next_drop)
			return false;
		codel->count++;
		codel->recent += codel->recent < UINT16_MAX;
	} else {
		if (crowded && resumes(codel, interval, now))
			codel->count++;
		else if (now < codel->act_from)
			return false;
		else if (codel->recent > 1 && now < codel->next_drop + 16 * interval)
			codel->count = codel->recent;
		else
			codel->count = 1;
		codel->recent = 0;
		codel->dropping = true;
		codel->next_drop = now;
	}
	codel->next_drop += spacing(codel, interval);
	return true;
}
