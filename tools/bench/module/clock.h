/* SPDX-License-Identifier: GPL-2.0 */
/* The clocks of the benchmark. All its guests are x86-64. */
#ifndef PFQ_BENCH_CLOCK_H
#define PFQ_BENCH_CLOCK_H

#include <linux/timekeeping.h>

/*
 * User Mode Linux is a process: its CPU time leaves out the time that the host
 * gave to others. The kernel offers modules no call for that.
 */
static inline u64 bench_cpu_ns(void)
{
#ifdef CONFIG_UML
	const long host_clock_gettime = 228;
	struct __kernel_timespec time = {};
	long result;

	asm volatile("syscall" : "=a" (result)
		     : "0" (host_clock_gettime), "D" (CLOCK_THREAD_CPUTIME_ID), "S" (&time)
		     : "rcx", "r11", "memory");
	WARN_ON_ONCE(result);
	return time.tv_sec * NSEC_PER_SEC + time.tv_nsec;
#else
	return ktime_get_ns();
#endif
}

/* For single calls: the clock of User Mode Linux moves in steps of 256 ns. */
static inline u64 bench_ticks(void)
{
	u32 low, high;

	asm volatile("lfence; rdtsc; lfence" : "=a" (low), "=d" (high) : : "memory");
	return (u64)high << 32 | low;
}

/* For a sum of many short stretches, in which the fences would outweigh the work. */
static inline u64 bench_loose_ticks(void)
{
	u32 low, high;

	asm volatile("rdtsc" : "=a" (low), "=d" (high) : : "memory");
	return (u64)high << 32 | low;
}

static inline void bench_spin(u32 instructions)
{
	u32 turns = instructions / 2 + 1;

	asm volatile("1: dec %0; jnz 1b" : "+r" (turns) : : "cc");
}

#endif /* PFQ_BENCH_CLOCK_H */
