// SPDX-License-Identifier: GPL-2.0
/*
 * Whether the delays fit together, and what they cost the other classes.
 * Documentation/bounds.rst derives both.
 */
#include "internal.h"

/* The weights' reserve takes up to 1/1024 of a rate at each of 16 levels. No more may go. */
#define RATE_TOLERANCE	64

static struct pfq_node *delayed_leaf(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_urgency, delay_entry)->leaf;
}

static bool asks_sooner(struct rb_node *a, const struct rb_node *b)
{
	return delayed_leaf(a)->share.delay < delayed_leaf(b)->share.delay;
}

void pfq_delays_add(struct pfq_tree *tree, struct pfq_node *leaf)
{
	rb_add_cached(&leaf->urgency->delay_entry, &tree->delays, asks_sooner);
	tree->delayed++;
}

void pfq_delays_remove(struct pfq_tree *tree, struct pfq_node *leaf)
{
	rb_erase_cached(&leaf->urgency->delay_entry, &tree->delays);
	tree->delayed--;
}

/* The most bytes that can fall due within @time of one moment. */
struct pfq_due {
	u64 time;
	u64 bytes;
	u64 rate;	/* at which that grows */
	u64 excess;	/* the longest by which the link has missed so far */
};

/* Leaves must come in order of their delays. The sum steps up at each, and rises between. */
static void add_due(struct pfq_due *due, const struct pfq_config *config,
		    const struct pfq_share *share, u32 max_len)
{
	u64 needed;

	if (due->rate && share->delay > due->time)
		due->bytes += mul_u64_u64_div_u64(due->rate, share->delay - due->time,
						  NSEC_PER_SEC) + 1;
	due->time = share->delay;
	due->bytes += pfq_burst_of(share, max_len);
	due->rate += share->rate;
	needed = pfq_time_of(due->bytes, config->link_rate);
	due->excess = max(due->excess, needed - min(needed, due->time));
}

/* By how much a deadline could be missed after @change; 0 if the delays fit. */
static u64 excess_after(const struct pfq_tree *tree, const struct pfq_config *config,
			const struct pfq_change *change)
{
	struct pfq_due due = { .bytes = (u64)config->engine.max_len + config->in_transit };
	const struct rb_node *entry = rb_first_cached(&tree->delays);
	bool pending = change->node && change->share.delay;

	due.bytes += pfq_slack_bytes(config, config->link_rate);
	while (entry || pending) {
		const struct pfq_node *leaf = entry ? delayed_leaf(entry) : NULL;

		if (pending && (!leaf || change->share.delay < leaf->share.delay)) {
			add_due(&due, config, &change->share,
				pfq_max_len_after(config, change->node, change));
			pending = false;
			continue;
		}
		if (leaf != change->node)
			add_due(&due, config, &leaf->share,
				pfq_max_len_after(config, leaf, change));
		entry = rb_next(entry);
	}
	return due.excess;
}

/*
 * A leaf owes the tree at most its burst, one instalment, and what it sends while an
 * instalment waits. The link catches up on all that at the rate that the leaves leave.
 */
struct pfq_delay_load pfq_delay_load(const struct pfq_tree *tree, const struct pfq_config *config)
{
	u64 debts = 0;
	const struct rb_node *entry;
	struct pfq_delay_load load = { excess_after(tree, config, &(struct pfq_change){}) };

	for (entry = rb_first_cached(&tree->delays); entry; entry = rb_next(entry)) {
		const struct pfq_node *leaf = delayed_leaf(entry);
		struct pfq_terms terms = pfq_node_terms(config, leaf);
		u32 burst = pfq_burst_of(&leaf->share, terms.max_len);
		u64 wait = pfq_add_times(terms.lateness, terms.lead);
		u64 rate = pfq_bucket_rate(leaf, &terms);

		if (wait > PFQ_MAX_DELAY * 1000) {
			load.lag = PFQ_NO_BOUND;
			return load;
		}
		debts += burst + min(burst, terms.max_len) +
			 mul_u64_u64_div_u64(rate, wait, NSEC_PER_SEC) + 1;
		load.rates += rate;
	}
	if (debts)
		load.lag = pfq_time_of(debts, config->link_rate - load.rates);
	return load;
}

void pfq_terms_add_delays(struct pfq_terms *terms, const struct pfq_node *node,
			  const struct pfq_delay_load *load)
{
	terms->lateness = pfq_add_times(terms->lateness, load->lag);
	if (node->share.delay)
		terms->delay = pfq_add_times(node->share.delay, load->excess);
}

static bool loses_its_rate(const struct pfq_tree *tree, const struct pfq_config *config,
			   const struct pfq_node *leaf, const struct pfq_change *change)
{
	const struct pfq_share *share = leaf == change->node ? &change->share : &leaf->share;
	u64 rate;

	if (!share->delay)
		return false;
	rate = pfq_rate_after(config, leaf, change);
	if (rate >= share->rate - share->rate / RATE_TOLERANCE)
		return false;
	/* One that has lost it to a change that could not be refused must not block all others. */
	return !leaf->share.delay || share->rate > leaf->share.rate ||
	       rate < pfq_rate_after(&tree->config, leaf, &(struct pfq_change){});
}

static bool any_loses_its_rate(const struct pfq_tree *tree, const struct pfq_config *config,
			       const struct pfq_change *change)
{
	const struct rb_node *entry;

	for (entry = rb_first_cached(&tree->delays); entry; entry = rb_next(entry))
		if (loses_its_rate(tree, config, delayed_leaf(entry), change))
			return true;
	return false;
}

/* In whole microseconds, as tc shows it; 0 if none would do. */
static u64 least_delay_us(const struct pfq_tree *tree, struct pfq_change change)
{
	u64 too_short = div64_u64(change.share.delay, NSEC_PER_USEC);
	u64 most = div64_u64(PFQ_MAX_DELAY, NSEC_PER_USEC), enough = most + 1;

	while (enough - too_short > 1) {
		u64 middle = (too_short + enough) / 2;

		change.share.delay = middle * NSEC_PER_USEC;
		if (excess_after(tree, &tree->config, &change) > tree->load.excess)
			too_short = middle;
		else
			enough = middle;
	}
	return enough > most ? 0 : enough;
}

/* After the MTU has grown the delays may no longer fit. A change must then make that no worse. */
int pfq_admit_delays(const struct pfq_tree *tree, const struct pfq_config *config,
		     const struct pfq_change *change, struct pfq_refusal *refusal)
{
	bool asks = change->node && change->share.delay;
	u64 excess, least;

	if (!tree->delayed && !asks)
		return 0;
	if (asks && loses_its_rate(tree, config, change->node, change))
		return pfq_refuse(refusal, -ENOSPC,
				  "delay needs the class's whole rate, which its parent cannot guarantee");
	if (any_loses_its_rate(tree, config, change))
		return pfq_refuse(refusal, -ENOSPC, "A class with a delay would lose its rate");

	excess = excess_after(tree, config, change);
	if (excess <= tree->load.excess)
		return 0;
	least = asks ? least_delay_us(tree, *change) : 0;
	if (least)
		return pfq_refuse(refusal, -ENOSPC,
				  "That delay cannot be kept: the least that would do is %lluus",
				  least);
	if (asks)
		return pfq_refuse(refusal, -ENOSPC, "No delay can be kept for so large a burst");
	return pfq_refuse(refusal, -ENOSPC, "A class's delay would be missed by %lluus",
			  div64_u64(excess, NSEC_PER_USEC) + 1);
}
