// SPDX-License-Identifier: GPL-2.0
/* The classes of a scenario, and their names. */
#include <ctype.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "text.h"
#include "scenario.h"

/* Lower case can be longer than upper case, and a copy's name has its number. */
#define MAX_FOLDED	(2 * MAX_NAME)

void scenario_init(struct scenario *scenario, const char *file)
{
	*scenario = (struct scenario){ .file = file, .seed = 1, .default_class = NONE };
}

void scenario_free(struct scenario *scenario)
{
	int i;

	for (i = 0; i < scenario->link_count; i++)
		free(scenario->links[i].name);
	for (i = 0; i < scenario->trace_count; i++)
		free(scenario->traces[i].path);
	for (i = 0; i < scenario->group_count; i++)
		free(scenario->groups[i].name);
	for (i = 0; i < scenario->class_count; i++)
		free(scenario->classes[i].name);
	for (i = 0; i < scenario->match_count; i++)
		free(scenario->matches[i].expression);
	free(scenario->matches);
	tdestroy(scenario->names, free);
	free(scenario->groups);
	free(scenario->classes);
	free(scenario->sources);
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct name *)a)->folded, ((const struct name *)b)->folded);
}

const struct name *scenario_find(const struct scenario *scenario, const char *name)
{
	union {
		struct name name;
		char room[sizeof(struct name) + MAX_FOLDED];
	} key;
	struct name **found;

	if (!text_fold(name, key.name.folded, MAX_FOLDED))
		return NULL;
	found = tfind(&key.name, &scenario->names, compare_names);
	return found ? *found : NULL;
}

/* The name stands for the next @copies classes, which are of the newest group. */
static int add_name(struct scenario *scenario, const char *text, int copies)
{
	struct name *name = allocate(1, sizeof(*name) + MAX_FOLDED), **found = NULL;
	const struct place *place = &scenario->groups[scenario->group_count - 1].place;

	name->group = scenario->group_count - 1;
	name->first_class = scenario->class_count;
	name->copies = copies;
	if (text_fold(text, name->folded, MAX_FOLDED))
		found = tsearch(name, &scenario->names, compare_names);
	if (found && *found == name)
		return 0;

	free(name);
	if (!found)
		return fail(place, "cannot store the name '%s'", text);
	return fail(place, "there is a class '%s' already, on line %lu", text,
		    scenario->groups[(*found)->group].place.line);
}

/* A name that passes needs no escape in JSON or CSV, and is no formula in a spreadsheet. */
static int check_name(const struct place *place, const char *name)
{
	const char *at;

	if (strstr(name, UNDECODABLE))
		return fail(place, "the name '%s' is not valid Unicode: save the file as UTF-8",
			    name);
	if (!*name || strlen(name) > MAX_NAME)
		return fail(place, "a class's name must have from 1 to %d bytes", MAX_NAME);
	for (at = name; *at; at++)
		if (isascii(*at) && !isalnum(*at) && (at == name || !strchr(" _.:+-/", *at)))
			return fail(place, "the name '%s' cannot %s '%c'", name,
				    at == name ? "start with" : "contain", *at);
	return 0;
}

static int place_in_tree(struct scenario *scenario, struct group *group)
{
	struct group *parent = group->parent == NONE ? NULL : &scenario->groups[group->parent];
	int64_t first = parent ? parent->first_link : 0;
	int64_t last = parent ? parent->last_link : scenario->link_count - 1;
	int64_t copies = group->count * (parent ? parent->copies : 1);

	if (group->first_link == NONE)
		group->first_link = first;
	if (group->last_link == NONE)
		group->last_link = last;
	if (group->first_link < first || group->last_link > last)
		return fail(&group->place, "the class is on a link that its parent is not on");
	if (group->first_link > group->last_link)
		return fail(&group->place, "the 'from' link comes after the 'to' link");

	group->depth = parent ? parent->depth + 1 : 1;
	if (group->depth > MAX_DEPTH)
		return fail(&group->place, "classes nest at most %d deep", MAX_DEPTH);
	if (scenario->class_count + copies > MAX_CLASSES)
		return fail(&group->place, "more than %d classes", MAX_CLASSES);
	if ((scenario->class_count + copies) * scenario->link_count > MAX_QUEUES)
		return fail(&group->place, "classes times links is more than %d", MAX_QUEUES);

	group->first_class = scenario->class_count;
	group->copies = copies;
	if (parent)
		parent->inner = true;
	return 0;
}

static int add_class(struct scenario *scenario, const struct group *group, int copy)
{
	struct class class = { .group = scenario->group_count - 1, .parent = NONE };
	char numbered[MAX_FOLDED];

	snprintf(numbered, sizeof(numbered), "%s.%d", group->name, copy + 1);
	if (group->copies > 1 && add_name(scenario, numbered, 1))
		return -1;
	class.name = copy_string(group->copies > 1 ? numbered : group->name);
	if (group->parent != NONE)
		class.parent = scenario->groups[group->parent].first_class + copy / group->count;

	scenario->classes = grow(scenario->classes, scenario->class_count, sizeof(class));
	scenario->classes[scenario->class_count++] = class;
	return 0;
}

int scenario_add_group(struct scenario *scenario, const struct group *line)
{
	struct group group = *line;
	int copy;

	if (check_name(&group.place, group.name) || place_in_tree(scenario, &group))
		return -1;
	group.name = copy_string(group.name);
	scenario->groups = grow(scenario->groups, scenario->group_count, sizeof(group));
	scenario->groups[scenario->group_count++] = group;

	if (add_name(scenario, group.name, group.copies))
		return -1;
	for (copy = 0; copy < group.copies; copy++)
		if (add_class(scenario, &group, copy))
			return -1;
	return 0;
}
