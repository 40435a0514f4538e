// SPDX-License-Identifier: GPL-2.0
#include "card.h"

#define WIRE_SHIFT	10
/* Far from 0, and the timestamps of the guarantees wrap around two seconds later. */
#define START		(BIT_ULL(56) - 2ULL * NSEC_PER_SEC)

static void card_free(void *memory)
{
	struct card *card = memory;

	for (u32 i = 0; i < card->queue_count; i++)
		pfq_tree_destroy(&card->queues[i].tree);
	pfq_exchange_destroy(&card->exchange);
	pfq_tree_destroy(&card->model);
	pfq_free(card);
}

static void commit_queue(struct card *card, struct card_queue *queue,
			 struct pfq_placement *placement)
{
	struct pfq_config config = pfq_shard_config(&card->model.config);

	queue->clock = card->now;
	queue->due = card->now;
	if (!placement->tenant)
		pfq_tree_commit(&queue->tree, &config, card->now);
	pfq_shard_commit(&queue->shard, placement);
}

static void commit(struct card *card, struct pfq_placement *placement, struct card_queue *first)
{
	pfq_exchange_begin(&card->exchange, placement, card->queue_count);
	commit_queue(card, first, placement);
	for (u32 i = 0; i < card->queue_count; i++)
		if (&card->queues[i] != first)
			commit_queue(card, &card->queues[i], placement);
	pfq_exchange_end(&card->exchange, placement);
}

static void tidy(struct card *card, struct pfq_placement *placement)
{
	pfq_placement_tidy(&card->exchange, placement);
	pfq_tree_tidy(&card->model);
	for (u32 i = 0; i < card->queue_count; i++)
		pfq_tree_tidy(&card->queues[i].tree);
}

int card_try_configure(struct card *card, struct pfq_config config)
{
	struct pfq_placement placement = {};
	struct pfq_refusal refusal;
	int err = pfq_tree_prepare(&card->model, &config, &refusal) ?:
		  pfq_exchange_prepare(&card->exchange, &config);

	if (!err) {
		pfq_tree_commit(&card->model, &config, card->now);
		commit(card, &placement, card->queues);
	}
	tidy(card, &placement);
	return err;
}

struct card *card_create(struct kunit *test, struct pfq_config config, u32 queues, u32 room,
			 u32 seed)
{
	struct card *card = pfq_zalloc(sizeof(*card) + room * sizeof(*card->lodgers));
	int err;

	KUNIT_ASSERT_NOT_NULL(test, card);
	card->test = test;
	card->seed = seed;
	card->dice.state = seed;
	card->now = START;
	card->queue_count = queues;
	pfq_tree_init(&card->model);
	err = pfq_exchange_init(&card->exchange, &card->model);
	for (u32 i = 0; i < queues; i++) {
		struct card_queue *queue = &card->queues[i];

		pfq_tree_init(&queue->tree);
		err = err ?: pfq_shard_init(&queue->shard, &card->exchange, i, &queue->tree,
					    &queue->clock);
	}
	test_own(test, card, card_free);
	KUNIT_ASSERT_EQ(test, err ?: card_try_configure(card, config), 0);
	return card;
}

void card_destroy(struct card *card)
{
	kunit_release_action(card->test, card_free, card);
}

static void wake(struct card *card, struct lodger *leaf)
{
	struct card_queue *queue = leaf->home;

	if (!leaf->count || pfq_leaf_is_awake(&leaf->leaf))
		return;
	queue->clock = card->now;
	queue->due = card->now;
	pfq_leaf_wake(&queue->tree, &leaf->leaf, leaf->packets[leaf->first].len, card->now);
}

static void silence(struct lodger *leaf)
{
	leaf->source = (struct source){};
	leaf->count = 0;
	pfq_leaf_sleep(&leaf->home->tree, &leaf->leaf);
}

int card_try_place(struct card *card, struct lodger *lodger, struct pfq_share share, u32 home)
{
	struct pfq_node *parent = lodger->parent ? &lodger->parent->model : &card->model.root;
	struct pfq_placement placement = { &lodger->tenant, &card->queues[home].shard };
	struct pfq_refusal refusal;
	int err = pfq_node_prepare(&card->model, &lodger->model, parent, &share, &refusal) ?:
		  pfq_tenant_prepare(&placement, share.prio);

	if (!err) {
		if (lodger->parent)
			silence(lodger->parent);
		pfq_node_commit(&card->model, &lodger->model, parent, &share, card->now);
		commit(card, &placement, lodger->home ?: card->queues);
		lodger->home = &card->queues[home];
		wake(card, lodger);
	}
	tidy(card, &placement);
	return err;
}

struct lodger *card_reserve(struct card *card, struct lodger *parent)
{
	struct lodger *lodger = &card->lodgers[card->used++];

	lodger->parent = parent;
	lodger->tenant.leaf = &lodger->leaf;
	lodger->tenant.model = &lodger->model;
	lodger->tenant.parent = parent ? &parent->tenant : NULL;
	return lodger;
}

struct lodger *card_add(struct card *card, struct lodger *parent, struct pfq_share share,
			u32 home)
{
	struct lodger *lodger = card_reserve(card, parent);

	KUNIT_ASSERT_EQ(card->test, card_try_place(card, lodger, share, home), 0);
	return lodger;
}

void card_remove(struct card *card, struct lodger *leaf)
{
	struct pfq_placement placement = { &leaf->tenant };

	leaf->source = (struct source){};
	pfq_node_remove(&card->model, &leaf->model);
	commit(card, &placement, leaf->home);
	leaf->home = NULL;
	tidy(card, &placement);
}

struct pfq_promise card_promise(const struct lodger *lodger)
{
	return pfq_node_promise(&lodger->home->tree, &lodger->leaf);
}

static u64 roll_time(struct card *card, u64 most)
{
	return (u64)roll(&card->dice, 1, div64_u64(most, NSEC_PER_USEC)) * NSEC_PER_USEC;
}

/* Returns its length, even if there is no room for it. */
static u32 arrive(struct card *card, struct lodger *leaf)
{
	u32 len = roll(&card->dice, leaf->source.least_len, leaf->source.most_len);
	u32 at = (leaf->first + leaf->count) % CARD_QUEUE_ROOM;

	if (leaf->count < CARD_QUEUE_ROOM) {
		leaf->packets[at].len = len;
		leaf->packets[at].arrival = card->now;
		leaf->count++;
	}
	return len;
}

static void top_up(struct card *card, struct lodger *leaf)
{
	while (leaf->source.most_len && !leaf->source.rate && !leaf->paused && leaf->count < 3)
		arrive(card, leaf);
}

/* Returns when it next has something to do. */
static u64 run_source(struct card *card, struct lodger *leaf)
{
	const struct source *source = &leaf->source;

	if (!source->most_len)
		return PFQ_NEVER;
	if (leaf->next_switch <= card->now) {
		leaf->paused = !leaf->paused;
		leaf->next_switch = card->now + roll_time(card, leaf->paused ? source->off :
									       source->on);
	}
	if (source->rate && !leaf->paused && leaf->next_arrival <= card->now)
		leaf->next_arrival = card->now + divide_up((u64)arrive(card, leaf) * NSEC_PER_SEC,
							   source->rate);
	top_up(card, leaf);
	wake(card, leaf);
	return min(leaf->next_switch,
		   source->rate && !leaf->paused ? leaf->next_arrival : PFQ_NEVER);
}

void card_offer(struct card *card, struct lodger *leaf, struct source source)
{
	leaf->source = source;
	leaf->paused = source.on;
	leaf->next_switch = source.on ? card->now + roll_time(card, source.off) : PFQ_NEVER;
	leaf->latency = 0;
	card->next_event = card->now;
}

void card_offer_guarantee(struct card *card, struct lodger *leaf, struct source source)
{
	source.rate = card_promise(leaf).rate;
	card_offer(card, leaf, source);
	leaf->latency = card_promise(leaf).latency;
}

void card_start_counting(struct card *card)
{
	card->sent = 0;
	for_each_lodger(each, card)
		each->sent = 0;
}

/* Returns when the packet is out. */
static u64 cross_wire(struct card *card, u32 len)
{
	u64 now = (card->now - START) << WIRE_SHIFT;

	card->wire_free = max(card->wire_free, now) +
			  div64_u64((u64)len * NSEC_PER_SEC << WIRE_SHIFT,
				    card->model.config.link_rate);
	card->most_behind = max(card->most_behind, (card->wire_free - now) >> WIRE_SHIFT);
	card->sent += len;
	return START + (card->wire_free >> WIRE_SHIFT);
}

static void transmit(struct card *card, struct card_queue *queue, struct lodger *leaf)
{
	u64 arrival = leaf->packets[leaf->first].arrival, out;
	u32 len = leaf->packets[leaf->first].len;

	KUNIT_ASSERT_TRUE(card->test, leaf->count && leaf->home == queue);
	leaf->first = (leaf->first + 1) % CARD_QUEUE_ROOM;
	leaf->count--;
	top_up(card, leaf);
	pfq_tree_serve_from(&queue->tree, &leaf->leaf, len,
			    leaf->count ? leaf->packets[leaf->first].len : 0, leaf->count * len,
			    card->now);
	if (queue->tree.config.audit)
		pfq_shard_audit(&queue->shard, &leaf->leaf, len, arrival, card->now);

	out = cross_wire(card, len);
	if (leaf->latency) {
		KUNIT_ASSERT_LE_MSG(card->test, out - arrival, leaf->latency, "class %d, seed %u",
				    (int)(leaf - card->lodgers), card->seed);
		leaf->checked++;
	}
	for (; leaf; leaf = leaf->parent)
		leaf->sent += len;
}

static void run_queue(struct card *card, struct card_queue *queue)
{
	struct pfq_node *leaf;

	queue->clock = card->now;
	while (!pfq_tree_release(&queue->tree, card->now))
		;
	while ((leaf = pfq_shard_pick(&queue->shard, card->now)))
		transmit(card, queue, container_of(leaf, struct lodger, leaf));
	queue->due = pfq_shard_next_due(&queue->shard);
	if (queue->due != PFQ_NEVER && card->most_timer_delay)
		queue->due += roll_time(card, card->most_timer_delay);
}

static void run_sources(struct card *card)
{
	card->next_event = PFQ_NEVER;
	for_each_lodger(each, card)
		card->next_event = min(card->next_event, run_source(card, each));
}

void card_run_for(struct card *card, u64 time)
{
	u64 end = card->now + time;

	while (card->now < end) {
		u64 next = end;

		if (card->next_event <= card->now)
			run_sources(card);
		for (u32 i = 0; i < card->queue_count; i++) {
			struct card_queue *queue = &card->queues[i];

			if (queue->stopped)
				continue;
			if (queue->due <= card->now)
				run_queue(card, queue);
			next = min(next, queue->due);
		}
		card->now = max(card->now, min(next, card->next_event));
		cond_resched();
	}
}
