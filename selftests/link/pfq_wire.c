// SPDX-License-Identifier: GPL-2.0
/*
 * A slow link for tests: two Ethernet devices, wire0 and wire1, joined by a
 * cable. Each holds one frame at a time, with its queue stopped, and delivers
 * it when the last bit has crossed. All queueing is thus the qdisc's.
 * The devices appear in the network namespace that loads the module.
 */
#include <linux/etherdevice.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/nsproxy.h>
#include <linux/rtnetlink.h>

/*
 * Hardware asks for a frame just before it needs one. Here the qdisc runs just
 * after, so a frame that comes this soon follows the last one with no gap.
 */
#define WIRE_TURNAROUND_NS	(50 * NSEC_PER_USEC)

static unsigned long rate = 10000000;
module_param(rate, ulong, 0644);
MODULE_PARM_DESC(rate, "bits a second, counting frames with their Ethernet header");

static unsigned int queues = 1;
module_param(queues, uint, 0444);
MODULE_PARM_DESC(queues, "transmit queues, which share the cable and stop together");

static bool bql;
module_param(bql, bool, 0444);
MODULE_PARM_DESC(bql, "report to byte queue limits, so that the kernel dequeues in bulk");

struct wire_end {
	struct net_device *dev;
	struct net_device *peer;
	struct sk_buff *in_flight;
	struct hrtimer timer;
	u64 busy_until;
};

static struct net_device *wire[2];

static struct sk_buff *wire_take(struct wire_end *end)
{
	struct sk_buff *skb = xchg(&end->in_flight, NULL);

	if (skb && bql)
		netdev_tx_completed_queue(skb_get_tx_queue(end->dev, skb), 1, skb->len);
	return skb;
}

static enum hrtimer_restart wire_deliver(struct hrtimer *timer)
{
	struct wire_end *end = container_of(timer, struct wire_end, timer);

	dev_forward_skb(end->peer, wire_take(end));
	netif_tx_wake_all_queues(end->dev);
	return HRTIMER_NORESTART;
}

static netdev_tx_t wire_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct wire_end *end = netdev_priv(dev);
	u64 now = ktime_get_ns();

	if (now > end->busy_until + WIRE_TURNAROUND_NS)
		end->busy_until = now;
	end->busy_until += div64_ul((u64)skb->len * BITS_PER_BYTE * NSEC_PER_SEC,
				    READ_ONCE(rate) ?: 1);
	dev->stats.tx_packets++;
	dev->stats.tx_bytes += skb->len;

	if (bql)
		netdev_tx_sent_queue(skb_get_tx_queue(dev, skb), skb->len);
	netif_tx_stop_all_queues(dev);
	skb_orphan(skb);
	end->in_flight = skb;
	hrtimer_start(&end->timer, end->busy_until, HRTIMER_MODE_ABS_SOFT);
	return NETDEV_TX_OK;
}

static int wire_open(struct net_device *dev)
{
	netif_tx_start_all_queues(dev);
	return 0;
}

static int wire_stop(struct net_device *dev)
{
	struct wire_end *end = netdev_priv(dev);

	hrtimer_cancel(&end->timer);
	kfree_skb(wire_take(end));
	return 0;
}

static const struct net_device_ops wire_ops = {
	.ndo_open		= wire_open,
	.ndo_stop		= wire_stop,
	.ndo_start_xmit		= wire_xmit,
	.ndo_set_mac_address	= eth_mac_addr,
};

static void wire_setup(struct net_device *dev)
{
	struct wire_end *end = netdev_priv(dev);

	ether_setup(dev);
	eth_hw_addr_random(dev);
	dev->netdev_ops = &wire_ops;
	end->dev = dev;
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(&end->timer, wire_deliver, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
#else
	hrtimer_init(&end->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	end->timer.function = wire_deliver;
#endif
}

/* Both ends go down before either is freed, since each delivers to the other. */
static void wire_remove(void)
{
	int i;

	rtnl_lock();
	for (i = 0; i < ARRAY_SIZE(wire); i++)
		if (wire[i] && wire[i]->reg_state == NETREG_REGISTERED)
			unregister_netdevice(wire[i]);
	rtnl_unlock();
	for (i = 0; i < ARRAY_SIZE(wire); i++)
		if (wire[i])
			free_netdev(wire[i]);
}

static int __init wire_init(void)
{
	int i, err = 0;

	for (i = 0; i < ARRAY_SIZE(wire); i++) {
		wire[i] = alloc_netdev_mq(sizeof(struct wire_end), "wire%d", NET_NAME_ENUM,
					  wire_setup, queues);
		if (!wire[i])
			err = -ENOMEM;
	}
	for (i = 0; i < ARRAY_SIZE(wire) && !err; i++) {
		struct wire_end *end = netdev_priv(wire[i]);

		end->peer = wire[!i];
		dev_net_set(wire[i], current->nsproxy->net_ns);
		err = register_netdev(wire[i]);
	}
	if (err)
		wire_remove();
	return err;
}

module_init(wire_init);
module_exit(wire_remove);
MODULE_DESCRIPTION("A link that paces, for testing qdiscs");
MODULE_LICENSE("GPL");
