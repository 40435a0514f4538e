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

# bound_holds_beside_tcp LINK RESERVED STEADY-RATE TIME LARGEST
# The veth takes no time, so that of the steady class's own frame is added.
bound_holds_beside_tcp()
{
	pfq "bandwidth $1 audit" "1 rate $2" '2 weight 1'
	traffic -w "$4" -t "$4" bulk,proto=tcp,class=1:2,port=5001 \
		"steady,proto=udp,class=1:1,size=1514,rate=$3,start=$4"
	read_tc
	expect_delivered steady
	expect "total.rate ~ $1 within 8%" "bulk.largest >= $5" \
		"steady.max_delay + 1514 * 8 * 1s / $1 <= 1:1.latency" \
		'1:1.audit_checked == steady.sent' 1:{1,2}'.audit_late == 0'
}

# 45 frames are 68,130 bytes: 545 us at 1 Gbit, and 273 us at 2.
bound_allows_for_whole_packets()
{
	use_new_veth big0
	pfq 'bandwidth 2gbit' '1 rate 1gbit'
	read_tc
	expect '1:.maxpkt == 68130' '1:1.latency == 818us'
	ip_batch "link set $DEV gso_max_size 131072"
	read_tc
	expect '1:.maxpkt == 91 * 1514' '1:1.latency == 1.654ms'
	tc_batch 'change split-gso'
	read_tc
	expect '1:.maxpkt == 1514' '1:1.latency == 19us'
}

# A frame at 10 Mbit, three at 100 Mbit and a whole packet at 10 Gbit.
split_below_a_low_ceil()
{
	pfq 'bandwidth 10gbit audit' '1 rate 100mbit ceil 100mbit' '1/2 rate 10mbit' \
		'1/3 weight 1' '4 weight 1'
	traffic -t 50ms steady,proto=udp,class=1:2,size=1514,rate=9M \
		capped,proto=tcp,class=1:3,port=5001 free,proto=tcp,class=1:4,port=5002
	read_tc
	expect '1:2.latency == 1.63ms' 'steady.max_delay <= 1:2.latency' '1:2.audit_late == 0' \
		'capped.largest == 1514' 'free.largest > 60000'
}

# 600 segments of 154 bytes are 92,400, more than the bound had allowed for.
many_small_segments()
{
	pfq "bandwidth 2gbit $1" '1 rate 1gbit'
	traffic -l 1ms small,proto=tso,class=1:1,size=60054,mss=100,count=1
	read_tc
	expect '1:1.packets == 600' "${@:2}"
}

# An ATM link carries 1,514 bytes of frame in 1,749.
size_table_applies_to_segments()
{
	afresh "qdisc add root handle 1: stab linklayer atm overhead 40 pfq bandwidth 10mbit $1" \
		'1 weight 1'
	traffic -w 500ms -t 2s -l 0 bulk,proto=tcp,class=1:1,port=5001
	expect "bulk.rate ~ $2"
}

# As from a tap, the packets carry no count of their segments. MSS FRAME-RATE
uncounted_segments()
{
	pfq 'bandwidth 10mbit overhead 38 no-split-gso' '1 weight 1'
	traffic "guest,proto=tso,class=1:1,size=$((54 + 40 * $1)),mss=$1,count=20"
	read_tc
	expect "19 * 40 * ( $1 + 54 ) * 8 * 1s / guest.span ~ $2 within 0.1%" \
		'1:1.packets == 20 * 40' '1:.packets - 1:.builtin_packets == 20 * 40'
}

# Print the reasons that the kernel gives for the IP packets that it drops during a
# command, but for those that reach the far end.
drop_reasons()
{
	# shellcheck disable=SC2016
	unshare --mount sh -ec '
		mount -t tracefs tracefs /sys/kernel/tracing
		cd /sys/kernel/tracing
		trap "echo 0 >events/skb/kfree_skb/enable" EXIT
		echo >trace
		echo 1 >events/skb/kfree_skb/enable
		"$@" >/dev/null
		sed -n "/OTHERHOST/d; s/.*protocol=2048 .* reason: //p" trace' - "$@"
}

segments_are_dropped_for_a_reason()
{
	pfq 'bandwidth 10mbit' '1 weight 1' 'qdisc add parent 1:1 pfifo limit 2'
	expect_text "$(drop_reasons "$SELFTESTS/pfq-traffic" -i "$DEV" -l 1ms \
		      five,proto=tso,class=1:1,size=5054,mss=1000,count=1 | xargs)" \
		'^(QDISC_[A-Z]+ ?){3}$'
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

check "at 2 Mbit, voice waits for frames, and headers are charged" split_on_a_slow_link
check "with no-split-gso, the same voice waits for 64 kB" whole_on_request
check "at 10 Gbit, nothing is split" whole_on_a_fast_link
check "with split-gso, it is" split_on_request
check "splitting is the default up to 1 Gbit" default_turns_at_one_gigabit
check "the bound holds beside TCP at 20 Mbit" bound_holds_beside_tcp 20Mbit 10mbit 2M 500ms 1514
check "at 2 Gbit" bound_holds_beside_tcp 2Gbit 1gbit 20M 100ms 60000
check "and at 10 Gbit" bound_holds_beside_tcp 10Gbit 5gbit 20M 100ms 60000
check "the bound allows for the device's largest GSO packet" bound_allows_for_whole_packets
check "below a low ceil packets are split, and the bound stays short" split_below_a_low_ceil
check "a packet of many small segments is split" many_small_segments '' \
	'small.largest == 154' '1:.maxpkt == 68130'
check "with no-split-gso, the bound grows for it" many_small_segments no-split-gso \
	'small.largest == 60054' '1:.maxpkt == 92400' '1:1.latency == 1.109ms'
check "segments are charged by the size table" size_table_applies_to_segments '' 8.656Mbit
check "also if they stay together" size_table_applies_to_segments no-split-gso \
	'8.656Mbit * 1448 / 1514 within 1%'
check "TSO frames from a guest are charged by the segment, MSS 1448" \
	uncounted_segments 1448 9.843Mbit
check "MSS 536" uncounted_segments 536 9.609Mbit
check "MSS 100" uncounted_segments 100 8.652Mbit
check "a segment that a child drops has a qdisc's drop reason" segments_are_dropped_for_a_reason
finish
