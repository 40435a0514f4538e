// SPDX-License-Identifier: GPL-2.0
/* Which flow and which host a packet belongs to. */
#include <linux/if_arp.h>
#include <linux/if_vlan.h>
#include <linux/netfilter.h>
#include <net/ip.h>
#include <net/ipv6.h>
#if IS_ENABLED(CONFIG_NF_CONNTRACK)
#include <net/netfilter/nf_conntrack.h>
#endif

#include "flows.h"

static_assert(sizeof(struct pfq_address) == sizeof(struct in6_addr));

/*
 * With a VLAN tag in the frame, the network header is at that tag if a bridge has sent it,
 * but behind it from stacked VLAN devices or a packet socket. So start from the frame.
 */
static void pfq_dissect(const struct sk_buff *skb, struct flow_keys *keys, unsigned int flags)
{
	bool tagged = eth_type_vlan(skb->protocol) && skb->dev->type == ARPHRD_ETHER;

	memset(keys, 0, sizeof(*keys));
	__skb_flow_dissect(NULL, skb, &flow_keys_dissector, keys, tagged ? skb->data : NULL,
			   skb->protocol, ETH_HLEN, skb_headlen(skb), flags);
}

/* What tells flows apart. With IPv6, the first two are a hash of the addresses and 0. */
struct pfq_flow_key {
	u32 source;
	u32 destination;
	u32 ports;
	u8 protocol;
};

static u32 pfq_hash_ipv6(const struct pfq_qdisc *q, const void *addresses)
{
	return hsiphash(addresses, 2 * sizeof(struct in6_addr), &q->hash_key);
}

static noinline struct pfq_flow_key pfq_dissected_key(const struct pfq_qdisc *q,
						      const struct sk_buff *skb)
{
	struct pfq_flow_key key;
	struct flow_keys keys;

	pfq_dissect(skb, &keys, 0);
	key = (struct pfq_flow_key){
		.source = (__force u32)keys.addrs.v4addrs.src,
		.destination = (__force u32)keys.addrs.v4addrs.dst,
		.ports = (__force u32)keys.ports.ports,
		.protocol = keys.basic.ip_proto,
	};
	if (keys.control.addr_type == FLOW_DISSECTOR_KEY_IPV6_ADDRS) {
		key.source = pfq_hash_ipv6(q, &keys.addrs.v6addrs);
		key.destination = 0;
	} else if (keys.control.addr_type != FLOW_DISSECTOR_KEY_IPV4_ADDRS) {
		key.ports ^= (__force u32)keys.basic.n_proto;
	}
	return key;
}

/* The dissector's answer for plain TCP and UDP, at a fraction of its cost. */
static bool pfq_plain_key(const struct pfq_qdisc *q, const struct sk_buff *skb,
			  struct pfq_flow_key *key)
{
	int room = skb_headlen(skb) - skb_network_offset(skb) - sizeof(key->ports);
	const void *ports;

	if (skb->protocol == htons(ETH_P_IP) && room >= (int)sizeof(struct iphdr)) {
		const struct iphdr *ip = ip_hdr(skb);

		if (ip->ihl != sizeof(*ip) / 4 || ip_is_fragment(ip))
			return false;
		key->source = (__force u32)ip->saddr;
		key->destination = (__force u32)ip->daddr;
		key->protocol = ip->protocol;
		ports = ip + 1;
	} else if (skb->protocol == htons(ETH_P_IPV6) && room >= (int)sizeof(struct ipv6hdr)) {
		const struct ipv6hdr *ip = ipv6_hdr(skb);

		key->source = pfq_hash_ipv6(q, &ip->addrs);
		key->destination = 0;
		key->protocol = ip->nexthdr;
		ports = ip + 1;
	} else {
		return false;
	}
	memcpy(&key->ports, ports, sizeof(key->ports));
	return key->protocol == IPPROTO_TCP || key->protocol == IPPROTO_UDP;
}

/*
 * By protocol, addresses and ports. skb->hash and the IPv6 flow label will not do, as TCP
 * changes both at each timeout: on a slow link, its retransmissions would pass as new flows
 * and starve the rest. For UDP, skb->hash can tell apart the flows in an encrypted tunnel.
 */
u32 pfq_flow_hash(const struct pfq_qdisc *q, const struct sk_buff *skb)
{
	struct pfq_flow_key key;
	u32 rest;

	if (unlikely(!pfq_plain_key(q, skb, &key)))
		key = pfq_dissected_key(q, skb);
	rest = key.protocol == IPPROTO_UDP && skb->l4_hash ? skb->hash : key.protocol;
	return hsiphash_4u32(key.source, key.destination, key.ports, rest, &q->hash_key);
}

#if IS_ENABLED(CONFIG_NF_CONNTRACK)

/* All that is used here is in the kernel proper, so the module loads without conntrack's. */
bool pfq_has_conntrack(void)
{
	return rcu_access_pointer(nf_ct_hook);
}

/*
 * The inside address is the source before translation, or the destination after it, which
 * is the source of the replies. A packet that has yet to meet conntrack, as on an ifb,
 * still has its source; the kernel can look its destination up only for IPv4.
 */
static void pfq_untranslate(const struct sk_buff *skb, bool source, bool ipv4,
			    union nf_inet_addr *address)
{
	struct nf_conntrack_tuple reply = {};
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(skb, &info);

	if (!ct) {
		if (!source && skb_protocol(skb, true) == htons(ETH_P_IP) &&
		    nf_ct_get_tuple_skb(&reply, skb))
			*address = reply.src.u3;
	} else if (!nf_ct_is_template(ct) &&
		   nf_ct_l3num(ct) == (ipv4 ? NFPROTO_IPV4 : NFPROTO_IPV6)) {
		*address = nf_ct_tuple(ct, source ? CTINFO2DIR(info) : !CTINFO2DIR(info))->src.u3;
	}
}

#else

bool pfq_has_conntrack(void)
{
	return false;
}

static void pfq_untranslate(const struct sk_buff *skb, bool source, bool ipv4,
			    union nf_inet_addr *address)
{
}

#endif

/* Returns false if the packet has no IP address. */
static bool pfq_host_address(const struct sk_buff *skb, const struct pfq_queueing *options,
			     struct pfq_address *address)
{
	bool source = options->perhost == PFQ_BY_SOURCE, ipv4;
	union nf_inet_addr found = {};
	struct flow_keys keys;

	/* A tunnel's inner addresses are its sender's to choose, and would lift any cap. */
	pfq_dissect(skb, &keys, FLOW_DISSECTOR_F_STOP_BEFORE_ENCAP);
	ipv4 = keys.control.addr_type == FLOW_DISSECTOR_KEY_IPV4_ADDRS;
	if (ipv4)
		found.ip = source ? keys.addrs.v4addrs.src : keys.addrs.v4addrs.dst;
	else if (keys.control.addr_type == FLOW_DISSECTOR_KEY_IPV6_ADDRS)
		found.in6 = source ? keys.addrs.v6addrs.src : keys.addrs.v6addrs.dst;
	else
		return false;

	if (options->nat)
		pfq_untranslate(skb, source, ipv4, &found);
	if (ipv4)
		ipv6_addr_set_v4mapped(found.ip, &found.in6);
	memcpy(address, &found.in6, sizeof(*address));
	pfq_address_mask(address, ipv4, options);
	return true;
}

/* Neighbour discovery goes with ARP, so that it does not wait in the queue of a busy host. */
struct pfq_host *pfq_find_host(struct pfq_qdisc *q, struct pfq_fairq *fairq,
			       const struct sk_buff *skb, u64 now)
{
	struct pfq_address address __aligned(HSIPHASH_ALIGNMENT);

	if (pfq_is_neighbour_packet(skb) || !pfq_host_address(skb, &fairq->options, &address))
		return &fairq->hosts->nameless;
	return pfq_fairq_host(fairq, &address, hsiphash(&address, sizeof(address), &q->hash_key),
			      now);
}
