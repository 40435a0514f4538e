// SPDX-License-Identifier: GPL-2.0
/*
 * Priorities: guarantees first, and then the rest to the best band.
 *
 * Every flow is in one WF2Q+ whose virtual time never jumps, so that it serves a
 * flow at its share and no faster. Whenever no flow is eligible there, the packet
 * is spare capacity. It goes to the best priority that has a flow, and among those
 * the configured engine chooses. It is not charged to the flow's share, and moves
 * virtual time on like any other.
 *
 * For that choice each priority has a scheduler of its own, a band, in which a
 * shadow stands for the flow. A band hears only of spare packets, so it divides
 * just those, in proportion to the shares.
 *
 * Guarantee: that of WF2Q+, whatever the engine. A spare packet is sent only while
 * nobody is owed one, so it delays a flow as any other packet in service would.
 * Cost: O(log N) a packet, and the engine's for a spare one.
 *
 * Stephens, Bennett and Zhang, "Implementing Scheduling Algorithms in
 * High-Speed Networks", IEEE JSAC, 1999, section 5.2.
 */
#include "seff.h"

struct bands {
	unsigned int busy;		/* a bit for each band with an active shadow */
	bool lending;			/* the last pick was spare capacity */
	struct pfq_flow *shadows;	/* by their flows' slots */
	struct pfq_sched *by_prio[PFQ_PRIOS];
};

static struct bands *bands_of(const struct pfq_sched *sched)
{
	return (struct bands *)sched->state;
}

static struct pfq_flow *shadow_of(const struct pfq_sched *sched, const struct pfq_flow *flow)
{
	return &bands_of(sched)->shadows[flow->slot];
}

/* A flow's place is its priority plus one, or 0 while it has no band. */
static struct pfq_sched *band_of(const struct pfq_sched *sched, const struct pfq_flow *flow)
{
	return bands_of(sched)->by_prio[flow->place - 1];
}

static void note_band(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	unsigned int bit = 1U << (flow->place - 1), *busy = &bands_of(sched)->busy;

	*busy = band_of(sched, flow)->active ? *busy | bit : *busy & ~bit;
}

/*
 * Invariant: a flow that is not eligible has an active shadow. An eligible one is
 * served before anything is spare, so a sparse flow never enters its band at all.
 */
static void shadow_enter(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	struct pfq_flow *shadow = shadow_of(sched, flow);

	if (shadow->state == PFQ_FLOW_ACTIVE ||
	    !pfq_before(sched->virtual_time + pfq_link_span(sched->in_service), flow->start))
		return;
	pfq_sched_activate(band_of(sched, flow), shadow, flow->len);
	note_band(sched, flow);
}

static void shadow_leave(struct pfq_sched *sched, const struct pfq_flow *flow)
{
	struct pfq_flow *shadow = shadow_of(sched, flow);

	if (shadow->state != PFQ_FLOW_ACTIVE)
		return;
	pfq_sched_deactivate(band_of(sched, flow), shadow);
	note_band(sched, flow);
}

void pfq_bands_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	pfq_seff_enter(sched, flow);
	shadow_enter(sched, flow);
}

void pfq_bands_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	shadow_leave(sched, flow);
	pfq_wf2q_remove(sched, flow);
}

struct pfq_flow *pfq_bands_pick(struct pfq_sched *sched)
{
	struct bands *bands = bands_of(sched);
	struct pfq_flow *flow;

	pfq_end_service(sched);
	flow = pfq_seff_best(sched);
	bands->lending = !flow;
	if (flow)
		return flow;
	flow = pfq_sched_pick(bands->by_prio[__ffs64(bands->busy)]);
	return sched->by_slot[flow - bands->shadows].flow;
}

void pfq_bands_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	if (!bands_of(sched)->lending) {
		pfq_wf2q_serve(sched, flow, len);
		if (flow->len)
			shadow_enter(sched, flow);
		else
			shadow_leave(sched, flow);
		return;
	}

	pfq_begin_service(sched, len);
	pfq_sched_serve(band_of(sched, flow), shadow_of(sched, flow), len, flow->len);
	if (flow->len) {
		/* It is ranked by its start, which stays; its finish is read when that comes. */
		pfq_flow_stamp(flow);
	} else {
		note_band(sched, flow);
		pfq_wf2q_remove(sched, flow);
	}
}

void pfq_bands_set_held(struct pfq_sched *sched, const struct pfq_flow *flow, bool held)
{
	pfq_sched_set_held(band_of(sched, flow), shadow_of(sched, flow), held);
}

void pfq_bands_set_prio(struct pfq_sched *sched, struct pfq_flow *flow, int prio)
{
	struct pfq_flow *shadow = shadow_of(sched, flow);
	bool held = flow->state == PFQ_FLOW_HELD;

	if (flow->place == prio + 1)
		return;
	if (flow->place) {
		if (held)
			pfq_bands_set_held(sched, flow, false);
		shadow_leave(sched, flow);
		pfq_sched_del(band_of(sched, flow), shadow);
	}

	flow->place = prio + 1;
	if (!flow->place)
		return;
	shadow->backlog = PFQ_BACKLOG_UNKNOWN;
	pfq_sched_add(band_of(sched, flow), shadow, flow->cost);
	if (held)
		pfq_bands_set_held(sched, flow, true);
	else if (flow->state == PFQ_FLOW_ACTIVE)
		shadow_enter(sched, flow);
}

static void pfq_bands_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	if (flow->place)
		pfq_sched_set_cost(band_of(sched, flow), shadow_of(sched, flow), cost);
	pfq_flow_set_cost(sched, flow, cost);
}

static void pfq_bands_set_max_len(struct pfq_sched *sched)
{
	struct pfq_sched **bands = bands_of(sched)->by_prio;
	int prio;

	for (prio = 0; prio < PFQ_PRIOS; prio++)
		if (bands[prio])
			pfq_sched_set_max_len(bands[prio], sched->params.max_len);
}

void pfq_bands_count(const struct pfq_sched *sched, u32 *flows)
{
	struct pfq_sched **bands = bands_of(sched)->by_prio;
	int prio;

	for (prio = 0; prio < PFQ_PRIOS; prio++)
		flows[prio] = bands[prio] ? bands[prio]->flows : 0;
}

bool pfq_bands_have_room(const struct pfq_sched *sched, const u32 *flows)
{
	int prio;

	for (prio = 0; prio < PFQ_PRIOS; prio++) {
		const struct pfq_sched *band = bands_of(sched)->by_prio[prio];

		if (flows[prio] > (band ? band->capacity : 0))
			return false;
	}
	return true;
}

void pfq_bands_free(struct pfq_sched *sched)
{
	int prio;

	for (prio = 0; prio < PFQ_PRIOS; prio++)
		pfq_free(bands_of(sched)->by_prio[prio]);
	pfq_free(bands_of(sched)->shadows);
	pfq_free(sched);
}

struct pfq_sched *pfq_bands_create(const struct pfq_params *engine, u32 total, const u32 *flows)
{
	struct pfq_params params = *engine;
	struct pfq_sched *sched;
	struct bands *bands;
	bool complete;
	int prio;

	params.algorithm = PFQ_BANDS;
	sched = pfq_sched_create(&params, total);
	if (!sched)
		return NULL;

	bands = bands_of(sched);
	bands->shadows = pfq_zalloc(sched->capacity * sizeof(*bands->shadows));
	complete = bands->shadows;
	for (prio = 0; complete && prio < PFQ_PRIOS; prio++) {
		if (flows[prio]) {
			bands->by_prio[prio] = pfq_sched_create(engine, flows[prio]);
			complete = bands->by_prio[prio];
		}
	}
	if (complete)
		return sched;
	pfq_bands_free(sched);
	return NULL;
}

/* After a spare packet, a flow may still have to pay for the one before. */
static struct pfq_bound pfq_bands_bound(const struct pfq_params *params, u64 cost,
					const struct pfq_peers *peers)
{
	return (struct pfq_bound){
		.late = params->max_len,
		.lead = pfq_span_bytes(cost, peers->own_len ?: params->max_len),
	};
}

const struct pfq_engine pfq_bands_engine = {
	.name = "bands",
	.state_size = sizeof(struct bands),
	.sorts = true,
	.set_cost = pfq_bands_set_cost,
	.set_max_len = pfq_bands_set_max_len,
	.bound = pfq_bands_bound,
};
