// SPDX-License-Identifier: GPL-2.0
/* The counters of the qdiscs above pfq; ancestors.h says why it touches them. */
#include <linux/hashtable.h>

#include "ancestors.h"

/* The kernel does not export its own lookup. */
static struct Qdisc *pfq_parent_qdisc(const struct Qdisc *sch)
{
	struct net_device *dev = qdisc_dev(sch);
	struct Qdisc *parent = rcu_dereference(dev->qdisc);
	u32 handle = TC_H_MAJ(sch->parent);

	if (!sch->parent || sch->parent == TC_H_ROOT || sch->flags & TCQ_F_NOPARENT)
		return NULL;
	if (parent->handle == handle)
		return parent;
	hash_for_each_possible_rcu(dev->qdisc_hash, parent, hash, handle)
		if (parent->handle == handle)
			return parent;
	return NULL;
}

void pfq_ancestors_walk(struct Qdisc *sch, int packets, int bytes, int drops)
{
	rcu_read_lock();
	while ((sch = pfq_parent_qdisc(sch))) {
		pfq_account(sch, packets, bytes);
		pfq_count(sch->qstats.drops, drops);
	}
	rcu_read_unlock();
}

int pfq_enqueue_end_empty(struct Qdisc *sch, bool was_busy, int verdict, u32 len)
{
	/* It was queued and dropped again, and success would activate an empty class above. */
	if (verdict == NET_XMIT_SUCCESS) {
		pfq_ancestors_add(sch, 1, len, 0);
		verdict |= __NET_XMIT_STOLEN;
	}

	if (was_busy) {
		/* The kernel takes the lent packet for a drop. */
		qdisc_tree_reduce_backlog(sch, 1, 0);
		pfq_ancestors_add(sch, 0, 0, -1);
	} else {
		pfq_ancestors_add(sch, -1, 0, 0);
	}
	return verdict;
}
