// SPDX-License-Identifier: GPL-2.0
/* The command line. */
#include <arpa/inet.h>
#include <err.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "traffic.h"

#define FLOWS_MAX 1000000

struct options options = { .linger = NSEC_PER_SEC, .seed = 1 };

static void exit_with_help(FILE *out, int status)
{
	fputs("usage: pfq-traffic -i DEVICE [OPTION]... NAME[,KEY=VALUE]...\n"
	      "\n"
	      "  -i DEVICE   send raw frames here\n"
	      "  -o DEVICE   count the IP packets that arrive here (any device)\n"
	      "  -6          use IPv6, by default from 2001:db8::1 to 2001:db8::2\n"
	      "  -n FILE     the receiver's network namespace, as in /run/netns\n"
	      "  -c FILE     the namespace of the UDP and TCP sockets that send\n"
	      "  -r TIME:SH  run a shell command TIME after the start or the last command\n"
	      "  -w TIME     start to measure TIME after the start or the last command\n"
	      "  -t TIME     measure for so long, then stop sending (until all is sent)\n"
	      "  -l TIME     give up on missing packets after so much silence (1s)\n"
	      "  -b BITS     report by how much all arrivals ran ahead of this rate\n"
	      "  -s SEED     for random sizes and pauses (1)\n"
	      "  -R          run at real-time priority\n"
	      "\n"
	      "A flow floods, unless it has a rate or a count:\n"
	      "  window=N    flood by keeping N packets under way (16)\n"
	      "  rate=BITS   send evenly at this many bits a second\n"
	      "  count=N     stop after N packets; alone, send them at once\n"
	      "  size=N[-M]  bytes in a frame, with its Ethernet header (1500)\n"
	      "  start=TIME  wait first\n"
	      "  after=N     and before that, wait until N commands have ended\n"
	      "  on=TIME,off=TIME   send and pause by turns, at random up to so long\n"
	      "  proto=raw|udp|tcp  UDP in hand-made frames, or a socket of that kind\n"
	      "  proto=tso,mss=N    hand-made TCP to be segmented, as a virtual machine sends it\n"
	      "  class=MAJOR:MINOR  set skb->priority\n"
	      "  port=N (5000), dst=ADDRESS (192.0.2.2), tos=N, mark=N\n"
	      "  src=ADDRESS (192.0.2.1); forge=1 counts it up for each raw frame\n"
	      "  copies=N    N flows under one name, counting up the class and the port\n"
	      "  vary=port|src|dst  the copies count up only this\n"
	      "\n"
	      "Numbers may end in k, M or G, and times end in us, ms or s. Each name, and\n"
	      "\"total\", gets a line of KEY=VALUE in packets, bytes, bit/s and nanoseconds:\n"
	      "  sent refused received reordered largest max_delay   over the whole run\n"
	      "  bytes rate pps span min_gap max_gap                 while measuring\n"
	      "  least_rate most_rate                                of any one copy\n"
	      "  burst                 with -b, in the total: the most bytes, at any time\n"
	      "  goodput mean_delay    TCP's payload; and its round trip, or else one way\n", out);
	exit(status);
}

static int64_t parse_scaled(const char *text, const char *const units[4], const char *what)
{
	char *end;
	double value = strtod(text, &end);

	for (int i = 0; i < 4; i++, value *= 1000)
		if (end != text && units[i] && !strcmp(end, units[i]) && value >= 0 && value < 1e15)
			return value + 0.5;
	errx(2, "'%s' is not a %s", text, what);
}

static int64_t parse_number(const char *text)
{
	return parse_scaled(text, (const char *[]){ "", "k", "M", "G" }, "number");
}

static int64_t parse_time(const char *text)
{
	if (!strcmp(text, "0"))
		return 0;
	return parse_scaled(text, (const char *[]){ NULL, "us", "ms", "s" }, "time in us, ms or s");
}

static int64_t parse_class(const char *text)
{
	unsigned int major, minor;
	char rest;

	if (sscanf(text, "%4x:%4x%c", &major, &minor, &rest) != 2)
		errx(2, "'%s' is not a class id", text);
	return major << 16 | minor;
}

static union address parse_address(const char *text)
{
	union address address;

	if (!inet_pton(options.ipv6 ? AF_INET6 : AF_INET, text, &address))
		errx(2, "'%s' is not an IPv%d address", text, options.ipv6 ? 6 : 4);
	return address;
}

static enum protocol parse_protocol(const char *text)
{
	static const char *const names[] = { "raw", "udp", "tcp", "tso" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(text, names[i]))
			return i;
	errx(2, "'%s' is not raw, udp, tcp or tso", text);
}

static void parse_sizes(struct flow *flow, char *text)
{
	flow->min_size = parse_number(strsep(&text, "-"));
	flow->max_size = text ? parse_number(text) : flow->min_size;
	if (flow->min_size < least_frame() || flow->max_size > FRAME_MAX ||
	    flow->min_size > flow->max_size)
		errx(2, "%s: sizes run from %d to %d", flow->name, least_frame(), FRAME_MAX);
}

static void parse_key(struct flow *flow, const char *key, const char *value)
{
	static const struct {
		const char *key;
		size_t offset;
		int64_t (*parse)(const char *text);
	} keys[] = {
		{ "window", offsetof(struct flow, window), parse_number },
		{ "mss", offsetof(struct flow, mss), parse_number },
		{ "rate", offsetof(struct flow, rate), parse_number },
		{ "count", offsetof(struct flow, count), parse_number },
		{ "start", offsetof(struct flow, start), parse_time },
		{ "after", offsetof(struct flow, after), parse_number },
		{ "on", offsetof(struct flow, on), parse_time },
		{ "off", offsetof(struct flow, off), parse_time },
		{ "forge", offsetof(struct flow, forge), parse_number },
		{ "class", offsetof(struct flow, priority), parse_class },
		{ "port", offsetof(struct flow, port), parse_number },
		{ "tos", offsetof(struct flow, tos), parse_number },
		{ "mark", offsetof(struct flow, mark), parse_number },
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (!strcmp(key, keys[i].key)) {
			*(int64_t *)((char *)flow + keys[i].offset) = keys[i].parse(value);
			return;
		}
	}
	errx(2, "%s: there is no key '%s'", flow->name, key);
}

static void vary_flow(struct flow *flow, const char *what)
{
	if (!what)
		flow->priority += !!flow->priority;
	if (!what || !strcmp(what, "port"))
		flow->port++;
	else if (!strcmp(what, "src"))
		next_address(&flow->source);
	else if (!strcmp(what, "dst"))
		next_address(&flow->destination);
	else
		errx(2, "%s: '%s' is not port, src or dst", flow->name, what);
}

static void add_copies(struct flow *flow, int64_t copies, const char *vary)
{
	if (copies < 1 || options.flow_count + copies > FLOWS_MAX)
		errx(2, "%s: there can be 1 to %d flows", flow->name, FLOWS_MAX);
	options.flows = reallocarray(options.flows, options.flow_count + copies, sizeof(*flow));
	if (!options.flows)
		err(1, "flows");
	while (copies--) {
		options.flows[options.flow_count++] = *flow;
		vary_flow(flow, vary);
	}
}

static void check_flow(const struct flow *flow)
{
	if (!flow->on != !flow->off)
		errx(2, "%s: on and off go together", flow->name);
	if (flow->rate && flow->window)
		errx(2, "%s: a flow has a rate or a window, not both", flow->name);
	if (flow->protocol == PROTO_TCP &&
	    (flow->rate || flow->count || flow->window || flow->start || flow->after || flow->on))
		errx(2, "%s: TCP sends all it can, from the start", flow->name);
	if (flow->protocol == PROTO_TSO ? !flow->mss || !flow->count : flow->mss)
		errx(2, "%s: proto=tso and mss go together, and need a count", flow->name);
	if (flow->after > options.command_count)
		errx(2, "%s: there are not so many commands", flow->name);
	if (!flow->count && !options.duration)
		errx(2, "%s would never end; give it a count, or use -t", flow->name);
}

static void parse_flow(char *text)
{
	struct flow flow = {
		.name = strsep(&text, ","),
		.due = NEVER,
		.port = 5000,
		.source = parse_address(options.ipv6 ? "2001:db8::1" : "192.0.2.1"),
		.destination = parse_address(options.ipv6 ? "2001:db8::2" : "192.0.2.2"),
		.min_size = 1500,
		.max_size = 1500,
	};
	const char *vary = NULL;
	int64_t copies = 1;

	while (text) {
		char *value = strsep(&text, ",");
		const char *key = strsep(&value, "=");

		flow.binds |= !strcmp(key, "src");
		if (!value)
			errx(2, "%s: '%s' needs a value", flow.name, key);
		else if (!strcmp(key, "copies"))
			copies = parse_number(value);
		else if (!strcmp(key, "vary"))
			vary = value;
		else if (!strcmp(key, "size"))
			parse_sizes(&flow, value);
		else if (!strcmp(key, "src"))
			flow.source = parse_address(value);
		else if (!strcmp(key, "dst"))
			flow.destination = parse_address(value);
		else if (!strcmp(key, "proto"))
			flow.protocol = parse_protocol(value);
		else
			parse_key(&flow, key, value);
	}
	check_flow(&flow);
	if (!flow.rate && !flow.count && !flow.window)
		flow.window = 16;
	add_copies(&flow, copies, vary);
}

static void parse_command(char *text)
{
	struct command *command = &options.commands[options.command_count];

	if (options.command_count++ == COMMANDS_MAX)
		errx(2, "there can be %d commands at most", COMMANDS_MAX);
	command->delay = parse_time(strsep(&text, ":"));
	command->text = text;
	if (!text)
		errx(2, "-r takes TIME:COMMAND");
}

void parse_options(int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "i:o:n:c:r:w:t:l:b:s:6Rh")) != -1) {
		switch (option) {
		case 'i':
			options.device = optarg;
			break;
		case 'o':
			options.capture = optarg;
			break;
		case 'n':
			options.netns = optarg;
			break;
		case 'c':
			options.client = optarg;
			break;
		case 'r':
			parse_command(optarg);
			break;
		case 'w':
			options.warmup = parse_time(optarg);
			break;
		case 't':
			options.duration = parse_time(optarg);
			break;
		case 'l':
			options.linger = parse_time(optarg);
			break;
		case 'b':
			options.line_rate = parse_number(optarg);
			break;
		case 's':
			options.seed = parse_number(optarg);
			break;
		case '6':
			options.ipv6 = true;
			break;
		case 'R':
			options.realtime = true;
			break;
		case 'h':
			exit_with_help(stdout, 0);
			break;
		default:
			exit_with_help(stderr, 2);
		}
	}
	if (!options.device || optind == argc)
		exit_with_help(stderr, 2);
	while (optind < argc)
		parse_flow(argv[optind++]);
}
