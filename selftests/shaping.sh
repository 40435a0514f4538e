#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The shaper, ceilings, framing and regulate.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# Each of these two is a qdisc's options and its class 1:1, held to RATE.
by_bandwidth() { pfq "bandwidth $1 ${2-}" '1 weight 1'; }
by_ceil() { pfq "unlimited ${2-}" "1 weight 1 ceil $1"; }

# 1,514 bytes take 24.224 ms at 500 kbit.
idleness_earns_nothing()
{
	"$1" 500kbit
	traffic before,class=1:1,count=2 burst,class=1:1,count=20,size=1514,start=10s
	expect_delivered burst
	expect burst.{min,max}_gap' ~ 24.224ms within 0.2%' 'burst.span ~ 19 * 24.224ms within 0.1%'
}

# All is queued at the start, so that only the timer moves the queue. The 20,000
# gaps of 1,500 bytes take 266.667 ms at 900 Mbit, and the last timer may add 1 ms.
late_timers()
{
	load_module pfq_late
	trap 'rmmod pfq_late' EXIT
	"$1" 900mbit 'limit 30000 memlimit 256mb'
	traffic bulk,class=1:1,count=20001
	expect_delivered bulk
	expect 'bulk.max_gap > 900us' 'bulk.rate >= 891Mbit' \
		'bulk.span >= 266.667ms - 10us && bulk.span <= 266.667ms + 1.1ms'
}

huge_rates()
{
	local rate

	for rate in 5Gbit 35Gbit 1Tbit; do
		pfq "bandwidth $rate" "1 rate $rate ceil $rate"
		read_tc
		expect "1:.bandwidth == $rate && 1:1.rate == $rate && 1:1.ceil == $rate"
	done
	# The text rounds, so this one is read in bytes a second.
	pfq 'linkrate 35000000008'
	expect_text "$(tc -j qdisc show dev "$DEV")" '"linkrate":4375000001[,}]'
}

# packets_a_second IP-BYTES PPS
packets_a_second()
{
	traffic "ip$1,class=1:1,count=200,size=$(($1 + 14))"
	expect "ip$1.pps ~ $2 within 0.1%"
}

ethernet_framing()
{
	"$1" 100mbit 'overhead 38 mpu 84'
	# The small packets queue up behind the large ones: no sender could keep pace.
	traffic ip1500,class=1:1,count=200,size=1514 ip40,class=1:1,count=700,size=54,start=5ms
	expect 'ip1500.pps ~ 8127 within 0.1%' 'ip40.pps ~ 148810 within 0.5%'
}

# framing OPTIONS IP-BYTES CHARGED-BYTES
framing()
{
	by_bandwidth 100mbit "$1"
	packets_a_second "$2" "100Mbit / 8 / $3"
}

raw_undoes_framing()
{
	by_bandwidth 100mbit 'overhead 100 atm'
	tc_batch 'change raw'
	packets_a_second 486 '100Mbit / 8 / 500'
}

size_table()
{
	afresh 'qdisc add root handle 1: stab overhead 100 pfq bandwidth 100mbit' '1 weight 1'
	packets_a_second 386 '100Mbit / 8 / 500'
	tc_batch 'qdisc change root handle 1: stab overhead 100 pfq overhead 14'
	packets_a_second 486 '100Mbit / 8 / 500'
}

# Before Linux 6.3 a new qdisc cannot see its stab. Framing then wins.
size_table_and_framing()
{
	local both='qdisc add root handle 1: stab overhead 100 pfq bandwidth 100mbit overhead 14'

	if [[ $(</proc/sys/kernel/osrelease) == 6.[0-2].* ]]; then
		afresh "$both" '1 weight 1'
		packets_a_second 486 '100Mbit / 8 / 500'
	else
		afresh
		expect_refused stab "$both"
	fi
}

larger_than_maxpkt()
{
	pfq 'bandwidth 10mbit maxpkt 300' '1 weight 1' '2 weight 1'
	traffic -w 50ms -t 1s large,class=1:1 small,class=1:2,size=300,window=80
	expect_delivered large
	expect {large,small}'.rate ~ 5Mbit'
}

regulated()
{
	if [[ $ENGINE != wf2q+* ]]; then
		pfq 'bandwidth 10mbit'
		expect_refused regulate 'change regulate'
		return
	fi
	pfq 'bandwidth 10mbit regulate' '1 rate 1mbit' '2 rate 4mbit' '2/3 weight 1' '2/4 weight 1'
	traffic -w 50ms -t 1s a,class=1:1,size=1514 b,class=1:3,size=1514
	read_tc
	expect 'a.rate ~ 1Mbit' 'b.rate ~ 2Mbit' '1:1.ceil_held > 0'
	expect_refused regulate 'change algorithm ffq'
	tc_batch 'change no-regulate'
	traffic -w 50ms -t 1s a,class=1:1 b,class=1:3
	expect 'a.rate ~ 2Mbit' 'b.rate ~ 8Mbit'
}

# The three get 99 kbit each, at which a frame takes 122 ms. Before, it took 125 s.
regulated_caps_follow_a_deletion()
{
	pfq 'bandwidth 10mbit regulate default 100' '1 rate 10mbit' 1{0..9}{0..9}' weight 1' \
		'200 weight 1'
	later 100ms 'class delete classid 1:1'
	traffic "${LATER[@]}" held,class=1:1{30,60,90},size=1514,count=3
	read_tc
	expect_delivered total
	expect 'total.max_delay < 100ms + 2 * 123ms + 50ms' '1:130.latency < 124ms'
}

regulate_needs_a_rate()
{
	pfq unlimited
	expect_refused 'regulate.*(bandwidth|linkrate)' 'change regulate'
}

for limiter in bandwidth ceil; do
	check_engines "no burst after 10 s of idleness, with $limiter" \
		idleness_earns_nothing by_$limiter
	check "900 Mbit with timers up to 1 ms late, with $limiter" late_timers by_$limiter
	check "Ethernet's overhead and minimum, with $limiter" ethernet_framing by_$limiter
done
check "5 Gbit, 35 Gbit and 1 Tbit read back exactly" huge_rates
check "atm: 960 bytes fill 20 cells" framing 'overhead 10 atm' 950 '( 20 * 53 )'
check "atm: 961 bytes need 21 cells" framing 'overhead 10 atm' 951 '( 21 * 53 )'
check "ptm: one byte more for each 64, or part of 64" framing 'overhead 30 ptm' 291 327
check "overhead may be negative" framing 'overhead -20' 520 500
check "raw undoes framing" raw_undoes_framing
check "stab is honoured, until framing takes its place" size_table
check "stab and framing are never both charged" size_table_and_framing
check "a packet larger than maxpkt is sent, and charged in full" larger_than_maxpkt
check_engines "regulate holds classes to their guarantee, or is refused" regulated
check "held classes take up the rate of one that is deleted" regulated_caps_follow_a_deletion
check "regulate needs a link rate" regulate_needs_a_rate
finish
