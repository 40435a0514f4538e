/* SPDX-License-Identifier: GPL-2.0 */
/* Classes by minor number: two levels of direct indexing, with pages made on demand. */
#ifndef PFQ_TABLE_H
#define PFQ_TABLE_H

#include <linux/bits.h>
#include <linux/compiler.h>
#include <linux/types.h>

#define PFQ_PAGE_BITS		8
#define PFQ_PAGE_CLASSES	BIT(PFQ_PAGE_BITS)
#define PFQ_PAGES		BIT(16 - PFQ_PAGE_BITS)

struct pfq_class;

struct pfq_table {
	struct pfq_class **pages[PFQ_PAGES];
	u16 filled[PFQ_PAGES];
};

int pfq_table_reserve(struct pfq_table *table, u16 minor);
void pfq_table_set(struct pfq_table *table, u16 minor, struct pfq_class *cl);
struct pfq_class *pfq_table_next(const struct pfq_table *table, u32 *minor);
void pfq_table_free(struct pfq_table *table);

static inline struct pfq_class *pfq_table_get(const struct pfq_table *table, u16 minor)
{
	struct pfq_class **page = READ_ONCE(table->pages[minor >> PFQ_PAGE_BITS]);

	return page ? READ_ONCE(page[minor % PFQ_PAGE_CLASSES]) : NULL;
}

/* In order of minor. It reads no class, so the body may free @cl. */
#define pfq_table_for_each(cl, minor, table) \
	for (minor = 0; (cl = pfq_table_next(table, &(minor)));)

#endif /* PFQ_TABLE_H */
