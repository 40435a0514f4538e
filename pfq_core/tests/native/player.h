/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the fuzzer's input as choices. */
#ifndef PFQ_TESTS_PLAYER_H
#define PFQ_TESTS_PLAYER_H

#include "../card.h"

struct player {
	struct router *router;
	struct card *card;
	const u8 *input;
	size_t left;
};

extern unsigned int allocations_until_failure;

void play_card(struct kunit *test);

static inline u32 take(struct player *player, u32 choices)
{
	if (!player->left)
		return 0;
	player->left--;
	return *player->input++ % choices;
}

/* From 1 to 2^@bits, in two bytes. */
static inline u64 take_magnitude(struct player *player, u32 bits)
{
	u32 shift = take(player, bits + 1);

	return min((256ULL + take(player, 256)) << shift >> 8, BIT_ULL(bits));
}

static inline u64 take_optional(struct player *player, u32 bits)
{
	return take(player, 2) ? take_magnitude(player, bits) : 0;
}

static inline struct pfq_share take_share(struct player *player)
{
	struct pfq_share share = { .rate = take_optional(player, 37) };

	share.weight = share.rate && take(player, 8) != 1 ? 0 : take_magnitude(player, 21);
	share.ceil = take(player, 4) == 1 ? share.rate + take_optional(player, 37) : 0;
	if (take(player, 2))
		return share;
	share.prio = take(player, PFQ_PRIOS + 1);
	share.burst = take_optional(player, 24);
	share.delay = share.rate ? take_optional(player, 36) : 0;
	return share;
}

static inline void fail_an_allocation(struct player *player)
{
	allocations_until_failure = 1 + take(player, 4);
}

#endif /* PFQ_TESTS_PLAYER_H */
