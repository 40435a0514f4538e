/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fair queues: sharing one leaf among its hosts and flows.
 *
 * The tree decides when a leaf sends; a fair queue decides which of its packets.
 * Each flow's packets wait in a lane. Lanes take turns, and with perhost so do hosts:
 *
 *	leaf ---- front (in order of arrival; always first)
 *	     \--- host --- lane, lane, ...	without perhost, the lanes alone
 *	      \-- host --- lane, ...		without flows, one lane each
 *
 * Turns reorder packets, which could make one of them miss the leaf's latency. So while
 * a leaf keeps to its guarantee, its packets skip the lanes and join the front.
 *
 * As in the tree, the caller owns the packets, the lock and the clock. It also keeps
 * the front, hashes the addresses with a secret key, and runs CoDel on each lane.
 * Nothing on the packet path allocates, or loops over lanes or hosts.
 */
#ifndef PFQ_FAIRQ_H
#define PFQ_FAIRQ_H

#include "pfq.h"

#define PFQ_FIFO_LIMIT		1000
#define PFQ_FLOWS_LIMIT		10240	/* RFC 8290's */
#define PFQ_UNSET		0xff

enum pfq_side {
	PFQ_NO_HOSTS,
	PFQ_BY_SOURCE,
	PFQ_BY_DESTINATION,
};

/**
 * struct pfq_queueing - how a leaf queues its packets
 * @hostceil: a cap for each host, or 0
 * @rtt: the round trip that CoDel assumes, in microseconds; 0 if not set
 * @hosts: how many are kept apart; 0 if not set
 * @perhost: an &enum pfq_side
 * @flows: 1 for a lane for each flow, under CoDel; this and the rest may be %PFQ_UNSET
 * @ecn: 1 to mark a packet that allows it, instead of dropping it
 * @nat: 1 to go by the address inside a translation
 * @prefix4: the bits of an IPv4 address that name a host
 * @prefix6: the same for IPv6
 */
struct pfq_queueing {
	u64 hostceil;
	u32 rtt;
	u32 hosts;
	u8 perhost;
	u8 flows;
	u8 ecn;
	u8 nat;
	u8 prefix4;
	u8 prefix6;
};

#define PFQ_QUEUEING_UNSET { \
	.flows = PFQ_UNSET, .ecn = PFQ_UNSET, .nat = PFQ_UNSET, \
	.prefix4 = PFQ_UNSET, .prefix6 = PFQ_UNSET }

/* In network order. An IPv4 address is the last four bytes, as in ::ffff:192.0.2.1. */
struct pfq_address {
	u8 bytes[16];
};

/* What lanes and hosts have in common: a place in a rotation, and one in a table. */
struct pfq_member {
	struct list_head turn;		/* or its place among the idle or the held */
	struct pfq_member *chain;
	u64 backlog;
	u32 hash;
	s32 deficit;
	u32 bulk_until;			/* see pfq_rotation_leave() */
	u8 state;
};

/* queues/rotation.h explains it. */
struct pfq_rotation {
	struct list_head sparse;
	struct list_head bulk;
	struct pfq_member *fattest;
	u64 backlog;			/* of all members */
	u32 bulk_count;
	u32 turns;			/* that bulk members have ended; wraps around */
	u32 round_end;
	u32 quantum;
	u32 sparse_bytes;		/* sent since a bulk member's last turn */
	u32 packets;			/* in all members */
};

struct pfq_member_table {
	struct pfq_member **buckets;
	u32 mask;
	u32 idle_count;
	struct list_head idle;		/* the longest idle first */
};

struct pfq_lane {
	struct pfq_member member;
	struct pfq_lanes *owner;
	u64 data[5];			/* the caller's; zeroed when the lane passes to a flow */
};

/* The lanes of a leaf or of a host. */
struct pfq_lanes {
	struct pfq_rotation rotation;
	struct pfq_lane own;		/* for the first flow, and all that find no other */
};

struct pfq_host {
	struct pfq_member member;
	struct pfq_address address;
	struct pfq_lanes lanes;
	struct pfq_fairq *fairq;
	struct pfq_pacer cap;
	u64 due;			/* while the cap holds it */
	struct rb_node held_entry;
};

struct pfq_hosts {
	struct pfq_rotation rotation;
	struct pfq_member_table table;
	struct list_head held;
	u32 busy;
	u64 credit;			/* for how long a wait a cap makes up */
	u64 allowance;			/* how far ahead of its cap a host may run */
	struct pfq_host nameless;	/* packets that have no IP address */
	struct pfq_host overflow;	/* hosts that did not fit */
	struct pfq_host named[];
};

/* Callers may read all but @lanes and the bucket. */
struct pfq_fairq {
	struct pfq_node *leaf;
	struct pfq_hosts *hosts;	/* NULL without perhost */
	struct pfq_queueing options;
	u32 generation;			/* of the tree, when the next ones were derived */
	bool slow;			/* it can get no more than &pfq_config.split_ceil */
	u16 uncrowded;			/* the lanes that can each send a frame within the target */
	u32 patience;			/* the latency, in units of 1,024 ns */
	u32 bucket_bytes;
	u64 bucket_full;		/* the leaf's guarantee, as a token bucket */
	u64 bucket_ns_per_byte;		/* 0 if no latency is promised */
	u32 frame;			/* the largest packet that is not a GSO packet */
	u32 target;			/* CoDel's, in microseconds */
	u32 interval;
	u32 busy_lanes;
	struct pfq_lanes lanes;		/* unused with perhost */
};

/* What all fair queues of a tree share. */
struct pfq_pool {
	struct rb_root_cached held;	/* hosts over their cap, by due time */
	struct pfq_member_table table;
	struct pfq_chunk *chunks;
	u32 lanes;
	u32 spare_mask;
	struct pfq_chunk *spare_chunks;
	struct pfq_member **spare_buckets;
};

/* Configuration. A pool grows in the same three steps as a tree changes. */

void pfq_pool_init(struct pfq_pool *pool);

/**
 * pfq_pool_prepare() - allocate lanes
 * @pool: the pool, which never shrinks
 * @demand: the sum of pfq_queueing_demand() over the tree's leaves
 *
 * Return: 0 or -ENOMEM.
 */
int pfq_pool_prepare(struct pfq_pool *pool, u64 demand);
void pfq_pool_commit(struct pfq_pool *pool);
void pfq_pool_tidy(struct pfq_pool *pool);
void pfq_pool_destroy(struct pfq_pool *pool);

/**
 * pfq_queueing_resolve() - fill in what a leaf has not set
 * @own: the leaf's options
 * @defaults: those of the qdisc; perhost and hostceil are not passed down
 *
 * Return: options in which all is set.
 */
struct pfq_queueing pfq_queueing_resolve(const struct pfq_queueing *own,
					 const struct pfq_queueing *defaults);

/* These take resolved options. */
static inline bool pfq_queueing_is_fair(const struct pfq_queueing *options)
{
	return options->flows || options->perhost;
}

static inline u32 pfq_queueing_demand(const struct pfq_queueing *options)
{
	return !options->flows ? 0 : options->perhost ? options->hosts : 1;
}

static inline u32 pfq_queueing_limit(const struct pfq_queueing *options)
{
	return options->flows ? PFQ_FLOWS_LIMIT : PFQ_FIFO_LIMIT;
}

/* Returns NULL for want of memory. It must be empty when it is freed. */
struct pfq_fairq *pfq_fairq_create(struct pfq_node *leaf, const struct pfq_queueing *options);
void pfq_fairq_free(struct pfq_fairq *fairq);

/* Whether @options sort packets as @fairq does. If not, they need a new fair queue. */
bool pfq_fairq_suits(const struct pfq_fairq *fairq, const struct pfq_queueing *options);
void pfq_fairq_change(struct pfq_fairq *fairq, const struct pfq_queueing *options);

/* The way in, in this order. A host is NULL without perhost. */

void pfq_fairq_derive(const struct pfq_tree *tree, struct pfq_fairq *fairq);

/* Follow any change of the tree. Call it before a packet goes in or out. */
static inline void pfq_fairq_refresh(const struct pfq_tree *tree, struct pfq_fairq *fairq)
{
	if (unlikely(fairq->generation != (u32)tree->generation))
		pfq_fairq_derive(tree, fairq);
}

/* Clear what lies beyond the prefix of @options. */
void pfq_address_mask(struct pfq_address *address, bool ipv4, const struct pfq_queueing *options);

/**
 * pfq_fairq_host() - find or make a host
 * @fairq: a fair queue with perhost
 * @address: after pfq_address_mask()
 * @hash: of @address
 * @now: the time
 *
 * Return: the host, which is &pfq_hosts.overflow if there is no room.
 */
struct pfq_host *pfq_fairq_host(struct pfq_fairq *fairq, const struct pfq_address *address,
				u32 hash, u64 now);

static inline struct pfq_lanes *pfq_lanes_of(struct pfq_fairq *fairq, struct pfq_host *host)
{
	return host ? &host->lanes : &fairq->lanes;
}

/* Not counting the front. */
static inline u32 pfq_fairq_packets(const struct pfq_fairq *fairq)
{
	return fairq->hosts ? fairq->hosts->rotation.packets : fairq->lanes.rotation.packets;
}

static inline u64 pfq_fairq_backlog(const struct pfq_fairq *fairq)
{
	return fairq->hosts ? fairq->hosts->rotation.backlog : fairq->lanes.rotation.backlog;
}

/**
 * pfq_fairq_keeps_order() - decide whether a packet joins the front
 * @fairq: the fair queue
 * @host: the packet's
 * @len: its length
 * @front_since: when the first packet of the front came, or @now if there is none
 * @now: the time
 *
 * Return: true if it must, and has been charged to the bucket and the host's cap.
 */
bool pfq_fairq_keeps_order(struct pfq_fairq *fairq, struct pfq_host *host, u32 len,
			   u64 front_since, u64 now);

/**
 * pfq_fairq_lane() - find or make the lane of a flow
 * @pool: the pool
 * @fairq: a fair queue with flows; without, the lane is &pfq_lanes.own
 * @lanes: from pfq_lanes_of()
 * @hash: of the flow
 *
 * Return: the lane; NULL if there is no room, and the flow must share &pfq_lanes.own.
 */
struct pfq_lane *pfq_fairq_lane(struct pfq_pool *pool, struct pfq_fairq *fairq,
				struct pfq_lanes *lanes, u32 hash);

/* A packet has joined the tail of @lane. */
void pfq_fairq_add(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane, u32 len,
		   u64 now);

/* The ways out. */

/* The lane whose turn it is, changing nothing; NULL if none has a packet that may leave. */
struct pfq_lane *pfq_fairq_next(const struct pfq_fairq *fairq);

/*
 * Whether CoDel may drop the first packet, of @len, from the lane whose turn it is. The lane
 * must be left with enough for that turn, or it would lose its share, and so is never
 * emptied. And as in RFC 8289, its host or leaf may keep a frame standing.
 */
static inline bool pfq_lane_can_spare(const struct pfq_fairq *fairq, const struct pfq_lane *lane,
				      u32 len)
{
	return lane->member.backlog - len >= min_t(u32, lane->member.deficit, fairq->frame) &&
	       lane->owner->rotation.backlog - len > fairq->frame;
}

/* Whether a round of the lanes that share @lane's peak rate takes longer than CoDel's target. */
static inline bool pfq_lane_is_crowded(const struct pfq_fairq *fairq, const struct pfq_lane *lane)
{
	u32 lanes = fairq->options.hostceil ? lane->owner->rotation.bulk_count : fairq->busy_lanes;

	return lanes > fairq->uncrowded;
}

/* The lane from pfq_fairq_next() has given up a packet to be sent. */
void pfq_fairq_sent(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane, u32 len,
		    u64 now);

/* Any lane has lost a packet, at no charge. */
void pfq_fairq_dropped(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane,
		       u32 len);

/**
 * pfq_fairq_fattest() - choose a lane that is to lose a packet
 * @fairq: the fair queue
 * @host: whose lane it must be, or NULL for that of the fattest host
 *
 * Return: the lane with the most bytes as of a round ago, or NULL if all are empty.
 */
struct pfq_lane *pfq_fairq_fattest(struct pfq_fairq *fairq, struct pfq_host *host);

/* When a cap next lets a host in, or %PFQ_NEVER. */
static inline u64 pfq_pool_next_due(const struct pfq_pool *pool)
{
	const struct rb_node *first = rb_first_cached(&pool->held);

	return first ? rb_entry(first, struct pfq_host, held_entry)->due : PFQ_NEVER;
}

/* Let in the host that is due first. Returns its fair queue, whose leaf may have to wake. */
struct pfq_fairq *pfq_pool_release(struct pfq_pool *pool);

#endif /* PFQ_FAIRQ_H */
