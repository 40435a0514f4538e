#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# perhost and its options, and changing the queue of a busy class.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# halves OPTIONS MANY ONE: twelve paced flows from one address, and one from the other.
halves()
{
	pfq "bandwidth 10mbit $1"
	traffic -l 0 -w 500ms -t 1s "many,src=$2,copies=12,vary=port,rate=600k" \
		"one,src=$3,port=6000,rate=6M"
	expect 'many.bytes * 8 ~ 5Mbit' 'one.bytes * 8 ~ 5Mbit'
}

halves_ipv6() { use_ipv6; halves "$@"; }

# Two hosts in one network, and a third in another.
prefixes()
{
	pfq "bandwidth 10mbit perhost dst $1"
	traffic -w 100ms -t 1s "a,dst=$2" "b,dst=$3" "c,dst=$4"
	expect 'a.rate + b.rate ~ 5Mbit' 'c.rate ~ 5Mbit'
}

prefixes_ipv6() { use_ipv6; prefixes "$@"; }

without_conntrack()
{
	[[ ! -d /sys/module/nf_conntrack ]] || abort "conntrack is loaded"
	pfq 'bandwidth 10mbit perhost src' '1 weight 1 perhost src'
	expect_refused 'nat needs conntrack' 'change nat' \
		'nat needs conntrack' 'class change classid 1:1 pfq nat'
}

masquerade()
{
	must nft 'table ip nat { chain out { type nat hook postrouting priority 100; masquerade; }; }'
	trap 'nft flush ruleset; tc qdisc delete dev '"$DEV"' ingress 2>/dev/null' EXIT
}

# behind_nat OPTIONS ONE: what the host with one flow gets.
behind_nat()
{
	masquerade
	pfq "bandwidth 10mbit queue flows perhost src $1"
	forwarded -l 0 -w 500ms -t 1s many,proto=udp,src=10.0.0.2,copies=12,vary=port,rate=600k \
		one,proto=udp,src=10.0.0.3,port=6000,rate=6M
	expect "one.bytes * 8 ~ $2 within 2%" 'total.rate ~ 10Mbit'
}

# replies DEVICE: the answers to two inside addresses belong to two hosts.
replies()
{
	local device=$1

	masquerade
	if [[ $device == ifb9 ]]; then
		ip_batch 'link add ifb9 up type ifb'
		tc_batch 'qdisc add ingress' \
			"filter add dev $DEV ingress matchall action mirred egress redirect dev ifb9"
	fi
	DEV=$device pfq 'bandwidth 1mbit perhost dst hosts 1 hostceil 1kbit nat'
	must in_client ping -nq -c 1 -s 1000 -I 10.0.0.2 192.0.2.2 >/dev/null
	must in_client ping -nq -c 1 -s 1000 -I 10.0.0.3 -W 1 192.0.2.2 >/dev/null
	DEV=$device read_tc
	DEV=$device afresh
	expect '1:.host_overflows == 1'
}

# capped HOSTS EACH TIME. A host sends few packets, so each must be exactly one turn.
capped()
{
	pfq 'bandwidth 100mbit perhost dst hostceil 2mbit hosts 8192'
	traffic -l 0 -w "$3" -t "$3" "a,dst=10.1.0.0,copies=$1,vary=dst,window=2,size=1514"
	read_tc
	expect "a.least_rate ~ $2" "a.most_rate ~ $2" '1:.host_overflows == 0 && 1:.dropped == 0'
}

largest_table()
{
	pfq 'bandwidth 1kbit memlimit 256mb perhost src hosts 65536'
	traffic -l 0 a,src=11.0.0.0,forge=1,size=60,count=65536
	read_tc
	afresh
	expect '1:.hosts_used > 65500' '1:.host_overflows == 0 && 1:.dropped == 0'
}

# Local TCP sends GSO packets of 64 kB, which must not pass a cap whole.
capped_tcp()
{
	pfq 'bandwidth 10gbit queue flows perhost src hostceil 4mbit'
	forwarded -w 2s -t 4s a,proto=tcp,src=10.0.0.2,copies=3 b,proto=tcp,src=10.0.0.3,port=6000
	expect 'a.bytes * 2 ~ 4Mbit within 2%' 'b.bytes * 2 ~ 4Mbit within 5%' 'total.largest == 1514'
}

# changes DEFAULT CHANGE...: each a while after the last, with rtt long enough to keep CoDel out.
changes()
{
	local change

	pfq "bandwidth 10mbit default $1 rtt 10s audit" '1 weight 1'
	for change in "${@:2}"; do
		later 40ms "$change"
	done
	traffic "${LATER[@]}" -t 40ms a,src=10.1.0.1,copies=3,vary=src,size=60-1514 \
		b,dst=10.2.0.1,copies=3,vary=dst c,copies=3,vary=port,size=100
	read_tc
	expect_delivered a b c
	expect '1:.dropped == 0 && 1:.memory_used == 0 && 1:.flows_used == 0 && 1:.hosts_used == 0'
	expect_empty
}

words()
{
	pfq 'queue flows rtt 30ms no-ecn hosts 99 perhost src' '1 weight 1' '2 weight 1 queue fifo' \
		'3 weight 1 perhost dst hostceil 2mbit prefix6 56 ecn limit 50'
	read_tc
	expect_shown 1: 'limit 10240p' 'queue flows rtt 30ms no-ecn perhost src hosts 99'
	expect_shown 1:1 'limit 10240p queue flows rtt 30ms no-ecn'
	expect_shown 1:2 'limit 1000p queue fifo'
	expect_shown 1:3 'limit 50p queue flows rtt 30ms ecn perhost dst hostceil 2Mbit hosts 99' \
		'prefix4 32 prefix6 56 no-nat'
	! has_fact 1:1.perhost || fail "a class has taken the qdisc's perhost"

	tc_batch 'class change classid 1:2 pfq queue auto' 'class change classid 1:3 pfq perhost none'
	read_tc
	expect_shown 1:2 'queue flows'
	! has_fact 1:3.hostceil || fail "hostceil has outlived perhost"
}

refusals()
{
	pfq '' '1 weight 1' '1/2 weight 1 perhost src' '3 weight 1' 'qdisc add parent 1:3 pfifo'
	expect_refused 'hostceil needs perhost' 'change hostceil 1mbit' \
		'hostceil needs perhost' '4 weight 1 hostceil 1mbit' \
		'only a leaf' 'class change classid 1:1 pfq perhost dst' \
		'with a qdisc' 'class change classid 1:3 pfq perhost dst' \
		'cannot have subclasses' '2/4 weight 1' \
		'cannot have a qdisc' 'qdisc add parent 1:2 fq_codel' \
		'choose from none src dst' 'change perhost both' \
		'from 0 to 32' 'change prefix4 33'
}

add_router
check "the words are shown, and inherited where they should be" words
check "what would lose perhost or hostceil is refused" refusals
check_engines "two hosts get halves, whatever their flows" \
	halves 'queue flows perhost src' 10.1.0.1 10.1.0.2
check "the same with FIFOs" halves 'perhost src' 10.1.0.1 10.1.0.2
check "the same over IPv6" halves_ipv6 'queue flows perhost src' 2001:db8:1::1 2001:db8:1::2
check "prefix4 makes one host of a network" prefixes 'prefix4 23' 10.1.0.1 10.1.1.1 10.1.2.1
check "prefix6 makes one host of a network" \
	prefixes_ipv6 'prefix6 60' 2001:db8:0:10::1 2001:db8:0:1f::2 2001:db8:0:20::1
check "nat is refused without conntrack" without_conntrack
check "behind masquerading, nat gives two hosts halves" behind_nat nat 5Mbit
check "without nat they are one host" behind_nat no-nat 2.8Mbit
check "nat finds the inside destination on the way out" replies lan0
check "nat finds the inside destination on an ifb" replies ifb9
check_engines "30 hosts get their hostceil" capped 30 2Mbit 200ms
check "200 hosts share the link" capped 200 500Kbit 500ms
check "5,000 hosts share the link" capped 5000 20Kbit 2s
check "65,536 hosts are kept apart" largest_table
check "TCP gets its hostceil on a fast link" capped_tcp
check_engines "a busy class changes its queue without loss or reordering" changes 1 \
	'class change classid 1:1 pfq '{'queue flows','perhost src','perhost dst hostceil 3mbit'} \
	'class change classid 1:1 pfq '{'queue fifo','perhost none','queue auto'}
check "the same when the qdisc changes, or the packets pass to another class" changes 2 \
	'change '{'queue flows','perhost src','hosts 8'} '2 weight 1' 'change queue fifo'
finish
