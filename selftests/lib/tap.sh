# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Running test cases and printing TAP.

ALL_ENGINES=(wf2q+ wf2q+grouped wf2q+cell ffq bcfq frr timeshift)
# PFQ_ENGINES narrows the cases that are repeated for each engine.
read -ra ENGINES <<<"${PFQ_ENGINES:-${ALL_ENGINES[*]}}"
ENGINE=

cases=0 failures=0 case_failed=0

note() { local text=$*; echo "# ${text//$'\n'/$'\n'# }"; }

# fail MESSAGE: the case fails, but goes on.
fail() { note "FAILED: $*"; case_failed=1; }

# abort MESSAGE: the case, or outside one the script, fails and ends.
abort() { fail "$@"; exit 1; }

must() { "$@" || abort "$*"; }

# check DESCRIPTION COMMAND...: one case, in a subshell.
# Only those run whose description matches the regular expression PFQ_ONLY.
check()
{
	local description=$1
	shift

	[[ $description =~ ${PFQ_ONLY:-.} ]] || return 0
	((cases++)) || echo "TAP version 13"
	if ("$@" && exit "$case_failed"); then
		echo "ok $cases $description"
	else
		echo "not ok $cases $description"
		failures=$((failures + 1))
	fi
}

# check_engines DESCRIPTION COMMAND...: once for each $ENGINE, which "pfq" selects.
check_engines()
{
	local ENGINE

	for ENGINE in "${ENGINES[@]}"; do
		check "$1 ($ENGINE)" "${@:2}"
	done
}

# skip DESCRIPTION REASON
skip() { check "$1 # SKIP $2" true; }

# The last command of a script, whose exit status it gives.
finish()
{
	echo "1..$cases"
	((failures == 0))
}
