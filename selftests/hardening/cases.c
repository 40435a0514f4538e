// SPDX-License-Identifier: GPL-2.0
/* Running cases, failing them, and printing TAP. */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <time.h>

#include "../lib/tap.h"
#include "harness.h"

static const char *group_name;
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

void expect_equal_at(long long actual, long long expected, const char *text, const char *file,
		     int line)
{
	if (actual != expected)
		fail("%s:%d: %s is %lld, not %lld", file, line, text, actual, expected);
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
	char text[160], title[200];
	va_list args;
	bool passed;

	va_start(args, name);
	vsnprintf(text, sizeof(text), name, args);
	va_end(args);
	if (!strstr(text, options.only))
		return;
	passed = passes(test, argument);
	case_thread = 0;
	if (!passed)
		note_state();
	remove_device();
	snprintf(title, sizeof(title), "%s: %s", group_name, text);
	tap_report(passed, title);
}

void run_group(const char *name, void (*run)(void))
{
	group_name = name;
	run();
}

/* Returns the program's exit status. */
int print_plan(void)
{
	return tap_finish();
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
