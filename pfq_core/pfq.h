/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The public interface of the scheduling core: a tree of classes.
 *
 * The caller owns the packets, the lock and the clock. The core sees lengths,
 * and is told the time, in nanoseconds, where a cap or the audit needs it
 * (see pfq_tree_is_timed()). Rates are in bytes a second.
 *
 * A change has three steps, so that only the second needs the caller's lock:
 * prepare (checks and allocates; may fail), commit (cannot fail) and
 * pfq_tree_tidy() (frees; called whether or not the change was committed).
 */
#ifndef PFQ_H
#define PFQ_H

#include "lib/pacer.h"
#include "sched.h"

#define PFQ_MAX_DEPTH		16
#define PFQ_MAX_RATE		125000000000ULL
#define PFQ_MAX_WEIGHT		1048576U
#define PFQ_MAX_BURST		1073741824U
#define PFQ_MAX_DELAY		(60ULL * NSEC_PER_SEC)
#define PFQ_MAX_DELAYED		4096U	/* leaves with a delay: each change visits them all */
#define PFQ_MAX_SLACK		(10ULL * NSEC_PER_MSEC)
#define PFQ_SLACK_AUTO		U64_MAX
#define PFQ_NO_BOUND		U64_MAX
#define PFQ_NEVER		U64_MAX
#define PFQ_REORDERED		1ULL	/* an arrival; see pfq_leaf_audit() */

/**
 * struct pfq_config - settings of a whole tree
 * @engine: the algorithm and its parameters, used at every inner node
 * @link_rate: the rate of the root, or 0 if it is not known
 * @overbook: accept rates that exceed their parent's, and scale them down
 * @regulate: cap each leaf at its guaranteed rate
 * @audit: the caller will call pfq_leaf_audit() for each packet
 * @split_len: the longest piece into which the caller can cut a packet, or 0
 * @split_ceil: it cuts all packets at or below a node whose ceil is this or less
 * @in_transit: the most bytes that are served but have yet to start on the link
 * @slack: how long a batch may be, which is added to the bounds; or %PFQ_SLACK_AUTO, for
 *	batches that add nothing to them. See pfq_tree_pick_more()
 */
struct pfq_config {
	struct pfq_params engine;
	u64 link_rate;
	bool overbook;
	bool regulate;
	bool audit;
	u32 split_len;
	u64 split_ceil;
	u32 in_transit;
	u64 slack;
};

static inline bool pfq_same_lengths(const struct pfq_config *a, const struct pfq_config *b)
{
	return a->engine.max_len == b->engine.max_len && a->split_len == b->split_len &&
	       a->in_transit == b->in_transit;
}

/**
 * struct pfq_share - what a node asks of its parent
 * @rate: a reservation, or 0
 * @ceil: a cap, or 0 for none
 * @weight: its part of what is not reserved, or 0; it needs one of the two, or both
 * @dormant: for a leaf that gets no new packets: its weight takes nothing from
 *	its siblings' guarantees, and what it holds drains at 1/1024 of the parent
 * @prio: its place among its siblings for spare capacity, from 0, the first
 * @burst: what it may send at once after a quiet time, past its ceil too; or 0
 * @delay: for a leaf with a rate, the bound that it asks for; or 0
 */
struct pfq_share {
	u64 rate;
	u64 ceil;
	u32 weight;
	bool dormant;
	u8 prio;
	u32 burst;
	u64 delay;
};

/**
 * struct pfq_promise - what a node can count on
 * @rate: the guaranteed rate; 0 if the link's rate is not known
 * @lateness: how long after its guaranteed-rate deadline a packet may finish
 * @latency: @lateness plus the time of a largest packet at @rate; for a leaf with a
 *	delay, the bound that holds while it keeps to @rate and @burst
 * @lead: how long a node that has had more than @rate may wait to repay that
 * @burst: for a leaf with a delay, the depth of its bucket; else 0
 * @max_len: the largest packet that the promise allows for
 * @turn: with batches, the deadline of a shorter packet is that of one this long
 *
 * @lateness and @latency are %PFQ_NO_BOUND where no bound is known to hold.
 */
struct pfq_promise {
	u64 rate;
	u64 lateness;
	u64 latency;
	u64 lead;
	u32 burst;
	u32 max_len;
	u32 turn;
};

/**
 * struct pfq_refusal - why a change was refused
 * @text: one sentence for the user, without a full stop
 */
struct pfq_refusal {
	char text[80];
};

/**
 * struct pfq_audit - a leaf's packets checked against its promise
 * @deadline: the guaranteed-rate clock
 * @lateness: the promise in force
 * @checked: packets checked
 * @late: packets that missed the bound
 * @margin: the least time to spare; negative if a packet was late
 * @lead: as in &struct pfq_promise
 * @max_len: the largest packet that the promise allows for
 * @turn: as in &struct pfq_promise
 */
struct pfq_audit {
	struct pfq_pacer deadline;
	u64 lateness;
	u64 checked;
	u64 late;
	s64 margin;
	u64 lead;
	u32 max_len;
	u32 turn;
};

/* What the children of a node have asked for. */
struct pfq_booking {
	u64 rates;
	u64 weights;
	struct rb_root_cached by_rate;
	struct rb_root_cached by_weight;
	u32 children;
	u32 descendants;
	u32 dormant_weights;
};

/* What only a leaf with a delay needs. tree/delay.c explains it. */
struct pfq_urgency {
	struct pfq_node *leaf;
	struct pfq_pacer bucket;	/* when it will be full again */
	u64 depth;			/* the burst, as a time */
	u64 since;			/* no deadline counts from before this */
	u64 deadline;			/* of the head; 0 if that is left to the tree */
	u64 debt;			/* bytes sent that the tree has yet to charge */
	u32 head;			/* its length; 0 if the leaf is asleep */
	u32 burst;
	u32 instalment;			/* the most of the debt that one turn pays */
	struct rb_node deadline_entry;
	struct rb_node delay_entry;

	/* For the audit. */
	struct pfq_pacer arrivals;	/* the same bucket, by the times at which packets came */
	u64 promised_from;		/* packets that came earlier are owed no delay */
	u64 bound;
};

/* What the leaves with a delay mean for the bounds. Times are in nanoseconds. */
struct pfq_delay_load {
	u64 excess;			/* by which they may miss their delays; usually 0 */
	u64 lag;			/* that they add to every lateness */
	u64 rates;			/* the sum of theirs */
};

/* tree/batch.c explains it. */
struct pfq_batch {
	struct pfq_node *leaf;		/* whose turn is open */
	struct pfq_node *parent;	/* whose train is */
	u64 began;
	u32 turn_bytes;
	u32 train_bytes;
	u32 room;			/* not counting the open turn */
	u32 size;			/* 0 if there are no batches */
	u32 frame;			/* the turn of any leaf whose backlog fills it */
	bool has_trains;
	bool open;
	bool follows;			/* the last pick was not the first of its batch */
};

/*
 * A class. Embed it, zeroed, in your own structure. Callers may read parent,
 * share, holds and audit; the rest is the core's.
 */
struct pfq_node {
	struct pfq_node *parent;
	struct pfq_flow flow;		/* its place in the parent's scheduler */
	/* One cache line, for all that a cap does. */
	struct pfq_pacer cap;
	u64 cap_credit;
	u64 cap_burst;			/* how far ahead of the cap it may run */
	struct rb_node held_entry;

	struct pfq_sched *sched;	/* of its children; NULL in a leaf */
	u64 holds;			/* times that the cap held it back */
	struct pfq_urgency *urgency;	/* if it has a delay */
	u64 generation;			/* of the tree, when shares were derived */
	struct list_head all;		/* a ring through the root, parents first */
	struct pfq_share share;
	struct rb_node booking_entry;
	struct pfq_booking booking;
	struct pfq_audit audit;
};

/* Callers may read config; the rest is the core's. */
struct pfq_tree {
	u32 stale;			/* nodes that the sweep has yet to visit */
	u32 delayed;			/* leaves with a delay */
	u32 capped;			/* nodes with a ceil */
	bool timed;
	bool plain;			/* neither timed nor batched */
	u64 slack;			/* in force */
	struct pfq_batch batch;
	struct pfq_config config;
	struct rb_root_cached held;	/* nodes over their cap, by due time */
	struct rb_root_cached deadlines;
	struct pfq_node root;
	struct rb_root_cached delays;
	struct pfq_delay_load load;
	struct pfq_urgency *spare_urgency;
	struct pfq_node *sweep;		/* the node that it visited last */
	struct pfq_sched *spares;	/* prepared or retired schedulers */
	u64 link_ns_per_byte;
	u64 link_free;			/* when the audit takes the last packet to be out */
	u64 generation;
};

/**
 * pfq_tree_init() - set up an empty tree
 * @tree: the tree, which must not move afterwards
 *
 * It can take nodes once a first configuration is committed.
 */
void pfq_tree_init(struct pfq_tree *tree);

/**
 * pfq_tree_destroy() - free what the core allocated for a tree and its nodes
 * @tree: the tree; call this before freeing the nodes that are still in it
 */
void pfq_tree_destroy(struct pfq_tree *tree);

/**
 * pfq_tree_prepare() - check a configuration and allocate for it
 * @tree: the tree
 * @config: the new settings
 * @refusal: filled in on failure
 *
 * Return: 0, -EINVAL, -ENOSPC (overbooked, or a delay would not hold) or -ENOMEM.
 */
int pfq_tree_prepare(struct pfq_tree *tree, const struct pfq_config *config,
		     struct pfq_refusal *refusal);

/**
 * pfq_tree_commit() - switch to a prepared configuration
 * @tree: the tree, which may be busy
 * @config: as given to pfq_tree_prepare()
 * @now: the time
 *
 * A change of @config's max_len, split_len and in_transit alone needs no
 * preparation, and may come between another change's preparation and its commit.
 */
void pfq_tree_commit(struct pfq_tree *tree, const struct pfq_config *config, u64 now);

/**
 * pfq_tree_tidy() - free what a change or a removal left over
 * @tree: the tree
 */
void pfq_tree_tidy(struct pfq_tree *tree);

/**
 * pfq_node_prepare() - check a new or changed node and allocate for it
 * @tree: the tree
 * @node: a zeroed node, or one of the tree's
 * @parent: &pfq_tree.root or one of its nodes; a node never changes parent
 * @share: what the node asks for
 * @refusal: filled in on failure
 *
 * Return: 0, -EINVAL, -ENOSPC (overbooked, full, or a delay would not hold) or -ENOMEM.
 */
int pfq_node_prepare(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, struct pfq_refusal *refusal);

/**
 * pfq_node_commit() - add or change a prepared node
 * @tree: the tree
 * @node: as given to pfq_node_prepare()
 * @parent: the same; if it was a leaf, it is put to sleep
 * @share: the same
 * @now: the time
 *
 * A change of &pfq_share.dormant alone needs no preparation. Ties in a scheduler
 * go to the node that was added first, as long as none has been removed.
 */
void pfq_node_commit(struct pfq_tree *tree, struct pfq_node *node, struct pfq_node *parent,
		     const struct pfq_share *share, u64 now);

/**
 * pfq_node_remove() - take a leaf out of the tree
 * @tree: the tree; call pfq_tree_tidy() afterwards
 * @leaf: the leaf, asleep or not
 */
void pfq_node_remove(struct pfq_tree *tree, struct pfq_node *leaf);

/**
 * pfq_node_promise() - derive a node's guarantee, changing nothing
 * @tree: the tree
 * @node: one of its nodes
 *
 * Return: the promise.
 */
struct pfq_promise pfq_node_promise(const struct pfq_tree *tree, const struct pfq_node *node);

/**
 * pfq_node_promise_under() - the same, for lengths that are yet to be committed
 * @config: the tree's settings, with any max_len, split_len and in_transit
 * @node: one of its nodes
 *
 * Return: the promise.
 */
struct pfq_promise pfq_node_promise_under(const struct pfq_config *config,
					  const struct pfq_node *node);

/**
 * pfq_node_max_len() - the largest packet that the bounds assume in a node
 * @config: the tree's settings
 * @node: one of its nodes
 *
 * Return: &pfq_config.split_len where packets are cut, else the engine's max_len.
 */
u32 pfq_node_max_len(const struct pfq_config *config, const struct pfq_node *node);

/**
 * pfq_config_slack() - the slack that is in force
 * @config: the tree's settings
 *
 * Return: &pfq_config.slack, or what %PFQ_SLACK_AUTO comes to.
 */
u64 pfq_config_slack(const struct pfq_config *config);

/**
 * pfq_node_cost() - the inverse of a node's share of the whole link
 * @node: a node other than the root
 *
 * Return: a whole number from 1 to 2^30.
 */
u32 pfq_node_cost(const struct pfq_node *node);

/**
 * pfq_tree_reset() - put every leaf to sleep and forget all history
 * @tree: the tree
 */
void pfq_tree_reset(struct pfq_tree *tree);

/**
 * pfq_leaf_sleep() - withdraw a leaf that has nothing to send after all
 * @tree: the tree
 * @leaf: the leaf; nothing happens if it is asleep
 */
void pfq_leaf_sleep(struct pfq_tree *tree, struct pfq_node *leaf);

/**
 * pfq_tree_release() - let in the nodes whose caps have come due
 * @tree: the tree
 * @now: the time
 *
 * Call it before each pfq_tree_pick() in a timed tree. It does a bounded amount of work.
 * Once a cap is due, so are those of leaves that would be within the slack.
 *
 * Return: false if more may be due; call it again before picking.
 */
bool pfq_tree_release(struct pfq_tree *tree, u64 now);

/**
 * pfq_tree_next_due() - when a cap next lets a node in
 * @tree: the tree
 *
 * Return: the time, or %PFQ_NEVER.
 */
u64 pfq_tree_next_due(const struct pfq_tree *tree);

/**
 * pfq_leaf_audit() - check a packet against its leaf's promise
 * @tree: a tree with &pfq_config.audit set
 * @leaf: the leaf just served
 * @len: the packet's length
 * @arrival: when it came; 0 means when the leaf last woke, and that the length
 *	announced for it was a guess; %PFQ_REORDERED means that too, and that it is
 *	owed no delay
 * @now: when it was served
 */
void pfq_leaf_audit(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 arrival, u64 now);

/**
 * pfq_leaf_wake_late() - wake a leaf whose packet may have been waiting unseen
 * @tree: the tree
 * @leaf: the leaf, which is asleep
 * @len: the packet's length
 * @unseen: the bytes that the tree has sent since the leaf was known to have none
 * @now: the time
 *
 * The audit counts the time of those bytes as part of the packet's wait.
 */
void pfq_leaf_wake_late(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 unseen, u64 now);

/* The rest of the packet path is inline: wake, backlog, pick and serve. */
#include "tree/tree.h"

#endif /* PFQ_H */
