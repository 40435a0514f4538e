// SPDX-License-Identifier: GPL-2.0
/*
 * libFuzzer target. An input is a scenario or tc commands, then perhaps SEPARATOR and
 * a trace. A scenario that is accepted and small is also run.
 */
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "input/check.h"
#include "input/commands.h"
#include "network.h"
#include "report.h"

#define SEPARATOR	"\n%%\n"
#define SMALL_STEPS	500
#define SMALL_QUEUES	100

const char *const program_name = "pfq-sim";

static const char *const filters[] = {
	"udp port 5060", "tcp[tcpflags] & tcp-syn != 0", "vlan and ip6",
	"net 10.0.0.0/8 and len > 99"
};

static char trace_path[32];
static int trace_file;
static FILE *sink;

static void set_up(void)
{
	setlocale(LC_CTYPE, "C.UTF-8");
	trace_file = memfd_create("trace", 0);
	sink = fopen("/dev/null", "w");
	if (trace_file < 0 || !sink)
		abort();
	snprintf(trace_path, sizeof(trace_path), "/proc/self/fd/%d", trace_file);
}

/* Whatever file the scenario names, it gets the input's own. */
static void replace_traces(struct scenario *scenario, const uint8_t *data, size_t size)
{
	int i;

	/* libpcap would look a host's name up on the network. */
	for (i = 0; i < scenario->match_count; i++) {
		free(scenario->matches[i].expression);
		scenario->matches[i].expression = copy_string(filters[i % ARRAY_SIZE(filters)]);
	}
	if (ftruncate(trace_file, 0) || pwrite(trace_file, data, size, 0) != (ssize_t)size)
		abort();
	for (i = 0; i < scenario->trace_count; i++) {
		free(scenario->traces[i].path);
		scenario->traces[i].path = copy_string(trace_path);
	}
}

static void run(const struct scenario *scenario, size_t choice)
{
	const struct observer observer = { .log = sink };
	struct algorithm_list all = {};
	struct result result = {};

	algorithm_list_add(&all, "all", NULL);
	result.algorithm = all.items[choice % all.count];
	if (!network_admits(scenario, &result) || !network_run(scenario, &observer, &result)) {
		report_table(sink, scenario, &result, 1);
		report_json(sink, scenario, &result, 1);
	}
	free(result.tallies);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *separator = memmem(data, size, SEPARATOR, strlen(SEPARATOR));
	size_t length = separator ? (size_t)(separator - data) : size;
	size_t skipped = separator ? length + strlen(SEPARATOR) : size;
	FILE *file = length ? fmemopen((void *)data, length, "r") : NULL;
	struct scenario scenario;

	if (!sink)
		set_up();
	if (!file)
		return 0;

	scenario_init(&scenario, "input");
	if (!scenario_load(&scenario, file, NULL)) {
		replace_traces(&scenario, data + skipped, size - skipped);
		if (!scenario_check(&scenario) && scenario.steps < SMALL_STEPS &&
		    scenario.class_count * scenario.link_count < SMALL_QUEUES)
			run(&scenario, size);
	}
	scenario_free(&scenario);
	fclose(file);
	return 0;
}
