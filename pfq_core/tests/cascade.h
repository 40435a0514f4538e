/* SPDX-License-Identifier: GPL-2.0 */
/* A class tree with floods, and the long-run rate that each class is due. */
#ifndef PFQ_TESTS_CASCADE_H
#define PFQ_TESTS_CASCADE_H

#include "router.h"

#define LINK		(100 * MBIT)
#define MOST_SIBLINGS	1000
#define LARGE_SIBLINGS	3
#define MOST_CLASSES	(MOST_SIBLINGS + 40)
/* A run lasts this many largest packets of its slowest class, so that one is under 1%. */
#define ROUNDS		250
#define MOST_PACKETS	800000

/* Rates are in 1/1024 of a byte a second, so that no share rounds to nothing. */
#define FINE(rate)	((u64)(rate) << 10)

struct vessel {
	struct pfq_share share;
	int parent;		/* -1 under the root */
	bool inner;
	u32 least_len;		/* of a leaf's packets; 0 if it is idle */
	u32 most_len;
	u64 width;		/* its guarantee, but for its ceiling */
	u64 divided;		/* the guarantee of its parent */
	u64 room;		/* the most that it can take */
	u64 filled;
};

/* Parents come before their children. */
struct cascade {
	struct dice dice;
	bool batches;
	int count;
	struct vessel vessels[MOST_CLASSES];
};

#define for_each_vessel(each, cascade) \
	for (struct vessel *(each) = (cascade)->vessels; \
	     (each) < (cascade)->vessels + (cascade)->count; (each)++)

/* Returns the index of the last copy. */
int add_vessels(struct cascade *cascade, u32 copies, struct vessel vessel);
void fill(struct cascade *cascade);
u64 filled_rate(const struct vessel *vessel);
u64 run_time(struct cascade *cascade);

/* A random tree, filled. With @policies it has priorities and bursts. */
void roll_cascade(struct cascade *cascade, u32 seed, u32 depth, bool policies);

#endif /* PFQ_TESTS_CASCADE_H */
