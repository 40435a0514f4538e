# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Running test cases and printing TAP.

cases=0 failures=0 case_failed=0

note() { local text=$*; echo "# ${text//$'\n'/$'\n'# }"; }

# fail MESSAGE: the case fails, but goes on.
fail() { note "FAILED: $*"; case_failed=1; }

# abort MESSAGE: the case, or outside one the script, fails and ends.
abort() { fail "$@"; exit 1; }

must() { "$@" || abort "$*"; }

# run_case COMMAND...: in a subshell, where it goes on after a command that fails.
run_case() ("$@" && exit "$case_failed")

# check DESCRIPTION COMMAND...: one case.
# Only those run whose description matches the regular expression PFQ_ONLY.
check()
{
	local - description=$1 status
	shift

	[[ $description =~ ${PFQ_ONLY:-.} ]] || return 0
	((cases++)) || echo "TAP version 13"
	# Not under "if" or "||", which would turn "set -e" off inside COMMAND.
	set +e
	run_case "$@"
	status=$?
	if ((status == 0)); then
		echo "ok $cases $description"
	else
		echo "not ok $cases $description"
		failures=$((failures + 1))
	fi
}

# skip DESCRIPTION REASON
skip() { check "$1 # SKIP $2" true; }

# The last command of a script, whose exit status it gives.
finish()
{
	echo "1..$cases"
	((failures == 0))
}
