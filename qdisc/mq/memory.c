// SPDX-License-Identifier: GPL-2.0
/*
 * One memlimit for all queues. Half of it is divided among the homes, so that a flood in one
 * cannot take all. They borrow the other half in steps, as they need it. A queue's own
 * memlimit is what it has at the moment.
 */
#include "mq.h"

#define STEPS_A_PART	4

static u32 pfq_mq_memory_step(const struct pfq_mq_queue *queue)
{
	return queue->own_memory / STEPS_A_PART;
}

static void pfq_mq_set_borrowed(struct pfq_mq_queue *queue, u32 memory)
{
	queue->borrowed_memory = memory;
	queue->q.settings.memlimit = queue->own_memory + memory;
}

void pfq_mq_repay_memory(struct pfq_mq_queue *queue)
{
	u32 unused = queue->q.settings.memlimit - min(queue->q.memory, queue->q.settings.memlimit);
	u32 step = pfq_mq_memory_step(queue), amount;

	if (unused < 2 * step)
		return;
	amount = min(unused - step, queue->borrowed_memory);
	atomic_sub(amount, &queue->mq->lent_memory);
	pfq_mq_set_borrowed(queue, queue->borrowed_memory - amount);
}

/* Loans are called in, or a lower limit would not take effect in a queue that stays full. */
void pfq_mq_divide_memory(struct pfq_mq_queue *queue)
{
	struct pfq_mq *mq = queue->mq;
	u32 limit = pfq_mq_model(mq)->settings.memlimit, own = limit / 2 / mq->homes;

	if (own != queue->own_memory) {
		atomic_sub(queue->borrowed_memory, &mq->lent_memory);
		queue->borrowed_memory = 0;
	}
	queue->own_memory = own;
	queue->spare_memory = limit / 2;
	pfq_mq_set_borrowed(queue, queue->borrowed_memory);
}

/* For a queue that is over its limit. It pushes packets out if it cannot borrow enough. */
void pfq_mq_borrow_memory(struct pfq_mq_queue *queue, u32 before, struct sk_buff **to_free)
{
	u32 wanted = queue->q.memory - queue->q.settings.memlimit + pfq_mq_memory_step(queue);
	int lent = atomic_read(&queue->mq->lent_memory);
	u32 amount;

	do {
		amount = min(wanted, queue->spare_memory - min_t(u32, lent, queue->spare_memory));
	} while (amount && !atomic_try_cmpxchg(&queue->mq->lent_memory, &lent, lent + amount));
	pfq_mq_set_borrowed(queue, queue->borrowed_memory + amount);
	if (queue->q.memory > queue->q.settings.memlimit)
		pfq_memory_push_out(queue->sch, before, to_free);
}
