#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A class that keeps to its rate keeps its delay bound, whatever the others do.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# crowd OPTIONS N SIZE SECONDS: 4.9 of 10 Mbit, beside N flooding classes.
crowd()
{
	local minor classes=()

	for ((minor = 0x100; minor < 0x100 + $2; minor++)); do
		printf -v "classes[minor]" '%x weight 1' $minor
	done
	pfq "$1" '1 rate 4900kbit' "${classes[@]}"
	traffic -w 10ms -t "$4s" "steady,class=1:1,rate=4.9M,size=$3,start=10ms" \
		"crowd,class=1:100,copies=$2,size=$3,window=3"
	read_tc 1:1
	expect_delivered steady crowd
	expect 'total.rate ~ 10Mbit within 0.5%' "steady.sent * $3 * 8 / $4 ~ 4.9Mbit within 0.5%"
}

# The bound is a packet at 4.9 Mbit and one at 10: 2.449 + 1.2 ms.
on_a_link_that_paces()
{
	use_wire 10Mbit
	crowd 'linkrate 10mbit maxpkt 1500' 400 1500 3
	expect 'steady.max_delay <= 3.65ms' '1:1.latency ~ 3.649ms within 0.05%'
}

# A veth takes no time, so the packet's own 1.2 ms are added.
behind_the_shaper()
{
	crowd 'bandwidth 10mbit' 400 1500 3
	expect 'steady.max_delay + 1.2ms <= 3.65ms'
}

printed_latency_holds()
{
	use_wire 10Mbit
	crowd 'linkrate 10mbit' 100 1514 2
	if [[ $ENGINE == bcfq ]]; then
		! has_fact 1:1.latency || fail "bcfq has no bound to print"
	else
		expect 'steady.max_delay <= 1:1.latency'
	fi
}

# 1,500 bytes take 1.2 ms at 10 Mbit, 2.4 ms at 5, 6 ms at 2 and 12 ms at 1.
latency_follows_the_tree()
{
	pfq 'bandwidth 10mbit maxpkt 1500' '1 rate 5mbit' '1/2 rate 2mbit' '1/3 weight 1' \
		'1/4 weight 2' '5 rate 2mbit'
	read_tc
	expect '1:5.latency ~ 6ms + 1.2ms within 0.05%' \
		'1:2.latency ~ 6ms + 2 * 2.4ms + 1.2ms within 0.05%' \
		'1:3.latency ~ 12ms + 2 * 2.4ms + 1.2ms within 0.05%' \
		'1:3.guaranteed ~ 1Mbit within 0.01%' '1:4.guaranteed ~ 2Mbit within 0.01%'
}

no_rate_no_promise()
{
	pfq unlimited '1 weight 1'
	read_tc
	expect_shown 1:1 'weight 1'
	! has_fact 1:1.latency || fail "a bound on a link of unknown speed"
	! has_fact 1:1.guaranteed || fail "a guarantee on a link of unknown speed"
}

add_wire
check "3.65 ms beside 400 flooding classes, with linkrate" on_a_link_that_paces
check "3.65 ms beside 400 flooding classes, with bandwidth" behind_the_shaper
check_engines "the printed latency holds" printed_latency_holds
check "guaranteed and latency follow the path to the root" latency_follows_the_tree
check "an unlimited qdisc prints no bound" no_rate_no_promise
finish
