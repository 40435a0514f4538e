# SPDX-License-Identifier: GPL-2.0
"""What the benchmark measures, and the targets."""
from dataclasses import dataclass, field, replace
from typing import Callable

import configure
import measure
import multiqueue
import pktgen
import router
from subjects import ENGINES, PEERS, SHAPED_LINKS, Subject

MODES = tuple(measure.DEPTHS)
LOADS = tuple(router.DEPTHS)
UML = ("--kernel", "uml")
# The same, in a guest of its own: deleting one of its qdiscs walks all the others' classes.
LONE_UML = (*UML, "--cpus", "1")
COUNTING = ("--kernel", "6.12", "--icount", "--append", "mitigations=auto")
TWO_CPUS = ("--kernel", "6.12", "--cpus", str(multiqueue.CPUS))
HOST: tuple[str, ...] = ()

Targets = dict[str, dict[str, float | dict[str, float]]]


@dataclass(frozen=True)
class Section:
    title: str
    measure: Callable[[measure.Job], measure.Samples]
    subjects: tuple[Subject, ...]
    sizes: tuple[int, ...]
    columns: tuple[str, ...] = MODES
    rounds: int = 1
    guest: tuple[str, ...] = UML
    slow: bool = False
    # For a subject's name: the peers that it is held against, and the greatest ratio to each.
    # That may be one for each column.
    targets: Targets = field(default_factory=dict)
    more_is_better: bool = False    # the targets are then the least ratios
    page: str = "performance.rst"


def plain(*qdiscs: str) -> tuple[Subject, ...]:
    return tuple(map(Subject, qdiscs))


def varied(variant: str, *qdiscs: str) -> tuple[Subject, ...]:
    return tuple(Subject(qdisc, variant) for qdisc in qdiscs)


def on_many_queues(subjects: tuple[Subject, ...]) -> tuple[Subject, ...]:
    return tuple(replace(subject, many_queues=True) for subject in subjects)


ONE_QUEUE = varied("fifo leaves", "wf2q+") + varied("flow leaves", "wf2q+")
FLAT = (plain(*(engine for engine in ENGINES if engine != "wf2q+cell"), *PEERS)
        + varied("one size", "wf2q+cell", "qfq"))
FLAT_TARGETS: Targets = {
    **dict.fromkeys(("wf2q+", "ffq", "timeshift", "bcfq"), {"hfsc": 0.5, "htb": 0.75}),
    "wf2q+grouped": {"qfq": 1.5},
    "wf2q+cell, one size": {"qfq, one size": 1.5},
    "frr": {"qfq": 2},
}
CONFIGURED = plain("wf2q+", "drr", "htb")
CONFIGURE_TARGETS: Targets = {"wf2q+": {"drr": 1, "htb": 0.5}}

# In the order of running. "configure" is last, since it leaves holes in the guest's memory.
SECTIONS = {
    "memory": Section(
        "Memory for a class and its queue", measure.memory,
        plain(*ENGINES) + varied("flows", "wf2q+") + plain(*PEERS), (10000,), ("bytes",),
        targets=dict.fromkeys(ENGINES, {"htb": 0.5})),
    "isp": Section(
        "Nanoseconds for a packet in an ISP's tree", router.isp,
        varied("fifo leaves", "wf2q+", "htb") + varied("flow leaves", "wf2q+")
        + varied("fq_codel leaves", "htb") + varied("cake leaves", "htb"), (1000, 10000), LOADS,
        rounds=21, guest=LONE_UML,
        targets={"wf2q+, fifo leaves": {"htb, fifo leaves": dict(zip(LOADS, (0.75, 0.6, 0.5)))},
                 "wf2q+, flow leaves": {"htb, fq_codel leaves": dict(zip(LOADS, (0.6, 0.5, 0.5))),
                                        "htb, cake leaves": 0.3}}),
    "one-queue": Section(
        "Nanoseconds for a packet in an ISP's tree, all on one queue of pfq_mq", router.isp,
        ONE_QUEUE + on_many_queues(ONE_QUEUE), (1000,), LOADS, rounds=21, guest=LONE_UML,
        targets={f"pfq_mq, {subject.variant}": {subject.name: 1.25} for subject in ONE_QUEUE},
        page="multiqueue.rst"),
    "threads": Section(
        "Thousands of packets a second through the core of pfq_mq, and its shared work",
        multiqueue.on_threads,
        tuple(Subject("wf2q+", variant) for variant in multiqueue.THREADS), (1000,),
        ("kpps", "ns"), rounds=21, guest=HOST, more_is_better=True,
        targets={"wf2q+, 2 threads": {"wf2q+, 1 thread": 1.7}}, page="multiqueue.rst"),
    "two-cpus": Section(
        "Thousands of packets a second through the whole stack on two CPUs",
        multiqueue.on_two_cpus,
        on_many_queues(plain("wf2q+") + varied(multiqueue.STEERED, "wf2q+"))
        + plain("wf2q+", "htb") + varied(multiqueue.UNDER_MQ, "htb"), (16,), ("kpps",), rounds=7,
        guest=TWO_CPUS, more_is_better=True, page="multiqueue.rst",
        targets={"pfq_mq": {"wf2q+": 1, "htb": 1},
                 "pfq_mq, steered": {"wf2q+": 1, "htb, under mq": 1}}),
    "shaping": Section(
        "Instructions of the whole kernel for a shaped packet, less those with pfifo",
        router.shaping, varied("shaped", "wf2q+", "htb") + varied("shaped with a burst", "htb"),
        (16,), tuple(SHAPED_LINKS), rounds=3, guest=COUNTING,
        targets={"wf2q+, shaped": {"htb, shaped": 0.3}}),
    "cost": Section(
        "Nanoseconds for a dequeue plus an enqueue", measure.cost,
        FLAT + plain("pfifo"), (16, 1000, 10000), rounds=21, targets=FLAT_TARGETS),
    "bounded": Section(
        "Nanoseconds in a flat set-up that has a delay bound", measure.cost,
        varied("bounded", "wf2q+", "hfsc") + plain("htb", "qfq", "drr"), (1000,), rounds=21,
        targets={"wf2q+, bounded": {"hfsc, bounded": 1, "htb": 1}}),
    "policies": Section(
        "Nanoseconds with three priorities, and with a delay for one class in ten", measure.cost,
        varied("prio", "wf2q+", "htb") + varied("delay", "wf2q+", "hfsc"), (1000,), rounds=21,
        targets={"wf2q+, prio": {"htb, prio": 1}, "wf2q+, delay": {"hfsc, delay": 1}}),
    "tree": Section(
        "Nanoseconds in a three-level tree with a shaper and ceilings", measure.cost,
        varied("tree", "wf2q+", "htb"), (10000,), rounds=21,
        targets={"wf2q+, tree": {"htb, tree": 0.75}}),
    "audit": Section(
        "Nanoseconds with audit off and on", measure.cost,
        varied("no audit", "wf2q+") + varied("audit", "wf2q+"), (1000,), rounds=21),
    "wake": Section(
        "Nanoseconds for the slowest dequeue after all classes wake", measure.wake,
        FLAT + plain("pfifo") + varied("capped", "wf2q+", "htb"), (10000,), ("slowest",), rounds=3),
    "large": Section(
        "Nanoseconds for a dequeue plus an enqueue, with very many classes", measure.cost,
        FLAT + plain("pfifo"), (60000,), rounds=5, slow=True),
    "instructions": Section(
        "Instructions for a dequeue plus an enqueue on a stock kernel", measure.instructions,
        FLAT + plain("pfifo"), (16, 1000, 10000), slow=True, guest=COUNTING),
    "pktgen": Section(
        "Thousands of packets a second from pktgen through the whole stack", pktgen.measure,
        FLAT + plain("pfifo"), (16,), ("kpps",), rounds=5, slow=True),
    "batch": Section(
        "Millions of instructions to add, dump and delete classes with tc -batch",
        configure.instructions, CONFIGURED, (5000,), configure.STEPS, rounds=3, slow=True,
        guest=COUNTING, targets=CONFIGURE_TARGETS),
    "configure": Section(
        "Milliseconds to add, dump and delete classes with tc -batch", configure.kernel_time,
        CONFIGURED, (5000, 50000), configure.STEPS, slow=True, targets=CONFIGURE_TARGETS),
}
