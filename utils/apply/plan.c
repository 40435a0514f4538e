// SPDX-License-Identifier: GPL-2.0
/* Runs a batch of commands through tc or ip, with no shell in between. */
#include <errno.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "apply.h"

#define FAILED_AT	"Command failed -:"

void plan_open(struct plan *plan)
{
	*plan = (struct plan){};
	plan->out = open_memstream(&plan->text, &plan->size);
	if (!plan->out)
		exit(finish_program(fail(NULL, "out of memory")));
}

FILE *plan_add(struct plan *plan, const struct place *place)
{
	plan->places = grow(plan->places, plan->count, sizeof(*place));
	plan->places[plan->count++] = place ? *place : (struct place){};
	return plan->out;
}

static char *read_back(int file)
{
	off_t size = lseek(file, 0, SEEK_END);
	char *text = allocate(size + 2, 1);

	if (size > 0 && pread(file, text, size, 0) < 0)
		*text = '\0';
	return text;
}

/* Return its exit status, or -1 after a message. */
static int spawn(const char *program, const int *files)
{
	char *arguments[4] = { (char *)program, "-batch", "-", NULL };
	posix_spawn_file_actions_t actions;
	int error, status, i;
	pid_t child;

	posix_spawn_file_actions_init(&actions);
	for (i = 0; i <= STDERR_FILENO; i++)
		posix_spawn_file_actions_adddup2(&actions, files[i], i);
	error = posix_spawnp(&child, program, &actions, NULL, arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error || waitpid(child, &status, 0) < 0)
		return fail(NULL, "cannot run %s: %s", program, strerror(error ?: errno));
	return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
}

/* tc warns as it goes, and ends with its usage or with the number of the line. */
static void report(const struct plan *plan, char *errors)
{
	char *end = strstr(errors, FAILED_AT), *cause = errors;
	long line = end ? strtol(end + strlen(FAILED_AT), NULL, 10) : 0;
	const struct place *place = line > 0 && line <= plan->count ? &plan->places[line - 1] :
				    NULL;

	while (!strncmp(cause, "Warning:", strlen("Warning:")) && strchr(cause, '\n'))
		cause = strchr(cause, '\n') + 1;
	fail(place && place->file ? place : NULL, "%.*s", (int)strcspn(cause, "\n"), cause);
}

int plan_run(struct plan *plan, const char *program, bool quiet, char **output)
{
	int files[STDERR_FILENO + 1], status = fclose(plan->out), i;
	char *errors;

	for (i = 0; i <= STDERR_FILENO; i++) {
		files[i] = memfd_create(program, MFD_CLOEXEC);
		status |= files[i] < 0;
	}
	if (status || pwrite(*files, plan->text, plan->size, 0) != (ssize_t)plan->size)
		status = fail(NULL, "cannot pass commands to %s: %s", program, strerror(errno));
	else if (plan->count)
		status = spawn(program, files);

	if (status > 0 && !quiet) {
		errors = read_back(files[STDERR_FILENO]);
		report(plan, errors);
		free(errors);
	}
	if (output)
		*output = read_back(files[STDOUT_FILENO]);
	for (i = 0; i <= STDERR_FILENO; i++)
		close(files[i]);
	free(plan->text);
	free(plan->places);
	return status ? -1 : 0;
}
