// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "harness.h"

/* What tc's main program defines. */
int show_details;
int use_iec;

/* In place of sysfs: a device's name is its speed in Mbit/s. */
int read_prop(const char *dev, char *prop, long *value)
{
	char *end;

	*value = strtol(dev, &end, 10);
	return *end ? -1 : 0;
}

struct rtattr *harness_parse(bool is_class, const char *dev, int argc, char **argv)
{
	const struct qdisc_util *qu = &pfq_qdisc_util;
	static struct {
		struct nlmsghdr header;
		char attrs[4096];
	} request;

	memset(&request, 0, sizeof(request));
	request.header.nlmsg_len = NLMSG_HDRLEN;
	if ((is_class ? qu->parse_copt : qu->parse_qopt)(qu, argc, argv, &request.header, dev))
		return NULL;
	return (struct rtattr *)request.attrs;
}

/* Of the exact size, so that AddressSanitizer sees any read past the end. */
static struct rtattr *new_attr(struct payload payload)
{
	struct rtattr *attr;

	if (!payload.data)
		return NULL;
	attr = calloc(1, RTA_LENGTH(payload.size));
	if (!attr)
		abort();
	attr->rta_len = RTA_LENGTH(payload.size);
	memcpy(RTA_DATA(attr), payload.data, payload.size);
	return attr;
}

void harness_print(bool is_class, bool as_json, struct payload options, struct payload xstats)
{
	struct rtattr *options_attr = new_attr(options), *xstats_attr = new_attr(xstats);
	const struct qdisc_util *qu = &pfq_qdisc_util;

	new_json_obj(as_json);
	open_json_object(NULL);
	(is_class ? qu->print_copt : qu->print_qopt)(qu, stdout, options_attr);
	qu->print_xstats(qu, stdout, xstats_attr);
	close_json_object();
	delete_json_obj();
	free(options_attr);
	free(xstats_attr);
}
