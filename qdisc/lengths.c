// SPDX-License-Identifier: GPL-2.0
/*
 * The lengths that the bounds rest on: the largest frame, the largest GSO packet
 * that stays whole, and the bytes that the kernel takes ahead of the link.
 *
 * They follow from the device, from the size table and from pfq's place under
 * the root. All of these change with no request to pfq, most with no notice, and
 * the kernel installs a request's size table only after pfq has seen the request.
 * So they are worked out where they are used. A dump does that afresh. The packet
 * path does it for the first packet after a change, and for any that is longer
 * than expected. Such a packet is split if it may be, and else the bounds grow.
 */
#include <linux/hashtable.h>

#include "mq/mq.h"

/* IPv6 and TCP with timestamps: the usual headers that leave the least of an MTU. */
#define SEGMENT_HEADERS	72
/*
 * For several transmit queues the kernel dequeues nine packets at once, and does
 * so even while the device is busy; see try_bulk_dequeue_skb_slow().
 */
#define BULK_PACKETS	9

static bool pfq_size_grow(struct pfq_size *size, u32 bytes, u32 charge)
{
	if (charge <= size->charge)
		return false;
	WRITE_ONCE(size->bytes, clamp(bytes, size->bytes, TC_PFQ_MAXPKT_MAX));
	WRITE_ONCE(size->charge, charge);
	return true;
}

static struct pfq_size pfq_frames(const struct Qdisc *sch, const struct pfq_settings *settings,
				  u32 len, u32 count)
{
	u64 charge;

	len = clamp(len, TC_PFQ_MAXPKT_MIN, TC_PFQ_MAXPKT_MAX);
	charge = pfq_frame_charge(sch, settings, len, qdisc_dev(sch)->hard_header_len);
	return (struct pfq_size){
		.bytes = min_t(u64, (u64)len * count, TC_PFQ_MAXPKT_MAX),
		.charge = min_t(u64, charge * count, PFQ_MAX_LEN),
	};
}

/* The full frames in the device's largest GSO packet: 45 on plain Ethernet. */
static u32 pfq_gso_frames(const struct net_device *dev)
{
	u32 mtu = max(READ_ONCE(dev->mtu), 2U * SEGMENT_HEADERS);

	return min_t(u32, pfq_gso_max_size(dev) / (mtu - SEGMENT_HEADERS),
		     READ_ONCE(dev->gso_max_segs));
}

static bool pfq_feeds_one_queue(const struct Qdisc *sch)
{
	bool one;

	rcu_read_lock();
	one = qdisc_root_sleeping(sch)->flags & TCQ_F_ONETXQUEUE;
	rcu_read_unlock();
	return one;
}

/* What byte queue limits let into the device's rings. Each takes one packet beyond its limit. */
static u64 pfq_ring_bytes(const struct Qdisc *sch, u32 max_len)
{
	struct net_device *dev = qdisc_dev(sch);
	const struct netdev_queue *txq = sch->dev_queue;
	unsigned int left = 1;
	u64 bytes = 0;

	if (!pfq_feeds_one_queue(sch)) {
		txq = netdev_get_tx_queue(dev, 0);
		left = READ_ONCE(dev->real_num_tx_queues);
	}
	for (; left; left--, txq++)
		if (pfq_ring_limit(txq))
			bytes += (u64)pfq_ring_limit(txq) + max_len;
	return bytes;
}

/* Behind the shaper, the link is free whenever a packet is dequeued. */
static u32 pfq_in_transit(const struct Qdisc *sch, const struct pfq_settings *settings,
			  const struct pfq_config *config)
{
	u32 max_len = config->engine.max_len;
	u64 bytes;

	if (!config->link_rate || settings->shaped)
		return 0;
	bytes = pfq_ring_bytes(sch, max_len);
	if (!pfq_feeds_one_queue(sch))
		bytes += BULK_PACKETS * max_len;
	return min_t(u64, bytes, U32_MAX);
}

/* Fill in the lengths of @config. Returns maxpkt, which is its max_len before framing. */
u32 pfq_lengths_derive(const struct Qdisc *sch, const struct pfq_settings *settings,
		       const struct pfq_observed *observed, struct pfq_config *config)
{
	const struct net_device *dev = qdisc_dev(sch);
	u32 cell = settings->framing.cell ?: 1, most = rounddown(PFQ_MAX_LEN, cell);
	u32 given = settings->own_maxpkt;
	struct pfq_size frame, whole;

	frame = pfq_frames(sch, settings, given ?: psched_mtu(dev), 1);
	pfq_size_grow(&frame, observed->frame.bytes, observed->frame.charge);

	/* A maxpkt of the device's GSO size is meant for whole packets: add their headers. */
	whole = frame;
	if (config->link_rate && !settings->splits_gso &&
	    (!given || given >= pfq_gso_max_size(dev))) {
		struct pfq_size gso = pfq_frames(sch, settings, psched_mtu(dev),
						 pfq_gso_frames(dev));

		pfq_size_grow(&whole, gso.bytes, gso.charge);
	}
	pfq_size_grow(&whole, observed->whole.bytes, observed->whole.charge);

	config->engine.max_len = min(whole.charge, most);
	config->split_len = min(frame.charge, most);
	config->split_ceil = settings->own_split_gso < 0 ? PFQ_SPLIT_GSO_MAX_RATE : 0;
	config->in_transit = max(pfq_in_transit(sch, settings, config), observed->in_transit);
	return whole.bytes;
}

/* Add what @q has seen to @observed. Returns the max_len that is in force there, or 0. */
static u32 pfq_lengths_gather(const struct pfq_qdisc *q, struct pfq_observed *observed)
{
	const struct pfq_observed *own = &q->observed;

	pfq_size_grow(&observed->frame, READ_ONCE(own->frame.bytes), READ_ONCE(own->frame.charge));
	pfq_size_grow(&observed->whole, READ_ONCE(own->whole.bytes), READ_ONCE(own->whole.charge));
	observed->in_transit = max(observed->in_transit, READ_ONCE(own->in_transit));
	/* The data path may change it meanwhile, and then either value will do. */
	return READ_ONCE(q->plain_charge) ? data_race(q->tree.config.engine.max_len) : 0;
}

/* Set @config to what will govern the next packet, on any queue. Returns maxpkt. */
u32 pfq_lengths_for_dump(struct Qdisc *sch, struct pfq_config *config)
{
	const struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_observed observed = {};
	u32 in_force = pfq_lengths_gather(q, &observed), maxpkt, index;

	for (index = 0; q->mq && index < q->mq->homes; index++)
		in_force = max(in_force,
			       pfq_lengths_gather(&pfq_mq_queue(q->mq, index)->q, &observed));
	/* The data path changes only the lengths, which are derived again below. */
	*config = data_race(q->tree.config);
	maxpkt = pfq_lengths_derive(sch, &q->settings, &observed, config);
	/* No packet shows that the device's GSO size has shrunk, so the engines keep the old. */
	config->engine.max_len = max(config->engine.max_len, in_force);
	return maxpkt;
}

/* Have the next packet work all lengths out anew. */
void pfq_lengths_forget(struct pfq_qdisc *q)
{
	q->observed = (struct pfq_observed){};
	WRITE_ONCE(q->plain_charge, 0);
}

static const void *pfq_size_table_id(const struct Qdisc *sch)
{
	const void *table;

	rcu_read_lock();
	table = pfq_size_table(sch);
	rcu_read_unlock();
	return table;
}

static void pfq_lengths_update(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_config config = q->tree.config;

	pfq_lengths_derive(sch, &q->settings, &q->observed, &config);
	if (!pfq_same_lengths(&config, &q->tree.config))
		pfq_tree_commit(&q->tree, &config, ktime_get_ns());

	q->size_table = pfq_size_table_id(sch);
	q->reframes = q->settings.framed || q->settings.framing.cell || q->size_table;
	WRITE_ONCE(q->observed.in_transit, config.in_transit);
	WRITE_ONCE(q->plain_charge, config.split_len);
}

/* Before a request: a delay must be admitted by the lengths that hold now. */
void pfq_lengths_refresh(struct Qdisc *sch)
{
	sch_tree_lock(sch);
	pfq_lengths_update(sch);
	sch_tree_unlock(sch);
}

/* For a packet that is queued as it is. An explicit maxpkt is the operator's word, and stands. */
void pfq_lengths_allow_for(struct Qdisc *sch, const struct sk_buff *skb, u32 charge)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	const struct pfq_config *config = &q->tree.config;
	bool grew;

	if (likely(charge <= config->split_len) || !config->link_rate || q->settings.own_maxpkt)
		return;
	if (skb_is_gso(skb))
		grew = charge > config->engine.max_len &&
		       pfq_size_grow(&q->observed.whole, qdisc_pkt_len(skb), charge);
	else
		grew = pfq_size_grow(&q->observed.frame, skb->len, charge);
	if (grew)
		pfq_lengths_update(sch);
}

/* The kernel tunes byte queue limits as it goes, and the audit must allow what a dump does. */
void pfq_lengths_watch_ring(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (q->settings.shaped || time_in_range(jiffies, q->ring_watched, q->ring_watched))
		return;
	q->ring_watched = jiffies;
	if (pfq_in_transit(sch, &q->settings, &q->tree.config) > q->tree.config.in_transit)
		pfq_lengths_update(sch);
}

static bool pfq_must_split(struct Qdisc *sch, const struct pfq_class *cl, u32 charge)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	const struct pfq_config *config = &q->tree.config;

	if (q->settings.splits_gso || q->settings.own_split_gso >= 0)
		return q->settings.splits_gso;
	/* Flows and hosts wait for each other's packets, whatever the link. */
	if (cl->kind == PFQ_QUEUE_FAIR) {
		pfq_fairq_refresh(&q->tree, cl->fairq);
		if (cl->fairq->slow)
			return true;
	}
	if (!config->link_rate)
		return false;
	/* The device's GSO size may have grown. */
	if (charge > config->engine.max_len)
		pfq_lengths_update(sch);
	return charge > pfq_node_max_len(config, &cl->node);
}

/* The way in for every packet that is not plain. */
int pfq_lengths_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct pfq_class *cl,
			struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	u32 charge;

	if (unlikely(!q->plain_charge || q->size_table != pfq_size_table_id(sch)))
		pfq_lengths_update(sch);

	charge = pfq_charge(sch, skb);
	if (skb_is_gso(skb) && pfq_must_split(sch, cl, charge))
		return pfq_gso_enqueue(skb, charge, sch, cl, to_free);
	pfq_lengths_allow_for(sch, skb, charge);
	return pfq_queue_enqueue(skb, charge, sch, cl, to_free);
}

static void pfq_lengths_outdate(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (sch->ops->cl_ops != &pfq_class_ops)
		return;
	if (q->mq)
		return pfq_mq_settings_refresh(q->mq);
	sch_tree_lock(sch);
	pfq_lengths_forget(q);
	sch_tree_unlock(sch);
}

/* A larger MTU would show in the packets, but a smaller one would not. */
static int pfq_lengths_notify(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct Qdisc *sch;
	int bucket;

	if (event != NETDEV_CHANGEMTU)
		return NOTIFY_DONE;
	pfq_lengths_outdate(rtnl_dereference(dev->qdisc));
	hash_for_each(dev->qdisc_hash, bucket, sch, hash)
		pfq_lengths_outdate(sch);
	return NOTIFY_OK;
}

struct notifier_block pfq_lengths_notifier = {
	.notifier_call = pfq_lengths_notify,
};
