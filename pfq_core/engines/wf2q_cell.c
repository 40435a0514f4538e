// SPDX-License-Identifier: GPL-2.0
/*
 * WF2Q+ for cells: one FIFO for each rate, and no sorting.
 *
 * Flows of one rate that send one cell at a time have the same service interval
 * (Phi), so a flow that was just served belongs at the tail of their FIFO. A
 * newcomer is put there too, and starts no earlier than the flow before it.
 * Only the first flow of each FIFO competes.
 *
 * Guarantee (theorem 1): a packet finishes within one largest packet and one
 * service interval of its deadline.
 * Cost: O(1) in the number of flows, linear in the number of busy rates.
 *
 * On a link without cells, the first packet to enter an empty FIFO sets the
 * length for which that is used. Every packet is charged its own length.
 *
 * There are 64 FIFOs. A flow of a 65th rate, a packet of another length and a
 * flow that would put its FIFO out of order are sorted exactly, in O(log N).
 *
 * A queued flow's start is compressed as in section 5.1: 32 bits, from four
 * above the interval's top bit downwards. The upper bits come from the FIFO's
 * first flow and not from virtual time, which one long packet can carry away.
 *
 * Stephens, Bennett and Zhang, "Implementing Scheduling Algorithms in
 * High-Speed Networks", IEEE JSAC, 1999, sections 3 and 5.1.
 */
#include "../lib/ring.h"
#include "seff.h"

#define FIFOS		64
#define MANTISSA_BITS	28
/* In a flow's place, beside the number of its rate's FIFO: it is not in there. */
#define SORTED		0x80

struct fifo {
	u64 start;		/* of the first flow */
	u64 interval;
	u64 cost;
	struct pfq_flow *flows;
	u32 len;		/* of each flow's head */
	unsigned int exponent;	/* starts are multiples of 2^exponent */
};

struct cells {
	u64 occupied;
	u32 sorted;		/* active flows that are in no FIFO */
	u32 used;		/* FIFOs that have had a rate */
	struct fifo fifos[FIFOS];
};

static struct cells *cells_of(struct pfq_sched *sched)
{
	return (struct cells *)sched->state;
}

static u64 fifo_expand(const struct fifo *fifo, u32 stamp)
{
	s64 offset = (s32)(stamp - (u32)(fifo->start >> fifo->exponent));

	return fifo->start + ((u64)offset << fifo->exponent);
}

/* The FIFO for a rate, taking over an empty one if need be; FIFOS if all are busy. */
static noinline unsigned int cell_find_fifo(struct pfq_sched *sched, u64 cost)
{
	struct cells *cells = cells_of(sched);
	unsigned int index;

	for (index = 0; index < cells->used; index++)
		if (cells->fifos[index].cost == cost)
			return index;

	if (cells->used < FIFOS)
		cells->used++;
	else if (~cells->occupied)
		index = __ffs64(~cells->occupied);
	else
		return FIFOS;

	cells->fifos[index].cost = cost;
	cells->fifos[index].len = 0;
	return index;
}

/* Give an empty FIFO over to packets of @len, if the bound allows for their interval. */
static noinline bool fifo_set_len(struct fifo *fifo, const struct pfq_params *params, u32 len)
{
	if (fifo->flows || len > (params->cell ?: params->max_len))
		return false;
	fifo->len = len;
	fifo->interval = pfq_span(fifo->cost, len);
	fifo->exponent = max(fls64(fifo->interval) - MANTISSA_BITS, 0);
	return true;
}

/*
 * Invariant: a FIFO is in order of start, but for rounding, and spans little
 * more than one interval. Only a newcomer may be delayed to keep it so, since a
 * backlogged flow would lose that time again and again.
 */
static bool cell_try_fifo(struct pfq_sched *sched, struct pfq_flow *flow, bool newcomer)
{
	struct cells *cells = cells_of(sched);
	unsigned int index = flow->place & ~SORTED;
	u64 start, rounding;
	struct fifo *fifo;

	if (unlikely(cells->fifos[index].cost != flow->cost)) {
		index = cell_find_fifo(sched, flow->cost);
		if (index == FIFOS)
			return false;
		flow->place = index;
	}

	fifo = &cells->fifos[index];
	if (unlikely(flow->len != fifo->len) && !fifo_set_len(fifo, &sched->params, flow->len))
		return false;
	rounding = 2ULL << fifo->exponent;
	start = ALIGN(flow->start, BIT_ULL(fifo->exponent));
	if (unlikely(pfq_before(sched->virtual_time + fifo->interval + rounding, start)))
		return false;

	if (fifo->flows) {
		u64 last = fifo_expand(fifo, fifo->flows->ring.prev->stamp);

		if (newcomer)
			start = pfq_later(start, last);
		if (unlikely(pfq_before(start + rounding, last) ||
			     pfq_before(fifo->start + 4 * fifo->interval, start)))
			return false;
	} else {
		fifo->start = start;
		cells->occupied |= BIT_ULL(index);
	}

	flow->place = index;
	flow->stamp = start >> fifo->exponent;
	pfq_ring_append(&fifo->flows, flow);
	return true;
}

static void cell_insert(struct pfq_sched *sched, struct pfq_flow *flow, bool newcomer)
{
	if (likely(cell_try_fifo(sched, flow, newcomer)))
		return;
	flow->place |= SORTED;
	pfq_seff_enter(sched, flow);
	cells_of(sched)->sorted++;
}

static void cell_unlink(struct pfq_sched *sched, struct pfq_flow *flow)
{
	struct cells *cells = cells_of(sched);
	struct fifo *fifo;

	if (unlikely(flow->place & SORTED)) {
		pfq_seff_remove(sched, flow);
		cells->sorted--;
		return;
	}

	fifo = &cells->fifos[flow->place];
	flow->start = fifo_expand(fifo, flow->stamp);
	pfq_prefetch_ring(sched, flow);
	pfq_ring_remove(&fifo->flows, flow);
	if (fifo->flows)
		fifo->start = fifo_expand(fifo, fifo->flows->stamp);
	else
		cells->occupied &= ~BIT_ULL(flow->place);
}

void pfq_cell_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	pfq_flow_resume(sched, flow);
	cell_insert(sched, flow, true);
}

void pfq_cell_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	cell_unlink(sched, flow);
	pfq_flow_rest(sched, flow);
}

/* The FIFO that would go next if there were no sorted flow, and when. */
static const struct fifo *cell_best_fifo(struct pfq_sched *sched, u64 *start)
{
	const struct cells *cells = cells_of(sched);
	const struct fifo *best = NULL;
	u64 left, finish = 0;

	for (left = cells->occupied; left; left &= left - 1) {
		const struct fifo *fifo = &cells->fifos[__ffs64(left)];
		u64 from = pfq_later(fifo->start, sched->virtual_time);

		if (!best || pfq_before(from, *start) ||
		    (from == *start && pfq_before(fifo->start + fifo->interval, finish))) {
			best = fifo;
			*start = from;
			finish = fifo->start + fifo->interval;
		}
	}
	return best;
}

static noinline struct pfq_flow *cell_pick_with_sorted(struct pfq_sched *sched,
						       const struct fifo *fifo, u64 start)
{
	u64 sorted_start = pfq_seff_first_start(sched);
	struct pfq_flow *flow;

	if (fifo && pfq_before(sorted_start, start))
		fifo = NULL;
	pfq_advance(sched, fifo ? start : sorted_start);
	flow = pfq_seff_best(sched);
	if (!fifo || (flow && pfq_before(flow->finish, fifo->start + fifo->interval)))
		return flow;
	return fifo->flows;
}

struct pfq_flow *pfq_cell_pick(struct pfq_sched *sched)
{
	const struct fifo *fifo;
	u64 start = 0;

	pfq_end_service(sched);
	fifo = cell_best_fifo(sched, &start);
	if (unlikely(cells_of(sched)->sorted))
		return cell_pick_with_sorted(sched, fifo, start);
	pfq_advance(sched, start);
	return fifo->flows;
}

void pfq_cell_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	sched->in_service = len;
	cell_unlink(sched, flow);
	pfq_flow_charge(flow, len);
	if (flow->len)
		cell_insert(sched, flow, false);
	else
		pfq_flow_rest(sched, flow);
}

static struct pfq_bound pfq_cell_bound(const struct pfq_params *params, u64 cost,
				       const struct pfq_peers *peers)
{
	u32 cell = params->cell ?: peers->own_len ?: params->max_len;

	return (struct pfq_bound){ .late = params->max_len + pfq_span_bytes(cost, cell) };
}

const struct pfq_engine pfq_cell_engine = {
	.name = "wf2q+cell",
	.state_size = sizeof(struct cells),
	.sorts = true,
	.can_regulate = true,
	.set_cost = pfq_flow_set_cost,
	.bound = pfq_cell_bound,
};
