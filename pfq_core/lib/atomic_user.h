/* SPDX-License-Identifier: GPL-2.0 */
/* User-space stand-ins for the kernel's atomic counters and spinlocks. */
#ifndef PFQ_ATOMIC_USER_H
#define PFQ_ATOMIC_USER_H

#define atomic64_t	s64
#define spinlock_t	bool

#define __acquires(...)
#define __releases(...)

#define atomic64_read(at)	__atomic_load_n(at, __ATOMIC_RELAXED)
#define atomic64_set(at, value)	__atomic_store_n(at, value, __ATOMIC_RELAXED)
#define atomic64_add(n, at)	__atomic_add_fetch(at, n, __ATOMIC_RELAXED)
#define atomic64_try_cmpxchg(at, old, new) \
	__atomic_compare_exchange_n(at, old, new, false, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED)

#define spin_lock_init(lock)	spin_unlock(lock)
#define spin_trylock(lock)	(!__atomic_test_and_set(lock, __ATOMIC_ACQUIRE))
#define spin_unlock(lock)	__atomic_clear(lock, __ATOMIC_RELEASE)

static inline void spin_lock(spinlock_t *lock)
{
	while (!spin_trylock(lock))
		;
}

#endif /* PFQ_ATOMIC_USER_H */
