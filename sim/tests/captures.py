# SPDX-License-Identifier: GPL-2.0
"""Writes capture files by their specifications. A packet is (nanoseconds, bytes, length)."""

import struct

ETHERNET, RAW, COOKED, COOKED2 = 1, 101, 113, 276
START = 1766331000 * 10**9


def ip(port, source=1, protocol=17, version=4, sender=40000, options=0):
    ports = struct.pack("!HH", sender, port) + bytes(16)
    if version == 6:
        return struct.pack("!IHBB15xB16x", 6 << 28, 20, protocol, 64, source) + ports
    return struct.pack("!BBHIBBH", 0x45 + options, 0, 40, 0, 64, protocol, 0) + bytes(
        [10, 0, source >> 8, source & 255, 192, 0, 2, 1]) + bytes(4 * options) + ports


def framed(packet, link=ETHERNET):
    kind = b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00"
    return {ETHERNET: bytes(12) + kind, RAW: b"",
            COOKED: struct.pack("!HHH8x", 4, 1, 6) + kind,
            COOKED2: kind + struct.pack("!HIHBB8x", 0, 2, 1, 4, 6)}[link] + packet


def pcap(packets, link=ETHERNET, order="<", nano=False):
    parts = [struct.pack(order + "IHHIIII", 0xa1b23c4d if nano else 0xa1b2c3d4, 2, 4, 0, 0, 96,
                         link)]
    for time, data, length in packets:
        seconds, rest = divmod(START + time, 10**9)
        parts += [struct.pack(order + "IIII", seconds, rest if nano else rest // 1000, len(data),
                              length), data]
    return b"".join(parts)


def pcapng(packets, link=ETHERNET, order="<", nano=False):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", 12 + len(body))
        return struct.pack(order + "I", kind) + size + body + size

    resolution = struct.pack(order + "HHB3xI", 9, 1, 9, 0) if nano else b""
    parts = [block(0x0a0d0d0a, struct.pack(order + "IHHq", 0x1a2b3c4d, 1, 0, -1)),
             block(1, struct.pack(order + "HHI", link, 0, 96) + resolution)]
    for time, data, length in packets:
        stamp = (START + time) // (1 if nano else 1000)
        parts.append(block(6, struct.pack(order + "IIIII", 0, stamp >> 32, stamp & 0xffffffff,
                                          len(data), length) + data))
    return b"".join(parts)
