// SPDX-License-Identifier: GPL-2.0
/*
 * memlimit: the built-in queues that hold the most memory lose packets.
 *
 * To find the largest without a search, classes are kept in lists by their memory,
 * in levels a quarter of a power of two apart. A class moves up when an enqueue takes
 * it past the top of its level. It does not move down at dequeue: that is put off
 * until a victim is sought and the class is found too high. So while a queue only
 * rises and falls, an enqueue costs one comparison and a dequeue nothing.
 */
#include "ancestors.h"
#include "flows/flows.h"

static unsigned int level_order(u32 memory)
{
	return fls(memory | 4) - 3;
}

static unsigned int level_of(u32 memory)
{
	return 4 * level_order(memory) + (memory >> level_order(memory));
}

void pfq_memory_set_level(struct pfq_qdisc *q, struct pfq_class *cl)
{
	unsigned int level = level_of(cl->memory);

	hlist_del_init(&cl->memory_entry);
	cl->memory_mark = cl->memory | (BIT(level_order(cl->memory)) - 1);
	if (!cl->memory)
		return;
	hlist_add_head(&cl->memory_entry, &q->by_memory[level]);
	q->top_memory_level = max(q->top_memory_level, level);
}

/* Some queue must hold memory. */
static struct pfq_class *pfq_memory_largest(struct pfq_qdisc *q)
{
	for (;;) {
		struct pfq_class *cl = hlist_entry_safe(q->by_memory[q->top_memory_level].first,
							struct pfq_class, memory_entry);

		if (cl && level_of(cl->memory) == q->top_memory_level)
			return cl;
		if (cl)
			pfq_memory_set_level(q, cl);
		else
			q->top_memory_level--;
	}
}

/*
 * Make room for what was just queued, with memory at @before until then; a
 * lowered limit drops nothing by itself. One packet always stays, as the
 * ancestors are about to count it.
 */
void pfq_memory_push_out(struct Qdisc *sch, u32 before, struct sk_buff **to_free)
{
	struct pfq_qdisc *q = qdisc_priv(sch);
	u32 target = max(before, q->settings.memlimit), packets = 0, bytes = 0;

	while (q->memory > target && sch->q.qlen > 1) {
		struct pfq_class *cl = pfq_memory_largest(q);
		struct sk_buff *skb = cl->fairq ? pfq_flows_evict(q, cl) : pfq_fifo_evict(q, cl);

		packets++;
		bytes += qdisc_pkt_len(skb);
		pfq_account(sch, -1, -qdisc_pkt_len(skb));
		pfq_count(cl->drops.memlimit, 1);
		pfq_count(q->drops.memlimit, 1);
		pfq_drop_overlimit(skb, sch, to_free);
	}
	pfq_ancestors_add(sch, -packets, -bytes, packets);
}
