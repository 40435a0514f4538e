// SPDX-License-Identifier: GPL-2.0
/* Fair queues: which frames are one flow or one host, and what their drops do to parents. */
#include <sys/socket.h>

#include "kinds.h"

/* In a frame, H stands for a byte of the source address and P for one of a port. */
#define MACS		"020000000001 020000000002 "
#define IPV4(fragment, protocol, source) \
	"4500 0040 0001 " fragment " 40 " protocol " 0000 " source " c0000202 "
#define IPV6(label, next) "6000 " label " 0040 " next " 40 20010db8 00000000 00000000 000000H " \
			  "20010db8 00000000 00000000 00000002 "
#define UDP		"13P 1388 002c 0000"

static const struct shape {
	const char *name;
	const char *frame;
	unsigned int flows, hosts;	/* among three values each of H and P */
} shapes[] = {
	{ "IPv4", MACS "0800" IPV4("0000", "11", "0a0000H") UDP, 9, 3 },
	{ "IPv6", MACS "86dd" IPV6("0000", "11") UDP, 9, 3 },
	{ "IPv6 whose flow label changes", MACS "86dd" IPV6("01P", "11") "1388 1388", 3, 3 },
	{ "VLAN", MACS "8100 0005 0800" IPV4("0000", "11", "0a0000H") UDP, 9, 3 },
	{ "two VLANs", MACS "88a8 0005 8100 0006 86dd" IPV6("0000", "11") UDP, 9, 3 },
	{ "PPPoE", MACS "8864 1100 0001 0042 0021" IPV4("0000", "11", "0a0000H") UDP, 9, 3 },
	{ "first fragments", MACS "0800" IPV4("2000", "11", "0a0000H") UDP, 3, 3 },
	{ "later fragments", MACS "0800" IPV4("00P", "11", "0a0000H") UDP, 3, 3 },
	{ "IPv6 fragments", MACS "86dd" IPV6("0000", "2c") "1100 P01 00000001" UDP, 3, 3 },
	{ "a tunnel", MACS "0800" IPV4("0000", "04", "0b000001")
		      IPV4("0000", "11", "0a0000H") UDP, 9, 1 },
	{ "ARP", MACS "0806 0001 0800 0604 0001 02000000P H", 1, 1 },
	{ "neighbour discovery", MACS "86dd" IPV6("0000", "3a") "8700 P", 3, 1 },
	{ "unknown protocols", MACS "90P H", 3, 1 },
};

static void send_frame(int sender, const char *text, int host, int port)
{
	/* The socket takes an empty virtio_net_hdr first. */
	unsigned char frame[10 + 200] = {}, *at = &frame[10];

	for (; *text; text++) {
		if (*text == 'H' || *text == 'P')
			*at++ = *text == 'H' ? host : port;
		else if (*text != ' ')
			expect(sscanf(text++, "%2hhx", at++) == 1);
	}
	must(write(sender, frame, sizeof(frame)));
	packets_in++;
}

static struct entry queue_frames(const struct shape *shape, const char *words)
{
	int sender = open_sender(&device);

	tc("qdisc change handle 1: pfq %s", words);
	for (int i = 0; i < 18; i++)
		send_frame(sender, shape->frame, 1 + i % 3, 1 + i / 3 % 3);
	close(sender);
	return read_qdisc(PFQ);
}

/* Each change also sorts the packets that are there already. bcfq keeps none in order. */
static void tells_frames_apart(const void *argument)
{
	const struct shape *shape = argument;

	tc("qdisc add root handle 1: pfq algorithm bcfq");
	freeze();
	expect_equal(queue_frames(shape, "queue flows").qdisc.flows_used, shape->flows);
	expect_equal(queue_frames(shape, "perhost src").qdisc.hosts_used, shape->hosts);
	expect_equal(queue_frames(shape, "perhost dst").qdisc.hosts_used, 1);
	thaw();
	expect_settled();
	expect_equal(packets_out(), 1 + 3 * 18);
}

static void send_flows(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		send_packets(1, &(struct packet){ .length = 1000, .port = i % 3, .host = i % 2 });
}

static void drops_reach_the_parent(const void *parent)
{
	add_pfq_under(parent, "queue flows perhost src hostceil 1mbit limit 20 rtt 1ms");
	freeze();
	send_flows(60);
	expect(read_qdisc(PFQ).qdisc.drop_limit > 0);
	tc("qdisc change handle 1: pfq memlimit 30k");
	send_flows(10);
	expect_balance();
	thaw();
	expect_settled();
	expect(read_qdisc(PFQ).qdisc.drop_codel > 0);
}

static void nat_is_refused(const void *unused)
{
	expect(!tc_try("qdisc add root handle 1: pfq perhost src nat"));
	expect(strstr(tc_complaint(), "nat needs conntrack"));
	tc("qdisc add root handle 1: pfq perhost src no-nat");
	send_flows(6);
	expect_equal(packets_out(), 6);
}

void test_flows(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++)
		run_case(tells_frames_apart, &shapes[i], "flows and hosts in %s", shapes[i].name);
	for (size_t i = 0; i < parent_kinds; i++)
		if (!parents[i].interferes)
			run_case(drops_reach_the_parent, &parents[i],
				 "a fair queue's drops are reported, under %s",
				 kind_name(&parents[i]));
	run_case(nat_is_refused, NULL, "a kernel without conntrack has perhost, and refuses nat");
}
