/* SPDX-License-Identifier: GPL-2.0 */
/* Messages, memory and the units that all the programs use. */
#ifndef PFQ_UTIL_H
#define PFQ_UTIL_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Times are in picoseconds, rates in bytes a second and sizes in bytes. */
#define NANOSECOND	1000ULL
#define MICROSECOND	(1000 * NANOSECOND)
#define MILLISECOND	(1000 * MICROSECOND)
#define SECOND		(1000 * MILLISECOND)
#define NEVER		UINT64_MAX

/* Unlike a double, it holds every tick of the clock exactly. */
#define real_t		long double

/* Use these, not NAN and INFINITY: those are floats, and round an integer beside them in a ?:. */
#define UNKNOWN		((real_t)NAN)
#define ENDLESS		((real_t)INFINITY)

#define PRINTS(string, first)	__attribute__((format(printf, string, first)))
#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

/* Where a message points. Line 0 stands for the whole file. */
struct place {
	const char *file;
	unsigned long line;
};

/* Each program defines it. */
extern const char *const program_name;

#define EXIT_USAGE	2

/* Both write one line to standard error. @place may be NULL; fail() returns -1. */
PRINTS(2, 3) int fail(const struct place *place, const char *format, ...);
PRINTS(2, 3) void remark(const struct place *place, const char *format, ...);

/* Add to a list with commas, for a message. */
void list_append(char *list, size_t size, const char *item);

/* The exit status for a @status of 0 or -1, once standard output is known to be written. */
int finish_program(int status);

/* These end the program when memory runs out. */
void *allocate(size_t count, size_t size);
char *copy_string(const char *string);
PRINTS(1, 2) char *format_string(const char *format, ...);

/* Make room for element @used of an array that only this function has sized. */
void *grow(void *array, size_t used, size_t size);

static inline int compare_u32(uint32_t a, uint32_t b)
{
	return (a > b) - (a < b);
}

static inline bool kind_is_pfq(const char *kind)
{
	return !strcmp(kind, "pfq") || !strcmp(kind, "pfq_mq");
}

static inline real_t time_of(real_t bytes, real_t rate)
{
	return bytes * SECOND / rate;
}

/* The nearest tick of the clock, or NEVER if the clock cannot hold it. */
static inline uint64_t to_tick(real_t time)
{
	return time < (real_t)INT64_MAX ? (uint64_t)(int64_t)(time + 0.5L) : NEVER;
}

#endif /* PFQ_UTIL_H */
