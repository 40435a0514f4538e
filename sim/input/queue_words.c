// SPDX-License-Identifier: GPL-2.0
/* The words for queues and hosts. */
#include <arpa/inet.h>
#include <assert.h>

#include "queue_words.h"

#define WORD(member)	offsetof(struct queue_words, member)

static_assert(!offsetof(struct link, queueing) && !offsetof(struct group, queueing), "not first");

static int read_queue(struct words *words, const struct setting *setting,
		      const struct scenario *scenario, void *member)
{
	static const char *const names[] = { TC_PFQ_QUEUE_NAMES, NULL };

	*(int64_t *)member = words_choose(words, "a kind of queue", names);
	return *(int64_t *)member < 0 ? -1 : 0;
}

static int read_perhost(struct words *words, const struct setting *setting,
			const struct scenario *scenario, void *member)
{
	static const char *const names[] = { TC_PFQ_PERHOST_NAMES, NULL };

	*(int64_t *)member = words_choose(words, "a side", names);
	return *(int64_t *)member < 0 ? -1 : 0;
}

const struct setting queue_settings[] = {
	{ { "queue" }, WORD(queue), read_queue },
	{ { "rtt", TIME, TC_PFQ_RTT_MIN * NANOSECOND, TC_PFQ_RTT_MAX * NANOSECOND }, WORD(rtt),
	  read_integer },
	{ { "ecn", .least = true }, WORD(ecn), read_flag },
	{ { "no-ecn", .least = false }, WORD(ecn), read_flag },
	{ { "perhost" }, WORD(perhost), read_perhost },
	{ { "hostceil", RATE, TC_PFQ_RATE_MIN, TC_PFQ_RATE_MAX }, WORD(hostceil), read_integer },
	{ { "hosts", COUNT, 1, TC_PFQ_HOSTS_MAX }, WORD(hosts), read_integer },
	{ { "prefix4", COUNT, 0, 32 }, WORD(prefix4), read_integer },
	{ { "prefix6", COUNT, 0, 128 }, WORD(prefix6), read_integer },
	{ { "nat", .least = true }, WORD(nat), read_flag },
	{ { "no-nat", .least = false }, WORD(nat), read_flag },
	{}
};

int read_address(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member)
{
	const char *word = words_take(words, "an address");
	struct address *address = member;

	if (!word)
		return -1;
	*address = (struct address){ .bytes = { [10] = 0xff, 0xff }, .version = 4 };
	if (inet_pton(AF_INET, word, &address->bytes[12]) > 0)
		return 0;
	address->version = 6;
	if (inet_pton(AF_INET6, word, address->bytes) > 0)
		return 0;
	return fail(words->place, "'%s' is not an IPv4 or IPv6 address", word);
}
