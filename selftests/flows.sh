#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# queue flows on a router, with real TCP.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

UPLOADS=up,proto=tcp,copies=4

# The router's own TCP changes its skb->hash at each timeout, of which there are many here.
timeouts()
{
	pfq 'bandwidth 128kbit queue flows'
	traffic -l 0 -o lo -w 10s -t 30s up,proto=tcp,copies=8
	read_tc
	expect '1:.flows_used <= 8' '1:.builtin_wait_peak < 5s'
}

flood()
{
	pfq 'bandwidth 20mbit default 1 memlimit 4mb' '1 rate 10mbit ceil 10mbit queue flows' \
		'2 rate 5mbit' 'port 6000 1:2'
	under_load 2 3 flood,proto=udp,rate=20M,size=1514 up,proto=tcp,port=5001 \
		other,proto=udp,port=6000,rate=4M
	read_tc
	expect 'flood.rate ~ 5Mbit within 5%' 'up.rate ~ 5Mbit within 5%' \
		'ping.received == ping.sent' '1:1.drop_memlimit > 0 && 1:2.dropped == 0' \
		'other.rate ~ 4Mbit'
}

marking()
{
	client_sysctl ipv4/tcp_ecn 1
	trap 'client_sysctl ipv4/tcp_ecn 2' EXIT
	pfq 'bandwidth 20mbit queue flows'
	under_load 1 2 "$UPLOADS"
	read_tc
	expect '1:.marks > 0 && 1:.dropped == 0' 'up.goodput ~ 19.1Mbit' 'ping.mean < 21ms'
	pfq 'bandwidth 20mbit queue flows no-ecn'
	under_load 1 2 "$UPLOADS"
	read_tc
	expect '1:.marks == 0 && 1:.drop_codel > 0'
}

# Packets of many flows and sizes at the guaranteed rate, which turns would reorder.
within_guarantee()
{
	pfq 'bandwidth 10mbit audit' "1 rate 2mbit queue flows $1" '2 weight 1 queue flows'
	traffic -t 400ms a,class=1:1,size=60-1514,rate=1990k,src=10.1.0.0,forge=1 \
		b,class=1:2,copies=8,vary=port,window=3
	read_tc
	expect_delivered a
	expect 'total.rate ~ 10Mbit'
	if [[ $ENGINE == bcfq ]]; then
		! has_fact 1:1.latency || fail "bcfq has no bound to print"
	else
		expect 'a.max_delay <= 1:1.latency + 50us' '1:1.audit_checked == a.sent' \
			'1:1.audit_late == 0 && 1:2.audit_late == 0'
	fi
}

with_policies()
{
	pfq 'bandwidth 10mbit audit queue flows' '1 rate 1mbit ceil 3mbit' '2 rate 2mbit prio 1' \
		'3 rate 1mbit prio 2 delay 5ms'
	traffic -w 50ms -t 500ms a,class=1:1,size=200,rate=2M b,class=1:1,port=5001,rate=2M \
		c,class=1:2,rate=7M d,class=1:3,copies=3,vary=port,size=60-1514,rate=500k
	read_tc
	expect 'a.rate ~ 1.5Mbit within 2%' 'b.rate ~ 1.5Mbit within 2%' 'c.rate ~ 6Mbit' \
		'd.bytes * 16 ~ 1Mbit within 5%' '1:3.audit_late == 0'
	# It has a bound only for a class with a delay.
	[[ $ENGINE == bcfq ]] || expect 1:{1,2}'.audit_late == 0'
}

# A standing queue of ten packets at 10 Mbit is 12 ms, and CoDel is kept out of it.
statistics()
{
	pfq 'bandwidth 10mbit default 1' "1 weight 1 $1"
	traffic -t 1s a,window=10
	read_tc
	expect '1:1.wait_packets == a.sent' '1:1.wait_mean ~ a.mean_delay within 2%' \
		'1:1.wait_peak ~ a.max_delay within 2%' '1:1.wait_mean ~ 12ms within 3%'
	sleep 4.3
	read_tc
	! has_fact 1:1.wait_mean || fail "an idle class still shows a delay"
}

many_flows()
{
	pfq 'bandwidth 1kbit queue flows'
	traffic -l 0 a,copies=10000,vary=port,size=100,count=1
	read_tc
	afresh
	# The first frame's worth keeps to the guarantee, and needs no queue of its own.
	expect '1:.flows_used >= 9980' '1:.flow_overflows == 0 && 1:.dropped == 0'
}

add_router
check "a flow stays in one queue after a timeout" timeouts
check "a flood takes half beside TCP, and costs a ping and other classes nothing" flood
check "TCP with ECN is marked, and dropped under no-ecn" marking
check_engines "each packet keeps the latency of a class that keeps to its rate" within_guarantee ''
check "the same with perhost" within_guarantee 'perhost src'
check "the same with a delay" within_guarantee 'perhost src hostceil 2mbit delay 3ms'
check_engines "flows share equally under ceil, prio and delay" with_policies
check "a FIFO shows its recent delay" statistics ''
check "flows show their recent delay" statistics 'queue flows rtt 1s'
check "10,000 flows have a queue each" many_flows
finish
