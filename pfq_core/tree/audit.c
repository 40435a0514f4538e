// SPDX-License-Identifier: GPL-2.0
/*
 * The audit keeps each leaf's guaranteed-rate clock in real time, apart from
 * any engine, and compares it with the time at which each packet will be out.
 */
#include "internal.h"

/* Keeps sums of times in range where a lead has no bound. */
#define MAX_LEAD	BIT_ULL(61)

void pfq_audit_set_terms(const struct pfq_tree *tree, struct pfq_node *node,
			 const struct pfq_terms *terms, u64 now)
{
	bool checkable = tree->config.audit && terms->lateness != PFQ_NO_BOUND;
	u64 ns_per_byte = checkable ? pfq_ns_per_byte(terms->rate) : 0;
	struct pfq_audit *audit = &node->audit;

	audit->lead = min(terms->lead, MAX_LEAD);
	audit->max_len = terms->max_len;
	audit->turn = terms->longest_turn;
	if (ns_per_byte == audit->deadline.ns_per_byte && terms->lateness == audit->lateness)
		return;
	audit->deadline.ns_per_byte = ns_per_byte;
	audit->lateness = terms->lateness;

	/* New terms hold once what was sent under the old ones is paid for. */
	if (checkable && (pfq_leaf_is_awake(node) || audit->checked))
		pfq_pacer_forfeit(&audit->deadline,
				  now + audit->lead + pfq_duration(ns_per_byte, audit->max_len));
}

/* When a packet served at @now will be out, behind those that are still in transit. */
static u64 cross_link(struct pfq_tree *tree, u32 len, u64 now)
{
	u64 latest = now + pfq_duration(tree->link_ns_per_byte, tree->config.in_transit);
	u64 start = max(tree->link_free, now);

	/* A batch leaves all at once, and crosses the link in its own time. */
	if (!tree->batch.follows)
		start = min(start, latest);
	tree->link_free = start + pfq_duration(tree->link_ns_per_byte, len);
	return tree->link_free;
}

static void record(struct pfq_audit *audit, s64 margin)
{
	if (!audit->checked || margin < audit->margin)
		WRITE_ONCE(audit->margin, margin);
	if (margin < 0)
		WRITE_ONCE(audit->late, audit->late + 1);
	WRITE_ONCE(audit->checked, audit->checked + 1);
}

/* The time by which the guaranteed rate has a packet out. */
static u64 next_limit(struct pfq_node *leaf, u32 len, u64 arrival, u64 now)
{
	struct pfq_audit *audit = &leaf->audit;
	struct pfq_pacer *deadline = &audit->deadline;
	u64 own = pfq_duration(deadline->ns_per_byte, len), limit, furthest;

	pfq_pacer_forfeit(deadline, arrival);
	pfq_pacer_advance(deadline, len);
	limit = deadline->next + audit->lateness;
	/* The printed latency allows max_len: no more for a longer packet, all for a guess. */
	if (unlikely(len > audit->max_len || arrival <= PFQ_REORDERED))
		limit += pfq_duration(deadline->ns_per_byte, audit->max_len) - own;
	else if (len < audit->turn)
		limit += pfq_duration(deadline->ns_per_byte, audit->turn) - own;

	/* What a class has had above its guarantee is no excuse, unless it still owes for it. */
	furthest = now + own + (leaf->flow.urgent ? MAX_LEAD : audit->lead);
	if (deadline->next > furthest)
		*deadline = (struct pfq_pacer){ furthest, deadline->ns_per_byte };
	return limit;
}

/* A packet is owed the delay if it fits the bucket, and waits behind none that did not. */
static bool is_owed_delay(struct pfq_urgency *urgency, u32 len, u64 arrival, u64 now)
{
	pfq_pacer_forfeit(&urgency->arrivals, arrival);
	pfq_pacer_advance(&urgency->arrivals, len);
	if (arrival != PFQ_REORDERED && arrival >= urgency->promised_from &&
	    len <= urgency->burst && urgency->arrivals.next <= arrival + urgency->depth)
		return true;
	urgency->arrivals = urgency->bucket;
	urgency->promised_from = now;
	return false;
}

void pfq_leaf_audit(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 arrival, u64 now)
{
	u64 out = cross_link(tree, len, now), limit = PFQ_NO_BOUND;

	pfq_node_refresh(tree, leaf, now);
	if (leaf->audit.deadline.ns_per_byte)
		limit = next_limit(leaf, len, arrival, now);
	if (unlikely(leaf->flow.urgent)) {
		arrival = arrival ?: leaf->urgency->since;
		if (is_owed_delay(leaf->urgency, len, arrival, now))
			limit = pfq_add_times(arrival, leaf->urgency->bound);
	}
	if (limit != PFQ_NO_BOUND)
		record(&leaf->audit, limit - out);
}
