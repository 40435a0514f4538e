// SPDX-License-Identifier: GPL-2.0
/*
 * The packet path of a fair queue.
 *
 * Invariant: a lane is in its owner's rotation if and only if it holds a packet.
 * Any other lane of the pool is on the pool's idle list.
 */
#include "hosts.h"
#include "member_table.h"

/* So that a burst of exactly the bucket's depth fits, however its times were rounded. */
#define BUCKET_ROUNDING_NS	2

static struct pfq_lane *lane_of(struct pfq_member *member)
{
	return member ? container_of(member, struct pfq_lane, member) : NULL;
}

static struct pfq_host *owning_host(const struct pfq_lane *lane)
{
	return container_of(lane->owner, struct pfq_host, lanes);
}

/*
 * The latency is promised to a leaf that keeps to a token bucket. The first packet that
 * does not goes to a lane, and so do all after it until the lanes are empty, as none
 * may overtake its own flow. The lanes draw no tokens, which errs towards order.
 *
 * If the link is slower than it was said to be, the promise is lost anyway, and the front
 * must not grow out of CoDel's reach.
 */
bool pfq_fairq_keeps_order(struct pfq_fairq *fairq, struct pfq_host *host, u32 len,
			   u64 front_since, u64 now)
{
	const struct pfq_rotation *top = host ? &fairq->hosts->rotation : &fairq->lanes.rotation;
	u64 ns_per_byte = fairq->bucket_ns_per_byte, full;

	if (!ns_per_byte || !pfq_rotation_is_empty(top) ||
	    (now - front_since) >> 10 > fairq->patience)
		return false;
	full = max(fairq->bucket_full, now) + pfq_duration(ns_per_byte, len);
	if (full - now > pfq_duration(ns_per_byte, fairq->bucket_bytes) + BUCKET_ROUNDING_NS ||
	    (host && !pfq_host_pass(host, len, now)))
		return false;
	fairq->bucket_full = full;
	return true;
}

void pfq_fairq_add(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane, u32 len,
		   u64 now)
{
	struct pfq_rotation *rotation = &lane->owner->rotation;
	struct pfq_member *member = &lane->member;

	if (!member->backlog) {
		if (lane != &lane->owner->own)
			pfq_member_rouse(&pool->table, member);
		WRITE_ONCE(fairq->busy_lanes, fairq->busy_lanes + 1);
		pfq_rotation_join(rotation, member, fairq->frame);
	}
	pfq_rotation_count(rotation, member, 1, len);
	if (fairq->hosts)
		pfq_host_add(pool, owning_host(lane), len, now);
}

struct pfq_lane *pfq_fairq_next(const struct pfq_fairq *fairq)
{
	const struct pfq_lanes *lanes = &fairq->lanes;

	if (fairq->hosts) {
		struct pfq_member *host = pfq_rotation_next(&fairq->hosts->rotation, fairq->frame);

		if (!host)
			return NULL;
		lanes = &pfq_host_of(host)->lanes;
	}
	return lane_of(pfq_rotation_next(&lanes->rotation, fairq->frame));
}

static void lane_fall_idle(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane)
{
	WRITE_ONCE(fairq->busy_lanes, fairq->busy_lanes - 1);
	if (lane != &lane->owner->own)
		pfq_member_rest(&pool->table, &lane->member);
}

void pfq_fairq_sent(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane, u32 len,
		    u64 now)
{
	pfq_rotation_count(&lane->owner->rotation, &lane->member, -1, len);
	pfq_rotation_charge(&lane->owner->rotation, &lane->member, len, fairq->frame,
			    lane->member.backlog);
	if (!lane->member.backlog)
		lane_fall_idle(pool, fairq, lane);
	if (fairq->hosts)
		pfq_host_sent(pool, owning_host(lane), len, now);
}

void pfq_fairq_dropped(struct pfq_pool *pool, struct pfq_fairq *fairq, struct pfq_lane *lane,
		       u32 len)
{
	pfq_rotation_count(&lane->owner->rotation, &lane->member, -1, len);
	if (!lane->member.backlog) {
		pfq_rotation_leave(&lane->owner->rotation, &lane->member, false);
		lane_fall_idle(pool, fairq, lane);
	}
	if (fairq->hosts)
		pfq_host_dropped(pool, owning_host(lane), len);
}

struct pfq_lane *pfq_fairq_fattest(struct pfq_fairq *fairq, struct pfq_host *host)
{
	if (fairq->hosts && !host)
		host = pfq_hosts_fattest(fairq->hosts);
	return lane_of(pfq_rotation_fattest(&pfq_lanes_of(fairq, host)->rotation));
}
