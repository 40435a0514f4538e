// SPDX-License-Identifier: GPL-2.0
/*
 * Random changes to a pfq while each CPU sends through it. A seed fixes the
 * changes and the packets, but not how they interleave.
 *
 * In a counted round every packet that goes in can be counted from outside, and
 * must come out, be counted as dropped or be queued. The other rounds add what
 * defeats that count: duplicates, whole GSO packets, flaps amid the sending.
 * Every round must drain to zero.
 *
 * pfq_mq has no children or parents. Its queues come and go instead, and allocations fail.
 */
#include <pthread.h>
#include <sched.h>

#include "kinds.h"

#define MANY_QUEUES	4
#define STEPS		100
#define MINORS		10
#define PORTS		8
#define HOSTS		5
#define MAX_SENDERS	8
#define MAX_BURST	12

static struct round {
	__u64 random;
	const struct kind *parent;
	bool many_queues;
	bool counted;
	bool slow;		/* may use rates at which a queue takes hours to drain */
	unsigned int next_major;
	struct {
		const struct kind *kind;
		unsigned int major;
	} child[MINORS + 1];
} this;

static struct sender {
	pthread_t thread;
	__u64 random;
	int socket;
} senders[MAX_SENDERS];

static unsigned int sender_count, next_kind;
static pthread_barrier_t burst_edge;
static bool bursting;
static __u64 kinds_grafted;

#define any(...) ({ const char *const _all[] = { __VA_ARGS__ }; draw_from(&this.random, _all); })

static unsigned int below(unsigned int count)
{
	return draw(&this.random, count);
}

static unsigned int any_minor(void)
{
	return 1 + below(MINORS);
}

static void send_burst(struct sender *sender)
{
	__u64 *random = &sender->random;
	__u32 minor = draw(random, MINORS + 1);

	for (int left = draw(random, MAX_BURST); left >= 0; left--) {
		struct packet packet = { .length = 64 };

		packet.length += draw(random, 1451);
		packet.port = draw(random, PORTS);
		packet.host = draw(random, HOSTS);
		if (!draw(random, 3))
			minor = draw(random, MINORS + 1);
		packet.priority = draw(random, 4) ? CLASS(minor) : 0;
		/* A parent would count a GSO packet as one when it drops it. */
		if (!draw(random, 12) && !(this.counted && this.parent->qdisc))
			packet.segments = 2 + draw(random, 5);
		send_packet(sender->socket, &packet);
	}
}

static void *run_sender(void *argument)
{
	struct sender *sender = argument;
	cpu_set_t cpus = {};

	CPU_SET((sender - senders) % sysconf(_SC_NPROCESSORS_ONLN), &cpus);
	must(sched_setaffinity(0, sizeof(cpus), &cpus));
	for (;;) {
		pthread_barrier_wait(&burst_edge);
		send_burst(sender);
		pthread_barrier_wait(&burst_edge);
	}
	return NULL;
}

static void set_bursting(bool on)
{
	if (on != bursting)
		pthread_barrier_wait(&burst_edge);
	bursting = on;
}

static const char *any_share(void)
{
	if (this.slow && !below(4))
		return any("rate 1kbit", "rate 1tbit ceil none", "weight 1 ceil 1kbit");
	return any("weight 1", "weight 7", "weight 1048576", "weight 2 ceil 3mbit", "rate 100kbit",
		   "rate 1mbit ceil 4mbit", "rate 2mbit ceil none", "weight 3 limit 1",
		   "weight 1 limit 25 ceil none", "weight 1 prio 3", "rate 200kbit prio 7",
		   "weight 5 prio 0", "rate 500kbit weight 2", "weight 1 ceil 3mbit burst 20k",
		   "rate 300kbit delay 30ms", "rate 500kbit ceil 2mbit delay 80ms burst 5k prio 1",
		   "weight 2 delay none burst none");
}

static const char *any_queue(void)
{
	if (this.slow && !below(8))
		return "perhost dst hostceil 1kbit";
	return any("queue flows", "queue flows rtt 100us", "queue flows rtt 2ms no-ecn",
		   "queue fifo", "queue auto perhost none", "perhost none", "perhost src hosts 2",
		   "perhost dst hosts 9 hostceil 2mbit", "queue flows perhost src prefix4 31");
}

static bool change_queue(void)
{
	unsigned int minor = any_minor();

	if (!below(3))
		return tc_try("qdisc change handle 1: %s %s", device.qdisc, any_queue());
	return tc_try("class change classid 1:%x pfq %s", minor, any_queue());
}

static bool add_class(void)
{
	unsigned int parent = below(2) ? 0 : any_minor(), minor = any_minor();
	const char *estimator = below(8) ? "" : "estimator 250ms 1s";

	if (!tc_try("class add parent 1:%x classid 1:%x %s pfq %s", parent, minor, estimator,
		    any_share()))
		return false;
	this.child[parent].kind = NULL;
	return true;
}

static bool change_class(void)
{
	unsigned int minor = any_minor();

	return tc_try("class change classid 1:%x pfq %s", minor, any_share());
}

static bool delete_class(void)
{
	unsigned int minor = any_minor();

	if (!tc_try("class delete classid 1:%x", minor))
		return false;
	this.child[minor].kind = NULL;
	return true;
}

static bool graft(void)
{
	unsigned int minor = any_minor();
	const struct kind *kind;

	while (this.counted && child_kind(next_kind)->duplicates)
		next_kind++;
	kind = child_kind(next_kind);
	this.next_major += 2;
	if (!graft_child(kind, minor, this.next_major))
		return false;
	this.child[minor].kind = kind;
	this.child[minor].major = this.next_major;
	kinds_grafted |= 1ULL << next_kind++ % child_kinds;
	return true;
}

static bool ungraft(void)
{
	unsigned int minor = any_minor();

	this.child[minor].kind = NULL;
	return tc_try("qdisc delete parent 1:%x", minor);
}

static bool alter_child(void)
{
	unsigned int minor = any_minor();

	if (this.child[minor].kind)
		change_child(this.child[minor].kind, this.child[minor].major);
	return this.child[minor].kind;
}

static bool add_filter(void)
{
	unsigned int port = below(PORTS), minor = any_minor(), group = below(3) ? 0 : any_minor();

	/* UDP only: a GSO packet that is shot counts as one drop. */
	return tc_try("filter replace parent 1:%x prio %u %s %u classid 1:%x %s", group, 1 + port,
		      "protocol ip handle 1 flower ip_proto udp dst_port", port, minor,
		      any("", "", "action drop", "action skbedit priority 1:1"));
}

static bool delete_filter(void)
{
	unsigned int group = below(3) ? 0 : any_minor();

	return tc_try("filter delete parent 1:%x protocol ip prio %u flower", group,
		      1 + below(PORTS));
}

static bool switch_algorithm(void)
{
	const char *engine = draw_from(&this.random, engines);

	return tc_try("qdisc change handle 1: %s algorithm %s %s", device.qdisc, engine,
		      any("", "no-regulate"));
}

static bool change_qdisc(void)
{
	const char *option = any("bandwidth 4mbit", "bandwidth 10mbit", "bandwidth 6mbit overbook",
				 "linkrate 1gbit", "unlimited", "no-overbook", "audit", "no-audit",
				 "limit 3", "limit 20", "skbprio", "skbprio", "no-skbprio",
				 "memlimit 4k", "memlimit 30k", "memlimit 1m",
				 "overhead 38 mpu 84", "overhead -20 atm", "ptm", "raw", "cell 53",
				 "cell none", "maxpkt 64", "maxpkt auto", "base 16", "base 2",
				 "frame 1g", "frame auto", "slack 1ms", "slack 10ms", "slack auto",
				 "linkrate 10gbit", "defaults bandwidth 8mbit limit 20 overbook");

	if (this.slow && !below(4))
		option = any("regulate", "bandwidth 1kbit overbook", "maxpkt 1m", "cell 64k");
	else if (!this.counted && !below(8))
		option = any("split-gso", "no-split-gso");
	return tc_try("qdisc change handle 1: %s %s", device.qdisc, option);
}

static bool change_default(void)
{
	return tc_try("qdisc change handle 1: %s default %x", device.qdisc, below(MINORS + 1));
}

static bool dump(void)
{
	static struct state state;

	read_state(&state);
	return true;
}

/* Only pfq counts what a reset discards, and nothing counts what is sent meanwhile. */
static bool prepare_for_reset(void)
{
	if (this.counted)
		set_bursting(false);
	return !this.counted || !this.parent->qdisc;
}

static bool reset(void)
{
	if (!prepare_for_reset())
		return false;
	set_link(IFLA_TXQLEN, 10 + below(20));
	return true;
}

static bool flap(void)
{
	if (!prepare_for_reset())
		return false;
	set_link_up(&device, false);
	set_link_up(&device, true);
	return true;
}

static bool change_queue_count(void)
{
	int control = fail_allocation(below(2) ? 0 : 1 + below(12));
	bool changed = set_queue_count(1 + below(MANY_QUEUES));

	stop_failing(control);
	return changed;
}

static struct nlmsghdr *any_request(void)
{
	unsigned int parent = below(2) ? 0 : any_minor();

	if (below(2))
		return class_request(ADD, parent, any_minor(), 1);
	if (below(2))
		return qdisc_request(0, 0, PFQ, TCA_PFQ_ALGORITHM, below(ENGINES));
	return qdisc_request(0, 0, PFQ, TCA_PFQ_QUEUE, below(__TC_PFQ_QUEUE_MAX));
}

static bool fail_request(void)
{
	int nth = 1 + below(8);
	struct reply reply;

	return ask_and_fail(any_request(), nth, &reply) && reply.error == ENOMEM;
}

static struct operation {
	bool (*run)(void);
	const char *name;
	unsigned int odds[2];	/* in a hundred, for pfq and for pfq_mq */
	unsigned long done;
} operations[] = {
	{ add_class, "class additions", { 14, 16 } },
	{ change_class, "class changes", { 9, 9 } },
	{ change_queue, "queue changes", { 11, 11 } },
	{ delete_class, "class deletions", { 7, 10 } },
	{ graft, "grafts", { 15 } },
	{ ungraft, "child deletions", { 5 } },
	{ alter_child, "child changes", { 6 } },
	{ add_filter, "filter changes", { 5, 5 } },
	{ delete_filter, "filter deletions", { 4, 4 } },
	{ switch_algorithm, "algorithm switches", { 6, 6 } },
	{ change_qdisc, "qdisc changes", { 10, 10 } },
	{ change_default, "changes of default", { 4, 5 } },
	{ dump, "dumps", { 2, 2 } },
	{ reset, "resets", { 1, 1 } },
	{ flap, "link flaps", { 1, 2 } },
	{ change_queue_count, "changes of the number of queues", { 0, 9 } },
	{ fail_request, "requests without memory", { 0, 10 } },
};

static void take_step(void)
{
	struct operation *operation = operations;
	unsigned int lot = below(100);

	for (; lot >= operation->odds[this.many_queues]; operation++)
		lot -= operation->odds[this.many_queues];
	set_bursting(true);
	operation->done += operation->run();
	set_bursting(false);
}

/* Any change restarts the queue, and would hide a stall: undo only what must be undone. */
static void let_drain(void)
{
	/* A delay could forbid the change of the qdisc. */
	for (unsigned int minor = 1; this.slow && minor <= MINORS; minor++)
		tc_try("class change classid 1:%x pfq delay none", minor);
	if (this.slow)
		tc("qdisc change handle 1: %s bandwidth 1gbit overbook no-regulate frame auto %s",
		   device.qdisc, "hostceil none");
	for (unsigned int minor = 1; minor <= MINORS; minor++) {
		if (this.slow)
			tc_try("class change classid 1:%x pfq ceil none hostceil none", minor);
		if (this.child[minor].kind && this.child[minor].kind->holds)
			change_child(this.child[minor].kind, this.child[minor].major);
	}
}

static void begin_round(void)
{
	const char *engine = draw_from(&this.random, engines);
	char pfq_options[96];

	set_bursting(false);
	if (this.many_queues)
		use_many_queues(MANY_QUEUES);
	else if (!below(4))
		use_new_device(MANY_QUEUES);
	snprintf(pfq_options, sizeof(pfq_options),
		 "algorithm %s bandwidth 8mbit limit 15 split-gso hosts 3 queue %s",
		 engine, any("fifo", "flows"));
	add_pfq_under(this.parent, pfq_options);
	for (unsigned int minor = 1; minor <= MINORS / 2; minor++)
		tc("class add parent 1: classid 1:%x pfq weight %u", minor, minor);

	for (struct sender *sender = senders; sender < senders + sender_count; sender++) {
		close(sender->socket);
		sender->socket = open_sender(&device);
		sender->random = below(UINT32_MAX);
	}
}

static void run_round(const void *unused)
{
	begin_round();
	for (int step = 0; step < STEPS; step++)
		take_step();
	if (this.counted)
		expect_balance();
	let_drain();
	expect_drained();
	if (this.counted)
		expect_balance();
	expect(packets_out() > 0);

	/* And it goes away busy. */
	for (int step = 0; step < STEPS / 20; step++)
		take_step();
	set_bursting(true);
	if (this.many_queues && below(3))
		tc("qdisc replace root handle 2: %s", any("mq", "pfq_mq bandwidth 1mbit"));
	else
		tc("qdisc delete %s", this.parent->qdisc ? "parent 9:1" : "root");
	set_bursting(false);
}

static void everything_was_tried(const void *unused)
{
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++) {
		if (!operations[i].odds[this.many_queues])
			continue;
		note("%lu %s", operations[i].done, operations[i].name);
		expect(operations[i].done);
	}
	if (!this.many_queues)
		expect_equal(kinds_grafted, (1ULL << child_kinds) - 1);
}

static void start_senders(void)
{
	long cpus = sysconf(_SC_NPROCESSORS_ONLN);

	sender_count = cpus < 2 ? 2 : cpus > MAX_SENDERS ? MAX_SENDERS : cpus;
	pthread_barrier_init(&burst_edge, NULL, sender_count + 1);
	for (struct sender *sender = senders; sender < senders + sender_count; sender++) {
		sender->socket = -1;
		expect(!pthread_create(&sender->thread, NULL, run_sender, sender));
	}
}

/* Only an uncounted round can have the kinds that duplicate, so it starts with them. */
static unsigned int first_kind(unsigned int seed)
{
	unsigned int kind = seed % child_kinds * 3;

	while (!this.counted && !(child_kind(kind)->duplicates && child_kind(kind + 1)->duplicates))
		kind++;
	return kind;
}

static void run_rounds(bool many_queues)
{
	double end = seconds_now() + options.seconds;
	unsigned int rounds;

	if (!sender_count)
		start_senders();
	for (size_t i = 0; i < ARRAY_SIZE(operations); i++)
		operations[i].done = 0;
	for (rounds = 0; rounds < options.rounds || seconds_now() < end; rounds++) {
		unsigned int seed = options.seed + rounds;

		/* Every other round has a parent, and each kind has its turn. */
		this = (struct round){
			.random = seed,
			.parent = seed % 2 || many_queues ? NO_PARENT :
				  &parents[seed / 2 % parent_kinds],
			.many_queues = many_queues,
			.counted = seed % 5 < 3,
			.slow = seed % 3 == 0,
			.next_major = 0x100,
		};
		next_kind = first_kind(seed);
		run_case(run_round, NULL, "seed %u, %s, under %s", seed,
			 this.counted ? "counted" : "uncounted", kind_name(this.parent));
	}
	if (rounds >= (many_queues ? 10 : 2 * parent_kinds))
		run_case(everything_was_tried, NULL, "each operation and kind of child was tried");
}

void test_stress(void)
{
	run_rounds(false);
}

void test_stress_mq(void)
{
	allow_faults();
	run_rounds(true);
}
