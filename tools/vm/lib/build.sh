# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Incremental builds of the checkout's modules and plugin. Before 6.13 Kbuild
# cannot put a module's objects apart from its sources, so builds happen in a
# copy: WORK/PATH mirrors the directory PATH.

# work_directory KEY...: where this checkout is built in the way that KEY names.
work_directory() { echo "$CACHE/build/$1-$(printf '%s\n' "$TOP" "$@" | digest)"; }

# mirror WORK DIR
mirror()
{
	[[ $2 != *[[:space:]:]* ]] || die "Kbuild cannot build in a path with a space or colon: '$2'"
	need_packages rsync
	mkdir -p "$1$2"
	# By content, so that a file gets a new time exactly when it has changed.
	# Status 24 means that a file vanished meanwhile, as editors' files do.
	rsync -rlE --checksum --delete-after --exclude-from=- --filter=':- .gitignore' \
		"$2/" "$1$2/" <<-END || (($? == 24))
		.git
		.*.cmd
		*.o
		*.ko
		*.mod
		*.mod.c
		*.gcno
		Module.symvers
		modules.order
	END
}

# make_strictly DIR ARGUMENT...: run make for DIR, and fail on any warning.
make_strictly()
{
	local dir=$1 log
	shift

	if log=$(LC_ALL=C make -s -j"$(nproc)" "$@" 2>&1); then
		grep -qi 'warning:' <<<"$log" || return 0
		# Or the next build would have nothing to do, and pass.
		find "$dir" \( -name '*.o' -o -name '*.so' -o -name Module.symvers \) -delete
	fi
	echo "$log" >&2
	die "the build in $dir has errors or warnings"
}

# build_module KERNEL WORK DIR [VARIABLE=VALUE]...: print the modules' paths.
build_module()
{
	local kdir=$CACHE/kernel-$1/build dir=$2$3 options=(KCFLAGS=-Werror "${@:4}")

	[[ $1 != i386 ]] || options+=(ARCH=i386)
	[[ $1 != uml* ]] || options+=(ARCH=um)
	[[ -f $dir/Kbuild || -f $dir/Makefile ]] || die "$3 has no Kbuild file or Makefile"
	make_strictly "$dir" -C "$kdir" M="$dir" "${options[@]}" modules
	sed -E "s#\\.k?o\$#.ko#; s#^[^/]#$dir/&#" "$dir/modules.order"
}

# build_modules KERNEL TARGET DIR... [-- VARIABLE=VALUE...]
#
# Build each DIR, which may use the symbols of those before it, and copy the
# modules into TARGET.
build_modules()
(
	local kernel=$1 target=$2 dirs=() dir work symbols=
	shift 2

	while (($#)) && [[ $1 != -- ]]; do
		dirs+=("$1")
		shift
	done
	shift $(($# > 0))
	work=$(work_directory "$kernel" "$@")
	lock "$work"
	[[ -d $work ]] || say "building the modules for kernel $kernel"
	mirror "$work" "$TOP"
	for dir in "${dirs[@]}"; do
		[[ $dir/ == "$TOP"/* ]] || mirror "$work" "$dir"
		build_module "$kernel" "$work" "$dir" KBUILD_EXTRA_SYMBOLS="$symbols" "$@" |
			xargs -r cp -t "$target"
		symbols+=" $work$dir/Module.symvers"
	done
)

# build_plugin TARGET: copy the plugin, under both its names, into TARGET.
build_plugin()
(
	local work

	work=$(work_directory plugin)
	lock "$work"
	mirror "$work" "$TOP"
	make_strictly "$work$TOP/tc" -C "$work$TOP/tc"
	cp "$work$TOP"/tc/q_pfq{,_mq}.so "$1"
)
