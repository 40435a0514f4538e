// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <time.h>

#include "crew.h"

/* As many as the kernel takes from a qdisc in one run. */
#define BATCH_PACKETS	64
#define LEAF_BACKLOG	4

u64 crew_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (u64)now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

void *crew_alloc(size_t size)
{
	void *memory;

	if (posix_memalign(&memory, 2 * SMP_CACHE_BYTES, size))
		errx(1, "no memory");
	return memset(memory, 0, size);
}

static void follow(struct crew_hand *hand, struct pfq_placement *placement)
{
	struct pfq_config config = pfq_shard_config(&hand->crew->model.config);
	struct crew_class *class;

	pthread_mutex_lock(&hand->lock);
	hand->clock = crew_now();
	if (!placement->tenant)
		pfq_tree_commit(&hand->tree, &config, hand->clock);
	pfq_shard_commit(&hand->shard, placement);
	if (placement->home == &hand->shard) {
		class = container_of(placement->tenant, struct crew_class, tenant);
		if (!class->idle && !pfq_leaf_is_awake(&class->leaf))
			pfq_leaf_wake(&hand->tree, &class->leaf, hand->crew->packet_len,
				      hand->clock);
	}
	pthread_mutex_unlock(&hand->lock);
}

static void commit(struct crew *crew, struct pfq_placement *placement, struct crew_hand *first)
{
	pfq_exchange_begin(&crew->exchange, placement, crew->size);
	follow(first, placement);
	for (u32 i = 0; i < crew->size; i++)
		if (&crew->hands[i] != first)
			follow(&crew->hands[i], placement);
	pfq_exchange_end(&crew->exchange, placement);

	pfq_placement_tidy(&crew->exchange, placement);
	pfq_tree_tidy(&crew->model);
	for (u32 i = 0; i < crew->size; i++)
		pfq_tree_tidy(&crew->hands[i].tree);
}

void crew_configure(struct crew *crew, struct pfq_config config)
{
	struct pfq_refusal refusal = {};

	if (pfq_tree_prepare(&crew->model, &config, &refusal) ||
	    pfq_exchange_prepare(&crew->exchange, &config))
		errx(1, "cannot change the settings: %s", refusal.text);
	pfq_tree_commit(&crew->model, &config, crew_now());
	commit(crew, &(struct pfq_placement){}, crew->hands);
}

struct crew *crew_create(struct pfq_config config, u32 size, u32 packet_len)
{
	struct crew *crew = crew_alloc(sizeof(*crew));
	int err;

	crew->size = size;
	crew->packet_len = packet_len;
	pfq_tree_init(&crew->model);
	err = pfq_exchange_init(&crew->exchange, &crew->model);
	for (u32 i = 0; i < size && !err; i++) {
		struct crew_hand *hand = &crew->hands[i];

		hand->crew = crew;
		pthread_mutex_init(&hand->lock, NULL);
		pfq_tree_init(&hand->tree);
		err = pfq_shard_init(&hand->shard, &crew->exchange, i, &hand->tree, &hand->clock);
	}
	if (err)
		errx(1, "no memory");
	crew_configure(crew, config);
	return crew;
}

void crew_destroy(struct crew *crew)
{
	for (u32 i = 0; i < crew->size; i++)
		pfq_tree_destroy(&crew->hands[i].tree);
	pfq_exchange_destroy(&crew->exchange);
	pfq_tree_destroy(&crew->model);
	free(crew);
}

void crew_place(struct crew *crew, struct crew_class *class, struct crew_class *parent,
		struct pfq_share share, u32 home)
{
	struct pfq_placement placement = { &class->tenant, &crew->hands[home].shard };
	struct pfq_node *above = parent ? &parent->model : &crew->model.root;
	struct pfq_refusal refusal = {};

	if (!class->home) {
		class->tenant.leaf = &class->leaf;
		class->tenant.model = &class->model;
		class->tenant.parent = parent ? &parent->tenant : NULL;
	}
	if (pfq_node_prepare(&crew->model, &class->model, above, &share, &refusal) ||
	    pfq_tenant_prepare(&placement, share.prio))
		errx(1, "cannot place a class: %s", refusal.text);
	pfq_node_commit(&crew->model, &class->model, above, &share, crew_now());
	commit(crew, &placement, class->home ?: crew->hands);
	class->home = &crew->hands[home];
}

void crew_remove(struct crew *crew, struct crew_class *leaf)
{
	pfq_node_remove(&crew->model, &leaf->model);
	commit(crew, &(struct pfq_placement){ &leaf->tenant }, leaf->home);
	leaf->home = NULL;
}

void crew_work(struct crew_hand *hand, u64 now)
{
	u32 len = hand->crew->packet_len;

	hand->clock = now;
	if (!pfq_tree_release(&hand->tree, now))
		return;
	for (int left = BATCH_PACKETS; left; left--) {
		struct pfq_node *leaf = pfq_shard_pick(&hand->shard, now);

		if (!leaf)
			break;
		pfq_tree_serve_from(&hand->tree, leaf, len, len, LEAF_BACKLOG * len, now);
		if (hand->tree.config.audit)
			pfq_shard_audit(&hand->shard, leaf, len, now, now);
		container_of(leaf, struct crew_class, leaf)->packets++;
		hand->packets++;
	}
}

static void *run_hand(void *argument)
{
	struct crew_hand *hand = argument;

	while (!__atomic_load_n(&hand->quits, __ATOMIC_RELAXED)) {
		u64 before = hand->packets;

		pthread_mutex_lock(&hand->lock);
		crew_work(hand, crew_now());
		pthread_mutex_unlock(&hand->lock);
		/* A mutex is not fair, and a change may be waiting for it. */
		if (hand->packets == before)
			nanosleep(&(struct timespec){ .tv_nsec = 1 }, NULL);
	}
	return NULL;
}

void crew_start(struct crew *crew, u32 count)
{
	for (struct crew_hand *hand = crew->hands; hand < crew->hands + count; hand++) {
		hand->quits = false;
		if (pthread_create(&hand->thread, NULL, run_hand, hand))
			errx(1, "cannot start a thread");
	}
}

void crew_stop(struct crew *crew, u32 count)
{
	for (u32 i = 0; i < count; i++)
		__atomic_store_n(&crew->hands[i].quits, true, __ATOMIC_RELAXED);
	for (u32 i = 0; i < count; i++)
		pthread_join(crew->hands[i].thread, NULL);
}
