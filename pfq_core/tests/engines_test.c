// SPDX-License-Identifier: GPL-2.0
/* What an engine states about itself, and the orders that only one engine promises. */
#include "bounds.h"
#include "trace.h"

static void a_cost_is_the_inverse_share_rounded_up(struct kunit *test)
{
	struct dice dice = { test_first_seed };

	KUNIT_EXPECT_EQ(test, pfq_cost(1, 3), 3ULL << 32);
	KUNIT_EXPECT_EQ(test, pfq_cost(3, 4), 0x155555556ULL);
	KUNIT_EXPECT_EQ(test, pfq_cost(U64_MAX - 1, U64_MAX), 0x100000001ULL);
	for (u32 i = 0; i < 2000; i++) {
		u32 whole = roll_magnitude(&dice, 1, 1 << 30);
		u32 part = roll_magnitude(&dice, 1, whole);

		KUNIT_ASSERT_EQ(test, pfq_cost(part, whole), exact_cost(part, whole));
		KUNIT_ASSERT_EQ(test, pfq_cost((u64)part << 33, (u64)whole << 33),
				exact_cost(part, whole));
	}
}

static void a_cost_stays_in_range(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, pfq_cost(5, 4), PFQ_MIN_COST);
	KUNIT_EXPECT_EQ(test, pfq_cost(5, 0), PFQ_MIN_COST);
	KUNIT_EXPECT_EQ(test, pfq_cost(1, BIT_ULL(30) + 1), PFQ_MAX_COST);
	KUNIT_EXPECT_EQ(test, pfq_cost(1, U64_MAX), PFQ_MAX_COST);
}

static void only_a_link_with_cells_is_charged_in_cells(struct kunit *test)
{
	struct pfq_params params = default_params(test_algorithm(test), MTU);

	KUNIT_EXPECT_EQ(test, pfq_sched_charge(&params, 1), 1);
	KUNIT_EXPECT_EQ(test, pfq_sched_charge(&params, MTU + 1), MTU + 1);
	params.cell = 100;
	KUNIT_EXPECT_EQ(test, pfq_sched_charge(&params, 300), 300);
	KUNIT_EXPECT_EQ(test, pfq_sched_charge(&params, 301), 400);
}

/* In whole bytes. FRR cannot know its classes in use, so it may count all that could be. */
static void states_the_lateness_that_it_is_held_to(struct kunit *test)
{
	struct profile profile = { .least_senders = 2, .most_senders = 16, .least_len = 1 };

	for_each_seed(seed, 100) {
		struct dice dice = { seed };
		struct pfq_peers peers = {};
		struct trace *trace;
		struct link *link;
		u64 spare = 1;

		profile.most_len = roll_magnitude(&dice, 1, PFQ_MAX_LEN);
		profile.skew = seed % 2 ? 6 : 20;
		trace = trace_create(test, test_algorithm(test), &profile, seed);
		link = trace->link;
		link->longest = link->params.max_len;
		for (; peers.flows < link->count; peers.flows++)
			peers.max_cost = max(peers.max_cost, link->senders[peers.flows].cost);
		if (link->params.algorithm == PFQ_FRR)
			spare += (u64)link->count * link->longest;

		for (u32 i = 0; i < link->count; i++) {
			struct sender *each = &link->senders[i];
			const struct pfq_engine *engine = pfq_engines[link->params.algorithm];
			u64 stated = engine->bound(&link->params, each->cost, &peers).late, due;

			each->longest = link->longest;
			due = divide_up(lateness_bound(link, each), GRAINS(1));
			KUNIT_ASSERT_TRUE_MSG(test, stated >= due && stated <= due + spare,
					      "%llu, not %llu, seed %u", stated, due, seed);
		}
		trace_finish(trace);
	}
}

static void bcfq_states_no_bound(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(test, !pfq_engines[PFQ_BCFQ]->bound);
}

#define TEXTBOOK_SENDERS 16

/* WF2Q+ by its definition, with a search of all senders at each pick. */
struct textbook {
	u64 virtual_time;
	u64 in_service;
	u64 starts[TEXTBOOK_SENDERS];
};

static u64 textbook_finish(const struct textbook *book, struct link *link, u32 i)
{
	struct sender *sender = &link->senders[i];

	return book->starts[i] + span(queue_head_len(&sender->queue), sender->cost);
}

static u32 textbook_send(struct textbook *book, struct link *link)
{
	u64 least_start = U64_MAX, least_finish = U64_MAX;
	struct sender *sender;
	u32 best = 0;

	for (u32 i = 0; i < link->count; i++)
		if (link->senders[i].queue.packets)
			least_start = min(least_start, book->starts[i]);
	book->virtual_time = max(book->virtual_time + book->in_service, least_start);
	for (u32 i = 0; i < link->count; i++) {
		if (link->senders[i].queue.packets && book->starts[i] <= book->virtual_time &&
		    textbook_finish(book, link, i) < least_finish) {
			least_finish = textbook_finish(book, link, i);
			best = i;
		}
	}

	sender = &link->senders[best];
	book->starts[best] = least_finish;
	book->in_service = GRAINS(queue_head_len(&sender->queue));
	if (link->backlogged == 1 && sender->queue.packets == 1)
		for (u32 i = 0; i < link->count; i++)
			book->virtual_time = max(book->virtual_time, book->starts[i]);
	return best;
}

/* Costs are whole numbers, so nothing is rounded. */
static void wf2q_sends_the_least_eligible_finish(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct pfq_params params = default_params(PFQ_WF2Q, MTU);
		struct link *link = link_create(test, params, TEXTBOOK_SENDERS, seed);
		struct dice *dice = &link->dice;
		u32 senders = roll(dice, 2, TEXTBOOK_SENDERS);
		struct textbook book = {};

		while (link->count < senders)
			link_add(link, 1, senders * roll_magnitude(dice, 1, 1 + seed % 8));
		while (link->departures < 1500) {
			u32 i = roll(dice, 0, senders - 1);
			struct sender *sender = &link->senders[i];

			if (!sender->queue.packets)
				book.starts[i] = max(book.starts[i], book.virtual_time);
			link_offer(link, sender, roll(dice, 1, 4), 100 * roll(dice, 1, 15));
			for (u32 left = roll(dice, 0, 6); left && link->backlogged; left--) {
				i = textbook_send(&book, link);
				KUNIT_ASSERT_TRUE_MSG(test, link_step(link) == &link->senders[i],
						      "departure %u, seed %u", link->departures,
						      seed);
			}
		}
		link_destroy(link);
	}
}

/* All flood, so 36 of the 100 rates find no FIFO; then the others leave theirs free. */
static void the_cell_engine_keeps_its_bound_past_64_rates(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_WF2Q_CELL, 53, 200);

	for (u32 part = 1; part <= 100; part++)
		link_add_many(link, 2, part, 100 * 101);
	for (u32 i = 0; i < link->count; i++)
		link_flood(link, &link->senders[i], 53, 53);
	link_send(link, 2 * 100 * 101);
	for (u32 i = 0; i < link->count; i++) {
		u32 due = 2 * (i / 2 + 1);

		KUNIT_EXPECT_GE(test, link->senders[i].sent, (due - 1) * 53);
		KUNIT_EXPECT_LE(test, link->senders[i].sent, (due + 1) * 53);
	}
	for (u32 i = 0; i < 128; i++)
		link_remove(link, &link->senders[i]);
	link_drain(link);
}

static void the_cell_engine_sorts_packets_of_several_cells_exactly(struct kunit *test)
{
	u64 orders[2];

	for (u32 exact = 0; exact < 2; exact++) {
		struct pfq_params params = default_params(exact ? PFQ_WF2Q : PFQ_WF2Q_CELL, 530);
		struct link *link;

		params.cell = 53;
		link = link_create(test, params, 6, 1);
		for (u32 part = 1; part <= 6; part++)
			link_add(link, part, 21);
		while (link->departures < 3000) {
			link_offer(link, &link->senders[roll(&link->dice, 0, 5)], 2,
				   53 * roll(&link->dice, 2, 10));
			link_send(link, roll(&link->dice, 1, 2));
		}
		orders[exact] = link->order_hash;
	}
	KUNIT_EXPECT_EQ(test, orders[0], orders[1]);
}

static struct kunit_case engines_cases[] = {
	KUNIT_CASE(a_cost_is_the_inverse_share_rounded_up),
	KUNIT_CASE(a_cost_stays_in_range),
	KUNIT_CASE_PARAM(only_a_link_with_cells_is_charged_in_cells, each_engine),
	KUNIT_CASE_PARAM(states_the_lateness_that_it_is_held_to, each_bounded_engine),
	KUNIT_CASE(bcfq_states_no_bound),
	KUNIT_CASE(wf2q_sends_the_least_eligible_finish),
	KUNIT_CASE(the_cell_engine_keeps_its_bound_past_64_rates),
	KUNIT_CASE(the_cell_engine_sorts_packets_of_several_cells_exactly),
	{}
};

static struct kunit_suite engines_suite = {
	.name = "pfq_engines",
	.test_cases = engines_cases,
};

kunit_test_suite(engines_suite);
