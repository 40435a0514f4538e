/* SPDX-License-Identifier: GPL-2.0 */
/* As much of KUnit and the kernel as the suites need to run in user space. */
#ifndef PFQ_NATIVE_KUNIT_H
#define PFQ_NATIVE_KUNIT_H

#include "../../../lib/port.h"

#define KUNIT_PARAM_DESC_SIZE	128

#define MODULE_LICENSE(...)
#define MODULE_DESCRIPTION(...)
#define MODULE_PARM_DESC(...)
#define module_param_named(...)

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#endif

struct kunit {
	const void *param_value;
};

struct kunit_case {
	void (*run_case)(struct kunit *test);
	const char *name;
	const void *(*generate_params)(const void *previous, char *description);
};

struct kunit_suite {
	const char *name;
	struct kunit_case *test_cases;
	struct kunit_suite *next;
};

typedef void kunit_action_t(void *context);

void kunit_register(struct kunit_suite *suite);
bool kunit_passes(void (*run_case)(struct kunit *test), const void *param);
int kunit_add_action_or_reset(struct kunit *test, kunit_action_t *action, void *context);
void kunit_release_action(struct kunit *test, kunit_action_t *action, void *context);
__printf(4, 5) void kunit_fail(bool fatal, const char *file, int line, const char *format, ...);

#define KUNIT_CASE(function)			{ function, #function }
#define KUNIT_CASE_PARAM(function, generator)	{ function, #function, generator }

#define kunit_test_suite(suite)							\
	static void __attribute__((__constructor__)) register_##suite(void)	\
	{									\
		kunit_register(&(suite));					\
	}

#define KUNIT_CHECK(test, fatal, holds, ...)					\
	do {									\
		(void)(test);							\
		if (!(holds))							\
			kunit_fail(fatal, __FILE__, __LINE__, __VA_ARGS__);	\
	} while (0)

#define KUNIT_COMPARE(test, fatal, left, op, right, format, ...)			\
	do {										\
		const __auto_type __left = (left) + 0;				\
		const __auto_type __right = (right) + 0;				\
											\
		KUNIT_CHECK(test, fatal, __left op __right,				\
			    "expected %s, but they are %lld and %lld; " format,		\
			    #left " " #op " " #right, (s64)__left, (s64)__right,	\
			    ##__VA_ARGS__);						\
	} while (0)

#define KUNIT_EXPECT_TRUE(test, holds)	KUNIT_CHECK(test, false, holds, "expected %s", #holds)
#define KUNIT_EXPECT_FALSE(test, fails)	KUNIT_CHECK(test, false, !(fails), "unexpected %s", #fails)
#define KUNIT_ASSERT_TRUE(test, holds)	KUNIT_CHECK(test, true, holds, "expected %s", #holds)
#define KUNIT_ASSERT_NOT_NULL(test, p)	KUNIT_CHECK(test, true, p, "%s is NULL", #p)
#define KUNIT_EXPECT_NULL(test, p)	KUNIT_CHECK(test, false, !(p), "%s is not NULL", #p)

#define KUNIT_EXPECT_TRUE_MSG(test, holds, ...)	KUNIT_CHECK(test, false, holds, __VA_ARGS__)
#define KUNIT_ASSERT_TRUE_MSG(test, holds, ...)	KUNIT_CHECK(test, true, holds, __VA_ARGS__)

#define KUNIT_EXPECT_EQ(test, a, b)		KUNIT_COMPARE(test, false, a, ==, b, "")
#define KUNIT_EXPECT_LE(test, a, b)		KUNIT_COMPARE(test, false, a, <=, b, "")
#define KUNIT_EXPECT_GE(test, a, b)		KUNIT_COMPARE(test, false, a, >=, b, "")
#define KUNIT_EXPECT_GT(test, a, b)		KUNIT_COMPARE(test, false, a, >, b, "")
#define KUNIT_ASSERT_EQ(test, a, b)		KUNIT_COMPARE(test, true, a, ==, b, "")
#define KUNIT_ASSERT_LT(test, a, b)		KUNIT_COMPARE(test, true, a, <, b, "")
#define KUNIT_EXPECT_EQ_MSG(test, a, b, ...)	KUNIT_COMPARE(test, false, a, ==, b, __VA_ARGS__)
#define KUNIT_ASSERT_EQ_MSG(test, a, b, ...)	KUNIT_COMPARE(test, true, a, ==, b, __VA_ARGS__)
#define KUNIT_ASSERT_LE_MSG(test, a, b, ...)	KUNIT_COMPARE(test, true, a, <=, b, __VA_ARGS__)

#define KUNIT_EXPECT_STREQ(test, a, b)						\
	do {									\
		const char *__left = (a), *__right = (b);			\
										\
		KUNIT_CHECK(test, false, !strcmp(__left, __right),		\
			    "\"%s\" is not \"%s\"", __left, __right);		\
	} while (0)

#endif /* PFQ_NATIVE_KUNIT_H */
