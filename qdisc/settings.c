// SPDX-License-Identifier: GPL-2.0
/* Changing the qdisc's own settings: on a copy, which is committed whole or not at all. */
#include <linux/sizes.h>

#include "mq/mq.h"

/* It cannot fail, and reset and destroy rely on it. */
void pfq_state_init(struct Qdisc *sch)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	qdisc_watchdog_init(&q->watchdog, sch);
	INIT_LIST_HEAD(&q->stalls.rotation);
	pfq_tree_init(&q->tree);
	pfq_pool_init(&q->pool);
	get_random_bytes(&q->hash_key, sizeof(q->hash_key));
	pfq_class_init(&q->builtin, 0);
	q->has_builtin = true;
	q->link_idle = true;
}

/* After the tree. */
void pfq_state_destroy(struct pfq_qdisc *q)
{
	pfq_table_free(&q->classes);
	pfq_fairq_free(q->builtin.fairq);
	pfq_pool_destroy(&q->pool);
}

void pfq_settings_default(struct pfq_settings *settings, struct pfq_config *config)
{
	*settings = (struct pfq_settings){
		.skbprio = true,
		.queueing = PFQ_QUEUEING_UNSET,
		.memlimit = SZ_32M,
		.own_split_gso = -1,
	};
	*config = (struct pfq_config){
		.engine = { .algorithm = PFQ_WF2Q, .base = PFQ_MIN_BASE },
		.slack = PFQ_SLACK_AUTO,
	};
}

static void pfq_settings_derive(struct Qdisc *sch, struct pfq_settings *settings,
				struct pfq_config *config)
{
	settings->splits_gso = settings->own_split_gso >= 0 ? settings->own_split_gso :
			       config->link_rate && config->link_rate <= PFQ_SPLIT_GSO_MAX_RATE;
	config->engine.cell = settings->framing.cell;
	pfq_lengths_derive(sch, settings, &(struct pfq_observed){}, config);
}

/* Read a request into @settings and @config, and prepare the tree for it. */
int pfq_settings_admit(struct Qdisc *sch, struct nlattr *options, struct pfq_settings *settings,
		       struct pfq_config *config, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_refusal refusal;
	int err;

	err = options ? pfq_parse_qdisc(options, settings, config, extack) : 0;
	if (err)
		return err;

	pfq_settings_derive(sch, settings, config);
	err = pfq_tree_prepare(&q->tree, config, &refusal);
	return err ? pfq_error(extack, err, "%s", refusal.text) : 0;
}

/* Only for a new qdisc: during a change, the kernel is about to remove the table in sight. */
int pfq_settings_check_stab(const struct Qdisc *sch, const struct pfq_settings *settings,
			    struct netlink_ext_ack *extack)
{
	if (settings->framed && rcu_access_pointer(sch->stab))
		return pfq_error(extack, -EINVAL,
				 "overhead, mpu, atm and ptm cannot be used together with stab");
	return 0;
}

void pfq_settings_commit(struct pfq_qdisc *q, const struct pfq_settings *settings,
			 const struct pfq_config *config, struct pfq_queue_changes *queues, u64 now)
{
	if (!q->tree.config.audit)
		q->audited_since = now;
	q->settings = *settings;
	q->reframes |= settings->framed || settings->framing.cell;
	pfq_lengths_forget(q);
	pfq_tree_commit(&q->tree, config, now);
	pfq_pacer_set_rate(&q->shaper, settings->shaped ? config->link_rate : 0,
			   config->engine.max_len, now);
	pfq_choose_timing(q);
	pfq_all_queues_commit(q, queues);
}

int pfq_builtin_add(struct pfq_qdisc *q, struct netlink_ext_ack *extack)
{
	struct pfq_share share = { .weight = 1 };
	struct pfq_refusal refusal;
	int err = pfq_node_prepare(&q->tree, &q->builtin.node, &q->tree.root, &share, &refusal);

	if (err)
		return pfq_error(extack, err, "%s", refusal.text);
	pfq_node_commit(&q->tree, &q->builtin.node, &q->tree.root, &share, ktime_get_ns());
	return 0;
}

/* No packet can reach the qdisc yet. On failure, destroy frees what there is. */
int pfq_settings_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_queue_changes queues = {};
	struct pfq_settings settings;
	struct pfq_config config;
	int err;

	pfq_settings_default(&settings, &config);
	err = pfq_settings_admit(sch, options, &settings, &config, extack) ?:
	      pfq_settings_check_stab(sch, &settings, extack) ?:
	      pfq_all_queues_prepare(q, &settings, &queues, extack);
	if (!err)
		pfq_settings_commit(q, &settings, &config, &queues, ktime_get_ns());
	pfq_all_queues_tidy(q, &queues);
	err = err ?: pfq_builtin_add(q, extack);
	if (!err)
		pfq_finish_change(sch, ktime_get_ns());
	return err;
}

int pfq_settings_change(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_settings settings = q->settings;
	/* The data path changes only the lengths, which are derived again under its lock. */
	struct pfq_config config = data_race(q->tree.config);
	struct pfq_queue_changes queues = {};
	int err;

	if (q->mq)
		return pfq_mq_settings_change(q->mq, options, extack);
	if (q->tree.delayed)
		pfq_lengths_refresh(sch);
	err = pfq_settings_admit(sch, options, &settings, &config, extack) ?:
	      pfq_all_queues_prepare(q, &settings, &queues, extack);
	if (!err) {
		u64 now;

		sch_tree_lock(sch);
		now = ktime_get_ns();
		pfq_settings_commit(q, &settings, &config, &queues, now);
		pfq_finish_change(sch, now);
		sch_tree_unlock(sch);
	}
	pfq_all_queues_tidy(q, &queues);
	pfq_tree_tidy(&q->tree);
	return err;
}
