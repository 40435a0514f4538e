/* SPDX-License-Identifier: GPL-2.0 */
/* The tc commands in a batch file, a plain script or the log of "sh -x". */
#ifndef PFQ_SCRIPT_H
#define PFQ_SCRIPT_H

#include <stdio.h>

#include "setup.h"

#define MAX_SCRIPT_SIZE		(64ULL << 20)

struct script_reader {
	/* Anything but tc commands is an error. */
	bool strict;
	/* Only qdiscs and classes matter, so a loop that adds filters can be left out. */
	bool ignores_filters;
	/* If set, it sees each line first. It returns 1 to take it, 0, or -1 after a message. */
	int (*offer)(void *context, const char *line, const struct place *place);
	void *context;
};

/* Carry the commands out on @setup. Return 0, or -1 after a message. */
int script_read(struct setup *setup, FILE *file, const char *name,
		const struct script_reader *reader);

/* Whether a line, whatever else is in it, has the words of a command for a qdisc or a class. */
bool script_mentions_tc(const char *line);

#endif /* PFQ_SCRIPT_H */
