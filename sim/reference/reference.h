/* SPDX-License-Identifier: GPL-2.0 */
/* Textbook schedulers to compare with. They use floating point, and nothing of the core. */
#ifndef SIM_REFERENCE_H
#define SIM_REFERENCE_H

#include "algorithm.h"

enum stamping { WFQ, WF2Q, SCFQ, VIRTUAL_CLOCK };

extern const struct discipline gps_discipline, stamping_discipline, drr_discipline;

/* The guaranteed rate of each class, or 0 where it is not on the link. The caller frees it. */
real_t *reference_rates(const struct port *port);

/* No reference has caps, and only some have trees. Returns as discipline.open does. */
int reference_admit(const struct port *port, bool has_trees, struct refusal *refusal);

/* @late is how long a packet may finish after its deadline, in bytes of the link. */
struct promise reference_promise(const struct port *port, real_t rate, real_t late);

#endif /* SIM_REFERENCE_H */
