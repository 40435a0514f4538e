// SPDX-License-Identifier: GPL-2.0
/* Dumps of traffic control, through libmnl. */
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include "netlink.h"

/* The kernel fills as much as it is offered, up to this, and starts its walk anew for each. */
#define BUFFER_SIZE	32768

struct dump {
	int ifindex;
	void (*take)(const struct dumped *object, void *context);
	void *context;
};

static void file_attr(const struct nlattr **attrs, int max, const struct nlattr *attr)
{
	if (mnl_attr_get_type(attr) <= max)
		attrs[mnl_attr_get_type(attr)] = attr;
}

void netlink_unpack(const struct nlattr **attrs, int max, const struct nlattr *nest)
{
	const struct nlattr *attr;

	memset(attrs, 0, (max + 1) * sizeof(*attrs));
	if (nest)
		mnl_attr_for_each_nested(attr, nest)
			file_attr(attrs, max, attr);
}

void netlink_copy(void *to, size_t size, const struct nlattr *attr)
{
	size_t length = attr ? mnl_attr_get_payload_len(attr) : 0;

	memset(to, 0, size);
	if (length)
		memcpy(to, mnl_attr_get_payload(attr), length < size ? length : size);
}

uint64_t netlink_number(const struct nlattr *attr)
{
	switch (attr ? mnl_attr_get_payload_len(attr) : 0) {
	case sizeof(uint8_t):
		return mnl_attr_get_u8(attr);
	case sizeof(uint32_t):
		return mnl_attr_get_u32(attr);
	case sizeof(uint64_t):
		return mnl_attr_get_u64(attr);
	default:
		return 0;
	}
}

static int take_message(const struct nlmsghdr *message, void *data)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct dumped object = { header->tcm_ifindex, header->tcm_handle, header->tcm_parent,
				 header->tcm_info };
	const struct dump *dump = data;
	const struct nlattr *attr;

	mnl_attr_for_each(attr, message, sizeof(*header))
		file_attr(object.attrs, TCA_MAX, attr);
	/* Qdiscs come for all devices, whichever was asked for. */
	if (object.attrs[TCA_KIND] && (!dump->ifindex || dump->ifindex == object.ifindex)) {
		object.kind = mnl_attr_get_str(object.attrs[TCA_KIND]);
		dump->take(&object, dump->context);
	}
	return MNL_CB_OK;
}

static int converse(int type, int flags, const void *header, size_t size, mnl_cb_t take, void *data)
{
	static uint32_t buffer[BUFFER_SIZE / sizeof(uint32_t)];
	struct mnl_socket *socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	ssize_t status = -1;

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | flags;
	memcpy(mnl_nlmsg_put_extra_header(request, size), header, size);
	if (socket)
		status = mnl_socket_sendto(socket, request, request->nlmsg_len);
	while (status > 0) {
		status = mnl_socket_recvfrom(socket, buffer, sizeof(buffer));
		if (status > 0)
			status = mnl_cb_run(buffer, status, 0, 0, take, data);
		else if (errno == EINTR)
			status = 1;
	}
	if (status < 0)
		fail(NULL, "cannot read from the kernel: %s", strerror(errno));
	if (socket)
		mnl_socket_close(socket);
	return status;
}

int netlink_dump(int type, int ifindex, uint32_t parent_id,
		 void (*take)(const struct dumped *object, void *context), void *context)
{
	const struct tcmsg header = { .tcm_ifindex = ifindex, .tcm_parent = parent_id };

	return converse(type, NLM_F_DUMP, &header, sizeof(header), take_message,
			&(struct dump){ ifindex, take, context });
}

struct link_values {
	uint32_t *values;
	int count;
};

static int take_link(const struct nlmsghdr *message, void *data)
{
	const struct link_values *link = data;
	const struct nlattr *attr;

	mnl_attr_for_each(attr, message, sizeof(struct ifinfomsg))
		if (mnl_attr_get_type(attr) < link->count)
			link->values[mnl_attr_get_type(attr)] = netlink_number(attr);
	return MNL_CB_STOP;
}

int netlink_link(const char *name, uint32_t *values, int count)
{
	const struct ifinfomsg header = { .ifi_index = netlink_device(name) };

	memset(values, 0, count * sizeof(*values));
	return header.ifi_index < 0 ? -1 : converse(RTM_GETLINK, 0, &header, sizeof(header),
						    take_link,
						    &(struct link_values){ values, count });
}

int netlink_device(const char *name)
{
	return (int)if_nametoindex(name) ?: fail(NULL, "there is no device '%s'", name);
}
