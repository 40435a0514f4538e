// SPDX-License-Identifier: GPL-2.0
/* Folds a series of changes into one set of options, by the module's rules. */
#include <string.h>

#include "options.h"

/* A word that takes a value ends in a space here. @unset is the value that undoes it. */
static const struct {
	const char *words[3];
	const char *unset;
} table[OPTIONS] = {
	[OPTION_ALGORITHM] = { { "algorithm " } },
	[OPTION_LINK] = { { "bandwidth ", "linkrate ", "unlimited" }, "unlimited" },
	[OPTION_DEFAULT] = { { "default " }, "none" },
	[OPTION_MEMLIMIT] = { { "memlimit " } },
	[OPTION_MAXPKT] = { { "maxpkt " }, "auto" },
	[OPTION_OVERHEAD] = { { "overhead " } },
	[OPTION_MPU] = { { "mpu " } },
	[OPTION_ATM] = { { "atm", "ptm", "noatm" } },
	[OPTION_SPLIT_GSO] = { { "split-gso", "no-split-gso" } },
	[OPTION_OVERBOOK] = { { "overbook", "no-overbook" }, "no-overbook" },
	[OPTION_REGULATE] = { { "regulate", "no-regulate" }, "no-regulate" },
	[OPTION_AUDIT] = { { "audit", "no-audit" }, "no-audit" },
	[OPTION_SKBPRIO] = { { "skbprio", "no-skbprio" }, "skbprio" },
	[OPTION_SLACK] = { { "slack " }, "auto" },
	[OPTION_FRAME] = { { "frame " }, "auto" },
	[OPTION_BASE] = { { "base " } },
	[OPTION_CELL] = { { "cell " }, "none" },
	[OPTION_LIMIT] = { { "limit " }, "auto" },
	[OPTION_QUEUE] = { { "queue " }, "auto" },
	[OPTION_RTT] = { { "rtt " }, "auto" },
	[OPTION_ECN] = { { "ecn", "no-ecn" } },
	[OPTION_PERHOST] = { { "perhost " }, "none" },
	[OPTION_HOSTCEIL] = { { "hostceil " }, "none" },
	[OPTION_HOSTS] = { { "hosts " }, "auto" },
	[OPTION_PREFIX4] = { { "prefix4 " } },
	[OPTION_PREFIX6] = { { "prefix6 " } },
	[OPTION_NAT] = { { "nat", "no-nat" } },
	[OPTION_RATE] = { { "rate " } },
	[OPTION_WEIGHT] = { { "weight " } },
	[OPTION_CEIL] = { { "ceil " }, "none" },
	[OPTION_PRIO] = { { "prio " } },
	[OPTION_DELAY] = { { "delay " }, "none" },
	[OPTION_BURST] = { { "burst " }, "none" },
};

/* Return the option, or -1. */
static int find_option(const char *word, bool of_class, bool *has_value)
{
	int option = of_class ? OPTION_LIMIT : 0, end = of_class ? OPTIONS : OPTION_RATE;
	size_t length = strlen(word), i;

	for (; option < end; option++) {
		for (i = 0; i < ARRAY_SIZE(table->words) && table[option].words[i]; i++) {
			const char *known = table[option].words[i];

			if (strcspn(known, " ") == length && !strncmp(known, word, length)) {
				*has_value = known[length];
				return option;
			}
		}
	}
	return -1;
}

static void clear(struct options *options, enum pfq_option first, enum pfq_option last)
{
	for (; first <= last; first++) {
		options->word[first] = NULL;
		options->value[first] = NULL;
	}
}

static void fold(struct options *options, const struct options *change)
{
	int option;

	if (change->word[OPTION_RATE] || change->word[OPTION_WEIGHT])
		clear(options, OPTION_RATE, OPTION_WEIGHT);
	if (change->word[OPTION_PERHOST] && !strcmp(change->value[OPTION_PERHOST], "none"))
		clear(options, OPTION_HOSTCEIL, OPTION_HOSTCEIL);
	for (option = 0; option < OPTIONS; option++) {
		const char *last = change->value[option] ?: change->word[option];

		if (!last)
			continue;
		options->word[option] = change->word[option];
		options->value[option] = change->value[option];
		if (table[option].unset && !strcmp(last, table[option].unset))
			clear(options, option, option);
	}
}

int options_read(struct options *options, const struct tc_entry *entry)
{
	char **word = entry->options.items, **end = word ? word + entry->options.count : NULL;
	bool of_class = entry->object == TC_CLASS, has_value;
	struct options change = {};
	int option;

	*options = change;
	for (; word != end; word++) {
		if (!**word) {
			fold(options, &change);
			change = (struct options){};
		} else if (!strcmp(*word, "defaults")) {
			*options = (struct options){};
		} else if (!strcmp(*word, "raw") && !of_class) {
			clear(options, OPTION_OVERHEAD, OPTION_ATM);
		} else {
			option = find_option(*word, of_class, &has_value);
			if (option < 0)
				return fail(&entry->place, "'%s' is not an option of a pfq %s",
					    *word, of_class ? "class" : "qdisc");
			if (change.word[option])
				return fail(&entry->place, "'%s' sets what '%s' has set already",
					    *word, change.word[option]);
			if (has_value && (word + 1 == end || !*word[1]))
				return fail(&entry->place, "'%s' needs a value", *word);
			change.word[option] = *word;
			change.value[option] = has_value ? *++word : NULL;
		}
	}
	fold(options, &change);
	return 0;
}

void options_print(FILE *out, const struct options *options, uint64_t except)
{
	int option;

	for (option = 0; option < OPTIONS; option++) {
		const char *words[2] = { options->word[option], options->value[option] };

		if (words[0] && !(except >> option & 1))
			strings_print(out, &(struct strings){ (char **)words, words[1] ? 2 : 1 });
	}
}
