/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes that a packet takes on a link, for the module and the simulator alike. */
#ifndef PFQ_FRAMING_H
#define PFQ_FRAMING_H

#include <linux/pkt_sched_pfq.h>

#define PFQ_ATM_PAYLOAD	48
#define PFQ_ATM_CELL	53
#define PFQ_PTM_BLOCK	64	/* takes one byte more */

/* All zeroes describe a link that adds nothing. */
struct pfq_framing {
	__s16 overhead;
	__u16 mpu;
	__u8 atm;	/* TC_PFQ_ATM_* */
	__u32 cell;
};

static inline __u32 pfq_whole_units(__u32 len, __u32 unit)
{
	return (len + unit - 1) / unit;
}

static inline __u32 pfq_framed_len(const struct pfq_framing *framing, int len)
{
	len += framing->overhead;
	if (len < framing->mpu || len < 1)
		len = framing->mpu ?: 1;
	if (framing->atm == TC_PFQ_ATM_ATM)
		len = pfq_whole_units(len, PFQ_ATM_PAYLOAD) * PFQ_ATM_CELL;
	else if (framing->atm == TC_PFQ_ATM_PTM)
		len += pfq_whole_units(len, PFQ_PTM_BLOCK);
	return framing->cell ? pfq_whole_units(len, framing->cell) * framing->cell : (__u32)len;
}

#endif /* PFQ_FRAMING_H */
