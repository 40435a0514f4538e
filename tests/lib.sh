# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For suites that are shell scripts: "check" each case, then "finish".

# shellcheck source=selftests/lib/tap.sh
. "${BASH_SOURCE[0]%/*}/../selftests/lib/tap.sh"

# Here a case ends at its first failing command, and its output is shown only then.
run_case()
{
	local output status

	output=$(set -e; "$@" 2>&1)
	status=$?
	((status == 0)) || note "$output"
	return $status
}

# same ACTUAL EXPECTED
same() { diff -u --label expected --label actual <(echo "$2") <(echo "$1"); }

# refused MESSAGE COMMAND...
refused()
{
	local output

	if output=$("${@:2}" 2>&1); then
		echo "this succeeded: ${*:2}"
		return 1
	fi
	grep -qF -- "$1" <<<"$output" || same "$output" "$1"
}
