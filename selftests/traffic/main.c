// SPDX-License-Identifier: GPL-2.0
/* When each flow sends, and the loop that runs them all. */
#include <err.h>
#include <errno.h>
#include <linux/if_packet.h>
#include <paths.h>
#include <poll.h>
#include <sched.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "traffic.h"

/* A paced flow that is later than this does not catch up: that would be a burst. */
#define PACING_SLACK_NS		20000
/* Arrivals closer together than this are collected, which saves a wake-up for each. */
#define CAPTURE_PAUSE_NS	150000
/* The same for TCP through a router. On a short path, it would stall the sender. */
#define TCP_PAUSE_NS		500000
#define CAPTURE_BATCH		32
#define SEND_BATCH		16
#define TCP_FLOWS_MAX		64

enum { POLL_CAPTURE, POLL_COMMAND, POLL_TCP };

uint32_t run_id;

static struct window window = { NEVER, NEVER };
static int64_t next_due = NEVER, last_activity, under_way;
static int64_t capture_due, tcp_due;
static struct pollfd polls[POLL_TCP + 2 * TCP_FLOWS_MAX];
static struct flow *tcp_flows[TCP_FLOWS_MAX];
static int capture, tcp_count;
static int commands_done;
static int64_t command_due = NEVER;

static int64_t random_between(int64_t low, int64_t high)
{
	return low == high ? low : low + (int64_t)(drand48() * (high - low + 1));
}

static void set_due(struct flow *flow, int64_t due)
{
	flow->due = due;
	next_due = min(next_due, due);
}

static bool may_send(const struct flow *flow)
{
	return (!flow->count || flow->sent < flow->count) &&
	       (!flow->window || flow->sent - flow->overtaken < flow->window);
}

/* Send a packet if the flow has one, and say when the next is due. */
static void serve(struct flow *flow, int64_t time)
{
	int64_t due = flow->due;
	int size;

	flow->due = NEVER;
	if (time > window.close || !may_send(flow))
		return;
	if (flow->on && time > flow->on_until) {
		set_due(flow, time + random_between(0, flow->off));
		flow->on_until = flow->due + random_between(0, flow->on);
		return;
	}

	/* Doubled at each power of two. */
	if (!(flow->sent & (flow->sent - 1))) {
		flow->sent_at = reallocarray(flow->sent_at, 2 * flow->sent + 1, sizeof(time));
		if (!flow->sent_at)
			err(1, "%s", flow->name);
	}
	size = random_between(flow->min_size, flow->max_size);
	flow->sent_at[flow->sent] = time;
	if (send_packet(flow, size))
		under_way++;
	else
		flow->refused++;
	flow->sent++;
	last_activity = time;

	if (!may_send(flow))
		return;
	if (flow->rate)
		time = max(due, time - PACING_SLACK_NS) + size * 8 * NSEC_PER_SEC / flow->rate;
	set_due(flow, time);
}

/* One packet from each flow that is due, so that bursts interleave. */
static void serve_due_flows(void)
{
	int64_t time = now();

	next_due = NEVER;
	for (uint32_t i = 0; i < options.flow_count; i++) {
		struct flow *flow = &options.flows[i];

		if (flow->due <= time)
			serve(flow, now());
		else
			set_due(flow, flow->due);
	}
}

static void handle_arrival(struct frame *frame, int size, int64_t time)
{
	int protocol = options.ipv6 ? frame->ip6.ip6_nxt : frame->ip.protocol;
	const struct datagram *datagram = datagram_of(frame);
	struct flow *flow;

	/* The ports of TCP are where those of UDP are. */
	for (uint32_t i = 0; protocol == IPPROTO_TCP && i < options.flow_count; i++) {
		flow = &options.flows[i];
		if (flow->protocol < PROTO_TCP || ntohs(datagram->udp.dest) != flow->port)
			continue;
		meter_arrival(flow, -1, size, time, &window);
		if (flow->protocol == PROTO_TSO) {
			under_way -= size >= flow->min_size;
			last_activity = max(last_activity, time);
		}
	}

	if (protocol != IPPROTO_UDP || size < least_frame() || datagram->stamp.run != run_id ||
	    datagram->stamp.flow >= options.flow_count)
		return;
	flow = &options.flows[datagram->stamp.flow];
	if (datagram->stamp.sequence >= flow->sent)
		return;
	meter_arrival(flow, datagram->stamp.sequence, size, time, &window);
	under_way--;
	last_activity = max(last_activity, time);
	if (flow->window && flow->due == NEVER)
		serve(flow, now());
}

static void read_capture(void)
{
	static struct {
		struct cmsghdr header;
		struct timespec time;
	} controls[CAPTURE_BATCH];
	static struct mmsghdr messages[CAPTURE_BATCH];
	static struct iovec vectors[CAPTURE_BATCH];
	static struct frame frames[CAPTURE_BATCH];
	static int64_t last_read;
	int64_t time = now();
	int n;

	for (int i = 0; i < CAPTURE_BATCH; i++) {
		vectors[i] = (struct iovec){ &frames[i], sizeof(frames[i]) };
		messages[i].msg_hdr.msg_iov = &vectors[i];
		messages[i].msg_hdr.msg_iovlen = 1;
		messages[i].msg_hdr.msg_control = &controls[i];
		messages[i].msg_hdr.msg_controllen = sizeof(controls[i]);
	}
	n = recvmmsg(capture, messages, CAPTURE_BATCH, MSG_DONTWAIT | MSG_TRUNC, NULL);
	if (n < 0 && errno != EAGAIN && errno != ENETDOWN)
		err(1, "capture");
	for (int i = 0; i < n; i++)
		handle_arrival(&frames[i], messages[i].msg_len, nanoseconds(&controls[i].time));

	if (n > 0 && n < CAPTURE_BATCH && (n > 1 || time - last_read < CAPTURE_PAUSE_NS))
		capture_due = time + CAPTURE_PAUSE_NS;
	last_read = time;
}

/* Start the flows whose turn it is. Then the next command comes, or else the window. */
static void begin_next_phase(void)
{
	int64_t time = now();

	for (uint32_t i = 0; i < options.flow_count; i++) {
		struct flow *flow = &options.flows[i];

		if (flow->protocol != PROTO_TCP && flow->after == commands_done)
			set_due(flow, time + flow->start);
	}
	if (commands_done < options.command_count) {
		command_due = time + options.commands[commands_done].delay;
		return;
	}
	window.open = time + options.warmup;
	if (options.duration)
		window.close = window.open + options.duration;
}

static void start_command(void)
{
	char * const argv[] = { "sh", "-c", (char *)options.commands[commands_done].text, NULL };
	pid_t pid;

	command_due = NEVER;
	errno = posix_spawn(&pid, _PATH_BSHELL, NULL, NULL, argv, environ);
	if (errno)
		err(1, _PATH_BSHELL);
	polls[POLL_COMMAND] = (struct pollfd){ syscall(SYS_pidfd_open, pid, 0), POLLIN, 0 };
	if (polls[POLL_COMMAND].fd < 0)
		err(1, "pidfd_open");
}

static void finish_command(void)
{
	int status;

	if (wait(&status) < 0 || status)
		errx(1, "failed: %s", options.commands[commands_done].text);
	close(polls[POLL_COMMAND].fd);
	polls[POLL_COMMAND].fd = -1;
	commands_done++;
	begin_next_phase();
}

/* When the run ends, unless something arrives before. */
static int64_t end_of_run(void)
{
	int64_t settled = last_activity + (under_way > 0 ? options.linger : 0);

	if (window.open == NEVER)
		return NEVER;
	if (options.duration)
		return under_way > 0 && options.linger ? max(window.close, settled) : window.close;
	return next_due == NEVER ? settled : NEVER;
}

/* Returns false if there was nothing to do, and no arrival is waiting. */
static bool wait_and_receive(int64_t until)
{
	int64_t time = now();
	bool pausing = time < capture_due, sending = time < window.close;
	int64_t wake = min(pausing ? capture_due : NEVER, time < tcp_due ? tcp_due : NEVER);
	int64_t timeout = max(min(until, wake) - time, 0);
	struct timespec span = { timeout / NSEC_PER_SEC, timeout % NSEC_PER_SEC };
	int ready;

	polls[POLL_CAPTURE].fd = pausing ? -1 : capture;
	for (int i = 0; i < tcp_count; i++) {
		polls[POLL_TCP + 2 * i].events = sending ? POLLOUT : 0;
		polls[POLL_TCP + 2 * i + 1].events = time < tcp_due ? 0 : POLLIN;
	}
	ready = ppoll(polls, POLL_TCP + 2 * tcp_count, &span, NULL);
	if (ready < 0)
		err(1, "ppoll");

	if (polls[POLL_CAPTURE].revents || (pausing && now() >= capture_due))
		read_capture();
	if (polls[POLL_COMMAND].revents)
		finish_command();
	for (int i = 0; i < tcp_count; i++) {
		if (!polls[POLL_TCP + 2 * i].revents && !polls[POLL_TCP + 2 * i + 1].revents)
			continue;
		pump_tcp(tcp_flows[i], &window);
		if (options.client)
			tcp_due = now() + TCP_PAUSE_NS;
	}
	return ready || pausing;
}

static void watch_tcp_flows(void)
{
	for (uint32_t i = 0; i < options.flow_count; i++) {
		struct flow *flow = &options.flows[i];

		if (flow->protocol != PROTO_TCP)
			continue;
		if (tcp_count == TCP_FLOWS_MAX)
			errx(2, "there can be %d TCP flows at most", TCP_FLOWS_MAX);
		polls[POLL_TCP + 2 * tcp_count].fd = flow->socket;
		polls[POLL_TCP + 2 * tcp_count + 1] = (struct pollfd){ flow->receiver, POLLIN, 0 };
		tcp_flows[tcp_count++] = flow;
	}
}

static void ask_for_prompt_wakeups(void)
{
	const struct sched_param priority = { .sched_priority = 1 };

	prctl(PR_SET_TIMERSLACK, 1);
	if (!options.realtime)
		return;
	if (sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &priority) ||
	    mlockall(MCL_CURRENT))
		err(1, "real-time priority");
}

static void check_capture(void)
{
	struct tpacket_stats stats;
	socklen_t size = sizeof(stats);

	if (getsockopt(capture, SOL_PACKET, PACKET_STATISTICS, &stats, &size))
		err(1, "capture");
	if (stats.tp_drops)
		errx(1, "the capture has missed %u packets", stats.tp_drops);
}

int main(int argc, char **argv)
{
	parse_options(argc, argv);
	run_id = getpid();
	srand48(options.seed);
	ask_for_prompt_wakeups();
	capture = open_sockets();
	polls[POLL_CAPTURE].events = POLLIN;
	polls[POLL_COMMAND].fd = -1;
	watch_tcp_flows();
	begin_next_phase();

	for (;;) {
		for (int i = 0; i < SEND_BATCH && now() >= next_due; i++)
			serve_due_flows();
		if (now() >= command_due)
			start_command();
		if (!wait_and_receive(min(min(next_due, command_due), end_of_run())) &&
		    now() >= end_of_run())
			break;
	}
	check_capture();
	report(&window);
	return 0;
}
