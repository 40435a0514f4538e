# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Devices, and traffic through them.

DEV=tx0 CAPTURE=rx0 PEER=pfq-peer-$$ CLIENT=pfq-client-$$
# A directory for the script's files.
WORK=${TMPDIR:-/tmp}/pfq-selftest-$$

FAMILY=()
loaded_modules=()

ip_batch() { printf '%s\n' "$@" | ip -batch - || abort "ip: $*"; }
peer_ip_batch() { printf '%s\n' "$@" | ip -n "$PEER" -batch - || abort "ip -n $PEER: $*"; }

# connect NEAR FAR NET: move FAR to the peer; the two become NET.1 and NET.2.
# They know each other's address, so that nothing is sent unasked.
connect()
{
	ip_batch "link set $1 address 02:00:00:00:00:01 up" "address add $3.1/24 dev $1" \
		"neighbour add $3.2 lladdr 02:00:00:00:00:02 dev $1" "link set $2 netns $PEER"
	peer_ip_batch "link set $2 address 02:00:00:00:00:02 up" "address add $3.2/24 dev $2" \
		"neighbour add $3.1 lladdr 02:00:00:00:00:01 dev $2"
}

create_network()
{
	local no_ipv6=/proc/sys/net/ipv6/conf/default/disable_ipv6

	must mkdir "$WORK"
	[[ ! -e $no_ipv6 ]] || echo 1 >$no_ipv6
	ip_batch "link add $DEV type veth peer name $CAPTURE" "netns add $PEER"
	connect "$DEV" "$CAPTURE" 192.0.2
}

remove_network()
{
	((${#loaded_modules[@]} == 0)) || rmmod "${loaded_modules[@]}"
	ip netns delete "$PEER"
	[[ ! -e /run/netns/$CLIENT ]] || ip netns delete "$CLIENT"
	rm -rf "$WORK"
}

# use_new_veth NAME [WORDS]: for the rest of the case, $DEV is a new veth whose ends
# are made with these words for "ip link add". Its far end is 203.0.113.2.
use_new_veth()
{
	DEV=$1 CAPTURE=far0
	ip_batch "link add $DEV ${2-} type veth peer name $CAPTURE ${2-}"
	# shellcheck disable=SC2064
	trap "ip link delete $DEV" EXIT
	connect "$DEV" "$CAPTURE" 203.0.113
}

# For the rest of the case, $DEV and $CAPTURE are 2001:db8::1 and ::2, and traffic is IPv6.
use_ipv6()
{
	local conf=/proc/sys/net/ipv6/conf

	ip_batch "link set $DEV addrgenmode none"
	echo 0 >"$conf/$DEV/disable_ipv6"
	ip_batch "address replace 2001:db8::1/64 dev $DEV nodad" \
		"neighbour replace 2001:db8::2 lladdr 02:00:00:00:00:02 dev $DEV"
	peer_ip_batch "address replace 2001:db8::2/64 dev $CAPTURE nodad" \
		"neighbour replace 2001:db8::1 lladdr 02:00:00:00:00:01 dev $CAPTURE"
	FAMILY=(-6)
}

# load_module NAME [PARAMETER]...: one of those in link/.
load_module() { modprobe -q "$@" || must insmod "$SELFTESTS/link/$1.ko" "${@:2}"; }

# add_wire [PARAMETER]...: once in a script, before use_wire. Its far end is 198.51.100.2.
# shellcheck disable=SC2120
add_wire()
{
	load_module pfq_wire "$@"
	loaded_modules+=(pfq_wire)
	connect wire0 wire1 198.51.100
}

# use_wire RATE: for the rest of the case, $DEV is a device that sends at RATE, as in 10Mbit.
use_wire()
{
	to_integer "$1"
	echo "$REPLY" >/sys/module/pfq_wire/parameters/rate || abort "no wire at $1"
	DEV=wire0 CAPTURE=wire1
}

# traffic ARGUMENT...: run pfq-traffic from $DEV to $CAPTURE. Each flow becomes a subject.
traffic()
{
	local lines line output=$WORK/traffic.$BASHPID

	"$SELFTESTS/pfq-traffic" -R -i "$DEV" -o "$CAPTURE" -n "/run/netns/$PEER" "${FAMILY[@]}" \
		"$@" >"$output" || abort "pfq-traffic $*"
	mapfile -t lines <"$output"
	for line in "${lines[@]}"; do
		# shellcheck disable=SC2034
		REPORTS[${line%% *}]=" ${line//=/ } "
	done
}
