# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A router: this namespace forwards from the namespace $CLIENT, through $DEV, to $PEER.

in_client() { ip netns exec "$CLIENT" "$@"; }
client_sysctl() { must in_client sh -c "echo $2 >/proc/sys/net/$1"; }

# add_router: once in a script. The client has the addresses 10.0.0.2 and 10.0.0.3.
# A round trip takes 20 ms, all of it on the way back.
add_router()
{
	ip_batch "netns add $CLIENT" "link add lan0 type veth peer name lan1 netns $CLIENT" \
		'address add 10.0.0.1/24 dev lan0' 'link set lan0 up'
	printf '%s\n' 'address add 10.0.0.'{2,3}'/24 dev lan1' 'link set lan1 up' \
		'route add default via 10.0.0.1' | must ip -n "$CLIENT" -batch -
	peer_ip_batch 'route add 10.0.0.0/24 via 192.0.2.1'
	must tc -n "$PEER" qdisc add dev "$CAPTURE" root netem delay 20ms limit 100000
	echo 1 >/proc/sys/net/ipv4/ip_forward
	# Or a connection would start from what an earlier one has learnt.
	client_sysctl ipv4/tcp_no_metrics_save 1
	# A veth, unlike a cable, would show CAKE the new hash that TCP draws at a timeout.
	client_sysctl core/txrehash 0
}

# forwarded ARGUMENT...: like "traffic", with the sockets that send in the client.
forwarded() { traffic -c "/run/netns/$CLIENT" "$@"; }

# under_load WARMUP SECONDS FLOW...: forward the flows, and ping while they are measured.
# The subject "ping" has sent, received and mean. The times are whole seconds.
under_load()
{
	local report=$WORK/ping.$BASHPID pinger
	local pattern='([0-9]+) packets transmitted, ([0-9]+) received.* = [0-9.]+/([0-9.]+)/'

	in_client sh -c "sleep $1; exec ping -nq -i 0.047 -c $(($2 * 20)) 192.0.2.2" >"$report" &
	pinger=$!
	forwarded -l 0 -w "$1s" -t "$2s" "${@:3}"
	wait "$pinger"
	[[ $(<"$report") =~ $pattern ]] || abort "ping: $(<"$report")"
	# shellcheck disable=SC2034
	printf -v 'REPORTS[ping]' ' sent %s received %s mean %sms ' "${BASH_REMATCH[@]:1}"
}
