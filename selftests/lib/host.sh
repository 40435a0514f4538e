# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash source-path=SCRIPTDIR
#
# For the host: boot a guest in which scripts that source lib.sh can measure.

. "${BASH_SOURCE[0]%/*}/../../tools/vm/lib/kernel.sh"

build_traffic_tool()
(
	need_packages gcc make libc6-dev iputils-ping
	lock "$CACHE/pfq-traffic"
	make -s -C "$TOP/selftests" >&2
)

# in_timed_guest [OPTION]... -- COMMAND...: the options are those of tools/vm/run.
in_timed_guest()
{
	build_traffic_tool
	# With fixed addresses, QEMU translates each program only once.
	"$TOP/tools/vm/run" --icount --append norandmaps --module "$TOP/selftests/link" "$@"
}
