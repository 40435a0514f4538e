/* SPDX-License-Identifier: GPL-2.0 */
/* The other qdiscs that the tests put above and below pfq. */
#ifndef PFQ_KINDS_H
#define PFQ_KINDS_H

#include "harness.h"

/*
 * In the commands, "@" stands for the major number of the new qdisc, and "#"
 * for that of one below it.
 */
struct kind {
	const char *qdisc;
	const char *setup[2];
	const char *name;	/* by default the first word of qdisc */
	const char *change;	/* of a child; most drop packets or wake it */
	bool duplicates;
	bool holds;		/* until it is changed */
	bool interferes;	/* a parent that drops or delays of its own accord */
};

extern const struct kind parents[];
extern const size_t child_kinds, parent_kinds;

#define NO_PARENT (&parents[0])

const char *kind_name(const struct kind *kind);
const struct kind *child_kind(size_t index);
bool graft_child(const struct kind *kind, __u32 minor, unsigned int major);
void change_child(const struct kind *kind, unsigned int major);
void add_root(const struct kind *parent);
void add_parent_below_root(const struct kind *parent);
void add_pfq_under(const struct kind *parent, const char *pfq_options);
const struct kind *parent_named(const char *name);

#endif /* PFQ_KINDS_H */
