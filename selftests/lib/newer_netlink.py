# SPDX-License-Identifier: GPL-2.0
"""Play a tc, or a module, that knows one more attribute than ours.

usage: newer_netlink.py request|dump DEVICE

Both concern the bandwidth of the qdisc 1: and the rate of the class 1:1.
"""
import socket
import struct
import sys

NLM_F_REQUEST, NLM_F_ACK, NLA_F_NESTED = 1, 4, 0x8000
SOL_NETLINK, NETLINK_CAP_ACK, NETLINK_EXT_ACK, NLMSGERR_ATTR_MSG = 270, 10, 11, 1
TCA_KIND, TCA_OPTIONS, TC_H_ROOT = 1, 2, 0xffffffff
UNKNOWN = 100

# message type, handle, parent, and the attribute that holds the rate
OBJECTS = {"qdisc": (36, 0x10000, TC_H_ROOT, 3), "class": (40, 0x10001, 0x10000, 2)}


def attribute(kind, value):
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def message(name, ifindex, mbit, newer, flags=0):
    kind, handle, parent, rate = OBJECTS[name]
    options = attribute(UNKNOWN, struct.pack("Q", 125000)) if newer else b""
    options += attribute(rate, struct.pack("Q", mbit * 125000))
    body = struct.pack("iiIII", 0, ifindex, handle, parent, 1)
    body += attribute(TCA_KIND, b"pfq\0") + attribute(TCA_OPTIONS | NLA_F_NESTED, options)
    return struct.pack("IHHII", 16 + len(body), kind, flags, 0, 0) + body


def describe(answer):
    error, = struct.unpack_from("i", answer, 16)
    if not error:
        return "ok"
    length, kind = struct.unpack_from("HH", answer, 36)
    return answer[40:36 + length - 1].decode() if kind == NLMSGERR_ATTR_MSG else str(error)


def request(ifindex):
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        kernel.setsockopt(SOL_NETLINK, NETLINK_CAP_ACK, 1)
        kernel.setsockopt(SOL_NETLINK, NETLINK_EXT_ACK, 1)
        for newer, rates in (False, (20, 20)), (True, (30, 5)):
            for name, mbit in zip(OBJECTS, rates):
                kernel.send(message(name, ifindex, mbit, newer, NLM_F_REQUEST | NLM_F_ACK))
                print(f"{name}: {describe(kernel.recv(4096))}")


def dump(ifindex):
    for name in OBJECTS:
        sys.stdout.buffer.write(message(name, ifindex, 30, True))


{"request": request, "dump": dump}[sys.argv[1]](socket.if_nametoindex(sys.argv[2]))
