// SPDX-License-Identifier: GPL-2.0
#include "router.h"

/*
 * A cap may make up for a late timer, for what its promise may owe, and for one
 * packet more than this many or than there are classes.
 */
#define CREDIT_PACKETS 64

static void require(const struct router *router, bool holds, const char *complaint)
{
	KUNIT_ASSERT_TRUE_MSG(router->test, holds, "%s, departure %u, seed %u", complaint,
			      router->departures, router->seed);
}

static void exact_advance(struct exact_time *time, u64 since, u32 len, u64 rate)
{
	u64 scaled, whole;

	if (since > time->ns)
		*time = (struct exact_time){ since };
	scaled = (u64)len * NSEC_PER_SEC + time->rest;
	whole = div64_u64(scaled, rate);
	time->ns += whole;
	time->rest = scaled - whole * rate;
}

static void free_router(void *memory)
{
	struct router *router = memory;

	pfq_tree_destroy(&router->tree);
	pfq_free(router);
}

struct router *router_create(struct kunit *test, struct pfq_config config, u32 room, u32 seed)
{
	struct router *router;

	router = test_own(test, pfq_zalloc(sizeof(*router) + room * sizeof(*router->branches)),
			  free_router);
	pfq_tree_init(&router->tree);
	router->test = test;
	router->seed = seed;
	router->dice.state = seed;
	router_configure(router, config);
	return router;
}

void router_destroy(struct router *router)
{
	kunit_release_action(router->test, free_router, router);
}

static int finish_change(struct router *router, int err)
{
	pfq_tree_tidy(&router->tree);
	router->strict &= !!err;
	return err;
}

int router_try_configure(struct router *router, struct pfq_config config)
{
	int err = pfq_tree_prepare(&router->tree, &config, &router->refusal);

	if (!err) {
		pfq_tree_commit(&router->tree, &config, router->now);
		router->speed = config.link_rate ?: 1000 * MBIT;
	}
	return finish_change(router, err);
}

static void count_waiting(struct router *router, struct branch *branch, int packets)
{
	router->waiting += packets;
	for (; branch; branch = branch->parent) {
		if (!branch->waiting)
			exact_advance(&branch->earliest, router->now, 0, U64_MAX);
		branch->waiting += packets;
	}
}

static void discard_queue(struct router *router, struct branch *leaf)
{
	count_waiting(router, leaf, -leaf->queue.packets);
	queue_clear(&leaf->queue);
}

int router_try_change(struct router *router, struct branch *branch, struct pfq_share share)
{
	struct pfq_node *parent = branch->parent ? &branch->parent->node : &router->tree.root;
	int err = pfq_node_prepare(&router->tree, &branch->node, parent, &share, &router->refusal);

	if (!err)
		pfq_node_commit(&router->tree, &branch->node, parent, &share, router->now);
	return finish_change(router, err);
}

int router_try_add(struct router *router, struct branch *parent, struct pfq_share share,
		   struct branch **added)
{
	struct branch *branch = router->branches;
	int err;

	while (branch->present)
		branch++;
	memset(branch, 0, sizeof(*branch));
	branch->parent = parent;
	err = router_try_change(router, branch, share);
	if (err)
		return err;

	branch->present = true;
	router->used = max_t(u32, router->used, branch - router->branches + 1);
	if (parent && !parent->children++)
		discard_queue(router, parent);
	if (added)
		*added = branch;
	return 0;
}

static void require_accepted(struct router *router, int err)
{
	KUNIT_ASSERT_EQ_MSG(router->test, err, 0, "%s", router->refusal.text);
}

void router_configure(struct router *router, struct pfq_config config)
{
	require_accepted(router, router_try_configure(router, config));
}

void router_change(struct router *router, struct branch *branch, struct pfq_share share)
{
	require_accepted(router, router_try_change(router, branch, share));
}

struct branch *router_add(struct router *router, struct branch *parent, struct pfq_share share)
{
	struct branch *branch = NULL;

	require_accepted(router, router_try_add(router, parent, share, &branch));
	return branch;
}

void router_remove(struct router *router, struct branch *leaf)
{
	discard_queue(router, leaf);
	pfq_node_remove(&router->tree, &leaf->node);
	finish_change(router, 0);
	if (leaf->parent)
		leaf->parent->children--;
	leaf->present = false;
	/* A tree that still follows a pointer to it goes astray at once. */
	memset(&leaf->node, 0xa5, sizeof(leaf->node));
}

void router_reset(struct router *router)
{
	pfq_tree_reset(&router->tree);
	router->strict = false;
	for_each_branch(branch, router)
		discard_queue(router, branch);
}

u64 router_least_delay(const struct router *router)
{
	const char *words = strstr(router->refusal.text, "would do is");
	unsigned long long us;

	return words && sscanf(words, "would do is %lluus", &us) == 1 ? us * NSEC_PER_USEC : 0;
}

void router_start_counting(struct router *router)
{
	for_each_branch(branch, router) {
		branch->promise = promise_of(router, branch);
		branch->deadline = (struct exact_time){ router->now };
		branch->earliest = branch->deadline;
		branch->latest = branch->deadline;
		branch->bucket = branch->deadline;
		branch->greedy = false;
		branch->longest = 0;
		branch->sent = 0;
		branch->checked = 0;
		branch->late = 0;
	}
	router->since = router->now;
	router->strict = false;
}

void router_trust(struct router *router)
{
	router_start_counting(router);
	router->strict = true;
}

static void offer_one(struct router *router, struct branch *leaf, u32 len)
{
	queue_push(&leaf->queue, len, router->now);
	count_waiting(router, leaf, 1);
	pfq_leaf_set_backlog(&leaf->node, leaf->queue.bytes);
	if (leaf->queue.packets == 1)
		pfq_leaf_wake(&router->tree, &leaf->node, len, router->now);
}

void router_offer(struct router *router, struct branch *leaf, u32 packets, u32 len)
{
	while (packets-- && leaf->queue.packets < QUEUE_LIMIT)
		offer_one(router, leaf, len);
}

static void refill(struct router *router, struct branch *leaf)
{
	u32 len;

	while ((len = queue_flood_len(&leaf->queue, &router->dice)))
		offer_one(router, leaf, len);
}

void router_flood(struct router *router, struct branch *leaf, u32 least, u32 most)
{
	queue_start_flood(&leaf->queue, least, most);
	refill(router, leaf);
}

static void report_loss(struct router *router, struct branch *leaf)
{
	if (!leaf->queue.packets)
		pfq_leaf_sleep(&router->tree, &leaf->node);
	pfq_leaf_set_backlog(&leaf->node, leaf->queue.bytes);
}

void router_drop_tail(struct router *router, struct branch *leaf)
{
	if (leaf->queue.packets) {
		queue_drop_tail(&leaf->queue);
		count_waiting(router, leaf, -1);
	}
	report_loss(router, leaf);
}

void router_flush(struct router *router, struct branch *leaf)
{
	discard_queue(router, leaf);
	report_loss(router, leaf);
}

static u64 cap_of(const struct router *router, const struct branch *branch)
{
	if (router->tree.config.regulate && !branch->children)
		return branch->promise.rate ?: 1;
	return branch->node.share.ceil;
}

/* A cap is charged for an early packet later than it left, which the model does not follow. */
static bool may_be_held(const struct router *router, const struct branch *branch)
{
	for (; branch; branch = branch->parent)
		if (cap_of(router, branch) &&
		    (!router->strict || router->tree.delayed ||
		     branch->latest.ns + 1 >= router->now))
			return true;
	return false;
}

static void check_idle_link(struct router *router)
{
	u64 due = pfq_tree_next_due(&router->tree);

	require(router,
		router->waiting ? due != PFQ_NEVER : due == PFQ_NEVER || router->tree.delayed,
		"the timer disagrees with the queues");
	require(router, due > router->now, "a cap that is due was not released");
	for_each_branch(leaf, router)
		require(router, !leaf->queue.packets || may_be_held(router, leaf),
			"the link idles while a packet could go");
}

/* An untimed tree is told a wrong time, since it must not read it. */
static u64 tree_time(const struct router *router)
{
	return pfq_tree_is_timed(&router->tree) ? router->now : 0;
}

static struct branch *checked_pick(struct router *router, struct pfq_node *node)
{
	struct branch *leaf = container_of(node, struct branch, node);

	require(router, leaf->present && !leaf->children, "the pick is no leaf");
	require(router, leaf->queue.packets && pfq_leaf_is_awake(node), "the pick is asleep");
	return leaf;
}

static bool batch_is_due(const struct router *router)
{
	return router->shaped && pfq_tree_in_batch(&router->tree);
}

static struct pfq_node *pick_in_batch(struct router *router)
{
	if (!pfq_tree_in_batch(&router->tree))
		return NULL;
	if (!router->shaped)
		router->now = max(router->now, router->free_at);
	return pfq_tree_pick_more(&router->tree, tree_time(router));
}

struct branch *router_pick(struct router *router)
{
	struct pfq_node *node;

	node = pick_in_batch(router);
	if (node)
		return checked_pick(router, node);

	router->now = max(router->now, router->free_at);
	do {
		if (pfq_tree_is_timed(&router->tree))
			for (u32 calls = 0; !pfq_tree_release(&router->tree, router->now); calls++)
				require(router, calls < router->used, "releasing does not end");
		node = pfq_tree_pick(&router->tree, tree_time(router));
		/* Debts are repaid a few at a call. */
	} while (!node && router->tree.delayed && pfq_tree_is_ready(&router->tree));

	require(router, !!node == pfq_tree_is_ready(&router->tree), "ready, but nothing is picked");
	if (!node) {
		check_idle_link(router);
		return NULL;
	}
	return checked_pick(router, node);
}

/*
 * What may pass a cap early: its burst, and what the leaves with a delay may owe the
 * tree. Those do not wait until the packet before them is paid for, either, and nor
 * do the packets of a train.
 */
static u64 early_bytes(const struct router *router, const struct branch *branch)
{
	const struct pfq_tree *tree = &router->tree;

	return branch->node.share.burst + (tree->delayed ? tree->config.engine.max_len : 0) +
	       (tree->batch.has_trains ? branch->promise.max_len : 0) +
	       mul_u64_u64_div_u64(tree->load.lag, tree->config.link_rate, NSEC_PER_SEC) +
	       mul_u64_u64_div_u64(tree->slack, tree->load.rates, NSEC_PER_SEC);
}

/* In a band, a class also makes up for the lateness of an engine that is not exact. */
static bool waits_in_a_coarse_band(const struct router *router, const struct pfq_node *node)
{
	enum pfq_algorithm algorithm = router->tree.config.engine.algorithm;

	if (algorithm != PFQ_WF2Q_GROUPED && algorithm != PFQ_WF2Q_CELL && algorithm != PFQ_FRR)
		return false;
	while (node->parent && !pfq_sched_has_bands(node->parent->sched))
		node = node->parent;
	return node->parent;
}

static void check_cap(struct router *router, struct branch *branch, u32 len)
{
	u64 cap = cap_of(router, branch), credit, early;

	if (!cap || router->tree.load.lag > 1000ULL * NSEC_PER_SEC)
		return;
	early = mul_u64_u64_div_u64(early_bytes(router, branch), NSEC_PER_SEC, cap) +
		router->tree.slack;
	credit = 2 * MSEC + (1 + max_t(u32, router->used, CREDIT_PACKETS)) *
		 divide_up((u64)router->tree.config.engine.max_len * NSEC_PER_SEC, cap);
	if (branch->promise.lateness != PFQ_NO_BOUND)
		credit += mul_u64_u64_div_u64(branch->promise.lateness, branch->promise.rate, cap);
	if (waits_in_a_coarse_band(router, &branch->node))
		credit = max(credit, branch->node.cap_credit);
	require(router, branch->earliest.ns <= router->now + early + 2, "a class exceeds its cap");
	exact_advance(&branch->earliest, router->now - min(credit, router->now), len, cap);
	exact_advance(&branch->latest, router->now + 1, len, cap);
}

static void check_delay(struct router *router, struct branch *leaf, const struct packet *packet)
{
	struct exact_time empty = {};

	exact_advance(&empty, packet->arrival, leaf->promise.burst, bucket_rate(leaf));
	exact_advance(&leaf->bucket, packet->arrival, packet->len, bucket_rate(leaf));
	leaf->greedy |= leaf->bucket.ns > empty.ns ||
			(leaf->bucket.ns == empty.ns && leaf->bucket.rest > empty.rest);
	require(router, leaf->greedy || leaf->longest <= leaf->promise.latency,
		"a packet misses its delay");
}

/* Like the audit, it believes the link's stated rate for the packet's own transmission. */
static void check_promise(struct router *router, struct branch *leaf, const struct packet *packet)
{
	const struct pfq_config *config = &router->tree.config;
	u64 finish, furthest;
	s64 margin;

	if (!config->link_rate)
		return;
	finish = max(router->now, router->free_at) +
		 div64_u64((u64)packet->len * NSEC_PER_SEC, config->link_rate);
	leaf->longest = max(leaf->longest, finish - packet->arrival);
	if (leaf->node.share.delay)
		check_delay(router, leaf, packet);
	if (leaf->promise.lateness == PFQ_NO_BOUND)
		return;
	exact_advance(&leaf->deadline, packet->arrival, packet->len, leaf->promise.rate);
	margin = leaf->deadline.ns + leaf->promise.lateness - finish;
	/* That leaves the time of a largest packet, which the latency has, to cover a turn. */
	require(router, leaf->promise.turn <= leaf->promise.max_len, "a turn exceeds the latency");
	if (packet->len < leaf->promise.turn)
		margin += div64_u64((u64)leaf->promise.turn * NSEC_PER_SEC, leaf->promise.rate) -
			  div64_u64((u64)packet->len * NSEC_PER_SEC, leaf->promise.rate);
	leaf->margin = leaf->checked++ ? min(leaf->margin, margin) : margin;
	leaf->late += margin < 0;
	/* However much it has borrowed, a class is never further ahead than its lead. */
	furthest = router->now + div64_u64((u64)packet->len * NSEC_PER_SEC, leaf->promise.rate) +
		   min(leaf->promise.lead, BIT_ULL(61));
	if (leaf->deadline.ns > furthest && !leaf->node.share.delay)
		leaf->deadline = (struct exact_time){ furthest };
	if (router->speed >= config->link_rate)
		KUNIT_ASSERT_TRUE_MSG(router->test, margin >= 0,
				      "class %d is %lld ns past its %llu, departure %u, seed %u",
				      (int)(leaf - router->branches), -margin,
				      leaf->promise.lateness, router->departures, router->seed);
}

void router_transmit(struct router *router, struct branch *leaf)
{
	struct packet packet = queue_pop(&leaf->queue);

	pfq_tree_serve_from(&router->tree, &leaf->node, packet.len, queue_head_len(&leaf->queue),
			    leaf->queue.bytes, tree_time(router));
	if (router->tree.config.audit)
		pfq_leaf_audit(&router->tree, &leaf->node, packet.len, packet.arrival, router->now);
	require(router, pfq_leaf_is_awake(&leaf->node) == !!leaf->queue.packets,
		"a leaf's state disagrees with its queue");

	for (struct branch *branch = leaf; branch; branch = branch->parent) {
		branch->sent += packet.len;
		if (router->strict)
			check_cap(router, branch, packet.len);
	}
	if (router->strict)
		check_promise(router, leaf, &packet);

	count_waiting(router, leaf, -1);
	router->free_at = max(router->now, router->free_at) +
			  div64_u64((u64)packet.len * NSEC_PER_SEC, router->speed);
	refill(router, leaf);
	if (!(++router->departures % 4096))
		cond_resched();
}

static struct branch *step_before(struct router *router, u64 time)
{
	struct pfq_node *more = batch_is_due(router) ? pick_in_batch(router) : NULL;

	if (more) {
		router_transmit(router, checked_pick(router, more));
		return container_of(more, struct branch, node);
	}
	/* Debts fall due on an idle link too. */
	while ((router->waiting || router->tree.delayed) &&
	       max(router->now, router->free_at) < time) {
		struct branch *leaf = router_pick(router);

		if (leaf) {
			router_transmit(router, leaf);
			return leaf;
		}
		if (pfq_tree_next_due(&router->tree) == PFQ_NEVER)
			break;
		router->now = min(time, pfq_tree_next_due(&router->tree) + router->timer_delay);
	}
	return NULL;
}

struct branch *router_step(struct router *router)
{
	struct branch *leaf = step_before(router, U64_MAX);

	require(router, leaf, "there is nothing to send");
	return leaf;
}

void router_send(struct router *router, u32 packets)
{
	while (packets--)
		router_step(router);
}

void router_run_until(struct router *router, u64 time)
{
	while (step_before(router, time))
		;
	router->now = max(router->now, time);
}

void router_drain(struct router *router)
{
	for_each_branch(leaf, router)
		queue_stop_flood(&leaf->queue);
	while (router->waiting)
		router_step(router);
	require(router, !router_pick(router), "a leaf is picked from an empty tree");
}

void router_expect_rate(struct router *router, const struct branch *branch, u64 rate)
{
	u64 due = mul_u64_u64_div_u64(rate, router->now - router->since, NSEC_PER_SEC);
	u64 error = div64_u64(due, 200);

	KUNIT_EXPECT_TRUE_MSG(router->test, distance(branch->sent, due) <= error,
			      "class %d sent %llu bytes, not %llu",
			      (int)(branch - router->branches), branch->sent, due);
}
