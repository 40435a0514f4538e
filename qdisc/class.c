// SPDX-License-Identifier: GPL-2.0
/* Adding, changing and deleting classes: validate, allocate, then commit under the lock. */
#include "mq/mq.h"

static struct kmem_cache *pfq_class_cache __read_mostly;

int pfq_class_cache_create(void)
{
	pfq_class_cache = KMEM_CACHE(pfq_class, SLAB_HWCACHE_ALIGN | SLAB_ACCOUNT);
	return pfq_class_cache ? 0 : -ENOMEM;
}

void pfq_class_cache_destroy(void)
{
	kmem_cache_destroy(pfq_class_cache);
}

void pfq_class_init(struct pfq_class *cl, u32 classid)
{
	cl->classid = classid;
	gnet_stats_basic_sync_init(&cl->bstats);
	cl->own_queueing = (struct pfq_queueing)PFQ_QUEUEING_UNSET;
}

static void pfq_class_free(struct pfq_class *cl)
{
	gen_kill_estimator(&cl->rate_est);
	if (cl->child)
		qdisc_put(cl->child);
	if (cl->mq)
		pfq_mq_class_free(cl->mq);
	pfq_fairq_free(cl->fairq);
	kmem_cache_free(pfq_class_cache, cl);
}

void pfq_classes_destroy(struct pfq_qdisc *q)
{
	struct pfq_class *cl;
	u32 minor;

	/* Filters unbind from their classes, so they all go first. */
	tcf_block_put(q->block);
	pfq_table_for_each(cl, minor, &q->classes)
		tcf_block_put(cl->block);
	pfq_tree_destroy(&q->tree);
	pfq_table_for_each(cl, minor, &q->classes) {
		pfq_class_free(cl);
		cond_resched();
	}
	pfq_state_destroy(q);
}

/* The built-in class stands in, and takes a share, while the default names no leaf. */
void pfq_choose_fallback(struct Qdisc *sch, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *cl = pfq_table_get(&q->classes, q->settings.default_minor);
	struct pfq_share share = q->builtin.node.share;

	share.dormant = cl && pfq_node_is_leaf(&cl->node);
	WRITE_ONCE(q->fallback, share.dormant ? cl : &q->builtin);
	if (share.dormant != q->builtin.node.share.dormant)
		pfq_node_commit(&q->tree, &q->builtin.node, &q->tree.root, &share, now);
	if (share.dormant && cl->child)
		pfq_child_adopt(sch, cl, &q->builtin);
	else if (share.dormant)
		pfq_queue_adopt(q, cl, pfq_fifo_detach(q, &q->builtin));
}

/* The last step of every change, under the lock. */
void pfq_finish_change(struct Qdisc *sch, u64 now)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	pfq_choose_fallback(sch, now);
	/* Packets may now be due sooner, and nothing else would restart the queue. */
	if (sch->q.qlen)
		qdisc_watchdog_schedule_ns(&q->watchdog, now);
}

static struct pfq_node *pfq_class_parent(struct Qdisc *sch, u32 parentid, struct pfq_class *cl,
					 struct netlink_ext_ack *extack)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *parent;

	if (parentid == TC_H_UNSPEC && cl->node.parent)
		return cl->node.parent;
	if (parentid == TC_H_ROOT || !TC_H_MIN(parentid))
		return &q->tree.root;

	parent = pfq_find_class(sch, parentid);
	if (!parent)
		return ERR_PTR(pfq_error(extack, -ENOENT, "The parent class does not exist"));
	return &parent->node;
}

static void pfq_class_commit(struct Qdisc *sch, struct pfq_class *cl, struct pfq_node *parent,
			     const struct pfq_class_options *options,
			     struct pfq_queue_change *queue)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *above = pfq_class_above(q, parent);
	struct Qdisc *retired = NULL;
	u64 now;

	sch_tree_lock(sch);
	if (above && above->child)
		retired = pfq_queue_retire_child(sch, above);
	now = ktime_get_ns();
	cl->own_limit = options->limit;
	cl->own_queueing = options->queueing;
	pfq_node_commit(&q->tree, &cl->node, parent, &options->share, now);
	pfq_class_queue_commit(q, queue);
	pfq_table_set(&q->classes, TC_H_MIN(cl->classid), cl);
	/* A leaf's first child inherits its packets. */
	if (above)
		pfq_queue_adopt(q, cl, pfq_fifo_detach(q, above));
	pfq_finish_change(sch, now);
	sch_tree_unlock(sch);
	if (retired)
		qdisc_put(retired);
}

/* Only a built-in queue can keep hosts apart, and their caps must not lapse unseen. */
static int pfq_check_perhost(const struct pfq_class *cl, const struct pfq_node *parent,
			     const struct pfq_queueing *queueing, struct netlink_ext_ack *extack)
{
	if (queueing->perhost && !pfq_node_is_leaf(&cl->node))
		return pfq_error(extack, -EINVAL, "Only a leaf class can have perhost");
	if (queueing->perhost && cl->child)
		return pfq_error(extack, -EINVAL, "A class with a qdisc cannot have perhost");
	if (parent->parent && pfq_class_of(parent)->own_queueing.perhost)
		return pfq_error(extack, -EINVAL, "A class with perhost cannot have subclasses");
	return 0;
}

static int pfq_class_configure(struct Qdisc *sch, struct pfq_class *cl, u32 parentid,
			       struct nlattr **tca, struct pfq_queue_change *queue,
			       struct netlink_ext_ack *extack)
{
	struct pfq_class_options options = { cl->node.share, cl->own_queueing, cl->own_limit };
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_refusal refusal;
	struct pfq_node *parent;
	int err;

	err = pfq_parse_class(tca, sch->ops->id, &options, extack);
	if (!err && q->mq)
		err = pfq_mq_class_check(tca, &options, extack);
	if (err)
		return err;
	parent = pfq_class_parent(sch, parentid, cl, extack);
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	err = pfq_check_perhost(cl, parent, &options.queueing, extack);
	if (err)
		return err;
	if (options.share.delay || q->tree.delayed)
		pfq_lengths_refresh(sch);
	err = pfq_node_prepare(&q->tree, &cl->node, parent, &options.share, &refusal);
	if (err)
		return pfq_error(extack, err, "%s", refusal.text);
	if (pfq_table_reserve(&q->classes, TC_H_MIN(cl->classid)))
		return pfq_error(extack, -ENOMEM, "No memory for the class table");
	if (q->mq)
		return pfq_mq_class_configure(q->mq, cl, parent, &options, extack);
	err = pfq_class_queue_prepare(q, cl, &options.queueing, queue, extack);
	if (err)
		return err;

	/* Last, as it cannot be undone. */
	if (tca[TCA_RATE]) {
		err = gen_replace_estimator(&cl->bstats, NULL, &cl->rate_est, NULL, true,
					    tca[TCA_RATE]);
		if (err)
			return pfq_error(extack, err, "Cannot set up the rate estimator");
	}
	pfq_class_commit(sch, cl, parent, &options, queue);
	return 0;
}

static int pfq_class_change(struct Qdisc *sch, u32 classid, u32 parentid, struct nlattr **tca,
			    unsigned long *arg, struct netlink_ext_ack *extack)
{
	struct pfq_class *cl = (struct pfq_class *)*arg;
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_queue_change queue = {};
	int err;

	if (!cl) {
		if (TC_H_MAJ(classid) != sch->handle || !TC_H_MIN(classid) || classid == TC_H_ROOT)
			return pfq_error(extack, -EINVAL,
					 "A classid needs the qdisc's major and a minor above 0");
		cl = kmem_cache_zalloc(pfq_class_cache, GFP_KERNEL_ACCOUNT);
		if (!cl)
			return pfq_error(extack, -ENOMEM, "No memory for the class");
		pfq_class_init(cl, classid);
	}

	err = pfq_class_configure(sch, cl, parentid, tca, &queue, extack);
	pfq_class_queue_tidy(q, &queue);
	pfq_tree_tidy(&q->tree);
	if (!err)
		*arg = (unsigned long)cl;
	else if (!*arg)
		pfq_class_free(cl);
	return err;
}

static void pfq_class_remove(struct Qdisc *sch, struct pfq_class *cl)
{
	struct pfq_qdisc *q = qdisc_priv(sch);

	sch_tree_lock(sch);
	/* The purge of a child qdisc looks the class up, so it comes first. */
	pfq_queue_purge(sch, cl);
	pfq_table_set(&q->classes, TC_H_MIN(cl->classid), NULL);
	hlist_del_init(&cl->memory_entry);
	pfq_class_queue_remove(q, cl);
	pfq_node_remove(&q->tree, &cl->node);
	pfq_finish_change(sch, ktime_get_ns());
	sch_tree_unlock(sch);
}

static int pfq_class_delete(struct Qdisc *sch, unsigned long arg, struct netlink_ext_ack *extack)
{
	struct pfq_class *cl = (struct pfq_class *)arg;
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (!pfq_node_is_leaf(&cl->node))
		return pfq_error(extack, -EBUSY, "The class has subclasses");
	if (cl->bound_filters)
		return pfq_error(extack, -EBUSY, "The class is in use by filters");

	if (q->mq)
		pfq_mq_class_remove(q->mq, cl);
	else
		pfq_class_remove(sch, cl);
	pfq_tree_tidy(&q->tree);
	tcf_block_put(cl->block);
	pfq_class_free(cl);
	return 0;
}

static unsigned long pfq_class_find(struct Qdisc *sch, u32 classid)
{
	return (unsigned long)pfq_find_class(sch, classid);
}

/*
 * After each class that is added or deleted, the kernel walks them all in search
 * of filters, to point those that name the class at it. pfq looks a filter's class up
 * by its id and has no use for that, so the walk ends at the first class that is asked
 * for its filters: else building N classes would take time in N squared.
 */
static void pfq_class_walk(struct Qdisc *sch, struct qdisc_walker *walker)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct pfq_class *cl;
	u32 minor;

	if (walker->stop)
		return;
	WRITE_ONCE(q->block_seeker, NULL);
	pfq_table_for_each(cl, minor, &q->classes)
		if (!tc_qdisc_stats_dump(sch, (unsigned long)cl, walker) ||
		    READ_ONCE(q->block_seeker) == current)
			return;
}

static struct Qdisc *pfq_class_leaf(struct Qdisc *sch, unsigned long arg)
{
	return ((struct pfq_class *)arg)->child;
}

const struct Qdisc_class_ops pfq_class_ops = {
	.find		= pfq_class_find,
	.change		= pfq_class_change,
	.delete		= pfq_class_delete,
	.walk		= pfq_class_walk,
	.leaf		= pfq_class_leaf,
	.graft		= pfq_queue_graft,
	.qlen_notify	= pfq_child_notify,
	.tcf_block	= pfq_filter_block,
	.bind_tcf	= pfq_filter_bind,
	.unbind_tcf	= pfq_filter_unbind,
	.dump		= pfq_dump_class,
	.dump_stats	= pfq_dump_class_stats,
};
