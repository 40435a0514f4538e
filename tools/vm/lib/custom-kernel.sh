# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Kernels that are built from Debian's source, to tools/vm/config/NAME.config.

# Kbuild's condition for the directories that KASAN and UBSAN instrument: those that touch a
# qdisc's memory. All of the kernel would take nearly twice as long to build. The allocator's
# checks and the modules under test do not depend on it.
# shellcheck disable=SC2016
SANITIZED='$(if $(filter net net/% drivers/net lib kernel/time kernel/rcu,$(obj)),,n)'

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

	need_packages gcc make libc6-dev flex bison bc libelf-dev kmod
	wanted_options "$name" >"$entry/wanted.config"
	with_progress "configuring the $name kernel" "$entry/log" \
		make -C "$CACHE/source" O="$entry/build" ARCH="$arch" \
		KCONFIG_ALLCONFIG="$entry/wanted.config" allnoconfig
	if lost=$(grep -vxFf "$entry/build/.config" "$entry/wanted.config"); then
		die "the $name kernel does not take these options: ${lost//$'\n'/ }"
	fi
	compile_kernel "$@"
}

# compile_kernel NAME ARCH ENTRY
compile_kernel()
{
	local name=$1 entry=$3 make=(make -C "$CACHE/source" O="$3/build" ARCH="$2" -j"$(nproc)")

	make+=(KASAN_SANITIZE="$SANITIZED" UBSAN_SANITIZE="$SANITIZED")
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

# edit_kernel NAME BASE ARCH ENTRY: Kbuild prefers a source file in the build directory,
# so a copy of BASE's needs only those that tools/vm/config/NAME.sed changes.
edit_kernel()
{
	local script=$TOP/tools/vm/config/$1.sed entry=$4 edit file
	local files=("$CACHE"/source/net/sched/sch_{api,drr,htb}.c)

	while IFS= read -r edit; do
		! cmp -s <(sed "$edit" "${files[@]}") <(cat "${files[@]}") ||
			die "this line of $script no longer applies: $edit"
	done < <(grep '^[^#]' "$script")

	cp -a "$CACHE/kernel-$2"/{build,wanted.config} "$entry"
	for file in "${files[@]}"; do
		sed -f "$script" "$file" >"$entry/build/${file#"$CACHE"/source/}"
	done
	compile_kernel "$1" "$3" "$entry"
}

# prepare_edited_kernel NAME BASE ARCH
prepare_edited_kernel()
{
	prepare_custom_kernel "$2" "$3"
	cached "kernel-$1" "$(cat "$TOP/tools/vm/config/$1.sed" <(wanted_options "$2") | digest)" \
		edit_kernel "$@"
}
