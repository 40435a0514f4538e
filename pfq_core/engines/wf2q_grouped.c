// SPDX-License-Identifier: GPL-2.0
/*
 * WF2Q+ without sorting flows: groups of like service intervals, each with a
 * calendar.
 *
 * A head's service interval (Phi) is its finish minus its start. It goes to the
 * group of the next power of two (Phi_g), and there to the bin of its finish,
 * four bins to an interval. All flows of a bin are taken to finish at its top,
 * and to start one group interval before its bottom. So within a group starts
 * and finishes are in the same order, and only its first bin competes.
 *
 * A calendar is a ring of 64 bins, each a FIFO of flows, and one word tells which
 * are in use. A bin's place in the ring is its top, in bins, modulo 64:
 *
 *	calendar->start                 calendar->finish
 *	       |<------- Phi_g ------->|     |
 *	-------+-----+-----+-----+-----+-----+-----+-----+-----+---
 *	       |     |     |     |     |first|     |used |used |
 *	-------+-----+-----+-----+-----+-----+-----+-----+-----+---
 *	                ^
 *	         virtual time: the group is eligible once it has passed the start
 *
 * Rounding a finish up can make a packet late by a bin. Rounding a start down only
 * lets it go early, which harms no other flow's deadline.
 *
 * Guarantee (measured; the paper's theorem 2 is too tight): a packet finishes
 * within 1.5 largest packets and one bin of its deadline. The bin is that of a
 * largest packet of its flow.
 * Cost: O(1) in the number of flows.
 *
 * No calendar is long enough for all mixes of sizes. A head that would fall off
 * its own goes to the first coarser group that reaches it.
 *
 * Stephens, Bennett and Zhang, "Implementing Scheduling Algorithms in
 * High-Speed Networks", IEEE JSAC, 1999, section 4.
 */
#include "engine.h"
#include "../lib/ring.h"

#define BINS			64	/* one word of occupancy */
#define BINS_PER_INTERVAL_SHIFT	2
/* A finish lies at most half a calendar ahead; the other half is for flows that lag. */
#define REACH_SHIFT		3
/* Intervals run from one byte of the link to 2^58; the last group reaches every finish. */
#define FIRST_ORDER		PFQ_TIME_SHIFT
#define GROUPS			(60 - FIRST_ORDER)

#define MAX_LAG_BINS		(BINS / 2 - 2)
#define GROUP_MASK		63ULL

struct calendar {
	u64 occupied;
	u64 finish;	/* of the first bin in use */
	u64 start;	/* of the same */
};

struct grouped {
	u64 occupied;
	/* The last choice holds until this time, unless a first bin changes. */
	u64 chosen_until;
	size_t chosen_bin;
	struct calendar groups[GROUPS];
	struct pfq_flow *bins[GROUPS * BINS];
};

static struct grouped *grouped_of(struct pfq_sched *sched)
{
	return (struct grouped *)sched->state;
}

static unsigned int group_for(u64 interval)
{
	return fls64((interval - 1) | (BIT_ULL(FIRST_ORDER) - 1)) - FIRST_ORDER;
}

static unsigned int bin_shift(unsigned int group)
{
	return group + FIRST_ORDER - BINS_PER_INTERVAL_SHIFT;
}

static unsigned int bin_of(unsigned int group, u64 top)
{
	return group * BINS + (top >> bin_shift(group)) % BINS;
}

/* From the start to the finish of a bin: the interval and the bin's own width. */
static u64 bin_span(unsigned int group)
{
	return (BIT_ULL(BINS_PER_INTERVAL_SHIFT) + 1) << bin_shift(group);
}

static void calendar_set_first(struct calendar *calendar, unsigned int group, u64 top)
{
	calendar->finish = top;
	calendar->start = top - bin_span(group);
}

/*
 * Invariant: the bins in use in a group span less than one turn of its calendar.
 * Else a late bin and an early one would share a place in the ring.
 *
 * The interval alone does not ensure that, at either end. A flow that has sent a
 * long packet and now has a short one has a small interval, but a finish far ahead.
 * So the group must also be coarse enough to hold the finish within 8 intervals, or
 * 32 bins, of virtual time. And one long packet of another flow can carry virtual
 * time many small bins past a group's first. The loop moves on to coarser groups
 * until that lag is under 30 bins; the lag then outweighs the coarser rounding.
 *
 * "leads" is a mask: the new bin becomes the group's first, which may change the
 * choice among groups.
 */
static __always_inline void grouped_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct grouped *grouped = grouped_of(sched);
	u64 vtime = sched->virtual_time, top, first, leads;
	struct calendar *calendar;
	unsigned int group;

	pfq_flow_stamp(flow);
	group = group_for(max_t(s64, flow->finish - flow->start,
				(s64)(flow->finish - vtime) >> REACH_SHIFT));
	for (;; group++) {
		calendar = &grouped->groups[group];
		top = ((flow->finish - 1) | (BIT_ULL(bin_shift(group)) - 1)) + 1;
		leads = pfq_before_mask(top, calendar->finish) | -(u64)!calendar->occupied;
		first = pfq_select(leads, top, calendar->finish);
		if (likely((s64)(vtime - first) >> bin_shift(group) < MAX_LAG_BINS) ||
		    group == GROUPS - 1)
			break;
	}

	calendar_set_first(calendar, group, first);
	flow->bin = bin_of(group, top);
	pfq_ring_append(&grouped->bins[flow->bin], flow);
	calendar->occupied |= BIT_ULL(flow->bin % BINS);
	grouped->occupied |= BIT_ULL(group);
	grouped->chosen_until = pfq_select(leads, vtime, grouped->chosen_until);
}

/* If that empties its bin, turn the occupancy word to the first bin, and count to the next. */
static __always_inline void grouped_unlink(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct grouped *grouped = grouped_of(sched);
	unsigned int group = flow->bin / BINS;
	struct calendar *calendar = &grouped->groups[group];
	u64 ahead, skipped;

	if (!pfq_ring_remove(&grouped->bins[flow->bin], flow))
		return;

	calendar->occupied &= ~BIT_ULL(flow->bin % BINS);
	grouped->occupied &= ~((u64)!calendar->occupied << group);
	ahead = ror64(calendar->occupied, bin_of(group, calendar->finish) % BINS);
	skipped = __ffs64(ahead | BIT_ULL(BINS - 1));
	calendar_set_first(calendar, group, calendar->finish + (skipped << bin_shift(group)));
	grouped->chosen_until = sched->virtual_time;
}

/*
 * Choose the eligible group with the least finish, in one pass without a branch:
 * which groups are eligible is too irregular to predict.
 *
 * Times are counted from an origin PFQ_PAST before virtual time, so that none wraps
 * around and a plain min() orders them. Bins are 64 units wide or more, so the low
 * six bits of such a time are free, and hold the group's number:
 *
 *	 63                                              6 5       0
 *	+-------------------------------------------------+---------+
 *	|            start or finish, less origin         |  group  |
 *	+-------------------------------------------------+---------+
 *
 * A group that waits for its start has a key of all ones in the contest for "best",
 * and one that is eligible has it in the contest for "soonest". So "soonest" is the
 * next moment at which the choice could change by itself. Until then, or until a
 * first bin changes, picks reuse it.
 */
static void grouped_choose(struct pfq_sched *sched)
{
	struct grouped *grouped = grouped_of(sched);
	u64 origin = (sched->virtual_time & ~GROUP_MASK) - PFQ_PAST;
	u64 left = grouped->occupied, best = U64_MAX, soonest = U64_MAX, until, none;
	unsigned int group;

	do {
		const struct calendar *calendar;
		u64 start, waits;

		group = __ffs64(left);
		calendar = &grouped->groups[group];
		start = calendar->start - origin;
		waits = pfq_before_mask(PFQ_PAST, start);
		soonest = min(soonest, start | group | ~waits);
		best = min(best, (calendar->finish - origin) | group | waits);
		left &= left - 1;
	} while (left);

	/* If no group is eligible, time moves to the first that will be. */
	none = pfq_before_mask(best, 0);
	group = pfq_select(none, soonest, best) & GROUP_MASK;
	until = origin + (min(soonest, 2 * PFQ_PAST) & ~GROUP_MASK);
	pfq_advance(sched, pfq_select(none, until, sched->virtual_time));
	grouped->chosen_until = until;
	grouped->chosen_bin = bin_of(group, grouped->groups[group].finish);
}

void pfq_grouped_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	grouped_insert(sched, flow);
}

void pfq_grouped_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	grouped_unlink(sched, flow);
	pfq_flow_rest(sched, flow);
}

struct pfq_flow *pfq_grouped_pick(struct pfq_sched *sched)
{
	struct grouped *grouped = grouped_of(sched);

	pfq_end_service(sched);
	if (!pfq_before(sched->virtual_time, grouped->chosen_until))
		grouped_choose(sched);
	return grouped->bins[grouped->chosen_bin];
}

void pfq_grouped_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	sched->in_service = len;
	pfq_prefetch_ring(sched, flow);
	grouped_unlink(sched, flow);
	pfq_flow_charge(flow, len);
	if (flow->len)
		grouped_insert(sched, flow);
	else
		pfq_flow_rest(sched, flow);
}

static struct pfq_bound pfq_grouped_bound(const struct pfq_params *params, u64 cost,
					  const struct pfq_peers *peers)
{
	unsigned int group = group_for(pfq_longest_span(cost, peers->own_len ?: params->max_len));

	return (struct pfq_bound){
		.late = pfq_bytes(pfq_link_span(params->max_len) * 3 / 2 +
				  BIT_ULL(bin_shift(group))),
		.lead = pfq_bytes(bin_span(group)),
	};
}

const struct pfq_engine pfq_grouped_engine = {
	.name = "wf2q+grouped",
	.state_size = sizeof(struct grouped),
	.can_regulate = true,
	.set_cost = pfq_flow_set_cost,
	.bound = pfq_grouped_bound,
};
