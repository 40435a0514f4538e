// SPDX-License-Identifier: GPL-2.0
/*
 * Long-run shares under ceilings, against hierarchical max-min fairness.
 *
 * The reference knows only the manual: it works out each guarantee, and pours
 * the link's rate down the tree. Each sibling first gets its share. What is left
 * goes to one priority after another, whose members fill in proportion to their
 * guarantees; one that is full leaves the rest to the others.
 */
#include "router.h"

#define LINK		(100 * MBIT)
#define MOST_SIBLINGS	1000
#define LARGE_SIBLINGS	3
#define MOST_CLASSES	(MOST_SIBLINGS + 40)
/* A run lasts this many largest packets of its slowest class, so that one is under 1%. */
#define ROUNDS		250
#define MOST_PACKETS	800000

/* Rates are in 1/1024 of a byte a second, so that no share rounds to nothing. */
#define FINE(rate)	((u64)(rate) << 10)

struct vessel {
	struct pfq_share share;
	int parent;		/* -1 under the root */
	bool inner;
	u32 least_len;		/* of a leaf's packets; 0 if it is idle */
	u32 most_len;
	u64 width;		/* its guarantee, but for its ceiling */
	u64 divided;		/* the guarantee of its parent */
	u64 room;		/* the most that it can take */
	u64 filled;
};

/* Parents come before their children. */
struct cascade {
	struct dice dice;
	bool batches;
	int count;
	struct vessel vessels[MOST_CLASSES];
};

#define for_each_vessel(each, cascade) \
	for (struct vessel *(each) = (cascade)->vessels; \
	     (each) < (cascade)->vessels + (cascade)->count; (each)++)

#define for_each_child(each, cascade, index) \
	for (struct vessel *(each) = (cascade)->vessels; \
	     ((each) = next_child(cascade, each, index)); (each)++)

static struct vessel *next_child(struct cascade *cascade, struct vessel *from, int parent)
{
	for (; from < cascade->vessels + cascade->count; from++)
		if (from->parent == parent)
			return from;
	return NULL;
}

static u64 under_ceil(const struct vessel *vessel, u64 rate)
{
	return vessel->share.ceil ? min(rate, FINE(vessel->share.ceil)) : rate;
}

/* Rates come first, scaled down if they must be; the weights keep at least 1/1024. */
static void measure_widths(struct cascade *cascade, int parent, u64 guarantee)
{
	u64 rates = 0, weights = 0, reserved;

	for_each_child(child, cascade, parent) {
		rates += FINE(child->share.rate);
		weights += child->share.weight;
	}
	reserved = min(rates, guarantee - (weights ? guarantee / 1024 : 0));
	for_each_child(child, cascade, parent) {
		child->divided = guarantee;
		child->width = div64_u64((guarantee - reserved) * child->share.weight,
					 weights ?: 1);
		if (child->share.rate)
			child->width += mul_u64_u64_div_u64(reserved, FINE(child->share.rate),
							    rates);
		if (child->inner)
			measure_widths(cascade, child - cascade->vessels,
				       under_ceil(child, child->width));
	}
}

static u64 measure_room(struct cascade *cascade, int parent)
{
	u64 sum = 0;

	for_each_child(child, cascade, parent) {
		u64 wanted = child->inner ? measure_room(cascade, child - cascade->vessels) :
			     child->least_len ? FINE(LINK) : 0;

		child->room = under_ceil(child, wanted);
		sum += child->room;
	}
	return sum;
}

/* Returns what the children of priority @prio have no room for. */
static u64 pour_spare(struct cascade *cascade, int parent, u8 prio, u64 spare)
{
	for (;;) {
		u64 widths = 0, poured = 0;

		for_each_child(child, cascade, parent)
			if (child->share.prio == prio && child->filled < child->room)
				widths += child->width;
		for_each_child(child, cascade, parent) {
			u64 more = child->room - child->filled;

			if (child->share.prio != prio || !more)
				continue;
			more = min(more, mul_u64_u64_div_u64(spare, child->width, widths));
			child->filled += more;
			poured += more;
		}
		if (!poured)
			return widths ? 0 : spare;
		spare -= poured;
	}
}

static void pour(struct cascade *cascade, int parent, u64 amount)
{
	u64 spare = amount;

	for_each_child(child, cascade, parent) {
		child->filled = min(child->room,
				    mul_u64_u64_div_u64(amount, child->width, child->divided));
		spare -= child->filled;
	}
	for (u8 prio = 0; prio < PFQ_PRIOS; prio++)
		spare = pour_spare(cascade, parent, prio, spare);

	for_each_child(child, cascade, parent)
		if (child->inner)
			pour(cascade, child - cascade->vessels, child->filled);
}

static void fill(struct cascade *cascade)
{
	measure_widths(cascade, -1, FINE(LINK));
	measure_room(cascade, -1);
	pour(cascade, -1, FINE(LINK));
}

static u64 filled_rate(const struct vessel *vessel)
{
	return div64_u64(vessel->filled, FINE(1));
}

/* In nanoseconds. */
static u64 run_time(struct cascade *cascade)
{
	u64 slowest = LINK;

	for_each_vessel(each, cascade)
		if (each->least_len)
			slowest = min(slowest, filled_rate(each));
	return div64_u64((u64)ROUNDS * MTU * NSEC_PER_SEC, slowest ?: 1);
}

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

static int add_vessels(struct cascade *cascade, u32 copies, struct vessel vessel)
{
	while (copies--)
		cascade->vessels[cascade->count++] = vessel;
	return cascade->count - 1;
}

static struct vessel roll_leaf(struct dice *dice, int parent)
{
	static const u32 lengths[][2] = { { MTU, MTU }, { MTU, MTU }, { 64, MTU }, { 100, 100 } };
	const u32 *range = lengths[roll(dice, 0, ARRAY_SIZE(lengths) - 1)];

	return (struct vessel){ .parent = parent, .least_len = range[0], .most_len = range[1] };
}

/* Equal classes with equal packets take their turns together, which is the hard case. */
static void roll_crowd(struct cascade *cascade, int parent, u64 rate, u32 size)
{
	struct dice *dice = &cascade->dice;
	struct vessel member = roll_leaf(dice, parent);
	bool alike = !one_in(dice, 3), by_rate = one_in(dice, 2);

	for (u32 left = size; left; left--) {
		u32 parts = alike ? 2 : roll(dice, 1, 3);

		member.share = by_rate ? SHARE(.rate = div64_u64(rate * parts, 2 * size) ?: 1) :
			       SHARE(.weight = parts);
		add_vessels(cascade, 1, member);
	}
}

/* Two or three large classes. The @crowd of small ones is beside them, or in one of them. */
static void roll_family(struct cascade *cascade, int parent, u64 rate, u32 depth, u32 crowd)
{
	struct dice *dice = &cascade->dice;

	for (u32 left = roll(dice, 2, LARGE_SIBLINGS); left; left--) {
		struct vessel large = roll_leaf(dice, parent);
		u64 part = div64_u64(rate, roll(dice, 3, 12));
		u32 below;

		large.share = one_in(dice, 4) ? SHARE(.weight = roll(dice, 1, crowd + 8)) :
			      SHARE(.rate = part);
		large.inner = depth > 1 && one_in(dice, 2);
		if (large.inner || one_in(dice, 5)) {
			large.least_len = 0;
			large.most_len = 0;
		}
		add_vessels(cascade, 1, large);
		if (!large.inner)
			continue;
		below = one_in(dice, 3) ? crowd : 0;
		crowd -= below;
		roll_family(cascade, cascade->count - 1, part, depth - 1, below);
	}
	roll_crowd(cascade, parent, div64_u64(rate, roll(dice, 2, 8)), crowd);
}

/* Ceilings lie near the shares, on either side. Equal neighbours get equal ones. */
static void roll_ceils(struct cascade *cascade)
{
	u64 last_filled = 0;
	u32 percent = 0;

	fill(cascade);
	for_each_vessel(each, cascade) {
		if (each->filled != last_filled)
			percent = one_in(&cascade->dice, 3) ? 0 : roll(&cascade->dice, 60, 150);
		last_filled = each->filled;
		if (percent)
			each->share.ceil = max(div64_u64(filled_rate(each) * percent, 100),
					       each->share.rate);
		/* As in HTB's default, a large class often may not borrow at all. */
		if (each->share.rate > LINK / 20 && one_in(&cascade->dice, 3))
			each->share.ceil = each->share.rate;
	}
	fill(cascade);
}

/* Neighbours in a crowd mostly keep one priority, and so still take their turns together. */
static void roll_policies(struct cascade *cascade)
{
	struct dice *dice = &cascade->dice;
	u8 prio = 0;

	for_each_vessel(each, cascade) {
		bool large = each->inner || each->share.rate > LINK / 100;

		if (large || one_in(dice, 1 + cascade->count / 6))
			prio = roll(dice, 0, 2) * 3;
		each->share.prio = prio;
		if (large && each->share.rate && one_in(dice, 4))
			each->share.weight = roll(dice, 1, 8);
		if (one_in(dice, 8))
			each->share.burst = MTU;
	}
}

static bool is_quick(struct cascade *cascade)
{
	u64 packets_a_second = 0;

	for_each_vessel(each, cascade)
		if (each->least_len)
			packets_a_second += div64_u64(2 * filled_rate(each),
						      each->least_len + each->most_len);
	return mul_u64_u64_div_u64(packets_a_second, run_time(cascade), NSEC_PER_SEC) <=
	       MOST_PACKETS;
}

static void run_cascades(struct kunit *test, u32 depth, bool policies, bool batches, u32 seeds)
{
	struct cascade *cascade = test_alloc(test, sizeof(*cascade));

	for_each_seed(seed, seeds) {
		const u32 most = MOST_SIBLINGS - LARGE_SIBLINGS;
		u32 crowd;

		cascade->dice.state = seed;
		cascade->batches = batches;
		crowd = seed % 2 ? roll(&cascade->dice, most / 2, most) :
			roll_magnitude(&cascade->dice, 1, most) - 1;
		do {
			cascade->count = 0;
			roll_family(cascade, -1, LINK, depth, crowd);
			if (policies)
				roll_policies(cascade);
			roll_ceils(cascade);
		} while (!is_quick(cascade));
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
