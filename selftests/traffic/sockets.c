// SPDX-License-Identifier: GPL-2.0
/* Opening the sockets, and sending through them. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/uio.h>
#include <unistd.h>

#include "../lib/ip_checksum.h"
#include "traffic.h"

/* So large that only the qdisc limits a sender, and the capture loses nothing. */
#define SOCKET_BUFFER	(512 * 1024 * 1024)
#define TCP_CHUNK	(64 * 1024)
#define TCP_SAMPLE_NS	10000000

static union {
	struct frame frame;
	char bytes[FRAME_MAX];
} buffer;

static int must(int result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static void set_option(int fd, int level, int name, int value)
{
	must(setsockopt(fd, level, name, &value, sizeof(value)), "setsockopt");
}

/* A socket stays in the namespace where it was opened. NULL names the program's own. */
static void enter(const char *netns)
{
	static int own;
	int fd;

	if (!options.netns && !options.client)
		return;
	if (!own)
		own = must(open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), "own namespace");
	fd = netns ? must(open(netns, O_RDONLY | O_CLOEXEC), netns) : own;
	must(setns(fd, CLONE_NEWNET), "setns");
	if (netns)
		close(fd);
}

static int open_packet_socket(const char *device, int protocol)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_protocol = htons(protocol) };
	int fd = must(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "packet socket");

	if (device) {
		address.sll_ifindex = if_nametoindex(device);
		if (!address.sll_ifindex)
			err(1, "%s", device);
	}
	must(bind(fd, (struct sockaddr *)&address, sizeof(address)), "bind");
	set_option(fd, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER);
	set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, SOCKET_BUFFER);
	return fd;
}

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static int family(void)
{
	return options.ipv6 ? AF_INET6 : AF_INET;
}

static int ether_type(void)
{
	return options.ipv6 ? ETH_P_IPV6 : ETH_P_IP;
}

static union endpoint endpoint_of(const union address *address, int port)
{
	union endpoint end = { .v6 = { .sin6_family = family(), .sin6_port = htons(port) } };

	if (options.ipv6)
		end.v6.sin6_addr = address->v6;
	else
		end.v4.sin_addr = address->v4;
	return end;
}

static int open_ip_socket(const struct flow *flow, int type)
{
	union endpoint source = endpoint_of(&flow->source, 0);
	int fd;

	enter(options.client);
	fd = must(socket(family(), type | SOCK_CLOEXEC, 0), "socket");
	enter(NULL);
	if (flow->binds)
		must(bind(fd, &source.any, sizeof(source)), "bind");

	/* In this order, since IP_TOS sets the priority too. */
	if (options.ipv6)
		set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, flow->tos);
	else
		set_option(fd, IPPROTO_IP, IP_TOS, flow->tos);
	set_option(fd, SOL_SOCKET, SO_PRIORITY, flow->priority);
	set_option(fd, SOL_SOCKET, SO_MARK, flow->mark);
	return fd;
}

static void open_tcp(struct flow *flow)
{
	/* Reset at exit, or the unsent data would disturb the next run. */
	const struct linger reset = { .l_onoff = 1 };
	union endpoint address = endpoint_of(&flow->destination, flow->port);
	int listener;

	enter(options.netns);
	listener = must(socket(family(), SOCK_STREAM, 0), "socket");
	enter(NULL);
	set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
	must(bind(listener, &address.any, sizeof(address)), "bind");
	must(listen(listener, 1), "listen");

	flow->socket = open_ip_socket(flow, SOCK_STREAM);
	must(setsockopt(flow->socket, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset)), "SO_LINGER");
	must(connect(flow->socket, &address.any, sizeof(address)), "connect");
	flow->receiver = must(accept4(listener, NULL, NULL, SOCK_CLOEXEC), "accept");
	close(listener);
}

/* Returns the socket that captures arrivals. */
int open_sockets(void)
{
	int raw = open_packet_socket(options.device, 0), capture;

	for (uint32_t i = 0; i < options.flow_count; i++) {
		struct flow *flow = &options.flows[i];

		if (flow->protocol == PROTO_RAW) {
			flow->socket = raw;
		} else if (flow->protocol == PROTO_TCP) {
			open_tcp(flow);
		} else if (flow->protocol == PROTO_TSO) {
			flow->socket = open_packet_socket(options.device, 0);
			set_option(flow->socket, SOL_PACKET, PACKET_VNET_HDR, 1);
			set_option(flow->socket, SOL_SOCKET, SO_PRIORITY, flow->priority);
		} else {
			flow->socket = open_ip_socket(flow, SOCK_DGRAM);
			set_option(flow->socket, SOL_SOCKET, SO_SNDBUFFORCE, SOCKET_BUFFER);
		}
	}

	enter(options.netns);
	capture = open_packet_socket(options.capture, ether_type());
	enter(NULL);
	set_option(capture, SOL_SOCKET, SO_TIMESTAMPNS, 1);
	/* The kernel turns timestamps on from a work queue. */
	usleep(2000);
	return capture;
}

static void make_ip_header(struct frame *frame, const struct flow *flow, int size)
{
	int protocol = flow->protocol == PROTO_TSO ? IPPROTO_TCP : IPPROTO_UDP;
	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tos = flow->tos,
		.tot_len = htons(size - ETH_HLEN),
		.ttl = 64,
		.protocol = protocol,
		.saddr = flow->source.v4.s_addr,
		.daddr = flow->destination.v4.s_addr,
	};

	if (options.ipv6) {
		frame->ip6 = (struct ip6_hdr){ .ip6_src = flow->source.v6,
					       .ip6_dst = flow->destination.v6 };
		frame->ip6.ip6_flow = htonl(6 << 28 | flow->tos << 20);
		frame->ip6.ip6_plen = htons(size - transport_offset());
		frame->ip6.ip6_nxt = protocol;
		frame->ip6.ip6_hlim = ip.ttl;
	} else {
		ip.check = ip_checksum(&ip);
		frame->ip = ip;
	}
}

static void make_headers(struct frame *frame, const struct flow *flow, int size)
{
	/* Addressed to no device, so that the receiver's IP stack stays out of it. */
	frame->eth = (struct ethhdr){
		.h_dest = { 2, 0, 0, 0, 0, 0xfe },
		.h_source = { 2, 0, 0, 0, 0, 0xfd },
		.h_proto = htons(ether_type()),
	};
	make_ip_header(frame, flow, size);
	datagram_of(frame)->udp = (struct udphdr){
		.source = htons(flow->port),
		.dest = htons(flow->port),
		.len = htons(size - transport_offset()),
	};
}

static ssize_t send_raw(const struct flow *flow, int size)
{
	static struct sockaddr_ll address = { .sll_family = AF_PACKET };
	/* As last set on the socket, which all raw flows share. */
	static int64_t priority, mark;

	if (!address.sll_ifindex) {
		address.sll_ifindex = if_nametoindex(options.device);
		address.sll_protocol = htons(ether_type());
	}
	if (priority != flow->priority)
		set_option(flow->socket, SOL_SOCKET, SO_PRIORITY, flow->priority);
	if (mark != flow->mark)
		set_option(flow->socket, SOL_SOCKET, SO_MARK, flow->mark);
	priority = flow->priority;
	mark = flow->mark;

	make_headers(&buffer.frame, flow, size);
	return sendto(flow->socket, &buffer, size, 0, (struct sockaddr *)&address, sizeof(address));
}

static ssize_t send_udp(const struct flow *flow, int size)
{
	const size_t headers = transport_offset() + sizeof(struct udphdr);
	union endpoint address = endpoint_of(&flow->destination, flow->port);

	return sendto(flow->socket, buffer.bytes + headers, size - headers, 0, &address.any,
		      sizeof(address));
}

/* A packet socket takes the same header as a tap, and leaves the segments uncounted too. */
static ssize_t send_tso(const struct flow *flow, int size)
{
	const size_t transport = transport_offset();
	struct virtio_net_hdr offload = {
		.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
		.gso_type = options.ipv6 ? VIRTIO_NET_HDR_GSO_TCPV6 : VIRTIO_NET_HDR_GSO_TCPV4,
		.gso_size = flow->mss,
		.csum_start = transport,
		.csum_offset = offsetof(struct tcphdr, check),
	};
	struct tcphdr tcp = { .dest = htons(flow->port), .doff = sizeof(tcp) / 4 };
	struct iovec parts[] = {
		{ &offload, sizeof(offload) },
		{ &buffer, transport },
		{ &tcp, sizeof(tcp) },
		{ &buffer, size - transport - sizeof(tcp) },
	};

	make_headers(&buffer.frame, flow, size);
	return writev(flow->socket, parts, ARRAY_SIZE(parts));
}

/* Returns false if the kernel says that it has dropped the packet. */
bool send_packet(struct flow *flow, int size)
{
	static ssize_t (*const senders[])(const struct flow *flow, int size) = {
		[PROTO_RAW] = send_raw, [PROTO_UDP] = send_udp, [PROTO_TSO] = send_tso,
	};

	if (flow->forge)
		next_address(&flow->source);
	datagram_of(&buffer.frame)->stamp =
		(struct stamp){ run_id, flow - options.flows, flow->sent };
	if (senders[flow->protocol](flow, size) >= 0)
		return true;
	if (errno != ENOBUFS && errno != ENETDOWN)
		err(1, "%s: send", flow->name);
	return false;
}

static void sample_round_trip(struct flow *flow, int64_t time)
{
	struct tcp_info info;
	socklen_t size = sizeof(info);

	must(getsockopt(flow->socket, IPPROTO_TCP, TCP_INFO, &info, &size), "TCP_INFO");
	flow->delay_sum += info.tcpi_rtt * 1000LL;
	flow->delays++;
	flow->sample_due = time + TCP_SAMPLE_NS;
}

void pump_tcp(struct flow *flow, const struct window *window)
{
	int64_t time = now();
	bool sending = time < window->close, measuring = sending && time >= window->open;
	ssize_t bytes;

	if (measuring && time >= flow->sample_due)
		sample_round_trip(flow, time);
	while ((bytes = recv(flow->receiver, buffer.bytes, TCP_CHUNK,
			     MSG_DONTWAIT | MSG_TRUNC)) > 0)
		flow->read_bytes += measuring ? bytes : 0;
	while (sending && send(flow->socket, buffer.bytes, TCP_CHUNK, MSG_DONTWAIT) > 0)
		;
	if (errno != EAGAIN)
		err(1, "%s: TCP", flow->name);
}
