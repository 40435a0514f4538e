// SPDX-License-Identifier: GPL-2.0
/* Classes by minor number: two levels of direct indexing, with pages made on demand. */
#include "qdisc.h"

int pfq_table_reserve(struct pfq_qdisc *q, u32 minor)
{
	struct pfq_class **page = q->pages[minor >> PFQ_PAGE_BITS];

	if (page)
		return 0;
	page = kcalloc(PFQ_PAGE_CLASSES, sizeof(*page), GFP_KERNEL_ACCOUNT);
	/* The packet path may see the page at once, and must see it empty. */
	smp_store_release(&q->pages[minor >> PFQ_PAGE_BITS], page);
	return page ? 0 : -ENOMEM;
}

void pfq_table_set(struct pfq_qdisc *q, u32 minor, struct pfq_class *cl)
{
	q->pages[minor >> PFQ_PAGE_BITS][minor % PFQ_PAGE_CLASSES] = cl;
}

/* The first class from *@minor upwards. It reads no class, only the table. */
static struct pfq_class *pfq_table_seek(const struct pfq_qdisc *q, u32 *minor)
{
	while (*minor <= TC_H_MIN_MASK) {
		struct pfq_class **page = q->pages[*minor >> PFQ_PAGE_BITS];

		if (!page)
			*minor |= PFQ_PAGE_CLASSES - 1;
		else if (page[*minor % PFQ_PAGE_CLASSES])
			return page[*minor % PFQ_PAGE_CLASSES];
		++*minor;
	}
	return NULL;
}

struct pfq_class *pfq_table_next(const struct pfq_qdisc *q, const struct pfq_class *cl)
{
	u32 minor = TC_H_MIN(cl->classid) + 1;

	return pfq_table_seek(q, &minor);
}

/* The kernel walks all classes after each one added or deleted, so a step must be cheap. */
void pfq_table_walk(struct Qdisc *sch, struct qdisc_walker *walker)
{
	struct pfq_class *cl;
	u32 minor;

	if (walker->stop)
		return;
	for (minor = 1; (cl = pfq_table_seek(qdisc_priv(sch), &minor)); minor++)
		if (!tc_qdisc_stats_dump(sch, (unsigned long)cl, walker))
			return;
}

void pfq_table_free(struct pfq_qdisc *q)
{
	int page;

	for (page = 0; page < PFQ_PAGES; page++)
		kfree(q->pages[page]);
}
