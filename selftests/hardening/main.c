// SPDX-License-Identifier: GPL-2.0
/* The command line. */
#include <err.h>
#include <sched.h>
#include <signal.h>

#include "harness.h"

struct options options = { .seed = 1, .rounds = 26, .classes = 60000, .only = "" };

const char *const engines[ENGINES] = { TC_PFQ_ALG_NAMES };

static const struct group {
	const char *name;
	void (*run)(void);
} groups[] = {
	{ "allocation", test_allocation },
	{ "children", test_children },
	{ "flows", test_flows },
	{ "lifecycle", test_lifecycle },
	{ "limits", test_limits },
	{ "malformed", test_malformed },
	{ "reports", test_reports },
	{ "scale", test_scale },
	{ "stress", test_stress },
	{ "stress-mq", test_stress_mq },
};

static void exit_with_help(FILE *out, int status)
{
	fputs("usage: pfq-harden [OPTION]... GROUP...\n"
	      "\n"
	      "  -s SEED     the first seed (1)\n"
	      "  -r ROUNDS   seeds for malformed and each stress (26)\n"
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
			options.only = optarg;
		else if (option == 'v')
			options.verbose = true;
		else
			exit_with_help(option == 'h' ? stdout : stderr, option == 'h' ? 0 : 2);
	}
	if (optind == argc)
		exit_with_help(stderr, 2);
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

	for (int i = optind; i < argc; i++)
		run_group(argv[i], find_group(argv[i])->run);
	return print_plan();
}
