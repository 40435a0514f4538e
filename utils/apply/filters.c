// SPDX-License-Identifier: GPL-2.0
/*
 * Replacing a qdisc's filters while they are in use.
 *
 * Filters have no lasting names, so if any differs, all are replaced. Meanwhile every packet
 * must still find its class. So a copy of the new ones is first put behind the old, at spare
 * priorities. The old ones go, from the last; the new ones come, from the first; and the copy
 * goes. Each packet meets the first few of one set and then a whole one, which is as good.
 */
#include <stdlib.h>
#include <string.h>

#include "apply.h"
#include "netlink.h"

enum { PARENT, CHAIN, PRIO };

static void take_group(const struct dumped *dumped, void *context)
{
	struct filter_list *list = context;
	uint32_t group[] = { dumped->parent_id, netlink_number(dumped->attrs[TCA_CHAIN]),
			     dumped->info >> 16 };

	if (list->count && !memcmp(list->groups[list->count - 1], group, sizeof(group)))
		return;
	list->groups = grow(list->groups, list->count, sizeof(group));
	memcpy(list->groups[list->count++], group, sizeof(group));
}

/* An action has a number of the kernel's choice, and so has the first table of each u32. */
static void blank_out(char *text)
{
	static const char *const words[] = {
		"index ", "ref ", "bind ", "fh 8", "ht 8", "police 0x"
	};
	char *from, *to = text;
	size_t i, length;

	for (from = text; *from; from += length ?: 1) {
		for (i = 0, length = 0; i < ARRAY_SIZE(words) && !length; i++)
			if (*from == *words[i] && !strncmp(from, words[i], strlen(words[i])))
				length = strlen(words[i]);
		if (length)
			length += strspn(from + length, "0123456789abcdef");
		else
			*to++ = *from;
	}
	*to = '\0';
}

static int read_at(struct filter_list *list, struct plan *plan, const char *device, uint32_t id)
{
	int before = list->count;

	if (netlink_dump(RTM_GETTFILTER, netlink_device(device), id, take_group, list))
		return -1;
	if (list->count > before)
		fprintf(plan_add(plan, NULL), "filter show dev %s parent %s\n", device,
			id_format(id).text);
	return 0;
}

int filters_read(struct filter_list *list, const char *device, const struct state *state,
		 const struct present *qdisc)
{
	const struct present *at, *end = state->by_id + state->count;
	bool clsact = !strcmp(qdisc->kind, "clsact");
	struct plan plan;
	int status;

	*list = (struct filter_list){};
	plan_open(&plan);
	status = read_at(list, &plan, device, qdisc->id | (clsact ? TC_H_MIN_INGRESS : 0));
	if (clsact)
		status = status ?: read_at(list, &plan, device, qdisc->id | TC_H_MIN_EGRESS);
	/* Only on a group do filters count. */
	for (at = qdisc + 1; !status && at < end && TC_H_MAJ(at->id) == qdisc->id; at++)
		if (at->children > !!state_qdisc_at(state, at->id))
			status = read_at(list, &plan, device, at->id);
	status |= plan_run(&plan, "tc", false, &list->text);
	blank_out(list->text);
	return status;
}

void filters_free(struct filter_list *list)
{
	free(list->text);
	free(list->groups);
	*list = (struct filter_list){};
}

static void plan_deletion(struct plan *plan, const char *device, const uint32_t *group)
{
	fprintf(plan_add(plan, NULL), "filter delete dev %s parent %s chain %u prio %u\n", device,
		id_format(group[PARENT]).text, group[CHAIN], group[PRIO]);
}

void filters_plan_removal(struct plan *plan, const char *device, const struct filter_list *old)
{
	int i = old->count;

	while (i--)
		plan_deletion(plan, device, old->groups[i]);
}

struct new_filter {
	const struct tc_entry *entry;
	int position;		/* in the file */
	uint32_t group[3];
};

struct new_filters {
	struct new_filter *items;
	int count;
};

static void collect(struct new_filters *filters, const struct tc_entry *parent)
{
	const struct tc_entry *entry;
	int chain;

	for_each_of(entry, parent, TC_CLASS)
		collect(filters, entry);
	for_each_of(entry, parent, TC_FILTER) {
		chain = strings_find(&entry->extras, "chain");
		filters->items = grow(filters->items, filters->count, sizeof(*filters->items));
		filters->items[filters->count] = (struct new_filter){ entry, filters->count, {
			entry->parent_id,
			chain < 0 ? 0 : strtoul(entry->extras.items[chain + 1], NULL, 0),
			entry->prio } };
		filters->count++;
	}
}

static int compare_filters(const void *first, const void *second)
{
	const struct new_filter *a = first, *b = second;
	int i;

	for (i = PARENT; i <= PRIO; i++)
		if (a->group[i] != b->group[i])
			return a->group[i] < b->group[i] ? -1 : 1;
	return a->position - b->position;
}

static bool starts_group(const struct new_filters *filters, int i)
{
	return !i || memcmp(filters->items[i].group, filters->items[i - 1].group,
			    sizeof(filters->items->group));
}

/* u32 names its tables for the whole qdisc, so two sets of those cannot stand together. */
static bool names_tables(const struct new_filters *filters)
{
	int i;

	for (i = 0; i < filters->count; i++) {
		const struct tc_entry *entry = filters->items[i].entry;

		if (entry_is(entry, "u32") && (strings_find(&entry->options, "ht") >= 0 ||
					       strings_find(&entry->extras, "handle") >= 0))
			return true;
	}
	return false;
}

/* The first prio of the copy, or 0 if there cannot be one. */
static uint32_t spare_prio(const struct new_filters *filters, const struct filter_list *old)
{
	uint32_t last = 0, groups = 0;
	int i;

	for (i = 0; i < old->count; i++)
		last = fmax(last, old->groups[i][PRIO]);
	for (i = 0; i < filters->count; i++) {
		last = fmax(last, filters->items[i].group[PRIO]);
		groups += starts_group(filters, i);
	}
	return old->count && last + groups <= UINT16_MAX && !names_tables(filters) ? last + 1 : 0;
}

static void plan_additions(struct plan *plan, const struct new_filters *filters, uint32_t spare)
{
	int i;

	for (i = 0; i < filters->count; i++) {
		struct tc_entry entry = *filters->items[i].entry;

		spare += spare && i && starts_group(filters, i);
		entry.prio = spare ?: entry.prio;
		entry_print(plan_add(plan, &entry.place), &entry);
	}
}

void filters_plan(struct plan *plan, const struct tc_entry *qdisc, const struct filter_list *old)
{
	const char *device = qdisc->device->name;
	struct new_filters filters = {};
	uint32_t spare;
	int i;

	collect(&filters, qdisc);
	if (filters.count && old->count && !names_tables(&filters))
		qsort(filters.items, filters.count, sizeof(*filters.items), compare_filters);
	spare = spare_prio(&filters, old);
	if (spare)
		plan_additions(plan, &filters, spare);
	else if (old->count && filters.count)
		remark(&qdisc->place,
		       "these filters are replaced with a gap, which the default fills");

	filters_plan_removal(plan, device, old);
	plan_additions(plan, &filters, 0);
	for (i = 0; spare && i < filters.count; i++) {
		const uint32_t *group = filters.items[i].group;

		if (starts_group(&filters, i))
			plan_deletion(plan, device,
				      (uint32_t[]){ group[PARENT], group[CHAIN], spare++ });
	}
	free(filters.items);
}
