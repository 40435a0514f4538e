#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# pfq on different devices, and under other qdiscs.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

passes_traffic_and_arp()
{
	ip_batch "neighbour delete 192.0.2.2 dev $DEV"
	traffic udp,proto=udp,count=50
	expect_delivered udp
	read_tc
	expect_shown 1: 'algorithm wf2q+' unlimited 'limit 1000p' 'memlimit 32Mb' 'maxpkt 1514b'
	expect '1:.builtin_packets == 50 + 1' '1:.dropped == 0'
}

bare() { afresh 'qdisc add root handle 1: pfq'; passes_traffic_and_arp; }

# The system's tc, since the one on the path may have pfq built in.
without_the_plugin()
{
	afresh
	PATH=/usr/sbin:/sbin TC_LIB_DIR=$WORK must tc qdisc add dev "$DEV" root handle 1: pfq
	passes_traffic_and_arp
}

# The kernel mends a zero when a qdisc is added, so it is set again afterwards.
no_txqueuelen()
{
	case $1 in
	veth)	use_new_veth veth0 ;;
	bridge)	use_new_veth port0
		ip_batch 'link add br0 up type bridge mcast_snooping 0' 'link set port0 master br0'
		DEV=br0 ;;
	VLAN)	ip_batch "link add link $DEV name vlan7 up type vlan id 7"
		DEV=vlan7 ;;
	esac
	ip_batch "link set $DEV txqueuelen 0"
	pfq 'bandwidth 10mbit'
	ip_batch "link set $DEV txqueuelen 0"
	traffic burst,count=100
	expect_delivered burst
	expect 'burst.rate ~ 10Mbit'
}

neighbours_on_a_full_link()
{
	local ping='ping >/dev/null -nc1 -W1'

	use_new_veth full0
	echo 0 >"/proc/sys/net/ipv6/conf/$DEV/disable_ipv6"
	# One solicitation each: there is no second try.
	echo 1 >"/proc/sys/net/ipv4/neigh/$DEV/mcast_solicit"
	echo 1 >"/proc/sys/net/ipv6/neigh/$DEV/mcast_solicit"
	ip_batch "address add 2001:db8::1/64 dev $DEV nodad"
	peer_ip_batch "address add 2001:db8::2/64 dev $CAPTURE nodad"

	pfq 'bandwidth 10mbit' '1 rate 10mbit' 'port 5000 1:1'
	ip_batch "neighbour flush dev $DEV nud all"
	traffic -r "50ms:$ping 203.0.113.2" -r "0:$ping 2001:db8::2" -t 100ms busy
	read_tc
	expect 'busy.rate ~ 10Mbit' '1:.builtin_packets >= 4' '1:.builtin_drops == 0'
}

unmatched_flood()
{
	pfq 'bandwidth 10mbit' '1 rate 8mbit' 'port 5001 1:1'
	traffic -w 20ms -t 500ms -l 0 matched,port=5001 unmatched,rate=100M
	read_tc
	expect 'total.rate ~ 10Mbit within 0.5%' 'matched.rate ~ 8Mbit' '1:1.dropped == 0' \
		'1:.unclassified == unmatched.sent' '1:.builtin_drops == unmatched.refused' \
		'1:.builtin_drops + 1:.builtin_packets + 1:.builtin_qlen == unmatched.sent' \
		'1:.builtin_bytes == 1:.builtin_packets * 1500' \
		'1:.builtin_backlog == 1:.builtin_qlen * 1500'
}

through_ifb()
{
	local download=(-i sender0 -o wan0 -n /proc/self/ns/net -w 10ms -t 100ms
			'download,rate=80M')

	ip_batch 'link add sender0 up type veth peer name wan0' 'link set wan0 up' \
		'link add ifb0 up type ifb'
	DEV=ifb0
	pfq 'bandwidth 50mbit' 'qdisc add dev wan0 ingress' \
		'filter add dev wan0 ingress matchall action mirred egress redirect dev ifb0'
	traffic "${download[@]}"
	expect 'download.rate ~ 50Mbit'
	pfq ''
	traffic "${download[@]}"
	expect_delivered download
	expect 'download.rate ~ 80Mbit'
}

# Queue N is shaped to N times 4 Mbit, which two classes share as 1 to 3.
under_mq()
{
	local n items=() flows=() claims=()

	use_new_veth multi0 'numtxqueues 4 numrxqueues 4'
	for n in 1 2 3 4; do
		items+=("qdisc add parent 9:$n handle $n: pfq bandwidth $((4 * n))mbit"
			"class add parent $n: classid $n:1 pfq weight 1"
			"class add parent $n: classid $n:2 pfq weight 3"
			"filter add egress handle $n fw action skbedit queue_mapping $((n - 1))")
		flows+=("light$n,class=$n:1,mark=$n" "heavy$n,class=$n:2,mark=$n")
		claims+=("light$n.rate ~ ${n}Mbit" "heavy$n.rate ~ $((3 * n))Mbit")
	done
	afresh 'qdisc add root handle 9: mq' 'qdisc add clsact' "${items[@]}"
	traffic -w 50ms -t 600ms "${flows[@]}"
	expect "${claims[@]}"
}

# under PARENT-CLASS OPTIONS ITEM...: the items make the qdisc 9:. One of the two sends 10 Mbit.
under()
{
	afresh "${@:3}" "qdisc add parent $1 handle 1: pfq $2" '1 weight 1' '2 weight 3'
	traffic -w 100ms -t 1s light,class=1:1 heavy,class=1:2
	read_tc
	expect_delivered light heavy
	expect 'light.rate ~ 2.5Mbit' 'heavy.rate ~ 7.5Mbit' '9:.packets == total.sent'
	expect_empty
}

loads_and_unloads()
{
	pfq '' '1 weight 1'
	! rmmod sch_pfq 2>/dev/null || abort "unloaded while in use"
	afresh
	must rmmod sch_pfq
	[[ ! -e /sys/module/sch_pfq ]] || fail "still loaded"
	pfq '' '1 weight 1'
}

htb_class='class add parent 9: classid 9:1 htb quantum 1514 rate'

check "the module stays while in use, unloads, and loads on demand" loads_and_unloads
check "a bare pfq passes traffic, ARP included" bare
check "so does one added by a tc without the plugin" without_the_plugin
for kind in veth bridge VLAN; do
	check "a $kind with txqueuelen 0 takes 100 frames at once" no_txqueuelen $kind
done
check "ARP and neighbour discovery cross a full link at once" neighbours_on_a_full_link
check "an unmatched flood gets the rest, and its own counters" unmatched_flood
check "ingress through ifb" through_ifb
check "under each queue of mq" under_mq
check "under tbf" under 9:1 '' \
	'qdisc add root handle 9: tbf rate 10mbit burst 4k limit 1m'
check "under htb" under 9:1 '' \
	'qdisc add root handle 9: htb default 1' "$htb_class 10mbit"
check "shaping under a faster htb" under 9:1 'bandwidth 10mbit' \
	'qdisc add root handle 9: htb default 1' "$htb_class 50mbit"
check "under prio" under 9:2 'bandwidth 10mbit' 'qdisc add root handle 9: prio'
check "under pfq" under 9:1 '' \
	'qdisc add root handle 9: pfq bandwidth 10mbit default 1' \
	'class add parent 9: classid 9:1 pfq weight 1'
check "shaping under a faster pfq" under 9:1 'bandwidth 10mbit' \
	'qdisc add root handle 9: pfq bandwidth 50mbit default 1' \
	'class add parent 9: classid 9:1 pfq weight 1'
finish
