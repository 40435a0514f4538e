/* SPDX-License-Identifier: GPL-2.0 */
/* User-space stand-ins for the kernel helpers that the core calls. */
#ifndef PFQ_PORT_USER_H
#define PFQ_PORT_USER_H

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <linux/types.h>

#define u8	__u8
#define u16	__u16
#define u32	__u32
#define u64	__u64
#define s32	__s32
#define s64	__s64

#define U16_MAX		0xffffU
#define U32_MAX		0xffffffffU
#define U64_MAX		0xffffffffffffffffULL
#define S64_MAX		0x7fffffffffffffffLL
#define SMP_CACHE_BYTES	64
#define NSEC_PER_USEC	1000L
#define NSEC_PER_MSEC	1000000L
#define NSEC_PER_SEC	1000000000L

#define __printf(string, first)	__attribute__((__format__(printf, string, first)))
#define noinline		__attribute__((__noinline__))
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define BIT_ULL(bit)		(1ULL << (bit))
#define ALIGN(x, unit)		(((x) + (unit) - 1) & ~((unit) - 1))
#define WRITE_ONCE(x, value)	((x) = (value))
#define OPTIMIZER_HIDE_VAR(var)	__asm__("" : "+r" (var))
#define cond_resched()		((void)0)
#define prefetch(address)	__builtin_prefetch(address)

#define min(a, b) ({ __auto_type __a = (a); __auto_type __b = (b); __a < __b ? __a : __b; })
#define max(a, b) ({ __auto_type __c = (a); __auto_type __d = (b); __c > __d ? __c : __d; })
#define min_t(type, a, b)	min((type)(a), (type)(b))
#define max_t(type, a, b)	max((type)(a), (type)(b))
#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

#include "atomic_user.h"
#include "list_user.h"
#include "rbtree_user.h"

static inline void *pfq_zalloc(size_t size)
{
	return calloc(1, size);
}

static inline void pfq_free(void *memory)
{
	free(memory);
}

static inline int fls64(u64 word)
{
	return word ? 64 - __builtin_clzll(word) : 0;
}

static inline unsigned int __ffs64(u64 word)
{
	return __builtin_ctzll(word);
}

static inline u64 ror64(u64 word, unsigned int shift)
{
	return word >> (shift & 63) | word << (-shift & 63);
}

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

static inline u64 mul_u64_u64_div_u64(u64 a, u64 b, u64 divisor)
{
	return (__uint128_t)a * b / divisor;
}

static inline u64 mul_u64_u64_shr(u64 a, u64 b, unsigned int shift)
{
	return (__uint128_t)a * b >> shift;
}

#endif /* PFQ_PORT_USER_H */
