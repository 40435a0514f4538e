# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# User-space builds of the core, kept in the cache.

# shellcheck source=tools/vm/lib/common.sh
. "${BASH_SOURCE[0]%/*}/../../../tools/vm/lib/common.sh"

# shellcheck disable=SC2034
SANITIZE='-fsanitize=address,undefined -fno-sanitize-recover=all'
export ASAN_OPTIONS=abort_on_error=1 UBSAN_OPTIONS=abort_on_error=1:print_stacktrace=1

# build TARGET COMPILER FLAGS: bring TARGET up to date and print its directory.
build()
(
	# By the sources' names too, as make cannot get past an object whose source has moved.
	directory=$CACHE/core/$1-$({ echo "$*"; find "$TOP/pfq_core" -name '*.c' | sort; } | digest)
	mkdir -p "$directory"
	lock "$directory"
	make -s -j"$(nproc)" -C "$directory" -f "$TOP/pfq_core/tests/native/Makefile" \
		CORE="$TOP/pfq_core" CC="$2" CFLAGS="$3" "$1" >&2
	echo "$directory"
)

# run_sanitized PROGRAM...: older sanitizers cannot start under the wide address
# randomisation of newer kernels. Fixed addresses also make a fuzzer's run repeat.
run_sanitized()
{
	if setarch -R true 2>/dev/null; then
		setarch -R "$@"
	else
		"$@"
	fi
}
