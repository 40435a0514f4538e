/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of the class tree need from each other. */
#ifndef PFQ_INTERNAL_H
#define PFQ_INTERNAL_H

#include "../pfq.h"

/* All that follows for a node from the configuration. Times are in ns. */
struct pfq_terms {
	u64 cost;
	u64 rate;
	u64 lateness;
	u64 lead;
	u32 max_len;
	/* A largest packet from every class, and the most that an ancestor needs for its part. */
	u64 round_bytes;
	u64 round_time;
};

/* A summary of a node's children. A least value is 0 if no child has one. */
struct pfq_demand {
	u64 rates;
	u64 weights;
	u64 least_rate;
	u64 least_weight;
};

/* share.c */
void pfq_booking_add(struct pfq_node *node);
void pfq_booking_remove(struct pfq_node *node);
struct pfq_demand pfq_demand_of(const struct pfq_node *parent, const struct pfq_node *except);
void pfq_demand_add(struct pfq_demand *demand, const struct pfq_share *share);
u64 pfq_demand_max_cost(const struct pfq_demand *demand, u64 parent_rate);
u64 pfq_demand_rate(const struct pfq_demand *demand, const struct pfq_share *share,
		    u64 parent_rate);
u64 pfq_time_of(u64 bytes, u64 rate);
struct pfq_terms pfq_node_terms(const struct pfq_config *config, const struct pfq_node *node);

/* admit.c */
__printf(3, 4) int pfq_refuse(struct pfq_refusal *refusal, int error, const char *format, ...);
int pfq_admit_config(const struct pfq_tree *tree, const struct pfq_config *config,
		     struct pfq_refusal *refusal);
int pfq_admit_node(const struct pfq_tree *tree, const struct pfq_node *node,
		   const struct pfq_node *parent, const struct pfq_share *share,
		   struct pfq_refusal *refusal);

/* tree.c */
void pfq_node_refresh(struct pfq_tree *tree, struct pfq_node *node, u64 now);

/* audit.c */
void pfq_audit_set_terms(const struct pfq_tree *tree, struct pfq_node *node,
			 const struct pfq_terms *terms, u64 now);

#define pfq_for_each_below_root(node, tree) \
	list_for_each_entry(node, &(tree)->root.all, all)

#endif /* PFQ_INTERNAL_H */
