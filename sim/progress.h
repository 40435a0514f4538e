/* SPDX-License-Identifier: GPL-2.0 */
/* A sign of life on standard error. */
#ifndef SIM_PROGRESS_H
#define SIM_PROGRESS_H

#include "algorithm.h"

/* Unless @at_once, a run that is over within a second shows nothing. */
void progress_start(int algorithms, bool at_once);
void progress_show(const struct algorithm *algorithm, double done, uint64_t packets);
void progress_clear(void);

#endif /* SIM_PROGRESS_H */
