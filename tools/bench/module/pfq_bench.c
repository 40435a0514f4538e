// SPDX-License-Identifier: GPL-2.0
/*
 * Time any root qdisc through its own enqueue and dequeue. For throw-away guests
 * only: nothing here guards against tc changing a qdisc that is being timed.
 *
 * Each open file of debugfs/pfq_bench drives one device, which must be down but for "send".
 * Write a command, then read its answer, a JSON object.
 *
 *   clock			the CPU time so far
 *   attach DEVICE CLASSES SIZE	the leaves are minors 1 to CLASSES; SIZE 0 is the mix
 *   watch			until the next command, note how tc sets up leaves 1 to 4
 *   copy FIRST LAST PARENT	add these leaves, like the noted ones of their weights
 *   fill DEPTH			empty the qdisc, then queue DEPTH packets a class
 *   cycle PACKETS		dequeue a packet and give it back, so many times
 *   pace PACKETS		the same, not timing the dequeues that give nothing
 *   send BURSTS PAUSE	send bursts through the stack, so many instructions apart
 *   wake DEPTH PAUSE_MS TRIALS	find the slowest dequeue after all classes wake
 */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/prandom.h>
#include <net/pkt_sched.h>

#include "clock.h"
#include "packet.h"

/* A prime, and too long for a branch predictor to learn. */
#define DRAWS		65521
#define SEED		1
/* Class n has weight 2^(n % WEIGHTS). */
#define WEIGHTS		4
#define MAX_DEPTH	4
#define FLOWS_A_CLASS	2
#define BURST		64
/* Dequeues in a row that may give nothing while classes wait for their ceilings. */
#define PACE_PATIENCE	10000000
/* Dequeues that may give nothing, for each packet of a trial. */
#define WAKE_PATIENCE	2

struct bench {
	struct net_device *dev;
	struct Qdisc *root;
	struct Qdisc *sch;		/* of the first queue; the same, but for pfq_mq */
	u32 classes;
	u32 draw;
	u16 sizes[DRAWS];

	const struct Qdisc_ops *real_ops;
	struct Qdisc_ops watched_ops;
	struct Qdisc_class_ops watched_class_ops;
	struct nlattr *leaf_options[WEIGHTS];
	char answer[256];
};

static struct dentry *bench_file;

#define bench_answer(b, ...) snprintf((b)->answer, sizeof((b)->answer), __VA_ARGS__)

static void bench_draw_sizes(struct bench *b, u16 size)
{
	struct rnd_state random;
	int i;

	prandom_seed_state(&random, SEED);
	for (i = 0; i < DRAWS; i++) {
		u32 lot = prandom_u32_state(&random) % (7 + 4 + 1);

		b->sizes[i] = size ?: lot < 7 ? 64 : lot < 7 + 4 ? 576 : 1500;
	}
}

static int bench_attach(struct bench *b, const char *name, u32 classes, u16 size)
{
	struct net_device *dev = __dev_get_by_name(&init_net, name);

	if (!dev)
		return -ENODEV;
	if (b->dev || netif_running(dev))
		return -EBUSY;
	if (!classes || classes > TC_H_MIN_MASK || !rtnl_dereference(dev->qdisc)->handle)
		return -EINVAL;
	/* So that all classes of a pfq_mq have one home. */
	if (netif_set_real_num_tx_queues(dev, 1))
		return -ENOMEM;

	dev_hold(dev);
	b->dev = dev;
	b->root = rtnl_dereference(dev->qdisc);
	b->sch = rcu_dereference_raw(netdev_get_tx_queue(dev, 0)->qdisc_sleeping);
	b->real_ops = b->root->ops;
	b->classes = classes;
	bench_draw_sizes(b, size);
	return 0;
}

static int bench_note_class(struct Qdisc *sch, u32 classid, u32 parentid, struct nlattr **tca,
			    unsigned long *cl, struct netlink_ext_ack *extack)
{
	struct bench *b = container_of(sch->ops, struct bench, watched_ops);
	struct nlattr **noted = &b->leaf_options[classid % WEIGHTS];

	if (TC_H_MIN(classid) <= WEIGHTS && tca[TCA_OPTIONS] && !*noted)
		*noted = kmemdup(tca[TCA_OPTIONS], tca[TCA_OPTIONS]->nla_len, GFP_KERNEL);
	return b->real_ops->cl_ops->change(sch, classid, parentid, tca, cl, extack);
}

static int bench_watch(struct bench *b)
{
	if (!b->real_ops->cl_ops)
		return -EOPNOTSUPP;
	b->watched_class_ops = *b->real_ops->cl_ops;
	b->watched_class_ops.change = bench_note_class;
	b->watched_ops = *b->real_ops;
	b->watched_ops.cl_ops = &b->watched_class_ops;
	b->root->ops = &b->watched_ops;
	return 0;
}

/*
 * Through tc, the largest set-ups would take many minutes: system calls are slow
 * in a guest, and the kernel visits all classes after adding each.
 */
static int bench_copy(struct bench *b, u32 first, u32 last, u16 parent)
{
	u32 handle = b->sch->handle, minor;
	int err = last > b->classes ? -EINVAL : 0;

	for (minor = first; !err && minor <= last; minor++) {
		struct nlattr *tca[TCA_MAX + 1] = {};
		struct netlink_ext_ack extack = {};
		unsigned long cl = 0;

		tca[TCA_OPTIONS] = b->leaf_options[minor % WEIGHTS];
		if (!tca[TCA_OPTIONS] || b->real_ops->cl_ops->find(b->root, handle | minor))
			return -EINVAL;
		err = b->real_ops->cl_ops->change(b->root, handle | minor, handle | parent, tca,
						  &cl, &extack);
		cond_resched();
	}
	return err;
}

static __always_inline bool bench_enqueue(struct bench *b, struct sk_buff *skb)
{
	struct sk_buff *to_free = NULL;
	int verdict;

	skb->len = b->sizes[b->draw];
	qdisc_skb_cb(skb)->pkt_len = skb->len;
	if (++b->draw == DRAWS)
		b->draw = 0;

	verdict = b->sch->enqueue(skb, b->sch, &to_free);
	if (unlikely(to_free))
		kfree_skb_list(to_free);
	return verdict == NET_XMIT_SUCCESS;
}

static void bench_empty(struct bench *b)
{
	struct sk_buff *skb;

	spin_lock_bh(qdisc_lock(b->sch));
	/* An hfsc class with a real-time curve never sends again if it is reset while busy. */
	while ((skb = b->sch->dequeue(b->sch)))
		kfree_skb(skb);
	qdisc_reset(b->sch);
	spin_unlock_bh(qdisc_lock(b->sch));
	/* Frees the packets that a reset leaves to rtnl_unlock(). */
	rtnl_unlock();
	rtnl_lock();
}

static int bench_fill(struct bench *b, u32 depth)
{
	u32 i;

	if (!depth || depth > MAX_DEPTH)
		return -EINVAL;
	bench_empty(b);
	b->draw = 0;
	for (i = 0; i < depth * b->classes; i++) {
		struct sk_buff *skb = bench_packet(b->dev, b->sch->handle | (i % b->classes + 1),
						   i / b->classes % FLOWS_A_CLASS, BENCH_HEADERS);
		bool queued;

		if (!skb)
			return -ENOMEM;
		spin_lock_bh(qdisc_lock(b->sch));
		queued = bench_enqueue(b, skb);
		spin_unlock_bh(qdisc_lock(b->sch));
		if (!queued)
			return -ENOBUFS;
	}
	return 0;
}

struct bench_round {
	u64 bytes[WEIGHTS];
	u64 ns;
	u32 empty;
	u32 dropped;
};

static __always_inline bool bench_turn_over(struct bench *b, struct bench_round *round)
{
	struct sk_buff *skb = b->sch->dequeue(b->sch);

	if (unlikely(!skb)) {
		round->empty++;
		return false;
	}
	round->bytes[skb->priority % WEIGHTS] += qdisc_pkt_len(skb);
	if (unlikely(!bench_enqueue(b, skb)))
		round->dropped++;
	return true;
}

static int bench_report(struct bench *b, const struct bench_round *round)
{
	bench_answer(b,
		     "{\"ns\":%llu,\"empty\":%u,\"dropped\":%u,\"queued\":%u,\"bytes\":[%llu,%llu,%llu,%llu]}",
		     round->ns, round->empty, round->dropped, b->sch->q.qlen, round->bytes[0],
		     round->bytes[1], round->bytes[2], round->bytes[3]);
	return 0;
}

static noinline int bench_cycle(struct bench *b, u32 packets)
{
	struct bench_round round = {};
	u64 start;

	spin_lock_bh(qdisc_lock(b->sch));
	start = bench_cpu_ns();
	while (packets--)
		bench_turn_over(b, &round);
	round.ns = bench_cpu_ns() - start;
	spin_unlock_bh(qdisc_lock(b->sch));
	return bench_report(b, &round);
}

static enum hrtimer_restart bench_do_nothing(struct hrtimer *timer)
{
	return HRTIMER_NORESTART;
}

/*
 * The qdisc's timer would fire just as a packet falls due, and in User Mode Linux that is a
 * costly signal. With interrupts off and an earlier timer pending, it is only queued.
 */
static noinline int bench_cycle_paced(struct bench *b, u32 packets)
{
	u64 start_ns = ktime_get_ns(), start = bench_ticks(), last = start, busy = 0;
	struct bench_round round = {};
	u32 patience = PACE_PATIENCE;
	struct hrtimer earlier;

	hrtimer_init_on_stack(&earlier, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	earlier.function = bench_do_nothing;
	spin_lock_bh(qdisc_lock(b->sch));
	local_irq_disable();
	hrtimer_start(&earlier, 0, HRTIMER_MODE_REL);
	while (packets && patience) {
		bool sent = bench_turn_over(b, &round);
		u64 now = bench_loose_ticks();

		busy += sent ? now - last : 0;
		last = now;
		packets -= sent;
		patience = sent ? PACE_PATIENCE : patience - 1;
	}
	local_irq_enable();
	spin_unlock_bh(qdisc_lock(b->sch));
	hrtimer_cancel(&earlier);
	destroy_hrtimer_on_stack(&earlier);
	round.ns = mul_u64_u64_div_u64(busy, ktime_get_ns() - start_ns, bench_ticks() - start);
	return packets ? -ENODATA : bench_report(b, &round);
}

/* The pauses are work of a fixed length, so the time of each interrupt adds to the total. */
static int bench_send(struct bench *b, u32 bursts, u32 pause)
{
	u64 start = ktime_get_ns();
	u32 i;

	for (i = 1; i <= bursts * BURST; i++) {
		struct sk_buff *skb = bench_packet(b->dev, b->sch->handle | (i % b->classes + 1), 0,
						   ETH_FRAME_LEN);

		if (!skb || dev_queue_xmit(skb) != NET_XMIT_SUCCESS)
			return -ENOBUFS;
		if (i % BURST == 0)
			bench_spin(pause);
	}
	bench_answer(b, "{\"ns\":%llu,\"packets\":%u,\"queued\":%u}", ktime_get_ns() - start,
		     bursts * BURST, b->sch->q.qlen);
	return 0;
}

/* Send @packets, and lower each of @ticks to what the dequeue at that position took. */
static int bench_drain(struct bench *b, u32 packets, u32 *ticks)
{
	u32 *end = ticks + WAKE_PATIENCE * packets;
	struct sk_buff_head sent;

	__skb_queue_head_init(&sent);
	spin_lock_bh(qdisc_lock(b->sch));
	for (; ticks < end && skb_queue_len(&sent) < packets; ticks++) {
		u64 start = bench_ticks();
		struct sk_buff *skb = b->sch->dequeue(b->sch);

		*ticks = min_t(u64, *ticks, bench_ticks() - start);
		if (skb)
			__skb_queue_tail(&sent, skb);
	}
	spin_unlock_bh(qdisc_lock(b->sch));

	/* A position that one trial did not reach has no least time. */
	memset(ticks, 0, (end - ticks) * sizeof(*ticks));
	packets -= skb_queue_len(&sent);
	__skb_queue_purge(&sent);
	return packets ? -ENODATA : 0;
}

/*
 * The trials are alike, so the least time at each position is the qdisc's own,
 * free of interrupts. Each pause lets all capped classes fall due.
 */
static int bench_wake(struct bench *b, u32 depth, u32 pause_ms, u32 trials)
{
	u64 start_ns = ktime_get_ns(), start_ticks = bench_ticks();
	u32 stride = WAKE_PATIENCE * b->classes, slowest = 0, i;
	u32 *ticks = kvmalloc_array(MAX_DEPTH * stride, sizeof(*ticks), GFP_KERNEL);
	int err = trials ? 0 : -EINVAL;

	if (!ticks)
		return -ENOMEM;
	memset32(ticks, U32_MAX, MAX_DEPTH * stride);
	while (!err && trials--) {
		err = bench_fill(b, depth);
		for (i = 0; !err && i < depth; i++) {
			err = bench_drain(b, b->classes, ticks + i * stride);
			if (pause_ms)
				msleep(pause_ms);
		}
	}
	for (i = 0; !err && i < depth * stride; i++)
		slowest = max(slowest, ticks[i]);
	kvfree(ticks);

	bench_answer(b, "{\"ns\":%llu}", mul_u64_u64_div_u64(slowest, ktime_get_ns() - start_ns,
							     bench_ticks() - start_ticks));
	return err;
}

static int bench_obey(struct bench *b, const char *command)
{
	u32 count, first, last, pause_ms, pause, trials;
	char name[IFNAMSIZ];
	u16 size, parent;

	bench_answer(b, "{}");
	if (sysfs_streq(command, "clock")) {
		bench_answer(b, "{\"ns\":%llu}", bench_cpu_ns());
		return 0;
	}
	if (sscanf(command, "attach %15s %u %hu", name, &count, &size) == 3)
		return bench_attach(b, name, count, size);
	if (!b->dev)
		return -ENODEV;

	b->root->ops = b->real_ops;
	if (sysfs_streq(command, "watch"))
		return bench_watch(b);
	if (sscanf(command, "copy %u %u %hu", &first, &last, &parent) == 3)
		return bench_copy(b, first, last, parent);
	if (sscanf(command, "fill %u", &count) == 1)
		return bench_fill(b, count);
	if (sscanf(command, "cycle %u", &count) == 1)
		return bench_cycle(b, count);
	if (sscanf(command, "pace %u", &count) == 1)
		return bench_cycle_paced(b, count);
	if (sscanf(command, "send %u %u", &count, &pause) == 2)
		return bench_send(b, count, pause);
	if (sscanf(command, "wake %u %u %u", &count, &pause_ms, &trials) == 3)
		return bench_wake(b, count, pause_ms, trials);
	return -EINVAL;
}

static ssize_t bench_write(struct file *file, const char __user *text, size_t len, loff_t *pos)
{
	char command[64] = "";
	int err;

	if (len >= sizeof(command))
		return -EINVAL;
	if (copy_from_user(command, text, len))
		return -EFAULT;
	rtnl_lock();
	err = bench_obey(file->private_data, command);
	rtnl_unlock();
	*pos = 0;
	return err ?: len;
}

static ssize_t bench_read(struct file *file, char __user *text, size_t len, loff_t *pos)
{
	struct bench *b = file->private_data;

	return simple_read_from_buffer(text, len, pos, b->answer, strlen(b->answer));
}

static int bench_open(struct inode *inode, struct file *file)
{
	struct bench *b = kvzalloc(sizeof(*b), GFP_KERNEL);

	file->private_data = b;
	return b ? 0 : -ENOMEM;
}

static int bench_release(struct inode *inode, struct file *file)
{
	struct bench *b = file->private_data;
	int i;

	if (b->dev) {
		rtnl_lock();
		b->root->ops = b->real_ops;
		bench_empty(b);
		rtnl_unlock();
		dev_put(b->dev);
	}
	for (i = 0; i < WEIGHTS; i++)
		kfree(b->leaf_options[i]);
	kvfree(b);
	return 0;
}

static const struct file_operations bench_fops = {
	.owner		= THIS_MODULE,
	.open		= bench_open,
	.release	= bench_release,
	.read		= bench_read,
	.write		= bench_write,
};

static int __init bench_init(void)
{
	bench_file = debugfs_create_file("pfq_bench", 0600, NULL, NULL, &bench_fops);
	return PTR_ERR_OR_ZERO(bench_file);
}

static void __exit bench_exit(void)
{
	debugfs_remove(bench_file);
}

module_init(bench_init);
module_exit(bench_exit);
MODULE_LICENSE("GPL");
MODULE_DESCRIPTION("Times a qdisc's enqueue and dequeue");
