#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The bounds follow the device: its MTU, its size table and its transmit queues.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

atm='stab linklayer atm overhead 40'

# steady_beside_a_flood RATE SIZE TIME: the classes 1:1 and 1:2, under audit.
steady_beside_a_flood()
{
	traffic -t "$3" "steady,class=1:1,size=$2,rate=$1,start=3ms" "flood,class=1:2,size=$2"
	read_tc
	expect_delivered steady
	expect '1:1.audit_checked == steady.sent && 1:1.audit_late == 0'
}

# 1,554 bytes fill 33 cells, or 1,749 bytes: 27.984 ms at 500 kbit, and 1.4 ms at 10 Mbit.
# size_table_counts ITEM...
size_table_counts()
{
	afresh "$@" '1 rate 500kbit' '2 weight 1'
	read_tc
	expect '1:1.latency == 29.384ms'
	steady_beside_a_flood 430k 1514 1s
	expect 'steady.max_delay + 1.4ms <= 1:1.latency'
}

size_table_of_a_parent()
{
	afresh "qdisc add root handle 9: $atm prio" \
		'qdisc add parent 9:2 handle 1: pfq bandwidth 10mbit' '1 rate 500kbit'
	read_tc 1:1
	expect '1:1.latency == 29.384ms'
}

change_removes_the_size_table()
{
	afresh "qdisc add root handle 1: $atm pfq bandwidth 10mbit" '1 rate 500kbit'
	traffic one,class=1:1,count=1
	tc_batch 'change overhead 38'
	read_tc
	expect_shown 1: 'overhead 38'
	[[ ${REPORTS[1:]} != *linklayer* ]] || fail "the size table is still there"
	expect '1:1.latency == 25.839ms'
}

# 9,014 bytes take 14.423 ms at 5 Mbit, and 7.211 ms at 10.
mtu_changes()
{
	use_new_veth jumbo0
	pfq 'bandwidth 10mbit audit' '1 rate 5mbit' '2 weight 1'
	traffic one,class=1:2,count=1
	ip_batch "link set $DEV mtu 9000"
	peer_ip_batch "link set $CAPTURE mtu 9000"
	read_tc
	expect '1:1.latency == 21.634ms' '1:.maxpkt == 9014'
	steady_beside_a_flood 4.9M 9014 500ms
	expect 'steady.max_delay + 7.211ms <= 1:1.latency'

	ip_batch "link set $DEV mtu 1500"
	read_tc
	expect '1:1.latency == 3.634ms' '1:.maxpkt == 1514'
}

# Two tags that the device does not insert itself make a frame of 1,522 bytes.
tagged_frames()
{
	local real=$DEV
	local DEV=$real

	pfq 'bandwidth 10mbit audit' '1 rate 5mbit'
	ip_batch "link add link $DEV name outer up type vlan id 1 reorder_hdr off" \
		'link add link outer name inner up type vlan id 2 reorder_hdr off' \
		'address add 198.18.0.1/24 dev inner' \
		'neighbour add 198.18.0.2 lladdr 02:00:00:00:00:03 dev inner'
	trap 'ip link delete outer' EXIT
	traffic -l 10ms full,proto=udp,dst=198.18.0.2,class=1:1,size=1514,count=1
	DEV=$real read_tc
	expect '1:1.bytes > 1514 && 1:.maxpkt == 1:1.bytes' '1:1.audit_late == 0' \
		'1:1.latency ~ 1:1.bytes * 2400 within 0.05%'
}

# on_wire MODULE-PARAMETER: a paced link of its own for this case.
on_wire()
{
	add_wire "$1"
	trap 'rmmod pfq_wire' EXIT
	use_wire 10Mbit
}

# Nine more packets than a lone queue's 3.634 ms allow for, at 1.211 ms each.
two_transmit_queues()
{
	on_wire queues=2
	pfq 'linkrate 10mbit audit' '1 rate 5mbit' '2 weight 1'
	steady_beside_a_flood 1M 1514 1s
	expect '1:1.latency == 14.535ms' 'steady.max_delay <= 1:1.latency' \
		'steady.max_delay > 10ms' '1:1.audit_margin < 1:1.latency - 10ms'
	tc_batch 'change bandwidth 10mbit'
	read_tc
	expect '1:1.latency == 3.634ms'
}

# The kernel takes as many bytes at once as the limit lets it.
byte_queue_limit()
{
	on_wire bql=1
	# shellcheck disable=SC2016
	must unshare --mount sh -ec 'mount -t sysfs sys /sys
		cd "/sys/class/net/$0/queues/tx-0/byte_queue_limits"
		echo 15000 >limit_max; echo 15000 >limit_min' "$DEV"
	pfq 'linkrate 10mbit audit' '1 rate 5mbit' '2 weight 1'
	steady_beside_a_flood 1M 1514 1s
	expect '1:1.latency ~ 3.634ms + 12ms + 1.211ms within 0.01%' \
		'steady.max_delay <= 1:1.latency' 'steady.max_delay > 10ms'
}

check "the bound counts a size table" size_table_counts \
	"qdisc add root handle 1: $atm pfq bandwidth 10mbit audit"
check "also one that comes with a change" size_table_counts 'qdisc add root handle 1: pfq' \
	"qdisc change root handle 1: $atm pfq bandwidth 10mbit audit"
check "also that of a parent" size_table_of_a_parent
check "a change removes the size table, so it may turn framing on" change_removes_the_size_table
check "the bound follows the MTU, up and down" mtu_changes
check "the bound grows for a frame that exceeds the MTU" tagged_frames
check "the bound allows for the kernel's bulk dequeue, with two queues" two_transmit_queues
check "and with a byte queue limit" byte_queue_limit
finish
