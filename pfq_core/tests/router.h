/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A model of a link under a class tree, in nanoseconds.
 *
 * It keeps its own queues, deadlines and caps. Every pick is checked against
 * the queues; while &router.strict is set, so are the promises and the caps.
 */
#ifndef PFQ_TESTS_ROUTER_H
#define PFQ_TESTS_ROUTER_H

#include "queue.h"

#define MSEC		((u64)NSEC_PER_MSEC)

/* A time that moves at a rate, exactly: @rest counts nanoseconds over that rate. */
struct exact_time {
	u64 ns;
	u64 rest;
};

/**
 * struct branch - a class, leaf or not, with its queue and its record
 * @node: its place in the tree
 * @parent: NULL under the root
 * @children: how many it has
 * @present: it is in the tree
 * @queue: its own packets
 * @waiting: packets in it and below it
 * @sent: bytes from it and from below it
 * @promise: as it was at &router.since
 * @deadline: of its last packet sent
 * @earliest: before this time, no credit lets its cap pass a packet
 * @latest: from this time on, its cap must
 * @bucket: when a bucket that its arrivals drew on would be full again
 * @greedy: a packet has not fitted that bucket
 * @longest: the longest delay of a packet
 * @checked: packets that had a promise
 * @late: those that missed it
 * @margin: the least time to spare
 */
struct branch {
	struct pfq_node node;
	struct branch *parent;
	u32 children;
	bool present;
	struct queue queue;
	u32 waiting;
	u64 sent;
	struct pfq_promise promise;
	struct exact_time deadline;
	struct exact_time earliest;
	struct exact_time latest;
	struct exact_time bucket;
	bool greedy;
	u64 longest;
	u64 checked;
	u64 late;
	s64 margin;
};

/**
 * struct router - a tree and its link
 * @test: the case
 * @tree: the core's tree
 * @refusal: from the last change
 * @dice: for floods, and for the case's own use
 * @seed: of @dice
 * @speed: the link's true rate; by default what the tree is told
 * @timer_delay: how late the link wakes for a cap
 * @shaped: a batch leaves the tree all at once, and not as the link takes its packets
 * @strict: check promises and caps; any change clears it
 * @since: when the records last started afresh
 * @now: the time
 * @free_at: when the last packet started is out
 * @waiting: packets in all queues
 * @departures: packets sent
 * @used: entries of @branches that have ever been present
 * @branches: the classes
 */
struct router {
	struct kunit *test;
	struct pfq_tree tree;
	struct pfq_refusal refusal;
	struct dice dice;
	u32 seed;
	u64 speed;
	u64 timer_delay;
	bool shaped;
	bool strict;
	u64 since;
	u64 now;
	u64 free_at;
	u32 waiting;
	u32 departures;
	u32 used;
	struct branch branches[];
};

#define for_each_branch(each, router) \
	for (struct branch *(each) = (router)->branches; \
	     ((each) = next_present(router, each)); (each)++)

static inline struct branch *next_present(struct router *router, struct branch *branch)
{
	for (; branch < router->branches + router->used; branch++)
		if (branch->present)
			return branch;
	return NULL;
}

#define SHARE(...)	((struct pfq_share){ __VA_ARGS__ })

static inline struct pfq_config default_config(enum pfq_algorithm algorithm, u64 link_rate)
{
	return (struct pfq_config){ default_params(algorithm, MTU), link_rate };
}

/* With room for @room classes. The case's end frees a router that is still there. */
struct router *router_create(struct kunit *test, struct pfq_config config, u32 room, u32 seed);
void router_destroy(struct router *router);

static inline struct router *plain_router(struct kunit *test, enum pfq_algorithm algorithm,
					  u64 link_rate, u32 room)
{
	return router_create(test, default_config(algorithm, link_rate), room, 1);
}

/* For the case's engine. */
static inline struct router *ten_mbit_router(struct kunit *test, u32 room)
{
	return plain_router(test, test_algorithm(test), 10 * MBIT, room);
}

/* These return what the core's preparation does, and commit if that is 0. */
int router_try_configure(struct router *router, struct pfq_config config);
int router_try_add(struct router *router, struct branch *parent, struct pfq_share share,
		   struct branch **added);
int router_try_change(struct router *router, struct branch *branch, struct pfq_share share);

/* These end the case if the core refuses. */
void router_configure(struct router *router, struct pfq_config config);
struct branch *router_add(struct router *router, struct branch *parent, struct pfq_share share);
void router_change(struct router *router, struct branch *branch, struct pfq_share share);

void router_remove(struct router *router, struct branch *leaf);
void router_reset(struct router *router);

/* What a weight adds to its guarantee is not promised the delay. */
static inline u64 bucket_rate(const struct branch *leaf)
{
	return min(leaf->node.share.rate, leaf->promise.rate);
}

/* The least delay that the last refusal names, in nanoseconds; 0 if it names none. */
u64 router_least_delay(const struct router *router);

static inline struct pfq_promise promise_of(const struct router *router,
					    const struct branch *branch)
{
	return pfq_node_promise(&router->tree, &branch->node);
}

/* Take the promises as they stand, start all records afresh, and become strict. */
void router_trust(struct router *router);
/* Only start the records afresh, for a tree in mid-change, which owes no promise yet. */
void router_start_counting(struct router *router);

void router_offer(struct router *router, struct branch *leaf, u32 packets, u32 len);
void router_flood(struct router *router, struct branch *leaf, u32 least, u32 most);
void router_drop_tail(struct router *router, struct branch *leaf);
void router_flush(struct router *router, struct branch *leaf);

/* The leaf that the tree names now, or NULL; send from it or flush it next. */
struct branch *router_pick(struct router *router);
void router_transmit(struct router *router, struct branch *leaf);

/* Wait for the link and the caps, and start one packet. */
struct branch *router_step(struct router *router);
void router_send(struct router *router, u32 packets);
void router_run_until(struct router *router, u64 time);
void router_drain(struct router *router);

/* What @branch has sent since &router.since must come to @rate, within half a percent. */
void router_expect_rate(struct router *router, const struct branch *branch, u64 rate);

#endif /* PFQ_TESTS_ROUTER_H */
