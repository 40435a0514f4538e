#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: each set-up and its conversion get the same traffic.
# shellcheck source=selftests/lib.sh
. "${0%/*}/../../selftests/lib.sh"

SETUPS=${0%/*}/setups
PATH=$PFQ_PROGRAMS:$PATH

# original NAME: run a set-up on a bare device.
original()
{
	afresh
	if [[ $1 == *.sh ]]; then
		must sh "$SETUPS/$1" 2>/dev/null
	else
		must tc -batch "$SETUPS/$1" 2>/dev/null
	fi
}

# convert ARGUMENT...: in place of what the device has. Sets NOTES.
convert()
{
	pfq-convert "$@" >"$WORK/converted" 2>"$WORK/notes" || abort "$(<"$WORK/notes")"
	NOTES=$(<"$WORK/notes")
	must tc -batch "$WORK/converted"
	read_tc
	expect_shown 1: 'qdisc pfq'
}

# busy PREFIX MINOR...: flood these classes. The flow for 1:10 is PREFIX10.
busy()
{
	local minor flows=()

	for minor in "${@:2}"; do
		flows+=("$1$minor,class=1:$minor,port=50$minor,size=1514")
	done
	traffic -l 0 -w 400ms -t "${TIME:-1500ms}" "${flows[@]}"
}

# alike NAME MINORS [OPTION]...
alike()
{
	local minors minor

	read -ra minors <<<"$2"
	original "$1"
	busy old "${minors[@]}"
	if [[ ${3-} == --dev ]]; then convert --dev "$DEV"; else convert "${@:3}" "$SETUPS/$1"; fi
	busy new "${minors[@]}"
	for minor in "${minors[@]}"; do
		expect "new$minor.bytes ~ old$minor.bytes within 2%"
	done
}

quickly() { TIME=200ms alike "$@"; }

filters_and_leaves_pass()
{
	convert "$SETUPS/home-htb.sh"
	traffic a,port=5010,count=1 b,port=5020,count=2 c,count=3
	read_tc
	expect '1:10.packets == 1 && 20:.packets == 2 && 30:.packets == 3 && 30:.limit == 100'
}

overrun()
{
	original isp-oversold.tc
	busy old 10 20 30
	convert "$SETUPS/isp-oversold.tc"
	busy new 10 20 30
	expect old{10,20,30}'.rate ~ 9Mbit within 2%' new{10,20,30}'.rate * 3 ~ 10Mbit'
	expect_text "$NOTES" 'isp-oversold.tc:4: note: .*27mbit.*htb overruns the parent'
}

bypass()
{
	local flows=("a,class=1:10" b "lan,port=5030,rate=30M")

	original home-bypass.tc
	traffic -l 0 -w 200ms -t 1s "${flows[@]}"
	expect 'a.rate ~ 4Mbit within 2%' 'b.rate ~ 2Mbit within 2%' 'lan.rate ~ 30Mbit'
	convert --linkrate 100mbit "$SETUPS/home-bypass.tc"
	traffic -l 0 -w 200ms -t 1s "${flows[@]}"
	expect 'a.rate ~ 4Mbit within 2%' 'b.rate ~ 2Mbit within 2%' 'lan.rate ~ 30Mbit'
	convert "$SETUPS/home-bypass.tc"
	expect_text "$NOTES" 'home-bypass.tc:7: note: htb sent this filter.s packets unshaped'
}

delays()
{
	convert "$SETUPS/home-hfsc.tc"
	traffic -t 500ms call,class=1:10,size=1514,rate=990k game,class=1:20,size=1500,count=5 \
		rest,class=1:30
	expect '1:10.latency == 4ms && 1:20.latency == 10ms && 1:20.burst == 7500' \
		'call.max_delay <= 4ms && game.max_delay <= 10ms'
}

live_filters_are_mentioned()
{
	original home-htb.sh
	convert --builtin --dev "$DEV"
	expect_text "$NOTES" 'the filters cannot be read back'
	expect_shown 1:20 'queue flows'
	expect '30:.limit == 100'
}

# Under mq, one flow has only its own queue's half.
merged()
{
	use_new_veth many0 'numtxqueues 2 numrxqueues 2'
	original mq-copies.tc
	traffic -l 0 -w 200ms -t 500ms old,port=5010
	must pfq-convert --merge "$SETUPS/mq-copies.tc" >"$WORK/converted"
	must pfq-convert --merge --dev "$DEV" >"$WORK/live"
	must tc -batch "$WORK/converted"
	traffic -l 0 -w 200ms -t 500ms new,port=5010
	traffic -l 0 -w 200ms -t 3s a,port=5010 b,port=5020,rate=5M
	expect 'old.rate ~ 5Mbit within 2%' 'new.rate ~ 10Mbit' 'a.rate ~ 7.5Mbit' 'b.rate ~ 2.5Mbit'
	must tc -batch "$WORK/live"
	read_tc
	expect_shown 1: 'qdisc pfq_mq' 'bandwidth 10Mbit'
	expect '1:10.guaranteed == 6Mbit'
}

check "a home router" alike home-htb.sh '10 20 30'
check "the same with its first class idle, and built-in queues" alike home-htb.sh '20 30' --builtin
check "its filters and leaves pass through" filters_and_leaves_pass
check "token rates, and a rate without a ceil" alike home-tokens.tc '10 20 30'
check "a bypass" bypass
check "hfsc's curves" alike home-hfsc.tc '10 20 30'
check "their delays" delays
check "hfsc's floors beside its shares" alike office-hfsc.tc '10 20 30 40'
check "an ISP's sites, stated twice" alike isp-sites.tc '10 20 30 40'
check "an ISP that htb lets overrun its line" overrun
check "a hypervisor" quickly hypervisor.sh '10 20 30'
check "containers" alike containers.tc '10 20'
check "qfq under tbf" alike tbf-qfq.tc '10 20'
check "drr under tbf" alike tbf-drr.tc '10 20'
check "tbf alone" alike tbf.tc 10
check "a live htb" alike isp-sites.tc '10 20 30 40' --dev
check "a live hfsc" alike home-hfsc.tc '10 20 30' --dev
check "a live qfq under tbf" alike tbf-qfq.tc '10 20' --dev
check "what a live device does not tell is said" live_filters_are_mentioned
check "trees under mq become one" merged
finish
