// SPDX-License-Identifier: GPL-2.0
/* The rate and the delay that a class is promised, by arithmetic. */
#include "router.h"

/* A largest packet at 1 Mbit. */
#define PACKET_AT_MBIT	(12 * MSEC)

static void weights_split_what_is_not_reserved(struct kunit *test)
{
	struct router *router = plain_router(test, PFQ_WF2Q, 10 * MBIT, 3);
	struct branch *light = router_add(router, NULL, SHARE(.weight = 1));
	struct branch *heavy = router_add(router, NULL, SHARE(.weight = 3));
	struct branch *reserved = router_add(router, NULL, SHARE(.rate = 2 * MBIT));

	KUNIT_EXPECT_EQ(test, promise_of(router, reserved).rate, 2 * MBIT);
	KUNIT_EXPECT_EQ(test, promise_of(router, light).rate, 2 * MBIT);
	KUNIT_EXPECT_EQ(test, promise_of(router, heavy).rate, 6 * MBIT);
	router_change(router, heavy, SHARE(.weight = 3, .ceil = MBIT));
	KUNIT_EXPECT_EQ(test, promise_of(router, heavy).rate, MBIT);
}

static void weights_keep_a_1024th_of_a_full_link(struct kunit *test)
{
	struct router *router = plain_router(test, PFQ_WF2Q, 1024 * MBIT, 3);
	struct branch *reserved = router_add(router, NULL, SHARE(.rate = 1024 * MBIT));
	struct branch *weighted = router_add(router, NULL, SHARE(.weight = 7));

	KUNIT_EXPECT_EQ(test, promise_of(router, weighted).rate, MBIT);
	KUNIT_EXPECT_EQ(test, promise_of(router, reserved).rate, 1023 * MBIT);
	router_trust(router);
	router_flood(router, reserved, MTU, MTU);
	router_flood(router, weighted, MTU, MTU);
	router_send(router, 10 * 1024);
	KUNIT_EXPECT_EQ(test, weighted->sent, 10 * MTU);
}

static void a_dormant_weight_takes_nothing_and_still_drains(struct kunit *test)
{
	struct router *router = plain_router(test, test_algorithm(test), 1024 * MBIT, 3);
	struct branch *reserved = router_add(router, NULL, SHARE(.rate = 1024 * MBIT));
	struct branch *leaf = router_add(router, NULL, SHARE(.weight = 1));

	router_offer(router, leaf, 2, MTU);
	pfq_node_commit(&router->tree, &leaf->node, &router->tree.root,
			&SHARE(.weight = 1, .dormant = true), 0);
	KUNIT_EXPECT_EQ(test, promise_of(router, reserved).rate, 1024 * MBIT);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).latency, PFQ_NO_BOUND);
	router_flood(router, reserved, MTU, MTU);
	router_send(router, 6 * 1024);
	KUNIT_EXPECT_EQ(test, leaf->queue.packets, 0);

	pfq_node_commit(&router->tree, &leaf->node, &router->tree.root, &SHARE(.weight = 1), 0);
	KUNIT_EXPECT_EQ(test, promise_of(router, reserved).rate, 1023 * MBIT);
}

/* A tenth of 10 Mbit, beside one other class. A largest packet takes the link 1500 bytes. */
static void a_flat_promise_is_the_bound_of_its_engine(struct kunit *test)
{
	static const u32 bytes_late[PFQ_ALGORITHMS] = {
		[PFQ_WF2Q] = MTU,
		[PFQ_WF2Q_GROUPED] = MTU * 3 / 2 + 16384 / 4,
		[PFQ_WF2Q_CELL] = MTU + 10 * MTU,
		[PFQ_FFQ] = MTU,
		[PFQ_FRR] = 4 * 16 * MTU + 2 * MTU + 10 * MTU,
		[PFQ_TIMESHIFT] = MTU,
	};
	struct router *router = plain_router(test, test_algorithm(test), 10 * MBIT, 3);
	struct branch *tenth = router_add(router, NULL, SHARE(.rate = MBIT));
	u64 lateness = bytes_late[test_algorithm(test)] * 800ULL;

	router_add(router, NULL, SHARE(.rate = 9 * MBIT));
	KUNIT_EXPECT_EQ(test, promise_of(router, tenth).lateness, lateness);
	KUNIT_EXPECT_EQ(test, promise_of(router, tenth).latency, lateness + PACKET_AT_MBIT);
}

static void bcfq_promises_a_rate_and_no_delay(struct kunit *test)
{
	struct router *router = plain_router(test, PFQ_BCFQ, 10 * MBIT, 3);
	struct branch *leaf = router_add(router, NULL, SHARE(.rate = MBIT));

	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).rate, MBIT);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).lateness, PFQ_NO_BOUND);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).latency, PFQ_NO_BOUND);
}

/* One packet at the rate of each scheduler on the path, and one more for each inner class. */
static void a_nested_promise_adds_up_the_path(struct kunit *test)
{
	struct router *router = plain_router(test, PFQ_WF2Q, 12 * MBIT, 3);
	struct branch *site = router_add(router, NULL, SHARE(.rate = 4 * MBIT));
	struct branch *home = router_add(router, site, SHARE(.rate = 2 * MBIT));
	struct branch *voice = router_add(router, home, SHARE(.rate = MBIT));
	u64 lateness = PACKET_AT_MBIT / 12 + 2 * PACKET_AT_MBIT / 4 + 2 * PACKET_AT_MBIT / 2;

	KUNIT_EXPECT_EQ(test, promise_of(router, voice).lateness, lateness);
	KUNIT_EXPECT_EQ(test, promise_of(router, voice).latency, lateness + PACKET_AT_MBIT);
}

/* Whole packets of 60,000 bytes take 48 us on the link, and 480 at 1 Gbit. */
static void a_low_ceil_keeps_whole_packets_out_of_the_promise(struct kunit *test)
{
	struct pfq_config config = default_config(PFQ_WF2Q, 10000 * MBIT);
	struct branch *fast, *site, *home;
	struct router *router;

	config.engine.max_len = 60000;
	config.split_len = MTU;
	config.split_ceil = 1000 * MBIT;
	router = router_create(test, config, 3, 1);
	fast = router_add(router, NULL, SHARE(.rate = 1000 * MBIT, .ceil = 1001 * MBIT));
	site = router_add(router, NULL, SHARE(.rate = 100 * MBIT, .ceil = 100 * MBIT));
	home = router_add(router, site, SHARE(.rate = 10 * MBIT));

	KUNIT_EXPECT_EQ(test, pfq_node_max_len(&config, &fast->node), 60000);
	KUNIT_EXPECT_EQ(test, promise_of(router, fast).latency, 480000 + 48000);
	KUNIT_EXPECT_EQ(test, pfq_node_max_len(&config, &home->node), MTU);
	KUNIT_EXPECT_EQ(test, promise_of(router, home).latency, 1200000 + 3 * 120000 + 48000);
	KUNIT_EXPECT_EQ(test, pfq_node_cost(&home->node), 1000);
}

static void a_bound_of_many_years_is_none(struct kunit *test)
{
	struct router *router = plain_router(test, PFQ_TIMESHIFT, 2048, 4);
	struct branch *light = router_add(router, NULL, SHARE(.weight = 1));
	struct branch *parent = router_add(router, NULL, SHARE(.rate = 2048));
	struct branch *leaf = router_add(router, parent, SHARE(.weight = 1));

	router_add(router, NULL, SHARE(.weight = PFQ_MAX_WEIGHT));
	KUNIT_EXPECT_EQ(test, promise_of(router, light).rate, 0);
	KUNIT_EXPECT_EQ(test, promise_of(router, light).latency, PFQ_NO_BOUND);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).rate, 2046);
	KUNIT_EXPECT_EQ(test, promise_of(router, leaf).latency, PFQ_NO_BOUND);
}

static struct kunit_case terms_cases[] = {
	KUNIT_CASE(weights_split_what_is_not_reserved),
	KUNIT_CASE(weights_keep_a_1024th_of_a_full_link),
	KUNIT_CASE_PARAM(a_dormant_weight_takes_nothing_and_still_drains, each_engine),
	KUNIT_CASE_PARAM(a_flat_promise_is_the_bound_of_its_engine, each_bounded_engine),
	KUNIT_CASE(bcfq_promises_a_rate_and_no_delay),
	KUNIT_CASE(a_nested_promise_adds_up_the_path),
	KUNIT_CASE(a_low_ceil_keeps_whole_packets_out_of_the_promise),
	KUNIT_CASE(a_bound_of_many_years_is_none),
	{}
};

static struct kunit_suite terms_suite = {
	.name = "pfq_terms",
	.test_cases = terms_cases,
};

kunit_test_suite(terms_suite);
