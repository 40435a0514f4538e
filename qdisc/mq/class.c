// SPDX-License-Identifier: GPL-2.0
/* Adding, changing and deleting a class in the model and in its home at once. */
#include "mq.h"

static struct kmem_cache *pfq_mq_class_cache __read_mostly;

int pfq_mq_class_cache_create(void)
{
	pfq_mq_class_cache = KMEM_CACHE(pfq_mq_class, SLAB_HWCACHE_ALIGN | SLAB_ACCOUNT);
	return pfq_mq_class_cache ? 0 : -ENOMEM;
}

void pfq_mq_class_cache_destroy(void)
{
	kmem_cache_destroy(pfq_mq_class_cache);
}

void pfq_mq_class_free(struct pfq_mq_class *cl)
{
	pfq_fairq_free(cl->local.fairq);
	kmem_cache_free(pfq_mq_class_cache, cl);
}

int pfq_mq_class_check(struct nlattr **tca, const struct pfq_class_options *options,
		       struct netlink_ext_ack *extack)
{
	/* A deadline needs a say in what every queue sends next. */
	if (options->share.delay)
		return pfq_error(extack, -EOPNOTSUPP,
				 "pfq_mq has no delay; give the class more rate, or use pfq");
	/* An estimator reads one counter, and a group's is a sum. */
	if (tca[TCA_RATE])
		return pfq_error(extack, -EOPNOTSUPP,
				 "pfq_mq has no rate estimators; pfq-top shows the rates");
	return 0;
}

/* A leaf's first child takes its home, and so can inherit its packets. */
static int pfq_mq_class_create(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_class *above)
{
	struct pfq_mq_class *new = kmem_cache_zalloc(pfq_mq_class_cache, GFP_KERNEL_ACCOUNT);

	if (!new)
		return -ENOMEM;
	pfq_class_init(&new->local, cl->classid);
	new->tenant.leaf = &new->local.node;
	new->tenant.model = &cl->node;
	new->tenant.parent = above ? &above->mq->tenant : NULL;
	INIT_LIST_HEAD(&new->children);
	INIT_LIST_HEAD(&new->sibling);
	cl->mq = new;
	cl->home = above && pfq_node_is_leaf(&above->node) ? above->home :
		   pfq_mq_emptiest(mq, mq->homes)->shard.index;
	return 0;
}

static void pfq_mq_restate_group(struct pfq_mq *mq, struct pfq_class *cl)
{
	bool is_group = !pfq_node_is_leaf(&cl->node);

	pfq_mq_queue(mq, cl->home)->leaves += cl->mq->local.is_group - is_group;
	cl->mq->local.is_group = is_group;
}

static void pfq_mq_class_commit(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_node *parent,
				const struct pfq_class_options *options,
				struct pfq_placement *placement, struct pfq_queue_change *change)
{
	struct pfq_mq_queue *home = pfq_mq_queue(mq, cl->home);
	struct pfq_qdisc *q = pfq_mq_model(mq);
	struct pfq_class *above = pfq_class_above(q, parent), *local = &cl->mq->local;
	bool inherits = above && pfq_node_is_leaf(parent);

	if (!cl->node.parent) {
		home->leaves++;
		if (above)
			list_add(&cl->mq->sibling, &above->mq->children);
	}
	pfq_mq_freeze(mq);
	cl->own_limit = options->limit;
	cl->own_queueing = options->queueing;
	pfq_node_commit(&q->tree, &cl->node, parent, &options->share, ktime_get_ns());
	pfq_table_set(&q->classes, TC_H_MIN(cl->classid), cl);
	if (above)
		pfq_mq_restate_group(mq, above);

	pfq_mq_begin(mq, placement);
	pfq_mq_lock(home);
	local->own_limit = options->limit;
	local->own_queueing = options->queueing;
	pfq_mq_follow(home, placement);
	pfq_class_queue_commit(&home->q, change);
	pfq_table_set(&home->q.classes, TC_H_MIN(cl->classid), local);
	if (inherits)
		pfq_mq_unpack(home, local, pfq_mq_pack(home, &above->mq->local));
	pfq_mq_unlock(home);
	pfq_mq_end(mq, placement);
}

/* The model is prepared, and its caller tidies it. */
int pfq_mq_class_configure(struct pfq_mq *mq, struct pfq_class *cl, struct pfq_node *parent,
			   const struct pfq_class_options *options, struct netlink_ext_ack *extack)
{
	struct pfq_queue_change change = {};
	struct pfq_placement placement;
	struct pfq_mq_queue *home;
	int err;

	if (!cl->mq && pfq_mq_class_create(mq, cl, pfq_class_above(pfq_mq_model(mq), parent)))
		return pfq_error(extack, -ENOMEM, "No memory for the class");

	home = pfq_mq_queue(mq, cl->home);
	placement = (struct pfq_placement){ &cl->mq->tenant, &home->shard };
	if (pfq_tenant_prepare(&placement, options->share.prio))
		err = pfq_error(extack, -ENOMEM, "No memory for a scheduler");
	else if (pfq_table_reserve(&home->q.classes, TC_H_MIN(cl->classid)))
		err = pfq_error(extack, -ENOMEM, "No memory for the class table");
	else
		err = pfq_class_queue_prepare(&home->q, &cl->mq->local, &options->queueing, &change,
					      extack);
	if (!err)
		pfq_mq_class_commit(mq, cl, parent, options, &placement, &change);
	pfq_class_queue_tidy(&home->q, &change);
	pfq_mq_tidy(mq, &placement);
	return err;
}

/* For a leaf. The caller tidies the model, and frees the class. */
void pfq_mq_class_remove(struct pfq_mq *mq, struct pfq_class *cl)
{
	struct pfq_mq_queue *home = pfq_mq_queue(mq, cl->home);
	struct pfq_placement placement = { &cl->mq->tenant };
	struct pfq_qdisc *q = pfq_mq_model(mq);
	struct pfq_class *above = pfq_class_above(q, cl->node.parent);

	home->leaves--;
	list_del(&cl->mq->sibling);
	pfq_mq_freeze(mq);
	pfq_table_set(&q->classes, TC_H_MIN(cl->classid), NULL);
	pfq_node_remove(&q->tree, &cl->node);
	if (above)
		pfq_mq_restate_group(mq, above);

	pfq_mq_begin(mq, &placement);
	pfq_mq_lock(home);
	pfq_queue_purge(home->sch, &cl->mq->local);
	pfq_mq_vacate(home, &cl->mq->local);
	pfq_mq_follow(home, &placement);
	pfq_mq_unlock(home);
	pfq_mq_end(mq, &placement);
	pfq_mq_tidy(mq, &placement);

	/* What it has sent stays in its ancestors' sums. */
	if (above)
		pfq_mq_sum_sent(cl->mq, &above->mq->by_deleted);
}
