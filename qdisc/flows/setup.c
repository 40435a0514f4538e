// SPDX-License-Identifier: GPL-2.0
/*
 * Giving classes the queues that their options and the qdisc's call for.
 *
 * A class keeps its fair queue while it has subclasses or a child qdisc, so that
 * losing those needs no memory.
 */
#include "../queue.h"

static struct pfq_queueing pfq_resolve(const struct pfq_qdisc *q, const struct pfq_class *cl,
				       const struct pfq_queueing *own,
				       const struct pfq_settings *settings)
{
	return pfq_queueing_resolve(cl == &q->builtin ? &settings->queueing : own,
				    &settings->queueing);
}

struct pfq_queueing pfq_class_queueing(const struct pfq_qdisc *q, const struct pfq_class *cl)
{
	return pfq_resolve(q, cl, &cl->own_queueing, &q->settings);
}

static u32 pfq_lane_demand(const struct pfq_class *cl)
{
	return cl->fairq ? pfq_queueing_demand(&cl->fairq->options) : 0;
}

static bool pfq_keeps_queue(const struct pfq_queue_change *change)
{
	if (!change->cl->fairq)
		return !pfq_queueing_is_fair(&change->options);
	return pfq_fairq_suits(change->cl->fairq, &change->options);
}

static int pfq_prepare_fairq(struct pfq_queue_change *change, struct netlink_ext_ack *extack)
{
	if (pfq_keeps_queue(change) || !pfq_queueing_is_fair(&change->options))
		return 0;
	change->fairq = pfq_fairq_create(&change->cl->node, &change->options);
	if (change->fairq)
		return 0;
	return pfq_error(extack, -ENOMEM, "No memory for a class's %s",
			 change->options.perhost ? "hosts" : "flows");
}

static int pfq_prepare_pool(struct pfq_qdisc *q, u64 demand, struct netlink_ext_ack *extack)
{
	if (pfq_pool_prepare(&q->pool, demand))
		return pfq_error(extack, -ENOMEM, "No memory for the pool of flows");
	return 0;
}

int pfq_class_queue_prepare(struct pfq_qdisc *q, struct pfq_class *cl,
			    const struct pfq_queueing *own, struct pfq_queue_change *change,
			    struct netlink_ext_ack *extack)
{
	*change = (struct pfq_queue_change){ cl, pfq_resolve(q, cl, own, &q->settings) };
	return pfq_prepare_fairq(change, extack) ?:
	       pfq_prepare_pool(q, q->lane_demand - pfq_lane_demand(cl) +
				   pfq_queueing_demand(&change->options), extack);
}

static void pfq_count_queue(struct pfq_qdisc *q, const struct pfq_class *cl, int sign)
{
	q->lane_demand += (s64)sign * pfq_lane_demand(cl);
	q->fair_classes += cl->fairq ? sign : 0;
	pfq_choose_timing(q);
}

/* The class's own limit and the qdisc's settings are in place. */
void pfq_class_queue_commit(struct pfq_qdisc *q, struct pfq_queue_change *change)
{
	struct pfq_class *cl = change->cl;
	struct sk_buff *packets;

	pfq_pool_commit(&q->pool);
	cl->limit = cl->own_limit ?: q->settings.limit ?: pfq_queueing_limit(&change->options);
	if (pfq_keeps_queue(change)) {
		if (cl->fairq)
			pfq_fairq_change(cl->fairq, &change->options);
		return;
	}

	packets = pfq_fifo_detach(q, cl);
	pfq_count_queue(q, cl, -1);
	swap(cl->fairq, change->fairq);
	pfq_count_queue(q, cl, 1);
	pfq_queue_choose_kind(cl);
	pfq_queue_adopt(q, cl, packets);
}

void pfq_class_queue_tidy(struct pfq_qdisc *q, struct pfq_queue_change *change)
{
	pfq_fairq_free(change->fairq);
	pfq_pool_tidy(&q->pool);
}

/* For a class that comes from another queue of pfq_mq, with its own queue empty. */
int pfq_class_queue_make_room(struct pfq_qdisc *q, const struct pfq_class *cl)
{
	return pfq_pool_prepare(&q->pool, q->lane_demand + pfq_lane_demand(cl));
}

void pfq_class_queue_insert(struct pfq_qdisc *q, struct pfq_class *cl)
{
	pfq_pool_commit(&q->pool);
	pfq_count_queue(q, cl, 1);
	if (cl->fairq)
		pfq_fairq_derive(&q->tree, cl->fairq);
}

/* For a class that is deleted or moves away. Its fair queue goes with it. */
void pfq_class_queue_remove(struct pfq_qdisc *q, struct pfq_class *cl)
{
	pfq_count_queue(q, cl, -1);
}

static bool pfq_same_queueing(const struct pfq_queueing *a, const struct pfq_queueing *b)
{
	return a->hostceil == b->hostceil && a->rtt == b->rtt && a->hosts == b->hosts &&
	       a->perhost == b->perhost && a->flows == b->flows && a->ecn == b->ecn &&
	       a->nat == b->nat && a->prefix4 == b->prefix4 && a->prefix6 == b->prefix6;
}

int pfq_all_queues_prepare(struct pfq_qdisc *q, const struct pfq_settings *settings,
			   struct pfq_queue_changes *changes, struct netlink_ext_ack *extack)
{
	/* The built-in class is in the tree only once the qdisc is set up. */
	u32 classes = q->tree.root.booking.descendants, minor;
	struct pfq_class *cl;
	u64 demand = 0;

	if (classes && settings->limit == q->settings.limit &&
	    pfq_same_queueing(&settings->queueing, &q->settings.queueing))
		return 0;
	changes->items = pfq_zalloc((classes ?: 1) * sizeof(*changes->items));
	if (!changes->items)
		return pfq_error(extack, -ENOMEM, "No memory to change the classes' queues");

	pfq_for_each_class(cl, minor, q) {
		struct pfq_queue_change *change;
		int err;

		if (cl == &q->builtin && !q->has_builtin)
			continue;
		change = &changes->items[changes->count++];
		change->cl = cl;
		change->options = pfq_resolve(q, cl, &cl->own_queueing, settings);
		demand += pfq_queueing_demand(&change->options);
		err = pfq_prepare_fairq(change, extack);
		if (err)
			return err;
		cond_resched();
	}
	return pfq_prepare_pool(q, demand, extack);
}

void pfq_all_queues_commit(struct pfq_qdisc *q, struct pfq_queue_changes *changes)
{
	u32 i;

	for (i = 0; i < changes->count; i++)
		pfq_class_queue_commit(q, &changes->items[i]);
}

void pfq_all_queues_tidy(struct pfq_qdisc *q, struct pfq_queue_changes *changes)
{
	u32 i;

	for (i = 0; i < changes->count; i++) {
		pfq_class_queue_tidy(q, &changes->items[i]);
		cond_resched();
	}
	pfq_free(changes->items);
}
