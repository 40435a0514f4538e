// SPDX-License-Identifier: GPL-2.0
/* Compiled once for each probe in Kbuild; stable backports make version numbers useless. */
#include <net/sch_generic.h>
#ifdef PFQ_PROBE_GSO_HEADER
#include <net/gso.h>
#endif

static inline void pfq_probe(struct sk_buff *skb, struct Qdisc *sch)
{
#ifdef PFQ_PROBE_PKT_SEGS
	qdisc_skb_cb(skb)->pkt_segs = 1;
#endif
#ifdef PFQ_PROBE_GSO_IPV4_MAX_SIZE
	qdisc_dev(sch)->gso_ipv4_max_size = 0;
#endif
#ifdef PFQ_PROBE_DROP_OVERLIMIT
	qdisc_drop_reason(skb, sch, &skb, QDISC_DROP_OVERLIMIT);
#endif
}
