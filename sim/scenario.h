/* SPDX-License-Identifier: GPL-2.0 */
/* A scenario: a chain of links, a tree of classes on them, and their traffic. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include <linux/pkt_sched_pfq.h>

#include "link.h"

#define SCENARIO_FORMAT		1

#define MAX_SCENARIO_SIZE	(16ULL << 20)
#define MAX_TRACE_SIZE		(16ULL << 30)
#define MAX_TRACES		16
#define MAX_MATCHES		4096
#define MAX_LINKS		32
#define MAX_CLASSES		65535
#define MAX_DEPTH		16
#define MAX_QUEUES		262144	/* classes times links */
#define MAX_SOURCES		131072
#define MAX_NAME		64
#define MAX_PACKET_SIZE		1048576
#define MAX_TIME		(1000000 * SECOND)
#define MAX_PACKETS		1e10
#define MAX_IN_FLIGHT		4194304
#define MAX_ALGORITHMS		32

#define NONE			(-1)

struct algorithm;

struct algorithm_list {
	const struct algorithm *items[MAX_ALGORITHMS];
	int count;
	bool named[MAX_ALGORITHMS];	/* by itself, so it is an error if it cannot run */
};

/* A value that is drawn anew at each use, uniformly. */
struct range {
	int64_t low, high;
};

/* One "class" line. It stands for @copies classes that are alike. */
struct group {
	struct queue_words queueing;
	char *name;
	struct place place;
	int64_t rate;
	int64_t weight;
	int64_t ceil;
	int64_t prio;
	int64_t delay;
	int64_t burst;
	int64_t limit;
	int64_t count;		/* under each copy of the parent */
	int64_t parent;		/* a group, or NONE */
	int64_t first_link;
	int64_t last_link;
	const char *match;	/* only while its line is read */
	int first_class;
	int copies;
	int depth;
	bool inner;
};

/* A parent comes before its children. */
struct class {
	char *name;
	int group;
	int parent;		/* a class, or NONE */
};

enum source_kind { CONSTANT, POISSON, ONOFF, GREEDY, BUCKET };
enum periods { UNIFORM, EXPONENTIAL, PARETO };

/* An IPv4 address is the last four bytes. */
struct address {
	uint8_t bytes[16];
	int version;		/* 0 if none was given */
};

/* One "source" line. Each of its classes gets @count sources, which are its flows. */
struct source_spec {
	struct place place;
	enum source_kind kind;
	int first_class;
	int copies;		/* in all classes */
	int64_t count;
	int64_t hosts;		/* among which a class's sources are dealt out */
	struct address from, to;
	int64_t ecn;
	int64_t rate;
	struct range size;
	struct range start;
	int64_t stop;		/* 0 for none, as are the next four */
	int64_t packets;
	int64_t shaped;
	int64_t burst;
	int64_t align;
	int64_t backlog;
	struct range on;
	struct range off;
	int64_t periods;
	double alpha;
};

struct trace_spec {
	struct place place;
	char *path;
};

/* A filter of libpcap's for the packets of a capture. */
struct match {
	struct place place;
	char *expression;
	int class;
};

/* The classes that a name stands for. */
struct name {
	int group;
	int first_class;
	int copies;
	char folded[];
};

struct scenario {
	const char *file;
	int64_t duration;	/* 0 to run until the sources end */
	int64_t seed;
	struct algorithm_list algorithms;
	struct link links[MAX_LINKS];
	struct trace_spec traces[MAX_TRACES];
	struct group *groups;
	struct class *classes;
	struct source_spec *sources;
	struct match *matches;
	int link_count, trace_count, group_count, class_count, source_count, match_count;
	int source_copies;
	int default_class;	/* for a trace's unknown names, or NONE */
	struct place default_place;
	void *names;
	double steps;		/* about how many packets a run will make */
};

void scenario_init(struct scenario *scenario, const char *file);
void scenario_free(struct scenario *scenario);

/* NULL if no class has the name, in any letter case. */
const struct name *scenario_find(const struct scenario *scenario, const char *name);

/* Add the classes of a "class" line, copying its name. Return 0, or -1 after a message. */
int scenario_add_group(struct scenario *scenario, const struct group *group);

static inline const struct group *group_of(const struct scenario *scenario, int class)
{
	return &scenario->groups[scenario->classes[class].group];
}

static inline int source_class(const struct source_spec *source, int copy)
{
	return source->first_class + copy / source->count;
}

static inline bool is_fair(const struct link *link, const struct group *group)
{
	return !group->inner && (group->queueing.perhost ||
	       (group->queueing.queue ?: link->queueing.queue) == TC_PFQ_QUEUE_FLOWS);
}

/* 0 if it goes by the kind of queue. */
static inline uint32_t own_limit(const struct link *link, const struct group *group)
{
	return group->limit ?: link->limit;
}

static inline bool group_crosses(const struct group *group, int link)
{
	return group->first_link <= link && link <= group->last_link;
}

#endif /* SIM_SCENARIO_H */
