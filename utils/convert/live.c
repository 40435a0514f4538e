// SPDX-License-Identifier: GPL-2.0
/* Turns the qdiscs and classes of a device back into the commands that would make them. */
#include <stdlib.h>
#include <string.h>

#include "convert.h"
#include "netlink.h"

/* The kernel gives a bucket's depth as a time, in ticks of 64 ns. */
#define TICKS_A_SECOND	15625000
#define MOST_ATTRS	16

struct live_object {
	enum tc_object object;
	uint32_t id, parent_id;
	char *words;		/* from the kind on */
	bool taken;
};

struct live {
	struct setup *setup;
	struct place place;
	int ifindex;
	enum tc_object dumping;
	struct live_object *objects;
	int count;
	int filters;
};

static unsigned long long bits(const struct tc_ratespec *rate, const struct nlattr *wide)
{
	return 8 * (netlink_number(wide) ?: rate->rate);
}

static unsigned long long bucket_bytes(unsigned long long bit_rate, uint32_t ticks)
{
	return bit_rate / 8.0L * ticks / TICKS_A_SECOND + 0.5L;
}

static void put_framing(FILE *out, const struct tc_ratespec *rate)
{
	fprintf(out, " overhead %u mpu %u%s", rate->overhead, rate->mpu,
		(rate->linklayer & TC_LINKLAYER_MASK) == TC_LINKLAYER_ATM ? " linklayer atm" : "");
}

static void put_htb(FILE *out, const struct nlattr **attrs)
{
	unsigned long long rate, ceil;
	struct tc_htb_glob qdisc;
	struct tc_htb_opt class;

	netlink_copy(&qdisc, sizeof(qdisc), attrs[TCA_HTB_INIT]);
	netlink_copy(&class, sizeof(class), attrs[TCA_HTB_PARMS]);
	if (attrs[TCA_HTB_INIT]) {
		fprintf(out, " default %x r2q %u", qdisc.defcls, qdisc.rate2quantum);
		return;
	}
	rate = bits(&class.rate, attrs[TCA_HTB_RATE64]);
	ceil = bits(&class.ceil, attrs[TCA_HTB_CEIL64]);
	fprintf(out, " rate %llu ceil %llu prio %u quantum %u burst %llu cburst %llu", rate, ceil,
		class.prio, class.quantum, bucket_bytes(rate, class.buffer),
		bucket_bytes(ceil, class.cbuffer));
	put_framing(out, &class.rate);
}

static void put_curve(FILE *out, const char *name, const struct nlattr *attr)
{
	struct tc_service_curve curve;

	netlink_copy(&curve, sizeof(curve), attr);
	if (attr)
		fprintf(out, " %s m1 %llu d %u m2 %llu", name, 8ULL * curve.m1, curve.d,
			8ULL * curve.m2);
}

static void put_tbf(FILE *out, const struct nlattr **attrs)
{
	struct tc_tbf_qopt tbf;
	unsigned long long rate;

	netlink_copy(&tbf, sizeof(tbf), attrs[TCA_TBF_PARMS]);
	rate = bits(&tbf.rate, attrs[TCA_TBF_RATE64]);
	fprintf(out, " rate %llu burst %llu limit %u", rate, bucket_bytes(rate, tbf.buffer),
		tbf.limit);
	put_framing(out, &tbf.rate);
}

static void put_number(FILE *out, const char *word, const struct nlattr *attr)
{
	if (attr)
		fprintf(out, " %s %llu", word, (unsigned long long)netlink_number(attr));
}

/* Return false for a kind whose options are not known here. */
static bool put_options(FILE *out, const struct dumped *dumped, enum tc_object object)
{
	const struct nlattr *options = dumped->attrs[TCA_OPTIONS], *attrs[MOST_ATTRS + 1];
	const char *kind = dumped->kind;
	struct tc_hfsc_qopt hfsc;
	struct tc_sfq_qopt sfq;

	netlink_unpack(attrs, MOST_ATTRS, options);
	netlink_copy(&hfsc, sizeof(hfsc), options);
	netlink_copy(&sfq, sizeof(sfq), options);
	if (!strcmp(kind, "htb")) {
		put_htb(out, attrs);
	} else if (!strcmp(kind, "hfsc") && object == TC_QDISC) {
		fprintf(out, " default %x", hfsc.defcls);
	} else if (!strcmp(kind, "hfsc")) {
		put_curve(out, "rt", attrs[TCA_HFSC_RSC]);
		put_curve(out, "ls", attrs[TCA_HFSC_FSC]);
		put_curve(out, "ul", attrs[TCA_HFSC_USC]);
	} else if (!strcmp(kind, "qfq")) {
		put_number(out, "weight", attrs[TCA_QFQ_WEIGHT]);
	} else if (!strcmp(kind, "drr")) {
		put_number(out, "quantum", attrs[TCA_DRR_QUANTUM]);
	} else if (!strcmp(kind, "tbf")) {
		put_tbf(out, attrs);
	} else if (!strcmp(kind, "fq_codel")) {
		put_number(out, "limit", attrs[TCA_FQ_CODEL_LIMIT]);
		put_number(out, "quantum", attrs[TCA_FQ_CODEL_QUANTUM]);
		/* The kernel keeps these in units of 1,024 ns, and has rounded them down. */
		fprintf(out, " target %u interval %u %s",
			(uint32_t)netlink_number(attrs[TCA_FQ_CODEL_TARGET]) + 1,
			(uint32_t)netlink_number(attrs[TCA_FQ_CODEL_INTERVAL]) + 1,
			netlink_number(attrs[TCA_FQ_CODEL_ECN]) ? "ecn" : "noecn");
	} else if (!strcmp(kind, "sfq")) {
		fprintf(out, " perturb %d quantum %u", sfq.perturb_period, sfq.quantum);
	} else if (!strcmp(kind, "pfifo") || !strcmp(kind, "bfifo")) {
		put_number(out, "limit", options);
	} else {
		return !options;
	}
	return true;
}

static bool adds_classes(const char *kind)
{
	return !strcmp(kind, "htb") || !strcmp(kind, "hfsc") || !strcmp(kind, "qfq") ||
	       !strcmp(kind, "drr");
}

static void count_filter(const struct dumped *dumped, void *context)
{
	((struct live *)context)->filters++;
}

static void take_object(const struct dumped *dumped, void *context)
{
	struct live *live = context;
	struct live_object object = { live->dumping, dumped->id, dumped->parent_id };
	size_t size;
	FILE *out;

	/* The kernel's default qdiscs, hfsc's root class, and the classes that are only a view. */
	if (!dumped->id || (object.object == TC_QDISC && dumped->parent_id == TC_H_INGRESS) ||
	    (object.object == TC_CLASS && (!TC_H_MIN(dumped->id) || !adds_classes(dumped->kind))))
		return;
	out = open_memstream(&object.words, &size);
	if (!out)
		exit(finish_program(fail(NULL, "out of memory")));
	fputs(dumped->kind, out);
	if (!put_options(out, dumped, object.object))
		remark(&live->place, "the options of the %s qdisc %s are not read; add them",
		       dumped->kind, id_format(dumped->id).text);
	if (dumped->attrs[TCA_STAB])
		remark(&live->place, "the size table of %s is not read; add 'stab' or 'overhead'",
		       id_format(dumped->id).text);
	fclose(out);
	if (object.object == TC_CLASS && object.parent_id == TC_H_ROOT)
		object.parent_id = TC_H_MAJ(object.id);
	live->objects = grow(live->objects, live->count, sizeof(object));
	live->objects[live->count++] = object;
}

static int compare_ids(const void *a, const void *b)
{
	return compare_u32(((const struct live_object *)a)->id,
			   ((const struct live_object *)b)->id);
}

static struct live_object *find_object(const struct live *live, uint32_t id)
{
	return bsearch(&(struct live_object){ .id = id }, live->objects, live->count,
		       sizeof(*live->objects), compare_ids);
}

static bool is_at_top(const struct live *live, const struct live_object *qdisc)
{
	const struct live_object *above = find_object(live, TC_H_MAJ(qdisc->parent_id));

	return qdisc->parent_id == TC_H_ROOT || (above && !strcmp(above->words, "mq"));
}

static int note_filters(struct live *live, const struct live_object *qdisc)
{
	int before = live->filters;
	int status = netlink_dump(RTM_GETTFILTER, live->ifindex, qdisc->id, count_filter, live);

	device_find(setup_device(live->setup, live->place.file), qdisc->id)->unread_filters =
		live->filters > before;
	return status;
}

/* Its ancestors first. */
static int run_object(struct live *live, struct live_object *object)
{
	struct strings words = {};
	char *line, *rest, *word;
	int status;

	if (!object || object->taken)
		return 0;
	object->taken = true;
	if (run_object(live, find_object(live, object->parent_id) ?:
			     find_object(live, TC_H_MAJ(object->parent_id))))
		return -1;

	line = format_string("%s add dev %s parent %s %s %s %s",
			     object->object == TC_QDISC ? "qdisc" : "class", live->place.file,
			     id_format(object->parent_id).text,
			     object->object == TC_QDISC ? "handle" : "classid",
			     id_format(object->id).text, object->words);
	for (rest = line; (word = strsep(&rest, " "));)
		strings_add(&words, word);
	status = setup_run(live->setup, words.items, words.count, &live->place);
	strings_free(&words);
	free(line);
	/* Further down, they would be rare and cost a dump each. */
	if (!status && object->object == TC_QDISC && is_at_top(live, object))
		status = note_filters(live, object);
	return status;
}

int read_live(struct setup *setup, const char *device)
{
	struct live live = { setup, { device }, netlink_device(device), TC_QDISC };
	int status = -1, i;

	if (live.ifindex > 0)
		status = netlink_dump(RTM_GETQDISC, live.ifindex, 0, take_object, &live);
	live.dumping = TC_CLASS;
	status = status ?: netlink_dump(RTM_GETTCLASS, live.ifindex, 0, take_object, &live);
	if (live.count)
		qsort(live.objects, live.count, sizeof(*live.objects), compare_ids);
	for (i = 0; i < live.count; i++)
		status = status ?: run_object(&live, &live.objects[i]);
	if (live.filters)
		remark(&live.place,
		       "the filters cannot be read back, and go when the qdisc is replaced: add them, or convert the script");
	while (live.count)
		free(live.objects[--live.count].words);
	free(live.objects);
	return status;
}
