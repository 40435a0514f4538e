// SPDX-License-Identifier: GPL-2.0
/*
 * One round of the exchange: water-filling, from the root down to the accounts.
 *
 * It estimates no demand. It keeps a window of credit outstanding among those that are hungry,
 * by raising their level as far as they have spent. Whoever wins more of the link than its
 * share runs out of credit, and whoever loses keeps it. So a wrong or stale report costs a
 * little time, and no share. The link's rate and the bounds do not depend on its results.
 *
 * A hub is a claim on its parent like an account. What it may spend there, within its ceil,
 * is its allowance: the window for its own children.
 */
#include "internal.h"

/* A round visits every account. The bounds allow for this time, and a period has four of it. */
#define ROUND_NS_AN_ACCOUNT	250
#define ROUNDS_A_PERIOD		4
/* From a report until the credit for it is spent takes three periods. */
#define WINDOW_PERIODS		6
#define MOST_WINDOWS		4
#define STALE_ROUNDS		4
/* A hub that is not hungry for a moment may only be waiting for its leaves' own caps. */
#define BUSY_PERIODS		16
#define MAX_ELAPSED		BIT_ULL(36)
#define ENDLESS_ROOM		(S64_MAX >> 18)	/* the claims of a hub can be added up */
#define MAX_BISECTIONS		16

static s64 window_at(const struct pfq_exchange *exchange, u64 rate)
{
	const struct pfq_config *config = &exchange->model->config;

	return pfq_amount(pfq_bytes_in(WINDOW_PERIODS * exchange->period, rate) +
			  2 * (config->split_len ?: config->engine.max_len));
}

void pfq_exchange_configure(struct pfq_exchange *exchange)
{
	const struct pfq_config *config = &exchange->model->config;

	/* In powers of two, so that it seldom changes. */
	exchange->round_time = BIT_ULL(fls64(exchange->accounts)) * ROUND_NS_AN_ACCOUNT;
	exchange->period = max(pfq_least_period(config), ROUNDS_A_PERIOD * exchange->round_time);
	exchange->most = MOST_WINDOWS * window_at(exchange, config->link_rate);
}

void pfq_hub_configure(const struct pfq_exchange *exchange, struct pfq_hub *hub)
{
	const struct pfq_config *config = &exchange->model->config;
	u64 rate = min(hub->division.ceil ?: config->link_rate, config->link_rate);
	u64 round = min(hub->division.round_time, pfq_time_of(hub->division.round_bytes, rate));

	/* A loan may wait for every shard's chunk, first at the horizon and then with a ticket. */
	round = pfq_add_times(round, 2 * pfq_link_horizon(config, exchange->shards));
	hub->window = window_at(exchange, rate);
	hub->arrears = pfq_amount(pfq_bytes_in(min(round, MAX_ELAPSED), rate));
	if (hub->parent)
		return;
	atomic64_set(&hub->allowance, hub->window);
	atomic64_set(&hub->scraps, hub->window);
}

static void add_claim(struct pfq_hub *hub, u8 prio, struct pfq_claim *claim)
{
	claim->next = hub->bands[prio].hungry;
	hub->bands[prio].hungry = claim;
	hub->claim.room = min(hub->claim.room + claim->room, ENDLESS_ROOM);
	hub->hungry = true;
}

static void read_report(const struct pfq_exchange *exchange, struct pfq_hub *hub,
			struct pfq_account *account)
{
	const struct pfq_report *report = &account->report;
	struct pfq_claim *claim = &account->claim;
	u64 sent = atomic64_read(&report->sent), unseen;

	hub->sent += sent - account->counted;
	account->counted = sent;
	claim->weight = atomic64_read(&report->weight);
	if (!claim->weight ||
	    atomic64_read(&exchange->round) - atomic64_read(&report->round) > STALE_ROUNDS)
		return;

	unseen = (u64)atomic64_read(&hub->bands[account->prio].level) -
		 atomic64_read(&report->level);
	claim->balance = atomic64_read(&report->balance) +
			 pfq_worth(claim->weight, min(unseen, PFQ_MAX_RISE));
	claim->room = ENDLESS_ROOM;
	add_claim(hub, account->prio, claim);
}

static s64 amount_in(u64 time, u64 rate)
{
	return mul_u64_u64_div_u64(time, pfq_amount(rate), NSEC_PER_SEC);
}

/* It was hungry for the whole of a period lately, however long that was. */
static bool has_waited(const struct pfq_exchange *exchange, const struct pfq_hub *hub)
{
	return hub->sated_for <= BUSY_PERIODS * exchange->period;
}

static s64 most_saved(const struct pfq_exchange *exchange, const struct pfq_hub *hub)
{
	return has_waited(exchange, hub) ? exchange->most + hub->arrears : 0;
}

/*
 * Like any cap, a busy hub's makes up for a round of all classes. If the link keeps it from its
 * ceil it saves up more, until its part of the window holds the others back.
 */
static void fill_bucket(const struct pfq_exchange *exchange, struct pfq_hub *hub, u64 elapsed)
{
	s64 depth = hub->window + pfq_amount(hub->burst);

	if (has_waited(exchange, hub))
		depth = max(depth + hub->arrears + (hub->kept_waiting ? exchange->most : 0),
			    hub->tokens);
	hub->tokens = min(hub->tokens + amount_in(elapsed, hub->ceil) - pfq_amount(hub->sent),
			  depth);
	hub->claim.room = min(hub->claim.room, max_t(s64, hub->tokens, 0));
}

/* Children come first. A hub's balance covers the guarantees too, so it also earns by the clock. */
static void gather(const struct pfq_exchange *exchange, struct pfq_hub *hub, u64 elapsed)
{
	struct pfq_hub *parent = hub->parent;
	struct pfq_account *account;

	list_for_each_entry(account, &hub->accounts, in_hub)
		read_report(exchange, hub, account);
	hub->sated_for = hub->hungry && hub->was_hungry ? 0 :
			 min(hub->sated_for + elapsed, MAX_ELAPSED);
	hub->excess = max(hub->excess + pfq_amount(hub->sent) -
			  amount_in(elapsed, hub->division.rate),
			  -hub->window - most_saved(exchange, hub));
	if (!parent)
		return;

	if (hub->ceil)
		fill_bucket(exchange, hub, elapsed);
	hub->claim.balance = min(hub->claim.balance + amount_in(elapsed, hub->division.rate) -
				 pfq_amount(hub->sent), most_saved(exchange, hub));
	parent->sent += hub->sent;
	if (hub->hungry)
		add_claim(parent, hub->prio, &hub->claim);
}

static s64 outstanding(const struct pfq_band *band, u64 rise)
{
	const struct pfq_claim *claim;
	s64 sum = 0;

	for (claim = band->hungry; claim; claim = claim->next)
		sum += min(max_t(s64, claim->balance + pfq_worth(claim->weight, rise), 0),
			   claim->room);
	return sum;
}

/* A rise that leaves @target outstanding, or a little more. Mostly @guess is one. */
static u64 find_rise(const struct pfq_band *band, s64 target, u64 guess)
{
	int budget = MAX_BISECTIONS;
	u64 low = 0, high = guess;
	s64 sum;

	while ((sum = outstanding(band, high)) < target && high < PFQ_MAX_RISE) {
		low = high;
		high = min(4 * high + target, PFQ_MAX_RISE);
	}
	if (sum > target + target / 8 && !low && outstanding(band, 0) >= target)
		return 0;
	while (sum > target + target / 8 && budget--) {
		u64 middle = low + (high - low) / 2;
		s64 less = outstanding(band, middle);

		if (less < target) {
			low = middle;
		} else {
			high = middle;
			sum = less;
		}
	}
	return high;
}

/*
 * Lend @window in a band, and return what it has no room for. The window is given as reach,
 * and the level trails by that much. One that wakes starts at the level, and so has its
 * part of the window at once.
 */
static s64 lend(struct pfq_band *band, s64 window, u64 least_rise)
{
	u64 weight = 0, rise = PFQ_MAX_RISE, reach = PFQ_MAX_RISE;
	const struct pfq_claim *claim;
	s64 balance = 0, room = 0;

	for (claim = band->hungry; claim; claim = claim->next) {
		weight += claim->weight;
		balance += min(claim->balance, claim->room);
		room += claim->room;
	}
	if (!window) {
		rise = 0;
		reach = 0;
	} else if (room >= window) {
		rise = find_rise(band, window,
				 pfq_rise_for(weight, window + window / 16 - balance));
		reach = min(rise, pfq_rise_for(weight, window));
		rise -= reach;
	}

	band->rise = max(rise, least_rise);
	atomic64_set(&band->level, (u64)atomic64_read(&band->level) + band->rise);
	atomic64_set(&band->reach, reach);
	return window - min(window, room);
}

/* Those who hold the window may turn out not to want it. So any band may glean a second one. */
static void lend_scraps(struct pfq_band *band, s64 scraps)
{
	u64 reach = atomic64_read(&band->reach), weight = 0;
	const struct pfq_claim *claim;

	for (claim = band->hungry; claim; claim = claim->next)
		weight += claim->room > 0 ? claim->weight : 0;
	atomic64_set(&band->glean_reach, reach + (weight ? pfq_rise_for(weight, scraps) : 0));
}

static s64 within_share(const struct pfq_hub *hub, u64 reach, s64 parents)
{
	s64 credit = hub->claim.balance + pfq_worth(hub->claim.weight, reach);

	return max_t(s64, min(credit, parents), 0);
}

/* Work out what a hub may spend of its share and its ceil. Its parent has had its turn. */
static void draw(const struct pfq_exchange *exchange, struct pfq_hub *hub)
{
	struct pfq_band *band = &hub->parent->bands[hub->prio];
	u64 reach = atomic64_read(&band->reach);
	struct pfq_claim *claim = &hub->claim;
	s64 parents = atomic64_read(&hub->parent->allowance), allowance, scraps;

	claim->balance = min(claim->balance + pfq_worth(claim->weight, band->rise),
			     band->rise == PFQ_MAX_RISE ? max_t(s64, claim->balance, 0) :
			     most_saved(exchange, hub));
	allowance = within_share(hub, reach, parents);
	scraps = within_share(hub, atomic64_read(&band->glean_reach),
			      atomic64_read(&hub->parent->scraps));
	if (hub->ceil) {
		s64 tokens = max_t(s64, hub->tokens, 0);

		hub->kept_waiting = allowance >= min(tokens, parents);
		allowance = min(allowance, tokens);
		scraps = min(scraps, tokens - allowance);
	}
	atomic64_set(&hub->allowance, allowance);
	atomic64_set(&hub->scraps, scraps);
}

/* What lower priorities hold is theirs by their guarantees, and comes before any new loan. */
static s64 owed_below(const struct pfq_hub *hub, int prio)
{
	s64 owed = 0;

	while (++prio < PFQ_PRIOS)
		owed += outstanding(&hub->bands[prio], 0);
	return owed;
}

/* When a hub gets more than its guarantee, those of all its children grow in step. */
static void share_out(struct pfq_hub *hub)
{
	s64 window = atomic64_read(&hub->allowance), scraps = atomic64_read(&hub->scraps);
	u64 growth = max_t(s64, hub->excess, 0);
	bool outranked = false;
	int prio;

	for (prio = 0; hub->bands_used >> prio; prio++) {
		struct pfq_band *band = &hub->bands[prio];
		s64 owed = 0;

		if (!(hub->bands_used >> prio & 1))
			continue;
		if (!outranked)
			owed = min(owed_below(hub, prio), window);
		window = lend(band, window - owed,
			      hub->bands_used & ((1U << prio) - 1) ? growth : 0);
		/* Only if this band has room to spare is anything lent further down. */
		window += window ? owed : 0;
		lend_scraps(band, scraps);
		outranked |= !!band->hungry;
		band->hungry = NULL;
	}
	hub->excess -= growth;
	hub->claim.room = 0;
	hub->was_hungry = hub->hungry;
	hub->hungry = false;
	hub->sent = 0;
}

static void run_round(struct pfq_exchange *exchange, u64 now)
{
	u64 elapsed = min(now - min(now, exchange->last_round), MAX_ELAPSED);
	struct pfq_hub *hub;

	list_for_each_entry_reverse(hub, &exchange->hubs, all)
		gather(exchange, hub, elapsed);
	list_for_each_entry(hub, &exchange->hubs, all) {
		if (hub->parent)
			draw(exchange, hub);
		share_out(hub);
	}
	exchange->last_round = max(exchange->last_round, now);
	atomic64_set(&exchange->round, atomic64_read(&exchange->round) + 1);
	atomic64_set(&exchange->due, now + exchange->period);
}

static bool is_due(const struct pfq_exchange *exchange, u64 now)
{
	return now >= (u64)atomic64_read(&exchange->due);
}

void pfq_exchange_try(struct pfq_exchange *exchange, u64 now)
{
	if (!is_due(exchange, now) || !spin_trylock(&exchange->lock))
		return;
	if (is_due(exchange, now))
		run_round(exchange, now);
	spin_unlock(&exchange->lock);
}
