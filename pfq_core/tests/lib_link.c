// SPDX-License-Identifier: GPL-2.0
#include "bounds.h"

/* A start and a finish, each rounded to a grain. */
#define ROUNDING 2

static u32 index_of(const struct link *link, const struct sender *sender)
{
	return sender - link->senders;
}

static void require_within(const struct link *link, const struct sender *sender, const char *what,
			   u64 grains, u64 bound)
{
	KUNIT_ASSERT_LE_MSG(link->test, grains, bound,
			    "%s of sender %u in grains, departure %u, seed %u", what,
			    index_of(link, sender), link->departures, link->seed);
}

static void free_link(void *memory)
{
	struct link *link = memory;

	pfq_free(link->sched);
	pfq_free(link);
}

struct link *link_create(struct kunit *test, struct pfq_params params, u32 room, u32 seed)
{
	struct link *link;

	link = test_own(test, pfq_zalloc(sizeof(*link) + room * sizeof(*link->senders)), free_link);
	link->test = test;
	link->params = params;
	link->seed = seed;
	link->dice.state = seed;
	link->check_delay = true;
	link->check_fairness = true;
	link->sched = pfq_sched_create(&params, 1);
	KUNIT_ASSERT_NOT_NULL(test, link->sched);
	return link;
}

void link_destroy(struct link *link)
{
	kunit_release_action(link->test, free_link, link);
}

void link_move(struct link *link, u32 room)
{
	struct pfq_sched *larger = pfq_sched_create(&link->params, room);

	KUNIT_ASSERT_NOT_NULL(link->test, larger);
	pfq_sched_move(larger, link->sched);
	pfq_free(link->sched);
	link->sched = larger;
}

struct sender *link_add(struct link *link, u32 part, u32 whole)
{
	struct sender *sender = &link->senders[link->count++];

	if (link->sched->flows == link->sched->capacity)
		link_move(link, link->sched->capacity + 1);
	sender->cost = exact_cost(part, whole);
	bounds_note_shares(link);
	pfq_sched_add(link->sched, &sender->flow, sender->cost);
	return sender;
}

void link_add_many(struct link *link, u32 count, u32 part, u32 whole)
{
	while (count--)
		link_add(link, part, whole);
}

void link_set_share(struct link *link, struct sender *sender, u32 part, u32 whole)
{
	sender->cost = exact_cost(part, whole);
	bounds_note_shares(link);
	pfq_sched_set_cost(link->sched, &sender->flow, sender->cost);
}

static u32 announced_len(struct sender *sender)
{
	return sender->queue.packets ? sender->announced ?: queue_head_len(&sender->queue) : 0;
}

/* Follow the gap between two senders, and see whether it is still to be followed. */
static void track_pair(struct link *link, u32 first, u32 second)
{
	const struct sender *a = &link->senders[first], *b = &link->senders[second];
	struct pair *pair = &link->pairs[first][second];

	if (pair->backlogged) {
		s64 gap = span(a->sent - pair->sent[0], a->cost) -
			  span(b->sent - pair->sent[1], b->cost);

		if (gap < pair->least || gap > pair->most) {
			u64 bound = fairness_bound(link, a, b), range;

			pair->least = min(pair->least, gap);
			pair->most = max(pair->most, gap);
			range = (u64)pair->most - pair->least;
			link->worst_gap = max(link->worst_gap, range);
			if (bound < UNBOUNDED)
				require_within(link, a, "unfairness", range, bound + 2 * ROUNDING);
		}
	} else {
		*pair = (struct pair){ .sent = { a->sent, b->sent } };
	}
	pair->backlogged = is_backlogged(link, a) && !a->exempt &&
			   is_backlogged(link, b) && !b->exempt;
}

static void track_pairs(struct link *link, const struct sender *sender)
{
	u32 index = index_of(link, sender), paired = min_t(u32, link->count, LINK_PAIRED);

	if (!link->check_fairness || index >= paired)
		return;
	for (u32 other = 0; other < paired; other++)
		if (other != index)
			track_pair(link, min(index, other), max(index, other));
}

static void offer_one(struct link *link, struct sender *sender, u32 len)
{
	queue_push(&sender->queue, len, link->now);
	sender->longest = max(sender->longest, len);
	link->longest = max(link->longest, len);

	pfq_sched_set_backlog(link->sched, &sender->flow, sender->queue.bytes);
	if (sender->queue.packets == 1) {
		sender->head_since = max(sender->head_since, link->now);
		link->backlogged++;
		pfq_sched_activate(link->sched, &sender->flow, announced_len(sender));
	}
}

void link_offer(struct link *link, struct sender *sender, u32 packets, u32 len)
{
	while (packets-- && sender->queue.packets < QUEUE_LIMIT)
		offer_one(link, sender, len);
	track_pairs(link, sender);
}

void link_offer_each(struct link *link, u32 first, u32 packets, u32 len)
{
	for (u32 i = first; i < link->count; i++)
		link_offer(link, &link->senders[i], packets, len);
}

static void refill(struct link *link, struct sender *sender)
{
	u32 len;

	while ((len = queue_flood_len(&sender->queue, &link->dice)))
		offer_one(link, sender, len);
}

void link_flood(struct link *link, struct sender *sender, u32 least, u32 most)
{
	queue_start_flood(&sender->queue, least, most);
	refill(link, sender);
	track_pairs(link, sender);
}

static void report_loss(struct link *link, struct sender *sender)
{
	if (!sender->queue.packets && sender->flow.state == PFQ_FLOW_ACTIVE) {
		link->backlogged--;
		pfq_sched_deactivate(link->sched, &sender->flow);
	}
	pfq_sched_set_backlog(link->sched, &sender->flow, sender->queue.bytes);
	track_pairs(link, sender);
}

void link_drop_tail(struct link *link, struct sender *sender)
{
	if (sender->queue.packets)
		queue_drop_tail(&sender->queue);
	report_loss(link, sender);
}

void link_flush(struct link *link, struct sender *sender)
{
	queue_clear(&sender->queue);
	report_loss(link, sender);
}

void link_remove(struct link *link, struct sender *sender)
{
	link_flush(link, sender);
	pfq_sched_del(link->sched, &sender->flow);
	sender->gone = true;
	/* A scheduler that still follows a pointer to it goes astray at once. */
	memset(&sender->flow, 0xa5, sizeof(sender->flow));
}

/* max(arrival, the previous deadline) + length / rate, with nothing rounded. */
static void advance_deadline(struct sender *sender, u64 arrival, u32 charge)
{
	u64 low;

	if (arrival > sender->deadline) {
		sender->deadline = arrival;
		sender->deadline_fraction = 0;
	}
	low = (u64)charge * (u32)sender->cost + sender->deadline_fraction;
	sender->deadline += charge * (sender->cost >> 32) + (low >> 32);
	sender->deadline_fraction = low;
}

static void check_departure(struct link *link, struct sender *sender, const struct packet *packet)
{
	u64 delay = link->free_at - packet->arrival, lateness = 0;

	if (link->free_at > sender->deadline)
		lateness = GRAINS(link->free_at - sender->deadline) -
			   (sender->deadline_fraction >> 24);
	sender->worst_delay = max(sender->worst_delay, delay);
	sender->worst_lateness = max(sender->worst_lateness, lateness);
	if (!link->check_delay || sender->exempt)
		return;

	if (lateness)
		require_within(link, sender, "lateness", lateness,
			       lateness_bound(link, sender) + ROUNDING);
	require_within(link, sender, "delay", GRAINS(delay),
		       delay_bound(link, sender, packet) + ROUNDING);
	require_within(link, sender, "wait as head", GRAINS(link->free_at - sender->head_since),
		       head_delay_bound(link, sender, packet->len) + ROUNDING);
}

/* Whenever a packet waits, the scheduler must name a sender that has one. */
static struct sender *pick(struct link *link)
{
	struct kunit *test = link->test;
	struct sender *sender;
	struct pfq_flow *flow;

	KUNIT_ASSERT_TRUE(test, link->backlogged);
	KUNIT_ASSERT_EQ_MSG(test, link->sched->active, link->backlogged, "seed %u", link->seed);
	flow = pfq_sched_pick(link->sched);
	KUNIT_ASSERT_TRUE_MSG(test, flow, "no sender was picked, seed %u", link->seed);
	sender = container_of(flow, struct sender, flow);
	KUNIT_ASSERT_TRUE_MSG(test, index_of(link, sender) < link->count && sender->queue.packets,
			      "an idle sender was picked, seed %u", link->seed);
	KUNIT_ASSERT_TRUE_MSG(test, flow->state == PFQ_FLOW_ACTIVE &&
			      flow->len == announced_len(sender),
			      "another length than the head's, seed %u", link->seed);
	return sender;
}

static struct sender *start_packet(struct link *link)
{
	struct sender *sender = pick(link);
	struct packet packet = queue_pop(&sender->queue);

	link->now = max(link->now, link->free_at);
	link->free_at = link->now + packet.len;
	sender->sent += packet.len;
	link->backlogged -= !sender->queue.packets;
	pfq_sched_serve(link->sched, &sender->flow, packet.len, announced_len(sender));

	advance_deadline(sender, packet.arrival, packet.len);
	check_departure(link, sender, &packet);
	sender->head_since = link->free_at;
	track_pairs(link, sender);
	refill(link, sender);

	if (link->departures < LINK_LOG)
		link->log[link->departures] = index_of(link, sender);
	link->order_hash = link->order_hash * 1000003 + index_of(link, sender);
	if (!(++link->departures % 4096))
		cond_resched();
	return sender;
}

struct sender *link_step(struct link *link)
{
	struct sender *sender = start_packet(link);

	link->now = link->free_at;
	return sender;
}

void link_send(struct link *link, u32 packets)
{
	while (packets--)
		link_step(link);
}

void link_run_until(struct link *link, u64 time)
{
	while (link->backlogged && max(link->now, link->free_at) < time)
		start_packet(link);
	link->now = max(link->now, time);
}

void link_drain(struct link *link)
{
	for (u32 i = 0; i < link->count; i++)
		queue_stop_flood(&link->senders[i].queue);
	while (link->backlogged)
		link_step(link);
	KUNIT_EXPECT_EQ(link->test, link->sched->active, 0);
}

void link_forget(struct link *link)
{
	memset(link->pairs, 0, sizeof(link->pairs));
	for (u32 i = 0; i < link->count; i++) {
		struct sender *sender = &link->senders[i];
		u64 backlog = 0;

		for (u32 position = 0; position < sender->queue.packets; position++) {
			struct packet *packet = queue_at(&sender->queue, position);

			backlog += packet->len;
			packet->backlog = backlog;
			packet->arrival = link->now;
		}
		sender->head_since = link->now;
		sender->deadline = 0;
		sender->sent = 0;
		sender->worst_delay = 0;
		sender->worst_lateness = 0;
	}
}

void link_expect_order(struct link *link, u32 first_name, const char *order)
{
	size_t size = 4 * LINK_LOG + 2, used = 0;
	char *text = test_alloc(link->test, size);

	for (u32 i = 0; i < link->departures && i < LINK_LOG; i++)
		used += snprintf(text + used, size - used, " %u", link->log[i] + first_name);
	KUNIT_EXPECT_STREQ(link->test, (const char *)text + 1, order);
}
