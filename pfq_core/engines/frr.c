// SPDX-License-Identifier: GPL-2.0
/*
 * Fair round robin: deficit round robin among flows of like shares, and WF2Q
 * among the groups that they form. The paper calls a group a class.
 *
 * C is the base, and L_M the largest packet. Group k has the flows whose shares
 * run from C^-k up to C^(1-k). Its round is 2 C^k L_M bytes of the link, and in each
 * round a flow earns its share of that: a quantum, of 2 to 2C largest packets.
 *
 * Within a group. The group sends in frames, one for each round of its flows. A
 * flow's deficit is what it has earned and not yet sent, and its claim is the part
 * of that for which it has packets. A frame is as large as all claims together:
 *
 *	|<------------------------ this frame ----------------------->|
 *	| carried | flow a      | flow b  | flow c     | lookahead: a | b  ...|
 *	  from the  each sends whole packets while its   those left with   the last
 *	  previous  claim lasts                          credit fill up    overhangs
 *
 * Whole packets leave a rest of each claim. Those rests are filled by lookahead:
 * flows with credit send on, and run into debt. So the frame has exactly the size
 * that was announced, but for the last packet, whose overhang is carried into the
 * next one. A flow goes round three rings of its group:
 *
 *	waiting --frame opens--> sending --claim used--> waiting
 *	                            \--credit left--> lookahead --> waiting
 *
 * It earns its next quantum as it leaves "sending", so that the size of the next
 * frame is always known, and no frame needs a look at any queue.
 *
 * Between groups. A frame's weight is its size over the round, which is about the
 * sum of its flows' shares. A fluid reference serves all open frames at once, by
 * these weights, and virtual time is its progress: one byte sent moves it by one
 * over the sum of the weights. When it reaches the end of a frame, that group opens
 * its next, and the sum changes. Of the groups whose head has started in the fluid,
 * the one that finishes first there sends.
 *
 * Guarantee (measured): with n groups and K = C^k L_M, a packet finishes within
 * 4 K + n L_M bytes of the link and one L_M at its own rate of its deadline.
 * Cost: O(n) a packet, whatever the number of flows, and three divisions a frame.
 *
 * Documentation/papers.rst lists the departures from the paper's listings.
 *
 * Yuan and Duan, "Fair Round Robin: A Low Complexity Packet Scheduler with
 * Proportional and Worst-Case Fairness", IEEE Transactions on Computers, 2009.
 */
#include "engine.h"
#include "../lib/ring.h"

#define GROUPS		30	/* base 2, shares down to 2^-30 */
#define DEFICIT_SHIFT	16	/* a deficit's bits below a byte, as a quantum is no whole number */
#define WEIGHT_SHIFT	40	/* a weight is at least 2^-30, and keeps ten bits then */
#define GROUP_MASK	31ULL
/* Caps that keep the fluid's debt in range; it is near L_M unless packets are oversize. */
#define MAX_OWED_BYTES	(2 * PFQ_MAX_LEN)
#define MAX_OWED_TIME	BIT_ULL(60)

struct frr_group {
	/* The open frame. Times are virtual. */
	u64 start;			/* of the head packet */
	u64 finish;			/* of the same */
	struct pfq_flow *head;
	u64 end;
	u64 cost;			/* 1 / weight */
	u64 weight;
	s64 unsent;			/* bytes; negative if they are carried over */
	u32 frame;			/* its number; a flow holds that of the frame it is in */
	struct pfq_flow *sending;

	/* The next frame. */
	struct pfq_flow *lookahead;	/* flows that may also fill the open one */
	struct pfq_flow *waiting;
	u64 claims;
	u64 period;			/* C^k */
};

struct frr {
	/* Bit sets of groups. */
	u64 in_fluid;			/* with an open frame */
	u64 unsent;			/* whose open frame has packets left */
	u64 arriving;			/* with flows but no frame; the next pick opens one */

	u64 weights;			/* of the open frames */
	u64 fluid_cost;			/* 1 / weights */
	u64 target;			/* virtual time after the bytes sent, if no frame ends */
	u64 next_end;			/* the nearest end of a frame */
	u32 next_to_end;		/* and its group */
	u32 max_len;			/* L_M: it grows, so that a quantum covers any packet */
	struct frr_group groups[GROUPS];
};

static struct frr *frr_of(struct pfq_sched *sched)
{
	return (struct frr *)sched->state;
}

/* The index of a cost's group, k - 1, and its C^k. */
static unsigned int frr_group_for(u32 base, u64 cost, u64 *period)
{
	unsigned int index = 0;

	for (*period = base; *period < (cost + PFQ_MIN_COST - 1) >> PFQ_COST_SHIFT; *period *= base)
		index++;
	*period = min(*period, PFQ_MAX_COST >> PFQ_COST_SHIFT);
	return index;
}

static s64 frr_quantum(const struct frr *frr, const struct pfq_flow *flow)
{
	return flow->frr.quanta * frr->max_len >> (PFQ_COST_SHIFT - DEFICIT_SHIFT);
}

/* No more than the flow holds, unless it has shown that more will come, or may have debts. */
static s32 frr_claim(const struct pfq_flow *flow)
{
	u64 supply = flow->refills || flow->urgent ? U64_MAX : max_t(u64, flow->backlog, flow->len);

	return min_t(u64, flow->frr.deficit >> DEFICIT_SHIFT, supply);
}

/*
 * Give a flow its quantum for the next frame, and put it in @ring.
 * Invariant: claims is the sum of the claims of the flows enrolled in the next frame.
 */
static void frr_enrol(struct frr *frr, struct frr_group *group, struct pfq_flow *flow,
		      struct pfq_flow **ring)
{
	/* No debt is over L_M, whatever that was when it arose, so the claim covers a packet. */
	flow->frr.deficit = max(flow->frr.deficit, -((s64)frr->max_len << DEFICIT_SHIFT));
	flow->frr.deficit += frr_quantum(frr, flow);
	flow->frr.claim = frr_claim(flow);
	flow->frr.frame = group->frame + 1;
	group->claims += flow->frr.claim;
	pfq_ring_append(ring, flow);
}

/*
 * Take a flow out of its ring. From the open frame it keeps the rest of its claim,
 * and not the deficit for which it had no packets: as in any deficit round robin,
 * that cannot be saved up. If it was enrolled in the next frame, it hands that
 * frame's quantum back, and is left with its credit or its debt from lookahead.
 */
static void frr_withdraw(struct frr *frr, struct frr_group *group, struct pfq_flow *flow)
{
	s64 *deficit = &flow->frr.deficit;

	if (flow->frr.frame == group->frame) {
		pfq_ring_remove(&group->sending, flow);
		if (flow->frr.claim < *deficit >> DEFICIT_SHIFT) {
			*deficit = flow->frr.claim * (s64)BIT_ULL(DEFICIT_SHIFT);
			flow->refills = true;
		}
	} else {
		pfq_ring_remove(group->lookahead == flow ? &group->lookahead : &group->waiting,
				flow);
		group->claims -= flow->frr.claim;
		*deficit -= frr_quantum(frr, flow);
	}
}

/* A packet that overhangs its frame finishes with it. */
static void frr_stamp_head(struct frr_group *group)
{
	group->head = group->sending ?: group->lookahead;
	group->finish = pfq_earlier(group->start + pfq_span(group->cost, group->head->len),
				    group->end);
}

/*
 * Begin a group's next frame at virtual time, or close the group if it has nothing.
 *
 * The weight is kept between that of one least quantum and 1. Without the floor, a
 * frame of one short packet would last a whole round, and all that came meanwhile
 * would wait for its end. The carried bytes are out already, but the fluid has yet
 * to serve them, so the first packet starts after them.
 */
static void frr_open_frame(struct pfq_sched *sched, unsigned int index)
{
	struct frr *frr = frr_of(sched);
	struct frr_group *group = &frr->groups[index];
	u64 carried = max_t(s64, -group->unsent, 0), size = carried + group->claims;
	u64 round = 2 * group->period * frr->max_len;
	u64 weighed = min(max(size, 2ULL * frr->max_len), round);

	group->frame++;
	group->unsent = group->claims;
	group->claims = 0;
	group->sending = group->waiting;
	group->waiting = NULL;
	if (!size)
		return;

	group->cost = pfq_ratio(round, PFQ_COST_SHIFT, weighed);
	group->weight = pfq_ratio(weighed, WEIGHT_SHIFT, round);
	group->start = sched->virtual_time + pfq_span(group->cost, carried);
	group->end = sched->virtual_time + mul_u64_u64_shr(group->cost, size, PFQ_FRACTION_BITS);
	frr->weights += group->weight;
	frr->in_fluid |= BIT_ULL(index);
	if (group->sending) {
		frr->unsent |= BIT_ULL(index);
		frr_stamp_head(group);
	}
}

/*
 * After frames came or went. The stretch from virtual time to the target stands for
 * bytes that were sent and that the fluid has not served yet. Turn it back into
 * bytes by the old weights, and into a stretch again by the new.
 */
static void frr_reweigh(struct pfq_sched *sched, u64 old_weights)
{
	struct frr *frr = frr_of(sched);
	u64 vtime = sched->virtual_time, nearest = U64_MAX, left;
	u64 owed = mul_u64_u64_shr(frr->target - vtime, old_weights, WEIGHT_SHIFT);

	frr->target = vtime;
	if (!frr->in_fluid)
		return;

	frr->fluid_cost = pfq_ratio(BIT_ULL(WEIGHT_SHIFT), PFQ_COST_SHIFT, frr->weights);
	frr->target += mul_u64_u64_shr(min(owed, pfq_link_span(MAX_OWED_BYTES)), frr->fluid_cost,
				       PFQ_COST_SHIFT);
	for (left = frr->in_fluid; left; left &= left - 1) {
		unsigned int index = __ffs64(left);

		if (frr->groups[index].end - vtime < nearest) {
			nearest = frr->groups[index].end - vtime;
			frr->next_to_end = index;
		}
	}
	frr->next_end = vtime + nearest;
}

/*
 * Move virtual time towards the target, from one end of a frame to the next.
 * Invariant: it never passes the end of a frame that has packets to send.
 */
static void frr_run_fluid(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);

	while (frr->in_fluid && !pfq_before(frr->target, frr->next_end)) {
		unsigned int index = frr->next_to_end;
		u64 old_weights = frr->weights;

		pfq_advance(sched, frr->next_end);
		if (frr->unsent & BIT_ULL(index)) {
			frr->target = pfq_earlier(frr->target, frr->next_end + MAX_OWED_TIME);
			return;
		}
		frr->in_fluid &= ~BIT_ULL(index);
		frr->weights -= frr->groups[index].weight;
		frr_open_frame(sched, index);
		frr_reweigh(sched, old_weights);
	}
	pfq_advance(sched, frr->target);
}

static void frr_admit_arrivals(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);
	u64 old_weights = frr->weights;

	for (; frr->arriving; frr->arriving &= frr->arriving - 1)
		frr_open_frame(sched, __ffs64(frr->arriving));
	frr_reweigh(sched, old_weights);
}

/* An idle link settles all debts. */
static void frr_reset(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);

	for (; frr->in_fluid; frr->in_fluid &= frr->in_fluid - 1) {
		struct frr_group *group = &frr->groups[__ffs64(frr->in_fluid)];

		group->frame++;
		group->unsent = 0;
	}
	frr->unsent = 0;
	frr->arriving = 0;
	frr->weights = 0;
	frr->max_len = 0;
	frr->target = sched->virtual_time;
}

/*
 * After a flow was served or left: find the group's next head, and let the fluid
 * follow. A frame is sent once no claim is left and it is full, or nobody can fill it.
 * Those that did not get to look ahead go first in the next one.
 */
static __always_inline void frr_settle(struct pfq_sched *sched, unsigned int index)
{
	struct frr *frr = frr_of(sched);
	struct frr_group *group = &frr->groups[index];

	if (!group->sending && (group->unsent <= 0 || !group->lookahead)) {
		pfq_ring_prepend_all(&group->waiting, &group->lookahead);
		frr->unsent &= ~BIT_ULL(index);
	} else {
		frr_stamp_head(group);
	}
	if (unlikely(!sched->active))
		frr_reset(sched);
	else if (frr->in_fluid && pfq_before(frr->target, frr->next_end))
		pfq_advance(sched, frr->target);
	else
		frr_run_fluid(sched);
}

void pfq_frr_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct frr *frr = frr_of(sched);
	struct frr_group *group = &frr->groups[flow->place];

	if (sched->active == 1) {
		frr->max_len = sched->params.max_len;
		frr->target = sched->virtual_time;
	}
	frr->max_len = max(frr->max_len, flow->len);
	/* A flow that comes back within the frame in which it left still has its debt. */
	if (flow->frr.frame != group->frame)
		flow->frr.deficit = 0;
	frr_enrol(frr, group, flow, &group->waiting);
	frr->arriving |= BIT_ULL(flow->place) & ~frr->in_fluid;
}

void pfq_frr_backlog_changed(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct frr_group *group = &frr_of(sched)->groups[flow->place];
	s32 claim = frr_claim(flow);

	if (flow->frr.frame == group->frame)
		return;
	group->claims += claim - flow->frr.claim;
	flow->frr.claim = claim;
}

void pfq_frr_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct frr *frr = frr_of(sched);
	struct frr_group *group = &frr->groups[flow->place];

	if (flow->frr.frame == group->frame && flow->frr.claim > 0)
		group->unsent -= flow->frr.claim;
	pfq_prefetch_ring(sched, flow);
	frr_withdraw(frr, group, flow);
	flow->frr.deficit = min_t(s64, flow->frr.deficit, 0);
	flow->frr.frame = group->frame;
	flow->refills = false;
	frr_settle(sched, flow->place);
}

/*
 * The eligible group that finishes first, in the low bits of the result; or U64_MAX.
 * Each key is a finish, counted from far in the past so that none wraps around, with
 * the group's number in place of its lowest bits: the heavier group wins a tie. The
 * key of a group that has not started is all ones.
 */
static u64 frr_best_group(const struct frr *frr, u64 vtime)
{
	u64 origin = vtime - PFQ_PAST, best = U64_MAX, left;

	for (left = frr->unsent; left; left &= left - 1) {
		unsigned int index = __ffs64(left);
		const struct frr_group *group = &frr->groups[index];

		best = min(best, ((group->finish - origin) & ~GROUP_MASK) | index |
				 pfq_before_mask(vtime, group->start));
	}
	return best;
}

/*
 * No group is eligible: rounding, or a frame whose flows left before they had sent
 * their claims, has left the fluid behind. Skip to the next start or end.
 */
static void frr_push_fluid(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);
	u64 left;

	frr->target = frr->next_end;
	for (left = frr->unsent; left; left &= left - 1)
		frr->target = pfq_earlier(frr->target, frr->groups[__ffs64(left)].start);
	frr_run_fluid(sched);
}

struct pfq_flow *pfq_frr_pick(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);

	if (unlikely(frr->arriving))
		frr_admit_arrivals(sched);

	for (;;) {
		u64 best = frr_best_group(frr, sched->virtual_time);

		if (likely(best != U64_MAX))
			return frr->groups[best & GROUP_MASK].head;
		frr_push_fluid(sched);
	}
}

/*
 * The packet comes out of the flow's claim if it is in the open frame, and is
 * lookahead otherwise. A flow stays at the head while its claim covers its next
 * packet. Then, and after each packet of lookahead, it goes to the back of a ring.
 */
void pfq_frr_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct frr *frr = frr_of(sched);
	struct frr_group *group = &frr->groups[flow->place];
	bool in_frame = flow->frr.frame == group->frame;

	frr->max_len = max(frr->max_len, max_t(u32, len, flow->len));
	frr->target += pfq_span(frr->fluid_cost, len);
	group->start = pfq_earlier(group->start + pfq_span(group->cost, len), group->end);
	group->unsent -= len;
	flow->frr.deficit -= (s64)len << DEFICIT_SHIFT;
	if (in_frame)
		flow->frr.claim -= len;
	if (!flow->len)
		return pfq_frr_remove(sched, flow);

	if (!in_frame || flow->frr.claim < (s32)flow->len) {
		bool may_fill;

		pfq_prefetch_ring(sched, flow);
		frr_withdraw(frr, group, flow);
		/* Credit that no debt offsets would add to the group's weight in every frame. */
		may_fill = flow->frr.deficit >> DEFICIT_SHIFT > 0;
		frr_enrol(frr, group, flow, may_fill ? &group->lookahead : &group->waiting);
	}
	frr_settle(sched, flow->place);
}

static void pfq_frr_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	u64 period;
	unsigned int index = frr_group_for(sched->params.base, cost, &period);
	bool moves = index != flow->place && flow->state == PFQ_FLOW_ACTIVE;

	if (moves)
		pfq_sched_deactivate(sched, flow);
	if (index != flow->place)
		flow->frr.deficit = 0;

	frr_of(sched)->groups[index].period = period;
	flow->place = index;
	flow->cost = cost;
	flow->frr.quanta = mul_u64_u64_div_u64(period << PFQ_COST_SHIFT, 2 * PFQ_MIN_COST, cost);
	if (moves)
		pfq_sched_activate(sched, flow, flow->len);
}

static void pfq_frr_set_max_len(struct pfq_sched *sched)
{
	frr_of(sched)->max_len = sched->params.max_len;
}

static struct pfq_bound pfq_frr_bound(const struct pfq_params *params, u64 cost,
				      const struct pfq_peers *peers)
{
	u64 period, packet = pfq_span_bytes(cost, params->max_len);
	u32 groups = min(peers->flows, frr_group_for(params->base, peers->max_cost, &period) + 1);

	frr_group_for(params->base, cost, &period);
	return (struct pfq_bound){
		.late = (4 * period + groups) * params->max_len + packet,
		.lead = (12 * params->base + groups - 1) * packet,	/* theorem 4 */
	};
}

const struct pfq_engine pfq_frr_engine = {
	.name = "frr",
	.state_size = sizeof(struct frr),
	.set_cost = pfq_frr_set_cost,
	.set_max_len = pfq_frr_set_max_len,
	.bound = pfq_frr_bound,
};
