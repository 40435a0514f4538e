// SPDX-License-Identifier: GPL-2.0
/*
 * Hierarchical max-min fairness, as a reference, and random trees to hold it against.
 *
 * The reference knows only the manual: it works out each guarantee, and pours
 * the link's rate down the tree. Each sibling first gets its share. What is left
 * goes to one priority after another, whose members fill in proportion to their
 * guarantees; one that is full leaves the rest to the others.
 */
#include "cascade.h"

#define for_each_child(each, cascade, index) \
	for (struct vessel *(each) = (cascade)->vessels; \
	     ((each) = next_child(cascade, each, index)); (each)++)

static struct vessel *next_child(struct cascade *cascade, struct vessel *from, int parent)
{
	for (; from < cascade->vessels + cascade->count; from++)
		if (from->parent == parent)
			return from;
	return NULL;
}

static u64 under_ceil(const struct vessel *vessel, u64 rate)
{
	return vessel->share.ceil ? min(rate, FINE(vessel->share.ceil)) : rate;
}

/* Rates come first, scaled down if they must be; the weights keep at least 1/1024. */
static void measure_widths(struct cascade *cascade, int parent, u64 guarantee)
{
	u64 rates = 0, weights = 0, reserved;

	for_each_child(child, cascade, parent) {
		rates += FINE(child->share.rate);
		weights += child->share.weight;
	}
	reserved = min(rates, guarantee - (weights ? guarantee / 1024 : 0));
	for_each_child(child, cascade, parent) {
		child->divided = guarantee;
		child->width = div64_u64((guarantee - reserved) * child->share.weight,
					 weights ?: 1);
		if (child->share.rate)
			child->width += mul_u64_u64_div_u64(reserved, FINE(child->share.rate),
							    rates);
		if (child->inner)
			measure_widths(cascade, child - cascade->vessels,
				       under_ceil(child, child->width));
	}
}

static u64 measure_room(struct cascade *cascade, int parent)
{
	u64 sum = 0;

	for_each_child(child, cascade, parent) {
		u64 wanted = child->inner ? measure_room(cascade, child - cascade->vessels) :
			     child->least_len ? FINE(LINK) : 0;

		child->room = under_ceil(child, wanted);
		sum += child->room;
	}
	return sum;
}

/* Returns what the children of priority @prio have no room for. */
static u64 pour_spare(struct cascade *cascade, int parent, u8 prio, u64 spare)
{
	for (;;) {
		u64 widths = 0, poured = 0;

		for_each_child(child, cascade, parent)
			if (child->share.prio == prio && child->filled < child->room)
				widths += child->width;
		for_each_child(child, cascade, parent) {
			u64 more = child->room - child->filled;

			if (child->share.prio != prio || !more)
				continue;
			more = min(more, mul_u64_u64_div_u64(spare, child->width, widths ?: 1));
			child->filled += more;
			poured += more;
		}
		if (!poured)
			return widths ? 0 : spare;
		spare -= poured;
	}
}

static void pour(struct cascade *cascade, int parent, u64 amount)
{
	u64 spare = amount;

	for_each_child(child, cascade, parent) {
		child->filled = min(child->room,
				    mul_u64_u64_div_u64(amount, child->width, child->divided));
		spare -= child->filled;
	}
	for (u8 prio = 0; prio < PFQ_PRIOS; prio++)
		spare = pour_spare(cascade, parent, prio, spare);

	for_each_child(child, cascade, parent)
		if (child->inner)
			pour(cascade, child - cascade->vessels, child->filled);
}

void fill(struct cascade *cascade)
{
	measure_widths(cascade, -1, FINE(LINK));
	measure_room(cascade, -1);
	pour(cascade, -1, FINE(LINK));
}

u64 filled_rate(const struct vessel *vessel)
{
	return div64_u64(vessel->filled, FINE(1));
}

/* In nanoseconds. */
u64 run_time(struct cascade *cascade)
{
	u64 slowest = LINK;

	for_each_vessel(each, cascade)
		if (each->least_len)
			slowest = min(slowest, filled_rate(each));
	return div64_u64((u64)ROUNDS * MTU * NSEC_PER_SEC, slowest ?: 1);
}

int add_vessels(struct cascade *cascade, u32 copies, struct vessel vessel)
{
	while (copies--)
		cascade->vessels[cascade->count++] = vessel;
	return cascade->count - 1;
}

static struct vessel roll_leaf(struct dice *dice, int parent)
{
	static const u32 lengths[][2] = { { MTU, MTU }, { MTU, MTU }, { 64, MTU }, { 100, 100 } };
	const u32 *range = lengths[roll(dice, 0, ARRAY_SIZE(lengths) - 1)];

	return (struct vessel){ .parent = parent, .least_len = range[0], .most_len = range[1] };
}

/* Equal classes with equal packets take their turns together, which is the hard case. */
static void roll_crowd(struct cascade *cascade, int parent, u64 rate, u32 size)
{
	struct dice *dice = &cascade->dice;
	struct vessel member = roll_leaf(dice, parent);
	bool alike = !one_in(dice, 3), by_rate = one_in(dice, 2);

	for (u32 left = size; left; left--) {
		u32 parts = alike ? 2 : roll(dice, 1, 3);

		member.share = by_rate ? SHARE(.rate = div64_u64(rate * parts, 2 * size) ?: 1) :
			       SHARE(.weight = parts);
		add_vessels(cascade, 1, member);
	}
}

/* Two or three large classes. The @crowd of small ones is beside them, or in one of them. */
static void roll_family(struct cascade *cascade, int parent, u64 rate, u32 depth, u32 crowd)
{
	struct dice *dice = &cascade->dice;

	for (u32 left = roll(dice, 2, LARGE_SIBLINGS); left; left--) {
		struct vessel large = roll_leaf(dice, parent);
		u64 part = div64_u64(rate, roll(dice, 3, 12));
		u32 below;

		large.share = one_in(dice, 4) ? SHARE(.weight = roll(dice, 1, crowd + 8)) :
			      SHARE(.rate = part);
		large.inner = depth > 1 && one_in(dice, 2);
		if (large.inner || one_in(dice, 5)) {
			large.least_len = 0;
			large.most_len = 0;
		}
		add_vessels(cascade, 1, large);
		if (!large.inner)
			continue;
		below = one_in(dice, 3) ? crowd : 0;
		crowd -= below;
		roll_family(cascade, cascade->count - 1, part, depth - 1, below);
	}
	roll_crowd(cascade, parent, div64_u64(rate, roll(dice, 2, 8)), crowd);
}

/* Ceilings lie near the shares, on either side. Equal neighbours get equal ones. */
static void roll_ceils(struct cascade *cascade)
{
	u64 last_filled = 0;
	u32 percent = 0;

	fill(cascade);
	for_each_vessel(each, cascade) {
		if (each->filled != last_filled)
			percent = one_in(&cascade->dice, 3) ? 0 : roll(&cascade->dice, 60, 150);
		last_filled = each->filled;
		if (percent)
			each->share.ceil = max(div64_u64(filled_rate(each) * percent, 100),
					       each->share.rate);
		/* As in HTB's default, a large class often may not borrow at all. */
		if (each->share.rate > LINK / 20 && one_in(&cascade->dice, 3))
			each->share.ceil = each->share.rate;
	}
	fill(cascade);
}

/* Neighbours in a crowd mostly keep one priority, and so still take their turns together. */
static void roll_policies(struct cascade *cascade)
{
	struct dice *dice = &cascade->dice;
	u8 prio = 0;

	for_each_vessel(each, cascade) {
		bool large = each->inner || each->share.rate > LINK / 100;

		if (large || one_in(dice, 1 + cascade->count / 6))
			prio = roll(dice, 0, 2) * 3;
		each->share.prio = prio;
		if (large && each->share.rate && one_in(dice, 4))
			each->share.weight = roll(dice, 1, 8);
		if (one_in(dice, 8))
			each->share.burst = MTU;
	}
}

static bool is_quick(struct cascade *cascade)
{
	u64 packets_a_second = 0;

	for_each_vessel(each, cascade)
		if (each->least_len)
			packets_a_second += div64_u64(2 * filled_rate(each),
						      each->least_len + each->most_len);
	return mul_u64_u64_div_u64(packets_a_second, run_time(cascade), NSEC_PER_SEC) <=
	       MOST_PACKETS;
}

void roll_cascade(struct cascade *cascade, u32 seed, u32 depth, bool policies)
{
	const u32 most = MOST_SIBLINGS - LARGE_SIBLINGS;
	u32 crowd;

	cascade->dice.state = seed;
	crowd = seed % 2 ? roll(&cascade->dice, most / 2, most) :
		roll_magnitude(&cascade->dice, 1, most) - 1;
	do {
		cascade->count = 0;
		roll_family(cascade, -1, LINK, depth, crowd);
		if (policies)
			roll_policies(cascade);
		roll_ceils(cascade);
	} while (!is_quick(cascade));
}
