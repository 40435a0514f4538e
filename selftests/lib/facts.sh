# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What tc and pfq-traffic have reported, and assertions about it.
#
# A fact is named SUBJECT.KEY. The subject is a qdisc (1:), a class (1:10) or a
# flow, and the value is the word that follows KEY in its report. Values become
# integers: bit/s, nanoseconds, bytes or packets.

declare -A REPORTS
declare -rA UNITS=(
	[bit]=1 [Kbit]=1000 [Mbit]=1000000 [Gbit]=1000000000 [Tbit]=1000000000000
	[us]=1000 [ms]=1000000 [s]=1000000000
	[b]=1 [Kb]=1024 [Mb]=1048576 [Gb]=1073741824 [p]=1 [pps]=1 [%]=10000
)

# to_integer WORD: set REPLY to the value of a word like 1.25Mbit, or else to the word.
to_integer()
{
	local sign whole fraction unit

	REPLY=$1
	[[ $1 =~ ^(-?)([0-9]+)\.?([0-9]*)([A-Za-z%]+)$ ]] || return 0
	sign=${BASH_REMATCH[1]} whole=${BASH_REMATCH[2]} fraction=${BASH_REMATCH[3]}
	unit=${UNITS[${BASH_REMATCH[4]}]-}
	[[ $unit ]] || return 0
	REPLY=$sign$((whole * unit + 10#0$fraction * unit / 10 ** ${#fraction}))
}

has_fact() { [[ ${REPORTS[${1%.*}]-} =~ \ ${1##*.}\ +([^ ]+) ]]; }

# fact SUBJECT.KEY: set REPLY to its value.
fact()
{
	has_fact "$1" || abort "there is no $1 in: ${REPORTS[${1%.*}]-${!REPORTS[*]}}"
	to_integer "${BASH_REMATCH[1]}"
}

# evaluate WORDS: set REPLY to the words, with integers for facts and quantities.
evaluate()
{
	local words word result=

	read -ra words <<<"$1"
	for word in "${words[@]}"; do
		if [[ $word =~ ^[[:alnum:]_:]+\.[a-z_]+$ ]]; then
			fact "$word"
		else
			to_integer "$word"
		fi
		result+=" $REPLY"
	done
	REPLY=${result# }
}

# expect CLAIM...
#
# A claim is shell arithmetic with a space around each fact and quantity, or
# "A ~ B [within N%]", which holds if A is within 1% of B.
expect()
{
	local claim holds got want error tolerance

	for claim; do
		evaluate "$claim"
		holds=$REPLY
		if [[ $REPLY == *' ~ '* ]]; then
			[[ $REPLY == *' within '* ]] || REPLY+=" within ${UNITS[%]}"
			got=${REPLY%% ~ *} want=${REPLY#* ~ } tolerance=${REPLY##* within }
			got=$((got)) want=$((${want% within *}))
			REPLY="$got ~ $want"
			error=$((got > want ? got - want : want - got))
			holds="$error * 100 * ${UNITS[%]} <= want * $tolerance"
		fi
		if ((holds)); then
			note "$claim: $REPLY"
		else
			fail "$claim: $REPLY"
		fi
	done
}

# expect_text TEXT REGEX
expect_text() { [[ $1 =~ $2 ]] || fail "expected /$2/ in: $1"; }

# expect_shown SUBJECT WORDS...: tc has printed each of WORDS for the subject.
expect_shown()
{
	local report=${REPORTS[$1]-} words

	for words in "${@:2}"; do
		[[ $report == *" $words "* ]] || fail "expected '$words' for $1 in: $report"
	done
}

# expect_delivered FLOW...: all that was sent has arrived, in order.
expect_delivered()
{
	local flow

	for flow; do
		expect "$flow.sent > 0 && $flow.received == $flow.sent && $flow.reordered == 0"
	done
}
