// SPDX-License-Identifier: GPL-2.0
/* The qdiscs and classes that a device has. */
#include <linux/pkt_sched_pfq.h>
#include <stdlib.h>
#include <string.h>

#include "apply.h"
#include "netlink.h"

#define FNV_PRIME	0x100000001b3ULL
#define FNV_BASIS	0xcbf29ce484222325ULL

struct reading {
	struct state *state;
	enum tc_object object;
};

static uint64_t digest(uint64_t sum, const struct nlattr *attr)
{
	const uint8_t *bytes = (const uint8_t *)attr;
	int i;

	for (i = 0; attr && i < attr->nla_len; i++)
		sum = (sum ^ bytes[i]) * FNV_PRIME;
	return sum;
}

/* What follows from the other classes or from the traffic is no option. */
static bool is_pfq_option(enum tc_object object, int type)
{
	if (object == TC_QDISC)
		return type != TCA_PFQ_PAD && type != TCA_PFQ_TXQUEUES;
	return type != TCA_PFQ_CLASS_PAD && type != TCA_PFQ_CLASS_LATENCY &&
	       type != TCA_PFQ_CLASS_GUARANTEED && type != TCA_PFQ_CLASS_TXQUEUE;
}

static uint64_t digest_options(const struct dumped *dumped, enum tc_object object)
{
	const struct nlattr *options = dumped->attrs[TCA_OPTIONS], *attr;
	uint64_t sum = digest(FNV_BASIS, dumped->attrs[TCA_STAB]);

	if (!kind_is_pfq(dumped->kind) || !options)
		return digest(sum, options);
	mnl_attr_for_each_nested(attr, options)
		if (is_pfq_option(object, mnl_attr_get_type(attr)))
			sum = digest(sum, attr);
	return sum;
}

static bool has_delay(const struct dumped *class)
{
	const struct nlattr *options[TCA_PFQ_CLASS_MAX + 1];

	netlink_unpack(options, TCA_PFQ_CLASS_MAX, class->attrs[TCA_OPTIONS]);
	return kind_is_pfq(class->kind) && options[TCA_PFQ_CLASS_DELAY];
}

static void take(const struct dumped *dumped, void *context)
{
	const struct reading *reading = context;
	struct state *state = reading->state;
	struct present present = { reading->object, dumped->id, dumped->parent_id };

	if (present.object == TC_QDISC && !dumped->id && dumped->parent_id != TC_H_ROOT)
		snprintf(state->default_kind, sizeof(state->default_kind), "%s", dumped->kind);
	/* The kernel's default qdiscs have no handle, and hfsc's root class no minor. */
	if (!TC_H_MAJ(dumped->id) || (present.object == TC_CLASS && !TC_H_MIN(dumped->id)))
		return;
	if (present.object == TC_CLASS && (dumped->parent_id == TC_H_ROOT || !dumped->parent_id))
		present.parent_id = TC_H_MAJ(dumped->id);
	present.kind = copy_string(dumped->kind);
	present.digest = digest_options(dumped, present.object);
	present.has_delay = present.object == TC_CLASS && has_delay(dumped);
	state->by_id = grow(state->by_id, state->count, sizeof(present));
	state->by_id[state->count++] = present;
}

static int compare_ids(const void *a, const void *b)
{
	return compare_u32(((const struct present *)a)->id, ((const struct present *)b)->id);
}

static int compare_parents(const void *a, const void *b)
{
	return compare_u32((*(struct present *const *)a)->parent_id,
			   (*(struct present *const *)b)->parent_id);
}

struct present *state_find(const struct state *state, uint32_t id)
{
	return state->count ? bsearch(&(struct present){ .id = id }, state->by_id, state->count,
				      sizeof(*state->by_id), compare_ids) : NULL;
}

struct present *state_qdisc_at(const struct state *state, uint32_t parent_id)
{
	struct present key = { .parent_id = parent_id }, *pointer = &key, **found;

	found = bsearch(&pointer, state->by_parent, state->qdisc_count, sizeof(pointer),
			compare_parents);
	return found ? *found : NULL;
}

int state_read(struct state *state, const char *device)
{
	int ifindex = netlink_device(device), i;

	*state = (struct state){ .default_kind = "pfifo_fast" };
	if (ifindex < 0 ||
	    netlink_dump(RTM_GETQDISC, ifindex, 0, take, &(struct reading){ state, TC_QDISC }) ||
	    netlink_dump(RTM_GETTCLASS, ifindex, 0, take, &(struct reading){ state, TC_CLASS }))
		return -1;
	if (state->count)
		qsort(state->by_id, state->count, sizeof(*state->by_id), compare_ids);

	state->by_parent = allocate(state->count, sizeof(*state->by_parent));
	for (i = 0; i < state->count; i++) {
		struct present *present = &state->by_id[i];
		struct present *parent = state_find(state, present->parent_id);

		if (present->object == TC_QDISC)
			state->by_parent[state->qdisc_count++] = present;
		if (parent)
			parent->children++;
	}
	qsort(state->by_parent, state->qdisc_count, sizeof(*state->by_parent), compare_parents);
	return 0;
}

void state_free(struct state *state)
{
	while (state->count)
		free(state->by_id[--state->count].kind);
	free(state->by_id);
	free(state->by_parent);
	*state = (struct state){};
}
