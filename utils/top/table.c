// SPDX-License-Identifier: GPL-2.0
/* Lays a snapshot out. */
#include <stdlib.h>
#include <string.h>

#include "table.h"

#define INDENT		2

enum style { BIT_RATE, BYTES, DURATION, NUMBER };

/* On a narrow screen, the highest rank goes first. */
static const struct column {
	const char *heading;
	enum figure figure;
	enum style style;
	int width;
	int rank;
} columns[] = {
	{ "RATE", RATE_NOW, BIT_RATE, 6, 0 },
	{ "GUARANT", GUARANTEED, BIT_RATE, 7, 1 },
	{ "CEIL", CEIL, BIT_RATE, 6, 6 },
	{ "BACKLOG", BACKLOG_BYTES, BYTES, 7, 7 },
	{ "MEAN", WAIT_MEAN, DURATION, 7, 12 },
	{ "PEAK", WAIT_PEAK, DURATION, 7, 2 },
	{ "BOUND", LATENCY, DURATION, 7, 3 },
	{ "LATE", AUDIT_LATE, NUMBER, 5, 5 },
	{ "DROPS", DROPS, NUMBER, 6, 4 },
	{ "LIMIT", DROP_LIMIT, NUMBER, 5, 8 },
	{ "MEM", DROP_MEMLIMIT, NUMBER, 5, 10 },
	{ "CODEL", DROP_CODEL, NUMBER, 5, 9 },
	{ "CHILD", DROP_CHILD, NUMBER, 5, 11 },
	{ "MARKS", MARKS, NUMBER, 5, 13 },
	{ "FLOWS", FLOWS_USED, NUMBER, 5, 14 },
};

static const struct {
	const char *name;
	enum figure figure;
} keys[] = {
	{ "id", FIGURES }, { "rate", RATE_NOW }, { "backlog", BACKLOG_BYTES },
	{ "delay", WAIT_PEAK }, { "late", AUDIT_LATE }, { "drops", DROPS },
};

const char *sort_key_name(int key)
{
	return key < (int)ARRAY_SIZE(keys) ? keys[key].name : NULL;
}

struct node {
	const struct row *row;
	int parent;		/* an index of rows, or -1 */
	uint64_t value;		/* the greatest at or below it */
	int first_child;	/* an index of the sorted nodes, or -1 */
};

/* By parent, and then the greatest first. */
static int compare_nodes(const void *first, const void *second, void *context)
{
	const struct node *a = *(struct node *const *)first, *b = *(struct node *const *)second;
	int sign = ((const struct order *)context)->reversed ? -1 : 1;

	if (a->parent != b->parent)
		return a->parent < b->parent ? -1 : 1;
	if (a->value != b->value)
		return a->value > b->value ? -sign : sign;
	return a < b ? -sign : sign;
}

static void weigh(struct node *nodes, int index, enum figure figure)
{
	uint64_t value = figure == FIGURES ? ABSENT : nodes[index].row->figures[figure];

	for (; value != ABSENT && index >= 0 && nodes[index].value < value;
	     index = nodes[index].parent)
		nodes[index].value = value;
}

static int name_of(const struct table_line *line, char *text)
{
	const struct row *row = line->row;

	if (row->kind == ROW_QDISC)
		return snprintf(text, MAX_WIDTH, "%s %s", row_device(row).text, row_name(row).text);
	return snprintf(text, MAX_WIDTH, "%*s%s", INDENT * line->depth, "",
			row->kind == ROW_BUILTIN ? "built-in" : row_name(row).text);
}

static void add_lines(struct table *table, struct node **sorted, int count, int first, int depth)
{
	char name[MAX_WIDTH];
	int i;

	for (i = first; i < count && sorted[i]->parent == sorted[first]->parent; i++) {
		struct table_line *line = &table->lines[table->count++];

		*line = (struct table_line){ sorted[i]->row, depth };
		table->name_width = fmax(table->name_width, name_of(line, name));
		if (sorted[i]->first_child >= 0)
			add_lines(table, sorted, count, sorted[i]->first_child, depth + 1);
	}
}

static void hide_columns(struct table *table, int width)
{
	int used = table->name_width, rank, i;

	for (rank = 0; rank < (int)ARRAY_SIZE(columns); rank++) {
		for (i = 0; columns[i].rank != rank; i++)
			;
		used += 1 + columns[i].width;
		if (used > width && rank)
			table->hidden |= 1U << i;
	}
}

void table_build(struct table *table, const struct snapshot *snapshot, struct order order,
		 int width)
{
	int count = snapshot->count, i;
	struct node *nodes = allocate(count, sizeof(*nodes));
	struct node **sorted = allocate(count, sizeof(*sorted));

	*table = (struct table){ allocate(count, sizeof(*table->lines)), 0, strlen("CLASS") };
	for (i = 0; i < count; i++) {
		const struct row *row = &snapshot->rows[i], *parent = row_parent(snapshot, row);

		nodes[i] = (struct node){ row, parent ? parent - snapshot->rows : -1, 0, -1 };
		sorted[i] = &nodes[i];
	}
	for (i = 0; i < count; i++)
		weigh(nodes, i, keys[order.key].figure);
	qsort_r(sorted, count, sizeof(*sorted), compare_nodes, &order);
	while (i--)
		if (sorted[i]->parent >= 0)
			nodes[sorted[i]->parent].first_child = i;
	add_lines(table, sorted, count, 0, 0);
	hide_columns(table, width);
	free(sorted);
	free(nodes);
}

void table_free(struct table *table)
{
	free(table->lines);
}

/* Three figures. A bound is rounded up and a guarantee down, so that both stay true. */
static struct phrase brief(const struct column *column, uint64_t figure)
{
	static const char *const times[] = { "ns", "us", "ms", "s", NULL };
	static const char *const numbers[] = { "", "k", "M", "G", "T", "P", "E", NULL };
	const char *const *unit = column->style == DURATION ? times : numbers;
	real_t value = column->style == BIT_RATE ? 8.0L * figure : figure, step;
	struct phrase phrase = { "-" };

	if (figure == ABSENT)
		return phrase;
	for (; value > 999 && unit[1]; unit++)
		value /= 1000;
	step = value < 10 ? 100 : value < 100 ? 10 : 1;
	if (column->figure == LATENCY)
		value = ceill(value * step - 0.000000001L) / step;
	else if (column->figure == GUARANTEED)
		value = floorl(value * step + 0.000000001L) / step;
	snprintf(phrase.text, sizeof(phrase.text), value < 1000 ? "%.3g%s" : "%.0f%s",
		 (double)value,
		 *unit);
	return phrase;
}

void table_format(const struct table *table, const struct table_line *line, char *text)
{
	char name[MAX_WIDTH] = "CLASS";
	size_t used, i;

	if (line)
		name_of(line, name);
	used = snprintf(text, MAX_WIDTH, "%-*s", table->name_width, name);
	for (i = 0; i < ARRAY_SIZE(columns) && used < MAX_WIDTH; i++) {
		const struct column *column = &columns[i];
		struct phrase cell = line ? brief(column, line->row->figures[column->figure]) :
				     (struct phrase){};

		if (!(table->hidden >> i & 1))
			used += snprintf(text + used, MAX_WIDTH - used, " %*s", column->width,
					 line ? cell.text : column->heading);
	}
}
