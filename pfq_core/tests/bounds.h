/* SPDX-License-Identifier: GPL-2.0 */
/* What each algorithm guarantees, written from the papers and not from the engines. */
#ifndef PFQ_TESTS_BOUNDS_H
#define PFQ_TESTS_BOUNDS_H

#include "link.h"

/* All bounds are in grains. One this large says nothing, and stands for any larger. */
#define UNBOUNDED	BIT_ULL(62)

/* Call it whenever a share has changed. */
void bounds_note_shares(struct link *link);

/* From the packet's guaranteed-rate deadline to the end of its transmission. */
u64 lateness_bound(const struct link *link, const struct sender *sender);

/* From its arrival. */
u64 delay_bound(const struct link *link, const struct sender *sender, const struct packet *packet);

/* From when it became the head of its queue. */
u64 head_delay_bound(const struct link *link, const struct sender *sender, u32 len);

/* Whether the fairness bound counts a sender as backlogged. */
bool is_backlogged(const struct link *link, const struct sender *sender);

/* The gap in service, divided by share, over any time in which both are backlogged. */
u64 fairness_bound(const struct link *link, const struct sender *a, const struct sender *b);

#endif /* PFQ_TESTS_BOUNDS_H */
