// SPDX-License-Identifier: GPL-2.0
/* The event loop: packets go from sources through a queue, a link and a wire at each hop. */
#include <stdlib.h>

#include "heap.h"
#include "input/trace.h"
#include "network.h"
#include "source.h"

/* Time enough to drain after the longest run. Twice this still fits the clock. */
#define HORIZON		(4 * MAX_TIME)
#define PROGRESS_EVERY	65536
#define FIFO_LIMIT	1000

/* At one instant, events happen in this order: a link chooses once all has arrived. */
enum event_kind { SENT, PROPAGATED, GENERATED, REPLACED, TRACED, CHOOSE };

struct event {
	struct heap_node entry;
	uint64_t time;
	enum event_kind kind;
	int index;		/* of the link, the source or the trace */
};

struct hop {
	struct event link_event;	/* CHOOSE or SENT */
	struct event wire_event;
	struct packet *sending;
	real_t free_at;		/* exact, so that rounding does not add up */
	struct queue wire;
	uint32_t waiting;
};

struct generator {
	struct event event;
	struct source source;
	struct event replacement;
	uint32_t lost;		/* packets of a greedy source that are yet to be replaced */
};

struct replay {
	struct event event;
	struct trace *trace;
	struct trace_row row;
};

struct network {
	const struct scenario *scenario;
	const struct discipline *discipline;
	struct meter *meter;
	uint64_t now;
	uint64_t packets;
	uint32_t in_flight;
	struct heap events;
	struct generator *generators;
	struct port ports[MAX_LINKS];
	struct hop hops[MAX_LINKS];
	struct replay replays[MAX_TRACES];
};

static struct event *event_of(const struct heap_node *entry)
{
	return container_of(entry, struct event, entry);
}

static bool happens_before(const struct heap_node *first, const struct heap_node *second)
{
	const struct event *a = event_of(first), *b = event_of(second);

	if (a->time != b->time)
		return a->time < b->time;
	return a->kind != b->kind ? a->kind < b->kind : a->index < b->index;
}

static void schedule(struct network *network, struct event *event, enum event_kind kind,
		     uint64_t time)
{
	event->kind = kind;
	event->time = time;
	if (time == NEVER)
		heap_remove(&network->events, &event->entry);
	else
		heap_update(&network->events, &event->entry);
}

static void retire(struct network *network, struct packet *packet)
{
	network->in_flight--;
	free(packet);
}

/* A fair queue decides for itself which packet to drop. */
static bool is_full(const struct port *port, int class)
{
	const struct group *group = group_of(port->scenario, class);

	return !is_fair(port->link, group) &&
	       port->queues[class].packets >= (own_limit(port->link, group) ?: FIFO_LIMIT);
}

/* Not at once, or a full queue would drop replacements without end at one instant. */
static void schedule_replacement(struct network *network, struct generator *generator)
{
	const struct source *source = &generator->source;
	const struct scenario *scenario = network->scenario;
	const struct link *link = &scenario->links[group_of(scenario, source->class)->first_link];
	real_t round = time_of((real_t)source->size * source->spec->copies, link->rate);

	schedule(network, &generator->replacement, REPLACED,
		 generator->lost ? network->now + to_tick(fminl(round, MAX_TIME)) + 1 : NEVER);
}

static void collect_drops(struct network *network, int link)
{
	struct queue *dropped = &network->ports[link].dropped;

	while (dropped->head) {
		struct packet *packet = queue_pop(dropped);

		if (packet->greedy != NONE && !network->generators[packet->greedy].lost++)
			schedule_replacement(network, &network->generators[packet->greedy]);
		network->hops[link].waiting--;
		meter_dropped(network->meter, packet);
		retire(network, packet);
	}
}

static void arrive(struct network *network, int link, struct packet *packet)
{
	struct port *port = &network->ports[link];
	struct hop *hop = &network->hops[link];

	if (is_full(port, packet->class)) {
		meter_dropped(network->meter, packet);
		retire(network, packet);
		return;
	}

	packet->length = link_length(port->link, packet->size);
	if (!is_fair(port->link, group_of(network->scenario, packet->class)))
		queue_push(&port->queues[packet->class], packet);
	hop->waiting++;
	meter_queued(network->meter, link, packet, network->now);
	network->discipline->enqueue(port, packet, network->now);
	collect_drops(network, link);
	if (!hop->sending)
		schedule(network, &hop->link_event, CHOOSE, network->now);
}

/* @source is NULL for a row of a trace. */
static void inject(struct network *network, int class, uint32_t size, const struct source *source)
{
	struct packet *packet = allocate(1, sizeof(*packet));

	packet->arrival = network->now;
	packet->size = size;
	packet->class = class;
	packet->source = source;
	packet->greedy = source && source->spec->kind == GREEDY ? (int)source->number - 1 : NONE;
	network->packets++;
	network->in_flight++;
	meter_made(network->meter, packet);
	arrive(network, group_of(network->scenario, class)->first_link, packet);
}

/* A greedy source fills its backlog, as far as there is room, and then waits for departures. */
static void generate(struct network *network, struct generator *generator)
{
	struct source *source = &generator->source;
	const struct group *group = group_of(network->scenario, source->class);
	const struct port *port = &network->ports[group->first_link];
	bool greedy = source->spec->kind == GREEDY, waits;

	inject(network, source->class, source->size, source);
	waits = greedy && (source->made >= source->spec->backlog || is_full(port, source->class));
	if (!waits)
		source_advance(source, network->now);
	schedule(network, &generator->event, GENERATED, waits ? NEVER : source->time);
}

static void replace_greedy(struct network *network, int index)
{
	struct source *source = &network->generators[index].source;

	source_advance(source, network->now);
	if (source->time != NEVER)
		inject(network, source->class, source->size, source);
}

static void replace_lost(struct network *network, struct generator *generator)
{
	generator->lost--;
	schedule_replacement(network, generator);
	replace_greedy(network, generator->event.index);
}

static int read_ahead(struct network *network, struct replay *replay)
{
	uint64_t end = network->scenario->duration ?: INT64_MAX;
	int status = trace_read(replay->trace, &replay->row);

	if (status > 0 && group_of(network->scenario, replay->row.class)->inner)
		return fail(replay->row.place, "the file has changed during the run");
	schedule(network, &replay->event, TRACED,
		 status > 0 && replay->row.time < end ? replay->row.time : NEVER);
	return status < 0 ? -1 : 0;
}

static int fail_horizon(const struct network *network)
{
	return fail(&(struct place){ .file = network->scenario->file },
		    "the run passes the limit of %llu simulated seconds", HORIZON / SECOND);
}

static int choose(struct network *network, int link)
{
	struct port *port = &network->ports[link];
	struct hop *hop = &network->hops[link];
	uint64_t retry = NEVER;
	int class = network->discipline->dequeue(port, network->now, &retry), greedy;

	collect_drops(network, link);
	if (class == NONE) {
		schedule(network, &hop->link_event, CHOOSE, retry);
		return hop->waiting && retry == NEVER ? fail_horizon(network) : 0;
	}

	hop->sending = queue_pop(&port->queues[class]);
	hop->waiting--;
	meter_started(network->meter, link, hop->sending, network->now);
	if (to_tick(hop->free_at) != network->now)
		hop->free_at = network->now;
	if (!network->discipline->fluid)
		hop->free_at += time_of(hop->sending->length, port->link->rate);
	schedule(network, &hop->link_event, SENT, to_tick(hop->free_at));
	greedy = hop->sending->greedy;
	hop->sending->greedy = NONE;
	if (greedy != NONE)
		replace_greedy(network, greedy);
	return 0;
}

static void finish_sending(struct network *network, int link)
{
	struct hop *hop = &network->hops[link];
	struct packet *packet = hop->sending;

	hop->sending = NULL;
	schedule(network, &hop->link_event, CHOOSE, network->now);
	meter_sent(network->meter, link, packet, network->now);

	packet->due = network->now + network->ports[link].link->delay;
	if (link == group_of(network->scenario, packet->class)->last_link) {
		meter_delivered(network->meter, packet, packet->due);
		retire(network, packet);
		return;
	}
	queue_push(&hop->wire, packet);
	schedule(network, &hop->wire_event, PROPAGATED, hop->wire.head->due);
}

static void propagate(struct network *network, int link)
{
	struct hop *hop = &network->hops[link];

	arrive(network, link + 1, queue_pop(&hop->wire));
	schedule(network, &hop->wire_event, PROPAGATED,
		 hop->wire.head ? hop->wire.head->due : NEVER);
}

static int handle(struct network *network, const struct event *event)
{
	struct replay *replay;

	network->now = event->time;
	if (network->now > HORIZON)
		return fail_horizon(network);
	if (network->in_flight > MAX_IN_FLIGHT)
		return fail(&(struct place){ .file = network->scenario->file },
			    "more than %d packets are under way; lower 'limit' or 'backlog'",
			    MAX_IN_FLIGHT);

	switch (event->kind) {
	case SENT:
		finish_sending(network, event->index);
		break;
	case PROPAGATED:
		propagate(network, event->index);
		break;
	case GENERATED:
		generate(network, &network->generators[event->index]);
		break;
	case REPLACED:
		replace_lost(network, &network->generators[event->index]);
		break;
	case TRACED:
		replay = &network->replays[event->index];
		inject(network, replay->row.class, replay->row.size, NULL);
		return read_ahead(network, replay);
	case CHOOSE:
		return choose(network, event->index);
	}
	return 0;
}

static int start_traffic(struct network *network)
{
	const struct scenario *scenario = network->scenario;
	struct generator *generator;
	struct replay *replay;
	int i, copy;

	network->generators = allocate(scenario->source_copies, sizeof(*generator));
	generator = network->generators;
	for (i = 0; i < scenario->source_count; i++) {
		for (copy = 0; copy < scenario->sources[i].copies; copy++, generator++) {
			generator->event.index = generator - network->generators;
			generator->replacement.index = generator->event.index;
			source_init(&generator->source, scenario, i, copy,
				    generator->event.index + 1);
			schedule(network, &generator->event, GENERATED, generator->source.time);
		}
	}
	for (i = 0; i < scenario->trace_count; i++) {
		replay = &network->replays[i];
		replay->event.index = i;
		replay->trace = trace_open(scenario, &scenario->traces[i]);
		if (!replay->trace || read_ahead(network, replay))
			return -1;
	}
	return 0;
}

static void free_packets(struct queue *queue)
{
	while (queue->head)
		free(queue_pop(queue));
}

static void close_network(struct network *network)
{
	struct port *port;
	int i, class;

	for (i = 0; i < MAX_LINKS && network->ports[i].queues; i++) {
		port = &network->ports[i];
		network->discipline->close(port);
		for (class = 0; class < network->scenario->class_count; class++)
			free_packets(&port->queues[class]);
		free_packets(&port->dropped);
		free(port->queues);
		free_packets(&network->hops[i].wire);
		free(network->hops[i].sending);
	}
	for (i = 0; i < MAX_TRACES && network->replays[i].trace; i++)
		trace_close(network->replays[i].trace);
	free(network->generators);
	heap_free(&network->events);
}

static int open_network(struct network *network, const struct scenario *scenario,
			struct result *result)
{
	int i;

	*network = (struct network){
		.scenario = scenario,
		.discipline = result->algorithm->discipline,
		.events.before = happens_before,
	};
	for (i = 0; i < scenario->link_count; i++) {
		network->ports[i] = (struct port){
			.scenario = scenario,
			.algorithm = result->algorithm,
			.link = &scenario->links[i],
			.index = i,
			.queues = allocate(scenario->class_count, sizeof(struct queue)),
		};
		network->hops[i].link_event.index = i;
		network->hops[i].wire_event.index = i;
		if (network->discipline->open(&network->ports[i], &result->refusal)) {
			result->refused = true;
			close_network(network);
			return -1;
		}
	}
	return 0;
}

bool network_admits(const struct scenario *scenario, struct result *result)
{
	struct network network;

	if (open_network(&network, scenario, result))
		return false;
	close_network(&network);
	return true;
}

static double part_done(const struct network *network)
{
	if (network->scenario->duration)
		return (double)network->now / network->scenario->duration;
	return network->packets / network->scenario->steps;
}

int network_run(const struct scenario *scenario, const struct observer *observer,
		struct result *result)
{
	struct network network;
	uint64_t handled = 0;
	int status;

	if (open_network(&network, scenario, result))
		return fail(&result->refusal.place, "%s", result->refusal.text);
	network.meter = meter_create(network.ports, result, observer->log);

	for (status = start_traffic(&network); !status && network.events.count; handled++) {
		if (handled % PROGRESS_EVERY == 0) {
			if (observer->progress)
				observer->progress(result->algorithm, part_done(&network),
						   network.packets);
			if (observer->log && ferror(observer->log))
				break;
		}
		status = handle(&network, event_of(heap_first(&network.events)));
	}
	meter_finish(network.meter);
	close_network(&network);
	return status;
}
