// SPDX-License-Identifier: GPL-2.0
/* From QFQ, DRR and TBF. */
#include "convert.h"

enum {
	TBF_RATE, TBF_BURST, TBF_LIMIT, TBF_LATENCY, TBF_PEAK, TBF_OVERHEAD, TBF_MPU,
	TBF_LINK_LAYER, TBF_SLOTS
};

int convert_round_robin(struct tc_entry *qdisc, const struct wishes *wishes)
{
	static const struct old_option of_qfq[] = {
		{ "weight", COUNT, 0 }, { "maxpkt", A_WORD, NOWHERE }, {}
	};
	static const struct old_option of_drr[] = { { "quantum", SIZE, 0 }, {} }, none[] = { {} };
	bool qfq = entry_is(qdisc, "qfq");
	struct tc_entry *class;

	if (read_old_options(qdisc, none, NULL))
		return -1;
	for_each_class_of(class, qdisc) {
		uint64_t *weight = &new_class_of(class)->weight;

		if (read_old_options(class, qfq ? of_qfq : of_drr, weight))
			return -1;
		*weight = *weight ?: qfq ? 1 : ETHERNET_FRAME;
		if (class->parent != qdisc)
			return fail(&class->place, "%s has no subclasses", qdisc->kind);
	}
	scale_weights(qdisc);
	new_qdisc_of(qdisc)->rate = wishes->link_rate;
	has_default(qdisc, "dropped unclassified packets");
	return 0;
}

int convert_tbf(struct tc_entry *qdisc)
{
	static const struct old_option options[] = {
		{ "rate", RATE, TBF_RATE },
		{ "burst buffer maxburst", SIZE, TBF_BURST },
		{ "limit", SIZE, TBF_LIMIT },
		{ "latency", TIME, TBF_LATENCY },
		{ "peakrate", RATE, TBF_PEAK },
		{ "overhead", COUNT, TBF_OVERHEAD },
		{ "mpu", SIZE, TBF_MPU },
		{ "linklayer", A_WORD, TBF_LINK_LAYER },
		{ "mtu minburst", A_WORD, NOWHERE },
		{}
	};
	struct new_qdisc *new = new_qdisc_of(qdisc);
	uint64_t old[TBF_SLOTS] = {}, bytes;

	if (read_old_options(qdisc, options, old))
		return -1;
	if (!old[TBF_RATE])
		return fail(&qdisc->place, "tbf needs a 'rate'");
	new->rate = valid_rate(old[TBF_RATE]);
	new->shaped = true;
	new->atm = old[TBF_LINK_LAYER] == 'a';
	new->framed = old[TBF_OVERHEAD] || old[TBF_MPU] || new->atm;
	new->overhead = old[TBF_OVERHEAD] + ETHERNET_HEADER;
	new->mpu = old[TBF_MPU];
	if (old[TBF_BURST] > 2 * ETHERNET_FRAME)
		remark(&qdisc->place, "the burst is left out: pfq's shaper sends at an even rate");
	if (first_of(qdisc, TC_QDISC))
		return 0;

	bytes = old[TBF_LIMIT] ?: old[TBF_BURST] + (real_t)new->rate * old[TBF_LATENCY] / SECOND;
	new->limit = fminl(fmaxl(bytes / ETHERNET_FRAME, 1), TC_PFQ_LIMIT_MAX);
	remark(&qdisc->place, "the queue's limit counts packets, which are taken for full frames");
	return 0;
}
