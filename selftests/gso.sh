#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# TCP that hands the qdisc 64 kB at a time.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# bulk_and_voice OPTIONS TIME
bulk_and_voice()
{
	pfq "$1" '1 rate 200kbit' '2 weight 1'
	traffic -t "$2" -l 0 bulk,proto=tcp,class=1:2,port=5001 \
		voice,proto=udp,class=1:1,size=200,rate=80k
	read_tc
}

# The voice may wait for its own 200 bytes at 200 kbit, and for a frame at 2 Mbit.
# Uncharged headers would show as 4% too much.
split_on_a_slow_link()
{
	bulk_and_voice 'bandwidth 2mbit' 2s
	expect '1:.gso_split > 0' 'bulk.largest == 1514' 'voice.rate ~ 80Kbit' \
		'voice.max_delay <= 8ms + 6.056ms' 'total.rate ~ 2Mbit within 0.5%'
}

whole_on_request()
{
	bulk_and_voice 'bandwidth 2mbit no-split-gso' 2s
	expect '1:.gso_split == 0' 'bulk.largest > 60000' 'voice.max_delay > 200ms'
}

whole_on_a_fast_link()
{
	bulk_and_voice 'bandwidth 10gbit' 10ms
	expect '1:.gso_split == 0' 'bulk.largest > 60000'
}

split_on_request()
{
	bulk_and_voice 'bandwidth 10gbit split-gso' 10ms
	expect '1:.gso_split > 0' 'bulk.largest == 1514'
}

default_turns_at_one_gigabit()
{
	local link

	for link in {bandwidth,linkrate}' '{1gbit:,1001mbit:no-} unlimited:no-; do
		pfq "${link%:*}"
		read_tc
		expect_shown 1: "${link#*:}split-gso"
	done
}

# Left alone, TCP would send small bursts on a slow link. It also cuts what it is
# given to half the window known so far, hence the small send buffer.
echo 44 >/proc/sys/net/ipv4/tcp_min_tso_segs
echo 4096 200000 200000 >/proc/sys/net/ipv4/tcp_wmem
ip netns exec "$PEER" sh -c 'echo 4096 1048576 1048576 >/proc/sys/net/ipv4/tcp_rmem'
ip_batch "route replace 192.0.2.0/24 dev $DEV initcwnd 100"
peer_ip_batch "route replace 192.0.2.0/24 dev $CAPTURE initrwnd 100"

check "case 10: at 2 Mbit, voice waits for frames, and headers are charged" split_on_a_slow_link
check "with no-split-gso, the same voice waits for 64 kB" whole_on_request
check "case 11: at 10 Gbit, nothing is split" whole_on_a_fast_link
check "with split-gso, it is" split_on_request
check "splitting is the default up to 1 Gbit" default_turns_at_one_gigabit
finish
