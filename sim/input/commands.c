// SPDX-License-Identifier: GPL-2.0
/* Makes a scenario of a pfq qdisc on Ethernet, as the module would set it up. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "algorithm.h"
#include "commands.h"
#include "options.h"
#include "script.h"
#include "statements.h"
#include "text.h"

#define ETHERNET_HEADER	14
#define ETHERNET_FRAME	1514
#define GSO_FRAMES	45
#define SPLITS_UP_TO	125000000
#define BUILTIN		"0"

#define BUSY_DURATION	(10 * SECOND)
#define BUSY_PACKETS	2000000
/* A leaf must stay busy through a turn, and the simulator must hold all their packets. */
#define BUSY_BACKLOG	16

/* They mean nothing to a simulation, or are taken apart from the rest. */
#define NOT_FOR_A_LINK	(OPTION_BIT(ALGORITHM) | OPTION_BIT(DEFAULT) | OPTION_BIT(MEMLIMIT) | \
			 OPTION_BIT(SPLIT_GSO) | OPTION_BIT(AUDIT) | OPTION_BIT(PERHOST) | \
			 OPTION_BIT(HOSTCEIL))
#define FOR_THE_BUILTIN	(OPTION_BIT(PERHOST) | OPTION_BIT(HOSTCEIL))

struct later_line {
	char *text;
	struct place place;
};

struct reading {
	struct scenario *scenario;
	struct setup setup;
	struct statements_seen seen;
	struct later_line *lines;	/* statements, which may name any class */
	int line_count;
};

static PRINTS(3, 4) int state(struct reading *reading, const struct place *place,
			      const char *format, ...)
{
	char line[MAX_LINE];
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	if (length >= MAX_LINE)
		return fail(place, "the line is longer than %d bytes", MAX_LINE);
	return scenario_read_line(reading->scenario, &reading->seen, line, place);
}

/* As tc takes them, "limit 10p" counts packets, and a bare time microseconds. */
static void spell(const struct options *options, uint64_t mask, char *text, size_t size)
{
	size_t used = 0;
	int option;

	*text = '\0';
	for (option = 0; option < OPTIONS && used < size; option++) {
		const char *value = options->value[option] ?: "", *unit = "";
		int length = strlen(value);

		if (!options->word[option] || !(mask >> option & 1))
			continue;
		if (option == OPTION_LIMIT && length && value[length - 1] == 'p')
			length--;
		if ((option == OPTION_DELAY || option == OPTION_RTT || option == OPTION_SLACK) &&
		    !value[strspn(value, "0123456789.")])
			unit = "us";
		used += snprintf(text + used, size - used, " %s %.*s%s", options->word[option],
				 length, value, unit);
	}
}

static void model_ethernet(struct link *link, const struct options *options)
{
	const char *split = options->word[OPTION_SPLIT_GSO];
	bool whole = split ? *split == 'n' : link->rate > SPLITS_UP_TO;

	/* Framing counts from the network header. */
	if (options->word[OPTION_OVERHEAD] || options->word[OPTION_MPU] ||
	    options->word[OPTION_ATM])
		link->overhead -= ETHERNET_HEADER;
	link->frame_size = link->maxpkt ? 0 : ETHERNET_FRAME;
	link->gso_frames = whole && !link->maxpkt ? GSO_FRAMES : 1;
	link->split_ceil = split ? 0 : SPLITS_UP_TO;
	link->slack = options->word[OPTION_SLACK] ? link->slack : NONE;
}

static int add_link(struct reading *reading, const struct tc_entry *qdisc,
		    const struct options *options)
{
	char words[MAX_LINE];

	if (!options->word[OPTION_LINK])
		return fail(&qdisc->place, "a simulation needs 'bandwidth' or 'linkrate'");
	if (entry_is(qdisc, "pfq_mq"))
		remark(&qdisc->place,
		       "this is simulated on one transmit queue; on more, the shares are about the same, but the delays and bounds are longer");
	if (strings_find(&qdisc->extras, "stab") >= 0)
		remark(&qdisc->place,
		       "'stab' is left out; 'overhead', 'mpu' and 'atm' are simulated");
	spell(options, ~NOT_FOR_A_LINK, words, sizeof(words));
	if (state(reading, &qdisc->place, "link%s", words))
		return -1;
	model_ethernet(reading->scenario->links, options);
	return 0;
}

static int add_classes(struct reading *reading, const struct tc_entry *parent)
{
	const struct tc_entry *class, *child;
	struct options options;
	char words[MAX_LINE];

	for_each_of(class, parent, TC_CLASS) {
		if (options_read(&options, class))
			return -1;
		spell(&options, UINT64_MAX, words, sizeof(words));
		if (state(reading, &class->place, "class %s%s%s%s",
			  id_format(class->id).text, words,
			  parent->object == TC_CLASS ? " parent " : "",
			  parent->object == TC_CLASS ? id_format(parent->id).text : ""))
			return -1;
		child = first_of(class, TC_QDISC);
		if (child)
			remark(&child->place, "the class's built-in queue stands in for this %s",
			       child->kind);
		if (add_classes(reading, class))
			return -1;
	}
	return 0;
}

/* Return the class for unclassified packets: the built-in one, unless the default is a leaf. */
static int add_default(struct reading *reading, const struct tc_entry *qdisc,
		       const struct options *options, struct phrase *name)
{
	const char *minor = options->value[OPTION_DEFAULT] ?: "0";
	const struct tc_entry *class;
	char words[MAX_LINE], *end;
	unsigned long number = strtoul(minor, &end, 16);

	if (*end || number > TC_H_MIN_MASK)
		return fail(&qdisc->place, "default '%s' is not a minor in hexadecimal", minor);
	class = number ? device_find(qdisc->device, qdisc->id | number) : NULL;
	if (class && !first_of(class, TC_CLASS)) {
		*name = id_format(class->id);
		return 0;
	}
	snprintf(name->text, sizeof(name->text), "%x:" BUILTIN, qdisc->id >> 16 ?: 1);
	spell(options, FOR_THE_BUILTIN, words, sizeof(words));
	return state(reading, &qdisc->place, "class %s weight 1%s", name->text, words);
}

static bool is_builtin(const struct group *group)
{
	return !strcmp(strchr(group->name, ':') ?: "", ":" BUILTIN);
}

/* The most that a leaf can get. */
static real_t peak_rate(const struct scenario *scenario, const struct group *group)
{
	real_t above = group->parent == NONE ? scenario->links->rate :
		       peak_rate(scenario, &scenario->groups[group->parent]);

	return fminl(above, group->ceil ?: ENDLESS);
}

static int keep_leaves_busy(struct reading *reading)
{
	struct scenario *scenario = reading->scenario;
	int size = fmin(ETHERNET_FRAME, scenario->links->maxpkt ?: ENDLESS), backlog, i;
	real_t rate = 0;

	for (i = 0; i < scenario->group_count; i++) {
		const struct group *group = &scenario->groups[i];

		if (group->inner || (is_builtin(group) && scenario->group_count > 1))
			continue;
		rate += peak_rate(scenario, group);
		backlog = fmin(BUSY_BACKLOG, own_limit(scenario->links, group) ?: ENDLESS);
		if (state(reading, &group->place, "source %s greedy size %d backlog %d",
			  group->name, size, backlog))
			return -1;
	}
	rate = fminl(rate, scenario->links->rate);
	scenario->duration = scenario->duration ?:
			     fminl(BUSY_DURATION, time_of((real_t)BUSY_PACKETS * size, rate));
	return 0;
}

static int translate(struct reading *reading, const struct tc_entry *qdisc)
{
	struct scenario *scenario = reading->scenario;
	struct options options;
	struct phrase name;
	int i;

	if (options_read(&options, qdisc) || add_link(reading, qdisc, &options) ||
	    add_classes(reading, qdisc) || add_default(reading, qdisc, &options, &name))
		return -1;
	for (i = 0; i < reading->line_count; i++)
		if (state(reading, &reading->lines[i].place, "%s", reading->lines[i].text))
			return -1;

	if (scenario->default_class == NONE &&
	    state(reading, &qdisc->place, "default %s", name.text))
		return -1;
	if (!scenario->algorithms.count &&
	    algorithm_list_add(&scenario->algorithms, options.value[OPTION_ALGORITHM] ?: "wf2q+",
			       &qdisc->place))
		return -1;
	return scenario->source_count || scenario->trace_count ? 0 : keep_leaves_busy(reading);
}

static const struct tc_entry *choose_qdisc(const struct reading *reading, const char *device)
{
	const struct tc_entry *entry, *chosen = NULL, *old = NULL;
	int i;

	for (i = 0; i < reading->setup.device_count; i++) {
		if (device && strcmp(reading->setup.devices[i]->name, device))
			continue;
		for_each_entry(entry, reading->setup.devices[i]) {
			if (entry->object != TC_QDISC)
				continue;
			if (entry_is_pfq(entry) && chosen)
				remark(&entry->place, "only the first pfq is simulated%s",
				       entry->device != chosen->device ? "; --dev picks another" :
				       "");
			else if (entry_is_pfq(entry))
				chosen = entry;
			else if (!old && strstr(" htb hfsc qfq drr tbf", entry->kind))
				old = entry;
		}
	}
	if (!chosen && old)
		fail(&old->place, "this is %s, not pfq; pfq-convert can translate it", old->kind);
	else if (!chosen)
		fail(&(struct place){ reading->scenario->file }, "no command adds a pfq qdisc%s%s",
		     device ? " to " : "", device ?: "");
	return chosen;
}

static bool starts_with_word(const char *line, const char *word)
{
	line += strspn(line, " \t");
	return !strncasecmp(line, word, strlen(word)) && strspn(line + strlen(word), " \t");
}

static int keep_statement(void *context, const char *line, const struct place *place)
{
	static const char *const words[] = { "source", "trace", "duration", "seed", "algorithm",
					     "default", "format" };
	struct reading *reading = context;
	bool ours = starts_with_word(line, "class") && !strstr(line, " dev ");
	size_t i;

	for (i = 0; i < ARRAY_SIZE(words); i++)
		ours |= starts_with_word(line, words[i]);
	if (!ours || script_mentions_tc(line))
		return 0;
	reading->lines = grow(reading->lines, reading->line_count, sizeof(*reading->lines));
	reading->lines[reading->line_count++] = (struct later_line){ copy_string(line), *place };
	return 1;
}

static int read_commands(struct scenario *scenario, FILE *file, const char *device)
{
	struct reading *reading = allocate(1, sizeof(*reading));
	const struct script_reader reader = {
		.ignores_filters = true, .offer = keep_statement, .context = reading
	};
	const struct tc_entry *qdisc;
	int status;

	reading->scenario = scenario;
	status = script_read(&reading->setup, file, scenario->file, &reader);
	qdisc = status ? NULL : choose_qdisc(reading, device);
	status = qdisc ? translate(reading, qdisc) : -1;
	while (reading->line_count)
		free(reading->lines[--reading->line_count].text);
	free(reading->lines);
	setup_free(&reading->setup);
	free(reading);
	return status;
}

/* As a statement, and not as the name of a script's variable. */
static bool is_link_line(const char *line)
{
	line += strspn(line, " \t\",;");
	return !strncasecmp(line, "link", strlen("link")) &&
	       (strcasestr(line, "bandwidth") || strcasestr(line + 1, "linkrate"));
}

/* Return 1 for commands, 0 for a scenario, whose title may look like one, or -1 after a message. */
static int has_commands(FILE *file, const char *name)
{
	bool mentions = false;
	struct text text;
	int status;

	text_open(&text, file, name, MAX_SCENARIO_SIZE);
	while ((status = text_read_line(&text)) > 0) {
		if (is_link_line(text.line) && !script_mentions_tc(text.line))
			return 0;
		mentions |= script_mentions_tc(text.line);
	}
	return status ?: mentions;
}

/* Or enough to show that it is too large. */
static char *read_all(FILE *file, size_t *size)
{
	char *blocks = NULL;
	size_t count = 0;

	for (*size = 0; *size == count * BUFSIZ && *size <= MAX_SCENARIO_SIZE; count++) {
		blocks = grow(blocks, count, BUFSIZ);
		*size += fread(blocks + *size, 1, BUFSIZ, file);
	}
	return blocks;
}

int scenario_load(struct scenario *scenario, FILE *file, const char *device)
{
	/* It may be a pipe, and is read twice. */
	size_t size;
	char *bytes = read_all(file, &size);
	FILE *copy = ferror(file) ? NULL : fmemopen(bytes, size, "r");
	int status;

	if (!copy)
		status = fail(&(struct place){ scenario->file }, "%s", strerror(errno));
	else
		status = has_commands(copy, scenario->file);
	if (status >= 0) {
		rewind(copy);
		status = status ? read_commands(scenario, copy, device) :
			 scenario_read(scenario, copy);
	}
	if (copy)
		fclose(copy);
	free(bytes);
	return status;
}
