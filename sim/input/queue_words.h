/* SPDX-License-Identifier: GPL-2.0 */
/* The options of a queue, which links and classes share, and the addresses that they sort by. */
#ifndef SIM_QUEUE_WORDS_H
#define SIM_QUEUE_WORDS_H

#include "words.h"

/* For an object that begins with its struct queue_words. */
extern const struct setting queue_settings[];

#define NO_QUEUE_WORDS { .ecn = NONE, .prefix4 = NONE, .prefix6 = NONE, .nat = NONE }

/* For setting.read. */
int read_address(struct words *words, const struct setting *setting,
		 const struct scenario *scenario, void *member);

#endif /* SIM_QUEUE_WORDS_H */
