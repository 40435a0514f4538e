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

# unpack_iproute2_source SUITE ENTRY
unpack_iproute2_source()
{
	need_packages dpkg-dev
	update_lists "$1"
	cd "$2" || return
	suite_apt "$1" get -qq source --download-only iproute2
	dpkg-source -q --no-check -x iproute2_*.dsc tree
}

# Print the path of this Debian release's iproute2 source.
iproute2_source()
{
	local suite

	suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	cached iproute2-source "1 $suite" unpack_iproute2_source "$suite"
	echo "$CACHE/iproute2-source/tree"
}

# build_patched_tc SOURCE PATCH ENTRY
build_patched_tc()
{
	need_packages gcc make libc6-dev bison flex pkg-config libmnl-dev libelf-dev patch
	cp -a "$1/." "$3"
	patch -s -d "$3" -p1 <<<"$2"
	(cd "$3" && with_progress "configuring iproute2" log ./configure)
	with_progress "building tc with pfq in it" "$3/log" \
		make -C "$3" -j"$(nproc)" SUBDIRS="lib tc"
}

# Print the path of this Debian release's tc, built with the checkout's patch.
patched_tc()
{
	local source patch name

	source=$(iproute2_source)
	patch=$("$TOP/tc/iproute2-patch" "$source")
	name=tc-patched-$(digest <<<"$patch")
	cached "$name" 1 build_patched_tc "$source" "$patch"
	echo "$CACHE/$name/tc/tc"
}
