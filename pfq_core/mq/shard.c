// SPDX-License-Identifier: GPL-2.0
/*
 * The packet path of a shard, and the scheduler through which its tree reports to it.
 *
 * The tree has the parts under its root, and the leaves under those. It keeps the leaves'
 * caps and turns as any tree does, but is never walked: the shard picks a leaf itself.
 */
#include "internal.h"

static struct pfq_node *node_of(const struct pfq_flow *flow)
{
	return container_of(flow, struct pfq_node, flow);
}

static struct pfq_part *part_of(const struct pfq_flow *flow)
{
	return pfq_part_of(node_of(flow)->parent);
}

void pfq_paced_activate(struct pfq_sched *sched, struct pfq_flow *flow)
{
	if (flow->inner)
		return;
	pfq_guarantee_wake(part_of(flow), flow);
	pfq_loan_wake(flow->tenant);
}

void pfq_paced_remove(struct pfq_sched *sched, struct pfq_flow *flow)
{
	if (flow->inner)
		return;
	pfq_guarantee_sleep(part_of(flow), flow);
	pfq_loan_sleep(flow->tenant);
}

void pfq_paced_set_held(const struct pfq_flow *flow, bool held)
{
	pfq_sched_set_held(flow->tenant->account->sched, &flow->tenant->shadow, held);
}

static void serve_guarantee(struct pfq_part *part, struct pfq_flow *flow, u32 len)
{
	struct pfq_shard *shard = part->shard;

	pfq_guarantee_serve(part, flow, len);
	if (!flow->len)
		pfq_loan_sleep(flow->tenant);
	shard->unpaid += len;
	if (shard->unpaid >= shard->chunk)
		pfq_link_pay(shard, *shard->clock);
}

static void serve_loan(struct pfq_part *part, struct pfq_flow *flow, u32 len)
{
	part->shard->prepaid -= len;
	pfq_loan_serve(flow->tenant, len, flow->len);
	if (flow->len)
		pfq_guarantee_skip(part, flow);
	else
		pfq_guarantee_sleep(part, flow);
}

void pfq_paced_serve(struct pfq_sched *sched, struct pfq_flow *flow, u32 len)
{
	struct pfq_part *part;

	if (flow->inner)
		return;
	part = part_of(flow);
	if (part->shard->lender) {
		part->shard->lender->sent += len;
		serve_loan(part, flow, len);
	} else {
		flow->tenant->account->sent += len;
		serve_guarantee(part, flow, len);
	}
}

static void pfq_paced_set_cost(struct pfq_sched *sched, struct pfq_flow *flow, u64 cost)
{
	if (flow->inner)
		flow->cost = cost;
	else
		pfq_guarantee_set_cost(part_of(flow), flow, cost);
}

const struct pfq_engine pfq_paced_engine = {
	.name = "paced",
	.sorts = true,
	.has_trains = true,
	.set_cost = pfq_paced_set_cost,
};

static noinline void follow_tree(struct pfq_shard *shard, u64 now)
{
	if (shard->generation != shard->tree->generation)
		pfq_link_configure(shard, now);
	shard->generation = shard->tree->generation;
	pfq_tree_sweep(shard->tree, now);
}

struct pfq_node *pfq_shard_pick_anew(struct pfq_shard *shard, u64 now)
{
	struct pfq_tree *tree = shard->tree;
	struct pfq_tenant *borrower;
	struct pfq_flow *flow;
	struct pfq_node *leaf;

	pfq_batch_end(tree);
	if (unlikely(tree->stale))
		follow_tree(shard, now);
	if (unlikely(now >= shard->report_due))
		pfq_loans_settle(shard, now);

	shard->lender = NULL;
	flow = pfq_guarantee_pick(shard, now);
	if (flow) {
		leaf = node_of(flow);
	} else {
		borrower = pfq_loan_pick(shard, now);
		if (!borrower) {
			shard->waited = true;
			return NULL;
		}
		leaf = borrower->leaf;
	}
	if (tree->batch.size)
		pfq_batch_begin(tree, leaf, now);
	return leaf;
}

u64 pfq_shard_next_due(const struct pfq_shard *shard)
{
	u64 due = pfq_add_times(shard->guarantee_due, shard->offset);

	if (!list_empty(&shard->solvent))
		due = min(due, shard->ticket);
	else if (!list_empty(&shard->gleaners) && shard->glean_due < shard->glean_until)
		due = min(due, shard->glean_due);
	if (shard->must_report || pfq_tree_is_ready(shard->tree))
		due = min(due, shard->report_due);
	return min(due, pfq_tree_next_due(shard->tree));
}

void pfq_shard_rest(struct pfq_shard *shard)
{
	pfq_link_set_waiter(shard, false);
}

int pfq_shard_init(struct pfq_shard *shard, struct pfq_exchange *exchange, u32 index,
		   struct pfq_tree *tree, const u64 *clock)
{
	*shard = (struct pfq_shard){
		.tree = tree,
		.clock = clock,
		.guarantee_due = PFQ_NEVER,
		.exchange = exchange,
		.index = index,
	};
	INIT_LIST_HEAD(&shard->newcomers);
	INIT_LIST_HEAD(&shard->solvent);
	INIT_LIST_HEAD(&shard->gleaners);
	INIT_LIST_HEAD(&shard->busy);
	tree->config = pfq_shard_config(&tree->config);
	return pfq_node_make_room(tree, &tree->root);
}
