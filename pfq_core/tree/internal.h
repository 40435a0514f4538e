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
	u64 delay;	/* the bound of a leaf that has asked for one; else 0 */
	u32 max_len;
	bool early;
	u32 turn;
	u32 longest_turn;	/* with a backlog */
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

/* A node's new share, to be tried before it is committed. All zeroes are no change. */
struct pfq_change {
	const struct pfq_node *node;
	const struct pfq_node *parent;
	struct pfq_share share;
};

static inline u64 pfq_add_times(u64 a, u64 b)
{
	return a == PFQ_NO_BOUND || b == PFQ_NO_BOUND ? PFQ_NO_BOUND : a + b;
}

/* The bucket of a leaf with a delay. What a weight adds could grow past any admission. */
static inline u64 pfq_bucket_rate(const struct pfq_node *leaf, const struct pfq_terms *terms)
{
	return min(leaf->share.rate, terms->rate);
}

static inline u32 pfq_burst_of(const struct pfq_share *share, u32 max_len)
{
	return share->burst ?: max_len;
}

/* What a slack that was asked for comes to at @rate. */
static inline u32 pfq_slack_bytes(const struct pfq_config *config, u64 rate)
{
	return config->slack == PFQ_SLACK_AUTO ? 0 : div64_u64(config->slack * rate, NSEC_PER_SEC);
}

static inline bool pfq_is_shard(const struct pfq_config *config)
{
	return config->engine.algorithm == PFQ_PACED;
}

/* share.c */
void pfq_booking_add(struct pfq_node *node);
void pfq_booking_remove(struct pfq_node *node);
struct pfq_demand pfq_demand_of(const struct pfq_node *parent, const struct pfq_node *except);
void pfq_demand_add(struct pfq_demand *demand, const struct pfq_share *share);
u64 pfq_demand_cost(const struct pfq_demand *demand, const struct pfq_share *share,
		    u64 parent_rate);
u64 pfq_demand_max_cost(const struct pfq_demand *demand, u64 parent_rate);
u64 pfq_demand_rate(const struct pfq_demand *demand, const struct pfq_share *share,
		    u64 parent_rate);
u64 pfq_rate_after(const struct pfq_config *config, const struct pfq_node *node,
		   const struct pfq_change *change);
u32 pfq_max_len_after(const struct pfq_config *config, const struct pfq_node *node,
		      const struct pfq_change *change);
u64 pfq_time_of(u64 bytes, u64 rate);
struct pfq_terms pfq_node_terms(const struct pfq_config *config, const struct pfq_node *node);

/* admit.c */
__printf(3, 4) int pfq_refuse(struct pfq_refusal *refusal, int error, const char *format, ...);
int pfq_admit_config(const struct pfq_tree *tree, const struct pfq_config *config,
		     struct pfq_refusal *refusal);
int pfq_admit_node(const struct pfq_tree *tree, const struct pfq_node *node,
		   const struct pfq_node *parent, const struct pfq_share *share,
		   struct pfq_refusal *refusal);

/* change.c */
bool pfq_tree_has_engine(const struct pfq_tree *tree, const struct pfq_params *wanted);
void pfq_tree_outdate(struct pfq_tree *tree);
int pfq_node_make_room(struct pfq_tree *tree, struct pfq_node *parent);

/* tree.c */
void pfq_tree_sweep(struct pfq_tree *tree, u64 now);
void pfq_path_offer(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now);
void pfq_path_withdraw(struct pfq_tree *tree, struct pfq_node *leaf);
void pfq_path_serve(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len, u64 now);
void pfq_node_refresh(struct pfq_tree *tree, struct pfq_node *node, u64 now);
void pfq_node_hold(struct pfq_tree *tree, struct pfq_node *node, u32 len);

static inline bool pfq_is_over_cap(const struct pfq_tree *tree, const struct pfq_node *node,
				   u64 now)
{
	return node->cap.next > now + node->cap_burst + (node->flow.early ? tree->slack : 0);
}

/* One level of pfq_path_serve(). */
static __always_inline void pfq_node_serve(struct pfq_tree *tree, struct pfq_node *node, u32 len,
					   u32 next_len, u64 now)
{
	bool over = false;

	if (node->flow.capped) {
		pfq_pacer_charge(&node->cap, len, now, node->cap_credit);
		over = next_len && pfq_is_over_cap(tree, node, now);
	}
	pfq_sched_serve(node->parent->sched, &node->flow, len, over ? 0 : next_len);
	if (over)
		pfq_node_hold(tree, node, next_len);
}

/* batch.c */
void pfq_batch_configure(struct pfq_tree *tree);
void pfq_terms_add_slack(struct pfq_terms *terms, const struct pfq_node *node,
			 const struct pfq_config *config, const struct pfq_delay_load *load);
void pfq_batch_begin(struct pfq_tree *tree, struct pfq_node *leaf, u64 now);
void pfq_batch_count(struct pfq_tree *tree, u32 len);
void pfq_batch_end(struct pfq_tree *tree);
void pfq_train_end(struct pfq_tree *tree);

/* delay.c */
struct pfq_node *pfq_tree_pick_urgent(struct pfq_tree *tree, u64 now);
void pfq_delay_wake(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u64 now);
void pfq_delay_sleep(struct pfq_tree *tree, struct pfq_node *leaf);
void pfq_delay_serve(struct pfq_tree *tree, struct pfq_node *leaf, u32 len, u32 next_len, u64 now);
void pfq_delay_set_terms(struct pfq_tree *tree, struct pfq_node *leaf,
			 const struct pfq_terms *terms, u64 now);
void pfq_delay_forgive(struct pfq_tree *tree, struct pfq_node *leaf, u64 now);

/* delay_terms.c */
void pfq_delays_add(struct pfq_tree *tree, struct pfq_node *leaf);
void pfq_delays_remove(struct pfq_tree *tree, struct pfq_node *leaf);
struct pfq_delay_load pfq_delay_load(const struct pfq_tree *tree, const struct pfq_config *config);
void pfq_terms_add_delays(struct pfq_terms *terms, const struct pfq_node *node,
			  const struct pfq_delay_load *load);
int pfq_admit_delays(const struct pfq_tree *tree, const struct pfq_config *config,
		     const struct pfq_change *change, struct pfq_refusal *refusal);

/* audit.c */
void pfq_audit_set_terms(const struct pfq_tree *tree, struct pfq_node *node,
			 const struct pfq_terms *terms, u64 now);

/* ../mq/shard_terms.c */
struct pfq_terms pfq_shard_terms(const struct pfq_config *config, const struct pfq_node *node);
void pfq_shard_refresh(struct pfq_node *node, const struct pfq_terms *terms);

#define pfq_for_each_below_root(node, tree) \
	list_for_each_entry(node, &(tree)->root.all, all)

#endif /* PFQ_INTERNAL_H */
