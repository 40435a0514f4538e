/* SPDX-License-Identifier: GPL-2.0 */
/* Stands in for iproute2's header of this name; see utils.h. */
#ifndef PFQ_TC_UTIL_H
#define PFQ_TC_UTIL_H

#include <stdio.h>

#include "utils.h"

struct qdisc_util {
	struct qdisc_util *next;
	const char *id;
	int (*parse_qopt)(const struct qdisc_util *qu, int argc, char **argv,
			  struct nlmsghdr *n, const char *dev);
	int (*print_qopt)(const struct qdisc_util *qu, FILE *f, struct rtattr *opt);
	int (*print_xstats)(const struct qdisc_util *qu, FILE *f, struct rtattr *xstats);
	int (*parse_copt)(const struct qdisc_util *qu, int argc, char **argv,
			  struct nlmsghdr *n, const char *dev);
	int (*print_copt)(const struct qdisc_util *qu, FILE *f, struct rtattr *opt);
	int (*has_block)(const struct qdisc_util *qu, struct rtattr *opt, __u32 block_idx,
			 bool *p_has);
};

int get_percent_rate64(__u64 *rate, const char *str, const char *dev);
void tc_print_rate(enum output_type t, const char *key, const char *fmt,
		   unsigned long long rate);

#endif
