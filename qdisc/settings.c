// SPDX-License-Identifier: GPL-2.0
/* Changing the qdisc's own settings: on a copy, which is committed whole or not at all. */
#include <linux/sizes.h>

#include "lengths.h"

static const struct pfq_settings pfq_default_settings = {
	.skbprio = true,
	.limit = 1000,
	.memlimit = SZ_32M,
	.own_split_gso = -1,
};

static const struct pfq_config pfq_default_config = {
	.engine = { .algorithm = PFQ_WF2Q, .base = PFQ_MIN_BASE },
};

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
				struct netlink_ext_ack *extack)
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

static void pfq_settings_commit(struct pfq_qdisc *q, const struct pfq_settings *settings,
				const struct pfq_config *config, u64 now)
{
	struct pfq_class *cl;
	u32 minor;

	if (settings->limit != q->settings.limit)
		pfq_for_each_class(cl, minor, q)
			cl->limit = cl->own_limit ?: settings->limit;
	q->settings = *settings;
	q->reframes |= settings->framed || settings->framing.cell;
	pfq_lengths_forget(q);
	pfq_tree_commit(&q->tree, config, now);
	pfq_pacer_set_rate(&q->shaper, settings->shaped ? config->link_rate : 0,
			   config->engine.max_len, now);
}

/* No packet can reach the qdisc yet. On failure, destroy frees what there is. */
int pfq_settings_init(struct Qdisc *sch, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_settings settings = pfq_default_settings;
	struct pfq_config config = pfq_default_config;
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_share share = { .weight = 1 };
	struct pfq_refusal refusal;
	u64 now = ktime_get_ns();
	int err;

	err = pfq_settings_prepare(sch, options, &settings, &config, extack);
	if (err)
		return err;
	/* Only here: during a change, the kernel is about to remove the table in sight. */
	if (settings.framed && rcu_access_pointer(sch->stab))
		return pfq_error(extack, -EINVAL,
				 "overhead, mpu, atm and ptm cannot be used together with stab");
	pfq_settings_commit(q, &settings, &config, now);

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
	int err;

	if (q->tree.delayed)
		pfq_lengths_refresh(sch);
	err = pfq_settings_prepare(sch, options, &settings, &config, extack);
	if (!err) {
		u64 now;

		sch_tree_lock(sch);
		now = ktime_get_ns();
		pfq_settings_commit(q, &settings, &config, now);
		pfq_finish_change(sch, now);
		sch_tree_unlock(sch);
	}
	pfq_tree_tidy(&q->tree);
	return err;
}
