// SPDX-License-Identifier: GPL-2.0
/* Splitting GSO packets, so that no class waits for 64 kB of another's. */
#include "fifo.h"

int pfq_gso_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl,
		    struct sk_buff **to_free)
{
	struct sk_buff *segments = skb_gso_segment(skb, netif_skb_features(skb) &
							~NETIF_F_GSO_MASK);
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct sk_buff *segment, *next;
	int packets = 0, bytes = 0;

	if (IS_ERR(segments))
		return qdisc_drop(skb, sch, to_free);
	if (!segments)
		return pfq_leaf_enqueue(skb, sch, cl, to_free);

	pfq_count(q->gso_split, 1);
	skb_list_walk_safe(segments, segment, next) {
		u32 len = segment->len;

		skb_mark_not_on_list(segment);
		pfq_init_segment(segment);
		if (pfq_leaf_enqueue(segment, sch, cl, to_free) == NET_XMIT_SUCCESS) {
			packets++;
			bytes += len;
		}
	}

	/* On success the ancestors will count one packet of the old length. */
	if (packets)
		qdisc_tree_reduce_backlog(sch, 1 - packets, qdisc_pkt_len(skb) - bytes);
	consume_skb(skb);
	return packets ? NET_XMIT_SUCCESS : NET_XMIT_DROP;
}
