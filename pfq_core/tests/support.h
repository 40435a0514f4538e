/* SPDX-License-Identifier: GPL-2.0 */
/* What all suites share: seeds, memory and the list of engines. */
#ifndef PFQ_TESTS_SUPPORT_H
#define PFQ_TESTS_SUPPORT_H

#include <kunit/test.h>

#include "../pfq.h"

#define MTU	1500
#define MBIT	125000ULL

extern unsigned int test_rounds, test_first_seed;

#define for_each_seed(seed, count) \
	for (u32 seed = test_first_seed; (seed) - test_first_seed < (count) * test_rounds; (seed)++)

/* Gives the same numbers on every machine, so that a seed names a trace. */
struct dice {
	u64 state;
};

u32 roll(struct dice *dice, u32 least, u32 most);

/* Every power of two in the range is about as likely as any other. */
u32 roll_magnitude(struct dice *dice, u32 least, u32 most);

static inline bool one_in(struct dice *dice, u32 chances)
{
	return roll(dice, 1, chances) == 1;
}

static inline u64 distance(u64 a, u64 b)
{
	return (s64)(a - b) < 0 ? b - a : a - b;
}

static inline u64 divide_up(u64 dividend, u64 divisor)
{
	return div64_u64(dividend + divisor - 1, divisor);
}

/* Fail unless @memory was allocated. @cleanup runs at kunit_release_action() or the case's end. */
void *test_own(struct kunit *test, void *memory, kunit_action_t *cleanup);
void *test_alloc(struct kunit *test, size_t size);
void test_free(struct kunit *test, void *memory);

/* Generators for KUNIT_CASE_PARAM(). */
const void *each_engine(const void *previous, char *description);
const void *each_bounded_engine(const void *previous, char *description);
const void *each_wf2q_engine(const void *previous, char *description);

static inline enum pfq_algorithm test_algorithm(const struct kunit *test)
{
	return *(const enum pfq_algorithm *)test->param_value;
}

static inline bool is_wf2q(enum pfq_algorithm algorithm)
{
	return algorithm == PFQ_WF2Q || algorithm == PFQ_WF2Q_GROUPED || algorithm == PFQ_WF2Q_CELL;
}

static inline struct pfq_params default_params(enum pfq_algorithm algorithm, u32 max_len)
{
	return (struct pfq_params){ .algorithm = algorithm, .max_len = max_len, .base = 2 };
}

#endif /* PFQ_TESTS_SUPPORT_H */
