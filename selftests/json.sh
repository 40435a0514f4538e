#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tc -j prints strict JSON.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# strict TC OBJECT N: lib/check_json.py knows this set-up.
strict()
{
	local flags files=()

	pfq 'bandwidth 35gbit overhead 38 audit'
	if (($3)); then
		# shellcheck disable=SC2046
		printf "class add dev $DEV parent 1: classid 1:%x pfq rate 8mbit ceil 35gbit\n" \
			$(seq "$3") >"$WORK/classes"
		must tc -batch "$WORK/classes"
	fi
	traffic some,class=1:1,count=3
	for flags in -j '-j -s' '-j -d' '-j -s -d'; do
		files+=("$WORK/$2${flags// /}")
		# shellcheck disable=SC2086
		must "$1" $flags "$2" show dev "$DEV" >"${files[-1]}"
	done
	must /usr/bin/python3 -IS "$SELFTESTS/lib/check_json.py" "$2" "$3" "${files[@]}"
}

# Older versions ignore -j for classes. PFQ_JSON_TC names a newer one to use then.
class_tc=tc
[[ $(tc -j class show dev "$DEV") == '[]' ]] || class_tc=${PFQ_JSON_TC-}

check "the qdisc, with 0 classes" strict tc qdisc 0
check "the qdisc, with 1 class" strict tc qdisc 1
for n in 0 1 1000; do
	if [[ $class_tc ]]; then
		check "$n classes" strict "$class_tc" class $n
	else
		skip "$n classes" "needs iproute2 6.2 or later"
	fi
done
finish
