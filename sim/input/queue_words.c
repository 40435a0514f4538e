// SPDX-License-Identifier: GPL-2.0
/* The values of the words for queues and hosts. */
#include <arpa/inet.h>

#include "queue_words.h"

int read_queue(struct words *words, const struct setting *setting,
	       const struct scenario *scenario, void *member)
{
	static const char *const names[] = { TC_PFQ_QUEUE_NAMES, NULL };

	*(int64_t *)member = words_choose(words, "a kind of queue", names);
	return *(int64_t *)member < 0 ? -1 : 0;
}

int read_perhost(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member)
{
	static const char *const names[] = { TC_PFQ_PERHOST_NAMES, NULL };

	*(int64_t *)member = words_choose(words, "a side", names);
	return *(int64_t *)member < 0 ? -1 : 0;
}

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
