/* SPDX-License-Identifier: GPL-2.0 */
/* A fluid server: at every instant, busy siblings share their parent's service by their rates. */
#ifndef SIM_FLUID_H
#define SIM_FLUID_H

#include "algorithm.h"

struct fluid;

struct fluid *fluid_create(const struct port *port);
void fluid_free(struct fluid *fluid);

real_t fluid_rate(const struct fluid *fluid, int class);

/* Serve until @now, or until a leaf runs dry if that is sooner; return whether one has. */
bool fluid_advance(struct fluid *fluid, uint64_t now);

/* Retire the leaf that has run dry, and return it. */
int fluid_pop(struct fluid *fluid);

/* Serve until @now, retiring leaves on the way. */
void fluid_run(struct fluid *fluid, uint64_t now);

/* When a leaf next runs dry, or NEVER. */
uint64_t fluid_next_dry(const struct fluid *fluid);

void fluid_add(struct fluid *fluid, int leaf, uint32_t bytes);
real_t fluid_backlog(struct fluid *fluid, int leaf);

/* The root's, in seconds; it starts again at 0 with each busy period. */
real_t fluid_virtual_time(const struct fluid *fluid);

#endif /* SIM_FLUID_H */
