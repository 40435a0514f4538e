// SPDX-License-Identifier: GPL-2.0
/* From a packet's length to the bytes that it takes on the link. */
#include "qdisc.h"

#define ATM_PAYLOAD	48
#define ATM_CELL	53
#define PTM_BLOCK	64	/* takes one byte more */

/* For one frame of @len bytes, of which @header_len are before the network header. */
u32 pfq_framed_len(const struct pfq_framing *framing, u32 len, int header_len)
{
	len = min(len, PFQ_MAX_LEN);
	if (framing->on) {
		len = max3((int)len - header_len + framing->overhead, (int)framing->mpu, 1);
		if (framing->atm == TC_PFQ_ATM_ATM)
			len = DIV_ROUND_UP(len, ATM_PAYLOAD) * ATM_CELL;
		else if (framing->atm == TC_PFQ_ATM_PTM)
			len += DIV_ROUND_UP(len, PTM_BLOCK);
	}
	if (framing->cell)
		len = reciprocal_divide(len + framing->cell - 1, framing->per_cell) * framing->cell;
	return len;
}

u32 pfq_framed_skb_len(const struct pfq_framing *framing, const struct sk_buff *skb)
{
	u32 total = qdisc_pkt_len(skb), segments = pfq_segment_count(skb), full;
	int header_len = skb_network_offset(skb);
	u64 framed;

	/* Framing does the job of a size table, so it starts from the real length. */
	if (segments < 2 || total <= skb->len)
		return pfq_framed_len(framing, framing->on ? skb->len : total, header_len);

	/* The stack has counted the headers once for each segment. */
	full = (total - skb->len) / (segments - 1) + skb_shinfo(skb)->gso_size;
	full = min(full, total / (segments - 1));
	framed = (u64)pfq_framed_len(framing, full, header_len) * (segments - 1) +
		 pfq_framed_len(framing, total - full * (segments - 1), header_len);
	return min_t(u64, framed, PFQ_MAX_LEN);
}
