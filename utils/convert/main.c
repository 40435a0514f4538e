// SPDX-License-Identifier: GPL-2.0
/* pfq-convert: what is this set-up in pfq's words? */
#include <errno.h>
#include <getopt.h>
#include <string.h>

#include "convert.h"
#include "script.h"

const char *const program_name = "pfq-convert";

static const char help[] =
	"Usage: pfq-convert [OPTION]... [FILE]\n"
	"Write a file for \"tc -batch\" that does with pfq what FILE (or standard input)\n"
	"does with htb, hfsc, qfq, drr or tbf. FILE is a batch file, a plain script or\n"
	"the log of \"sh -x\". It is never run, and no device is changed.\n\n"
	"  -d, --dev DEV        read the qdiscs and classes that DEV has now;\n"
	"                       with FILE, convert only the commands for DEV\n"
	"  -b, --builtin        replace fq_codel and sfq leaves by \"queue flows\"\n"
	"  -l, --linkrate RATE  the device's own speed, for what was not shaped\n"
	"  -m, --merge          make one pfq_mq of the htb trees under mq\n"
	"  -h, --help           print this text\n"
	"      --version        print the version\n";

static int read_file(struct setup *setup, const char *path)
{
	bool piped = !path || !strcmp(path, "-");
	FILE *file = piped ? stdin : fopen(path, "r");
	int status;

	if (!file)
		return fail(NULL, "%s: %s", path, strerror(errno));
	status = script_read(setup, file, piped ? "standard input" : path,
			     &(struct script_reader){});
	fclose(file);
	return status;
}

static bool is_wanted(const struct device *device, const char *only)
{
	return !only || !strcmp(device->name, only);
}

/* Nothing is written unless all can be. */
static int convert(struct setup *setup, const char *only, const struct wishes *wishes)
{
	int converted = 0, count, i;
	bool mergeable = false;

	for (i = 0; i < setup->device_count; i++) {
		mergeable |= is_wanted(setup->devices[i], only) &&
			     has_trees_under_mq(setup->devices[i]);
		count = is_wanted(setup->devices[i], only) ?
			convert_device(setup, setup->devices[i], wishes) : 0;
		if (count < 0)
			return -1;
		converted += count;
	}
	if (wishes->merge && !mergeable)
		return fail(NULL, "found no htb under mq to merge");
	if (!converted)
		return fail(NULL, "found no htb, hfsc, qfq, drr or tbf qdisc%s%s",
			    only ? " for " : "", only ?: "");

	for (i = 0; i < setup->other_count; i++) {
		const struct strings *words = &setup->others[i].words;

		fputs(words->items[0], stdout);
		strings_print(stdout, &(struct strings){ words->items + 1, words->count - 1 });
		putchar('\n');
	}
	for (i = 0; i < setup->device_count; i++)
		if (is_wanted(setup->devices[i], only))
			write_device(stdout, setup->devices[i]);
	return 0;
}

int main(int argc, char **argv)
{
	static const struct quantity link_rate = {
		"--linkrate", RATE, TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX
	};
	static const struct option options[] = {
		{ "dev", required_argument, NULL, 'd' },
		{ "builtin", no_argument, NULL, 'b' },
		{ "linkrate", required_argument, NULL, 'l' },
		{ "merge", no_argument, NULL, 'm' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	static struct setup setup;
	struct wishes wishes = {};
	const char *device = NULL;
	int option, status;
	real_t rate;

	while ((option = getopt_long(argc, argv, "d:bl:mh", options, NULL)) != -1) {
		if (option == 'h' || option == 'V') {
			fputs(option == 'h' ? help : "pfq-convert " TC_PFQ_VERSION "\n", stdout);
			return finish_program(0);
		}
		if (option == 'd')
			device = optarg;
		else if (option == 'b')
			wishes.builtin = true;
		else if (option == 'm')
			wishes.merge = true;
		else if (option == 'l' && !quantity_parse(NULL, &link_rate, optarg, NULL, &rate))
			wishes.link_rate = rate;
		else
			break;
	}
	if (option != -1 || argc - optind > 1) {
		fail(NULL, "expected options and one file at most; try 'pfq-convert --help'");
		return EXIT_USAGE;
	}

	if (device && optind == argc)
		status = read_live(&setup, device);
	else
		status = read_file(&setup, argv[optind]);
	status = status ?: convert(&setup, device, &wishes);
	setup_free(&setup);
	return finish_program(status);
}
