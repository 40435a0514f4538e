/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the supported kernels. probe.c finds those without a macro. */
#ifndef PFQ_COMPAT_H
#define PFQ_COMPAT_H

#include <linux/module.h>
#include <linux/netlink.h>
#include <net/pkt_sched.h>

#include "pfq_probes.h"

#ifdef PFQ_HAVE_GSO_HEADER
#include <net/gso.h>
#endif

#ifndef MODULE_ALIAS_NET_SCH
#define MODULE_ALIAS_NET_SCH(id)	MODULE_ALIAS("net-sch-" id)
#endif

static inline int pfq_drop_overlimit(struct sk_buff *skb, struct Qdisc *sch,
				     struct sk_buff **to_free)
{
#ifdef PFQ_HAVE_DROP_OVERLIMIT
	return qdisc_drop_reason(skb, sch, to_free, QDISC_DROP_OVERLIMIT);
#else
	return qdisc_drop(skb, sch, to_free);
#endif
}

/* For a segment, which inherits the control block of the whole packet. */
static inline void pfq_set_single_len(struct sk_buff *skb, u32 len)
{
	qdisc_skb_cb(skb)->pkt_len = len;
#ifdef PFQ_HAVE_PKT_SEGS
	qdisc_skb_cb(skb)->pkt_segs = 1;
#endif
}

static inline u32 pfq_gso_max_size(const struct net_device *dev)
{
#ifdef PFQ_HAVE_GSO_IPV4_MAX_SIZE
	return max(READ_ONCE(dev->gso_max_size), READ_ONCE(dev->gso_ipv4_max_size));
#else
	return READ_ONCE(dev->gso_max_size);
#endif
}

/* 0 if the driver has no byte queue limits. */
static inline u32 pfq_ring_limit(const struct netdev_queue *txq)
{
#ifdef CONFIG_BQL
	return READ_ONCE(txq->dql.limit);
#else
	return 0;
#endif
}

/* Under RTNL. */
static inline void pfq_set_extack_text(struct netlink_ext_ack *extack, const char *text)
{
#ifdef NL_SET_ERR_MSG_FMT
	NL_SET_ERR_MSG_FMT(extack, "%.79s", text);
#else
	/*
	 * Before Linux 6.2 an ack only points to its text, and is sent just after RTNL
	 * is dropped. The buffers take turns, so a text is overwritten only if eight more
	 * requests are refused in that moment; even then it stays a terminated string.
	 */
	static char texts[8][80];
	static unsigned int turn;

	if (!extack)
		return;
	turn = (turn + 1) % ARRAY_SIZE(texts);
	strscpy(texts[turn], text, sizeof(texts[turn]));
	extack->_msg = texts[turn];
#endif
}

#endif /* PFQ_COMPAT_H */
