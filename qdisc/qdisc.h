/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state of a pfq instance.
 *
 * The root qdisc's lock covers all of it. The configuration also changes only
 * under RTNL, which is how dumps read it; they read counters with READ_ONCE().
 */
#ifndef PFQ_QDISC_H
#define PFQ_QDISC_H

#include <linux/pkt_sched_pfq.h>
#include <linux/siphash.h>
#include <net/pkt_cls.h>

#include "../pfq_core/fairq.h"
#include "../pfq_core/lib/framing.h"
#include "compat.h"
#include "table.h"
#include "waits.h"

#define PFQ_MEMORY_LEVELS	128
/* Above 1 Gbit a whole GSO packet takes half a millisecond, and splitting costs too much. */
#define PFQ_SPLIT_GSO_MAX_RATE	125000000

/* For a counter that a dump reads without the lock. */
#define pfq_count(counter, amount) ({		\
	typeof(counter) *__counter = &(counter);	\
	WRITE_ONCE(*__counter, *__counter + (amount));	\
})

/* Valid only while the packet is in a built-in queue. */
struct pfq_skb_cb {
	u32 charge;
	union {
		u32 next_charge;	/* in a FIFO: 0 in the last; spares a cache miss */
		u32 reordered;		/* in the front of a fair queue: it came from a lane */
	};
	u32 memory;
	u64 arrival;			/* 0 if it was not timed */
} __packed __aligned(4);

struct pfq_drops {
	u64 limit;
	u64 memlimit;
	u64 child;
	u64 codel;
};

/* Of a leaf's built-in queue. */
struct pfq_queue_stats {
	u64 marks;
	u64 flow_overflows;
	u64 host_overflows;
	struct pfq_waits waits;
};

enum pfq_queue_kind {
	PFQ_QUEUE_FIFO,
	PFQ_QUEUE_FAIR,
	PFQ_QUEUE_CHILD,
};

/* A leaf whose child holds packets back. Times are those of pfq_stalls.clock. */
struct pfq_stall {
	struct list_head turn;		/* empty unless it is stalled */
	struct rb_node due_entry;
	u64 since;
	u64 due;
	u32 audited_bytes;		/* the qdisc's, at the last refusal */
};

struct pfq_stalls {
	struct list_head rotation;
	struct rb_root_cached by_due;
	u64 clock;			/* counts the dequeues that find a stalled leaf */
};

struct pfq_mq;
struct pfq_mq_class;

struct pfq_class {
	struct Qdisc *child;		/* replaces the built-in queue */
	struct hlist_node memory_entry;
	struct pfq_drops drops;		/* child: by those that were replaced */
	union {
		struct pfq_stall stall;		/* with a child */
		struct pfq_queue_stats stats;	/* without */
	};
	struct pfq_fairq *fairq;	/* behind the FIFO, with flows or perhost */

	/*
	 * A packet through a built-in FIFO touches two cache lines: this and the node's flow.
	 * With a clock it touches those on either side too, for the waits and the cap.
	 */
	struct gnet_stats_basic_sync bstats ____cacheline_aligned;
	struct sk_buff *head, *tail;
	u32 qlen;
	u32 limit;
	u32 backlog;
	u32 memory;
	u32 memory_mark;		/* the top of its level in pfq_qdisc.by_memory */
	u8 kind;			/* an enum pfq_queue_kind; follows from fairq and child */
	u8 home;			/* in the model of pfq_mq: a transmit queue */
	bool is_group;			/* in that queue: the class has children */
	struct pfq_node node;

	struct pfq_queueing own_queueing;
	struct net_rate_estimator __rcu *rate_est;
	u32 classid;
	u32 own_limit;			/* 0: the qdisc's */
	u32 bound_filters;		/* that name it */
	struct tcf_proto __rcu *filters;
	struct tcf_block *block;	/* made for its first filter */
	struct pfq_mq_class *mq;	/* in the model of pfq_mq, but for the built-in class */
};

struct pfq_size {
	u32 bytes;
	u32 charge;
};

/* The most that was seen since the last change, where the device did not foretell it. */
struct pfq_observed {
	struct pfq_size frame;
	struct pfq_size whole;
	u32 in_transit;
};

struct pfq_settings {
	bool skbprio;
	bool splits_gso;		/* all packets; derived from own_split_gso */
	bool shaped;
	u32 memlimit;
	bool framed;			/* overhead, mpu and atm apply */
	struct pfq_framing framing;
	u32 limit;			/* 0: by the kind of queue */
	struct pfq_queueing queueing;
	u32 default_minor;
	u32 own_maxpkt;			/* 0: the device's */
	s8 own_split_gso;		/* negative: by the link's rate */
};

struct pfq_qdisc {
	struct tcf_proto __rcu *filters;
	struct pfq_class *fallback;	/* takes unclassified packets */
	struct pfq_class *serving;	/* whose child is being dequeued */
	u32 memory;
	u32 stalled_count;
	u32 plain_charge;		/* of the largest frame; 0 while lengths are out of date */
	bool reframes;			/* qdisc_pkt_len() will not do as the charge */
	bool clocked;			/* dequeue needs the time, even if the tree does not */
	bool times_fifos;		/* their packets get an arrival time */
	bool link_idle;			/* nothing was ready at the last dequeue */
	bool just_enqueued;
	u64 clock;			/* clock.h's last reading */
	unsigned long clock_tick;	/* in jiffies */
	struct pfq_pacer shaper;
	struct pfq_settings settings;
	struct pfq_tree tree;

	struct Qdisc *mq_root;		/* in the root of pfq_mq and in its queues */
	struct pfq_mq *mq;		/* in that root alone */
	bool has_builtin;		/* of those queues, only the first has a use for it */
	struct pfq_pool pool;
	hsiphash_key_t hash_key;
	u64 lane_demand;
	u32 fair_classes;
	u64 audited_since;
	u32 audited_bytes;		/* sent under audit; wraps around */
	struct pfq_stalls stalls;
	struct pfq_observed observed;
	const void *size_table;		/* the one that the lengths allow for; only compared */
	unsigned long ring_watched;	/* in jiffies */
	struct qdisc_watchdog watchdog;
	struct tcf_block *block;
	/* The task that last asked a class for its filter block; see pfq_class_walk(). */
	const struct task_struct *block_seeker;

	u64 unclassified;
	u64 gso_split;
	u64 filter_drops;
	u64 purge_drops;
	u64 marks;
	u64 flow_overflows;
	u64 host_overflows;
	struct pfq_drops drops;

	struct pfq_table classes;	/* all but the built-in one */
	struct hlist_head by_memory[PFQ_MEMORY_LEVELS];
	u32 top_memory_level;
	struct pfq_class builtin ____cacheline_aligned;
};

static inline struct pfq_skb_cb *pfq_cb(const struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct pfq_skb_cb));
	return (struct pfq_skb_cb *)qdisc_skb_cb(skb)->data;
}

static inline struct pfq_class *pfq_class_of(const struct pfq_node *node)
{
	return container_of(node, struct pfq_class, node);
}

/* NULL for the root. */
static inline struct pfq_class *pfq_class_above(const struct pfq_qdisc *q,
						const struct pfq_node *parent)
{
	return parent == &q->tree.root ? NULL : pfq_class_of(parent);
}

/* A FIFO's packets are timed only where dequeue reads the clock for each anyway. */
static inline void pfq_choose_timing(struct pfq_qdisc *q)
{
	q->clocked = q->settings.shaped || q->fair_classes;
	q->times_fifos = q->settings.shaped || q->tree.config.audit;
}

static inline void pfq_account(struct Qdisc *sch, int packets, int bytes)
{
	pfq_count(sch->q.qlen, packets);
	pfq_count(sch->qstats.backlog, bytes);
}

/* The built-in class too, as minor 0. */
#define pfq_for_each_class(cl, minor, q) \
	for (minor = 0, cl = &(q)->builtin; cl; cl = pfq_table_next(&(q)->classes, &(minor)))

static inline struct pfq_class *pfq_find_class(struct Qdisc *sch, u32 classid)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	return TC_H_MAJ(classid) == sch->handle ? pfq_table_get(&q->classes, classid) : NULL;
}

static inline struct pfq_class *pfq_find_leaf(struct Qdisc *sch, u32 classid)
{
	struct pfq_class *cl = pfq_find_class(sch, classid);

	return cl && pfq_node_is_leaf(&cl->node) ? cl : NULL;
}

/* child.c */
int pfq_child_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		      struct sk_buff **to_free);
void pfq_child_adopt(struct Qdisc *sch, struct pfq_class *cl, struct pfq_class *from);
struct sk_buff *pfq_child_dequeue(struct Qdisc *sch, struct pfq_class *cl, u32 *charge, u64 now);
void pfq_child_drain(struct Qdisc *sch, struct pfq_class *cl, struct sk_buff_head *packets);
void pfq_child_ask_due(struct Qdisc *sch, u64 now);
u32 pfq_child_ask_in_turn(struct Qdisc *sch, u32 untried, u64 now);
void pfq_child_forget(struct pfq_qdisc *q, struct pfq_class *cl);
void pfq_child_notify(struct Qdisc *sch, unsigned long arg);

/* class.c */
extern const struct Qdisc_class_ops pfq_class_ops;
int pfq_class_cache_create(void);
void pfq_class_cache_destroy(void);
void pfq_class_init(struct pfq_class *cl, u32 classid);
void pfq_classes_destroy(struct pfq_qdisc *q);
void pfq_choose_fallback(struct Qdisc *sch, u64 now);
void pfq_finish_change(struct Qdisc *sch, u64 now);

/* filter.c */
struct pfq_class *pfq_classify_by_filter(struct sk_buff *skb, struct Qdisc *sch,
					 struct Qdisc *owner, int *verdict);
struct tcf_block *pfq_filter_block(struct Qdisc *sch, unsigned long arg,
				   struct netlink_ext_ack *extack);
unsigned long pfq_filter_bind(struct Qdisc *sch, unsigned long parent, u32 classid);
void pfq_filter_unbind(struct Qdisc *sch, unsigned long arg);

/* framing.c */
const struct qdisc_size_table *pfq_size_table(const struct Qdisc *sch);
u32 pfq_sized_len(const struct Qdisc *sch, u32 len);
u32 pfq_frame_charge(const struct Qdisc *sch, const struct pfq_settings *settings, u32 len,
		     int header_len);
u32 pfq_gso_segments(const struct sk_buff *skb);
u32 pfq_reframed_len(struct Qdisc *sch, const struct sk_buff *skb);

/* The bytes that a packet takes on the link, within the core's range. */
static inline u32 pfq_charge(struct Qdisc *sch, const struct sk_buff *skb)
{
	const struct pfq_qdisc *q = qdisc_priv(sch);
	u32 len = qdisc_pkt_len(skb);

	if (unlikely(q->reframes))
		len = pfq_reframed_len(sch, skb);
	return clamp(len, 1U, PFQ_MAX_LEN);
}

static inline u32 pfq_segment_count(const struct sk_buff *skb)
{
	/* The stack adds headers for every segment but the first; the shared info is cold. */
	if (likely(qdisc_pkt_len(skb) == skb->len))
		return 1;
	return skb_is_gso(skb) ? pfq_gso_segments(skb) : 1;
}

/* gso.c */
int pfq_gso_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		    struct sk_buff **to_free);

/* memory.c */
void pfq_memory_set_level(struct pfq_qdisc *q, struct pfq_class *cl);
void pfq_memory_push_out(struct Qdisc *sch, u32 before, struct sk_buff **to_free);

/* parse.c */
#define PFQ_QUEUE_ATTR(first, name)	((first) + (TCA_PFQ_##name - TCA_PFQ_QUEUE))

struct pfq_class_options {
	struct pfq_share share;
	struct pfq_queueing queueing;
	u32 limit;
};

__printf(3, 4) int pfq_error(struct netlink_ext_ack *extack, int error, const char *format, ...);
int pfq_parse_qdisc(struct nlattr *options, struct pfq_settings *settings,
		    struct pfq_config *config, struct netlink_ext_ack *extack);
int pfq_parse_class(struct nlattr **tca, const char *kind, struct pfq_class_options *options,
		    struct netlink_ext_ack *extack);

/* settings.c */
struct pfq_queue_changes;

void pfq_state_init(struct Qdisc *sch);
void pfq_state_destroy(struct pfq_qdisc *q);
void pfq_settings_default(struct pfq_settings *settings, struct pfq_config *config);
int pfq_settings_admit(struct Qdisc *sch, struct nlattr *options, struct pfq_settings *settings,
		       struct pfq_config *config, struct netlink_ext_ack *extack);
int pfq_settings_check_stab(const struct Qdisc *sch, const struct pfq_settings *settings,
			    struct netlink_ext_ack *extack);
void pfq_settings_commit(struct pfq_qdisc *q, const struct pfq_settings *settings,
			 const struct pfq_config *config, struct pfq_queue_changes *queues,
			 u64 now);
int pfq_builtin_add(struct pfq_qdisc *q, struct netlink_ext_ack *extack);
int pfq_settings_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack);
int pfq_settings_change(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack);

/* dump.c */
void pfq_read_sent(struct gnet_stats_basic_sync *sent, u64 *bytes, u64 *packets);
int pfq_dump_qdisc(struct Qdisc *sch, struct sk_buff *skb);
int pfq_dump_class(struct Qdisc *sch, unsigned long arg, struct sk_buff *skb, struct tcmsg *tcm);
int pfq_dump_qdisc_stats(struct Qdisc *sch, struct gnet_dump *dump);
int pfq_dump_class_stats(struct Qdisc *sch, unsigned long arg, struct gnet_dump *dump);

#endif /* PFQ_QDISC_H */
