// SPDX-License-Identifier: GPL-2.0
/* The kernel's CoDel (RFC 8289), on one lane. */
#include "../ancestors.h"
#include "flows.h"

/* It needs codel.h first. */
#include <net/codel_impl.h>

/* After a pause, CoDel would make up all the drops that fell due meanwhile in one call. */
#define DROP_BUDGET	32

struct pfq_codel_call {
	struct Qdisc *sch;
	struct pfq_class *cl;
	struct pfq_lane *lane;
	u32 backlog;			/* CoDel is shown 1 if it may drop, and else 0 */
	u32 drops;
};

static u32 pfq_codel_len(const struct sk_buff *skb)
{
	return qdisc_pkt_len(skb);
}

static codel_time_t pfq_codel_arrival(const struct sk_buff *skb)
{
	return pfq_cb(skb)->arrival >> CODEL_SHIFT;
}

static void pfq_codel_drop(struct sk_buff *skb, void *context)
{
	struct pfq_codel_call *call = context;
	struct pfq_qdisc *q = qdisc_priv(call->sch);

	pfq_fairq_dropped(&q->pool, call->cl->fairq, call->lane, pfq_cb(skb)->charge);
	pfq_fifo_account(q, call->cl, -1, -qdisc_pkt_len(skb), -pfq_cb(skb)->memory);
	call->drops++;
	kfree_skb(skb);
}

static struct sk_buff *pfq_codel_take(struct codel_vars *vars, void *context)
{
	struct pfq_codel_call *call = context;
	struct sk_buff *skb = pfq_lane_pop(call->lane);

	call->backlog = call->drops < DROP_BUDGET &&
			pfq_lane_can_spare(call->cl->fairq, call->lane, pfq_cb(skb)->charge);
	return skb;
}

static codel_time_t pfq_codel_time(u32 usecs)
{
	return (u64)usecs * NSEC_PER_USEC >> CODEL_SHIFT;
}

/*
 * For a crowded lane that has dropped before, but is not dropping. CoDel would wait a whole
 * interval before it drops again. But TCP's windows are then so small that a lane runs empty
 * every few packets, and the delay would settle at several times the target. So, as in CAKE,
 * the schedule of drops outlasts such a dip: it loses a step for each drop that was not
 * needed, and after a long pause nothing is left of it. With larger windows, that would keep
 * TCP below its share.
 */
static void pfq_codel_resume(struct codel_vars *vars, codel_time_t interval, codel_time_t now)
{
	u32 spacing = codel_control_law(0, interval, vars->rec_inv_sqrt) ?: 1, steps;

	if (codel_time_before(now, vars->drop_next))
		return;
	steps = (now - vars->drop_next) / spacing;
	if (steps >= vars->count) {
		vars->count = 0;
		vars->lastcount = 0;
		return;
	}
	vars->first_above_time = now - 1;
	/* If it drops, CoDel takes the difference of these for its count. */
	vars->lastcount = steps - 1;
}

/* There is always a packet to return, so pfq does not run empty behind its parent's back. */
struct sk_buff *pfq_codel_dequeue(struct Qdisc *sch, struct pfq_class *cl, struct pfq_lane *lane,
				  u64 now)
{
	struct pfq_codel_call call = { .sch = sch, .cl = cl, .lane = lane };
	struct codel_vars *vars = &pfq_lane_data(lane)->codel;
	struct pfq_qdisc *q = qdisc_priv(sch);
	struct codel_stats stats = {};
	struct codel_params params;
	struct sk_buff *skb;

	codel_params_init(&params);
	codel_stats_init(&stats);
	params.target = pfq_codel_time(cl->fairq->target);
	params.interval = pfq_codel_time(cl->fairq->interval);
	params.mtu = 0;
	params.ecn = cl->fairq->options.ecn;
	if (vars->count && !vars->dropping && pfq_lane_is_crowded(cl->fairq, lane))
		pfq_codel_resume(vars, params.interval, now >> CODEL_SHIFT);
	skb = codel_dequeue(&call, &call.backlog, &params, vars, &stats, pfq_codel_len,
			    pfq_codel_arrival, pfq_codel_drop, pfq_codel_take);

	if (unlikely(stats.ecn_mark)) {
		pfq_count(cl->stats.marks, 1);
		pfq_count(q->marks, 1);
	}
	if (unlikely(call.drops)) {
		pfq_count(cl->drops.codel, call.drops);
		pfq_count(q->drops.codel, call.drops);
		pfq_count(sch->qstats.drops, call.drops);
		pfq_account(sch, -call.drops, -stats.drop_len);
		pfq_ancestors_add(sch, -call.drops, -stats.drop_len, call.drops);
	}
	return skb;
}

void pfq_codel_forget(struct pfq_lane *lane)
{
	codel_vars_init(&pfq_lane_data(lane)->codel);
}
