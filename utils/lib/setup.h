/* SPDX-License-Identifier: GPL-2.0 */
/* The qdiscs, classes and filters that a series of tc commands leaves behind. */
#ifndef PFQ_SETUP_H
#define PFQ_SETUP_H

#include <sys/queue.h>

#include "command.h"

#define MAX_DEVICES	1024
#define MAX_ENTRIES	500000
#define MAX_TREE_DEPTH	64

TAILQ_HEAD(entries, tc_entry);

/*
 * A qdisc, a class or a filter. What is attached to one is among its children: a qdisc has
 * its top classes and its filters, and a class its subclasses, its filters or its qdisc.
 */
struct tc_entry {
	enum tc_object object;
	enum tc_verb verb;
	struct place place;	/* of the last command for it */
	uint32_t parent_id;	/* as tc takes it */
	uint32_t id;		/* 0 for a filter, and for a qdisc without a handle */
	uint32_t prio;		/* a filter's; as the kernel would choose it if none was given */
	char *kind;
	struct strings extras;
	struct strings options;	/* those of all changes in turn, for a kind that keeps the rest */
	struct device *device;
	struct tc_entry *parent;
	struct entries children;
	bool unread_filters;	/* a qdisc that was read from a device has some */

	TAILQ_ENTRY(tc_entry) siblings;
	TAILQ_ENTRY(tc_entry) all;
	void *data;		/* the program's own, to be freed with free() */
};

struct device {
	char *name;
	struct entries all;	/* in the order of their commands, so parents come first */
	void *by_id;
	void *by_parent;	/* qdiscs */
};

/* A command for something that belongs to no device, such as a shared action. */
struct other_command {
	struct strings words;
	struct place place;
};

/* Zero it first. */
struct setup {
	struct device *devices[MAX_DEVICES];
	int device_count;
	int entry_count;
	struct other_command *others;
	int other_count;
};

#define for_each_entry(entry, device)	TAILQ_FOREACH(entry, &(device)->all, all)

#define for_each_of(child, parent, wanted) \
	for (child = next_of(TAILQ_FIRST(&(parent)->children), wanted); child; \
	     child = next_of(TAILQ_NEXT(child, siblings), wanted))

static inline struct tc_entry *next_of(struct tc_entry *entry, enum tc_object object)
{
	while (entry && entry->object != object)
		entry = TAILQ_NEXT(entry, siblings);
	return entry;
}

static inline struct tc_entry *first_of(const struct tc_entry *parent, enum tc_object object)
{
	return next_of(TAILQ_FIRST(&parent->children), object);
}

/* @words follow "tc" and its own options. Return 0, or -1 after a message. */
int setup_run(struct setup *setup, char **words, int count, const struct place *place);
void setup_free(struct setup *setup);

/* These return NULL if there is none. */
struct device *setup_device(const struct setup *setup, const char *name);
struct tc_entry *device_find(const struct device *device, uint32_t id);
struct tc_entry *device_qdisc_at(const struct device *device, uint32_t parent_id);

/* The qdisc that a class or a filter belongs to. */
struct tc_entry *qdisc_of(const struct tc_entry *entry);
bool entry_is(const struct tc_entry *entry, const char *kind);
/* pfq or pfq_mq */
bool entry_is_pfq(const struct tc_entry *entry);

/* A line for "tc -batch" up to the kind, and without its end. */
void entry_print_head(FILE *out, const struct tc_entry *entry, const char *verb, const char *kind);

/* A whole line that makes the entry as it is. */
void entry_print(FILE *out, const struct tc_entry *entry);

#endif /* PFQ_SETUP_H */
