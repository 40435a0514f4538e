# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Versions of tc other than the machine's own.

unpack_newest_tc()
{
	unpack_with_dependencies "$NEWEST_SUITE" "$1" iproute2
	relocate_programs "$1"
}

# Print the path of the newest tc in Debian's suites.
newest_tc()
{
	cached tc-newest "1 $NEWEST_SUITE" unpack_newest_tc
	find "$CACHE/tc-newest" -type f -path '*bin/tc'
}
