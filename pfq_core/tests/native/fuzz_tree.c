// SPDX-License-Identifier: GPL-2.0
/*
 * A libFuzzer target: the input is a sequence of legal operations on a class
 * tree, which the router of the KUnit suites checks against its own queues.
 * Some inputs are operations on a fair queue or on many shards instead.
 */
#include "../sharer.h"
#include "player.h"

#define MOST_CLASSES	80
#define MOST_DEPARTURES	3000
/* A largest packet at a byte a second takes 2^50 ns, so no clock overflows. */
#define END_OF_TIME	BIT_ULL(61)

unsigned int allocations_until_failure;

void *__real_calloc(size_t count, size_t size);

void *__wrap_calloc(size_t count, size_t size)
{
	if (allocations_until_failure && !--allocations_until_failure)
		return NULL;
	return __real_calloc(count, size);
}

static u32 whole_cells(const struct pfq_params *params, u32 len)
{
	u32 cell = params->cell ?: 1;

	return min(divide_up(len, cell), (u64)PFQ_MAX_LEN / cell) * cell;
}

static u32 take_len(struct player *player)
{
	const struct pfq_params *params = &player->router->tree.config.engine;

	return take(player, 2) ? whole_cells(params, take_magnitude(player, 20)) : params->max_len;
}

static struct branch *take_branch(struct player *player)
{
	struct router *router = player->router;

	return next_present(router, router->branches + take(player, router->used + 1));
}

static struct branch *take_leaf(struct player *player)
{
	struct branch *branch = take_branch(player);

	while (branch && branch->children)
		branch = next_present(player->router, branch + 1);
	return branch;
}

/* A dormant leaf gets no new packets. */
static struct branch *take_live_leaf(struct player *player)
{
	struct branch *leaf = take_leaf(player);

	return leaf && !leaf->node.share.dormant ? leaf : NULL;
}

static void expect_reason(struct router *router, int err)
{
	KUNIT_ASSERT_TRUE(router->test, !err || err == -EINVAL || err == -ENOSPC || err == -ENOMEM);
	KUNIT_ASSERT_TRUE(router->test, !err || router->refusal.text[0]);
	router->refusal.text[0] = 0;
}

static void configure(struct player *player)
{
	struct pfq_config config = player->router->tree.config;
	struct pfq_params *engine = &config.engine;

	switch (take(player, 11)) {
	case 0:
		engine->max_len = whole_cells(engine, take_magnitude(player, 20));
		break;
	case 1:
		engine->cell = take_optional(player, 20);
		engine->max_len = whole_cells(engine, engine->max_len);
		break;
	case 2:
		engine->frame = take_optional(player, 51);
		engine->base = take(player, PFQ_MAX_BASE + 2);
		break;
	case 3:
		config.link_rate = take_optional(player, 37);
		break;
	case 4:
		config.overbook ^= true;
		break;
	case 5:
		config.regulate ^= true;
		break;
	case 6:
		config.audit ^= true;
		break;
	case 7:
		config.slack = take(player, 2) ? take_optional(player, 24) : PFQ_SLACK_AUTO;
		player->router->shaped = take(player, 2);
		break;
	case 8:
		config.link_rate = 10000 * MBIT;
		config.slack = PFQ_SLACK_AUTO;
		config.split_len = whole_cells(engine, engine->max_len / 8 + 1);
		break;
	default:
		engine->algorithm = take(player, PFQ_ALGORITHMS + 1);
	}
	config.split_len = min(config.split_len, engine->max_len);
	expect_reason(player->router, router_try_configure(player->router, config));
}

static void add_classes(struct player *player)
{
	struct branch *parent = take_branch(player);
	struct pfq_share share = take_share(player);
	struct router *router = player->router;
	u32 shape = take(player, 8);

	if (parent && parent->node.share.dormant)
		return;
	/* One class, many siblings or a chain. */
	for (u32 left = shape < 6 ? 1 : take(player, MOST_CLASSES); left; left--) {
		if (router->used == MOST_CLASSES)
			return;
		expect_reason(router,
			      router_try_add(router, parent, share, shape == 7 ? &parent : NULL));
		share.weight += !!share.weight;
	}
}

static void change_class(struct player *player)
{
	struct branch *branch = take_branch(player);

	if (branch)
		expect_reason(player->router,
			      router_try_change(player->router, branch, take_share(player)));
}

static void toggle_dormancy(struct player *player)
{
	struct branch *leaf = take_leaf(player);
	struct pfq_share share;

	if (!leaf || leaf->node.share.rate)
		return;
	share = leaf->node.share;
	share.dormant ^= true;
	queue_stop_flood(&leaf->queue);
	expect_reason(player->router, router_try_change(player->router, leaf, share));
}

static void remove_leaf(struct player *player)
{
	struct branch *leaf = take_leaf(player);

	if (leaf)
		router_remove(player->router, leaf);
}

static void offer(struct player *player)
{
	struct branch *leaf = take_live_leaf(player);
	u32 packets = take_magnitude(player, 7);

	if (leaf)
		router_offer(player->router, leaf, packets, take_len(player));
}

static void offer_to_all(struct player *player)
{
	u32 packets = 1 + take(player, 4), len = take_len(player);

	for_each_branch(leaf, player->router)
		if (!leaf->children && !leaf->node.share.dormant)
			router_offer(player->router, leaf, packets, len);
}

static void lose_packets(struct player *player)
{
	struct branch *leaf = take_leaf(player);

	if (leaf && take(player, 2))
		router_drop_tail(player->router, leaf);
	else if (leaf)
		router_flush(player->router, leaf);
}

static bool has_time(const struct router *router)
{
	return router->now < END_OF_TIME && router->departures < MOST_DEPARTURES;
}

static void send_up_to(struct router *router, u32 packets)
{
	while (packets-- && router->waiting && has_time(router))
		router_step(router);
}

static void send_packets(struct player *player)
{
	send_up_to(player->router, take_magnitude(player, 7));
}

/* As a child qdisc may: it has nothing after all, or not the packet that it showed. */
static void surprise_the_pick(struct player *player)
{
	struct branch *leaf = router_pick(player->router);
	struct packet *head;

	if (!leaf)
		return;
	if (take(player, 2)) {
		router_flush(player->router, leaf);
		return;
	}
	head = queue_at(&leaf->queue, 0);
	leaf->queue.bytes -= head->len;
	head->len = take_len(player);
	leaf->queue.bytes += head->len;
	router_transmit(player->router, leaf);
}

static void hide_backlog(struct player *player)
{
	struct branch *leaf = take_leaf(player);

	if (leaf)
		pfq_leaf_set_backlog(&leaf->node, PFQ_BACKLOG_UNKNOWN);
}

static void stall_link(struct player *player)
{
	player->router->now += take_magnitude(player, 50);
}

static void reset(struct player *player)
{
	router_reset(player->router);
}

/* Nobody starves: whatever came before, the promises hold once the link has been idle. */
static void hold_to_promises(struct player *player)
{
	struct router *router = player->router;
	const struct pfq_params *params = &router->tree.config.engine;

	for_each_branch(leaf, router)
		if (!leaf->children)
			router_flush(router, leaf);
	router->now = max(router->now, router->free_at) + BIT_ULL(51);
	router_trust(router);

	for (u32 bursts = take(player, 32); bursts && has_time(router); bursts--) {
		struct branch *leaf = take_live_leaf(player);
		u32 len = min(take_len(player), params->max_len);

		if (leaf)
			router_offer(router, leaf, take_magnitude(player, 7), len);
		send_up_to(router, take(player, 8));
	}
	send_up_to(router, 500);
	router->strict = false;
}

static void check_counts(struct router *router)
{
	u32 classes = 0, capped = 0, delayed = 0;

	for_each_branch(branch, router) {
		const struct pfq_sched *sched = branch->node.sched;

		classes++;
		capped += !!branch->node.share.ceil;
		delayed += !!branch->node.share.delay;
		KUNIT_ASSERT_EQ(router->test, sched ? sched->flows : 0, branch->children);
		if (!branch->children)
			KUNIT_ASSERT_EQ(router->test, pfq_leaf_is_awake(&branch->node),
					!!branch->queue.packets);
		else
			KUNIT_ASSERT_EQ(router->test, branch->node.flow.state != PFQ_FLOW_IDLE,
					!!sched->active);
	}
	KUNIT_ASSERT_EQ(router->test, router->tree.root.booking.descendants, classes);
	KUNIT_ASSERT_EQ(router->test, pfq_tree_is_timed(&router->tree),
			capped || delayed || router->tree.config.regulate ||
			router->tree.config.audit);
}

static void play(struct kunit *test)
{
	static void (*const operations[])(struct player *player) = {
		configure, add_classes, add_classes, change_class, toggle_dormancy, remove_leaf,
		offer, offer, offer_to_all, lose_packets, send_packets, send_packets,
		surprise_the_pick, hide_backlog, stall_link, reset, fail_an_allocation,
		hold_to_promises,
	};
	struct player player = *(const struct player *)test->param_value;
	struct pfq_config config = default_config(take(&player, PFQ_ALGORITHMS), 1000 * MBIT);

	player.router = router_create(test, config, MOST_CLASSES, 0);
	while (player.left && has_time(player.router)) {
		operations[take(&player, ARRAY_SIZE(operations))](&player);
		check_counts(player.router);
	}
	/* Nothing is stranded: each step must find a packet while any is queued. */
	send_up_to(player.router, U32_MAX);
}

static void play_fair_queue(struct kunit *test)
{
	const struct player *player = test->param_value;

	sharer_play(test, player->input + 1, player->left - 1);
}

int LLVMFuzzerTestOneInput(const u8 *input, size_t size);

int LLVMFuzzerTestOneInput(const u8 *input, size_t size)
{
	struct player player = { .input = input, .left = size };
	u8 kind = size ? *input : 0;
	bool passed = kunit_passes(kind >= 192 ? play_fair_queue : kind >= 144 ? play_card : play,
				   &player);

	allocations_until_failure = 0;
	if (!passed) {
		fflush(stdout);
		abort();
	}
	return 0;
}
