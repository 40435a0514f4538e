// SPDX-License-Identifier: GPL-2.0
/* From a packet's length to the bytes that it takes on the link. */
#include <linux/tcp.h>
#include <linux/udp.h>

#include "qdisc.h"

/* Under RCU. Of all size tables, only that of a transmit queue's root or of pfq_mq applies. */
const struct qdisc_size_table *pfq_size_table(const struct Qdisc *sch)
{
	const struct pfq_qdisc *q = (const void *)sch->privdata;

	return rcu_dereference((q->mq_root ?: qdisc_root_sleeping(sch))->stab);
}

/* A length beyond the table counts as so many whole tables and a rest; see tc-stab(8). */
static u32 pfq_look_up_size(const struct qdisc_size_table *table, u32 len)
{
	const struct tc_sizespec *spec = &table->szopts;
	s64 size = (s64)len + spec->overhead;

	if (spec->tsize) {
		u32 cell = clamp_t(s64, size + spec->cell_align, 0, S32_MAX) >> spec->cell_log;

		size = (u64)(cell / spec->tsize) * table->data[spec->tsize - 1] +
		       table->data[cell % spec->tsize];
		size = min_t(s64, size, PFQ_MAX_LEN) << spec->size_log;
	}
	return clamp_t(s64, size, 1, PFQ_MAX_LEN);
}

/* What qdisc_pkt_len() would be for one frame of @len bytes. */
u32 pfq_sized_len(const struct Qdisc *sch, u32 len)
{
	const struct qdisc_size_table *table;

	rcu_read_lock();
	table = pfq_size_table(sch);
	if (table)
		len = pfq_look_up_size(table, len);
	rcu_read_unlock();
	return len;
}

/*
 * For one frame of @len bytes, of which @header_len are before the network header.
 * Framing does the job of a size table, and starts from the network header.
 */
u32 pfq_frame_charge(const struct Qdisc *sch, const struct pfq_settings *settings, u32 len,
		     int header_len)
{
	len = min(len, PFQ_MAX_LEN);
	return pfq_framed_len(&settings->framing,
			      settings->framed ? len - header_len : pfq_sized_len(sch, len));
}

/* The bytes that each segment of a GSO packet repeats. */
static u32 pfq_gso_header_len(const struct sk_buff *skb)
{
	unsigned int type = skb_shinfo(skb)->gso_type;
	const struct tcphdr *tcp;
	struct tcphdr copy;
	int len;

	if (!skb_transport_header_was_set(skb))
		return 0;
	len = skb->encapsulation ? skb_inner_transport_offset(skb) : skb_transport_offset(skb);
	if (type & (SKB_GSO_TCPV4 | SKB_GSO_TCPV6)) {
		tcp = skb_header_pointer(skb, len, sizeof(copy), &copy);
		len += tcp ? __tcp_hdrlen(tcp) : 0;
	} else if (type & SKB_GSO_UDP_L4) {
		len += sizeof(struct udphdr);
	}
	return clamp_t(int, len, 0, skb->len);
}

/* A packet from a tap or a packet socket comes with no count of its segments. */
u32 pfq_gso_segments(const struct sk_buff *skb)
{
	const struct skb_shared_info *info = skb_shinfo(skb);

	if (info->gso_segs && !(info->gso_type & SKB_GSO_DODGY))
		return info->gso_segs;
	return DIV_ROUND_UP(skb->len - pfq_gso_header_len(skb), info->gso_size) ?: 1;
}

u32 pfq_reframed_len(struct Qdisc *sch, const struct sk_buff *skb)
{
	const struct pfq_qdisc *q = qdisc_priv(sch);
	const struct pfq_settings *settings = &q->settings;
	u32 full_segments, headers, payload, each;
	int offset = skb_network_offset(skb);
	u64 charge;

	if (!skb_is_gso(skb))
		return pfq_frame_charge(sch, settings, skb->len, offset);

	full_segments = pfq_gso_segments(skb) - 1;
	headers = pfq_gso_header_len(skb);
	payload = skb->len - headers;
	each = min_t(u32, skb_shinfo(skb)->gso_size, payload / (full_segments ?: 1));
	charge = (u64)pfq_frame_charge(sch, settings, headers + each, offset) * full_segments +
		 pfq_frame_charge(sch, settings, skb->len - each * full_segments, offset);
	return min_t(u64, charge, PFQ_MAX_LEN);
}
