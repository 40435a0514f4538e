# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

count=0

# check NAME COMMAND...: one TAP result, with the command's output as comments.
check()
{
	local output verdict=ok

	output=$("${@:2}" 2>&1) || verdict='not ok'
	echo "$verdict $((++count)) $1"
	[[ -z $output ]] || echo "# ${output//$'\n'/$'\n# '}"
}

plan() { echo "1..$count"; }
