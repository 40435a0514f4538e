// SPDX-License-Identifier: GPL-2.0
#include "support.h"

unsigned int test_rounds = 1, test_first_seed = 1;

module_param_named(rounds, test_rounds, uint, 0444);
MODULE_PARM_DESC(rounds, "Run this many times as many seeds");
module_param_named(seed, test_first_seed, uint, 0444);
MODULE_PARM_DESC(seed, "The first seed");

/* SplitMix64, which is well mixed even for consecutive seeds. */
u32 roll(struct dice *dice, u32 least, u32 most)
{
	u64 bits = dice->state += 0x9e3779b97f4a7c15ULL;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9ULL;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111ebULL;
	return least + ((bits >> 32) * (most - least + 1ULL) >> 32);
}

u32 roll_magnitude(struct dice *dice, u32 least, u32 most)
{
	u64 floor = BIT_ULL(roll(dice, fls64(least), fls64(most)) - 1);

	return roll(dice, max_t(u64, least, floor), min_t(u64, most, 2 * floor - 1));
}

void *test_own(struct kunit *test, void *memory, kunit_action_t *cleanup)
{
	KUNIT_ASSERT_NOT_NULL(test, memory);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, cleanup, memory), 0);
	return memory;
}

void *test_alloc(struct kunit *test, size_t size)
{
	return test_own(test, pfq_zalloc(size), pfq_free);
}

void test_free(struct kunit *test, void *memory)
{
	kunit_release_action(test, pfq_free, memory);
}

const void *each_engine(const void *previous, char *description)
{
	static const enum pfq_algorithm all[] = { PFQ_ENGINES(PFQ_ENGINE_CONSTANT) };
	const enum pfq_algorithm *next = previous;

	next = next ? next + 1 : all;
	if (next == all + ARRAY_SIZE(all))
		return NULL;
	snprintf(description, KUNIT_PARAM_DESC_SIZE, "%s", pfq_engines[*next]->name);
	return next;
}

const void *each_bounded_engine(const void *previous, char *description)
{
	const enum pfq_algorithm *next = each_engine(previous, description);

	return next && *next == PFQ_BCFQ ? each_engine(next, description) : next;
}

const void *each_wf2q_engine(const void *previous, char *description)
{
	const enum pfq_algorithm *next = previous;

	do {
		next = each_engine(next, description);
	} while (next && !is_wf2q(*next));
	return next;
}

MODULE_DESCRIPTION("KUnit tests of the pfq scheduling core");
MODULE_LICENSE("GPL");
