/* SPDX-License-Identifier: GPL-2.0 */
/* One leaf with a fair queue and real packets, on a link that takes no time. */
#ifndef PFQ_TESTS_SHARER_H
#define PFQ_TESTS_SHARER_H

#include "../fairq.h"
#include "support.h"

#define SHARER_FLOWS	256
#define SHARER_PACKETS	2048

struct sharer_packet {
	struct sharer_packet *next;
	u32 flow;
	u32 len;
	u32 number;
};

struct sharer {
	struct kunit *test;
	struct pfq_tree tree;
	struct pfq_node leaf;
	struct pfq_pool pool;
	struct pfq_fairq *fairq;
	u64 now;
	u32 queued, offered;
	bool overflowed;		/* so that a flow may have been in two lanes */
	u64 bytes[SHARER_FLOWS];	/* sent */
	u32 last[SHARER_FLOWS];		/* the number of the packet that left last */
	struct sharer_packet *free;
	struct sharer_packet packets[SHARER_PACKETS];
};

/* The leaf has a weight of 1. @link and @ceil may be 0. It goes at the end of the case. */
struct sharer *sharer_create(struct kunit *test, struct pfq_queueing options, u64 link, u64 ceil);
void sharer_destroy(struct sharer *sharer);

struct pfq_host *sharer_host(struct sharer *sharer, u32 host);

/* Put packets in the lane of a flow, which must always have the same host. */
void sharer_offer(struct sharer *sharer, u32 host, u32 flow, u32 len, u32 count);

/* Both return the packet's flow. To send may move the clock on to when a cap allows it. */
u32 sharer_send(struct sharer *sharer);
u32 sharer_drop(struct sharer *sharer);

/* Take any bytes for a set-up and operations on it, and check all counts after each. */
void sharer_play(struct kunit *test, const u8 *script, size_t size);

#endif /* PFQ_TESTS_SHARER_H */
