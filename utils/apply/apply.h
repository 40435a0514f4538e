/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A file is first carried out on a stand-in for the device, in a network namespace of its
 * own. That shows whether it parses and fits, and how the kernel reports what it makes.
 * The device is then compared with the stand-in, and given only the differences.
 */
#ifndef PFQ_APPLY_H
#define PFQ_APPLY_H

#include "options.h"

/* state.c: a device as the kernel reports it. */
struct present {
	enum tc_object object;
	uint32_t id;
	uint32_t parent_id;	/* of a top class, its qdisc's handle */
	char *kind;
	uint64_t digest;	/* of the options that can be set */
	bool has_delay;
	bool kept;
	int children;
};

struct state {
	struct present *by_id;
	struct present **by_parent;	/* the qdiscs */
	int count, qdisc_count;
	char default_kind[16];		/* what the kernel gives a transmit queue */
};

int state_read(struct state *state, const char *device);
void state_free(struct state *state);
struct present *state_find(const struct state *state, uint32_t id);
struct present *state_qdisc_at(const struct state *state, uint32_t parent_id);

/* plan.c: commands for tc, each with the line that it is for. */
struct plan {
	FILE *out;
	char *text;
	size_t size;
	struct place *places;
	int count;
};

void plan_open(struct plan *plan);

/* Begin a command; the caller writes it, and ends its line. @place may be NULL. */
FILE *plan_add(struct plan *plan, const struct place *place);

/*
 * Run a plan and free it. Return 0, or -1 after a message unless @quiet.
 * If @output is given, it gets what tc has printed, to be freed.
 */
int plan_run(struct plan *plan, const char *program, bool quiet, char **output);

/* filters.c. The filters of a qdisc include those of its classes. */
struct filter_list {
	char *text;		/* as tc shows them, less what differs between two devices */
	uint32_t (*groups)[3];	/* the parent, chain and prio of each */
	int count;
};

int filters_read(struct filter_list *list, const char *device, const struct state *state,
		 const struct present *qdisc);
void filters_free(struct filter_list *list);
void filters_plan_removal(struct plan *plan, const char *device, const struct filter_list *old);
void filters_plan(struct plan *plan, const struct tc_entry *qdisc, const struct filter_list *old);

/* differences.c */
struct rehearsal {
	struct state state;
	struct filter_list *filters;	/* for each qdisc of the file, in order */
	int qdisc_count;
};

/* Bring the device to what @device describes. With no @rehearsal, it must be bare. */
int apply_differences(struct device *device, const struct rehearsal *rehearsal);

/* rehearsal.c */
int rehearse(struct rehearsal *rehearsal, struct device *device);
void rehearsal_free(struct rehearsal *rehearsal);

#endif /* PFQ_APPLY_H */
