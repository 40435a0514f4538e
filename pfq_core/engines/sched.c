// SPDX-License-Identifier: GPL-2.0
/* What all schedulers have in common, off the packet path. */
#include "engine.h"

#define PFQ_ENGINE_ENTRY(constant, prefix) [constant] = &prefix##_engine,
#define PFQ_CALL_REMOVE(constant, prefix) \
	case constant: return prefix##_remove(sched, flow);

const struct pfq_engine *const pfq_engines[PFQ_PACED + 1] = {
	PFQ_SCHEDULERS(PFQ_ENGINE_ENTRY)
};

u64 pfq_cost(u64 part, u64 whole)
{
	u64 cost = div64_u64(whole, part), rest = whole - cost * part;
	int left, bits;

	if (!cost)
		return PFQ_MIN_COST;
	if (cost >= PFQ_MAX_COST >> PFQ_COST_SHIFT)
		return PFQ_MAX_COST;

	/* Long division, as mul_u64_u64_div_u64() is inexact on some kernels. */
	for (left = PFQ_COST_SHIFT; left; left -= bits) {
		u64 digit;

		bits = min(left, max(64 - fls64(part), 1));
		digit = part >> 63 ? rest >= part - rest : div64_u64(rest << bits, part);
		cost = (cost << bits) + digit;
		rest = (rest << bits) - digit * part;
	}
	return cost + !!rest;
}

struct pfq_sched *pfq_sched_create(const struct pfq_params *params, u32 flows)
{
	const struct pfq_engine *engine = pfq_engines[params->algorithm];
	u32 capacity = 1U << fls64(max(flows, 2U) - 1), slot;
	size_t head = ALIGN(sizeof(struct pfq_sched) + engine->state_size, SMP_CACHE_BYTES);
	size_t order = engine->sorts ? 2 * capacity * sizeof(struct pfq_ranks) : 0;
	struct pfq_sched *sched;

	sched = pfq_zalloc(head + order + capacity * (sizeof(struct pfq_slot) + sizeof(u16)));
	if (!sched)
		return NULL;
	if (engine->sorts)
		pfq_mintree_init(&sched->order, (char *)sched + head, capacity);
	sched->by_slot = (struct pfq_slot *)((char *)sched + head + order);

	/* Entries from sched->flows upwards are the free slots. */
	sched->free_slots = (u16 *)(sched->by_slot + capacity);
	for (slot = 0; slot < capacity; slot++)
		sched->free_slots[slot] = slot;

	sched->params = *params;
	sched->capacity = capacity;
	sched->prefetches = capacity > PFQ_CACHED_FLOWS;
	return sched;
}

void pfq_sched_move(struct pfq_sched *to, const struct pfq_sched *from)
{
	to->virtual_time = from->virtual_time;
	to->last_finish = from->last_finish;
	to->in_service = from->in_service;
	to->active = from->active;
	to->era = from->era;
	to->lone = from->lone;
	to->flows = from->flows;
	to->params = from->params;
	if (to->order.leaves)
		pfq_mintree_copy(&to->order, &from->order);
	memcpy(to->by_slot, from->by_slot, from->capacity * sizeof(*to->by_slot));
	memcpy(to->free_slots, from->free_slots, from->capacity * sizeof(*to->free_slots));
	memcpy(to->state, from->state, pfq_engines[to->params.algorithm]->state_size);
}

void pfq_sched_add(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	*flow = (struct pfq_flow){
		.cost = cost,
		.backlog = flow->backlog,
		.era = sched->era - 2,	/* long ago */
		.slot = sched->free_slots[sched->flows++],
		.inner = flow->inner,
		.capped = flow->capped,
		.urgent = flow->urgent,
		.early = flow->early,
	};
	sched->by_slot[flow->slot].flow = flow;
	pfq_sched_set_cost(sched, flow, cost);
}

void pfq_sched_del(struct pfq_sched *sched, struct pfq_flow *flow)
{
	sched->by_slot[flow->slot].flow = NULL;
	sched->free_slots[--sched->flows] = flow->slot;
}

void pfq_sched_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	pfq_engines[sched->params.algorithm]->set_cost(sched, flow, cost);
}

void pfq_sched_deactivate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	flow->state = PFQ_FLOW_IDLE;
	sched->active--;
	switch (sched->params.algorithm) {
	default:
	PFQ_SCHEDULERS(PFQ_CALL_REMOVE)
	}
}

void pfq_enter_epoch(struct pfq_sched *sched, u64 time)
{
	if ((sched->virtual_time ^ time) >> PFQ_ERA_SHIFT) {
		sched->era++;
		sched->last_finish = pfq_later(sched->last_finish, time);
	}
	if (sched->order.leaves)
		pfq_mintree_rerank(&sched->order, sched->by_slot, time);
}

void pfq_sched_set_company(struct pfq_sched *sched, u32 flows)
{
	sched->prefetches = sched->capacity >= PFQ_PREFETCH_MIN_FLOWS && flows > PFQ_CACHED_FLOWS;
}

u32 pfq_sched_charge(const struct pfq_params *params, u32 len)
{
	return params->cell ? (len + params->cell - 1) / params->cell * params->cell : len;
}

void pfq_sched_set_max_len(struct pfq_sched *sched, u32 max_len)
{
	const struct pfq_engine *engine = pfq_engines[sched->params.algorithm];

	if (max_len == sched->params.max_len)
		return;
	sched->params.max_len = max_len;
	/* As in pfq_flow_rest(). */
	if (!sched->active)
		sched->in_service = min(sched->in_service, max_len);
	if (engine->set_max_len)
		engine->set_max_len(sched);
}

/*
 * The set_cost of the engines that sort by timestamp. A head is stamped anew from
 * its old start, so no stream of changes can starve it.
 *
 * At a small share a start may lie far from virtual time, and at a larger one that
 * distance would be worth many packets: a long wait, or a long burst. So the start
 * is brought into the range that it could have reached at the new share. That is
 * one packet ahead, just after sending. And it is three behind: the head's own
 * length, and the lateness, which no engine here lets exceed two packets at the
 * flow's share.
 */
void pfq_flow_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	u64 packet = pfq_span(cost, sched->params.max_len), vtime = sched->virtual_time;
	bool active = flow->state == PFQ_FLOW_ACTIVE;

	if (active)
		pfq_sched_deactivate(sched, flow);
	if (cost < flow->cost)
		flow->start = pfq_earlier(pfq_later(flow->start, vtime - 3 * packet),
					  vtime + packet);
	flow->cost = cost;
	if (active) {
		flow->keeps_start = sched->active > 0;
		pfq_sched_activate(sched, flow, flow->len);
		flow->keeps_start = false;
	}
}
