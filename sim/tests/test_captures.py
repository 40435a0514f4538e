# SPDX-License-Identifier: GPL-2.0
"""Captures, the exports of Wireshark and tshark, and "match"."""

import csv
import ctypes
import ctypes.util
import gzip
import itertools
import random
import resource
import subprocess

from captures import COOKED, COOKED2, ETHERNET, RAW, framed, ip, pcap, pcapng
from support import SimTest, lab

CLASSES = """link bandwidth 100mbit
class voice rate 1mbit match "udp port 5060"
class udp weight 1 match udp
class rest weight 1
default rest
trace t
"""
HOSTS = """link bandwidth 100mbit
class 192.168.1.10 weight 1
class rtp weight 1
class rest weight 1
default rest
trace t
"""


def three_packets(link=ETHERNET):
    """Frames of 214, 1,514 and 60 bytes, of which only the headers are kept."""
    frames = [framed(packet, link)
              for packet in (ip(5060, version=6), ip(53), ip(5060, protocol=6))]
    header = len(frames[1]) - len(ip(53))
    return [(time, frame, header + size)
            for time, frame, size in zip((0, 120000, 2000120000), frames, (200, 1500, 46))]


def libpcaps_choice(expressions):
    """Returns a function that gives the number of the first that matches, by libpcap itself."""
    library = ctypes.CDLL(ctypes.util.find_library("pcap"))
    library.pcap_open_dead.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(library.pcap_open_dead(ETHERNET, 96))
    programs = [(ctypes.c_uint64 * 2)() for _ in expressions]
    for program, expression in zip(programs, expressions):
        assert not library.pcap_compile(handle, program, expression.encode(), 1, -1), expression
    return lambda data, length: next(
        (number for number, program in enumerate(programs)
         if library.bpf_filter(ctypes.c_void_p(program[1]), data, length, len(data))), "none")


class Captures(SimTest):
    def arrivals(self, scenario, trace):
        self.write("s.pfq", scenario)
        self.write("t", trace)
        rows = csv.DictReader(self.sim("-a", "wf2q+", "-p", "-", "s.pfq").stdout.splitlines())
        return sorted((float(row["arrival"]), row["class"], int(row["bytes"])) for row in rows)

    def test_every_form_reads_alike(self):
        for write, link, order, nano, pack in itertools.product(
                (pcap, pcapng), (ETHERNET, COOKED, COOKED2), "<>", (False, True),
                (bytes, gzip.compress)):
            self.assertEqual(self.arrivals(CLASSES,
                                           pack(write(three_packets(link), link, order, nano))),
                             [(0, "voice", 214), (0.00012, "udp", 1514), (2.00012, "rest", 60)],
                             (write, link, order, nano, pack))

    def test_raw_ip_has_no_frame(self):
        self.assertEqual([row[2] for row in self.arrivals(CLASSES, pcap(three_packets(RAW), RAW))],
                         [200, 1500, 46])

    def test_nanoseconds_count_and_a_little_disorder_is_borne(self):
        packets = [(time, framed(ip(1)), 100 + number) for number, time in enumerate((5, 12, 9))]
        self.assertEqual(self.arrivals(CLASSES, pcap(packets, nano=True)),
                         [(0, "udp", 100), (7e-9, "udp", 101), (7e-9, "udp", 102)])

    def test_a_damaged_capture_is_refused_with_the_place(self):
        whole, frame = pcap(three_packets()), framed(ip(1))
        for trace, message in (
                (whole[:-5], "t: cut off or damaged at packet 3: truncated"),
                (pcapng(three_packets())[:-5], "t: cut off or damaged at packet 3: truncated"),
                (gzip.compress(whole)[:-9], "unexpected end of file"),
                (whole[:10], "t: not a whole pcap or pcapng header"),
                (gzip.compress(b"time,class,bytes\n" * 9), "t: not a whole pcap or pcapng header"),
                (whole[:32] + b"\xff" * 4 + whole[36:],
                 "t: cut off or damaged at packet 1: invalid"),
                (pcap([(0, frame, 60), (1, frame, 2**21)]), "at packet 2: its length is not"),
                (pcap([(3 * 10**9, frame, 60), (0, frame, 60)]), "at packet 2: over a second out"),
                (whole[:24], "t: no packets")):
            self.write("t", trace)
            self.assert_refused(CLASSES, message)

    def test_a_bad_match_is_refused_with_its_line(self):
        self.write("t", pcap(three_packets()))
        self.assert_refused(CLASSES.replace("port 5060", "port"), 's.pfq:2: match "udp port": ')
        self.assert_refused(CLASSES.replace("1mbit", "1mbit count 2"),
                            "s.pfq:2: 'match' is for one")
        self.assert_refused(CLASSES.replace("default rest", ""), "t: packet 3 fits no class's")

    def test_the_first_match_is_libpcaps(self):
        expressions = ["udp dst port 7", "src host 10.0.0.3 and tcp", "portrange 20-22",
                       "src net 10.0.1.0/28", "ip6 and src port 40001", "len > 1400",
                       "tcp[0:2] % 3 = 1 and ip[15] << 1 > ip[9]", "vlan and udp", "udp[19] = 0"]
        choose, dice, packets = libpcaps_choice(expressions), random.Random(1), []
        for number in range(60000):
            version = dice.choice((4, 4, 6))
            frame = framed(ip(dice.randrange(30), dice.randrange(256 if version == 6 else 300),
                              dice.choice((6, 17, 1)), version,
                              dice.choice((40001, dice.randrange(65536))), dice.choice((0, 0, 2))))
            if dice.random() < 0.1:
                frame = frame[:12] + b"\x81\0\0\5" + frame[12:]
            packets.append((number * 10**6, frame[:dice.choice((96, 96, 96, 36, 13))],
                            dice.choice((100, 1500))))
        scenario = "link bandwidth 1gbit\nclass none weight 1\ndefault none\ntrace t\n" + "".join(
            f'class {number} weight 1 match "{text}"\n' for number, text in enumerate(expressions))
        wanted = [str(choose(frame, length)) for _, frame, length in packets]
        self.assertEqual(len(set(wanted)), len(expressions) + 1)
        self.assertTrue([name for _, name, _ in self.arrivals(scenario, pcap(packets))] == wanted)

    def test_classes_of_tc_commands_take_a_match(self):
        commands = ("qdisc add dev e root handle 1: pfq bandwidth 9mbit\n"
                    'class add dev e classid 1:1 pfq weight 1\n'
                    'class 1:1 match "port 5060"\ntrace t')
        self.assertEqual([name for _, name, _ in self.arrivals(commands, pcap(three_packets()))],
                         ["1:1", "1:0", "1:1"])

    def test_a_long_capture_needs_no_more_memory(self):
        self.write("s.pfq", CLASSES.replace("match udp", 'match "udp[0:2] > 5"'))
        self.write("t", pcap((number * 10**5, framed(ip(1, sender=number % 65536)), 100)
                             for number in range(500000)))
        subprocess.run([lab.SIM, "-a", "wf2q+", "s.pfq"], cwd=self.directory, check=True,
                       capture_output=True,
                       preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (6 << 20,) * 2))

    def test_wiresharks_export(self):
        """The last column has quotation marks of its own, which Wireshark does not double."""
        rows = ('"No.","Time","Source","Destination","Protocol","Length","Info"\n'
                '"1","{}0.000000","192.168.1.10","10.0.0.5","TCP","1514","443 → 5 [ACK], Seq=1"\n'
                '"2","{}0.000120","192.168.1.11","10.0.0.6","RTP","214","an odd \\" mark, too"\n'
                '"3","{}1.020500","fe80::1","ff02::1","ICMPv6","86",""\n')
        for start in "", "2026-12-21 10:59:0", "10:59:0":
            self.assertEqual(self.arrivals(HOSTS, rows.replace("{}", start).encode("utf-8-sig")),
                             [(0, "192.168.1.10", 1514), (0.00012, "rtp", 214),
                              (1.0205, "rest", 86)])

    def test_tsharks_exports(self):
        rows = ("{}0.000000000\t192.168.1.10\t1514\n{}0.000120001\t\t60\n"
                "{}2.500000000\t10.0.0.1\t99\n")
        for header, start in (("frame.time_relative\tip.src\tframe.len\n", ""), ("", "176633100"),
                              ("frame.time_epoch\tip.src\tframe.len\n", "176633100")):
            self.assertEqual(self.arrivals(HOSTS, header + rows.replace("{}", start)),
                             [(0, "192.168.1.10", 1514), (0.000120001, "rest", 60),
                              (2.5, "rest", 99)])
