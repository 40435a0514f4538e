#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Which class a packet goes to.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

ipv4='filter add parent 1: protocol ip prio 1'
u32="$ipv4 u32 match ip dport"

# Each flow sends a different power of two, so that a counter tells which came.
priority_then_filter_then_default()
{
	pfq 'default 1f' {1,2,1f}' weight 1' 'port 5002 1:2'
	traffic both,class=1:1,port=5002,count=1 filtered,port=5002,count=2 neither,count=4 \
		foreign,class=7:1,port=5002,count=8
	read_tc
	expect '1:1.packets == 1' '1:2.packets == 2 + 8' '1:1f.packets == 4' \
		'1:.unclassified == 4' '1:.builtin_packets == 0'
}

priority_ignored()
{
	pfq 'default 1f no-skbprio' {1,2,1f}' weight 1' 'port 5002 1:2'
	traffic both,class=1:1,port=5002,count=1 named,class=1:1,count=2
	tc_batch 'change limit 10'
	read_tc
	expect_shown 1: no-skbprio
	expect '1:1.packets == 0' '1:2.packets == 1' '1:1f.packets == 2'
	tc_batch 'change skbprio'
	traffic named,class=1:1,count=4
	read_tc
	expect '1:1.packets == 4'
}

bad_targets()
{
	pfq 'default 3' '1 weight 1' '1/2 weight 1' '3 weight 1' 'port 5001 1:1' 'port 5009 1:9'
	traffic inner,class=1:1,count=1 missing,class=1:9,count=2 to_inner,port=5001,count=4 \
		to_missing,port=5009,count=8
	read_tc
	expect '1:3.packets == 15' '1:.unclassified == 15'
}

classifiers()
{
	pfq '' {1..4}' weight 1' \
		"$ipv4 flower ip_proto udp dst_port 5001 classid 1:1" \
		'filter add parent 1: prio 2 handle 7 fw classid 1:2' \
		'filter add parent 1: prio 3 matchall classid 1:3' 'qdisc add clsact' \
		'filter add egress handle 9 fw action skbedit priority 1:4'
	traffic flower,proto=udp,port=5001,count=1 fw,proto=udp,mark=7,count=2 \
		matchall,proto=udp,count=4 skbedit,proto=udp,mark=9,count=8
	tc_batch 'qdisc delete clsact'
	read_tc
	expect '1:1.packets == 1' '1:2.packets == 2' '1:3.packets == 4' '1:4.packets == 8'
}

filter_before_class()
{
	pfq '' 'port 5001 1:1' '1 weight 1'
	traffic early,port=5001,count=3
	read_tc
	expect '1:1.packets == 3'
}

actions()
{
	pfq '' '1 weight 1' "$u32 5001 0xffff flowid 1:1 action drop" \
		"$u32 5002 0xffff flowid 1:1 action pass"
	traffic -l 10ms dropped,port=5001,count=3 passed,port=5002,count=5
	read_tc
	expect 'dropped.received == 0' '1:.drop_filter == 3' '1:1.packets == 5'
}

classes_in_use()
{
	pfq '' '1 weight 1' '1/2 weight 1' 'port 5002 1:2'
	expect_refused 'has subclasses' 'class delete classid 1:1' \
		'in use by filters' 'class delete classid 1:2'
	tc_batch 'filter delete parent 1:'
	# The kernel unbinds a deleted filter's class in the background.
	sleep 0.1
	tc_batch 'class delete classid 1:2' 'class delete classid 1:1'
}

# count_calls FUNCTION COMMAND...: print how often the module's FUNCTION ran meanwhile.
count_calls()
{
	# shellcheck disable=SC2016
	unshare --mount sh -ec '
		mount -t tracefs tracefs /sys/kernel/tracing
		cd /sys/kernel/tracing
		echo "p:pfq/counted sch_pfq:$0" >>kprobe_events
		trap "echo 0 >events/pfq/enable; echo -:pfq/counted >>kprobe_events" EXIT
		echo 1 >events/pfq/enable
		"$@"
		while read -r name hits _; do
			[ "$name" != counted ] || echo "$hits"
		done <kprobe_profile' "$@"
}

# The kernel asks classes for their filters after each request; all of them would make 10,000.
filters_are_sought_once()
{
	pfq ''
	write_batch "$WORK/requests" {1..100}' weight 1' 'class delete classid 1:'{1..99}
	expect_text "$(count_calls pfq_filter_block tc -batch "$WORK/requests")" '^199$'
}

# Only that search ends early, even in a process that has just asked a class for its filters.
dump_after_a_search()
{
	pfq '' {1..3}' weight 1'
	write_batch "$WORK/requests" '4 weight 1' 'filter show parent 1:1'
	echo "class show dev $DEV" >>"$WORK/requests"
	expect_text "$(tc -batch "$WORK/requests" | cut -d ' ' -f 3 | xargs)" '^1:1 1:2 1:3 1:4$'
}

builtin_share()
{
	pfq 'bandwidth 12mbit' '1 weight 1' '2 weight 2'
	read_tc
	expect '1:1.guaranteed ~ 3Mbit within 0.01%'
	tc_batch 'change default 2'
	read_tc
	expect '1:1.guaranteed ~ 4Mbit within 0.01%'
}

check "skb->priority comes first, then filters, then default" priority_then_filter_then_default
check "no-skbprio leaves it to the filters" priority_ignored
check "an inner or missing class means the default" bad_targets
check "flower, fw, matchall and skbedit" classifiers
check "a filter may be older than its class" filter_before_class
check "a filter's action may drop" actions
check "a class with children or filters stays; filters belong to the qdisc" classes_in_use
check "a class request has the kernel visit one class, not all" filters_are_sought_once
check "a dump after it lists them all" dump_after_a_search
check "the built-in class has weight 1, unless default replaces it" builtin_share
finish
