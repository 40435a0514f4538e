// SPDX-License-Identifier: GPL-2.0
/*
 * The htb trees under mq become one htb at the root, which is then converted to pfq_mq.
 *
 * They are of two kinds. Copies of one tree, each with a part of the rates, become that tree
 * with the sums. Trees with classes of their own, as an ISP pins them to CPUs, stand side by side.
 */
#include <stdlib.h>
#include <string.h>

#include "convert.h"

#define MINOR_STEP	0x100

struct command_list {
	struct other_command *items;
	int count;
};

struct merger {
	struct tc_entry *mq;
	struct tc_entry *first;		/* the root takes its handle and options */
	bool copies;
	struct tc_entry *tree;		/* in hand */
	uint32_t offset;		/* of its minors */
	uint32_t highest;		/* minor so far */
	struct command_list commands;
};

static struct tc_entry *twin_in(const struct tc_entry *tree, const struct tc_entry *class)
{
	return device_find(tree->device, tree->id | TC_H_MIN(class->id));
}

/* The class that the word at @index of a filter names in its own qdisc, or 0. */
static uint32_t named_class(const struct tc_entry *filter, int index)
{
	char *const *words = filter->options.items;
	uint32_t id, major = qdisc_of(filter)->id;

	if (!index || (strcmp(words[index - 1], "flowid") && strcmp(words[index - 1], "classid")) ||
	    !id_parse(words[index], &id))
		return 0;
	return TC_H_MAJ(id) == major ? id : 0;
}

static bool same_filter(const struct tc_entry *a, const struct tc_entry *b)
{
	int i;

	if (!entry_is(a, b->kind) || a->prio != b->prio || a->options.count != b->options.count)
		return false;
	for (i = 0; i < a->options.count; i++)
		if (named_class(a, i) ? TC_H_MIN(named_class(a, i)) != TC_H_MIN(named_class(b, i)) :
		    strcmp(a->options.items[i], b->options.items[i]))
			return false;
	return true;
}

/* The same classes and filters below both, whatever their rates. */
static bool same_shape(const struct tc_entry *a, const struct tc_entry *b)
{
	const struct tc_entry *one, *other = first_of(b, TC_FILTER);
	int classes = 0;

	for_each_of(one, a, TC_FILTER) {
		if (!other || !same_filter(one, other))
			return false;
		other = next_of(TAILQ_NEXT(other, siblings), TC_FILTER);
	}
	if (other)
		return false;
	for_each_of(one, a, TC_CLASS) {
		other = twin_in(qdisc_of(b), one);
		if (!other || other->parent != b || !same_shape(one, other))
			return false;
		classes++;
	}
	for_each_of(other, b, TC_CLASS)
		classes--;
	return !classes;
}

/* Without filters, only skb->priority tells classes apart, and that names one queue's. */
static bool are_copies(const struct merger *merger)
{
	const struct tc_entry *entry;
	int leaves = 0;

	for_each_class_of(entry, merger->first)
		leaves += is_leaf(entry);
	if (leaves > 1 && !first_of(merger->first, TC_FILTER) && !merger->first->unread_filters)
		return false;
	for_each_of(entry, merger->mq, TC_QDISC)
		if (!same_shape(merger->first, entry))
			return false;
	return true;
}

static uint32_t new_id(const struct merger *merger, uint32_t id)
{
	return merger->first->id | (TC_H_MIN(id) ? TC_H_MIN(id) + merger->offset : 0);
}

static struct strings *begin_command(struct merger *merger, const struct tc_entry *entry,
				     uint32_t parent_id, uint32_t id)
{
	static const char *const objects[] = { "qdisc", "class", "filter" };
	struct command_list *list = &merger->commands;
	struct strings *words;
	char prio[16];

	list->items = grow(list->items, list->count, sizeof(*list->items));
	list->items[list->count] = (struct other_command){ .place = entry->place };
	words = &list->items[list->count++].words;
	snprintf(prio, sizeof(prio), "%u", entry->prio);
	strings_add(words, objects[entry->object]);
	strings_add_all(words, (char *[]){ "add", "dev", entry->device->name, "parent" }, 4);
	strings_add(words, id_format(parent_id).text);
	if (entry->object == TC_FILTER)
		strings_add_all(words, (char *[]){ "prio", prio }, 2);
	if (id) {
		strings_add(words, entry->object == TC_CLASS ? "classid" : "handle");
		strings_add(words, id_format(id).text);
	}
	strings_add_all(words, entry->extras.items, entry->extras.count);
	strings_add(words, entry->kind);
	return words;
}

/* Of @class in all the copies. One that has no ceil is held to its rate. */
static int add_sum(struct merger *merger, struct strings *words, const struct tc_entry *class,
		   const char *option)
{
	const struct tc_entry *tree;
	uint64_t sum = 0, value;
	struct phrase phrase;

	for_each_of(tree, merger->mq, TC_QDISC) {
		const struct tc_entry *twin = twin_in(tree, class);
		int index = strings_find(&twin->options, option);

		index = index < 0 ? strings_find(&twin->options, "rate") : index;
		if (index < 0)
			return fail(&twin->place, "a class of htb needs a 'rate'");
		if (read_old_value(twin, &index, RATE, &value))
			return -1;
		sum += value;
	}
	strings_add(words, option);
	strings_add(words, rate_text(&phrase, valid_rate(sum)));
	return 0;
}

static void take_filter(struct merger *merger, const struct tc_entry *filter)
{
	struct strings *words = begin_command(merger, filter, new_id(merger, filter->parent_id), 0);
	int i;

	for (i = 0; i < filter->options.count; i++)
		strings_add(words, named_class(filter, i) ?
			    id_format(new_id(merger, named_class(filter, i))).text :
			    filter->options.items[i]);
	if (merger->tree != merger->first && strings_find(&filter->extras, "handle") >= 0)
		remark(&filter->place,
		       "all filters are on one qdisc now; see that this one's handle is its own");
}

static int take_children(struct merger *merger, const struct tc_entry *parent)
{
	const struct tc_entry *entry;

	TAILQ_FOREACH(entry, &parent->children, siblings) {
		struct strings *words;

		if (entry->object == TC_FILTER)
			continue;
		words = begin_command(merger, entry, new_id(merger, parent->id),
				      entry->object == TC_CLASS ? new_id(merger, entry->id) : 0);
		strings_add_all(words, entry->options.items, entry->options.count);
		if (entry->object == TC_QDISC)
			continue;
		merger->highest = fmax(merger->highest, TC_H_MIN(entry->id) + merger->offset);
		if (merger->copies && (add_sum(merger, words, entry, "rate") ||
				       add_sum(merger, words, entry, "ceil")))
			return -1;
		if (take_children(merger, entry))
			return -1;
	}
	for_each_of(entry, parent, TC_FILTER)
		take_filter(merger, entry);
	return 0;
}

/* A tree keeps its minors if they are all above those so far. */
static int take_tree(struct merger *merger, struct tc_entry *tree)
{
	uint32_t least = TC_H_MIN_MASK;
	const struct tc_entry *class;

	for_each_class_of(class, tree)
		least = fmin(least, TC_H_MIN(class->id));
	merger->tree = tree;
	merger->offset = least > merger->highest ? 0 :
			 (merger->highest / MINOR_STEP + 1) * MINOR_STEP;
	if (take_children(merger, tree))
		return -1;
	if (merger->highest > TC_H_MIN_MASK)
		return fail(&tree->place, "the trees' class ids do not fit into one qdisc");
	if (tree != merger->first)
		remark(&tree->place,
		       "each class %sN becomes %s(N + 0x%x), and the default is the first tree's; change what sets skb->priority",
		       id_format(tree->id).text, id_format(merger->first->id).text, merger->offset);
	return 0;
}

static int plan_merger(struct merger *merger)
{
	struct tc_entry *tree, *first = merger->first;
	struct strings *words;

	for_each_of(tree, merger->mq, TC_QDISC)
		if (!entry_is(tree, "htb") || !tree->id)
			return fail(&tree->place,
				    "only htb qdiscs with handles can be merged, and this is not one");
	words = begin_command(merger, first, TC_H_ROOT, first->id);
	strings_add_all(words, first->options.items, first->options.count);
	merger->copies = are_copies(merger);
	if (merger->copies) {
		remark(&merger->mq->place,
		       "the queues have copies of one tree; their rates and ceilings are added up");
		return take_tree(merger, first);
	}
	for_each_of(tree, merger->mq, TC_QDISC)
		if (take_tree(merger, tree))
			return -1;
	return 0;
}

bool has_trees_under_mq(const struct device *device)
{
	const struct tc_entry *root = device_qdisc_at(device, TC_H_ROOT);

	return entry_is(root, "mq") && entry_is(first_of(root, TC_QDISC), "htb");
}

int merge_trees(struct setup *setup, struct device *device)
{
	struct merger merger = { device_qdisc_at(device, TC_H_ROOT) };
	struct place place = merger.mq->place;
	int status, i;

	merger.first = first_of(merger.mq, TC_QDISC);
	status = plan_merger(&merger) ?:
		 setup_run(setup, (char *[]){ "qdisc", "delete", "dev", device->name, "root" }, 5,
			   &place);
	for (i = 0; i < merger.commands.count; i++) {
		struct other_command *command = &merger.commands.items[i];

		status = status ?: setup_run(setup, command->words.items, command->words.count,
					     &command->place);
		strings_free(&command->words);
	}
	free(merger.commands.items);
	return status;
}
