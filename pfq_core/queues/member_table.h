/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A hash table of a fixed set of members: the lanes of a pool, or the hosts of a leaf.
 *
 * An idle member stays in its bucket until it is needed for another key, so a flow that
 * pauses finds its CoDel state again, and a host its debt.
 */
#ifndef PFQ_MEMBER_TABLE_H
#define PFQ_MEMBER_TABLE_H

#include "../fairq.h"

/* No key is added to a chain of this length, which chance alone never makes. */
#define MAX_CHAIN	16

/* The fewest buckets for @members, less one. */
static inline u32 pfq_table_mask(u32 members)
{
	return BIT_ULL(fls64(members - 1)) - 1;
}

static inline struct pfq_member **pfq_bucket(const struct pfq_member_table *table, u32 hash)
{
	return &table->buckets[hash & table->mask];
}

static inline void pfq_member_hash(struct pfq_member_table *table, struct pfq_member *member)
{
	member->chain = *pfq_bucket(table, member->hash);
	*pfq_bucket(table, member->hash) = member;
}

/* A member that has never had a key is in no bucket. */
static inline void pfq_member_rekey(struct pfq_member_table *table, struct pfq_member *member,
				    u32 hash)
{
	struct pfq_member **link = pfq_bucket(table, member->hash);

	while (*link && *link != member)
		link = &(*link)->chain;
	if (*link)
		*link = member->chain;
	member->hash = hash;
	member->deficit = 0;
	pfq_member_hash(table, member);
}

static inline void pfq_member_rest(struct pfq_member_table *table, struct pfq_member *member)
{
	list_add_tail(&member->turn, &table->idle);
	table->idle_count++;
}

static inline void pfq_member_rouse(struct pfq_member_table *table, struct pfq_member *member)
{
	list_del(&member->turn);
	table->idle_count--;
}

#endif /* PFQ_MEMBER_TABLE_H */
