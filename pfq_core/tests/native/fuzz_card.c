// SPDX-License-Identifier: GPL-2.0
/* The fuzzer's operations on one tree over many shards. */
#include "player.h"

#define MOST_CLASSES	40
#define MOST_QUEUES	6
/* A run ends at the first of these. */
#define MOST_PACKETS	200
#define MOST_PERIODS	100

static struct lodger *take_lodger(struct player *player)
{
	struct lodger *lodger = &player->card->lodgers[take(player, player->card->used + 1)];

	return lodger->home ? lodger : NULL;
}

static struct lodger *take_leaf(struct player *player)
{
	struct lodger *lodger = take_lodger(player);

	return lodger && pfq_node_is_leaf(&lodger->model) ? lodger : NULL;
}

static void expect_verdict(struct card *card, int err)
{
	KUNIT_ASSERT_TRUE(card->test, !err || err == -EINVAL || err == -ENOSPC || err == -ENOMEM);
}

static void place(struct player *player, struct lodger *lodger)
{
	struct pfq_share share = take_share(player);

	share.delay = 0;
	expect_verdict(player->card, card_try_place(player->card, lodger, share,
						    take(player, player->card->queue_count)));
}

static void add_class(struct player *player)
{
	struct lodger *parent = take_lodger(player);

	if (player->card->used < MOST_CLASSES)
		place(player, card_reserve(player->card, parent));
}

static void change_class(struct player *player)
{
	struct lodger *lodger = take_lodger(player);

	if (lodger)
		place(player, lodger);
}

static void remove_leaf(struct player *player)
{
	struct lodger *leaf = take_leaf(player);

	if (leaf)
		card_remove(player->card, leaf);
}

static void configure(struct player *player)
{
	struct pfq_config config = player->card->model.config;

	switch (take(player, 6)) {
	case 0:
		config.engine.max_len = max_t(u32, take_magnitude(player, 20), MTU);
		break;
	case 1:
		config.link_rate = 125 + take_magnitude(player, 36);
		break;
	case 2:
		config.slack = take(player, 2) ? take_optional(player, 23) : PFQ_SLACK_AUTO;
		break;
	case 3:
		config.overbook = take(player, 2);
		config.regulate = take(player, 2);
		config.audit = take(player, 2);
		break;
	default:
		config.engine.algorithm = take(player, PFQ_ALGORITHMS);
	}
	expect_verdict(player->card, card_try_configure(player->card, config));
}

static void offer(struct player *player)
{
	struct lodger *leaf = take_leaf(player);
	struct source source = { 64, take(player, 4) ? MTU : 0 };

	if (leaf)
		card_offer(player->card, leaf, source);
}

static void run(struct player *player)
{
	struct card *card = player->card;
	u64 most = min(MOST_PERIODS * card->exchange.period,
		       div64_u64((u64)MOST_PACKETS * MTU * NSEC_PER_SEC,
				 card->model.config.link_rate));

	card_run_for(card, 1 + div64_u64(min(most, 60ULL * NSEC_PER_SEC), 1 + take(player, 16)));
}

static void stop_or_start_queue(struct player *player)
{
	player->card->queues[take(player, player->card->queue_count)].stopped = take(player, 2);
}

/* Nothing is stranded: a leaf with packets is awake, and its shard has a time to come back. */
static void check_leaves(struct card *card)
{
	for_each_lodger(each, card) {
		if (!each->home)
			continue;
		KUNIT_ASSERT_EQ(card->test, pfq_leaf_is_awake(&each->leaf), !!each->count);
		KUNIT_ASSERT_TRUE(card->test, !each->count || each->home->due != PFQ_NEVER);
	}
}

void play_card(struct kunit *test)
{
	static void (*const operations[])(struct player *player) = {
		configure, add_class, add_class, change_class, remove_leaf, offer, offer, run,
		stop_or_start_queue, fail_an_allocation,
	};
	struct player player = *(const struct player *)test->param_value;

	player.card = card_create(test, default_config(PFQ_WF2Q, 100 * MBIT),
				  1 + take(&player, MOST_QUEUES), MOST_CLASSES + 1, 1);
	while (player.left) {
		operations[take(&player, ARRAY_SIZE(operations))](&player);
		check_leaves(player.card);
	}
}
