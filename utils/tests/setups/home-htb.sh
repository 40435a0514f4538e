#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# A home router's upload: a top class for the line, and three priorities that may borrow it all.
TC=/sbin/tc
DEV=tx0
UP=8000

$TC qdisc del dev $DEV root 2>/dev/null
$TC qdisc add dev $DEV root handle 1: htb default 30
$TC class add dev $DEV parent 1: classid 1:1 htb rate ${UP}kbit burst 15k
$TC class add dev $DEV parent 1:1 classid 1:10 htb rate $((UP / 4))kbit \
	ceil $((UP / 2))kbit prio 0
$TC class add dev $DEV parent 1:1 classid 1:20 htb rate $((UP / 4))kbit ceil ${UP}kbit prio 1
$TC class add dev $DEV parent 1:1 classid 1:30 htb rate $((UP / 8))kbit ceil ${UP}kbit prio 2
$TC qdisc add dev $DEV parent 1:20 handle 20: sfq perturb 10
$TC qdisc add dev $DEV parent 1:30 handle 30: pfifo limit 100
$TC filter add dev $DEV parent 1: protocol ip prio 1 u32 match ip dport 5010 0xffff flowid 1:10
$TC filter add dev $DEV parent 1: protocol ip prio 1 u32 match ip dport 5020 0xffff flowid 1:20
