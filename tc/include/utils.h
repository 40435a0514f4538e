/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Distributions ship no iproute2 headers. This file and tc_util.h stand in for
 * those of the same names, so q_pfq.c builds unchanged as a plugin. They
 * declare only functions that tc exports, with the same ABI, from 6.1 on.
 */
#ifndef PFQ_TC_UTILS_H
#define PFQ_TC_UTILS_H

#include <stdbool.h>
#include <stdint.h>
#include <linux/rtnetlink.h>

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define BIT(nr)			(1UL << (nr))

extern int show_details;

int get_rate64(__u64 *rate, const char *str);
int get_size(unsigned int *size, const char *str);
int read_prop(const char *dev, char *prop, long *value);

int addattr_l(struct nlmsghdr *n, int maxlen, int type, const void *data, int alen);
struct rtattr *addattr_nest(struct nlmsghdr *n, int maxlen, int type);
int addattr_nest_end(struct nlmsghdr *n, struct rtattr *nest);
int parse_rtattr_flags(struct rtattr *tb[], int max, struct rtattr *rta, int len,
		       unsigned short flags);

enum output_type {
	PRINT_FP = 1,
	PRINT_JSON = 2,
	PRINT_ANY = 4,
};

enum color_attr {
	COLOR_NONE = 6,
};

bool is_json_context(void);
void print_nl(void);
void open_json_object(const char *key);
void close_json_object(void);
void open_json_array(enum output_type t, const char *key);
void close_json_array(enum output_type t, const char *end);

int print_color_0xhex(enum output_type t, enum color_attr color, const char *key,
		      const char *fmt, unsigned long long value);
int print_color_bool(enum output_type t, enum color_attr color, const char *key,
		     const char *fmt, bool value);
int print_color_int(enum output_type t, enum color_attr color, const char *key,
		    const char *fmt, int value);
int print_color_lluint(enum output_type t, enum color_attr color, const char *key,
		       const char *fmt, unsigned long long value);
int print_color_s64(enum output_type t, enum color_attr color, const char *key,
		    const char *fmt, int64_t value);
int print_color_string(enum output_type t, enum color_attr color, const char *key,
		       const char *fmt, const char *value);

#define print_0xhex(t, ...)	print_color_0xhex(t, COLOR_NONE, __VA_ARGS__)
#define print_bool(t, ...)	print_color_bool(t, COLOR_NONE, __VA_ARGS__)
#define print_int(t, ...)	print_color_int(t, COLOR_NONE, __VA_ARGS__)
#define print_lluint(t, ...)	print_color_lluint(t, COLOR_NONE, __VA_ARGS__)
#define print_s64(t, ...)	print_color_s64(t, COLOR_NONE, __VA_ARGS__)
#define print_string(t, ...)	print_color_string(t, COLOR_NONE, __VA_ARGS__)

#endif
