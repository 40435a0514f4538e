// SPDX-License-Identifier: GPL-2.0
/* pfq-top: is each class getting what it was promised? */
#include <getopt.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "netlink.h"
#include "table.h"

const char *const program_name = "pfq-top";

static const char help[] =
	"Usage: pfq-top [OPTION]... [DEV]\n"
	"Show the classes of pfq on DEV, or on all devices, as they run.\n\n"
	"  -1, --once           print the table once, as plain text\n"
	"  -j, --json           print it once, as JSON\n"
	"  -p, --prometheus     print the counters for node_exporter's textfile collector\n"
	"  -i, --interval TIME  how long rates are measured for (1s)\n"
	"  -s, --sort KEY       id, rate, backlog, delay, late or drops\n"
	"  -h, --help           print this text\n"
	"      --version        print the version\n\n"
	"Keys: s sorts, r reverses, the arrows and page keys scroll, and q quits.\n";

struct command {
	int output;		/* the option that chose it, or 0 for the screen */
	const char *device;
	real_t interval;
	struct order order;
};

static int parse_option(struct command *command, int option)
{
	static const struct quantity interval = { "--interval", TIME, 10 * MILLISECOND,
						  3600 * SECOND };
	int *key = &command->order.key;

	switch (option) {
	case 'i':
		return quantity_parse(NULL, &interval, optarg, &(struct notation){ SECOND },
				      &command->interval);
	case 's':
		for (*key = 0; sort_key_name(*key); ++*key)
			if (!strcmp(optarg, sort_key_name(*key)))
				return 0;
		return fail(NULL, "cannot sort by '%s'; try 'pfq-top --help'", optarg);
	case '?':
		return fail(NULL, "try 'pfq-top --help'");
	case '1':
		command->output = command->output ?: option;
		return 0;
	default:
		if (command->output && command->output != '1' && command->output != option)
			return fail(NULL,
				    "choose one of --json, --prometheus, --help and --version");
		command->output = option;
		return 0;
	}
}

static int parse_command(struct command *command, int argc, char **argv)
{
	static const struct option options[] = {
		{ "once", no_argument, NULL, '1' },
		{ "json", no_argument, NULL, 'j' },
		{ "prometheus", no_argument, NULL, 'p' },
		{ "interval", required_argument, NULL, 'i' },
		{ "sort", required_argument, NULL, 's' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	int option;

	*command = (struct command){ .interval = SECOND };
	while ((option = getopt_long(argc, argv, "1jpi:s:h", options, NULL)) != -1)
		if (parse_option(command, option))
			return -1;
	if (argc - optind > 1)
		return fail(NULL, "expected one device at most; try 'pfq-top --help'");
	command->device = argv[optind];
	return 0;
}

static void print_table(const struct snapshot *snapshot, struct order order)
{
	char text[MAX_WIDTH];
	struct table table;
	int i;

	table_build(&table, snapshot, order, MAX_WIDTH - 1);
	for (i = -1; i < table.count; i++) {
		table_format(&table, i < 0 ? NULL : &table.lines[i], text);
		puts(text);
	}
	table_free(&table);
}

static int print_once(const struct command *command)
{
	const uint64_t ns = command->interval / NANOSECOND;
	struct snapshot first, second = {};
	int status = snapshot_take(&first, command->device, NULL);

	/* A collector must hear that there is nothing, and works out the rates by itself. */
	if (!status && command->output == 'p') {
		export_prometheus(stdout, &first);
	} else if (!status && !first.count && command->output != 'j') {
		status = fail(NULL, "there is no pfq qdisc on %s", command->device ?: "any device");
	} else if (!status) {
		if (first.count)
			nanosleep(&(struct timespec){ ns / 1000000000, ns % 1000000000 }, NULL);
		status = snapshot_take(&second, command->device, &first);
		if (!status && command->output == 'j')
			export_json(stdout, &second);
		else if (!status)
			print_table(&second, command->order);
	}
	snapshot_free(&first);
	snapshot_free(&second);
	return status;
}

static int run(const struct command *command)
{
	if (command->output == 'h' || command->output == 'V') {
		fputs(command->output == 'h' ? help : "pfq-top " TC_PFQ_VERSION "\n", stdout);
		return 0;
	}
	if (command->device && netlink_device(command->device) < 0)
		return -1;
	if (command->output || !isatty(STDOUT_FILENO) || !isatty(STDIN_FILENO))
		return print_once(command);
	return screen_run(command->device, command->interval / SECOND, command->order);
}

int main(int argc, char **argv)
{
	struct command command;

	return parse_command(&command, argc, argv) ? EXIT_USAGE : finish_program(run(&command));
}
