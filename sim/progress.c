// SPDX-License-Identifier: GPL-2.0
/* One line that is redrawn on a terminal; elsewhere a new line now and then. */
#include <math.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "progress.h"

#define FIRST_AFTER	1.0
#define TERMINAL_PERIOD	0.2
#define LOG_PERIOD	5.0

static struct {
	const struct algorithm *current;
	int started, total;
	double next;
	bool on_screen;
} progress;

static double wall_clock(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

void progress_start(int algorithms, bool at_once)
{
	progress.total = algorithms;
	progress.next = at_once ? 0 : wall_clock() + FIRST_AFTER;
}

void progress_show(const struct algorithm *algorithm, double done, uint64_t packets)
{
	progress.started += algorithm != progress.current;
	progress.current = algorithm;
	if (wall_clock() < progress.next)
		return;

	progress_clear();
	progress.on_screen = isatty(STDERR_FILENO);
	progress.next = wall_clock() + (progress.on_screen ? TERMINAL_PERIOD : LOG_PERIOD);
	fprintf(stderr, "pfq-sim: %s (%d of %d): %.0f%%, %llu packets%c", algorithm->name,
		progress.started, progress.total, floor(100 * fmin(fmax(done, 0), 0.99)),
		(unsigned long long)packets, progress.on_screen ? '\r' : '\n');
}

void progress_clear(void)
{
	if (progress.on_screen)
		fputs("\033[K", stderr);
	progress.on_screen = false;
}
