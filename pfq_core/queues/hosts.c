// SPDX-License-Identifier: GPL-2.0
/*
 * The hosts of a leaf: finding them, their turns and their caps.
 *
 * Invariant: a host with a packet in a lane is in the rotation or held by its cap.
 * Any other is idle, and if it has a name, on the table's list.
 */
#include "hosts.h"
#include "member_table.h"

static void host_init(struct pfq_host *host, struct pfq_fairq *fairq, u64 ns_per_byte)
{
	host->fairq = fairq;
	host->cap.ns_per_byte = ns_per_byte;
	pfq_lanes_init(&host->lanes);
}

struct pfq_hosts *pfq_hosts_create(struct pfq_fairq *fairq)
{
	u64 ns_per_byte = pfq_ns_per_byte(fairq->options.hostceil);
	u32 count = fairq->options.hosts, i;
	struct pfq_hosts *hosts = pfq_zalloc(sizeof(*hosts) + count * sizeof(*hosts->named));

	if (!hosts)
		return NULL;
	hosts->table.mask = pfq_table_mask(count);
	hosts->table.buckets = pfq_zalloc((hosts->table.mask + 1) * sizeof(*hosts->table.buckets));
	if (!hosts->table.buckets) {
		pfq_free(hosts);
		return NULL;
	}

	pfq_rotation_init(&hosts->rotation);
	INIT_LIST_HEAD(&hosts->table.idle);
	INIT_LIST_HEAD(&hosts->held);
	host_init(&hosts->nameless, fairq, ns_per_byte);
	host_init(&hosts->overflow, fairq, ns_per_byte);
	for (i = 0; i < count; i++) {
		host_init(&hosts->named[i], fairq, ns_per_byte);
		pfq_member_rest(&hosts->table, &hosts->named[i].member);
		cond_resched();
	}
	return hosts;
}

void pfq_hosts_free(struct pfq_hosts *hosts)
{
	if (hosts)
		pfq_free(hosts->table.buckets);
	pfq_free(hosts);
}

void pfq_address_mask(struct pfq_address *address, bool ipv4, const struct pfq_queueing *options)
{
	u32 bits = ipv4 ? 96 + options->prefix4 : options->prefix6, whole = bits / 8;

	if (whole == sizeof(address->bytes))
		return;
	address->bytes[whole] &= ~(0xff >> bits % 8);
	memset(&address->bytes[whole + 1], 0, sizeof(address->bytes) - whole - 1);
}

struct pfq_host *pfq_fairq_host(struct pfq_fairq *fairq, const struct pfq_address *address,
				u32 hash, u64 now)
{
	struct pfq_member_table *table = &fairq->hosts->table;
	struct pfq_member *member;
	struct pfq_host *host;
	int length = 0;

	for (member = *pfq_bucket(table, hash); member; member = member->chain, length++)
		if (member->hash == hash &&
		    !memcmp(&pfq_host_of(member)->address, address, sizeof(*address)))
			break;

	if (!member) {
		if (!table->idle_count || length >= MAX_CHAIN)
			return &fairq->hosts->overflow;
		member = pfq_first_member(&table->idle);
		host = pfq_host_of(member);
		/* To forget a host that has yet to pay for its last packet would lift its cap. */
		if (host->cap.next > now)
			return &fairq->hosts->overflow;
		host->address = *address;
		memset(host->lanes.own.data, 0, sizeof(host->lanes.own.data));
		pfq_member_rekey(table, member, hash);
	}
	/* Its packet may join the front, and leave it idle. */
	if (member->state == PFQ_MEMBER_IDLE)
		list_move_tail(&member->turn, &table->idle);
	return pfq_host_of(member);
}

static bool is_named(const struct pfq_hosts *hosts, const struct pfq_host *host)
{
	return host != &hosts->nameless && host != &hosts->overflow;
}

static bool host_is_over_cap(const struct pfq_host *host, u64 now)
{
	return host->cap.next > now + host->fairq->hosts->allowance;
}

static bool host_due_first(struct rb_node *a, const struct rb_node *b)
{
	return rb_entry(a, struct pfq_host, held_entry)->due <
	       rb_entry(b, struct pfq_host, held_entry)->due;
}

static void hold_host(struct pfq_pool *pool, struct pfq_host *host)
{
	struct pfq_hosts *hosts = host->fairq->hosts;

	host->member.state = PFQ_MEMBER_HELD;
	host->due = host->cap.next - hosts->allowance;
	list_add_tail(&host->member.turn, &hosts->held);
	rb_add_cached(&host->held_entry, &pool->held, host_due_first);
}

static void unhold_host(struct pfq_pool *pool, struct pfq_host *host)
{
	host->member.state = PFQ_MEMBER_IDLE;
	list_del(&host->member.turn);
	rb_erase_cached(&host->held_entry, &pool->held);
}

struct pfq_fairq *pfq_pool_release(struct pfq_pool *pool)
{
	struct pfq_host *host = rb_entry(rb_first_cached(&pool->held), struct pfq_host, held_entry);

	unhold_host(pool, host);
	pfq_rotation_join(&host->fairq->hosts->rotation, &host->member, host->fairq->frame);
	return host->fairq;
}

/* Charge a packet that skips the lanes, if the host has none there and its cap allows it. */
bool pfq_host_pass(struct pfq_host *host, u32 len, u64 now)
{
	if (host->member.backlog || host_is_over_cap(host, now))
		return false;
	pfq_pacer_forfeit(&host->cap, now);
	pfq_pacer_advance(&host->cap, len);
	return true;
}

void pfq_host_add(struct pfq_pool *pool, struct pfq_host *host, u32 len, u64 now)
{
	struct pfq_hosts *hosts = host->fairq->hosts;
	struct pfq_member *member = &host->member;

	if (!member->backlog) {
		if (is_named(hosts, host))
			pfq_member_rouse(&hosts->table, member);
		WRITE_ONCE(hosts->busy, hosts->busy + 1);
		pfq_pacer_forfeit(&host->cap, now);
		if (host_is_over_cap(host, now))
			hold_host(pool, host);
		else
			pfq_rotation_join(&hosts->rotation, member, host->fairq->frame);
	}
	pfq_rotation_count(&hosts->rotation, member, 1, len);
}

static void host_fall_idle(struct pfq_hosts *hosts, struct pfq_host *host)
{
	WRITE_ONCE(hosts->busy, hosts->busy - 1);
	if (is_named(hosts, host))
		pfq_member_rest(&hosts->table, &host->member);
}

void pfq_host_sent(struct pfq_pool *pool, struct pfq_host *host, u32 len, u64 now)
{
	struct pfq_hosts *hosts = host->fairq->hosts;
	struct pfq_member *member = &host->member;
	bool over;

	pfq_rotation_count(&hosts->rotation, &host->member, -1, len);
	pfq_pacer_charge(&host->cap, len, now, hosts->credit);
	over = host_is_over_cap(host, now);
	pfq_rotation_charge(&hosts->rotation, member, len, host->fairq->frame,
			    member->backlog && !over);
	if (!member->backlog)
		host_fall_idle(hosts, host);
	else if (over)
		hold_host(pool, host);
}

void pfq_host_dropped(struct pfq_pool *pool, struct pfq_host *host, u32 len)
{
	struct pfq_hosts *hosts = host->fairq->hosts;

	pfq_rotation_count(&hosts->rotation, &host->member, -1, len);
	if (host->member.backlog)
		return;
	if (host->member.state == PFQ_MEMBER_HELD)
		unhold_host(pool, host);
	else
		pfq_rotation_leave(&hosts->rotation, &host->member, false);
	host_fall_idle(hosts, host);
}

struct pfq_host *pfq_hosts_fattest(struct pfq_hosts *hosts)
{
	struct pfq_member *member;

	/* A held host may not send for seconds, so each call weighs another. */
	if (!list_empty(&hosts->held)) {
		member = pfq_first_member(&hosts->held);
		list_move_tail(&member->turn, &hosts->held);
		pfq_rotation_weigh(&hosts->rotation, member);
	}
	member = pfq_rotation_fattest(&hosts->rotation);
	return member ? pfq_host_of(member) : NULL;
}
