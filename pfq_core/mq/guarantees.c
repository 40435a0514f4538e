// SPDX-License-Identifier: GPL-2.0
/*
 * Every leaf's guaranteed rate, by the clock, with nothing shared.
 *
 * Each part is WF2Q+ on a link of its own, as fast as its leaves' guarantees together, in
 * which virtual time is real time. It never jumps, so a leaf gets its guarantee here and
 * no more. The shard serves its parts in the same way. So the packets below any class, and
 * those of any shard, leave no faster than their guarantees add up to.
 *
 * With batches, a part's leaves that are eligible together go as a train, up to a largest
 * packet in all. Time stands still meanwhile, so to both schedulers that is one packet.
 *
 * A leaf's cost is the nanoseconds that one of its bytes takes.
 */
#include "internal.h"
#include "../engines/seff.h"

static u64 timestamp_of(u64 time)
{
	return time << PFQ_TIME_SHIFT;
}

static struct pfq_part *ordered_part(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_part, entry);
}

static struct pfq_part *first_part(const struct rb_root_cached *order)
{
	return rb_first_cached(order) ? ordered_part(rb_first_cached(order)) : NULL;
}

static bool has_lesser_key(struct rb_node *a, const struct rb_node *b)
{
	return ordered_part(a)->key < ordered_part(b)->key;
}

/* When its own link would begin a packet. It must have an active leaf. */
static u64 part_due(const struct pfq_part *part)
{
	const struct pfq_sched *sched = part->node.sched;

	return max(part->pacer.next,
		   part->time + pfq_bytes(pfq_seff_first_start(sched) - sched->virtual_time));
}

/* A part that is due is ranked by when a largest packet would be out. */
static void file_part(struct pfq_shard *shard, struct pfq_part *part, u64 due)
{
	part->order = due > shard->time ? &shard->waiting : &shard->ready;
	part->key = due > shard->time ? due : due + part->span;
	rb_add_cached(&part->entry, part->order, has_lesser_key);
}

static void put_down(struct pfq_shard *shard)
{
	if (shard->in_hand)
		file_part(shard, shard->in_hand, part_due(shard->in_hand));
	shard->in_hand = NULL;
	shard->train_room = 0;
}

static noinline void change_hands(struct pfq_part *part)
{
	put_down(part->shard);
	if (part->order)
		rb_erase_cached(&part->entry, part->order);
	part->order = NULL;
	part->shard->in_hand = part;
}

/* For any change that moves a part's due time. A part that is alone is never sorted. */
static void take_in_hand(struct pfq_part *part)
{
	if (part->shard->in_hand != part)
		change_hands(part);
}

static void let_go_if_idle(struct pfq_part *part)
{
	if (part->node.sched->active)
		return;
	part->shard->in_hand = NULL;
	part->shard->train_room = 0;
}

static void advance(struct pfq_part *part, u64 time)
{
	part->time = time;
	pfq_advance(part->node.sched, timestamp_of(time));
}

/* While the shard is behind, an arrival must not wait for it to catch up. */
static u64 arrival_time(const struct pfq_shard *shard)
{
	u64 now = *shard->clock - min(*shard->clock, shard->offset);

	return max(shard->time, min(now, shard->guarantee_due));
}

/* For an idle or waiting part with a new leaf. It cannot be due before @earliest. */
static void bring_forward(struct pfq_part *part, u64 earliest)
{
	struct pfq_shard *shard = part->shard;

	if (!part->order && !shard->in_hand) {
		shard->in_hand = part;
		return;
	}
	if (part->order && part->key <= earliest)
		return;
	if (part->order)
		rb_erase_cached(&part->entry, part->order);
	file_part(shard, part, part_due(part));
}

/* A new flow owes nothing. */
void pfq_guarantee_forget(const struct pfq_part *part, struct pfq_flow *flow)
{
	flow->start = timestamp_of(arrival_time(part->shard));
}

void pfq_guarantee_wake(struct pfq_part *part, struct pfq_flow *flow)
{
	struct pfq_sched *sched = part->node.sched;
	u64 time = max(arrival_time(part->shard), part->time);

	part->shard->stirred = true;
	if (sched->active == 1)
		advance(part, time);
	/* A last finish that has passed, or that is too far ahead to be anything but ancient. */
	if (flow->start - timestamp_of(time) > pfq_span(flow->cost, PFQ_MAX_LEN))
		flow->start = timestamp_of(time);
	pfq_seff_enter(sched, flow);
	/* No arrival starts before a part that is due already. */
	if (part != part->shard->in_hand && part->order != &part->shard->ready)
		bring_forward(part, max(part->pacer.next, time));
}

void pfq_guarantee_sleep(struct pfq_part *part, struct pfq_flow *flow)
{
	take_in_hand(part);
	pfq_seff_remove(part->node.sched, flow);
	let_go_if_idle(part);
}

/* For the flow just picked, whose part is in hand. */
void pfq_guarantee_serve(struct pfq_part *part, struct pfq_flow *flow, u32 len)
{
	struct pfq_sched *sched = part->node.sched;

	pfq_pacer_advance(&part->pacer, len);
	pfq_pacer_advance(&part->shard->pacer, len);
	part->shard->train_room -= min(part->shard->train_room, len);
	pfq_flow_charge(flow, len);
	if (flow->len) {
		pfq_seff_move(sched, flow);
	} else {
		pfq_seff_retire(sched, flow);
		let_go_if_idle(part);
	}
	pfq_prefetch_rival(sched, flow);
}

/*
 * The head has left on a loan, and the next packet takes its turn. An eligible flow's finish
 * never moves back: the others' bounds rest on its having been where it was.
 */
void pfq_guarantee_skip(struct pfq_part *part, struct pfq_flow *flow)
{
	struct pfq_sched *sched = part->node.sched;

	if (pfq_seff_waits(sched, flow))
		pfq_flow_stamp(flow);
	else if (pfq_before(flow->finish, pfq_flow_after(flow, flow->len)))
		pfq_seff_move(sched, flow);
}

/* As in pfq_flow_set_cost(), the start is brought into the range of the new rate. */
void pfq_guarantee_set_cost(struct pfq_part *part, struct pfq_flow *flow, u64 cost)
{
	struct pfq_sched *sched = part->node.sched;
	u64 packet = pfq_span(cost, sched->params.max_len);
	u64 now = timestamp_of(arrival_time(part->shard));

	flow->start = pfq_earlier(pfq_later(flow->start, now - 3 * packet), now + packet);
	flow->cost = cost;
	if (flow->state != PFQ_FLOW_ACTIVE)
		return;
	take_in_hand(part);
	part->shard->stirred = true;
	pfq_seff_move(sched, flow);
}

static void set_rate(struct pfq_shard *shard, struct pfq_pacer *pacer, u64 rate)
{
	pfq_pacer_set_rate(pacer, rate ?: 1, shard->tree->config.engine.max_len,
			   arrival_time(shard));
}

void pfq_guarantee_set_rate(struct pfq_part *part, u64 rate)
{
	struct pfq_shard *shard = part->shard;

	if (part->order)
		take_in_hand(part);
	shard->stirred = true;
	shard->rate += rate - part->rate;
	part->rate = rate;
	set_rate(shard, &part->pacer, rate);
	set_rate(shard, &shard->pacer, shard->rate);
}

/* When the shard's own link would begin a packet, or PFQ_NEVER. */
static u64 shard_due(const struct pfq_shard *shard)
{
	const struct pfq_part *first = first_part(&shard->waiting);
	u64 due = first ? first->key : PFQ_NEVER;

	if (rb_first_cached(&shard->ready))
		due = 0;
	else if (shard->in_hand)
		due = min(due, part_due(shard->in_hand));
	return max(due, max(shard->pacer.next, shard->time));
}

static noinline void take_best_part(struct pfq_shard *shard)
{
	struct pfq_part *part;

	put_down(shard);
	while ((part = first_part(&shard->waiting)) && part->key <= shard->time) {
		rb_erase_cached(&part->entry, &shard->waiting);
		file_part(shard, part, part->key);
	}
	change_hands(first_part(&shard->ready));
}

static struct pfq_flow *next_in_train(struct pfq_shard *shard)
{
	struct pfq_flow *flow = pfq_seff_best(shard->in_hand->node.sched);

	if (flow && flow->len <= shard->train_room)
		return flow;
	shard->train_room = 0;
	return NULL;
}

/* The caller's timer is set for guarantee_due, and then takes along all that is nearly due. */
struct pfq_flow *pfq_guarantee_pick(struct pfq_shard *shard, u64 now)
{
	u64 time = now - min(now, shard->offset);
	struct pfq_flow *flow = shard->train_room ? next_in_train(shard) : NULL;
	struct pfq_part *part;

	if (flow)
		return flow;
	if (shard->stirred || shard->guarantee_due <= time + shard->ahead)
		shard->guarantee_due = shard_due(shard);
	shard->stirred = false;
	if (shard->guarantee_due > time + shard->ahead)
		return NULL;

	/* Like the shaper, it makes up for a late timer, but not for a stopped device. */
	shard->time = shard->guarantee_due;
	if (unlikely(shard->time + PFQ_TIMER_CREDIT < time))
		shard->offset += time - PFQ_TIMER_CREDIT - shard->time;
	if (rb_first_cached(&shard->waiting) || rb_first_cached(&shard->ready))
		take_best_part(shard);

	part = shard->in_hand;
	advance(part, part_due(part));
	part->pacer.next = part->time;
	shard->pacer.next = shard->time;
	if (shard->tree->batch.has_trains)
		shard->train_room = part->node.sched->params.max_len;
	return pfq_seff_best(part->node.sched);
}
