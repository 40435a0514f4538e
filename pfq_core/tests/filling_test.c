// SPDX-License-Identifier: GPL-2.0
/* Long-run shares under ceilings, against hierarchical max-min fairness. */
#include "cascade.h"

static void expect_filling(struct kunit *test, struct cascade *cascade, u32 seed)
{
	struct pfq_config config = default_config(test_algorithm(test), LINK);
	/* FRR is fair over frames, of up to four packets a class. */
	u64 time = run_time(cascade) * (config.engine.algorithm == PFQ_FRR ? 3 : 1);
	struct router *router;

	config.overbook = true;
	config.slack = cascade->batches ? 2 * MSEC : 0;
	router = router_create(test, config, cascade->count, seed);
	router->shaped = true;
	for_each_vessel(each, cascade)
		router_add(router, each->parent < 0 ? NULL : &router->branches[each->parent],
			   each->share);
	router_trust(router);
	for (int i = 0; i < cascade->count; i++)
		router_flood(router, &router->branches[i], cascade->vessels[i].least_len,
			     cascade->vessels[i].most_len);
	router_run_until(router, time);

	for (int i = 0; i < cascade->count; i++) {
		u64 due = mul_u64_u64_div_u64(cascade->vessels[i].filled, time, FINE(NSEC_PER_SEC));
		u64 sent = router->branches[i].sent;

		KUNIT_ASSERT_LE_MSG(test, distance(sent, due), div64_u64(due, 50),
				    "class %d of %d sent %llu bytes, not %llu, seed %u", i,
				    cascade->count, sent, due, seed);
	}
	router_destroy(router);
}

static void run_cascades(struct kunit *test, u32 depth, bool policies, bool batches, u32 seeds)
{
	struct cascade *cascade = test_alloc(test, sizeof(*cascade));

	for_each_seed(seed, seeds) {
		cascade->batches = batches;
		roll_cascade(cascade, seed, depth, policies);
		expect_filling(test, cascade, seed);
	}
}

static void flat_shares_are_max_min_fair(struct kunit *test)
{
	run_cascades(test, 1, false, false, 6);
}

static void nested_shares_are_max_min_fair(struct kunit *test)
{
	run_cascades(test, 3, false, false, 6);
}

static void spare_capacity_goes_by_priority(struct kunit *test)
{
	run_cascades(test, 1, true, false, 3);
	run_cascades(test, 3, true, false, 3);
}

static void batches_change_no_share(struct kunit *test)
{
	run_cascades(test, 3, false, true, 2);
	run_cascades(test, 3, true, true, 1);
}

/* One class, which must get half the link, beside a thousand equal ones. */
static void expect_half(struct kunit *test, struct pfq_share large, struct pfq_share small)
{
	struct cascade *cascade = test_alloc(test, sizeof(*cascade));
	struct vessel leaf = { large, .parent = -1, .least_len = MTU, .most_len = MTU };

	add_vessels(cascade, 1, leaf);
	leaf.share = small;
	add_vessels(cascade, MOST_SIBLINGS, leaf);
	fill(cascade);
	KUNIT_ASSERT_EQ(test, filled_rate(cascade->vessels), LINK / 2);
	expect_filling(test, cascade, 1);
}

static void a_ceil_above_the_share_changes_nothing(struct kunit *test)
{
	expect_half(test, SHARE(.rate = 10 * MBIT, .ceil = 60 * MBIT), SHARE(.rate = MBIT / 100));
}

static void a_ceil_at_the_guarantee_leaves_the_guarantee(struct kunit *test)
{
	expect_half(test, SHARE(.rate = 50 * MBIT, .ceil = 50 * MBIT), SHARE(.weight = 1));
}

static struct kunit_case filling_cases[] = {
	KUNIT_CASE_PARAM(flat_shares_are_max_min_fair, each_engine),
	KUNIT_CASE_PARAM(nested_shares_are_max_min_fair, each_engine),
	KUNIT_CASE_PARAM(spare_capacity_goes_by_priority, each_engine),
	KUNIT_CASE_PARAM(batches_change_no_share, each_engine),
	KUNIT_CASE_PARAM(a_ceil_above_the_share_changes_nothing, each_engine),
	KUNIT_CASE_PARAM(a_ceil_at_the_guarantee_leaves_the_guarantee, each_engine),
	{}
};

static struct kunit_suite filling_suite = {
	.name = "pfq_filling",
	.test_cases = filling_cases,
};

kunit_test_suite(filling_suite);
