// SPDX-License-Identifier: GPL-2.0
/* Operators' set-ups with prio, delay, burst, and a rate together with a weight. */
#include "router.h"

#define KBIT		(MBIT / 1000)
#define CALL_FRAME	214
#define CALL_BURST	5
#define CALL(...)	SHARE(.rate = 100 * KBIT, .burst = CALL_BURST * CALL_FRAME, __VA_ARGS__)

static struct router *router_of(struct kunit *test, u64 link_rate, u32 room)
{
	struct pfq_config config = default_config(test_algorithm(test), link_rate);

	config.audit = true;
	return router_create(test, config, room, 1);
}

/* A leaf, and the rate that it must get; 0 leaves it idle. */
struct outcome {
	struct pfq_share share;
	u64 rate;
};

static void expect_outcomes(struct kunit *test, u64 link_rate, const struct outcome *rows,
			    u32 count)
{
	struct router *router = router_of(test, link_rate, count);

	for (u32 i = 0; i < count; i++)
		router_add(router, NULL, rows[i].share);
	router_trust(router);
	for (u32 i = 0; i < count; i++)
		if (rows[i].rate)
			router_flood(router, &router->branches[i], MTU, MTU);
	router_send(router, 30000);
	for (u32 i = 0; i < count; i++)
		router_expect_rate(router, &router->branches[i], rows[i].rate);
}

static void priority_takes_all_but_the_guarantees(struct kunit *test)
{
	const struct outcome rows[] = {
		{ SHARE(.rate = 100 * KBIT), 6 * MBIT },
		{ SHARE(.rate = 4 * MBIT, .prio = 1), 4 * MBIT },
	};

	expect_outcomes(test, 10 * MBIT, rows, ARRAY_SIZE(rows));
}

static void what_a_ceil_leaves_goes_to_the_next_priority(struct kunit *test)
{
	struct outcome rows[] = {
		{ SHARE(.rate = 128 * KBIT, .ceil = 6667 * KBIT), 6667 * KBIT },
		{ SHARE(.rate = 3333 * KBIT, .prio = 1), 10 * MBIT },
		{ SHARE(.rate = 3333 * KBIT, .prio = 2), 3333 * KBIT },
	};

	expect_outcomes(test, 20 * MBIT, rows, ARRAY_SIZE(rows));
	rows[0].rate = 0;
	rows[1].rate = 16667 * KBIT;
	expect_outcomes(test, 20 * MBIT, rows, ARRAY_SIZE(rows));
}

static void a_stream_above_its_rate_loses_nothing_with_priority(struct kunit *test)
{
	struct router *router = router_of(test, 20 * MBIT, 3);
	struct branch *stream = router_add(router, NULL,
					   SHARE(.rate = 128 * KBIT, .ceil = 6667 * KBIT));

	for (u8 prio = 1; prio <= 2; prio++)
		router_add(router, NULL, SHARE(.rate = 3333 * KBIT, .prio = prio));
	router_trust(router);
	router_flood(router, stream + 1, MTU, MTU);
	router_flood(router, stream + 2, MTU, MTU);
	for (u32 packet = 1; packet <= 1000; packet++) {
		router_offer(router, stream, 1, 1500);
		router_run_until(router, packet * 8 * MSEC);
	}
	KUNIT_EXPECT_EQ(test, stream->sent, 1000 * 1500);
}

static void equals_share_by_their_guarantees(struct kunit *test)
{
	const struct outcome rows[] = {
		{ SHARE(.rate = MBIT, .ceil = 3 * MBIT), 3 * MBIT },
		{ SHARE(.rate = 2 * MBIT, .prio = 1), 2800 * KBIT },
		{ SHARE(.rate = 3 * MBIT, .prio = 1), 4200 * KBIT },
	};

	expect_outcomes(test, 10 * MBIT, rows, ARRAY_SIZE(rows));
}

static void an_idle_guarantee_is_spare_and_not_its_priority_s(struct kunit *test)
{
	const struct outcome rows[] = {
		{ SHARE(.rate = MBIT), 9 * MBIT },
		{ SHARE(.rate = MBIT, .prio = 1), MBIT },
		{ SHARE(.rate = 7 * MBIT, .prio = 1), 0 },
	};

	expect_outcomes(test, 10 * MBIT, rows, ARRAY_SIZE(rows));
}

static void a_weight_adds_to_a_rate(struct kunit *test)
{
	const struct outcome rows[] = {
		{ SHARE(.weight = 1), 40 * MBIT },
		{ SHARE(.rate = 20 * MBIT, .weight = 1), 60 * MBIT },
	};

	expect_outcomes(test, 100 * MBIT, rows, ARRAY_SIZE(rows));
}

/* A call at @depth, with @rivals beside it and beside each of its ancestors. */
static struct branch *add_call(struct router *router, u32 depth, u32 rivals)
{
	struct branch *parent = NULL, *call;

	while (--depth) {
		for (u32 i = 0; i < rivals; i++)
			router_add(router, parent, SHARE(.weight = 1));
		parent = router_add(router, parent, SHARE(.rate = depth * 2 * MBIT));
	}
	for (u32 i = 0; i < rivals; i++)
		router_add(router, parent, SHARE(.weight = 1));
	call = router_add(router, parent, CALL(.delay = 2 * MSEC));

	router_trust(router);
	for_each_branch(leaf, router)
		if (!leaf->children && leaf != call)
			router_flood(router, leaf, MTU, MTU);
	return call;
}

static void talk(struct router *router, struct branch *call, u32 spurts)
{
	while (spurts--) {
		router_run_until(router, router->now + 100 * MSEC + roll(&router->dice, 0, MSEC));
		router_offer(router, call, CALL_BURST, CALL_FRAME);
	}
	router_run_until(router, router->now + 2 * MSEC);
}

static void a_call_has_its_delay_at_any_depth(struct kunit *test)
{
	for (u32 shape = 0; shape < 4; shape++) {
		struct router *router = router_of(test, 20 * MBIT, 64);
		struct branch *call = add_call(router, shape & 1 ? 3 : 1, shape & 2 ? 20 : 3);

		talk(router, call, 50);
		KUNIT_EXPECT_EQ(test, call->promise.latency, 2 * MSEC);
		KUNIT_EXPECT_EQ(test, call->sent, 50 * CALL_BURST * CALL_FRAME);
		KUNIT_EXPECT_LE(test, call->longest, 2 * MSEC);
		KUNIT_EXPECT_EQ(test, call->node.audit.checked, 50 * CALL_BURST);
		KUNIT_EXPECT_EQ(test, call->node.audit.late, 0);
	}
}

/* A largest packet and the burst are 1500 + 1070 bytes, or 1028 us at 20 Mbit. */
static void too_short_a_delay_is_refused_with_the_least(struct kunit *test)
{
	struct router *router = router_of(test, 20 * MBIT, 1);

	KUNIT_EXPECT_EQ(test, router_try_add(router, NULL, CALL(.delay = MSEC / 2), NULL), -ENOSPC);
	KUNIT_EXPECT_EQ(test, router_least_delay(router), 1028 * NSEC_PER_USEC);
	router_add(router, NULL, CALL(.delay = 1028 * NSEC_PER_USEC));
}

static void a_flood_gains_nothing_by_a_delay(struct kunit *test)
{
	struct router *router = router_of(test, 20 * MBIT, 4);
	struct branch *call = add_call(router, 1, 3);

	router_flood(router, call, CALL_FRAME, CALL_FRAME);
	router_run_until(router, 60000 * MSEC);
	router_expect_rate(router, call, 100 * KBIT);
	router_expect_rate(router, router->branches, div64_u64(19900 * KBIT, 3));

	/* And once it keeps to its bucket again, it has its delay again. */
	queue_stop_flood(&call->queue);
	router_run_until(router, router->now + 3000 * MSEC);
	call->longest = 0;
	talk(router, call, 10);
	KUNIT_EXPECT_LE(test, call->longest, 2 * MSEC);
	KUNIT_EXPECT_EQ(test, call->node.audit.late, 0);
}

static void a_short_delay_overtakes_a_long_one(struct kunit *test)
{
	struct router *router = router_of(test, 10 * MBIT, 3);
	struct branch *flood = router_add(router, NULL, SHARE(.weight = 1));
	struct branch *voice = router_add(router, NULL, SHARE(.rate = 100 * KBIT, .burst = 200,
							      .delay = 3 * MSEC / 2));
	struct branch *video = router_add(router, NULL, SHARE(.rate = MBIT, .burst = 15000,
							      .delay = 15 * MSEC));

	router_trust(router);
	router_flood(router, flood, MTU, MTU);
	for (u32 burst = 0; burst < 50; burst++) {
		router_offer(router, video, 10, 1500);
		router_run_until(router, router->now + roll_magnitude(&router->dice, 1, 2 * MSEC));
		router_offer(router, voice, 1, 200);
		router_run_until(router, router->now + 120 * MSEC);
	}
	KUNIT_EXPECT_EQ(test, voice->sent + video->sent, 50 * 15200);
	KUNIT_EXPECT_LE(test, voice->longest, 3 * MSEC / 2);
	KUNIT_EXPECT_LE(test, video->longest, 15 * MSEC);
}

/* 499 packets of 1500 bytes take 149.7 ms at 40 Mbit. */
static void a_burst_passes_its_ceil_but_not_its_parent_s(struct kunit *test)
{
	struct router *router = router_of(test, 1000 * MBIT, 2);
	struct branch *site = router_add(router, NULL, SHARE(.weight = 1, .ceil = 40 * MBIT));
	struct branch *host = router_add(router, site,
					 SHARE(.weight = 1, .ceil = 8 * MBIT, .burst = 1 << 20));

	router_trust(router);
	router_flood(router, host, MTU, MTU);
	router_send(router, 500);
	KUNIT_EXPECT_EQ(test, div64_u64(router->now, MSEC), 149);

	router_send(router, 500);
	router_start_counting(router);
	router_send(router, 2000);
	router_expect_rate(router, host, 8 * MBIT);

	router_flush(router, host);
	router->now += 2000 * MSEC;
	router_start_counting(router);
	router_flood(router, host, MTU, MTU);
	router_send(router, 500);
	KUNIT_EXPECT_EQ(test, div64_u64(router->now - router->since, MSEC), 149);
}

static void expect_refusal(struct router *router, int err, int expected, const char *words)
{
	KUNIT_EXPECT_EQ(router->test, err, expected);
	KUNIT_EXPECT_TRUE_MSG(router->test, strstr(router->refusal.text, words), "%s",
			      router->refusal.text);
}

static void no_later_change_breaks_a_delay(struct kunit *test)
{
	struct router *router = router_of(test, 20 * MBIT, 4);
	struct branch *site = router_add(router, NULL, SHARE(.rate = MBIT));
	struct branch *call = router_add(router, site, CALL(.delay = 1100 * NSEC_PER_USEC));
	struct pfq_config config = router->tree.config;

	config.overbook = true;
	router_configure(router, config);
	expect_refusal(router, router_try_add(router, NULL, SHARE(.rate = 400 * MBIT), NULL),
		       -ENOSPC, "would lose its rate");
	expect_refusal(router, router_try_change(router, site, SHARE(.rate = 50 * KBIT)), -ENOSPC,
		       "would lose its rate");
	expect_refusal(router, router_try_add(router, NULL, CALL(.delay = MSEC), NULL), -ENOSPC,
		       "the least that would do");
	expect_refusal(router, router_try_add(router, call, SHARE(.weight = 1), NULL), -EINVAL,
		       "delay");
	expect_refusal(router, router_try_change(router, site, CALL(.delay = 9 * MSEC)), -EINVAL,
		       "delay");
	config.link_rate = 10 * MBIT;
	expect_refusal(router, router_try_configure(router, config), -ENOSPC, "would be missed");
	KUNIT_EXPECT_EQ(test, promise_of(router, call).latency, 1100 * NSEC_PER_USEC);
}

/* The site has 10 Mbit now, but half that when the dormant leaf wakes. */
static void a_delay_does_not_count_on_a_dormant_leaf_s_share(struct kunit *test)
{
	struct router *router = router_of(test, 10 * MBIT, 3);
	struct branch *site = router_add(router, NULL, SHARE(.weight = 1));
	struct pfq_share video = { .rate = 6 * MBIT, .delay = 9 * MSEC };

	router_add(router, NULL, SHARE(.weight = 1, .dormant = true));
	expect_refusal(router, router_try_add(router, site, video, NULL), -ENOSPC, "whole rate");
	video.rate = 5 * MBIT;
	router_add(router, site, video);
}

/* (9014 + 1070) bytes take 4033.6 us. */
static void a_larger_packet_that_cannot_be_refused_shows_in_the_bound(struct kunit *test)
{
	struct router *router = router_of(test, 20 * MBIT, 1);
	struct branch *call = router_add(router, NULL, CALL(.delay = 2 * MSEC));
	struct pfq_config config = router->tree.config;

	config.engine.max_len = 9014;
	KUNIT_EXPECT_EQ(test, pfq_node_promise_under(&config, &call->node).latency, 4033600);
}

static struct kunit_case policies_cases[] = {
	KUNIT_CASE_PARAM(priority_takes_all_but_the_guarantees, each_engine),
	KUNIT_CASE_PARAM(what_a_ceil_leaves_goes_to_the_next_priority, each_engine),
	KUNIT_CASE_PARAM(a_stream_above_its_rate_loses_nothing_with_priority, each_engine),
	KUNIT_CASE_PARAM(equals_share_by_their_guarantees, each_engine),
	KUNIT_CASE_PARAM(an_idle_guarantee_is_spare_and_not_its_priority_s, each_engine),
	KUNIT_CASE_PARAM(a_weight_adds_to_a_rate, each_engine),
	KUNIT_CASE_PARAM(a_call_has_its_delay_at_any_depth, each_engine),
	KUNIT_CASE_PARAM(too_short_a_delay_is_refused_with_the_least, each_engine),
	KUNIT_CASE_PARAM(a_flood_gains_nothing_by_a_delay, each_engine),
	KUNIT_CASE_PARAM(a_short_delay_overtakes_a_long_one, each_engine),
	KUNIT_CASE_PARAM(a_burst_passes_its_ceil_but_not_its_parent_s, each_engine),
	KUNIT_CASE_PARAM(no_later_change_breaks_a_delay, each_engine),
	KUNIT_CASE_PARAM(a_delay_does_not_count_on_a_dormant_leaf_s_share, each_engine),
	KUNIT_CASE_PARAM(a_larger_packet_that_cannot_be_refused_shows_in_the_bound, each_engine),
	{}
};

static struct kunit_suite policies_suite = {
	.name = "pfq_policies",
	.test_cases = policies_cases,
};

kunit_test_suite(policies_suite);
