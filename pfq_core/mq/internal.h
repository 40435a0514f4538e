/* SPDX-License-Identifier: GPL-2.0 */
/* What the shards and the exchange need from each other. */
#ifndef PFQ_MQ_INTERNAL_H
#define PFQ_MQ_INTERNAL_H

#include "../mq.h"
#include "../tree/internal.h"

/*
 * An amount counts 1/256 of a byte. A level is such an amount of the parent's whole
 * service, of which a child is worth its weight: its share, times 2^48. Levels wrap around.
 */
#define PFQ_AMOUNT_SHIFT	8
#define PFQ_WEIGHT_SHIFT	48
/* As good as endless. It is odd, so that a level that wraps does not come back to itself. */
#define PFQ_MAX_RISE		0x3b9aca07ffffffULL

/* How an inner class of the model is divided. A copy spares the shards a look at the model. */
struct pfq_division {
	struct pfq_demand demand;
	u64 rate;
	u64 ceil;		/* the least of its own and its ancestors', or 0 */
	u64 round_bytes;	/* as in &struct pfq_terms */
	u64 round_time;
};

/* An account or a hub, as one round of the exchange sees it. */
struct pfq_claim {
	struct pfq_claim *next;		/* in its band, if it is hungry */
	u64 weight;
	s64 balance;
	s64 room;			/* the most that it could use */
};

/* The children of one priority. */
struct pfq_band {
	atomic64_t level;
	atomic64_t reach;		/* how far beyond the level they may borrow */
	atomic64_t glean_reach;		/* or take of an idle link */
	u64 rise;			/* in the last round */
	struct pfq_claim *hungry;
};

/* An inner class, or the root. Shards read the atomics; the rest is under the exchange's lock. */
struct pfq_hub {
	struct list_head all;
	struct pfq_hub *parent;
	struct list_head accounts;
	struct pfq_claim claim;
	u64 sent;			/* in this round, so far */
	s64 tokens;			/* of its ceil */
	s64 excess;			/* over its guarantee, and not yet passed on */
	s64 window;
	s64 arrears;			/* that it may save up while it is hungry */
	u64 sated_for;			/* since it last had to wait */
	u64 ceil;
	u32 burst;
	u8 prio;
	u8 bands_used;			/* all that are, and maybe more */
	bool hungry;
	bool was_hungry;
	bool kept_waiting;		/* by the link, and not by its share */
	atomic64_t allowance;
	atomic64_t scraps;		/* the same, of an idle link */
	struct pfq_division division;
	struct pfq_band bands[PFQ_PRIOS];

	const struct pfq_node *model;
	struct list_head children;
	struct list_head sibling;
	struct pfq_hub *next_changed;
	bool changed;
	struct pfq_part *parts[PFQ_MAX_SHARDS];
};

/* The children of a hub that live in one shard. */
struct pfq_part {
	struct pfq_shard *shard;
	struct pfq_pacer pacer;
	u64 time;			/* its scheduler's virtual time, in nanoseconds */
	u64 span;			/* of a largest packet */
	u64 key;			/* in the order that it is in */
	struct rb_root_cached *order;	/* NULL if it is idle or in hand */
	struct rb_node entry;
	struct pfq_node node;

	struct pfq_hub *hub;
	struct pfq_division division;
	u64 rates;			/* that its leaves have asked for */
	u64 weights;
	u64 rate;			/* that they are guaranteed */
	struct pfq_account *accounts[PFQ_PRIOS];
};

/* What an account tells the exchange. The fields may be from two reports, which does no harm. */
struct pfq_report {
	atomic64_t sent;
	atomic64_t weight;		/* 0 unless it is hungry */
	atomic64_t balance;
	atomic64_t level;		/* the band's, which the balance includes */
	atomic64_t round;
};

/* The tenants of a part that have one priority. */
struct pfq_account {
	struct pfq_sched *sched;
	struct pfq_part *part;
	u64 sent;
	u64 weight;			/* of those that are active */
	u32 newcomers;
	u64 least_weight;		/* in this period */
	u64 level;
	u64 reach;
	u64 glean_reach;
	s64 balance;
	s64 quota;			/* what is left of the hub's allowance in this round */
	s64 scraps;			/* likewise */
	bool refused;			/* a loan, in this period */
	struct list_head turn;		/* among the solvent ones or the gleaners, or empty */
	bool solvent;
	struct list_head busy;		/* empty unless it has a report to make */
	u64 band_level;			/* as last seen */
	u64 round;			/* likewise */
	u8 prio;
	struct pfq_sched *spare;
	struct pfq_report report;

	/* Under the exchange's lock. */
	struct list_head in_hub;
	struct pfq_claim claim;
	u64 counted;			/* of report.sent */
};

static inline s64 pfq_amount(u64 bytes)
{
	return bytes << PFQ_AMOUNT_SHIFT;
}

static inline s64 pfq_worth(u64 weight, u64 rise)
{
	return mul_u64_u64_shr(weight, rise, PFQ_WEIGHT_SHIFT);
}

/* The rise at which @weight is worth @amount. */
static inline u64 pfq_rise_for(u64 weight, s64 amount)
{
	if (amount <= 0)
		return 0;
	if (amount >= pfq_worth(weight, PFQ_MAX_RISE))
		return PFQ_MAX_RISE;
	return mul_u64_u64_div_u64(amount, BIT_ULL(PFQ_WEIGHT_SHIFT), weight);
}

static inline u64 pfq_weight_of(u64 cost)
{
	return mul_u64_u64_div_u64(BIT_ULL(PFQ_WEIGHT_SHIFT), PFQ_MIN_COST, cost);
}

static inline u64 pfq_bytes_in(u64 time, u64 rate)
{
	return mul_u64_u64_div_u64(time, rate, NSEC_PER_SEC);
}

static inline struct pfq_part *pfq_part_of(const struct pfq_node *node)
{
	return container_of(node, struct pfq_part, node);
}

/* guarantees.c */
void pfq_guarantee_forget(const struct pfq_part *part, struct pfq_flow *flow);
void pfq_guarantee_wake(struct pfq_part *part, struct pfq_flow *flow);
void pfq_guarantee_sleep(struct pfq_part *part, struct pfq_flow *flow);
void pfq_guarantee_serve(struct pfq_part *part, struct pfq_flow *flow, u32 len);
void pfq_guarantee_skip(struct pfq_part *part, struct pfq_flow *flow);
void pfq_guarantee_set_cost(struct pfq_part *part, struct pfq_flow *flow, u64 cost);
void pfq_guarantee_set_rate(struct pfq_part *part, u64 rate);
struct pfq_flow *pfq_guarantee_pick(struct pfq_shard *shard, u64 now);

/* loans.c */
void pfq_loan_wake(struct pfq_tenant *tenant);
void pfq_loan_sleep(struct pfq_tenant *tenant);
void pfq_loan_serve(struct pfq_tenant *tenant, u32 len, u32 next_len);
void pfq_loan_set_cost(struct pfq_tenant *tenant, u64 cost);
struct pfq_tenant *pfq_loan_pick(struct pfq_shard *shard, u64 now);
void pfq_loans_settle(struct pfq_shard *shard, u64 now);

/* link.c */
u32 pfq_link_chunk(const struct pfq_config *config);
u64 pfq_link_horizon(const struct pfq_config *config, u32 shards);
u64 pfq_least_period(const struct pfq_config *config);
u64 pfq_link_ahead(const struct pfq_config *config, u32 shards);
void pfq_link_configure(struct pfq_shard *shard, u64 now);
void pfq_link_pay(struct pfq_shard *shard, u64 now);
void pfq_link_reserve(struct pfq_shard *shard, u64 now);
void pfq_link_set_waiter(struct pfq_shard *shard, bool waits);
bool pfq_link_glean(struct pfq_shard *shard, u64 now);

/* hubs.c */
struct pfq_hub *pfq_hub_create(void);
void pfq_account_free(struct pfq_account *account);
void pfq_hub_mark_changed(struct pfq_exchange *exchange, struct pfq_hub *hub);
void pfq_hub_follow(struct pfq_exchange *exchange, struct pfq_hub *hub, bool all);
void pfq_hub_follow_path(struct pfq_exchange *exchange, struct pfq_hub *hub);

/* exchange.c */
void pfq_exchange_configure(struct pfq_exchange *exchange);
void pfq_hub_configure(const struct pfq_exchange *exchange, struct pfq_hub *hub);
void pfq_exchange_try(struct pfq_exchange *exchange, u64 now);

#endif /* PFQ_MQ_INTERNAL_H */
