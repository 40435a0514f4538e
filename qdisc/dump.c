// SPDX-License-Identifier: GPL-2.0
/* Dumps of options and statistics. They run beside the packet path, and change nothing. */
#include "mq/mq.h"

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

/* An option is shown if it has been set, or if it has an effect. */
static bool pfq_put_flows(struct sk_buff *skb, int first, int pad, const struct pfq_queueing *own,
			  const struct pfq_queueing *all)
{
	u64 rtt = (u64)all->rtt * NSEC_PER_USEC;

	return ((all->flows || own->flows != PFQ_UNSET) &&
		nla_put_u32(skb, first, all->flows ? TC_PFQ_QUEUE_FLOWS : TC_PFQ_QUEUE_FIFO)) ||
	       ((all->flows || own->rtt) &&
		nla_put_u64_64bit(skb, PFQ_QUEUE_ATTR(first, RTT), rtt, pad)) ||
	       ((all->flows || own->ecn != PFQ_UNSET) &&
		nla_put_u8(skb, PFQ_QUEUE_ATTR(first, ECN), all->ecn));
}

static bool pfq_put_hosts(struct sk_buff *skb, int first, int pad, const struct pfq_queueing *own,
			  const struct pfq_queueing *all)
{
	return (all->perhost && nla_put_u32(skb, PFQ_QUEUE_ATTR(first, PERHOST), all->perhost)) ||
	       (all->hostceil &&
		nla_put_u64_64bit(skb, PFQ_QUEUE_ATTR(first, HOSTCEIL), all->hostceil, pad)) ||
	       ((all->perhost || own->hosts) &&
		nla_put_u32(skb, PFQ_QUEUE_ATTR(first, HOSTS), all->hosts)) ||
	       ((all->perhost || own->prefix4 != PFQ_UNSET) &&
		nla_put_u32(skb, PFQ_QUEUE_ATTR(first, PREFIX4), all->prefix4)) ||
	       ((all->perhost || own->prefix6 != PFQ_UNSET) &&
		nla_put_u32(skb, PFQ_QUEUE_ATTR(first, PREFIX6), all->prefix6)) ||
	       ((all->perhost || own->nat != PFQ_UNSET) &&
		nla_put_u8(skb, PFQ_QUEUE_ATTR(first, NAT), all->nat));
}

static bool pfq_put_queueing(struct sk_buff *skb, const struct pfq_qdisc *q,
			     const struct pfq_class *cl)
{
	bool of_qdisc = cl == &q->builtin;
	const struct pfq_queueing *own = of_qdisc ? &q->settings.queueing : &cl->own_queueing;
	int first = of_qdisc ? TCA_PFQ_QUEUE : (int)TCA_PFQ_CLASS_QUEUE;
	int pad = of_qdisc ? TCA_PFQ_PAD : (int)TCA_PFQ_CLASS_PAD;
	struct pfq_queueing all = pfq_class_queueing(q, cl);

	return pfq_put_flows(skb, first, pad, own, &all) ||
	       pfq_put_hosts(skb, first, pad, own, &all);
}

static bool pfq_put_intake(struct sk_buff *skb, struct pfq_qdisc *q, u32 maxpkt)
{
	const struct pfq_settings *settings = &q->settings;

	return nla_put_u32(skb, TCA_PFQ_DEFAULT, settings->default_minor) ||
	       nla_put_u32(skb, TCA_PFQ_LIMIT, pfq_local_class(q, &q->builtin)->limit) ||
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
	       (config->slack != PFQ_SLACK_AUTO &&
		nla_put_u64_64bit(skb, TCA_PFQ_SLACK, config->slack, TCA_PFQ_PAD)) ||
	       (engine->frame &&
		nla_put_u64_64bit(skb, TCA_PFQ_FRAME, engine->frame, TCA_PFQ_PAD)) ||
	       ((u32)engine->algorithm == TC_PFQ_ALG_FRR &&
		nla_put_u32(skb, TCA_PFQ_BASE, engine->base)) ||
	       (engine->cell && nla_put_u32(skb, TCA_PFQ_CELL, engine->cell));
}

int pfq_dump_qdisc(struct Qdisc *sch, struct sk_buff *skb)
{
	struct nlattr *nest = nla_nest_start(skb, TCA_OPTIONS);
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_config config;
	u32 maxpkt;

	if (!nest)
		return -EMSGSIZE;
	if (q->mq)
		pfq_mq_sum_counters(q->mq);
	maxpkt = pfq_lengths_for_dump(sch, &config);
	return pfq_end_nest(skb, nest, pfq_put_scheduling(skb, &config) ||
				       pfq_put_link(skb, q) ||
				       pfq_put_intake(skb, q, maxpkt) ||
				       pfq_put_queueing(skb, q, &q->builtin) ||
				       pfq_put_framing(skb, &q->settings) ||
				       (q->mq && pfq_mq_put_loads(skb, q->mq)));
}

static bool pfq_put_if_set(struct sk_buff *skb, int type, u64 value)
{
	return value && nla_put_u64_64bit(skb, type, value, TCA_PFQ_CLASS_PAD);
}

/* In pfq_mq a leaf has its home's bound. A group is on many queues, and has none. */
static struct pfq_promise pfq_class_promise(const struct pfq_config *config,
					    const struct pfq_class *cl)
{
	struct pfq_promise promise;

	if (cl->mq && pfq_node_is_leaf(&cl->node)) {
		struct pfq_config local = pfq_shard_config(config);

		return pfq_node_promise_under(&local, &cl->mq->local.node);
	}
	promise = pfq_node_promise_under(config, &cl->node);
	if (cl->mq)
		promise.latency = PFQ_NO_BOUND;
	return promise;
}

static bool pfq_put_class(struct sk_buff *skb, const struct pfq_qdisc *q,
			  const struct pfq_config *config, struct pfq_class *cl)
{
	struct pfq_promise promise = pfq_class_promise(config, cl);
	const struct pfq_share *share = &cl->node.share;
	bool has_queue = !cl->child && pfq_node_is_leaf(&cl->node);

	return pfq_put_if_set(skb, TCA_PFQ_CLASS_RATE, share->rate) ||
	       (share->weight && nla_put_u32(skb, TCA_PFQ_CLASS_WEIGHT, share->weight)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_CEIL, share->ceil) ||
	       (share->prio && nla_put_u32(skb, TCA_PFQ_CLASS_PRIO, share->prio)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_DELAY, share->delay) ||
	       (share->burst && nla_put_u32(skb, TCA_PFQ_CLASS_BURST, share->burst)) ||
	       (has_queue && nla_put_u32(skb, TCA_PFQ_CLASS_LIMIT,
					 pfq_local_class(q, cl)->limit)) ||
	       (has_queue && cl->mq && nla_put_u32(skb, TCA_PFQ_CLASS_TXQUEUE, cl->home)) ||
	       (has_queue && pfq_put_queueing(skb, q, cl)) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_GUARANTEED, promise.rate) ||
	       pfq_put_if_set(skb, TCA_PFQ_CLASS_LATENCY,
			      promise.latency == PFQ_NO_BOUND ? 0 : promise.latency);
}

int pfq_dump_class(struct Qdisc *sch, unsigned long arg, struct sk_buff *skb, struct tcmsg *tcm)
{
	struct pfq_class *cl = (struct pfq_class *)arg;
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
	return pfq_end_nest(skb, nest, pfq_put_class(skb, q, &config, cl));
}

static u32 pfq_busy_flows(const struct pfq_class *cl)
{
	return cl->fairq && cl->fairq->options.flows ? READ_ONCE(cl->fairq->busy_lanes) : 0;
}

static u32 pfq_busy_hosts(const struct pfq_class *cl)
{
	return cl->fairq && cl->fairq->hosts ? READ_ONCE(cl->fairq->hosts->busy) : 0;
}

void pfq_read_sent(struct gnet_stats_basic_sync *sent, u64 *bytes, u64 *packets)
{
	unsigned int start;

	do {
		start = u64_stats_fetch_begin(&sent->syncp);
		*bytes = u64_stats_read(&sent->bytes);
		*packets = u64_stats_read(&sent->packets);
	} while (u64_stats_fetch_retry(&sent->syncp, start));
}

static void pfq_read_builtin_stats(struct pfq_class *builtin, struct tc_pfq_qd_stats *stats)
{
	struct pfq_wait_summary waits = pfq_waits_summarize(&builtin->stats.waits, ktime_get_ns());

	pfq_read_sent(&builtin->bstats, &stats->builtin_bytes, &stats->builtin_packets);
	stats->builtin_drops = READ_ONCE(builtin->drops.limit) +
			       READ_ONCE(builtin->drops.memlimit) + READ_ONCE(builtin->drops.codel);
	stats->builtin_backlog = READ_ONCE(builtin->backlog);
	stats->builtin_qlen = READ_ONCE(builtin->qlen);
	stats->builtin_wait_packets = waits.packets;
	stats->builtin_wait_mean = waits.mean;
	stats->builtin_wait_peak = waits.peak;
}

static void pfq_add_qdisc_stats(struct pfq_qdisc *q, struct tc_pfq_qd_stats *stats)
{
	struct pfq_class *cl;
	u32 minor;

	stats->memory_used += READ_ONCE(q->memory);
	stats->unclassified += READ_ONCE(q->unclassified);
	stats->gso_split += READ_ONCE(q->gso_split);
	stats->drop_limit += READ_ONCE(q->drops.limit);
	stats->drop_memlimit += READ_ONCE(q->drops.memlimit);
	stats->drop_child += READ_ONCE(q->drops.child);
	stats->drop_filter += READ_ONCE(q->filter_drops);
	stats->drop_purge += READ_ONCE(q->purge_drops);
	stats->drop_codel += READ_ONCE(q->drops.codel);
	stats->marks += READ_ONCE(q->marks);
	stats->flow_overflows += READ_ONCE(q->flow_overflows);
	stats->host_overflows += READ_ONCE(q->host_overflows);
	if (!q->fair_classes)
		return;
	pfq_for_each_class(cl, minor, q) {
		stats->flows_used += pfq_busy_flows(cl);
		stats->hosts_used += pfq_busy_hosts(cl);
	}
}

int pfq_dump_qdisc_stats(struct Qdisc *sch, struct gnet_dump *dump)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct tc_pfq_qd_stats stats = {};
	struct pfq_mq_queue *queue;
	struct pfq_config config;

	pfq_lengths_for_dump(sch, &config);
	stats.slack_in_force = pfq_config_slack(&config);
	pfq_read_builtin_stats(pfq_local_class(q, &q->builtin), &stats);
	pfq_add_qdisc_stats(q, &stats);
	if (q->mq) {
		pfq_mq_for_each_queue(queue, q->mq) {
			pfq_add_qdisc_stats(&queue->q, &stats);
			stats.handed_over += READ_ONCE(queue->handed_over);
			stats.drop_handover += READ_ONCE(queue->handover_drops);
		}
	}
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}

static void pfq_read_queue_stats(const struct pfq_class *cl, struct tc_pfq_cl_stats *stats)
{
	struct pfq_wait_summary waits = pfq_waits_summarize(&cl->stats.waits, ktime_get_ns());

	stats->flows_used = pfq_busy_flows(cl);
	stats->hosts_used = pfq_busy_hosts(cl);
	stats->marks = READ_ONCE(cl->stats.marks);
	stats->flow_overflows = READ_ONCE(cl->stats.flow_overflows);
	stats->host_overflows = READ_ONCE(cl->stats.host_overflows);
	stats->wait_packets = waits.packets;
	stats->wait_mean = waits.mean;
	stats->wait_peak = waits.peak;
}

int pfq_dump_class_stats(struct Qdisc *sch, unsigned long arg, struct gnet_dump *dump)
{
	struct pfq_class *shown = (struct pfq_class *)arg;
	struct pfq_class *cl = pfq_local_class(qdisc_priv(sch), shown);
	struct tc_pfq_cl_stats stats = {
		.memory_used	= READ_ONCE(cl->memory),
		.drop_limit	= READ_ONCE(cl->drops.limit),
		.drop_memlimit	= READ_ONCE(cl->drops.memlimit),
		.drop_child	= READ_ONCE(cl->drops.child),
		.drop_codel	= READ_ONCE(cl->drops.codel),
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
	} else {
		pfq_read_queue_stats(cl, &stats);
	}
	queue.drops = stats.drop_limit + stats.drop_memlimit + stats.drop_child + stats.drop_codel;

	if ((shown->mq ? pfq_mq_dump_sent(dump, shown->mq) :
	     gnet_stats_copy_basic(dump, NULL, &cl->bstats, true)) < 0 ||
	    gnet_stats_copy_rate_est(dump, &cl->rate_est) < 0 ||
	    gnet_stats_copy_queue(dump, NULL, &queue, queue.qlen) < 0)
		return -1;
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}
