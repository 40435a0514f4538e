/* SPDX-License-Identifier: GPL-2.0 */
/* Calls the plugin as tc would, with iproute2's real helpers and no kernel. */
#ifndef PFQ_TC_HARNESS_H
#define PFQ_TC_HARNESS_H

#include <stddef.h>

#include "tc_util.h"

extern struct qdisc_util pfq_qdisc_util;

/* From iproute2; the plugin itself needs none of these. */
void new_json_obj(int json);
void delete_json_obj(void);

/* The payload of an attribute; absent if @data is NULL. */
struct payload {
	const void *data;
	size_t size;
};

/* Returns TCA_OPTIONS, valid until the next call, or NULL if the words are refused. */
struct rtattr *harness_parse(bool is_class, const char *dev, int argc, char **argv);

void harness_print(bool is_class, bool as_json, struct payload options, struct payload xstats);

#endif
