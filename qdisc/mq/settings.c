// SPDX-License-Identifier: GPL-2.0
/* The root's settings, of which every queue has a copy. */
#include "mq.h"

static int pfq_mq_settings_prepare(struct pfq_mq *mq, struct nlattr *options,
				   struct pfq_settings *settings, struct pfq_config *config,
				   struct netlink_ext_ack *extack)
{
	int err = pfq_settings_admit(mq->root, options, settings, config, extack);
	struct pfq_mq_queue *queue;

	if (err)
		return err;
	/* Without a shaper, the card decides which queue sends. */
	if (!settings->shaped)
		return pfq_error(extack, -EINVAL,
				 "pfq_mq needs a bandwidth; for linkrate or unlimited, use pfq");
	if (pfq_exchange_prepare(&mq->exchange, config))
		return pfq_error(extack, -ENOMEM, "No memory for a scheduler");
	pfq_mq_for_each_queue(queue, mq)
		err = err ?: pfq_all_queues_prepare(&queue->q, settings, &queue->changes, extack);
	return err;
}

static void pfq_mq_settings_commit(struct pfq_mq *mq, const struct pfq_settings *settings,
				   const struct pfq_config *config)
{
	struct pfq_config local = pfq_shard_config(config);
	struct pfq_placement placement = {};
	struct pfq_mq_queue *queue;

	pfq_mq_freeze(mq);
	pfq_settings_commit(pfq_mq_model(mq), settings, config, &(struct pfq_queue_changes){},
			    ktime_get_ns());
	pfq_mq_begin(mq, &placement);
	pfq_mq_for_each_queue(queue, mq) {
		pfq_mq_lock(queue);
		pfq_settings_commit(&queue->q, settings, &local, &queue->changes, queue->q.clock);
		pfq_mq_follow(queue, &placement);
		pfq_mq_unlock(queue);
	}
	pfq_mq_end(mq, &placement);
}

static int pfq_mq_settings_apply(struct pfq_mq *mq, struct nlattr *options,
				 struct pfq_settings *settings, struct pfq_config *config,
				 struct netlink_ext_ack *extack)
{
	int err = pfq_mq_settings_prepare(mq, options, settings, config, extack);
	struct pfq_mq_queue *queue;

	if (!err)
		pfq_mq_settings_commit(mq, settings, config);
	pfq_mq_for_each_queue(queue, mq) {
		pfq_all_queues_tidy(&queue->q, &queue->changes);
		queue->changes = (struct pfq_queue_changes){};
	}
	pfq_mq_tidy(mq, &(struct pfq_placement){});
	pfq_tree_tidy(&pfq_mq_model(mq)->tree);
	return err;
}

static int pfq_mq_add_builtin(struct pfq_mq *mq, struct netlink_ext_ack *extack)
{
	struct pfq_mq_queue *home = pfq_mq_queue(mq, 0);
	struct pfq_placement placement = { &mq->builtin, &home->shard };
	struct pfq_qdisc *q = pfq_mq_model(mq);
	int err = pfq_builtin_add(q, extack);

	mq->builtin.model = &q->builtin.node;
	mq->builtin.leaf = &home->q.builtin.node;
	if (!err && pfq_tenant_prepare(&placement, 0))
		err = pfq_error(extack, -ENOMEM, "No memory for a scheduler");
	if (!err) {
		pfq_mq_freeze(mq);
		pfq_mq_begin(mq, &placement);
		pfq_mq_end(mq, &placement);
	}
	pfq_mq_tidy(mq, &placement);
	return err;
}

int pfq_mq_settings_init(struct pfq_mq *mq, struct nlattr *options, struct netlink_ext_ack *extack)
{
	struct pfq_settings settings;
	struct pfq_config config;

	pfq_settings_default(&settings, &config);
	return pfq_mq_settings_apply(mq, options, &settings, &config, extack) ?:
	       pfq_settings_check_stab(mq->root, &settings, extack) ?:
	       pfq_mq_add_builtin(mq, extack);
}

int pfq_mq_settings_change(struct pfq_mq *mq, struct nlattr *options,
			   struct netlink_ext_ack *extack)
{
	struct pfq_settings settings = pfq_mq_model(mq)->settings;
	struct pfq_config config = pfq_mq_model(mq)->tree.config;

	return pfq_mq_settings_apply(mq, options, &settings, &config, extack);
}

/* After a change of the MTU or of the homes. It needs no memory. */
void pfq_mq_settings_refresh(struct pfq_mq *mq)
{
	struct pfq_settings settings = pfq_mq_model(mq)->settings;
	struct pfq_config config = pfq_mq_model(mq)->tree.config;

	pfq_lengths_derive(mq->root, &settings, &(struct pfq_observed){}, &config);
	pfq_mq_settings_commit(mq, &settings, &config);
}
