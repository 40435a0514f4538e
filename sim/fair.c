// SPDX-License-Identifier: GPL-2.0
/* Classes with "queue flows" or "perhost": drives the core's fair queues as qdisc/flows/ does. */
#include <assert.h>
#include <linux/pkt_sched_pfq.h>

#include "codel.h"
#include "source.h"
#include "core.h"

struct lane_data {
	struct packet *head, *tail;
	struct codel codel;
};

static_assert(sizeof(struct lane_data) <= sizeof(((struct pfq_lane *)0)->data), "it does not fit");

static struct lane_data *data_of(struct pfq_lane *lane)
{
	return (struct lane_data *)lane->data;
}

static struct pfq_queueing queueing_of(const struct queue_words *words)
{
	return (struct pfq_queueing){
		.hostceil = words->hostceil,
		.rtt = words->rtt / MICROSECOND,
		.hosts = words->hosts,
		.perhost = words->perhost,
		.flows = words->queue ? words->queue == TC_PFQ_QUEUE_FLOWS : PFQ_UNSET,
		.ecn = words->ecn == NONE ? PFQ_UNSET : words->ecn,
		.nat = words->nat == NONE ? PFQ_UNSET : words->nat,
		.prefix4 = words->prefix4 == NONE ? PFQ_UNSET : words->prefix4,
		.prefix6 = words->prefix6 == NONE ? PFQ_UNSET : words->prefix6,
	};
}

/* How many sources each class has. The caller frees it. */
static uint32_t *count_sources(const struct scenario *scenario)
{
	uint32_t *counts = allocate(scenario->class_count, sizeof(*counts));
	int i, copy;

	for (i = 0; i < scenario->source_count; i++)
		for (copy = 0; copy < scenario->sources[i].copies; copy++)
			counts[source_class(&scenario->sources[i], copy)]++;
	return counts;
}

static void must_allocate(bool done)
{
	if (done)
		return;
	fail(NULL, "out of memory");
	exit(1);
}

void fair_open(struct port *port)
{
	const struct scenario *scenario = port->scenario;
	struct pfq_queueing defaults = queueing_of(&port->link->queueing);
	uint32_t *sources = count_sources(scenario);
	struct engine *engine = port->state;
	u64 demand = 0;
	int class;

	for (class = 0; class < scenario->class_count; class++) {
		const struct group *group = group_of(scenario, class);
		struct pfq_queueing own = queueing_of(&group->queueing), options;

		if (!port_has(port, class) || !is_fair(port->link, group))
			continue;
		options = pfq_queueing_resolve(&own, &defaults);
		demand += pfq_queueing_demand(&options);
		/* A source has one address, so a larger table would only take memory. */
		options.hosts = min(options.hosts, sources[class] ?: 1);
		engine->fairqs[class] = pfq_fairq_create(&engine->nodes[class], &options);
		must_allocate(engine->fairqs[class]);
	}
	must_allocate(!pfq_pool_prepare(&engine->pool, demand));
	pfq_pool_commit(&engine->pool);
	free(sources);
}

static struct packet *lane_pop(struct pfq_lane *lane)
{
	struct packet *packet = data_of(lane)->head;

	data_of(lane)->head = packet->next;
	return packet;
}

static void drop_head(struct port *port, struct pfq_fairq *fairq, struct pfq_lane *lane)
{
	struct engine *engine = port->state;
	struct packet *packet = lane_pop(lane);

	pfq_fairq_dropped(&engine->pool, fairq, lane, packet->length);
	queue_push(&port->dropped, packet);
}

void fair_close(struct port *port)
{
	struct engine *engine = port->state;
	struct pfq_lane *lane;
	int class;

	for (class = 0; class < port->scenario->class_count; class++) {
		struct pfq_fairq *fairq = engine->fairqs[class];

		while (fairq && (lane = pfq_fairq_fattest(fairq, NULL)))
			drop_head(port, fairq, lane);
		pfq_fairq_free(fairq);
	}
}

/* FNV-1a. A scenario is not hostile, and its results must repeat. */
static u32 hash_of(const struct pfq_address *address)
{
	u32 hash = 2166136261;
	size_t i;

	for (i = 0; i < sizeof(address->bytes); i++)
		hash = (hash ^ address->bytes[i]) * 16777619;
	return hash ^ hash >> 16;
}

static struct pfq_host *host_of(struct pfq_fairq *fairq, const struct source *source, u64 now)
{
	const struct address *given;
	struct pfq_address address;

	if (!fairq->hosts)
		return NULL;
	if (!source)
		return &fairq->hosts->nameless;

	given = fairq->options.perhost == PFQ_BY_SOURCE ? &source->from : &source->to;
	memcpy(address.bytes, given->bytes, sizeof(address.bytes));
	if (given->version)
		pfq_address_mask(&address, given->version == 4, &fairq->options);
	return pfq_fairq_host(fairq, &address, hash_of(&address), now);
}

/* The length of the first packet that may leave after @skipped, which is in the front; or 0. */
static u32 next_length(const struct port *port, int class, const struct packet *skipped)
{
	const struct packet *packet = skipped ? skipped->next : port->queues[class].head;
	const struct engine *engine = port->state;
	struct pfq_lane *lane = pfq_fairq_next(engine->fairqs[class]);

	return packet ? packet->length : lane ? data_of(lane)->head->length : 0;
}

static void wake(struct port *port, int class, uint64_t now)
{
	struct engine *engine = port->state;
	struct pfq_node *leaf = &engine->nodes[class];
	u32 length = next_length(port, class, NULL);

	if (!length || pfq_leaf_is_awake(leaf))
		return;
	pfq_leaf_set_backlog(leaf, PFQ_BACKLOG_UNKNOWN);
	pfq_leaf_wake(&engine->tree, leaf, length, to_core(now));
}

static void join_lane(struct engine *engine, struct pfq_fairq *fairq, struct pfq_lanes *lanes,
		      struct packet *packet, uint64_t now)
{
	struct pfq_lane *lane = NULL;
	struct lane_data *data;

	if (fairq->options.flows)
		lane = pfq_fairq_lane(&engine->pool, fairq, lanes,
				      packet->source ? packet->source->number : 0);
	lane = lane ?: &lanes->own;
	data = data_of(lane);
	packet->next = NULL;
	*(data->head ? &data->tail->next : &data->head) = packet;
	data->tail = packet;
	pfq_fairq_add(&engine->pool, fairq, lane, packet->length, to_core(now));
}

void fair_enqueue(struct port *port, struct packet *packet, uint64_t now)
{
	struct engine *engine = port->state;
	struct pfq_fairq *fairq = engine->fairqs[packet->class];
	struct queue *front = &port->queues[packet->class];
	u32 limit = own_limit(port->link, group_of(port->scenario, packet->class)) ?:
		    pfq_queueing_limit(&fairq->options);
	struct pfq_lanes *lanes;
	struct pfq_host *host;
	bool full;

	pfq_fairq_refresh(&engine->tree, fairq);
	host = host_of(fairq, packet->source, to_core(now));
	lanes = pfq_lanes_of(fairq, host);
	full = lanes->rotation.packets + (host ? 0 : front->packets) >= limit;
	if (full && !(fairq->options.flows && lanes->rotation.packets))
		return queue_push(&port->dropped, packet);

	packet->queued = now;
	if (front->packets < limit &&
	    pfq_fairq_keeps_order(fairq, host, packet->length,
				  to_core(front->head ? front->head->queued : now), to_core(now)))
		queue_push(front, packet);
	else
		join_lane(engine, fairq, lanes, packet, now);
	if (full)
		drop_head(port, fairq, pfq_fairq_fattest(fairq, host));
	wake(port, packet->class, now);
}

void fair_release(struct port *port, uint64_t now)
{
	struct engine *engine = port->state;

	if (pfq_pool_next_due(&engine->pool) > to_core(now))
		return;
	while (pfq_pool_next_due(&engine->pool) <= to_core(now) + engine->tree.slack)
		wake(port, pfq_pool_release(&engine->pool)->leaf - engine->nodes, now);
}

static void run_codel(struct port *port, struct pfq_fairq *fairq, struct pfq_lane *lane,
		      uint64_t now)
{
	struct lane_data *data = data_of(lane);

	for (;;) {
		struct packet *packet = data->head;
		bool too_long = now - packet->queued >= fairq->target * MICROSECOND &&
				pfq_lane_can_spare(fairq, lane, packet->length);

		if (!codel_judges(&data->codel, too_long, pfq_lane_is_crowded(fairq, lane),
				  fairq->interval * MICROSECOND, now))
			return;
		if (fairq->options.ecn && packet->source && packet->source->spec->ecn) {
			packet->marked = true;
			return;
		}
		drop_head(port, fairq, lane);
	}
}

bool fair_serve(struct port *port, int class, uint64_t now)
{
	struct engine *engine = port->state;
	struct pfq_fairq *fairq = engine->fairqs[class];
	struct pfq_node *leaf = &engine->nodes[class];
	struct queue *front = &port->queues[class];
	u32 length;

	if (!front->head) {
		struct pfq_lane *lane = pfq_fairq_next(fairq);

		if (fairq->options.flows)
			run_codel(port, fairq, lane, now);
		queue_push(front, lane_pop(lane));
		pfq_fairq_sent(&engine->pool, fairq, lane, front->head->length, to_core(now));
	}

	length = front->head->length;
	if (length > pfq_leaf_announced(leaf)) {
		pfq_tree_serve(&engine->tree, leaf, 0, length, to_core(now));
		return false;
	}
	pfq_tree_serve_from(&engine->tree, leaf, length, next_length(port, class, front->head),
			    front->bytes - length + pfq_fairq_backlog(fairq), to_core(now));
	return true;
}
