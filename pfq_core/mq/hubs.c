// SPDX-License-Identifier: GPL-2.0
/* The hubs of an exchange: their life, and how they follow the inner classes of the model. */
#include "internal.h"

struct pfq_hub *pfq_hub_create(void)
{
	struct pfq_hub *hub = pfq_zalloc(sizeof(*hub));

	if (!hub)
		return NULL;
	INIT_LIST_HEAD(&hub->accounts);
	INIT_LIST_HEAD(&hub->children);
	return hub;
}

void pfq_account_free(struct pfq_account *account)
{
	if (!account)
		return;
	pfq_free(account->sched);
	pfq_free(account);
}

int pfq_exchange_init(struct pfq_exchange *exchange, const struct pfq_tree *model)
{
	spin_lock_init(&exchange->lock);
	INIT_LIST_HEAD(&exchange->hubs);
	exchange->model = model;
	exchange->root = pfq_hub_create();
	if (!exchange->root)
		return -ENOMEM;
	exchange->root->model = &model->root;
	list_add_tail(&exchange->root->all, &exchange->hubs);
	return 0;
}

void pfq_exchange_destroy(struct pfq_exchange *exchange)
{
	struct pfq_account *account, *next_account;
	struct pfq_hub *hub, *next_hub;
	u32 index;

	list_for_each_entry_safe(hub, next_hub, &exchange->hubs, all) {
		list_for_each_entry_safe(account, next_account, &hub->accounts, in_hub)
			pfq_account_free(account);
		for (index = 0; index < PFQ_MAX_SHARDS; index++)
			pfq_free(hub->parts[index]);
		pfq_free(hub);
		cond_resched();
	}
	INIT_LIST_HEAD(&exchange->hubs);
}

void pfq_hub_mark_changed(struct pfq_exchange *exchange, struct pfq_hub *hub)
{
	if (hub->changed)
		return;
	hub->changed = true;
	hub->next_changed = exchange->changed;
	exchange->changed = hub;
}

static void follow_share(struct pfq_hub *hub, struct pfq_division *division)
{
	const struct pfq_division *above = &hub->parent->division;
	const struct pfq_share *share = &hub->model->share;

	hub->claim.weight = pfq_weight_of(pfq_demand_cost(&above->demand, share, above->rate));
	hub->ceil = share->ceil;
	hub->burst = share->ceil ? share->burst : 0;
	hub->prio = share->prio;
	hub->parent->bands_used |= 1U << share->prio;
	division->rate = pfq_demand_rate(&above->demand, share, above->rate);
	division->ceil = min(share->ceil ?: above->ceil, above->ceil ?: share->ceil);
	division->round_bytes = above->round_bytes;
	division->round_time = above->round_time;
}

/* It recurses as deep as the tree, but only where something has changed or for @all. */
void pfq_hub_follow(struct pfq_exchange *exchange, struct pfq_hub *hub, bool all)
{
	const struct pfq_config *config = &exchange->model->config;
	struct pfq_division division = { pfq_demand_of(hub->model, NULL), config->link_rate };
	/* Two turns for each class, as with priorities; in powers of two, to change seldom. */
	u64 round = BIT_ULL(fls64(hub->model->booking.descendants) + 1) * config->engine.max_len;
	struct pfq_hub *child;

	if (hub->parent)
		follow_share(hub, &division);
	division.round_bytes = max(division.round_bytes, round);
	division.round_time = max(division.round_time, pfq_time_of(round, division.rate));
	if (!all && !memcmp(&division, &hub->division, sizeof(division)))
		return;

	hub->division = division;
	pfq_hub_configure(exchange, hub);
	pfq_hub_mark_changed(exchange, hub);
	list_for_each_entry(child, &hub->children, sibling)
		pfq_hub_follow(exchange, child, all);
}

/* From the root down, as each hub is derived from its parent. */
void pfq_hub_follow_path(struct pfq_exchange *exchange, struct pfq_hub *hub)
{
	if (hub->parent)
		pfq_hub_follow_path(exchange, hub->parent);
	pfq_hub_follow(exchange, hub, false);
}
