/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Deficit round robin with sparse members first (RFC 8290), for lanes and for hosts.
 *
 * A member that wakes is sparse, and goes ahead for one quantum. After that it is bulk,
 * and takes turns. The RFC's dequeue may go round many times for one packet; this one
 * never loops, because of two changes:
 *
 * - An empty member leaves at once. The RFC keeps it for a round, so that it cannot be
 *   sparse again and again. Here it remembers when its turn would have come. If it wakes
 *   before then it joins the tail, with credit for the turns that it has slipped back.
 * - The quantum rises to cover any packet, as it must for a GSO packet, and then decays.
 *   So the member at the head of a list can always send.
 *
 * The RFC's fixed buckets also limit how many flows can be new at once. Lanes are exact,
 * so forged flows could be new for ever; a bulk member gets a turn after SPARSE_FRAMES.
 */
#ifndef PFQ_ROTATION_H
#define PFQ_ROTATION_H

#include "../fairq.h"

#define SPARSE_FRAMES	16
/* Members before and after a rise get different quanta in that round, so it falls slowly. */
#define QUANTUM_DECAY	64

enum pfq_member_state {
	PFQ_MEMBER_IDLE,
	PFQ_MEMBER_SPARSE,
	PFQ_MEMBER_BULK,
	PFQ_MEMBER_HELD,	/* a host that is over its cap */
};

static inline struct pfq_member *pfq_first_member(const struct list_head *list)
{
	return container_of(list->next, struct pfq_member, turn);
}

static inline void pfq_rotation_init(struct pfq_rotation *rotation)
{
	INIT_LIST_HEAD(&rotation->sparse);
	INIT_LIST_HEAD(&rotation->bulk);
}

static inline bool pfq_rotation_is_empty(const struct pfq_rotation *rotation)
{
	return !rotation->bulk_count && list_empty(&rotation->sparse);
}

static inline struct pfq_member *pfq_rotation_next(const struct pfq_rotation *rotation, u32 frame)
{
	if (!list_empty(&rotation->sparse) &&
	    (!rotation->bulk_count || rotation->sparse_bytes < SPARSE_FRAMES * frame))
		return pfq_first_member(&rotation->sparse);
	return rotation->bulk_count ? pfq_first_member(&rotation->bulk) : NULL;
}

static inline void pfq_rotation_add_bulk(struct pfq_rotation *rotation, struct pfq_member *member)
{
	member->state = PFQ_MEMBER_BULK;
	list_add_tail(&member->turn, &rotation->bulk);
	rotation->bulk_count++;
}

static inline void pfq_rotation_join(struct pfq_rotation *rotation, struct pfq_member *member,
				     u32 frame)
{
	u32 ahead = member->bulk_until - rotation->turns, count = rotation->bulk_count;

	if (ahead && ahead <= count && member->deficit > 0) {
		u64 quantum = max(rotation->quantum, frame);

		member->deficit += div64_u64(quantum * (count - ahead), count + 1);
		return pfq_rotation_add_bulk(rotation, member);
	}
	member->state = PFQ_MEMBER_SPARSE;
	member->deficit = frame;
	list_add_tail(&member->turn, &rotation->sparse);
}

static inline void pfq_rotation_unlink(struct pfq_rotation *rotation, struct pfq_member *member)
{
	list_del(&member->turn);
	if (member->state != PFQ_MEMBER_BULK)
		return;
	rotation->bulk_count--;
	rotation->sparse_bytes = 0;
	if (rotation->turns++ != rotation->round_end)
		return;
	rotation->round_end = rotation->turns + rotation->bulk_count;
	rotation->quantum -= rotation->quantum / QUANTUM_DECAY;
}

/* With @for_a_round, it is not sparse again until all bulk members have had a turn. */
static inline void pfq_rotation_leave(struct pfq_rotation *rotation, struct pfq_member *member,
				      bool for_a_round)
{
	pfq_rotation_unlink(rotation, member);
	member->state = PFQ_MEMBER_IDLE;
	member->bulk_until = rotation->turns + (for_a_round ? rotation->bulk_count : 0);
	if (pfq_rotation_is_empty(rotation))
		rotation->quantum = 0;
}

/* Charge the member that was next. Unless it @stays, it leaves. */
static inline void pfq_rotation_charge(struct pfq_rotation *rotation, struct pfq_member *member,
				       u32 len, u32 frame, bool stays)
{
	bool was_sparse = member->state == PFQ_MEMBER_SPARSE, spent;

	if (was_sparse && rotation->bulk_count)
		rotation->sparse_bytes += len;
	member->deficit -= len;
	spent = member->deficit <= 0;
	if (spent) {
		rotation->quantum = max(rotation->quantum, len);
		member->deficit += max(rotation->quantum, frame);
	}

	if (!stays) {
		pfq_rotation_leave(rotation, member, was_sparse || spent);
	} else if (spent) {
		pfq_rotation_unlink(rotation, member);
		pfq_rotation_add_bulk(rotation, member);
	}
}

/*
 * There is no search for the fattest. Each member is weighed whenever it gains or sends
 * a packet, so a fatter one is overlooked for a round at most.
 */
static inline void pfq_rotation_weigh(struct pfq_rotation *rotation, struct pfq_member *member)
{
	if (member == rotation->fattest && !member->backlog)
		rotation->fattest = NULL;
	else if (member->backlog > (rotation->fattest ? rotation->fattest->backlog : 0))
		rotation->fattest = member;
}

/* A member has gained a packet, or with a negative @sign lost one. */
static inline void pfq_rotation_count(struct pfq_rotation *rotation, struct pfq_member *member,
				      int sign, u32 len)
{
	member->backlog += (s64)sign * len;
	rotation->backlog += (s64)sign * len;
	rotation->packets += sign;
	pfq_rotation_weigh(rotation, member);
}

static inline struct pfq_member *pfq_rotation_fattest(struct pfq_rotation *rotation)
{
	if (rotation->bulk_count)
		pfq_rotation_weigh(rotation, pfq_first_member(&rotation->bulk));
	if (!list_empty(&rotation->sparse))
		pfq_rotation_weigh(rotation, pfq_first_member(&rotation->sparse));
	return rotation->fattest;
}

#endif /* PFQ_ROTATION_H */
