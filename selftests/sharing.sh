#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Who gets how much of a busy link.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

one_two_five()
{
	pfq "$1 10mbit" '1 rate 1mbit' '2 rate 2mbit' '3 rate 5mbit'
	traffic -w 100ms -t 2s a,class=1:1 b,class=1:2 c,class=1:3
	expect 'a.rate ~ 1.25Mbit' 'b.rate ~ 2.5Mbit' 'c.rate ~ 6.25Mbit' \
		'total.rate ~ 10Mbit within 0.5%'
}

one_two_five_on_a_wire() { use_wire 10Mbit; one_two_five linkrate; }

weights_on_an_unknown_link()
{
	use_wire 7Mbit
	pfq unlimited '1 weight 2' '2 weight 5'
	traffic -w 50ms -t 1s a,class=1:1 b,class=1:2
	expect 'a.rate ~ 2Mbit' 'b.rate ~ 5Mbit'
}

bytes_not_packets()
{
	pfq 'bandwidth 10mbit' '1 weight 1' '2 weight 1'
	traffic -w 50ms -t 1s large,class=1:1 small,class=1:2,size=300,window=80
	expect 'large.rate ~ 5Mbit' 'small.rate ~ 5Mbit'
}

overbooked_parent()
{
	pfq 'bandwidth 10mbit' '1 rate 6mbit ceil 6mbit' '1/2 rate 5mbit'
	expect_refused 'has 1Mbit free' '1/3 rate 3mbit'
	tc_batch 'change overbook' '1/3 rate 3mbit'
	traffic -w 100ms -t 2s a,class=1:2 b,class=1:3
	expect 'a.rate ~ 3.75Mbit' 'b.rate ~ 2.25Mbit'
	traffic -w 20ms -t 400ms alone,class=1:2
	expect 'alone.rate ~ 6Mbit'
}

equal_groups()
{
	pfq 'bandwidth 100mbit' '1 weight 1' '2 weight 1' '1/10 weight 1' 2/2{1..4}' weight 1'
	traffic -w 20ms -t 400ms single,class=1:10 a,class=1:21 b,class=1:22 c,class=1:23 \
		d,class=1:24
	expect 'single.rate ~ 50Mbit' {a,b,c,d}'.rate ~ 12.5Mbit'
}

# With jumbo frames, so that an emulated sender can keep a gigabit busy.
two_tenants()
{
	use_new_veth jumbo0 'mtu 9000'
	pfq 'bandwidth 1gbit' '1 rate 600mbit ceil 900mbit' 1/1{1,2}' weight 1' '2 rate 100mbit'
	traffic -w 5ms -t 150ms a1,class=1:11,size=9000 a2,class=1:12,size=9000 \
		b,class=1:2,size=9000
	expect {a1,a2}'.rate ~ 1Gbit * 3 / 7' 'b.rate ~ 1Gbit / 7'
	traffic -w 5ms -t 60ms a1,class=1:11,size=9000 a2,class=1:12,size=9000
	expect {a1,a2}'.rate ~ 450Mbit' 'total.rate ~ 900Mbit'
}

game_and_weights()
{
	pfq 'bandwidth 100mbit' '1 rate 10mbit' '2 weight 3000' '3 weight 4500' '4 weight 1500' \
		'5 weight 1000'
	traffic -w 20ms -t 500ms game,class=1:1,rate=10M a,class=1:2 b,class=1:3 c,class=1:4 \
		d,class=1:5
	expect 'game.rate ~ 10Mbit' 'a.rate ~ 27Mbit' 'b.rate ~ 40.5Mbit' 'c.rate ~ 13.5Mbit' \
		'd.rate ~ 9Mbit'
}

tiny_beside_huge()
{
	local log tree=('bandwidth 100mbit' '1 rate 80mbit' '2 rate 16kbit ceil 56kbit')
	# At 20 kbit a full frame takes 0.6 s, so small ones give 1% much sooner.
	local run=(-w 500ms -t 1500ms -l 0 'huge,class=1:1' 'tiny,class=1:2,size=60,window=200')

	must modprobe sch_pfq
	log=$(dmesg)
	pfq "${tree[@]}"
	traffic "${run[@]}"
	expect 'tiny.rate ~ 20Kbit' 'total.rate ~ 100Mbit within 0.5%'
	pfq "${tree[@]}"
	traffic -t 1s -l 0 alone,class=1:2
	expect 'alone.rate ~ 56Kbit'
	[[ $(dmesg) == "$log" ]] || fail "the kernel says: $(dmesg | tail -n 3)"
}

deep_chain()
{
	local level chain=('1 weight 1')

	for level in {2..15}; do
		chain+=("$((level - 1))/$level weight 1")
	done
	chain[11]+=' ceil 100mbit'
	pfq 'bandwidth 1gbit' "${chain[@]}" 15/{a,b}' weight 1'
	expect_refused '16 deep' 'a/17 weight 1'
	traffic -w 10ms -t 150ms a,class=1:a b,class=1:b
	expect {a,b}'.rate ~ 50Mbit'
}

fully_booked()
{
	pfq 'bandwidth 10240kbit default 2' '1 rate 10240kbit' '2 weight 1'
	read_tc
	expect '1:1.guaranteed ~ 10230Kbit within 0.01%' '1:2.guaranteed ~ 10Kbit within 0.1%'
	traffic -w 10ms -t 1s -l 0 booked,class=1:1 rest,class=1:2,size=100
	expect 'rest.rate ~ 10Kbit'
}

check_engines "1, 2 and 5 Mbit share 10 as 1.25, 2.5 and 6.25" one_two_five bandwidth
add_wire
check "the same with linkrate, on a link that paces" one_two_five_on_a_wire
check "weights divide a link of unknown speed" weights_on_an_unknown_link
check_engines "shares are in bytes, not packets" bytes_not_packets
check_engines "5 and 3 under 6 are refused, or scaled with overbook" overbooked_parent
check_engines "equal groups get equal shares, however many leaves" equal_groups
check_engines "tenants share in proportion, up to a ceiling" two_tenants
check_engines "weights split what a rate leaves" game_and_weights
check_engines "16 kbit beside 80 Mbit" tiny_beside_huge
check "a ceiling in a chain 16 deep; 17 is refused" deep_chain
check "weights keep 1/1024 of a fully booked link" fully_booked
finish
