/* SPDX-License-Identifier: GPL-2.0 */
/* pfq-traffic: many flows from one process, measured by kernel timestamps. */
#ifndef TRAFFIC_H
#define TRAFFIC_H

#include <netinet/if_ether.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

#define NSEC_PER_SEC	1000000000LL
#define NEVER		INT64_MAX
#define FRAME_MAX	(ETH_HLEN + IP_MAXPACKET)
#define COMMANDS_MAX	256

enum protocol { PROTO_RAW, PROTO_UDP, PROTO_TCP, PROTO_TSO };

/* It fits an IP packet of 40 bytes. */
struct stamp {
	uint32_t run;
	uint32_t flow;
	uint32_t sequence;
};

#pragma pack(push, 1)
struct datagram {
	struct udphdr udp;
	struct stamp stamp;
};

/* The datagram follows the IP header in use; see datagram_of(). */
struct frame {
	struct ethhdr eth;
	union {
		struct iphdr ip;
		struct ip6_hdr ip6;
	};
	char room[sizeof(struct datagram)];
};

#pragma pack(pop)

union address {
	struct in_addr v4;
	struct in6_addr v6;
};

/* Arrivals. Times are nanoseconds of CLOCK_REALTIME, like the kernel's stamps. */
struct meter {
	int64_t received, largest;
	/* Within the measuring window: */
	int64_t packets, bytes, first_size, first, last, min_gap, max_gap;
};

struct flow {
	/* From the command line; see exit_with_help(). */
	const char *name;
	enum protocol protocol;
	int64_t priority, mark, tos, port;
	union address source, destination;
	bool binds;		/* its socket, to the source */
	int64_t min_size, max_size, mss, rate, count, window, start, after, on, off, forge;

	int socket, receiver;
	int64_t due, on_until;
	int64_t sent, refused, reordered, max_delay;
	int64_t overtaken;	/* one more than the highest sequence seen */
	int64_t *sent_at;	/* by sequence */
	struct meter meter;
	/* Within the measuring window: */
	int64_t read_bytes, delay_sum, delays;
	int64_t sample_due;	/* of TCP's round trip */
};

struct command {
	int64_t delay;
	const char *text;
};

struct options {
	const char *device, *capture, *netns, *client;
	int64_t warmup, duration, linger, seed, line_rate;
	bool realtime, ipv6;
	struct command commands[COMMANDS_MAX];
	int command_count;
	struct flow *flows;
	uint32_t flow_count;
};

struct window {
	int64_t open, close;
};

extern struct options options;
extern uint32_t run_id;

static inline int transport_offset(void)
{
	return ETH_HLEN + (options.ipv6 ? sizeof(struct ip6_hdr) : sizeof(struct iphdr));
}

static inline int least_frame(void)
{
	return transport_offset() + sizeof(struct datagram);
}

static inline struct datagram *datagram_of(struct frame *frame)
{
	return (struct datagram *)((char *)frame + transport_offset());
}

static inline int64_t nanoseconds(const struct timespec *time)
{
	return time->tv_sec * NSEC_PER_SEC + time->tv_nsec;
}

static inline int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_REALTIME, &time);
	return nanoseconds(&time);
}

static inline int64_t min(int64_t a, int64_t b)
{
	return a < b ? a : b;
}

static inline int64_t max(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

static inline void next_address(union address *address)
{
	uint32_t *last = options.ipv6 ? &address->v6.s6_addr32[3] : &address->v4.s_addr;

	*last = htonl(ntohl(*last) + 1);
}

/* options.c */
void parse_options(int argc, char **argv);

/* sockets.c */
int open_sockets(void);
bool send_packet(struct flow *flow, int size);
void pump_tcp(struct flow *flow, const struct window *window);

/* meter.c */
void meter_arrival(struct flow *flow, int64_t sequence, int size, int64_t time,
		   const struct window *window);
void report(const struct window *window);

#endif /* TRAFFIC_H */
