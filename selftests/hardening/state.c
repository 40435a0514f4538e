// SPDX-License-Identifier: GPL-2.0
/* Reading back the settings and counters of the device's qdiscs and classes. */
#include <linux/gen_stats.h>

#include "harness.h"

#define NOTED_ENTRIES_MAX	60

static size_t copy_payload(void *to, size_t room, const struct nlattr *attr)
{
	size_t length = attr ? mnl_attr_get_payload_len(attr) : 0;

	length = length < room ? length : room;
	if (length)
		memcpy(to, mnl_attr_get_payload(attr), length);
	return length;
}

static void parse_stats(struct entry *entry, const struct nlattr *nest)
{
	size_t length = mnl_attr_get_payload_len(nest);
	const void *stats = mnl_attr_get_payload(nest);
	struct gnet_stats_basic basic = {};
	struct gnet_stats_queue queue = {};

	copy_payload(&basic, sizeof(basic), find_attr(stats, length, TCA_STATS_BASIC));
	copy_payload(&queue, sizeof(queue), find_attr(stats, length, TCA_STATS_QUEUE));
	copy_payload(&entry->qdisc, sizeof(entry->qdisc), find_attr(stats, length, TCA_STATS_APP));
	entry->bytes = basic.bytes;
	entry->packets = basic.packets;
	entry->drops = queue.drops;
	entry->overlimits = queue.overlimits;
	entry->qlen = queue.qlen;
	entry->backlog = queue.backlog;
}

/* The queues' loads come last, and are no settings. */
static void copy_options(struct entry *entry, const struct nlattr *nest)
{
	const char *first = mnl_attr_get_payload(nest);
	const struct nlattr *loads = NULL;

	if (entry->is_pfq && !entry->is_class)
		loads = find_attr(first, mnl_attr_get_payload_len(nest), TCA_PFQ_TXQUEUES);
	entry->options_length = copy_payload(entry->options, loads ? (const char *)loads - first :
					     (ptrdiff_t)sizeof(entry->options), nest);
}

static int add_entry(const struct nlmsghdr *message, void *data)
{
	const struct tcmsg *header = mnl_nlmsg_get_payload(message);
	struct state *state = data;
	const struct nlattr *attr;
	struct entry *entry;

	if (header->tcm_ifindex != device.index)
		return MNL_CB_OK;
	if (state->count == state->room) {
		state->room = 2 * state->room + 16;
		state->entries = reallocarray(state->entries, state->room, sizeof(*entry));
		expect(state->entries);
	}
	entry = memset(&state->entries[state->count++], 0, sizeof(*entry));
	entry->handle = header->tcm_handle;
	entry->parent = header->tcm_parent;
	entry->is_class = message->nlmsg_type == RTM_NEWTCLASS;
	entry->child = entry->is_class ? header->tcm_info : 0;

	mnl_attr_for_each(attr, message, sizeof(*header)) {
		if (mnl_attr_get_type(attr) == TCA_KIND)
			entry->is_pfq = !strncmp(mnl_attr_get_str(attr), "pfq", strlen("pfq"));
		else if (mnl_attr_get_type(attr) == TCA_STATS2)
			parse_stats(entry, attr);
		else if (mnl_attr_get_type(attr) == TCA_OPTIONS)
			copy_options(entry, attr);
	}
	return MNL_CB_OK;
}

static void add_entries(struct state *state, int type, int flags, __u32 parent, __u32 handle)
{
	expect(send_request(tc_request(type, flags, parent, handle, NULL)));
	expect_equal(read_reply(add_entry, state).error, 0);
}

void read_state(struct state *state)
{
	state->count = 0;
	add_entries(state, RTM_GETQDISC, NLM_F_DUMP, 0, 0);
	/* One qdisc at a time, since sfb's class would end a dump of all. */
	for (size_t i = 0, qdiscs = state->count; i < qdiscs; i++)
		if (state->entries[i].is_pfq && state->entries[i].handle)
			add_entries(state, RTM_GETTCLASS, NLM_F_DUMP, state->entries[i].handle, 0);
}

/* TC_H_ROOT names the root, whatever its handle. */
struct entry read_qdisc(__u32 handle)
{
	static struct state state;

	state.count = 0;
	add_entries(&state, RTM_GETQDISC, NLM_F_DUMP, 0, 0);
	for_each_entry(entry, &state)
		if (handle == (handle == TC_H_ROOT ? entry->parent : entry->handle))
			return *entry;
	fail("there is no qdisc %x", handle);
}

struct entry read_class(__u32 classid)
{
	static struct state state;

	state.count = 0;
	add_entries(&state, RTM_GETTCLASS, NLM_F_ECHO, 0, classid);
	expect_equal(state.count, 1);
	return state.entries[0];
}

/* The same objects with the same options. */
bool same_settings(const struct state *a, const struct state *b)
{
	const struct entry *other = b->entries;

	if (a->count != b->count)
		return false;
	for_each_entry(entry, a) {
		if (entry->handle != other->handle || entry->parent != other->parent ||
		    entry->child != other->child ||
		    memcmp(entry->options, other->options, sizeof(entry->options)))
			return false;
		other++;
	}
	return true;
}

void note_state(void)
{
	static struct state state;

	if (!device.index)
		return;
	read_state(&state);
	if (state.count > NOTED_ENTRIES_MAX)
		state.count = NOTED_ENTRIES_MAX;
	for_each_entry(entry, &state)
		note("%s %x:%x parent %x: sent %u, dropped %u, overlimits %u, holds %up %ub",
		     entry->is_class ? "class" : "qdisc", entry->handle >> 16,
		     TC_H_MIN(entry->handle), entry->parent, entry->packets, entry->drops,
		     entry->overlimits, entry->qlen, entry->backlog);
}
