# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Debian packages, unpacked into the cache and never installed. apt works on
# lists of its own there, so this needs no root and leaves the machine's alone.
#
# A SUITE is "host", for the machine's own sources; "host-ARCH", for the same
# with another architecture; or the name of a Debian suite on the same mirror.

# shellcheck disable=SC2034
NEWEST_SUITE=${PFQ_NEWEST_SUITE:-unstable}

# suite_apt SUITE get|cache ARGUMENT...
suite_apt()
{
	local dir=$CACHE/apt-$1 tool=apt-$2 sources=()

	[[ $1 == host* ]] ||
		sources=(-o Dir::Etc::SourceList="$dir/sources.list" -o Dir::Etc::SourceParts=/dev/null
			 -o Dir::Etc::Preferences=/dev/null -o Dir::Etc::PreferencesParts=/dev/null
			 -o APT::Default-Release=)
	shift 2
	# The file comes after the machine's own configuration, to cancel its hooks.
	LC_ALL=C "$tool" -c "$dir/apt.conf" "${sources[@]}" "$@"
}

debian_mirror()
{
	update_lists host
	# shellcheck disable=SC2016
	suite_apt host get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p | grep . ||
		die "no Debian mirror among this machine's apt sources can be reached"
}

# fetch_lists SUITE ENTRY
fetch_lists()
{
	local suite=$1 dir=$2 mirror

	mkdir -p "$dir"/{lists,archives}/partial
	: >"$dir/status"
	cat >"$dir/apt.conf" <<-END
		Dir::State "$dir";
		Dir::State::status "$dir/status";
		Dir::Cache "$dir";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Cache::srcpkgcache "srcpkgcache.bin";
		APT::Sandbox::User "$(id -un)";
		APT::Install-Recommends "false";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Debug::NoLocking "true";
		#clear APT::Update;
	END
	if [[ $suite == host-* ]]; then
		printf '%s "%s";\n' APT::Architecture "${suite#*-}" APT::Architectures "${suite#*-}" \
			>>"$dir/apt.conf"
	elif [[ $suite != host ]]; then
		mirror=$(debian_mirror)
		printf '%s [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] %s %s main\n' \
			deb "$mirror" "$suite" deb-src "$mirror" "$suite" >"$dir/sources.list"
	fi
	say "fetching the package lists ($suite)"
	# One unreachable repository must not stop a download from the others.
	suite_apt "$suite" get -qq update >"$dir/log" 2>&1 ||
		compgen -G "$dir/lists/*_Packages*" >/dev/null ||
		die "apt-get update failed: $(<"$dir/log")"
}

# update_lists SUITE: at most once an hour, since mirrors drop old versions.
update_lists() { cached --resume "apt-$1" "$(date +%F-%H)" fetch_lists "$1"; }

# dependencies SUITE PACKAGE REGEX: the direct dependencies that match.
dependencies()
{
	update_lists "$1"
	suite_apt "$1" cache depends "$2" | sed -n 's/^ *|\?Depends: //p' | grep -E "$3" ||
		die "Debian's package $2 is missing from the $1 suite, or needs nothing like $3"
}

# packages_like SUITE REGEX: the names that match.
packages_like()
{
	update_lists "$1"
	suite_apt "$1" cache pkgnames | grep -E "$2" || :
}

# unpack_debs DIR: unpack and remove DIR/.debs/*.deb.
unpack_debs()
{
	local deb

	for deb in "$1"/.debs/*.deb; do
		dpkg -x "$deb" "$1"
	done
	rm -r "$1/.debs"
}

# unpack_packages SUITE DIR PACKAGE...
unpack_packages()
{
	local suite=$1 dir=$2
	shift 2

	update_lists "$suite"
	say "downloading $*"
	mkdir -p "$dir/.debs"
	(cd "$dir/.debs" && suite_apt "$suite" get -q download "$@")
	unpack_debs "$dir"
}

# unpack_with_dependencies SUITE DIR PACKAGE...
unpack_with_dependencies()
{
	local suite=$1 dir=$2
	shift 2

	update_lists "$suite"
	say "downloading $* and what they need ($suite)"
	mkdir -p "$dir/.debs/partial"
	suite_apt "$suite" get -qq -o Dir::Cache::archives="$dir/.debs" install --download-only "$@"
	unpack_debs "$dir"
}

# relocate_programs DIR: make the programs unpacked in DIR use its C library,
# for they are too new for the machine's.
relocate_programs()
{
	local libs=$1/usr/lib/x86_64-linux-gnu program

	need_packages patchelf
	while read -r program; do
		patchelf --print-interpreter "$program" &>/dev/null || continue
		patchelf --set-interpreter "$libs/ld-linux-x86-64.so.2" "$program"
		patchelf --force-rpath --set-rpath "$libs" "$program"
	done < <(find "$1/usr" -path "$libs" -prune -o -type f -executable -print)
}
