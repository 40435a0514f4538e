// SPDX-License-Identifier: GPL-2.0
/* The AVL tree. The tournament of timestamps is tested through the engines. */
#include "support.h"

#define ITEMS 100

struct item {
	struct pfq_avl_node entry;
	u32 key;
	u32 serial;		/* the order of insertion; 0 when out of the tree */
	u32 latest[2];		/* the highest serial in each subtree */
};

static struct item *item_of(const struct pfq_avl_node *node)
{
	return container_of(node, struct item, entry);
}

static u32 latest_in(const struct pfq_avl_node *node)
{
	u32 below = node ? max(item_of(node)->latest[0], item_of(node)->latest[1]) : 0;

	return node ? max(item_of(node)->serial, below) : 0;
}

static void summarise(struct pfq_avl_node *node, unsigned int side)
{
	item_of(node)->latest[side] = latest_in(node->child[side]);
}

static void insert(struct pfq_avl *tree, struct item *item)
{
	struct pfq_avl_node *parent = NULL;
	unsigned int side = 0;

	for (struct pfq_avl_node *next = tree->root; next; next = parent->child[side]) {
		parent = next;
		side = item->key >= item_of(parent)->key;
		item_of(parent)->latest[side] = item->serial;
	}
	memset(item->latest, 0, sizeof(item->latest));
	pfq_avl_add(tree, parent, side, &item->entry, summarise);
}

struct walk {
	struct kunit *test;
	struct item *in_order[ITEMS];
	u32 count;
};

/* Returns the subtree's true height. */
static int check_subtree(struct walk *walk, const struct pfq_avl_node *node,
			 const struct pfq_avl_node *parent)
{
	int left, right;

	if (!node)
		return 0;
	KUNIT_ASSERT_TRUE(walk->test, node->parent == parent && item_of(node)->serial);
	left = check_subtree(walk, node->child[0], node);
	walk->in_order[walk->count++] = item_of(node);
	right = check_subtree(walk, node->child[1], node);
	KUNIT_ASSERT_TRUE(walk->test, left <= right + 1 && right <= left + 1);
	KUNIT_ASSERT_EQ(walk->test, node->tilt, right - left);
	for (int side = 0; side < 2; side++)
		KUNIT_ASSERT_EQ(walk->test, item_of(node)->latest[side],
				latest_in(node->child[side]));
	return 1 + max(left, right);
}

static void check_avl(struct walk *walk, const struct pfq_avl *tree, u32 count)
{
	struct pfq_avl_node *first = pfq_avl_leftmost(tree->root);
	struct item **items = walk->in_order;
	struct kunit *test = walk->test;

	walk->count = 0;
	check_subtree(walk, tree->root, NULL);
	KUNIT_ASSERT_EQ(test, walk->count, count);
	for (u32 i = 1; i < count; i++)
		KUNIT_ASSERT_LT(test, (u64)items[i - 1]->key << 32 | items[i - 1]->serial,
				(u64)items[i]->key << 32 | items[i]->serial);
	KUNIT_ASSERT_TRUE(test, first == (count ? &items[0]->entry : NULL));
	if (first)
		KUNIT_ASSERT_TRUE(test,
				  pfq_avl_second(first) == (count > 1 ? &items[1]->entry : NULL));
}

static void stays_sorted_stable_balanced_and_summarised(struct kunit *test)
{
	struct item *items = test_alloc(test, ITEMS * sizeof(*items));
	struct walk *walk = test_alloc(test, sizeof(*walk));

	walk->test = test;
	for_each_seed(seed, 10) {
		struct dice dice = { seed };
		u32 used = roll_magnitude(&dice, 2, ITEMS), count = 0;
		struct pfq_avl tree = {};

		memset(items, 0, ITEMS * sizeof(*items));
		for (u32 step = 1; step <= 2000; step++) {
			struct item *item = &items[roll(&dice, 0, used - 1)];

			if (item->serial) {
				pfq_avl_erase(&tree, &item->entry, summarise);
				item->serial = 0;
				count--;
			} else {
				item->key = seed % 2 ? roll(&dice, 0, 20) : step;
				item->serial = step;
				insert(&tree, item);
				count++;
			}
			check_avl(walk, &tree, count);
		}
	}
}

static struct kunit_case avl_cases[] = {
	KUNIT_CASE(stays_sorted_stable_balanced_and_summarised),
	{}
};

static struct kunit_suite avl_suite = {
	.name = "pfq_avl",
	.test_cases = avl_cases,
};

kunit_test_suite(avl_suite);
