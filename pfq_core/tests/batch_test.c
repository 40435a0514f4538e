// SPDX-License-Identifier: GPL-2.0
/* Batches: what they may cost, and that they happen. promises_test.c has the random trees. */
#include "router.h"

#define GBIT		(1000 * MBIT)
#define GSO		(45 * MTU)
#define SITES		4
#define SUBSCRIBERS	8
#define CLASSES		(SITES * (1 + SUBSCRIBERS))

static struct pfq_config gso_config(enum pfq_algorithm algorithm, u64 link_rate, u64 slack)
{
	struct pfq_config config = default_config(algorithm, link_rate);

	config.engine.max_len = GSO;
	config.split_len = MTU;
	config.slack = slack;
	return config;
}

static struct router *sites(struct kunit *test, struct pfq_config config, u64 ceil)
{
	struct router *router = router_create(test, config, CLASSES, 1);

	router->shaped = true;
	router->now = MSEC;
	for (u32 i = 0; i < SITES; i++) {
		struct branch *site = router_add(router, NULL, SHARE(.weight = 1));

		for (u32 j = 0; j < SUBSCRIBERS; j++)
			router_add(router, site, SHARE(.weight = 1, .ceil = ceil));
	}
	router_trust(router);
	return router;
}

static void flood_all(struct router *router, u32 least, u32 most)
{
	for_each_branch(leaf, router)
		if (!leaf->children)
			router_flood(router, leaf, least, most);
}

/* Returns how often the time moved on, which is how many timers a shaper would need. */
static u32 count_wakeups(struct router *router, u32 packets, u64 most_at_once)
{
	u64 last = 0, at_once = 0;
	u32 wakeups = 0;

	while (packets--) {
		u64 free_at = router->free_at;

		router_step(router);
		if (router->now != last)
			at_once = 0;
		wakeups += router->now != last;
		last = router->now;
		at_once += router->free_at - max(free_at, router->now);
		KUNIT_ASSERT_LE_MSG(router->test, at_once, most_at_once, "a batch is too long");
	}
	return wakeups;
}

static void auto_changes_no_bound_and_slack_adds_itself(struct kunit *test)
{
	struct pfq_config config = gso_config(test_algorithm(test), 10 * GBIT, 0);
	struct router *router = sites(test, config, 0);
	const struct branch *leaf = &router->branches[1];
	u64 latency = promise_of(router, leaf).latency;

	config.slack = PFQ_SLACK_AUTO;
	router_configure(router, config);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).latency, latency);
	config.slack = 200000;
	router_configure(router, config);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).latency, latency + 200000);
}

static void auto_needs_a_fast_link_and_whole_packets(struct kunit *test)
{
	struct pfq_config config = gso_config(PFQ_WF2Q, 2 * GBIT, PFQ_SLACK_AUTO);

	KUNIT_EXPECT_EQ(test, pfq_config_slack(&config), GSO * 4);
	config.regulate = true;
	KUNIT_EXPECT_EQ(test, pfq_config_slack(&config), 0);
	config = gso_config(PFQ_WF2Q, GBIT, PFQ_SLACK_AUTO);
	KUNIT_EXPECT_EQ(test, pfq_config_slack(&config), 0);
	config = gso_config(PFQ_WF2Q, 2 * GBIT, PFQ_SLACK_AUTO);
	config.engine.max_len = MTU;
	KUNIT_EXPECT_EQ(test, pfq_config_slack(&config), 0);
}

/* 200 us hold 16 frames of 12 us. An engine without trains finishes a seventeenth. */
static void a_batch_lasts_for_the_slack(struct kunit *test)
{
	struct pfq_config config = default_config(test_algorithm(test), GBIT);
	struct router *router;

	config.slack = 200000;
	router = sites(test, config, 0);
	flood_all(router, MTU, MTU);
	router_send(router, CLASSES);
	KUNIT_EXPECT_LE(test, count_wakeups(router, 1600, 17 * 12000), 101);
}

static void under_auto_a_batch_is_one_gso_packet(struct kunit *test)
{
	struct router *router = sites(test, gso_config(PFQ_WF2Q, 8 * GBIT, PFQ_SLACK_AUTO), 0);

	flood_all(router, MTU, MTU);
	router_send(router, CLASSES);
	/* A turn of 11 frames that does not fit ends it. */
	KUNIT_EXPECT_LE(test, count_wakeups(router, 3400, GSO), 101);
}

/* The proof takes a batch for one packet. All start together, so time has no cause to jump. */
static void virtual_time_stands_within_a_batch(struct kunit *test)
{
	struct router *router = router_create(test, gso_config(PFQ_WF2Q, 8 * GBIT, PFQ_SLACK_AUTO),
					      100, 1);
	u64 began;

	router->shaped = true;
	for (u32 i = 0; i < 100; i++)
		router_add(router, NULL, SHARE(.weight = 1));
	router_trust(router);
	flood_all(router, MTU, MTU);
	/* No batch begins until every class has its terms. */
	router_send(router, 10);
	began = router->tree.root.sched->virtual_time;
	router_send(router, 30);
	KUNIT_EXPECT_EQ(test, router->tree.root.sched->virtual_time, began);
	router_send(router, 30);
	KUNIT_EXPECT_GT(test, router->tree.root.sched->virtual_time, began);
}

static void ceilings_hold_to_a_thousandth(struct kunit *test)
{
	struct router *router = sites(test, gso_config(test_algorithm(test), 10 * GBIT, 200000),
				      10 * MBIT);

	flood_all(router, 64, MTU);
	router_run_until(router, router->now + 2000 * MSEC);
	for_each_branch(leaf, router)
		if (!leaf->children)
			KUNIT_EXPECT_LE(test, distance(leaf->sent, 20 * MBIT), 20 * MBIT / 1000);
}

/* At a byte a nanosecond: a frame in service, the burst, and the batch ahead of them. */
static void a_delay_allows_for_the_slack(struct kunit *test)
{
	struct pfq_config config = default_config(test_algorithm(test), 8 * GBIT);
	struct router *router;

	config.slack = 100000;
	router = router_create(test, config, 1, 1);
	KUNIT_EXPECT_EQ(test,
			router_try_add(router, NULL, SHARE(.rate = MBIT, .delay = 1000), NULL),
			-ENOSPC);
	KUNIT_EXPECT_EQ(test, router_least_delay(router), 100000 + 2 * MTU);
	router_add(router, NULL, SHARE(.rate = MBIT, .delay = 100000 + 2 * MTU));
	config.slack += 1000;
	KUNIT_EXPECT_EQ(test, router_try_configure(router, config), -ENOSPC);
}

/*
 * The worst case for a train: whole GSO packets between runs of small ones, and arrivals
 * at any moment of a batch. The leaves of half the link have the least time to spare.
 */
static void bounds_hold_between_trains_and_whole_packets(struct kunit *test)
{
	for_each_seed(seed, 8) {
		struct pfq_config config = gso_config(test_algorithm(test), 8 * GBIT,
						      PFQ_SLACK_AUTO);
		struct router *router = router_create(test, config, 12, seed);
		struct branch *parent = seed % 2 ? NULL :
					router_add(router, NULL, SHARE(.rate = 4 * GBIT));
		u64 rate = parent ? 4 * GBIT : 8 * GBIT;
		struct branch *steady = router_add(router, parent, SHARE(.rate = rate / 2));

		router->shaped = true;
		for (u32 i = 0; i < 8; i++)
			router_add(router, parent, SHARE(.rate = rate / 16));
		if (parent)
			router_add(router, NULL, SHARE(.rate = 4 * GBIT));
		router_trust(router);
		for_each_branch(leaf, router) {
			u32 len = one_in(&router->dice, 2) ? GSO : MTU;

			if (leaf != parent && leaf != steady)
				router_flood(router, leaf, len, len);
		}
		for (u32 bursts = 0; bursts < 200; bursts++) {
			router_run_until(router, router->now + roll(&router->dice, 1, 20 * GSO));
			router_offer(router, steady, roll(&router->dice, 1, 4), GSO);
		}
		KUNIT_EXPECT_GT(test, steady->checked, 0);
		router_destroy(router);
	}
}

static struct kunit_case batch_cases[] = {
	KUNIT_CASE_PARAM(auto_changes_no_bound_and_slack_adds_itself, each_bounded_engine),
	KUNIT_CASE(auto_needs_a_fast_link_and_whole_packets),
	KUNIT_CASE_PARAM(a_batch_lasts_for_the_slack, each_engine),
	KUNIT_CASE(under_auto_a_batch_is_one_gso_packet),
	KUNIT_CASE(virtual_time_stands_within_a_batch),
	KUNIT_CASE_PARAM(ceilings_hold_to_a_thousandth, each_engine),
	KUNIT_CASE_PARAM(a_delay_allows_for_the_slack, each_engine),
	KUNIT_CASE_PARAM(bounds_hold_between_trains_and_whole_packets, each_bounded_engine),
	{}
};

static struct kunit_suite batch_suite = {
	.name = "pfq_batch",
	.test_cases = batch_cases,
};

kunit_test_suite(batch_suite);
