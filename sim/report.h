/* SPDX-License-Identifier: GPL-2.0 */
/* The results, for people and for programs. */
#ifndef SIM_REPORT_H
#define SIM_REPORT_H

#include "meter.h"

void report_table(FILE *out, const struct scenario *scenario, const struct result *results,
		  int count);
void report_json(FILE *out, const struct scenario *scenario, const struct result *results,
		 int count);

#endif /* SIM_REPORT_H */
