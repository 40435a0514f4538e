// SPDX-License-Identifier: GPL-2.0
/*
 * For ThreadSanitizer: shards send on their own threads while the tree changes. It also checks
 * what holds however the threads are scheduled: all leaves send, and the sum keeps to the link.
 */
#include <err.h>
#include <stdio.h>
#include <time.h>

#include "crew.h"

#define THREADS		4
#define SITES		3
#define LEAVES		24
#define CHANGES		1500
#define PACKET		1000
#define LINK_RATE	25000000
#define PATIENCE	(60ULL * NSEC_PER_SEC)

static u32 below(u32 count)
{
	static u64 state = 1;

	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (state >> 32) % count;
}

static struct pfq_share any_share(void)
{
	struct pfq_share share = { .weight = 1 + below(8) };

	share.prio = below(3);
	share.ceil = below(3) ? 0 : LINK_RATE / (2 + below(20));
	return share;
}

static void change(struct crew *crew, struct crew_class *sites, struct crew_class *leaves)
{
	struct pfq_config config = crew->model.config;
	u32 index = below(LEAVES), home = below(THREADS);
	struct crew_class *leaf = &leaves[index];

	switch (below(8)) {
	case 0:
		config.engine.algorithm = below(PFQ_ALGORITHMS);
		config.slack = below(2) * NSEC_PER_MSEC;
		config.audit = below(2);
		return crew_configure(crew, config);
	case 1:
		return crew_place(crew, &sites[index % SITES], NULL, any_share(), home);
	case 2:
		if (leaf->home)
			crew_remove(crew, leaf);
		memset(leaf, 0, sizeof(*leaf));
	}
	crew_place(crew, leaf, index % 4 < SITES ? &sites[index % 4] : NULL, any_share(), home);
}

static void wait_for_a_packet(struct crew_class *leaf)
{
	u64 deadline = crew_now() + PATIENCE, first = U64_MAX, packets;

	do {
		if (crew_now() > deadline)
			errx(1, "a leaf has stalled");
		nanosleep(&(struct timespec){ .tv_nsec = NSEC_PER_MSEC }, NULL);
		pthread_mutex_lock(&leaf->home->lock);
		packets = leaf->packets;
		pthread_mutex_unlock(&leaf->home->lock);
		first = min(first, packets);
	} while (packets == first);
}

int main(void)
{
	struct pfq_config config = { { PFQ_WF2Q, PACKET, .base = PFQ_MIN_BASE }, LINK_RATE };
	struct crew_class *sites = crew_alloc((SITES + LEAVES) * sizeof(*sites));
	struct crew_class *leaves = sites + SITES;
	struct crew *crew = crew_create(config, THREADS, PACKET);
	u64 start = crew_now(), bytes = 0, most;

	for (int i = 0; i < SITES; i++) {
		sites[i].idle = true;
		crew_place(crew, &sites[i], NULL, any_share(), i);
	}
	crew_start(crew, THREADS);
	for (int i = 0; i < CHANGES; i++) {
		change(crew, sites, leaves);
		nanosleep(&(struct timespec){ .tv_nsec = below(2 * NSEC_PER_MSEC) }, NULL);
	}
	for (int i = 0; i < LEAVES; i++)
		wait_for_a_packet(&leaves[i]);
	crew_stop(crew, THREADS);

	for (int i = 0; i < THREADS; i++)
		bytes += crew->hands[i].packets * PACKET;
	config.slack = NSEC_PER_MSEC;
	most = (crew_now() - start + 2 * PFQ_TIMER_CREDIT) * LINK_RATE / NSEC_PER_SEC +
	       pfq_exchange_burst(&config, THREADS);
	printf("# %llu bytes, of at most %llu\n", bytes, most);
	crew_destroy(crew);
	free(sites);
	return bytes > most;
}
