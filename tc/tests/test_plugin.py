#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""usage: test_plugin.py DRIVER

What the plugin sends for a command line, and prints for a dump. Attribute
numbers and layouts are written out here, since they may never change.
"""

import json
import shlex
import struct
import subprocess
import sys

import tap

REFUSED = 3
NESTED_OPTIONS = 0x8002
ATTRIBUTES = {
    "qdisc": dict(algorithm=(2, "I"), bandwidth=(3, "Q"), linkrate=(4, "Q"), unlimited=(5, ""),
                  default=(6, "I"), limit=(7, "I"), memlimit=(8, "I"), maxpkt=(9, "I"),
                  overhead=(10, "i"), mpu=(11, "I"), atm=(12, "I"), raw=(13, ""),
                  split_gso=(14, "B"), overbook=(15, "B"), regulate=(16, "B"), audit=(17, "B"),
                  frame=(18, "Q"), base=(19, "I"), cell=(20, "I"), skbprio=(21, "B"),
                  slack=(31, "Q"), defaults=(32, "")),
    "class": dict(rate=(2, "Q"), weight=(3, "I"), ceil=(4, "Q"), limit=(5, "I"),
                  guaranteed=(6, "Q"), latency=(7, "Q"), prio=(8, "I"), delay=(9, "Q"),
                  burst=(10, "I"), defaults=(20, ""), txqueue=(21, "I")),
}
QUEUE = dict(queue="I", rtt="Q", ecn="B", perhost="I", hostceil="Q", hosts="I", prefix4="I",
             prefix6="I", nat="B")
for owner, first in ("qdisc", 22), ("class", 11):
    ATTRIBUTES[owner] |= {word: (first + i, QUEUE[word]) for i, word in enumerate(QUEUE)}
ALGORITHMS = "wf2q+ wf2q+grouped wf2q+cell ffq bcfq frr timeshift".split()
STATS = {
    "qdisc": """memory_used unclassified gso_split drop_limit drop_memlimit drop_child drop_filter
        drop_purge builtin_bytes builtin_packets builtin_drops builtin_backlog
        builtin_qlen flows_used hosts_used marks drop_codel flow_overflows host_overflows
        builtin_wait_packets builtin_wait_mean builtin_wait_peak slack_in_force handed_over
        drop_handover""".split(),
    "class": """memory_used drop_limit drop_memlimit drop_child ceil_held audit_checked audit_late
        audit_margin flows_used hosts_used marks drop_codel flow_overflows host_overflows
        wait_packets wait_mean wait_peak""".split(),
}


def check(name, got, expected):
    tap.report(name, got == expected, f"got {got!r}\nexpected {expected!r}")


def attribute(number, payload):
    return struct.pack("HH", 4 + len(payload), number) + payload + bytes(-len(payload) % 4)


def pack(kind, **values):
    packed = b""
    for name, value in values.items():
        number, layout = ATTRIBUTES[kind][name]
        packed += attribute(number, struct.pack(layout, value) if layout else b"")
    return packed


def parse(kind, line, dev):
    return subprocess.run([sys.argv[1], "parse", kind, dev, *shlex.split(line)],
                          capture_output=True)


def sends(kind, line, **values):
    run = parse(kind, line, "1000")
    check(f"{kind} sends: {line}", (run.returncode, run.stderr, run.stdout),
          (0, b"", attribute(NESTED_OPTIONS, pack(kind, **values))))


def refuses(kind, line, cause, dev="1000"):
    run = parse(kind, line, dev)
    message = run.stderr.decode()
    check(f"{kind} refuses: {line}", (run.returncode, cause if cause in message else message),
          (REFUSED, cause))


def show(style, kind, *payloads):
    return subprocess.check_output([sys.argv[1], style, kind, *(p.hex() for p in payloads)],
                                   text=True)


def without_duplicates(pairs):
    assert len(dict(pairs)) == len(pairs), pairs
    return dict(pairs)


def show_json(kind, *payloads):
    return json.loads(show("json", kind, *payloads), object_pairs_hook=without_duplicates)[0]


def prints(kind, options, text, keys):
    check(f"{kind} as text: {text}", show("text", kind, options), text + " ")
    # As text again, since True == 1.
    check(f"{kind} as JSON: {text}", json.dumps(show_json(kind, options)), json.dumps(keys))


def test_only_named_options_are_sent():
    sends("qdisc", "")
    sends("class", "")
    sends("class", "ceil 8mbit", ceil=10**6)
    sends("class", "limit 5p weight 010", limit=5, weight=10)
    sends("class", "ceil none limit auto", ceil=0, limit=0)
    sends("qdisc", "maxpkt auto frame auto cell none default none",
          maxpkt=0, frame=0, cell=0, default=0)
    sends("qdisc", "unlimited raw", unlimited=True, raw=True)
    sends("qdisc", "linkrate 1gbit overhead -4 mpu 84 ptm",
          linkrate=125 * 10**6, overhead=-4, mpu=84, atm=2)
    sends("qdisc", "atm", atm=1)
    sends("qdisc", "defaults audit", defaults=True, audit=1)
    sends("class", "weight 2 defaults", weight=2, defaults=True)
    sends("qdisc", "noatm", atm=0)
    for word in "split-gso", "overbook", "regulate", "audit", "skbprio":
        sends("qdisc", word, **{word.replace("-", "_"): 1})
        sends("qdisc", "no-" + word, **{word.replace("-", "_"): 0})


def test_slack():
    sends("qdisc", "slack 200us", slack=200000)
    sends("qdisc", "slack 0", slack=0)
    sends("qdisc", "slack auto", slack=2**64 - 1)
    refuses("qdisc", "slack 11ms", "from 0us to 10ms, or auto")
    refuses("class", "slack 1ms", "belongs to a qdisc")
    prints("qdisc", pack("qdisc", slack=1500000), "slack 1.5ms", {"slack": 1500})


def test_algorithms():
    for number, name in enumerate(ALGORITHMS):
        sends("qdisc", "algorithm " + name.upper(), algorithm=number)
        prints("qdisc", pack("qdisc", algorithm=number), "algorithm " + name, {"algorithm": name})
    sends("qdisc", "algorithm wf2qplus", algorithm=0)
    sends("qdisc", "algorithm WF2QPlusCell", algorithm=2)
    for name in "wf2q", "wf2q+g", "ffqq", "''":
        refuses("qdisc", "algorithm " + name, "choose from " + " ".join(ALGORITHMS))


def test_rates():
    for text, bits in {"10Mbit": 10**7, "10MBit": 10**7, "1.5mbit": 1500000, "1250kbps": 10**7,
                       "50%": 5 * 10**8, "0.5%": 5 * 10**6, "100%": 10**9, "1000": 1000,
                       "1007": 1000, "1mibit": 2**20, "1e6": 10**6, "5gbit": 5 * 10**9,
                       "35gbit": 35 * 10**9, "1tbit": 10**12}.items():
        sends("class", "rate " + text, rate=bits // 8)
    for text, cause in {"10 mbit": "write 10mbit", "10000 kbit": "write 10000kbit",
                        "50 %": "write 50%", "'10 mbit'": "no space", "1,5mbit": "comma",
                        "-1": "negative", "-5%": "negative", "nan": "not a number",
                        "''": "not a number", "none": "not a number", "10m": 'unit "m"',
                        "1e3e3": "unit", "1.2.3mbit": "unit", "101%": "0 to 100",
                        "1e1%": "plain number", "50%x": "unit", "": "needs a value",
                        "ceil 1mbit": '"rate" needs a value'}.items():
        refuses("class", "rate " + text, cause)
    # The last is 2^64 + 10^6 bytes a second.
    for text in ("0", "0%", "999", "1e99", "inf", "1e999", "1000000000008", "0.00001%",
                 "18446744073710551616bps"):
        refuses("qdisc", "bandwidth " + text, "from 1Kbit to 1Tbit")
    refuses("class", "ceil 0", "or none")
    refuses("class", "rate 10%", "speed of -1 is unknown", dev="-1")
    refuses("class", "rate 20%", "speed of lo is unknown", dev="lo")
    refuses("class", "rate 30%", '"dev"', dev="")


def test_ranges():
    for kind, name, low, high in (
            ("qdisc", "limit", 1, 2**24), ("qdisc", "memlimit", 4096, 2**31),
            ("qdisc", "maxpkt", 20, 2**20), ("qdisc", "overhead", -64, 256),
            ("qdisc", "mpu", 0, 256), ("qdisc", "frame", 1, 2**50), ("qdisc", "base", 2, 16),
            ("qdisc", "cell", 1, 2**16), ("class", "weight", 1, 2**20),
            ("class", "limit", 1, 2**24)):
        for value in low, high:
            sends(kind, f"{name} {value}", **{name: value})
        refuses(kind, f"{name} {low - 1}", "out of range" if low else "negative")
        for value in high + 1, 2**32 + high, 2**64 + high:
            refuses(kind, f"{name} {value}", "out of range")
        refuses(kind, f"{name} {low + 1.5}", "whole number")


def test_sizes():
    for text, size in {"1500b": 1500, "1.5k": 1536, "32Mb": 2**25, "8kbit": 1024,
                       "5gb": 5 * 2**30}.items():
        sends("qdisc", "frame " + text, frame=size)
    refuses("qdisc", "memlimit 5gb", "from 4Kb to 2Gb")
    refuses("qdisc", "memlimit 32 mb", "write 32mb")
    refuses("qdisc", "memlimit 32mib", 'unit "mib"')
    refuses("qdisc", "limit 10kb", "counts packets")
    refuses("class", "weight 5mbit", "plain number")


def test_default():
    for text, minor in {"10": 16, "0x1F": 31, "ffff": 65535, "0": 0}.items():
        sends("qdisc", "default " + text, default=minor)
    for text, cause in {"10000": "0 to ffff", "1" + "0" * 20: "0 to ffff", "1:10": "minor",
                        "-1": "hexadecimal", "1g": "hexadecimal", "''": "hexadecimal"}.items():
        refuses("qdisc", "default " + text, cause)


def test_contradictions():
    refuses("class", "rate 1mbit rate 1mbit", '"rate" is given twice')
    refuses("qdisc", "version", "pfq 1.")
    refuses("qdisc", "audit limit 5 audit", '"audit" is given twice')
    for kind, *pair in (
            ("qdisc", "bandwidth 1mbit", "linkrate 1mbit"),
            ("qdisc", "bandwidth 1mbit", "unlimited"), ("qdisc", "linkrate 1mbit", "unlimited"),
            ("qdisc", "audit", "no-audit"), ("qdisc", "atm", "ptm"), ("qdisc", "raw", "noatm"),
            ("qdisc", "raw", "overhead 4"), ("qdisc", "raw", "mpu 64")):
        for first, second in pair, reversed(pair):
            refuses(kind, f"{first} {second}",
                    f'"{first.split()[0]}" and "{second.split()[0]}" exclude each other')


def test_policy_words():
    sends("class", "rate 8mbit weight 2 prio 7", rate=10**6, weight=2, prio=7)
    sends("class", "delay none burst none prio 0", delay=0, burst=0, prio=0)
    sends("class", "burst 1mb", burst=2**20)
    for text, nsecs in {"2ms": 2 * 10**6, "1.001ms": 1001000, "1500us": 1500000, "250": 250000,
                        "60s": 60 * 10**9, "1USEC": 1000, "0.5secs": 5 * 10**8}.items():
        sends("class", f"delay {text}", delay=nsecs)
    for line, cause in {"prio 8": "from 0 to 7", "prio -1": "negative", "delay 0": "1us to 60s",
                        "delay 61s": "1us to 60s, or none", "delay 2 ms": "write 2ms",
                        "delay 2m": "try us, ms or s", "delay 2mbit": "unknown unit",
                        "burst 2gb": "1b to 1Gb", "burst 0": "or none"}.items():
        refuses("class", line, cause)
    prints("class", pack("class", rate=12500, latency=2 * 10**6, prio=1, delay=2 * 10**6,
                         burst=1070),
           "rate 100Kbit prio 1 delay 2ms burst 1070b latency 2ms",
           {"rate": 12500, "prio": 1, "delay": 2000, "burst": 1070, "latency": 2000})


def test_queue_words():
    for kind in ATTRIBUTES:
        sends(kind, "queue flows rtt 20ms no-ecn perhost dst hostceil 8mbit", queue=2,
              rtt=2 * 10**7, ecn=0, perhost=2, hostceil=10**6)
        sends(kind, "hosts 65536 prefix4 0 prefix6 128 nat", hosts=65536, prefix4=0, prefix6=128,
              nat=1)
        sends(kind, "queue auto rtt auto perhost none hostceil none hosts auto", queue=0, rtt=0,
              perhost=0, hostceil=0, hosts=0)
        for line, cause in {"queue codel": "choose from auto fifo flows", "queue": "needs a value",
                            "perhost both": "none src dst", "rtt 50us": "100us to 60s, or auto",
                            "hosts 0": "from 1 to 262144", "prefix6 129": "from 0 to 128",
                            "ecn no-ecn": "exclude each other", "target 5ms": '"rtt"',
                            "dual-srchost": '"perhost src"'}.items():
            refuses(kind, line, cause)
        prints(kind, pack(kind, queue=2, rtt=10**8, ecn=1, perhost=1, hostceil=250000, hosts=9,
                          prefix4=24, prefix6=56, nat=1),
               "queue flows rtt 100ms ecn perhost src hostceil 2Mbit hosts 9 prefix4 24 prefix6 56 "
               "nat",
               {"queue": "flows", "rtt": 100000, "ecn": True, "perhost": "src", "hostceil": 250000,
                "hosts": 9, "prefix4": 24, "prefix6": 56, "nat": True})
    stats = struct.pack("17Q", *bytes(8), *range(1, 8), 1500000, 9000000)
    check("a class's flows and delay as text", show("text", "class", b"", stats).split("\n")[1:],
          ["  flows_used 1 hosts_used 2 marks 3 drop_codel 4 flow_overflows 5 host_overflows 6",
           "  wait_packets 7 wait_mean 1.5ms wait_peak 9ms"])


def test_foreign_words():
    for word, cause in dict(cburst='"burst"', quantum="no quantum",
                            r2q="no quantum", priority='"prio"', sc="curves", rt="curves",
                            ls='"weight"', ul='"ceil"', maxpkt="belongs to a qdisc",
                            latency="cannot be set", rat='unknown option "rat"').items():
        refuses("class", f"weight 1 {word} 1", cause)
    refuses("qdisc", "rate 1mbit", "belongs to a class")
    refuses("qdisc", "no-raw", "unknown option")
    refuses("qdisc", "%s%n", 'unknown option "%s%n"')
    for kind, names in ATTRIBUTES.items():
        usage = parse(kind, "help", "").stderr.decode().split()
        check(f"{kind} help names every option",
              {n for n in names if n.replace("_", "-") not in usage}
              - {"guaranteed", "latency", "txqueue"}, set())


def test_qdisc_dumps():
    switches = pack("qdisc", split_gso=0, overbook=0, regulate=0, audit=0)
    prints("qdisc", switches + pack("qdisc", unlimited=True, default=0, limit=1000,
                                    memlimit=2**25, maxpkt=1514, raw=True),
           "unlimited default 0 limit 1000p memlimit 32Mb maxpkt 1514b raw no-split-gso",
           {"unlimited": True, "default": "0", "limit": 1000, "memlimit": 2**25, "maxpkt": 1514,
            "raw": True, "split-gso": False, "overbook": False, "regulate": False, "audit": False})
    check("-d shows switches that are off", show("details", "qdisc", switches),
          "no-split-gso no-overbook no-regulate no-audit ")
    prints("qdisc", pack("qdisc", skbprio=0), "no-skbprio", {"skbprio": False})
    check("skbprio is shown only with -d",
          [show(mode, "qdisc", pack("qdisc", skbprio=1)) for mode in ("text", "details")],
          ["", "skbprio "])
    prints("qdisc", pack("qdisc", bandwidth=125 * 10**9, default=16, overhead=-4, mpu=84, atm=2,
                         audit=1, frame=2**40 + 1, base=2, cell=1025),
           "bandwidth 1Tbit default 0x10 overhead -4 mpu 84 ptm audit frame 1099511627777b "
           "base 2 cell 1025b",
           {"bandwidth": 125 * 10**9, "default": "0x10", "overhead": -4, "mpu": 84, "atm": "ptm",
            "audit": True, "frame": 2**40 + 1, "base": 2, "cell": 1025})


def test_class_dumps():
    values = dict(rate=612500, ceil=4375 * 10**6, limit=7, guaranteed=612500)
    prints("class", pack("class", **values),
           "rate 4900Kbit ceil 35Gbit limit 7p guaranteed 4900Kbit", values)
    for nsecs, usecs, text in ((1, 1, "1us"), (999000, 999, "999us"), (999001, 1000, "1ms"),
                               (3680000, 3680, "3.68ms"), (3680001, 3681, "3.681ms"),
                               (999999000, 999999, "999.999ms"), (1234567000, 1234567, "1.234567s"),
                               (2**64 - 1, 18446744073709552, "18446744073.709552s")):
        prints("class", pack("class", weight=3, latency=nsecs), "weight 3 latency " + text,
               {"weight": 3, "latency": usecs})


def test_dumps_of_other_versions():
    unknown = attribute(1, b"") + attribute(21, bytes(4)) + attribute(0x8000 | 500, bytes(8))
    prints("qdisc", unknown + pack("qdisc", algorithm=7, atm=3), "algorithm unknown(7) unknown(3)",
           {"algorithm": "unknown(7)", "atm": "unknown(3)"})
    for width in 0, 4, 16:
        prints("class", attribute(2, b"\1" * width) + pack("class", limit=width),
               f"limit {width}p", {"limit": width})


def test_statistics():
    for kind, names in STATS.items():
        values = [0 if name.endswith(("_margin", "_mean", "_peak", "_force")) else 2**63 + i
                  for i, name in enumerate(names)]
        packed = struct.pack(f"{len(values)}Q", *values)
        for size in 0, 7, 20, 64, len(packed), len(packed) + 48:
            check(f"{kind} statistics of {size} bytes",
                  show_json(kind, b"", packed.ljust(size, b"\1")[:size]),
                  dict(zip(names[:size // 8], values)))
    check("qdisc statistics as text", show("text", "qdisc", b"", struct.pack("13Q", *range(13))),
          "  memory_used 0 unclassified 1 gso_split 2\n"
          "  drop_limit 3 drop_memlimit 4 drop_child 5 drop_filter 6 drop_purge 7\n"
          "  builtin_bytes 8 builtin_packets 9 builtin_drops 10 builtin_backlog 11 builtin_qlen 12")
    line = "  memory_used 1 drop_limit 2 drop_memlimit 3 drop_child 4 ceil_held 5"
    check("no audit line before a packet is checked",
          show("text", "class", b"", struct.pack("8Q", 1, 2, 3, 4, 5, 0, 0, 0)), line)
    for nsecs, usecs, text in ((1999, 1, "1us"), (-1, -1, "-1us"), (-1500000, -1500, "-1.5ms"),
                               (-2**63, -9223372036854776, "-9223372036.854776s")):
        stats = struct.pack("7Qq", 1, 2, 3, 4, 5, 6, 0, nsecs)
        check(f"a margin of {nsecs} ns is rounded down",
              (show("text", "class", b"", stats), show_json("class", b"", stats)["audit_margin"]),
              (f"{line}\n  audit_checked 6 audit_late 0 audit_margin {text}", usecs))


def test_transmit_queues():
    prints("class", pack("class", txqueue=3, weight=1), "weight 1 txqueue 3",
           {"weight": 1, "txqueue": 3})
    load = struct.pack("3Q2I", 2**40, 2, 3, 4, 5)
    # The second is cut short, and the third has grown.
    options = attribute(0x8000 | 33, attribute(1, load) + attribute(2, load[:-4])
                        + attribute(64, load + bytes(8)))
    stats = struct.pack("Q", 7)
    words = "leaves 5 bytes 1099511627776 packets 2 queued_bytes 4 handed_over 3"
    check("the queues' loads need -d", show("text", "qdisc", options, stats), "  memory_used 7")
    check("the queues' loads as text", show("details", "qdisc", options, stats),
          f"  memory_used 7\n  txqueue 0 {words}\n  txqueue 63 {words}")
    check("the queues' loads as JSON", show_json("qdisc", options, stats)["txqueues"],
          [dict(txqueue=index, leaves=5, bytes=2**40, packets=2, queued_bytes=4, handed_over=3)
           for index in (0, 63)])


if __name__ == "__main__":
    for test in [value for name, value in globals().items() if name.startswith("test_")]:
        test()
    sys.exit(tap.finish())
