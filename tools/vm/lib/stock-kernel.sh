# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Debian's own kernels and their headers.

# relocate_headers ROOT HEADERS: their Makefile and links expect to be under /.
relocate_headers()
{
	local root=$1 link

	sed -i -E "s#(^|[ =])/usr/(src|lib)/#\\1$root/usr/\\2/#g" "$root/usr/src/$2/Makefile"
	while read -r link; do
		ln -sfn "$root$(readlink "$link")" "$link"
	done < <(find "$root/usr/src" -type l -lname '/*')
	# With this file Kbuild would add BTF to modules, which takes pahole.
	rm -f "$root/usr/src/$2/vmlinux"
}

# add_toolchain SUITE ROOT HEADERS KBUILD: the compiler that the kernel was
# built with, and the libraries for it and for Kbuild's own programs.
add_toolchain()
{
	local suite=$1 root=$2 compiler libraries

	compiler=$(dependencies "$suite" "$3" '^gcc-')
	libraries=$(dependencies "$suite" "$4" '^(lib|zlib|pahole)')
	# shellcheck disable=SC2086
	unpack_with_dependencies "$suite" "$root" $compiler $libraries
	relocate_programs "$root"
	sed -i "1i export PATH := $root/usr/bin:\$(PATH)" "$root/usr/src/$3/Makefile"
}

# find_headers SUITE FLAVOUR: the package that the flavour's meta-package names. Until a
# new kernel is signed, it names one that has left the archive: take the newest like it.
find_headers()
{
	local named series

	named=$(dependencies "$1" "linux-headers-$2" '^<?linux-headers-')
	[[ $named =~ ^\<(linux-headers-[0-9]+\.[0-9]+)\. ]] || { echo "$named"; return; }
	series=${BASH_REMATCH[1]}
	packages_like "$1" "^$series\.[^-]+(-[0-9]+)?-${2##*-}\$" | sort -V | tail -n 1 | grep . ||
		die "the $1 suite has no package like $named"
}

# unpack_headers SUITE FLAVOUR ENTRY
unpack_headers()
{
	local suite=$1 entry=$3 headers common kbuild

	headers=$(find_headers "$suite" "$2")
	common=$(dependencies "$suite" "$headers" '^linux-(headers|base)-[0-9]')
	kbuild=$(dependencies "$suite" "$headers" ^linux-kbuild-)
	# shellcheck disable=SC2086
	unpack_packages "$suite" "$entry/root" "$headers" $common
	# Kbuild's programs run on this machine, whatever the kernel's architecture.
	unpack_packages "${suite/#host-*/host}" "$entry/root" "$kbuild"
	relocate_headers "$entry/root" "$headers"
	[[ $suite == host* ]] || add_toolchain "$suite" "$entry/root" "$headers" "$kbuild"
	ln -s "root/usr/src/$headers" "$entry/build"
	echo "${headers#linux-headers-}" >"$entry/release"
}

# Emulation takes seconds to decompress a kernel; QEMU can boot the ELF file inside.
extract_vmlinux()
{
	local image=$1 sectors offset length

	sectors=$(od -An -tu1 -j $((0x1f1)) -N1 "$image")
	read -r offset length < <(od -An -tu4 -j $((0x248)) -N8 "$image")
	# zstd reads xz too. The payload's last four bytes are its size.
	dd if="$image" bs=1M iflag=skip_bytes,count_bytes status=none \
		skip=$(((sectors + 1) * 512 + offset)) count=$((length - 4)) | zstd -dc
}

# select_modules FROM TO: leave out drivers for hardware that no guest has, and
# decompress the rest, which makes depmod and modprobe quick.
select_modules()
{
	mkdir -p "$2"
	cp "$1"/modules.{builtin,builtin.modinfo,order} "$2"
	(cd "$1" && find kernel -name '*.ko*' | grep -E \
		-e '^kernel/(arch/x86/(crypto|lib)|crypto|lib|net)/' \
		-e '^kernel/fs/(9p|netfs|fscache|overlayfs)/' \
		-e '^kernel/drivers/(virtio/|net/([^/]*$|bonding/|ipvlan/|netdevsim/|vxlan/))' |
		xargs cp -l --parents -t "$2")
	find "$2" -name '*.xz' -print0 | xargs -0 -r -n 100 -P "$(nproc)" xz -df
}

# unpack_kernel SUITE FLAVOUR ENTRY
unpack_kernel()
{
	local suite=$1 entry=$3 release image parts

	need_packages xz-utils zstd
	unpack_headers "$@"
	release=$(<"$entry/release")
	image=linux-image-$release
	[[ $(packages_like "$suite" "^${image//+/[+]}\$") ]] || image+=-unsigned
	# Newer suites split the image package into a binary and modules.
	parts=$(dependencies "$suite" "$image" . |
		grep -E '^linux-(base|binary|modules)-[0-9]') || :
	# shellcheck disable=SC2086
	unpack_packages "$suite" "$entry/image" "$image" $parts
	say "unpacking Linux $release"
	extract_vmlinux "$(find "$entry/image" -type f -name 'vmlinuz*' -print -quit)" >"$entry/vmlinux"
	select_modules "$(find "$entry/image" -type d -path "*lib/modules/$release")" "$entry/modules"
	rm -r "$entry/image"
}

# prepare_stock_kernel NAME SUITE FLAVOUR
prepare_stock_kernel() { cached "kernel-$1" "1 $2" unpack_kernel "$2" "$3"; }
