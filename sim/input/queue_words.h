/* SPDX-License-Identifier: GPL-2.0 */
/* The options of a queue, which links and classes share, and the addresses that they sort by. */
#ifndef SIM_QUEUE_WORDS_H
#define SIM_QUEUE_WORDS_H

#include <linux/pkt_sched_pfq.h>

#include "words.h"

#define QUEUE_WORD(type, member)	offsetof(type, queueing.member)

/* Rows for the table of a @type that has a struct queue_words. */
#define QUEUE_SETTINGS(type)								\
	{ { "queue" }, QUEUE_WORD(type, queue), read_queue },				\
	{ { "rtt", TIME, TC_PFQ_RTT_MIN * NANOSECOND, TC_PFQ_RTT_MAX * NANOSECOND },	\
	  QUEUE_WORD(type, rtt), read_integer },					\
	{ { "ecn", .least = true }, QUEUE_WORD(type, ecn), read_flag },			\
	{ { "no-ecn", .least = false }, QUEUE_WORD(type, ecn), read_flag },		\
	{ { "perhost" }, QUEUE_WORD(type, perhost), read_perhost },			\
	{ { "hostceil", RATE, TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX },			\
	  QUEUE_WORD(type, hostceil), read_integer },					\
	{ { "hosts", COUNT, 1, TC_PFQ_HOSTS_MAX }, QUEUE_WORD(type, hosts), read_integer }, \
	{ { "prefix4", COUNT, 0, 32 }, QUEUE_WORD(type, prefix4), read_integer },	\
	{ { "prefix6", COUNT, 0, 128 }, QUEUE_WORD(type, prefix6), read_integer },	\
	{ { "nat", .least = true }, QUEUE_WORD(type, nat), read_flag },			\
	{ { "no-nat", .least = false }, QUEUE_WORD(type, nat), read_flag }

#define NO_QUEUE_WORDS { .ecn = NONE, .prefix4 = NONE, .prefix6 = NONE, .nat = NONE }

/* For setting.read. */
int read_queue(struct words *words, const struct setting *setting,
	       const struct scenario *scenario, void *member);
int read_perhost(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member);
int read_address(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member);

#endif /* SIM_QUEUE_WORDS_H */
