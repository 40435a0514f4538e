// SPDX-License-Identifier: GPL-2.0
/* Runs the registered suites and prints TAP; run-native checks the arguments. */
#include <fnmatch.h>
#include <signal.h>
#include <unistd.h>

#include "../../../selftests/lib/tap.h"
#include "../support.h"

#define SECONDS_A_ROUND 60

static struct kunit_suite *suites;
static char title[256];

void kunit_register(struct kunit_suite *suite)
{
	struct kunit_suite **last = &suites;

	while (*last)
		last = &(*last)->next;
	*last = suite;
}

static void name_the_culprit(int signal_number)
{
	const char *what = signal_number == SIGALRM ? "hangs" : "crashed";

	dprintf(STDOUT_FILENO, "not ok %u %s\nBail out! It %s.\n", tap_cases + 1, title, what);
	_exit(1);
}

static void run_once(const struct kunit_case *test_case, const void *param, const char *glob)
{
	if (fnmatch(glob, title, 0))
		return;
	alarm(SECONDS_A_ROUND * test_rounds);
	tap_report(kunit_passes(test_case->run_case, param), title);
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

	for (const struct kunit_suite *suite = suites; suite; suite = suite->next)
		for (const struct kunit_case *each = suite->test_cases; each->name; each++)
			run_case(suite->name, each, argv[3]);
	if (!tap_cases)
		tap_report(false, "no case matches the pattern");
	return tap_finish();
}
