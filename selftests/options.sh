#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What tc and the module accept, refuse, keep and undo.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# A percentage is read from sysfs, which only "tc -n" mounts for the right namespace.
rates_as_in_htb()
{
	local n rates=(10Mbit 10MBit 1.5mbit 1250kbps 50%) items=()
	local values=(10Mbit 10Mbit 1500Kbit 10Mbit 5Gbit)

	# shellcheck disable=SC2317
	tc() { command tc -n "$PEER" "$@"; }
	DEV=$CAPTURE
	for n in "${!rates[@]}"; do
		items+=("1$n rate ${rates[n]}"
			"class add parent 2: classid 2:1$n htb rate ${rates[n]} quantum 1514")
	done
	pfq 'bandwidth 10gbit' '1 weight 1' 'qdisc add parent 1:1 handle 2: htb' "${items[@]}"
	read_tc
	for n in "${!rates[@]}"; do
		expect "1:1$n.rate == 2:1$n.rate && 1:1$n.rate == ${values[n]}"
	done
}

mistyped_rates()
{
	pfq 'bandwidth 100mbit' '1 rate 5mbit'
	expect_refused 'space' '2 rate 10 mbit' 'comma' '2 rate 1,5mbit' 'negative' '2 rate -1' \
		'"0".*range' '2 rate 0' 'not a number' '2 rate nan' '1e99.*range' '2 rate 1e99' \
		'rate.*needs a value' '2 rate' 'rate.*twice' '2 rate 1mbit rate 2mbit' \
		'quantum.*not an option' '2 rate 1mbit quantum 1514' \
		'unknown option.*colour' 'change bandwidth 1mbit colour blue' \
		'unknown algorithm.*wf2q' 'change algorithm fifo'
}

# The first asks for a valid change too, which must not be applied by itself.
impossible_rates()
{
	pfq 'bandwidth 10mbit' '1 rate 6mbit' '1/2 rate 5mbit' '3 rate 1mbit'
	expect_refused 'has 4Mbit free' 'class change classid 1:3 pfq limit 7 rate 5mbit' \
		'has 3Mbit free' '4 rate 4mbit' \
		'overbooked.* reserve 7Mbit' 'change limit 7 bandwidth 6mbit' \
		'overbooked.* reserve 5Mbit' 'class change classid 1:1 pfq rate 4mbit' \
		'bandwidth.*linkrate' 'change unlimited'
	tc_batch 'change overbook' '4 rate 4mbit'
	expect_refused 'overbooked.* reserve 11Mbit' 'change no-overbook'
	pfq unlimited
	expect_refused 'bandwidth.*linkrate' '1 rate 1mbit'
}

impossible_classes()
{
	pfq 'bandwidth 10mbit' {1,2}' weight 1'
	expect_refused 'rate.*weight' '3 ceil 1mbit' 'parent.*not exist' '9/3 weight 1' \
		'cannot move' 'class change parent 1:1 classid 1:2 pfq weight 2' \
		'minor above 0' 'class add parent 1: pfq weight 1'
}

small_frame()
{
	pfq 'algorithm ffq bandwidth 10mbit maxpkt 1500 frame 30000 default 1' '1 rate 1mbit'
	expect_refused 'frame.*150000' '2 rate 100kbit'
}

changes_keep_the_rest()
{
	pfq 'algorithm FFQ bandwidth 10mbit default 1f limit 77 overhead 8 mpu 64 atm' \
		'1 rate 1mbit ceil 2mbit limit 33' 'change audit overbook memlimit 2mb' \
		'qdisc replace root handle 1: pfq maxpkt 900' \
		'class replace classid 1:1 pfq rate 2mbit'
	read_tc
	expect_shown 1: 'algorithm ffq' 'bandwidth 10Mbit' 'default 0x1f' 'limit 77p' \
		'memlimit 2Mb' 'maxpkt 900b' 'overhead 8 mpu 64 atm' overbook audit
	expect_shown 1:1 'rate 2Mbit ceil 2Mbit limit 33p'
}

settings_can_be_undone()
{
	local plain

	pfq 'bandwidth 10mbit' '1 weight 1'
	plain=$(settings)
	pfq 'linkrate 5mbit default 1 maxpkt 900 overhead 8 ptm audit overbook regulate' \
		'1 rate 1mbit ceil 2mbit' 'class change classid 1:1 pfq weight 1 ceil none' \
		'change bandwidth 10mbit default none maxpkt auto raw' \
		'change no-audit no-overbook no-regulate'
	[[ $(settings) == "$plain" ]] || fail "expected $plain"$'\n'"got $(settings)"
}

netlink() { /usr/bin/python3 -IS "$SELFTESTS/lib/newer_netlink.py" "$@"; }

# The helper first sends a request of the same make without the attribute, for 20 Mbit.
newer_tc()
{
	local answers

	pfq 'bandwidth 10mbit' '1 rate 1mbit'
	answers=$(netlink request "$DEV") || abort "$answers"
	note "$answers"
	expect_text "$answers" '^qdisc: ok.class: ok.qdisc: Unknown attr.*class: Unknown attr'
	read_tc
	expect '1:.bandwidth == 20Mbit && 1:1.rate == 20Mbit'
}

newer_module()
{
	local shown

	must netlink dump "$DEV" >"$WORK/dump"
	shown=$(tc monitor file "$WORK/dump" 2>&1) || fail "tc has failed"
	expect_text "$shown" \
		'^qdisc pfq 1: [^!]* bandwidth 30Mbit *.class pfq 1:1 [^!]* rate 30Mbit *$'
}

check "rates mean what they mean to htb" rates_as_in_htb
check "mistakes get a message that names the cause" mistyped_rates
check "rates that do not fit are refused whole" impossible_rates
check "so are classes that cannot be" impossible_classes
check "a frame too small for a class is refused, naming the least" small_frame
check "change and replace keep what they do not name" changes_keep_the_rest
check "settings can be undone" settings_can_be_undone
check "the module refuses an attribute that it does not know" newer_tc
check "tc skips one" newer_module
finish
