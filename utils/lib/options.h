/* SPDX-License-Identifier: GPL-2.0 */
/* The options of a pfq qdisc or class, as all the commands for it leave them. */
#ifndef PFQ_OPTIONS_H
#define PFQ_OPTIONS_H

#include "setup.h"

/* Words that exclude each other, such as bandwidth and linkrate, are one option. */
enum pfq_option {
	OPTION_ALGORITHM, OPTION_LINK, OPTION_DEFAULT, OPTION_MEMLIMIT, OPTION_MAXPKT,
	OPTION_OVERHEAD, OPTION_MPU, OPTION_ATM, OPTION_SPLIT_GSO, OPTION_OVERBOOK,
	OPTION_REGULATE, OPTION_AUDIT, OPTION_SKBPRIO, OPTION_SLACK, OPTION_FRAME, OPTION_BASE,
	OPTION_CELL,
	/* Those of both. */
	OPTION_LIMIT, OPTION_QUEUE, OPTION_RTT, OPTION_ECN, OPTION_PERHOST, OPTION_HOSTCEIL,
	OPTION_HOSTS, OPTION_PREFIX4, OPTION_PREFIX6, OPTION_NAT,
	/* A class's. */
	OPTION_RATE, OPTION_WEIGHT, OPTION_CEIL, OPTION_PRIO, OPTION_DELAY, OPTION_BURST,
	OPTIONS
};

/* Both point into the entry, and are NULL for an option that has its default. */
struct options {
	const char *word[OPTIONS];
	const char *value[OPTIONS];
};

/* Return 0, or -1 after a message. The values are not checked. */
int options_read(struct options *options, const struct tc_entry *entry);

/* Each after a space, but for those in the mask @except. */
void options_print(FILE *out, const struct options *options, uint64_t except);

#define OPTION_BIT(name)	(1ULL << OPTION_##name)

#endif /* PFQ_OPTIONS_H */
