/* SPDX-License-Identifier: GPL-2.0 */
/* The module's engines, as algorithms of the simulator. */
#ifndef SIM_ENGINE_H
#define SIM_ENGINE_H

#include "algorithm.h"

int engine_count(void);
const struct algorithm *engine_at(int index);

#endif /* SIM_ENGINE_H */
