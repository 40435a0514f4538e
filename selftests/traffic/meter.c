// SPDX-License-Identifier: GPL-2.0
/* What arrived, and the report of it. */
#include <stdio.h>

#include "traffic.h"

/* One line of the report. */
struct summary {
	int64_t sent, refused, reordered, max_delay;
	int64_t received, largest, bytes, span, min_gap, max_gap;
	int64_t least_rate, most_rate, read_bytes, delay_sum, delays;
	double rate, pps;
};

static struct meter total;

/* A link at the line rate behind all arrivals: the bytes that it holds, and the most ever. */
static struct {
	double held, most;
	int64_t time;
} line;

static void feed_line(int size, int64_t time)
{
	double gone = (double)max(time - line.time, 0) * options.line_rate / 8 / NSEC_PER_SEC;

	line.held = (gone < line.held ? line.held - gone : 0) + size;
	line.most = line.held > line.most ? line.held : line.most;
	line.time = max(line.time, time);
}

static void count(struct meter *meter, int size, int64_t time, const struct window *window)
{
	int64_t gap = time - meter->last;

	meter->received++;
	meter->largest = max(meter->largest, size);
	if (time < window->open || time > window->close)
		return;

	meter->last = time;
	meter->bytes += size;
	if (!meter->packets++) {
		meter->first = time;
		meter->first_size = size;
		return;
	}
	meter->min_gap = meter->packets == 2 ? gap : min(meter->min_gap, gap);
	meter->max_gap = max(meter->max_gap, gap);
}

/* @sequence is negative for TCP, whose packets carry no stamp. */
void meter_arrival(struct flow *flow, int64_t sequence, int size, int64_t time,
		   const struct window *window)
{
	count(&flow->meter, size, time, window);
	count(&total, size, time, window);
	feed_line(size, time);
	if (sequence < 0)
		return;
	flow->reordered += sequence < flow->overtaken;
	flow->overtaken = max(flow->overtaken, sequence + 1);
	flow->max_delay = max(flow->max_delay, time - flow->sent_at[sequence]);
	if (time < window->open || time > window->close)
		return;
	flow->delay_sum += time - flow->sent_at[sequence];
	flow->delays++;
}

/*
 * A rate is taken from the first arrival to the last, so a few evenly spaced
 * packets are enough; for a flow that comes in bursts, use its bytes instead.
 * Lest a stall hide at either end of the window, silence there counts as far
 * as it is longer than any other gap.
 */
static double per_second(int64_t amount, const struct meter *meter, const struct window *window)
{
	int64_t time = meter->last - meter->first;

	if (meter->packets < 2)
		return 0;
	if (options.duration) {
		time += max(0, meter->first - window->open - meter->max_gap);
		time += max(0, window->close - meter->last - meter->max_gap);
	}
	return (double)amount * NSEC_PER_SEC / max(time, 1);
}

static void add_flow(struct summary *summary, const struct flow *flow)
{
	summary->sent += flow->sent;
	summary->refused += flow->refused;
	summary->reordered += flow->reordered;
	summary->max_delay = max(summary->max_delay, flow->max_delay);
	summary->read_bytes += flow->read_bytes;
	summary->delay_sum += flow->delay_sum;
	summary->delays += flow->delays;
}

static void add_meter(struct summary *summary, const struct meter *meter,
		      const struct window *window)
{
	double rate = per_second((meter->bytes - meter->first_size) * 8, meter, window);

	summary->received += meter->received;
	summary->largest = max(summary->largest, meter->largest);
	summary->bytes += meter->bytes;
	summary->span = max(summary->span, meter->last - meter->first);
	summary->min_gap = min(summary->min_gap, meter->min_gap);
	summary->max_gap = max(summary->max_gap, meter->max_gap);
	summary->rate += rate;
	summary->least_rate = min(summary->least_rate, rate);
	summary->most_rate = max(summary->most_rate, rate);
	summary->pps += per_second(meter->packets - 1, meter, window);
}

static void print(const char *key, long long value)
{
	printf(" %s=%lld", key, value);
}

static void print_summary(const char *name, const struct summary *summary)
{
	fputs(name, stdout);
	print("sent", summary->sent);
	print("refused", summary->refused);
	print("received", summary->received);
	print("reordered", summary->reordered);
	print("largest", summary->largest);
	print("max_delay", summary->max_delay);
	print("bytes", summary->bytes);
	print("rate", summary->rate + 0.5);
	print("pps", summary->pps + 0.5);
	print("span", summary->span);
	print("min_gap", summary->min_gap);
	print("max_gap", summary->max_gap);
	print("least_rate", summary->least_rate);
	print("most_rate", summary->most_rate);
	print("goodput", summary->read_bytes * 8.0 * NSEC_PER_SEC / max(options.duration, 1));
	print("mean_delay", summary->delay_sum / max(summary->delays, 1));
}

void report(const struct window *window)
{
	const struct flow *flow = options.flows, *end = flow + options.flow_count;
	struct summary all = { .min_gap = NEVER, .least_rate = NEVER };

	while (flow < end) {
		struct summary copies = { .min_gap = NEVER, .least_rate = NEVER };
		const char *name = flow->name;

		for (; flow < end && flow->name == name; flow++) {
			add_flow(&copies, flow);
			add_meter(&copies, &flow->meter, window);
			add_flow(&all, flow);
		}
		print_summary(name, &copies);
		putchar('\n');
	}
	/* The gaps between all packets do not follow from those of each flow. */
	add_meter(&all, &total, window);
	print_summary("total", &all);
	if (options.line_rate)
		print("burst", line.most);
	putchar('\n');
}
