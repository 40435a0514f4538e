#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: pfq-apply, from one file to the next.
# shellcheck source=selftests/lib.sh
. "${0%/*}/../../selftests/lib.sh"

PATH=$PFQ_PROGRAMS:$PATH
ROOT='qdisc add root handle 1: pfq'

apply() { write_batch "$WORK/file" "$@"; must pfq-apply "$DEV" "$WORK/file"; }

# The kernel numbers actions, u32's tables and qdiscs that have no handle.
everything()
{
	{ settings; tc filter show dev "$DEV"; tc filter show dev "$DEV" ingress; } |
		sed -E 's/(index|ref|refcnt) [0-9]+//g; s/(fh|ht) 8[0-9a-f]+//g; s/ (8...|0):/ 8:/' |
		sed -E 's/^(class mq .* root ).*/\1/' |
		sort
}

# moves FIRST... -- SECOND...: there and back, each time to just what tc makes of the file.
moves()
{
	local first=() second one other

	while [[ $1 != -- ]]; do
		first+=("$1")
		shift
	done
	second=("${@:2}")
	afresh "${first[@]}"
	one=$(everything)
	afresh "${second[@]}"
	other=$(everything)
	[[ $one != "$other" ]] || abort "the two are the same"

	apply "${first[@]}"
	diff <(echo "$one") <(everything) || fail "not the first"
	apply "${second[@]}"
	diff <(echo "$other") <(everything) || fail "not the second"
}

# The old rates and the new do not fit together, and all the filters are replaced.
loses_nothing()
{
	local common=("$ROOT bandwidth 10mbit default 9" '9 rate 1kbit ceil 1kbit limit 1')
	local filters=('port 5001 1:1' 'port 5002 1:2' 'port 5003 1:3')

	afresh
	apply "${common[@]}" '1 rate 1mbit delay 9ms' '2 rate 6mbit' '3 rate 2mbit' '4 weight 1' \
		'qdisc add parent 1:3 handle 30: pfifo limit 100' 'port 5004 1:4' "${filters[@]}"
	write_batch "$WORK/next" "${common[@]}" '1 rate 5mbit delay 6ms' '2 rate 2mbit queue flows rtt 9s' \
		'3 rate 2mbit' '5 weight 1' 'qdisc add parent 1:3 handle 30: pfifo limit 200' \
		'port 5005 1:5' "${filters[@]}"
	traffic -r "100ms:pfq-apply $DEV $WORK/next" -w 200ms -t 500ms a,port=5001 b,port=5002 c,port=5003
	read_tc
	expect_delivered a b c
	expect '1:.unclassified == 0 && 1:.dropped == 0' '30:.limit == 200' '30:.packets == c.sent' \
		'a.rate * 9 ~ 50Mbit' '1:1.latency == 6ms'
	! has_fact 1:4.weight || fail "1:4 is still there"
}

same_file_changes_nothing()
{
	local file=("$ROOT bandwidth 1kbit" '1 weight 1' 'qdisc add parent 1:1 sfq'
		    'filter add parent 1: matchall classid 1:1 action pass') before

	afresh
	apply "${file[@]}"
	traffic -l 0 a,count=5
	before=$(tc filter show dev "$DEV")
	apply "${file[@]}"
	read_tc
	expect '1:.qlen == 4 && 1:.dropped == 0'
	[[ $(tc filter show dev "$DEV") == "$before" ]] || fail "the filters were replaced"
}

# refuses REGEX ITEM...
refuses()
{
	local before message

	afresh
	apply "$ROOT bandwidth 10mbit" '1 rate 5mbit' 'port 5001 1:1'
	before=$(everything)
	write_batch "$WORK/bad" "${@:2}"
	! message=$(pfq-apply "$DEV" "$WORK/bad" 2>&1) || fail "it was applied"
	expect_text "$message" "$1.*$DEV is left as it was"
	[[ $(everything) == "$before" ]] || fail "the set-up has changed"
}

# A dummy has no ring, which the bound on a real link must allow for.
falls_back()
{
	local before message

	use_wire 10Mbit
	apply "$ROOT linkrate 10mbit" '1 rate 1mbit' '2 weight 1'
	traffic -t 100ms a,class=1:2
	before=$(tc class show dev "$DEV")
	write_batch "$WORK/bad" "$ROOT linkrate 10mbit" '1 rate 1mbit delay 2500us' '3 weight 1'
	must pfq-apply --check "$DEV" "$WORK/bad"
	! message=$(pfq-apply "$DEV" "$WORK/bad" 2>&1) || fail "it was applied"
	expect_text "$message" 'bad:2: .*cannot be kept.*is back at the set-up that was last applied'
	[[ $(tc class show dev "$DEV") == "$before" ]] || fail "the classes have changed"
}

many_queues()
{
	use_new_veth many0 'numtxqueues 2 numrxqueues 2'
	moves 'qdisc add root handle 100: mq' 'qdisc add parent 100:1 handle 1: pfq bandwidth 5mbit' \
		'qdisc add parent 100:2 handle 2: pfq' '1 rate 1mbit' -- 'qdisc add root handle 100: mq' \
		'qdisc add parent 100:1 handle 1: pfq bandwidth 6mbit' '1 rate 6mbit'
}

one_tree_on_many_queues()
{
	local KIND=pfq_mq root="${ROOT}_mq bandwidth 10mbit"

	use_queues 4
	afresh "$root" '1 rate 2mbit' '2 rate 6mbit' '3 weight 1'
	write_batch "$WORK/next" "$root" '1 rate 6mbit' '4 weight 1 queue flows' \
		'class add parent 1: classid 1:2 pfq rate 2mbit'
	traffic -r "100ms:pfq-apply $DEV $WORK/next" -w 200ms -t 500ms a,class=1:1,mark=1 \
		b,class=1:2,mark=4
	read_tc
	expect_delivered a b
	expect 'a.rate ~ 7.5Mbit' '1:.packets == total.sent' '1:4.guaranteed == 1Mbit'
	! has_fact 1:3.weight || fail "1:3 is still there"
	# shellcheck disable=SC2034
	KIND=pfq
	moves "$root" '1 rate 1mbit' -- "$ROOT bandwidth 10mbit" '1 rate 1mbit'
}

ingress()
{
	ip_batch 'link add ifb7 type ifb'
	apply "$ROOT" 'qdisc add ingress' \
		"filter add dev $DEV ingress matchall action mirred egress redirect dev ifb7"
	expect_text "$(tc filter show dev "$DEV" ingress)" 'Redirect to device ifb7'
	apply "$ROOT" 'qdisc add ingress' 'filter add ingress matchall action drop'
	expect_text "$(tc filter show dev "$DEV" ingress)" '^[^R]*action drop[^R]*$'
	apply "$ROOT audit"
	expect_text "$(tc qdisc show dev "$DEV")" 'qdisc ingress'
	tc_batch 'qdisc delete ingress'
}

add_wire bql=Y
check "a reload loses and misplaces no packet" loses_nothing
check "the same file again changes nothing" same_file_changes_nothing
check "options that a file drops go back to their defaults" moves \
	"$ROOT bandwidth 2gbit limit 7 split-gso overhead 8 no-ecn slack 1ms queue flows algorithm frr" \
	'1 rate 1mbit ceil 2mbit prio 3 burst 9k limit 5 ecn perhost src prefix4 9 hostceil 1mbit' \
	-- "$ROOT bandwidth 2gbit" '1 weight 1'
check "a link gains and loses its rate" moves "$ROOT bandwidth 5mbit regulate" '1 rate 5mbit' -- \
	"$ROOT" '1 weight 2'
check "delays change places" moves "$ROOT bandwidth 10mbit" '1 rate 1mbit delay 2500us' \
	'2 rate 1mbit delay 5ms' -- "$ROOT bandwidth 10mbit" '1 rate 1mbit delay 5ms' \
	'2 rate 1mbit delay 2500us'
check "a class moves to another parent" moves "$ROOT" '1 weight 1' '1/2 weight 1' '2/3 weight 1' \
	'port 5001 1:3' -- "$ROOT" '1 weight 1 perhost dst' '2 weight 1' '2/3 weight 1' 'port 5001 1:3'
check "leaves gain qdiscs and subclasses" moves "$ROOT" '1 weight 1' '2 weight 1' '3 weight 1' \
	'qdisc add parent 1:1 handle 10: fq_codel limit 50' 'qdisc add parent 1:2 sfq perturb 5' \
	'qdisc add parent 1:3 pfifo' -- "$ROOT" '1 weight 1' '2 weight 1 perhost src' '3 weight 1' \
	'qdisc add parent 1:1 handle 10: fq_codel' '3/4 weight 1'
check "hashed filters, and those of groups" moves "$ROOT" '1 weight 1' '1/2 weight 1' \
	'filter add parent 1: prio 5 handle 2: protocol ip u32 divisor 16' \
	'filter add parent 1: prio 5 protocol ip u32 ht 2:3: match ip dst 10.0.0.3 flowid 1:2' \
	'filter add parent 1:1 matchall classid 1:2' -- "$ROOT" '1 weight 1' '3 weight 1' \
	'filter add parent 1: protocol ip flower ip_proto udp classid 1:1' \
	'filter add parent 1: protocol ip flower ip_proto tcp classid 1:3'
check "another qdisc gives way" moves "$ROOT" '1 weight 1' -- 'qdisc add root handle 1: htb' \
	'class add parent 1: classid 1:1 htb rate 1mbit'
check "a pfq for each transmit queue" many_queues
check "pfq_mq is reloaded without loss, and replaces pfq" one_tree_on_many_queues
check "ingress is set if the file has it, and else left alone" ingress
check "rates that do not fit" refuses 'bad:3: Error: Overbooked' "$ROOT bandwidth 10mbit" \
	'1 rate 6mbit' '2 rate 6mbit'
check "a misspelt option" refuses "bad:2: 'rte' is not an option" "$ROOT" '1 rte 1mbit'
check "a bad value" refuses 'bad:1: pfq: bad bandwidth' "$ROOT bandwidth 1mbt"
check "a bad filter" refuses 'bad:2: ' "$ROOT" 'filter add parent 1: u32 match nonsense'
check "another device" refuses "bad:1: this is for eth9, not for $DEV" 'qdisc add dev eth9 root pfq'
check "an empty file" refuses 'adds no qdisc' 'qdisc delete root'
check "what the device alone refuses is undone" falls_back
finish
