/* SPDX-License-Identifier: GPL-2.0 */
/* All that the core takes from its surroundings. */
#ifndef PFQ_PORT_H
#define PFQ_PORT_H

#ifdef __KERNEL__

#include <linux/atomic.h>
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/math64.h>
#include <linux/prefetch.h>
#include <linux/rbtree.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/time64.h>

/* One request can ask for a scheduler at every inner class: refuse it, rather than kill for it. */
static inline void *pfq_zalloc(size_t size)
{
	return kvzalloc(size, GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN);
}

static inline void pfq_free(void *memory)
{
	kvfree(memory);
}

#else
#include "port_user.h"
#endif

/* @base may be NULL or stale, so the sum is not pointer arithmetic. */
static __always_inline void pfq_prefetch(const void *base, long offset)
{
	prefetch((const void *)((unsigned long)base + offset));
}

#endif /* PFQ_PORT_H */
