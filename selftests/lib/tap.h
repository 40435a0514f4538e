/* SPDX-License-Identifier: GPL-2.0 */
/* TAP for tests in C. One file of a program includes it. */
#ifndef PFQ_TAP_H
#define PFQ_TAP_H

#include <stdbool.h>
#include <stdio.h>

static unsigned int tap_cases, tap_failures;

static inline void tap_report(bool passed, const char *name)
{
	if (!tap_cases++)
		puts("TAP version 13");
	tap_failures += !passed;
	printf("%sok %u %s\n", passed ? "" : "not ", tap_cases, name);
}

/* Returns the program's exit status. */
static inline int tap_finish(void)
{
	printf("1..%u\n# %u passed, %u failed\n", tap_cases, tap_cases - tap_failures,
	       tap_failures);
	return tap_failures || !tap_cases;
}

#endif /* PFQ_TAP_H */
