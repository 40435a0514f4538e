// SPDX-License-Identifier: GPL-2.0
/* Chooses the qdiscs that become pfq, and what of their children becomes part of it. */
#include <string.h>

#include "convert.h"

static bool has_classes(const struct tc_entry *qdisc)
{
	return entry_is(qdisc, "htb") || entry_is(qdisc, "hfsc") || entry_is(qdisc, "qfq") ||
	       entry_is(qdisc, "drr");
}

static void leave_out(struct tc_entry *qdisc)
{
	qdisc->data = qdisc->data ?: allocate(1, sizeof(struct new_qdisc));
	new_qdisc_of(qdisc)->left_out = true;
}

static int read_leaf_qdisc(const struct tc_entry *leaf, struct new_class *class)
{
	const struct tc_entry *filter = first_of(leaf, TC_FILTER);
	char lost[128] = "";
	int i;

	class->flows = true;
	class->no_ecn = strings_find(&leaf->options, "noecn") >= 0;
	for (i = 0; i < leaf->options.count; i++) {
		const char *word = leaf->options.items[i];

		if (!strcmp(word, "interval")) {
			if (read_old_value(leaf, &i, TIME, &class->rtt))
				return -1;
			class->rtt = fminl(fmaxl(class->rtt, TC_PFQ_RTT_MIN * NANOSECOND),
					   TC_PFQ_RTT_MAX * NANOSECOND);
		} else if (!strcmp(word, "limit")) {
			if (read_old_value(leaf, &i, COUNT, &class->limit))
				return -1;
			class->limit = fminl(class->limit, TC_PFQ_LIMIT_MAX);
		} else if (!starts_with_number(word) && !strstr(word, "ecn") &&
			   strcmp(word, "perturb")) {
			list_append(lost, sizeof(lost), word);
		}
	}
	if (*lost)
		remark(&leaf->place, "'queue flows' works these out by itself: %s", lost);
	if (!entry_is(leaf, "fq_codel") && !entry_is(leaf, "sfq"))
		remark(&leaf->place, "pfq_mq has no child qdiscs, so %s becomes 'queue flows'",
		       leaf->kind);
	if (entry_is(leaf, "sfq"))
		remark(&leaf->place, "unlike sfq, 'queue flows' keeps the queues short with CoDel");
	if (filter)
		remark(&filter->place,
		       "this filter goes with its qdisc; to share by host, use 'perhost'");
	return 0;
}

static bool becomes_builtin(const struct tc_entry *leaf, const struct wishes *wishes)
{
	return wishes->builtin && (entry_is(leaf, "fq_codel") || entry_is(leaf, "sfq"));
}

static int convert_classful(struct tc_entry *qdisc, const struct wishes *wishes)
{
	struct tc_entry *class, *leaf;
	int status;

	qdisc->data = allocate(1, sizeof(struct new_qdisc));
	for_each_class_of(class, qdisc)
		class->data = allocate(1, sizeof(struct new_class));
	status = entry_is(qdisc, "htb") ? convert_htb(qdisc, wishes) :
		 entry_is(qdisc, "hfsc") ? convert_hfsc(qdisc, wishes) :
		 convert_round_robin(qdisc, wishes);
	for_each_class_of(class, qdisc) {
		leaf = first_of(class, TC_QDISC);
		if (status || !becomes_builtin(leaf, wishes))
			continue;
		leave_out(leaf);
		status = read_leaf_qdisc(leaf, new_class_of(class));
	}
	return status;
}

/* The shaper and the qdisc under it become one, in the shaper's place. */
static int convert_shaped(struct tc_entry *tbf, struct tc_entry *child, const struct wishes *wishes)
{
	struct new_qdisc *shaper = new_qdisc_of(tbf), *new;
	struct wishes below = { shaper->rate, wishes->builtin };

	if (convert_classful(child, &below))
		return -1;
	new = new_qdisc_of(child);
	new->rate = new->shaped ? fminl(new->rate, shaper->rate) : shaper->rate;
	new->shaped = true;
	if (shaper->framed) {
		new->framed = true;
		new->overhead = shaper->overhead;
		new->mpu = shaper->mpu;
		new->atm = shaper->atm;
	}
	strings_add_all(&child->extras, tbf->extras.items, tbf->extras.count);
	leave_out(tbf);
	return admit(child);
}

static int convert_qdisc(struct tc_entry *qdisc, const struct wishes *wishes)
{
	struct tc_entry *child = first_of(qdisc, TC_QDISC);
	struct new_qdisc *new;

	if (has_classes(qdisc))
		return convert_classful(qdisc, wishes) ?: admit(qdisc);

	qdisc->data = allocate(1, sizeof(*new));
	new = qdisc->data;
	if (convert_tbf(qdisc))
		return -1;
	if (has_classes(child))
		return convert_shaped(qdisc, child, wishes);
	if (!child)
		return 0;

	/* tbf has one class, which is never added. */
	new->default_minor = TC_H_MIN(child->parent_id) ?: 1;
	child->parent_id = qdisc->id | new->default_minor;
	if (!becomes_builtin(child, wishes))
		return 0;
	leave_out(child);
	return read_leaf_qdisc(child, &new->only_class);
}

static int read_leaf_fifo(const struct tc_entry *leaf, struct new_class *class)
{
	int index = strings_find(&leaf->options, "limit");

	if (index >= 0 && read_old_value(leaf, &index, COUNT, &class->limit))
		return -1;
	class->limit = fminl(class->limit, TC_PFQ_LIMIT_MAX);
	return 0;
}

/* pfq_mq has only its built-in queues. */
static int absorb_leaf(struct tc_entry *leaf, struct new_class *class)
{
	static const char *const fair[] = { "fq_codel", "sfq", "cake", "fq", "fq_pie", "codel" };
	size_t i;

	leave_out(leaf);
	if (entry_is(leaf, "pfifo"))
		return read_leaf_fifo(leaf, class);
	for (i = 0; i < ARRAY_SIZE(fair); i++)
		if (entry_is(leaf, fair[i]))
			return read_leaf_qdisc(leaf, class);
	return fail(&leaf->place, "pfq_mq has nothing in place of %s; convert without --merge",
		    leaf->kind);
}

static int convert_merged(struct tc_entry *qdisc, const struct wishes *wishes)
{
	struct tc_entry *class;
	struct new_qdisc *new;

	if (convert_classful(qdisc, &(struct wishes){ wishes->link_rate }))
		return -1;
	for_each_class_of(class, qdisc)
		if (first_of(class, TC_QDISC) &&
		    absorb_leaf(first_of(class, TC_QDISC), new_class_of(class)))
			return -1;
	new = new_qdisc_of(qdisc);
	new->many_queues = true;
	new->shaped = true;
	/* Each pinned tree may have had the whole line's rate. */
	new->rate = fminl(new->rate, wishes->link_rate ?: new->rate);
	if (!new->rate)
		return fail(&qdisc->place, "pfq_mq needs a bandwidth; give it with --linkrate");
	return admit(qdisc);
}

static bool is_in_a_pfq(const struct tc_entry *entry)
{
	while (entry && !entry->data)
		entry = entry->parent;
	return entry;
}

int convert_device(struct setup *setup, struct device *device, const struct wishes *wishes)
{
	struct tc_entry *entry;
	int converted = 0;

	if (has_trees_under_mq(device) && wishes->merge)
		return merge_trees(setup, device) ?:
		       convert_merged(device_qdisc_at(device, TC_H_ROOT), wishes) ?: 1;
	if (has_trees_under_mq(device))
		remark(&device_qdisc_at(device, TC_H_ROOT)->place,
		       "each queue gets its own pfq, and lends nothing; --merge makes one pfq_mq of them");
	for_each_entry(entry, device) {
		if (entry->object != TC_QDISC || is_in_a_pfq(entry) ||
		    !(has_classes(entry) || entry_is(entry, "tbf")))
			continue;
		if (convert_qdisc(entry, wishes))
			return -1;
		converted++;
	}
	return converted;
}
