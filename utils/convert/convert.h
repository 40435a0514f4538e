/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A conversion hangs a struct on each qdisc and class that becomes pfq's, as entry.data.
 * Entries without one pass through as they are.
 */
#ifndef PFQ_CONVERT_H
#define PFQ_CONVERT_H

#include <linux/pkt_sched_pfq.h>

#include "setup.h"

#define ETHERNET_HEADER	14
#define ETHERNET_FRAME	1514

struct wishes {
	uint64_t link_rate;	/* the device's own; 0 if it was not given */
	bool builtin;
	bool merge;		/* trees under mq, into a pfq_mq */
};

/* Rates are in bytes a second and times in picoseconds. What is 0 is not written. */
struct new_class {
	uint64_t rate;
	uint64_t weight;
	uint64_t ceil;
	uint64_t prio;
	uint64_t delay;
	uint64_t burst;
	uint64_t limit;
	bool flows;
	bool no_ecn;
	uint64_t rtt;
	uint64_t old[8];	/* for the reader of the old kind */
};

struct new_qdisc {
	bool left_out;		/* it has become part of another entry */
	uint64_t rate;
	bool shaped;
	bool overbook;
	bool many_queues;
	uint32_t default_minor;
	uint64_t limit;
	bool framed;
	uint64_t overhead;
	uint64_t mpu;
	bool atm;
	uint32_t bypass_id;	/* of a class that is added for filters that name the qdisc */
	struct new_class only_class;	/* which is added for the child of a tbf */
};

static inline struct new_qdisc *new_qdisc_of(const struct tc_entry *qdisc)
{
	return qdisc->data;
}

static inline struct new_class *new_class_of(const struct tc_entry *class)
{
	return class->data;
}

static inline bool is_leaf(const struct tc_entry *class)
{
	return !first_of(class, TC_CLASS);
}

/* The classes of @qdisc, parents first. */
#define for_each_class_of(class, qdisc) \
	for (class = first_of(qdisc, TC_CLASS); class; class = next_class(class))

struct tc_entry *next_class(const struct tc_entry *class);

/* values.c: the old qdiscs' options. */
enum { A_FLAG = -1, A_WORD = -2, A_MINOR = -3 };

struct old_option {
	const char *names;	/* with spaces between them */
	int type;		/* a dimension, or one of the above */
	int slot;		/* where its value goes, or NOWHERE */
};

#define NOWHERE		(-1)

/* @table ends with a nameless row. For A_WORD the value is its first letter. */
int read_old_options(const struct tc_entry *entry, const struct old_option *table,
		     uint64_t *values);
int read_old_value(const struct tc_entry *entry, int *index, int type, uint64_t *value);

/* Give each class below @parent with a weight the least whole number in proportion. */
void scale_weights(const struct tc_entry *parent);

/* A rate that pfq takes. */
uint64_t valid_rate(uint64_t rate);
const char *rate_text(struct phrase *phrase, uint64_t rate);

/* Each fills in the data of @qdisc and its classes. Return 0, or -1 after a message. */
int convert_htb(struct tc_entry *qdisc, const struct wishes *wishes);
int convert_hfsc(struct tc_entry *qdisc, const struct wishes *wishes);
int convert_round_robin(struct tc_entry *qdisc, const struct wishes *wishes);
int convert_tbf(struct tc_entry *qdisc);

/* Whether the default names a leaf. If not, a note says what became of unclassified packets. */
bool has_default(const struct tc_entry *qdisc, const char *what_became);

/* admit.c: add overbook, and settle for the delays that pfq will keep. */
int admit(struct tc_entry *qdisc);

/* convert.c: returns how many qdiscs have become pfq, or -1 after a message. */
int convert_device(struct setup *setup, struct device *device, const struct wishes *wishes);

/* merge.c: put one htb in place of the root. Return 0, or -1 after a message. */
bool has_trees_under_mq(const struct device *device);
int merge_trees(struct setup *setup, struct device *device);

/* output.c */
void write_device(FILE *out, const struct device *device);

/* live.c */
int read_live(struct setup *setup, const char *device);

#endif /* PFQ_CONVERT_H */
