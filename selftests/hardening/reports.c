// SPDX-License-Identifier: GPL-2.0
/*
 * What the qdiscs above pfq hear while a packet is on its way in. These cases
 * also run on a kernel whose parents crash or warn at one report too many.
 */
#include "kinds.h"

/* The qdisc 9: is at the root, then comes 8: of the @middle kind, if any, and then pfq. */
struct chain {
	const char *top;
	const char *middle;
};

static void add_chain(const struct chain *chain, const char *pfq_options)
{
	const char *parent = "9:1";

	add_root(parent_named(chain->top));
	if (chain->middle) {
		add_parent_below_root(parent_named(chain->middle));
		parent = "8:1";
	}
	tc("qdisc add parent %s handle 1: pfq default 1 %s", parent, pfq_options);
	demand(class_request(ADD, 0, 1, 1));
}

static void send_gso(unsigned int count, unsigned int segments)
{
	send_packets(count, &(struct packet){ CLASS(1), 1514, .segments = segments });
}

/* A class that was left active, or unlinked twice, would not carry these. */
static void expect_service(void)
{
	__u64 before;

	expect_drained();
	before = packets_out();
	send_to(1, 1);
	expect_drained();
	expect_equal(packets_out(), before + 1);
}

/* Over its memory, fq_codel drops half of its bytes or more: here, both packets. */
static void child_drops_all(const void *chain)
{
	add_chain(chain, "");
	freeze();
	tc("qdisc add parent 1:1 handle 10: fq_codel flows 1 memory_limit 2600");
	send_packets(1, &(struct packet){ CLASS(1), 100 });
	send_packets(1, &(struct packet){ CLASS(1), 1500 });
	expect_equal(read_qdisc(PFQ).qlen, 0);
	expect_equal(read_qdisc(TC_H_ROOT).drops, 2);
	thaw();
	expect_balance();
	expect_service();
}

static void one_packet_is_split(const void *chain)
{
	add_chain(chain, "split-gso");
	send_gso(1, 5);
	expect_settled();
	expect_equal(packets_out(), 5);
}

/* The ancestors' bytes then need correcting, and their packets do not. */
static void one_segment_is_kept(const void *chain)
{
	add_chain(chain, "split-gso limit 1");
	send_gso(1, 5);
	expect_settled();
	expect_equal(packets_out(), 1);
	expect_equal(read_qdisc(TC_H_ROOT).drops, 4);
	expect_service();
}

/* Two of these packets exceed memlimit, so each pushes the last one out. */
static void packets_are_pushed_out(const void *chain)
{
	add_chain(chain, "memlimit 64kb no-split-gso");
	freeze();
	send_gso(10, 40);
	expect(read_qdisc(PFQ).qdisc.drop_memlimit >= 8);
	expect_equal(read_qdisc(TC_H_ROOT).drops, read_qdisc(PFQ).qdisc.drop_memlimit);
	thaw();
	expect_service();
}

/* The child takes three, and refuses the rest. */
static void packets_move_to_a_child(const void *chain)
{
	add_chain(chain, "");
	tc("qdisc change handle 1: pfq default none");
	tc("qdisc add parent 1:1 handle 10: pfifo limit 3");
	freeze();
	send_to(0, 5);
	tc("qdisc change handle 1: pfq default 1");
	expect_equal(read_class(CLASS(1)).qlen, 3);
	expect_equal(read_qdisc(TC_H_ROOT).drops, 2);
	thaw();
	expect_settled();
	expect_service();
}

void test_reports(void)
{
	static const struct chain chains[] = {
		{ "drr" }, { "drr", "prio" }, { "drr", "drr" },
		{ "htb", "prio" }, { "hfsc", "prio" },
	};
	static const struct {
		void (*test)(const void *chain);
		const char *name;
	} cases[] = {
		{ child_drops_all, "a child drops all that it holds" },
		{ one_packet_is_split, "a lone GSO packet is split" },
		{ one_segment_is_kept, "one segment of five is kept" },
		{ packets_are_pushed_out, "GSO packets push each other out" },
		{ packets_move_to_a_child, "a new default's child refuses packets" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		for (size_t j = 0; j < ARRAY_SIZE(chains); j++) {
			const char *middle = chains[j].middle ?: "";
			const char *joint = *middle ? " and " : "";

			run_case(cases[i].test, &chains[j], "%s, under %s%s%s", cases[i].name,
				 chains[j].top, joint, middle);
		}
}
