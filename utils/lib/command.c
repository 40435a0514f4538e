// SPDX-License-Identifier: GPL-2.0
/* The words that all tc commands have in common. */
#include <ctype.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

void strings_add(struct strings *list, const char *string)
{
	list->items = grow(list->items, list->count, sizeof(*list->items));
	list->items[list->count++] = copy_string(string);
}

void strings_add_all(struct strings *list, char *const *items, int count)
{
	while (count--)
		strings_add(list, *items++);
}

void strings_free(struct strings *list)
{
	while (list->count)
		free(list->items[--list->count]);
	free(list->items);
	list->items = NULL;
}

int strings_find(const struct strings *list, const char *string)
{
	int i = list->count;

	while (i-- && strcmp(list->items[i], string))
		;
	return i;
}

/* A batch file has quotes but no escapes, and its comments begin even within quotes. */
static bool fits_a_batch(const char *word)
{
	bool needs_quotes = !*word || strpbrk(word, " \t") || strchr("'\"", *word);

	return !strchr(word, '#') && !(*word && word[strlen(word) - 1] == '\\') &&
	       !(needs_quotes && strchr(word, '"') && strchr(word, '\''));
}

void strings_print(FILE *out, const struct strings *list)
{
	int i;

	for (i = 0; i < list->count; i++) {
		const char *word = list->items[i], *quote = "";

		if (!*word || strpbrk(word, " \t") || strchr("'\"", *word))
			quote = strchr(word, '"') ? "'" : "\"";
		fprintf(out, " %s%s%s", quote, word, quote);
	}
}

bool abbreviates(const char *word, const char *keyword)
{
	return *word && !strncmp(word, keyword, strlen(word));
}

static int object_of(const char *word)
{
	static const char *const names[] = { "qdisc", "class", "filter", "chain", "actions" };
	int i;

	for (i = 0; i < (int)ARRAY_SIZE(names); i++)
		if (abbreviates(word, names[i]))
			return i < TC_OTHER ? i : TC_OTHER;
	return -1;
}

static int verb_of(const char *word)
{
	static const char *const names[] = { "add", "replace", "change", "delete", "show", "list",
					     "lst", "ls", "get", "help" };
	int i;

	for (i = 0; i < (int)ARRAY_SIZE(names); i++)
		if (abbreviates(word, names[i]))
			return i < TC_SHOW ? i : TC_SHOW;
	return -1;
}

bool command_starts(char *const *words, int count)
{
	return count > 1 && object_of(words[0]) >= 0 &&
	       (verb_of(words[1]) >= 0 || !strcmp(words[0], "qdisc"));
}

bool command_is_harmless(char *const *words, int count)
{
	return count < 2 || verb_of(words[1]) == TC_SHOW;
}

static bool take_hex(const char **text, uint32_t *value)
{
	unsigned long number = 0;
	char *end = (char *)*text;

	if (isxdigit((unsigned char)**text))
		number = strtoul(*text, &end, 16);
	*text = end;
	*value = number;
	return number <= TC_H_MIN_MASK;
}

bool id_parse(const char *word, uint32_t *id)
{
	uint32_t major, minor;

	if (!strcmp(word, "root") || !strcmp(word, "none")) {
		*id = *word == 'r' ? TC_H_ROOT : TC_H_UNSPEC;
		return true;
	}
	if (!take_hex(&word, &major) || *word++ != ':' || !take_hex(&word, &minor))
		return false;
	*id = major << 16 | minor;
	return !*word;
}

struct phrase id_format(uint32_t id)
{
	struct phrase phrase = { "root" };

	if (id != TC_H_ROOT)
		snprintf(phrase.text, sizeof(phrase.text), "%x:%.0x", id >> 16, TC_H_MIN(id));
	return phrase;
}

/* How many values follow a word that is kept as it is; -1 if it is none of those. */
static int values_after(enum tc_object object, const char *word)
{
	static const char *const of_qdiscs[] = { "mtu", "mpu", "tsize", "overhead", "linklayer",
						 "ingress_block", "egress_block" };
	size_t i;

	if (strlen(word) > 2 && abbreviates(word, "estimator"))
		return 2;
	if (object == TC_FILTER)
		return abbreviates(word, "protocol") || !strcmp(word, "handle") ||
		       !strcmp(word, "chain") ? 1 : -1;
	for (i = 0; object == TC_QDISC && i < ARRAY_SIZE(of_qdiscs); i++)
		if (!strcmp(word, of_qdiscs[i]))
			return 1;
	return object == TC_QDISC && !strcmp(word, "stab") ? 0 : -1;
}

static int take_value(struct tc_command *command, const char *word, const char *value,
		      const struct place *place)
{
	char *end;

	if (!strcmp(word, "dev")) {
		command->device = value;
		if (!*value || strlen(value) >= IFNAMSIZ || strpbrk(value, "/: \t") ||
		    strchr("'\"", *value))
			return fail(place, "'%s' is not the name of a device", value);
	} else if (!strcmp(word, "parent") || !strcmp(word, "classid")) {
		if (!id_parse(value, *word == 'p' ? &command->parent : &command->id))
			return fail(place, "%s '%s' is not an id such as 1:10", word, value);
	} else if (!strcmp(word, "handle")) {
		end = (char *)value;
		if (!take_hex((const char **)&end, &command->id) || (*end && *end != ':'))
			return fail(place, "handle '%s' is not one such as 1:", value);
		command->id <<= 16;
	} else {
		unsigned long prio = strtoul(value, &end, 0);

		if (*end || !*value || prio > UINT16_MAX)
			return fail(place, "%s '%s' is not a number up to 65535", word, value);
		command->prio = prio;
	}
	return 0;
}

static bool has_own_value(enum tc_object object, const char *word)
{
	if (!strcmp(word, "dev") || !strcmp(word, "parent"))
		return true;
	if (object == TC_FILTER)
		return strlen(word) > 2 &&
		       (abbreviates(word, "priority") || abbreviates(word, "preference"));
	return !strcmp(word, object == TC_QDISC ? "handle" : "classid");
}

/* Return how many words it has taken: 0 at the kind, or -1 after a message. */
static int take_word(struct tc_command *command, char **words, int count, const struct place *place)
{
	bool own = has_own_value(command->object, *words);
	int values = own ? 1 : values_after(command->object, *words);

	if (values >= count)
		return fail(place, "'%s' needs a value", *words);
	if (own)
		return take_value(command, words[0], words[1], place) ?: 2;
	if (values >= 0) {
		strings_add_all(&command->extras, words, 1 + values);
		return 1 + values;
	}

	if (!strcmp(*words, "root")) {
		command->parent = TC_H_ROOT;
	} else if (command->object == TC_FILTER &&
		   (!strcmp(*words, "ingress") || !strcmp(*words, "egress"))) {
		command->parent = TC_H_MAKE(TC_H_CLSACT,
					    **words == 'i' ? TC_H_MIN_INGRESS : TC_H_MIN_EGRESS);
	} else if (!strcmp(*words, "ingress") || !strcmp(*words, "clsact")) {
		command->parent = TC_H_INGRESS;
		command->kind = *words;
	} else {
		return 0;
	}
	return 1;
}

int command_parse(struct tc_command *command, char **words, int count, const struct place *place)
{
	int object = object_of(words[0]), verb = count > 1 ? verb_of(words[1]) : TC_SHOW, i, taken;

	*command = (struct tc_command){ .object = object, .verb = verb };
	if (object < 0)
		return fail(place, "'%s' is not qdisc, class or filter", words[0]);
	if (verb < 0)
		return fail(place, "'%s' is not add, replace, change or delete", words[1]);
	if (verb == TC_SHOW)
		return 0;
	for (i = 0; i < count; i++)
		if (!fits_a_batch(words[i]))
			return fail(place, "'%s' cannot stand in a batch file", words[i]);
	if (object == TC_OTHER)
		return 0;

	for (i = 2; i < count && (taken = take_word(command, words + i, count - i, place));
	     i += taken)
		if (taken < 0)
			return -1;
	if (i < count && !command->kind)
		command->kind = words[i++];
	command->options = words + i;
	command->option_count = count - i;
	if (!command->device)
		return fail(place, "the command needs 'dev DEVICE' before '%s'",
			    command->kind ?: "its end");
	return 0;
}
