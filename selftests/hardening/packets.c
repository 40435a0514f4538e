// SPDX-License-Identifier: GPL-2.0
/* Sending packets one by one, and making pfq hold them. */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <sys/uio.h>

#include "../lib/ip_checksum.h"
#include "harness.h"

struct headers {
	struct virtio_net_hdr offload;
	struct ethhdr ethernet;
	struct iphdr ip;
	union {
		struct udphdr udp;
		struct tcphdr tcp;
	};
};

/* Segments, in the case of a GSO packet. */
atomic_ullong packets_in;

int open_sender(const struct device *link)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_ifindex = link->index };
	int sender = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1, room = 1 << 29;

	must(sender);
	must(setsockopt(sender, SOL_PACKET, PACKET_VNET_HDR, &on, sizeof(on)));
	/* Refused in a user namespace, where the default is enough. */
	setsockopt(sender, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	must(bind(sender, (void *)&address, sizeof(address)));
	return sender;
}

/* Returns the length of the whole frame. */
static unsigned int make_headers(struct headers *headers, const struct packet *packet)
{
	unsigned int transport = ETH_HLEN + sizeof(headers->ip), length = packet->length;
	unsigned int mss = length - transport - sizeof(headers->tcp);

	*headers = (struct headers){
		.ethernet = { .h_dest = { 2 }, .h_source = { 2, 1 }, .h_proto = htons(ETH_P_IP) },
		.ip = { .version = 4, .ihl = 5, .ttl = 1, .frag_off = htons(IP_DF),
			.protocol = packet->segments ? IPPROTO_TCP : IPPROTO_UDP,
			.saddr = htonl(inet_network("192.0.2.1") + packet->host),
			.daddr = htonl(inet_network("192.0.2.2") + packet->host) },
		.udp = { .source = htons(1), .dest = htons(packet->port),
			 .len = htons(length - transport) },
	};
	if (packet->segments) {
		length += (packet->segments - 1) * mss;
		headers->tcp.doff = 5;
		headers->offload = (struct virtio_net_hdr){
			.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
			.gso_type = VIRTIO_NET_HDR_GSO_TCPV4,
			.gso_size = mss,
			.csum_start = transport,
			.csum_offset = offsetof(struct tcphdr, check),
		};
	}
	headers->ip.tot_len = htons(length - ETH_HLEN);
	headers->ip.check = ip_checksum(&headers->ip);
	return length;
}

bool try_to_send(int sender, const struct packet *packet)
{
	static char payload[1 << 16];
	struct headers headers;
	size_t length = sizeof(headers.offload) + make_headers(&headers, packet);
	struct iovec parts[] = {
		{ &headers, sizeof(headers) },
		{ payload, length - sizeof(headers) },
	};

	must(setsockopt(sender, SOL_SOCKET, SO_PRIORITY, &packet->priority,
			sizeof(packet->priority)));
	return writev(sender, parts, ARRAY_SIZE(parts)) >= 0;
}

void send_packet(int sender, const struct packet *packet)
{
	/* ENOBUFS is a drop by the qdisc. */
	if (try_to_send(sender, packet) || errno == ENOBUFS)
		packets_in += packet->segments ?: 1;
	else if (errno != ENETDOWN)
		fail("cannot send %u bytes: %s", packet->length, strerror(errno));
}

void send_packets(unsigned int count, const struct packet *packet)
{
	static int sender = -1, index;

	if (index != device.index) {
		close(sender);
		sender = open_sender(&device);
		index = device.index;
	}
	while (count--)
		send_packet(sender, packet);
}

void send_to(__u32 minor, unsigned int count)
{
	send_packets(count, &(struct packet){ .priority = CLASS(minor), .length = 1000 });
}

/*
 * Make an idle pfq hold all that comes for the next eight minutes, so that no
 * case depends on timing: one long packet goes through at 1 kbit.
 */
void freeze(void)
{
	__u64 before = packets_out();

	tc("qdisc change handle 1: %s bandwidth 1kbit overbook", device.qdisc);
	set_link(IFLA_MTU, 60000);
	send_packets(1, &(struct packet){ .length = 60000 });
	set_link(IFLA_MTU, ETH_DATA_LEN);
	expect_equal(packets_out(), before + 1);
}

void thaw(void)
{
	tc("qdisc change handle 1: %s bandwidth 1tbit", device.qdisc);
}
