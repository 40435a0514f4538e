// SPDX-License-Identifier: GPL-2.0
/*
 * The link's rate, over all shards: one departure time, moved on a chunk at a time.
 *
 * Guaranteed packets do not wait for it, and are paid for afterwards. For loans a shard
 * reserves a chunk first, and gets a ticket for the time at which that begins. None is given
 * out beyond a horizon, so loans stop for as long as the guarantees need the link.
 */
#include "internal.h"

/* So that the shared cache line moves some 30,000 times a second at most, at any rate. */
#define LEAST_CHUNK_NS	(32 * NSEC_PER_USEC)
#define LEAST_PERIOD_NS	(500 * NSEC_PER_USEC)

u32 pfq_link_chunk(const struct pfq_config *config)
{
	u64 bytes = max_t(u64, pfq_bytes_in(LEAST_CHUNK_NS, config->link_rate),
			  pfq_slack_bytes(config, config->link_rate));

	return max_t(u64, bytes, config->engine.max_len);
}

/* The time in which every shard could send a chunk. */
u64 pfq_link_horizon(const struct pfq_config *config, u32 shards)
{
	return pfq_time_of((u64)pfq_link_chunk(config) * shards, config->link_rate);
}

u64 pfq_least_period(const struct pfq_config *config)
{
	return max_t(u64, LEAST_PERIOD_NS, pfq_link_horizon(config, 2));
}

/*
 * With batches, guaranteed packets may leave this early, so that one timer serves many. More
 * than a period would save no timer, and would come in bursts that mislead the exchange.
 */
u64 pfq_link_ahead(const struct pfq_config *config, u32 shards)
{
	if (!pfq_config_slack(config))
		return 0;
	return min(pfq_link_horizon(config, shards), pfq_least_period(config));
}

/* Documentation/bounds.rst derives it. */
u64 pfq_exchange_burst(const struct pfq_config *config, u32 shards)
{
	u64 chunk = pfq_link_chunk(config), packet = config->engine.max_len;
	u64 chunks = pfq_link_ahead(config, shards) ? 4 : 3;

	return shards * (chunks * chunk + 3 * packet) + chunk + packet;
}

/* What was paid for at the old rate must not hold a faster link up. */
static void change_rate(struct pfq_shard *shard, u64 now)
{
	atomic64_t *link = &shard->exchange->link.time;
	s64 end = atomic64_read(link), latest = now + shard->horizon;

	while (end > latest && !atomic64_try_cmpxchg(link, &end, latest))
		;
	shard->ticket = min_t(u64, shard->ticket, latest);
	shard->link_rate = shard->tree->config.link_rate;
}

void pfq_link_configure(struct pfq_shard *shard, u64 now)
{
	const struct pfq_config *config = &shard->tree->config;

	shard->chunk = pfq_link_chunk(config);
	shard->prepaid = min_t(s32, shard->prepaid, shard->chunk);
	shard->horizon = pfq_link_horizon(config, shard->shards);
	shard->ahead = pfq_link_ahead(config, shard->shards);
	if (shard->link_rate != config->link_rate)
		change_rate(shard, now);
}

/* Rounded up, as no fraction is carried. */
static u64 link_time(const struct pfq_shard *shard, u32 bytes)
{
	return pfq_duration(shard->tree->link_ns_per_byte, bytes) + 1;
}

static u64 credit_floor(u64 now)
{
	return now - min(now, PFQ_TIMER_CREDIT);
}

/* It leaves alone the time that a shard with a late timer may still make up for. */
void pfq_link_pay(struct pfq_shard *shard, u64 now)
{
	atomic64_t *link = &shard->exchange->link.time;
	u64 time = link_time(shard, shard->unpaid);
	s64 end = atomic64_read(link);

	while (!atomic64_try_cmpxchg(link, &end, max_t(u64, end, credit_floor(now)) + time))
		;
	shard->unpaid = 0;
}

/*
 * How far ahead a ticket may be: a chunk short of the horizon, which leaves room for gleaning.
 * Of the shards that wait there, the one that has lost most often comes back first.
 */
static u64 reach_of(const struct pfq_shard *shard)
{
	u32 handicap = shard->chunk / (1 + min(shard->turned_away, shard->chunk));
	u64 lead = link_time(shard, shard->chunk + handicap);

	return shard->horizon - min(shard->horizon, lead);
}

/* It also pays for what the last packet took beyond the last chunk. */
void pfq_link_reserve(struct pfq_shard *shard, u64 now)
{
	u64 time = link_time(shard, shard->chunk - shard->prepaid);
	u64 earliest = max(shard->eager_since, credit_floor(now));
	atomic64_t *link = &shard->exchange->link.time;
	s64 end = atomic64_read(link);
	u64 reach = reach_of(shard);

	do {
		if ((u64)end > now + reach) {
			shard->turned_away++;
			shard->ticket = end - reach_of(shard);
			return;
		}
		shard->ticket = max_t(u64, end, earliest);
	} while (!atomic64_try_cmpxchg(link, &end, shard->ticket + time));
	shard->prepaid = shard->chunk;
	shard->gleaned = false;
	shard->turned_away = 0;
}

/* A link that only seems idle, since a waiter's timer is late, is not to be gleaned. */
void pfq_link_set_waiter(struct pfq_shard *shard, bool waits)
{
	if (waits != shard->is_waiter)
		atomic64_add(waits ? 1 : -1, &shard->exchange->link.waiters);
	shard->is_waiter = waits;
}

/* Take a chunk that nobody has reserved. It makes up for a gap of up to a chunk before it. */
bool pfq_link_glean(struct pfq_shard *shard, u64 now)
{
	struct pfq_link *link = &shard->exchange->link;
	u64 time = link_time(shard, shard->chunk - shard->prepaid);
	u64 chunk_time = link_time(shard, shard->chunk);
	s64 end = atomic64_read(&link->time);
	u64 start = max_t(u64, end, now - min(now, chunk_time));

	if (start > now || atomic64_read(&link->waiters) ||
	    !atomic64_try_cmpxchg(&link->time, &end, start + time)) {
		shard->glean_due = (u64)end > now ? (u64)end : now + chunk_time;
		return false;
	}
	shard->glean_due = start + time;
	shard->ticket = 0;
	shard->prepaid = shard->chunk;
	shard->gleaned = true;
	return true;
}

/* The packet is taken to be behind all that is paid for, and a chunk of each shard that is not. */
void pfq_shard_audit(struct pfq_shard *shard, struct pfq_node *leaf, u32 len, u64 arrival, u64 now)
{
	struct pfq_tree *tree = shard->tree;

	tree->link_free = max_t(u64, atomic64_read(&shard->exchange->link.time), now) +
			  shard->horizon;
	tree->batch.follows = true;
	pfq_leaf_audit(tree, leaf, len, arrival, now);
}
