/* SPDX-License-Identifier: GPL-2.0 */
/*
 * pfq-harden: robustness tests that run as one process, because a kernel with
 * all its checkers takes seconds to start a program under emulation.
 *
 * Each case has a new dummy device in a private network namespace. The pfq
 * under test has the handle 1:.
 */
#ifndef PFQ_HARNESS_H
#define PFQ_HARNESS_H

#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/pkt_sched_pfq.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <stdnoreturn.h>
#include <string.h>
#include <unistd.h>

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof((array)[0]))
#define __printf(text, first)	__attribute__((__format__(__printf__, text, first)))

#define HANDLE(major)	((__u32)(major) << 16)
#define PFQ		HANDLE(1)
#define CLASS(minor)	(PFQ | (minor))

/* main.c */
struct options {
	unsigned int seed;
	unsigned int rounds;
	unsigned int seconds;
	unsigned int classes;
	const char *only;
	bool verbose;
};

#define ENGINES	__TC_PFQ_ALG_MAX

extern struct options options;
extern const char *const engines[ENGINES];

/* cases.c */
void run_group(const char *name, void (*run)(void));
int print_plan(void);
__printf(3, 4)
void run_case(void (*test)(const void *), const void *argument, const char *name, ...);
__printf(1, 2) void note(const char *format, ...);
__printf(1, 2) noreturn void fail(const char *format, ...);
void expect_equal_at(long long actual, long long expected, const char *text, const char *file,
		     int line);
__printf(2, 3) void write_file(const char *path, const char *format, ...);
void in_child_process(void (*test)(const void *), const void *argument);
double seconds_now(void);

#define expect(condition) \
	((condition) ? (void)0 : fail("%s:%d: not %s", __FILE__, __LINE__, #condition))
#define expect_equal(actual, expected) \
	expect_equal_at(actual, expected, #actual, __FILE__, __LINE__)
#define must(call) ((call) >= 0 ? (void)0 : fail("%s: %s", #call, strerror(errno)))

/* A number below @count, the same for a seed with every C library. */
static inline unsigned int draw(__u64 *state, unsigned int count)
{
	*state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (*state >> 32) % count;
}

#define draw_from(state, array) ((array)[draw(state, ARRAY_SIZE(array))])

/* netlink.c */
struct reply {
	int error;		/* a positive errno */
	bool lost;		/* the kernel had no memory for its answer */
	char message[256];
};

void netlink_open(void);
struct nlmsghdr *new_request(int type, int flags);
struct nlmsghdr *tc_request(int type, int flags, __u32 parent, __u32 handle,
			    const char *kind);
struct nlmsghdr *qdisc_request(int flags, __u32 parent, __u32 handle, int type, __u32 value);
struct nlmsghdr *class_request(int flags, __u32 parent, __u32 minor, __u32 weight);
bool send_request(const struct nlmsghdr *request);
struct reply read_reply(mnl_cb_t each, void *data);
struct reply ask(const struct nlmsghdr *request);
void demand(const struct nlmsghdr *request);
const struct nlattr *find_attr(const void *payload, size_t length, int type);

#define ADD	(NLM_F_CREATE | NLM_F_EXCL)

/* device.c */
struct device {
	char name[IF_NAMESIZE];
	int index;
	const char *qdisc;	/* the kind under test: pfq, or on many queues pfq_mq */
};

extern struct device device;

struct device add_link(const char *kind, int queues);
void use_new_device(int queues);
void use_many_queues(int queues);
bool set_queue_count(unsigned int count);
void remove_device(void);
void set_link(int attribute, __u32 value);
void set_link_up(const struct device *link, bool up);
__u64 packets_out(void);

/* state.c */
struct entry {
	__u32 handle, parent;
	bool is_class, is_pfq;
	__u32 child;
	__u64 bytes;
	__u32 packets, drops, overlimits, qlen, backlog;
	union {
		struct tc_pfq_qd_stats qdisc;
		struct tc_pfq_cl_stats class;
	};
	size_t options_length;
	char options[384];
};

/* The qdiscs of the device, and then the classes of each pfq. */
struct state {
	struct entry *entries;
	size_t count, room;
};

#define for_each_entry(it, state) \
	for (const struct entry *(it) = (state)->entries; \
	     (it) < (state)->entries + (state)->count; (it)++)

void read_state(struct state *state);
struct entry read_qdisc(__u32 handle);
struct entry read_class(__u32 classid);
bool same_settings(const struct state *a, const struct state *b);
void note_state(void);

/* tc.c: each command is given "dev DEVICE" after its second word. */
__printf(1, 2) bool tc_try(const char *format, ...);
__printf(1, 2) void tc(const char *format, ...);
const char *tc_complaint(void);

/* packets.c */
struct packet {
	__u32 priority;
	unsigned int length;	/* of the frame, or of each segment */
	unsigned int port;
	unsigned int host;	/* is added to both addresses */
	unsigned int segments;	/* makes it TCP with GSO, and not UDP */
};

extern atomic_ullong packets_in;

int open_sender(const struct device *link);
bool try_to_send(int sender, const struct packet *packet);
void send_packet(int sender, const struct packet *packet);
void send_packets(unsigned int count, const struct packet *packet);
void send_to(__u32 minor, unsigned int count);
void freeze(void);
void thaw(void);

/* faults.c */
void allow_faults(void);
int fail_allocation(int nth);
bool stop_failing(int control);
bool ask_and_fail(const struct nlmsghdr *request, int nth, struct reply *reply);

/* accounting.c */
void expect_balance(void);
void expect_drained(void);
void expect_settled(void);

/* The groups of cases. */
void test_allocation(void);
void test_children(void);
void test_flows(void);
void test_lifecycle(void);
void test_limits(void);
void test_malformed(void);
void test_reports(void);
void test_scale(void);
void test_stress(void);
void test_stress_mq(void);

#endif /* PFQ_HARNESS_H */
