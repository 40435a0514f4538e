#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# ARP and neighbour discovery get through a class that is swamped.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# A new veth, whose far end also has two addresses that nobody has asked for.
add_strangers()
{
	use_new_veth new0
	use_ipv6
	peer_ip_batch "address add 203.0.113.3/24 dev $CAPTURE" \
		"address add 2001:db8::3/64 dev $CAPTURE nodad"
	FAMILY=()
}

# The busy class leaves the other 9.8 kbit, at which a full frame takes 1.24 s. The
# echo request itself goes through the busy class.
# first_try ADDRESS OPTIONS [CLASS]
first_try()
{
	add_strangers
	pfq "bandwidth 10mbit $2" '1 rate 10mbit' "${@:3}" \
		'filter add parent 1: protocol ip prio 1 flower ip_proto icmp classid 1:1' \
		'filter add parent 1: protocol ipv6 prio 2 flower ip_proto icmpv6 type 128 classid 1:1'
	traffic -r "2s:ping -q -c 1 -W 2 $1 >/dev/null" -t 1ms -l 0 busy,class=1:1,window=4 \
		swamp,size=1514,rate=100k
}

# 1,000 requests a second are 336 kbit.
within_the_share()
{
	add_strangers
	pfq 'bandwidth 1mbit default 2' '1 rate 900kbit' '2 rate 100kbit limit 10'
	echo 1 >"/proc/sys/net/ipv4/neigh/$DEV/retrans_time_ms"
	echo 100000 >"/proc/sys/net/ipv4/neigh/$DEV/mcast_solicit"
	traffic -t 1s -l 0 busy,class=1:1,window=4 swamp,size=200,rate=200k \
		lost,proto=udp,dst=203.0.113.{10,11,12,13,14,15,16,17,18,19},count=1
	read_tc
	expect 'busy.rate ~ 900Kbit' '1:2.packets > 200' '1:2.qlen <= 10 + 32'
}

for address in 203.0.113.3 2001:db8::3; do
	check "$address is found past a long built-in queue" first_try $address ''
	check "$address is found past a default class that is full" \
		first_try $address 'default 2' '2 weight 1 limit 10'
done
check "a storm of ARP stays within its class's share" within_the_share
finish
