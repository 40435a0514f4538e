#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# prio, delay, burst, and filters on groups; beside HTB or HFSC where they can say the same.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# htb LINK [[PARENT/]MINOR OPTIONS]...: the same classes, which may borrow up to LINK.
htb()
{
	local item first parent options top="class add parent 1: classid 1:ff htb rate $1"
	local items=('qdisc add root handle 1: htb' "$top quantum 1514")

	for item in "${@:2}"; do
		first=${item%% *} options=${item#* } parent=ff
		[[ $first != */* ]] || parent=${first%/*}
		[[ $options == *ceil* ]] || options+=" ceil $1"
		[[ $options == *quantum* ]] || options+=" quantum 1514"
		items+=("class add parent 1:$parent classid 1:${first#*/} htb $options")
	done
	afresh "${items[@]}"
}

# tree QDISC LINK CLASS...
tree() { if [[ $1 == htb ]]; then htb "${@:2}"; else pfq "bandwidth $2" "${@:3}"; fi; }

first_call()
{
	tree "$1" 10mbit '1 rate 100kbit prio 0' '2 rate 4mbit prio 1'
	traffic -w 100ms -t 1s a,class=1:1 b,class=1:2
	expect 'a.rate ~ 6Mbit' 'b.rate ~ 4Mbit'
}

three_priorities()
{
	tree "$1" 20mbit '1 rate 128kbit ceil 6667kbit prio 0' '2 rate 3333kbit prio 1' \
		'3 rate 3333kbit prio 2'
	traffic -w 100ms -t 1s a,class=1:1 b,class=1:2 c,class=1:3
	expect 'a.rate ~ 6667Kbit' 'b.rate ~ 10Mbit' 'c.rate ~ 3333Kbit'
	traffic -w 100ms -t 1s b,class=1:2 c,class=1:3
	expect 'b.rate ~ 16667Kbit' 'c.rate ~ 3333Kbit'
	traffic -t 1s a,class=1:1,rate=1500k b,class=1:2 c,class=1:3
	expect_delivered a
	expect 'a.rate ~ 1.5Mbit within 2%'
}

# HTB lends by quantum, which has to be set in proportion to the rates.
equals()
{
	local two='' three=''

	[[ $1 == pfq ]] || two='quantum 3000' three='quantum 4500'
	tree "$1" 10mbit '1 rate 1mbit ceil 3mbit prio 0' "2 rate 2mbit prio 1 $two" \
		"3 rate 3mbit prio 1 $three"
	traffic -w 100ms -t 2s a,class=1:1 b,class=1:2 c,class=1:3
	expect 'a.rate ~ 3Mbit' 'b.rate ~ 2.8Mbit' 'c.rate ~ 4.2Mbit'
}

idle_member()
{
	tree "$1" 10mbit '1 rate 1mbit prio 0' '2 rate 1mbit prio 1' '3 rate 7mbit prio 1'
	traffic -w 100ms -t 2s a,class=1:1 b,class=1:2
	expect 'a.rate ~ 9Mbit' 'b.rate ~ 1Mbit'
}

rate_and_weight()
{
	pfq 'bandwidth 100mbit default 1' '1 weight 1' '2 rate 20mbit weight 1'
	traffic -w 20ms -t 300ms a,class=1:1 b,class=1:2
	read_tc
	expect 'a.rate ~ 40Mbit' 'b.rate ~ 60Mbit' '1:2.guaranteed == 60Mbit'
	tc_batch 'class change classid 1:2 pfq rate 20mbit'
	read_tc
	expect '1:2.guaranteed == 20Mbit'
}

CALL='rate 100kbit delay 2ms burst 1070'

# talk FLOW...: five frames at once, ten times a second, in class 1:1.
talk()
{
	local spurts=() i

	for i in {1..10}; do
		spurts+=("call$i,class=1:1,size=214,count=5,start=$((i * 100137))us")
	done
	traffic -t 1100ms "${spurts[@]}" "$@"
	expect_delivered call{1..10}
}

# call RIVALS CLASS...
call()
{
	local rivals=() i

	for ((i = 0; i < $1; i++)); do
		rivals+=("$(printf %x $((0x100 + i))) weight 1")
	done
	pfq 'bandwidth 20mbit audit' "${@:2}" "${rivals[@]}"
	talk "bulk,class=1:100,copies=$1,window=4"
	read_tc 1:1
	expect call{1..10}'.max_delay <= 2ms' '1:1.latency == 2ms' \
		'1:1.audit_checked == 50 && 1:1.audit_late == 0'
}

call_in_hfsc()
{
	afresh 'qdisc add root handle 1: hfsc' \
		'class add parent 1: classid 1:ff hfsc ls m2 20mbit ul m2 20mbit' \
		'class add parent 1:ff classid 1:1 hfsc sc umax 1070 dmax 2ms rate 100kbit' \
		'class add parent 1:ff classid 1:'{100,101,102}' hfsc ls m2 6633kbit'
	talk bulk,class=1:100,copies=3,window=4
	expect call{1..10}'.max_delay <= 10ms'
}

# 1514 + 1070 bytes take 1033.6 us.
too_short()
{
	pfq 'bandwidth 20mbit'
	expect_refused 'least that would do is 1034us' '1 rate 100kbit delay 500us burst 1070'
	tc_batch '1 rate 100kbit delay 1034us burst 1070'
}

# Its burst is 2.9% of what the class may send in 3 s.
call_floods()
{
	pfq 'bandwidth 20mbit audit default 100' "1 $CALL" '2 rate 5mbit' 10{0,1,2}' weight 1'
	traffic -w 200ms -t 3s call,class=1:1,size=214 steady,class=1:2,rate=5M \
		bulk,class=1:100,copies=3,window=4
	read_tc
	expect 'call.rate ~ 100Kbit within 3%' 'steady.max_delay <= 1:2.latency' \
		1:{1,2,100,101,102}'.audit_late == 0'
}

# A whole GSO packet and the call's frame take 273.4 us, so this delay has no room for
# the way from the socket to the qdisc and on to the receiver. That is measured first.
call_beside_tcp()
{
	local stack

	afresh
	traffic -t 20ms alone,proto=udp,size=214,rate=1M
	fact alone.max_delay
	stack=$REPLY
	pfq 'bandwidth 2gbit audit' '1 rate 2mbit delay 274us burst 214' '2 weight 1' "$@"
	traffic -w 20ms -t 100ms bulk,proto=tcp,class=1:2,port=5001 \
		call,proto=udp,class=1:1,size=214,rate=1M,start=20ms
	read_tc
	expect_delivered call
	expect 'bulk.largest > 60000' "call.max_delay <= 274us + $stack" \
		'1:1.audit_checked == call.sent' 1:{1,2}'.audit_late == 0'
}

two_delays()
{
	pfq 'bandwidth 10mbit' '1 rate 100kbit delay 1500us burst 200' \
		'2 rate 1mbit delay 15ms burst 15000' '3 weight 1'
	traffic -t 200ms flood,class=1:3 b,class=1:2,count=10,start=50ms \
		a,class=1:1,size=200,count=1,start=50100us
	expect_delivered a b
	expect 'a.max_delay <= 1.5ms' 'b.max_delay <= 15ms'
}

# 499 frames take 151.1 ms at 40 Mbit.
burst()
{
	if [[ $1 == pfq ]]; then
		pfq 'bandwidth 1gbit' '1 rate 40mbit ceil 40mbit' '1/2 rate 8mbit ceil 8mbit burst 1mb'
	else
		htb 40mbit '2 rate 8bit burst 1 ceil 8mbit cburst 1mb'
	fi
	traffic page,class=1:2,size=1514,count=500,start=2s
	expect_delivered page
	expect 'page.span ~ 151ms within 2%'
	traffic -w 500ms -t 1s download,class=1:2
	expect 'download.rate ~ 8Mbit'
}

group_filter() { echo "filter add parent 1:$1 protocol ip prio 1 flower ip_proto udp ${*:2}"; }

filters_on_a_group()
{
	tree "$1" 10mbit '1 rate 2mbit ceil 2mbit' 1/{2,3}' rate 1mbit ceil 2mbit'
	tc_batch "$(group_filter '' classid 1:1)" "$(group_filter 1 dst_port 5002 classid 1:2)" \
		"$(group_filter 1 dst_port 5003 classid 1:3)"
	traffic -w 100ms -t 2s a,port=5002 b,port=5003
	expect {a,b}'.rate ~ 1Mbit'
}

filters_in_a_loop()
{
	pfq 'bandwidth 10mbit default 3' '1 weight 1' '1/2 weight 1' '3 weight 1' \
		"$(group_filter '' classid 1:1)" "$(group_filter 1 classid 1:1)"
	traffic lost,count=5
	read_tc
	expect '1:3.packets == 5 && 1:.unclassified == 5'
	expect_text "$(tc filter show dev "$DEV" parent 1:1)" 'classid 1:1'
}

refusals()
{
	pfq 'unlimited'
	expect_refused 'bandwidth or linkrate' '1 rate 1mbit delay 5ms'
	pfq 'bandwidth 20mbit overbook' '2 rate 1mbit' "2/1 $CALL"
	expect_refused 'needs a rate' '3 weight 1 delay 5ms' \
		'not for an inner' 'class change classid 1:2 pfq delay 5ms' \
		'must stay a leaf' '1/3 weight 1' \
		'prio.*range' '3 weight 1 prio 8' 'delay.*range' '3 rate 1mbit delay 61s' \
		'burst.*range' '3 weight 1 burst 2gb' \
		'would lose its rate' '3 rate 1gbit' \
		'would be missed' 'change bandwidth 2mbit' 'would be missed' 'change maxpkt 9000'
}

# 9014 + 1070 bytes take 4033.6 us.
mtu_grows()
{
	use_new_veth grows0
	pfq 'bandwidth 20mbit' "1 $CALL"
	must ip link set "$DEV" mtu 9000
	read_tc
	expect '1:1.delay == 2ms' '1:1.latency ~ 4.034ms within 0.1%'
}

for qdisc in pfq htb; do
	check "the best priority has all but the guarantees ($qdisc)" first_call $qdisc
	check "what a ceil leaves goes to the next priority ($qdisc)" three_priorities $qdisc
	check "equal priorities share by their guarantees ($qdisc)" equals $qdisc
	check "an idle class's rate is spare for all priorities ($qdisc)" idle_member $qdisc
	check "a burst passes its ceil but not its parent's ($qdisc)" burst $qdisc
	check "a group's filters choose among its children ($qdisc)" filters_on_a_group $qdisc
done
check "a weight adds to a rate" rate_and_weight
for rivals in 3 20; do
	check "a call has its 2 ms beside $rivals classes" call $rivals "1 $CALL"
	check "a call three levels down has its 2 ms beside $rivals classes" call $rivals \
		'3 rate 4mbit' '3/2 rate 2mbit' "2/1 $CALL"
done
check "the same call in hfsc" call_in_hfsc
check "too short a delay is refused with the least that would do" too_short
check "a class with a delay gains nothing by flooding" call_floods
check "a delay holds beside whole GSO packets" call_beside_tcp
check "and with a child qdisc in its class" call_beside_tcp 'qdisc add parent 1:1 fq_codel'
check "a short delay overtakes a long one" two_delays
check "filters that form a loop end in the default class" filters_in_a_loop
check "what would break a delay is refused, and changes nothing" refusals
check "a larger MTU shows in the latency of a class with a delay" mtu_grows
finish
