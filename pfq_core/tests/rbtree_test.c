// SPDX-License-Identifier: GPL-2.0
/* The stand-in for user space must keep the order that the kernel's tree does. */
#include "support.h"

#define ITEMS	200

struct item {
	struct rb_node entry;
	u32 key;
	u32 added;		/* in which step; 0 while it is out */
};

static const struct item *item_of(const struct rb_node *entry)
{
	return rb_entry(entry, struct item, entry);
}

static bool key_less(struct rb_node *a, const struct rb_node *b)
{
	return item_of(a)->key < item_of(b)->key;
}

static void expect_order(struct kunit *test, struct rb_root_cached *tree, u32 count)
{
	u64 last = 0;

	for (struct rb_node *at = rb_first_cached(tree); at; at = rb_next(at), count--) {
		u64 place = (u64)item_of(at)->key << 32 | item_of(at)->added;

		KUNIT_ASSERT_TRUE(test, item_of(at)->added && place > last);
		last = place;
	}
	KUNIT_ASSERT_EQ(test, count, 0);
}

static void items_stay_in_order_of_key_and_then_of_arrival(struct kunit *test)
{
	for_each_seed(seed, 5) {
		struct item *items = test_alloc(test, ITEMS * sizeof(*items));
		struct rb_root_cached tree = {};
		struct dice dice = { seed };
		u32 count = 0;

		for (u32 step = 1; step <= 10 * ITEMS; step++) {
			struct item *item = &items[roll(&dice, 0, ITEMS - 1)];

			count += item->added ? -1 : 1;
			if (item->added) {
				rb_erase_cached(&item->entry, &tree);
				item->added = 0;
			} else {
				*item = (struct item){ .key = roll(&dice, 0, 50), .added = step };
				rb_add_cached(&item->entry, &tree, key_less);
			}
			expect_order(test, &tree, count);
		}
		test_free(test, items);
	}
}

static struct kunit_case rbtree_cases[] = {
	KUNIT_CASE(items_stay_in_order_of_key_and_then_of_arrival),
	{}
};

static struct kunit_suite rbtree_suite = {
	.name = "pfq_rbtree",
	.test_cases = rbtree_cases,
};

kunit_test_suite(rbtree_suite);
