// SPDX-License-Identifier: GPL-2.0
/* Seeded trees and traffic: no packet may be later than pfq_node_promise() says. */
#include "router.h"

#define MOST_CLASSES	24
#define DEPARTURES	2000
#define MOST_SITES	400

struct plan {
	u32 depth;
	bool ceils;
	bool regulate;
	bool overbook;
	bool splits;
	bool policies;	/* prio, burst, and a rate with a weight */
	bool delays;
	bool batches;
};

struct habit {
	u64 next;
	u32 most_len;
	u32 burst;	/* 0 keeps to the guaranteed rate */
	u32 pause;
	bool polite;	/* it has a delay, and sends just what its bucket allows */
	u64 full_at;	/* of that bucket */
};

static u64 part_of(struct dice *dice, u64 rate)
{
	return (rate * roll_magnitude(dice, 4, 255) >> 8) ?: 1;
}

static u32 depth_of(const struct branch *branch)
{
	return branch ? 1 + depth_of(branch->parent) : 0;
}

static u64 unbooked(struct router *router, const struct branch *parent)
{
	u64 rate = router->tree.config.link_rate;

	if (parent)
		rate = parent->node.share.rate ?: promise_of(router, parent).rate;
	for_each_branch(child, router)
		if (child->parent == parent && !router->tree.config.overbook)
			rate -= min(rate, child->node.share.rate);
	return rate;
}

static struct pfq_share roll_share(struct router *router, const struct branch *parent, bool ceils)
{
	u64 room = unbooked(router, parent);
	struct dice *dice = &router->dice;
	struct pfq_share share = {};

	if (room && !one_in(dice, 3))
		share.rate = one_in(dice, 5) ? room : part_of(dice, room);
	else
		share.weight = roll_magnitude(dice, 1, 64);
	if (ceils && one_in(dice, 2))
		share.ceil = share.rate + (share.rate && one_in(dice, 2) ? 0 :
					   part_of(dice, router->tree.config.link_rate));
	return share;
}

static struct pfq_share with_policy(struct dice *dice, struct pfq_share share)
{
	share.prio = one_in(dice, 2) ? 0 : roll(dice, 0, PFQ_PRIOS - 1);
	if (!share.weight && one_in(dice, 4))
		share.weight = roll_magnitude(dice, 1, 64);
	if (one_in(dice, 3))
		share.burst = roll_magnitude(dice, 64, 30 * MTU);
	return share;
}

/* Most ask for too little, and then for the least that the refusal names: no slack is left. */
static void roll_delays(struct router *router)
{
	struct dice *dice = &router->dice;

	for_each_branch(leaf, router) {
		struct pfq_share share = leaf->node.share;

		if (leaf->children || !share.rate || one_in(dice, 3))
			continue;
		share.delay = one_in(dice, 3) ? roll_magnitude(dice, 1, 50000) : 1;
		share.delay *= NSEC_PER_USEC;
		if (!router_try_change(router, leaf, share) || !router_least_delay(router))
			continue;
		share.delay = router_least_delay(router) - NSEC_PER_USEC;
		KUNIT_ASSERT_EQ(router->test, router_try_change(router, leaf, share), -ENOSPC);
		share.delay += NSEC_PER_USEC;
		router_change(router, leaf, share);
	}
	for_each_branch(leaf, router)
		if (leaf->node.share.delay)
			KUNIT_ASSERT_EQ(router->test, promise_of(router, leaf).latency,
					leaf->node.share.delay);
}

static struct router *roll_tree(struct kunit *test, const struct plan *plan, u32 seed)
{
	static const u64 links[] = { 10 * MBIT, 1000 * MBIT, 8000 * MBIT };
	struct pfq_config config = default_config(test_algorithm(test), links[seed % 3]);
	struct router *router;

	config.engine.base = seed % 4 ? 2 : 8;
	config.engine.cell = seed % 5 ? 0 : MTU / 10;
	config.regulate = plan->regulate;
	config.overbook = plan->overbook;
	config.audit = seed % 2;
	if (plan->splits) {
		config.engine.max_len = 44 * MTU;
		config.split_len = MTU;
		config.split_ceil = config.link_rate / 4;
	}
	if (plan->batches) {
		config.link_rate = plan->splits ? 8000 * MBIT : config.link_rate;
		config.slack = plan->splits && seed % 3 ? PFQ_SLACK_AUTO :
			       (u64)NSEC_PER_USEC << seed % 13;
	}
	router = router_create(test, config, MOST_CLASSES, seed);
	router->shaped = seed % 7 < 4;
	router->now = MSEC;	/* to the audit, an arrival at 0 is an unknown one */

	for (u32 left = roll(&router->dice, 2, MOST_CLASSES); left; left--) {
		u32 choice = one_in(&router->dice, 3) ? router->used :
			     roll(&router->dice, 0, router->used);
		struct branch *parent = choice ? &router->branches[choice - 1] : NULL;
		struct pfq_share share;

		while (depth_of(parent) >= plan->depth)
			parent = parent->parent;
		share = roll_share(router, parent, plan->ceils);
		if (plan->policies)
			share = with_policy(&router->dice, share);
		router_add(router, parent, share);
	}
	if (plan->delays)
		roll_delays(router);
	router_trust(router);
	return router;
}

static void expect_rates_to_fit(struct router *router, const struct branch *parent)
{
	u64 rates = 0;

	for_each_branch(child, router)
		if (child->parent == parent)
			rates += child->promise.rate;
	KUNIT_ASSERT_LE_MSG(router->test, rates, parent ? parent->promise.rate : router->speed,
			    "seed %u", router->seed);
}

/* Empty the bucket, and come back for one more packet, or when it is full. */
static void emit_politely(struct router *router, struct branch *leaf, struct habit *habit)
{
	u32 cell = router->tree.config.engine.cell ?: 1;
	u32 len = min(habit->most_len, leaf->promise.burst) / cell * cell;
	u64 depth = div64_u64((u64)leaf->promise.burst * NSEC_PER_SEC, bucket_rate(leaf));
	u64 time = divide_up((u64)len * NSEC_PER_SEC, bucket_rate(leaf));

	if (!len) {
		habit->next = U64_MAX;
		return;
	}
	habit->full_at = max(habit->full_at, router->now);
	do {
		router_offer(router, leaf, 1, len);
		habit->full_at += time;
	} while (habit->full_at + time <= router->now + depth);
	habit->next = habit->full_at;
	if (time < depth && !one_in(&router->dice, 8))
		habit->next -= depth - time;
}

static void emit(struct router *router, struct branch *leaf, struct habit *habit)
{
	u32 cell = router->tree.config.engine.cell ?: 1;
	struct dice *dice = &router->dice;
	u64 bytes = 0, rate;

	if (habit->polite)
		return emit_politely(router, leaf, habit);
	for (u32 packets = roll(dice, 1, habit->burst ?: 1); packets; packets--) {
		u32 len = one_in(dice, 2) ? habit->most_len : roll(dice, 64, habit->most_len);

		len = divide_up(len, cell) * cell;
		router_offer(router, leaf, 1, len);
		bytes += len;
	}
	if (habit->burst)
		rate = div64_u64(router->speed, roll(dice, 1, habit->pause));
	else
		rate = max(leaf->promise.rate, router->speed >> 8);
	habit->next = router->now + divide_up(bytes * NSEC_PER_SEC, rate);
}

static void run_traffic(struct router *router)
{
	struct habit habits[MOST_CLASSES];
	struct dice *dice = &router->dice;

	for (u32 i = 0; i < router->used; i++) {
		u32 max_len = pfq_node_max_len(&router->tree.config, &router->branches[i].node);

		habits[i] = (struct habit){
			.next = router->branches[i].children ? U64_MAX : router->now,
			.most_len = one_in(dice, 2) ? max_len : roll_magnitude(dice, 64, max_len),
			.burst = one_in(dice, 3) ? 0 : roll_magnitude(dice, 1, QUEUE_LIMIT),
			.pause = roll_magnitude(dice, 1, 8 * router->used),
			.polite = router->branches[i].node.share.delay && !one_in(dice, 3),
		};
	}

	/* Tight caps let few packets go, so arrivals are counted too. */
	for (u32 bursts = 0; router->departures < DEPARTURES && bursts < DEPARTURES; bursts++) {
		u32 first = 0;

		for (u32 i = 1; i < router->used; i++)
			if (habits[i].next < habits[first].next)
				first = i;
		if (habits[first].next == U64_MAX)
			break;
		router_run_until(router, habits[first].next);
		emit(router, &router->branches[first], &habits[first]);
	}
	router_drain(router);
}

/* The audit rounds the time of a byte up by less than 2^-32 ns. */
static void expect_audit_to_agree(struct router *router, const struct branch *leaf)
{
	const struct pfq_audit *audit = &leaf->node.audit;

	KUNIT_ASSERT_EQ_MSG(router->test, audit->late, leaf->late, "seed %u", router->seed);
	if (leaf->node.share.delay) {
		if (leaf->sent && !leaf->greedy)
			KUNIT_ASSERT_EQ_MSG(router->test,
					    distance(audit->margin,
						     leaf->promise.latency - leaf->longest) / 2,
					    0, "seed %u", router->seed);
		return;
	}
	KUNIT_ASSERT_EQ_MSG(router->test, audit->checked, leaf->checked, "seed %u", router->seed);
	KUNIT_ASSERT_TRUE_MSG(router->test, distance(audit->margin, leaf->margin) <= 1,
			      "the margin is %lld, not %lld, seed %u", audit->margin, leaf->margin,
			      router->seed);
}

static void run_trees(struct kunit *test, struct plan plan, u32 seeds)
{
	for_each_seed(seed, seeds) {
		struct router *router = roll_tree(test, &plan, seed);

		expect_rates_to_fit(router, NULL);
		run_traffic(router);
		for_each_branch(branch, router) {
			expect_rates_to_fit(router, branch);
			if (router->tree.config.audit)
				expect_audit_to_agree(router, branch);
		}
		router_destroy(router);
	}
}

static void hold_in_flat_trees(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 1 }, 6);
}

static void hold_in_flat_trees_with_ceils(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 1, .ceils = true }, 10);
}

static void hold_in_nested_trees(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 3 }, 15);
}

static void hold_in_nested_trees_with_ceils(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 3, .ceils = true }, 15);
}

static void hold_in_deep_overbooked_trees(struct kunit *test)
{
	struct plan plan = { .depth = PFQ_MAX_DEPTH, .ceils = true, .overbook = true };

	run_trees(test, plan, 6);
}

static void hold_where_only_low_ceils_split_packets(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 3, .ceils = true, .splits = true }, 15);
}

static void hold_in_regulated_trees(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 3, .ceils = true, .regulate = true }, 10);
}

static void hold_with_priorities_and_bursts(struct kunit *test)
{
	run_trees(test, (struct plan){ .depth = 1, .policies = true }, 6);
	run_trees(test, (struct plan){ .depth = 3, .ceils = true, .policies = true }, 15);
}

static void hold_with_delays(struct kunit *test)
{
	struct plan plan = { .depth = 1, .delays = true };

	run_trees(test, plan, 6);
	plan = (struct plan){ .depth = 3, .ceils = true, .policies = true, .delays = true };
	run_trees(test, plan, 15);
	plan.splits = true;
	plan.overbook = true;
	run_trees(test, plan, 6);
}

static void hold_in_batches(struct kunit *test)
{
	struct plan plan = { .depth = 1, .splits = true, .batches = true };

	run_trees(test, plan, 6);
	plan.depth = 3;
	run_trees(test, plan, 9);
	plan.ceils = true;
	plan.policies = true;
	run_trees(test, plan, 9);
	plan.delays = true;
	run_trees(test, plan, 9);
	plan.splits = false;
	run_trees(test, plan, 9);
}

/*
 * The greedy leaf takes its parent far ahead, which a slow class allows in some
 * engines. The capped leaf waits while that is repaid, and must then catch up.
 */
static void hold_for_a_capped_leaf_whose_parent_repays_a_lead(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 5);
	struct branch *parent = router_add(router, NULL, SHARE(.rate = 5 * MBIT));
	struct branch *rival = router_add(router, NULL, SHARE(.rate = 5 * MBIT - MBIT / 200));
	struct branch *slow = router_add(router, NULL, SHARE(.rate = MBIT / 200));
	struct branch *greedy = router_add(router, parent, SHARE(.rate = MBIT));
	struct branch *capped = router_add(router, parent,
					   SHARE(.rate = 4 * MBIT, .ceil = 4 * MBIT));

	router_trust(router);
	router_flood(router, slow, MTU, MTU);
	router_flood(router, capped, MTU, MTU);
	router_flood(router, greedy, MTU, MTU);
	for (u32 cycle = 0; cycle < 50; cycle++) {
		router_send(router, roll(&router->dice, 500, 1000));
		router_flood(router, rival, MTU, MTU);
		router_send(router, 600);
		router_flush(router, rival);
	}
	KUNIT_EXPECT_GE(test, capped->sent,
			div64_u64((router->now - capped->promise.latency) * 4 * MBIT,
				  NSEC_PER_SEC));
}

/* A site has one or two hosts, or a site of its own. Most flood with small packets. */
static void roll_site(struct router *router, struct branch *parent, struct pfq_share share)
{
	struct branch *site = router_add(router, parent, share);
	struct dice *dice = &router->dice;

	if (!parent && one_in(dice, 8))
		return roll_site(router, site, SHARE(.weight = 1));
	for (u32 hosts = roll(dice, 1, 2); hosts; hosts--)
		router_add(router, site, SHARE(.weight = roll(dice, 1, 3)));
}

/* Each inner class announces a largest packet, and sends far less. */
static void run_sites(struct router *router, struct branch *steady, u32 least, u32 most)
{
	router_trust(router);
	for_each_branch(leaf, router)
		if (!leaf->children && leaf != steady)
			router_flood(router, leaf, least, most);
	for (u64 packet = 0; router->departures < 20 * DEPARTURES; packet++) {
		router_run_until(router,
				 divide_up(packet * MTU * NSEC_PER_SEC, steady->promise.rate));
		router_offer(router, steady, 1, MTU);
	}
	KUNIT_EXPECT_GT(router->test, steady->checked, 0);
	KUNIT_EXPECT_LE(router->test, steady->queue.packets,
			1 + div64_u64(steady->promise.latency * steady->promise.rate,
				      (u64)MTU * NSEC_PER_SEC));
}

static void hold_for_a_call_of_small_packets(struct kunit *test)
{
	struct router *router = ten_mbit_router(test, 21);
	struct branch *voice = router_add(router, NULL, SHARE(.rate = MBIT));

	while (router->used < 21)
		router_add(router, NULL, SHARE(.weight = 1));
	router_trust(router);
	for_each_branch(leaf, router)
		if (leaf != voice)
			router_flood(router, leaf, MTU, MTU);
	for (u32 packet = 0; packet < 5000; packet++) {
		router_offer(router, voice, 1, 200);
		router_run_until(router, (packet + 1) * 2 * MSEC);
	}
	router_expect_rate(router, voice, 8 * MBIT / 10);
}

static void hold_beside_125_inner_classes_of_small_packets(struct kunit *test)
{
	struct router *router = plain_router(test, test_algorithm(test), 100 * MBIT, 251);
	struct branch *video = router_add(router, NULL, SHARE(.rate = 50 * MBIT));

	while (router->used < 251)
		router_add(router, router_add(router, NULL, SHARE(.rate = MBIT * 2 / 5)),
			   SHARE(.weight = 1));
	run_sites(router, video, 100, 100);
}

static void hold_among_hundreds_of_inner_classes(struct kunit *test)
{
	for_each_seed(seed, 6) {
		struct pfq_config config = default_config(test_algorithm(test), 100 * MBIT);
		struct router *router;
		struct branch *steady;
		struct dice *dice;
		u32 sites, spread;
		u64 rest;

		config.engine.base = seed % 4 ? 2 : 8;
		router = router_create(test, config, 4 * MOST_SITES + 3, seed);
		dice = &router->dice;
		steady = router_add(router, NULL, SHARE(.rate = roll(dice, 5, 70) * MBIT));
		rest = 100 * MBIT - steady->node.share.rate;
		if (one_in(dice, 2)) {
			router_add(router, steady, SHARE(.weight = 1));
			steady = router_add(router, steady, SHARE(.weight = 2));
		}

		spread = roll_magnitude(dice, 1, 16);
		for (u32 left = sites = roll(dice, 100, MOST_SITES); left; left--)
			roll_site(router, NULL,
				  SHARE(.weight = roll(dice, 1, spread),
					.ceil = one_in(dice, 4) ? div64_u64(rest, sites) : 0));
		run_sites(router, steady, 64, roll_magnitude(dice, 64, MTU));
		router_destroy(router);
	}
}

static void the_audit_counts_what_a_slow_link_makes_late(struct kunit *test)
{
	struct pfq_config config = default_config(test_algorithm(test), 10 * MBIT);
	struct router *router;

	config.audit = true;
	router = router_create(test, config, 2, 1);
	router_add(router, NULL, SHARE(.rate = 3 * MBIT));
	router_add(router, NULL, SHARE(.rate = 7 * MBIT));
	router_trust(router);
	router->speed = 9 * MBIT;
	for_each_branch(leaf, router)
		router_flood(router, leaf, MTU, MTU);
	router_send(router, 2000);
	for_each_branch(leaf, router) {
		KUNIT_EXPECT_GT(test, leaf->late, leaf->checked / 2);
		expect_audit_to_agree(router, leaf);
	}
}

static struct kunit_case promises_cases[] = {
	KUNIT_CASE_PARAM(hold_in_flat_trees, each_engine),
	KUNIT_CASE_PARAM(hold_in_flat_trees_with_ceils, each_engine),
	KUNIT_CASE_PARAM(hold_in_nested_trees, each_engine),
	KUNIT_CASE_PARAM(hold_in_nested_trees_with_ceils, each_engine),
	KUNIT_CASE_PARAM(hold_in_deep_overbooked_trees, each_engine),
	KUNIT_CASE_PARAM(hold_where_only_low_ceils_split_packets, each_engine),
	KUNIT_CASE_PARAM(hold_with_priorities_and_bursts, each_engine),
	KUNIT_CASE_PARAM(hold_with_delays, each_engine),
	KUNIT_CASE_PARAM(hold_in_batches, each_engine),
	KUNIT_CASE_PARAM(hold_in_regulated_trees, each_wf2q_engine),
	KUNIT_CASE_PARAM(hold_for_a_capped_leaf_whose_parent_repays_a_lead, each_bounded_engine),
	KUNIT_CASE_PARAM(hold_for_a_call_of_small_packets, each_engine),
	KUNIT_CASE_PARAM(hold_beside_125_inner_classes_of_small_packets, each_bounded_engine),
	KUNIT_CASE_PARAM(hold_among_hundreds_of_inner_classes, each_bounded_engine),
	KUNIT_CASE_PARAM(the_audit_counts_what_a_slow_link_makes_late, each_bounded_engine),
	{}
};

static struct kunit_suite promises_suite = {
	.name = "pfq_promises",
	.test_cases = promises_cases,
};

kunit_test_suite(promises_suite);
