/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A model of a card with many queues: a shard for each, and one wire behind them all.
 *
 * The wire is a FIFO at the link's rate. It checks every packet against its leaf's promise
 * by its own arithmetic, and keeps the most that it has ever been behind.
 */
#ifndef PFQ_TESTS_CARD_H
#define PFQ_TESTS_CARD_H

#include "../mq.h"
#include "router.h"

#define CARD_QUEUE_ROOM	64

/* What a leaf offers. All zeroes are nothing. */
struct source {
	u32 least_len, most_len;
	u64 rate;		/* 0 for a flood */
	u64 on, off;		/* 0 for always; else it pauses by turns, up to so long */
};

struct lodger {
	struct pfq_node model;
	struct pfq_node leaf;
	struct pfq_tenant tenant;
	struct lodger *parent;
	struct card_queue *home;	/* NULL unless it is in the tree */
	struct source source;
	bool paused;
	u64 next_arrival, next_switch;
	struct {
		u64 arrival;
		u32 len;
	} packets[CARD_QUEUE_ROOM];
	u32 first, count;
	u64 sent;			/* bytes, from below it too */
	u64 latency;			/* that it is held to; 0 for none */
	u64 checked;
};

struct card_queue {
	struct pfq_tree tree;
	struct pfq_shard shard;
	u64 clock;
	u64 due;
	bool stopped;
};

struct card {
	struct kunit *test;
	struct pfq_tree model;
	struct pfq_exchange exchange;
	struct dice dice;
	u32 seed;
	u32 queue_count;
	struct card_queue queues[PFQ_MAX_SHARDS];
	u64 most_timer_delay;
	u64 now;
	u64 wire_free;			/* in 1/1024 ns */
	u64 most_behind;		/* ns */
	u64 sent;
	u64 next_event;			/* of any source; maybe earlier */
	u32 used;
	struct lodger lodgers[];
};

#define for_each_lodger(each, card) \
	for (struct lodger *(each) = (card)->lodgers; \
	     (each) < (card)->lodgers + (card)->used; (each)++)

/* With room for @room classes. The case's end frees a card that is still there. */
struct card *card_create(struct kunit *test, struct pfq_config config, u32 queues, u32 room,
			 u32 seed);
void card_destroy(struct card *card);

/* A class that is yet to be placed. */
struct lodger *card_reserve(struct card *card, struct lodger *parent);

/* These return what the core's preparation does, and commit if that is 0. */
int card_try_configure(struct card *card, struct pfq_config config);
int card_try_place(struct card *card, struct lodger *lodger, struct pfq_share share, u32 home);

/* It ends the case if the core refuses. */
struct lodger *card_add(struct card *card, struct lodger *parent, struct pfq_share share,
			u32 home);
void card_remove(struct card *card, struct lodger *leaf);

struct pfq_promise card_promise(const struct lodger *lodger);
void card_offer(struct card *card, struct lodger *leaf, struct source source);
/* Have a leaf keep to its guarantee, and hold each of its packets to its latency. */
void card_offer_guarantee(struct card *card, struct lodger *leaf, struct source source);
void card_start_counting(struct card *card);
void card_run_for(struct card *card, u64 time);

#endif /* PFQ_TESTS_CARD_H */
