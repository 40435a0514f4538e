// SPDX-License-Identifier: GPL-2.0
/* ceil and regulate. A largest packet takes 1.2 ms on the link, and 12 ms at 1 Mbit. */
#include "router.h"

static struct branch *add_capped(struct router *router, struct branch *parent, u64 ceil)
{
	struct branch *branch = router_add(router, parent, SHARE(.weight = 1, .ceil = ceil));

	router_trust(router);
	return branch;
}

static void expect_spacing(struct router *router, u32 packets, u64 gap)
{
	u64 first;

	router_step(router);
	first = router->now;
	for (u32 packet = 1; packet < packets; packet++) {
		router_step(router);
		KUNIT_ASSERT_EQ(router->test, router->now, first + packet * gap);
	}
}

static void a_ceil_spaces_packets_evenly(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 1);
	struct branch *leaf = add_capped(router, NULL, MBIT);

	router_offer(router, leaf, 20, MTU);
	expect_spacing(router, 20, 12 * MSEC);
	KUNIT_EXPECT_EQ(test, leaf->node.holds, 19);
	KUNIT_EXPECT_EQ(test, pfq_tree_next_due(&router->tree), PFQ_NEVER);
}

static void idleness_earns_no_credit(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 2);
	struct branch *leaf = add_capped(router, add_capped(router, NULL, MBIT), 2 * MBIT);

	for (u32 burst = 1; burst <= 3; burst++) {
		router_run_until(router, burst * 5000 * MSEC);
		router_offer(router, leaf, 5, MTU);
		expect_spacing(router, 5, 12 * MSEC);
	}
}

static void going_idle_sheds_no_debt(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 1);
	struct branch *leaf = add_capped(router, NULL, MBIT);

	for (u32 packet = 0; packet < 10; packet++) {
		router_offer(router, leaf, 1, MTU);
		router_flush(router, leaf);
		router_offer(router, leaf, 1, MTU);
		router_step(router);
		KUNIT_EXPECT_EQ(test, router->now, packet * 12 * MSEC);
	}
}

static void a_late_timer_costs_no_rate(struct kunit *test)
{
	struct router *router = plain_router(test, test_algorithm(test), 1000 * MBIT, 1);
	struct branch *leaf = add_capped(router, NULL, 300 * MBIT);

	router->timer_delay = 3 * MSEC / 2;
	router->strict = false;
	router_flood(router, leaf, MTU, MTU);
	router_send(router, 20000);
	router_expect_rate(router, leaf, 300 * MBIT);
}

static void a_class_that_waited_for_the_link_catches_up(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 2);
	struct branch *capped = router_add(router, NULL, SHARE(.rate = 4 * MBIT, .ceil = 4 * MBIT));
	struct branch *rival = router_add(router, NULL, SHARE(.rate = MBIT));

	router_trust(router);
	router_flood(router, capped, MTU, MTU);
	router_flood(router, rival, 64, MTU);
	router_send(router, 10000);
	router_expect_rate(router, capped, 4 * MBIT);
	router_expect_rate(router, rival, 6 * MBIT);
}

/* The router's own check of caps holds the burst to the credit. */
static void a_stalled_link_earns_a_bounded_burst(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 1);
	struct branch *leaf = add_capped(router, NULL, MBIT);

	/* The router holds no link to its promises that is slower than it says. */
	router->speed--;
	router_flood(router, leaf, MTU, MTU);
	router_send(router, 10);
	router->now += 100000 * MSEC;
	router_send(router, 100);
	expect_spacing(router, 10, 12 * MSEC);
}

static void an_inner_ceil_is_shared_by_weight(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 4);
	struct branch *parent = add_capped(router, NULL, 4 * MBIT);
	struct branch *light = router_add(router, parent, SHARE(.weight = 1));
	struct branch *heavy = router_add(router, parent, SHARE(.weight = 3));
	struct branch *uncapped = router_add(router, NULL, SHARE(.weight = 1));

	router_trust(router);
	for (struct branch *leaf = light; leaf <= uncapped; leaf++)
		router_flood(router, leaf, MTU, MTU);
	router_send(router, 10000);
	router_expect_rate(router, light, MBIT);
	router_expect_rate(router, heavy, 3 * MBIT);
	router_expect_rate(router, uncapped, 6 * MBIT);
}

static void a_raised_or_lifted_ceil_frees_a_held_class(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 1);
	struct branch *leaf = add_capped(router, NULL, 125);

	router_flood(router, leaf, MTU, MTU);
	router_step(router);
	KUNIT_EXPECT_EQ(test, pfq_tree_next_due(&router->tree), 12000 * MSEC);
	router_change(router, leaf, SHARE(.weight = 1, .ceil = MBIT));
	expect_spacing(router, 3, 12 * MSEC);
	KUNIT_EXPECT_EQ(test, router->now, 36 * MSEC);
	router_change(router, leaf, SHARE(.weight = 1));
	expect_spacing(router, 3, 12 * MSEC / 10);
}

static void a_held_class_survives_a_switch_and_may_be_removed(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 2);
	struct branch *parent = add_capped(router, NULL, MBIT);
	struct branch *leaf = router_add(router, parent, SHARE(.weight = 1));

	router_flood(router, leaf, MTU, MTU);
	for (u32 algorithm = 0; algorithm < PFQ_ALGORITHMS; algorithm++) {
		router_step(router);
		KUNIT_EXPECT_EQ(test, router->now, algorithm * 12 * MSEC);
		router_configure(router, default_config(algorithm, 10 * MBIT));
	}
	router_remove(router, leaf);
	KUNIT_EXPECT_EQ(test, pfq_tree_next_due(&router->tree), PFQ_NEVER);
}

static void a_reset_forgets_what_a_cap_is_owed(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 1);
	struct branch *leaf = add_capped(router, NULL, 125);

	router_offer(router, leaf, 2, MTU);
	router_step(router);
	router_reset(router);
	KUNIT_EXPECT_EQ(test, pfq_tree_next_due(&router->tree), PFQ_NEVER);
	router_offer(router, leaf, 1, MTU);
	KUNIT_EXPECT_TRUE(test, pfq_tree_is_ready(&router->tree));
}

static void classes_that_fall_due_together_are_released_in_batches(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 500);
	struct pfq_tree *tree = &router->tree;
	u32 released = 0;
	bool done;

	while (router->used < 500)
		router_add(router, NULL, SHARE(.weight = 1, .ceil = 125));
	for_each_branch(leaf, router)
		router_offer(router, leaf, 2, MTU);
	router_send(router, 500);
	KUNIT_EXPECT_FALSE(test, pfq_tree_is_ready(tree));

	router->now += 13000 * MSEC;
	do {
		done = pfq_tree_release(tree, router->now);
		KUNIT_ASSERT_LT(test, released, tree->root.sched->active);
		KUNIT_EXPECT_LE(test, tree->root.sched->active - released, 128);
		released = tree->root.sched->active;
	} while (!done);
	KUNIT_EXPECT_EQ(test, released, 500);
	router_drain(router);
}

static void regulate_holds_each_leaf_to_its_guarantee(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 3);
	struct branch *parent = router_add(router, NULL, SHARE(.rate = 4 * MBIT));
	struct branch *reserved = router_add(router, parent, SHARE(.rate = MBIT));
	struct branch *weighted = router_add(router, parent, SHARE(.weight = 1));
	struct pfq_config config = router->tree.config;

	config.regulate = true;
	router_configure(router, config);
	router_trust(router);
	router_flood(router, reserved, MTU, MTU);
	expect_spacing(router, 10, 12 * MSEC);

	/* Its sibling's guarantee follows a change, and its cap with it. */
	router_flood(router, weighted, MTU, MTU);
	router_change(router, reserved, SHARE(.rate = 2 * MBIT));
	router_send(router, 10);
	router_start_counting(router);
	router_send(router, 2000);
	router_expect_rate(router, reserved, 2 * MBIT);
	router_expect_rate(router, weighted, 2 * MBIT);

	config.regulate = false;
	router_configure(router, config);
	expect_spacing(router, 10, 12 * MSEC / 10);
}

/* The busy leaf comes last of many, so it sends long before the sweep has reached it. */
static void the_end_of_regulate_frees_a_leaf_that_is_not_held_yet(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 101);
	struct branch *parent = router_add(router, NULL, SHARE(.weight = 1)), *leaf = NULL;
	struct pfq_config config = router->tree.config;

	for (int i = 0; i < 100; i++)
		leaf = router_add(router, parent, SHARE(.weight = 1));
	config.regulate = true;
	router_configure(router, config);
	router_flood(router, leaf, MTU, MTU);

	config.regulate = false;
	router_configure(router, config);
	expect_spacing(router, 10, 12 * MSEC / 10);
}

/* Their share of 1/1024 becomes all of the link: 1,500 bytes in 121.2 ms, not in 124 s. */
static void held_leaves_learn_of_a_larger_guarantee_on_an_idle_link(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 102);
	struct branch *reserved = router_add(router, NULL, SHARE(.rate = 10 * MBIT));
	struct pfq_config config = router->tree.config;

	while (router->used < 102)
		router_add(router, NULL, SHARE(.weight = 1));
	config.regulate = true;
	router_configure(router, config);
	for (u32 i = 40; i < 102; i += 30)
		router_offer(router, &router->branches[i], 3, MTU);
	router_run_until(router, 1000 * MSEC);
	KUNIT_ASSERT_EQ(test, router->waiting, 6);

	router_remove(router, reserved);
	router_run_until(router, (1000 + 2 * 122 + 4) * MSEC);
	KUNIT_EXPECT_EQ(test, router->waiting, 0);
}

/* With a ceil to hold it, a short queue is out of the scheduler for much of the time. */
static void a_short_queue_reaches_its_ceil(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 2);
	struct branch *shallow = router_add(router, NULL,
					    SHARE(.rate = 5 * MBIT, .ceil = 5 * MBIT));

	router_flood(router, router_add(router, NULL, SHARE(.rate = 5 * MBIT)), MTU, MTU);
	router_start_counting(router);
	while (router->departures < 40000) {
		router_offer(router, shallow, 2 - shallow->queue.packets, 150);
		router_step(router);
	}
	router_expect_rate(router, shallow, 5 * MBIT);
}

static struct kunit_case caps_cases[] = {
	KUNIT_CASE_PARAM(a_ceil_spaces_packets_evenly, each_engine),
	KUNIT_CASE_PARAM(idleness_earns_no_credit, each_engine),
	KUNIT_CASE_PARAM(going_idle_sheds_no_debt, each_engine),
	KUNIT_CASE_PARAM(a_late_timer_costs_no_rate, each_engine),
	KUNIT_CASE_PARAM(a_class_that_waited_for_the_link_catches_up, each_engine),
	KUNIT_CASE_PARAM(a_stalled_link_earns_a_bounded_burst, each_engine),
	KUNIT_CASE_PARAM(an_inner_ceil_is_shared_by_weight, each_engine),
	KUNIT_CASE_PARAM(a_raised_or_lifted_ceil_frees_a_held_class, each_engine),
	KUNIT_CASE_PARAM(a_held_class_survives_a_switch_and_may_be_removed, each_engine),
	KUNIT_CASE_PARAM(a_reset_forgets_what_a_cap_is_owed, each_engine),
	KUNIT_CASE_PARAM(classes_that_fall_due_together_are_released_in_batches, each_engine),
	KUNIT_CASE_PARAM(regulate_holds_each_leaf_to_its_guarantee, each_wf2q_engine),
	KUNIT_CASE_PARAM(the_end_of_regulate_frees_a_leaf_that_is_not_held_yet, each_wf2q_engine),
	KUNIT_CASE_PARAM(held_leaves_learn_of_a_larger_guarantee_on_an_idle_link, each_wf2q_engine),
	KUNIT_CASE_PARAM(a_short_queue_reaches_its_ceil, each_engine),
	{}
};

static struct kunit_suite caps_suite = {
	.name = "pfq_caps",
	.test_cases = caps_cases,
};

kunit_test_suite(caps_suite);
