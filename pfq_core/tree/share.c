// SPDX-License-Identifier: GPL-2.0
/*
 * From rates and weights to shares, guarantees and bounds.
 *
 * Nothing here is stored: a node's terms follow from sums kept in each of its
 * ancestors, so a change touches no sibling.
 */
#include "internal.h"
#include "../engines/timestamp.h"

/* The weight children of a node together keep one part in this many. */
#define RESERVE		1024
/* A bound of more than two years is none, and sums of shorter ones cannot overflow. */
#define MAX_SECONDS	BIT_ULL(26)

static const struct pfq_node *booked_node(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_node, booking_entry);
}

/* A node with a rate and a weight goes by its rate, which is the least that it gets. */
static u64 booked_amount(const struct rb_node *entry)
{
	const struct pfq_share *share = &booked_node(entry)->share;

	return share->rate ?: share->weight;
}

static bool books_less(struct rb_node *a, const struct rb_node *b)
{
	return booked_amount(a) < booked_amount(b);
}

static struct rb_root_cached *booking_order(const struct pfq_node *node)
{
	struct pfq_booking *booking = &node->parent->booking;

	return node->share.rate ? &booking->by_rate : &booking->by_weight;
}

void pfq_booking_add(struct pfq_node *node)
{
	struct pfq_booking *booking = &node->parent->booking;

	booking->children++;
	if (node->share.dormant) {
		booking->dormant_weights += node->share.weight;
		return;
	}
	booking->rates += node->share.rate;
	booking->weights += node->share.weight;
	rb_add_cached(&node->booking_entry, booking_order(node), books_less);
}

void pfq_booking_remove(struct pfq_node *node)
{
	struct pfq_booking *booking = &node->parent->booking;

	booking->children--;
	if (node->share.dormant) {
		booking->dormant_weights -= node->share.weight;
		return;
	}
	booking->rates -= node->share.rate;
	booking->weights -= node->share.weight;
	rb_erase_cached(&node->booking_entry, booking_order(node));
}

static u64 least_booked(const struct rb_root_cached *order, const struct pfq_node *except)
{
	const struct rb_node *entry = rb_first_cached(order);

	if (entry && booked_node(entry) == except)
		entry = rb_next(entry);
	return entry ? booked_amount(entry) : 0;
}

struct pfq_demand pfq_demand_of(const struct pfq_node *parent, const struct pfq_node *except)
{
	struct pfq_demand demand = {
		.rates = parent->booking.rates,
		.weights = parent->booking.weights,
		.least_rate = least_booked(&parent->booking.by_rate, except),
		.least_weight = least_booked(&parent->booking.by_weight, except),
	};

	if (except && except->parent && !except->share.dormant) {
		demand.rates -= except->share.rate;
		demand.weights -= except->share.weight;
	}
	return demand;
}

void pfq_demand_add(struct pfq_demand *demand, const struct pfq_share *share)
{
	u64 *least = share->rate ? &demand->least_rate : &demand->least_weight;
	u64 amount = share->rate ?: share->weight;

	if (share->dormant)
		return;
	demand->rates += share->rate;
	demand->weights += share->weight;
	*least = *least ? min(*least, amount) : amount;
}

/*
 * How a parent with the guaranteed rate P is divided. R is the sum of its
 * children's rates, and W that of their weights.
 *
 * The rates come first. The weights share a pool, which is what the rates leave,
 * but at least 1/1024 of the parent:
 *
 *	|<------------------------ whole ------------------------>|
 *	| rate 1 | rate 2 |  ...  |  pool:  weight 1 | weight 2 ...|
 *	|<---------- R ---------->|
 *
 * While all fits, the whole is P, and a rate r has the share r / P. If it does not,
 * the whole grows to what is needed, and so scales every rate down alike: to R if
 * there is no weight, and else to R * 1024/1023, of which the pool is 1/1024.
 * Counting in 1/1023 of a byte a second keeps that a whole number. 2^16 children
 * of 2^37 bytes a second then stay under 2^63.
 */
static u64 part_of(u64 rate)
{
	return rate * (RESERVE - 1);
}

/* On a link of unknown rate there are only weights, and any whole will do. */
static u64 whole_of(const struct pfq_demand *demand, u64 parent_rate)
{
	/* In these units, R / 1023 is just R. */
	u64 least_pool = demand->weights ? demand->rates : 0;

	return max(part_of(parent_rate), part_of(demand->rates) + least_pool) ?: 1;
}

/* The cost of a share of a share. Like theirs, it is in 32.32 bits and rounded up. */
static u64 cost_product(u64 a, u64 b)
{
	u32 cut_off = a * b;

	/* Shifted so far that even the largest product fits in 64 bits. */
	if (mul_u64_u64_shr(a, b, PFQ_COST_SHIFT + 30) >= PFQ_MAX_COST >> 30)
		return PFQ_MAX_COST;
	return mul_u64_u64_shr(a, b, PFQ_COST_SHIFT) + (cut_off > 0);
}

/* What a share's weight gets of @pool, rounded down. In two steps, so that nothing overflows. */
static u64 weighed_part(u64 pool, const struct pfq_share *share, const struct pfq_demand *demand)
{
	u64 each;

	if (!share->weight)
		return 0;
	each = div64_u64(pool, demand->weights);
	return each * share->weight +
	       div64_u64((pool - each * demand->weights) * share->weight, demand->weights);
}

u64 pfq_demand_cost(const struct pfq_demand *demand, const struct pfq_share *share, u64 parent_rate)
{
	u64 whole = whole_of(demand, parent_rate), pool = whole - part_of(demand->rates);

	if (share->dormant)
		return RESERVE * PFQ_MIN_COST;
	if (share->rate)
		return pfq_cost(part_of(share->rate) + weighed_part(pool, share, demand), whole);
	return cost_product(pfq_cost(pool, whole), pfq_cost(share->weight, demand->weights));
}

u64 pfq_demand_max_cost(const struct pfq_demand *demand, u64 parent_rate)
{
	struct pfq_share by_rate = { .rate = demand->least_rate };
	struct pfq_share by_weight = { .weight = demand->least_weight };

	return max(by_rate.rate ? pfq_demand_cost(demand, &by_rate, parent_rate) : PFQ_MIN_COST,
		   by_weight.weight ? pfq_demand_cost(demand, &by_weight, parent_rate) :
				      PFQ_MIN_COST);
}

/* The same division in bytes a second, rounded down so that the promise is kept. */
u64 pfq_demand_rate(const struct pfq_demand *demand, const struct pfq_share *share, u64 parent_rate)
{
	u64 whole = whole_of(demand, parent_rate), rate;
	bool fits = whole == part_of(parent_rate);

	if (share->dormant)
		rate = parent_rate / RESERVE;
	else if (fits)
		rate = share->rate + weighed_part(parent_rate - demand->rates, share, demand);
	else
		rate = mul_u64_u64_div_u64(parent_rate, part_of(share->rate), whole) +
		       weighed_part(parent_rate / RESERVE, share, demand);
	return share->ceil ? min(rate, share->ceil) : rate;
}

/* @time plus the time of @bytes at @rate, rounded up. */
static u64 add_time(u64 time, u64 bytes, u64 rate)
{
	u64 seconds, scaled, nanoseconds;

	if (time == PFQ_NO_BOUND || !rate)
		return PFQ_NO_BOUND;
	seconds = div64_u64(bytes, rate);
	if (seconds >= MAX_SECONDS)
		return PFQ_NO_BOUND;

	/* In two steps, since 10^9 times a rate does not fit in 64 bits. */
	scaled = (bytes - seconds * rate) * 1000;
	nanoseconds = div64_u64(scaled, rate);
	scaled = (scaled - nanoseconds * rate) * NSEC_PER_MSEC;
	nanoseconds = nanoseconds * NSEC_PER_MSEC + div64_u64(scaled + rate - 1, rate);
	return time + seconds * NSEC_PER_SEC + nanoseconds;
}

u64 pfq_time_of(u64 bytes, u64 rate)
{
	return add_time(0, bytes, rate);
}

static bool splits_packets(const struct pfq_config *config, const struct pfq_share *share)
{
	return config->split_len && share->ceil && share->ceil <= config->split_ceil;
}

static const struct pfq_node *parent_after(const struct pfq_node *node,
					   const struct pfq_change *change)
{
	return node == change->node ? change->parent : node->parent;
}

static const struct pfq_share *share_after(const struct pfq_node *node,
					   const struct pfq_change *change)
{
	return node == change->node ? &change->share : &node->share;
}

u32 pfq_max_len_after(const struct pfq_config *config, const struct pfq_node *node,
		      const struct pfq_change *change)
{
	for (; parent_after(node, change); node = parent_after(node, change))
		if (splits_packets(config, share_after(node, change)))
			return config->split_len;
	return config->engine.max_len;
}

u32 pfq_node_max_len(const struct pfq_config *config, const struct pfq_node *node)
{
	static const struct pfq_change none;

	return pfq_max_len_after(config, node, &none);
}

/*
 * The rate that a node can count on even if dormant leaves wake, which nobody is asked
 * about. It recurses as deep as the tree.
 */
u64 pfq_rate_after(const struct pfq_config *config, const struct pfq_node *node,
		   const struct pfq_change *change)
{
	const struct pfq_node *parent = parent_after(node, change);
	struct pfq_demand demand;

	if (!parent)
		return config->link_rate;
	demand = pfq_demand_of(parent, parent == change->parent ? change->node : NULL);
	if (parent == change->parent)
		pfq_demand_add(&demand, &change->share);
	demand.weights += parent->booking.dormant_weights;
	return pfq_demand_rate(&demand, share_after(node, change),
			       pfq_rate_after(config, parent, change));
}

u32 pfq_node_cost(const struct pfq_node *node)
{
	u64 cost = 1;

	for (; node->parent; node = node->parent)
		cost = min(mul_u64_u64_shr(cost, node->flow.cost, PFQ_COST_SHIFT),
			   PFQ_MAX_COST >> PFQ_COST_SHIFT);
	return cost;
}

static void allow_round(struct pfq_terms *terms, u64 bytes, u64 rate)
{
	terms->round_bytes = max(terms->round_bytes, bytes);
	terms->round_time = max(terms->round_time, pfq_time_of(bytes, rate));
}

/*
 * Each scheduler on the path is a link of varying speed to its children, and
 * adds its own lateness at its own guaranteed rate. An inner node adds three
 * more waits: for the lead that it may have to repay, for a largest packet
 * (which it always announces, as it cannot know its next), and for its cap.
 * Documentation/bounds.rst derives the sum.
 */
static void descend(struct pfq_terms *terms, const struct pfq_config *config,
		    const struct pfq_node *node, bool inner)
{
	const struct pfq_engine *engine = pfq_engines[config->engine.algorithm];
	struct pfq_demand demand = pfq_demand_of(node->parent, NULL);
	bool banded = pfq_sched_has_bands(node->parent->sched);
	u64 parent_rate = terms->rate, round;
	struct pfq_params params = config->engine;
	struct pfq_peers peers;
	struct pfq_bound bound;

	params.max_len = terms->max_len;
	/* With priorities a class takes two turns: one by its guarantee, and one in its band. */
	round = (u64)node->parent->booking.descendants * params.max_len * (banded ? 2 : 1);
	allow_round(terms, round, parent_rate);
	terms->cost = pfq_demand_cost(&demand, &node->share, parent_rate);
	terms->rate = pfq_demand_rate(&demand, &node->share, parent_rate);
	if (splits_packets(config, &node->share))
		terms->max_len = config->split_len;
	if (!engine->bound || !terms->rate || node->share.dormant) {
		terms->lateness = PFQ_NO_BOUND;
		return;
	}

	peers.max_cost = pfq_demand_max_cost(&demand, parent_rate);
	peers.flows = node->parent->booking.children;
	peers.own_len = terms->max_len;
	bound = engine->bound(&params, terms->cost, &peers);
	if (banded) {
		allow_round(terms, round + bound.late, parent_rate);
		bound = pfq_engines[PFQ_BANDS]->bound(&params, terms->cost, &peers);
	}
	terms->lead = pfq_time_of(bound.lead, parent_rate);
	if (inner)
		bound.late += bound.lead + pfq_span_bytes(terms->cost, terms->max_len);
	terms->lateness = add_time(terms->lateness, bound.late, parent_rate);
	if (inner && node->share.ceil)
		terms->lateness = add_time(terms->lateness, terms->max_len, node->share.ceil);
}

struct pfq_terms pfq_node_terms(const struct pfq_config *config, const struct pfq_node *node)
{
	struct pfq_terms terms = {
		.cost = PFQ_MIN_COST,
		.rate = config->link_rate,
		.max_len = config->engine.max_len,
	};
	const struct pfq_node *path[PFQ_MAX_DEPTH];
	int depth = 0;

	if (pfq_is_shard(config))
		return pfq_shard_terms(config, node);
	if (config->in_transit)
		terms.lateness = pfq_time_of(config->in_transit, config->link_rate);
	for (; node->parent; node = node->parent)
		path[depth++] = node;
	while (depth--)
		descend(&terms, config, path[depth], depth > 0);
	return terms;
}

static const struct pfq_tree *tree_of(const struct pfq_node *node)
{
	while (node->parent)
		node = node->parent;
	return container_of(node, struct pfq_tree, root);
}

struct pfq_promise pfq_node_promise_under(const struct pfq_config *config,
					  const struct pfq_node *node)
{
	const struct pfq_tree *tree = tree_of(node);
	struct pfq_terms terms = pfq_node_terms(config, node);
	struct pfq_delay_load load = tree->load;

	if (!pfq_same_lengths(config, &tree->config))
		load = pfq_delay_load(tree, config);
	pfq_terms_add_delays(&terms, node, &load);
	pfq_terms_add_slack(&terms, node, config, &load);
	return (struct pfq_promise){
		.rate = terms.rate,
		.lateness = terms.lateness,
		.latency = terms.delay ?: add_time(terms.lateness, terms.max_len, terms.rate),
		.lead = terms.lead,
		.burst = terms.delay ? pfq_burst_of(&node->share, terms.max_len) : 0,
		.max_len = terms.max_len,
		.turn = terms.longest_turn,
	};
}

struct pfq_promise pfq_node_promise(const struct pfq_tree *tree, const struct pfq_node *node)
{
	return pfq_node_promise_under(&tree->config, node);
}
