// SPDX-License-Identifier: GPL-2.0
/*
 * Traces on which a paper's listing or theorem fails as printed. The link checks
 * each departure against the bound that pfq gives in its place.
 */
#include "trace.h"

static struct link *ffq_link(struct kunit *test)
{
	struct pfq_params params = default_params(PFQ_FFQ, 100);

	params.frame = 10000;
	return link_create(test, params, 3, 1);
}

/*
 * Section 5.1 moves to the next frame when the last marked packet has left. The
 * newcomer would start there, behind 48 packets that came in the meantime.
 */
static void ffq_stays_in_a_frame_that_still_has_unmarked_packets(struct kunit *test)
{
	struct link *link = ffq_link(test);
	struct sender *marked = link_add(link, 1, 100), *unmarked = link_add(link, 49, 100);
	struct sender *newcomer = link_add(link, 50, 100);

	link_offer(link, marked, 1, 100);
	link_run_until(link, 1);
	link_offer(link, unmarked, 48, 100);
	link_run_until(link, 101);
	link_offer(link, newcomer, 1, 100);
	link_drain(link);
	KUNIT_EXPECT_LE(test, newcomer->worst_delay, 300);
}

/*
 * Two slow senders hold the frame back while one of them gets two frames ahead.
 * With the fast sender's share in it, Corollary 4 would allow a gap of 20200.
 */
static void ffq_fairness_depends_on_the_smaller_share(struct kunit *test)
{
	struct link *link = ffq_link(test);

	link_add_many(link, 2, 1, 100);
	link_offer_each(link, 0, 1, 99);
	link_offer_each(link, 0, 4, 100);
	link_run_until(link, 199);
	link_flood(link, link_add(link, 98, 100), 100, 100);
	link_send(link, 400);
	KUNIT_EXPECT_GT(test, link->worst_gap, GRAINS(20200 + 100));
}

/* Neither FFQ's listing nor eq. (3) of WF2Q+ has a rule for a link that falls idle. */
static void an_idle_link_forgives_a_sender_that_ran_ahead(struct kunit *test)
{
	for (u32 packets = 1; packets <= 12; packets++) {
		struct link *link = plain_link(test, test_algorithm(test), 100, 3);
		struct sender *early = link_add(link, 10, 100), *rival = link_add(link, 89, 100);

		link_add(link, 1, 100);
		link_offer(link, early, packets, 100);
		link_run_until(link, 1000000);
		link_flood(link, rival, 100, 100);
		link_offer(link, early, 1, 100);
		link_send(link, 200);
		KUNIT_EXPECT_EQ(test, early->queue.packets, 0);
		link_destroy(link);
	}
}

/* Figure 3 adds the length of the packet that has left, here 1500 in place of 64. */
static void timeshift_stamps_a_head_with_its_own_length(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_TIMESHIFT, MTU, 2);
	struct sender *slow = link_add(link, 1, 50);

	link_flood(link, link_add(link, 49, 50), MTU, MTU);
	link_offer(link, slow, 1, MTU);
	link_offer(link, slow, 1, 64);
	link_run_until(link, (MTU + 64) * 50 + MTU);
	KUNIT_EXPECT_EQ(test, slow->queue.packets, 0);
}

static u64 head_interval(const struct sender *sender)
{
	return span(sender->flow.len, sender->cost);
}

static void expect_timeshift_theorems(struct link *link, const struct sender *f)
{
	u64 tau = GRAINS(link->longest), slowest = 0;

	KUNIT_ASSERT_LE_MSG(link->test, (s64)(link->sched->virtual_time - f->flow.finish),
			    (s64)(tau - GRAINS(f->flow.len) + 2), "Theorem 1, seed %u", link->seed);
	for (u32 i = 0; i < link->count; i++)
		slowest = max(slowest, span(link->senders[i].longest, link->senders[i].cost));
	for (const struct sender *g = link->senders; g < f; g++) {
		u64 bound = slowest + distance(head_interval(f), head_interval(g)) + tau + 4;

		if (g->queue.packets)
			KUNIT_ASSERT_LE_MSG(link->test, distance(f->flow.finish, g->flow.finish),
					    bound, "Theorem 2, seed %u", link->seed);
	}
}

/* Figure 3 makes the shift optional, but Theorem 2 needs one before every activation. */
static void timeshift_keeps_its_timestamps_together(struct kunit *test)
{
	static const struct profile profile = {
		.least_senders = 2, .most_senders = 11, .least_len = 64, .most_len = MTU, .skew = 3,
	};

	for_each_seed(seed, 20) {
		struct trace *trace = trace_create(test, PFQ_TIMESHIFT, &profile, seed);
		struct link *link = trace->link;

		while (link->departures < 1000) {
			trace_run(trace, 1);
			for (u32 i = 0; i < link->count; i++)
				if (link->senders[i].queue.packets)
					expect_timeshift_theorems(link, &link->senders[i]);
		}
		trace_finish(trace);
	}
}

/*
 * Were the victim stamped with the time at which the packet on the wire ends, it
 * would lose a tie to the next one, and be late by almost two packets.
 */
static void wf2q_stamps_an_arrival_with_the_start_of_the_packet_in_service(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_WF2Q, MTU, 3);
	struct sender *victim;

	link_add_many(link, 2, 1, 3);
	victim = link_add(link, 1, 3);
	link_offer(link, &link->senders[0], 1, MTU);
	link_offer(link, &link->senders[1], 1, MTU);
	link_run_until(link, 1);
	link_offer(link, victim, 1, 1001);
	link_drain(link);
	link_expect_order(link, 0, "0 2 1");
}

/* Eq. (5) says that virtual time is never more than one interval past a start. */
static void wf2q_serves_a_start_that_is_many_intervals_behind(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_WF2Q, MTU, 2);
	struct sender *small = link_add(link, 9, 10), *large = link_add(link, 1, 10);
	u64 start;

	link_flood(link, small, 64, 64);
	link_offer(link, large, 1, MTU);
	while (link_step(link) != large)
		;
	start = small->flow.start;
	KUNIT_EXPECT_TRUE(test, link_step(link) == small);
	KUNIT_EXPECT_GT(test, link->sched->virtual_time - start, 19 * head_interval(small));
	link_drain(link);
}

/* Eq. (9) leaves out the bin, from whose bottom section 4.3 takes the start. */
static void grouped_starts_a_packet_early_by_its_rounding_and_a_bin(struct kunit *test)
{
	static const u32 parts[] = { 411, 257, 170, 99, 63 };
	struct link *link = plain_link(test, PFQ_WF2Q_GROUPED, MTU, ARRAY_SIZE(parts));
	u64 starts[ARRAY_SIZE(parts)];
	bool beyond_eq_9 = false;

	for (u32 i = 0; i < ARRAY_SIZE(parts); i++)
		link_flood(link, link_add(link, parts[i], 1000), MTU >> i, MTU >> i);
	while (link->departures < 5000) {
		struct sender *sender;
		s64 own, group, early;

		for (u32 i = 0; i < link->count; i++)
			starts[i] = link->senders[i].flow.start;
		sender = link_step(link);
		own = head_interval(sender);
		group = BIT_ULL(fls64(own));
		early = starts[sender - link->senders] - link->sched->virtual_time;
		KUNIT_ASSERT_LE_MSG(test, early, group - own + (group >> 2) + 2, "departure %u",
				    link->departures);
		beyond_eq_9 |= early > group - own;
	}
	KUNIT_EXPECT_TRUE(test, beyond_eq_9);
}

/*
 * Rounding up holds a large packet back. The small ones behind it then pass the
 * victim in a burst, which Theorem 2 and the paper's conjecture both overlook.
 */
static void grouped_allows_for_the_burst_behind_a_rounded_packet(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_WF2Q_GROUPED, 252, 4);
	struct sender *blocker = link_add(link, 1, 1000), *held = link_add(link, 490, 1000);
	struct sender *filler = link_add(link, 446, 1000), *victim = link_add(link, 63, 1000);

	link_offer(link, blocker, 2, 252);
	link_run_until(link, 1);
	/* It finishes at 514, which its group rounds up to 768. */
	link_offer(link, held, 1, 252);
	link_offer(link, held, 100, 1);
	link_offer(link, filler, 1, 112);
	link_offer(link, filler, 1, 224);
	while (!held->sent)
		link_run_until(link, link->now + 1);
	link_offer(link, victim, 1, 1);
	link_drain(link);
	/* The victim's interval is almost its group's 16, so beta and gamma are each a bin of 4. */
	KUNIT_EXPECT_GT(test, victim->worst_lateness, GRAINS(252 + 5 + 4));
}

/* The finishes of one group span far more than the paper's 32 intervals here. */
static void grouped_orders_a_group_that_lags_by_many_intervals(struct kunit *test)
{
	for (u32 small = 64; small; small /= 4) {
		struct link *link = plain_link(test, PFQ_WF2Q_GROUPED, 9000, 3);
		struct sender *lagging = link_add(link, 45, 100), *fresh = link_add(link, 45, 100);

		link_flood(link, link_add(link, 10, 100), 9000, 9000);
		link_run_until(link, 1);
		link_flood(link, lagging, small, small);
		for (u32 burst = 0; burst < 300; burst++) {
			link_send(link, 20);
			link_offer(link, fresh, 5, small);
		}
		link_drain(link);
	}
}

/* Section 4.2's intervals span a ratio of 36621, which takes 17 groups and not 16. */
static void grouped_has_a_group_for_every_interval(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_WF2Q_GROUPED, 64, 17);

	for (u32 group = 1; group <= 17; group++)
		link_flood(link, link_add(link, 1, 1 << group), 64, 64);
	link_send(link, 3 << 16);
	KUNIT_EXPECT_GE(test, link->senders[16].sent, 64);
}

/* Figures 2 and 14 miscount the bytes carried over, until no class is eligible. */
static void frr_counts_carried_bytes_in_one_frame_only(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_FRR, 100, 3);
	struct sender *fast = link_add(link, 2, 4);

	link_flood(link, fast, 100, 100);
	link_flood(link, link_add(link, 1, 4), 99, 99);
	link_flood(link, link_add(link, 1, 4), 67, 67);
	link_send(link, 20000);
	KUNIT_EXPECT_EQ(test, div64_u64(fast->sent * 1000 + link->now / 2, link->now), 500);
}

/* Figure 11 would forgive the 40 bytes by which each burst overdraws the quantum. */
static void frr_keeps_the_debt_of_a_sender_that_returns_at_once(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_FRR, 100, 2);
	struct sender *honest = link_add(link, 3, 4), *debtor = link_add(link, 1, 4);

	link_flood(link, honest, 100, 100);
	while (link->departures < 20000) {
		if (!debtor->queue.packets) {
			link_offer(link, debtor, 1, 40);
			link_offer(link, debtor, 2, 100);
		}
		link_step(link);
	}
	KUNIT_EXPECT_GE(test, div64_u64(honest->sent * 1000, link->now), 749);
}

/* If frames were formed early, as in Theorem 3, the packet that misses one would wait 5K. */
static void frr_bounds_the_wait_of_a_packet_that_just_misses_a_frame(struct kunit *test)
{
	for (u32 base = 2; base <= 8; base *= 4) {
		for (u32 arrival = 1; arrival < 4 * 64 * 100; arrival += 100) {
			struct pfq_params params = default_params(PFQ_FRR, 100);
			struct sender *tardy;
			struct link *link;

			params.base = base;
			link = link_create(test, params, 4, arrival);
			link_flood(link, link_add(link, 61, 64), 100, 100);
			link_flood(link, link_add(link, 1, 64), 99, 99);
			link_flood(link, link_add(link, 1, 64), 1, 100);
			tardy = link_add(link, 1, 64);
			link_run_until(link, arrival);
			link_offer(link, tardy, 1, 100);
			link_run_until(link, arrival + (4 * 64 + 2) * 100);
			KUNIT_ASSERT_EQ(test, tardy->queue.packets, 0);
			link_destroy(link);
		}
	}
}

/* Lemma 3 needs a whole quantum queued: by the paper, 300 bytes a frame get a tenth of one. */
static void frr_gives_a_short_queue_its_share(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_FRR, MTU, 2);
	struct sender *deep = link_add(link, 1, 2), *shallow = link_add(link, 1, 2);

	link_flood(link, deep, MTU, MTU);
	while (link->departures < 40000) {
		link_offer(link, shallow, 2 - shallow->queue.packets, 150);
		link_step(link);
	}
	KUNIT_EXPECT_LE(test, distance(shallow->sent, deep->sent), div64_u64(deep->sent, 200));
}

/* The paper's classes end below a weight of 1. */
static void frr_has_a_class_for_the_whole_link(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_FRR, MTU, 1);

	link_flood(link, link_add(link, 1, 1), 64, MTU);
	link_send(link, 500);
	KUNIT_EXPECT_EQ(test, link->senders[0].worst_lateness, 0);
}

/* Figure 13 sends it, and Figure 2 does not. */
static void frr_sends_a_packet_that_exactly_fits_the_deficit(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_FRR, MTU, 2);

	link_add_many(link, 2, 1, 2);
	link_offer_each(link, 0, 4, MTU);
	link_drain(link);
	link_expect_order(link, 0, "0 0 1 1 0 0 1 1");
}

/* Of @senders with @part of @whole each, all but the last @staying send one packet and leave. */
static struct link *bcfq_overshoot(struct kunit *test, u32 senders, u32 staying, u32 whole)
{
	struct link *link = plain_link(test, PFQ_BCFQ, MTU, senders + 1);

	link_add_many(link, senders, 1, whole);
	link_offer_each(link, 0, 1, MTU);
	link_offer_each(link, senders - staying, 20, MTU);
	link_send(link, senders - staying);
	return link;
}

static u32 packets_ahead_of(struct link *link, struct sender *newcomer)
{
	u32 ahead = 0;

	link_offer(link, newcomer, 1, MTU);
	while (link_step(link) != newcomer)
		ahead++;
	return ahead;
}

/* Theorem 4.3 allows two packets, but virtual time overshoots by H(N + 1) - 1. */
static void bcfq_unfairness_grows_as_senders_leave(struct kunit *test)
{
	static const u32 leaving[] = { 11, 32, 128 }, gaps[] = { 3, 4, 5 };

	for (u32 i = 0; i < ARRAY_SIZE(leaving); i++) {
		struct link *link = bcfq_overshoot(test, leaving[i] + 1, 1, 256);

		KUNIT_EXPECT_EQ(test, packets_ahead_of(link, link_add(link, 1, 256)), gaps[i]);
	}
}

/* Once the overshoot is a whole packet, all who stay go before a sender with half the link. */
static void bcfq_lateness_grows_with_the_number_of_senders(struct kunit *test)
{
	static const u32 senders[] = { 11, 32, 128 }, staying[] = { 4, 11, 45 };
	static const u32 packets_late[] = { 3, 10, 44 };

	for (u32 i = 0; i < ARRAY_SIZE(senders); i++) {
		struct link *link = bcfq_overshoot(test, senders[i], staying[i], 2 * senders[i]);
		struct sender *fast = link_add(link, 1, 2);

		KUNIT_EXPECT_EQ(test, packets_ahead_of(link, fast), staying[i]);
		KUNIT_EXPECT_EQ(test, fast->worst_lateness, GRAINS(packets_late[i] * MTU));
	}
}

/* After two packets the heavy sender lags by 1/2, where eq. 52 allows 1/4. */
static void bcfq_lags_by_more_than_its_own_packet_allows(struct kunit *test)
{
	struct link *link = plain_link(test, PFQ_BCFQ, MTU, 2);

	link_add(link, 3, 4);
	link_add(link, 1, 4);
	link_offer_each(link, 0, 10, MTU);
	link_send(link, 4);
	link_expect_order(link, 1, "1 2 1 1");
}

/* While the active set is constant, lead, lag and Theorem 4.3 do have tight bounds. */
static void bcfq_stays_close_to_the_fluid_while_no_sender_leaves(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct link *link = link_create(test, default_params(PFQ_BCFQ, MTU), 8, seed);
		u32 parts[8], whole = 0, least = U32_MAX;

		for (u32 i = 0; i < ARRAY_SIZE(parts); i++) {
			parts[i] = roll_magnitude(&link->dice, 1, 50);
			whole += parts[i];
			least = min(least, parts[i]);
		}
		for (u32 i = 0; i < ARRAY_SIZE(parts); i++)
			link_flood(link, link_add(link, parts[i], whole), 64, MTU >> i % 3);
		while (link->departures < 1000) {
			link_step(link);
			for (u32 i = 0; i < ARRAY_SIZE(parts); i++) {
				const struct sender *sender = &link->senders[i];
				s64 lead = sender->sent * whole - link->now * parts[i];
				s64 most_lead = sender->longest * (whole - parts[i]);
				s64 grain = divide_up(whole, GRAINS(1));

				KUNIT_ASSERT_LE_MSG(test, lead, most_lead + grain, "lead, seed %u",
						    seed);
				KUNIT_ASSERT_LE_MSG(test, -lead, (s64)MTU * whole + grain,
						    "lag, seed %u", seed);
			}
		}
		KUNIT_EXPECT_LE(test, link->worst_gap, 2 * span(MTU, exact_cost(least, whole)) + 4);
		link_destroy(link);
	}
}

static struct kunit_case errata_cases[] = {
	KUNIT_CASE(ffq_stays_in_a_frame_that_still_has_unmarked_packets),
	KUNIT_CASE(ffq_fairness_depends_on_the_smaller_share),
	KUNIT_CASE_PARAM(an_idle_link_forgives_a_sender_that_ran_ahead, each_bounded_engine),
	KUNIT_CASE(timeshift_stamps_a_head_with_its_own_length),
	KUNIT_CASE(timeshift_keeps_its_timestamps_together),
	KUNIT_CASE(wf2q_stamps_an_arrival_with_the_start_of_the_packet_in_service),
	KUNIT_CASE(wf2q_serves_a_start_that_is_many_intervals_behind),
	KUNIT_CASE(grouped_starts_a_packet_early_by_its_rounding_and_a_bin),
	KUNIT_CASE(grouped_allows_for_the_burst_behind_a_rounded_packet),
	KUNIT_CASE(grouped_orders_a_group_that_lags_by_many_intervals),
	KUNIT_CASE(grouped_has_a_group_for_every_interval),
	KUNIT_CASE(frr_counts_carried_bytes_in_one_frame_only),
	KUNIT_CASE(frr_keeps_the_debt_of_a_sender_that_returns_at_once),
	KUNIT_CASE(frr_bounds_the_wait_of_a_packet_that_just_misses_a_frame),
	KUNIT_CASE(frr_gives_a_short_queue_its_share),
	KUNIT_CASE(frr_has_a_class_for_the_whole_link),
	KUNIT_CASE(frr_sends_a_packet_that_exactly_fits_the_deficit),
	KUNIT_CASE(bcfq_unfairness_grows_as_senders_leave),
	KUNIT_CASE(bcfq_lateness_grows_with_the_number_of_senders),
	KUNIT_CASE(bcfq_lags_by_more_than_its_own_packet_allows),
	KUNIT_CASE(bcfq_stays_close_to_the_fluid_while_no_sender_leaves),
	{}
};

static struct kunit_suite errata_suite = {
	.name = "pfq_errata",
	.test_cases = errata_cases,
};

kunit_test_suite(errata_suite);
