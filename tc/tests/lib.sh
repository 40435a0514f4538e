# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Builds the plugin into test programs, in a directory $scratch that is removed on exit.

. "$(dirname "${BASH_SOURCE[0]}")/../../tools/vm/lib/common.sh"
. "$TOP/tools/vm/lib/debian.sh"
. "$TOP/tools/vm/lib/tc.sh"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# build_helpers SOURCE ENTRY: the parts of iproute2 that the plugin calls.
build_helpers()
{
	cd "$2" || return
	clang -c -O1 -g -w -ffunction-sections -fdata-sections -D_GNU_SOURCE -DHAVE_SETNS \
		-DHAVE_HANDLE_AT -DNEED_STRLCPY -I"$1/include" -I"$1/include/uapi" "$1/tc/tc_util.c" \
		"$1"/lib/{color,json_print,json_print_math,json_writer,libnetlink,utils,utils_math}.c
	# The harness has its own.
	objcopy --weaken-symbol=read_prop utils.o
}

# build_program NAME [SANITIZER]: $scratch/NAME, from NAME.c.
build_program()
{
	local source

	need_packages clang libclang-rt-dev binutils
	source=$(iproute2_source)
	cached tc-test-helpers "1 $(<"$source/../.complete")" build_helpers "$source"
	# Not PIE: older sanitizers crash at random where the kernel's ASLR is wide.
	clang -O1 -g -Wall -Werror -no-pie -fsanitize="address,undefined${2:+,$2}" \
		-fno-sanitize-recover=all -I"$TOP/tc/include" -I"$TOP/include/uapi" \
		-o "$scratch/$1" "$TOP"/tc/{q_pfq.c,tests/harness.c,"tests/$1.c"} \
		"$CACHE"/tc-test-helpers/*.o -Wl,--gc-sections -lm
}
