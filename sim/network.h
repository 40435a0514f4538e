/* SPDX-License-Identifier: GPL-2.0 */
/* Runs a checked scenario under one algorithm. */
#ifndef SIM_NETWORK_H
#define SIM_NETWORK_H

#include "meter.h"

struct observer {
	FILE *log;		/* the per-packet CSV, or NULL; an error on it ends the run */

	/* Called now and then, with a guess at the part done. May be NULL. */
	void (*progress)(const struct algorithm *algorithm, double done, uint64_t packets);
};

/* Whether @result->algorithm takes the scenario; if not, @result is marked refused. */
bool network_admits(const struct scenario *scenario, struct result *result);

/* Fill in @result, whose tallies the caller frees. Return 0, or -1 after a message. */
int network_run(const struct scenario *scenario, const struct observer *observer,
		struct result *result);

#endif /* SIM_NETWORK_H */
