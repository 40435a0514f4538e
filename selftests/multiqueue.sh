#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# pfq_mq: rates, shares and bounds over four transmit queues.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

FOUR=({1..4}' weight 1')
# The manual's burst, for four queues and chunks of one frame: 4 * 6 + 2 frames.
BURST=$((26 * 1514))

whole_rate()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' "${FOUR[@]}"
	traffic -w 50ms -t 200ms one,class=1:1,mark=3,window=64
	expect 'one.rate ~ 100Mbit within 0.5%'
	on_all_queues f class=1:1
	traffic -w 50ms -t 200ms "${SPREAD[@]}"
	expect 'total.rate ~ 100Mbit within 0.5%'
	traffic -w 50ms -t 300ms a,class=1:1,mark=1 b,class=1:2,mark=2 c,class=1:3,mark=3 \
		d,class=1:4,mark=4
	expect 'total.rate ~ 100Mbit within 0.5%' {a,b,c,d}'.rate ~ 25Mbit'
	expect_delivered total
	read_tc
	read_queues
	expect 'txqueue'{0..3}'.packets > 600'
}
check "one busy flow gets the whole rate, and so do flows on all queues together" whole_rate

follows_demand()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' "${FOUR[@]}"
	traffic -w 50ms -t 400ms busy,class=1:1,mark=1,window=64 b,class=1:2,mark=2,rate=333.3k \
		c,class=1:3,mark=3,rate=333.3k d,class=1:4,mark=4,rate=333.3k
	expect 'busy.rate ~ 99Mbit within 0.5%' 'b.rate + c.rate + d.rate ~ 1Mbit'
}
check "the rate follows demand, and not the number of active queues" follows_demand

spread_wins_nothing()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 weight 1' '2 weight 1' '3 weight 2'
	on_all_queues b class=1:2
	traffic -w 50ms -t 300ms a,class=1:1,mark=1,window=64 "${SPREAD[@]}"
	expect 'a.rate ~ 50Mbit' 'b1.rate + b2.rate + b3.rate + b4.rate ~ 50Mbit'
	expect_delivered total
}
check_engines "a class with flows on all queues gets no more than one with one flow" \
	spread_wins_nothing

leaf_ceil()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 weight 1 ceil 10mbit'
	on_all_queues f class=1:1
	traffic -w 50ms -t 300ms "${SPREAD[@]}"
	expect 'total.rate ~ 10Mbit within 0.5%'
}
check "a leaf's ceil holds for its flows on all queues together" leaf_ceil

# The idle classes in between leave the site's leaves 5, 2 and 1 to a queue.
site_ceil()
{
	local items=('1 weight 1 ceil 40mbit') flows=() minor=16 leaf=0 idle homes=

	for idle in 0 3 3 3 0 2 0 0; do
		for (( ; idle; idle--)); do
			items+=("$((++minor)) weight 1")
		done
		items+=("1/10$((++leaf)) weight 1")
		flows+=("leaf$leaf,class=1:10$leaf,mark=$((leaf < 6 ? 1 : leaf - 4)),window=8")
	done
	use_queues 4
	pfq_mq 'bandwidth 100mbit' "${items[@]}"
	traffic -w 100ms -t 800ms "${flows[@]}"
	read_tc
	expect 'total.rate ~ 40Mbit' 'leaf'{1..8}'.rate ~ 5Mbit within 2%' \
		'1:1.packets == total.received'
	for leaf in {1..8}; do
		fact "1:10$leaf.txqueue"
		homes+=$REPLY
	done
	expect_text "$homes" '^11112123$'
}
check "a site's ceil is shared equally by leaves that are spread unevenly" site_ceil

priorities()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 rate 10mbit prio 0 ceil 60mbit' '2 rate 10mbit prio 1' \
		'3 rate 10mbit prio 2'
	traffic -w 100ms -t 400ms a,class=1:1,mark=1,window=64 b,class=1:2,mark=1,window=64 \
		c,class=1:3,mark=4
	expect 'a.rate ~ 60Mbit' 'b.rate ~ 30Mbit within 2%' 'c.rate ~ 10Mbit within 2%'
}
check "spare capacity goes by prio from one queue to another" priorities

other_caps()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit regulate' '1 rate 10mbit' '2 rate 20mbit'
	traffic -w 50ms -t 200ms a,class=1:1,mark=1 b,class=1:2,mark=1
	expect 'a.rate ~ 10Mbit' 'b.rate ~ 20Mbit'

	pfq_mq 'bandwidth 100mbit' '1 weight 1 perhost src hostceil 5mbit'
	on_all_queues a class=1:1
	traffic -w 50ms -t 300ms "${SPREAD[@]}" b,class=1:1,mark=1,src=192.0.2.9
	expect 'total.rate ~ 10Mbit' 'b.rate ~ 5Mbit'

	# Frames of 64 bytes take 84 on the link.
	pfq_mq 'bandwidth 10mbit overhead 34' '1 weight 3' '2 weight 1'
	traffic -w 50ms -t 300ms {a,b}",size=64,window=200,class=1:"{1,2}
	expect 'total.rate ~ 10Mbit * 64 / 84'

	# A megabyte at the link's rate, and not at the ceil's, which would take 800 ms.
	pfq_mq 'bandwidth 100mbit' '1 weight 1 ceil 10mbit burst 1mb' '1/2 weight 1'
	traffic a,class=1:2,count=600,start=1s
	expect 'a.span < 90ms'
}
check "regulate, hostceil, framing and a group's burst hold too" other_caps

a_thousand_siblings()
{
	local items=() minor

	for minor in {256..1255}; do
		printf -v 'items[minor]' '%x rate 50kbit' "$minor"
	done
	use_queues 4
	pfq_mq 'bandwidth 100mbit audit' '1 rate 40mbit' "${items[@]}"
	traffic -b 100M -w 500ms -t 1s calm,class=1:1,mark=1,rate=40M \
		crowd,class=1:100,copies=1000,window=2,size=500
	read_tc 1:1
	expect_delivered total
	# The sender falls a little short of its rate while it serves the crowd.
	expect 'calm.rate > 35Mbit' 'calm.max_delay + total.burst * 80 <= 1:1.latency' \
		'total.rate ~ 100Mbit' 'crowd.least_rate >= 50Kbit' '1:1.audit_late == 0' \
		"total.burst <= $BURST"
}
check "a thousand busy siblings take nothing from a class" a_thousand_siblings

within_bound()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit audit' '1 rate 10mbit' '2 rate 20mbit' '3 rate 20mbit' \
		'4 rate 20mbit' '5 rate 25mbit'
	traffic -b 100M -t 1s calm,class=1:1,mark=1,rate=10M,size=1514 \
		b,class=1:2,mark=2,window=64,size=1514,on=30ms,off=20ms \
		c,class=1:3,mark=3,window=64,size=200-1514,on=10ms,off=10ms \
		d,class=1:4,mark=4,window=64,on=100ms,off=40ms \
		e,class=1:5,mark=4,window=64,on=3ms,off=5ms
	read_tc
	expect_delivered total
	# A wire at the bandwidth would hold each packet back by no more than the burst.
	expect "total.burst <= $BURST" 'calm.max_delay + total.burst * 80 <= 1:1.latency' \
		'1:1.audit_checked == calm.sent' '1:'{1..5}'.audit_late == 0'
}
check "a class that keeps to its rate is inside its latency while others start and stop" within_bound

# Its home has 1:1 and 1:5, of 35 Mbit together: a frame at its rate, one at theirs, the
# burst at the bandwidth, 50 us for a handover and 2 for a round.
printed_bound()
{
	use_queues 4
	pfq_mq 'bandwidth 100mbit' '1 rate 10mbit' {2..4}' rate 20mbit' '5 rate 25mbit' '5/6 weight 1'
	tc_batch 'class delete classid 1:6'
	read_tc
	expect '1:1.txqueue == 1:5.txqueue' '1:1.guaranteed == 10Mbit' \
		"1:1.latency ~ 1514 * 800 + 1514 * 8000 / 35 + $BURST * 80 + 52us within 0.1%"
}
check "the latency is that of the manual's formula" printed_bound

# real_tcp MBIT QUEUE [COMMAND]
real_tcp()
{
	local to=dst=203.0.113.2 mss=1448 payload

	use_queues 4
	[[ ! ${3-} ]] || { "$3"; to=dst=2001:db8::2 mss=1428; }
	payload="( ${1}Mbit - 500Kbit ) * $mss / 1514"
	pfq_mq "bandwidth ${1}mbit queue $2 audit" '1 weight 3' '2 weight 1' '3 rate 1mbit'
	on_all_queues b "class=1:2,proto=tcp,$to"
	traffic -w 300ms -t "$(($1 > 1000 ? 500 : 1500))ms" "a,class=1:1,proto=tcp,mark=1,$to" \
		"${SPREAD[@]}" call,class=1:3,mark=2,rate=500k,size=200,port=6000
	read_tc
	expect "a.goodput ~ $payload * 3 / 4 within 2%" "total.goodput ~ $payload" \
		'call.max_delay <= 1:3.latency' '1:'{1..3}'.audit_late == 0' \
		"( 1:.gso_split > 0 ) == ( $1 <= 1000 )"
	expect_delivered call
}
check "TCP with offloads gets its shares" real_tcp 100 fifo
check "TCP with offloads gets its shares, in flow queues and over IPv6" real_tcp 100 flows use_ipv6
check "TCP gets its shares in whole GSO packets and batches" real_tcp 1200 fifo

finish
