# SPDX-License-Identifier: GPL-2.0
"""What the benchmark measures, and the targets."""
from dataclasses import dataclass, field
from typing import Callable

import measure
from subjects import ENGINES, PEERS, Subject

MODES = tuple(measure.DEPTHS)


@dataclass(frozen=True)
class Section:
    title: str
    measure: Callable[[measure.Job], measure.Samples]
    subjects: tuple[Subject, ...]
    sizes: tuple[int, ...]
    columns: tuple[str, ...] = MODES
    rounds: int = 1
    guest: tuple[str, ...] = ("--kernel", "uml")
    slow: bool = False
    # For a subject's name: the peers that it is held against, and the greatest ratio to each.
    targets: dict[str, dict[str, float]] = field(default_factory=dict)


def plain(*qdiscs: str) -> tuple[Subject, ...]:
    return tuple(map(Subject, qdiscs))


def varied(variant: str, *qdiscs: str) -> tuple[Subject, ...]:
    return tuple(Subject(qdisc, variant) for qdisc in qdiscs)


FLAT = (plain(*(engine for engine in ENGINES if engine != "wf2q+cell"), *PEERS)
        + varied("one size", "wf2q+cell", "qfq"))
FLAT_TARGETS = {
    **dict.fromkeys(("wf2q+", "ffq", "timeshift", "bcfq"), {"hfsc": 0.5, "htb": 0.75}),
    "wf2q+grouped": {"qfq": 1.5},
    "wf2q+cell, one size": {"qfq, one size": 1.5},
    "frr": {"qfq": 2},
}

SECTIONS = {
    "cost": Section(
        "Nanoseconds for a dequeue plus an enqueue", measure.cost,
        FLAT + plain("pfifo"), (16, 1000, 10000), rounds=31, targets=FLAT_TARGETS),
    "tree": Section(
        "Nanoseconds in a three-level tree with a shaper and ceilings", measure.cost,
        varied("tree", "wf2q+", "htb"), (10000,), rounds=31,
        targets={"wf2q+, tree": {"htb, tree": 0.75}}),
    "memory": Section(
        "Memory for a class and its queue", measure.memory,
        plain(*ENGINES, *PEERS), (10000,), ("bytes",),
        targets=dict.fromkeys(ENGINES, {"htb": 0.5})),
}
