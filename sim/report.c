// SPDX-License-Identifier: GPL-2.0
/* The results as a table and as JSON, from one list of figures. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "quantity.h"
#include "text.h"
#include "report.h"

#define JSON_FORMAT	1
#define INDENT		2

enum figure {
	GUARANTEED, THROUGHPUT, DELIVERED, BYTES, DROPPED, MEAN_DELAY, WORST_DELAY, BOUND, LATE,
	MARGIN, LEAD, LAG, MARKED, FIGURES
};

static const struct {
	const char *key;
	const char *heading;	/* NULL if it is only in JSON */
	enum dimension dimension;
} columns[FIGURES] = {
	[GUARANTEED] = { "guaranteed", "guaranteed", RATE },
	[THROUGHPUT] = { "throughput", "throughput", RATE },
	[DELIVERED] = { "packets", "packets", COUNT },
	[BYTES] = { "bytes", NULL, SIZE },
	[DROPPED] = { "drops", "drops", COUNT },
	[MEAN_DELAY] = { "mean_delay", "mean", TIME },
	[WORST_DELAY] = { "worst_delay", "worst", TIME },
	[BOUND] = { "bound", "bound", TIME },
	[LATE] = { "late", "late", COUNT },
	[MARGIN] = { "margin", NULL, TIME },
	[LEAD] = { "lead", "lead", SIZE },
	[LAG] = { "lag", "lag", SIZE },
	[MARKED] = { "marks", NULL, COUNT },
};

struct row {
	double figures[FIGURES];
};

static struct row row_of(const struct scenario *scenario, const struct result *result, int group)
{
	const struct tally *tally = &result->tallies[group];
	double seconds = (double)result->duration / SECOND;

	return (struct row){ {
		[GUARANTEED] = tally->guaranteed,
		[THROUGHPUT] = seconds ? tally->link_bytes / seconds /
					 scenario->groups[group].copies : UNKNOWN,
		[DELIVERED] = tally->delivered,
		[BYTES] = tally->bytes,
		[DROPPED] = tally->dropped,
		[MEAN_DELAY] = tally->delivered ? tally->delay_sum / tally->delivered : UNKNOWN,
		[WORST_DELAY] = tally->worst_delay,
		[BOUND] = tally->bound,
		[LATE] = tally->lateness == NEVER && !tally->burst ? UNKNOWN : tally->late,
		[MARGIN] = tally->margin,
		[LEAD] = round(tally->lead),
		[LAG] = round(tally->lag),
		[MARKED] = tally->marked,
	} };
}

static struct phrase cell(const struct row *row, enum figure figure)
{
	if (isnan(row->figures[figure]))
		return (struct phrase){ "-" };
	return quantity_format(columns[figure].dimension, row->figures[figure]);
}

struct label {
	char text[INDENT * MAX_DEPTH + MAX_NAME + 16];
};

static struct label label_of(const struct group *group)
{
	struct label label;

	snprintf(label.text, sizeof(label.text), group->copies > 1 ? "%*s%s x%d" : "%*s%s",
		 INDENT * group->depth, "", group->name, group->copies);
	return label;
}

struct widths {
	int label;
	int figures[FIGURES];
};

static void widen(int *width, const char *text)
{
	if (text_width(text) > *width)
		*width = text_width(text);
}

static void measure(struct widths *widths, const struct scenario *scenario,
		    const struct result *result)
{
	struct row row;
	int group, figure;

	widen(&widths->label, result->algorithm->name);
	for (group = 0; group < scenario->group_count; group++) {
		row = row_of(scenario, result, group);
		widen(&widths->label, label_of(&scenario->groups[group]).text);
		for (figure = 0; figure < FIGURES; figure++) {
			widen(&widths->figures[figure], columns[figure].heading ?: "");
			widen(&widths->figures[figure], cell(&row, figure).text);
		}
	}
}

/* Without a row, the headings. */
static void print_line(FILE *out, const struct widths *widths, const char *label,
		       const struct row *row)
{
	int figure;

	fprintf(out, "%s%*s", label, widths->label - text_width(label), "");
	for (figure = 0; figure < FIGURES; figure++)
		if (columns[figure].heading)
			fprintf(out, "  %*s", widths->figures[figure],
				row ? cell(row, figure).text : columns[figure].heading);
	fputc('\n', out);
}

/* A group's links in the tree. Each is a group, or NONE. */
struct branch {
	int first_child;
	int next_sibling;
};

/* The caller frees it. Group 0 is the first at the top. */
static struct branch *link_branches(const struct scenario *scenario)
{
	struct branch *branches = allocate(scenario->group_count, sizeof(*branches));
	int first_at_top = NONE, *first, group, parent;

	for (group = 0; group < scenario->group_count; group++)
		branches[group].first_child = NONE;
	for (group = scenario->group_count - 1; group >= 0; group--) {
		parent = scenario->groups[group].parent;
		first = parent == NONE ? &first_at_top : &branches[parent].first_child;
		branches[group].next_sibling = *first;
		*first = group;
	}
	return branches;
}

/* The group on the next line when children are listed under their parent, or NONE. */
static int next_listed(const struct scenario *scenario, const struct branch *branches, int group)
{
	if (branches[group].first_child != NONE)
		return branches[group].first_child;
	for (; group != NONE; group = scenario->groups[group].parent)
		if (branches[group].next_sibling != NONE)
			return branches[group].next_sibling;
	return NONE;
}

void report_table(FILE *out, const struct scenario *scenario, const struct result *results,
		  int count)
{
	struct branch *branches = link_branches(scenario);
	const struct result *result;
	struct widths widths = {};
	struct row row;
	int group;

	for (result = results; result < results + count; result++)
		if (!result->refused)
			measure(&widths, scenario, result);

	for (result = results; result < results + count; result++) {
		if (result != results)
			fputc('\n', out);
		if (result->refused) {
			fprintf(out, "%s refuses line %lu: %s\n", result->algorithm->name,
				result->refusal.place.line, result->refusal.text);
			continue;
		}
		print_line(out, &widths, result->algorithm->name, NULL);
		for (group = 0; group != NONE; group = next_listed(scenario, branches, group)) {
			row = row_of(scenario, result, group);
			print_line(out, &widths, label_of(&scenario->groups[group]).text, &row);
		}
	}
	free(branches);
}

/* The reader lets no control character into a name. */
static void json_string(FILE *out, const char *key, const char *text)
{
	if (!text) {
		fprintf(out, "\"%s\": null", key);
		return;
	}
	fprintf(out, "\"%s\": \"", key);
	for (; *text; text++)
		fprintf(out, strchr("\"\\", *text) ? "\\%c" : "%c", *text);
	fputc('"', out);
}

/* As in tc: bytes a second, and microseconds. Adding 0.0 turns -0 into 0. */
static void json_number(FILE *out, const char *key, enum dimension dimension, double value)
{
	if (dimension == TIME)
		value /= MICROSECOND;
	if (isnan(value))
		fprintf(out, ", \"%s\": null", key);
	else
		fprintf(out, ", \"%s\": %.15g", key, round(value * 1000) / 1000 + 0.0);
}

static void json_class(FILE *out, const struct scenario *scenario, const struct result *result,
		       int index)
{
	const struct group *group = &scenario->groups[index];
	struct row row = row_of(scenario, result, index);
	int figure;

	fputs(index ? ",\n    {" : "\n    {", out);
	json_string(out, "class", group->name);
	fputs(", ", out);
	json_string(out, "parent",
		    group->parent == NONE ? NULL : scenario->groups[group->parent].name);
	json_number(out, "count", COUNT, group->copies);
	for (figure = 0; figure < FIGURES; figure++)
		json_number(out, columns[figure].key, columns[figure].dimension,
			    row.figures[figure]);
	fputc('}', out);
}

void report_json(FILE *out, const struct scenario *scenario, const struct result *results,
		 int count)
{
	const struct result *result;
	int group;

	fprintf(out, "{\"format\": %d", JSON_FORMAT);
	json_number(out, "seed", COUNT, scenario->seed);
	fputs(", \"results\": [", out);
	for (result = results; result < results + count; result++) {
		fputs(result != results ? ",\n  {" : "\n  {", out);
		json_string(out, "algorithm", result->algorithm->name);
		fprintf(out, ", \"reference\": %s, ",
			result->algorithm->reference ? "true" : "false");
		json_string(out, "refused", result->refused ? result->refusal.text : NULL);
		json_number(out, "duration", TIME, result->refused ? UNKNOWN : result->duration);
		fputs(", \"classes\": [", out);
		for (group = 0; !result->refused && group < scenario->group_count; group++)
			json_class(out, scenario, result, group);
		fputs("]}", out);
	}
	fputs("\n]}\n", out);
}
