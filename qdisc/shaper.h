/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bandwidth shaper: one departure time for the whole qdisc.
 *
 * It makes up for a late timer, but not for time in which nothing was ready.
 * Once it is open, a whole batch passes.
 */
#ifndef PFQ_SHAPER_H
#define PFQ_SHAPER_H

#include "qdisc.h"

/* When the cap of a class or of a host next lets a packet in. */
static inline u64 pfq_next_due(const struct pfq_qdisc *q)
{
	return min(pfq_tree_next_due(&q->tree), pfq_pool_next_due(&q->pool));
}

static inline bool pfq_shaper_is_open(struct pfq_qdisc *q, u64 now)
{
	if (q->link_idle) {
		pfq_pacer_forfeit(&q->shaper, min(now, pfq_next_due(q)));
		q->link_idle = !pfq_tree_is_ready(&q->tree);
	}
	return q->shaper.next <= now;
}

/*
 * The kernel tries a dequeue after each enqueue. With batches, the shaper's timer can be left
 * to start the next one, which spares all those tries a reading of the clock.
 */
static inline bool pfq_shaper_has_timer(struct pfq_qdisc *q)
{
	struct hrtimer *timer = &q->watchdog.timer;

	if (!q->tree.batch.size || !q->just_enqueued)
		return false;
	q->just_enqueued = false;
	return !q->link_idle && hrtimer_is_queued(timer) &&
	       hrtimer_get_softexpires(timer) == q->shaper.next;
}

static inline void pfq_shaper_charge(struct pfq_qdisc *q, u32 charge, u64 now)
{
	pfq_pacer_charge(&q->shaper, charge, now, PFQ_TIMER_CREDIT);
	q->link_idle = !pfq_tree_is_ready(&q->tree);
}

/* For a dequeue that sends nothing: come back when the shaper and a cap allow a packet. */
static inline void pfq_shaper_wait(struct Qdisc *sch, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	bool closed = q->settings.shaped && q->shaper.next > now;
	u64 when = pfq_next_due(q);

	q->link_idle = !pfq_tree_is_ready(&q->tree);
	if (closed && (!q->link_idle || q->stalled_count))
		when = q->shaper.next;
	else if (closed)
		when = max(when, q->shaper.next);

	if (when != PFQ_NEVER) {
		pfq_count(sch->qstats.overlimits, 1);
		qdisc_watchdog_schedule_ns(&q->watchdog, when);
	}
}

#endif /* PFQ_SHAPER_H */
