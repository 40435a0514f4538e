# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Kernels that are built from Debian's source, to tools/vm/config/NAME.config.

unpack_source()
{
	local entry=$1 config

	need_packages xz-utils
	# A kernel's build directory refers to the source that it was built from.
	for config in "$CACHE"/kernel-*/wanted.config; do
		[[ ! -f $config ]] || rm -r "${config%/*}"
	done
	unpack_packages host "$entry/package" linux-source-6.12
	say "unpacking the kernel source"
	xz -dc -T0 "$entry"/package/usr/src/linux-source-6.12.tar.xz |
		tar -x -C "$entry" --strip-components=1
	rm -r "$entry/package"
}

prepare_source() { cached source 1 unpack_source; }

# wanted_options NAME
wanted_options()
{
	grep -h ^CONFIG_ "$TOP"/tools/vm/config/{common,"$1"}.config
}

# build_kernel NAME ARCH ENTRY
build_kernel()
{
	local name=$1 arch=$2 entry=$3 lost
	local make=(make -C "$CACHE/source" O="$entry/build" ARCH="$arch" -j"$(nproc)")

	need_packages gcc make libc6-dev flex bison bc libelf-dev kmod
	wanted_options "$name" >"$entry/wanted.config"
	with_progress "configuring the $name kernel" "$entry/log" \
		"${make[@]}" KCONFIG_ALLCONFIG="$entry/wanted.config" allnoconfig
	if lost=$(grep -vxFf "$entry/build/.config" "$entry/wanted.config"); then
		die "the $name kernel does not take these options: ${lost//$'\n'/ }"
	fi

	with_progress "building the $name kernel, once; this takes minutes" "$entry/log" \
		"${make[@]}" vmlinux modules
	rm -rf "${entry:?}/lib" "$entry/modules"
	"${make[@]}" -s INSTALL_MOD_PATH="$entry" modules_install
	cp "$entry/build/include/config/kernel.release" "$entry/release"
	ln -s "lib/modules/$(<"$entry/release")" "$entry/modules"
	ln -sf build/vmlinux "$entry/vmlinux"
}

# prepare_custom_kernel NAME ARCH
prepare_custom_kernel()
{
	prepare_source
	cached --resume "kernel-$1" "$(wanted_options "$1" | digest)" build_kernel "$1" "$2"
}
