# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What a guest boots from: busybox, tools/vm/guest/, the command and its settings.
# These functions read the options of tools/vm/run, and write to the directory $run.

unpack_busybox() { unpack_packages "$1" "$2" busybox-static; }

# copy_busybox DIR
copy_busybox()
{
	local suite=host

	[[ $kernel != i386 ]] || suite=host-i386
	cached "busybox-$suite" 1 unpack_busybox $suite
	find "$CACHE/busybox-$suite/" -type f -path '*bin/busybox' -exec cp {} "$1" \;
}

# A 32-bit kernel cannot run the host's programs, so its guest has busybox's instead.
use_busybox_commands()
{
	local applet

	for applet in sh env cat dmesg modprobe rmmod uname; do
		ln -s /run/guest/busybox "$run/bin/$applet"
	done
}

# Arguments in single quotes, which every shell reads alike.
quote()
{
	local word

	for word; do
		printf "'%s' " "${word//\'/\'\\\'\'}"
	done
}

write_command()
{
	local name environment=(PATH="$run/bin:/usr/sbin:/usr/bin:/sbin:/bin" HOME="$HOME"
				LANG=C.UTF-8)

	for name in $(compgen -e PFQ_); do
		environment+=("$name=${!name}")
	done
	environment+=(PFQ_GUEST="$kernel" PFQ_CACHE="$CACHE")
	[[ ! -d $run/tc ]] || environment+=(TC_LIB_DIR="$run/tc")
	echo "cd $(quote "$PWD") && exec env -i $(quote "${environment[@]}" "$@")"
}

# copy_boot_modules DIR: those that mounting the root takes; prints their order.
copy_boot_modules()
{
	local path

	[[ $kernel != uml* ]] || return 0
	/sbin/modprobe -C /dev/null -d "$run" -S "$release" --show-depends \
		-a virtio_pci 9pnet_virtio 9p overlay | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
	while read -r path; do
		cp "$path" "$1"
		echo "${path##*/}"
	done
}

# setting NAME VALUE: a variable for the scripts in tools/vm/guest/.
setting() { echo "$1=$(quote "$2")"; }

# make_initramfs COMMAND...
make_initramfs()
{
	local dir=$run/initramfs boot_modules built_modules one_stream=false shell=/bin/sh

	mkdir -p "$dir"/{bin,modules,proc}
	copy_busybox "$dir/bin"
	cp "$TOP"/tools/vm/guest/{init,supervise} "$dir"
	write_command "$@" >"$dir/command"

	[[ $kernel != i386 ]] || { use_busybox_commands; shell=$run/bin/sh; }
	boot_modules=$(copy_boot_modules "$dir/modules")
	built_modules=$(find "$run/lib/modules/$release/extra" -name '*.ko' -printf '%f\n' |
			sed 's/\.ko$//; y/-/_/')
	[[ ! /dev/stdout -ef /dev/stderr ]] || one_stream=true
	{
		setting kernel "$kernel"
		setting release "$release"
		setting run "$run"
		setting out "$out"
		setting boot_modules "$boot_modules"
		setting built_modules "$built_modules"
		setting one_stream "$one_stream"
		setting shell "$shell"
	} >"$dir/settings"
	(cd "$dir" && find . | cpio --quiet -o -H newc -R 0:0) >"$run/initramfs.cpio"
}
