// SPDX-License-Identifier: GPL-2.0
/* The pool of lanes. It grows by chunks, so that a lane in use never moves. */
#include "member_table.h"
#include "rotation.h"

/* So that 10,000 flows in one leaf each have a lane, with the reserve left over. */
#define MIN_LANES	10900
#define MAX_LANES	262144
/* The last lanes are kept for leaves that have few, so that a flood in one spares the rest. */
#define RESERVE_PART	16
#define FEW_LANES	64
#define CHUNK_LANES	((65536 - sizeof(u64)) / sizeof(struct pfq_lane))

struct pfq_chunk {
	struct pfq_chunk *next;
	struct pfq_lane lanes[CHUNK_LANES];
};

void pfq_pool_init(struct pfq_pool *pool)
{
	memset(pool, 0, sizeof(*pool));
	INIT_LIST_HEAD(&pool->table.idle);
}

int pfq_pool_prepare(struct pfq_pool *pool, u64 demand)
{
	u32 wanted = min_t(u64, max_t(u64, demand, MIN_LANES), MAX_LANES), lanes;

	if (!demand || wanted <= pool->lanes)
		return 0;
	for (lanes = pool->lanes; lanes < wanted; lanes += CHUNK_LANES) {
		struct pfq_chunk *chunk = pfq_zalloc(sizeof(*chunk));

		if (!chunk)
			return -ENOMEM;
		chunk->next = pool->spare_chunks;
		pool->spare_chunks = chunk;
	}

	pool->spare_mask = pfq_table_mask(wanted);
	if (pool->spare_mask <= pool->table.mask)
		return 0;
	pool->spare_buckets = pfq_zalloc((pool->spare_mask + 1) * sizeof(*pool->spare_buckets));
	return pool->spare_buckets ? 0 : -ENOMEM;
}

static void rehash(struct pfq_pool *pool)
{
	struct pfq_member_table *table = &pool->table;
	struct pfq_member **old = table->buckets, *member, *next;
	u32 count = old ? table->mask + 1 : 0, i;

	table->buckets = pool->spare_buckets;
	table->mask = pool->spare_mask;
	pool->spare_buckets = old;
	for (i = 0; i < count; i++) {
		for (member = old[i]; member; member = next) {
			next = member->chain;
			pfq_member_hash(table, member);
		}
	}
}

void pfq_pool_commit(struct pfq_pool *pool)
{
	if (pool->spare_buckets)
		rehash(pool);
	while (pool->spare_chunks) {
		struct pfq_chunk *chunk = pool->spare_chunks;
		u32 i;

		pool->spare_chunks = chunk->next;
		chunk->next = pool->chunks;
		pool->chunks = chunk;
		pool->lanes += CHUNK_LANES;
		for (i = 0; i < CHUNK_LANES; i++)
			pfq_member_rest(&pool->table, &chunk->lanes[i].member);
	}
}

static void free_chunks(struct pfq_chunk *chunk)
{
	struct pfq_chunk *next;

	for (; chunk; chunk = next) {
		next = chunk->next;
		pfq_free(chunk);
	}
}

void pfq_pool_tidy(struct pfq_pool *pool)
{
	free_chunks(pool->spare_chunks);
	pfq_free(pool->spare_buckets);
	pool->spare_chunks = NULL;
	pool->spare_buckets = NULL;
}

void pfq_pool_destroy(struct pfq_pool *pool)
{
	pfq_pool_tidy(pool);
	free_chunks(pool->chunks);
	pfq_free(pool->table.buckets);
	pfq_pool_init(pool);
}

static bool may_take_lane(const struct pfq_pool *pool, const struct pfq_fairq *fairq)
{
	u32 reserve = fairq->busy_lanes < FEW_LANES ? 0 : pool->lanes / RESERVE_PART;

	return pool->table.idle_count > reserve;
}

/*
 * An idle lane may name an owner that has been freed. That is only compared, and the
 * worst that a match can do is to hand a flow the CoDel state of an old one.
 */
struct pfq_lane *pfq_fairq_lane(struct pfq_pool *pool, struct pfq_fairq *fairq,
				struct pfq_lanes *lanes, u32 hash)
{
	struct pfq_lane *lane = &lanes->own;
	struct pfq_member *member;
	int length = 0;

	/* One flow may be spread over many classes, and must not fill a chain. */
	hash += (u32)((unsigned long)lanes * 0x9e3779b97f4a7c15ULL >> 32);
	if (lane->member.hash == hash)
		return lane;
	for (member = *pfq_bucket(&pool->table, hash); member; member = member->chain, length++)
		if (member->hash == hash &&
		    container_of(member, struct pfq_lane, member)->owner == lanes)
			return container_of(member, struct pfq_lane, member);

	if (!lane->member.backlog) {
		lane->member.hash = hash;
		lane->member.deficit = 0;
	} else if (length < MAX_CHAIN && may_take_lane(pool, fairq)) {
		lane = container_of(pfq_first_member(&pool->table.idle), struct pfq_lane, member);
		lane->owner = lanes;
		pfq_member_rekey(&pool->table, &lane->member, hash);
	} else {
		return NULL;
	}
	memset(lane->data, 0, sizeof(lane->data));
	return lane;
}
