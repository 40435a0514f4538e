// SPDX-License-Identifier: GPL-2.0
/* Holds each packet against its bound, and each class's service against the fluid server's. */
#include <math.h>
#include <stdlib.h>

#include "meter.h"
#include "packet_log.h"
#include "reference/fluid.h"
#include "reference/reference.h"

struct class_clock {
	real_t deadline;
	real_t bucket_full;	/* for a class with a bucket */
	bool beyond_bucket;
	uint64_t made;
};

struct meter {
	const struct scenario *scenario;
	const struct port *ports;
	struct result *result;
	FILE *log;
	struct class_clock *clocks;
	struct fluid *fluids[MAX_LINKS];	/* NULL where there is nothing to compare */
	uint64_t last_delivery;
};

static struct tally *tally_of(const struct meter *meter, const struct packet *packet)
{
	return &meter->result->tallies[meter->scenario->classes[packet->class].group];
}

/* A delay holds within its bucket, and so does the latency of a class with a fair queue. */
static void set_bucket(struct tally *tally, const struct group *group, const struct link *link,
		       const struct promise *promise)
{
	if (!promise->burst && (!tally->reorders || promise->latency == NEVER))
		return;
	tally->burst = promise->burst ?: link_length(link, link->maxpkt);
	tally->bucket_rate = promise->burst ? fmin(promise->rate, group->rate) : promise->rate;
	/* Then no host can be over its cap. */
	tally->bucket_rate = fmin(tally->bucket_rate, group->queueing.hostceil ?: ENDLESS);
	tally->delay = promise->latency + link->delay;
}

/*
 * A chain of guaranteed-rate servers is one such server, with the least of
 * their rates. Its lateness is that of the last link plus the whole latency of
 * each link before it, and the propagation delays. A class's delay is for traffic
 * that keeps to its bucket, which a later link cannot count on.
 */
static void add_up_promises(const struct port *ports, const struct group *group,
			    struct tally *tally)
{
	real_t lateness = 0, packet_time = 0;
	struct promise promise;
	const struct port *port;

	for (port = ports + group->first_link; port <= ports + group->last_link; port++) {
		promise = port->algorithm->discipline->promise(port, group->first_class);
		tally->reorders |= is_fair(port->link, group);
		if (group->first_link == group->last_link)
			set_bucket(tally, group, port->link, &promise);
		if (promise.burst && promise.lateness == NEVER)
			promise.latency = NEVER;
		else if (promise.burst)
			promise.latency = promise.lateness +
					  time_of(link_length(port->link, port->link->maxpkt),
						  promise.rate);
		tally->turn = promise.turn;
		tally->guaranteed = fmin(tally->guaranteed, promise.rate);
		packet_time = fmaxl(packet_time, promise.latency - promise.lateness);
		lateness += port->index == group->last_link ? promise.lateness : promise.latency;
		lateness += promise.latency == NEVER ? ENDLESS : port->link->delay;
	}
	tally->lateness = tally->reorders ? NEVER : to_tick(lateness);
	if (tally->lateness != NEVER && !group->inner)
		tally->bound = lateness + packet_time;
	if (tally->burst)
		tally->bound = tally->delay;
}

struct meter *meter_create(const struct port *ports, struct result *result, FILE *log)
{
	const struct scenario *scenario = ports->scenario;
	struct meter *meter = allocate(1, sizeof(*meter));
	struct refusal unused;
	int i;

	*meter = (struct meter){ scenario, ports, result, log };
	meter->clocks = allocate(scenario->class_count, sizeof(*meter->clocks));
	for (i = 0; i < scenario->link_count; i++)
		if (!result->algorithm->discipline->fluid &&
		    !reference_admit(&ports[i], true, &unused))
			meter->fluids[i] = fluid_create(&ports[i]);

	result->tallies = allocate(scenario->group_count, sizeof(*result->tallies));
	for (i = 0; i < scenario->group_count; i++) {
		result->tallies[i] = (struct tally){
			.guaranteed = UNKNOWN, .bound = UNKNOWN, .worst_delay = UNKNOWN,
			.margin = UNKNOWN, .lead = UNKNOWN, .lag = UNKNOWN,
		};
		add_up_promises(ports, &scenario->groups[i], &result->tallies[i]);
	}
	return meter;
}

static void add_to_parent(struct tally *parent, const struct tally *child)
{
	parent->delivered += child->delivered;
	parent->dropped += child->dropped;
	parent->marked += child->marked;
	parent->late += child->late;
	parent->bytes += child->bytes;
	parent->link_bytes += child->link_bytes;
	parent->delay_sum += child->delay_sum;
	parent->worst_delay = fmax(parent->worst_delay, child->worst_delay);
	parent->margin = fmin(parent->margin, child->margin);
}

void meter_finish(struct meter *meter)
{
	const struct scenario *scenario = meter->scenario;
	struct tally *tallies = meter->result->tallies;
	int i;

	meter->result->duration = (uint64_t)scenario->duration ?: meter->last_delivery;
	for (i = scenario->group_count - 1; i >= 0; i--)
		if (scenario->groups[i].parent != NONE)
			add_to_parent(&tallies[scenario->groups[i].parent], &tallies[i]);

	for (i = 0; i < scenario->link_count; i++)
		if (meter->fluids[i])
			fluid_free(meter->fluids[i]);
	free(meter->clocks);
	free(meter);
}

static void log_packet(const struct meter *meter, const struct packet *packet, uint64_t departure,
		       const char *outcome)
{
	if (meter->log)
		packet_log_row(meter->log, meter->result->algorithm->name,
			       meter->scenario->classes[packet->class].name, packet, departure,
			       outcome);
}

void meter_made(struct meter *meter, struct packet *packet)
{
	packet->number = ++meter->clocks[packet->class].made;
}

void meter_dropped(struct meter *meter, const struct packet *packet)
{
	tally_of(meter, packet)->dropped++;
	log_packet(meter, packet, NEVER, "dropped");
}

/* Once a class has exceeded its bucket, only its rate's deadlines count. */
static bool keeps_to_bucket(struct class_clock *clock, const struct tally *tally,
			    const struct packet *packet, uint32_t length)
{
	if (!tally->burst)
		return false;
	clock->bucket_full = fmaxl(clock->bucket_full, packet->arrival) +
			     time_of(length, tally->bucket_rate);
	clock->beyond_bucket |= clock->bucket_full - packet->arrival >
				time_of(tally->burst, tally->bucket_rate) + NANOSECOND;
	return !clock->beyond_bucket;
}

/* Links may frame a packet differently; the longest form counts. */
static void set_deadline(struct meter *meter, struct packet *packet)
{
	const struct group *group = group_of(meter->scenario, packet->class);
	const struct tally *tally = tally_of(meter, packet);
	real_t *deadline = &meter->clocks[packet->class].deadline;
	uint32_t longest = 0, length;
	int link;

	for (link = group->first_link; link <= group->last_link; link++) {
		length = link_length(meter->ports[link].link, packet->size);
		longest = length > longest ? length : longest;
	}
	if (*deadline < packet->arrival)
		*deadline = packet->arrival;
	*deadline += time_of(longest, tally->guaranteed);
	if (keeps_to_bucket(&meter->clocks[packet->class], tally, packet, longest))
		packet->deadline = packet->arrival + tally->delay;
	else if (tally->lateness == NEVER)
		packet->deadline = NEVER;
	else
		packet->deadline = to_tick(*deadline + tally->lateness +
					   time_of(fmax(tally->turn, longest) - longest,
						   tally->guaranteed));
}

void meter_queued(struct meter *meter, int link, struct packet *packet, uint64_t now)
{
	if (link == group_of(meter->scenario, packet->class)->first_link)
		set_deadline(meter, packet);
	if (meter->fluids[link]) {
		fluid_run(meter->fluids[link], now);
		fluid_add(meter->fluids[link], packet->class, packet->length);
	}
}

/* Both servers have had the same arrivals, so their backlogs differ as their service does. */
static double lead_of(struct meter *meter, int link, int class, uint64_t now)
{
	fluid_run(meter->fluids[link], now);
	return fluid_backlog(meter->fluids[link], class) - meter->ports[link].queues[class].bytes;
}

/* A class gains on the fluid only while it sends: its lag peaks at a start, its lead at an end. */
void meter_started(struct meter *meter, int link, const struct packet *packet, uint64_t now)
{
	struct tally *tally = tally_of(meter, packet);

	if (meter->fluids[link])
		tally->lag = fmax(fmax(tally->lag, 0),
				  packet->length - lead_of(meter, link, packet->class, now));
}

void meter_sent(struct meter *meter, int link, const struct packet *packet, uint64_t now)
{
	struct tally *tally = tally_of(meter, packet);

	if (meter->fluids[link])
		tally->lead = fmax(fmax(tally->lead, 0), lead_of(meter, link, packet->class, now));
}

void meter_delivered(struct meter *meter, const struct packet *packet, uint64_t now)
{
	struct tally *tally = tally_of(meter, packet);
	uint64_t duration = meter->scenario->duration;
	double margin = UNKNOWN;
	bool late;

	if (packet->deadline != NEVER)
		margin = (real_t)packet->deadline - now;
	/* The core's clock and bounds are whole nanoseconds. */
	late = margin <= -(double)NANOSECOND;

	tally->delivered++;
	tally->marked += packet->marked;
	tally->late += late;
	tally->bytes += packet->size;
	tally->link_bytes += !duration || now <= duration ? packet->length : 0;
	tally->delay_sum += now - packet->arrival;
	tally->worst_delay = fmax(tally->worst_delay, now - packet->arrival);
	tally->margin = fmin(tally->margin, margin);
	if (now > meter->last_delivery)
		meter->last_delivery = now;
	log_packet(meter, packet, now, late ? "late" : "delivered");
}
