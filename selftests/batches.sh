#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# slack: batches save timers, and cost no rate and no more delay than is printed.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# 1,514 bytes take 12.112 us at 1 Gbit, and twice that at half of it.
words()
{
	pfq 'bandwidth 1gbit default 1' '1 rate 500mbit'
	read_tc
	expect '1:1.latency == 37us'
	! has_fact 1:.slack_in_force || fail "there is a slack at 1 Gbit"
	tc_batch 'change slack 200us'
	read_tc
	expect '1:.slack == 200us && 1:.slack_in_force == 200us' '1:1.latency == 237us'

	# 45 frames take 272.5 us at 2 Gbit.
	tc_batch 'change slack auto bandwidth 2gbit'
	read_tc
	expect '1:.slack_in_force == 272us' '1:1.latency == 1.363ms'
	tc_batch 'change slack 0'
	read_tc
	expect '1:.slack == 0' '1:1.latency == 1.363ms'
}

delays_allow_for_it()
{
	pfq 'bandwidth 100mbit default 2' '1 rate 1mbit delay 1ms' '2 weight 1'
	expect_refused 'delay would be missed' 'change slack 1ms' 'from 0us to 10ms' 'change slack 1s'
	tc_batch 'change slack 700us audit'
	traffic -t 200ms call,class=1:1,size=1514,rate=990k bulk,class=1:2,window=64
	read_tc
	expect 'call.max_delay <= 1ms && 1:1.latency == 1ms' '1:1.audit_late == 0'
}

# rate OPTIONS CLASS RATE LONGEST-GAP. All is queued at the start, so only timers move the queue.
rate()
{
	pfq "$1 limit 30000 memlimit 256mb" "$2"
	traffic bulk,class=1:1,count=20001
	expect_delivered bulk
	expect "bulk.rate ~ $3 within 0.2%" "bulk.max_gap > $4"
}

# The veth takes no time, so a batch is not held up behind the qdisc as it would be on a wire.
bound_holds()
{
	pfq "bandwidth 100mbit slack 1ms audit default 5 $1" '1 rate 40mbit' '1/2 rate 20mbit' \
		'1/3 weight 1 ceil 10mbit' '1/4 weight 1' '5 weight 1'
	traffic -w 20ms -t 300ms steady,class=1:2,size=60-1514,rate=19M capped,class=1:3,size=200 \
		rest,class=1:4,size=60-1514,window=100 other,class=1:5,window=100
	read_tc
	expect_delivered steady capped rest other
	expect 'capped.rate ~ 10Mbit within 1%' 'other.rate ~ 60Mbit within 1%'
	[[ $ENGINE == bcfq ]] ||
		expect 'steady.max_delay <= 1:2.latency' 1:{2,3,4,5}'.audit_late == 0'
}

changes_while_busy()
{
	local change

	pfq 'bandwidth 50mbit slack 5ms' '1 weight 1' '1/2 weight 1' '1/3 weight 1 queue flows' \
		'4 weight 1 ceil 10mbit' 'qdisc add parent 1:4 pfifo limit 1000'
	for change in 'change algorithm '{frr,ffq,wf2q+} 'change slack '{auto,2ms} '1/5 weight 1'; do
		later 20ms "$change"
	done
	traffic "${LATER[@]}" -t 20ms a,class=1:2,size=60-1514 b,class=1:3,size=100 c,class=1:4
	read_tc
	expect_delivered a b c
	expect_empty
}

check "slack is shown, and added to the latency" words
check "a delay allows for it" delays_allow_for_it
check_engines "the shaper keeps its rate in batches" \
	rate 'bandwidth 500mbit slack 200us' '1 weight 1' 500Mbit 150us
check "and so it does by default at 1.1 Gbit" rate 'bandwidth 1100mbit' '1 weight 1' 1100Mbit 300us
check "and so does a ceil" rate 'slack 200us' '1 weight 1 ceil 500mbit' 500Mbit 150us
check_engines "shares and bounds hold in a tree" bound_holds ''
check "the same with flows" bound_holds 'queue flows rtt 10s'
check "changes lose no packet of a batch" changes_while_busy
finish
