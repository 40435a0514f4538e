// SPDX-License-Identifier: GPL-2.0
/* The rules by which rates and weights become guarantees, stated a second time. */
#include <math.h>
#include <stdlib.h>

#include "reference.h"

/* The part of a parent that its weight classes always keep. */
#define WEIGHTS_FLOOR	(1.0L / 1024)

struct booking {
	real_t rates;
	real_t weights;
};

/* Element 0 is the link's; a class's is at its index plus one. */
static struct booking *book(const struct port *port)
{
	const struct scenario *scenario = port->scenario;
	struct booking *bookings = allocate(scenario->class_count + 1, sizeof(*bookings)), *parent;
	int class;

	for (class = 0; class < scenario->class_count; class++) {
		if (!port_has(port, class))
			continue;
		parent = &bookings[scenario->classes[class].parent + 1];
		parent->rates += group_of(scenario, class)->rate;
		parent->weights += group_of(scenario, class)->weight;
	}
	return bookings;
}

real_t *reference_rates(const struct port *port)
{
	const struct scenario *scenario = port->scenario;
	real_t *rates = allocate(scenario->class_count, sizeof(*rates)), whole, reserved;
	struct booking *bookings = book(port), *siblings;
	const struct group *group;
	int class, parent;

	for (class = 0; class < scenario->class_count; class++) {
		if (!port_has(port, class))
			continue;
		group = group_of(scenario, class);
		parent = scenario->classes[class].parent;
		siblings = &bookings[parent + 1];
		whole = parent == NONE ? port->link->rate : rates[parent];
		reserved = fminl(siblings->rates,
				 siblings->weights ? whole * (1 - WEIGHTS_FLOOR) : whole);
		if (group->rate)
			rates[class] = reserved * group->rate / siblings->rates;
		if (group->weight)
			rates[class] += (whole - reserved) * group->weight / siblings->weights;
	}
	free(bookings);
	return rates;
}

/* What a weight class can hand out changes with its siblings, so there rates just scale down. */
static int find_overbooked(const struct port *port)
{
	const struct scenario *scenario = port->scenario;
	struct booking *bookings = book(port);
	int class, parent;
	int64_t whole;

	for (class = scenario->class_count - 1; class >= 0; class--) {
		if (!port_has(port, class) || !group_of(scenario, class)->rate)
			continue;
		parent = scenario->classes[class].parent;
		whole = parent == NONE ? port->link->rate : group_of(scenario, parent)->rate;
		if (whole && bookings[parent + 1].rates > whole)
			break;
	}
	free(bookings);
	return class;
}

int reference_admit(const struct port *port, bool has_trees, struct refusal *refusal)
{
	const struct scenario *scenario = port->scenario;
	const struct group *group;
	int i;

	if (port->link->regulate)
		return refuse(refusal, &port->link->place, "A reference cannot regulate");
	if (port->link->slack > 0)
		return refuse(refusal, &port->link->place, "A reference has no slack");
	for (i = 0; i < scenario->group_count; i++) {
		group = &scenario->groups[i];
		if (!group_crosses(group, port->index))
			continue;
		if (group->ceil)
			return refuse(refusal, &group->place, "A reference has no ceil");
		if (group->prio || group->delay)
			return refuse(refusal, &group->place, "A reference has no prio or delay");
		if (is_fair(port->link, group))
			return refuse(refusal, &group->place, "A reference has only FIFOs");
		if (group->parent != NONE && !has_trees)
			return refuse(refusal, &group->place, "This reference has no class trees");
	}

	i = port->link->overbook ? NONE : find_overbooked(port);
	if (i != NONE)
		return refuse(refusal, &group_of(scenario, i)->place,
			      "The rates exceed their parent's; lower them or use overbook");
	return 0;
}

struct promise reference_promise(const struct port *port, real_t rate, real_t late)
{
	const struct link *link = port->link;
	real_t lateness = time_of(late, link->rate);

	return (struct promise){
		.rate = rate,
		.lateness = to_tick(lateness),
		.latency = to_tick(lateness + time_of(link_length(link, link->maxpkt), rate)),
	};
}
