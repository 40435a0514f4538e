// SPDX-License-Identifier: GPL-2.0
/*
 * Each configuration request, with each of its allocations failing in turn. It
 * must take full effect, or none and say why. kmemleak finds what it leaks.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <sched.h>

#include "harness.h"

struct path {
	const char *name;
	struct nlmsghdr *(*request)(void);
	const char *messages[3];	/* that some failure must give */
	int silent;			/* failures without a message: tcf_block_get() has one */
	bool many_queues;
};

static struct nlmsghdr *with_estimator(struct nlmsghdr *request)
{
	struct tc_estimator estimator = { .ewma_log = 3 };

	mnl_attr_put(request, TCA_RATE, sizeof(estimator), &estimator);
	return request;
}

static struct nlmsghdr *replace_root(void)
{
	return qdisc_request(NLM_F_CREATE | NLM_F_REPLACE, TC_H_ROOT, HANDLE(2), TCA_PFQ_LIMIT, 9);
}

static struct nlmsghdr *graft_pfq(void)
{
	return with_estimator(qdisc_request(ADD, CLASS(1), HANDLE(2), TCA_PFQ_LIMIT, 9));
}

static struct nlmsghdr *switch_algorithm(void)
{
	return qdisc_request(0, 0, PFQ, TCA_PFQ_ALGORITHM, TC_PFQ_ALG_FRR);
}

static struct nlmsghdr *change_cell(void)
{
	return qdisc_request(0, 0, PFQ, TCA_PFQ_CELL, 53);
}

/* The root has four flows, and so needs a larger scheduler for a fifth. */
static struct nlmsghdr *add_distant_class(void)
{
	return class_request(ADD, 0, 0x7000, 1);
}

static struct nlmsghdr *add_first_subclass(void)
{
	return with_estimator(class_request(ADD, 1, 9, 1));
}

static struct nlmsghdr *change_class(void)
{
	return with_estimator(class_request(0, 0, 1, 50));
}

static struct nlmsghdr *give_priority(void)
{
	struct nlmsghdr *request = tc_request(RTM_NEWTCLASS, 0, 0, CLASS(1), "pfq");
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	mnl_attr_put_u32(request, TCA_PFQ_CLASS_PRIO, 3);
	mnl_attr_put_u32(request, TCA_PFQ_CLASS_BURST, 5000);
	mnl_attr_nest_end(request, nest);
	return request;
}

static struct nlmsghdr *give_delay(void)
{
	struct nlmsghdr *request = tc_request(RTM_NEWTCLASS, 0, 0, CLASS(1), "pfq");
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	mnl_attr_put_u64(request, TCA_PFQ_CLASS_RATE, 125);
	mnl_attr_put_u64(request, TCA_PFQ_CLASS_DELAY, TC_PFQ_DELAY_MAX);
	mnl_attr_nest_end(request, nest);
	return request;
}

static struct nlmsghdr *give_all_flows(void)
{
	return qdisc_request(0, 0, PFQ, TCA_PFQ_QUEUE, TC_PFQ_QUEUE_FLOWS);
}

static struct nlmsghdr *replace_root_with_hosts(void)
{
	return qdisc_request(NLM_F_CREATE | NLM_F_REPLACE, TC_H_ROOT, HANDLE(2), TCA_PFQ_PERHOST,
			     TC_PFQ_PERHOST_SRC);
}

static struct nlmsghdr *give_hosts(void)
{
	struct nlmsghdr *request = tc_request(RTM_NEWTCLASS, 0, 0, CLASS(1), "pfq");
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	mnl_attr_put_u32(request, TCA_PFQ_CLASS_PERHOST, TC_PFQ_PERHOST_DST);
	mnl_attr_put_u32(request, TCA_PFQ_CLASS_HOSTS, 4);
	mnl_attr_nest_end(request, nest);
	return request;
}

static struct nlmsghdr *delete_last_subclass(void)
{
	return tc_request(RTM_DELTCLASS, 0, 0, CLASS(4), NULL);
}

static struct nlmsghdr *delete_child(void)
{
	return tc_request(RTM_DELQDISC, 0, CLASS(3), 0, NULL);
}

static struct nlmsghdr *replace_many_queues(void)
{
	struct nlmsghdr *request = tc_request(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, TC_H_ROOT,
					      HANDLE(2), "pfq_mq");
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	mnl_attr_put_u64(request, TCA_PFQ_BANDWIDTH, 125000);
	mnl_attr_nest_end(request, nest);
	return request;
}

static struct nlmsghdr *add_plain_subclass(void)
{
	return class_request(ADD, 1, 9, 1);
}

static const struct path paths[] = {
	{ "a new root", replace_root, { "for a scheduler", "allocation for block" }, 1 },
	{ "a pfq as a child", graft_pfq, { "for a scheduler", "estimator" }, 1 },
	{ "a switch of algorithm", switch_algorithm, { "for a scheduler" } },
	{ "a new cell size", change_cell, { "for a scheduler" } },
	{ "a new class", add_distant_class,
	  { "for a scheduler", "class table", "for the class\n" } },
	{ "a first subclass", add_first_subclass, { "for a scheduler", "estimator" } },
	{ "a change of class", change_class, { "estimator" } },
	{ "a first priority", give_priority, { "for a scheduler" } },
	{ "a first delay", give_delay, { "delay" } },
	{ "flows for all classes", give_all_flows, { "classes' queues", "class's flows" } },
	{ "a new root with hosts", replace_root_with_hosts, { "class's hosts" }, 1 },
	{ "hosts for a class", give_hosts, { "class's hosts" } },
	{ "the deletion of a class", delete_last_subclass },
	{ "the deletion of a child", delete_child },
	{ "a new pfq_mq", replace_many_queues, { "transmit queues", "for a scheduler" }, 1, true },
	{ "pfq_mq's algorithm", switch_algorithm, { "for a scheduler" }, 0, true },
	{ "a new class of pfq_mq", add_distant_class,
	  { "for a scheduler", "class table", "for the class\n" }, 0, true },
	{ "a first subclass in pfq_mq", add_plain_subclass, { "for a scheduler" }, 0, true },
	{ "a first priority in pfq_mq", give_priority, { "for a scheduler" }, 0, true },
	{ "flows for all of pfq_mq", give_all_flows,
	  { "classes' queues", "class's flows" }, 0, true },
};

static void build_busy_tree(int queues)
{
	bool many_queues = queues > 1;

	if (many_queues)
		use_many_queues(queues);
	else
		use_new_device(1);
	tc("qdisc add root handle 1: %s", many_queues ? "pfq_mq bandwidth 1gbit" : "pfq");
	for (__u32 minor = 1; minor <= 4; minor++)
		demand(class_request(ADD, minor == 4 ? 2 : 0, minor, minor));
	if (!many_queues)
		tc("qdisc add parent 1:3 handle 30: pfifo");
	freeze();
	for (__u32 minor = 1; minor <= 4; minor++)
		send_to(minor, 2);
}

static void expect_untouched(const struct state *before, const struct state *after)
{
	expect(same_settings(after, before));
	for (size_t i = 0; i < after->count; i++)
		expect_equal(after->entries[i].qlen, before->entries[i].qlen);
}

static void expect_messages(const struct path *path, const char *messages)
{
	for (size_t i = 0; i < ARRAY_SIZE(path->messages) && path->messages[i]; i++)
		if (!strstr(messages, path->messages[i]))
			fail("no failure said \"%s\": %s", path->messages[i], messages);
}

static void fail_each_allocation(const void *argument)
{
	static struct state before, wanted, after;
	const struct path *path = argument;
	char messages[4096] = "";
	struct reply reply;
	int queues = path->many_queues ? 2 : 1, nth, silent = 0;

	build_busy_tree(queues);
	read_state(&before);
	demand(path->request());
	read_state(&wanted);
	expect(!same_settings(&before, &wanted));

	/* A new tree each time, or what a failure has left in place would shift the count. */
	for (nth = 1; build_busy_tree(queues), ask_and_fail(path->request(), nth, &reply); nth++) {
		read_state(&after);
		if (!reply.error) {
			expect(same_settings(&after, &wanted));
			continue;
		}
		expect(reply.error == ENOMEM || reply.error == ENOBUFS);
		/* ENOBUFS is the kernel's own, for an skb or a struct Qdisc. */
		silent += reply.error == ENOMEM && !reply.message[0];
		expect_untouched(&before, &after);
		snprintf(strchr(messages, 0), sizeof(messages) - strlen(messages), "%s\n",
			 reply.message);

		/* The old state still works, and the request can be made again. */
		thaw();
		expect_settled();
		demand(path->request());
	}
	note("%d allocations", nth - 1);
	expect(nth > 1);
	expect_equal(silent, path->silent);
	expect_messages(path, messages);
}

/* The first filter on a class allocates its block. */
static struct nlmsghdr *add_group_filter(void)
{
	struct nlmsghdr *request = tc_request(RTM_NEWTFILTER, ADD, CLASS(2), 0, "matchall");
	struct tcmsg *header = mnl_nlmsg_get_payload(request);
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	header->tcm_info = TC_H_MAKE(1 << 16, htons(ETH_P_ALL));
	mnl_attr_put_u32(request, TCA_MATCHALL_CLASSID, CLASS(4));
	mnl_attr_nest_end(request, nest);
	return request;
}

static void fail_a_group_filter(const void *unused)
{
	unsigned int refusals = 0;
	struct reply reply;

	build_busy_tree(1);
	demand(add_group_filter());
	for (int nth = 1; build_busy_tree(1), ask_and_fail(add_group_filter(), nth, &reply);
	     nth++) {
		refusals += !!strstr(reply.message, "No memory for the class's filters");
		if (reply.error)
			demand(add_group_filter());
		thaw();
		expect_settled();
	}
	expect(refusals > 0);
}

static __u32 home_of(__u32 minor)
{
	struct entry class = read_class(CLASS(minor));

	return mnl_attr_get_u32(find_attr(class.options, class.options_length,
					  TCA_PFQ_CLASS_TXQUEUE));
}

static bool lose_queues_and_fail(int nth)
{
	int control = fail_allocation(nth);

	set_queue_count(1);
	return stop_failing(control);
}

/* The kernel cannot be told that a move has failed, so pfq_mq must make it good by itself. */
static void fail_to_move(const void *unused)
{
	unsigned int losses = 0;

	for (int nth = 1; build_busy_tree(4), lose_queues_and_fail(nth); nth++) {
		double deadline = seconds_now() + 15;

		expect(set_queue_count(1));
		while (home_of(1) || home_of(3) || home_of(4))
			expect(seconds_now() < deadline);
		losses += read_qdisc(PFQ).qdisc.drop_purge > 0;
		thaw();
		expect_settled();
	}
	expect(losses > 0);
}

/* The setting exists only in the first namespace. */
static void set_default_qdisc(const void *name)
{
	must(setns(open("/proc/1/ns/net", O_RDONLY), CLONE_NEWNET));
	write_file("/proc/sys/net/core/default_qdisc", "%s", (const char *)name);
}

static struct nlmsghdr *add_mq(void)
{
	return tc_request(RTM_NEWQDISC, ADD, TC_H_ROOT, HANDLE(9), "mq");
}

/* mq makes its children with no options and no handle, and resets one that fails. */
static void as_default_qdisc(const void *unused)
{
	unsigned int refusals = 0;
	static struct state state;
	struct reply reply;

	in_child_process(set_default_qdisc, "pfq");
	for (int nth = 1; use_new_device(2), ask_and_fail(add_mq(), nth, &reply); nth++)
		refusals += !!strstr(reply.message, "No memory for a scheduler");
	in_child_process(set_default_qdisc, "pfifo_fast");

	expect_equal(refusals, 2);
	expect_equal(reply.error, 0);
	read_state(&state);
	expect(state.entries[1].is_pfq && state.entries[2].is_pfq);
	send_to(0, 5);
	expect_equal(packets_out(), 5);
}

/* The one allocation of the packet path. */
static void fail_to_split(const void *unused)
{
	int sender = open_sender(&device);
	unsigned int split;

	tc("qdisc add root handle 1: pfq split-gso");
	for (int nth = 1; nth <= 20; nth++) {
		int control = fail_allocation(nth);

		try_to_send(sender, &(struct packet){ .length = 500, .segments = 3 });
		stop_failing(control);
	}
	close(sender);
	expect_drained();
	split = read_qdisc(PFQ).qdisc.gso_split;
	expect(split > 0 && read_qdisc(PFQ).drops > 0);
	expect_equal(packets_out(), 3 * split);
}

void test_allocation(void)
{
	allow_faults();
	for (size_t i = 0; i < ARRAY_SIZE(paths); i++)
		run_case(fail_each_allocation, &paths[i], "each allocation fails in %s",
			 paths[i].name);
	run_case(fail_a_group_filter, NULL, "each allocation fails in a group's first filter");
	run_case(fail_to_move, NULL, "each allocation fails when pfq_mq loses queues");
	run_case(as_default_qdisc, NULL, "each allocation fails in making pfq the default qdisc");
	run_case(fail_to_split, NULL, "a GSO packet that cannot be split is a counted drop");
}
