/* SPDX-License-Identifier: GPL-2.0 */
/* The reader of pcap and pcapng files, gzipped or not. It holds one packet at a time. */
#ifndef SIM_CAPTURE_H
#define SIM_CAPTURE_H

#include "trace.h"

struct capture;

/* By its first bytes. */
bool is_capture(int descriptor);

/* NULL after a message. It closes @descriptor either way. */
struct capture *capture_open(const struct scenario *scenario, const char *path, int descriptor);

/* As trace_read(). */
int capture_read(struct capture *capture, struct trace_row *row);
void capture_close(struct capture *capture);

#endif /* SIM_CAPTURE_H */
