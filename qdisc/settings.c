// SPDX-License-Identifier: GPL-2.0
/* Changing the qdisc's own settings: on a copy, which is committed whole or not at all. */
#include <linux/sizes.h>

#include "flows/flows.h"
#include "lengths.h"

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

static int pfq_settings_prepare(struct Qdisc *sch, struct nlattr *options,
				struct pfq_settings *settings, struct pfq_config *config,
				struct pfq_queue_changes *queues, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_refusal refusal;
	int err;

	err = options ? pfq_parse_qdisc(options, settings, config, extack) : 0;
	if (err)
		return err;

	pfq_settings_derive(sch, settings, config);
	err = pfq_tree_prepare(&q->tree, config, &refusal);
	if (err)
		return pfq_error(extack, err, "%s", refusal.text);
	return pfq_all_queues_prepare(q, settings, queues, extack);
}

static void pfq_settings_commit(struct pfq_qdisc *q, const struct pfq_settings *settings,
				const struct pfq_config *config, struct pfq_queue_changes *queues,
				u64 now)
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

/* No packet can reach the qdisc yet. On failure, destroy frees what there is. */
int pfq_settings_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_share share = { .weight = 1 };
	struct pfq_queue_changes queues = {};
	struct pfq_settings settings;
	struct pfq_refusal refusal;
	struct pfq_config config;
	u64 now = ktime_get_ns();
	int err;

	pfq_settings_default(&settings, &config);
	err = pfq_settings_prepare(sch, options, &settings, &config, &queues, extack);
	/* Only here: during a change, the kernel is about to remove the table in sight. */
	if (!err && settings.framed && rcu_access_pointer(sch->stab))
		err = pfq_error(extack, -EINVAL,
				"overhead, mpu, atm and ptm cannot be used together with stab");
	if (!err)
		pfq_settings_commit(q, &settings, &config, &queues, now);
	pfq_all_queues_tidy(q, &queues);
	if (err)
		return err;

	err = pfq_node_prepare(&q->tree, &q->builtin.node, &q->tree.root, &share, &refusal);
	if (err)
		return pfq_error(extack, err, "%s", refusal.text);
	pfq_node_commit(&q->tree, &q->builtin.node, &q->tree.root, &share, now);
	pfq_finish_change(sch, now);
	return 0;
}

int pfq_settings_change(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_settings settings = q->settings;
	/* The data path changes only the lengths, which are derived again under its lock. */
	struct pfq_config config = data_race(q->tree.config);
	struct pfq_queue_changes queues = {};
	int err;

	if (q->tree.delayed)
		pfq_lengths_refresh(sch);
	err = pfq_settings_prepare(sch, options, &settings, &config, &queues, extack);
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
