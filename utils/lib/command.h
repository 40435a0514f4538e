/* SPDX-License-Identifier: GPL-2.0 */
/* One tc command, up to the options that only its kind of qdisc or filter knows. */
#ifndef PFQ_COMMAND_H
#define PFQ_COMMAND_H

#include <linux/pkt_sched.h>
#include <stdio.h>

#include "quantity.h"

/* A list that owns its strings. Zeroes are an empty one. */
struct strings {
	char **items;
	int count;
};

void strings_add(struct strings *list, const char *string);
void strings_add_all(struct strings *list, char *const *items, int count);
void strings_free(struct strings *list);

/* The index of the last item that equals @string, or -1. */
int strings_find(const struct strings *list, const char *string);

/* Each after a space, and quoted as "tc -batch" needs it. */
void strings_print(FILE *out, const struct strings *list);

enum tc_object { TC_QDISC, TC_CLASS, TC_FILTER, TC_OTHER };
enum tc_verb { TC_ADD, TC_REPLACE, TC_CHANGE, TC_DELETE, TC_SHOW };

/* Its strings point into the words that it was read from. */
struct tc_command {
	enum tc_object object;
	enum tc_verb verb;
	const char *device;
	uint32_t parent;	/* TC_H_ROOT, TC_H_INGRESS or an id; 0 if not given */
	uint32_t id;		/* a qdisc's handle or a classid; 0 if not given */
	uint32_t prio;		/* a filter's; 0 if not given */
	const char *kind;	/* or NULL */
	struct strings extras;	/* the other words before the kind, such as stab and protocol */
	char **options;
	int option_count;
};

/* As tc takes any beginning of a keyword. */
bool abbreviates(const char *word, const char *keyword);

/* These take the words after "tc" and its own options. */
bool command_starts(char *const *words, int count);
bool command_is_harmless(char *const *words, int count);

/* Return 0, or -1 after a message. The caller frees the extras either way. */
int command_parse(struct tc_command *command, char **words, int count, const struct place *place);

bool id_parse(const char *word, uint32_t *id);

/* As tc prints it: "1:10", "1:" or "root". */
struct phrase id_format(uint32_t id);

#endif /* PFQ_COMMAND_H */
