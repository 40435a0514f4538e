// SPDX-License-Identifier: GPL-2.0
/* Keeping the exchange and the shards in step with the model. mq.h has the steps of a change. */
#include "internal.h"

int pfq_exchange_prepare(struct pfq_exchange *exchange, const struct pfq_config *config)
{
	struct pfq_account *account;
	struct pfq_hub *hub;

	if (pfq_tree_has_engine(exchange->model, &config->engine))
		return 0;
	list_for_each_entry(hub, &exchange->hubs, all) {
		list_for_each_entry(account, &hub->accounts, in_hub) {
			account->spare = pfq_sched_create(&config->engine, account->sched->flows);
			if (!account->spare)
				return -ENOMEM;
		}
		cond_resched();
	}
	return 0;
}

static struct pfq_hub *hub_above(const struct pfq_exchange *exchange,
				 const struct pfq_tenant *tenant)
{
	return tenant->parent ? tenant->parent->hub : exchange->root;
}

static struct pfq_part *prepare_part(struct pfq_placement *placement)
{
	struct pfq_shard *home = placement->home;
	struct pfq_hub *hub = hub_above(home->exchange, placement->tenant);

	if (!hub) {
		hub = pfq_hub_create();
		placement->hub = hub;
	}
	if (!hub || hub->parts[home->index])
		return hub ? hub->parts[home->index] : NULL;

	placement->part = pfq_zalloc(sizeof(*placement->part));
	if (!placement->part || pfq_node_make_room(home->tree, &home->tree->root))
		return NULL;
	placement->part->shard = home;
	placement->part->hub = hub;
	placement->part->node.flow.inner = true;
	return placement->part;
}

static struct pfq_account *prepare_account(struct pfq_placement *placement, struct pfq_part *part,
					   u8 prio)
{
	struct pfq_account *account = part->accounts[prio];

	if (account)
		return account;
	account = pfq_zalloc(sizeof(*account));
	if (!account)
		return NULL;
	account->part = part;
	account->prio = prio;
	INIT_LIST_HEAD(&account->turn);
	INIT_LIST_HEAD(&account->busy);
	placement->account = account;
	return account;
}

int pfq_tenant_prepare(struct pfq_placement *placement, u8 prio)
{
	const struct pfq_tree *model = placement->home->exchange->model;
	struct pfq_account *from = placement->tenant->account, *to;
	struct pfq_part *part = prepare_part(placement);
	u32 flows;

	to = part ? prepare_account(placement, part, prio) : NULL;
	if (!to)
		return -ENOMEM;
	placement->to = to;
	if (to == from)
		return 0;
	if ((!from || from->part != part) &&
	    pfq_node_make_room(placement->home->tree, &part->node))
		return -ENOMEM;

	flows = to->sched ? to->sched->flows : 0;
	if (to->sched && flows < to->sched->capacity)
		return 0;
	placement->sched = pfq_sched_create(&model->config.engine, flows + 1);
	return placement->sched ? 0 : -ENOMEM;
}

static void install(struct pfq_exchange *exchange, struct pfq_placement *placement)
{
	struct pfq_tenant *parent = placement->tenant->parent;
	struct pfq_account *account = placement->account;
	struct pfq_hub *hub = placement->hub;

	if (hub) {
		hub->model = parent->model;
		hub->parent = hub_above(exchange, parent);
		list_add_tail(&hub->all, &exchange->hubs);
		list_add_tail(&hub->sibling, &hub->parent->children);
		parent->hub = hub;
	}
	if (account) {
		hub = account->part->hub;
		hub->parts[placement->home->index] = account->part;
		hub->bands_used |= 1U << account->prio;
		account->part->accounts[account->prio] = account;
		list_add_tail(&account->in_hub, &hub->accounts);
		exchange->accounts++;
	}
	placement->hub = NULL;
	placement->part = NULL;
	placement->account = NULL;
}

void pfq_exchange_begin(struct pfq_exchange *exchange, struct pfq_placement *placement, u32 shards)
	__acquires(&exchange->lock)
{
	struct pfq_tenant *tenant = placement->tenant;
	u64 round_time = exchange->round_time;
	bool all = !tenant || shards != exchange->shards;

	spin_lock(&exchange->lock);
	if (tenant) {
		placement->from = tenant->account;
		install(exchange, placement);
	}
	exchange->shards = shards;
	pfq_exchange_configure(exchange);
	if (all || round_time != exchange->round_time)
		pfq_hub_follow(exchange, exchange->root, true);
	if (tenant) {
		pfq_hub_follow_path(exchange, tenant->hub ?: hub_above(exchange, tenant));
		pfq_hub_mark_changed(exchange, hub_above(exchange, tenant));
	}
	/* The next pick brings the new terms into force. */
	atomic64_set(&exchange->due, 0);
}

/* As pfq_demand_rate() would give the sum of their shares, which no weight could hold. */
static u64 guarantee_of(const struct pfq_part *part)
{
	const struct pfq_division *division = &part->division;
	struct pfq_share rates = { .rate = min(part->rates, division->demand.rates) };
	struct pfq_demand pool = { .rates = division->demand.rates, .weights = 1 };
	u64 weights = division->demand.weights;
	u64 rate = pfq_demand_rate(&division->demand, &rates, division->rate);

	if (!weights)
		return rate;
	return rate + mul_u64_u64_div_u64(pfq_demand_rate(&pool, &(struct pfq_share){ .weight = 1 },
							  division->rate),
					  min(part->weights, weights), weights);
}

static void book(struct pfq_part *part, const struct pfq_share *share, int sign)
{
	if (!share->dormant) {
		part->rates += sign * share->rate;
		part->weights += sign * (s64)share->weight;
	}
	pfq_guarantee_set_rate(part, guarantee_of(part));
}

/* An inner class stays in its home, so that it needs no memory to become a leaf again. */
static struct pfq_share share_at_home(const struct pfq_tenant *tenant)
{
	struct pfq_share share = tenant->model->share;

	share.prio = 0;
	share.dormant |= !pfq_node_is_leaf(tenant->model);
	return share;
}

static void state_share(struct pfq_tenant *tenant, struct pfq_part *part)
{
	struct pfq_share share = share_at_home(tenant);

	if (tenant->leaf->parent)
		book(part, &tenant->leaf->share, -1);
	book(part, &share, 1);
	pfq_node_commit(part->shard->tree, tenant->leaf, &part->node, &share, *part->shard->clock);
}

void pfq_tenant_restate(struct pfq_tenant *tenant)
{
	if (tenant->leaf->share.dormant != share_at_home(tenant).dormant)
		state_share(tenant, tenant->account->part);
}

static void leave_account(struct pfq_tenant *tenant)
{
	if (tenant->shadow.state == PFQ_FLOW_ACTIVE || !list_empty(&tenant->newcomer))
		pfq_loan_sleep(tenant);
	else if (tenant->shadow.state == PFQ_FLOW_HELD)
		pfq_sched_set_held(tenant->account->sched, &tenant->shadow, false);
	pfq_sched_del(tenant->account->sched, &tenant->shadow);
}

/* As it stands in the tree. */
static void join_account(struct pfq_tenant *tenant, struct pfq_account *account)
{
	const struct pfq_division *division = &account->part->division;
	struct pfq_share share = share_at_home(tenant);
	struct pfq_flow *flow = &tenant->leaf->flow;
	u64 cost = pfq_demand_cost(&division->demand, &share, division->rate);

	flow->tenant = tenant;
	tenant->account = account;
	INIT_LIST_HEAD(&tenant->newcomer);
	tenant->credit = 0;
	tenant->weight = pfq_weight_of(cost);
	tenant->shadow.backlog = PFQ_BACKLOG_UNKNOWN;
	pfq_sched_add(account->sched, &tenant->shadow, cost);
	if (flow->state == PFQ_FLOW_ACTIVE)
		pfq_loan_wake(tenant);
	else if (flow->state == PFQ_FLOW_HELD)
		pfq_paced_set_held(flow, true);
}

static void change_engine(struct pfq_account *account)
{
	struct pfq_sched *old = account->sched, *new = account->spare;
	u32 slot;

	for (slot = 0; slot < old->capacity; slot++) {
		struct pfq_flow *shadow = old->by_slot[slot].flow;
		struct pfq_tenant *tenant;

		if (!shadow)
			continue;
		tenant = container_of(shadow, struct pfq_tenant, shadow);
		account->sched = old;
		leave_account(tenant);
		account->sched = new;
		join_account(tenant, account);
	}
	account->spare = old;
}

/* The part's ceil holds nothing back. It tells the tree which packets are split. */
static void follow_hub(struct pfq_part *part)
{
	struct pfq_share share = { .weight = 1, .ceil = part->hub->division.ceil };
	struct pfq_tree *tree = part->shard->tree;
	int prio;

	part->division = part->hub->division;
	pfq_guarantee_set_rate(part, guarantee_of(part));
	if (!part->node.parent || part->node.share.ceil != share.ceil)
		pfq_node_commit(tree, &part->node, &tree->root, &share, *part->shard->clock);
	for (prio = 0; prio < PFQ_PRIOS; prio++)
		if (part->accounts[prio] && part->accounts[prio]->spare)
			change_engine(part->accounts[prio]);
}

static void move_out(struct pfq_shard *shard, struct pfq_placement *placement)
{
	struct pfq_tenant *tenant = placement->tenant;
	struct pfq_account *account = placement->from;
	struct pfq_part *part = account->part;
	bool stays = placement->to && placement->to->part == part;

	if (!stays)
		pfq_leaf_sleep(shard->tree, tenant->leaf);
	leave_account(tenant);
	tenant->leaf->flow.tenant = NULL;
	if (!account->sched->flows) {
		list_del_init(&account->turn);
		list_del_init(&account->busy);
	}
	if (stays)
		return;

	book(part, &tenant->leaf->share, -1);
	pfq_node_remove(shard->tree, tenant->leaf);
	tenant->leaf->parent = NULL;
	tenant->leaf->generation = 0;
	if (!part->node.booking.children)
		pfq_node_remove(shard->tree, &part->node);
}

static void move_in(struct pfq_placement *placement)
{
	struct pfq_account *account = placement->to;
	struct pfq_tenant *tenant = placement->tenant;
	struct pfq_sched *old = account->sched;

	if (placement->sched) {
		if (old)
			pfq_sched_move(placement->sched, old);
		account->sched = placement->sched;
		placement->sched = old;
	}
	/* A leaf that is in the tree may be woken there, and must have an account by then. */
	if (!tenant->leaf->parent) {
		state_share(tenant, account->part);
		pfq_guarantee_forget(account->part, &tenant->leaf->flow);
	}
	join_account(tenant, account);
}

void pfq_shard_commit(struct pfq_shard *shard, struct pfq_placement *placement)
{
	struct pfq_exchange *exchange = shard->exchange;
	struct pfq_tenant *tenant = placement->tenant;
	bool moves = placement->from != placement->to, touched = false;
	struct pfq_hub *hub;

	pfq_batch_end(shard->tree);
	shard->shards = exchange->shards;
	shard->round_time = exchange->round_time;
	shard->period = exchange->period;
	shard->most = exchange->most;
	shard->report_due = 0;
	if (shard->index >= PFQ_MAX_SHARDS)
		return;

	for (hub = exchange->changed; hub; hub = hub->next_changed) {
		if (hub->parts[shard->index]) {
			follow_hub(hub->parts[shard->index]);
			touched = true;
		}
	}
	if (moves && placement->from && placement->from->part->shard == shard)
		move_out(shard, placement);
	if (moves && placement->home == shard)
		move_in(placement);
	if (placement->home == shard)
		state_share(tenant, placement->to->part);
	if (tenant && tenant->parent && tenant->parent->account->part->shard == shard)
		pfq_tenant_restate(tenant->parent);
	if (touched)
		pfq_tree_outdate(shard->tree);
}

static void retire(struct pfq_exchange *exchange, struct pfq_placement *placement)
{
	struct pfq_account *account = placement->from;
	struct pfq_part *part = account->part;
	struct pfq_hub *hub = part->hub;

	if (account->sched->flows)
		return;
	list_del(&account->in_hub);
	part->accounts[account->prio] = NULL;
	exchange->accounts--;
	placement->account = account;
	if (part->node.booking.children)
		return;
	hub->parts[part->shard->index] = NULL;
	placement->part = part;
	if (!hub->parent || !list_empty(&hub->accounts))
		return;
	list_del(&hub->all);
	list_del(&hub->sibling);
	placement->tenant->parent->hub = NULL;
	placement->hub = hub;
}

void pfq_exchange_end(struct pfq_exchange *exchange, struct pfq_placement *placement)
	__releases(&exchange->lock)
{
	for (; exchange->changed; exchange->changed = exchange->changed->next_changed)
		exchange->changed->changed = false;
	if (placement->from)
		retire(exchange, placement);
	spin_unlock(&exchange->lock);
}

void pfq_placement_tidy(struct pfq_exchange *exchange, struct pfq_placement *placement)
{
	struct pfq_account *account;
	struct pfq_hub *hub;

	pfq_free(placement->sched);
	pfq_account_free(placement->account);
	pfq_free(placement->part);
	pfq_free(placement->hub);
	if (placement->tenant)
		return;
	list_for_each_entry(hub, &exchange->hubs, all) {
		list_for_each_entry(account, &hub->accounts, in_hub) {
			pfq_free(account->spare);
			account->spare = NULL;
		}
		cond_resched();
	}
}
