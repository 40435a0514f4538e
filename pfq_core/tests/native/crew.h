/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Shards on real threads and the real clock, locked as in the kernel. Every leaf always has
 * packets. The test for data races and the benchmark share it.
 */
#ifndef PFQ_TESTS_CREW_H
#define PFQ_TESTS_CREW_H

#include <pthread.h>

#include "../../mq.h"

struct crew_class {
	struct pfq_node model;
	struct pfq_tenant tenant;
	struct crew_hand *home;		/* NULL unless it is in the tree */
	bool idle;

	_Alignas(SMP_CACHE_BYTES) u64 packets;
	struct pfq_node leaf;
};

struct crew_hand {
	_Alignas(2 * SMP_CACHE_BYTES) pthread_mutex_t lock;
	struct crew *crew;
	pthread_t thread;
	bool quits;
	u64 clock;
	u64 packets;
	struct pfq_tree tree;
	struct pfq_shard shard;
};

struct crew {
	struct pfq_tree model;
	struct pfq_exchange exchange;
	u32 packet_len;
	u32 size;
	struct crew_hand hands[PFQ_MAX_SHARDS];
};

u64 crew_now(void);
/* Zeroed, and on cache lines of its own. These end the program if anything fails. */
void *crew_alloc(size_t size);
struct crew *crew_create(struct pfq_config config, u32 size, u32 packet_len);
void crew_destroy(struct crew *crew);

void crew_configure(struct crew *crew, struct pfq_config config);
/* Add, change or move a class. */
void crew_place(struct crew *crew, struct crew_class *class, struct crew_class *parent,
		struct pfq_share share, u32 home);
void crew_remove(struct crew *crew, struct crew_class *leaf);

/* Send what is due at @now, up to a batch. */
void crew_work(struct crew_hand *hand, u64 now);
/* Start a thread for each of the first @count hands; and wait for those to end. */
void crew_start(struct crew *crew, u32 count);
void crew_stop(struct crew *crew, u32 count);

#endif /* PFQ_TESTS_CREW_H */
