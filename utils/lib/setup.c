// SPDX-License-Identifier: GPL-2.0
/* Carries tc commands out on a model, as the kernel would on a device. */
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "setup.h"

/* A filter without a prio goes before all others from the second of these up. */
#define FIRST_AUTO_PRIO		49152
#define LEAST_AUTO_PRIO		32768

static int compare_ids(const void *a, const void *b)
{
	return compare_u32(((const struct tc_entry *)a)->id, ((const struct tc_entry *)b)->id);
}

static int compare_parents(const void *a, const void *b)
{
	return compare_u32(((const struct tc_entry *)a)->parent_id,
			   ((const struct tc_entry *)b)->parent_id);
}

struct tc_entry *device_find(const struct device *device, uint32_t id)
{
	struct tc_entry key = { .id = id }, **found = tfind(&key, &device->by_id, compare_ids);

	return found ? *found : NULL;
}

struct tc_entry *device_qdisc_at(const struct device *device, uint32_t parent_id)
{
	struct tc_entry key = { .parent_id = parent_id };
	struct tc_entry **found = tfind(&key, &device->by_parent, compare_parents);

	return found ? *found : NULL;
}

struct device *setup_device(const struct setup *setup, const char *name)
{
	int i;

	for (i = 0; i < setup->device_count; i++)
		if (!strcmp(setup->devices[i]->name, name))
			return setup->devices[i];
	return NULL;
}

struct tc_entry *qdisc_of(const struct tc_entry *entry)
{
	while (entry && entry->object != TC_QDISC)
		entry = entry->parent;
	return (struct tc_entry *)entry;
}

bool entry_is(const struct tc_entry *entry, const char *kind)
{
	return entry && !strcmp(entry->kind, kind);
}

bool entry_is_pfq(const struct tc_entry *entry)
{
	return entry && kind_is_pfq(entry->kind);
}

/* Whether a class command may say @kind for a class at or below @entry. */
static bool takes_kind(const struct tc_entry *entry, const char *kind)
{
	return entry_is(entry, kind) || (entry_is(entry, "pfq_mq") && !strcmp(kind, "pfq"));
}

static void remove_entry(struct tc_entry *entry)
{
	struct device *device = entry->device;

	while (!TAILQ_EMPTY(&entry->children))
		remove_entry(TAILQ_FIRST(&entry->children));
	if (entry->parent)
		TAILQ_REMOVE(&entry->parent->children, entry, siblings);
	TAILQ_REMOVE(&device->all, entry, all);
	if (entry->id)
		tdelete(entry, &device->by_id, compare_ids);
	if (entry->object == TC_QDISC)
		tdelete(entry, &device->by_parent, compare_parents);
	strings_free(&entry->extras);
	strings_free(&entry->options);
	free(entry->kind);
	free(entry->data);
	free(entry);
}

void setup_free(struct setup *setup)
{
	while (setup->device_count) {
		struct device *device = setup->devices[--setup->device_count];

		while (!TAILQ_EMPTY(&device->all))
			remove_entry(TAILQ_FIRST(&device->all));
		free(device->name);
		free(device);
	}
	while (setup->other_count)
		strings_free(&setup->others[--setup->other_count].words);
	free(setup->others);
	*setup = (struct setup){};
}

struct run {
	struct setup *setup;
	struct device *device;
	struct tc_command command;
	const struct place *place;
};

static int depth_of(const struct tc_entry *entry)
{
	return entry ? 1 + depth_of(entry->parent) : 0;
}

static int add_entry(struct run *run, struct tc_entry *parent, const char *kind)
{
	const struct tc_command *command = &run->command;
	struct device *device = run->device;
	struct tc_entry *entry;

	if (!kind)
		return fail(run->place, "the command names no kind of qdisc or filter");
	if (run->setup->entry_count++ == MAX_ENTRIES)
		return fail(run->place, "more than %d qdiscs, classes and filters", MAX_ENTRIES);
	if (depth_of(parent) == MAX_TREE_DEPTH)
		return fail(run->place, "the tree is more than %d deep", MAX_TREE_DEPTH);

	entry = allocate(1, sizeof(*entry));
	*entry = (struct tc_entry){ command->object, command->verb, *run->place, command->parent,
				 command->id, command->prio, copy_string(kind),
				 .device = device, .parent = parent };
	strings_add_all(&entry->extras, command->extras.items, command->extras.count);
	strings_add_all(&entry->options, command->options, command->option_count);
	TAILQ_INIT(&entry->children);
	TAILQ_INSERT_TAIL(&device->all, entry, all);
	if (parent)
		TAILQ_INSERT_TAIL(&parent->children, entry, siblings);
	if ((entry->id && !tsearch(entry, &device->by_id, compare_ids)) ||
	    (entry->object == TC_QDISC && !tsearch(entry, &device->by_parent, compare_parents)))
		return fail(run->place, "out of memory");
	return 0;
}

static int change_entry(struct run *run, struct tc_entry *entry)
{
	const struct tc_command *command = &run->command;

	if (command->kind && !entry_is(entry, command->kind) &&
	    !(entry->object == TC_CLASS && takes_kind(entry, command->kind)))
		return fail(run->place, "%s is %s on line %lu, not %s", id_format(entry->id).text,
			    entry->kind, entry->place.line, command->kind);
	/* tc sends all of these kinds' options each time. */
	if (entry_is(entry, "htb") || entry_is(entry, "tbf") || entry_is(entry, "netem"))
		strings_free(&entry->options);
	if (entry->options.count + command->option_count > MAX_ENTRIES)
		return fail(run->place, "too many changes of %s", id_format(entry->id).text);
	/* It parts one command's options from the next, where that matters. */
	if (entry_is_pfq(entry))
		strings_add(&entry->options, "");
	strings_add_all(&entry->options, command->options, command->option_count);
	if (command->extras.count)
		strings_free(&entry->extras);
	strings_add_all(&entry->extras, command->extras.items, command->extras.count);
	entry->place = *run->place;
	return 0;
}

static int fail_missing(const struct run *run, const char *what, uint32_t id)
{
	return fail(run->place, "no command above has added the %s %s to %s", what,
		    id_format(id).text, run->device->name);
}

static int fail_twice(const struct run *run, const struct tc_entry *entry)
{
	return fail(run->place, "line %lu has added this %s already", entry->place.line,
		    entry->object == TC_QDISC ? "qdisc" : "class");
}

/* The classes of prio, mq and tbf are never added, so their qdisc stands in for them. */
static struct tc_entry *find_parent(const struct run *run, uint32_t id)
{
	struct tc_entry *qdisc = device_find(run->device, TC_H_MAJ(id));

	if (qdisc && (entry_is_pfq(qdisc) || first_of(qdisc, TC_CLASS)) && TC_H_MIN(id))
		return device_find(run->device, id);
	return qdisc;
}

static int run_qdisc(struct run *run)
{
	struct tc_command *command = &run->command;
	struct tc_entry *named = command->id ? device_find(run->device, command->id) : NULL;
	struct tc_entry *old = command->parent ? device_qdisc_at(run->device, command->parent) :
			       named;
	struct tc_entry *parent = NULL;

	if (command->verb == TC_DELETE) {
		if (old)
			remove_entry(old);
		return 0;
	}
	if (old && command->verb == TC_ADD)
		return fail_twice(run, old);
	if (old && (command->verb == TC_CHANGE || named == old ||
		    (!command->id && entry_is(old, command->kind ?: old->kind))))
		return change_entry(run, old);
	if (command->verb == TC_CHANGE)
		return fail_missing(run, "qdisc", command->id ?: command->parent);
	if (!command->parent)
		return fail(run->place, "a new qdisc needs 'root' or a 'parent'");
	if (command->parent == TC_H_INGRESS) {
		command->id = TC_H_MAJ(TC_H_INGRESS);
		named = device_find(run->device, command->id);
	}
	if (named && named != old)
		return fail_twice(run, named);

	if (command->parent != TC_H_ROOT && command->parent != TC_H_INGRESS) {
		parent = find_parent(run, command->parent);
		if (!parent)
			return fail_missing(run, "parent", command->parent);
	}
	if (old)
		remove_entry(old);
	return add_entry(run, parent, command->kind);
}

static int run_class(struct run *run)
{
	struct tc_command *command = &run->command;
	struct tc_entry *root = device_qdisc_at(run->device, TC_H_ROOT), *old, *parent;
	bool at_top = command->parent == TC_H_ROOT || !TC_H_MIN(command->parent);
	uint32_t major = TC_H_MAJ(command->id);

	/* Whichever of the two has no major takes the other's, or else the root's. */
	if (!major)
		major = command->parent == TC_H_ROOT ? 0 : TC_H_MAJ(command->parent);
	major = major ?: root ? root->id : 0;
	command->id |= major;
	command->parent = at_top ? major :
			  command->parent | (TC_H_MAJ(command->parent) ? 0 : major);
	if (!TC_H_MIN(command->id))
		return fail(run->place, "a class needs a classid such as 1:10");

	old = device_find(run->device, command->id);
	if (command->verb == TC_DELETE) {
		if (old)
			remove_entry(old);
		return 0;
	}
	if (old)
		return command->verb == TC_ADD ? fail_twice(run, old) : change_entry(run, old);
	if (command->verb == TC_CHANGE)
		return fail_missing(run, "class", command->id);

	parent = device_find(run->device, command->parent);
	if (!parent || TC_H_MAJ(command->parent) != major)
		return fail_missing(run, at_top ? "qdisc" : "parent", command->parent);
	if (command->kind && !takes_kind(parent, command->kind))
		return fail(run->place, "a class of %s cannot be %s", parent->kind, command->kind);
	/* A class that gains a subclass loses its qdisc. */
	old = at_top ? NULL : device_qdisc_at(run->device, parent->id);
	if (old)
		remove_entry(old);
	return add_entry(run, parent, parent->kind);
}

static int delete_filters(struct run *run, struct tc_entry *parent)
{
	const struct tc_command *command = &run->command;
	struct tc_entry *filter = first_of(parent, TC_FILTER), *next;

	for (; filter; filter = next) {
		next = next_of(TAILQ_NEXT(filter, siblings), TC_FILTER);
		if (filter->parent_id != command->parent ||
		    (command->prio && filter->prio != command->prio))
			continue;
		if (strings_find(&command->extras, "handle") >= 0)
			return fail(run->place, "cannot tell which filter this deletes");
		remove_entry(filter);
	}
	return 0;
}

static uint32_t automatic_prio(const struct tc_entry *parent, uint32_t parent_id)
{
	uint32_t least = UINT32_MAX;
	const struct tc_entry *filter;

	for_each_of(filter, parent, TC_FILTER)
		if (filter->parent_id == parent_id && filter->prio >= LEAST_AUTO_PRIO &&
		    filter->prio < least)
			least = filter->prio;
	return least == UINT32_MAX ? FIRST_AUTO_PRIO : least - 1;
}

static int run_filter(struct run *run)
{
	struct tc_command *command = &run->command;
	struct tc_entry *parent;

	if (!command->parent || command->parent == TC_H_ROOT) {
		parent = device_qdisc_at(run->device, TC_H_ROOT);
		command->parent = parent && parent->id ? parent->id : TC_H_ROOT;
	} else {
		parent = find_parent(run, command->parent);
	}
	if (command->verb == TC_DELETE)
		return parent ? delete_filters(run, parent) : 0;
	if (!parent)
		return fail_missing(run, "parent", command->parent);
	command->prio = command->prio ?: automatic_prio(parent, command->parent);
	if (command->prio == LEAST_AUTO_PRIO - 1 && run->setup->entry_count > LEAST_AUTO_PRIO / 2)
		return fail(run->place, "too many filters without a 'prio'");
	return add_entry(run, parent, command->kind);
}

static int add_other(struct setup *setup, char **words, int count, const struct place *place)
{
	struct other_command *other;

	if (setup->entry_count++ == MAX_ENTRIES)
		return fail(place, "more than %d commands", MAX_ENTRIES);
	setup->others = grow(setup->others, setup->other_count, sizeof(*other));
	other = &setup->others[setup->other_count++];
	*other = (struct other_command){ .place = *place };
	strings_add_all(&other->words, words, count);
	return 0;
}

static int run_on_device(struct run *run)
{
	static int (*const runners[])(struct run *run) = { run_qdisc, run_class, run_filter };
	struct setup *setup = run->setup;

	run->device = setup_device(setup, run->command.device);
	if (!run->device) {
		if (setup->device_count == MAX_DEVICES)
			return fail(run->place, "more than %d devices", MAX_DEVICES);
		run->device = allocate(1, sizeof(*run->device));
		run->device->name = copy_string(run->command.device);
		TAILQ_INIT(&run->device->all);
		setup->devices[setup->device_count++] = run->device;
	}
	return runners[run->command.object](run);
}

int setup_run(struct setup *setup, char **words, int count, const struct place *place)
{
	struct run run = { setup, .place = place };
	int status = command_parse(&run.command, words, count, place);

	if (!status && run.command.verb != TC_SHOW)
		status = run.command.object == TC_OTHER ? add_other(setup, words, count, place) :
			 run_on_device(&run);
	strings_free(&run.command.extras);
	return status;
}

void entry_print_head(FILE *out, const struct tc_entry *entry, const char *verb, const char *kind)
{
	static const char *const objects[] = { "qdisc", "class", "filter" };
	bool ingress = entry->object == TC_QDISC && entry->parent_id == TC_H_INGRESS;

	fprintf(out, "%s %s dev %s", objects[entry->object], verb, entry->device->name);
	if (!ingress)
		fprintf(out, " %s%s", entry->parent_id == TC_H_ROOT ? "" : "parent ",
			id_format(entry->parent_id).text);
	if (entry->id && !ingress)
		fprintf(out, " %s %s", entry->object == TC_QDISC ? "handle" : "classid",
			id_format(entry->id).text);
	if (entry->object == TC_FILTER)
		fprintf(out, " prio %u", entry->prio);
	strings_print(out, &entry->extras);
	fprintf(out, " %s", kind);
}

void entry_print(FILE *out, const struct tc_entry *entry)
{
	static const char *const verbs[] = { "add", "replace", "change" };

	entry_print_head(out, entry, verbs[entry->object == TC_FILTER ? entry->verb : TC_ADD],
			 entry->kind);
	strings_print(out, &entry->options);
	fputc('\n', out);
}
