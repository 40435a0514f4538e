// SPDX-License-Identifier: GPL-2.0
/* The audit by arithmetic; promises_test.c compares it with the model on random trees. */
#include "router.h"

/* WF2Q+ promises 1 of 10 Mbit a packet in 12 ms, plus 1.2 ms. The link takes 1.2 ms for it. */
static struct router *audited_tree(struct kunit *test, enum pfq_algorithm algorithm)
{
	struct pfq_config config = default_config(algorithm, 10 * MBIT);
	struct router *router;

	config.audit = true;
	router = router_create(test, config, 201, 1);
	router_add(router, NULL, SHARE(.rate = MBIT));
	return router;
}

static void send_one(struct router *router, u64 wait)
{
	router->now += 1000 * MSEC;
	router_offer(router, router->branches, 1, MTU);
	router->now += wait;
	router_step(router);
}

static void send_unseen(struct kunit *test, struct pfq_tree *tree, struct pfq_node *leaf, u32 len,
			u64 now)
{
	KUNIT_ASSERT_TRUE(test, pfq_tree_pick(tree, now) == leaf);
	pfq_tree_serve(tree, leaf, len, 0, now);
	pfq_leaf_audit(tree, leaf, len, 0, now);
}

static void a_packet_is_late_from_the_first_nanosecond_past_its_bound(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);
	const struct pfq_audit *audit = &router->branches->node.audit;

	send_one(router, 0);
	KUNIT_EXPECT_EQ(test, audit->margin, 12 * NSEC_PER_MSEC);
	send_one(router, 12 * MSEC);
	KUNIT_EXPECT_EQ(test, audit->margin, 0);
	KUNIT_EXPECT_EQ(test, audit->late, 0);
	send_one(router, 12 * MSEC + 1);
	send_one(router, 0);
	KUNIT_EXPECT_EQ(test, audit->margin, -1);
	KUNIT_EXPECT_EQ(test, audit->late, 1);
	KUNIT_EXPECT_EQ(test, audit->checked, 4);
}

static void an_unknown_arrival_counts_from_the_last_wake(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);
	struct pfq_node *leaf = &router->branches->node;
	struct pfq_tree *tree = &router->tree;

	pfq_leaf_wake(tree, leaf, MTU, 500 * MSEC);
	send_unseen(test, tree, leaf, MTU, 505 * MSEC);
	KUNIT_EXPECT_EQ(test, leaf->audit.margin, 7 * NSEC_PER_MSEC);
}

/* Eleven packets of others take 13.2 ms, and the packet itself 1.2 more. */
static void a_wait_before_the_leaf_was_asked_counts(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);
	struct pfq_node *leaf = &router->branches->node;

	pfq_leaf_wake_late(&router->tree, leaf, MTU, 11 * MTU, 500 * MSEC);
	send_unseen(test, &router->tree, leaf, MTU, 500 * MSEC);
	KUNIT_EXPECT_EQ(test, leaf->audit.margin, -1200000);
	KUNIT_EXPECT_EQ(test, leaf->audit.late, 1);
}

/* Three times the length take 3.6 ms on the link, of the printed 13.2. */
static void an_oversize_packet_is_judged_by_the_printed_latency(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);

	router->now = 1000 * MSEC;
	router_offer(router, router->branches, 1, 3 * MTU);
	router->now += 10 * MSEC;
	router_step(router);
	KUNIT_EXPECT_EQ(test, router->branches->node.audit.margin, -400000);
}

static void borrowing_does_not_excuse_a_later_wait(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);

	router->now = 1000 * MSEC;
	router_flood(router, router->branches, MTU, MTU);
	router_send(router, 1000);
	KUNIT_ASSERT_EQ(test, router->branches->node.audit.late, 0);
	router->now += 25 * MSEC;
	router_step(router);
	KUNIT_EXPECT_EQ(test, router->branches->node.audit.margin, -NSEC_PER_MSEC);
}

/* Ten packets are served at once. The last starts 9 * 1.2 ms later, as the promise allows. */
static void packets_in_transit_count_as_waiting(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);
	struct branch *other = router_add(router, NULL, SHARE(.rate = 9 * MBIT));
	struct pfq_config config = router->tree.config;
	struct pfq_node *leaf = &router->branches->node;

	config.in_transit = 9 * MTU;
	router_configure(router, config);
	KUNIT_EXPECT_EQ(test, promise_of(router, router->branches).latency, 24 * MSEC);
	for (int packet = 0; packet < 10; packet++) {
		struct pfq_node *sender = packet < 9 ? &other->node : leaf;

		pfq_leaf_wake(&router->tree, sender, MTU, 500 * MSEC);
		send_unseen(test, &router->tree, sender, MTU, 500 * MSEC);
	}
	KUNIT_EXPECT_EQ(test, leaf->audit.margin, 12 * NSEC_PER_MSEC);
}

static void nothing_is_checked_without_a_bound(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_BCFQ);

	send_one(router, 1000 * MSEC);
	KUNIT_EXPECT_EQ(test, router->branches->node.audit.checked, 0);
}

static void change_something(struct router *router)
{
	struct branch *leaf = &router->branches[roll(&router->dice, 0, router->used - 1)];
	struct pfq_config config = router->tree.config;
	struct pfq_share share = { .rate = roll(&router->dice, MBIT / 8, 10 * MBIT / 8) };

	if (one_in(&router->dice, 3)) {
		config.engine.algorithm = roll(&router->dice, 0, PFQ_ALGORITHMS - 1);
		router_configure(router, config);
	} else {
		router_change(router, leaf, share);
	}
}

/* All eight rates fit the link at their largest, so no change takes from another class. */
static void changes_within_free_capacity_make_no_packet_late(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct router *router = audited_tree(test, PFQ_WF2Q);

		router->dice.state = seed;
		while (router->used < 8)
			router_add(router, NULL, SHARE(.rate = MBIT));
		for_each_branch(leaf, router)
			router_flood(router, leaf, 64, MTU);
		for (u32 change = 0; change < 30; change++) {
			router_send(router, roll_magnitude(&router->dice, 1, 500));
			change_something(router);
		}
		for_each_branch(leaf, router) {
			KUNIT_EXPECT_GT(test, leaf->node.audit.checked, 0);
			KUNIT_ASSERT_EQ_MSG(test, leaf->node.audit.late, 0, "by %lld ns, seed %u",
					    -leaf->node.audit.margin, seed);
		}
		router_destroy(router);
	}
}

/* Heads that kept their old stamps would overbook the link by a packet each. */
static void shrinking_siblings_make_no_other_class_late(struct kunit *test)
{
	struct router *router = audited_tree(test, PFQ_WF2Q);
	struct branch *steady = router->branches;

	while (router->used <= 200)
		router_flood(router, router_add(router, NULL, SHARE(.weight = 1)), MTU, MTU);
	for (u32 packet = 0; packet < 200; packet++) {
		if (packet == 68)
			router_change(router, steady + 1, SHARE(.weight = 1000));
		router_run_until(router, packet * 12 * MSEC);
		router_offer(router, steady, 1, MTU);
	}
	router_drain(router);
	KUNIT_EXPECT_EQ(test, steady->node.audit.checked, 200);
	KUNIT_EXPECT_EQ(test, steady->node.audit.late, 0);
}

static struct kunit_case audit_cases[] = {
	KUNIT_CASE(a_packet_is_late_from_the_first_nanosecond_past_its_bound),
	KUNIT_CASE(an_unknown_arrival_counts_from_the_last_wake),
	KUNIT_CASE(a_wait_before_the_leaf_was_asked_counts),
	KUNIT_CASE(an_oversize_packet_is_judged_by_the_printed_latency),
	KUNIT_CASE(borrowing_does_not_excuse_a_later_wait),
	KUNIT_CASE(packets_in_transit_count_as_waiting),
	KUNIT_CASE(nothing_is_checked_without_a_bound),
	KUNIT_CASE(changes_within_free_capacity_make_no_packet_late),
	KUNIT_CASE(shrinking_siblings_make_no_other_class_late),
	{}
};

static struct kunit_suite audit_suite = {
	.name = "pfq_audit",
	.test_cases = audit_cases,
};

kunit_test_suite(audit_suite);
