# SPDX-License-Identifier: GPL-2.0
"""Check what "tc -j" has printed for the set-up in json.sh.

usage: check_json.py qdisc|class CLASSES FILE...

A file has statistics if its name has "-s" after "-j".
"""
import json
import sys

GBIT_35 = 35 * 10**9 // 8


def unique(pairs):
    keys = [key for key, _ in pairs]
    assert len(keys) == len(set(keys)), f"a key is there twice: {keys}"
    return dict(pairs)


def not_json(word):
    raise AssertionError(f"{word} is not JSON")


def expect(found, **values):
    for key, value in values.items():
        assert found[key] == value and type(found[key]) is type(value), f"{key} in {found}"


def check_qdisc(objects, classes, statistics):
    qdisc, = objects
    expect(qdisc["options"], algorithm="wf2q+", bandwidth=GBIT_35, limit=1000, overhead=38,
           memlimit=32 << 20, audit=True, overbook=False)
    if statistics:
        expect(qdisc, packets=3, unclassified=0 if classes else 3, drop_limit=0)


def check_class(objects, classes, statistics):
    handles = [f"1:{minor:x}" for minor in range(1, classes + 1)]
    assert sorted(found["handle"] for found in objects) == sorted(handles)
    for found in objects:
        expect(found, rate=10**6, ceil=GBIT_35, guaranteed=10**6)
        # 45 IP packets of 1,500 bytes and 38 more: at a byte a microsecond, and on the link.
        assert found["latency"] == 69226, found
        if statistics:
            packets = 3 if found["handle"] == "1:1" else 0
            expect(found["stats"], packets=packets, audit_checked=packets, audit_late=0)


def main(kind, classes, *paths):
    check = {"qdisc": check_qdisc, "class": check_class}[kind]
    for path in paths:
        with open(path, encoding="utf-8") as file:
            objects = json.load(file, object_pairs_hook=unique, parse_constant=not_json)
        check(objects, int(classes), "-j-s" in path)


main(*sys.argv[1:])
