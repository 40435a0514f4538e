// SPDX-License-Identifier: GPL-2.0
/*
 * A shard's side of lending: one account for the leaves of each parent and priority.
 *
 * The exchange raises one level for all such leaves, wherever they live, and each earns its
 * weight's worth of every rise while it is active. An account pools what its active leaves
 * have earned and borrowed, and may borrow while that is positive; its engine decides for
 * which of them. A leaf that goes takes its own credit out of the pool. It keeps a debt for
 * its return, and loses the rest. So leaves that stay active get the same for their weight in
 * every shard, under any engine, whoever else comes and goes.
 *
 * The exchange needs a period or two to learn that a loan is no longer wanted. So that the link
 * does not idle meanwhile, an account that may not borrow may still glean: it takes chunks that
 * nobody has reserved, and runs into debt for them.
 */
#include "internal.h"

/* After a find, a shard watches the link for so long. Else it looks once a period. */
#define GLEAN_PERIODS	64

static struct pfq_band *band_of(const struct pfq_account *account)
{
	return &account->part->hub->bands[account->prio];
}

static bool has_credit(const struct pfq_account *account, u64 reach)
{
	return account->weight && account->balance + pfq_worth(account->weight, reach) > 0;
}

static void review(struct pfq_account *account)
{
	struct pfq_shard *shard = account->part->shard;

	if (account->quota <= 0 || !has_credit(account, account->reach)) {
		account->refused |= account->weight > 0;
		if (account->scraps <= 0 || !has_credit(account, account->glean_reach))
			list_del_init(&account->turn);
		else if (account->solvent || list_empty(&account->turn))
			list_move_tail(&account->turn, &shard->gleaners);
		account->solvent = false;
	} else if (!account->solvent) {
		if (list_empty(&shard->solvent))
			shard->eager_since = *shard->clock;
		list_move_tail(&account->turn, &shard->solvent);
		account->solvent = true;
	}
}

/* An account that cannot spend what it earns falls behind the level for good. */
static void follow_band(struct pfq_account *account)
{
	struct pfq_exchange *exchange = account->part->shard->exchange;
	struct pfq_band *band = band_of(account);
	u64 level = atomic64_read(&band->level), round = atomic64_read(&exchange->round);
	u64 rise = min(level - account->band_level, PFQ_MAX_RISE);
	/* While there is enough for all, debts lapse and nothing is saved. */
	s64 room = (rise == PFQ_MAX_RISE ? 0 : account->part->shard->most) - account->balance;

	if (pfq_worth(account->weight, rise) > room)
		rise = pfq_rise_for(account->weight, room);
	account->balance += pfq_worth(account->weight, rise);
	account->level += rise;
	account->band_level = level;
	account->reach = atomic64_read(&band->reach);
	account->glean_reach = atomic64_read(&band->glean_reach);
	if (round == account->round)
		return;
	account->quota = atomic64_read(&account->part->hub->allowance);
	account->scraps = atomic64_read(&account->part->hub->scraps);
	account->round = round;
}

static s64 credit_now(const struct pfq_tenant *tenant)
{
	u64 rise = min(tenant->account->level - tenant->since, BIT_ULL(61));

	return tenant->credit + pfq_worth(tenant->weight, rise);
}

static void enter_pool(struct pfq_tenant *tenant)
{
	struct pfq_account *account = tenant->account;

	tenant->credit = min_t(s64, credit_now(tenant), 0);
	tenant->since = account->level;
	account->weight += tenant->weight;
	account->balance += tenant->credit;
	review(account);
}

static void leave_pool(struct pfq_tenant *tenant)
{
	struct pfq_account *account = tenant->account;
	s64 credit = credit_now(tenant);

	tenant->credit = min_t(s64, credit, 0);
	tenant->since = account->level;
	account->weight -= tenant->weight;
	account->least_weight = min(account->least_weight, account->weight);
	/* Rounding must not add up. */
	account->balance = account->weight ? account->balance - credit : 0;
	review(account);
}

/* Most leaves that wake are served by their guarantees, and go again before any loan is made. */
void pfq_loan_wake(struct pfq_tenant *tenant)
{
	struct pfq_account *account = tenant->account;
	struct pfq_shard *shard = account->part->shard;

	if (list_empty(&account->busy)) {
		list_add_tail(&account->busy, &shard->busy);
		follow_band(account);
	}
	list_add_tail(&tenant->newcomer, &shard->newcomers);
	account->newcomers++;
}

static void strike_off(struct pfq_tenant *newcomer)
{
	list_del_init(&newcomer->newcomer);
	newcomer->account->newcomers--;
}

static void admit_newcomers(struct pfq_shard *shard)
{
	struct pfq_tenant *tenant, *next;

	list_for_each_entry_safe(tenant, next, &shard->newcomers, newcomer) {
		strike_off(tenant);
		pfq_sched_activate(tenant->account->sched, &tenant->shadow, tenant->leaf->flow.len);
		enter_pool(tenant);
	}
}

void pfq_loan_sleep(struct pfq_tenant *tenant)
{
	if (!list_empty(&tenant->newcomer))
		return strike_off(tenant);
	pfq_sched_deactivate(tenant->account->sched, &tenant->shadow);
	leave_pool(tenant);
}

void pfq_loan_serve(struct pfq_tenant *tenant, u32 len, u32 next_len)
{
	struct pfq_account *account = tenant->account;

	pfq_sched_serve(account->sched, &tenant->shadow, len, next_len);
	tenant->credit -= pfq_amount(len);
	account->balance -= pfq_amount(len);
	account->quota -= pfq_amount(len);
	account->scraps -= pfq_amount(len);
	if (next_len)
		review(account);
	else
		leave_pool(tenant);
}

void pfq_loan_set_cost(struct pfq_tenant *tenant, u64 cost)
{
	bool active = tenant->shadow.state == PFQ_FLOW_ACTIVE;

	if (active)
		leave_pool(tenant);
	pfq_sched_set_cost(tenant->account->sched, &tenant->shadow, cost);
	tenant->weight = pfq_weight_of(cost);
	if (active)
		enter_pool(tenant);
}

/* The accounts take a chunk each in turn. Their balances keep that fair. */
static bool may_lend(struct pfq_shard *shard, u64 now)
{
	if (shard->prepaid <= 0 && shard->ticket <= now) {
		list_move_tail(shard->solvent.next, &shard->solvent);
		pfq_link_reserve(shard, now);
	}
	if (shard->ticket > now)
		pfq_link_set_waiter(shard, true);
	return shard->ticket <= now;
}

static noinline bool may_glean(struct pfq_shard *shard, u64 now)
{
	pfq_link_set_waiter(shard, false);
	if (list_empty(&shard->gleaners))
		return false;
	if (shard->gleaned && shard->prepaid > 0)
		return true;
	if (now < shard->glean_due || !pfq_link_glean(shard, now))
		return false;
	shard->glean_until = now + GLEAN_PERIODS * shard->period;
	list_move_tail(shard->gleaners.next, &shard->gleaners);
	return true;
}

struct pfq_tenant *pfq_loan_pick(struct pfq_shard *shard, u64 now)
{
	bool solvent;

	admit_newcomers(shard);
	solvent = !list_empty(&shard->solvent);
	if (solvent ? !may_lend(shard, now) : !may_glean(shard, now))
		return NULL;
	shard->lender = list_first_entry(solvent ? &shard->solvent : &shard->gleaners,
					 struct pfq_account, turn);
	shard->must_report = true;
	return container_of(pfq_sched_pick(shard->lender->sched), struct pfq_tenant, shadow);
}

/*
 * An account is hungry if it has been refused, or has had a backlog all period. But a shard
 * that never had to wait is held up by its CPU or its device, and more credit would be wasted.
 */
static u64 hungry_weight(const struct pfq_account *account)
{
	if (account->refused)
		return account->weight;
	return account->part->shard->waited ? account->least_weight : 0;
}

static void report(struct pfq_account *account, u64 round)
{
	struct pfq_report *report = &account->report;

	atomic64_set(&report->sent, account->sent);
	atomic64_set(&report->weight, hungry_weight(account));
	atomic64_set(&report->balance, account->balance);
	atomic64_set(&report->level, account->band_level);
	atomic64_set(&report->round, round);
	account->least_weight = account->weight;
	account->refused = false;
}

/* Once a period: report, run the exchange unless another shard has, and collect. */
void pfq_loans_settle(struct pfq_shard *shard, u64 now)
{
	struct pfq_exchange *exchange = shard->exchange;
	u64 round = atomic64_read(&exchange->round), due;
	bool was_eager = !list_empty(&shard->solvent);
	struct pfq_account *account, *next;

	list_for_each_entry_safe(account, next, &shard->busy, busy) {
		report(account, round);
		if (!account->weight && !account->newcomers)
			list_del_init(&account->busy);
	}
	pfq_exchange_try(exchange, now);
	list_for_each_entry(account, &shard->busy, busy) {
		follow_band(account);
		review(account);
	}
	/* If the timer for this was late, the link owes that time. */
	if (!was_eager && shard->must_report && shard->report_due)
		shard->eager_since = shard->report_due;

	/* If another shard is still at it, its results will be there soon. */
	due = atomic64_read(&exchange->due);
	shard->report_due = due > now ? due : now + shard->period / 4;
	shard->must_report = false;
	list_for_each_entry(account, &shard->busy, busy)
		shard->must_report |= atomic64_read(&account->report.weight) > 0;
	shard->waited = false;
}
