/* SPDX-License-Identifier: GPL-2.0 */
/* Reading qdiscs and classes from the kernel, which needs no privilege. */
#ifndef PFQ_NETLINK_H
#define PFQ_NETLINK_H

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "util.h"

/* One object of a dump. It lasts until the callback returns. */
struct dumped {
	int ifindex;
	uint32_t id;
	uint32_t parent_id;
	uint32_t info;
	const char *kind;
	const struct nlattr *attrs[TCA_MAX + 1];
};

/* @type is RTM_GETQDISC, RTM_GETTCLASS or RTM_GETTFILTER. Return 0, or -1 after a message. */
int netlink_dump(int type, int ifindex, uint32_t parent_id,
		 void (*take)(const struct dumped *object, void *context), void *context);

/* Fill in @attrs[0] to @attrs[@max] from @nest, which may be NULL. */
void netlink_unpack(const struct nlattr **attrs, int max, const struct nlattr *nest);

/* Copy a payload, or zeroes where it is missing or short. */
void netlink_copy(void *to, size_t size, const struct nlattr *attr);

/* An attribute of 1, 4 or 8 bytes, or 0. */
uint64_t netlink_number(const struct nlattr *attr);

/* Set each of @values to the device's 32-bit IFLA_ attribute of that type, or 0. */
int netlink_link(const char *name, uint32_t *values, int count);

/* The index of a device, or -1 after a message. */
int netlink_device(const char *name);

#endif /* PFQ_NETLINK_H */
