// SPDX-License-Identifier: GPL-2.0
/* The options of a fair queue, and what follows from them and from its place in the tree. */
#include "hosts.h"

/* RFC 8289: a target of 5% of the round trip. */
#define TARGET_PART		20
/* Keeps all of CoDel's times within its 32 bits. */
#define MAX_TARGET_NS		(10ULL * NSEC_PER_SEC)
#define MAX_HOST_CREDIT_FRAMES	64

static const struct pfq_queueing built_in = {
	.rtt = 100000,
	.hosts = 4096,
	.ecn = 1,
	.prefix4 = 32,
	.prefix6 = 128,
};

static u8 first_set(u8 own, u8 inherited, u8 last)
{
	return own != PFQ_UNSET ? own : inherited != PFQ_UNSET ? inherited : last;
}

struct pfq_queueing pfq_queueing_resolve(const struct pfq_queueing *own,
					 const struct pfq_queueing *defaults)
{
	return (struct pfq_queueing){
		.hostceil = own->hostceil,
		.rtt = own->rtt ?: defaults->rtt ?: built_in.rtt,
		.hosts = own->hosts ?: defaults->hosts ?: built_in.hosts,
		.perhost = own->perhost,
		.flows = first_set(own->flows, defaults->flows, built_in.flows),
		.ecn = first_set(own->ecn, defaults->ecn, built_in.ecn),
		.nat = first_set(own->nat, defaults->nat, built_in.nat),
		.prefix4 = first_set(own->prefix4, defaults->prefix4, built_in.prefix4),
		.prefix6 = first_set(own->prefix6, defaults->prefix6, built_in.prefix6),
	};
}

struct pfq_fairq *pfq_fairq_create(struct pfq_node *leaf, const struct pfq_queueing *options)
{
	struct pfq_fairq *fairq = pfq_zalloc(sizeof(*fairq));

	if (!fairq)
		return NULL;
	fairq->leaf = leaf;
	fairq->options = *options;
	pfq_lanes_init(&fairq->lanes);
	if (!options->perhost)
		return fairq;
	fairq->hosts = pfq_hosts_create(fairq);
	if (fairq->hosts)
		return fairq;
	pfq_free(fairq);
	return NULL;
}

void pfq_fairq_free(struct pfq_fairq *fairq)
{
	if (fairq)
		pfq_hosts_free(fairq->hosts);
	pfq_free(fairq);
}

bool pfq_fairq_suits(const struct pfq_fairq *fairq, const struct pfq_queueing *options)
{
	const struct pfq_queueing *old = &fairq->options;

	if (old->flows != options->flows || old->perhost != options->perhost)
		return false;
	return !old->perhost ||
	       (old->hostceil == options->hostceil && old->hosts == options->hosts &&
		old->nat == options->nat && old->prefix4 == options->prefix4 &&
		old->prefix6 == options->prefix6);
}

void pfq_fairq_change(struct pfq_fairq *fairq, const struct pfq_queueing *options)
{
	fairq->options = *options;
	fairq->generation = 0;
}

static u64 lesser_rate(u64 a, u64 b)
{
	return a && b ? min(a, b) : a ?: b;
}

/* The most that one host, or else the leaf, can get; 0 if nothing is known to limit it. */
static u64 peak_rate(const struct pfq_config *config, const struct pfq_fairq *fairq, u64 guaranteed)
{
	u64 rate = lesser_rate(config->link_rate, fairq->options.hostceil);
	const struct pfq_node *node;

	for (node = fairq->leaf; node->parent; node = node->parent)
		rate = lesser_rate(rate, node->share.ceil);
	return config->regulate ? lesser_rate(rate, guaranteed) : rate;
}

/*
 * RFC 8290, 5.2.2: the target is no less than a frame's time, and the interval grows with it.
 * A leaf may get far less than its peak, and a flow far less than its leaf.
 * pfq_lane_can_spare() allows for that.
 */
static void derive_codel(struct pfq_fairq *fairq, u64 peak)
{
	u64 frame = pfq_duration(pfq_ns_per_byte(peak), fairq->frame), frames = frame + frame / 2;
	u32 rtt = fairq->options.rtt, least = rtt / TARGET_PART;

	fairq->target = max_t(u32, least, div64_u64(min(frames, MAX_TARGET_NS), NSEC_PER_USEC));
	fairq->interval = max(rtt + fairq->target - least, 2 * fairq->target);
	fairq->uncrowded = min_t(u64, div64_u64((u64)fairq->target * NSEC_PER_USEC, frame ?: 1),
				 U16_MAX);
}

/*
 * Like a class's cap, a host's makes up for a late timer, and for the wait of its leaf.
 * It lets through a frame's worth at once, or the burst that a delay is promised for.
 */
static void derive_caps(struct pfq_fairq *fairq, const struct pfq_promise *promise)
{
	u64 ns_per_byte = pfq_ns_per_byte(fairq->options.hostceil);
	u64 frame = pfq_duration(ns_per_byte, fairq->frame);

	fairq->hosts->credit = PFQ_TIMER_CREDIT + 2 * frame +
			       min(promise->lateness, MAX_HOST_CREDIT_FRAMES * frame);
	fairq->hosts->allowance = pfq_duration(ns_per_byte, promise->burst ?: fairq->frame);
}

/* With batches, an arrival may get the time of the last one, which began this long ago at most. */
static u32 clock_error_bytes(const struct pfq_tree *tree, u64 rate)
{
	u64 packet = pfq_duration(tree->link_ns_per_byte, tree->config.engine.max_len);

	return mul_u64_u64_div_u64(tree->slack + packet, rate, NSEC_PER_SEC);
}

void pfq_fairq_derive(const struct pfq_tree *tree, struct pfq_fairq *fairq)
{
	struct pfq_promise promise = pfq_node_promise(tree, fairq->leaf);
	u64 peak = peak_rate(&tree->config, fairq, promise.rate);
	u64 rate = promise.burst ? min(promise.rate, fairq->leaf->share.rate) : promise.rate;
	/* Rounded down, or a leaf at exactly its rate would drift out of its bucket. */
	u64 ns_per_byte = rate && promise.latency != PFQ_NO_BOUND ? pfq_ns_per_byte(rate) - 1 : 0;

	fairq->generation = tree->generation;
	fairq->frame = tree->config.split_len ?: promise.max_len;
	fairq->slow = peak && peak <= tree->config.split_ceil;
	fairq->patience = min_t(u64, promise.latency >> 10, U32_MAX);
	fairq->bucket_bytes = promise.burst ?: promise.max_len;
	if (tree->batch.size)
		fairq->bucket_bytes += clock_error_bytes(tree, rate);
	if (ns_per_byte != fairq->bucket_ns_per_byte)
		fairq->bucket_full = 0;
	fairq->bucket_ns_per_byte = ns_per_byte;
	derive_codel(fairq, peak);
	if (fairq->hosts)
		derive_caps(fairq, &promise);
}
