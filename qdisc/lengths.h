/* SPDX-License-Identifier: GPL-2.0 */
/* The lengths that the bounds rest on; lengths.c says how they are kept true. */
#ifndef PFQ_LENGTHS_H
#define PFQ_LENGTHS_H

#include "qdisc.h"

u32 pfq_lengths_derive(const struct Qdisc *sch, const struct pfq_settings *settings,
		       const struct pfq_observed *observed, struct pfq_config *config);
u32 pfq_lengths_for_dump(struct Qdisc *sch, struct pfq_config *config);
void pfq_lengths_forget(struct pfq_qdisc *q);
void pfq_lengths_refresh(struct Qdisc *sch);
void pfq_lengths_allow_for(struct Qdisc *sch, const struct sk_buff *skb, u32 charge);
void pfq_lengths_watch_ring(struct Qdisc *sch);
int pfq_lengths_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl,
			struct sk_buff **to_free);

extern struct notifier_block pfq_lengths_notifier;

/* Whether a packet is one frame, of a length that the bounds are known to allow for. */
static inline bool pfq_is_plain(const struct pfq_qdisc *q, const struct sk_buff *skb, u32 charge)
{
	return qdisc_pkt_len(skb) == skb->len && charge <= q->plain_charge;
}

#endif /* PFQ_LENGTHS_H */
