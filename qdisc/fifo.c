// SPDX-License-Identifier: GPL-2.0
/* The rarer operations on a built-in FIFO. Only expediting changes the counters of the Qdisc. */
#include <linux/icmpv6.h>
#include <linux/if_vlan.h>
#include <net/ndisc.h>

#include "flows/flows.h"

struct pfq_icmpv6_start {
	struct ipv6hdr ip;
	u8 type;
} __packed;

/* How many neighbour packets may wait ahead of the others, and beyond the limit. */
#define MAX_EXPEDITED	32

/* ARP or IPv6 neighbour discovery. Its sender gives up after three seconds. */
bool pfq_is_neighbour_packet(const struct sk_buff *skb)
{
	__be16 protocol = skb_protocol(skb, true);
	const struct pfq_icmpv6_start *headers;
	u8 copy[sizeof(*headers)];

	if (protocol != htons(ETH_P_IPV6))
		return protocol == htons(ETH_P_ARP);
	headers = skb_header_pointer(skb, skb_network_offset(skb), sizeof(copy), copy);
	return headers && headers->ip.nexthdr == IPPROTO_ICMPV6 &&
	       headers->type >= NDISC_ROUTER_SOLICITATION && headers->type <= NDISC_REDIRECT;
}

/* The last of the neighbour packets that follow @skb, or @skb itself; NULL if they are too many. */
static struct sk_buff *pfq_last_expedited(struct sk_buff *skb)
{
	int room = MAX_EXPEDITED;

	for (; skb->next && pfq_is_neighbour_packet(skb->next); skb = skb->next)
		if (!--room)
			return NULL;
	return skb;
}

/*
 * Put a neighbour packet ahead of the other traffic in a busy FIFO, even a full
 * one. It is charged like any other, so it stays within the class's share. It can
 * take the turn that was announced for the head, if it is no longer than that.
 *
 * Returns false if the packet is to be queued as usual.
 */
bool pfq_fifo_expedite(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl)
{
	struct sk_buff *before = NULL;
	u32 charge;

	if (likely(!pfq_is_neighbour_packet(skb)) || skb_is_gso(skb) || cl->fairq ||
	    cl->qlen >= cl->limit + MAX_EXPEDITED)
		return false;
	charge = pfq_charge(sch, skb);
	if (charge > pfq_cb(cl->head)->charge || pfq_is_neighbour_packet(cl->head)) {
		before = pfq_last_expedited(cl->head);
		if (!before || qdisc_pkt_len(skb) > psched_mtu(qdisc_dev(sch)))
			return false;
	}

	pfq_fifo_admit(skb, charge, sch, cl);
	pfq_memory_set_level(qdisc_priv(sch), cl);
	pfq_leaf_set_backlog(&cl->node, pfq_leaf_backlog(&cl->node) + charge);
	if (before) {
		skb->next = before->next;
		before->next = skb;
		pfq_cb(before)->next_charge = charge;
	} else {
		skb->next = cl->head;
		cl->head = skb;
		pfq_cb(skb)->arrival = 0;	/* its turn is that of a longer packet */
	}
	if (skb->next)
		pfq_cb(skb)->next_charge = pfq_cb(skb->next)->charge;
	else
		cl->tail = skb;
	return true;
}

/* Take out the oldest packet that is neither promised to the scheduler nor expedited. */
struct sk_buff *pfq_fifo_evict(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct sk_buff *before = pfq_last_expedited(cl->head), *skb;

	if (!before || !before->next)
		before = cl->head;
	skb = before->next;
	if (skb) {
		before->next = skb->next;
		pfq_cb(before)->next_charge = pfq_cb(skb)->next_charge;
		if (cl->tail == skb)
			cl->tail = before;
		pfq_leaf_set_backlog(&cl->node, pfq_leaf_backlog(&cl->node) - pfq_cb(skb)->charge);
	} else {
		skb = cl->head;
		cl->head = NULL;
		pfq_leaf_sleep(&q->tree, &cl->node);
	}
	pfq_fifo_account(q, cl, -1, -qdisc_pkt_len(skb), -pfq_cb(skb)->memory);
	return skb;
}

/* Empty the FIFO and any lanes. Returns the chain of packets, which ends at the class's tail. */
struct sk_buff *pfq_fifo_detach(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct sk_buff *first;

	if (!cl->qlen)
		return NULL;
	if (cl->fairq)
		pfq_flows_flatten(q, cl);
	first = cl->head;
	cl->head = NULL;
	pfq_fifo_account(q, cl, -cl->qlen, -cl->backlog, -cl->memory);
	if (pfq_node_is_leaf(&cl->node))
		pfq_leaf_sleep(&q->tree, &cl->node);
	return first;
}

void pfq_fifo_flush(struct pfq_qdisc *q, struct pfq_class *cl)
{
	struct sk_buff *first = pfq_fifo_detach(q, cl);

	if (first)
		rtnl_kfree_skbs(first, cl->tail);
}
