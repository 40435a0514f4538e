// SPDX-License-Identifier: GPL-2.0
/* Carries a file out on a dummy that is like the device, where no packet can come. */
#include <errno.h>
#include <fcntl.h>
#include <linux/if_link.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "apply.h"
#include "netlink.h"

/* All that a qdisc may take its defaults or its bounds from. */
static const struct {
	const char *word;
	int type;
} traits[] = {
	{ "mtu", IFLA_MTU }, { "txqueuelen", IFLA_TXQLEN }, { "numtxqueues", IFLA_NUM_TX_QUEUES },
	{ "gso_max_size", IFLA_GSO_MAX_SIZE }, { "gso_max_segs", IFLA_GSO_MAX_SEGS },
};

static int plan_stand_in(struct plan *plan, const char *device)
{
	uint32_t values[IFLA_MAX + 1];
	size_t i;

	if (netlink_link(device, values, ARRAY_SIZE(values)))
		return -1;
	fprintf(plan_add(plan, NULL), "link add name %s", device);
	for (i = 0; i < ARRAY_SIZE(traits); i++)
		fprintf(plan->out, " %s %u", traits[i].word, values[traits[i].type]);
	fputs(" type dummy\n", plan->out);
	return 0;
}

/* A filter may match on another device, or send packets to one. */
static int plan_stand_ins(struct plan *plan, const struct device *device)
{
	struct strings names = {};
	const struct tc_entry *entry;
	int status, i;

	strings_add(&names, "lo");
	strings_add(&names, device->name);
	status = strcmp(device->name, "lo") ? plan_stand_in(plan, device->name) : 0;
	for_each_entry(entry, device) {
		char **words = entry->options.items;

		for (i = 1; !status && entry->object == TC_FILTER && i < entry->options.count;
		     i++) {
			if ((strcmp(words[i - 1], "dev") && strcmp(words[i - 1], "indev")) ||
			    strings_find(&names, words[i]) >= 0)
				continue;
			strings_add(&names, words[i]);
			status = plan_stand_in(plan, words[i]);
		}
	}
	strings_free(&names);
	return status;
}

static int play(struct rehearsal *rehearsal, struct device *device)
{
	const struct tc_entry *entry;

	if (apply_differences(device, NULL) || state_read(&rehearsal->state, device->name))
		return -1;
	for_each_entry(entry, device) {
		const struct present *qdisc = state_qdisc_at(&rehearsal->state, entry->parent_id);
		struct filter_list *list;

		if (entry->object != TC_QDISC)
			continue;
		if (!qdisc)
			return fail(&entry->place, "the kernel does not report this qdisc");
		rehearsal->filters = grow(rehearsal->filters, rehearsal->qdisc_count,
					  sizeof(*list));
		list = &rehearsal->filters[rehearsal->qdisc_count++];
		if (filters_read(list, device->name, &rehearsal->state, qdisc))
			return -1;
	}
	return 0;
}

int rehearse(struct rehearsal *rehearsal, struct device *device)
{
	int home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), status;
	struct plan plan;

	*rehearsal = (struct rehearsal){};
	plan_open(&plan);
	status = plan_stand_ins(&plan, device);
	if (!status && (home < 0 || unshare(CLONE_NEWNET)))
		status = fail(NULL, "cannot make a network namespace to try the file in: %s",
			      strerror(errno));
	if (status) {
		plan.count = 0;
		plan_run(&plan, "ip", true, NULL);
	} else {
		status = plan_run(&plan, "ip", false, NULL) ?: play(rehearsal, device);
		if (setns(home, CLONE_NEWNET))
			exit(finish_program(fail(NULL, "cannot return to the network namespace: %s",
						 strerror(errno))));
	}
	if (home >= 0)
		close(home);
	return status;
}

void rehearsal_free(struct rehearsal *rehearsal)
{
	while (rehearsal->qdisc_count)
		filters_free(&rehearsal->filters[--rehearsal->qdisc_count]);
	free(rehearsal->filters);
	state_free(&rehearsal->state);
}
