// SPDX-License-Identifier: GPL-2.0
/*
 * From what a device has to what the file wants, by steps that pfq will admit.
 *
 * The end is known to fit, but not each step: one class may have to grow before another has
 * shrunk. So a pfq whose classes change is overbooked for the while, and has no delays. Classes
 * come before the filters that name them, and go after those.
 */
#include <stdlib.h>
#include <string.h>

#include "apply.h"

/* In entry.data. */
struct fate {
	struct present *present;	/* what stays and stands for it, or NULL */
	bool differs;			/* in its options */
	bool in_flux;			/* a qdisc: it or a class of it is to change */
	bool loses_filters;		/* a qdisc: a class must go before they can be replaced */
	struct filter_list filters;	/* a qdisc's present ones, if they are to be replaced */
	bool keeps_filters;
	struct options options;		/* pfq's */
};

struct work {
	struct device *device;
	const struct rehearsal *rehearsal;
	struct state state;
	struct plan plan;
};

static struct fate *fate_of(const struct tc_entry *entry)
{
	return entry->data;
}

static struct fate *fate_of_kept(const struct work *work, const struct present *qdisc)
{
	return fate_of(device_qdisc_at(work->device, qdisc->parent_id));
}

static struct present *counterpart(const struct state *state, const struct tc_entry *entry)
{
	struct present *present = entry->object == TC_CLASS ? state_find(state, entry->id) :
				  state_qdisc_at(state, entry->parent_id);

	if (!present || strcmp(present->kind, entry->kind) ||
	    (entry->id && entry->id != present->id) || entry->parent_id != present->parent_id)
		return NULL;
	return present;
}

static bool options_differ(const struct work *work, const struct tc_entry *entry)
{
	const struct present *wanted = counterpart(&work->rehearsal->state, entry);

	return !wanted || wanted->digest != fate_of(entry)->present->digest;
}

/* A class takes a qdisc only once its subclasses have gone. */
static bool displaces_subclasses(const struct work *work, const struct tc_entry *qdisc)
{
	const struct present *class = qdisc->parent ? fate_of(qdisc->parent)->present : NULL;

	return class && class->object == TC_CLASS && class->children &&
	       !state_qdisc_at(&work->state, class->id);
}

static int judge(struct work *work, struct tc_entry *entry)
{
	struct fate *fate = allocate(1, sizeof(*fate)), *above;

	free(entry->data);
	entry->data = fate;
	above = fate_of(qdisc_of(entry));
	if (!entry->parent || fate_of(entry->parent)->present)
		fate->present = counterpart(&work->state, entry);
	if (fate->present) {
		fate->present->kept = true;
		/* A class shows what it inherits, so it may only seem to be the same. */
		fate->differs = options_differ(work, entry) || (above != fate && above->differs);
	}
	above->in_flux |= !fate->present || fate->differs;
	above->loses_filters |= entry->object == TC_CLASS && !fate->present &&
				state_find(&work->state, entry->id);
	if (entry->object == TC_QDISC && displaces_subclasses(work, entry))
		fate_of(qdisc_of(entry->parent))->loses_filters = true;
	return entry_is_pfq(entry) ? options_read(&fate->options, entry) : 0;
}

static int judge_filters(struct work *work, const struct tc_entry *qdisc, int index)
{
	struct fate *fate = fate_of(qdisc);

	if (!fate->present)
		return 0;
	if (filters_read(&fate->filters, work->device->name, &work->state, fate->present))
		return -1;
	fate->keeps_filters = !fate->loses_filters &&
			      !strcmp(fate->filters.text, work->rehearsal->filters[index].text);
	return 0;
}

static void plan_pfq(struct work *work, const struct tc_entry *entry, const char *verb,
		     uint64_t except)
{
	FILE *out = plan_add(&work->plan, &entry->place);

	entry_print_head(out, entry, verb, entry->kind);
	fputs(" defaults", out);
	options_print(out, &fate_of(entry)->options, except);
	fputc('\n', out);
}

static void plan_other(struct work *work, const struct tc_entry *entry, const char *verb)
{
	FILE *out = plan_add(&work->plan, &entry->place);

	entry_print_head(out, entry, verb, entry->kind);
	strings_print(out, &entry->options);
	fputc('\n', out);
}

/* Only these qdiscs have classes that commands add; the others' come and go by themselves. */
static bool is_deletable(const struct present *class)
{
	static const char *const kinds[] = { "pfq", "pfq_mq", "htb", "hfsc", "qfq", "drr" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		if (!strcmp(class->kind, kinds[i]))
			return true;
	return false;
}

static struct present *owner_of(const struct work *work, const struct present *present)
{
	return state_find(&work->state, TC_H_MAJ(present->object == TC_CLASS ? present->id :
						 present->parent_id));
}

/* What the file does not mention at the root or at ingress may be somebody else's. */
static bool qdisc_must_go(const struct work *work, const struct present *qdisc)
{
	const struct present *owner = owner_of(work, qdisc);

	if (qdisc->kept)
		return false;
	if (qdisc->parent_id == TC_H_ROOT || qdisc->parent_id == TC_H_INGRESS)
		return device_qdisc_at(work->device, qdisc->parent_id);
	return owner && owner->kept;
}

/* A pfq takes over the packets of a class's qdisc, when the class gains a subclass. */
static bool is_taken_over(const struct work *work, const struct present *qdisc)
{
	const struct tc_entry *class = device_find(work->device, qdisc->parent_id);

	return entry_is_pfq(class) && class->object == TC_CLASS && fate_of(class)->present &&
	       first_of(class, TC_CLASS) && !device_find(work->device, qdisc->id);
}

/* Under mq and mqprio, a transmit queue whose qdisc is deleted drops every packet. */
static bool would_leave_none(const struct work *work, const struct present *qdisc)
{
	const struct present *owner = owner_of(work, qdisc);

	return owner && (!strcmp(owner->kind, "mq") || !strcmp(owner->kind, "mqprio")) &&
	       !device_qdisc_at(work->device, qdisc->parent_id);
}

static void plan_qdisc_deletions(struct work *work)
{
	int i;

	for (i = 0; i < work->state.qdisc_count; i++) {
		const struct present *qdisc = work->state.by_parent[i];
		uint32_t at = qdisc->parent_id;

		if (!qdisc_must_go(work, qdisc) || is_taken_over(work, qdisc))
			continue;
		if (would_leave_none(work, qdisc))
			fprintf(plan_add(&work->plan, NULL), "qdisc replace dev %s parent %s %s\n",
				work->device->name, id_format(at).text,
				work->rehearsal->state.default_kind);
		else
			fprintf(plan_add(&work->plan, NULL), "qdisc delete dev %s parent %s\n",
				work->device->name, id_format(at).text);
	}
}

static int depth_of(const struct work *work, const struct present *class)
{
	int depth = 0;

	for (; class && class->object == TC_CLASS; depth++)
		class = state_find(&work->state, class->parent_id);
	return depth;
}

/* Of those qdiscs that are to lose their filters first, or of the others. The deepest first. */
static void plan_class_deletions(struct work *work, bool early)
{
	int deepest = 0, depth, i;

	for (i = 0; i < work->state.count; i++)
		deepest = fmax(deepest, depth_of(work, &work->state.by_id[i]));
	for (depth = deepest; depth; depth--) {
		for (i = 0; i < work->state.count; i++) {
			const struct present *class = &work->state.by_id[i];
			const struct present *qdisc = owner_of(work, class);

			if (class->object != TC_CLASS || class->kept || !qdisc || !qdisc->kept ||
			    !is_deletable(class) || depth_of(work, class) != depth ||
			    fate_of_kept(work, qdisc)->loses_filters != early)
				continue;
			fprintf(plan_add(&work->plan, NULL), "class delete dev %s classid %s\n",
				work->device->name, id_format(class->id).text);
		}
	}
}

static bool is_live_pfq_class(const struct tc_entry *entry)
{
	return entry->object == TC_CLASS && entry_is_pfq(entry) && fate_of(entry)->present;
}

/* Leave room for any order of changes. */
static void plan_loosening(struct work *work)
{
	const struct tc_entry *entry;
	int i;

	for (i = 0; i < work->state.count; i++) {
		const struct present *class = &work->state.by_id[i], *qdisc = owner_of(work, class);

		if (!class->has_delay || !qdisc || !qdisc->kept ||
		    !fate_of_kept(work, qdisc)->in_flux)
			continue;
		fprintf(plan_add(&work->plan, NULL),
			"class change dev %s classid %s pfq delay none\n",
			work->device->name, id_format(class->id).text);
	}
	for_each_entry(entry, work->device) {
		const struct fate *fate = fate_of(entry);

		if (entry->object != TC_QDISC || !entry_is_pfq(entry) || !fate->present ||
		    !fate->in_flux)
			continue;
		entry_print_head(plan_add(&work->plan, &entry->place), entry, "change",
				 entry->kind);
		/* Classes with a rate need the link's, until the last of them has changed. */
		options_print(work->plan.out, &fate->options, ~OPTION_BIT(LINK));
		fputs(" overbook frame auto\n", work->plan.out);
	}
}

/* Hosts must wait until the class has lost its subclasses. */
static uint64_t put_off(const struct tc_entry *class)
{
	const struct present *present = fate_of(class)->present;

	return OPTION_BIT(DELAY) |
	       (present && present->children ? OPTION_BIT(PERHOST) | OPTION_BIT(HOSTCEIL) : 0);
}

static void plan_building(struct work *work, const struct tc_entry *entry)
{
	const struct fate *fate = fate_of(entry);
	const char *verb = fate->present ? "change" : "add";

	if (fate->present && (!fate->differs || entry->object == TC_QDISC))
		return;
	if (!entry_is_pfq(entry))
		plan_other(work, entry, verb);
	else
		plan_pfq(work, entry, verb, entry->object == TC_CLASS ? put_off(entry) : 0);
}

static void plan_tightening(struct work *work)
{
	const struct tc_entry *entry;

	/* Always, since an option that was given shows as one that was worked out. */
	for_each_entry(entry, work->device)
		if (entry->object == TC_QDISC && entry_is_pfq(entry) && fate_of(entry)->present)
			plan_pfq(work, entry, "change", 0);
	for_each_entry(entry, work->device) {
		const struct fate *fate = fate_of(entry);

		if (entry->object == TC_CLASS && fate_of(qdisc_of(entry))->in_flux &&
		    (fate->options.word[OPTION_DELAY] ||
		     (is_live_pfq_class(entry) && fate->options.word[OPTION_PERHOST] &&
		      fate->present->children)))
			plan_pfq(work, entry, "change", 0);
	}
}

static void make_plan(struct work *work)
{
	static const struct filter_list none;
	const struct tc_entry *entry;

	plan_qdisc_deletions(work);
	for_each_entry(entry, work->device)
		if (entry->object == TC_QDISC && fate_of(entry)->loses_filters)
			filters_plan_removal(&work->plan, work->device->name,
					     &fate_of(entry)->filters);
	plan_loosening(work);
	plan_class_deletions(work, true);
	for_each_entry(entry, work->device)
		if (entry->object != TC_FILTER)
			plan_building(work, entry);
	for_each_entry(entry, work->device)
		if (entry->object == TC_QDISC && !fate_of(entry)->keeps_filters)
			filters_plan(&work->plan, entry,
				     fate_of(entry)->loses_filters ? &none :
				     &fate_of(entry)->filters);
	plan_class_deletions(work, false);
	plan_tightening(work);
}

/* A change keeps a qdisc's packets, but not every kind takes one, or undoes an option by it. */
static int try_changing_others(struct work *work)
{
	struct tc_entry *entry;

	for_each_entry(entry, work->device) {
		if (entry->object != TC_QDISC || entry_is_pfq(entry) || !fate_of(entry)->differs)
			continue;
		plan_open(&work->plan);
		plan_other(work, entry, "change");
		plan_run(&work->plan, "tc", true, NULL);
	}
	state_free(&work->state);
	return state_read(&work->state, work->device->name);
}

/* If @strictly, a qdisc of another kind than pfq stays only if its options are right. */
static int judge_all(struct work *work, bool strictly)
{
	struct tc_entry *entry;

	for_each_entry(entry, work->device) {
		if (entry->object == TC_FILTER)
			continue;
		if (judge(work, entry))
			return -1;
		if (strictly && entry->object == TC_QDISC && !entry_is_pfq(entry) &&
		    fate_of(entry)->differs) {
			fate_of(entry)->present->kept = false;
			*fate_of(entry) = (struct fate){};
		}
	}
	return 0;
}

int apply_differences(struct device *device, const struct rehearsal *rehearsal)
{
	struct work work = { device, rehearsal };
	struct tc_entry *entry;
	int status, index = 0;

	status = state_read(&work.state, device->name) ?: judge_all(&work, false) ?:
		 try_changing_others(&work) ?: judge_all(&work, true);
	for_each_entry(entry, device)
		if (!status && entry->object == TC_QDISC)
			status = judge_filters(&work, entry, index++);
	if (!status) {
		plan_open(&work.plan);
		make_plan(&work);
		status = plan_run(&work.plan, "tc", false, NULL);
	}
	for_each_entry(entry, device)
		if (entry->data)
			filters_free(&fate_of(entry)->filters);
	state_free(&work.state);
	return status;
}
