// SPDX-License-Identifier: GPL-2.0
/* The checks that need the whole scenario. All bad input is refused before a run starts. */
#include <linux/pkt_sched_pfq.h>
#include <math.h>

#include "check.h"
#include "trace.h"

static int check_leaf(const struct scenario *scenario, const struct place *place, int class)
{
	const struct group *group = group_of(scenario, class);

	if (group->inner)
		return fail(place, "class '%s' has children, so it cannot hold packets",
			    group->name);
	return 0;
}

/* Keep in @largest the largest packet that each link will see. */
static int check_size(const struct scenario *scenario, const struct place *place, int class,
		      int64_t size, int64_t *largest)
{
	const struct group *group = group_of(scenario, class);
	int link;

	for (link = group->first_link; link <= group->last_link; link++) {
		if (size <= largest[link])
			continue;
		if (link_length(&scenario->links[link], size) > MAX_PACKET_SIZE)
			return fail(place, "with its framing, a packet is larger than %d bytes",
				    MAX_PACKET_SIZE);
		largest[link] = size;
	}
	return check_leaf(scenario, place, class);
}

static double mean(struct range range)
{
	return (range.low + range.high) / 2.0;
}

/* About how many packets and on periods a "source" line makes; infinite if it never ends. */
static double count_steps(const struct scenario *scenario, const struct source_spec *source)
{
	const struct link *link =
		&scenario->links[group_of(scenario, source->first_class)->first_link];
	double end = fmin(scenario->duration ?: ENDLESS, source->stop ?: ENDLESS);
	double span = fmax(end - source->start.low, 0) / SECOND, size = mean(source->size);
	double cycle = (mean(source->on) + mean(source->off)) / SECOND;
	double rate = source->rate, packets;

	if (source->kind == GREEDY) {
		rate = (double)link->rate / source->copies;
		size = link_length(link, size);
	}
	if (source->kind == ONOFF)
		rate *= mean(source->on) / SECOND / cycle;
	rate = fmin(rate, source->shaped ?: ENDLESS);

	packets = (span * rate + source->burst) / size + source->backlog + 1;
	packets = fmin(packets, source->packets ?: ENDLESS);
	if (source->kind == ONOFF)
		packets += fmin(span, packets * size / rate) / cycle;
	return packets * source->copies;
}

static int check_source(struct scenario *scenario, const struct source_spec *source,
			int64_t *largest)
{
	if (check_size(scenario, &source->place, source->first_class, source->size.high, largest))
		return -1;

	scenario->steps += count_steps(scenario, source);
	if (isinf(scenario->steps))
		return fail(&source->place,
			    "the source never ends: add a 'duration' line, 'stop' or 'packets'");
	if (scenario->steps > MAX_PACKETS)
		return fail(&source->place, "the run would have %.2g packets; the limit is %g",
			    scenario->steps, MAX_PACKETS);
	return 0;
}

static int check_trace(struct scenario *scenario, const struct trace_spec *spec, int64_t *largest)
{
	struct trace *trace = trace_open(scenario, spec);
	unsigned long long rows = 0, beyond = 0, unclassified = 0;
	struct place first_unclassified;
	struct trace_row row;
	int status;

	if (!trace)
		return -1;
	while ((status = trace_read(trace, &row)) > 0) {
		status = check_size(scenario, row.place, row.class, row.size, largest);
		if (status)
			break;
		rows++;
		if (row.unclassified && !unclassified++)
			first_unclassified = *row.place;
		beyond += scenario->duration && row.time >= (uint64_t)scenario->duration;
	}
	if (!status && trace_title_for_header(trace))
		remark(trace_title_for_header(trace),
		       "skipped as a title; the columns are time in seconds, class and bytes");
	if (!status && scenario->match_count && !trace_is_capture(trace))
		remark(&spec->place, "'match' needs a capture; these rows go by their names");
	trace_close(trace);
	if (status)
		return -1;

	if (!rows)
		return fail(&(struct place){ .file = spec->path },
			    "no packets: expected rows of time, class and bytes");
	if (unclassified)
		remark(&first_unclassified, "unknown class; the default takes %llu of %llu packets",
		       unclassified, rows);
	if (beyond)
		remark(&spec->place, "the duration leaves out %llu of %llu packets", beyond, rows);
	scenario->steps += rows - beyond;
	return 0;
}

static int settle_maxpkt(struct link *link, int64_t largest)
{
	if (link->frame_size && largest > link->frame_size) {
		remark(&link->place, "packets of up to %d bytes are sent whole, and raise maxpkt",
		       (int)largest);
		link->gso_frames = fmax(link->gso_frames * link->frame_size / largest, 1);
	}
	largest = fmax(largest, link->frame_size);
	if (!link->maxpkt)
		link->maxpkt = largest > TC_PFQ_MAXPKT_MIN ? largest : TC_PFQ_MAXPKT_MIN;
	if (link_length(link, link->maxpkt) > MAX_PACKET_SIZE)
		return fail(&link->place, "with its framing, maxpkt is larger than %d bytes",
			    MAX_PACKET_SIZE);
	if (largest > link->maxpkt)
		remark(&link->place, "packets of %d bytes exceed maxpkt; bounds may not hold",
		       (int)largest);
	return 0;
}

int scenario_check(struct scenario *scenario)
{
	const struct place file = { .file = scenario->file };
	int64_t largest[MAX_LINKS] = {};
	int i;

	if (!scenario->link_count)
		return fail(&file, "no link: start with a line such as 'link bandwidth 10mbit'");
	if (!scenario->class_count)
		return fail(&file, "no class: add a line such as 'class web weight 1'");
	if (!scenario->source_count && !scenario->trace_count)
		return fail(&file, "no traffic: add a 'source' or a 'trace' line");
	if (scenario->default_class != NONE &&
	    check_leaf(scenario, &scenario->default_place, scenario->default_class))
		return -1;

	for (i = 0; i < scenario->match_count; i++)
		if (check_leaf(scenario, &scenario->matches[i].place, scenario->matches[i].class))
			return -1;

	for (i = 0; i < scenario->source_count; i++)
		if (check_source(scenario, &scenario->sources[i], largest))
			return -1;
	for (i = 0; i < scenario->trace_count; i++)
		if (check_trace(scenario, &scenario->traces[i], largest))
			return -1;
	for (i = 0; i < scenario->link_count; i++)
		if (settle_maxpkt(&scenario->links[i], largest[i]))
			return -1;
	return 0;
}
