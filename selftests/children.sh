#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Other qdiscs in the leaves.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# fq_codel, cake and codel drop in dequeue, but each spares the last packet that
# it holds. A fourth leaf does not: in its dequeue, netem offers the packet to
# a bfifo in which only small ones fit.
dropping_children()
{
	pfq 'bandwidth 10mbit' {1..4}' weight 1' \
		'qdisc add parent 1:1 handle 11: fq_codel' 'qdisc add parent 1:2 handle 12: cake' \
		'qdisc add parent 1:3 handle 13: codel target 1ms interval 5ms' \
		'qdisc add parent 1:4 handle 14: netem' \
		'qdisc add parent 14:1 handle 15: bfifo limit 999'
	traffic -w 50ms -t 1s -l 100ms a,class=1:1,rate=7M b,class=1:2,rate=7M \
		bursts,class=1:3,rate=20M,on=30ms,off=150ms \
		doomed,class=1:4,rate=400k spared,class=1:4,size=200,rate=20k
	read_tc
	expect_delivered spared
	expect {11,12,13}':.dropped > 0' 'doomed.received == 0 && doomed.sent > 30' \
		'1:4.drop_child == doomed.sent' 'total.max_gap ~ 1.2ms within 2%' \
		{a,b}'.max_gap < 30ms' '1:.packets == total.received' \
		'1:.packets + 1:.dropped == total.sent'
	expect_empty
}

# Set REPLY to the number of times that any queue has been restarted.
count_restarts()
{
	local name counts

	while read -r name counts; do
		[[ $name != NET_TX: ]] || REPLY=$((${counts// / + }))
	done </proc/softirqs
}

# without_polling TRAFFIC-ARGUMENT...: a packet is worth a timer in pfq and one in the child.
without_polling()
{
	local before

	count_restarts
	before=$REPLY
	traffic "$@"
	count_restarts
	expect "$((REPLY - before)) <= 2 * total.received + 2"
}

shaping_child()
{
	pfq 'bandwidth 10mbit' {1,2}' weight 1' \
		'qdisc add parent 1:1 tbf rate 1mbit burst 4k limit 1m'
	without_polling -w 100ms -t 1500ms held,class=1:1 free,class=1:2
	expect 'held.rate ~ 1Mbit' 'free.rate ~ 9Mbit'
	without_polling -w 50ms -t 200ms alone,class=1:1
	expect 'alone.rate ~ 1Mbit'
}

delaying_child()
{
	pfq "$1" '1 weight 1' 'qdisc add parent 1:1 netem delay 100ms'
	without_polling only,class=1:1,count=1
	expect_delivered only
	expect 'only.max_delay ~ 100ms within 0.1%'
}

# crowded_shaper CLASS-OPTIONS: none of the 400 will give its packet for a minute.
crowded_shaper()
{
	local minor crowd=()

	for minor in {100..499}; do
		crowd+=("$minor weight 1" "qdisc add parent 1:$minor netem delay 60s")
	done
	pfq 'bandwidth 10mbit audit' "1 $1" '2 weight 1' "${crowd[@]}" \
		'qdisc add parent 1:1 tbf rate 4mbit burst 3100 limit 1m'
	traffic -w 100ms -t 1s -l 0 held,class=1:1,size=1514 flood,class=1:2,size=1514 \
		idle,class=1:{1..4}{0..9}0,copies=10,count=1
	read_tc 1:1
	expect 'held.rate ~ 4Mbit' 'flood.rate ~ 6Mbit' '1:1.audit_checked > 0 && 1:1.audit_late == 0'
}

# sparse_beside_bulk ITEM...: a frame takes 12.1 ms at the ceiling.
sparse_beside_bulk()
{
	afresh "$@" 'qdisc add parent 1:1 fq_codel'
	traffic -t 2s -l 0 bulk,class=1:1,size=1514,rate=1.2M \
		sparse,class=1:1,port=7,size=100,rate=19k,start=300ms
}

sparse_flow_overtakes()
{
	local htb

	sparse_beside_bulk 'qdisc add root handle 1: htb' \
		'class add parent 1: classid 1:1 htb rate 1mbit quantum 1514'
	fact sparse.max_delay
	htb=$REPLY
	sparse_beside_bulk 'qdisc add root handle 1: pfq bandwidth 10mbit' '1 rate 1mbit ceil 1mbit'
	expect 'sparse.received > 30' "sparse.max_delay <= $htb * 101 / 100" \
		'sparse.max_delay < 12.2ms'
}

# Each child gives a small packet and then a large one, which must wait for its own turn.
guesses_make_nobody_late()
{
	local minor crowd=()

	for minor in {100..149}; do
		crowd+=("$minor weight 1" "qdisc add parent 1:$minor pfifo")
	done
	pfq 'bandwidth 10mbit audit default 100' '1 rate 5mbit' "${crowd[@]}"
	traffic -t 1s steady,class=1:1,size=1514,rate=4.9M \
		crowd,class=1:1{0..4}0,copies=10,size=64-1514,window=3
	read_tc 1:{1,100,149}
	expect 'steady.max_delay + 1.211ms <= 1:1.latency' 1:{1,100,149}'.audit_late == 0'
}

# At 1/1024 of the link, the 1,000 would take 20 minutes.
new_default_takes_the_backlog()
{
	pfq 'bandwidth 10mbit' '1 rate 5mbit' '2 rate 5mbit' 'qdisc add parent 1:2 pfifo limit 1000'
	later 50ms 'change default 2'
	traffic "${LATER[@]}" -t 2500ms busy,class=1:1 waiting,count=1000,start=1ms
	read_tc
	expect_delivered waiting
	expect '1:2.packets > 990' 'waiting.max_delay < 2500ms'
	expect_empty
}

# What the old queue held is dropped and counted; the new one works at once.
graft_and_remove()
{
	pfq 'bandwidth 1mbit' '1 weight 1'
	later 50ms 'qdisc add parent 1:1 handle 11: pfifo limit 200'
	later 50ms 'qdisc delete parent 1:1'
	traffic "${LATER[@]}" -l 100ms first,class=1:1,count=100 \
		second,class=1:1,count=100,after=1 third,class=1:1,count=100,after=2
	read_tc
	expect_delivered third
	expect {first,second}'.received < 100' '1:.drop_purge == 300 - total.received' \
		'1:.dropped == 1:.drop_purge'
	expect_empty
}

full_child()
{
	pfq 'bandwidth 1mbit' '1 weight 1' 'qdisc add parent 1:1 handle 11: pfifo limit 10'
	traffic -l 100ms burst,class=1:1,count=50
	read_tc
	expect 'burst.received == 1 + 10' {1:.drop_child,1:1.drop_child,1:.dropped}' == 39'
}

only_leaves()
{
	pfq '' '1 weight 1' '1/2 weight 1'
	expect_refused 'only a leaf' 'qdisc add parent 1:1 pfifo'
}

check_engines "children that drop in dequeue stall nobody" dropping_children
check_engines "a tbf child gets 1 and its sibling 9, without polling" shaping_child
check "a lone packet leaves netem after 100 ms" delaying_child unlimited
check "the same behind the shaper" delaying_child 'bandwidth 10mbit'
check "a tbf child keeps its rate among 400 that hold back" crowded_shaper 'rate 5mbit'
check "also if it borrows most of it" crowded_shaper 'weight 1'
check "a sparse flow under a ceil waits no longer than in HTB" sparse_flow_overtakes
check "children whose packets vary make no other class late" guesses_make_nobody_late
check "a new default class's child takes what waits in the built-in class" \
	new_default_takes_the_backlog
check "a child comes and goes under traffic" graft_and_remove
check "a child's refusals are counted" full_child
check "an inner class takes no child qdisc" only_leaves
finish
