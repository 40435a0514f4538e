// SPDX-License-Identifier: GPL-2.0
/* Classification by tc filters: those of the qdisc, and then those of each group that they name. */
#include "qdisc.h"

/* The filters that choose among the children of @cl, if it is a group and has any. */
static struct tcf_proto *pfq_group_filters(const struct pfq_class *cl)
{
	return cl && !pfq_node_is_leaf(&cl->node) ? rcu_dereference_bh(cl->filters) : NULL;
}

/*
 * Returns a leaf, or NULL and the @verdict for a packet that an action has taken or shot.
 * @owner has the filters and the classes: @sch itself, or the root of its transmit queue.
 */
struct pfq_class *pfq_classify_by_filter(struct sk_buff *skb, struct Qdisc *sch,
					 struct Qdisc *owner, int *verdict)
{
	struct pfq_qdisc *q = qdisc_priv(sch), *tree = qdisc_priv(owner);
	struct pfq_class *cl = q->settings.skbprio ? pfq_find_class(owner, skb->priority) : NULL;
	struct tcf_proto *filters = pfq_group_filters(cl) ?: rcu_dereference_bh(tree->filters);
	int hops;

	/* Filters may form a loop, and no way down the tree takes more steps than this. */
	for (hops = 0; filters && hops < PFQ_MAX_DEPTH; hops++) {
		struct tcf_result result = {};

		switch (tcf_classify(skb, NULL, filters, &result, false)) {
		case TC_ACT_QUEUED:
		case TC_ACT_STOLEN:
		case TC_ACT_TRAP:
			*verdict = NET_XMIT_SUCCESS | __NET_XMIT_STOLEN;
			return NULL;
		case TC_ACT_SHOT:
		case TC_ACT_REDIRECT:
			pfq_count(q->filter_drops, 1);
			qdisc_qstats_drop(sch);
			*verdict = NET_XMIT_SUCCESS | __NET_XMIT_BYPASS;
			return NULL;
		case TC_ACT_UNSPEC:
			cl = NULL;
			break;
		default:
			/* By id: as quick as the filter's cached pointer, and it cannot dangle. */
			cl = pfq_find_class(owner, result.classid);
		}
		if (cl && pfq_node_is_leaf(&cl->node))
			return cl;
		filters = pfq_group_filters(cl);
	}
	pfq_count(q->unclassified, 1);
	return READ_ONCE(tree->fallback);
}

/*
 * A block takes more memory than a class, so a class gets one only when a request for
 * a filter names it. Such a request has an @extack; a dump and the kernel's search have none.
 */
struct tcf_block *pfq_filter_block(struct Qdisc *sch, unsigned long arg,
				   struct netlink_ext_ack *extack)
{
	struct pfq_class *cl = (struct pfq_class *)arg;
	struct pfq_qdisc *q = qdisc_priv(sch);

	if (!cl)
		return q->block;
	WRITE_ONCE(q->block_seeker, current);
	if (!cl->block && extack && tcf_block_get(&cl->block, &cl->filters, sch, extack))
		pfq_error(extack, -ENOMEM, "No memory for the class's filters");
	return cl->block;
}

unsigned long pfq_filter_bind(struct Qdisc *sch, unsigned long parent, u32 classid)
{
	struct pfq_class *cl = pfq_find_class(sch, classid);

	if (cl)
		cl->bound_filters++;
	return (unsigned long)cl;
}

void pfq_filter_unbind(struct Qdisc *sch, unsigned long arg)
{
	struct pfq_class *cl = (struct pfq_class *)arg;

	cl->bound_filters--;
}
