// SPDX-License-Identifier: GPL-2.0
/* Reading the options of the qdisc and its classes from netlink, and refusing requests. */
#include "flows/flows.h"

/* The wire and the core number the algorithms alike, and both lists only grow at the end. */
static_assert(__TC_PFQ_ALG_MAX - (int)PFQ_ALGORITHMS == 0);
static_assert(TC_PFQ_PERHOST_SRC - (int)PFQ_BY_SOURCE == 0 &&
	      TC_PFQ_PERHOST_DST - (int)PFQ_BY_DESTINATION == 0);
static_assert(TC_PFQ_SLACK_AUTO - PFQ_SLACK_AUTO == 0);

/* Checked here and not by the policy, so that the refusal can name the option. */
struct pfq_range {
	const char *name;
	s64 least, most;
	bool or_zero;
	bool or_all_ones;
};

/* The qdisc and a class have the same attributes for their queues, from their @first on. */
#define PFQ_QUEUE_POLICY(first)							\
	[PFQ_QUEUE_ATTR(first, QUEUE)]		= { .type = NLA_U32 },		\
	[PFQ_QUEUE_ATTR(first, RTT)]		= { .type = NLA_U64 },		\
	[PFQ_QUEUE_ATTR(first, ECN)]		= { .type = NLA_U8 },		\
	[PFQ_QUEUE_ATTR(first, PERHOST)]	= { .type = NLA_U32 },		\
	[PFQ_QUEUE_ATTR(first, HOSTCEIL)]	= { .type = NLA_U64 },		\
	[PFQ_QUEUE_ATTR(first, HOSTS)]		= { .type = NLA_U32 },		\
	[PFQ_QUEUE_ATTR(first, PREFIX4)]	= { .type = NLA_U32 },		\
	[PFQ_QUEUE_ATTR(first, PREFIX6)]	= { .type = NLA_U32 },		\
	[PFQ_QUEUE_ATTR(first, NAT)]		= { .type = NLA_U8 }

#define PFQ_QUEUE_RANGES(first)								\
	[PFQ_QUEUE_ATTR(first, QUEUE)]		= { "queue", 0, TC_PFQ_QUEUE_MAX },	\
	[PFQ_QUEUE_ATTR(first, RTT)]		= { "rtt (ns)", TC_PFQ_RTT_MIN,		\
						    TC_PFQ_RTT_MAX, true },		\
	[PFQ_QUEUE_ATTR(first, ECN)]		= { "ecn", 0, 1 },			\
	[PFQ_QUEUE_ATTR(first, PERHOST)]	= { "perhost", 0, TC_PFQ_PERHOST_MAX },	\
	[PFQ_QUEUE_ATTR(first, HOSTCEIL)]	= { "hostceil (bytes/s)", TC_PFQ_RATE_MIN, \
						    TC_PFQ_RATE_MAX, true },		\
	[PFQ_QUEUE_ATTR(first, HOSTS)]		= { "hosts", 0, TC_PFQ_HOSTS_MAX },	\
	[PFQ_QUEUE_ATTR(first, PREFIX4)]	= { "prefix4", 0, 32 },			\
	[PFQ_QUEUE_ATTR(first, PREFIX6)]	= { "prefix6", 0, 128 },		\
	[PFQ_QUEUE_ATTR(first, NAT)]		= { "nat", 0, 1 }

static const struct nla_policy pfq_qdisc_policy[TCA_PFQ_MAX + 1] = {
	[TCA_PFQ_ALGORITHM]	= { .type = NLA_U32 },
	[TCA_PFQ_BANDWIDTH]	= { .type = NLA_U64 },
	[TCA_PFQ_LINKRATE]	= { .type = NLA_U64 },
	[TCA_PFQ_UNLIMITED]	= { .type = NLA_FLAG },
	[TCA_PFQ_DEFAULT]	= { .type = NLA_U32 },
	[TCA_PFQ_LIMIT]		= { .type = NLA_U32 },
	[TCA_PFQ_MEMLIMIT]	= { .type = NLA_U32 },
	[TCA_PFQ_MAXPKT]	= { .type = NLA_U32 },
	[TCA_PFQ_OVERHEAD]	= { .type = NLA_S32 },
	[TCA_PFQ_MPU]		= { .type = NLA_U32 },
	[TCA_PFQ_ATM]		= { .type = NLA_U32 },
	[TCA_PFQ_RAW]		= { .type = NLA_FLAG },
	[TCA_PFQ_SPLIT_GSO]	= { .type = NLA_U8 },
	[TCA_PFQ_OVERBOOK]	= { .type = NLA_U8 },
	[TCA_PFQ_REGULATE]	= { .type = NLA_U8 },
	[TCA_PFQ_AUDIT]		= { .type = NLA_U8 },
	[TCA_PFQ_FRAME]		= { .type = NLA_U64 },
	[TCA_PFQ_BASE]		= { .type = NLA_U32 },
	[TCA_PFQ_CELL]		= { .type = NLA_U32 },
	[TCA_PFQ_SKBPRIO]	= { .type = NLA_U8 },
	PFQ_QUEUE_POLICY(TCA_PFQ_QUEUE),
	[TCA_PFQ_SLACK]		= { .type = NLA_U64 },
	[TCA_PFQ_DEFAULTS]	= { .type = NLA_FLAG },
	[TCA_PFQ_TXQUEUES]	= { .type = NLA_REJECT,
				    .reject_message = "txqueues cannot be set" },
};

static const struct pfq_range pfq_qdisc_ranges[TCA_PFQ_MAX + 1] = {
	[TCA_PFQ_ALGORITHM]	= { "algorithm", 0, TC_PFQ_ALG_MAX },
	[TCA_PFQ_BANDWIDTH]	= { "bandwidth (bytes/s)", TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX },
	[TCA_PFQ_LINKRATE]	= { "linkrate (bytes/s)", TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX },
	[TCA_PFQ_DEFAULT]	= { "default", 0, TC_H_MIN_MASK },
	[TCA_PFQ_LIMIT]		= { "limit", 1, TC_PFQ_LIMIT_MAX },
	[TCA_PFQ_MEMLIMIT]	= { "memlimit", TC_PFQ_MEMLIMIT_MIN, TC_PFQ_MEMLIMIT_MAX },
	[TCA_PFQ_MAXPKT]	= { "maxpkt", TC_PFQ_MAXPKT_MIN, TC_PFQ_MAXPKT_MAX, true },
	[TCA_PFQ_OVERHEAD]	= { "overhead", TC_PFQ_OVERHEAD_MIN, TC_PFQ_OVERHEAD_MAX },
	[TCA_PFQ_MPU]		= { "mpu", 0, TC_PFQ_MPU_MAX },
	[TCA_PFQ_ATM]		= { "atm", 0, TC_PFQ_ATM_MAX },
	[TCA_PFQ_SPLIT_GSO]	= { "split-gso", 0, 1 },
	[TCA_PFQ_OVERBOOK]	= { "overbook", 0, 1 },
	[TCA_PFQ_REGULATE]	= { "regulate", 0, 1 },
	[TCA_PFQ_AUDIT]		= { "audit", 0, 1 },
	[TCA_PFQ_FRAME]		= { "frame", 0, TC_PFQ_FRAME_MAX },
	[TCA_PFQ_BASE]		= { "base", TC_PFQ_BASE_MIN, TC_PFQ_BASE_MAX },
	[TCA_PFQ_CELL]		= { "cell", 0, TC_PFQ_CELL_MAX },
	[TCA_PFQ_SKBPRIO]	= { "skbprio", 0, 1 },
	PFQ_QUEUE_RANGES(TCA_PFQ_QUEUE),
	[TCA_PFQ_SLACK]		= { "slack (ns)", 0, TC_PFQ_SLACK_MAX, .or_all_ones = true },
};

static const struct nla_policy pfq_class_policy[TCA_PFQ_CLASS_MAX + 1] = {
	[TCA_PFQ_CLASS_RATE]		= { .type = NLA_U64 },
	[TCA_PFQ_CLASS_WEIGHT]		= { .type = NLA_U32 },
	[TCA_PFQ_CLASS_CEIL]		= { .type = NLA_U64 },
	[TCA_PFQ_CLASS_LIMIT]		= { .type = NLA_U32 },
	[TCA_PFQ_CLASS_GUARANTEED]	= { .type = NLA_REJECT,
					    .reject_message = "guaranteed cannot be set" },
	[TCA_PFQ_CLASS_LATENCY]		= { .type = NLA_REJECT,
					    .reject_message = "latency cannot be set" },
	[TCA_PFQ_CLASS_PRIO]		= { .type = NLA_U32 },
	[TCA_PFQ_CLASS_DELAY]		= { .type = NLA_U64 },
	[TCA_PFQ_CLASS_BURST]		= { .type = NLA_U32 },
	PFQ_QUEUE_POLICY(TCA_PFQ_CLASS_QUEUE),
	[TCA_PFQ_CLASS_DEFAULTS]	= { .type = NLA_FLAG },
	[TCA_PFQ_CLASS_TXQUEUE]		= { .type = NLA_REJECT,
					    .reject_message = "txqueue cannot be set" },
};

static const struct pfq_range pfq_class_ranges[TCA_PFQ_CLASS_MAX + 1] = {
	[TCA_PFQ_CLASS_RATE]	= { "rate (bytes/s)", TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX },
	[TCA_PFQ_CLASS_WEIGHT]	= { "weight", 1, TC_PFQ_WEIGHT_MAX },
	[TCA_PFQ_CLASS_CEIL]	= { "ceil (bytes/s)", TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX, true },
	[TCA_PFQ_CLASS_LIMIT]	= { "limit", 0, TC_PFQ_LIMIT_MAX },
	[TCA_PFQ_CLASS_PRIO]	= { "prio", 0, TC_PFQ_PRIO_MAX },
	[TCA_PFQ_CLASS_DELAY]	= { "delay (ns)", TC_PFQ_DELAY_MIN, TC_PFQ_DELAY_MAX, true },
	[TCA_PFQ_CLASS_BURST]	= { "burst", 0, TC_PFQ_BURST_MAX },
	PFQ_QUEUE_RANGES(TCA_PFQ_CLASS_QUEUE),
};

/* A message with figures in it, on every supported kernel. Returns @error. */
int pfq_error(struct netlink_ext_ack *extack, int error, const char *format, ...)
{
	struct pfq_refusal refusal;
	va_list args;

	va_start(args, format);
	vsnprintf(refusal.text, sizeof(refusal.text), format, args);
	va_end(args);
	pfq_set_extack_text(extack, refusal.text);
	return error;
}

static s64 pfq_attr_value(const struct nlattr *attr, const struct nla_policy *policy)
{
	switch (policy->type) {
	case NLA_U8:
		return nla_get_u8(attr);
	case NLA_U32:
		return nla_get_u32(attr);
	case NLA_S32:
		return nla_get_s32(attr);
	default:
		return min_t(u64, nla_get_u64(attr), S64_MAX);
	}
}

static int pfq_parse_nest(struct nlattr **tb, int max, const struct nlattr *nest,
			  const struct nla_policy *policy, const struct pfq_range *ranges,
			  struct netlink_ext_ack *extack)
{
	int err = nla_parse_nested(tb, max, nest, policy, extack), type;

	if (err)
		return err;

	for (type = 0; type <= max; type++) {
		const struct pfq_range *range = &ranges[type];
		s64 value;

		if (!tb[type] || !range->name)
			continue;
		if (range->or_all_ones && nla_get_u64(tb[type]) == U64_MAX)
			continue;
		value = pfq_attr_value(tb[type], &policy[type]);
		if ((value >= range->least && value <= range->most) || (!value && range->or_zero))
			continue;
		NL_SET_BAD_ATTR(extack, tb[type]);
		return pfq_error(extack, -ERANGE, "%s must be from %lld to %lld", range->name,
				 range->least, range->most);
	}
	return 0;
}

static int pfq_parse_link(struct nlattr **tb, struct pfq_settings *settings,
			  struct pfq_config *config, struct netlink_ext_ack *extack)
{
	struct nlattr *rate = tb[TCA_PFQ_BANDWIDTH] ?: tb[TCA_PFQ_LINKRATE];

	if (!!tb[TCA_PFQ_BANDWIDTH] + !!tb[TCA_PFQ_LINKRATE] + !!tb[TCA_PFQ_UNLIMITED] > 1)
		return pfq_error(extack, -EINVAL,
				 "Give only one of bandwidth, linkrate and unlimited");
	if (rate || tb[TCA_PFQ_UNLIMITED]) {
		config->link_rate = rate ? nla_get_u64(rate) : 0;
		settings->shaped = tb[TCA_PFQ_BANDWIDTH];
	}
	return 0;
}

static int pfq_parse_framing(struct nlattr **tb, struct pfq_settings *settings,
			     struct netlink_ext_ack *extack)
{
	struct pfq_framing *framing = &settings->framing;
	bool named = tb[TCA_PFQ_OVERHEAD] || tb[TCA_PFQ_MPU] || tb[TCA_PFQ_ATM];

	if (tb[TCA_PFQ_RAW] && named)
		return pfq_error(extack, -EINVAL, "raw excludes overhead, mpu, atm and ptm");
	if (tb[TCA_PFQ_RAW])
		*framing = (struct pfq_framing){ .cell = framing->cell };

	settings->framed = named || (settings->framed && !tb[TCA_PFQ_RAW]);
	if (tb[TCA_PFQ_OVERHEAD])
		framing->overhead = nla_get_s32(tb[TCA_PFQ_OVERHEAD]);
	if (tb[TCA_PFQ_MPU])
		framing->mpu = nla_get_u32(tb[TCA_PFQ_MPU]);
	if (tb[TCA_PFQ_ATM])
		framing->atm = nla_get_u32(tb[TCA_PFQ_ATM]);
	if (tb[TCA_PFQ_CELL])
		framing->cell = nla_get_u32(tb[TCA_PFQ_CELL]);
	return 0;
}

/* @tb begins at the first attribute of the queue. */
static int pfq_parse_queueing(struct nlattr **tb, struct pfq_queueing *queueing,
			      struct netlink_ext_ack *extack)
{
	struct nlattr *queue = tb[PFQ_QUEUE_ATTR(0, QUEUE)], *nat = tb[PFQ_QUEUE_ATTR(0, NAT)];
	struct nlattr *hostceil = tb[PFQ_QUEUE_ATTR(0, HOSTCEIL)];

	if (queue)
		queueing->flows = nla_get_u32(queue) == TC_PFQ_QUEUE_AUTO ? PFQ_UNSET :
				  nla_get_u32(queue) == TC_PFQ_QUEUE_FLOWS;
	if (tb[PFQ_QUEUE_ATTR(0, RTT)])
		queueing->rtt = div_u64(nla_get_u64(tb[PFQ_QUEUE_ATTR(0, RTT)]), NSEC_PER_USEC);
	if (tb[PFQ_QUEUE_ATTR(0, ECN)])
		queueing->ecn = nla_get_u8(tb[PFQ_QUEUE_ATTR(0, ECN)]);
	if (tb[PFQ_QUEUE_ATTR(0, PERHOST)])
		queueing->perhost = nla_get_u32(tb[PFQ_QUEUE_ATTR(0, PERHOST)]);
	if (tb[PFQ_QUEUE_ATTR(0, HOSTS)])
		queueing->hosts = nla_get_u32(tb[PFQ_QUEUE_ATTR(0, HOSTS)]);
	if (tb[PFQ_QUEUE_ATTR(0, PREFIX4)])
		queueing->prefix4 = nla_get_u32(tb[PFQ_QUEUE_ATTR(0, PREFIX4)]);
	if (tb[PFQ_QUEUE_ATTR(0, PREFIX6)])
		queueing->prefix6 = nla_get_u32(tb[PFQ_QUEUE_ATTR(0, PREFIX6)]);
	if (nat)
		queueing->nat = nla_get_u8(nat);
	if (hostceil || !queueing->perhost)
		queueing->hostceil = hostceil ? nla_get_u64(hostceil) : 0;

	if (queueing->hostceil && !queueing->perhost)
		return pfq_error(extack, -EINVAL, "hostceil needs perhost src or perhost dst");
	if (nat && queueing->nat && !pfq_has_conntrack())
		return pfq_error(extack, -EOPNOTSUPP, "nat needs conntrack; load nf_conntrack");
	return 0;
}

static void pfq_parse_intake(struct nlattr **tb, struct pfq_settings *settings)
{
	if (tb[TCA_PFQ_SKBPRIO])
		settings->skbprio = nla_get_u8(tb[TCA_PFQ_SKBPRIO]);
	if (tb[TCA_PFQ_DEFAULT])
		settings->default_minor = nla_get_u32(tb[TCA_PFQ_DEFAULT]);
	if (tb[TCA_PFQ_LIMIT])
		settings->limit = nla_get_u32(tb[TCA_PFQ_LIMIT]);
	if (tb[TCA_PFQ_MEMLIMIT])
		settings->memlimit = nla_get_u32(tb[TCA_PFQ_MEMLIMIT]);
	if (tb[TCA_PFQ_MAXPKT])
		settings->own_maxpkt = nla_get_u32(tb[TCA_PFQ_MAXPKT]);
	if (tb[TCA_PFQ_SPLIT_GSO])
		settings->own_split_gso = nla_get_u8(tb[TCA_PFQ_SPLIT_GSO]);
}

static void pfq_parse_scheduling(struct nlattr **tb, struct pfq_config *config)
{
	if (tb[TCA_PFQ_ALGORITHM])
		config->engine.algorithm = nla_get_u32(tb[TCA_PFQ_ALGORITHM]);
	if (tb[TCA_PFQ_FRAME])
		config->engine.frame = nla_get_u64(tb[TCA_PFQ_FRAME]);
	if (tb[TCA_PFQ_BASE])
		config->engine.base = nla_get_u32(tb[TCA_PFQ_BASE]);
	if (tb[TCA_PFQ_OVERBOOK])
		config->overbook = nla_get_u8(tb[TCA_PFQ_OVERBOOK]);
	if (tb[TCA_PFQ_REGULATE])
		config->regulate = nla_get_u8(tb[TCA_PFQ_REGULATE]);
	if (tb[TCA_PFQ_AUDIT])
		config->audit = nla_get_u8(tb[TCA_PFQ_AUDIT]);
	if (tb[TCA_PFQ_SLACK])
		config->slack = nla_get_u64(tb[TCA_PFQ_SLACK]);
}

/* Overwrites what the request names, and leaves the rest. */
int pfq_parse_qdisc(struct nlattr *options, struct pfq_settings *settings,
		    struct pfq_config *config, struct netlink_ext_ack *extack)
{
	struct nlattr *tb[TCA_PFQ_MAX + 1];
	int err;

	err = pfq_parse_nest(tb, TCA_PFQ_MAX, options, pfq_qdisc_policy, pfq_qdisc_ranges, extack);
	if (err)
		return err;
	if (tb[TCA_PFQ_DEFAULTS])
		pfq_settings_default(settings, config);
	pfq_parse_intake(tb, settings);
	pfq_parse_scheduling(tb, config);
	return pfq_parse_link(tb, settings, config, extack) ?:
	       pfq_parse_framing(tb, settings, extack) ?:
	       pfq_parse_queueing(&tb[TCA_PFQ_QUEUE], &settings->queueing, extack);
}

int pfq_parse_class(struct nlattr **tca, const char *kind, struct pfq_class_options *options,
		    struct netlink_ext_ack *extack)
{
	struct nlattr *tb[TCA_PFQ_CLASS_MAX + 1], *rate, *weight;
	int err;

	/* The kernel does not check the kind of a class request. */
	if (tca[TCA_KIND] && nla_strcmp(tca[TCA_KIND], "pfq") && nla_strcmp(tca[TCA_KIND], kind))
		return pfq_error(extack, -EINVAL, "The qdisc is %s, and so must its classes be",
				 kind);
	if (!tca[TCA_OPTIONS])
		return 0;
	err = pfq_parse_nest(tb, TCA_PFQ_CLASS_MAX, tca[TCA_OPTIONS], pfq_class_policy,
			     pfq_class_ranges, extack);
	if (err)
		return err;

	if (tb[TCA_PFQ_CLASS_DEFAULTS])
		*options = (struct pfq_class_options){ .queueing = PFQ_QUEUEING_UNSET };
	rate = tb[TCA_PFQ_CLASS_RATE];
	weight = tb[TCA_PFQ_CLASS_WEIGHT];
	if (rate || weight) {
		options->share.rate = rate ? nla_get_u64(rate) : 0;
		options->share.weight = weight ? nla_get_u32(weight) : 0;
	}
	if (tb[TCA_PFQ_CLASS_CEIL])
		options->share.ceil = nla_get_u64(tb[TCA_PFQ_CLASS_CEIL]);
	if (tb[TCA_PFQ_CLASS_PRIO])
		options->share.prio = nla_get_u32(tb[TCA_PFQ_CLASS_PRIO]);
	if (tb[TCA_PFQ_CLASS_DELAY])
		options->share.delay = nla_get_u64(tb[TCA_PFQ_CLASS_DELAY]);
	if (tb[TCA_PFQ_CLASS_BURST])
		options->share.burst = nla_get_u32(tb[TCA_PFQ_CLASS_BURST]);
	if (tb[TCA_PFQ_CLASS_LIMIT])
		options->limit = nla_get_u32(tb[TCA_PFQ_CLASS_LIMIT]);
	return pfq_parse_queueing(&tb[TCA_PFQ_CLASS_QUEUE], &options->queueing, extack);
}
