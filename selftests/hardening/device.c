// SPDX-License-Identifier: GPL-2.0
/* The device under test. */
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>

#include "harness.h"

/* Short, since several kinds of child take their limit from it. */
#define TX_QUEUE_LEN	20

struct device device;

static struct nlmsghdr *link_request(int type, int flags, int index)
{
	struct nlmsghdr *request = new_request(type, flags);
	struct ifinfomsg *header = mnl_nlmsg_put_extra_header(request, sizeof(*header));

	header->ifi_index = index;
	return request;
}

static void set_attribute(const struct device *link, int attribute, __u32 value)
{
	struct nlmsghdr *request = link_request(RTM_NEWLINK, 0, link->index);

	mnl_attr_put_u32(request, attribute, value);
	demand(request);
}

void set_link_up(const struct device *link, bool up)
{
	struct nlmsghdr *request = link_request(RTM_NEWLINK, 0, link->index);
	struct ifinfomsg *header = mnl_nlmsg_get_payload(request);

	header->ifi_change = IFF_UP;
	header->ifi_flags = up ? IFF_UP : 0;
	demand(request);
}

/* No name is used twice, because tc remembers the index of each. */
struct device add_link(const char *kind, int queues)
{
	struct nlmsghdr *request = link_request(RTM_NEWLINK, ADD, 0);
	static unsigned int links;
	struct nlattr *nest;
	struct device link = { .qdisc = "pfq" };

	snprintf(link.name, sizeof(link.name), "pfq%u", ++links);
	mnl_attr_put_strz(request, IFLA_IFNAME, link.name);
	mnl_attr_put_u32(request, IFLA_NUM_TX_QUEUES, queues);
	mnl_attr_put_u32(request, IFLA_TXQLEN, TX_QUEUE_LEN);
	nest = mnl_attr_nest_start(request, IFLA_LINKINFO);
	mnl_attr_put_strz(request, IFLA_INFO_KIND, kind);
	mnl_attr_nest_end(request, nest);
	demand(request);
	link.index = if_nametoindex(link.name);
	set_link_up(&link, true);
	return link;
}

void remove_device(void)
{
	if (device.index)
		demand(link_request(RTM_DELLINK, 0, device.index));
	device.index = 0;
}

void use_new_device(int queues)
{
	remove_device();
	device = add_link("dummy", queues);
	packets_in = 0;
}

/* A veth, since a dummy cannot change the number of its queues. */
void use_many_queues(int queues)
{
	struct device peer = {};

	remove_device();
	device = add_link("veth", queues);
	device.qdisc = "pfq_mq";
	packets_in = 0;
	/* It starts its queues at once only if it finds its peer up. */
	set_link_up(&device, false);
	peer.index = if_nametoindex("veth0");
	set_link_up(&peer, true);
	set_attribute(&peer, IFLA_MTU, ETH_MAX_MTU);
	set_link_up(&device, true);
}

bool set_queue_count(unsigned int count)
{
	struct ethtool_channels channels = { ETHTOOL_SCHANNELS, .rx_count = 1, .tx_count = count };
	struct ifreq request = { .ifr_data = (void *)&channels };
	int control = socket(AF_INET, SOCK_DGRAM, 0), result;

	memcpy(request.ifr_name, device.name, sizeof(device.name));
	result = ioctl(control, SIOCETHTOOL, &request);
	close(control);
	return !result;
}

void set_link(int attribute, __u32 value)
{
	set_attribute(&device, attribute, value);
}

static int copy_link_stats(const struct nlmsghdr *message, void *stats)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, message, sizeof(struct ifinfomsg))
		if (mnl_attr_get_type(attr) == IFLA_STATS)
			memcpy(stats, mnl_attr_get_payload(attr), sizeof(struct rtnl_link_stats));
	return MNL_CB_OK;
}

/* By the driver's count, which owes nothing to any qdisc. */
__u64 packets_out(void)
{
	struct rtnl_link_stats stats = {};

	expect(send_request(link_request(RTM_GETLINK, 0, device.index)));
	expect_equal(read_reply(copy_link_stats, &stats).error, 0);
	return stats.tx_packets;
}
