// SPDX-License-Identifier: GPL-2.0
/*
 * From HTB.
 *
 * HTB gives each leaf its rate, whatever its parents have. What is left is lent to the
 * leaves of the best prio, in proportion to their quanta. pfq lends in proportion to the
 * guarantees, which is the same only while the quanta are in proportion to the rates.
 * Where they are not, weights hand out what is left as the quanta would.
 */
#include <stdlib.h>

#include "convert.h"

#define DEFAULT_R2Q	10
#define LEAST_QUANTUM	1000
#define MOST_QUANTUM	200000
#define TOLERANCE	0.02L
/* A bucket of this much only makes up for late timers, as pfq does by itself. */
#define TIMER_BURST(rate)	(2 * ETHERNET_FRAME + (rate) / 500)

enum {
	OLD_RATE, OLD_CEIL, OLD_PRIO, OLD_QUANTUM, OLD_BURST, OLD_CBURST, OLD_CLASS_SLOTS,
	OLD_OVERHEAD = OLD_CLASS_SLOTS, OLD_MPU, OLD_LINK_LAYER, OLD_SLOTS
};

enum { OLD_DEFAULT, OLD_R2Q, OLD_OFFLOAD, OLD_QDISC_SLOTS };

static const struct old_option qdisc_options[] = {
	{ "default", A_MINOR, OLD_DEFAULT },
	{ "r2q", COUNT, OLD_R2Q },
	{ "offload", A_FLAG, OLD_OFFLOAD },
	{ "direct_qlen debug", A_WORD, NOWHERE },
	{}
};

static const struct old_option class_options[] = {
	{ "rate", RATE, OLD_RATE },
	{ "ceil", RATE, OLD_CEIL },
	{ "prio", COUNT, OLD_PRIO },
	{ "quantum", COUNT, OLD_QUANTUM },
	{ "burst buffer maxburst", SIZE, OLD_BURST },
	{ "cburst cbuffer cmaxburst", SIZE, OLD_CBURST },
	{ "overhead", COUNT, OLD_OVERHEAD },
	{ "mpu", COUNT, OLD_MPU },
	{ "linklayer", A_WORD, OLD_LINK_LAYER },
	{ "mtu", A_WORD, NOWHERE },
	{}
};

static uint64_t *old_of(const struct tc_entry *class)
{
	return new_class_of(class)->old;
}

static void take_framing(const struct tc_entry *class, const uint64_t *old)
{
	struct new_qdisc *new = new_qdisc_of(qdisc_of(class));
	bool atm = old[OLD_LINK_LAYER] == 'a';

	if (!old[OLD_OVERHEAD] && !old[OLD_MPU] && !atm)
		return;
	if (new->framed && (new->overhead != old[OLD_OVERHEAD] + ETHERNET_HEADER ||
			    new->mpu != old[OLD_MPU] || new->atm != atm))
		remark(&class->place, "the classes' framings differ; the largest holds for all");
	else if (!new->framed)
		remark(&class->place, "the framing moves to the qdisc, plus Ethernet's 14 bytes");
	new->framed = true;
	new->overhead = fmaxl(new->overhead, old[OLD_OVERHEAD] + ETHERNET_HEADER);
	new->mpu = fmaxl(new->mpu, old[OLD_MPU]);
	new->atm |= atm;
}

static int read_class(struct tc_entry *class, uint64_t r2q)
{
	uint64_t old[OLD_SLOTS] = {};
	int slot;

	if (read_old_options(class, class_options, old))
		return -1;
	if (strings_find(&class->options, "rate") < 0)
		return fail(&class->place, "a class of htb needs a 'rate'");
	take_framing(class, old);
	/* A class at the top has nobody to borrow from. */
	if (!old[OLD_CEIL] || (class->parent->object == TC_QDISC && old[OLD_CEIL] > old[OLD_RATE]))
		old[OLD_CEIL] = old[OLD_RATE];
	old[OLD_RATE] = fminl(old[OLD_RATE], old[OLD_CEIL]);
	old[OLD_PRIO] = fminl(old[OLD_PRIO], TC_PFQ_PRIO_MAX);
	if (!old[OLD_QUANTUM])
		old[OLD_QUANTUM] = fminl(fmaxl(old[OLD_RATE] / r2q, LEAST_QUANTUM), MOST_QUANTUM);
	for (slot = 0; slot < OLD_CLASS_SLOTS; slot++)
		old_of(class)[slot] = old[slot];
	return 0;
}

static bool borrows(const struct tc_entry *class)
{
	return old_of(class)[OLD_CEIL] > old_of(class)[OLD_RATE];
}

/* Only leaves have a prio and a quantum, so an inner class stands for the best of its own. */
static void sum_up(struct tc_entry *parent)
{
	uint64_t best = TC_PFQ_PRIO_MAX, quanta = 0;
	struct tc_entry *class;

	for_each_of(class, parent, TC_CLASS) {
		sum_up(class);
		if (borrows(class))
			best = fminl(best, old_of(class)[OLD_PRIO]);
	}
	for_each_of(class, parent, TC_CLASS)
		if (borrows(class) && old_of(class)[OLD_PRIO] == best)
			quanta += old_of(class)[OLD_QUANTUM];
	if (parent->object == TC_CLASS && !is_leaf(parent)) {
		old_of(parent)[OLD_PRIO] = best;
		old_of(parent)[OLD_QUANTUM] = quanta;
	}
}

static bool lends_at(const struct tc_entry *class, uint64_t prio)
{
	return borrows(class) && old_of(class)[OLD_PRIO] == prio && old_of(class)[OLD_QUANTUM];
}

/* Return a class of this @prio whose quantum is out of proportion, or NULL. */
static const struct tc_entry *odd_quantum(const struct tc_entry *parent, uint64_t prio)
{
	const struct tc_entry *class;
	real_t first = 0, ratio;

	for_each_of(class, parent, TC_CLASS) {
		if (!lends_at(class, prio))
			continue;
		ratio = (real_t)old_of(class)[OLD_QUANTUM] / valid_rate(old_of(class)[OLD_RATE]);
		first = first ?: ratio;
		if (fabsl(ratio / first - 1) > TOLERANCE)
			return class;
	}
	return NULL;
}

/* The first priority that borrows has all that the rates leave, while it is busy. */
static void add_weights(struct tc_entry *parent, uint64_t prio, bool odd)
{
	struct tc_entry *class;
	bool tokens = false;

	for_each_of(class, parent, TC_CLASS)
		tokens |= lends_at(class, prio) && old_of(class)[OLD_RATE] <= TC_PFQ_RATE_MIN;
	if (!odd && !tokens)
		return;
	for_each_of(class, parent, TC_CLASS) {
		if (!lends_at(class, prio))
			continue;
		new_class_of(class)->weight = old_of(class)[OLD_QUANTUM];
		if (old_of(class)[OLD_RATE] > TC_PFQ_RATE_MIN)
			continue;
		new_class_of(class)->rate = 0;
		remark(&class->place, "%s lives on borrowing, so a weight replaces its token rate",
		       id_format(class->id).text);
	}
	scale_weights(parent);
}

static void share_spare(struct tc_entry *parent)
{
	const struct tc_entry *odd;
	struct tc_entry *class;
	uint64_t prio;
	int levels = 0;

	for (prio = 0; prio <= TC_PFQ_PRIO_MAX; prio++) {
		for_each_of(class, parent, TC_CLASS)
			if (lends_at(class, prio))
				break;
		if (!class)
			continue;
		odd = odd_quantum(parent, prio);
		if (odd)
			remark(&odd->place,
			       "htb lends to %s and its siblings by quantum, not by rate; %s",
			       id_format(odd->id).text, levels ? "pfq lends by rate" :
			       "weights keep their shares while all are busy and below their ceil");
		if (!levels++)
			add_weights(parent, prio, odd);
	}
	for_each_of(class, parent, TC_CLASS)
		new_class_of(class)->prio = levels > 1 && borrows(class) ?
					    old_of(class)[OLD_PRIO] : 0;
}

static bool has_sibling(const struct tc_entry *class)
{
	return first_of(class->parent, TC_CLASS) != class ||
	       next_of(TAILQ_NEXT(class, siblings), TC_CLASS);
}

static void note_differences(const struct tc_entry *parent)
{
	uint64_t rates = 0, *own = old_of(parent);
	struct phrase first, second;
	const struct tc_entry *class;
	bool mixed = false;

	for_each_of(class, parent, TC_CLASS) {
		rates += old_of(class)[OLD_RATE];
		mixed |= borrows(class) && old_of(class)[OLD_PRIO] != own[OLD_PRIO];
	}
	if (rates > own[OLD_RATE] * (1 + TOLERANCE / 2))
		remark(&parent->place,
		       "the rates under %s add up to %s, more than its %s: htb overruns the parent, but pfq scales them down",
		       id_format(parent->id).text, rate_text(&first, rates),
		       rate_text(&second, own[OLD_RATE]));
	if (mixed && borrows(parent) && has_sibling(parent))
		remark(&parent->place,
		       "htb compares the prio of leaves under different parents, but pfq only of siblings; %s takes the best of its own",
		       id_format(parent->id).text);
}

static void take_burst(const struct tc_entry *class)
{
	uint64_t *old = old_of(class), burst = old[OLD_CBURST];
	struct new_class *new = new_class_of(class);

	if (!borrows(class))
		burst = fminl(old[OLD_BURST], burst);
	if (burst > TIMER_BURST(old[OLD_CEIL]) && new->ceil)
		new->burst = fminl(burst, TC_PFQ_BURST_MAX);
	if (fmaxl(old[OLD_BURST], burst) > fmaxl(new->burst, TIMER_BURST(old[OLD_RATE])))
		remark(&class->place, "the burst of %s is left out: %s", id_format(class->id).text,
		       new->ceil && !borrows(class) ? "htb's cburst held it back anyway" :
		       "rates do not depend on it; to send it ahead of others, add a 'delay'");
}

/* @limit is the most that @parent can get. */
static void translate(struct tc_entry *parent, uint64_t limit)
{
	struct tc_entry *class;

	for_each_of(class, parent, TC_CLASS) {
		uint64_t *old = old_of(class), ceil = valid_rate(old[OLD_CEIL]);

		new_class_of(class)->rate = valid_rate(old[OLD_RATE]);
		new_class_of(class)->ceil = ceil < limit ? ceil : 0;
		take_burst(class);
		if (!is_leaf(class))
			note_differences(class);
		translate(class, fminl(ceil, limit));
	}
	share_spare(parent);
}

/* htb sends what a filter gives to the qdisc itself, unshaped. */
static const struct tc_entry *next_bypass(const struct tc_entry *filter,
					  const struct tc_entry *qdisc, int *index)
{
	uint32_t id;

	for (; filter; filter = TAILQ_NEXT(filter, all)) {
		if (filter->object != TC_FILTER || qdisc_of(filter) != qdisc)
			continue;
		*index = 1 + fmax(strings_find(&filter->options, "flowid"),
				  strings_find(&filter->options, "classid"));
		if (*index && *index < filter->options.count &&
		    id_parse(filter->options.items[*index], &id) && id == qdisc->id)
			break;
	}
	return filter;
}

static uint32_t free_classid(const struct tc_entry *qdisc)
{
	uint32_t minor = TC_H_MIN_MASK;

	while (minor && device_find(qdisc->device, qdisc->id | minor))
		minor--;
	return minor ? qdisc->id | minor : 0;
}

static void take_bypasses(struct tc_entry *qdisc, bool has_room)
{
	struct new_qdisc *new = new_qdisc_of(qdisc);
	const struct tc_entry *filter = qdisc;
	int index;

	while ((filter = next_bypass(TAILQ_NEXT(filter, all), qdisc, &index))) {
		if (has_room && !new->bypass_id)
			new->bypass_id = free_classid(qdisc);
		if (!new->bypass_id) {
			remark(&filter->place,
			       "htb sent this filter's packets unshaped, but pfq gives them to the default; with --linkrate they get the rest of the device");
			continue;
		}
		remark(&filter->place, "this filter's packets bypassed htb; they get the class %s",
		       id_format(new->bypass_id).text);
		free(filter->options.items[index]);
		filter->options.items[index] = copy_string(id_format(new->bypass_id).text);
	}
}

int convert_htb(struct tc_entry *qdisc, const struct wishes *wishes)
{
	uint64_t old[OLD_QDISC_SLOTS] = { [OLD_R2Q] = DEFAULT_R2Q }, total = 0;
	struct new_qdisc *new = new_qdisc_of(qdisc);
	struct tc_entry *class;
	bool bypassed;
	int index;

	if (read_old_options(qdisc, qdisc_options, old))
		return -1;
	if (old[OLD_OFFLOAD])
		remark(&qdisc->place, "pfq has no offload, and runs on the CPU");
	for_each_class_of(class, qdisc)
		if (read_class(class, old[OLD_R2Q] ?: 1))
			return -1;
	for_each_of(class, qdisc, TC_CLASS)
		total += valid_rate(old_of(class)[OLD_RATE]);

	new->default_minor = old[OLD_DEFAULT];
	bypassed = !has_default(qdisc, "sent unclassified packets unshaped") ||
		   next_bypass(qdisc, qdisc, &index);
	/* Only a link that is faster than the classes has room for packets that bypassed them. */
	new->shaped = total && !(bypassed && wishes->link_rate > total);
	new->rate = new->shaped ? valid_rate(total) : wishes->link_rate;
	take_bypasses(qdisc, !new->shaped);
	sum_up(qdisc);
	translate(qdisc, new->rate);
	return 0;
}
