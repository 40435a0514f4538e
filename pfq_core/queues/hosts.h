/* SPDX-License-Identifier: GPL-2.0 */
/* What a fair queue needs from its hosts. */
#ifndef PFQ_HOSTS_H
#define PFQ_HOSTS_H

#include "rotation.h"

static inline void pfq_lanes_init(struct pfq_lanes *lanes)
{
	pfq_rotation_init(&lanes->rotation);
	lanes->own.owner = lanes;
}

static inline struct pfq_host *pfq_host_of(struct pfq_member *member)
{
	return container_of(member, struct pfq_host, member);
}

struct pfq_hosts *pfq_hosts_create(struct pfq_fairq *fairq);
void pfq_hosts_free(struct pfq_hosts *hosts);
bool pfq_host_pass(struct pfq_host *host, u32 len, u64 now);
void pfq_host_add(struct pfq_pool *pool, struct pfq_host *host, u32 len, u64 now);
void pfq_host_sent(struct pfq_pool *pool, struct pfq_host *host, u32 len, u64 now);
void pfq_host_dropped(struct pfq_pool *pool, struct pfq_host *host, u32 len);
struct pfq_host *pfq_hosts_fattest(struct pfq_hosts *hosts);

#endif /* PFQ_HOSTS_H */
