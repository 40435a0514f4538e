// SPDX-License-Identifier: GPL-2.0
/*
 * Fair round robin: deficit round robin among flows of like shares, and WF2Q
 * among the classes that they form.
 *
 * Class k has the shares from C^-k up to C^(1-k). It sends in frames, in which
 * each flow may claim a quantum of 2 C^k L_M times its share. What the flows
 * cannot fill with whole packets is filled by lookahead: one more packet each,
 * on credit. The last may overhang, and is carried into the next frame.
 *
 * A frame's weight is its size over 2 C^k L_M. A fluid reference serves the
 * frames by these weights, and sets virtual time. Of the classes whose head has
 * started in the fluid, the one that finishes first there sends.
 *
 * Guarantee (measured): with n classes and K = C^k L_M, a packet finishes within
 * 4 K + n L_M bytes of the link and one L_M at its own rate of its deadline.
 * Cost: O(n) a packet, whatever the number of flows, and three divisions a frame.
 *
 * Unlike the paper's listings: a frame is formed only when the fluid reaches the
 * end of the one before; carried bytes count in it, once; and a flow that comes
 * back within a frame keeps its lookahead debt. L_M grows to the largest packet
 * seen since the link was idle, so that every visit to a flow sends a packet.
 * A flow whose short queue never empties claims its whole quantum, and one whose
 * packets are shorter than announced looks ahead until its credit is used up.
 *
 * Yuan and Duan, "Fair Round Robin: A Low Complexity Packet Scheduler with
 * Proportional and Worst-Case Fairness".
 */
#include "engine.h"
#include "ring.h"

#define CLASSES		30	/* base 2, shares down to 2^-30 */
#define DEFICIT_SHIFT	16
#define WEIGHT_SHIFT	40
#define CLASS_MASK	31ULL
/* Caps that keep the fluid's debt in range; it is near L_M unless packets are oversize. */
#define MAX_OWED_BYTES	(2 * PFQ_MAX_LEN)
#define MAX_OWED_TIME	BIT_ULL(60)

struct frr_class {
	/* The frame in the fluid. */
	u64 start;			/* of the head packet */
	u64 finish;			/* of the same */
	struct pfq_flow *head;
	u64 end;
	u64 cost;
	u64 weight;
	s64 unsent;			/* negative: bytes carried over */
	u32 frame;
	struct pfq_flow *sending;	/* flows with a claim on this frame */

	/* The next one. */
	struct pfq_flow *lookahead;	/* flows that may also fill this one */
	struct pfq_flow *waiting;
	u64 claims;
	u64 period;			/* C^k */
};

struct frr {
	u64 in_fluid;			/* bit sets of classes */
	u64 unsent;
	u64 arriving;
	u64 weights;
	u64 fluid_cost;			/* 1 / weights */
	u64 target;			/* where the bytes sent take virtual time */
	u64 next_end;
	u32 next_to_end;
	u32 max_len;			/* L_M */
	struct frr_class classes[CLASSES];
};

static struct frr *frr_of(struct pfq_sched *sched)
{
	return (struct frr *)sched->state;
}

/* The index of a cost's class, k - 1, and its C^k. */
static unsigned int frr_class_for(u32 base, u64 cost, u64 *period)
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

/* No more than the flow holds, unless it has shown that more will come in time. */
static s32 frr_claim(const struct pfq_flow *flow)
{
	u64 supply = flow->refills ? U64_MAX : max_t(u64, flow->backlog, flow->len);

	return min_t(u64, flow->frr.deficit >> DEFICIT_SHIFT, supply);
}

/* Invariant: claims is the sum of the claims of the flows enrolled in the next frame. */
static void frr_enrol(struct frr *frr, struct frr_class *class, struct pfq_flow *flow,
		      struct pfq_flow **ring)
{
	/* No debt is over L_M, whatever that was when it arose, so the claim covers a packet. */
	flow->frr.deficit = max(flow->frr.deficit, -((s64)frr->max_len << DEFICIT_SHIFT));
	flow->frr.deficit += frr_quantum(frr, flow);
	flow->frr.claim = frr_claim(flow);
	flow->frr.frame = class->frame + 1;
	class->claims += flow->frr.claim;
	pfq_ring_append(ring, flow);
}

/* Take a flow out of its frame. It keeps only what this frame owes it, or its debt. */
static void frr_withdraw(struct frr *frr, struct frr_class *class, struct pfq_flow *flow)
{
	s64 *deficit = &flow->frr.deficit;

	if (flow->frr.frame == class->frame) {
		pfq_ring_remove(&class->sending, flow);
		if (flow->frr.claim < *deficit >> DEFICIT_SHIFT) {
			*deficit = flow->frr.claim * (s64)BIT_ULL(DEFICIT_SHIFT);
			flow->refills = true;
		}
	} else {
		pfq_ring_remove(class->lookahead == flow ? &class->lookahead : &class->waiting,
				flow);
		class->claims -= flow->frr.claim;
		*deficit -= frr_quantum(frr, flow);
	}
}

/* A packet that overhangs its frame finishes with it. */
static void frr_stamp_head(struct frr_class *class)
{
	class->head = class->sending ?: class->lookahead;
	class->finish = pfq_earlier(class->start + pfq_span(class->cost, class->head->len),
				    class->end);
}

static void frr_open_frame(struct pfq_sched *sched, unsigned int index)
{
	struct frr *frr = frr_of(sched);
	struct frr_class *class = &frr->classes[index];
	u64 carried = max_t(s64, -class->unsent, 0), size = carried + class->claims;
	u64 round = 2 * class->period * frr->max_len;
	u64 weighed = min(max(size, 2ULL * frr->max_len), round);

	class->frame++;
	class->unsent = class->claims;
	class->claims = 0;
	class->sending = class->waiting;
	class->waiting = NULL;
	if (!size)
		return;

	class->cost = pfq_ratio(round, PFQ_COST_SHIFT, weighed);
	class->weight = pfq_ratio(weighed, WEIGHT_SHIFT, round);
	class->start = sched->virtual_time + pfq_span(class->cost, carried);
	class->end = sched->virtual_time + mul_u64_u64_shr(class->cost, size, PFQ_FRACTION_BITS);
	frr->weights += class->weight;
	frr->in_fluid |= BIT_ULL(index);
	if (class->sending) {
		frr->unsent |= BIT_ULL(index);
		frr_stamp_head(class);
	}
}

/* After frames came or went: what the fluid still owes goes at its new speed. */
static void frr_reweigh(struct pfq_sched *sched, u64 old_weights)
{
	struct frr *frr = frr_of(sched);
	u64 now = sched->virtual_time, nearest = U64_MAX, left;
	u64 owed = mul_u64_u64_shr(frr->target - now, old_weights, WEIGHT_SHIFT);

	frr->target = now;
	if (!frr->in_fluid)
		return;

	frr->fluid_cost = pfq_ratio(BIT_ULL(WEIGHT_SHIFT), PFQ_COST_SHIFT, frr->weights);
	frr->target += mul_u64_u64_shr(min(owed, pfq_link_span(MAX_OWED_BYTES)), frr->fluid_cost,
				       PFQ_COST_SHIFT);
	for (left = frr->in_fluid; left; left &= left - 1) {
		unsigned int index = __ffs64(left);

		if (frr->classes[index].end - now < nearest) {
			nearest = frr->classes[index].end - now;
			frr->next_to_end = index;
		}
	}
	frr->next_end = now + nearest;
}

/* Invariant: virtual time never passes the end of a frame that has packets to send. */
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
		frr->weights -= frr->classes[index].weight;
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
		struct frr_class *class = &frr->classes[__ffs64(frr->in_fluid)];

		class->frame++;
		class->unsent = 0;
	}
	frr->unsent = 0;
	frr->arriving = 0;
	frr->weights = 0;
	frr->max_len = 0;
	frr->target = sched->virtual_time;
}

/* After a flow was served or left. */
static __always_inline void frr_settle(struct pfq_sched *sched, unsigned int index)
{
	struct frr *frr = frr_of(sched);
	struct frr_class *class = &frr->classes[index];

	if (!class->sending && (class->unsent <= 0 || !class->lookahead)) {
		pfq_ring_prepend_all(&class->waiting, &class->lookahead);
		frr->unsent &= ~BIT_ULL(index);
	} else {
		frr_stamp_head(class);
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
	struct frr_class *class = &frr->classes[flow->place];

	if (sched->active == 1) {
		frr->max_len = sched->params.max_len;
		frr->target = sched->virtual_time;
	}
	frr->max_len = max(frr->max_len, flow->len);
	if (flow->frr.frame != class->frame)
		flow->frr.deficit = 0;
	frr_enrol(frr, class, flow, &class->waiting);
	frr->arriving |= BIT_ULL(flow->place) & ~frr->in_fluid;
}

void pfq_frr_backlog_changed(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct frr_class *class = &frr_of(sched)->classes[flow->place];
	s32 claim = frr_claim(flow);

	if (flow->frr.frame == class->frame)
		return;
	class->claims += claim - flow->frr.claim;
	flow->frr.claim = claim;
}

void pfq_frr_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct frr *frr = frr_of(sched);
	struct frr_class *class = &frr->classes[flow->place];

	if (flow->frr.frame == class->frame && flow->frr.claim > 0)
		class->unsent -= flow->frr.claim;
	pfq_prefetch_ring(sched, flow);
	frr_withdraw(frr, class, flow);
	flow->frr.deficit = min_t(s64, flow->frr.deficit, 0);
	flow->frr.frame = class->frame;
	flow->refills = false;
	frr_settle(sched, flow->place);
}

/* The eligible class that finishes first, the heavier on a tie; or U64_MAX. */
static u64 frr_best_class(const struct frr *frr, u64 now)
{
	u64 origin = now - PFQ_PAST, best = U64_MAX, left;

	for (left = frr->unsent; left; left &= left - 1) {
		unsigned int index = __ffs64(left);
		const struct frr_class *class = &frr->classes[index];

		best = min(best, ((class->finish - origin) & ~CLASS_MASK) | index |
				 pfq_before_mask(now, class->start));
	}
	return best;
}

/* Rounding, or a frame that lost packets, has left the fluid behind. */
static void frr_push_fluid(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);
	u64 left;

	frr->target = frr->next_end;
	for (left = frr->unsent; left; left &= left - 1)
		frr->target = pfq_earlier(frr->target, frr->classes[__ffs64(left)].start);
	frr_run_fluid(sched);
}

struct pfq_flow *pfq_frr_pick(struct pfq_sched *sched)
{
	struct frr *frr = frr_of(sched);

	if (unlikely(frr->arriving))
		frr_admit_arrivals(sched);

	for (;;) {
		u64 best = frr_best_class(frr, sched->virtual_time);

		if (likely(best != U64_MAX))
			return frr->classes[best & CLASS_MASK].head;
		frr_push_fluid(sched);
	}
}

void pfq_frr_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct frr *frr = frr_of(sched);
	struct frr_class *class = &frr->classes[flow->place];
	bool in_frame = flow->frr.frame == class->frame;

	frr->max_len = max(frr->max_len, max_t(u32, len, flow->len));
	frr->target += pfq_span(frr->fluid_cost, len);
	class->start = pfq_earlier(class->start + pfq_span(class->cost, len), class->end);
	class->unsent -= len;
	flow->frr.deficit -= (s64)len << DEFICIT_SHIFT;
	if (in_frame)
		flow->frr.claim -= len;
	if (!flow->len)
		return pfq_frr_remove(sched, flow);

	if (!in_frame || flow->frr.claim < (s32)flow->len) {
		bool may_fill;

		pfq_prefetch_ring(sched, flow);
		frr_withdraw(frr, class, flow);
		/* Credit that no debt offsets would add to the class's weight in every frame. */
		may_fill = flow->frr.deficit >> DEFICIT_SHIFT > 0;
		frr_enrol(frr, class, flow, may_fill ? &class->lookahead : &class->waiting);
	}
	frr_settle(sched, flow->place);
}

static void pfq_frr_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	u64 period;
	unsigned int index = frr_class_for(sched->params.base, cost, &period);
	bool moves = index != flow->place && flow->state == PFQ_FLOW_ACTIVE;

	if (moves)
		pfq_sched_deactivate(sched, flow);
	if (index != flow->place)
		flow->frr.deficit = 0;

	frr_of(sched)->classes[index].period = period;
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
	u32 classes = min(peers->flows, frr_class_for(params->base, peers->max_cost, &period) + 1);

	frr_class_for(params->base, cost, &period);
	return (struct pfq_bound){
		.late = (4 * period + classes) * params->max_len + packet,
		.lead = (12 * params->base + classes - 1) * packet,	/* theorem 4 */
	};
}

const struct pfq_engine pfq_frr_engine = {
	.name = "frr",
	.state_size = sizeof(struct frr),
	.set_cost = pfq_frr_set_cost,
	.set_max_len = pfq_frr_set_max_len,
	.bound = pfq_frr_bound,
};
