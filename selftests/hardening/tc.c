// SPDX-License-Identifier: GPL-2.0
/* One tc, fed a command at a time. */
#include <fcntl.h>
#include <stdarg.h>

#include "harness.h"

/* tc is silent on success, so each command is followed by one that it complains of. */
#define MARKER	"end-of-command"
#define FAILED	"Command failed"

static FILE *commands, *complaints;
static char complaint[1024];

static void start_tc(void)
{
	int input[2], errors[2];
	pid_t child;

	must(pipe2(input, O_CLOEXEC));
	must(pipe2(errors, O_CLOEXEC));
	child = fork();
	must(child);
	if (!child) {
		dup2(input[0], STDIN_FILENO);
		dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
		dup2(errors[1], STDERR_FILENO);
		execlp("tc", "tc", "-force", "-batch", "-", NULL);
		perror("tc");
		_exit(1);
	}
	close(input[0]);
	close(errors[1]);
	commands = fdopen(input[1], "w");
	complaints = fdopen(errors[0], "r");
}

static bool read_verdict(void)
{
	bool marked = false, accepted = true;
	char line[256];

	while (fgets(line, sizeof(line), complaints)) {
		if (marked)
			return accepted;
		if (strstr(line, MARKER))
			marked = true;
		else if (strstr(line, FAILED))
			accepted = false;
		else
			strncat(complaint, line, sizeof(complaint) - strlen(complaint) - 1);
	}
	fclose(commands);
	fclose(complaints);
	commands = NULL;
	fail("tc has ended: %s", complaint);
}

static bool run(const char *format, va_list args)
{
	char command[512];
	const char *rest;
	bool accepted;

	if (!commands)
		start_tc();
	vsnprintf(command, sizeof(command), format, args);
	rest = strchr(strchr(command, ' ') + 1, ' ');
	snprintf(complaint, sizeof(complaint), "%s\n", command);
	fprintf(commands, "%.*s dev %s%s\n" MARKER "\n", (int)(rest - command), command,
		device.name, rest);
	fflush(commands);
	accepted = read_verdict();
	if (options.verbose)
		note("%s", complaint);
	return accepted;
}

bool tc_try(const char *format, ...)
{
	bool accepted;
	va_list args;

	va_start(args, format);
	accepted = run(format, args);
	va_end(args);
	return accepted;
}

void tc(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (!run(format, args))
		fail("%s", complaint);
	va_end(args);
}

/* The last command, and what tc said to it. */
const char *tc_complaint(void)
{
	return complaint;
}
