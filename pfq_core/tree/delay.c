// SPDX-License-Identifier: GPL-2.0
/*
 * The packet path of leaves with a delay: earliest deadline first, ahead of the tree.
 *
 * Such a leaf has a bucket, which fills at its own rate. A packet that fits
 * the bucket when it becomes the head gets a deadline: the first moment at which it
 * could have fitted, plus the delay. For a leaf that keeps to its bucket, that
 * moment is never after the packet's arrival, so no arrival time need be known.
 * Any other packet waits for the tree, and draws on the bucket all the same.
 *
 * The tree is not told that a packet has gone early. The leaf owes it those bytes,
 * and stays in its scheduler as if it still held them. When its turn comes, the
 * debt is charged to every share and cap on the path, and nothing is sent. So the
 * tree runs just as it would without deadlines, and shares and ceilings hold. The
 * link is behind the tree by the debts, which Documentation/bounds.rst bounds.
 */
#include "internal.h"

#define REPAYMENT_BUDGET	64
/* So that a burst of exactly the bucket's depth fits, however its times were rounded. */
#define ROUNDING_NS		2

static struct pfq_urgency *urgency_by_deadline(const struct rb_node *entry)
{
	return rb_entry(entry, struct pfq_urgency, deadline_entry);
}

static bool due_sooner(struct rb_node *a, const struct rb_node *b)
{
	return urgency_by_deadline(a)->deadline < urgency_by_deadline(b)->deadline;
}

static void drop_deadline(struct pfq_tree *tree, struct pfq_urgency *urgency)
{
	if (urgency->deadline)
		rb_erase_cached(&urgency->deadline_entry, &tree->deadlines);
	urgency->deadline = 0;
}

static void set_head(struct pfq_tree *tree, struct pfq_urgency *urgency, u32 len, u64 now)
{
	u64 paid = urgency->bucket.next + pfq_duration(urgency->bucket.ns_per_byte, len);
	u64 fits = max(urgency->since, paid - min(paid, urgency->depth));

	drop_deadline(tree, urgency);
	urgency->head = len;
	if (!len || len > urgency->burst || fits > now)
		return;
	urgency->deadline = fits + urgency->leaf->share.delay;
	rb_add_cached(&urgency->deadline_entry, &tree->deadlines, due_sooner);
}

/* What the leaf announces to the tree: its debts come before its packets. */
static u32 next_in_tree(const struct pfq_urgency *urgency)
{
	return urgency->debt ? min_t(u64, urgency->debt, urgency->instalment) : urgency->head;
}

void pfq_delay_wake(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now)
{
	struct pfq_urgency *urgency = leaf->urgency;

	pfq_pacer_forfeit(&urgency->bucket, now);
	urgency->since = now;
	set_head(tree, urgency, len, now);
	if (leaf->flow.state == PFQ_FLOW_IDLE)
		pfq_path_offer(tree, leaf, len, now);
}

void pfq_delay_sleep(struct pfq_tree *tree, struct pfq_node *leaf)
{
	set_head(tree, leaf->urgency, 0, 0);
	if (!leaf->urgency->debt)
		pfq_path_withdraw(tree, leaf);
}

struct pfq_node *pfq_tree_pick_urgent(struct pfq_tree *tree, u64 now)
{
	const struct rb_node *first = rb_first_cached(&tree->deadlines);
	int budget = REPAYMENT_BUDGET;

	if (first)
		return urgency_by_deadline(first)->leaf;

	while (budget--) {
		struct pfq_node *leaf = pfq_tree_walk(tree);
		struct pfq_urgency *urgency;
		u32 len;

		if (!leaf || !leaf->flow.urgent)
			return leaf;
		/* With no debt, this only announces a head that has grown. */
		urgency = leaf->urgency;
		if (!urgency->debt && urgency->head <= leaf->flow.len)
			return leaf;
		len = min_t(u64, urgency->debt, leaf->flow.len);
		urgency->debt -= len;
		leaf->flow.backlog += len;	/* it was lowered when they were sent */
		pfq_path_serve(tree, leaf, len, next_in_tree(urgency), now);
	}
	return NULL;
}

void pfq_delay_serve(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len, u64 now)
{
	struct pfq_urgency *urgency = leaf->urgency;
	struct pfq_pacer *bucket = &urgency->bucket;

	if (urgency->deadline) {
		pfq_pacer_advance(bucket, len);
		urgency->debt += len;
		leaf->flow.backlog -= min_t(u64, leaf->flow.backlog, len);
	} else {
		/* However much the leaf borrows, its bucket is short by one packet at most. */
		urgency->since = now;
		bucket->next = min(max(bucket->next, now), now + urgency->depth);
		pfq_pacer_advance(bucket, len);
		pfq_path_serve(tree, leaf, len, next_len, now);
	}
	set_head(tree, urgency, next_len, now);
}

void pfq_delay_set_terms(struct pfq_tree *tree, struct pfq_node *leaf,
			 const struct pfq_terms *terms, u64 now)
{
	struct pfq_urgency *urgency = leaf->urgency;
	/* Rounded down, or a leaf at exactly its rate would drift out of its bucket. */
	u64 ns_per_byte = pfq_ns_per_byte(pfq_bucket_rate(leaf, terms) ?: 1) - 1;
	u32 burst = pfq_burst_of(&leaf->share, terms->max_len);

	urgency->instalment = min(burst, terms->max_len);
	if (ns_per_byte == urgency->bucket.ns_per_byte && burst == urgency->burst &&
	    terms->delay == urgency->bound)
		return;

	urgency->bound = terms->delay;
	urgency->burst = burst;
	urgency->depth = pfq_duration(ns_per_byte, burst) + ROUNDING_NS;
	urgency->bucket.ns_per_byte = ns_per_byte;
	urgency->bucket.next = min(max(urgency->bucket.next, now), now + urgency->depth);
	urgency->since = now;
	urgency->arrivals = urgency->bucket;
	urgency->promised_from = now;
	set_head(tree, urgency, urgency->head, now);
}

/* Forget the leaf's debt, and leave it in the tree as an ordinary one. */
void pfq_delay_forgive(struct pfq_tree *tree, struct pfq_node *leaf, u64 now)
{
	struct pfq_urgency *urgency = leaf->urgency;

	drop_deadline(tree, urgency);
	urgency->debt = 0;
	urgency->bucket.next = 0;
	urgency->arrivals.next = 0;
	pfq_path_withdraw(tree, leaf);
	if (urgency->head)
		pfq_path_offer(tree, leaf, urgency->head, now);
}
