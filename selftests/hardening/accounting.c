// SPDX-License-Identifier: GPL-2.0
/* Checking that each packet is accounted for, and that none is stranded. */
#include "harness.h"

/* Seconds without progress that make a stall, even on a busy host. */
#define PATIENCE	15
#define POLL_US		20000

static bool holds_what_its_classes_hold(const struct state *state, const struct entry *qdisc)
{
	__u32 held = qdisc->qdisc.builtin_qlen;

	for_each_entry(entry, state)
		if (entry->is_class && TC_H_MAJ(entry->handle) == qdisc->handle)
			held += entry->qlen;
	/* A parent's peek parks one packet outside the classes. */
	return qdisc->qlen - held <= (qdisc->parent != TC_H_ROOT);
}

static const char *find_imbalance(void)
{
	static struct state state;
	static char text[128];
	__u64 out;

	read_state(&state);
	out = packets_out();
	for_each_entry(entry, &state) {
		if (entry->is_class)
			break;
		if (entry->is_pfq && !holds_what_its_classes_hold(&state, entry))
			return "a pfq's qlen is not the sum of its classes'";
		if (entry->parent != TC_H_ROOT || packets_in == out + entry->drops + entry->qlen)
			continue;
		snprintf(text, sizeof(text), "%ju in, but %ju out, %u dropped and %u queued",
			 (uintmax_t)packets_in, (uintmax_t)out, entry->drops, entry->qlen);
		return text;
	}
	return NULL;
}

/* In equals out plus dropped plus queued. The counters are not read at one instant. */
void expect_balance(void)
{
	double deadline = seconds_now() + PATIENCE;
	const char *imbalance;

	while ((imbalance = find_imbalance()))
		if (seconds_now() > deadline)
			fail("%s", imbalance);
}

static bool is_empty(const struct entry *entry)
{
	if (!entry->is_pfq && entry->parent != TC_H_ROOT)
		return true;
	if (entry->qlen || entry->backlog)
		return false;
	if (!entry->is_pfq)
		return true;
	if (entry->is_class)
		return !entry->class.memory_used;
	return !entry->qdisc.memory_used && !entry->qdisc.flows_used && !entry->qdisc.hosts_used;
}

/* Nothing here restarts a queue: the qdiscs must get there by their own timers. */
void expect_drained(void)
{
	static struct state state;
	__u32 last_qlen = UINT32_MAX;
	double deadline = 0;

	for (;; usleep(POLL_US)) {
		__u32 qlen = read_qdisc(TC_H_ROOT).qlen;
		bool empty = !qlen;

		if (empty) {
			read_state(&state);
			for_each_entry(entry, &state)
				empty &= is_empty(entry);
		}
		if (empty)
			return;
		if (qlen != last_qlen)
			deadline = seconds_now() + PATIENCE;
		if (seconds_now() > deadline)
			fail(qlen ? "the queue has stalled" : "an empty queue has a backlog");
		last_qlen = qlen;
	}
}

void expect_settled(void)
{
	expect_drained();
	expect_balance();
}
