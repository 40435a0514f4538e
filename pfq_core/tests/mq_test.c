// SPDX-License-Identifier: GPL-2.0
/* One tree over many queues: shares against water-filling, and bounds against a wire. */
#include "card.h"
#include "cascade.h"

#define SOURCE(...)	((struct source){ __VA_ARGS__ })
#define FLOOD		SOURCE(MTU, MTU)
#define MEASURED_SECONDS	8
#define MOST_STEPS	8
#define SECOND		((u64)NSEC_PER_SEC)

static struct card *plain_card(struct kunit *test, u32 queues, u32 room)
{
	return card_create(test, default_config(PFQ_WF2Q, LINK), queues, room, 1);
}

static struct lodger *add_source(struct card *card, struct lodger *parent, struct pfq_share share,
				 u32 home, struct source source)
{
	struct lodger *leaf = card_add(card, parent, share, home);

	card_offer(card, leaf, source);
	return leaf;
}

static void measure(struct card *card)
{
	card_run_for(card, SECOND / 10);
	card_start_counting(card);
	card_run_for(card, MEASURED_SECONDS * SECOND);
}

/* After measure(); within half a percent. */
static void expect_rate(struct card *card, u64 sent, u64 rate)
{
	u64 due = MEASURED_SECONDS * rate;

	KUNIT_ASSERT_LE_MSG(card->test, distance(sent, due), div64_u64(due, 200),
			    "%llu bytes, not %llu", sent, due);
}

static void expect_within_burst(struct card *card)
{
	const struct pfq_config *config = &card->model.config;
	u64 burst = pfq_exchange_burst(config, card->queue_count);

	KUNIT_ASSERT_LE_MSG(card->test, card->most_behind,
			    divide_up(burst * NSEC_PER_SEC, config->link_rate), "seed %u",
			    card->seed);
}

static void expect_none_late(struct card *card)
{
	for_each_lodger(each, card)
		KUNIT_ASSERT_EQ_MSG(card->test, each->leaf.audit.late, 0,
				    "class %d, by %lld ns, seed %u", (int)(each - card->lodgers),
				    each->leaf.audit.margin, card->seed);
	expect_within_burst(card);
}

/* Half the seeds crowd most classes into a few queues. */
static u32 roll_home(struct card *card)
{
	u32 last = card->queue_count - 1;

	return roll(&card->dice, 0, card->seed & 2 ? roll(&card->dice, 0, last) : last);
}

static struct card *card_of_cascade(struct kunit *test, struct cascade *cascade,
				    struct pfq_config config, u32 seed)
{
	u32 queues = seed % 3 ? roll_magnitude(&cascade->dice, 2, PFQ_MAX_SHARDS) : PFQ_MAX_SHARDS;
	struct card *card;

	config.overbook = true;
	config.audit = true;
	card = card_create(test, config, queues, cascade->count, seed);
	for_each_vessel(each, cascade)
		card_add(card, each->parent < 0 ? NULL : &card->lodgers[each->parent], each->share,
			 roll_home(card));
	return card;
}

static u64 due_bytes(const struct vessel *vessel, u64 time)
{
	return mul_u64_u64_div_u64(vessel->filled, time, FINE(NSEC_PER_SEC));
}

/* The first class that is more than 2% off, or -1. */
static int find_misfit(const struct card *card, const struct cascade *cascade, u64 time)
{
	for (int i = 0; i < cascade->count; i++) {
		u64 due = due_bytes(&cascade->vessels[i], time);

		if (distance(card->lodgers[i].sent, due) > div64_u64(due, 50))
			return i;
	}
	return -1;
}

/* A class may lag by a window, which is much for a slow one. A lag fades in time; a drift stays. */
static void expect_filling(struct kunit *test, struct cascade *cascade, struct pfq_config config,
			   u32 seed)
{
	struct card *card = card_of_cascade(test, cascade, config, seed);
	u64 step = max(run_time(cascade), 2 * SECOND), time = 0;
	int misfit;

	for (int i = 0; i < cascade->count; i++)
		card_offer(card, &card->lodgers[i],
			   SOURCE(cascade->vessels[i].least_len, cascade->vessels[i].most_len));
	do {
		card_run_for(card, step);
		time += step;
		misfit = find_misfit(card, cascade, time);
	} while (misfit >= 0 && time < MOST_STEPS * step);

	if (misfit >= 0)
		KUNIT_ASSERT_EQ_MSG(test, card->lodgers[misfit].sent,
				    due_bytes(&cascade->vessels[misfit], time),
				    "class %d of %d in %u queues, seed %u", misfit, cascade->count,
				    card->queue_count, seed);
	expect_none_late(card);
	card_destroy(card);
}

static void run_cascades(struct kunit *test, struct pfq_config config, u32 depth, bool policies,
			 u32 seeds)
{
	struct cascade *cascade = test_alloc(test, sizeof(*cascade));

	for_each_seed(seed, seeds) {
		roll_cascade(cascade, seed, depth, policies);
		expect_filling(test, cascade, config, seed);
	}
}

static void flat_shares_are_max_min_fair(struct kunit *test)
{
	run_cascades(test, default_config(test_algorithm(test), LINK), 1, false, 2);
}

static void nested_shares_are_max_min_fair(struct kunit *test)
{
	run_cascades(test, default_config(PFQ_WF2Q, LINK), 3, false, 6);
}

static void spare_capacity_goes_by_priority(struct kunit *test)
{
	run_cascades(test, default_config(PFQ_WF2Q, LINK), 1, true, 3);
	run_cascades(test, default_config(PFQ_WF2Q, LINK), 3, true, 6);
}

static void batches_change_no_share(struct kunit *test)
{
	struct pfq_config config = default_config(PFQ_WF2Q, LINK);

	config.slack = MSEC / 2;
	run_cascades(test, config, 3, true, 2);
}

/* A third of the leaves keep to their guarantees. The others flood, start and stop. */
static void no_packet_is_late(struct kunit *test)
{
	struct cascade *cascade = test_alloc(test, sizeof(*cascade));
	struct pfq_config config = default_config(test_algorithm(test), LINK);

	for_each_seed(seed, 3) {
		struct card *card;
		u64 checked = 0;

		roll_cascade(cascade, 2 * seed, 3, seed % 2);
		/* With batches, and room in the bound for trains of several packets. */
		config.slack = seed % 3 ? 0 : MSEC / 2;
		config.engine.max_len = seed % 3 ? MTU : 4 * MTU;
		card = card_of_cascade(test, cascade, config, seed);
		for_each_lodger(each, card) {
			struct source source = { one_in(&card->dice, 2) ? MTU : 64, MTU, 0,
						 roll_magnitude(&card->dice, MSEC, 400 * MSEC),
						 roll_magnitude(&card->dice, MSEC, 400 * MSEC) };

			if (!pfq_node_is_leaf(&each->model))
				continue;
			if (!checked++ || one_in(&card->dice, 3))
				card_offer_guarantee(card, each, source);
			else
				card_offer(card, each, source);
		}
		card_run_for(card, 3 * SECOND);
		checked = 0;
		for_each_lodger(each, card)
			checked += each->checked;
		KUNIT_EXPECT_GT(test, checked, 0);
		expect_none_late(card);
		card_destroy(card);
	}
}

/*
 * By hand: 1,500 bytes take 120 us, and the burst is 4 * 6 + 2 of them. A round of the
 * exchange counts 250 ns for 2 accounts, and then for 4.
 */
static void the_bound_allows_for_the_exchange(struct kunit *test)
{
	struct card *card = plain_card(test, 4, 4);
	struct lodger *voice = card_add(card, NULL, SHARE(.rate = MBIT), 0), *site;
	u64 exchange = 26 * 120000 + 50000;

	card_add(card, NULL, SHARE(.rate = 9 * MBIT), 0);
	KUNIT_EXPECT_EQ(test, card_promise(voice).rate, MBIT);
	KUNIT_EXPECT_EQ(test, card_promise(voice).latency, 12 * MSEC + 1200000 + exchange + 500);

	site = card_add(card, NULL, SHARE(.rate = 50 * MBIT), 1);
	card_add(card, site, SHARE(.rate = 10 * MBIT), 0);
	KUNIT_EXPECT_EQ(test, card_promise(voice).latency,
			12 * MSEC + 2 * 1200000 + 600000 + exchange + 1000);
}

static void the_rate_follows_demand(struct kunit *test)
{
	struct card *card = plain_card(test, 4, 4);
	struct lodger *busy = add_source(card, NULL, SHARE(.weight = 1), 0, FLOOD);

	for (u32 home = 1; home < 4; home++)
		card_add(card, NULL, SHARE(.weight = 1), home);
	measure(card);
	expect_rate(card, busy->sent, LINK);

	for (u32 i = 1; i < 4; i++)
		card_offer(card, &card->lodgers[i], SOURCE(MTU, MTU, 2 * MBIT));
	measure(card);
	expect_rate(card, busy->sent, LINK - 6 * MBIT);
}

static void idle_neighbours_give_no_advantage(struct kunit *test)
{
	struct card *card = plain_card(test, 2, 100);
	struct lodger *alone = add_source(card, NULL, SHARE(.weight = 1), 0, FLOOD);

	for (int i = 0; i < 90; i++)
		card_add(card, NULL, SHARE(.weight = 1), 0);
	for (int i = 0; i < 9; i++)
		add_source(card, NULL, SHARE(.weight = 1), 1, FLOOD);
	measure(card);
	expect_rate(card, alone->sent, LINK / 10);
}

/* No flood: both would be served within the period, and look satisfied. */
static void steady_sources_get_no_more_than_their_share(struct kunit *test)
{
	struct card *card = plain_card(test, 8, 10);
	struct lodger *site = card_add(card, NULL, SHARE(.rate = 4 * MBIT, .ceil = 20 * MBIT), 0);
	struct lodger *first = add_source(card, NULL, SHARE(.rate = MBIT), 0,
					  SOURCE(MTU, MTU, 70 * MBIT));
	struct lodger *second = add_source(card, NULL, SHARE(.rate = MBIT, .prio = 1), 1, FLOOD);

	for (u32 home = 2; home < 8; home++)
		add_source(card, site, SHARE(.weight = 1), home, SOURCE(MTU, MTU, 5 * MBIT));
	measure(card);
	expect_rate(card, site->sent, 20 * MBIT);
	expect_rate(card, first->sent, 70 * MBIT);
	expect_rate(card, second->sent, 10 * MBIT);
}

static void a_stopped_queue_holds_no_other_up(struct kunit *test)
{
	struct card *card = plain_card(test, 2, 2);
	struct lodger *stuck = add_source(card, NULL, SHARE(.weight = 9), 0, FLOOD);
	struct lodger *other = add_source(card, NULL, SHARE(.weight = 1), 1, FLOOD);

	card_run_for(card, SECOND / 10);
	stuck->home->stopped = true;
	measure(card);
	expect_rate(card, other->sent, LINK);
	stuck->home->stopped = false;
	measure(card);
	expect_rate(card, stuck->sent, LINK / 10 * 9);
	expect_rate(card, other->sent, LINK / 10);
}

static void late_timers_cost_no_rate(struct kunit *test)
{
	struct card *card = plain_card(test, 4, 4);

	card->most_timer_delay = 400 * NSEC_PER_USEC;
	for (u32 home = 0; home < 4; home++)
		add_source(card, NULL, SHARE(.rate = (home + 1) * MBIT), home, FLOOD);
	measure(card);
	for (u32 home = 0; home < 4; home++)
		expect_rate(card, card->lodgers[home].sent, (home + 1) * 10 * MBIT);
}

static struct pfq_share roll_share(struct dice *dice)
{
	struct pfq_share share = { .prio = roll(dice, 0, 2) };

	if (one_in(dice, 2))
		share.rate = roll_magnitude(dice, MBIT / 10, LINK);
	if (!share.rate || one_in(dice, 4))
		share.weight = roll_magnitude(dice, 1, 1000);
	if (one_in(dice, 3))
		share.ceil = share.rate + roll_magnitude(dice, MBIT / 10, LINK);
	return share;
}

static void change_at_random(struct card *card, u32 room)
{
	struct dice *dice = &card->dice;
	struct lodger *some = &card->lodgers[roll(dice, 0, card->used - 1)];
	struct pfq_config config = card->model.config;
	bool is_leaf = some->home && pfq_node_is_leaf(&some->model);

	switch (roll(dice, 0, 5)) {
	case 0:
		if (card->used < room)
			add_source(card, some->home && !some->parent ? some : NULL,
				   roll_share(dice), roll_home(card), SOURCE(64, MTU));
		break;
	case 1:
		if (is_leaf && one_in(dice, 2))
			card_remove(card, some);
		break;
	case 2:
		config.engine.algorithm = roll(dice, 0, PFQ_ALGORITHMS - 1);
		config.link_rate = roll_magnitude(dice, MBIT, 2 * LINK);
		config.slack = one_in(dice, 2) ? MSEC : 0;
		KUNIT_ASSERT_EQ(card->test, card_try_configure(card, config), 0);
		break;
	case 3:
		if (is_leaf)
			card_offer(card, some, SOURCE(64, MTU, 0, 5 * MSEC, 5 * MSEC));
		break;
	default:
		if (some->home)
			KUNIT_ASSERT_EQ(card->test, card_try_place(card, some, roll_share(dice),
								   roll_home(card)), 0);
	}
}

/* Whatever has happened under load, the plain tree that is left shares as a new one would. */
static void changes_leave_nothing_behind(struct kunit *test)
{
	struct pfq_config config = default_config(PFQ_WF2Q, LINK);
	const u32 room = 80;

	config.overbook = true;
	for_each_seed(seed, 6) {
		struct card *card = card_create(test, config, 1 + seed % 5, room + 2, seed);
		struct lodger *small, *large;

		add_source(card, NULL, SHARE(.weight = 1), 0, FLOOD);
		for (int i = 0; i < 600; i++) {
			change_at_random(card, room);
			card_run_for(card, roll_magnitude(&card->dice, 1, 5 * MSEC));
		}
		small = add_source(card, NULL, SHARE(.weight = 1), roll_home(card), FLOOD);
		large = add_source(card, NULL, SHARE(.weight = 3), roll_home(card), FLOOD);
		for (int i = card->used - 3; i >= 0; i--)
			if (card->lodgers[i].home)
				card_remove(card, &card->lodgers[i]);
		KUNIT_ASSERT_EQ(test, card_try_configure(card, config), 0);
		measure(card);
		expect_rate(card, small->sent, LINK / 4);
		expect_rate(card, large->sent, LINK / 4 * 3);
		KUNIT_EXPECT_LE(test, card->exchange.accounts, 2);
		card_destroy(card);
	}
}

static struct kunit_case mq_cases[] = {
	KUNIT_CASE_PARAM(flat_shares_are_max_min_fair, each_engine),
	KUNIT_CASE(nested_shares_are_max_min_fair),
	KUNIT_CASE(spare_capacity_goes_by_priority),
	KUNIT_CASE(batches_change_no_share),
	KUNIT_CASE_PARAM(no_packet_is_late, each_engine),
	KUNIT_CASE(the_bound_allows_for_the_exchange),
	KUNIT_CASE(the_rate_follows_demand),
	KUNIT_CASE(idle_neighbours_give_no_advantage),
	KUNIT_CASE(steady_sources_get_no_more_than_their_share),
	KUNIT_CASE(a_stopped_queue_holds_no_other_up),
	KUNIT_CASE(late_timers_cost_no_rate),
	KUNIT_CASE(changes_leave_nothing_behind),
	{}
};

static struct kunit_suite mq_suite = {
	.name = "pfq_mq",
	.test_cases = mq_cases,
};

kunit_test_suite(mq_suite);
