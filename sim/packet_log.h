/* SPDX-License-Identifier: GPL-2.0 */
/* The CSV that --packets writes. */
#ifndef SIM_PACKET_LOG_H
#define SIM_PACKET_LOG_H

#include <stdio.h>

#include "algorithm.h"

void packet_log_header(FILE *log);

/* @departure is NEVER for a packet that was dropped. */
void packet_log_row(FILE *log, const char *algorithm, const char *class,
		    const struct packet *packet, uint64_t departure, const char *outcome);

#endif /* SIM_PACKET_LOG_H */
