// SPDX-License-Identifier: GPL-2.0
/*
 * tau is the link's time for its largest packet. A sender's interval is the
 * time of its own largest packet at its own rate.
 */
#include "bounds.h"

static u64 capped_grains(u64 bytes)
{
	return bytes < UNBOUNDED >> 8 ? GRAINS(bytes) : UNBOUNDED;
}

static u64 tau(const struct link *link)
{
	return GRAINS(link->longest);
}

/*
 * WF2Q+ counts no more than max_len of the last packet before an idle link. A
 * sender that comes during a longer one is stamped as if the rest took no time.
 */
static u64 uncounted(const struct link *link)
{
	return GRAINS(link->longest - min(link->longest, link->params.max_len));
}

static u64 interval(const struct sender *sender)
{
	return span(sender->longest, sender->cost);
}

static u64 largest_interval(const struct link *link)
{
	u64 largest = 0;

	for (u32 i = 0; i < link->count; i++)
		largest = max(largest, interval(&link->senders[i]));
	return largest;
}

static u32 cell_len(const struct pfq_params *params)
{
	return params->cell ?: params->max_len;
}

/* Groups have intervals that are powers of two, and four bins to an interval. */
static u64 grouped_bin(const struct sender *sender)
{
	return BIT_ULL(fls64(interval(sender) - 1)) / 4;
}

/* base^k for the least k, from 1, at which the share is at least 1 / base^k. */
static u64 frr_period(u32 base, u64 cost)
{
	u64 period = base;

	while (period < divide_up(cost, BIT_ULL(32)))
		period *= base;
	return period;
}

void bounds_note_shares(struct link *link)
{
	u64 periods = 0;

	link->largest_cost = 0;
	link->frr_classes = 0;
	for (struct sender *each = link->senders; each < link->senders + link->count; each++) {
		u64 class;

		each->frr_period = frr_period(link->params.base, each->cost);
		class = BIT_ULL(fls64(each->frr_period));
		link->frr_classes += !(periods & class);
		periods |= class;
		link->largest_cost = max(link->largest_cost, each->cost);
	}
}

/* 4K + n tau, with K = base^k tau and n classes in use. */
static u64 frr_head_delay(const struct link *link, const struct sender *sender)
{
	return capped_grains((4 * sender->frr_period + link->frr_classes) * link->params.max_len);
}

u64 lateness_bound(const struct link *link, const struct sender *sender)
{
	switch (link->params.algorithm) {
	case PFQ_WF2Q:
		return tau(link) + uncounted(link);
	case PFQ_WF2Q_GROUPED:
		return tau(link) * 3 / 2 + grouped_bin(sender) + uncounted(link);
	case PFQ_WF2Q_CELL:
		return tau(link) + span(cell_len(&link->params), sender->cost) + uncounted(link);
	case PFQ_FRR:
		return frr_head_delay(link, sender) + span(link->params.max_len, sender->cost);
	case PFQ_BCFQ:
		return UNBOUNDED;
	default:
		return tau(link);
	}
}

/* Worst-case fairness: the time to clear the backlog at the guaranteed rate, and a constant. */
u64 delay_bound(const struct link *link, const struct sender *sender, const struct packet *packet)
{
	u64 clearing;

	/* In bytes first, since grains may overflow. */
	if (capped_grains(mul_u64_u64_shr(packet->backlog, sender->cost, 32) + 1) == UNBOUNDED)
		return UNBOUNDED;
	clearing = span(packet->backlog, sender->cost);

	switch (link->params.algorithm) {
	case PFQ_WF2Q:
		return clearing + interval(sender) + lateness_bound(link, sender);
	case PFQ_FRR:
		return clearing + lateness_bound(link, sender);
	default:
		return UNBOUNDED;
	}
}

u64 head_delay_bound(const struct link *link, const struct sender *sender, u32 len)
{
	switch (link->params.algorithm) {
	case PFQ_TIMESHIFT:	/* Theorem 3 */
		return span(len, sender->cost) + largest_interval(link) + tau(link);
	case PFQ_FRR:
		return frr_head_delay(link, sender);
	default:
		return UNBOUNDED;
	}
}

/* FRR needs a quantum, which is under 2 * base packets, and one packet more. */
bool is_backlogged(const struct link *link, const struct sender *sender)
{
	if (link->params.algorithm == PFQ_FRR)
		return sender->queue.bytes >= (2ULL * link->params.base + 1) * link->params.max_len;
	return sender->queue.packets;
}

/* With cells, a frame is a power of two of them (section 5.2). */
static u64 ffq_frame(const struct pfq_params *params, u64 max_cost)
{
	u64 least = GRAINS(params->frame) ?: span(params->max_len, max_cost);
	u64 frame = GRAINS(params->cell) ?: least;

	while (frame < least)
		frame *= 2;
	return frame;
}

/* Corollary 4 with the smaller share in both frame terms, and tau for the packet in service. */
static u64 ffq_fairness(const struct link *link, const struct sender *a, const struct sender *b)
{
	u64 frame = ffq_frame(&link->params, link->largest_cost);
	u64 least_part = mul_u64_u64_div_u64(frame, BIT_ULL(32), max(a->cost, b->cost));
	u64 frames = 2 * frame - least_part + max(interval(a), interval(b));
	u64 a_first = span(link->longest, b->cost) + interval(a);
	u64 b_first = span(link->longest, a->cost) + interval(b);
	u64 packets = max(a_first, b_first);

	return max(frames, packets) + tau(link);
}

/* (1 + H(N)) largest packets at the smallest share. */
static u64 bcfq_fairness(const struct link *link)
{
	u64 slowest = span(link->longest, link->largest_cost), bound = slowest;

	for (u32 n = 1; n <= link->count; n++)
		bound += divide_up(slowest, n);
	return bound;
}

/*
 * The WF2Q+ paper has no bound for a pair, but one follows from the range in
 * which a sender's start stays around virtual time. It is behind by an interval
 * and the lateness at most. It is ahead by an interval and by how early a packet
 * can become eligible: an interval and a bin in a group, a cell in a FIFO.
 */
static u64 wf2q_start_range(const struct link *link, const struct sender *sender)
{
	u64 range = 2 * interval(sender) + lateness_bound(link, sender);

	if (link->params.algorithm == PFQ_WF2Q_GROUPED)
		return range + interval(sender) + grouped_bin(sender);
	return range;
}

u64 fairness_bound(const struct link *link, const struct sender *a, const struct sender *b)
{
	u64 packets;

	switch (link->params.algorithm) {
	case PFQ_FFQ:
		return ffq_fairness(link, a, b);
	case PFQ_BCFQ:
		return bcfq_fairness(link);
	case PFQ_FRR:
		packets = (5ULL * link->params.base + 1) * link->params.max_len;
		return capped_grains(mul_u64_u64_shr(packets, a->cost + b->cost, 32));
	case PFQ_TIMESHIFT:
		/* Theorem 2 at both ends of the time, for starts in place of finishes. */
		return 2 * (largest_interval(link) + max(interval(a), interval(b)) + tau(link));
	default:
		return wf2q_start_range(link, a) + wf2q_start_range(link, b);
	}
}
