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
 * Guarantee (measured; the paper's theorem 2 is too tight): a packet finishes
 * within 1.5 largest packets and one bin of its deadline. The bin is that of a
 * largest packet of its flow.
 * Cost: O(1) in the number of flows.
 *
 * No calendar is long enough for all mixes of sizes. A head that would fall off
 * its own goes to the first coarser group that reaches it.
 *
 * Stephens, Bennett and Zhang, "Implementing Scheduling Algorithms in
 * High-Speed Networks", section 4.
 */
#include "engine.h"
#include "ring.h"

#define BINS			64	/* one word of occupancy */
#define BINS_PER_INTERVAL_SHIFT	2
/* A finish lies at most half a calendar ahead; the other half is for flows that lag. */
#define REACH_SHIFT		3
/* Intervals run from one byte of the link to 2^58; the last group reaches every finish. */
#define FIRST_ORDER		PFQ_TIME_SHIFT
#define GROUPS			(60 - FIRST_ORDER)

struct calendar {
	u64 start;	/* of the first bin in use */
	u64 finish;	/* of the same */
	u64 last;	/* no bin in use finishes later */
	u64 occupied;
};

struct grouped {
	u64 occupied;
	struct calendar groups[GROUPS];
	struct pfq_flow *bins[GROUPS][BINS];
};

static struct grouped *grouped_of(struct pfq_sched *sched)
{
	return (struct grouped *)sched->state;
}

static unsigned int group_for(u64 interval)
{
	return fls64((interval - 1) >> FIRST_ORDER);
}

static unsigned int bin_shift(unsigned int group)
{
	return group + FIRST_ORDER - BINS_PER_INTERVAL_SHIFT;
}

static unsigned int bin_of(unsigned int group, u64 top)
{
	return (top >> bin_shift(group)) % BINS;
}

static u64 bin_top(unsigned int group, u64 finish)
{
	return ((finish - 1) | (BIT_ULL(bin_shift(group)) - 1)) + 1;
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

/* Invariant: the bins in use span less than one turn of the calendar. */
static bool calendar_admit(struct calendar *calendar, unsigned int group, u64 top)
{
	u64 first = top, last = top;

	if (calendar->occupied) {
		first = pfq_earlier(calendar->finish, top);
		last = pfq_later(calendar->last, top);
	}
	if (unlikely((last - first) >> bin_shift(group) >= BINS) && group < GROUPS - 1)
		return false;
	calendar_set_first(calendar, group, first);
	calendar->last = last;
	return true;
}

static void grouped_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct grouped *grouped = grouped_of(sched);
	unsigned int group;
	s64 ahead;
	u64 top;

	pfq_flow_stamp(flow);
	ahead = (s64)(flow->finish - sched->virtual_time) >> REACH_SHIFT;
	for (group = group_for(max_t(s64, flow->finish - flow->start, ahead));; group++) {
		top = bin_top(group, flow->finish);
		if (calendar_admit(&grouped->groups[group], group, top))
			break;
	}

	flow->place = group;
	flow->bin = bin_of(group, top);
	pfq_ring_append(&grouped->bins[group][flow->bin], flow);
	grouped->groups[group].occupied |= BIT_ULL(flow->bin);
	grouped->occupied |= BIT_ULL(group);
}

static void grouped_unlink(struct grouped *grouped, struct pfq_flow *flow)
{
	unsigned int group = flow->place;
	struct calendar *calendar = &grouped->groups[group];
	struct pfq_flow **bin = &grouped->bins[group][flow->bin];
	u64 empty_bins;

	pfq_ring_remove(bin, flow);
	if (*bin)
		return;

	calendar->occupied &= ~BIT_ULL(flow->bin);
	if (!calendar->occupied) {
		grouped->occupied &= ~BIT_ULL(group);
		return;
	}
	empty_bins = __ffs64(ror64(calendar->occupied, bin_of(group, calendar->finish)));
	calendar_set_first(calendar, group, calendar->finish + (empty_bins << bin_shift(group)));
}

void pfq_grouped_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	grouped_insert(sched, flow);
}

void pfq_grouped_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	grouped_unlink(grouped_of(sched), flow);
	pfq_flow_rest(sched, flow);
}

struct pfq_flow *pfq_grouped_pick(struct pfq_sched *sched)
{
	struct grouped *grouped = grouped_of(sched);
	u64 left, start = 0, finish = 0;
	int best = -1;

	pfq_end_service(sched);
	for (left = grouped->occupied; left; left &= left - 1) {
		unsigned int group = __ffs64(left);
		const struct calendar *calendar = &grouped->groups[group];
		u64 from = pfq_later(calendar->start, sched->virtual_time);

		if (best < 0 || pfq_before(from, start) ||
		    (from == start && pfq_before(calendar->finish, finish))) {
			best = group;
			start = from;
			finish = calendar->finish;
		}
	}
	pfq_advance(sched, start);
	return grouped->bins[best][bin_of(best, finish)];
}

void pfq_grouped_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	sched->in_service = len;
	grouped_unlink(grouped_of(sched), flow);
	pfq_flow_charge(flow, len);
	if (flow->len)
		grouped_insert(sched, flow);
	else
		pfq_flow_rest(sched, flow);
}

static struct pfq_bound pfq_grouped_bound(const struct pfq_params *params, u64 cost,
					  const struct pfq_peers *peers)
{
	unsigned int group = group_for(pfq_longest_span(cost, params->max_len));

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
