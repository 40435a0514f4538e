/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One level of scheduling: flows that share a link of any speed.
 *
 * Virtual time counts bytes of the link. A flow's cost is the inverse of its
 * share: the virtual time that one of its bytes takes.
 *
 *	quantity	format			range
 *	length		bytes			1 to 2^20
 *	cost		32.32			1 to 2^30
 *	timestamp	56.8, wraps around	one packet moves it by 2^58 at most
 *
 * No two live timestamps are more than 2^61 apart, so their signed difference
 * orders them. Each flow carries the 24 bits of each step that its timestamps
 * cannot hold, so rounding does not add up.
 */
#ifndef PFQ_SCHED_H
#define PFQ_SCHED_H

#include "lib/mintree.h"

#define PFQ_MAX_LEN		1048576U
#define PFQ_MAX_FLOWS		65536U
#define PFQ_TIME_SHIFT		8
#define PFQ_COST_SHIFT		32
#define PFQ_MIN_COST		BIT_ULL(PFQ_COST_SHIFT)
#define PFQ_MAX_COST		BIT_ULL(PFQ_COST_SHIFT + 30)
#define PFQ_MAX_FRAME		BIT_ULL(50)
#define PFQ_MIN_BASE		2
#define PFQ_MAX_BASE		16
#define PFQ_PRIOS		8
#define PFQ_HINT_BYTES		256

/* Too large to be used up: 2^62 bytes take a year at 1 Tbit. */
#define PFQ_BACKLOG_UNKNOWN	BIT_ULL(63)

/* One row for each algorithm: its constant and the prefix of its functions. */
#define PFQ_ENGINES(row)			\
	row(PFQ_WF2Q, pfq_wf2q)			\
	row(PFQ_WF2Q_GROUPED, pfq_grouped)	\
	row(PFQ_WF2Q_CELL, pfq_cell)		\
	row(PFQ_FFQ, pfq_ffq)			\
	row(PFQ_BCFQ, pfq_bcfq)			\
	row(PFQ_FRR, pfq_frr)			\
	row(PFQ_TIMESHIFT, pfq_timeshift)

/* Where siblings have priorities, the scheduler is one of bands, with the engine in each. */
#define PFQ_PICKERS(row)	PFQ_ENGINES(row) row(PFQ_BANDS, pfq_bands)
/* The schedulers in a shard's tree only pass events on to it; see mq.h. */
#define PFQ_SCHEDULERS(row)	PFQ_PICKERS(row) row(PFQ_PACED, pfq_paced)

#define PFQ_ENGINE_CONSTANT(constant, prefix) constant,

enum pfq_algorithm {
	PFQ_ENGINES(PFQ_ENGINE_CONSTANT)
	PFQ_ALGORITHMS,
	PFQ_BANDS = PFQ_ALGORITHMS,
	PFQ_PACED
};

/**
 * struct pfq_params - an algorithm and its settings
 * @algorithm: the engine
 * @max_len: the largest packet that the bounds assume
 * @frame: FFQ's frame in bytes, or 0 to derive it from the shares
 * @base: the ratio between FRR's groups, from 2 to 16
 * @cell: the link's slot in bytes, or 0; the caller rounds @max_len and each
 *	length up to whole cells
 */
struct pfq_params {
	enum pfq_algorithm algorithm;
	u32 max_len;
	u64 frame;
	u32 base;
	u32 cell;
};

enum pfq_flow_state {
	PFQ_FLOW_IDLE,
	PFQ_FLOW_ACTIVE,
	PFQ_FLOW_HELD,		/* backlogged, but kept out of the scheduler by a cap */
};

struct pfq_tenant;

struct pfq_ring_link {
	struct pfq_flow *next, *prev;
};

/* One cache line. */
struct pfq_flow {
	u64 cost;
	u64 backlog;
	u32 len;			/* of the head, as announced */
	u16 slot;
	u8 state:2;
	u8 inner:1;			/* stands for a whole scheduler */
	u8 capped:1;			/* the tree's; here to spare a cache line */
	u8 urgent:1;			/* the tree's too: it has a delay */
	u8 keeps_start:1;		/* while its head is stamped anew */
	u8 refills:1;			/* frr's: it gains packets as fast as it sends them */
	u8 early:1;			/* the tree's: a batch may take it ahead of its cap */
	u8 place;			/* which of the engine's queues it is in */
	union {
		struct {
			u64 start;	/* of the head; when idle, the last packet's finish */
			u64 finish;	/* of the head */
			u32 fraction;
			union {
				u32 era;	/* when idle: the scheduler's, as it left */
				u32 stamp;	/* in a FIFO of wf2q+cell */
				u32 bin;	/* in a calendar of wf2q+grouped */
			};
		};
		struct {
			s64 deficit;
			u64 quanta;	/* its quantum over L_M */
			s32 claim;
			u32 frame;
		} frr;
	};
	union {
		struct pfq_ring_link ring;
		struct {
			union {
				u64 weight;	/* bcfq's */
				struct pfq_tenant *tenant;	/* in a shard's tree */
			};
			u32 turn;	/* the tree's, under an engine with trains */
		};
	};
};

struct pfq_slot {
	struct pfq_flow *flow;
	const void *hint;	/* only ever prefetched */
};

struct pfq_sched {
	u64 virtual_time;
	u64 last_finish;	/* the latest finish of an idle flow */
	u32 in_service;		/* bytes sent that virtual time has yet to count */
	u32 active;		/* flows */
	u32 era;		/* the bits of virtual time above the 61st */
	u32 capacity;
	u32 train_bytes;	/* the same, while several packets count as one */
	bool in_train;
	bool prefetches;	/* its flows are likely to be out of the cache */
	struct pfq_flow *lone;	/* wf2q+'s only active flow, if that is not in the order */
	struct pfq_params params;
	struct pfq_mintree order;
	struct pfq_slot *by_slot;

	u32 flows;
	u16 *free_slots;
	struct pfq_sched *next_spare;
	void *owner;
	u64 state[];		/* the engine's own; holds no pointer into itself */
};

/**
 * struct pfq_bound - an engine's guarantee to one flow, in bytes of the link
 * @late: how long after its guaranteed-rate deadline a packet may finish
 * @lead: how far the flow may have run ahead of its share, which it repays by
 *	waiting; it adds to the delay of the classes below it in a tree
 */
struct pfq_bound {
	u64 late;
	u64 lead;
};

/**
 * struct pfq_peers - what a bound may depend on, besides the flow's own cost
 * @max_cost: the cost of the smallest share in the scheduler
 * @flows: how many flows it has
 * @own_len: the flow's own largest packet, or 0 if that is &pfq_params.max_len
 */
struct pfq_peers {
	u64 max_cost;
	u32 flows;
	u32 own_len;
};

/**
 * struct pfq_engine - an algorithm, apart from its packet path
 * @name: as in tc
 * @state_size: bytes of &pfq_sched.state, which start zeroed
 * @sorts: it uses &pfq_sched.order
 * @has_trains: a pick need not be served, and its bound holds for packets in a train
 * @can_regulate: it has a rate-controlled form
 * @set_cost: give a flow, idle or active, a new cost
 * @set_max_len: follow a change of &pfq_params.max_len, or NULL
 * @bound: its guarantee, or NULL if it has none
 */
struct pfq_engine {
	const char *name;
	size_t state_size;
	bool sorts;
	bool has_trains;
	bool can_regulate;
	void (*set_cost)(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost);
	void (*set_max_len)(struct pfq_sched *sched);
	struct pfq_bound (*bound)(const struct pfq_params *params, u64 cost,
				  const struct pfq_peers *peers);
};

/*
 * Each engine's packet path, called directly because an indirect call costs
 * more than some engines do. &pfq_sched.active, &pfq_flow.state and
 * &pfq_flow.len are up to date on entry.
 */
#define PFQ_ENGINE_DECLARE(constant, prefix)						\
	extern const struct pfq_engine prefix##_engine;					\
	void prefix##_activate(struct pfq_sched *sched, struct pfq_flow *flow);		\
	void prefix##_remove(struct pfq_sched *sched, struct pfq_flow *flow);		\
	struct pfq_flow *prefix##_pick(struct pfq_sched *sched);			\
	void prefix##_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len);

PFQ_SCHEDULERS(PFQ_ENGINE_DECLARE)

/* Events that concern few engines, on the packet path, and so are not in the table. */
void pfq_bcfq_set_held(struct pfq_sched *sched, const struct pfq_flow *flow, bool held);
void pfq_bands_set_held(struct pfq_sched *sched, const struct pfq_flow *flow, bool held);
void pfq_paced_set_held(const struct pfq_flow *flow, bool held);
void pfq_frr_backlog_changed(struct pfq_sched *sched, struct pfq_flow *flow);

extern const struct pfq_engine *const pfq_engines[PFQ_PACED + 1];

/**
 * pfq_cost() - the cost of a share, rounded up
 * @part: the flow's rate or weight, not 0
 * @whole: that of the link, in the same unit
 *
 * Return: @whole / @part, kept between %PFQ_MIN_COST and %PFQ_MAX_COST.
 */
u64 pfq_cost(u64 part, u64 whole);

/**
 * pfq_sched_create() - allocate a scheduler
 * @params: valid settings
 * @flows: how many flows it must have room for, up to %PFQ_MAX_FLOWS
 *
 * Return: the scheduler, to be freed with pfq_free(), or NULL.
 */
struct pfq_sched *pfq_sched_create(const struct pfq_params *params, u32 flows);

/**
 * pfq_bands_create() - allocate a scheduler for flows with priorities
 * @engine: valid settings, for each band
 * @total: how many flows it must have room for
 * @flows: how many of them have each of the %PFQ_PRIOS priorities
 *
 * It cannot be moved. Each flow needs pfq_bands_set_prio() after pfq_sched_add().
 *
 * Return: the scheduler, to be freed with pfq_bands_free(), or NULL.
 */
struct pfq_sched *pfq_bands_create(const struct pfq_params *engine, u32 total, const u32 *flows);
void pfq_bands_free(struct pfq_sched *sched);
void pfq_bands_count(const struct pfq_sched *sched, u32 *flows);
bool pfq_bands_have_room(const struct pfq_sched *sched, const u32 *flows);

/**
 * pfq_bands_set_prio() - move a flow, in any state, to a band that has room
 * @sched: a scheduler of bands
 * @flow: the flow
 * @prio: from 0, the best; -1 before pfq_sched_del()
 */
void pfq_bands_set_prio(struct pfq_sched *sched, struct pfq_flow *flow, int prio);

static inline bool pfq_sched_has_bands(const struct pfq_sched *sched)
{
	return sched->params.algorithm == PFQ_BANDS;
}

/* For an engine with trains: whether a flow could be picked without moving virtual time. */
static inline bool pfq_sched_has_ranked(const struct pfq_sched *sched)
{
	return pfq_mintree_min(&sched->order)->finish != PFQ_NOBODY;
}

/**
 * pfq_sched_move() - carry on in a larger scheduler
 * @to: a new one with the same settings
 * @from: the old one, only fit to be freed afterwards
 */
void pfq_sched_move(struct pfq_sched *to, const struct pfq_sched *from);

/**
 * pfq_sched_add() - give a flow a place in a scheduler that has room
 * @sched: the scheduler
 * @flow: the flow; it starts idle, and keeps only its backlog and the tree's bits
 * @cost: from pfq_cost(); the bounds need shares that add up to 1 or less
 */
void pfq_sched_add(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost);

/**
 * pfq_sched_del() - give up an idle flow's place
 * @sched: the scheduler
 * @flow: the flow
 */
void pfq_sched_del(struct pfq_sched *sched, struct pfq_flow *flow);

/**
 * pfq_sched_set_cost() - change the share of a flow, idle or active
 * @sched: the scheduler
 * @flow: the flow
 * @cost: from pfq_cost()
 */
void pfq_sched_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost);

/**
 * pfq_sched_deactivate() - withdraw an active flow without charging it
 * @sched: the scheduler
 * @flow: the flow
 */
void pfq_sched_deactivate(struct pfq_sched *sched, struct pfq_flow *flow);

/**
 * pfq_sched_set_max_len() - change the largest packet of a scheduler, idle or busy
 * @sched: the scheduler
 * @max_len: the new &pfq_params.max_len
 */
void pfq_sched_set_max_len(struct pfq_sched *sched, u32 max_len);

/**
 * pfq_sched_set_company() - say how many flows share the cache with a scheduler's own
 * @sched: the scheduler
 * @flows: those of the whole tree
 */
void pfq_sched_set_company(struct pfq_sched *sched, u32 flows);

/**
 * pfq_sched_charge() - the length to give an engine for a packet
 * @params: the engine's settings
 * @len: the packet's length
 *
 * Return: @len, rounded up to whole cells if the link has any.
 */
u32 pfq_sched_charge(const struct pfq_params *params, u32 len);

/**
 * pfq_sched_set_held() - say that a cap starts or ceases to hold a flow back
 * @sched: the scheduler
 * @flow: the flow: idle if @held, and else held
 * @held: which of the two it becomes
 */
static inline void pfq_sched_set_held(struct pfq_sched *sched, struct pfq_flow *flow, bool held)
{
	flow->state = held ? PFQ_FLOW_HELD : PFQ_FLOW_IDLE;
	flow->refills = true;
	if (sched->params.algorithm == PFQ_BCFQ)
		pfq_bcfq_set_held(sched, flow, held);
	else if (sched->params.algorithm == PFQ_BANDS)
		pfq_bands_set_held(sched, flow, held);
	else if (sched->params.algorithm == PFQ_PACED)
		pfq_paced_set_held(flow, held);
}

/**
 * pfq_sched_set_backlog() - say how many bytes a flow holds, its head included
 * @sched: the scheduler
 * @flow: the flow, idle or active
 * @bytes: the sum of the lengths, or %PFQ_BACKLOG_UNKNOWN
 */
static inline void pfq_sched_set_backlog(struct pfq_sched *sched, struct pfq_flow *flow,
					 u64 bytes)
{
	flow->backlog = bytes;
	if (sched->params.algorithm == PFQ_FRR && flow->state == PFQ_FLOW_ACTIVE)
		pfq_frr_backlog_changed(sched, flow);
}

#define PFQ_CALL_ACTIVATE(constant, prefix) \
	case constant: return prefix##_activate(sched, flow);
#define PFQ_CALL_PICK(constant, prefix) \
	case constant: return prefix##_pick(sched);
#define PFQ_CALL_SERVE(constant, prefix) \
	case constant: return prefix##_serve(sched, flow, len);

/**
 * pfq_sched_activate() - announce an idle flow's first packet
 * @sched: the scheduler
 * @flow: the flow
 * @len: the packet's length; too large a guess delays this flow alone
 */
static inline void pfq_sched_activate(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	flow->len = len;
	flow->state = PFQ_FLOW_ACTIVE;
	sched->active++;
	if (likely(sched->params.algorithm == PFQ_WF2Q))
		return pfq_wf2q_activate(sched, flow);
	switch (sched->params.algorithm) {
	default:
	PFQ_SCHEDULERS(PFQ_CALL_ACTIVATE)
	}
}

/**
 * pfq_sched_pick() - choose the flow that sends next
 * @sched: a scheduler with an active flow, and with its link free
 *
 * Return: the flow, which must be served or deactivated next.
 */
static inline struct pfq_flow *pfq_sched_pick(struct pfq_sched *sched)
{
	if (likely(sched->params.algorithm == PFQ_WF2Q))
		return pfq_wf2q_pick(sched);
	switch (sched->params.algorithm) {
	default:
	PFQ_PICKERS(PFQ_CALL_PICK)
	}
}

/**
 * pfq_sched_serve() - charge the flow just picked for the packet that it sent
 * @sched: the scheduler
 * @flow: the flow
 * @len: the packet's length, even if another was announced
 * @next_len: the length of its next packet; 0 makes it idle
 */
static inline void pfq_sched_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len,
				   u32 next_len)
{
	flow->backlog -= min_t(u64, flow->backlog, len);
	flow->len = next_len;
	if (!next_len) {
		flow->state = PFQ_FLOW_IDLE;
		sched->active--;
	}
	if (likely(sched->params.algorithm == PFQ_WF2Q))
		return pfq_wf2q_serve(sched, flow, len);
	switch (sched->params.algorithm) {
	default:
	PFQ_SCHEDULERS(PFQ_CALL_SERVE)
	}
}

#endif /* PFQ_SCHED_H */
