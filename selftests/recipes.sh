#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The manual's recipes, run exactly as printed.
# shellcheck source=lib.sh
. "${0%/*}/lib.sh"

# An installed collection has copies of the pages.
pages=$SELFTESTS
[[ -f $pages/recipes.rst ]] || pages=$SELFTESTS/../Documentation

# Print the code block that has the name "recipe-NAME".
extract()
{
	local line inside=

	while IFS= read -r line; do
		[[ ! $line || $line == ' '* ]] || inside=
		[[ ! $inside ]] || echo "${line#   }"
		[[ $line != "   :name: recipe-$1" ]] || inside=yes
	done < <(cat "$pages"/{recipes,migrating}.rst)
}

# cook NAME DEVICE [WORDS]: run the recipe twice on a new veth, made with these further words.
# At a gigabit the emulated sender needs jumbo frames.
cook()
{
	extract "$1" >"$WORK/recipe"
	[[ -s $WORK/recipe ]] || abort "the manual has no recipe-$1"
	use_new_veth "${@:2}"
	[[ $VERSION == 4 ]] || use_ipv6
	must sh -eu "$WORK/recipe"
	must sh -eu "$WORK/recipe"
}

# either IPV4 IPV6: set REPLY to the one in use.
either() { [[ $VERSION == 4 ]] && REPLY=$1 || REPLY=$2; }

hosts()
{
	local at

	either '10.0.0.2 10.0.0.3' '2001:db8:1::2 2001:db8:1::3'
	read -ra at <<<"$REPLY"
	ip_batch 'link add wan0 type dummy'
	cook hosts lan0
	traffic -w 20ms -t 200ms "a,dst=${at[0]},copies=5,window=3" "b,dst=${at[1]},port=6000"
	expect {a,b}'.rate ~ 45Mbit'
	traffic -w 20ms -t 100ms "a,dst=${at[0]}"
	expect 'a.rate ~ 60Mbit'
	DEV=wan0 read_tc
	expect_text "${REPORTS[*]}" 'bandwidth 19Mbit .* queue flows'
	ip_batch 'link delete wan0'
}

# On the wire a frame is 24 bytes longer than here.
home()
{
	local tcp

	either 203.0.113.2 2001:db8::2
	tcp=proto=tcp,dst=$REPLY
	cook home wan0
	traffic -w 300ms -t 1500ms -l 100ms voice,tos=184,size=200,rate=80k \
		game,port=3074,size=500,count=11,start=700ms \
		"web,$tcp,port=443" "backup,$tcp,port=22,tos=32"
	read_tc
	expect_delivered voice game
	expect '1:10.packets == voice.sent && 1:20.packets == game.sent' \
		'voice.max_delay <= 2ms' 'game.max_delay <= 5ms' \
		'1:10.latency == 2ms && 1:20.latency == 5ms' \
		'total.rate + total.pps * 24 * 8 ~ 19Mbit' 'web.rate ~ 4 * backup.rate within 3%'
}

isp()
{
	local to=size=9000,window=4,dst at

	either '10.1.0.11 10.1.0.12 10.1.0.13 10.2.0.11 10.3.0.1' \
		"$(echo 2001:db8:{1:1100,1:1200,1:1300,2:1100,3:100}::1)"
	read -ra at <<<"$REPLY"
	cook isp eth1 'mtu 9000'
	traffic -w 20ms -t 300ms "a,$to=${at[0]}" "b,$to=${at[1]}" "c,$to=${at[2]}" "d,$to=${at[3]}"
	expect {a,b}'.rate ~ 80Mbit' 'c.rate ~ 40Mbit' 'd.rate ~ 300Mbit'
	traffic -w 20ms -t 200ms "a,$to=${at[0]}" "c,$to=${at[2]}" "unknown,$to=${at[4]}"
	expect 'a.rate ~ 100Mbit' 'c.rate ~ 50Mbit' 'unknown.rate ~ 10Mbit'
}

tenants()
{
	local host=(-w 10ms -t 150ms) busy=size=9000 a b

	either 10.0.1. 2001:db8:1::
	a=$REPLY
	either 10.0.2. 2001:db8:2::
	b=$REPLY
	cook tenants eth0 'mtu 9000'
	traffic "${host[@]}" "database,src=${a}5,$busy" "batch,src=${a}6,$busy" \
		"b,src=${b}5,$busy" "host,$busy"
	expect 'database.rate ~ 400Mbit' 'batch.rate ~ 200Mbit' 'b.rate ~ 300Mbit' \
		'host.rate ~ 100Mbit'
	traffic "${host[@]}" "batch,src=${a}6,class=1:20,$busy"
	expect 'batch.rate ~ 800Mbit'
	traffic "${host[@]}" "b,src=${b}5,$busy"
	expect 'b.rate ~ 1Gbit'
	read_tc
	expect 1:{11,12,20,30}'.audit_late == 0'
}

# The far end sends, from this namespace.
download()
{
	cook download wan0
	peer_ip_batch "link set $CAPTURE netns $$"
	ip_batch "link set $CAPTURE up"
	traffic -i "$CAPTURE" -o "$DEV" -n /proc/self/ns/net -w 50ms -t 300ms -l 50ms \
		call,port=3478,size=1200,rate=5M bulk,rate=120M
	expect_delivered call
	expect 'total.rate ~ 90Mbit' 'call.max_delay <= 1.1ms'
}

multiqueue()
{
	local storage

	cook multiqueue eth0 'mtu 9000 numtxqueues 4 numrxqueues 4'
	either 10.9.0.1 2001:db8:9::1
	storage=storage,dst=$REPLY
	either 10.8.0.1 2001:db8:8::1
	traffic -w 20ms -t 300ms {"$storage","backup,dst=$REPLY",other},copies=8,size=9000,window=4
	expect 'storage.rate ~ 600Mbit' 'backup.rate ~ 100Mbit' 'other.rate ~ 300Mbit'
	traffic -w 20ms -t 100ms "$storage,size=9000,window=32"
	expect 'storage.rate ~ 1Gbit'
}

from_htb()
{
	cook from-htb eth0
	traffic -w 10ms -t 100ms a,class=1:10 b
	expect 'a.rate ~ 30Mbit' 'b.rate ~ 70Mbit'
	traffic -w 10ms -t 100ms b
	expect 'b.rate ~ 90Mbit'
}

for VERSION in 4 6; do
	check "a share for each host, IPv$VERSION" hosts
	check "a home router, IPv$VERSION" home
	check "an ISP, IPv$VERSION" isp
	check "tenants on one host, IPv$VERSION" tenants
	check "download shaping, IPv$VERSION" download
	check "a multiqueue card, IPv$VERSION" multiqueue
	check "the policy that was HTB's, IPv$VERSION" from_htb
done
finish
