// SPDX-License-Identifier: GPL-2.0
/*
 * Every engine through the same properties. The link checks each departure for
 * work conservation, for order within the sender and against the engine's own
 * delay and fairness bounds, so many cases have only to supply the traffic.
 */
#include "bounds.h"
#include "trace.h"

#define DEPARTURES 1500

static const struct profile ethernet = {
	.least_senders = 2, .most_senders = 16, .least_len = 64, .most_len = MTU, .skew = 6,
};

static struct trace *start(struct kunit *test, const struct profile *profile, u32 seed)
{
	return trace_create(test, test_algorithm(test), profile, seed);
}

static void run_trace(struct kunit *test, const struct profile *profile, u32 seed)
{
	struct trace *trace = start(test, profile, seed);

	trace_run(trace, DEPARTURES);
	trace_finish(trace);
}

static void run_traces(struct kunit *test, const struct profile *profile, u32 seeds)
{
	for_each_seed(seed, seeds)
		run_trace(test, profile, seed);
}

static struct link *plain_link(struct kunit *test, u32 max_len, u32 room)
{
	return link_create(test, default_params(test_algorithm(test), max_len), room, 1);
}

/* Each sender must have sent its part of all bytes, to within half a percent of them. */
static void expect_shares(struct link *link, const u32 *parts)
{
	u64 total = 0, whole = 0;

	for (u32 i = 0; i < link->count; i++) {
		total += link->senders[i].sent;
		whole += parts[i];
	}
	for (u32 i = 0; i < link->count; i++) {
		u64 due = div64_u64(total * parts[i], whole), error = div64_u64(due, 200);

		KUNIT_EXPECT_GE(link->test, link->senders[i].sent, due - error);
		KUNIT_EXPECT_LE(link->test, link->senders[i].sent, due + error);
	}
}

static const u32 one_two_five[] = { 1, 2, 5 };

static struct link *flooded_link(struct kunit *test, u32 max_len, u32 most_len)
{
	struct link *link = plain_link(test, max_len, 3);

	for (u32 i = 0; i < 3; i++)
		link_add(link, one_two_five[i], 10);
	for (u32 i = 0; i < 3; i++)
		link_flood(link, &link->senders[i], 64, most_len >> i);
	return link;
}

static void keeps_its_bounds_on_mixed_traffic(struct kunit *test)
{
	run_traces(test, &ethernet, 60);
}

static void keeps_its_bounds_with_similar_shares(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.skew = 1;
	run_traces(test, &profile, 20);
}

static void keeps_its_bounds_with_shares_down_to_a_billionth(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.skew = 30;
	run_traces(test, &profile, 20);
}

/* With more rates than wf2q+cell has FIFOs for. */
static void keeps_its_bounds_with_hundreds_of_senders(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.least_senders = 100;
	profile.most_senders = TRACE_MAX_SENDERS;
	run_traces(test, &profile, 4);
}

static void keeps_its_bounds_with_packets_of_a_few_bytes(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.least_len = 1;
	profile.most_len = 3;
	run_traces(test, &profile, 20);
}

static void keeps_its_bounds_from_a_byte_to_a_mebibyte(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.least_len = 1;
	profile.most_len = PFQ_MAX_LEN;
	run_traces(test, &profile, 10);
	profile.skew = 30;
	run_traces(test, &profile, 10);
}

static void keeps_its_bounds_with_single_cells(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.cell = 53;
	profile.least_len = 53;
	profile.most_len = 53;
	run_traces(test, &profile, 20);
	profile.skew = 30;
	run_traces(test, &profile, 6);
}

static void keeps_its_bounds_with_packets_of_several_cells(struct kunit *test)
{
	struct profile profile = ethernet;

	profile.cell = 53;
	profile.least_len = 53;
	profile.most_len = 32 * 53;
	run_traces(test, &profile, 20);
}

/* The frames of FFQ and FRR are sized by max_len, so these two only have to send everything. */
static void sends_packets_above_max_len(struct kunit *test)
{
	bool has_frames = test_algorithm(test) == PFQ_FFQ || test_algorithm(test) == PFQ_FRR;
	struct profile profile = ethernet;

	profile.least_len = 1;
	profile.most_len = PFQ_MAX_LEN;
	for_each_seed(seed, 12) {
		struct trace *trace;

		profile.max_len = seed % 3 ? MTU : 1;
		profile.skew = seed % 4 ? 6 : 30;
		trace = start(test, &profile, seed);
		trace->link->check_delay = !has_frames;
		trace->link->check_fairness = !has_frames;
		trace_run(trace, DEPARTURES);
		trace_finish(trace);
	}
}

static void an_idle_link_forgets_a_packet_above_max_len(struct kunit *test)
{
	struct link *link = plain_link(test, MTU, 2);
	struct sender *first = link_add(link, 1, 2), *second = link_add(link, 1, 2);

	link->check_delay = false;
	link_offer(link, first, 1, PFQ_MAX_LEN);
	link_run_until(link, 4 * PFQ_MAX_LEN);
	link->check_delay = true;
	link->longest = 0;
	first->longest = 0;
	link_flood(link, first, MTU, MTU);
	link_step(link);
	link_offer(link, second, 1, MTU);
	link_send(link, 10);
	KUNIT_EXPECT_EQ(test, second->queue.packets, 0);
}

static void a_withdrawn_packet_above_max_len_leaves_no_debt(struct kunit *test)
{
	struct link *link = plain_link(test, MTU, 1);
	struct sender *sender = link_add(link, 1, 4);

	link_offer(link, sender, 1, PFQ_MAX_LEN);
	link_set_share(link, sender, 1, 3);
	link_flush(link, sender);
	link_offer(link, sender, 1, MTU);
	link_drain(link);
}

static void shares_idle_capacity_in_proportion(struct kunit *test)
{
	struct link *link = flooded_link(test, MTU, MTU);

	link_send(link, 40000);
	expect_shares(link, one_two_five);
}

static void charges_packets_above_max_len_in_full(struct kunit *test)
{
	struct link *link = flooded_link(test, MTU, 20 * MTU);

	link->check_delay = false;
	link->check_fairness = false;
	link_send(link, 40000);
	expect_shares(link, one_two_five);
}

static void charges_what_was_sent_not_what_was_announced(struct kunit *test)
{
	struct link *link = plain_link(test, MTU, 3);

	link->check_delay = false;
	link->check_fairness = false;
	for (u32 i = 0; i < 3; i++)
		link_add(link, one_two_five[i], 10);
	link->senders[0].announced = 1;
	link->senders[2].announced = MTU;
	for (u32 i = 0; i < 3; i++)
		link_flood(link, &link->senders[i], 64, MTU >> i);
	link_send(link, 40000);
	expect_shares(link, one_two_five);
}

static void announcing_too_much_delays_no_other_sender(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct trace *trace = start(test, &ethernet, seed);
		struct sender *boaster = trace_any_sender(trace);

		boaster->announced = MTU;
		boaster->longest = MTU;
		boaster->exempt = true;
		trace->link->longest = MTU;
		trace_run(trace, DEPARTURES);
		trace_finish(trace);
	}
}

/* No step here is a whole number of grains, and a bound is a few bytes. */
static void does_not_drift_on_a_fully_booked_link(struct kunit *test)
{
	static const u32 parts[] = { 331, 293, 211, 101, 61 };
	struct link *link = plain_link(test, 3, ARRAY_SIZE(parts));

	for (u32 i = 0; i < ARRAY_SIZE(parts); i++)
		link_add(link, parts[i], 997);
	for (u32 i = 0; i < ARRAY_SIZE(parts); i++)
		link_flood(link, &link->senders[i], 1, 1 + i % 3);
	link_send(link, 150000);
	expect_shares(link, parts);
}

/* It goes idle after every packet, which must not cost it the fraction of a grain. */
static void does_not_drift_for_a_sender_that_keeps_to_its_rate(struct kunit *test)
{
	struct link *link = plain_link(test, 3, 2);
	struct sender *steady = link_add(link, 331, 997);

	link_flood(link, link_add(link, 666, 997), 1, 3);
	for (u64 packet = 0; packet < 40000; packet++) {
		link_run_until(link, div64_u64(packet * 3 * 997, 331));
		link_offer(link, steady, 1, 3);
	}
	KUNIT_EXPECT_LE(test, steady->queue.packets, 16);
}

static void keeps_its_bounds_across_wrap_around(struct kunit *test)
{
	static const u64 edges[] = { 0, BIT_ULL(63), BIT_ULL(61), BIT_ULL(46), BIT_ULL(47) };
	struct profile profile = ethernet;

	for_each_seed(seed, 20) {
		u64 edge = edges[seed % ARRAY_SIZE(edges)];
		struct dice dice = { seed };
		struct trace *trace;

		profile.origin = edge - roll(&dice, 1, GRAINS(50 * MTU));
		trace = start(test, &profile, seed);
		trace_run(trace, DEPARTURES);
		KUNIT_EXPECT_GT(test, (s64)(trace->link->sched->virtual_time - edge), 0);
		trace_finish(trace);
	}
}

/* Most finishes lie far ahead when virtual time passes a large power of two. */
static void keeps_its_bounds_across_an_edge_with_many_slow_senders(struct kunit *test)
{
	struct profile profile = {
		.least_senders = 16, .most_senders = 64, .least_len = 1, .most_len = PFQ_MAX_LEN,
		.skew = 30,
	};

	for_each_seed(seed, 6) {
		profile.origin = BIT_ULL(44 + seed % 6) - GRAINS(20 * PFQ_MAX_LEN);
		run_trace(test, &profile, seed);
	}
}

/* With only tiny shares, virtual time leaps at every packet and wraps many times. */
static void stays_fair_while_virtual_time_leaps(struct kunit *test)
{
	struct profile profile = {
		.least_senders = 2, .most_senders = 32, .least_len = 1, .skew = 30,
	};

	for_each_seed(seed, 20) {
		profile.most_len = PFQ_MAX_LEN >> seed % 4 * 4;
		profile.most_part = 1 << seed % 5 * 3;
		run_trace(test, &profile, seed);
	}
}

/* Alone on the link, the slowest sender takes virtual time round in 64 largest packets. */
static void serves_a_sender_that_was_idle_for_a_whole_wrap(struct kunit *test)
{
	for (u32 packets = 1; packets <= 2 * 64 + 4; packets++) {
		struct link *link = plain_link(test, PFQ_MAX_LEN, 3);
		struct sender *sleeper = link_add(link, 1, 4), *rival = link_add(link, 1, 4);
		struct sender *slowest = link_add(link, 1, 1 << 30);

		link_offer(link, sleeper, 2, PFQ_MAX_LEN);
		link_drain(link);
		link_flood(link, slowest, PFQ_MAX_LEN, PFQ_MAX_LEN);
		link_send(link, packets - 1);
		link_flush(link, slowest);
		link_offer(link, slowest, 1, PFQ_MAX_LEN);
		link_drain(link);

		link_flood(link, rival, PFQ_MAX_LEN, PFQ_MAX_LEN);
		link_offer(link, sleeper, 2, PFQ_MAX_LEN);
		link_send(link, 40);
		KUNIT_ASSERT_EQ_MSG(test, sleeper->queue.packets, 0, "after %u packets", packets);
		link_destroy(link);
	}
}

static void keeps_its_bounds_when_backlogged_senders_leave(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct trace *trace = start(test, &ethernet, seed);
		struct link *link = trace->link;

		for (u32 left = link->count; left; left--) {
			struct sender *leaver = trace_any_sender(trace);

			link_offer(link, leaver, 30, MTU);
			trace_run(trace, roll(&link->dice, 0, 100));
			link_offer(link, leaver, 1, MTU);
			link_remove(link, leaver);
		}
		KUNIT_EXPECT_EQ(test, link->sched->flows, 0);
		trace_finish(trace);
	}
}

static void keeps_its_bounds_when_queues_lose_packets(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct trace *trace = start(test, &ethernet, seed);
		struct link *link = trace->link;

		while (link->departures < DEPARTURES) {
			trace_run(trace, roll(&link->dice, 0, 20));
			if (one_in(&link->dice, 3))
				link_flush(link, trace_any_sender(trace));
			else
				link_drop_tail(link, trace_any_sender(trace));
		}
		trace_finish(trace);
	}
}

static void withdraws_the_sender_that_it_has_just_picked(struct kunit *test)
{
	for_each_seed(seed, 10) {
		struct trace *trace = start(test, &ethernet, seed);
		struct link *link = trace->link;

		while (link->departures < DEPARTURES) {
			struct pfq_flow *picked;

			trace_run(trace, roll(&link->dice, 1, 20));
			link_run_until(link, link->free_at);
			picked = pfq_sched_pick(link->sched);
			link_flush(link, container_of(picked, struct sender, flow));
		}
		trace_finish(trace);
	}
}

static void follows_a_change_of_share(struct kunit *test)
{
	static const u32 swapped[] = { 5, 2, 1 };
	struct link *link = flooded_link(test, MTU, MTU);

	link_send(link, 1000);
	link->check_delay = false;
	link_set_share(link, &link->senders[2], 1, 10);
	link_set_share(link, &link->senders[0], 5, 10);
	link->check_fairness = false;
	link_send(link, 100);
	link_forget(link);
	link->check_fairness = true;
	link_send(link, 40000);
	expect_shares(link, swapped);
}

/* A packet stamped at the old share would wait for a billion others. */
static void a_raised_share_takes_effect_at_once(struct kunit *test)
{
	struct link *link = plain_link(test, MTU, 2);
	struct sender *raised = link_add(link, 1, 1 << 30), *rival = link_add(link, 1, 2);

	link->check_delay = false;
	link->check_fairness = false;
	link_flood(link, rival, MTU, MTU);
	link_offer(link, raised, 10, MTU);
	link_send(link, 50);
	link_set_share(link, raised, 1, 2);
	link_send(link, 50);
	KUNIT_EXPECT_EQ(test, raised->queue.packets, 0);
}

/* A slow head waits long, so its start lies far back. That is no credit at the new share. */
static void a_raised_share_earns_no_burst(struct kunit *test)
{
	for (u32 waited = 0; waited < 400; waited++) {
		struct link *link = plain_link(test, MTU, 2);
		struct sender *raised = link_add(link, 1, 128), *rival = link_add(link, 127, 128);
		u32 burst = 0;

		link->check_delay = false;
		link->check_fairness = false;
		link_flood(link, rival, MTU, MTU);
		link_flood(link, raised, MTU, MTU);
		link_send(link, waited);
		link_set_share(link, raised, 1, 2);
		link_set_share(link, rival, 1, 2);
		for (u32 packet = 0; packet < 40; packet++)
			burst += link_step(link) == raised;
		KUNIT_ASSERT_LE_MSG(test, burst, 20 + 4, "after %u packets", waited);
		link_destroy(link);
	}
}

static void keeps_its_bounds_again_after_shares_have_changed(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct trace *trace = start(test, &ethernet, seed);
		struct link *link = trace->link;

		link->check_delay = false;
		link->check_fairness = false;
		while (link->departures < DEPARTURES) {
			struct sender *a = trace_any_sender(trace), *b = trace_any_sender(trace);
			struct source *of_a = &trace->sources[a - link->senders];
			struct source *of_b = &trace->sources[b - link->senders];
			u32 part = of_a->part;

			of_a->part = of_b->part;
			of_b->part = part;
			link_set_share(link, a, of_a->part, trace->whole);
			link_set_share(link, b, of_b->part, trace->whole);
			trace_run(trace, roll(&link->dice, 0, 30));
		}
		link_drain(link);
		link_forget(link);
		link->check_delay = true;
		link->check_fairness = true;
		trace_run(trace, DEPARTURES);
		trace_finish(trace);
	}
}

static u64 order_with_moves(struct kunit *test, u32 seed, bool move)
{
	struct trace *trace = start(test, &ethernet, seed);

	for (u32 moves = 0; moves < 6; moves++) {
		trace_run(trace, 100);
		if (move)
			link_move(trace->link, 2 * trace->link->sched->capacity + moves);
	}
	return trace_finish(trace);
}

static void moving_to_a_larger_scheduler_changes_nothing(struct kunit *test)
{
	for_each_seed(seed, 10)
		KUNIT_EXPECT_EQ_MSG(test, order_with_moves(test, seed, true),
				    order_with_moves(test, seed, false), "seed %u", seed);
}

static void keeps_its_bounds_while_senders_join(struct kunit *test)
{
	struct link *link = plain_link(test, MTU, 70);

	for (u32 part = 70; part; part--) {
		link_flood(link, link_add(link, part, 70 * 71 / 2), 64, MTU);
		link_send(link, 40);
	}
	link_drain(link);
}

static struct kunit_case property_cases[] = {
	KUNIT_CASE_PARAM(keeps_its_bounds_on_mixed_traffic, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_similar_shares, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_shares_down_to_a_billionth, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_hundreds_of_senders, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_packets_of_a_few_bytes, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_from_a_byte_to_a_mebibyte, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_single_cells, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_with_packets_of_several_cells, each_engine),
	KUNIT_CASE_PARAM(sends_packets_above_max_len, each_engine),
	KUNIT_CASE_PARAM(an_idle_link_forgets_a_packet_above_max_len, each_engine),
	KUNIT_CASE_PARAM(a_withdrawn_packet_above_max_len_leaves_no_debt, each_engine),
	KUNIT_CASE_PARAM(shares_idle_capacity_in_proportion, each_engine),
	KUNIT_CASE_PARAM(charges_packets_above_max_len_in_full, each_engine),
	KUNIT_CASE_PARAM(charges_what_was_sent_not_what_was_announced, each_engine),
	KUNIT_CASE_PARAM(announcing_too_much_delays_no_other_sender, each_engine),
	KUNIT_CASE_PARAM(does_not_drift_on_a_fully_booked_link, each_engine),
	KUNIT_CASE_PARAM(does_not_drift_for_a_sender_that_keeps_to_its_rate, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_across_wrap_around, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_across_an_edge_with_many_slow_senders, each_engine),
	KUNIT_CASE_PARAM(stays_fair_while_virtual_time_leaps, each_engine),
	KUNIT_CASE_PARAM(serves_a_sender_that_was_idle_for_a_whole_wrap, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_when_backlogged_senders_leave, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_when_queues_lose_packets, each_engine),
	KUNIT_CASE_PARAM(withdraws_the_sender_that_it_has_just_picked, each_engine),
	KUNIT_CASE_PARAM(follows_a_change_of_share, each_engine),
	KUNIT_CASE_PARAM(a_raised_share_takes_effect_at_once, each_engine),
	KUNIT_CASE_PARAM(a_raised_share_earns_no_burst, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_again_after_shares_have_changed, each_engine),
	KUNIT_CASE_PARAM(moving_to_a_larger_scheduler_changes_nothing, each_engine),
	KUNIT_CASE_PARAM(keeps_its_bounds_while_senders_join, each_engine),
	{}
};

static struct kunit_suite property_suite = {
	.name = "pfq_properties",
	.test_cases = property_cases,
};

kunit_test_suite(property_suite);
