// SPDX-License-Identifier: GPL-2.0
/* pfq-sim: what will this set-up do to my traffic? */
#include <errno.h>
#include <getopt.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "input/check.h"
#include "input/commands.h"
#include "input/statements.h"
#include "network.h"
#include "packet_log.h"
#include "progress.h"
#include "report.h"

const char *const program_name = "pfq-sim";

struct command {
	const char *scenario;
	const char *packets;
	const char *device;
	struct algorithm_list algorithms;
	real_t duration;	/* 0 if not given */
	real_t seed;		/* negative if not given */
	bool json, progress, quiet, help, version;
};

static void print_help(void)
{
	const struct algorithm *algorithm;
	char engines[256] = "", references[256] = "";
	int i;

	for (i = 0; (algorithm = algorithm_at(i)); i++)
		list_append(algorithm->reference ? references : engines, sizeof(engines),
			    algorithm->name);
	printf("Usage: pfq-sim [OPTION]... SCENARIO\n"
	       "Run a scenario (- for standard input) through pfq's schedulers.\n"
	       "It may be pfq's tc commands; every leaf is then busy, unless traffic is given.\n\n"
	       "  -a, --algorithm LIST  names with commas between, or engines, references, all\n"
	       "  -d, --duration TIME   replace the scenario's duration\n"
	       "  -s, --seed N          replace the scenario's seed\n"
	       "      --dev DEV         of the tc commands, take those for DEV\n"
	       "  -j, --json            print the results as JSON\n"
	       "  -p, --packets FILE    write a CSV row for each packet; - prints only these\n"
	       "      --progress        show progress at once, not after a second\n"
	       "  -q, --quiet           show no progress\n"
	       "  -h, --help            print this text\n"
	       "      --version         print the version\n\n"
	       "Engines:    %s\nReferences: %s\n\n"
	       "A scenario (pfq-sim(1) has the whole format):\n"
	       "  duration 10s\n"
	       "  link bandwidth 10mbit\n"
	       "  class voice rate 1mbit\n"
	       "  class bulk weight 1 count 20\n"
	       "  source voice constant rate 800kbit size 200\n"
	       "  source bulk greedy\n", engines, references);
}

static int add_algorithms(struct algorithm_list *list, char *names)
{
	while (names)
		if (algorithm_list_add(list, strsep(&names, ","), NULL))
			return -1;
	return 0;
}

static int parse_option(struct command *command, int option)
{
	switch (option) {
	case 'a':
		return add_algorithms(&command->algorithms, optarg);
	case 'd':
		return quantity_parse(NULL, &duration_quantity, optarg, NULL, &command->duration);
	case 's':
		return quantity_parse(NULL, &seed_quantity, optarg, NULL, &command->seed);
	case 'p':
		command->packets = optarg;
		break;
	case 'D':
		command->device = optarg;
		break;
	case 'j':
		command->json = true;
		break;
	case 'P':
		command->progress = true;
		break;
	case 'q':
		command->quiet = true;
		break;
	case 'h':
		command->help = true;
		break;
	case 'V':
		command->version = true;
		break;
	default:
		return fail(NULL, "try 'pfq-sim --help'");
	}
	return 0;
}

static bool is_dash(const char *path)
{
	return path && !strcmp(path, "-");
}

static int parse_command(struct command *command, int argc, char **argv)
{
	static const struct option options[] = {
		{ "algorithm", required_argument, NULL, 'a' },
		{ "duration", required_argument, NULL, 'd' },
		{ "seed", required_argument, NULL, 's' },
		{ "dev", required_argument, NULL, 'D' },
		{ "json", no_argument, NULL, 'j' },
		{ "packets", required_argument, NULL, 'p' },
		{ "progress", no_argument, NULL, 'P' },
		{ "quiet", no_argument, NULL, 'q' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	int option;

	*command = (struct command){ .seed = -1 };
	while ((option = getopt_long(argc, argv, "a:d:s:jp:qh", options, NULL)) != -1)
		if (parse_option(command, option))
			return -1;
	if (!command->help && !command->version && optind != argc - 1)
		return fail(NULL, "expected one scenario file; try 'pfq-sim --help'");
	if (command->json && is_dash(command->packets))
		return fail(NULL, "--json and '--packets -' cannot share standard output");
	command->scenario = argv[optind];
	return 0;
}

static int load(struct scenario *scenario, const struct command *command)
{
	FILE *file = is_dash(command->scenario) ? stdin : fopen(command->scenario, "r");
	int status;

	if (!file)
		return fail(NULL, "%s: %s", command->scenario, strerror(errno));
	status = scenario_load(scenario, file, command->device);
	if (file != stdin)
		fclose(file);
	if (status)
		return -1;

	if (command->duration)
		scenario->duration = command->duration;
	if (command->seed >= 0)
		scenario->seed = command->seed;
	if (command->algorithms.count)
		scenario->algorithms = command->algorithms;
	if (!scenario->algorithms.count)
		algorithm_list_add(&scenario->algorithms, "engines", NULL);
	return scenario_check(scenario);
}

static int fail_refused(const struct result *result)
{
	return fail(&result->refusal.place, "%s: %s", result->algorithm->name,
		    result->refusal.text);
}

/* Return how many algorithms take the scenario, or -1 after a message. */
static int admit(const struct scenario *scenario, struct result *results)
{
	int admitted = 0, i;

	for (i = 0; i < scenario->algorithms.count; i++) {
		results[i].algorithm = scenario->algorithms.items[i];
		if (network_admits(scenario, &results[i]))
			admitted++;
		else if (scenario->algorithms.named[i])
			return fail_refused(&results[i]);
	}
	return admitted ?: fail_refused(results);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_input(const char *path, const struct command *command,
		     const struct scenario *scenario)
{
	struct stat output, input;
	int error, i;

	if (is_dash(path) || stat(path, &output) || !S_ISREG(output.st_mode))
		return false;
	for (i = 0; i < scenario->trace_count; i++)
		if (!stat(scenario->traces[i].path, &input) && is_same_file(&input, &output))
			return true;
	error = is_dash(command->scenario) ? fstat(fileno(stdin), &input) :
					     stat(command->scenario, &input);
	return !error && is_same_file(&input, &output);
}

static int open_log(const struct command *command, const struct scenario *scenario, FILE **log)
{
	const char *path = command->packets;

	if (is_input(path, command, scenario))
		return fail(NULL, "%s: --packets would overwrite this input", path);

	*log = is_dash(path) ? stdout : fopen(path, "w");
	if (!*log)
		return fail(NULL, "%s: %s", path, strerror(errno));
	packet_log_header(*log);
	return 0;
}

static int close_output(FILE *file, const char *name)
{
	bool failed = ferror(file);

	if (fclose(file) || failed)
		return fail(NULL, "cannot write %s: %s", name, strerror(errno));
	return 0;
}

static int simulate(const struct command *command, const struct scenario *scenario,
		    struct result *results)
{
	struct observer observer = { .progress = command->quiet ? NULL : progress_show };
	int admitted = admit(scenario, results), status = 0, i;

	if (admitted < 0 || (command->packets && open_log(command, scenario, &observer.log)))
		return -1;

	progress_start(admitted, command->progress);
	for (i = 0; i < scenario->algorithms.count && !status; i++)
		if (!results[i].refused)
			status = network_run(scenario, &observer, &results[i]);
	progress_clear();

	if (observer.log && observer.log != stdout && close_output(observer.log, command->packets))
		return -1;
	if (!status && observer.log != stdout)
		(command->json ? report_json : report_table)(stdout, scenario, results,
							     scenario->algorithms.count);
	return status;
}

int main(int argc, char **argv)
{
	struct result results[MAX_ALGORITHMS] = {};
	struct scenario scenario;
	struct command command;
	int status = 0, i;

	/* Input is UTF-8 once it is decoded, whatever the user's locale is. */
	setlocale(LC_CTYPE, "C.UTF-8");
	if (parse_command(&command, argc, argv))
		return EXIT_USAGE;

	scenario_init(&scenario, is_dash(command.scenario) ? "standard input" : command.scenario);
	if (command.help)
		print_help();
	else if (command.version)
		puts("pfq-sim " TC_PFQ_VERSION);
	else
		status = load(&scenario, &command) ?: simulate(&command, &scenario, results);

	for (i = 0; i < MAX_ALGORITHMS; i++)
		free(results[i].tallies);
	scenario_free(&scenario);
	return finish_program(status);
}
