#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Floors for two guests on a bridge's uplink. At these rates htb's quanta are all alike.
tc qdisc add dev tx0 root handle 1: htb default 30
tc class add dev tx0 parent 1: classid 1:1 htb rate 15000kbps ceil 15000kbps burst 64kb cburst 64kb
tc class add dev tx0 parent 1:1 classid 1:10 htb rate 40mbit ceil 120mbit quantum 3000
tc class add dev tx0 parent 1:1 classid 1:20 htb rate 20mbit ceil 120mbit quantum 3000
tc class add dev tx0 parent 1:1 classid 1:30 htb rate 6mbit ceil 120mbit quantum 3000
