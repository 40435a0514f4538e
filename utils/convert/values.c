// SPDX-License-Identifier: GPL-2.0
/* Reading the old qdiscs' options, and fitting values to pfq's ranges. */
#include <stdlib.h>
#include <string.h>

#include "convert.h"

#define MOST	1e15L

struct tc_entry *next_class(const struct tc_entry *class)
{
	struct tc_entry *next = first_of(class, TC_CLASS);

	for (; !next && class->object == TC_CLASS; class = class->parent)
		next = next_of(TAILQ_NEXT(class, siblings), TC_CLASS);
	return next;
}

/* The option is at *@index, which is moved to its value. */
int read_old_value(const struct tc_entry *entry, int *index, int type, uint64_t *value)
{
	const char *name = entry->options.items[*index], *text;
	struct quantity quantity = { name, type, 0, type == RATE ? 1e12L : MOST };
	struct notation notation = { .scale = MICROSECOND };
	real_t number;
	char *end;

	*value = 1;
	if (type == A_FLAG)
		return 0;
	if (++*index == entry->options.count)
		return fail(&entry->place, "'%s' needs a value", name);
	text = entry->options.items[*index];
	if (type == A_WORD) {
		*value = *text;
	} else if (type == A_MINOR) {
		*value = strtoul(text, &end, 16);
		if (*end || end == text || *value > TC_H_MIN_MASK)
			return fail(&entry->place, "%s '%s' is not a minor in hexadecimal", name,
				    text);
	} else {
		if (type == SIZE)
			quantity.most = UINT32_MAX;
		if (quantity_parse(&entry->place, &quantity, text, &notation, &number))
			return -1;
		*value = number;
	}
	return 0;
}

static bool is_named(const struct old_option *option, const char *word)
{
	const char *name;
	size_t length;

	for (name = option->names; *name; name += length + !!name[length]) {
		length = strcspn(name, " ");
		if (strlen(word) == length && !strncmp(word, name, length))
			return true;
	}
	return false;
}

int read_old_options(const struct tc_entry *entry, const struct old_option *table, uint64_t *values)
{
	const struct old_option *option;
	uint64_t value;
	int i;

	for (i = 0; i < entry->options.count; i++) {
		for (option = table; option->names; option++)
			if (is_named(option, entry->options.items[i]))
				break;
		if (!option->names)
			return fail(&entry->place, "'%s' is not an option of this %s %s",
				    entry->options.items[i], entry->kind,
				    entry->object == TC_QDISC ? "qdisc" : "class");
		if (read_old_value(entry, &i, option->type, &value))
			return -1;
		if (option->slot != NOWHERE)
			values[option->slot] = value;
	}
	return 0;
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
	return b ? common_divisor(b, a % b) : a;
}

void scale_weights(const struct tc_entry *parent)
{
	uint64_t divisor = 0, most = 0;
	struct tc_entry *class;

	for_each_of(class, parent, TC_CLASS) {
		divisor = common_divisor(divisor, new_class_of(class)->weight);
		most = fmaxl(most, new_class_of(class)->weight);
	}
	if (most > divisor * TC_PFQ_WEIGHT_MAX)
		divisor = most / TC_PFQ_WEIGHT_MAX + 1;
	for_each_of(class, parent, TC_CLASS)
		if (new_class_of(class)->weight)
			new_class_of(class)->weight = new_class_of(class)->weight / divisor ?: 1;
}

uint64_t valid_rate(uint64_t rate)
{
	return fminl(fmaxl(rate, TC_PFQ_RATE_MIN), TC_PFQ_RATE_MAX);
}

/* Exact, in the largest unit that allows it. */
const char *rate_text(struct phrase *phrase, uint64_t rate)
{
	static const char *const units[] = { "bit", "kbit", "mbit", "gbit" };
	unsigned long long count = rate * 8;
	size_t unit = 0;

	for (; count && count % 1000 == 0 && unit + 1 < ARRAY_SIZE(units); unit++)
		count /= 1000;
	snprintf(phrase->text, sizeof(phrase->text), "%llu%s", count, units[unit]);
	return phrase->text;
}

bool has_default(const struct tc_entry *qdisc, const char *what_became)
{
	uint32_t minor = new_qdisc_of(qdisc)->default_minor;
	const struct tc_entry *class = minor ? device_find(qdisc->device, qdisc->id | minor) : NULL;

	if (class && is_leaf(class))
		return true;
	remark(&qdisc->place,
	       "no leaf is the default: %s %s, but pfq gives them a class of weight 1",
	       qdisc->kind, what_became);
	new_qdisc_of(qdisc)->default_minor = 0;
	return false;
}
