# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For the host: the programs, built apart from the checkout and kept in the cache.

# shellcheck source=tools/vm/lib/common.sh
. "${BASH_SOURCE[0]%/*}/../../tools/vm/lib/common.sh"

# Set PFQ_PROGRAMS to a directory that has them all.
build_programs()
{
	PFQ_PROGRAMS=$CACHE/programs-$({ echo "$TOP"; find "$TOP"/{utils,sim,pfq_core} -name "*.c"; } | digest)
	export PFQ_PROGRAMS
	mkdir -p "$PFQ_PROGRAMS"
	(
		lock "$PFQ_PROGRAMS"
		make -s -j"$(nproc)" -C "$TOP/utils" O="$PFQ_PROGRAMS" >&2 &&
			make -s -j"$(nproc)" -C "$TOP/sim" O="$PFQ_PROGRAMS" >&2
	)
}
