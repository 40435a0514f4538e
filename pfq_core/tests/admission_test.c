// SPDX-License-Identifier: GPL-2.0
/* What a tree accepts, and what it says when it refuses. */
#include "router.h"

static struct router *empty_tree(struct kunit *test, enum pfq_algorithm algorithm, u64 link_rate)
{
	return plain_router(test, algorithm, link_rate, 100);
}

static void expect_refusal(struct router *router, int err, int expected, const char *words)
{
	KUNIT_EXPECT_EQ_MSG(router->test, err, expected, "for \"%s\"", words);
	KUNIT_EXPECT_TRUE_MSG(router->test, strstr(router->refusal.text, words),
			      "\"%s\" lacks \"%s\"", router->refusal.text, words);
	router->refusal.text[0] = 0;
}

static void refuses_class(struct router *router, struct branch *parent, struct pfq_share share,
			  int expected, const char *words)
{
	expect_refusal(router, router_try_add(router, parent, share, NULL), expected, words);
}

static void refuses_change(struct router *router, struct branch *branch, struct pfq_share share,
			   int expected, const char *words)
{
	expect_refusal(router, router_try_change(router, branch, share), expected, words);
}

/* The tree's own configuration, with one field changed. */
#define REFUSES_SETTING(router, field, value, expected, words)				\
	do {										\
		struct pfq_config changed = (router)->tree.config;			\
											\
		changed.field = (value);						\
		expect_refusal(router, router_try_configure(router, changed), expected,	\
			       words);							\
	} while (0)

static void refuses_settings_out_of_range(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_FRR, 0);

	REFUSES_SETTING(router, engine.algorithm, PFQ_ALGORITHMS, -EINVAL, "algorithm");
	REFUSES_SETTING(router, engine.max_len, 0, -EINVAL, "maxpkt");
	REFUSES_SETTING(router, engine.max_len, PFQ_MAX_LEN + 1, -EINVAL, "maxpkt");
	REFUSES_SETTING(router, engine.cell, 53, -EINVAL, "cells");
	REFUSES_SETTING(router, engine.frame, PFQ_MAX_FRAME + 1, -EINVAL, "frame");
	REFUSES_SETTING(router, engine.base, PFQ_MIN_BASE - 1, -EINVAL, "base");
	REFUSES_SETTING(router, engine.base, PFQ_MAX_BASE + 1, -EINVAL, "base");
	REFUSES_SETTING(router, link_rate, PFQ_MAX_RATE + 1, -EINVAL, "1Tbit");
}

static void accepts_settings_and_shares_at_their_limits(struct kunit *test)
{
	struct router *router = empty_tree(test, test_algorithm(test), PFQ_MAX_RATE);
	struct pfq_config config = router->tree.config;

	config.engine.max_len = PFQ_MAX_LEN;
	config.engine.base = PFQ_MAX_BASE;
	config.engine.frame = PFQ_MAX_FRAME;
	config.overbook = true;
	router_configure(router, config);
	router_add(router, NULL, SHARE(.rate = PFQ_MAX_RATE, .ceil = PFQ_MAX_RATE));
	router_add(router, NULL, SHARE(.rate = 1, .ceil = 1));
	router_add(router, NULL, SHARE(.weight = PFQ_MAX_WEIGHT));
	router_add(router, NULL, SHARE(.weight = 1));
	router_trust(router);
	for_each_branch(leaf, router)
		router_offer(router, leaf, 10, PFQ_MAX_LEN);
	router_drain(router);
}

static void regulate_needs_a_wf2q_engine_and_a_rate(struct kunit *test)
{
	struct router *router = empty_tree(test, test_algorithm(test), 10 * MBIT);
	struct pfq_config config = router->tree.config;

	if (!is_wf2q(config.engine.algorithm)) {
		REFUSES_SETTING(router, regulate, true, -EINVAL, "wf2q+");
		return;
	}
	config.regulate = true;
	router_configure(router, config);
	REFUSES_SETTING(router, link_rate, 0, -EINVAL, "linkrate");
}

static void refuses_shares_out_of_range(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_WF2Q, PFQ_MAX_RATE);

	refuses_class(router, NULL, SHARE(.ceil = MBIT), -EINVAL, "rate or a weight");
	refuses_class(router, NULL, SHARE(.weight = 1, .prio = PFQ_PRIOS), -EINVAL, "prio");
	refuses_class(router, NULL, SHARE(.weight = 1, .burst = PFQ_MAX_BURST + 1), -EINVAL,
		      "burst");
	refuses_class(router, NULL, SHARE(.rate = 1, .delay = PFQ_MAX_DELAY + 1), -EINVAL, "delay");
	refuses_class(router, NULL, SHARE(.weight = 1, .delay = MSEC), -EINVAL, "needs a rate");
	refuses_class(router, NULL, SHARE(.weight = PFQ_MAX_WEIGHT + 1), -EINVAL, "weight");
	refuses_class(router, NULL, SHARE(.rate = PFQ_MAX_RATE + 1), -EINVAL, "1Tbit");
	refuses_class(router, NULL, SHARE(.weight = 1, .ceil = PFQ_MAX_RATE + 1), -EINVAL, "1Tbit");
	refuses_class(router, NULL, SHARE(.rate = MBIT, .ceil = MBIT - 1), -EINVAL, "ceil");
	KUNIT_EXPECT_EQ(test, router->tree.root.booking.descendants, 0);
}

static void a_rate_needs_a_link_of_known_rate(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_WF2Q, 0);
	struct branch *weighted = router_add(router, NULL, SHARE(.weight = 1));

	refuses_class(router, NULL, SHARE(.rate = MBIT), -EINVAL, "bandwidth or linkrate");
	KUNIT_EXPECT_EQ(test, promise_of(router, weighted).rate, 0);
	KUNIT_EXPECT_EQ(test, promise_of(router, weighted).latency, PFQ_NO_BOUND);

	router_configure(router, default_config(PFQ_WF2Q, MBIT));
	router_add(router, weighted, SHARE(.rate = MBIT));
	REFUSES_SETTING(router, link_rate, 0, -EINVAL, "bandwidth or linkrate");
}

static void rates_may_add_up_to_the_parent_and_no_more(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_WF2Q, 10 * MBIT);
	struct branch *site = router_add(router, NULL, SHARE(.rate = 6 * MBIT));
	struct branch *home = router_add(router, site, SHARE(.rate = 5 * MBIT + MBIT / 2));

	refuses_class(router, NULL, SHARE(.rate = 4 * MBIT + 1), -ENOSPC, " 4Mbit free");
	refuses_class(router, site, SHARE(.rate = MBIT), -ENOSPC, " 500Kbit free");
	router_add(router, NULL, SHARE(.rate = 4 * MBIT));
	refuses_class(router, NULL, SHARE(.rate = 1), -ENOSPC, " 0bit free");

	refuses_change(router, home, SHARE(.rate = 7 * MBIT), -ENOSPC, " 6Mbit free");
	refuses_change(router, site, SHARE(.rate = 5 * MBIT), -ENOSPC, " 5500Kbit");
	REFUSES_SETTING(router, link_rate, 9 * MBIT, -ENOSPC, " 10Mbit");
	KUNIT_EXPECT_EQ(test, promise_of(router, home).rate, 5 * MBIT + MBIT / 2);
	router_change(router, home, SHARE(.rate = 6 * MBIT));
}

/* The time-shift paper's eq. (2) would free the rate of a flow with nothing queued. */
static void a_class_holds_its_rate_until_it_is_removed(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_TIMESHIFT, 10 * MBIT);
	struct branch *holder = router_add(router, NULL, SHARE(.rate = 6 * MBIT));

	router_offer(router, holder, 10, MTU);
	router_drain(router);
	refuses_class(router, NULL, SHARE(.rate = 6 * MBIT), -ENOSPC, " 4Mbit free");
	router_remove(router, holder);
	router_add(router, NULL, SHARE(.rate = 10 * MBIT));
}

/* Section III of the time-shift paper has 99 of them, which books 1.09 of the link. */
static void only_90_slow_classes_fit_beside_a_tenth_of_the_link(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_TIMESHIFT, 100 * MBIT);

	router_add(router, NULL, SHARE(.rate = 10 * MBIT));
	for (u32 i = 0; i < 90; i++)
		router_add(router, NULL, SHARE(.rate = MBIT));
	refuses_class(router, NULL, SHARE(.rate = MBIT), -ENOSPC, "Overbooked");
}

static void overbooked_rates_shrink_in_proportion(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_WF2Q, 10 * MBIT);
	struct pfq_config config = router->tree.config;
	struct branch *small, *large, *below;

	config.overbook = true;
	router_configure(router, config);
	small = router_add(router, NULL, SHARE(.rate = 10 * MBIT));
	large = router_add(router, NULL, SHARE(.rate = 30 * MBIT));
	below = router_add(router, large, SHARE(.rate = 20 * MBIT));
	KUNIT_EXPECT_EQ(test, promise_of(router, small).rate, 10 * MBIT / 4);
	KUNIT_EXPECT_EQ(test, promise_of(router, large).rate, 30 * MBIT / 4);
	KUNIT_EXPECT_EQ(test, promise_of(router, below).rate, 30 * MBIT / 4);
	REFUSES_SETTING(router, overbook, false, -ENOSPC, " 40Mbit");
}

static void a_frame_too_small_for_a_class_is_refused_with_the_least(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_FFQ, 10 * MBIT);
	struct pfq_config config = router->tree.config;
	struct branch *tenth;

	config.engine.frame = 10 * MTU;
	router_configure(router, config);
	tenth = router_add(router, NULL, SHARE(.rate = MBIT));
	refuses_class(router, NULL, SHARE(.rate = MBIT / 8), -EINVAL, " 120000 bytes");
	refuses_class(router, tenth, SHARE(.rate = MBIT / 20), -EINVAL, " 30000 bytes");
	REFUSES_SETTING(router, engine.frame, 10 * MTU - 1, -EINVAL, " 15000 bytes");
	REFUSES_SETTING(router, link_rate, 20 * MBIT, -EINVAL, " 30000 bytes");

	/* A larger parent, or a heavier sibling, makes another class's share smaller. */
	router_add(router, tenth, SHARE(.rate = MBIT / 10));
	refuses_change(router, tenth, SHARE(.rate = 2 * MBIT), -EINVAL, " 30000 bytes");
	router_change(router, tenth, SHARE(.rate = MBIT));
	router_add(router, NULL, SHARE(.rate = 4 * MBIT));
	router_add(router, NULL, SHARE(.weight = 1));
	refuses_class(router, NULL, SHARE(.weight = 9), -EINVAL, " 30000 bytes");
}

static void classes_nest_16_deep_and_keep_their_parent(struct kunit *test)
{
	struct router *router = empty_tree(test, PFQ_WF2Q, 10 * MBIT);
	struct branch *leaf = NULL;

	for (u32 depth = 0; depth < 16; depth++)
		leaf = router_add(router, leaf, SHARE(.weight = 1));
	refuses_class(router, leaf, SHARE(.weight = 1), -EINVAL, "16 deep");
	expect_refusal(router, pfq_node_prepare(&router->tree, &leaf->node, &router->tree.root,
						&leaf->node.share, &router->refusal),
		       -EINVAL, "another parent");
	router_trust(router);
	router_offer(router, leaf, 3, MTU);
	router_drain(router);
}

static void a_parent_takes_65536_classes_and_no_more(struct kunit *test)
{
	struct pfq_node *nodes = test_alloc(test, PFQ_MAX_FLOWS * sizeof(*nodes));
	struct router *router = empty_tree(test, PFQ_WF2Q, PFQ_MAX_RATE);
	struct pfq_share share = { .weight = PFQ_MAX_WEIGHT };
	struct pfq_tree *tree = &router->tree;

	for (struct pfq_node *node = nodes; node < nodes + PFQ_MAX_FLOWS; node++) {
		KUNIT_ASSERT_EQ(test, pfq_node_prepare(tree, node, &tree->root, &share,
						       &router->refusal), 0);
		pfq_node_commit(tree, node, &tree->root, &share, 0);
		pfq_tree_tidy(tree);
	}
	refuses_class(router, NULL, share, -ENOSPC, "too many");
	KUNIT_EXPECT_EQ(test, pfq_node_promise(tree, nodes).rate, PFQ_MAX_RATE >> 16);

	for (u32 i = PFQ_MAX_FLOWS; i--;)
		pfq_leaf_wake(tree, &nodes[i], MTU, 0);
	for (u32 i = 0; i < PFQ_MAX_FLOWS; i++) {
		KUNIT_ASSERT_TRUE(test, pfq_tree_pick(tree, 0) == &nodes[i]);
		pfq_tree_serve(tree, &nodes[i], MTU, 0, 0);
	}
}

static struct kunit_case admission_cases[] = {
	KUNIT_CASE(refuses_settings_out_of_range),
	KUNIT_CASE_PARAM(accepts_settings_and_shares_at_their_limits, each_engine),
	KUNIT_CASE_PARAM(regulate_needs_a_wf2q_engine_and_a_rate, each_engine),
	KUNIT_CASE(refuses_shares_out_of_range),
	KUNIT_CASE(a_rate_needs_a_link_of_known_rate),
	KUNIT_CASE(rates_may_add_up_to_the_parent_and_no_more),
	KUNIT_CASE(a_class_holds_its_rate_until_it_is_removed),
	KUNIT_CASE(only_90_slow_classes_fit_beside_a_tenth_of_the_link),
	KUNIT_CASE(overbooked_rates_shrink_in_proportion),
	KUNIT_CASE(a_frame_too_small_for_a_class_is_refused_with_the_least),
	KUNIT_CASE(classes_nest_16_deep_and_keep_their_parent),
	KUNIT_CASE(a_parent_takes_65536_classes_and_no_more),
	{}
};

static struct kunit_suite admission_suite = {
	.name = "pfq_admission",
	.test_cases = admission_cases,
};

kunit_test_suite(admission_suite);
