# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash source-path=SCRIPTDIR
#
# The guests' kernels. Each is a directory $CACHE/kernel-NAME that holds
#   build/    what "make -C" needs to build a module
#   vmlinux   what to boot
#   modules/  its own modules
#   release   what "uname -r" says

. "${BASH_SOURCE[0]%/*}/common.sh"
. "${BASH_SOURCE[0]%/*}/debian.sh"
. "${BASH_SOURCE[0]%/*}/stock-kernel.sh"
. "${BASH_SOURCE[0]%/*}/custom-kernel.sh"

prepare_kernel()
{
	case $1 in
	6.12)	prepare_stock_kernel "$1" host 6.12-amd64 ;;
	6.1)	prepare_stock_kernel "$1" host amd64 ;;
	newest)	prepare_stock_kernel "$1" "$NEWEST_SUITE" amd64 ;;
	uml)	prepare_custom_kernel "$1" um ;;
	uml-old) prepare_edited_kernel "$1" uml um ;;
	debug)	prepare_custom_kernel "$1" x86_64 ;;
	i386)	prepare_custom_kernel "$1" i386 ;;
	*)	die "there is no kernel '$1'; choose 6.12, 6.1, newest, uml, uml-old, debug or i386" ;;
	esac
	need_packages gcc make libc6-dev libelf1
}
