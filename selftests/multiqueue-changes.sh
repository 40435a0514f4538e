#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# pfq_mq: its words, its statistics, and changes under load.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

add_wire queues=4 bql=1

FOUR=({1..4}' weight 1')
# Together they ask for more than the link, so that each has a queue at every change.
LOAD=('a,class=1:1,mark=1,window=24' 'b,class=1:2,mark=2,window=24' 'c,class=1:3,mark=1,window=24'
      'd,class=1:4,mark=4,window=24')

set_queues() { LATER+=(-r "$1:exec ethtool -L $DEV tx $2"); }

class_changes()
{
	use_queues 4
	pfq_mq 'bandwidth 20mbit' "${FOUR[@]}"
	later 50ms 'class change classid 1:1 pfq_mq rate 5mbit prio 1' '5 weight 3' '5/6 weight 1'
	later 20ms 'class change classid 1:2 pfq_mq weight 2 ceil 8mbit queue flows rtt 10s'
	later 20ms 'change algorithm frr' 'class delete classid 1:6' 'class delete classid 1:5'
	later 20ms 'change bandwidth 30mbit algorithm wf2q+ slack 1ms' \
		'class change classid 1:2 pfq_mq queue fifo'
	traffic "${LATER[@]}" -w 50ms -t 1s "${LOAD[@]}"
	read_tc
	expect_delivered a b c d
	expect 'total.rate ~ 30Mbit' 'a.rate ~ 5Mbit within 2%' 'b.rate ~ 8Mbit within 2%' \
		'1:.dropped == 0' '1:.packets == total.sent' '1:.handed_over > 0'
	expect_empty
}
check "changes of classes and settings lose and reorder nothing" class_changes

# With a home of its own, the default class is on another queue than the built-in one.
inheritance()
{
	use_queues 4
	pfq_mq 'bandwidth 10mbit default 7' '1 weight 1' '2 weight 1'
	later 50ms '7 weight 1'
	later 20ms '7/8 weight 1' 'change default 8'
	traffic "${LATER[@]}" -w 20ms -t 1s a,mark=4,window=100 b,class=1:1,mark=1
	read_tc
	expect '1:8.txqueue != 0' 'a.rate ~ 5Mbit within 2%' 'total.received == total.sent' \
		'1:.builtin_packets + 1:7.packets == a.sent' '1:8.packets > 50'
}
check "a new default class and a first child inherit the packets" inheritance

queue_count()
{
	use_queues 4
	pfq_mq 'bandwidth 20mbit' '1 weight 1 queue flows rtt 10s' '2 weight 1 perhost dst' \
		'9 weight 2' '9/3 weight 1' '9/4 weight 1'
	set_queues 50ms 1
	set_queues 50ms 3
	set_queues 50ms 2
	traffic "${LATER[@]}" -w 50ms -t 2s "${LOAD[@]}"
	read_tc
	read_queues
	expect_delivered a b c d
	expect "$QUEUES == 2" 'txqueue'{0,1}'.leaves == 2' {a,b,c,d}'.rate ~ 5Mbit within 2%' \
		'1:.packets == total.sent' '1:9.packets == c.sent + d.sent'

	LATER=()
	set_queues 50ms 4
	traffic "${LATER[@]}" -w 50ms -t 2s "${LOAD[@]}"
	read_tc
	read_queues
	expect_delivered a b c d
	expect "$QUEUES == 4" 'txqueue'{0..3}'.leaves == 1' {a,b,c,d}'.rate ~ 5Mbit within 2%'
}
check "the leaves move with their packets when the number of queues changes" queue_count

# What is sent while the link is down never reaches a qdisc, so the senders pause for that.
link_flap()
{
	use_queues 4
	pfq_mq 'bandwidth 20mbit' "${FOUR[@]}"
	traffic -r "50ms:ip link set $DEV down; ip link set $DEV up" -w 50ms -t 600ms -l 200ms \
		a,class=1:1,mark=1,count=500,copies=4 b,class=1:1,mark=4,after=1,copies=4
	read_tc
	expect 'total.rate ~ 20Mbit' '1:.drop_purge > 1000' '1:.packets == total.received' \
		'1:.packets + 1:.dropped == total.sent'
	expect_delivered b
	expect_empty
}
check "a link that goes down counts what it loses, and sends again when it is up" link_flap

replaced()
{
	local next

	use_queues 4
	for next in mq pfifo 'pfq_mq bandwidth 30mbit'; do
		pfq_mq 'bandwidth 10mbit queue flows' "${FOUR[@]}"
		LATER=()
		later 50ms "qdisc replace root handle 2: $next"
		traffic "${LATER[@]}" -w 20ms -t 400ms -l 50ms a,class=1:1,mark=1,rate=10M \
			b,class=1:2,mark=4,rate=10M
		read_tc
		expect 'total.rate ~ 20Mbit' '2:.packets > 150'
		expect_shown 2: "${next%% *} 2: root"
	done
}
check "mq and other roots replace it under load" replaced

stopped_device()
{
	use_wire 10Mbit
	pfq_mq 'bandwidth 20mbit' "${FOUR[@]}"
	traffic -w 50ms -t 300ms f,class=1:1,copies=4,window=200
	read_tc
	expect 'total.rate ~ 10Mbit' '1:.dropped == 0'
	expect_delivered f
	expect_empty
}
check "nothing stalls behind a device that stops its queues" stopped_device

filters()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit default 4' "${FOUR[@]}" '3/31 weight 1' '3/32 weight 1' \
		'port 5001 1:1' 'port 5002 1:2' 'port 5003 1:3' \
		'filter add parent 1:3 protocol ip prio 1 u32 match u32 0 0 flowid 1:32' \
		'filter add parent 1: protocol ip prio 1 u32 match ip dport 5009 0xffff action drop'
	traffic -l 50ms {a,b}',port=5001,count=10,mark='{1,2} c,port=5002,count=7,mark=4 \
		d,port=5003,count=5,mark=3 e,port=5008,count=3,mark=2 f,port=5009,count=2,mark=1 \
		g,class=1:3,count=1,mark=1
	read_tc
	expect '1:1.packets == 40' '1:2.packets == 7' '1:32.packets == 6' '1:3.packets == 6' \
		'1:4.packets == 3' '1:.unclassified == 3' '1:.drop_filter == 2' '1:.dropped == 2'
	expect_refused 'in use by filters' 'class delete classid 1:1'
	tc_batch 'filter delete parent 1:3' 'class delete classid 1:32'
	read_tc
	expect '1:3.packets == 6' '1:3.bytes == 6 * 1500'
}
check "filters, groups and the default class work from every queue" filters

loads()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 weight 1' 'class add parent 1: classid 1:2 pfq weight 1'
	traffic a,class=1:1,mark=2,count=10 b,class=1:1,mark=4,count=20 c,class=1:2,mark=1,count=5
	read_tc
	read_queues
	expect '1:1.txqueue == 1' '1:2.txqueue == 2' "$QUEUES == 4" '1:.handed_over == 25' \
		'txqueue1.packets == 30' 'txqueue1.bytes == 45000' 'txqueue2.packets == 5' \
		'txqueue3.handed_over == 20' 'txqueue0.handed_over == 5' 'txqueue1.handed_over == 0'
	expect_text "$(tc qdisc show dev "$DEV" | grep -v clsact)" '^qdisc pfq_mq 1: root [^:]*$'
}
check "it is shown once, with each queue's load, and its classes may be called pfq" loads

many_queues()
{
	local items=() minor

	for minor in {1..128}; do
		items+=("$minor weight 1")
	done
	use_queues 100
	pfq_mq 'bandwidth 100mbit' "${items[@]}"
	traffic -w 100ms -t 400ms a,class=1:1,copies=9,window=8 b,class=1:100,window=8
	read_tc 1:1
	read_queues
	expect "$QUEUES == 64" 'txqueue63.leaves == 2' 'total.rate ~ 100Mbit' 'b.rate ~ 10Mbit within 2%'
	# The kernel reports a change in one page, and fails the request if that is too small.
	tc_batch 'change perhost src hostceil 1mbit queue flows overhead 38 slack 1ms'
}
check "of a hundred queues, 64 are homes" many_queues

memory()
{
	use_queues 4
	pfq_mq 'bandwidth 1mbit memlimit 1mb' "${FOUR[@]}"
	traffic -l 0 flood,class=1:1,mark=1,count=900 calm,class=1:2,mark=1,count=30,start=50ms
	read_tc
	# The flood has its own eighth and the half that is lent.
	expect '1:1.memory_used ~ 640Kb within 10%' '1:1.drop_memlimit > 0' '1:2.dropped == 0'
	traffic -l 0 flood,class=1:2,mark=1,count=900,copies=3
	read_tc
	expect '1:.memory_used <= 1Mb' '1:.memory_used ~ 1Mb within 10%'
}
check "memlimit holds for all queues together, and a flood leaves the others room" memory

lengths()
{
	local before

	use_queues 4
	afresh 'qdisc add root handle 1: stab linklayer atm overhead 40 pfq_mq bandwidth 10mbit' \
		'1 rate 5mbit'
	traffic -w 50ms -t 300ms a,class=1:1,mark=1,size=1496
	# With its overhead, a frame fills 32 cells of 53 bytes.
	expect 'a.rate ~ 10Mbit * 1496 / 1696'

	pfq_mq 'bandwidth 10mbit' '1 rate 5mbit'
	read_tc
	fact 1:1.latency
	before=$REPLY
	ip_batch "link set $DEV mtu 9000"
	read_tc
	expect "1:1.latency - 51us ~ ( $before - 51us ) * 9014 / 1514 within 0.1%"
}
check "a size table applies on every queue, and the bound follows the MTU" lengths

refusals()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 rate 10mbit'
	expect_refused \
		'no child qdiscs; use queue flows' 'qdisc add parent 1:1 handle 2: pfifo' \
		'no delay; .* use pfq' '2 rate 1mbit delay 5ms' \
		'no delay; .* use pfq' 'class change classid 1:1 pfq delay 5ms' \
		'needs a bandwidth; .* use pfq' 'change linkrate 1gbit' \
		'needs (a )?bandwidth' 'change unlimited' \
		'needs a bandwidth' 'qdisc replace root handle 2: pfq_mq' \
		'no rate estimators; pfq-top' 'class change classid 1:1 estimator 1s 8s pfq_mq' \
		'"txqueue" cannot be set' 'class change classid 1:1 pfq_mq txqueue 1' \
		'is pfq_mq, and so must its classes be' 'class add parent 1: classid 1:2 drr' \
		'overbooked: the parent has 90Mbit free' '2 rate 95mbit'
	afresh 'qdisc add root handle 1: mq'
	expect_refused 'must be the root; .* use pfq' 'qdisc add parent 1:1 pfq_mq bandwidth 1mbit'
}
check "what it cannot offer is refused, with an alternative" refusals

one_queue()
{
	local items=('1 rate 2mbit delay 5ms' '2 weight 1' 'qdisc add parent 1:2 handle 2: pfifo')
	local as_pfq

	use_queues 1
	pfq 'bandwidth 10mbit' "${items[@]}"
	as_pfq=$(settings)
	pfq_mq 'bandwidth 10mbit' "${items[@]}"
	[[ $(settings) == "${as_pfq// pfq / pfq_mq }" ]] || fail "$(settings) is not $as_pfq"
	traffic -w 50ms -t 300ms a,class=1:1 b,class=1:2
	expect 'a.rate + b.rate ~ 10Mbit' 'a.rate ~ 10Mbit / 3'
}
check "on a device with one queue it works as pfq does" one_queue

finish
