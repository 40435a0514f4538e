/* SPDX-License-Identifier: GPL-2.0 */
/* Sorts a capture's packets into classes, by the first "match" that fits. */
#ifndef SIM_SORTER_H
#define SIM_SORTER_H

#include <pcap/pcap.h>

#include "scenario.h"

struct sorter;

/* For the link type of @pcap. NULL after a message. */
struct sorter *sorter_create(const struct scenario *scenario, pcap_t *pcap);
void sorter_free(struct sorter *sorter);

/* The class, or NONE. @data has @kept of the packet's @length bytes. */
int sorter_class(struct sorter *sorter, const uint8_t *data, uint32_t kept, uint32_t length);

#endif /* SIM_SORTER_H */
