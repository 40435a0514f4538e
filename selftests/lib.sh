# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash source-path=SCRIPTDIR
#
# Sourcing this file moves a script into a network namespace of its own, where
# the veth $DEV leads to $CAPTURE in the namespace $PEER. A script then reads:
#
#	halves()
#	{
#		pfq 'bandwidth 10mbit' '1 weight 1' '2 weight 1'
#		traffic -t 500ms a,class=1:1 b,class=1:2
#		read_tc
#		expect 'a.rate ~ 5Mbit' '1:1.packets == a.received'
#	}
#	check "equal classes get a half each" halves
#	finish
#
# Emulated guests take long to start a program, so the library starts few.
# Rates and delays are exact only where the clock counts instructions.
set -u
export LC_ALL=C

if [[ ${SELFTEST_PID-} != "$$" ]]; then
	if ((EUID != 0)); then
		echo "1..0 # SKIP needs root"
		exit 4
	fi
	SELFTEST_PID=$$ exec unshare --net "$BASH" "$0" "$@"
fi

SELFTESTS=${BASH_SOURCE[0]%lib.sh}
[[ $SELFTESTS == /* ]] || SELFTESTS=$PWD/$SELFTESTS
SELFTESTS=${SELFTESTS%/}

. "$SELFTESTS/lib/tap.sh"
. "$SELFTESTS/lib/facts.sh"
. "$SELFTESTS/lib/network.sh"
. "$SELFTESTS/lib/multiqueue.sh"
. "$SELFTESTS/lib/router.sh"
. "$SELFTESTS/lib/tc.sh"

trap remove_network EXIT
create_network
