// SPDX-License-Identifier: GPL-2.0
/* Dumps of options and statistics. They run beside the packet path, and change nothing. */
#include "lengths.h"

static int pfq_end_nest(struct sk_buff *skb, struct nlattr *nest, bool failed)
{
	if (!failed)
		return nla_nest_end(skb, nest);
	nla_nest_cancel(skb, nest);
	return -EMSGSIZE;
}

static bool pfq_put_link(struct sk_buff *skb, const struct pfq_qdisc *q)
{
	u64 rate = q->tree.config.link_rate;

	if (!rate)
		return nla_put_flag(skb, TCA_PFQ_UNLIMITED);
	return nla_put_u64_64bit(skb, q->settings.shaped ? TCA_PFQ_BANDWIDTH : TCA_PFQ_LINKRATE,
				 rate, TCA_PFQ_PAD);
}

static bool pfq_put_framing(struct sk_buff *skb, const struct pfq_settings *settings)
{
	const struct pfq_framing *framing = &settings->framing;

	if (!settings->framed)
		return nla_put_flag(skb, TCA_PFQ_RAW);
	return nla_put_s32(skb, TCA_PFQ_OVERHEAD, framing->overhead) ||
	       nla_put_u32(skb, TCA_PFQ_MPU, framing->mpu) ||
	       nla_put_u32(skb, TCA_PFQ_ATM, framing->atm);
}

static bool pfq_put_queueing(struct sk_buff *skb, const struct pfq_settings *settings, u32 maxpkt)
{
	return nla_put_u32(skb, TCA_PFQ_DEFAULT, settings->default_minor) ||
	       nla_put_u32(skb, TCA_PFQ_LIMIT, settings->limit) ||
	       nla_put_u32(skb, TCA_PFQ_MEMLIMIT, settings->memlimit) ||
	       nla_put_u32(skb, TCA_PFQ_MAXPKT, maxpkt) ||
	       nla_put_u8(skb, TCA_PFQ_SKBPRIO, settings->skbprio) ||
	       nla_put_u8(skb, TCA_PFQ_SPLIT_GSO, settings->splits_gso);
}

static bool pfq_put_scheduling(struct sk_buff *skb, const struct pfq_config *config)
{
	const struct pfq_params *engine = &config->engine;

	return nla_put_u32(skb, TCA_PFQ_ALGORITHM, engine->algorithm) ||
	       nla_put_u8(skb, TCA_PFQ_OVERBOOK, config->overbook) ||
	       nla_put_u8(skb, TCA_PFQ_REGULATE, config->regulate) ||
	       nla_put_u8(skb, TCA_PFQ_AUDIT, config->audit) ||
	       (engine->frame &&
		nla_put_u64_64bit(skb, TCA_PFQ_FRAME, engine->frame, TCA_PFQ_PAD)) ||
	       ((u32)engine->algorithm == TC_PFQ_ALG_FRR &&
		nla_put_u32(skb, TCA_PFQ_BASE, engine->base)) ||
	       (engine->cell && nla_put_u32(skb, TCA_PFQ_CELL, engine->cell));
}

int pfq_dump_qdisc(struct Qdisc *sch, struct sk_buff *skb)
{
	struct nlattr *nest = nla_nest_start(skb, TCA_OPTIONS);
	const struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_config config;
	u32 maxpkt;

	if (!nest)
		return -EMSGSIZE;
	maxpkt = pfq_lengths_for_dump(sch, &config);
	return pfq_end_nest(skb, nest, pfq_put_scheduling(skb, &config) ||
				       pfq_put_link(skb, q) ||
				       pfq_put_queueing(skb, &q->settings, maxpkt) ||
				       pfq_put_framing(skb, &q->settings));
}

static bool pfq_put_if_set(struct sk_buff *skb, int type, u64 value)
{
	return value && nla_put_u64_64bit(skb, type, value, TCA_PFQ_CLASS_PAD);
}

static bool pfq_put_class(struct sk_buff *skb, const struct pfq_config *config,
			  const struct pfq_class *cl)
{
	struct pfq_promise promise = pfq_node_promise_under(config, &cl->node);
	const struct pfq_share *share = &cl->node.share;
	bool has_fifo = !cl->child && pfq_node_is_leaf(&cl->node);

	return pfq_put_if_set(skb, TCA_PFQ_CLASS_RATE, share->rate) ||
	       (share->weight && nla_put_u32(skb, TCA_PFQ_CLASS_WEIGHT, share->weight)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_CEIL, share->ceil) ||
	       (share->prio && nla_put_u32(skb, TCA_PFQ_CLASS_PRIO, share->prio)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_DELAY, share->delay) ||
	       (share->burst && nla_put_u32(skb, TCA_PFQ_CLASS_BURST, share->burst)) ||
	       (has_fifo && nla_put_u32(skb, TCA_PFQ_CLASS_LIMIT, cl->limit)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_GUARANTEED, promise.rate) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_LATENCY,
			      promise.latency == PFQ_NO_BOUND ? 0 : promise.latency);
}

int pfq_dump_class(struct Qdisc *sch, unsigned long arg, struct sk_buff *skb, struct tcmsg *tcm)
{
	const struct pfq_class *cl = (struct pfq_class *)arg;
	struct nlattr *nest = nla_nest_start(skb, TCA_OPTIONS);
	const struct pfq_qdisc *q = qdisc_priv(sch);
	const struct pfq_node *parent = cl->node.parent;
	struct pfq_config config;

	if (!nest)
		return -EMSGSIZE;
	tcm->tcm_handle = cl->classid;
	tcm->tcm_parent = parent == &q->tree.root ? TC_H_ROOT : pfq_class_of(parent)->classid;
	tcm->tcm_info = cl->child ? cl->child->handle : 0;
	pfq_lengths_for_dump(sch, &config);
	return pfq_end_nest(skb, nest, pfq_put_class(skb, &config, cl));
}

int pfq_dump_qdisc_stats(struct Qdisc *sch, struct gnet_dump *dump)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *builtin = &q->builtin;
	struct tc_pfq_qd_stats stats = {
		.memory_used	= READ_ONCE(q->memory),
		.unclassified	= READ_ONCE(q->unclassified),
		.gso_split	= READ_ONCE(q->gso_split),
		.drop_limit	= READ_ONCE(q->drops.limit),
		.drop_memlimit	= READ_ONCE(q->drops.memlimit),
		.drop_child	= READ_ONCE(q->drops.child),
		.drop_filter	= READ_ONCE(q->filter_drops),
		.drop_purge	= READ_ONCE(q->purge_drops),
		.builtin_drops	= READ_ONCE(builtin->drops.limit) +
				  READ_ONCE(builtin->drops.memlimit),
		.builtin_backlog = READ_ONCE(builtin->backlog),
		.builtin_qlen	= READ_ONCE(builtin->qlen),
	};
	unsigned int start;

	do {
		start = u64_stats_fetch_begin(&builtin->bstats.syncp);
		stats.builtin_bytes = u64_stats_read(&builtin->bstats.bytes);
		stats.builtin_packets = u64_stats_read(&builtin->bstats.packets);
	} while (u64_stats_fetch_retry(&builtin->bstats.syncp, start));

	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}

int pfq_dump_class_stats(struct Qdisc *sch, unsigned long arg, struct gnet_dump *dump)
{
	struct pfq_class *cl = (struct pfq_class *)arg;
	struct tc_pfq_cl_stats stats = {
		.memory_used	= READ_ONCE(cl->memory),
		.drop_limit	= READ_ONCE(cl->drops.limit),
		.drop_memlimit	= READ_ONCE(cl->drops.memlimit),
		.drop_child	= READ_ONCE(cl->drops.child),
		.ceil_held	= READ_ONCE(cl->node.holds),
		.audit_checked	= READ_ONCE(cl->node.audit.checked),
		.audit_late	= READ_ONCE(cl->node.audit.late),
		.audit_margin	= READ_ONCE(cl->node.audit.margin),
	};
	struct gnet_stats_queue queue = {
		.qlen		= READ_ONCE(cl->qlen),
		.backlog	= READ_ONCE(cl->backlog),
		.overlimits	= stats.ceil_held,
	};

	if (cl->child) {
		qdisc_qstats_qlen_backlog(cl->child, &queue.qlen, &queue.backlog);
		stats.drop_child += READ_ONCE(cl->child->qstats.drops);
	}
	queue.drops = stats.drop_limit + stats.drop_memlimit + stats.drop_child;

	if (gnet_stats_copy_basic(dump, NULL, &cl->bstats, true) < 0 ||
	    gnet_stats_copy_rate_est(dump, &cl->rate_est) < 0 ||
	    gnet_stats_copy_queue(dump, NULL, &queue, queue.qlen) < 0)
		return -1;
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}
