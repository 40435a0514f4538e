// SPDX-License-Identifier: GPL-2.0
/* The algorithms, by name. */
#include <assert.h>
#include <stdio.h>
#include <strings.h>

#include "engine.h"
#include "reference/reference.h"

static const struct algorithm references[] = {
	{ "gps", &gps_discipline, 0, true },
	{ "wfq", &stamping_discipline, WFQ, true },
	{ "wf2q", &stamping_discipline, WF2Q, true },
	{ "scfq", &stamping_discipline, SCFQ, true },
	{ "virtualclock", &stamping_discipline, VIRTUAL_CLOCK, true },
	{ "drr", &drr_discipline, 0, true },
};

static_assert(2 * ARRAY_SIZE(references) <= MAX_ALGORITHMS, "raise MAX_ALGORITHMS");

const struct algorithm *algorithm_at(int index)
{
	if (index < engine_count())
		return engine_at(index);
	index -= engine_count();
	return (size_t)index < ARRAY_SIZE(references) ? &references[index] : NULL;
}

static void add_once(struct algorithm_list *list, const struct algorithm *algorithm, bool named)
{
	int i = 0;

	while (i < list->count && list->items[i] != algorithm)
		i++;
	list->count += i == list->count;
	list->items[i] = algorithm;
	list->named[i] |= named;
}

int algorithm_list_add(struct algorithm_list *list, const char *name, const struct place *place)
{
	const struct algorithm *algorithm;
	char choices[256] = "";
	bool found = false, named;
	int i;

	if (!strcasecmp(name, "wf2qplus"))
		name = "wf2q+";
	for (i = 0; (algorithm = algorithm_at(i)); i++) {
		named = !strcasecmp(name, algorithm->name);
		if (named || !strcasecmp(name, "all") ||
		    !strcasecmp(name, algorithm->reference ? "references" : "engines")) {
			add_once(list, algorithm, named);
			found = true;
		}
		list_append(choices, sizeof(choices), algorithm->name);
	}
	if (!found)
		return fail(place,
			    "'%s' is not an algorithm; choose from %s, engines, references, all",
			    name, choices);
	return 0;
}

int refuse(struct refusal *refusal, const struct place *place, const char *text)
{
	refusal->place = *place;
	snprintf(refusal->text, sizeof(refusal->text), "%s", text);
	return -1;
}
