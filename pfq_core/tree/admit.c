// SPDX-License-Identifier: GPL-2.0
/* Admission control: whether a change keeps every promise, and if not, why. */
#include "internal.h"
#include "../engines/timestamp.h"

struct rate_text {
	char text[28];
};

int pfq_refuse(struct pfq_refusal *refusal, int error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(refusal->text, sizeof(refusal->text), format, args);
	va_end(args);
	return error;
}

/* In the largest of tc's units that is exact, so that it can be typed back. */
static const char *rate_text(struct rate_text *buffer, u64 rate)
{
	static const char *const units[] = { "bit", "Kbit", "Mbit", "Gbit", "Tbit" };
	u64 count = rate * 8;
	int unit = 0;

	while (count && unit < 4 && div64_u64(count, 1000) * 1000 == count) {
		count = div64_u64(count, 1000);
		unit++;
	}
	snprintf(buffer->text, sizeof(buffer->text), "%llu%s", count, units[unit]);
	return buffer->text;
}

static int refuse_rate_without_link(struct pfq_refusal *refusal)
{
	return pfq_refuse(refusal, -EINVAL,
			  "A class with a rate needs bandwidth or linkrate on the qdisc");
}

/* The most that a node's children may reserve; 0 where that shifts with its siblings. */
static u64 bookable(const struct pfq_share *share)
{
	return share->weight ? share->ceil : share->rate;
}

static int admit_children(const struct pfq_config *config, const struct pfq_node *node, u64 rate,
			  struct pfq_refusal *refusal)
{
	struct rate_text booked;

	if (config->overbook || !rate || node->booking.rates <= rate)
		return 0;
	return pfq_refuse(refusal, -ENOSPC, "Overbooked: the classes below reserve %s",
			  rate_text(&booked, node->booking.rates));
}

static bool has_fixed_frame(const struct pfq_config *config)
{
	return config->engine.algorithm == PFQ_FFQ && config->engine.frame;
}

static int admit_frame(const struct pfq_config *config, u64 max_cost, struct pfq_refusal *refusal)
{
	/* The engine stretches the frame by itself for packets that come whole. */
	u64 least = pfq_span_bytes(max_cost, config->split_len ?: config->engine.max_len);

	if (config->engine.frame >= least)
		return 0;
	return pfq_refuse(refusal, -EINVAL,
			  "The frame is too small for a class: the least is %llu bytes", least);
}

static u64 max_cost_below(const struct pfq_node *node, u64 rate)
{
	struct pfq_demand demand = pfq_demand_of(node, NULL);

	return pfq_demand_max_cost(&demand, rate);
}

static int admit_params(const struct pfq_params *params, struct pfq_refusal *refusal)
{
	if ((unsigned int)params->algorithm >= PFQ_ALGORITHMS)
		return pfq_refuse(refusal, -EINVAL, "Unknown algorithm");
	if (!params->max_len || params->max_len > PFQ_MAX_LEN)
		return pfq_refuse(refusal, -EINVAL, "maxpkt must be from 1 to %u bytes",
				  PFQ_MAX_LEN);
	if (params->cell && params->max_len % params->cell)
		return pfq_refuse(refusal, -EINVAL, "maxpkt must be a whole number of cells");
	if (params->frame > PFQ_MAX_FRAME)
		return pfq_refuse(refusal, -EINVAL, "frame must be %llu bytes or less",
				  PFQ_MAX_FRAME);
	if (params->algorithm == PFQ_FRR &&
	    (params->base < PFQ_MIN_BASE || params->base > PFQ_MAX_BASE))
		return pfq_refuse(refusal, -EINVAL, "base must be from %d to %d", PFQ_MIN_BASE,
				  PFQ_MAX_BASE);
	return 0;
}

static int admit_existing_nodes(const struct pfq_tree *tree, const struct pfq_config *config,
				struct pfq_refusal *refusal)
{
	const struct pfq_node *node = &tree->root;
	u64 max_cost = PFQ_MIN_COST;
	int err;

	do {
		if (node->booking.rates && !config->link_rate)
			return refuse_rate_without_link(refusal);
		err = admit_children(config, node,
				     node->parent ? bookable(&node->share) : config->link_rate,
				     refusal);
		if (err)
			return err;
		if (node->booking.children && has_fixed_frame(config))
			max_cost = max(max_cost,
				       max_cost_below(node, pfq_node_terms(config, node).rate));
		cond_resched();
		node = list_next_entry(node, all);
	} while (node->parent);

	return has_fixed_frame(config) ? admit_frame(config, max_cost, refusal) : 0;
}

int pfq_admit_config(const struct pfq_tree *tree, const struct pfq_config *config,
		     struct pfq_refusal *refusal)
{
	int err = admit_params(&config->engine, refusal);

	if (err)
		return err;
	if (config->link_rate > PFQ_MAX_RATE)
		return pfq_refuse(refusal, -EINVAL, "The link's rate must be 1Tbit or less");
	if (config->slack > PFQ_MAX_SLACK && config->slack != PFQ_SLACK_AUTO)
		return pfq_refuse(refusal, -EINVAL, "slack must be 10ms or less");
	if (config->regulate && !pfq_engines[config->engine.algorithm]->can_regulate)
		return pfq_refuse(refusal, -EINVAL, "regulate needs a wf2q+ algorithm, not %s",
				  pfq_engines[config->engine.algorithm]->name);
	if (config->regulate && !config->link_rate)
		return pfq_refuse(refusal, -EINVAL, "regulate needs bandwidth or linkrate");
	return admit_existing_nodes(tree, config, refusal) ?:
	       pfq_admit_delays(tree, config, &(struct pfq_change){}, refusal);
}

static int admit_share(const struct pfq_config *config, const struct pfq_share *share,
		       struct pfq_refusal *refusal)
{
	if (share->delay && !config->link_rate)
		return pfq_refuse(refusal, -EINVAL,
				  "delay needs bandwidth or linkrate on the qdisc");
	if (share->delay && !share->rate)
		return pfq_refuse(refusal, -EINVAL, "delay needs a rate on the class");
	if (share->delay > PFQ_MAX_DELAY)
		return pfq_refuse(refusal, -EINVAL, "delay must be 60s or less");
	if (share->burst > PFQ_MAX_BURST)
		return pfq_refuse(refusal, -EINVAL, "burst must be 1gb or less");
	if (share->prio >= PFQ_PRIOS)
		return pfq_refuse(refusal, -EINVAL, "prio must be from 0 to %d", PFQ_PRIOS - 1);
	if (!share->rate && !share->weight)
		return pfq_refuse(refusal, -EINVAL, "A class needs either a rate or a weight");
	if (share->weight > PFQ_MAX_WEIGHT)
		return pfq_refuse(refusal, -EINVAL, "weight must be from 1 to %u", PFQ_MAX_WEIGHT);
	if (share->rate > PFQ_MAX_RATE || share->ceil > PFQ_MAX_RATE)
		return pfq_refuse(refusal, -EINVAL, "rate and ceil must be 1Tbit or less");
	if (share->ceil && share->ceil < share->rate)
		return pfq_refuse(refusal, -EINVAL, "ceil must not be less than rate");
	if (share->rate && !config->link_rate)
		return refuse_rate_without_link(refusal);
	return 0;
}

static int admit_place(const struct pfq_node *node, const struct pfq_node *parent,
		       struct pfq_refusal *refusal)
{
	int depth = 1;

	if (node->parent && node->parent != parent)
		return pfq_refuse(refusal, -EINVAL, "A class cannot move to another parent");
	if (!node->parent && parent->booking.children >= PFQ_MAX_FLOWS)
		return pfq_refuse(refusal, -ENOSPC, "The parent has too many classes");

	for (; parent->parent; parent = parent->parent)
		depth++;
	if (depth > PFQ_MAX_DEPTH)
		return pfq_refuse(refusal, -EINVAL, "Classes nest %d deep at most", PFQ_MAX_DEPTH);
	return 0;
}

static int admit_delay_here(const struct pfq_tree *tree, const struct pfq_node *node,
			    const struct pfq_node *parent, const struct pfq_share *share,
			    struct pfq_refusal *refusal)
{
	if (parent->share.delay)
		return pfq_refuse(refusal, -EINVAL, "A class with a delay must stay a leaf");
	if (share->delay && node->booking.children)
		return pfq_refuse(refusal, -EINVAL, "delay is for a leaf, not for an inner class");
	if (share->delay && !node->share.delay && tree->delayed >= PFQ_MAX_DELAYED)
		return pfq_refuse(refusal, -ENOSPC, "Only %u classes can have a delay",
				  PFQ_MAX_DELAYED);
	return 0;
}

int pfq_admit_node(const struct pfq_tree *tree, const struct pfq_node *node,
		   const struct pfq_node *parent, const struct pfq_share *share,
		   struct pfq_refusal *refusal)
{
	const struct pfq_config *config = &tree->config;
	u64 parent_rate, room, max_cost;
	struct pfq_demand demand;
	struct rate_text free;
	int err;

	err = admit_place(node, parent, refusal) ?:
	      admit_delay_here(tree, node, parent, share, refusal) ?:
	      admit_share(config, share, refusal) ?:
	      admit_children(config, node, bookable(share), refusal);
	if (err)
		return err;

	/* A parent may hand out the rate that it was given, even where that is scaled down. */
	parent_rate = pfq_node_terms(config, parent).rate;
	demand = pfq_demand_of(parent, node);
	room = max(parent->share.rate, parent_rate);
	room -= min(room, demand.rates);
	if (!config->overbook && share->rate > max(room, node->share.rate))
		return pfq_refuse(refusal, -ENOSPC, "Overbooked: the parent has %s free",
				  rate_text(&free, room));
	err = pfq_admit_delays(tree, config, &(struct pfq_change){ node, parent, *share }, refusal);
	if (err || !has_fixed_frame(config))
		return err;

	pfq_demand_add(&demand, share);
	max_cost = max(pfq_demand_max_cost(&demand, parent_rate),
		       max_cost_below(node, pfq_demand_rate(&demand, share, parent_rate)));
	return admit_frame(config, max_cost, refusal);
}
