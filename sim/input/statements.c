// SPDX-License-Identifier: GPL-2.0
/* The statements of a scenario file, each with a table of its options. */
#include <assert.h>
#include <ctype.h>
#include <linux/pkt_sched_pfq.h>
#include <stdlib.h>
#include <string.h>

#include "algorithm.h"
#include "queue_words.h"
#include "statements.h"
#include "text.h"
#include "words.h"

#define DEFAULT_BASE	2
#define DEFAULT_SIZE	1500
#define DEFAULT_BACKLOG	100
#define DEFAULT_ALPHA	1.5
#define MAX_TITLE_LINES	10

#define A_RATE(name)	{ name, RATE, TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX }
#define A_LIMIT		{ "limit", COUNT, 1, TC_PFQ_LIMIT_MAX }
#define LINK(member)	offsetof(struct link, member)
#define GROUP(member)	offsetof(struct group, member)
#define SOURCE(member)	offsetof(struct source_spec, member)

const struct quantity duration_quantity = { "duration", TIME, NANOSECOND, MAX_TIME };
const struct quantity seed_quantity = { "seed", COUNT, 0, UINT32_MAX };

/* Under auto, batches spend the allowance for GSO packets, and a scenario makes none. */
static int read_slack(struct words *words, const struct setting *setting,
		      const struct scenario *scenario, void *member)
{
	if (words->next == words->count || strcasecmp(words->items[words->next], "auto"))
		return read_integer(words, setting, scenario, member);
	words->next++;
	return 0;
}

static const struct setting link_settings[] = {
	{ A_RATE("bandwidth"), LINK(rate), read_integer },
	{ A_RATE("linkrate"), LINK(rate), read_integer },
	{ { "delay", TIME, 0, MAX_TIME / MAX_LINKS }, LINK(delay), read_integer },
	{ A_LIMIT, LINK(limit), read_integer },
	{ { "maxpkt", SIZE, TC_PFQ_MAXPKT_MIN, TC_PFQ_MAXPKT_MAX }, LINK(maxpkt), read_integer },
	{ { "overhead", SIZE, TC_PFQ_OVERHEAD_MIN, TC_PFQ_OVERHEAD_MAX }, LINK(overhead),
	  read_integer },
	{ { "mpu", SIZE, 0, TC_PFQ_MPU_MAX }, LINK(mpu), read_integer },
	{ { "atm", .least = TC_PFQ_ATM_ATM }, LINK(framing), read_flag },
	{ { "ptm", .least = TC_PFQ_ATM_PTM }, LINK(framing), read_flag },
	{ { "noatm", .least = TC_PFQ_ATM_NONE }, LINK(framing), read_flag },
	{ { "overbook", .least = true }, LINK(overbook), read_flag },
	{ { "no-overbook", .least = false }, LINK(overbook), read_flag },
	{ { "regulate", .least = true }, LINK(regulate), read_flag },
	{ { "no-regulate", .least = false }, LINK(regulate), read_flag },
	{ { "skbprio", .least = false }, LINK(ignores_priority), read_flag },
	{ { "no-skbprio", .least = true }, LINK(ignores_priority), read_flag },
	{ { "frame", SIZE, 0, TC_PFQ_FRAME_MAX }, LINK(frame), read_integer },
	{ { "base", COUNT, TC_PFQ_BASE_MIN, TC_PFQ_BASE_MAX }, LINK(base), read_integer },
	{ { "cell", SIZE, 0, TC_PFQ_CELL_MAX }, LINK(cell), read_integer },
	{ { "slack", TIME, 0, TC_PFQ_SLACK_MAX * NANOSECOND }, LINK(slack), read_slack },
	{ .more = queue_settings }
};

static int find_link(const struct scenario *scenario, const char *name)
{
	int i;

	for (i = 0; i < scenario->link_count; i++)
		if (scenario->links[i].name && !strcasecmp(scenario->links[i].name, name))
			return i;
	return NONE;
}

/* Some options may also be a link's name, as "nat" is in "link nat linkrate 1mbit". */
static bool starts_options(const struct words *words)
{
	if (setting_find(queue_settings, words->items[1]) || !strcasecmp(words->items[1], "slack"))
		return !setting_find(link_settings, words->items[2]);
	return setting_find(link_settings, words->items[1]);
}

static int read_link(struct scenario *scenario, struct words *words)
{
	struct link link = { NO_QUEUE_WORDS, .place = *words->place, .base = DEFAULT_BASE };
	const char *name = NULL;

	if (scenario->class_count)
		return fail(words->place, "links must come before the first class");
	if (scenario->link_count == MAX_LINKS)
		return fail(words->place, "more than %d links", MAX_LINKS);
	/* A word before a number is a misspelt option, not a name. */
	if (words->count > 2 && !starts_with_number(words->items[2]) && !starts_options(words))
		name = words->items[words->next++];
	if (name && find_link(scenario, name) != NONE)
		return fail(words->place, "there is a link '%s' already", name);

	if (words_settings(words, link_settings, 0, scenario, &link))
		return -1;
	if (!link.rate)
		return fail(words->place, "the link needs 'bandwidth RATE' or 'linkrate RATE'");
	if (link.queueing.perhost || link.queueing.hostceil)
		return fail(words->place, "a link has no built-in class; 'perhost' is for a class");
	link.name = name ? copy_string(name) : NULL;
	scenario->links[scenario->link_count++] = link;
	return 0;
}

static int read_link_name(struct words *words, const struct setting *setting,
			  const struct scenario *scenario, void *member)
{
	const char *name = words_take(words, "a link's name");

	if (!name)
		return -1;
	*(int64_t *)member = find_link(scenario, name);
	if (*(int64_t *)member == NONE)
		return fail(words->place, "there is no link '%s'", name);
	return 0;
}

static const struct name *take_class(struct words *words, const struct scenario *scenario)
{
	const char *word = words_take(words, "a class's name");
	const struct name *name = word ? scenario_find(scenario, word) : NULL;

	if (word && !name)
		fail(words->place, "no class '%s' is declared above this line", word);
	return name;
}

static int read_parent(struct words *words, const struct setting *setting,
		       const struct scenario *scenario, void *member)
{
	const struct name *name = take_class(words, scenario);

	if (!name)
		return -1;
	if (name->copies != scenario->groups[name->group].copies)
		return fail(words->place, "one copy cannot be a parent: name all of '%s'",
			    scenario->groups[name->group].name);
	*(int64_t *)member = name->group;
	return 0;
}

static int read_match(struct words *words, const struct setting *setting,
		      const struct scenario *scenario, void *member)
{
	*(const char **)member = words_take(words, "an expression in quotation marks");
	return *(const char **)member ? 0 : -1;
}

static int add_match(struct scenario *scenario, const struct group *line)
{
	const struct name *name = scenario_find(scenario, line->name);

	if (name->copies > 1)
		return fail(&line->place, "'match' is for one class, not %d", name->copies);
	if (scenario->match_count == MAX_MATCHES)
		return fail(&line->place, "more than %d classes have a 'match'", MAX_MATCHES);
	scenario->matches = grow(scenario->matches, scenario->match_count, sizeof(struct match));
	scenario->matches[scenario->match_count++] =
		(struct match){ line->place, copy_string(line->match), name->first_class };
	return 0;
}

static const struct setting class_settings[] = {
	{ A_RATE("rate"), GROUP(rate), read_integer },
	{ { "weight", COUNT, 1, TC_PFQ_WEIGHT_MAX }, GROUP(weight), read_integer },
	{ A_RATE("ceil"), GROUP(ceil), read_integer },
	{ { "prio", COUNT, 0, TC_PFQ_PRIO_MAX }, GROUP(prio), read_integer },
	{ { "delay", TIME, TC_PFQ_DELAY_MIN * NANOSECOND, TC_PFQ_DELAY_MAX * NANOSECOND },
	  GROUP(delay), read_integer },
	{ { "burst", SIZE, 1, TC_PFQ_BURST_MAX }, GROUP(burst), read_integer },
	{ A_LIMIT, GROUP(limit), read_integer },
	{ { "parent" }, GROUP(parent), read_parent },
	{ { "count", COUNT, 1, MAX_CLASSES }, GROUP(count), read_integer },
	{ { "match" }, GROUP(match), read_match },
	{ { "from" }, GROUP(first_link), read_link_name },
	{ { "to" }, GROUP(last_link), read_link_name },
	{ .more = queue_settings }
};

static int read_class(struct scenario *scenario, struct words *words)
{
	struct group group = {
		.place = *words->place,
		.queueing = NO_QUEUE_WORDS,
		.count = 1,
		.parent = NONE,
		.first_link = NONE,
		.last_link = NONE,
	};

	if (!scenario->link_count)
		return fail(words->place, "a 'link' line must come before the first class");
	group.name = words_take(words, "a name");
	if (!group.name || words_settings(words, class_settings, 0, scenario, &group))
		return -1;
	/* "class NAME match EXPRESSION", for one that is there already. */
	if (group.match && words->count == 4 && scenario_find(scenario, group.name))
		return add_match(scenario, &group);
	if (!group.rate && !group.weight)
		return fail(words->place, "a class needs one of 'rate' and 'weight'");
	if (group.queueing.hostceil && !group.queueing.perhost)
		return fail(words->place, "'hostceil' needs 'perhost src' or 'perhost dst'");
	if (group.parent != NONE && scenario->groups[group.parent].queueing.perhost)
		return fail(words->place, "a class with 'perhost' cannot have subclasses");
	if (scenario_add_group(scenario, &group))
		return -1;
	return group.match ? add_match(scenario, &group) : 0;
}

static int read_periods(struct words *words, const struct setting *setting,
			const struct scenario *scenario, void *member)
{
	static const char *const names[] = {
		[UNIFORM] = "uniform", [EXPONENTIAL] = "exponential", [PARETO] = "pareto", NULL
	};

	*(int64_t *)member = words_choose(words, "a distribution", names);
	return *(int64_t *)member < 0 ? -1 : 0;
}

#define TIMED		(~ONLY(GREEDY))
#define SHAPEABLE	(ONLY(CONSTANT) | ONLY(POISSON) | ONLY(ONOFF))

static const struct setting source_settings[] = {
	{ { "rate", RATE, 1, TC_PFQ_RATE_MAX }, SOURCE(rate), read_integer, TIMED },
	{ { "size", SIZE, 1, MAX_PACKET_SIZE }, SOURCE(size), read_range },
	{ { "start", TIME, 0, MAX_TIME }, SOURCE(start), read_range },
	{ { "stop", TIME, NANOSECOND, MAX_TIME }, SOURCE(stop), read_integer },
	{ { "packets", COUNT, 1, MAX_PACKETS }, SOURCE(packets), read_integer },
	{ { "shaped", RATE, 1, TC_PFQ_RATE_MAX }, SOURCE(shaped), read_integer, SHAPEABLE },
	{ { "burst", SIZE, 1, 1 << 30 }, SOURCE(burst), read_integer, TIMED },
	{ { "align", TIME, NANOSECOND, MAX_TIME }, SOURCE(align), read_integer, TIMED },
	{ { "backlog", COUNT, 1, MAX_IN_FLIGHT }, SOURCE(backlog), read_integer, ONLY(GREEDY) },
	{ { "on", TIME, NANOSECOND, MAX_TIME }, SOURCE(on), read_range, ONLY(ONOFF) },
	{ { "off", TIME, NANOSECOND, MAX_TIME }, SOURCE(off), read_range, ONLY(ONOFF) },
	{ { "periods" }, SOURCE(periods), read_periods, ONLY(ONOFF) },
	{ { "alpha", REAL, 1.01L, 100 }, SOURCE(alpha), read_real, ONLY(ONOFF) },
	{ { "count", COUNT, 1, MAX_SOURCES }, SOURCE(count), read_integer },
	{ { "hosts", COUNT, 1, MAX_SOURCES }, SOURCE(hosts), read_integer },
	{ { "src" }, SOURCE(from), read_address },
	{ { "dst" }, SOURCE(to), read_address },
	{ { "ecn", .least = true }, SOURCE(ecn), read_flag },
	{}
};

static const char *source_fault(const struct source_spec *source)
{
	if (source->kind != GREEDY && !source->rate)
		return "the source needs a 'rate'";
	if (source->kind == ONOFF && (!source->on.low || !source->off.low))
		return "an onoff source needs 'on' and 'off'";
	if (source->periods != UNIFORM &&
	    (source->on.low != source->on.high || source->off.low != source->off.high))
		return "with these 'periods', 'on' and 'off' are means and cannot be ranges";
	if (source->alpha && source->periods != PARETO)
		return "'alpha' needs 'periods pareto'";
	if (source->burst && !source->shaped)
		return "'burst' needs 'shaped RATE'";
	if (source->shaped && source->burst < source->size.high)
		return "a leaky bucket needs a 'burst' that holds the largest packet";
	if (source->stop && source->stop <= source->start.low)
		return "'stop' must be later than 'start'";
	if (source->hosts > source->count)
		return "each of the 'hosts' needs a flow: raise 'count'";
	return NULL;
}

static int read_source(struct scenario *scenario, struct words *words)
{
	static const char *const kinds[] = {
		[CONSTANT] = "constant", [POISSON] = "poisson", [ONOFF] = "onoff",
		[GREEDY] = "greedy", [BUCKET] = "bucket", NULL
	};
	struct source_spec source = {
		.place = *words->place,
		.count = 1,
		.hosts = 1,
		.size = { DEFAULT_SIZE, DEFAULT_SIZE },
	};
	const struct name *name = take_class(words, scenario);
	int kind = name ? words_choose(words, "a kind of source", kinds) : -1;

	if (kind < 0 || words_settings(words, source_settings, kind, scenario, &source))
		return -1;
	source.kind = kind;
	source.first_class = name->first_class;
	if (kind == BUCKET)
		source.shaped = source.rate;
	if (source_fault(&source))
		return fail(words->place, "%s", source_fault(&source));
	if (kind == GREEDY && !source.backlog)
		source.backlog = DEFAULT_BACKLOG;
	if (!source.alpha)
		source.alpha = DEFAULT_ALPHA;

	if (scenario->source_copies + name->copies * source.count > MAX_SOURCES)
		return fail(words->place, "more than %d sources", MAX_SOURCES);
	source.copies = name->copies * source.count;
	scenario->source_copies += source.copies;
	scenario->sources = grow(scenario->sources, scenario->source_count, sizeof(source));
	scenario->sources[scenario->source_count++] = source;
	return 0;
}

static int read_trace(struct scenario *scenario, struct words *words)
{
	const char *name = words_take(words, "a file's name");
	const char *slash = strrchr(scenario->file, '/');
	struct trace_spec *trace;
	size_t directory;

	if (!name || words_end(words))
		return -1;
	if (scenario->trace_count == MAX_TRACES)
		return fail(words->place, "more than %d traces", MAX_TRACES);

	directory = slash && *name != '/' ? slash + 1 - scenario->file : 0;
	trace = &scenario->traces[scenario->trace_count++];
	trace->place = *words->place;
	trace->path = allocate(directory + strlen(name) + 1, 1);
	memcpy(mempcpy(trace->path, scenario->file, directory), name, strlen(name));
	return 0;
}

static int read_default(struct scenario *scenario, struct words *words)
{
	const struct name *name = take_class(words, scenario);

	if (!name)
		return -1;
	if (name->copies > 1)
		return fail(words->place, "the default must be one class, not %d", name->copies);
	scenario->default_class = name->first_class;
	scenario->default_place = *words->place;
	return 0;
}

static int read_algorithm(struct scenario *scenario, struct words *words)
{
	const char *name;

	do {
		name = words_take(words, "an algorithm");
		if (!name || algorithm_list_add(&scenario->algorithms, name, words->place))
			return -1;
	} while (words->next < words->count);
	return 0;
}

static int read_duration(struct scenario *scenario, struct words *words)
{
	return words_number(words, &duration_quantity, &scenario->duration);
}

static int read_seed(struct scenario *scenario, struct words *words)
{
	return words_number(words, &seed_quantity, &scenario->seed);
}

static int read_format(struct scenario *scenario, struct words *words)
{
	static const struct quantity quantity = { "format", COUNT, 1, UINT32_MAX };
	int64_t format;

	if (words_number(words, &quantity, &format))
		return -1;
	if (format > SCENARIO_FORMAT)
		return fail(words->place, "format %lld needs a newer pfq-sim; this reads %d",
			    (long long)format, SCENARIO_FORMAT);
	return 0;
}

static const struct statement {
	const char *name;
	int (*read)(struct scenario *scenario, struct words *words);
	bool once;
} statements[] = {
	{ "format", read_format, true },
	{ "duration", read_duration, true },
	{ "seed", read_seed, true },
	{ "algorithm", read_algorithm, false },
	{ "link", read_link, false },
	{ "class", read_class, false },
	{ "source", read_source, false },
	{ "trace", read_trace, false },
	{ "default", read_default, true },
};

static_assert(ARRAY_SIZE(statements) <= MAX_STATEMENTS, "raise MAX_STATEMENTS");

/* Whether at most @edits insertions, deletions and changes turn @word into @name. */
static bool resembles(const char *word, const char *name, int edits)
{
	for (; *word && tolower((unsigned char)*word) == *name; word++)
		name++;
	if (!*word && !*name)
		return true;
	return edits && ((*word && resembles(word + 1, name, edits - 1)) ||
			 (*name && resembles(word, name + 1, edits - 1)) ||
			 (*word && *name && resembles(word + 1, name + 1, edits - 1)));
}

static const struct statement *find_statement(const char *word, int edits)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(statements); i++)
		if (resembles(word, statements[i].name, edits))
			return &statements[i];
	return NULL;
}

/* A misspelt statement must not pass for a title. */
static bool is_title(const struct text *text)
{
	char line[sizeof(text->line)];
	struct words words;

	memcpy(line, text->line, sizeof(line));
	words_split(&words, line, &text->place, true);
	return words.count && !find_statement(words.items[0], strlen(words.items[0]) > 3 ? 2 : 1);
}

static int read_statement(struct scenario *scenario, struct words *words, unsigned long *lines)
{
	const char *word = words->items[words->next++];
	const struct statement *statement = find_statement(word, 0);
	char list[128] = "";
	size_t i;

	if (!statement) {
		for (i = 0; i < ARRAY_SIZE(statements); i++)
			list_append(list, sizeof(list), statements[i].name);
		return fail(words->place, "'%s' is not a statement; choose from %s", word, list);
	}
	i = statement - statements;
	if (statement->once && lines[i])
		return fail(words->place, "'%s' is on line %lu already", statement->name, lines[i]);
	lines[i] = words->place->line;
	return statement->read(scenario, words) ?: words_end(words);
}

int scenario_read_line(struct scenario *scenario, struct statements_seen *seen, char *line,
		       const struct place *place)
{
	struct words words;

	if (words_split(&words, line, place, false))
		return -1;
	return words.count ? read_statement(scenario, &words, seen->lines) : 0;
}

int scenario_read(struct scenario *scenario, FILE *file)
{
	struct statements_seen seen = {};
	int titles_left = MAX_TITLE_LINES, status;
	struct words words;
	struct text text;

	text_open(&text, file, scenario->file, MAX_SCENARIO_SIZE);
	while ((status = text_read_line(&text)) > 0) {
		if (titles_left && is_title(&text)) {
			remark(&text.place, "skipped as a title");
			titles_left--;
			continue;
		}
		if (words_split(&words, text.line, &text.place, false))
			return -1;
		if (!words.count)
			continue;
		titles_left = 0;
		if (read_statement(scenario, &words, seen.lines))
			return -1;
	}
	return status;
}
