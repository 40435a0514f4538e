// SPDX-License-Identifier: GPL-2.0
/* Writes a converted device as a file for "tc -batch". */
#include "convert.h"

static void put_rate(FILE *out, const char *word, uint64_t rate)
{
	struct phrase phrase;

	if (rate)
		fprintf(out, " %s %s", word, rate_text(&phrase, rate));
}

static void put_number(FILE *out, const char *word, uint64_t number)
{
	if (number)
		fprintf(out, " %s %llu", word, (unsigned long long)number);
}

static void put_time(FILE *out, const char *word, uint64_t time)
{
	bool whole = time % MILLISECOND == 0;

	put_number(out, word, time / (whole ? MILLISECOND : MICROSECOND));
	if (time)
		fputs(whole ? "ms" : "us", out);
}

static void put_class_options(FILE *out, const struct new_class *new)
{
	put_rate(out, "rate", new->rate);
	put_number(out, "weight", new->weight);
	put_rate(out, "ceil", new->ceil);
	put_number(out, "prio", new->prio);
	put_number(out, "burst", fminl(new->burst, TC_PFQ_BURST_MAX));
	put_time(out, "delay", new->delay);
	put_number(out, "limit", new->limit);
	if (new->flows)
		fputs(" queue flows", out);
	put_time(out, "rtt", new->rtt);
	fputs(new->no_ecn ? " no-ecn\n" : "\n", out);
}

static void put_head(FILE *out, const struct tc_entry *entry, const struct tc_entry *qdisc)
{
	entry_print_head(out, entry, "add", new_qdisc_of(qdisc)->many_queues ? "pfq_mq" : "pfq");
}

static void write_added_class(FILE *out, const struct tc_entry *qdisc, uint32_t id,
			      struct new_class new)
{
	struct tc_entry class = {
		TC_CLASS, .parent_id = qdisc->id, .id = id, .device = qdisc->device
	};

	new.weight = 1;
	put_head(out, &class, qdisc);
	put_class_options(out, &new);
}

static void write_qdisc(FILE *out, const struct tc_entry *qdisc)
{
	const struct new_qdisc *new = new_qdisc_of(qdisc);
	struct tc_entry placed = *qdisc;

	if (qdisc->parent && qdisc->parent->object == TC_QDISC && qdisc->parent->data)
		placed.parent_id = qdisc->parent->parent_id;
	put_head(out, &placed, qdisc);
	put_rate(out, new->shaped ? "bandwidth" : "linkrate", new->rate);
	if (new->default_minor)
		fprintf(out, " default %x", new->default_minor);
	put_number(out, "limit", new->limit);
	if (new->framed && strings_find(&qdisc->extras, "stab") < 0) {
		put_number(out, "overhead", fminl(new->overhead, TC_PFQ_OVERHEAD_MAX));
		put_number(out, "mpu", fminl(new->mpu, TC_PFQ_MPU_MAX));
		fputs(new->atm ? " atm" : "", out);
	}
	fputs(new->overbook ? " overbook\n" : "\n", out);

	if (new->bypass_id)
		write_added_class(out, qdisc, new->bypass_id, (struct new_class){});
	if (entry_is(qdisc, "tbf") && new->default_minor)
		write_added_class(out, qdisc, qdisc->id | new->default_minor, new->only_class);
}

/* A deletion fails if there is nothing to delete, and a batch ends at a failure. */
static void make_room(FILE *out, const struct tc_entry *qdisc)
{
	const char *name = qdisc->device->name;

	if (qdisc->parent_id == TC_H_ROOT)
		fprintf(out,
			"qdisc replace dev %s root handle %s pfifo\nqdisc delete dev %s root\n",
			name, qdisc->id == 0xfffeU << 16 ? "fffd:" : "fffe:", name);
	else if (qdisc->parent_id == TC_H_INGRESS)
		fprintf(out, "qdisc replace dev %s %s\nqdisc delete dev %s %s\n", name, qdisc->kind,
			name, qdisc->kind);
}

static bool is_left_out(const struct tc_entry *entry)
{
	const struct tc_entry *qdisc = qdisc_of(entry);

	return qdisc->data && new_qdisc_of(qdisc)->left_out;
}

void write_device(FILE *out, const struct device *device)
{
	const struct tc_entry *entry;

	for_each_entry(entry, device) {
		if (entry->object == TC_QDISC)
			make_room(out, entry);
		if (is_left_out(entry))
			continue;
		if (!entry->data) {
			entry_print(out, entry);
		} else if (entry->object == TC_QDISC) {
			write_qdisc(out, entry);
		} else {
			put_head(out, entry, qdisc_of(entry));
			put_class_options(out, new_class_of(entry));
		}
	}
}
