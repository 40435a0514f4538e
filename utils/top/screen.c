// SPDX-License-Identifier: GPL-2.0
/* The live view. Only the lines that are in sight are formatted. */
#define NCURSES_NOMACROS
#include <curses.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "table.h"

#define HEADER_LINES	2
/* The first rates come sooner than an interval. */
#define FIRST_INTERVAL	0.25

struct screen {
	const char *device;
	struct order order;
	struct snapshot snapshot;
	int top;		/* the first line in sight */
};

static double seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec / 1e9;
}

static void put_line(int y, const char *text, int attributes)
{
	attrset(attributes);
	mvhline(y, 0, ' ' | attributes, COLS);
	mvaddnstr(y, 0, text, COLS);
}

static int attributes_of(const struct row *row)
{
	if (row->figures[AUDIT_LATE] && row->figures[AUDIT_LATE] != ABSENT)
		return A_BOLD | COLOR_PAIR(1);
	return row->kind == ROW_QDISC ? A_BOLD : A_NORMAL;
}

static void draw(struct screen *screen)
{
	int page = fmax(1, LINES - HEADER_LINES), i;
	char text[MAX_WIDTH];
	struct table table;

	table_build(&table, &screen->snapshot, screen->order, COLS);
	screen->top = fmax(fmin(screen->top, table.count - page), 0);
	erase();
	snprintf(text, sizeof(text),
		 "pfq-top  bit/s  %d-%d of %d  by %s%s  s:sort r:reverse q:quit",
		 screen->top + !!table.count, (int)fmin(screen->top + page, table.count),
		 table.count, sort_key_name(screen->order.key),
		 screen->order.reversed ? ", reversed" : "");
	put_line(0, text, A_NORMAL);
	table_format(&table, NULL, text);
	put_line(1, text, A_REVERSE);
	for (i = 0; i < page && screen->top + i < table.count; i++) {
		const struct table_line *line = &table.lines[screen->top + i];

		table_format(&table, line, text);
		put_line(HEADER_LINES + i, text, attributes_of(line->row));
	}
	if (!table.count)
		put_line(HEADER_LINES, "Waiting for a pfq qdisc.", A_NORMAL);
	refresh();
	table_free(&table);
}

static void obey(struct screen *screen, int key)
{
	switch (key) {
	case 's':
		if (!sort_key_name(++screen->order.key))
			screen->order.key = 0;
		break;
	case 'r':
		screen->order.reversed ^= true;
		break;
	case KEY_UP:
	case 'k':
		screen->top--;
		break;
	case KEY_DOWN:
	case 'j':
		screen->top++;
		break;
	case KEY_PPAGE:
		screen->top -= LINES - HEADER_LINES;
		break;
	case KEY_NPAGE:
	case ' ':
		screen->top += LINES - HEADER_LINES;
		break;
	case KEY_HOME:
		screen->top = 0;
		break;
	case KEY_END:
		screen->top = screen->snapshot.count;
		break;
	}
}

static bool terminal_is_gone(void)
{
	struct pollfd input = { STDIN_FILENO };

	return poll(&input, 1, 0) > 0;
}

static int follow(struct screen *screen, double interval)
{
	struct snapshot next;
	double due = 0;
	int key;

	do {
		if (seconds_now() >= due) {
			if (snapshot_take(&next, screen->device, due ? &screen->snapshot : NULL))
				return -1;
			snapshot_free(&screen->snapshot);
			screen->snapshot = next;
			due = next.time + (due ? interval : fmin(interval, FIRST_INTERVAL));
		}
		draw(screen);
		timeout(fmax(ceil((due - seconds_now()) * 1000), 0));
		key = getch();
		obey(screen, key);
	} while (key != 'q' && !terminal_is_gone());
	return 0;
}

int screen_run(const char *device, double interval, struct order order)
{
	struct screen screen = { device, order };
	SCREEN *terminal = newterm(NULL, stdout, stdin);
	int status;

	if (!terminal)
		return fail(NULL, "cannot drive this terminal; set TERM, or use --once");
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, TRUE);
	if (start_color() == OK && use_default_colors() == OK)
		init_pair(1, COLOR_RED, -1);
	status = follow(&screen, interval);
	endwin();
	delscreen(terminal);
	snapshot_free(&screen.snapshot);
	return status;
}
