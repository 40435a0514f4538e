// SPDX-License-Identifier: GPL-2.0
/* pfq-apply: make a device's set-up that of a file, or leave it alone. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <linux/pkt_sched_pfq.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "apply.h"
#include "netlink.h"
#include "script.h"

#define FILES		"/etc/pfq"
#define LAST_GOOD	"/run/pfq"

const char *const program_name = "pfq-apply";

static const char help[] =
	"Usage: pfq-apply [OPTION]... DEV [FILE]\n"
	"Give DEV the set-up in FILE (" FILES "/DEV.tc), a file for \"tc -batch\".\n"
	"Only the differences are applied, and none if FILE does not parse or fit.\n\n"
	"  -c, --check    only try FILE, on a stand-in for DEV\n"
	"  -h, --help     print this text\n"
	"      --version  print the version\n";

static int check_setup(const struct setup *setup, const char *name, const char *path)
{
	const struct tc_entry *first;
	int i;

	if (setup->other_count)
		return fail(&setup->others->place,
			    "only qdiscs, classes and filters can be applied");
	for (i = 0; i < setup->device_count; i++) {
		first = TAILQ_FIRST(&setup->devices[i]->all);
		if (first && strcmp(setup->devices[i]->name, name))
			return fail(&first->place, "this is for %s, not for %s",
				    setup->devices[i]->name, name);
	}
	if (!setup_device(setup, name) || TAILQ_EMPTY(&setup_device(setup, name)->all))
		return fail(&(struct place){ path }, "it adds no qdisc to %s", name);
	return 0;
}

enum outcome { APPLIED, UNTOUCHED, HALF_APPLIED };

static enum outcome apply_file(const char *name, FILE *file, const char *path, bool only_check)
{
	static const struct script_reader reader = { .strict = true };
	static struct setup setup;
	struct rehearsal rehearsal = {};
	enum outcome outcome = UNTOUCHED;

	if (!script_read(&setup, file, path, &reader) &&
	    !check_setup(&setup, name, path) && !rehearse(&rehearsal, setup_device(&setup, name)))
		outcome = only_check || !apply_differences(setup_device(&setup, name), &rehearsal) ?
			  APPLIED : HALF_APPLIED;
	rehearsal_free(&rehearsal);
	setup_free(&setup);
	return outcome;
}

static void keep_copy(FILE *file, FILE *copy)
{
	off_t offset = 0;

	if (ftruncate(fileno(copy), 0) || lseek(fileno(copy), 0, SEEK_SET) ||
	    sendfile(fileno(copy), fileno(file), &offset, MAX_SCRIPT_SIZE) < 0)
		remark(NULL, "cannot keep a copy to fall back on: %s", strerror(errno));
}

/* It is also the lock, against a second run for the device. */
static FILE *open_copy(const char *path)
{
	int descriptor;

	mkdir(LAST_GOOD, 0700);
	descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return descriptor < 0 || flock(descriptor, LOCK_EX) ? NULL : fdopen(descriptor, "r");
}

/* The device may refuse what its stand-in took, if only for want of memory. */
static int apply_or_restore(const char *name, FILE *file, const char *path)
{
	char *copy_path = format_string(LAST_GOOD "/%s.tc", name);
	FILE *copy = open_copy(copy_path);
	enum outcome outcome = UNTOUCHED;

	if (!copy)
		fail(NULL, "%s: %s", copy_path, strerror(errno));
	else
		outcome = apply_file(name, file, path, false);

	if (outcome == APPLIED)
		keep_copy(file, copy);
	else if (outcome == UNTOUCHED)
		fail(NULL, "%s is left as it was", name);
	else if (ungetc(getc(copy), copy) != EOF && !apply_file(name, copy, copy_path, false))
		fail(NULL, "%s is back at the set-up that was last applied", name);
	else
		fail(NULL, "%s has only a part of the set-up", name);
	if (copy)
		fclose(copy);
	free(copy_path);
	return outcome == APPLIED ? 0 : -1;
}

static int run(const char *name, const char *given, bool only_check)
{
	char *path, *search;
	int status = -1;
	FILE *file;

	if (netlink_device(name) < 0)
		return -1;
	search = format_string("%s:/usr/sbin:/sbin", getenv("PATH") ?: "/usr/bin:/bin");
	setenv("PATH", search, true);
	free(search);

	path = given ? copy_string(given) : format_string(FILES "/%s.tc", name);
	file = fopen(path, "re");
	if (!file)
		fail(NULL, "%s: %s", path, strerror(errno));
	else if (only_check)
		status = apply_file(name, file, path, true) == APPLIED ? 0 : -1;
	else
		status = apply_or_restore(name, file, path);
	if (file)
		fclose(file);
	free(path);
	return status;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "check", no_argument, NULL, 'c' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	bool only_check = false;
	int option;

	while ((option = getopt_long(argc, argv, "ch", options, NULL)) == 'c')
		only_check = true;
	if (option == 'h' || option == 'V') {
		fputs(option == 'h' ? help : "pfq-apply " TC_PFQ_VERSION "\n", stdout);
		return finish_program(0);
	}
	if (option != -1 || argc - optind < 1 || argc - optind > 2) {
		fail(NULL, "expected a device, and perhaps a file; try 'pfq-apply --help'");
		return EXIT_USAGE;
	}
	return finish_program(run(argv[optind], argv[optind + 1], only_check));
}
