// SPDX-License-Identifier: GPL-2.0
/* Requests to rtnetlink, for what tc will not send and for when it would be in the way. */
#include <sys/socket.h>

#include "harness.h"

static struct mnl_socket *route;
static unsigned int sequence;

void netlink_open(void)
{
	int on = 1;

	route = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	expect(route);
	must(mnl_socket_bind(route, 0, MNL_SOCKET_AUTOPID));
	must(mnl_socket_setsockopt(route, NETLINK_EXT_ACK, &on, sizeof(on)));
	must(mnl_socket_setsockopt(route, NETLINK_CAP_ACK, &on, sizeof(on)));
}

/* There is one request at a time. */
struct nlmsghdr *new_request(int type, int flags)
{
	static __u64 buffer[256];
	struct nlmsghdr *request = mnl_nlmsg_put_header(memset(buffer, 0, sizeof(buffer)));

	request->nlmsg_type = type;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	request->nlmsg_seq = ++sequence;
	return request;
}

struct nlmsghdr *tc_request(int type, int flags, __u32 parent, __u32 handle,
			    const char *kind)
{
	struct nlmsghdr *request = new_request(type, flags);
	struct tcmsg *header = mnl_nlmsg_put_extra_header(request, sizeof(*header));

	header->tcm_ifindex = device.index;
	header->tcm_parent = parent;
	header->tcm_handle = handle;
	if (kind)
		mnl_attr_put_strz(request, TCA_KIND, kind);
	return request;
}

static struct nlmsghdr *with_option(struct nlmsghdr *request, int type, __u32 value)
{
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	mnl_attr_put_u32(request, type, value);
	mnl_attr_nest_end(request, nest);
	return request;
}

struct nlmsghdr *qdisc_request(int flags, __u32 parent, __u32 handle, int type, __u32 value)
{
	return with_option(tc_request(RTM_NEWQDISC, flags, parent, handle, device.qdisc), type,
			   value);
}

struct nlmsghdr *class_request(int flags, __u32 parent, __u32 minor, __u32 weight)
{
	return with_option(tc_request(RTM_NEWTCLASS, flags, CLASS(parent), CLASS(minor), "pfq"),
			   TCA_PFQ_CLASS_WEIGHT, weight);
}

/* The kernel has done all the work by the time that this returns. */
bool send_request(const struct nlmsghdr *request)
{
	return mnl_socket_sendto(route, request, request->nlmsg_len) >= 0;
}

const struct nlattr *find_attr(const void *payload, size_t length, int type)
{
	const struct nlattr *attr;

	mnl_attr_for_each_payload((void *)payload, length)
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

static struct reply parse_ack(const struct nlmsghdr *message)
{
	const struct nlmsgerr *ack = mnl_nlmsg_get_payload(message);
	struct reply reply = { .error = -ack->error };
	const struct nlattr *text;

	if (message->nlmsg_type == NLMSG_DONE)
		return reply;
	text = find_attr(ack + 1, mnl_nlmsg_get_payload_len(message) - sizeof(*ack),
			 NLMSGERR_ATTR_MSG);
	if (text)
		snprintf(reply.message, sizeof(reply.message), "%s", mnl_attr_get_str(text));
	return reply;
}

/* @each is given the messages that come before the acknowledgment. */
struct reply read_reply(mnl_cb_t each, void *data)
{
	static __u64 buffer[4096];

	for (;;) {
		int length = mnl_socket_recvfrom(route, buffer, sizeof(buffer));
		const struct nlmsghdr *message = (void *)buffer;

		if (length < 0 && errno == ENOBUFS)
			return (struct reply){ .lost = true };
		must(length);
		for (; mnl_nlmsg_ok(message, length); message = mnl_nlmsg_next(message, &length)) {
			if (message->nlmsg_seq != sequence)
				continue;
			if (message->nlmsg_type == NLMSG_ERROR || message->nlmsg_type == NLMSG_DONE)
				return parse_ack(message);
			if (each)
				each(message, data);
		}
	}
}

struct reply ask(const struct nlmsghdr *request)
{
	expect(send_request(request));
	return read_reply(NULL, NULL);
}

void demand(const struct nlmsghdr *request)
{
	struct reply reply = ask(request);

	if (reply.error || reply.lost)
		fail("request of type %d: %s: %s", request->nlmsg_type, strerror(reply.error),
		     reply.message);
}
