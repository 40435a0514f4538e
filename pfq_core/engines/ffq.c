// SPDX-License-Identifier: GPL-2.0
/*
 * Frame-based fair queueing: send the least finish, and let the system
 * potential (P, here virtual time) jump only at the ends of frames.
 *
 * A head that starts in one frame and finishes in a later one is marked, and
 * counted (B) in the first. Once a packet that finishes beyond the current frame
 * has gone and its count is zero, every flow has left that frame. The next one
 * begins, and the potential rises to its start.
 *
 * Guarantee: a packet finishes within one largest packet of its deadline. A flow
 * may run two frames ahead.
 * Cost: O(log N) a packet.
 *
 * A frame must be as long as any packet at its flow's share, so each new frame is
 * sized for the smallest share seen since the link was idle. With cells, the
 * potential moves by whole cells and a frame is a power of two of them (section
 * 5.2). Documentation/papers.rst lists the departures from the paper's listing.
 *
 * Stiliadis and Varma, "Frame-based Fair Queueing: A New Traffic Scheduling
 * Algorithm for Packet-Switched Networks", report UCSC-CRL-95-39, 1995.
 */
#include "engine.h"

/* No start is more than two frames beyond the current one, unless frames grew. */
#define FRAMES		4
#define UNMARKED	FRAMES

struct ffq {
	u64 ends[FRAMES];	/* a ring */
	u32 marks[FRAMES];
	u32 first;		/* the current frame */
	u32 max_len;		/* what frame_span is sized for */
	u64 max_cost;
	u64 frame_span;
};

static struct ffq *ffq_of(struct pfq_sched *sched)
{
	return (struct ffq *)sched->state;
}

static u64 ffq_frame_span(const struct pfq_params *params, u64 max_cost, u32 max_len)
{
	u64 span = max(pfq_longest_span(max_cost, max_len), pfq_link_span(params->frame));
	u64 cell = pfq_link_span(params->cell);

	if (cell) {
		cell <<= max(fls64(span) - fls64(cell), 0);
		span = cell < span ? 2 * cell : cell;
	}
	return span;
}

static void ffq_size_frames(struct pfq_sched *sched, u64 max_cost, u32 max_len)
{
	struct ffq *ffq = ffq_of(sched);

	ffq->max_cost = max_cost;
	ffq->max_len = max(max_len, sched->params.max_len);
	ffq->frame_span = ffq_frame_span(&sched->params, max_cost, ffq->max_len);
}

static void ffq_restart(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	struct ffq *ffq = ffq_of(sched);
	unsigned int frame;

	ffq_size_frames(sched, flow->cost, flow->len);
	ffq->first = 0;
	for (frame = 0; frame < FRAMES; frame++)
		ffq->ends[frame] = sched->virtual_time + (frame + 1) * ffq->frame_span;
}

/*
 * Invariant: a head either lies within one frame, or is counted in a frame that
 * ends no later than the one in which it starts.
 */
static void ffq_insert(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct ffq *ffq = ffq_of(sched);
	unsigned int frame = ffq->first, ahead;

	if (unlikely(flow->cost > ffq->max_cost || flow->len > ffq->max_len))
		ffq_size_frames(sched, max(flow->cost, ffq->max_cost),
				max(flow->len, ffq->max_len));

	pfq_flow_stamp(flow);
	for (ahead = 1; ahead < FRAMES && !pfq_before(flow->start, ffq->ends[frame]); ahead++)
		frame = (frame + 1) % FRAMES;

	flow->place = UNMARKED;
	if (!pfq_before(flow->finish, ffq->ends[frame])) {
		flow->place = frame;
		ffq->marks[frame]++;
	}
	pfq_mintree_set_finish(&sched->order, flow->slot,
			       pfq_rank(sched->virtual_time, flow->finish, flow->slot));
}

static void ffq_unmark(struct ffq *ffq, const struct pfq_flow *flow)
{
	if (flow->place != UNMARKED)
		ffq->marks[flow->place]--;
}

/* No head finishes before @passed. */
static void ffq_update_frame(struct pfq_sched *sched, u64 passed)
{
	struct ffq *ffq = ffq_of(sched);
	unsigned int moves;

	for (moves = 0; moves < FRAMES; moves++) {
		unsigned int frame = ffq->first;
		u64 last_end = ffq->ends[(frame + FRAMES - 1) % FRAMES];

		if (pfq_before(passed, ffq->ends[frame]) || ffq->marks[frame])
			return;
		pfq_catch_up(sched, ffq->ends[frame]);
		ffq->ends[frame] = pfq_later(last_end, sched->virtual_time) + ffq->frame_span;
		ffq->first = (frame + 1) % FRAMES;
	}
}

void pfq_ffq_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	if (sched->active == 1)
		ffq_restart(sched, flow);
	pfq_flow_resume(sched, flow);
	ffq_insert(sched, flow);
}

void pfq_ffq_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	ffq_unmark(ffq_of(sched), flow);
	pfq_mintree_set_finish(&sched->order, flow->slot, PFQ_NOBODY);
	pfq_flow_rest(sched, flow);
}

struct pfq_flow *pfq_ffq_pick(struct pfq_sched *sched)
{
	return pfq_ranked_flow(sched, pfq_mintree_min(&sched->order)->finish);
}

void pfq_ffq_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	u64 passed;

	pfq_advance(sched, sched->virtual_time + pfq_link_span(len));
	pfq_flow_charge(flow, len);
	passed = pfq_earlier(flow->finish, flow->start);
	if (flow->len) {
		ffq_unmark(ffq_of(sched), flow);
		ffq_insert(sched, flow);
	} else {
		pfq_ffq_remove(sched, flow);
	}
	pfq_prefetch_rival(sched, flow);
	ffq_update_frame(sched, passed);
}

static void pfq_ffq_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	/* If this was the smallest share, the next heads will find the new one. */
	if (flow->cost == ffq_of(sched)->max_cost && cost < flow->cost)
		ffq_size_frames(sched, cost, 0);
	pfq_flow_set_cost(sched, flow, cost);
}

static void pfq_ffq_set_max_len(struct pfq_sched *sched)
{
	ffq_size_frames(sched, ffq_of(sched)->max_cost, 0);
}

static struct pfq_bound pfq_ffq_bound(const struct pfq_params *params, u64 cost,
				      const struct pfq_peers *peers)
{
	return (struct pfq_bound){
		.late = params->max_len,
		.lead = 2 * pfq_bytes(ffq_frame_span(params, peers->max_cost, params->max_len)),
	};
}

const struct pfq_engine pfq_ffq_engine = {
	.name = "ffq",
	.state_size = sizeof(struct ffq),
	.sorts = true,
	.has_trains = true,
	.set_cost = pfq_ffq_set_cost,
	.set_max_len = pfq_ffq_set_max_len,
	.bound = pfq_ffq_bound,
};
