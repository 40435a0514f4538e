#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The built-in queues in long runs: real TCP through a router beside CAKE, and a flood.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

UPLOADS=up,proto=tcp,copies=4

# under_cake RATE ARGUMENT...: for under_load. The subjects become cake and cake_ping.
under_cake()
{
	afresh "qdisc add root handle 1: cake bandwidth $1"
	under_load "${@:2}"
	REPORTS[cake]=${REPORTS[up]} REPORTS[cake_ping]=${REPORTS[ping]}
}

one_line()
{
	under_cake 20mbit 2 4 "$UPLOADS"
	pfq 'bandwidth 20mbit queue flows'
	under_load 2 4 "$UPLOADS"
	read_tc
	expect 'ping.mean <= cake_ping.mean + 500us' 'up.goodput ~ cake.goodput' \
		'up.goodput ~ 19.1Mbit' 'ping.received == ping.sent' \
		'1:.drop_codel > 0 && 1:.dropped == 1:.drop_codel && 1:.marks == 0'
}

# like_cake RATE WARMUP SECONDS OPTIONS [CLASS]
like_cake()
{
	# Nothing is captured, to spare the CPU.
	local load=("$2" "$3" -o lo "$UPLOADS")

	under_cake "$1" "${load[@]}"
	pfq "${@:4}"
	under_load "${load[@]}"
	expect 'up.goodput * 100 >= cake.goodput * 95' 'up.mean_delay * 5 <= cake.mean_delay * 6'
}

# CAKE runs out of emulated CPU here, so the link and CoDel's target are the measure too.
gigabit()
{
	like_cake 1gbit 1 2 'bandwidth 1gbit queue flows'
	expect 'up.goodput ~ 1Gbit * 1448 / 1514 within 5%' 'up.mean_delay * 5 <= 25ms * 6'
}

# One flow must refill a long path by itself after each drop.
long_path()
{
	local netem=(tc -n "$PEER" qdisc change dev "$CAPTURE" root netem limit 100000 delay)
	local UPLOADS=up,proto=tcp

	must "${netem[@]}" 100ms
	# shellcheck disable=SC2064
	trap "${netem[*]} 20ms" EXIT
	like_cake 10mbit 5 15 'bandwidth 10mbit queue flows'
}

# The table fills with forged hosts, and is still full when the flood has just ended.
forged()
{
	pfq 'bandwidth 4mbit audit default 1' '1 weight 1 queue flows perhost src' '2 rate 1mbit'
	traffic -l 0 known,src=10.0.0.9,size=100,window=4,count=1000 \
		other,class=1:2,size=200,rate=900k,count=1000 \
		forged,src=11.0.0.0,forge=1,size=100,count=1M,start=1ms
	read_tc
	expect_delivered other
	# The run ends with its window of four still under way.
	expect 'known.sent > 500 && known.received >= known.sent - 4'
	expect 'forged.sent == 1000000' '1:1.hosts_used > 3000 && 1:1.hosts_used <= 4096 + 2' \
		'1:.qlen <= 4096 * 2 + 10240' '1:1.host_overflows > 900000' \
		'other.max_delay <= 1:2.latency && 1:2.audit_late == 0'

	tc_batch 'change bandwidth 100mbit'
	sleep 0.3
	read_tc
	expect '1:1.hosts_used == 0'
	REPORTS[before]=${REPORTS[1:1]}
	traffic -w 20ms -t 50ms a,src=12.0.0.1,copies=5,vary=port b,src=12.0.0.2
	read_tc
	expect 'b.rate ~ 50Mbit' '1:1.host_overflows == before.host_overflows'
}

add_router
check "one line gives the ping and the goodput of CAKE" one_line
check "as CAKE at 256 kbit" like_cake 256kbit 10 30 'bandwidth 256kbit queue flows'
check "as CAKE at 1 Gbit" gigabit
check "as CAKE under a ceil on a fast link" like_cake 2mbit 3 8 \
	'bandwidth 10gbit default 1 queue flows' '1 weight 1 ceil 2mbit'
check "as CAKE under a ceil on a link of unknown rate" like_cake 2mbit 3 8 'default 1' \
	'1 weight 1 ceil 2mbit queue flows'
check "as CAKE for one flow on a long path" long_path
check "a million forged sources cost others nothing, and make room again" forged
finish
