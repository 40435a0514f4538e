/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One class tree, served by several CPUs at once.
 *
 * The tree that the user configures is the model. It admits classes and derives their
 * shares, and sees no packet. Each class is also a tenant of one shard, its home, which
 * has a tree and a lock of its own. A shard sends for two reasons:
 *
 * - Guarantees. It serves each of its leaves at the guaranteed rate, by the clock. That
 *   needs nothing from other shards, and alone makes the delay bound (mq/guarantees.c).
 * - Loans. What the guarantees leave is lent by the exchange, which one shard runs once a
 *   period (mq/exchange.c). The configured engine chooses among the borrowers (mq/loans.c).
 *
 * Both are paid for in chunks at one departure time, which keeps the sum to the link's rate
 * (mq/link.c). No shard ever waits for another.
 *
 *	model          exchange            shard 0              shard 1
 *	inner class    hub          ---->  part                 part
 *	  its prios      bands      ---->    accounts             accounts
 *	    leaves                             tenants              tenants
 *
 * The packet path of pfq.h applies to a shard's tree, but for the pick, the time that is
 * next due and the audit, which are here.
 */
#ifndef PFQ_MQ_H
#define PFQ_MQ_H

#include "pfq.h"

#define PFQ_MAX_SHARDS	64U

struct pfq_account;
struct pfq_hub;
struct pfq_part;

/*
 * A class in its home. Zero it, and set the first three. Amounts are in 1/256 of a byte;
 * mq/loans.c explains them.
 */
struct pfq_tenant {
	struct pfq_node *leaf;		/* zeroed; for the shard's tree, even if it has children */
	const struct pfq_node *model;
	struct pfq_tenant *parent;	/* NULL under the root */
	struct pfq_hub *hub;		/* if it has children */

	struct pfq_account *account;
	struct list_head newcomer;
	u64 weight;
	u64 since;			/* the account's level when it last came or went */
	s64 credit;			/* at that level, less what it has borrowed since */
	struct pfq_flow shadow;		/* in the account's engine */
};

/* Nothing else may share its cache line. */
struct pfq_link {
	char before[SMP_CACHE_BYTES];
	atomic64_t time;		/* when all that has been paid for is out */
	atomic64_t waiters;		/* shards that wait for it with loans to spend */
	char after[SMP_CACHE_BYTES];
};

/* Callers may read shards and period. */
struct pfq_exchange {
	struct pfq_link link;
	atomic64_t due;			/* of the next round */
	atomic64_t round;
	spinlock_t lock;		/* covers the rest; the packet path only tries it */
	u64 last_round;
	u64 round_time;			/* for which one may keep its shard from sending */
	u64 period;
	s64 most;			/* that anyone can be owed */
	u32 shards;
	u32 accounts;
	const struct pfq_tree *model;
	struct pfq_hub *root;
	struct list_head hubs;		/* parents first */
	struct pfq_hub *changed;	/* a chain of those that the shards must follow */
};

/* Under the shard's own lock. Callers may read tree, index, rate and stirred. */
struct pfq_shard {
	struct pfq_tree *tree;
	const u64 *clock;
	struct pfq_account *lender;	/* of the packet being sent; NULL for a guarantee */
	bool stirred;			/* a leaf has woken since the last pick */
	bool waited;			/* a pick has found nothing, in this period */
	bool must_report;
	u64 report_due;

	/* guarantees.c. These times lag the clock by the offset. */
	u64 offset;
	u64 time;			/* of the last pick */
	u64 guarantee_due;
	u64 ahead;
	u32 train_room;			/* for more of the part in hand */
	struct pfq_pacer pacer;
	struct pfq_part *in_hand;	/* the last one touched, which is in neither order */
	struct rb_root_cached waiting;
	struct rb_root_cached ready;

	/* loans.c */
	struct list_head newcomers;	/* tenants that have woken, and are in no pool yet */
	struct list_head solvent;
	struct list_head gleaners;
	struct list_head busy;
	u64 eager_since;
	u64 glean_until;
	u64 glean_due;
	s64 most;

	/* link.c */
	bool is_waiter;
	bool gleaned;			/* the chunk that is prepaid */
	s32 prepaid;
	u32 unpaid;
	u32 chunk;
	u32 turned_away;		/* at the horizon, since its last ticket */
	u64 ticket;
	u64 horizon;
	u64 link_rate;

	struct pfq_exchange *exchange;
	u64 generation;			/* of the tree, when the lengths were derived */
	u64 rate;			/* that its leaves are guaranteed together */
	u64 round_time;
	u64 period;
	u32 shards;
	u32 index;
};

/**
 * struct pfq_placement - a change, from its preparation until it is tidied
 * @tenant: the class that is added, changed, moved or removed; NULL for the settings
 * @home: where it will be; NULL to remove it, which needs no preparation
 *
 * Zero the rest. The steps are:
 *
 * 1. Prepare the model, and then pfq_tenant_prepare() or pfq_exchange_prepare().
 * 2. Commit the model, and call pfq_exchange_begin().
 * 3. Call pfq_shard_commit() for each shard, a tenant's old home before its new one.
 * 4. Call pfq_exchange_end().
 * 5. Call pfq_placement_tidy() and tidy the trees, even if step 1 has failed.
 */
struct pfq_placement {
	struct pfq_tenant *tenant;
	struct pfq_shard *home;
	/* private: */
	struct pfq_account *from, *to;
	/* New until they are committed, and retired afterwards. */
	struct pfq_hub *hub;
	struct pfq_part *part;
	struct pfq_account *account;
	struct pfq_sched *sched;
};

/**
 * pfq_exchange_init() - set up an exchange with no tenants
 * @exchange: zeroed; it must not move afterwards
 * @model: a tree with a link rate, and with no delays, by the first pfq_exchange_begin()
 *
 * Return: 0 or -ENOMEM. It can be destroyed either way.
 */
int pfq_exchange_init(struct pfq_exchange *exchange, const struct pfq_tree *model);

/**
 * pfq_exchange_destroy() - free what the core allocated for an exchange and its tenants
 * @exchange: the exchange; destroy the shards' trees first
 */
void pfq_exchange_destroy(struct pfq_exchange *exchange);

/**
 * pfq_shard_init() - set up a shard with no tenants
 * @shard: the shard, which must not move afterwards
 * @exchange: its exchange
 * @index: from 0, and below %PFQ_MAX_SHARDS if it is to have tenants
 * @tree: its own, empty; pfq_tree_commit() with pfq_shard_config() needs no preparation
 * @clock: where the caller keeps the time that it last gave to the core for this shard
 *
 * Return: 0 or -ENOMEM.
 */
int pfq_shard_init(struct pfq_shard *shard, struct pfq_exchange *exchange, u32 index,
		   struct pfq_tree *tree, const u64 *clock);

/**
 * pfq_shard_config() - the settings of a shard's tree
 * @model: those of the model
 *
 * Return: the settings.
 */
static inline struct pfq_config pfq_shard_config(const struct pfq_config *model)
{
	struct pfq_config config = *model;

	config.engine = (struct pfq_params){ PFQ_PACED, model->engine.max_len };
	return config;
}

/**
 * pfq_exchange_prepare() - allocate for new settings of the model
 * @exchange: the exchange
 * @config: the settings
 *
 * Return: 0 or -ENOMEM.
 */
int pfq_exchange_prepare(struct pfq_exchange *exchange, const struct pfq_config *config);

/**
 * pfq_tenant_prepare() - allocate for a class that is added, changed or moved
 * @placement: with its tenant and home
 * @prio: that which the class will have
 *
 * Return: 0 or -ENOMEM.
 */
int pfq_tenant_prepare(struct pfq_placement *placement, u8 prio);

/**
 * pfq_exchange_begin() - take the exchange's lock, and follow the model
 * @exchange: the exchange
 * @placement: the change
 * @shards: how many may have tenants from now on
 */
void pfq_exchange_begin(struct pfq_exchange *exchange, struct pfq_placement *placement,
			u32 shards);

/**
 * pfq_shard_commit() - bring a shard up to date
 * @shard: the shard, with its lock held
 * @placement: the change; a tenant that leaves is put to sleep
 */
void pfq_shard_commit(struct pfq_shard *shard, struct pfq_placement *placement);

/**
 * pfq_tenant_restate() - follow a change of &pfq_share.dormant in the model
 * @tenant: a child of the root, whose home is still locked after pfq_shard_commit()
 */
void pfq_tenant_restate(struct pfq_tenant *tenant);

/**
 * pfq_exchange_end() - retire what has become empty, and release the exchange's lock
 * @exchange: the exchange
 * @placement: the change
 */
void pfq_exchange_end(struct pfq_exchange *exchange, struct pfq_placement *placement);

/**
 * pfq_placement_tidy() - free what a change left over
 * @exchange: the exchange
 * @placement: the change
 */
void pfq_placement_tidy(struct pfq_exchange *exchange, struct pfq_placement *placement);

/**
 * pfq_exchange_burst() - by how much all shards together can run ahead of the link
 * @config: the settings of the model or of a shard
 * @shards: how many may have tenants
 *
 * Return: bytes, for any stretch of time, as long as no timer is late.
 */
u64 pfq_exchange_burst(const struct pfq_config *config, u32 shards);

struct pfq_node *pfq_shard_pick_anew(struct pfq_shard *shard, u64 now);

/**
 * pfq_shard_pick() - choose the leaf that sends next, if any may
 * @shard: the shard
 * @now: the time
 *
 * It takes the place of pfq_tree_pick() and of a shaper.
 *
 * Return: the leaf, or NULL; then come back at pfq_shard_next_due(), or when a leaf wakes.
 */
static inline struct pfq_node *pfq_shard_pick(struct pfq_shard *shard, u64 now)
{
	return shard->tree->batch.leaf ?: pfq_shard_pick_anew(shard, now);
}

/**
 * pfq_shard_next_due() - when a shard has more to do
 * @shard: one whose last pick has found nothing
 *
 * Return: the time, or %PFQ_NEVER.
 */
u64 pfq_shard_next_due(const struct pfq_shard *shard);

/**
 * pfq_shard_idle_due() - pfq_shard_next_due(), with no need for a pick first
 * @shard: one whose leaves are all asleep
 *
 * Return: the time, or %PFQ_NEVER.
 */
static inline u64 pfq_shard_idle_due(const struct pfq_shard *shard)
{
	return shard->is_waiter ? 0 : shard->must_report ? shard->report_due : PFQ_NEVER;
}

/**
 * pfq_shard_rest() - say that a shard will not be picked from until a leaf wakes
 * @shard: one whose leaves are all asleep, and whose timer is cancelled
 */
void pfq_shard_rest(struct pfq_shard *shard);

/**
 * pfq_shard_audit() - pfq_leaf_audit(), for a packet behind those of all shards
 * @shard: the shard
 * @leaf: the leaf just served
 * @len: the packet's length
 * @arrival: as for pfq_leaf_audit()
 * @now: when it was served
 */
void pfq_shard_audit(struct pfq_shard *shard, struct pfq_node *leaf, u32 len, u64 arrival,
		     u64 now);

#endif /* PFQ_MQ_H */
