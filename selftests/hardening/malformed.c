// SPDX-License-Identifier: GPL-2.0
/* Requests that tc would never send. A refusal must change nothing. */
#include "harness.h"

#define REQUESTS_A_ROUND	60

/* The ranges are those of Documentation/netlink.rst. */
static const struct attribute {
	bool of_class;
	int type;
	const char *name;
	int size;
	__s64 least, most;
	bool or_zero;
} attributes[] = {
	{ false, TCA_PFQ_ALGORITHM, "algorithm", 4, 0, ENGINES - 1 },
	{ false, TCA_PFQ_BANDWIDTH, "bandwidth", 8, 125, 125000000000 },
	{ false, TCA_PFQ_LINKRATE, "linkrate", 8, 125, 125000000000 },
	{ false, TCA_PFQ_UNLIMITED, "unlimited" },
	{ false, TCA_PFQ_DEFAULT, "default", 4, 0, 0xffff },
	{ false, TCA_PFQ_LIMIT, "limit", 4, 1, 1 << 24 },
	{ false, TCA_PFQ_MEMLIMIT, "memlimit", 4, 4096, 1LL << 31 },
	{ false, TCA_PFQ_MAXPKT, "maxpkt", 4, 20, 1 << 20, true },
	{ false, TCA_PFQ_OVERHEAD, "overhead", 4, -64, 256 },
	{ false, TCA_PFQ_MPU, "mpu", 4, 0, 256 },
	{ false, TCA_PFQ_ATM, "atm", 4, 0, 2 },
	{ false, TCA_PFQ_RAW, "raw" },
	{ false, TCA_PFQ_SPLIT_GSO, "split-gso", 1, 0, 1 },
	{ false, TCA_PFQ_OVERBOOK, "overbook", 1, 0, 1 },
	{ false, TCA_PFQ_REGULATE, "regulate", 1, 0, 1 },
	{ false, TCA_PFQ_AUDIT, "audit", 1, 0, 1 },
	{ false, TCA_PFQ_FRAME, "frame", 8, 0, 1LL << 50 },
	{ false, TCA_PFQ_BASE, "base", 4, 2, 16 },
	{ false, TCA_PFQ_CELL, "cell", 4, 0, 1 << 16 },
	{ false, TCA_PFQ_SKBPRIO, "skbprio", 1, 0, 1 },
	{ true, TCA_PFQ_CLASS_RATE, "rate", 8, 125, 125000000000 },
	{ true, TCA_PFQ_CLASS_WEIGHT, "weight", 4, 1, 1 << 20 },
	{ true, TCA_PFQ_CLASS_CEIL, "ceil", 8, 125, 125000000000, true },
	{ true, TCA_PFQ_CLASS_LIMIT, "limit", 4, 0, 1 << 24 },
	{ true, TCA_PFQ_CLASS_PRIO, "prio", 4, 0, 7 },
	{ true, TCA_PFQ_CLASS_DELAY, "delay", 8, 1000, 60000000000, true },
	{ true, TCA_PFQ_CLASS_BURST, "burst", 4, 0, 1 << 30 },
	{ false, TCA_PFQ_SLACK, "slack", 8, 0, 10000000 },
	{ false, TCA_PFQ_DEFAULTS, "defaults" },
	{ false, TCA_PFQ_QUEUE, "queue", 4, 0, 2 },
	{ false, TCA_PFQ_RTT, "rtt", 8, 100000, 60000000000, true },
	{ false, TCA_PFQ_ECN, "ecn", 1, 0, 1 },
	{ false, TCA_PFQ_PERHOST, "perhost", 4, 0, 2 },
	{ false, TCA_PFQ_HOSTCEIL, "hostceil", 8, 125, 125000000000, true },
	{ false, TCA_PFQ_HOSTS, "hosts", 4, 0, 1 << 18 },
	{ false, TCA_PFQ_PREFIX4, "prefix4", 4, 0, 32 },
	{ false, TCA_PFQ_PREFIX6, "prefix6", 4, 0, 128 },
	{ false, TCA_PFQ_NAT, "nat", 1, 0, 1 },
	{ true, TCA_PFQ_CLASS_QUEUE, "queue", 4, 0, 2 },
	{ true, TCA_PFQ_CLASS_RTT, "rtt", 8, 100000, 60000000000, true },
	{ true, TCA_PFQ_CLASS_ECN, "ecn", 1, 0, 1 },
	{ true, TCA_PFQ_CLASS_PERHOST, "perhost", 4, 0, 2 },
	{ true, TCA_PFQ_CLASS_HOSTCEIL, "hostceil", 8, 125, 125000000000, true },
	{ true, TCA_PFQ_CLASS_HOSTS, "hosts", 4, 0, 1 << 18 },
	{ true, TCA_PFQ_CLASS_PREFIX4, "prefix4", 4, 0, 32 },
	{ true, TCA_PFQ_CLASS_PREFIX6, "prefix6", 4, 0, 128 },
	{ true, TCA_PFQ_CLASS_NAT, "nat", 1, 0, 1 },
};

static const struct attribute *const attributes_end = attributes + ARRAY_SIZE(attributes);

static void put_value(struct nlmsghdr *request, int type, int size, __s64 value)
{
	if (size == 1)
		mnl_attr_put_u8(request, type, value);
	else if (size == 4)
		mnl_attr_put_u32(request, type, value);
	else
		mnl_attr_put(request, type, size, &value);
}

static __s64 get_value(const struct nlattr *attr, const struct attribute *at)
{
	if (at->size == 1)
		return mnl_attr_get_u8(attr);
	if (at->size == 8)
		return mnl_attr_get_u64(attr);
	if (at->least < 0)
		return (__s32)mnl_attr_get_u32(attr);
	return mnl_attr_get_u32(attr);
}

static struct nlmsghdr *change_request(bool of_class)
{
	return tc_request(of_class ? RTM_NEWTCLASS : RTM_NEWQDISC, 0, 0, CLASS(of_class), "pfq");
}

static struct nlmsghdr *setting(bool of_class, int type, int size, __s64 value)
{
	struct nlmsghdr *request = change_request(of_class);
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	put_value(request, type, size, value);
	mnl_attr_nest_end(request, nest);
	return request;
}

static struct state as_built;

static void build_tree(void)
{
	tc("qdisc add root handle 1: pfq linkrate 1tbit");
	demand(class_request(ADD, 0, 1, 1));
	read_state(&as_built);
}

static void expect_refusal(const struct nlmsghdr *request, int error, const char *words)
{
	struct reply reply = ask(request);
	static struct state after;

	if (reply.error != error || !strstr(reply.message, words))
		fail("wanted %s and \"%s\", got %s and \"%s\"", strerror(error), words,
		     strerror(reply.error), reply.message);
	read_state(&after);
	expect(same_settings(&as_built, &after));
}

static void check_range(const void *argument)
{
	const struct attribute *at = argument;

	build_tree();
	if (at->of_class && at->type == TCA_PFQ_CLASS_DELAY) {
		tc("qdisc change handle 1: pfq split-gso");
		tc("class change classid 1:1 pfq rate 1mbit");
	} else if (!strcmp(at->name, "hostceil")) {
		tc("qdisc change handle 1: pfq perhost src hosts 1");
		tc("class change classid 1:1 pfq perhost src");
	}
	read_state(&as_built);
	expect_refusal(setting(at->of_class, at->type, at->size, at->most + 1), ERANGE, at->name);
	/* All ones mean auto for slack. */
	expect_refusal(setting(at->of_class, at->type, at->size,
			       at->least - 1 - !strcmp(at->name, "slack")), ERANGE, at->name);
	expect_refusal(setting(at->of_class, at->type, 2, 1), EINVAL, "attribute length");
	demand(setting(at->of_class, at->type, at->size, at->least));
	/* These kernels have no conntrack. */
	if (strcmp(at->name, "nat"))
		demand(setting(at->of_class, at->type, at->size, at->most));
	if (at->or_zero)
		demand(setting(at->of_class, at->type, at->size, 0));
}

static struct nlmsghdr *two_settings(bool of_class, int type, int size, int other, int other_size)
{
	struct nlmsghdr *request = change_request(of_class);
	struct nlattr *nest = mnl_attr_nest_start(request, TCA_OPTIONS);

	put_value(request, type, size, 200);
	put_value(request, other, other_size, 200);
	mnl_attr_nest_end(request, nest);
	return request;
}

static void contradictions(const void *unused)
{
	build_tree();
	expect_refusal(two_settings(false, TCA_PFQ_BANDWIDTH, 8, TCA_PFQ_LINKRATE, 8), EINVAL,
		       "only one");
	expect_refusal(two_settings(false, TCA_PFQ_BANDWIDTH, 8, TCA_PFQ_UNLIMITED, 0), EINVAL,
		       "only one");
	expect_refusal(two_settings(false, TCA_PFQ_MPU, 4, TCA_PFQ_RAW, 0), EINVAL, "raw excludes");
	expect_refusal(setting(true, TCA_PFQ_CLASS_DELAY, 8, 1000000), EINVAL, "needs a rate");
	expect_refusal(setting(true, TCA_PFQ_CLASS_HOSTCEIL, 8, 125), EINVAL, "needs perhost");
	expect_refusal(setting(true, TCA_PFQ_CLASS_GUARANTEED, 8, 1), EINVAL, "cannot be set");
	expect_refusal(setting(true, TCA_PFQ_CLASS_LATENCY, 8, 1), EINVAL, "cannot be set");
}

static void wrong_shapes(const void *unused)
{
	build_tree();
	for (int of_class = 0; of_class <= 1; of_class++) {
		struct nlmsghdr *request = change_request(of_class);

		mnl_attr_put(request, TCA_OPTIONS, 0, "");
		expect_refusal(request, EINVAL, "NLA_F_NESTED");
		expect_refusal(setting(of_class, 999, 4, 1), EINVAL, "nknown attribute");
		demand(change_request(of_class));
	}
	expect_refusal(tc_request(RTM_NEWTCLASS, ADD, PFQ, CLASS(2), NULL), EINVAL,
		       "either a rate or a weight");
}

/* Now and then, one that belongs to the other kind of object. */
static const struct attribute *random_attribute(bool of_class, __u64 *random)
{
	const struct attribute *at;

	do
		at = &draw_from(random, attributes);
	while (at->of_class != of_class && draw(random, 40));
	return at;
}

static void put_random_attribute(struct nlmsghdr *request, bool of_class, __u64 *random)
{
	const struct attribute *at = random_attribute(of_class, random);
	const __s64 good[] = { at->least, at->least + 1, (at->least + at->most) / 2, at->most };
	const __s64 odd[] = { 0, at->least - 1, at->most + 1, INT64_MIN, (__s64)*random };
	int size = draw(random, 30) ? at->size : (int)draw(random, 9);

	put_value(request, at->type, size,
		  draw(random, 8) ? draw_from(random, good) : draw_from(random, odd));
}

/* Only what follows the header is damaged: the request always goes to our device. */
static void damage(struct nlmsghdr *request, struct nlattr *nest, __u64 *random)
{
	char *start = (char *)nest, *end = mnl_nlmsg_get_payload_tail(request);
	unsigned int bit;

	switch (draw(random, 12)) {
	case 0:
		/* One draw to a statement, or their order would be the compiler's choice. */
		bit = draw(random, 8);
		start[draw(random, end - start)] ^= 1 << bit;
		break;
	case 1:
		nest->nla_len = draw(random, nest->nla_len + 8);
		break;
	case 2:
		request->nlmsg_len -= draw(random, end - start);
		break;
	}
}

static struct nlmsghdr *random_request(__u64 *random)
{
	static const __u32 ids[] = {
		CLASS(1), CLASS(2), CLASS(3), CLASS(4), CLASS(5), CLASS(0xffff), PFQ, PFQ, 0, 0, 2,
		TC_H_ROOT, TC_H_INGRESS, 0x20001,
	};
	static const char *const kinds[] = { "pfq", "pfq", "pfq", "pfq", NULL, NULL, "", "pfqq" };
	static const int flags[] = { 0, NLM_F_CREATE, NLM_F_CREATE, ADD, NLM_F_REPLACE };
	__u32 parent = draw_from(random, ids), handle = draw_from(random, ids);
	bool of_class = draw(random, 3);
	struct nlmsghdr *request;
	struct nlattr *nest;

	if (draw(random, 3)) {
		parent = CLASS(draw(random, 2));
		handle = CLASS(1 + draw(random, 5));
	}
	if (!draw(random, 12))
		return tc_request(RTM_DELTCLASS, 0, parent, handle, NULL);
	if (of_class)
		request = tc_request(RTM_NEWTCLASS, 0, parent, handle, draw_from(random, kinds));
	else
		request = change_request(false);
	request->nlmsg_flags |= draw_from(random, flags);
	if (!draw(random, 8))
		put_value(request, TCA_RATE, 2, draw(random, 1 << 16) & 0x0f83);

	nest = mnl_attr_nest_start(request, TCA_OPTIONS);
	for (int count = draw(random, 3); count >= 0; count--)
		put_random_attribute(request, of_class, random);
	mnl_attr_nest_end(request, nest);
	damage(request, nest, random);
	return request;
}

static void expect_values_in_range(const struct entry *entry)
{
	for (const struct attribute *at = attributes; at < attributes_end; at++) {
		const struct nlattr *attr = find_attr(entry->options, entry->options_length,
						      at->type);
		__s64 value;

		if (at->of_class != entry->is_class || !attr || !at->size)
			continue;
		value = get_value(attr, at);
		if (value < at->least || value > at->most)
			fail("%s has become %jd", at->name, (intmax_t)value);
	}
}

static void random_requests(const void *unused)
{
	static struct state before, after;
	unsigned int refused = 0, sent = 0;

	for (unsigned int seed = options.seed; seed - options.seed < options.rounds; seed++) {
		__u64 random = seed;

		use_new_device(1);
		build_tree();
		for (int i = 0; i < REQUESTS_A_ROUND; i++, sent++) {
			struct reply reply;

			read_state(&before);
			reply = ask(random_request(&random));
			read_state(&after);
			refused += !!reply.error;
			if (reply.error && !same_settings(&before, &after))
				fail("seed %u, request %d: refused, yet it took effect", seed, i);
			if (reply.error == ERANGE && !reply.message[0])
				fail("seed %u, request %d: refused without a message", seed, i);
			for_each_entry(entry, &after)
				expect_values_in_range(entry);
			send_to(draw(&random, 6), 1);
		}
		expect_balance();
	}
	note("%u of %u requests were refused", refused, sent);
	expect(refused > sent / 10 && refused < sent - sent / 10);
}

void test_malformed(void)
{
	for (const struct attribute *at = attributes; at < attributes_end; at++)
		if (at->size)
			run_case(check_range, at, "the range and size of a %s's %s",
				 at->of_class ? "class" : "qdisc", at->name);
	run_case(contradictions, NULL, "attributes that exclude each other, or are read-only");
	run_case(wrong_shapes, NULL, "unknown attributes, unmarked nests and missing options");
	run_case(random_requests, NULL, "random and damaged requests");
}
