// SPDX-License-Identifier: GPL-2.0
/*
 * From HFSC.
 *
 * A busy class gets the larger of its real-time rate and its part of the parent, which goes
 * by the link-sharing rates. Where those two are one, or there is no real-time curve, they
 * carry over as rates or weights. Otherwise a class's rate is what it gets when all are busy.
 */
#include <string.h>

#include "convert.h"

enum { OLD_RT, OLD_LS, OLD_UL, OLD_RT_BYTES, OLD_RT_TIME, OLD_UL_BYTES, OLD_UL_TIME };
enum { CURVE_M1, CURVE_D, CURVE_M2, CURVE_UMAX, CURVE_SLOTS };

static uint64_t *old_of(const struct tc_entry *class)
{
	return new_class_of(class)->old;
}

/* The curve's name is at *@index, which is moved to its last word. */
static int read_curve(const struct tc_entry *class, int *index, uint64_t *curve)
{
	static const struct old_option parts[] = {
		{ "m1", RATE, CURVE_M1 }, { "d", TIME, CURVE_D }, { "m2", RATE, CURVE_M2 },
		{ "umax", SIZE, CURVE_UMAX }, { "dmax", TIME, CURVE_D }, { "rate", RATE, CURVE_M2 },
	};
	size_t part;

	for (part = 0; part < ARRAY_SIZE(parts) && *index + 1 < class->options.count; part++) {
		if (strcmp(class->options.items[*index + 1], parts[part].names))
			continue;
		++*index;
		if (read_old_value(class, index, parts[part].type, &curve[parts[part].slot]))
			return -1;
	}
	if (!curve[CURVE_UMAX])
		curve[CURVE_UMAX] = fminl((real_t)curve[CURVE_M1] * curve[CURVE_D] / SECOND + 0.5L,
					  UINT32_MAX);
	return 0;
}

/* Whether its first slope is the steeper. */
static bool is_concave(uint64_t bytes, uint64_t time, uint64_t rate)
{
	return time && (real_t)bytes * SECOND > (real_t)rate * time;
}

static int read_class(const struct tc_entry *class)
{
	uint64_t *old = old_of(class);
	int i;

	for (i = 0; i < class->options.count; i++) {
		const char *name = class->options.items[i];
		uint64_t curve[CURVE_SLOTS] = {};
		bool both = !strcmp(name, "sc");

		if (!both && strcmp(name, "rt") && strcmp(name, "ls") && strcmp(name, "ul"))
			return fail(&class->place, "'%s' is not sc, rt, ls or ul", name);
		if (read_curve(class, &i, curve))
			return -1;
		if (both || *name == 'l')
			old[OLD_LS] = curve[CURVE_M2];
		if (*name == 'l' && curve[CURVE_D])
			remark(&class->place, "only the lasting rate of 'ls' carries over");
		if (both || *name == 'r') {
			old[OLD_RT] = curve[CURVE_M2];
			old[OLD_RT_BYTES] = curve[CURVE_UMAX];
			old[OLD_RT_TIME] = curve[CURVE_D];
		} else if (*name == 'u') {
			old[OLD_UL] = curve[CURVE_M2];
			old[OLD_UL_BYTES] = curve[CURVE_UMAX];
			old[OLD_UL_TIME] = curve[CURVE_D];
		}
	}
	if (!old[OLD_RT] && !old[OLD_LS])
		return fail(&class->place, "a class of hfsc needs a rate in 'sc', 'rt' or 'ls'");
	return 0;
}

/* An inner class has no real-time service of its own, but must carry that of its leaves. */
static uint64_t sum_real_time(const struct tc_entry *class)
{
	const struct tc_entry *child;

	if (!is_leaf(class))
		old_of(class)[OLD_RT] = 0;
	for_each_of(child, class, TC_CLASS)
		old_of(class)[OLD_RT] += sum_real_time(child);
	return old_of(class)[OLD_RT];
}

static real_t share_at(const struct tc_entry *class, real_t level)
{
	return fmaxl(old_of(class)[OLD_RT], level * old_of(class)[OLD_LS]);
}

/* What one unit of link sharing is worth when all children of @parent are busy. */
static real_t find_level(const struct tc_entry *parent, uint64_t rate)
{
	real_t low = 0, high = rate, sum;
	const struct tc_entry *class;
	int step;

	for (step = 0; step < 100; step++) {
		sum = 0;
		for_each_of(class, parent, TC_CLASS)
			sum += share_at(class, (low + high) / 2);
		*(sum > rate ? &high : &low) = (low + high) / 2;
	}
	return low;
}

static void take_delay(const struct tc_entry *class)
{
	struct new_class *new = new_class_of(class);
	const uint64_t *old = old_of(class);

	if (is_concave(old[OLD_UL_BYTES], old[OLD_UL_TIME], old[OLD_UL]) && new->ceil)
		new->burst = old[OLD_UL_BYTES] - (real_t)old[OLD_UL] * old[OLD_UL_TIME] / SECOND;
	if (!old[OLD_RT_TIME] || !is_leaf(class))
		return;
	if (!old[OLD_RT_BYTES]) {
		remark(&class->place, "pfq does not hold %s back at first",
		       id_format(class->id).text);
		return;
	}
	new->burst = old[OLD_RT_BYTES];
	new->delay = fminl(fmaxl(old[OLD_RT_TIME], TC_PFQ_DELAY_MIN * NANOSECOND),
			   TC_PFQ_DELAY_MAX * NANOSECOND);
}

static void translate(struct tc_entry *parent, uint64_t rate, uint64_t limit)
{
	real_t level = find_level(parent, rate);
	bool reserves = false, alike = true;
	struct tc_entry *class;

	for_each_of(class, parent, TC_CLASS) {
		reserves |= old_of(class)[OLD_RT];
		alike &= old_of(class)[OLD_RT] == old_of(class)[OLD_LS];
	}
	for_each_of(class, parent, TC_CLASS) {
		struct new_class *new = new_class_of(class);
		uint64_t *old = old_of(class), ceil = old[OLD_LS] ? old[OLD_UL] : old[OLD_RT];
		uint64_t share = valid_rate(share_at(class, level) + 0.000001L);

		ceil = ceil ? valid_rate(fmaxl(ceil, old[OLD_RT])) : limit;
		if (!reserves)
			new->weight = old[OLD_LS];
		else
			new->rate = fminl(alike ? valid_rate(old[OLD_RT]) : share, ceil);
		new->ceil = ceil < limit ? ceil : 0;
		if (old[OLD_LS] && level * old[OLD_LS] < old[OLD_RT] * 0.99L && !alike)
			remark(&class->place,
			       "%s has more by 'rt' than by 'ls'; while siblings are idle, pfq lends it more than hfsc did",
			       id_format(class->id).text);
		if (reserves && !alike && share > ceil * 1.01L)
			remark(&class->place,
			       "%s cannot use its share; its siblings may divide the rest otherwise",
			       id_format(class->id).text);
		take_delay(class);
		translate(class, fminl(share, ceil), fminl(ceil, limit));
	}
	scale_weights(parent);
}

int convert_hfsc(struct tc_entry *qdisc, const struct wishes *wishes)
{
	static const struct old_option options[] = { { "default", A_MINOR, 0 }, {} };
	uint64_t minor = 0, limits = 0, shares = 0, reserved = 0;
	struct new_qdisc *new = new_qdisc_of(qdisc);
	bool limited = true;
	struct tc_entry *class;

	if (read_old_options(qdisc, options, &minor))
		return -1;
	for_each_class_of(class, qdisc)
		if (read_class(class))
			return -1;
	for_each_of(class, qdisc, TC_CLASS) {
		uint64_t *old = old_of(class);

		reserved += sum_real_time(class);
		limits += old[OLD_LS] ? old[OLD_UL] : old[OLD_RT];
		limited &= old[OLD_UL] || !old[OLD_LS];
		shares += old[OLD_LS] ?: old[OLD_RT];
	}
	new->default_minor = minor;
	has_default(qdisc, "dropped unclassified packets");

	new->shaped = limited && limits;
	new->rate = new->shaped ? valid_rate(limits) : wishes->link_rate;
	if (!new->rate && reserved) {
		new->rate = valid_rate(shares);
		remark(&qdisc->place,
		       "nothing is shaped, so the link is taken to be as fast as the top classes; --linkrate can say otherwise");
	}
	if (reserved > new->rate)
		remark(&qdisc->place,
		       "the real-time rates exceed the link's: hfsc overruns it, but pfq scales them down");
	translate(qdisc, new->rate, new->rate ?: TC_PFQ_RATE_MAX);
	return 0;
}
