# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Configuring with tc, and reading back what it shows.

# The plugin names them all when it is given one that it does not know.
read -ra ALL_ENGINES < <(tc qdisc add dev lo root pfq algorithm '?' 2>&1 | sed -n 's/.*choose from //p')
((${#ALL_ENGINES[@]})) || abort "tc does not know pfq"
# PFQ_ENGINES narrows the cases that are repeated for each engine.
read -ra ENGINES <<<"${PFQ_ENGINES:-${ALL_ENGINES[*]}}"
ENGINE='' KIND=pfq

# check_engines DESCRIPTION COMMAND...: once for each $ENGINE, which "pfq" selects.
check_engines()
{
	local ENGINE

	for ENGINE in "${ENGINES[@]}"; do
		check "$1 ($ENGINE)" "${@:2}"
	done
}

# to_commands ITEM...: set the array COMMANDS to lines for "tc -batch". An item is
#	[PARENT/]MINOR OPTIONS	a new pfq class of the qdisc 1:
#	change OPTIONS		a change of the qdisc 1:
#	port NUMBER CLASSID	a filter on the qdisc 1: for a destination port
#	OBJECT VERB WORDS	any other tc command, which is given "dev $DEV"
to_commands()
{
	local item first rest parent

	COMMANDS=()
	for item; do
		first=${item%% *} rest=${item#* }
		case $first in
		qdisc|class|filter)
			[[ $rest == *' dev '* ]] || rest="${rest%% *} dev $DEV ${rest#* }"
			COMMANDS+=("$first $rest") ;;
		change)
			COMMANDS+=("qdisc change dev $DEV root handle 1: $KIND $rest") ;;
		port)
			item="filter add dev $DEV parent 1: protocol ip prio 1 u32"
			COMMANDS+=("$item match ip dport ${rest% *} 0xffff flowid ${rest#* }") ;;
		*)
			parent=
			[[ $first != */* ]] || parent=${first%/*}
			item="class add dev $DEV parent 1:$parent classid 1:${first#*/}"
			COMMANDS+=("$item $KIND $rest") ;;
		esac
	done
}

# write_batch FILE ITEM...
write_batch() { to_commands "${@:2}"; printf '%s\n' "${COMMANDS[@]}" >"$1"; }

# tc_batch ITEM...: all must succeed.
tc_batch()
{
	local file=$WORK/batch.$BASHPID

	write_batch "$file" "$@"
	tc -batch "$file" 2>"$file.err" && return
	[[ $(<"$file.err") =~ :([0-9]+)$ ]] && note "${COMMANDS[BASH_REMATCH[1] - 1]}"
	abort "$(<"$file.err")"
}

# afresh ITEM...: like tc_batch, after removing whatever root qdisc $DEV has.
afresh() { tc_batch 'qdisc replace root handle fffe: pfifo' 'qdisc delete root' "$@"; }

# pfq OPTIONS [ITEM]...: a new root qdisc 1:, with $ENGINE if that is set.
pfq() { afresh "qdisc add root handle 1: $KIND ${ENGINE:+algorithm $ENGINE} $1" "${@:2}"; }

# later DELAY ITEM...: add to the array LATER the arguments that make "traffic"
# run these items DELAY after its start, or after the items before.
LATER=()
later()
{
	local file=$WORK/later.$BASHPID.${#LATER[@]}

	write_batch "$file" "${@:2}"
	LATER+=(-r "$1:exec tc -batch '$file'")
}

# read_tc [CLASSID]...: make subjects of $DEV's qdiscs, and of these or all classes.
# Besides tc's own words, each has bytes, packets, dropped, backlog and qlen,
# and with a rate estimator est_rate and est_pps.
read_tc()
{
	local file=$WORK/show.$BASHPID lines line words subject
	local commands=("qdisc show dev $DEV" "${@/#/class show dev $DEV classid }")

	(($#)) || commands+=("class show dev $DEV")
	printf '%s\n' "${commands[@]}" >"$file"
	tc -s -d -batch "$file" >"$file.out" || abort "tc cannot show $DEV"
	mapfile -t lines <"$file.out"

	for subject in "${!REPORTS[@]}"; do
		[[ $subject != *:* ]] || unset "REPORTS[$subject]"
	done
	for line in "${lines[@]}"; do
		# shellcheck disable=SC2206
		words=(${line//[(),]/ })
		case $line in
		qdisc*|class*)	subject=${words[2]} ;;
		' Sent '*)	line="bytes ${words[1]} packets ${words[3]} ${words[*]:5}" ;;
		' rate '*)	line="est_rate ${words[1]} est_pps ${words[2]} ${words[*]:3}" ;;&
		*' backlog '*)	[[ $line =~ (.*backlog\ [^ ]+)(.*) ]] &&
					line="${BASH_REMATCH[1]} qlen${BASH_REMATCH[2]}" ;;
		esac
		REPORTS["$subject"]+=" $line "
	done
}

# Print every setting of $DEV's qdiscs and classes.
settings() { tc -d -batch - <<<"qdisc show dev $DEV"$'\n'"class show dev $DEV"; }

# expect_refused REGEX ITEM [REGEX ITEM]...
# tc fails on each item with a message that matches, in any case, and nothing changes.
expect_refused()
{
	local before after message words

	before=$(settings)
	while (($#)); do
		to_commands "$2"
		read -ra words <<<"${COMMANDS[0]}"
		if message=$(tc "${words[@]}" 2>&1); then
			fail "accepted: $2"
		else
			note "$2: ${message%%$'\n'*}"
			expect_text "${message,,}" "${1,,}"
		fi
		shift 2
	done
	after=$(settings)
	[[ $before && $after == "$before" ]] ||
		fail "the settings were"$'\n'"$before"$'\n'"and are"$'\n'"$after"
}

# Nothing is left in $DEV's qdiscs or in the classes that read_tc has read.
expect_empty()
{
	local subject

	for subject in "${!REPORTS[@]}"; do
		has_fact "$subject.backlog" || continue
		[[ ${REPORTS[$subject]} == *' backlog 0b qlen 0p '* ]] ||
			fail "$subject is not empty: ${REPORTS[$subject]}"
	done
}
