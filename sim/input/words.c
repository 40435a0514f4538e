// SPDX-License-Identifier: GPL-2.0
/* The words of a scenario's line, and the options that they spell. */
#include <stdio.h>
#include <string.h>

#include "text.h"
#include "words.h"

#define SEPARATORS	" \t;,="

/* A comma between digits belongs to the number. */
static char *end_of_word(char *word)
{
	char *end = word + strcspn(word, SEPARATORS "#");

	while (*end == ',' && strspn(end - 1, "0123456789") && strspn(end + 1, "0123456789"))
		end += 1 + strcspn(end + 1, SEPARATORS "#");
	return end;
}

int words_split(struct words *words, char *line, const struct place *place, bool quiet)
{
	char *end;
	bool last;

	*words = (struct words){ .place = place };
	for (;; line = end + 1) {
		line += strspn(line, SEPARATORS);
		if (!*line || *line == '#')
			return 0;
		if (words->count == MAX_WORDS)
			return quiet ? -1 : fail(place, "more than %d words", MAX_WORDS);
		end = *line == '"' ? strchr(++line, '"') : end_of_word(line);
		if (!end)
			return quiet ? -1 : fail(place, "a quotation mark is not closed");

		last = !*end || *end == '#';
		*end = '\0';
		words->items[words->count++] = line;
		if (last)
			return 0;
	}
}

char *words_take(struct words *words, const char *what)
{
	if (words->next < words->count)
		return words->items[words->next++];
	fail(words->place, "expected %s after '%s'", what, words->items[words->count - 1]);
	return NULL;
}

int words_end(const struct words *words)
{
	if (words->next < words->count)
		return fail(words->place, "unexpected '%s' after '%s'", words->items[words->next],
			    words->items[words->next - 1]);
	return 0;
}

int words_choose(struct words *words, const char *what, const char *const *choices)
{
	const char *word = words_take(words, what);
	char list[256] = "";
	int i;

	if (!word)
		return -1;
	for (i = 0; choices[i]; i++) {
		if (!strcasecmp(word, choices[i]))
			return i;
		list_append(list, sizeof(list), choices[i]);
	}
	return fail(words->place, "'%s' is not %s; choose from %s", word, what, list);
}

/* The next word, with its unit if a space has come between them. */
static int take_value(struct words *words, enum dimension dimension, char *value)
{
	const char *word = words_take(words, "a value"), *unit = "";

	if (!word)
		return -1;
	if (words->next < words->count && unit_scale(dimension, words->items[words->next]))
		unit = words->items[words->next++];
	snprintf(value, MAX_LINE, "%s%s", word, unit);
	return 0;
}

static int parse_integer(const struct words *words, const struct quantity *quantity,
			 const char *text, int64_t *integer)
{
	real_t value;

	if (quantity_parse(words->place, quantity, text, NULL, &value))
		return -1;
	*integer = value;
	return 0;
}

int words_number(struct words *words, const struct quantity *quantity, int64_t *value)
{
	char text[MAX_LINE];

	if (take_value(words, quantity->dimension, text))
		return -1;
	return parse_integer(words, quantity, text, value);
}

int read_flag(struct words *words, const struct setting *setting,
	      const struct scenario *scenario, void *member)
{
	*(int64_t *)member = setting->quantity.least;
	return 0;
}

int read_integer(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member)
{
	return words_number(words, &setting->quantity, member);
}

int read_real(struct words *words, const struct setting *setting,
	      const struct scenario *scenario, void *member)
{
	const char *word = words_take(words, "a value");
	real_t value;

	if (!word || quantity_parse(words->place, &setting->quantity, word, NULL, &value))
		return -1;
	*(double *)member = value;
	return 0;
}

int read_range(struct words *words, const struct setting *setting,
	       const struct scenario *scenario, void *member)
{
	const struct quantity *quantity = &setting->quantity;
	struct range *range = member;
	char text[MAX_LINE], *dots;

	if (take_value(words, quantity->dimension, text))
		return -1;
	dots = strstr(text, "..");
	if (dots)
		*dots = '\0';
	if (parse_integer(words, quantity, text, &range->low) ||
	    parse_integer(words, quantity, dots ? dots + 2 : text, &range->high))
		return -1;
	if (range->low > range->high)
		return fail(words->place, "the range of '%s' runs backwards", quantity->name);
	return 0;
}

static const struct setting *next_row(const struct setting *row)
{
	return row[1].more ?: &row[1];
}

const struct setting *setting_find(const struct setting *table, const char *word)
{
	for (; table->read; table = next_row(table))
		if (!strcasecmp(word, table->quantity.name))
			return table;
	return NULL;
}

static bool applies(const struct setting *setting, unsigned int variant)
{
	return !setting->only || setting->only & ONLY(variant);
}

static int fail_unknown(const struct words *words, const char *word, const struct setting *table,
			unsigned int variant)
{
	char list[512] = "";

	for (; table->read; table = next_row(table))
		if (applies(table, variant))
			list_append(list, sizeof(list), table->quantity.name);
	return fail(words->place, "'%s' is not an option of this %s; choose from %s", word,
		    words->items[0], list);
}

int words_settings(struct words *words, const struct setting *table, unsigned int variant,
		   const struct scenario *scenario, void *object)
{
	const struct setting *given[MAX_WORDS], *setting;
	const char *word;
	int count, i;

	for (count = 0; words->next < words->count; count++) {
		word = words->items[words->next++];
		setting = setting_find(table, word);
		if (!setting || !applies(setting, variant))
			return fail_unknown(words, word, table, variant);
		for (i = 0; i < count; i++)
			if (given[i]->offset == setting->offset)
				return fail(words->place, "'%s' sets what '%s' has set already",
					    word, given[i]->quantity.name);
		given[count] = setting;
		if (setting->read(words, setting, scenario, (char *)object + setting->offset))
			return -1;
	}
	return 0;
}
