// SPDX-License-Identifier: GPL-2.0
/*
 * usage: scaling LEAVES ROUNDS
 *
 * For the benchmark: the packets that one and two threads pass through the core, and the
 * cost of what shards share. It prints a line for each round.
 */
#include <err.h>
#include <stdio.h>
#include <time.h>

#include "../../mq/internal.h"
#include "crew.h"

/*
 * A CPU fills less than half of this with such packets. The link grows with the threads, so
 * that each leaf has the same guarantee, and with it the same length of turn.
 */
#define RATE_A_THREAD	12500000000ULL
#define PACKET		64
#define FRAME		1514
#define GSO_PACKET	68130
#define SITES		10
#define TIMED_NS	(100 * NSEC_PER_MSEC)
#define RALLY		200000
#define TIMED_ROUNDS	200

struct setup {
	struct crew *crew;
	struct crew_class *classes;
};

/* A twentieth of the link is guaranteed to busy leaves. The rest they borrow, under ceilings. */
static struct setup build(u32 shards, u32 leaves)
{
	u64 rate = min(shards * RATE_A_THREAD, PFQ_MAX_RATE);
	struct pfq_config config = { { PFQ_WF2Q, GSO_PACKET, .base = PFQ_MIN_BASE }, rate,
				     .split_len = FRAME, .slack = PFQ_SLACK_AUTO };
	struct crew_class *classes = crew_alloc((1 + SITES + leaves) * sizeof(*classes));
	struct crew *crew = crew_create(config, shards, PACKET);

	for (u32 i = 0; i <= SITES; i++) {
		classes[i].idle = true;
		crew_place(crew, &classes[i], NULL,
			   (struct pfq_share){ .weight = i < SITES ? 1 : 19 * SITES,
					       .ceil = rate / 4 }, 0);
	}
	for (u32 i = 0; i < leaves; i++)
		crew_place(crew, &classes[1 + SITES + i], &classes[i % SITES],
			   (struct pfq_share){ .weight = 1 << i % 4 }, i / (leaves / shards));
	return (struct setup){ crew, classes };
}

static u64 take_packets(struct crew *crew)
{
	u64 packets = 0;

	for (u32 i = 0; i < crew->size; i++) {
		if (!crew->hands[i].packets)
			errx(1, "a thread has sent nothing");
		packets += crew->hands[i].packets;
		crew->hands[i].packets = 0;
	}
	return packets;
}

/* Of @count crews at once. Each thread has as many leaves, so that its cache is as full. */
static double thousands_a_second(struct setup *setups, int count)
{
	u64 start = crew_now(), packets = 0;

	for (int i = 0; i < count; i++)
		crew_start(setups[i].crew, setups[i].crew->size);
	nanosleep(&(struct timespec){ .tv_nsec = TIMED_NS }, NULL);
	for (int i = 0; i < count; i++) {
		crew_stop(setups[i].crew, setups[i].crew->size);
		packets += take_packets(setups[i].crew);
	}
	return packets * 1e6 / (crew_now() - start);
}

static struct pfq_link ball;

static void *return_ball(void *parity)
{
	for (s64 turn = (long)parity; turn < RALLY; turn += 2) {
		s64 seen;

		do {
			while (atomic64_read(&ball.time) != turn)
				;
			seen = turn;
		} while (!atomic64_try_cmpxchg(&ball.time, &seen, turn + 1));
	}
	return NULL;
}

/* For one CPU to read and then write a cache line that the other has written. */
static double line_transfer_ns(void)
{
	u64 start = crew_now();
	pthread_t partner;

	atomic64_set(&ball.time, 0);
	if (pthread_create(&partner, NULL, return_ball, (void *)1))
		errx(1, "cannot start a thread");
	return_ball(NULL);
	pthread_join(partner, NULL);
	return (double)(crew_now() - start) / RALLY;
}

/* With all accounts hungry, and on one CPU: the transfers of their reports come on top. */
static double account_ns(struct crew *crew, u64 *now)
{
	u64 spent = 0;

	for (int round = 0; round < TIMED_ROUNDS; round++) {
		u64 start;

		for (u32 i = 0; i < crew->size; i++) {
			crew->hands[i].shard.waited = true;
			crew_work(&crew->hands[i], *now);
		}
		*now += crew->exchange.period;
		start = crew_now();
		pfq_exchange_try(&crew->exchange, *now);
		spent += crew_now() - start;
	}
	return (double)spent / TIMED_ROUNDS / crew->exchange.accounts;
}

int main(int argc, char **argv)
{
	struct setup setups[4];
	int leaves, rounds;
	u64 now;

	leaves = argc == 3 ? atoi(argv[1]) : 0;
	rounds = argc == 3 ? atoi(argv[2]) : 0;
	if (leaves < 1 || rounds < 1)
		errx(2, "usage: scaling LEAVES ROUNDS");
	setups[0] = build(1, leaves);
	setups[1] = build(1, leaves);
	setups[2] = build(2, 2 * leaves);
	setups[3] = build(PFQ_MAX_SHARDS, PFQ_MAX_SHARDS * SITES);
	now = crew_now();
	while (rounds--) {
		printf("%f ", thousands_a_second(&setups[0], 1));
		printf("%f ", thousands_a_second(&setups[2], 1));
		/* Two trees that share nothing show what the machine allows. */
		printf("%f ", thousands_a_second(&setups[0], 2));
		printf("%f ", line_transfer_ns());
		printf("%f\n", account_ns(setups[3].crew, &now));
	}
	for (size_t i = 0; i < sizeof(setups) / sizeof(*setups); i++) {
		crew_destroy(setups[i].crew);
		free(setups[i].classes);
	}
	return 0;
}
