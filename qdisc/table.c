// SPDX-License-Identifier: GPL-2.0
/* Filling, searching and freeing the class table. */
#include <linux/errno.h>
#include <linux/limits.h>
#include <linux/slab.h>

#include "table.h"

int pfq_table_reserve(struct pfq_table *table, u16 minor)
{
	struct pfq_class **page = table->pages[minor >> PFQ_PAGE_BITS];

	if (page)
		return 0;
	page = kcalloc(PFQ_PAGE_CLASSES, sizeof(*page), GFP_KERNEL_ACCOUNT);
	/* The packet path may see the page at once, and must see it empty. */
	smp_store_release(&table->pages[minor >> PFQ_PAGE_BITS], page);
	return page ? 0 : -ENOMEM;
}

void pfq_table_set(struct pfq_table *table, u16 minor, struct pfq_class *cl)
{
	struct pfq_class **entry = &table->pages[minor >> PFQ_PAGE_BITS][minor % PFQ_PAGE_CLASSES];

	table->filled[minor >> PFQ_PAGE_BITS] += !!cl - !!*entry;
	/* The queues of pfq_mq read its table without a lock, and must see the class whole. */
	smp_store_release(entry, cl);
}

/* The first class above *@minor, which is moved to it; or NULL. */
struct pfq_class *pfq_table_next(const struct pfq_table *table, u32 *minor)
{
	u32 at;

	for (at = *minor + 1; at <= U16_MAX; at++) {
		if (!table->filled[at >> PFQ_PAGE_BITS]) {
			at |= PFQ_PAGE_CLASSES - 1;
		} else if (pfq_table_get(table, at)) {
			*minor = at;
			return pfq_table_get(table, at);
		}
	}
	return NULL;
}

void pfq_table_free(struct pfq_table *table)
{
	int page;

	for (page = 0; page < PFQ_PAGES; page++)
		kfree(table->pages[page]);
}
