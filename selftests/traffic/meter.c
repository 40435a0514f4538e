// SPDX-License-Identifier: GPL-2.0
/* What arrived, and the report of it. */
#include <stdio.h>

#include "traffic.h"

static struct meter total;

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
	struct meter *meter = &flow->meter;

	count(meter, size, time, window);
	count(&total, size, time, window);
	if (sequence < 0)
		return;
	meter->reordered += sequence < flow->overtaken;
	flow->overtaken = max(flow->overtaken, sequence + 1);
	meter->max_delay = max(meter->max_delay, time - flow->sent_at[sequence]);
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

static void print(const char *key, long long value)
{
	printf(" %s=%lld", key, value);
}

/* One line for @n flows. Their rates and gaps come from @whole, if there is one. */
static void report_flows(const char *name, const struct flow *flows, uint32_t n,
			 const struct meter *whole, const struct window *window)
{
	int64_t sent = 0, refused = 0, span = 0;
	struct meter all = { .min_gap = NEVER };
	double rate = 0, pps = 0;

	for (uint32_t i = 0; i < n; i++) {
		const struct meter *meter = whole ?: &flows[i].meter;

		sent += flows[i].sent;
		refused += flows[i].refused;
		all.reordered += flows[i].meter.reordered;
		all.max_delay = max(all.max_delay, flows[i].meter.max_delay);
		if (whole && i)
			continue;
		all.received += meter->received;
		all.bytes += meter->bytes;
		all.largest = max(all.largest, meter->largest);
		all.min_gap = min(all.min_gap, meter->min_gap);
		all.max_gap = max(all.max_gap, meter->max_gap);
		span = max(span, meter->last - meter->first);
		rate += per_second((meter->bytes - meter->first_size) * 8, meter, window);
		pps += per_second(meter->packets - 1, meter, window);
	}
	fputs(name, stdout);
	print("sent", sent);
	print("refused", refused);
	print("received", all.received);
	print("reordered", all.reordered);
	print("largest", all.largest);
	print("max_delay", all.max_delay);
	print("bytes", all.bytes);
	print("rate", rate + 0.5);
	print("pps", pps + 0.5);
	print("span", span);
	print("min_gap", all.min_gap);
	print("max_gap", all.max_gap);
	putchar('\n');
}

void report(const struct window *window)
{
	const struct flow *flows = options.flows;
	uint32_t first = 0;

	for (uint32_t i = 1; i <= options.flow_count; i++) {
		if (i < options.flow_count && flows[i].name == flows[first].name)
			continue;
		report_flows(flows[first].name, flows + first, i - first, NULL, window);
		first = i;
	}
	report_flows("total", flows, options.flow_count, &total, window);
}
