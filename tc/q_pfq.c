// SPDX-License-Identifier: GPL-2.0
/*
 * q_pfq.c	Packet fair queueing: tc's side of the pfq and pfq_mq qdiscs.
 *
 * Each netlink attribute is one row of a table, which drives both parsing and
 * printing. A request carries only what the user named, so that the kernel
 * keeps the rest.
 */

#include <assert.h>
#include <ctype.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <linux/pkt_sched.h>
#include <linux/pkt_sched_pfq.h>

#include "utils.h"
#include "tc_util.h"

#define PFQ_REQUEST_MAX		1024
#define PFQ_TEXT_MAX		32
#define PFQ_ATTR_MAX		63	/* sets of attributes are bit masks */

enum pfq_type {
	PFQ_RATE,
	PFQ_SIZE,
	PFQ_PACKETS,
	PFQ_INTEGER,
	PFQ_MINOR,
	PFQ_CHOICE,		/* NAME and one of the option's choices */
	PFQ_TIME,
	PFQ_FLAG,		/* NAME */
	PFQ_SWITCH,		/* NAME or no-NAME */
	PFQ_LINK_LAYER,		/* one of pfq_link_layers[] */
};

struct pfq_option {
	const char *name;
	enum pfq_type type;
	unsigned int width;	/* of the attribute's payload */
	__s64 min, max;
	const char *zero;	/* the word that is sent as 0 */
	bool inverted_zero;	/* 0 is a value, so that word is sent as all ones */
	const char * const *choices;	/* by value, up to max */
	__u64 excludes;		/* attributes that contradict this one */
	const char *dump_only;	/* what to tell one who tries to set it */
	bool quiet;		/* a switch that needs -d to be shown at its default */
	bool on_by_default;
};

struct pfq_stat {
	const char *name;
	size_t offset;
	bool starts_line;
	bool counts_line;	/* while it is 0, its line is left out of text */
	bool time;		/* rounded down, so that a late packet's margin stays negative */
};

/* What differs between the qdisc and a class. */
struct pfq_object {
	const char *name;
	const char *usage;
	const struct pfq_option *options;	/* indexed by attribute */
	int max_attr;
	const struct pfq_stat *stats;		/* ends with a nameless one */
};

/* One option on the command line. */
struct pfq_arg {
	const struct pfq_option *option;
	const char *word;
	const char *text;	/* of its value */
	const char *next;	/* the word after that, or "" */
	const char *dev;
	__s64 value;
};

/* An attribute's value on the wire; the option's width selects the member. */
union pfq_payload {
	__u8 u8;
	__u32 u32;
	__s32 s32;
	__u64 u64;
};

static const char * const pfq_algorithms[] = { TC_PFQ_ALG_NAMES };

static_assert(ARRAY_SIZE(pfq_algorithms) == __TC_PFQ_ALG_MAX, "an algorithm has no name");

static const char * const pfq_queues[] = { TC_PFQ_QUEUE_NAMES };
static const char * const pfq_sides[] = { TC_PFQ_PERHOST_NAMES };

static const char * const pfq_link_layers[] = {
	[TC_PFQ_ATM_NONE]	= "noatm",
	[TC_PFQ_ATM_ATM]	= "atm",
	[TC_PFQ_ATM_PTM]	= "ptm",
};

/* The qdisc and a class have the same attributes for their queues. */
#define PFQ_QUEUE_OPTIONS(prefix)							\
	[prefix##_QUEUE] = { "queue", PFQ_CHOICE, .width = 4,				\
		.max = TC_PFQ_QUEUE_MAX, .choices = pfq_queues },			\
	[prefix##_RTT] = { "rtt", PFQ_TIME, .width = 8,					\
		.min = TC_PFQ_RTT_MIN, .max = TC_PFQ_RTT_MAX, .zero = "auto" },		\
	[prefix##_ECN] = { "ecn", PFQ_SWITCH, .width = 1 },				\
	[prefix##_PERHOST] = { "perhost", PFQ_CHOICE, .width = 4,			\
		.max = TC_PFQ_PERHOST_MAX, .choices = pfq_sides },			\
	[prefix##_HOSTCEIL] = { "hostceil", PFQ_RATE, .width = 8,			\
		.min = TC_PFQ_RATE_MIN, .max = TC_PFQ_RATE_MAX, .zero = "none" },	\
	[prefix##_HOSTS] = { "hosts", PFQ_INTEGER, .width = 4,				\
		.min = 1, .max = TC_PFQ_HOSTS_MAX, .zero = "auto" },			\
	[prefix##_PREFIX4] = { "prefix4", PFQ_INTEGER, .width = 4, .max = 32 },		\
	[prefix##_PREFIX6] = { "prefix6", PFQ_INTEGER, .width = 4, .max = 128 },	\
	[prefix##_NAT] = { "nat", PFQ_SWITCH, .width = 1, .quiet = true }

#define PFQ_QUEUE_USAGE									\
	"QUEUE := [ queue fifo | flows | auto ] [ rtt TIME | auto ] [ ecn | no-ecn ]\n"	\
	"         [ perhost src | dst | none ] [ hostceil RATE | none ]\n"		\
	"         [ hosts N | auto ] [ prefix4 LEN ] [ prefix6 LEN ] [ nat | no-nat ]\n"

static const struct pfq_option pfq_qdisc_options[TCA_PFQ_MAX + 1] = {
	[TCA_PFQ_ALGORITHM] = { "algorithm", PFQ_CHOICE, .width = 4,
		.max = TC_PFQ_ALG_MAX, .choices = pfq_algorithms },
	[TCA_PFQ_BANDWIDTH] = { "bandwidth", PFQ_RATE, .width = 8,
		.min = TC_PFQ_RATE_MIN, .max = TC_PFQ_RATE_MAX },
	[TCA_PFQ_LINKRATE] = { "linkrate", PFQ_RATE, .width = 8,
		.min = TC_PFQ_RATE_MIN, .max = TC_PFQ_RATE_MAX,
		.excludes = BIT(TCA_PFQ_BANDWIDTH) },
	[TCA_PFQ_UNLIMITED] = { "unlimited", PFQ_FLAG,
		.excludes = BIT(TCA_PFQ_BANDWIDTH) | BIT(TCA_PFQ_LINKRATE) },
	[TCA_PFQ_DEFAULT] = { "default", PFQ_MINOR, .width = 4,
		.max = TC_H_MIN_MASK, .zero = "none" },
	[TCA_PFQ_LIMIT] = { "limit", PFQ_PACKETS, .width = 4,
		.min = 1, .max = TC_PFQ_LIMIT_MAX },
	[TCA_PFQ_MEMLIMIT] = { "memlimit", PFQ_SIZE, .width = 4,
		.min = TC_PFQ_MEMLIMIT_MIN, .max = TC_PFQ_MEMLIMIT_MAX },
	[TCA_PFQ_MAXPKT] = { "maxpkt", PFQ_SIZE, .width = 4,
		.min = TC_PFQ_MAXPKT_MIN, .max = TC_PFQ_MAXPKT_MAX, .zero = "auto" },
	[TCA_PFQ_OVERHEAD] = { "overhead", PFQ_INTEGER, .width = 4,
		.min = TC_PFQ_OVERHEAD_MIN, .max = TC_PFQ_OVERHEAD_MAX },
	[TCA_PFQ_MPU] = { "mpu", PFQ_INTEGER, .width = 4, .max = TC_PFQ_MPU_MAX },
	[TCA_PFQ_ATM] = { "atm", PFQ_LINK_LAYER, .width = 4 },
	[TCA_PFQ_RAW] = { "raw", PFQ_FLAG,
		.excludes = BIT(TCA_PFQ_OVERHEAD) | BIT(TCA_PFQ_MPU) | BIT(TCA_PFQ_ATM) },
	[TCA_PFQ_SPLIT_GSO] = { "split-gso", PFQ_SWITCH, .width = 1 },
	[TCA_PFQ_OVERBOOK] = { "overbook", PFQ_SWITCH, .width = 1, .quiet = true },
	[TCA_PFQ_REGULATE] = { "regulate", PFQ_SWITCH, .width = 1, .quiet = true },
	[TCA_PFQ_AUDIT] = { "audit", PFQ_SWITCH, .width = 1, .quiet = true },
	[TCA_PFQ_FRAME] = { "frame", PFQ_SIZE, .width = 8,
		.min = 1, .max = TC_PFQ_FRAME_MAX, .zero = "auto" },
	[TCA_PFQ_BASE] = { "base", PFQ_INTEGER, .width = 4,
		.min = TC_PFQ_BASE_MIN, .max = TC_PFQ_BASE_MAX },
	[TCA_PFQ_CELL] = { "cell", PFQ_SIZE, .width = 4,
		.min = 1, .max = TC_PFQ_CELL_MAX, .zero = "none" },
	[TCA_PFQ_SKBPRIO] = { "skbprio", PFQ_SWITCH, .width = 1, .quiet = true,
		.on_by_default = true },
	PFQ_QUEUE_OPTIONS(TCA_PFQ),
	[TCA_PFQ_SLACK] = { "slack", PFQ_TIME, .width = 8,
		.max = TC_PFQ_SLACK_MAX, .zero = "auto", .inverted_zero = true },
	[TCA_PFQ_DEFAULTS] = { "defaults", PFQ_FLAG },
};

#define PFQ_ASK_INSTEAD "ask with \"rate\" or \"delay\""

static const struct pfq_option pfq_class_options[TCA_PFQ_CLASS_MAX + 1] = {
	[TCA_PFQ_CLASS_RATE] = { "rate", PFQ_RATE, .width = 8,
		.min = TC_PFQ_RATE_MIN, .max = TC_PFQ_RATE_MAX },
	[TCA_PFQ_CLASS_WEIGHT] = { "weight", PFQ_INTEGER, .width = 4,
		.min = 1, .max = TC_PFQ_WEIGHT_MAX },
	[TCA_PFQ_CLASS_CEIL] = { "ceil", PFQ_RATE, .width = 8,
		.min = TC_PFQ_RATE_MIN, .max = TC_PFQ_RATE_MAX, .zero = "none" },
	[TCA_PFQ_CLASS_LIMIT] = { "limit", PFQ_PACKETS, .width = 4,
		.min = 1, .max = TC_PFQ_LIMIT_MAX, .zero = "auto" },
	[TCA_PFQ_CLASS_GUARANTEED] = { "guaranteed", PFQ_RATE, .width = 8,
		.dump_only = PFQ_ASK_INSTEAD },
	[TCA_PFQ_CLASS_LATENCY] = { "latency", PFQ_TIME, .width = 8, .dump_only = PFQ_ASK_INSTEAD },
	[TCA_PFQ_CLASS_PRIO] = { "prio", PFQ_INTEGER, .width = 4, .max = TC_PFQ_PRIO_MAX },
	[TCA_PFQ_CLASS_DELAY] = { "delay", PFQ_TIME, .width = 8,
		.min = TC_PFQ_DELAY_MIN, .max = TC_PFQ_DELAY_MAX, .zero = "none" },
	[TCA_PFQ_CLASS_BURST] = { "burst", PFQ_SIZE, .width = 4,
		.min = 1, .max = TC_PFQ_BURST_MAX, .zero = "none" },
	PFQ_QUEUE_OPTIONS(TCA_PFQ_CLASS),
	[TCA_PFQ_CLASS_DEFAULTS] = { "defaults", PFQ_FLAG },
	[TCA_PFQ_CLASS_TXQUEUE] = { "txqueue", PFQ_INTEGER, .width = 4,
		.dump_only = "pfq_mq spreads the leaves over the queues" },
};

static_assert(TCA_PFQ_MAX <= PFQ_ATTR_MAX && TCA_PFQ_CLASS_MAX <= PFQ_ATTR_MAX,
	      "too many attributes for a mask");

#define PFQ_QDISC_STAT(field) .name = #field, .offset = offsetof(struct tc_pfq_qd_stats, field)
#define PFQ_CLASS_STAT(field) .name = #field, .offset = offsetof(struct tc_pfq_cl_stats, field)

static const struct pfq_stat pfq_qdisc_stats[] = {
	{ PFQ_QDISC_STAT(memory_used) },
	{ PFQ_QDISC_STAT(unclassified) },
	{ PFQ_QDISC_STAT(gso_split) },
	{ PFQ_QDISC_STAT(drop_limit), .starts_line = true },
	{ PFQ_QDISC_STAT(drop_memlimit) },
	{ PFQ_QDISC_STAT(drop_child) },
	{ PFQ_QDISC_STAT(drop_filter) },
	{ PFQ_QDISC_STAT(drop_purge) },
	{ PFQ_QDISC_STAT(builtin_bytes), .starts_line = true },
	{ PFQ_QDISC_STAT(builtin_packets) },
	{ PFQ_QDISC_STAT(builtin_drops) },
	{ PFQ_QDISC_STAT(builtin_backlog) },
	{ PFQ_QDISC_STAT(builtin_qlen) },
	{ PFQ_QDISC_STAT(flows_used), .starts_line = true },
	{ PFQ_QDISC_STAT(hosts_used) },
	{ PFQ_QDISC_STAT(marks) },
	{ PFQ_QDISC_STAT(drop_codel) },
	{ PFQ_QDISC_STAT(flow_overflows) },
	{ PFQ_QDISC_STAT(host_overflows) },
	{ PFQ_QDISC_STAT(builtin_wait_packets), .starts_line = true, .counts_line = true },
	{ PFQ_QDISC_STAT(builtin_wait_mean), .time = true },
	{ PFQ_QDISC_STAT(builtin_wait_peak), .time = true },
	{ PFQ_QDISC_STAT(slack_in_force), .starts_line = true, .counts_line = true, .time = true },
	{ PFQ_QDISC_STAT(handed_over), .starts_line = true, .counts_line = true },
	{ PFQ_QDISC_STAT(drop_handover) },
	{}
};

static const struct pfq_stat pfq_class_stats[] = {
	{ PFQ_CLASS_STAT(memory_used) },
	{ PFQ_CLASS_STAT(drop_limit) },
	{ PFQ_CLASS_STAT(drop_memlimit) },
	{ PFQ_CLASS_STAT(drop_child) },
	{ PFQ_CLASS_STAT(ceil_held) },
	{ PFQ_CLASS_STAT(audit_checked), .starts_line = true, .counts_line = true },
	{ PFQ_CLASS_STAT(audit_late) },
	{ PFQ_CLASS_STAT(audit_margin), .time = true },
	{ PFQ_CLASS_STAT(flows_used), .starts_line = true },
	{ PFQ_CLASS_STAT(hosts_used) },
	{ PFQ_CLASS_STAT(marks) },
	{ PFQ_CLASS_STAT(drop_codel) },
	{ PFQ_CLASS_STAT(flow_overflows) },
	{ PFQ_CLASS_STAT(host_overflows) },
	{ PFQ_CLASS_STAT(wait_packets), .starts_line = true, .counts_line = true },
	{ PFQ_CLASS_STAT(wait_mean), .time = true },
	{ PFQ_CLASS_STAT(wait_peak), .time = true },
	{}
};

static const struct pfq_object pfq_qdisc = {
	.name = "qdisc",
	.usage =
	"Usage: ... pfq [ algorithm wf2q+ | wf2q+grouped | wf2q+cell |\n"
	"                           ffq | bcfq | frr | timeshift ]\n"
	"               [ bandwidth RATE | linkrate RATE | unlimited ]\n"
	"               [ default MINOR | none ] [ limit PACKETS ]\n"
	"               [ memlimit BYTES ] [ maxpkt BYTES | auto ]\n"
	"               [ overhead BYTES ] [ mpu BYTES ] [ atm | ptm | noatm ] [ raw ]\n"
	"               [ split-gso | no-split-gso ] [ overbook | no-overbook ]\n"
	"               [ regulate | no-regulate ] [ audit | no-audit ]\n"
	"               [ skbprio | no-skbprio ] [ slack TIME | auto ] [ defaults ]\n"
	"               [ frame BYTES | auto ] [ base C ] [ cell BYTES | none ] [ QUEUE ]\n"
	PFQ_QUEUE_USAGE
	"pfq_mq takes the same for all transmit queues at once, and needs a bandwidth.\n"
	"For classes, try \"tc class add pfq help\". See also tc-pfq(8).\n",
	.options = pfq_qdisc_options,
	.max_attr = TCA_PFQ_MAX,
	.stats = pfq_qdisc_stats,
};

static const struct pfq_object pfq_class = {
	.name = "class",
	.usage =
	"Usage: ... pfq [ rate RATE ] [ weight N ] [ ceil RATE | none ]\n"
	"               [ prio 0..7 ] [ delay TIME | none ] [ burst BYTES | none ]\n"
	"               [ limit PACKETS | auto ] [ defaults ] [ QUEUE ]\n"
	PFQ_QUEUE_USAGE
	"pfq_mq takes the same, but for delay.\n"
	"For the qdisc, try \"tc qdisc add pfq help\". See also tc-pfq(8).\n",
	.options = pfq_class_options,
	.max_attr = TCA_PFQ_CLASS_MAX,
	.stats = pfq_class_stats,
};

/* For those who bring a script that was written for another qdisc. */
static const struct {
	const char *words[8];
	const char *hint;
} pfq_hints[] = {
	{ { "cburst", "buffer", "cbuffer", "maxburst", "cmaxburst" },
	  "\"burst\" lets a class pass its \"ceil\"; late timers need none" },
	{ { "quantum", "r2q" },
	  "it needs no quantum, and shares idle capacity by \"rate\" or \"weight\"" },
	{ { "priority" }, "use \"prio\" on a class" },
	{ { "sc", "rt", "m1", "m2", "d", "umax", "dmax" },
	  "it has no service curves; use \"rate\", with \"delay\" and \"burst\"" },
	{ { "ls" }, "use \"weight\" or \"rate\" for a class's share" },
	{ { "ul", "maxrate", "peakrate" },
	  "cap a class with \"ceil\", or the qdisc with \"bandwidth\"" },
	{ { "mtu", "lmax" }, "use \"maxpkt\" on the qdisc" },
	{ { "linklayer" }, "use \"atm\", \"ptm\" or \"noatm\" on the qdisc" },
	{ { "direct_qlen" }, "unclassified packets join a class, which \"limit\" bounds" },
	{ { "fq_codel", "codel", "flows", "flowblind" }, "use \"queue flows\" or \"queue fifo\"" },
	{ { "target", "interval" }, "CoDel's times follow from \"rtt\" and the class's rate" },
	{ { "srchost", "dsthost", "dual-srchost", "dual-dsthost", "triple-isolate" },
	  "use \"perhost src\" or \"perhost dst\"" },
	{ { "noecn", "nonat" }, "write \"no-ecn\" and \"no-nat\"" },
	{ { "offload" }, "it runs in software only" },
};

/* Sizes and times as text; unlike tc's own helpers, these round nothing. */

static const char *pfq_format_size(char *buf, __u64 bytes)
{
	static const char * const units[] = { "b", "Kb", "Mb", "Gb" };
	unsigned int unit = 0;

	for (; bytes && bytes % 1024 == 0 && unit < ARRAY_SIZE(units) - 1; unit++)
		bytes /= 1024;
	snprintf(buf, PFQ_TEXT_MAX, "%llu%s", (unsigned long long)bytes, units[unit]);
	return buf;
}

static const char *pfq_format_time(char *buf, __s64 usecs)
{
	static const char * const units[] = { "us", "ms", "s" };
	long long size = llabs(usecs), scale = 1;
	unsigned int unit = 0;
	int len;

	for (; size >= scale * 1000 && unit < ARRAY_SIZE(units) - 1; unit++)
		scale *= 1000;
	len = snprintf(buf, PFQ_TEXT_MAX, "%s%lld.%0*lld", usecs < 0 ? "-" : "", size / scale,
		       (int)unit * 3, size % scale);
	while (buf[len - 1] == '0')
		len--;
	if (buf[len - 1] == '.')
		len--;
	snprintf(buf + len, PFQ_TEXT_MAX - len, "%s", units[unit]);
	return buf;
}

/* Parsing */

static void pfq_quote_value(const struct pfq_arg *arg)
{
	fprintf(stderr, "pfq: bad %s \"%s\": ", arg->word, arg->text);
}

#define pfq_bad_value(arg, fmt, ...) \
	(pfq_quote_value(arg), fprintf(stderr, fmt "\n", ##__VA_ARGS__), -1)

static int pfq_out_of_range(const struct pfq_arg *arg)
{
	const struct pfq_option *option = arg->option;
	char min[PFQ_TEXT_MAX], max[PFQ_TEXT_MAX];

	switch (option->type) {
	case PFQ_RATE:
		snprintf(min, sizeof(min), "%gKbit", option->min * 8 / 1e3);
		snprintf(max, sizeof(max), "%gTbit", option->max * 8 / 1e12);
		break;
	case PFQ_SIZE:
		pfq_format_size(min, option->min);
		pfq_format_size(max, option->max);
		break;
	case PFQ_TIME:
		pfq_format_time(min, option->min / 1000);
		pfq_format_time(max, option->max / 1000);
		break;
	default:
		snprintf(min, sizeof(min), "%d", (int)option->min);
		snprintf(max, sizeof(max), "%d", (int)option->max);
	}
	return pfq_bad_value(arg, "out of range; it must be from %s to %s%s%s", min, max,
			     option->zero ? ", or " : "", option->zero ?: "");
}

/* In nanoseconds. As everywhere in tc, a time without a unit is in microseconds. */
static double pfq_time_scale(const char *unit)
{
	int prefix = tolower((unsigned char)*unit);
	const char *rest = unit + (prefix == 'm' || prefix == 'u');

	if (*unit && strcasecmp(rest, "s") && strcasecmp(rest, "sec") && strcasecmp(rest, "secs"))
		return 0;
	return prefix == 's' ? 1e9 : prefix == 'm' ? 1e6 : 1e3;
}

/*
 * What one @unit is worth on the wire, or 0 if it is no unit of this type.
 * tc is asked for the unit alone: given the whole value, its helpers let
 * negative, huge and NaN rates through, and keep sizes to 32 bits.
 */
static double pfq_unit_scale(enum pfq_type type, const char *unit)
{
	char probe[PFQ_TEXT_MAX];
	unsigned int size;
	__u64 rate;

	if (*unit && !isalpha((unsigned char)*unit))
		return 0;
	/* The exponent keeps a unit such as "e3" from joining the number. */
	if (snprintf(probe, sizeof(probe), "8e0%s", unit) >= (int)sizeof(probe))
		return 0;

	switch (type) {
	case PFQ_RATE:
		return get_rate64(&rate, probe) ? 0 : rate / 8.0;
	case PFQ_SIZE:
		probe[0] = '1';
		return get_size(&size, probe) ? 0 : size;
	case PFQ_TIME:
		return pfq_time_scale(unit);
	case PFQ_PACKETS:
		return !*unit || !strcmp(unit, "p");
	default:
		return !*unit;
	}
}

static bool pfq_is_unit(enum pfq_type type, const char *word)
{
	return (*word && pfq_unit_scale(type, word)) || (type == PFQ_RATE && !strcmp(word, "%"));
}

static int pfq_bad_unit(const struct pfq_arg *arg, const char *unit)
{
	if (*unit == ',')
		return pfq_bad_value(arg, "a number takes no comma; the decimal sign is a point");
	if (isspace((unsigned char)*unit))
		return pfq_bad_value(arg, "no space goes before the unit");

	switch (arg->option->type) {
	case PFQ_RATE:
		return pfq_bad_value(arg, "unknown unit \"%s\"; try kbit, mbit, gbit or %%", unit);
	case PFQ_SIZE:
		return pfq_bad_value(arg, "unknown unit \"%s\"; try b, kb, mb or gb", unit);
	case PFQ_TIME:
		return pfq_bad_value(arg, "unknown unit \"%s\"; try us, ms or s", unit);
	case PFQ_PACKETS:
		return pfq_bad_value(arg, "unknown unit \"%s\"; it counts packets", unit);
	default:
		return pfq_bad_value(arg, "expected a plain number, without \"%s\"", unit);
	}
}

/* Turn the percentage in @number into bytes a second. */
static int pfq_percent_of_device(const struct pfq_arg *arg, double *number)
{
	__u64 rate;
	long mbit;

	/* tc would read "1e1%" as 1%. */
	if (*number > 100 || strcmp(arg->text + strspn(arg->text, "0123456789."), "%"))
		return pfq_bad_value(arg, "a percentage is a plain number from 0 to 100");
	if (!*arg->dev)
		return pfq_bad_value(arg, "a percentage needs \"dev\" before \"pfq\"");
	if (read_prop(arg->dev, "speed", &mbit) || mbit <= 0)
		return pfq_bad_value(arg, "the speed of %s is unknown", arg->dev);
	if (get_percent_rate64(&rate, arg->text, arg->dev))
		return pfq_out_of_range(arg);

	*number = rate;
	return 0;
}

/* Every limit is below 2^53, so a double holds all valid values exactly. */
static int pfq_parse_number(struct pfq_arg *arg)
{
	const struct pfq_option *option = arg->option;
	double number, scale;
	char *unit;

	number = strtod(arg->text, &unit);
	if (unit == arg->text || isnan(number))
		return pfq_bad_value(arg, "not a number%s%s", option->zero ? ", nor " : "",
				     option->zero ?: "");
	if (!*unit && pfq_is_unit(option->type, arg->next))
		return pfq_bad_value(arg, "no space goes before the unit; write %s%s",
				     arg->text, arg->next);
	if (number < 0 && option->min >= 0)
		return pfq_bad_value(arg, "it must not be negative");

	if (option->type == PFQ_RATE && !strcmp(unit, "%")) {
		if (pfq_percent_of_device(arg, &number))
			return -1;
	} else {
		scale = pfq_unit_scale(option->type, unit);
		if (!scale)
			return pfq_bad_unit(arg, unit);
		/* 1.001ms is a hair under 1001000 ns as a double. */
		number = number * scale + (option->type == PFQ_TIME) * 0.5;
	}

	if (number < option->min || number >= option->max + 1)
		return pfq_out_of_range(arg);
	/* As for every qdisc, a rate is rounded down to whole bytes a second. */
	arg->value = number;
	if (arg->value != number && option->type != PFQ_RATE && option->type != PFQ_TIME)
		return pfq_bad_value(arg, "not a whole number%s",
				     option->type == PFQ_SIZE ? " of bytes" : "");
	return 0;
}

static int pfq_parse_minor(struct pfq_arg *arg)
{
	unsigned long minor;
	char *end;

	minor = strtoul(arg->text, &end, 16);
	if (*end == ':')
		return pfq_bad_value(arg, "give only the minor, the part after the colon");
	if (*end || !isxdigit((unsigned char)*arg->text))
		return pfq_bad_value(arg, "not a hexadecimal number, nor %s", arg->option->zero);
	if (minor > (unsigned long)arg->option->max)
		return pfq_bad_value(arg, "out of range; it must be from 0 to %x",
				     (unsigned int)arg->option->max);

	arg->value = minor;
	return 0;
}

/* Any letter case will do, and "plus" may stand for "+". */
static bool pfq_spells(const char *text, const char *name)
{
	for (; *name; name++) {
		if (*name == '+' && !strncasecmp(text, "plus", strlen("plus")))
			text += strlen("plus");
		else if (tolower((unsigned char)*text++) != *name)
			return false;
	}
	return !*text;
}

static int pfq_parse_choice(struct pfq_arg *arg)
{
	const struct pfq_option *option = arg->option;
	int i;

	for (i = 0; i <= option->max; i++) {
		if (pfq_spells(arg->text, option->choices[i])) {
			arg->value = i;
			return 0;
		}
	}

	fprintf(stderr, "pfq: unknown %s \"%s\"; choose from", arg->word, arg->text);
	for (i = 0; i <= option->max; i++)
		fprintf(stderr, " %s", option->choices[i]);
	fputc('\n', stderr);
	return -1;
}

static int pfq_parse_value(struct pfq_arg *arg)
{
	if (arg->option->zero && !strcmp(arg->text, arg->option->zero)) {
		arg->value = arg->option->inverted_zero ? -1 : 0;
		return 0;
	}

	switch (arg->option->type) {
	case PFQ_MINOR:
		return pfq_parse_minor(arg);
	case PFQ_CHOICE:
		return pfq_parse_choice(arg);
	default:
		return pfq_parse_number(arg);
	}
}

/* The other options are whole in one word. */
static bool pfq_takes_value(const struct pfq_option *option)
{
	return option->type != PFQ_FLAG && option->type != PFQ_SWITCH &&
	       option->type != PFQ_LINK_LAYER;
}

/* Does @word name @option? If it also gives the value, store that. */
static bool pfq_matches(const char *word, const struct pfq_option *option, __s64 *value)
{
	unsigned int i;

	switch (option->type) {
	case PFQ_LINK_LAYER:
		for (i = 0; i < ARRAY_SIZE(pfq_link_layers); i++) {
			if (!strcmp(word, pfq_link_layers[i])) {
				*value = i;
				return true;
			}
		}
		return false;
	case PFQ_SWITCH:
		*value = strncmp(word, "no-", strlen("no-")) != 0;
		return !strcmp(*value ? word : word + strlen("no-"), option->name);
	default:
		*value = 0;
		return !strcmp(word, option->name);
	}
}

/* The attribute that @word names, or 0. */
static int pfq_find_attr(const struct pfq_object *object, const char *word, __s64 *value)
{
	int attr;

	for (attr = 1; attr <= object->max_attr; attr++)
		if (object->options[attr].name && pfq_matches(word, &object->options[attr], value))
			return attr;
	return 0;
}

static bool pfq_is_option(const struct pfq_object *object, const char *word)
{
	__s64 value;

	return pfq_find_attr(object, word, &value);
}

static const char *pfq_find_hint(const char *word)
{
	const char * const *known;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(pfq_hints); i++)
		for (known = pfq_hints[i].words; *known; known++)
			if (!strcmp(word, *known))
				return pfq_hints[i].hint;
	return NULL;
}

static void pfq_explain_word(const struct pfq_object *object, const char *word)
{
	const struct pfq_object *other = object == &pfq_qdisc ? &pfq_class : &pfq_qdisc;
	const char *hint = pfq_find_hint(word);

	if (!strcmp(word, "help"))
		fputs(object->usage, stderr);
	else if (!strcmp(word, "version"))
		fputs("pfq " TC_PFQ_VERSION "\n", stderr);
	else if (hint)
		fprintf(stderr, "pfq: \"%s\" is not an option of pfq: %s\n", word, hint);
	else if (pfq_is_option(other, word))
		fprintf(stderr, "pfq: \"%s\" belongs to a %s, not to a %s\n%s", word,
			other->name, object->name, object->usage);
	else
		fprintf(stderr, "pfq: unknown option \"%s\"\n%s", word, object->usage);
}

/* @given holds, by attribute, the words that came before @word. */
static int pfq_check_word(const struct pfq_object *object, const char * const *given,
			  int attr, const char *word)
{
	const struct pfq_option *options = object->options;
	int other;

	if (options[attr].dump_only) {
		fprintf(stderr, "pfq: \"%s\" cannot be set: %s\n", word, options[attr].dump_only);
		return -1;
	}
	if (given[attr] && !strcmp(given[attr], word)) {
		fprintf(stderr, "pfq: \"%s\" is given twice\n", word);
		return -1;
	}
	for (other = 1; other <= object->max_attr; other++) {
		if (given[other] && (other == attr || options[attr].excludes >> other & 1 ||
				     options[other].excludes >> attr & 1)) {
			fprintf(stderr, "pfq: \"%s\" and \"%s\" exclude each other\n",
				given[other], word);
			return -1;
		}
	}
	return 0;
}

static int pfq_put(struct nlmsghdr *n, int attr, const struct pfq_arg *arg)
{
	union pfq_payload payload;

	if (arg->option->width == sizeof(payload.u8))
		payload.u8 = arg->value;
	else if (arg->option->width == sizeof(payload.u32))
		payload.u32 = arg->value;
	else
		payload.u64 = arg->value;
	return addattr_l(n, PFQ_REQUEST_MAX, attr, &payload, arg->option->width);
}

static int pfq_parse(const struct pfq_object *object, int argc, char **argv,
		     struct nlmsghdr *n, const char *dev)
{
	struct rtattr *nest = addattr_nest(n, PFQ_REQUEST_MAX, TCA_OPTIONS | NLA_F_NESTED);
	const char *given[PFQ_ATTR_MAX + 1] = {};
	int i = 0;

	while (i < argc) {
		struct pfq_arg arg = { .word = argv[i++], .dev = dev };
		int attr = pfq_find_attr(object, arg.word, &arg.value);

		if (!attr) {
			pfq_explain_word(object, arg.word);
			return -1;
		}
		if (pfq_check_word(object, given, attr, arg.word))
			return -1;
		given[attr] = arg.word;
		arg.option = &object->options[attr];

		if (pfq_takes_value(arg.option)) {
			if (i == argc || pfq_is_option(object, argv[i])) {
				fprintf(stderr, "pfq: \"%s\" needs a value\n", arg.word);
				return -1;
			}
			arg.text = argv[i++];
			arg.next = i < argc ? argv[i] : "";
			if (pfq_parse_value(&arg))
				return -1;
		}
		if (pfq_put(n, attr, &arg))
			return -1;
	}

	addattr_nest_end(n, nest);
	return 0;
}

/* Printing */

/* A newer kernel may know more names than we do. */
static void pfq_print_name(const char *key, const char * const *names, size_t count, __u32 value)
{
	char unknown[PFQ_TEXT_MAX];

	snprintf(unknown, sizeof(unknown), "unknown(%u)", value);
	print_string(PRINT_ANY, key, "%s ", value < count ? names[value] : unknown);
}

static void pfq_print_time(const char *key, const char *fmt, __s64 usecs)
{
	char buf[PFQ_TEXT_MAX];

	print_s64(PRINT_JSON, key, NULL, usecs);
	print_string(PRINT_FP, NULL, fmt, pfq_format_time(buf, usecs));
}

static void pfq_print_option(const struct pfq_option *option, const union pfq_payload *payload)
{
	__u64 value = option->width == sizeof(payload->u64) ? payload->u64 : payload->u32;
	const char *key = option->name;
	char buf[PFQ_TEXT_MAX];

	if (pfq_takes_value(option))
		print_string(PRINT_FP, NULL, "%s ", key);

	switch (option->type) {
	case PFQ_RATE:
		tc_print_rate(PRINT_ANY, key, "%s ", value);
		break;
	case PFQ_SIZE:
		print_lluint(PRINT_JSON, key, NULL, value);
		print_string(PRINT_FP, NULL, "%s ", pfq_format_size(buf, value));
		break;
	case PFQ_PACKETS:
		print_lluint(PRINT_ANY, key, "%llup ", value);
		break;
	case PFQ_INTEGER:
		if (option->min < 0)
			print_int(PRINT_ANY, key, "%d ", payload->s32);
		else
			print_lluint(PRINT_ANY, key, "%llu ", value);
		break;
	case PFQ_MINOR:
		print_0xhex(PRINT_ANY, key, "%#llx ", value);
		break;
	case PFQ_CHOICE:
		pfq_print_name(key, option->choices, option->max + 1, value);
		break;
	case PFQ_TIME:
		/* Rounded up, a bound is still a bound. */
		pfq_print_time(key, "%s ", value / 1000 + (value % 1000 != 0));
		break;
	case PFQ_FLAG:
		print_bool(PRINT_JSON, key, NULL, true);
		print_string(PRINT_FP, NULL, "%s ", key);
		break;
	case PFQ_SWITCH:
		print_bool(PRINT_JSON, key, NULL, payload->u8);
		if (!!payload->u8 != option->on_by_default || !option->quiet || show_details)
			print_string(PRINT_FP, NULL, payload->u8 ? "%s " : "no-%s ", key);
		break;
	case PFQ_LINK_LAYER:
		pfq_print_name(key, pfq_link_layers, ARRAY_SIZE(pfq_link_layers), value);
		break;
	}
}

/*
 * tc has one hook for the statistics of qdiscs and classes, and calls it just
 * after printing the options. Both structs may grow, so size is no guide.
 */
static const struct pfq_object *pfq_last_printed;
/* They come with the options, and are shown with the statistics. */
static struct rtattr *pfq_last_txqueues;

static void pfq_print_options(const struct pfq_object *object, struct rtattr **tb, bool dump_only)
{
	int attr;

	for (attr = 1; attr <= object->max_attr; attr++) {
		const struct pfq_option *option = &object->options[attr];
		union pfq_payload payload = { .u64 = 0 };

		if (!option->name || !!option->dump_only != dump_only || !tb[attr])
			continue;
		/* Part of a value of another width would be a wrong value. */
		if (RTA_PAYLOAD(tb[attr]) != option->width)
			continue;
		memcpy(&payload, RTA_DATA(tb[attr]), option->width);
		pfq_print_option(option, &payload);
	}
}

static int pfq_print(const struct pfq_object *object, struct rtattr *opt)
{
	struct rtattr *tb[PFQ_ATTR_MAX + 1];

	pfq_last_printed = object;
	pfq_last_txqueues = NULL;
	if (!opt)
		return 0;

	parse_rtattr_flags(tb, object->max_attr, RTA_DATA(opt), RTA_PAYLOAD(opt), NLA_F_NESTED);
	/* What was set, and then what follows from it. */
	pfq_print_options(object, tb, false);
	pfq_print_options(object, tb, true);
	if (object == &pfq_qdisc)
		pfq_last_txqueues = tb[TCA_PFQ_TXQUEUES];
	return 0;
}

static void pfq_print_stat(const struct pfq_stat *stat, __u64 value)
{
	bool first_in_line = stat->starts_line || !stat->offset;
	__s64 nsecs = value;

	if (stat->starts_line)
		print_nl();
	print_string(PRINT_FP, NULL, first_in_line ? "  %s " : " %s ", stat->name);
	if (stat->time)
		pfq_print_time(stat->name, "%s", nsecs / 1000 - (nsecs % 1000 < 0));
	else
		print_lluint(PRINT_ANY, stat->name, "%llu", value);
}

static void pfq_print_txqueue(int index, const struct rtattr *attr)
{
	struct tc_pfq_txqueue_stats stats;

	if (!attr || RTA_PAYLOAD(attr) < sizeof(stats))
		return;
	memcpy(&stats, RTA_DATA(attr), sizeof(stats));
	open_json_object(NULL);
	print_nl();
	print_int(PRINT_ANY, "txqueue", "  txqueue %d", index);
	print_lluint(PRINT_ANY, "leaves", " leaves %llu", stats.leaves);
	print_lluint(PRINT_ANY, "bytes", " bytes %llu", stats.bytes);
	print_lluint(PRINT_ANY, "packets", " packets %llu", stats.packets);
	print_lluint(PRINT_ANY, "queued_bytes", " queued_bytes %llu", stats.queued_bytes);
	print_lluint(PRINT_ANY, "handed_over", " handed_over %llu", stats.handed_over);
	close_json_object();
}

static void pfq_print_txqueues(struct rtattr *nest)
{
	struct rtattr *tb[TC_PFQ_TXQUEUES_MAX + 1];
	int index;

	parse_rtattr_flags(tb, TC_PFQ_TXQUEUES_MAX, RTA_DATA(nest), RTA_PAYLOAD(nest), 0);
	open_json_array(PRINT_JSON, "txqueues");
	for (index = 0; index < TC_PFQ_TXQUEUES_MAX; index++)
		pfq_print_txqueue(index, tb[index + 1]);
	close_json_array(PRINT_JSON, NULL);
}

static int pfq_print_xstats(const struct qdisc_util *qu, FILE *f, struct rtattr *xstats)
{
	const struct pfq_stat *stat;
	bool shown = true;

	if (!xstats || !pfq_last_printed)
		return 0;

	for (stat = pfq_last_printed->stats; stat->name; stat++) {
		__u64 value;

		if (stat->offset + sizeof(value) > RTA_PAYLOAD(xstats))
			break;
		memcpy(&value, (char *)RTA_DATA(xstats) + stat->offset, sizeof(value));

		if (stat->starts_line)
			shown = value || !stat->counts_line;
		if (shown || is_json_context())
			pfq_print_stat(stat, value);
	}
	if (pfq_last_txqueues && (show_details || is_json_context()))
		pfq_print_txqueues(pfq_last_txqueues);
	pfq_last_txqueues = NULL;
	return 0;
}

static int pfq_parse_qopt(const struct qdisc_util *qu, int argc, char **argv,
			  struct nlmsghdr *n, const char *dev)
{
	return pfq_parse(&pfq_qdisc, argc, argv, n, dev);
}

static int pfq_parse_copt(const struct qdisc_util *qu, int argc, char **argv,
			  struct nlmsghdr *n, const char *dev)
{
	return pfq_parse(&pfq_class, argc, argv, n, dev);
}

static int pfq_print_qopt(const struct qdisc_util *qu, FILE *f, struct rtattr *opt)
{
	return pfq_print(&pfq_qdisc, opt);
}

static int pfq_print_copt(const struct qdisc_util *qu, FILE *f, struct rtattr *opt)
{
	return pfq_print(&pfq_class, opt);
}

#define PFQ_HOOKS				\
	.parse_qopt	= pfq_parse_qopt,	\
	.print_qopt	= pfq_print_qopt,	\
	.print_xstats	= pfq_print_xstats,	\
	.parse_copt	= pfq_parse_copt,	\
	.print_copt	= pfq_print_copt

/* Not const: tc links them into a list. */
struct qdisc_util pfq_qdisc_util = { .id = "pfq", PFQ_HOOKS };
struct qdisc_util pfq_mq_qdisc_util = { .id = "pfq_mq", PFQ_HOOKS };
