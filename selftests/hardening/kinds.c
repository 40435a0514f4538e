// SPDX-License-Identifier: GPL-2.0
/* Children with small limits, so that they drop often and drain soon, and parents. */
#include "kinds.h"

#define TO_FIRST_CLASS	"filter add parent @: matchall flowid @:1"
#define RED		"min 2000 max 6000 avpkt 1000 burst 3 bandwidth 10mbit probability 0.5"

static const struct kind children[] = {
	{ "pfifo limit 5", .change = "pfifo limit 1" },
	{ "bfifo limit 4000", .change = "bfifo limit 100" },
	{ "pfifo_head_drop limit 2", .change = "pfifo_head_drop limit 1" },
	{ "pfifo_fast" },
	{ "blackhole" },
	{ "codel limit 20 target 100us interval 1ms", .change = "codel limit 1" },
	{ "fq_codel limit 20 flows 4 target 100us interval 1ms", .change = "fq_codel limit 1" },
	{ "fq_codel limit 1 flows 4", .change = "fq_codel memory_limit 1" },
	{ "cake bandwidth 10mbit besteffort memlimit 20k", .change = "cake memlimit 2k" },
	{ "sfq limit 8 divisor 16 perturb 1" },
	{ "fq limit 20 flow_limit 4 buckets 4 maxrate 10mbit", .change = "fq limit 1" },
	{ "pie limit 20 target 1ms tupdate 2ms", .change = "pie limit 1" },
	{ "fq_pie limit 20 flows 4", .change = "fq_pie limit 1" },
	/* At their limits, these two swap packets without telling any parent the bytes. */
	{ "hhf limit 10000", .change = "hhf quantum 300" },
	{ "skbprio limit 10000", .change = "skbprio limit 9000" },
	{ "choke limit 10 min 1 max 4 avpkt 1000 burst 2 bandwidth 10mbit" },
	{ "plug limit 10000", .change = "plug release_indefinite", .holds = true },
	{ "tbf rate 5mbit burst 2k limit 10k", .change = "tbf rate 9mbit burst 3k limit 3k" },
	{ "netem delay 10ms 9ms reorder 20% loss 20% limit 20", .change = "netem loss 100%" },
	{ "netem delay 1ms", { "qdisc add parent @:1 handle #: bfifo limit 500" } },
	{ "netem duplicate 50% corrupt 20% limit 20", .duplicates = true },
	{ "netem delay 2ms limit 20",
	  { "qdisc add parent @:1 handle #: netem duplicate 100% limit 20" }, .duplicates = true },
	{ "pfq limit 10 memlimit 8k", .change = "pfq algorithm frr bandwidth 10mbit" },
};

/* The class @:1 takes all packets. These also serve as children, with fq_codel in that class. */
const struct kind parents[] = {
	{ .name = "nothing" },	/* NO_PARENT: pfq is the root */
	{ "prio bands 2 priomap 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0" },
	{ "htb default 1", { "class add parent @: classid @:1 htb rate 20mbit quantum 1514" } },
	/* No real-time curve: hfsc never serves such a class again if it is reset while busy. */
	{ "hfsc default 1",
	  { "class add parent @: classid @:1 hfsc ls rate 20mbit ul rate 20mbit" },
	  .name = "hfsc with an upper limit" },
	{ "hfsc default 1", { "class add parent @: classid @:1 hfsc ls rate 20mbit" } },
	{ "drr", { "class add parent @: classid @:1 drr", TO_FIRST_CLASS } },
	{ "qfq", { "class add parent @: classid @:1 qfq", TO_FIRST_CLASS } },
	{ "ets bands 1" },
	{ "tbf rate 20mbit burst 5k limit 20k", .interferes = true },
	{ "red limit 20k " RED },
	{ "sfb limit 100", .interferes = true },
	{ "netem delay 1ms limit 100", .interferes = true },
	{ "pfq bandwidth 20mbit default 1", { "class add parent @: classid @:1 pfq weight 1" } },
};

const size_t parent_kinds = ARRAY_SIZE(parents);
const size_t child_kinds = ARRAY_SIZE(children) + ARRAY_SIZE(parents) - 1;

/* Valid until the next call. */
const char *kind_name(const struct kind *kind)
{
	static char name[32];

	if (kind->name)
		return kind->name;
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(kind->qdisc, " "), kind->qdisc);
	return name;
}

const struct kind *child_kind(size_t index)
{
	index %= child_kinds;
	return index < ARRAY_SIZE(children) ? &children[index] :
					      &parents[1 + index - ARRAY_SIZE(children)];
}

static bool is_parent(const struct kind *kind)
{
	for (size_t i = 0; i < parent_kinds; i++)
		if (kind == &parents[i])
			return true;
	return false;
}

static void set_up(const struct kind *kind, unsigned int major)
{
	for (size_t i = 0; i < ARRAY_SIZE(kind->setup) && kind->setup[i]; i++) {
		char command[256], *end = command;

		for (const char *from = kind->setup[i]; *from; from++)
			if (*from == '@' || *from == '#')
				end += sprintf(end, "%x", major + (*from == '#'));
			else
				*end++ = *from;
		tc("%.*s", (int)(end - command), command);
	}
}

/* Takes the majors @major and @major + 1. Fails only if 1:@minor is not a leaf. */
bool graft_child(const struct kind *kind, __u32 minor, unsigned int major)
{
	if (tc_try("qdisc replace parent 1:%x handle %x: %s", minor, major, kind->qdisc)) {
		set_up(kind, major);
		if (is_parent(kind))
			tc("qdisc add parent %x:1 handle %x: fq_codel limit 3 flows 4 interval 1ms",
			   major, major + 1);
		return true;
	}
	if (!strstr(tc_complaint(), "Only a leaf") && !strstr(tc_complaint(), "class not found") &&
	    !strstr(tc_complaint(), "with perhost"))
		fail("%s", tc_complaint());
	return false;
}

void change_child(const struct kind *kind, unsigned int major)
{
	if (kind->change)
		tc("qdisc change handle %x: %s", major, kind->change);
}

void add_root(const struct kind *parent)
{
	tc("qdisc add root handle 9: %s", parent->qdisc);
	set_up(parent, 9);
}

void add_parent_below_root(const struct kind *parent)
{
	tc("qdisc add parent 9:1 handle 8: %s", parent->qdisc);
	set_up(parent, 8);
}

void add_pfq_under(const struct kind *parent, const char *pfq_options)
{
	if (parent->qdisc)
		add_root(parent);
	tc("qdisc add %s handle 1: %s %s", parent->qdisc ? "parent 9:1" : "root", device.qdisc,
	   pfq_options);
}

const struct kind *parent_named(const char *name)
{
	for (size_t i = 0; i < parent_kinds; i++)
		if (!strcmp(kind_name(&parents[i]), name))
			return &parents[i];
	fail("no parent is called %s", name);
}
