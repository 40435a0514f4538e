// SPDX-License-Identifier: GPL-2.0
/* Fair queues: turns among flows and hosts, the hosts' caps, and the tables. */
#include "sharer.h"

#define MS	((u64)NSEC_PER_MSEC)

static const struct pfq_queueing flows = { .flows = 1, .prefix4 = 32, .prefix6 = 128 };

static struct pfq_queueing per_host(u32 hosts, u64 ceil)
{
	struct pfq_queueing options = flows;

	options.perhost = PFQ_BY_SOURCE;
	options.hosts = hosts;
	options.hostceil = ceil;
	return options;
}

/* Equal bytes, to within a few of the largest packets, whatever each flow's size is. */
static void busy_flows_get_equal_bytes(struct kunit *test)
{
	for_each_seed(seed, 10) {
		struct sharer *sharer = sharer_create(test, flows, 0, 0);
		struct dice dice = { seed };
		u32 count = roll(&dice, 2, 40), largest = MTU, len[40];
		u64 total = 0, each;

		for (u32 flow = 0; flow < count; flow++) {
			len[flow] = roll_magnitude(&dice, 300, seed % 2 ? MTU : 65536);
			largest = max(largest, len[flow]);
			sharer_offer(sharer, 0, flow, len[flow], 2);
		}
		while (total < 60ULL * count * largest) {
			u32 flow = sharer_send(sharer);

			total += len[flow];
			sharer_offer(sharer, 0, flow, len[flow], 1);
		}
		each = div64_u64(total, count);
		for (u32 flow = 0; flow < count; flow++)
			KUNIT_EXPECT_LE(test, distance(sharer->bytes[flow], each), 3ULL * largest);
		sharer_destroy(sharer);
	}
}

static struct sharer *with_bulk_flows(struct kunit *test, u32 count)
{
	struct sharer *sharer = sharer_create(test, flows, 0, 0);

	for (u32 flow = 1; flow <= count; flow++)
		sharer_offer(sharer, 0, flow, MTU, 100);
	for (u32 flow = 1; flow <= count; flow++)
		KUNIT_EXPECT_EQ(test, sharer_send(sharer), flow);
	return sharer;
}

/* RFC 8290, 4.2: it goes first, but not again until the others have had a turn. */
static void a_sparse_flow_goes_first_once_a_round(struct kunit *test)
{
	struct sharer *sharer = with_bulk_flows(test, 3);
	static const u32 order[] = { 1, 2, 3, 0, 1 };

	sharer_offer(sharer, 0, 0, 100, 1);
	KUNIT_EXPECT_EQ(test, sharer_send(sharer), 0);
	sharer_offer(sharer, 0, 0, 100, 1);
	for (u32 i = 0; i < ARRAY_SIZE(order); i++)
		KUNIT_EXPECT_EQ(test, sharer_send(sharer), order[i]);
	sharer_offer(sharer, 0, 0, 100, 1);
	KUNIT_EXPECT_EQ(test, sharer_send(sharer), 0);
}

static void ever_new_flows_leave_a_bulk_flow_one_turn_in_17(struct kunit *test)
{
	struct sharer *sharer = with_bulk_flows(test, 1);

	for (u32 flow = 2; flow < 2 + 170; flow++) {
		sharer_offer(sharer, 0, flow, MTU, 1);
		sharer_send(sharer);
	}
	KUNIT_EXPECT_EQ(test, sharer->bytes[1], (1 + 10) * MTU);
}

static void the_fattest_flow_loses(struct kunit *test)
{
	struct sharer *sharer = with_bulk_flows(test, 5);

	sharer_offer(sharer, 0, 3, MTU, 10);
	sharer_offer(sharer, 0, 0, 100, 1);
	for (u32 i = 0; i < 10; i++)
		KUNIT_EXPECT_EQ(test, sharer_drop(sharer), 3);
}

static void hosts_get_equal_bytes_whatever_their_flows(struct kunit *test)
{
	struct sharer *sharer = sharer_create(test, per_host(2, 0), 0, 0);

	sharer_offer(sharer, 1, 0, 500, 400);
	for (u32 flow = 1; flow <= 12; flow++)
		sharer_offer(sharer, 2, flow, MTU, 20);
	for (u32 i = 0; i < 360 + 120; i++)
		sharer_send(sharer);
	KUNIT_EXPECT_EQ(test, sharer->bytes[0], 120 * MTU);
	for (u32 flow = 1; flow <= 12; flow++)
		KUNIT_EXPECT_EQ(test, sharer->bytes[flow], 10 * MTU);
}

/* A frame takes 12 ms at 1 Mbit. Two leave at once: one is the cap's allowance. */
static void a_host_keeps_to_its_cap(struct kunit *test)
{
	struct sharer *sharer = sharer_create(test, per_host(2, MBIT), 0, 0);
	u64 start = sharer->now;

	sharer_offer(sharer, 1, 0, MTU, 50);
	sharer_offer(sharer, 2, 1, MTU, 50);
	for (u32 i = 0; i < 100; i++)
		sharer_send(sharer);
	KUNIT_EXPECT_EQ(test, sharer->now - start, 48 * 12 * MS);
}

static void a_host_is_forgotten_only_when_it_has_paid(struct kunit *test)
{
	struct sharer *sharer = sharer_create(test, per_host(1, MBIT), 0, 0);
	struct pfq_host *overflow = &sharer->fairq->hosts->overflow;

	sharer_offer(sharer, 1, 0, MTU, 1);
	KUNIT_EXPECT_TRUE(test, sharer_host(sharer, 2) == overflow);
	sharer_send(sharer);
	sharer->now += 12 * MS - 1;
	KUNIT_EXPECT_TRUE(test, sharer_host(sharer, 2) == overflow);
	sharer->now++;
	KUNIT_EXPECT_TRUE(test, sharer_host(sharer, 2) != overflow);
}

static void all_of_65536_hosts_are_kept_apart(struct kunit *test)
{
	struct pfq_queueing options = per_host(65536, 0);
	struct sharer *sharer;

	options.flows = 0;
	sharer = sharer_create(test, options, 0, 0);
	for (u32 host = 0; host <= 65536; host++) {
		struct pfq_host *found = sharer_host(sharer, host);

		KUNIT_ASSERT_EQ(test, found == &sharer->fairq->hosts->overflow, host == 65536);
		KUNIT_ASSERT_EQ(test, found->member.backlog, 0);
		pfq_fairq_add(&sharer->pool, sharer->fairq, &found->lanes.own, 100, sharer->now);
	}
}

/* Even one who knew the key could not make a lookup long. */
static void a_chain_stops_growing(struct kunit *test)
{
	struct sharer *sharer = sharer_create(test, flows, 0, 0);
	u32 lanes = 0;

	for (u32 i = 0; i < 100; i++) {
		struct pfq_lane *lane = pfq_fairq_lane(&sharer->pool, sharer->fairq,
						       &sharer->fairq->lanes, i << 20);

		if (lane)
			pfq_fairq_add(&sharer->pool, sharer->fairq, lane, 100, 0);
		lanes += !!lane;
	}
	KUNIT_EXPECT_EQ(test, lanes, 1 + 16);
}

static u32 take_lanes(struct pfq_pool *pool, struct pfq_fairq *fairq, u32 most)
{
	struct dice dice = { most };
	struct pfq_lane *lane;

	while (fairq->busy_lanes < most &&
	       (lane = pfq_fairq_lane(pool, fairq, &fairq->lanes, roll(&dice, 0, U32_MAX))))
		pfq_fairq_add(pool, fairq, lane, 100, 0);
	return fairq->busy_lanes;
}

static void a_flood_of_flows_leaves_lanes_for_other_leaves(struct kunit *test)
{
	struct sharer *flooded = sharer_create(test, flows, 0, 0);
	struct sharer *other = sharer_create(test, flows, 0, 0);

	KUNIT_EXPECT_GE(test, take_lanes(&flooded->pool, flooded->fairq, U32_MAX), 10000);
	KUNIT_EXPECT_EQ(test, take_lanes(&flooded->pool, other->fairq, 64), 64);
}

/* RFC 8290, 5.2.2: 5% of the round trip, or a frame and a half at the most that it gets. */
static void codel_follows_the_rate(struct kunit *test)
{
	static const struct {
		u64 link, ceil, hostceil;
		u32 target, interval;
	} cases[] = {
		{ 0, 0, 0, 5000, 100000 },
		{ 20 * MBIT, 0, 0, 5000, 100000 },
		{ MBIT, 0, 0, 18000, 113000 },
		{ 1000 * MBIT, 2 * MBIT, 0, 9000, 104000 },
		{ 0, 2 * MBIT, MBIT / 10, 180000, 360000 },
	};

	for (u32 i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sharer *sharer = sharer_create(test, per_host(1, cases[i].hostceil),
						      cases[i].link, cases[i].ceil);

		KUNIT_EXPECT_EQ(test, sharer->fairq->target, cases[i].target);
		KUNIT_EXPECT_EQ(test, sharer->fairq->interval, cases[i].interval);
		sharer_destroy(sharer);
	}
}

/* At 7 Mbit a packet's time is no whole number of nanoseconds. */
static void order_is_kept_within_the_guarantee_only(struct kunit *test)
{
	struct sharer *sharer = sharer_create(test, flows, 7 * MBIT, 0);
	struct pfq_fairq *fairq = sharer->fairq;
	struct dice dice = { 1 };
	u64 bytes = 0, now = 0;

	for (u32 i = 0; i < 10000; i++) {
		u32 len = roll(&dice, 1, MTU);

		now = sharer->now + div64_u64(bytes * NSEC_PER_SEC, 7 * MBIT);
		KUNIT_ASSERT_TRUE(test, pfq_fairq_keeps_order(fairq, NULL, len, now, now));
		bytes += len;
	}
	KUNIT_EXPECT_FALSE(test, pfq_fairq_keeps_order(fairq, NULL, MTU, now, now));
	now += NSEC_PER_SEC;
	KUNIT_EXPECT_FALSE(test, pfq_fairq_keeps_order(fairq, NULL, 1, now - 100 * MS, now));
	sharer_offer(sharer, 0, 0, MTU, 1);
	KUNIT_EXPECT_FALSE(test, pfq_fairq_keeps_order(fairq, NULL, 1, now, now));
}

static void prefixes_end_within_a_byte(struct kunit *test)
{
	struct pfq_queueing options = { .prefix4 = 23, .prefix6 = 0 };
	struct pfq_address address;

	memset(&address, 0xff, sizeof(address));
	pfq_address_mask(&address, true, &options);
	KUNIT_EXPECT_EQ(test, memcmp(&address.bytes[11], "\xff\xff\xff\xfe", 5), 0);
	pfq_address_mask(&address, false, &options);
	KUNIT_EXPECT_EQ(test, memcmp(&address, &(struct pfq_address){}, sizeof(address)), 0);
}

static void random_operations_strand_and_reorder_nothing(struct kunit *test)
{
	for_each_seed(seed, 20) {
		struct dice dice = { seed };
		u8 script[600];

		for (u32 i = 0; i < sizeof(script); i++)
			script[i] = roll(&dice, 0, 255);
		sharer_play(test, script, sizeof(script));
	}
}

static struct kunit_case fairq_cases[] = {
	KUNIT_CASE(busy_flows_get_equal_bytes),
	KUNIT_CASE(a_sparse_flow_goes_first_once_a_round),
	KUNIT_CASE(ever_new_flows_leave_a_bulk_flow_one_turn_in_17),
	KUNIT_CASE(the_fattest_flow_loses),
	KUNIT_CASE(hosts_get_equal_bytes_whatever_their_flows),
	KUNIT_CASE(a_host_keeps_to_its_cap),
	KUNIT_CASE(a_host_is_forgotten_only_when_it_has_paid),
	KUNIT_CASE(all_of_65536_hosts_are_kept_apart),
	KUNIT_CASE(a_chain_stops_growing),
	KUNIT_CASE(a_flood_of_flows_leaves_lanes_for_other_leaves),
	KUNIT_CASE(codel_follows_the_rate),
	KUNIT_CASE(order_is_kept_within_the_guarantee_only),
	KUNIT_CASE(prefixes_end_within_a_byte),
	KUNIT_CASE(random_operations_strand_and_reorder_nothing),
	{}
};

static struct kunit_suite fairq_suite = {
	.name = "pfq_fairq",
	.test_cases = fairq_cases,
};

kunit_test_suite(fairq_suite);
