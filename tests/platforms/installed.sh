# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# In a guest: what must hold once pfq is installed, and once it is removed.

# As a user would run it: outside the checkout, with nothing set but PATH.
as_user() { (cd / && env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$@"); }

# Files that the guest has written to the system's directories, but for indexes.
written_files()
{
	find /run/guest/changes/{usr,etc,var/lib/dkms} /lib/modules/ -type f,l 2>/dev/null |
		grep -vE '/modules\.[a-z.]+$|/etc/ld\.so\.cache$|/var/lib/dkms/mok\.' | sort
}

is_unknown()
{
	! modinfo sch_pfq || return
	! as_user tc qdisc add dev lo root pfq
}

loads_by_itself()
{
	[[ ! -d /sys/module/sch_pfq ]]
	ip link add wan0 up type dummy
	ip address add 192.0.2.1/24 dev wan0
	as_user tc qdisc add dev wan0 root handle 1: pfq bandwidth 200kbit default 1
	as_user tc class add dev wan0 parent 1: classid 1:1 pfq rate 100kbit
	[[ -d /sys/module/sch_pfq ]]
	as_user tc class show dev wan0 | grep guaranteed
}

sent_bytes() { cat /sys/class/net/wan0/statistics/tx_bytes; }
microseconds() { echo "${EPOCHREALTIME/./}"; }

# 60 frames of 1,042 bytes take 2.5 s at 200 kbit. Only "no sooner" is checked,
# which a busy host cannot upset; the selftests measure the rate itself.
shapes_traffic()
{
	local before start i

	before=$(sent_bytes) start=$(microseconds)
	for ((i = 0; i < 60; i++)); do
		printf '%1000s' '' >/dev/udp/192.0.2.2/9
	done
	until (($(sent_bytes) - before >= 60 * 1042)); do
		(($(microseconds) - start < 60000000))
		sleep 0.1
	done
	(($(microseconds) - start >= 2400000))
}

has_tools()
{
	as_user pfq-sim --help
	as_user pfq-top --once --interval 10ms wan0
	as_user man -w tc-pfq pfq-{apply,convert,sim,top}
}

unloads()
{
	ip link delete wan0
	modprobe -r sch_pfq
}

leaves_nothing()
{
	same "$(written_files)" "$1"
	same "$(find /run/guest/changes/{usr,etc,var/lib} /lib/modules/ -iname '*pfq*' 2>/dev/null)" ""
	same "$(grep -l pfq /lib/modules/*/modules.{dep,alias})" ""
}

# check_life_cycle: runs the caller's install_pfq and remove_pfq.
check_life_cycle()
{
	local before

	before=$(written_files)
	check "pfq is unknown at first" is_unknown
	check "it installs" install_pfq
	check "tc loads the plugin and the module by itself" loads_by_itself
	check "it shapes traffic" shapes_traffic
	check "the programs and the man pages are found" has_tools
	check "the module unloads" unloads
	check "it is removed" remove_pfq
	check "removal leaves nothing behind" leaves_nothing "$before"
	check "pfq is unknown again" is_unknown
	finish
}
