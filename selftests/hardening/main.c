// SPDX-License-Identifier: GPL-2.0
/* The command line, and running cases as TAP. */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <time.h>

#include "harness.h"

struct options options = { .seed = 1, .rounds = 26, .classes = 60000 };

const char *const engines[ENGINES] = {
	"wf2q+", "wf2q+grouped", "wf2q+cell", "ffq", "bcfq", "frr", "timeshift",
};

static const struct group {
	const char *name;
	void (*run)(void);
} groups[] = {
	{ "allocation", test_allocation },
	{ "children", test_children },
	{ "lifecycle", test_lifecycle },
	{ "limits", test_limits },
	{ "malformed", test_malformed },
	{ "scale", test_scale },
	{ "stress", test_stress },
};

static const struct group *group;
static const char *only = "";
static unsigned int cases, failures;
static jmp_buf end_of_case;
static pid_t case_thread;

static void print_note(const char *prefix, const char *format, va_list args)
{
	char text[2048], *rest = text, *line;

	vsnprintf(text, sizeof(text), format, args);
	while ((line = strtok_r(rest, "\n", &rest)))
		printf("# %s%s\n", prefix, line);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_note("", format, args);
	va_end(args);
}

/* Ends the case; in another thread or process, ends that process. */
void fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_note("FAILED: ", format, args);
	va_end(args);
	if (gettid() != case_thread)
		_exit(1);
	longjmp(end_of_case, 1);
}

void expect_equal_at(long long actual, long long expected, const char *text, int line)
{
	if (actual != expected)
		fail("line %d: %s is %lld, not %lld", line, text, actual, expected);
}

static bool passes(void (*test)(const void *), const void *argument)
{
	if (setjmp(end_of_case))
		return false;
	case_thread = gettid();
	use_new_device(1);
	test(argument);
	return true;
}

void run_case(void (*test)(const void *), const void *argument, const char *name, ...)
{
	char text[160];
	va_list args;
	bool passed;

	va_start(args, name);
	vsnprintf(text, sizeof(text), name, args);
	va_end(args);
	if (!strstr(text, only))
		return;
	passed = passes(test, argument);
	case_thread = 0;
	if (!passed)
		note_state();
	remove_device();
	failures += !passed;
	printf("%sok %u %s: %s\n", passed ? "" : "not ", ++cases, group->name, text);
}

/* For a part of a case that changes the process for good. */
void in_child_process(void (*test)(const void *), const void *argument)
{
	pid_t child = fork();
	int status;

	must(child);
	if (!child) {
		netlink_open();
		test(argument);
		_exit(0);
	}
	must(waitpid(child, &status, 0));
	expect_equal(status, 0);
}

void write_file(const char *path, const char *format, ...)
{
	int file = open(path, O_WRONLY);
	va_list args;

	va_start(args, format);
	if (file < 0 || vdprintf(file, format, args) < 0)
		fail("%s: %s", path, strerror(errno));
	va_end(args);
	close(file);
}

double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

static void show_help(FILE *out, int status)
{
	fputs("usage: pfq-harden [OPTION]... GROUP...\n"
	      "\n"
	      "  -s SEED     the first seed (1)\n"
	      "  -r ROUNDS   seeds for stress and malformed (26)\n"
	      "  -t SECONDS  after those, go on with stress until this time is up\n"
	      "  -c CLASSES  for scale (60000)\n"
	      "  -o TEXT     run only the cases whose name contains this\n"
	      "  -v          print each tc command and each failed allocation\n"
	      "\n"
	      "groups:", out);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		fprintf(out, " %s", groups[i].name);
	fputc('\n', out);
	exit(status);
}

static unsigned int parse_count(int option, unsigned long least, unsigned long most)
{
	char *end;
	unsigned long value = strtoul(optarg, &end, 10);

	if (end == optarg || *end || value < least || value > most)
		errx(2, "-%c needs a number from %lu to %lu, not '%s'", option, least, most,
		     optarg);
	return value;
}

static void parse_options(int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "s:r:t:c:o:vh")) != -1) {
		if (option == 's')
			options.seed = parse_count(option, 0, INT32_MAX);
		else if (option == 'r')
			options.rounds = parse_count(option, 1, INT32_MAX);
		else if (option == 't')
			options.seconds = parse_count(option, 0, INT32_MAX);
		else if (option == 'c')
			options.classes = parse_count(option, 100, TC_H_MIN_MASK);
		else if (option == 'o')
			only = optarg;
		else if (option == 'v')
			options.verbose = true;
		else
			show_help(option == 'h' ? stdout : stderr, option == 'h' ? 0 : 2);
	}
	if (optind == argc)
		show_help(stderr, 2);
}

static const struct group *find_group(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		if (!strcmp(groups[i].name, name))
			return &groups[i];
	errx(2, "there is no group '%s'; see -h", name);
}

int main(int argc, char **argv)
{
	const char *no_ipv6 = "/proc/sys/net/ipv6/conf/default/disable_ipv6";

	parse_options(argc, argv);
	for (int i = optind; i < argc; i++)
		find_group(argv[i]);
	if (!getenv("PFQ_GUEST"))
		errx(2, "these tests are for a throw-away guest: use selftests/hardening/run");

	setlinebuf(stdout);
	signal(SIGPIPE, SIG_IGN);
	must(unshare(CLONE_NEWNET));
	if (!access(no_ipv6, F_OK))
		write_file(no_ipv6, "1");
	netlink_open();

	puts("TAP version 13");
	for (int i = optind; i < argc; i++) {
		group = find_group(argv[i]);
		group->run();
	}
	printf("1..%u\n", cases);
	return failures || !cases;
}
