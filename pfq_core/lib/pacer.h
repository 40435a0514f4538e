/* SPDX-License-Identifier: GPL-2.0 */
/* A departure time that moves at a fixed rate: the shaper, a cap or a deadline. */
#ifndef PFQ_PACER_H
#define PFQ_PACER_H

#include "port.h"

/* How late a timer may fire at no cost in rate. It also bounds the burst after one. */
#define PFQ_TIMER_CREDIT	(2ULL * NSEC_PER_MSEC)

/*
 * One byte takes from 2^-7 ns (1 Tbit) to 2^30 ns (a byte a second), so 32.32
 * bits hold it to better than 2^-25. Fractions of a nanosecond are carried.
 */
struct pfq_pacer {
	u64 next;
	u64 ns_per_byte;	/* 0 when off */
	u32 fraction;
};

static inline u64 pfq_ns_per_byte(u64 rate)
{
	return rate ? div64_u64(((u64)NSEC_PER_SEC << 32) + rate - 1, rate) : 0;
}

static inline u64 pfq_duration(u64 ns_per_byte, u32 len)
{
	return mul_u64_u64_shr(ns_per_byte, len, 32);
}

/* What was owed at the old rate delays the next packet by one of @max_len at most. */
static inline void pfq_pacer_set_rate(struct pfq_pacer *pacer, u64 rate, u32 max_len, u64 now)
{
	u64 ns_per_byte = pfq_ns_per_byte(rate);

	if (ns_per_byte == pacer->ns_per_byte)
		return;
	pacer->ns_per_byte = ns_per_byte;
	pacer->next = min(max(pacer->next, now), now + pfq_duration(ns_per_byte, max_len));
}

/* Time before @since earns no credit. */
static inline void pfq_pacer_forfeit(struct pfq_pacer *pacer, u64 since)
{
	pacer->next = max(pacer->next, since);
}

static inline void pfq_pacer_advance(struct pfq_pacer *pacer, u32 len)
{
	u64 low = (u64)len * (u32)pacer->ns_per_byte + pacer->fraction;

	pacer->next += len * (pacer->ns_per_byte >> 32) + (low >> 32);
	pacer->fraction = low;
}

/* Charge a packet sent at @now, making up for at most @credit of lateness. */
static inline void pfq_pacer_charge(struct pfq_pacer *pacer, u32 len, u64 now, u64 credit)
{
	if (pacer->next + credit < now)
		pacer->next = now - credit;
	pfq_pacer_advance(pacer, len);
}

#endif /* PFQ_PACER_H */
