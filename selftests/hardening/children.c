// SPDX-License-Identifier: GPL-2.0
/* Child and parent qdiscs that call back, drop, hold or park packets at awkward times. */
#include "kinds.h"

static void add_leaves(unsigned int count)
{
	for (unsigned int minor = 1; minor <= count; minor++)
		demand(class_request(ADD, 0, minor, 1));
}

static void each_kind_of_child(const void *argument)
{
	const struct kind *kind = argument;

	add_pfq_under(NO_PARENT, "");
	add_leaves(2);
	expect(graft_child(kind, 1, 0x10));
	freeze();
	for (unsigned int port = 0; port < 25; port++)
		send_packets(1, &(struct packet){ CLASS(1), 400 + 40 * port, port % 5 });
	send_to(2, 5);
	thaw();
	change_child(kind, 0x10);
	expect_drained();
	expect_equal(read_class(CLASS(2)).packets, 5);
	if (!kind->duplicates)
		expect_balance();
}

static void duplicate_in_enqueue(const void *engine)
{
	tc("qdisc add root handle 1: pfq algorithm %s", (const char *)engine);
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 10: netem duplicate 100%%");
	freeze();
	send_to(1, 3);
	expect_equal(read_qdisc(PFQ).qlen, 6);
	thaw();
	expect_drained();
	expect_equal(read_class(CLASS(1)).packets, 6);
}

/*
 * The outer netem feeds the inner one from its dequeue, so the copy comes to the
 * root while pfq is choosing a packet. It is queued or dropped, but counted.
 */
static void duplicate_in_dequeue(const void *engine)
{
	tc("qdisc add root handle 1: pfq algorithm %s", (const char *)engine);
	add_leaves(2);
	tc("qdisc add parent 1:1 handle 10: netem delay 20ms");
	tc("qdisc add parent 10:1 handle 11: netem duplicate 100%%");
	for (int copies_go_to = 1; copies_go_to <= 2; copies_go_to++) {
		/* The copy keeps the priority that this action gives the original. */
		tc("filter replace parent 1: prio 1 handle 1 basic classid 1:1 action %s 1:%d",
		   "skbedit priority", copies_go_to);
		for (int burst = 1; burst <= 3; burst++) {
			send_to(0, burst);
			packets_in += burst;
			expect_settled();
		}
	}
	send_to(1, 1);
	send_to(2, 1);
	expect_drained();
	expect(read_class(CLASS(1)).packets >= 13);
}

static void many_stalled_children(const void *unused)
{
	const unsigned int stalled = 30;

	add_pfq_under(NO_PARENT, "");
	add_leaves(stalled + 1);
	for (unsigned int minor = 1; minor <= stalled; minor++) {
		tc("qdisc add parent 1:%x handle %x: plug", minor, 0x100 + minor);
		send_to(minor, 1);
	}
	send_to(stalled + 1, 4);
	expect_equal(packets_out(), 4);

	/* Each wakes only the root, and is the last that pfq would ask. */
	for (unsigned int minor = stalled; minor; minor--)
		tc("qdisc change handle %x: plug release_indefinite", 0x100 + minor);
	expect_settled();
	expect_equal(packets_out(), 4 + stalled);
}

static void stalled_child_goes_away(const void *command)
{
	add_pfq_under(NO_PARENT, "");
	add_leaves(2);
	tc("qdisc add parent 1:1 handle 10: plug");
	send_to(1, 3);
	tc("%s", (const char *)command);
	send_to(2, 2);
	expect_settled();
	expect_equal(packets_out(), 2);
	expect_equal(read_qdisc(PFQ).qdisc.drop_purge, 3);
}

/* fq_codel reports an empty queue from its init; then the graft is refused. */
static void report_before_failed_graft(const void *unused)
{
	add_pfq_under(NO_PARENT, "");
	add_leaves(2);
	demand(class_request(ADD, 2, 3, 1));
	freeze();
	send_to(1, 3);
	send_to(3, 3);
	expect(!tc_try("qdisc add parent 1:1 handle 10: stab overhead 1 fq_codel limit 9"));
	expect(!tc_try("qdisc add parent 1:2 handle 10: fq_codel limit 9"));
	expect(!tc_try("qdisc add parent 1:7 handle 10: fq_codel limit 9"));
	thaw();
	expect_settled();
	expect_equal(packets_out(), 1 + 6);
}

/* The second packet pushes the first out, so for a moment pfq seems to hold none. */
static void child_swaps_its_only_packet(const void *parent)
{
	add_pfq_under(parent, "");
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 10: fq_codel limit 1");
	freeze();
	send_packets(1, &(struct packet){ CLASS(1), 1000, .port = 1 });
	for (unsigned int port = 2; port < 6; port++)
		send_packets(1, &(struct packet){ CLASS(1), 1000 - 100 * port, port });
	thaw();
	expect_settled();
	expect(read_class(CLASS(1)).packets > 0);
}

/* The same between the segments of one packet, which the parent has yet to count. */
static void child_drops_earlier_segments(const void *parent)
{
	add_pfq_under(parent, "split-gso");
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 10: fq_codel limit 3");
	freeze();
	for (unsigned int count = 2; count < 9; count++)
		send_packets(1, &(struct packet){ CLASS(1), 500, count, .segments = count });
	/* 35 segments, and room for three. */
	expect_equal(read_qdisc(PFQ).drops, 32);
	thaw();
	expect_drained();
	expect(read_class(CLASS(1)).packets > 0);
}

/* cake, over its memory, drops the new packet and all that it holds. */
static void child_empties_in_enqueue(const void *segments)
{
	add_pfq_under(parent_named("drr"), "split-gso");
	tc("class add parent 9: classid 9:2 drr");
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 10: cake besteffort");
	freeze();
	send_to(1, 2);
	tc("qdisc change handle 10: cake memlimit 1");
	send_packets(1, &(struct packet){ CLASS(1), 500, .segments = (uintptr_t)segments });
	expect_drained();
	if (!segments)
		expect_balance();

	/* drr serves nobody behind a class that is active and gives nothing. */
	send_packets(1, &(struct packet){ HANDLE(9) | 2, 500 });
	expect_equal(packets_out(), 2);
}

/* The inner pfq's refusal empties the outer one too. Three are lost, and each counts once. */
static void nested_pfq_empties_in_enqueue(const void *unused)
{
	add_pfq_under(parent_named("drr"), "");
	tc("class add parent 9: classid 9:2 drr");
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 2: pfq default 1");
	tc("class add parent 2: classid 2:1 pfq weight 1");
	tc("qdisc add parent 2:1 handle 10: cake besteffort");
	freeze();
	send_to(1, 2);
	tc("qdisc change handle 10: cake memlimit 1");
	send_to(1, 1);
	expect_equal(read_qdisc(HANDLE(2)).drops, 3);
	expect_equal(read_qdisc(PFQ).drops, 3);
	expect_equal(read_qdisc(TC_H_ROOT).drops, 3);

	send_packets(1, &(struct packet){ HANDLE(9) | 2, 500 });
	expect_equal(packets_out(), 2);
}

/* Each way in which pfq itself discards must leave the parent's counters right. */
static void discards_reach_the_parent(const void *parent)
{
	add_pfq_under(parent, "memlimit 10k");
	add_leaves(3);
	freeze();
	send_to(1, 20);
	expect(read_qdisc(PFQ).qdisc.drop_memlimit > 0);
	tc("class delete classid 1:1");
	expect_settled();
	send_to(2, 2);
	tc("qdisc add parent 1:2 handle 10: pfifo");
	expect_settled();
	send_to(2, 2);
	tc("qdisc delete parent 1:2");
	expect_settled();
	send_to(3, 2);
	thaw();
	expect_settled();
	expect_equal(packets_out(), 1 + 2);
}

/* A slow tbf has peeked, so that pfq holds a packet that no class does. */
static void park_one_of_three(void)
{
	tc("qdisc add root handle 9: tbf rate 8bit burst 1500 limit 1m");
	tc("qdisc add parent 9:1 handle 1: pfq");
	add_leaves(1);
	send_to(1, 3);
}

/* One has left, one is parked and one is in its class. */
static void parked_packet_is_reset(const void *unused)
{
	park_one_of_three();
	set_link_up(&device, false);
	expect_equal(packets_out(), 1);
	expect_equal(read_qdisc(PFQ).drops, 2);
	expect_equal(read_qdisc(PFQ).qdisc.drop_purge, 2);
}

static void parked_packet(const void *unused)
{
	park_one_of_three();
	tc("class delete classid 1:1");
	expect_equal(read_qdisc(PFQ).qlen, 1);
	expect_balance();
	tc("qdisc change handle 1: pfq algorithm frr");
	tc("qdisc change handle 9: tbf rate 1gbit burst 100k limit 0x100000");
	send_to(0, 1);
	expect_settled();
}

/* prio answers a peek with its present head, which a later packet overtakes. */
static void head_changes_after_peek(const void *unused)
{
	add_pfq_under(NO_PARENT, "default 1");
	add_leaves(1);
	tc("qdisc add parent 1:1 handle 10: prio");
	freeze();
	send_packets(2, &(struct packet){ TC_PRIO_BULK, 100 });
	send_packets(1, &(struct packet){ TC_PRIO_CONTROL, 1400 });
	thaw();
	expect_settled();
	expect_equal(read_class(CLASS(1)).packets, 1 + 3);
}

static void stolen_by_an_action(const void *action)
{
	add_pfq_under(parent_named("drr"), "");
	tc("filter add parent 1: matchall action %s", (const char *)action);
	send_to(0, 2);
	expect_drained();
	expect_equal(read_qdisc(TC_H_ROOT).drops + read_qdisc(PFQ).packets, 0);
}

static void run_cases_under(const struct kind *parent)
{
	run_case(child_swaps_its_only_packet, parent, "a child swaps its only packet, under %s",
		 kind_name(parent));
	run_case(child_drops_earlier_segments, parent, "a child drops earlier segments, under %s",
		 kind_name(parent));
	run_case(discards_reach_the_parent, parent, "pfq's own discards are reported, under %s",
		 kind_name(parent));
}

void test_children(void)
{
	for (size_t i = 0; i < child_kinds; i++)
		run_case(each_kind_of_child, child_kind(i),
			 "a child drains and spares its sibling: %s", child_kind(i)->qdisc);
	for (int i = 0; i < ENGINES; i++) {
		run_case(duplicate_in_enqueue, engines[i], "a copy enters during an enqueue (%s)",
			 engines[i]);
		run_case(duplicate_in_dequeue, engines[i], "a copy enters during a dequeue (%s)",
			 engines[i]);
	}
	for (size_t i = 0; i < parent_kinds; i++)
		if (&parents[i] != NO_PARENT && !parents[i].interferes)
			run_cases_under(&parents[i]);
	run_case(discards_reach_the_parent, NO_PARENT,
		 "pfq's own discards are counted at the root");
	run_case(child_empties_in_enqueue, NULL, "a child drops a packet and all that it holds");
	run_case(child_empties_in_enqueue, (void *)3, "a child drops segments and all it holds");
	run_case(nested_pfq_empties_in_enqueue, NULL, "a nested pfq drops all that it holds");
	run_case(many_stalled_children, NULL, "30 children that hold back stall nobody");
	run_case(stalled_child_goes_away, "class delete classid 1:1", "a stalled class is deleted");
	run_case(stalled_child_goes_away, "qdisc delete parent 1:1", "a stalled child is deleted");
	run_case(report_before_failed_graft, NULL, "a report from a refused child strands nothing");
	run_case(parked_packet_is_reset, NULL, "a reset counts a parked packet as dropped");
	run_case(parked_packet, NULL, "a parked packet outlives its class");
	run_case(head_changes_after_peek, NULL, "a child's head is overtaken");
	run_case(stolen_by_an_action, "trap", "a trapped packet is neither queued nor dropped");
}
