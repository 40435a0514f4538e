/* SPDX-License-Identifier: GPL-2.0 */
/* The benchmark's packets: UDP over IPv4, as a router gets them from its card. */
#ifndef PFQ_BENCH_PACKET_H
#define PFQ_BENCH_PACKET_H

#include <linux/etherdevice.h>
#include <linux/jhash.h>
#include <linux/udp.h>
#include <net/inet_ecn.h>

#define BENCH_HEADERS	(ETH_HLEN + sizeof(struct iphdr) + sizeof(struct udphdr))

/* No qdisc reads the payload, so a packet of just BENCH_HEADERS can be given any length. */
static inline struct sk_buff *bench_packet(struct net_device *dev, u32 classid, u16 flow, u32 len)
{
	struct sk_buff *skb = alloc_skb(len, GFP_KERNEL);

	if (!skb)
		return NULL;
	memset(skb_put(skb, len), 0, BENCH_HEADERS);
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, ETH_HLEN);
	skb_set_transport_header(skb, ETH_HLEN + sizeof(struct iphdr));
	*ip_hdr(skb) = (struct iphdr){
		.version = 4,
		.ihl = 5,
		.tos = INET_ECN_ECT_0,	/* so that CoDel marks, and no packet leaves the loop */
		.protocol = IPPROTO_UDP,
		.saddr = htonl(0xc0000201),
		.daddr = htonl(0x0a000000 | TC_H_MIN(classid)),
	};
	udp_hdr(skb)->source = htons(5000 + flow);
	skb_set_hash(skb, jhash_2words(classid, flow, 0), PKT_HASH_TYPE_L4);
	skb->protocol = htons(ETH_P_IP);
	skb->dev = dev;
	skb->priority = classid;
	return skb;
}

#endif /* PFQ_BENCH_PACKET_H */
