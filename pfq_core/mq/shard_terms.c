// SPDX-License-Identifier: GPL-2.0
/* What a node in a shard's tree can count on. Documentation/bounds.rst derives the sum. */
#include "internal.h"

/* For a packet that arrives on another CPU to be seen by its home. */
#define HANDOVER_NS	(50 * NSEC_PER_USEC)
/* How long a capped leaf may have to wait until the exchange has turned to it. */
#define CATCH_UP_PERIODS	16

static u64 lateness(const struct pfq_config *config, const struct pfq_part *part)
{
	const struct pfq_shard *shard = part->shard;
	u64 own = pfq_time_of(pfq_node_max_len(config, &part->node), part->rate);
	u64 burst = pfq_time_of(pfq_exchange_burst(config, shard->shards), config->link_rate);
	u64 sum = pfq_add_times(own, pfq_add_times(burst, HANDOVER_NS + shard->round_time));

	sum = pfq_add_times(sum, pfq_link_ahead(config, shard->shards));
	if (part->rate == shard->rate)
		return sum;
	return pfq_add_times(pfq_add_times(sum, own),
			     pfq_time_of(config->engine.max_len, shard->rate));
}

struct pfq_terms pfq_shard_terms(const struct pfq_config *config, const struct pfq_node *node)
{
	struct pfq_terms terms = { PFQ_MIN_COST, .max_len = pfq_node_max_len(config, node) };
	const struct pfq_division *division;
	const struct pfq_part *part;
	u64 catch_up;

	/* A part has no cap and no turn of its own. */
	terms.lateness = PFQ_NO_BOUND;
	if (node->flow.inner)
		return terms;

	part = pfq_part_of(node->parent);
	division = &part->division;
	terms.rate = pfq_demand_rate(&division->demand, &node->share, division->rate);
	terms.cost = pfq_ns_per_byte(terms.rate ?: 1);
	if (terms.rate && !node->share.dormant)
		terms.lateness = lateness(config, part);
	/* After a loan, it may still have to pay for the guaranteed packet before. */
	terms.lead = pfq_time_of(terms.max_len, terms.rate);

	catch_up = CATCH_UP_PERIODS * part->shard->period +
		   2 * pfq_link_horizon(config, part->shard->shards);
	terms.round_time = pfq_add_times(division->round_time, catch_up);
	terms.round_bytes = division->round_bytes + pfq_bytes_in(catch_up, node->share.ceil);
	return terms;
}

/* The terms that the tree does not know of. */
void pfq_shard_refresh(struct pfq_node *node, const struct pfq_terms *terms)
{
	struct pfq_part *part = pfq_part_of(node->flow.inner ? node : node->parent);
	struct pfq_tenant *tenant = node->flow.tenant;
	u64 cost;

	if (node->flow.inner) {
		part->span = pfq_duration(part->pacer.ns_per_byte, terms->max_len);
		return;
	}
	if (!tenant)
		return;
	pfq_sched_set_max_len(tenant->account->sched, part->node.sched->params.max_len);
	cost = pfq_demand_cost(&part->division.demand, &node->share, part->division.rate);
	if (cost != tenant->shadow.cost || !tenant->weight)
		pfq_loan_set_cost(tenant, cost);
}
