// SPDX-License-Identifier: GPL-2.0
/* Runs the registered suites and prints TAP; run-native checks the arguments. */
#include <fnmatch.h>
#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

#include "../support.h"

#define MAX_ACTIONS		64
#define SECONDS_A_ROUND		60

struct action {
	kunit_action_t *function;
	void *context;
};

static struct kunit_suite *suites;
static struct action actions[MAX_ACTIONS];
static unsigned int pending, cases, failures;
static char title[256];
static jmp_buf abort_case;
static bool failed;

void kunit_register(struct kunit_suite *suite)
{
	struct kunit_suite **last = &suites;

	while (*last)
		last = &(*last)->next;
	*last = suite;
}

int kunit_add_action_or_reset(struct kunit *test, kunit_action_t *action, void *context)
{
	if (pending == MAX_ACTIONS) {
		action(context);
		return -ENOMEM;
	}
	actions[pending++] = (struct action){ action, context };
	return 0;
}

void kunit_release_action(struct kunit *test, kunit_action_t *action, void *context)
{
	for (unsigned int i = pending; i--;) {
		if (actions[i].function != action || actions[i].context != context)
			continue;
		memmove(&actions[i], &actions[i + 1], (--pending - i) * sizeof(*actions));
		action(context);
		return;
	}
}

void kunit_fail(bool fatal, const char *file, int line, const char *format, ...)
{
	va_list arguments;

	printf("# %s:%d: ", file, line);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	failed = true;
	if (fatal)
		longjmp(abort_case, 1);
}

static void name_the_culprit(int signal_number)
{
	dprintf(STDOUT_FILENO, "not ok %u %s\nBail out! %s\n", cases + 1, title,
		signal_number == SIGALRM ? "It hangs." : "It crashed.");
	_exit(1);
}

static void run_once(const struct kunit_case *test_case, const void *param, const char *glob)
{
	static struct kunit test;

	if (fnmatch(glob, title, 0))
		return;
	test.param_value = param;
	failed = false;
	alarm(SECONDS_A_ROUND * test_rounds);
	if (!setjmp(abort_case))
		test_case->run_case(&test);
	while (pending--)
		actions[pending].function(actions[pending].context);
	pending = 0;
	failures += failed;
	printf("%s %u %s\n", failed ? "not ok" : "ok", ++cases, title);
}

static void run_case(const char *suite, const struct kunit_case *test_case, const char *glob)
{
	int length = snprintf(title, sizeof(title), "%s.%s", suite, test_case->name);
	char description[KUNIT_PARAM_DESC_SIZE];
	const void *param = NULL;

	if (!test_case->generate_params) {
		run_once(test_case, NULL, glob);
		return;
	}
	while ((param = test_case->generate_params(param, description))) {
		snprintf(title + length, sizeof(title) - length, " %s", description);
		run_once(test_case, param, glob);
	}
}

int main(int argc, char **argv)
{
	if (argc != 4) {
		fprintf(stderr, "usage: %s ROUNDS FIRST-SEED GLOB\n", argv[0]);
		return 2;
	}
	test_rounds = strtoul(argv[1], NULL, 10);
	test_first_seed = strtoul(argv[2], NULL, 10);
	setlinebuf(stdout);
	signal(SIGALRM, name_the_culprit);
	signal(SIGABRT, name_the_culprit);

	puts("TAP version 13");
	for (const struct kunit_suite *suite = suites; suite; suite = suite->next)
		for (const struct kunit_case *each = suite->test_cases; each->name; each++)
			run_case(suite->name, each, argv[3]);
	if (!cases)
		printf("not ok %u no case matches %s\n", cases = failures = 1, argv[3]);
	printf("1..%u\n# %u passed, %u failed\n", cases, cases - failures, failures);
	return !!failures;
}
