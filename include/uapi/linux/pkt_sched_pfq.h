/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Netlink interface of the pfq and pfq_mq qdiscs. Append only.
 *
 * Rates are in bytes a second, sizes in bytes and times in nanoseconds.
 * A request changes only the attributes that it carries, unless one is DEFAULTS.
 */
#ifndef _UAPI_LINUX_PKT_SCHED_PFQ_H
#define _UAPI_LINUX_PKT_SCHED_PFQ_H

#include <linux/types.h>

/* Of the module, the tc plugin and the programs. */
#define TC_PFQ_VERSION		"1.1.0"

#define TC_PFQ_RATE_MIN		125ULL		/* 1 kbit/s */
#define TC_PFQ_RATE_MAX		125000000000ULL	/* 1 Tbit/s */
#define TC_PFQ_WEIGHT_MAX	(1U << 20)
#define TC_PFQ_LIMIT_MAX	(1U << 24)
#define TC_PFQ_MEMLIMIT_MIN	(1U << 12)
#define TC_PFQ_MEMLIMIT_MAX	(1U << 31)
#define TC_PFQ_MAXPKT_MIN	20U
#define TC_PFQ_MAXPKT_MAX	(1U << 20)
#define TC_PFQ_OVERHEAD_MIN	(-64)
#define TC_PFQ_OVERHEAD_MAX	256
#define TC_PFQ_MPU_MAX		256U
#define TC_PFQ_FRAME_MAX	(1ULL << 50)
#define TC_PFQ_BASE_MIN		2U
#define TC_PFQ_BASE_MAX		16U
#define TC_PFQ_CELL_MAX		(1U << 16)
#define TC_PFQ_PRIO_MAX		7U
#define TC_PFQ_DELAY_MIN	1000ULL
#define TC_PFQ_DELAY_MAX	60000000000ULL
#define TC_PFQ_BURST_MAX	(1U << 30)
#define TC_PFQ_RTT_MIN		100000ULL
#define TC_PFQ_RTT_MAX		60000000000ULL
#define TC_PFQ_HOSTS_MAX	(1U << 18)
#define TC_PFQ_SLACK_MAX	10000000ULL
#define TC_PFQ_SLACK_AUTO	(~0ULL)

enum {
	TC_PFQ_ALG_WF2Q,
	TC_PFQ_ALG_WF2Q_GROUPED,
	TC_PFQ_ALG_WF2Q_CELL,
	TC_PFQ_ALG_FFQ,
	TC_PFQ_ALG_BCFQ,
	TC_PFQ_ALG_FRR,
	TC_PFQ_ALG_TIMESHIFT,
	__TC_PFQ_ALG_MAX
};

#define TC_PFQ_ALG_MAX (__TC_PFQ_ALG_MAX - 1)

/* As tc spells them, in the same order. Every list of algorithms is made from this one. */
#define TC_PFQ_ALG_NAMES \
	"wf2q+", "wf2q+grouped", "wf2q+cell", "ffq", "bcfq", "frr", "timeshift"

enum {
	TC_PFQ_ATM_NONE,
	TC_PFQ_ATM_ATM,
	TC_PFQ_ATM_PTM,
	__TC_PFQ_ATM_MAX
};

#define TC_PFQ_ATM_MAX (__TC_PFQ_ATM_MAX - 1)

enum {
	TC_PFQ_QUEUE_AUTO,	/* a class takes the qdisc's, and the qdisc a FIFO */
	TC_PFQ_QUEUE_FIFO,
	TC_PFQ_QUEUE_FLOWS,
	__TC_PFQ_QUEUE_MAX
};

#define TC_PFQ_QUEUE_MAX (__TC_PFQ_QUEUE_MAX - 1)
#define TC_PFQ_QUEUE_NAMES "auto", "fifo", "flows"

enum {
	TC_PFQ_PERHOST_NONE,
	TC_PFQ_PERHOST_SRC,
	TC_PFQ_PERHOST_DST,
	__TC_PFQ_PERHOST_MAX
};

#define TC_PFQ_PERHOST_MAX (__TC_PFQ_PERHOST_MAX - 1)
#define TC_PFQ_PERHOST_NAMES "none", "src", "dst"

/* In TCA_OPTIONS of a qdisc. */
enum {
	TCA_PFQ_UNSPEC,
	TCA_PFQ_PAD,
	TCA_PFQ_ALGORITHM,	/* u32, TC_PFQ_ALG_* */
	TCA_PFQ_BANDWIDTH,	/* u64; at most one of these three */
	TCA_PFQ_LINKRATE,	/* u64 */
	TCA_PFQ_UNLIMITED,	/* flag */
	TCA_PFQ_DEFAULT,	/* u32, a minor; 0 is the built-in class */
	TCA_PFQ_LIMIT,		/* u32, packets */
	TCA_PFQ_MEMLIMIT,	/* u32 */
	TCA_PFQ_MAXPKT,		/* u32; 0 takes the device's */
	TCA_PFQ_OVERHEAD,	/* s32; any of these three turns framing on */
	TCA_PFQ_MPU,		/* u32 */
	TCA_PFQ_ATM,		/* u32, TC_PFQ_ATM_* */
	TCA_PFQ_RAW,		/* flag; turns framing off */
	TCA_PFQ_SPLIT_GSO,	/* u8, 0 or 1 */
	TCA_PFQ_OVERBOOK,	/* u8, 0 or 1 */
	TCA_PFQ_REGULATE,	/* u8, 0 or 1 */
	TCA_PFQ_AUDIT,		/* u8, 0 or 1 */
	TCA_PFQ_FRAME,		/* u64; 0 derives it from the shares */
	TCA_PFQ_BASE,		/* u32 */
	TCA_PFQ_CELL,		/* u32; 0 for no cells */
	TCA_PFQ_SKBPRIO,	/* u8, 0 or 1; whether skb->priority may name a class */
	TCA_PFQ_QUEUE,		/* u32, TC_PFQ_QUEUE_* */
	TCA_PFQ_RTT,		/* u64; 0 for the default */
	TCA_PFQ_ECN,		/* u8, 0 or 1 */
	TCA_PFQ_PERHOST,	/* u32, TC_PFQ_PERHOST_*; for the built-in class alone */
	TCA_PFQ_HOSTCEIL,	/* u64; 0 for no cap; likewise */
	TCA_PFQ_HOSTS,		/* u32; 0 for the default */
	TCA_PFQ_PREFIX4,	/* u32 */
	TCA_PFQ_PREFIX6,	/* u32 */
	TCA_PFQ_NAT,		/* u8, 0 or 1 */
	TCA_PFQ_SLACK,		/* u64, or TC_PFQ_SLACK_AUTO */
	TCA_PFQ_DEFAULTS,	/* flag; what the request does not name takes its default */
	TCA_PFQ_TXQUEUES,	/* nest, in dumps of pfq_mq only; see tc_pfq_txqueue_stats */
	__TCA_PFQ_MAX
};

#define TCA_PFQ_MAX (__TCA_PFQ_MAX - 1)

/* In TCA_OPTIONS of a class. */
enum {
	TCA_PFQ_CLASS_UNSPEC,
	TCA_PFQ_CLASS_PAD,
	TCA_PFQ_CLASS_RATE,		/* u64; either of these two replaces both */
	TCA_PFQ_CLASS_WEIGHT,		/* u32 */
	TCA_PFQ_CLASS_CEIL,		/* u64; 0 for no cap */
	TCA_PFQ_CLASS_LIMIT,		/* u32, packets; 0 takes the qdisc's */
	TCA_PFQ_CLASS_GUARANTEED,	/* u64, in dumps only */
	TCA_PFQ_CLASS_LATENCY,		/* u64, in dumps only */
	TCA_PFQ_CLASS_PRIO,		/* u32; 0 comes first */
	TCA_PFQ_CLASS_DELAY,		/* u64; 0 for none */
	TCA_PFQ_CLASS_BURST,		/* u32; 0 for none */
	TCA_PFQ_CLASS_QUEUE,		/* these nine are as for the qdisc, in the same order */
	TCA_PFQ_CLASS_RTT,
	TCA_PFQ_CLASS_ECN,
	TCA_PFQ_CLASS_PERHOST,
	TCA_PFQ_CLASS_HOSTCEIL,
	TCA_PFQ_CLASS_HOSTS,
	TCA_PFQ_CLASS_PREFIX4,
	TCA_PFQ_CLASS_PREFIX6,
	TCA_PFQ_CLASS_NAT,
	TCA_PFQ_CLASS_DEFAULTS,		/* flag; as for the qdisc */
	TCA_PFQ_CLASS_TXQUEUE,		/* u32, in dumps of pfq_mq only; a leaf's home */
	__TCA_PFQ_CLASS_MAX
};

#define TCA_PFQ_CLASS_MAX (__TCA_PFQ_CLASS_MAX - 1)

struct tc_pfq_qd_stats {
	__u64	memory_used;	/* by all built-in queues */
	__u64	unclassified;	/* packets that named no leaf */
	__u64	gso_split;	/* GSO packets cut into segments */
	__u64	drop_limit;	/* a built-in queue was full */
	__u64	drop_memlimit;
	__u64	drop_child;	/* a child qdisc refused the packet */
	__u64	drop_filter;	/* an action said so */
	__u64	drop_purge;	/* queued at a deletion, a replacement or a reset */
	__u64	builtin_bytes;	/* sent by the built-in default class */
	__u64	builtin_packets;
	__u64	builtin_drops;
	__u64	builtin_backlog;
	__u64	builtin_qlen;
	__u64	flows_used;	/* these six are sums over all classes, the built-in one too */
	__u64	hosts_used;
	__u64	marks;
	__u64	drop_codel;
	__u64	flow_overflows;
	__u64	host_overflows;
	__u64	builtin_wait_packets;
	__u64	builtin_wait_mean;
	__u64	builtin_wait_peak;
	__u64	slack_in_force;
	__u64	handed_over;	/* pfq_mq: packets that came in on another queue than their home */
	__u64	drop_handover;	/* and those that their home could not take */
};

#define TC_PFQ_TXQUEUES_MAX	64

/* One for each transmit queue that pfq_mq sends on. Its type is the queue's number plus 1. */
struct tc_pfq_txqueue_stats {
	__u64	bytes;		/* sent */
	__u64	packets;
	__u64	handed_over;	/* came in here, for a class elsewhere */
	__u32	queued_bytes;
	__u32	leaves;		/* whose home it is */
};

struct tc_pfq_cl_stats {
	__u64	memory_used;
	__u64	drop_limit;
	__u64	drop_memlimit;
	__u64	drop_child;	/* all that the child qdisc dropped */
	__u64	ceil_held;	/* times held back by ceil or regulate */
	__u64	audit_checked;
	__u64	audit_late;
	__s64	audit_margin;	/* the least; negative if late; 0 if none checked */
	__u64	flows_used;	/* that have a queue with packets now */
	__u64	hosts_used;	/* likewise */
	__u64	marks;		/* by CoDel, with ECN */
	__u64	drop_codel;
	__u64	flow_overflows;	/* packets whose flow had to share a queue */
	__u64	host_overflows;	/* packets whose host did not fit */
	__u64	wait_packets;	/* timed in the last two to four seconds */
	__u64	wait_mean;	/* their queueing delay */
	__u64	wait_peak;
};

#endif /* _UAPI_LINUX_PKT_SCHED_PFQ_H */
