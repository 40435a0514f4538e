#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Changes while packets are queued.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# A frame takes 3 ms at the new 4 Mbit. Measuring starts two frames after the change.
everything_changes()
{
	local other=wf2q+

	[[ $ENGINE != "$other" ]] || other=ffq
	pfq 'bandwidth 10mbit' '1 rate 1mbit ceil 1mbit'
	later 50ms "change algorithm $other" '2 rate 5mbit'
	later 50ms "change algorithm $ENGINE" 'class delete classid 1:2' \
		'class change classid 1:1 pfq rate 4mbit ceil 4mbit'
	traffic "${LATER[@]}" -w 6ms queued,class=1:1,count=500
	read_tc
	expect_delivered queued
	expect queued.{min,max}_gap' ~ 3ms' '1:1.packets == 500 && 1:1.bytes == 500 * 1500' \
		'1:.packets == 500 && 1:.dropped == 0'
	expect_empty
}

# From 1:4 to 6:4, measured from two frames at the old 2 Mbit onwards.
share_changes()
{
	pfq 'bandwidth 10mbit' '1 rate 1mbit' '2 rate 4mbit'
	later 100ms 'class change classid 1:1 pfq rate 6mbit'
	traffic "${LATER[@]}" -w 12ms -t 1500ms a,class=1:1 b,class=1:2
	expect_delivered a b
	expect 'a.rate ~ 6Mbit' 'b.rate ~ 4Mbit'
}

# The second frame would have been due after 12 s.
bandwidth_rises()
{
	pfq 'bandwidth 1kbit'
	later 50ms 'change bandwidth 10mbit'
	traffic "${LATER[@]}" -w 2400us queued,count=500
	expect_delivered queued
	expect queued.{min,max}_gap' ~ 1.2ms' 'queued.max_delay < 2s'
}

# From $ENGINE to each later engine and back, so that all the cases cover every pair.
switches()
{
	local other passed=

	pfq 'bandwidth 10mbit' '1 rate 1mbit' '2 rate 2mbit' '3 rate 5mbit' 3/{4,5}' weight 1'
	for other in "${ALL_ENGINES[@]}"; do
		# Each pair comes up once, and the last engine meets the first again.
		if [[ $passed || ($ENGINE == "${ALL_ENGINES[-1]}" && $other == "${ALL_ENGINES[0]}") ]]; then
			later 20ms "change algorithm $other"
			later 20ms "change algorithm $ENGINE"
		fi
		[[ $other != "$ENGINE" ]] || passed=yes
	done
	traffic "${LATER[@]}" -w 50ms -t 2s a,class=1:1 b,class=1:2 c,class=1:4,copies=2
	read_tc
	expect_shown 1: "algorithm $ENGINE"
	expect_delivered a b c
	expect 'a.rate ~ 1.25Mbit' 'b.rate ~ 2.5Mbit' 'c.rate ~ 6.25Mbit' '1:.packets == total.sent'
	expect_empty
}

# deleted_class OPTIONS COUNTER: the counter is that of the default class.
deleted_class()
{
	pfq "bandwidth 2mbit $1" {1..3}' weight 1'
	later 50ms 'class delete classid 1:1'
	traffic "${LATER[@]}" -l 100ms before,class=1:1,count=100 bystander,class=1:3,count=100 \
		after,class=1:1,count=50,after=1
	read_tc
	expect_delivered bystander after
	expect 'before.received < 100' '1:.drop_purge == 100 - before.received' \
		'1:.dropped == 1:.drop_purge' "$2 == 50" '1:.unclassified == 50'
	expect_empty
}

first_child()
{
	pfq 'bandwidth 1mbit' '1 weight 1'
	later 30ms '1/2 weight 1'
	traffic "${LATER[@]}" queued,class=1:1,count=100 fresh,class=1:2,count=50,after=1
	read_tc
	expect_delivered queued fresh
	expect 'total.max_gap ~ 12ms' '1:2.packets > 50 && 1:.dropped == 0'
	expect_empty
}

first_child_beside_a_qdisc()
{
	pfq 'bandwidth 1mbit' '1 weight 1' 'qdisc add parent 1:1 fq_codel target 1s interval 10s'
	later 20ms '1/2 weight 1'
	traffic "${LATER[@]}" queued,class=1:1,count=20
	read_tc
	expect_delivered queued
	expect '1:2.packets > 0 && 1:.dropped == 0'
	expect_empty
}

leaf_again()
{
	pfq 'bandwidth 10mbit' '1 weight 1' '1/2 weight 1' 'class delete classid 1:2'
	traffic again,class=1:1,count=20
	read_tc
	expect '1:1.packets == 20 && 1:.unclassified == 0'
}

many_classes()
{
	pfq 'bandwidth 1gbit'
	printf "class add dev $DEV parent 1: classid 1:%x pfq weight 1\n" {1..5000} >"$WORK/add"
	printf "class delete dev $DEV classid 1:%x\n" {1..5000} >"$WORK/delete"
	printf '1:%x\n' {1..5000} | sort >"$WORK/expected"
	must tc -batch "$WORK/add"
	tc class show dev "$DEV" | cut -d ' ' -f 3 | sort | cmp - "$WORK/expected" ||
		fail "the dump does not have each class once"
	traffic each,class=1:1,copies=5000,count=1,size=100
	read_tc 1:1388
	expect_delivered each
	expect '1:1388.packets == 1 && 1:.unclassified == 0'
	must tc -batch "$WORK/delete"
	expect_text "$(tc class show dev "$DEV")" '^$'
}

link_flaps()
{
	pfq 'bandwidth 10mbit' '1 rate 1mbit ceil 2mbit'
	traffic -l 0 lost,class=1:1,count=500
	ip_batch "link set $DEV down" "link set $DEV up"
	read_tc
	expect_empty
	traffic fresh,class=1:1,count=50,start=10ms
	expect_delivered fresh
	expect 'fresh.rate ~ 2Mbit'
}

check_engines "rate, ceiling, algorithm and siblings change" everything_changes
check_engines "a new rate takes its share of a busy link" share_changes
check "a higher bandwidth does not wait for the old timer" bandwidth_rises
check_engines "live switches to and from the other engines" switches
check "a deleted class's packets go to the default" deleted_class 'default 2' 1:2.packets
check "or to the built-in class" deleted_class '' 1:.builtin_packets
check "also if it was the default" deleted_class 'default 1' 1:.builtin_packets
check "a leaf with packets gets its first child class" first_child
check "a leaf with a child qdisc gets one too, which takes its packets" \
	first_child_beside_a_qdisc
check "a class that loses its last child is a leaf again" leaf_again
check "5,000 classes are added, used, dumped once each and deleted" many_classes
check "a link that goes down keeps its settings and loses its backlog" link_flaps
finish
