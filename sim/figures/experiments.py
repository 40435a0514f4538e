# SPDX-License-Identifier: GPL-2.0
"""The papers' experiments: each runs pfq-sim on scenario files and returns numbers.

The plots and the tests both use them.
"""

import csv
import json
import math
import os
import re
import subprocess
from bisect import bisect_left
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, Iterator, NamedTuple

HERE = Path(__file__).resolve().parent
SIM = os.environ.get("PFQ_SIM", str(HERE.parent / "pfq-sim"))

# By algorithm, then by class.
Results = dict[str, dict[str, dict[str, Any]]]
Departures = dict[str, dict[str, list[float]]]


class Packet(NamedTuple):
    algorithm: str
    name: str
    departure: float


def scenario(*names: str) -> str:
    return "".join((HERE / "scenarios" / f"{name}.pfq").read_text() for name in names)


def vary(text: str, pattern: str, replacement: str) -> str:
    varied, changes = re.subn(pattern, replacement, text, flags=re.MULTILINE)
    if not changes:
        raise ValueError(f"the scenario has no '{pattern}'")
    return varied


def results(text: str, *options: str) -> Results:
    output = subprocess.check_output([SIM, "-q", "--json", *options, "-"], input=text.encode())
    return {result["algorithm"]: {row["class"]: row for row in result["classes"]}
            for result in json.loads(output)["results"]}


def packets(text: str, *options: str) -> Iterator[Packet]:
    """The delivered packets, in each algorithm's order."""
    with subprocess.Popen([SIM, "-q", "--packets", "-", *options, "-"], encoding="utf-8",
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        process.stdin.write(text)
        process.stdin.close()
        for algorithm, name, _, _, _, departure, _, outcome in csv.reader(process.stdout):
            if outcome in ("delivered", "late"):
                yield Packet(algorithm, name, float(departure))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, SIM)


def departures(text: str, *options: str) -> Departures:
    times: Departures = defaultdict(lambda: defaultdict(list))
    for algorithm, name, departure in packets(text, *options):
        times[algorithm][name].append(departure)
    return times


def orders(text: str, *options: str) -> dict[str, list[str]]:
    names = defaultdict(list)
    for packet in packets(text, *options):
        names[packet.algorithm].append(packet.name)
    return names


def flood(count: int) -> dict[str, dict[str, Any]]:
    """The steady class's results under each algorithm."""
    text = vary(scenario("flood"), r"count \d+", f"count {count}")
    return {algorithm: rows["steady"] for algorithm, rows in results(text).items()}


FFQ_SLOT_US = 125


def ffq_sessions(misbehaving: bool) -> Results:
    text = scenario("ffq-sessions")
    if misbehaving:
        text = vary(text, r"^(source 1 .*) off \w+ (.*) shaped .*", r"\1 off 4500us \2")
    return results(text)


def bcfq_order(backlogged: bool) -> dict[str, list[int]]:
    """The first 21 packets, by the thesis's session numbers."""
    text = scenario("bcfq-order")
    if backlogged:
        text = vary(text, r"packets 1$", "packets 3")
    return {algorithm: [1 + int(name.partition(".")[2] or 0) for name in names[:21]]
            for algorithm, names in orders(text).items()}


def bcfq_leads(case: str, *options: str) -> dict[str, Counter[int]]:
    """How many packets find their session ahead by up to 1, 2, ... packets as they end in GPS."""
    packet_time = 0.01
    times = departures(scenario("bcfq-link", f"bcfq-case-{case}"), *options)
    fluid = times.pop("gps")
    leads: dict[str, Counter[int]] = defaultdict(Counter)
    for algorithm, sessions in times.items():
        for name, ends in sessions.items():
            for served, epoch in enumerate(fluid[name], 1):
                whole = bisect_left(ends, epoch)
                part = max(1 - (ends[whole] - epoch) / packet_time, 0) if whole < len(ends) else 0
                leads[algorithm][math.ceil(whole + part - served - 1e-6)] += 1
    return leads


def percent_above(leads: Counter[int], threshold: int) -> float:
    return 100 * sum(n for lead, n in leads.items() if lead > threshold) / sum(leads.values())


FRR_PACKET_BITS = 210 * 8


def frr_delays(name: str, base: int = 2, *options: str) -> dict[str, dict[int, dict[str, Any]]]:
    """The results of the constant flows, by their rate in kbit."""
    text = vary(scenario("frr-links", "frr-background", name), r"base \d+", f"base {base}")
    return {algorithm: {int(flow[3:]): row for flow, row in rows.items() if flow[:3] == "cbr"}
            for algorithm, rows in results(text, *options).items()}


def kbit_between(ends: list[float], start: float, stop: float) -> float:
    sent = bisect_left(ends, stop) - bisect_left(ends, start)
    return sent * FRR_PACKET_BITS / (stop - start) / 1000


def frr_throughput() -> dict[str, list[float]]:
    """The 300 kbit flow's rate in each 100 ms, from 1 s to 21 s."""
    times = departures(scenario("frr-links", "frr-background", "frr-throughput"), "-d", "22s")
    return {algorithm: [kbit_between(flows["cbr300"], i / 10, (i + 1) / 10) for i in range(10, 210)]
            for algorithm, flows in times.items()}


def frr_fairness() -> dict[str, list[float]]:
    return departures(scenario("frr-links", "frr-fairness"), "-a", "frr")["frr"]
