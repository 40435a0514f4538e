// SPDX-License-Identifier: GPL-2.0
/* Splitting GSO packets, so that no class waits for 64 kB of another's. */
#include "ancestors.h"
#include "lengths.h"
#include "queue.h"

/* The control block is that of the whole packet, in which segmenting has left its own state. */
static void pfq_init_segment(struct sk_buff *segment, const struct Qdisc *sch, const char *cb)
{
	skb_mark_not_on_list(segment);
	memcpy(segment->cb, cb, sizeof(segment->cb));
	pfq_set_single_len(segment, pfq_sized_len(sch, segment->len));
}

static int pfq_enqueue_segments(struct sk_buff *segments, const char *cb, u32 whole,
				struct Qdisc *sch, struct pfq_class *cl, struct sk_buff **to_free)
{
	bool was_busy = pfq_enqueue_begin(sch), accepted = false;
	struct sk_buff *segment, *next;

	skb_list_walk_safe(segments, segment, next) {
		u32 len, charge;
		int verdict;

		pfq_init_segment(segment, sch, cb);
		len = qdisc_pkt_len(segment);
		charge = pfq_charge(sch, segment);
		pfq_lengths_allow_for(sch, segment, charge);
		verdict = pfq_queue_enqueue(segment, charge, sch, cl, to_free);
		if (verdict == NET_XMIT_SUCCESS)
			pfq_ancestors_add(sch, 1, len, 0);
		else
			pfq_ancestors_add(sch, 0, 0, net_xmit_drop_count(verdict));
		accepted |= verdict == NET_XMIT_SUCCESS;
	}

	/* The ancestors have counted each segment, and must not count the whole as well. */
	if (!accepted)
		return pfq_enqueue_end(sch, was_busy, NET_XMIT_DROP | __NET_XMIT_STOLEN, whole);
	pfq_ancestors_add(sch, -1, -whole, 0);
	return pfq_enqueue_end(sch, was_busy, NET_XMIT_SUCCESS, whole);
}

int pfq_gso_enqueue(struct sk_buff *skb, u32 charge, struct Qdisc *sch, struct pfq_class *cl,
		    struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	/* Read first: a fragment list becomes its own first segment. */
	u32 whole = qdisc_pkt_len(skb);
	struct sk_buff *segments;
	char cb[sizeof(skb->cb)];
	int verdict;

	memcpy(cb, skb->cb, sizeof(cb));
	segments = skb_gso_segment(skb, netif_skb_features(skb) & ~NETIF_F_GSO_MASK);
	if (IS_ERR_OR_NULL(segments)) {
		memcpy(skb->cb, cb, sizeof(cb));
		if (segments)
			return qdisc_drop(skb, sch, to_free);
		return pfq_queue_enqueue(skb, charge, sch, cl, to_free);
	}

	pfq_count(q->gso_split, 1);
	verdict = pfq_enqueue_segments(segments, cb, whole, sch, cl, to_free);
	consume_skb(skb);
	return verdict;
}
