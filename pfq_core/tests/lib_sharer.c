// SPDX-License-Identifier: GPL-2.0
#include "sharer.h"

struct lane_ends {
	struct sharer_packet *head, *tail;
};

static struct lane_ends *ends_of(struct pfq_lane *lane)
{
	return (struct lane_ends *)lane->data;
}

static void free_sharer(void *memory)
{
	struct sharer *sharer = memory;

	pfq_fairq_free(sharer->fairq);
	pfq_pool_destroy(&sharer->pool);
	pfq_tree_destroy(&sharer->tree);
	pfq_free(sharer);
}

struct sharer *sharer_create(struct kunit *test, struct pfq_queueing options, u64 link, u64 ceil)
{
	struct pfq_config config = { default_params(PFQ_WF2Q, MTU), link };
	struct sharer *sharer = pfq_zalloc(sizeof(*sharer));
	struct pfq_share share = { .weight = 1, .ceil = ceil };
	struct pfq_queueing unset = PFQ_QUEUEING_UNSET;
	struct pfq_refusal refusal;
	struct pfq_tree *tree;

	KUNIT_ASSERT_NOT_NULL(test, sharer);
	tree = &sharer->tree;
	pfq_tree_init(tree);
	pfq_pool_init(&sharer->pool);
	test_own(test, sharer, free_sharer);
	sharer->test = test;
	sharer->now = NSEC_PER_SEC;
	for (u32 i = 0; i < SHARER_PACKETS; i++) {
		sharer->packets[i].next = sharer->free;
		sharer->free = &sharer->packets[i];
	}

	KUNIT_ASSERT_EQ(test, pfq_tree_prepare(tree, &config, &refusal), 0);
	pfq_tree_commit(tree, &config, 0);
	KUNIT_ASSERT_EQ(test, pfq_node_prepare(tree, &sharer->leaf, &tree->root, &share, &refusal),
			0);
	pfq_node_commit(tree, &sharer->leaf, &tree->root, &share, 0);

	options = pfq_queueing_resolve(&options, &unset);
	sharer->fairq = pfq_fairq_create(&sharer->leaf, &options);
	KUNIT_ASSERT_NOT_NULL(test, sharer->fairq);
	KUNIT_ASSERT_EQ(test, pfq_pool_prepare(&sharer->pool, pfq_queueing_demand(&options)), 0);
	pfq_pool_commit(&sharer->pool);
	pfq_fairq_refresh(tree, sharer->fairq);
	return sharer;
}

void sharer_destroy(struct sharer *sharer)
{
	kunit_release_action(sharer->test, free_sharer, sharer);
}

struct pfq_host *sharer_host(struct sharer *sharer, u32 host)
{
	struct pfq_address address = {};
	struct dice dice = { host };

	if (!sharer->fairq->hosts)
		return NULL;
	memcpy(address.bytes, &host, sizeof(host));
	return pfq_fairq_host(sharer->fairq, &address, roll(&dice, 0, U32_MAX), sharer->now);
}

void sharer_offer(struct sharer *sharer, u32 host, u32 flow, u32 len, u32 count)
{
	struct pfq_fairq *fairq = sharer->fairq;

	for (; count && sharer->free; count--) {
		struct pfq_host *found = sharer_host(sharer, host);
		struct pfq_lanes *lanes = pfq_lanes_of(fairq, found);
		struct sharer_packet *packet = sharer->free;
		struct pfq_lane *lane = &lanes->own;

		/* Flows with few low bits, so that chains form. */
		if (fairq->options.flows)
			lane = pfq_fairq_lane(&sharer->pool, fairq, lanes,
					      flow / 8 | flow % 8 << 24);
		KUNIT_ASSERT_NOT_NULL(sharer->test, lane);
		sharer->overflowed |= found && found == &fairq->hosts->overflow;

		sharer->free = packet->next;
		*packet = (struct sharer_packet){ NULL, flow, len, ++sharer->offered };
		*(ends_of(lane)->head ? &ends_of(lane)->tail->next : &ends_of(lane)->head) = packet;
		ends_of(lane)->tail = packet;
		sharer->queued++;
		pfq_fairq_add(&sharer->pool, fairq, lane, len, sharer->now);
	}
}

/* The packet stays readable until the next offer. */
static const struct sharer_packet *take_head(struct sharer *sharer, struct pfq_lane *lane)
{
	struct sharer_packet *packet;

	KUNIT_ASSERT_NOT_NULL(sharer->test, lane);
	packet = ends_of(lane)->head;
	KUNIT_ASSERT_NOT_NULL(sharer->test, packet);
	KUNIT_ASSERT_TRUE(sharer->test,
			  sharer->overflowed || packet->number > sharer->last[packet->flow]);
	sharer->last[packet->flow] = packet->number;
	ends_of(lane)->head = packet->next;
	packet->next = sharer->free;
	sharer->free = packet;
	sharer->queued--;
	return packet;
}

u32 sharer_send(struct sharer *sharer)
{
	const struct sharer_packet *packet;
	struct pfq_lane *lane;

	if (!pfq_fairq_next(sharer->fairq)) {
		KUNIT_ASSERT_LT(sharer->test, pfq_pool_next_due(&sharer->pool), PFQ_NEVER);
		sharer->now = max(sharer->now, pfq_pool_next_due(&sharer->pool));
	}
	while (pfq_pool_next_due(&sharer->pool) <= sharer->now)
		pfq_pool_release(&sharer->pool);
	lane = pfq_fairq_next(sharer->fairq);
	packet = take_head(sharer, lane);
	sharer->bytes[packet->flow] += packet->len;
	pfq_fairq_sent(&sharer->pool, sharer->fairq, lane, packet->len, sharer->now);
	return packet->flow;
}

u32 sharer_drop(struct sharer *sharer)
{
	struct pfq_lane *lane = pfq_fairq_fattest(sharer->fairq, NULL);
	const struct sharer_packet *packet = take_head(sharer, lane);

	pfq_fairq_dropped(&sharer->pool, sharer->fairq, lane, packet->len);
	return packet->flow;
}

static void operate(struct sharer *sharer, u8 operation, u8 a, u8 b)
{
	switch (operation % 8) {
	case 0:
		for (a %= 32; a && sharer->queued; a--)
			sharer_drop(sharer);
		break;
	case 1:
	case 2:
		for (a %= 32; a && sharer->queued; a--)
			sharer_send(sharer);
		break;
	case 3:
		sharer->now += (u64)a << b % 32;
		break;
	case 4:
		/* The pool grows under busy lanes. */
		KUNIT_ASSERT_EQ(sharer->test, pfq_pool_prepare(&sharer->pool, 100 * a), 0);
		if (b % 2)
			pfq_pool_commit(&sharer->pool);
		pfq_pool_tidy(&sharer->pool);
		break;
	default:
		sharer_offer(sharer, a % 16, a, (1 + b) << b % 13, 1 + operation / 8 % 8);
	}
}

void sharer_play(struct kunit *test, const u8 *script, size_t size)
{
	struct pfq_queueing options = PFQ_QUEUEING_UNSET;
	struct sharer *sharer;

	if (size < 3)
		return;
	options.perhost = script[0] % 3;
	options.flows = !options.perhost || script[0] % 2;
	options.hosts = 1 + script[1] % 32;
	options.hostceil = options.perhost && script[2] % 2 ? 125ULL << script[2] % 30 : 0;
	sharer = sharer_create(test, options, 0, 0);

	for (; size >= 3; script += 3, size -= 3) {
		operate(sharer, script[0], script[1], script[2]);
		KUNIT_ASSERT_EQ(test, pfq_fairq_packets(sharer->fairq), sharer->queued);
	}
	while (sharer->queued)
		sharer_send(sharer);
	KUNIT_EXPECT_EQ(test, sharer->fairq->busy_lanes, 0);
	KUNIT_EXPECT_EQ(test, sharer->pool.table.idle_count, sharer->pool.lanes);
	KUNIT_EXPECT_EQ(test, pfq_pool_next_due(&sharer->pool), PFQ_NEVER);
	if (options.perhost)
		KUNIT_EXPECT_EQ(test, sharer->fairq->hosts->table.idle_count, options.hosts);
	sharer_destroy(sharer);
}
