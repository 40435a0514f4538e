// SPDX-License-Identifier: GPL-2.0
/* Offers a conversion to the module's own admission control, so that tc will take it. */
#include <stdlib.h>
#include <string.h>

#include "convert.h"
#undef container_of
#include "pfq_core/pfq.h"

/* As the module has them on Ethernet. */
#define SPLITS_UP_TO	125000000
#define GSO_FRAMES	45
/* With the most overhead that is usual, in ATM's cells. */
#define FRAMED_FRAME	1802
#define BULK_PACKETS	9

struct trial {
	struct pfq_tree tree;
	struct pfq_refusal refusal;
	struct pfq_node builtin;
	struct tc_entry *qdisc;
	struct pfq_node *nodes;	/* by minor */
};

static int configure(struct trial *trial, bool overbook)
{
	const struct new_qdisc *new = new_qdisc_of(trial->qdisc);
	bool framed = new->framed || strings_find(&trial->qdisc->extras, "stab") >= 0;
	u32 frame = framed ? FRAMED_FRAME : ETHERNET_FRAME;
	struct pfq_config config = {
		.engine.max_len = frame * (new->rate > SPLITS_UP_TO ? GSO_FRAMES : 1),
		.link_rate = new->rate,
		.overbook = overbook,
		.split_len = frame,
		.split_ceil = SPLITS_UP_TO,
	};
	int error;

	config.in_transit = new->shaped ? 0 : BULK_PACKETS * config.engine.max_len;
	error = pfq_tree_prepare(&trial->tree, &config, &trial->refusal);
	if (!error)
		pfq_tree_commit(&trial->tree, &config, 0);
	pfq_tree_tidy(&trial->tree);
	return error;
}

static int offer(struct trial *trial, struct pfq_node *node, struct pfq_node *parent,
		 const struct pfq_share *share)
{
	int error = pfq_node_prepare(&trial->tree, node, parent, share, &trial->refusal);

	if (!error)
		pfq_node_commit(&trial->tree, node, parent, share, 0);
	pfq_tree_tidy(&trial->tree);
	return error;
}

static int offer_class(struct trial *trial, const struct tc_entry *class, bool with_delay)
{
	const struct new_class *new = new_class_of(class);
	const struct pfq_share share = {
		.rate = new->rate,
		.ceil = new->ceil,
		.weight = new->weight,
		.prio = new->prio,
		.burst = fminl(new->burst, TC_PFQ_BURST_MAX),
		.delay = with_delay ? new->delay / NANOSECOND : 0,
	};
	u32 above = TC_H_MIN(class->parent->id);

	return offer(trial, &trial->nodes[TC_H_MIN(class->id)],
		     above ? &trial->nodes[above] : &trial->tree.root, &share);
}

static void settle_delay(struct trial *trial, const struct tc_entry *class)
{
	struct new_class *new = new_class_of(class);
	unsigned long long least;
	const char *words;

	if (!offer_class(trial, class, true))
		return;
	words = strstr(trial->refusal.text, "would do is ");
	if (words && sscanf(words, "would do is %llu", &least) == 1) {
		new->delay = least * MICROSECOND;
		if (!offer_class(trial, class, true)) {
			remark(&class->place, "the delay of %s cannot be kept; it becomes %lluus",
			       id_format(class->id).text, least);
			return;
		}
	}
	remark(&class->place, "the delay of %s is left out: %s", id_format(class->id).text,
	       trial->refusal.text);
	new->delay = 0;
	new->burst = 0;
}

static int build(struct trial *trial)
{
	struct new_qdisc *new = new_qdisc_of(trial->qdisc);
	const struct pfq_share builtin = { .weight = 1, .dormant = new->default_minor };
	struct tc_entry *class;
	int error;

	if (configure(trial, false) || offer(trial, &trial->builtin, &trial->tree.root, &builtin))
		return fail(&trial->qdisc->place, "%s", trial->refusal.text);
	for_each_class_of(class, trial->qdisc) {
		error = offer_class(trial, class, false);
		if (error == -ENOSPC && !new->overbook) {
			new->overbook = true;
			error = configure(trial, true) ?: offer_class(trial, class, false);
		}
		if (error)
			return fail(&class->place, "pfq would refuse this: %s",
				    trial->refusal.text);
	}
	for_each_class_of(class, trial->qdisc)
		if (new_class_of(class)->delay)
			settle_delay(trial, class);
	return 0;
}

int admit(struct tc_entry *qdisc)
{
	struct trial trial = { .qdisc = qdisc };
	const struct tc_entry *class;
	u32 most = 0;
	int status;

	for_each_class_of(class, qdisc)
		most = max(most, TC_H_MIN(class->id));
	trial.nodes = allocate(most + 1, sizeof(*trial.nodes));
	pfq_tree_init(&trial.tree);
	status = build(&trial);
	pfq_tree_destroy(&trial.tree);
	free(trial.nodes);
	return status;
}
