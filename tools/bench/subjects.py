# SPDX-License-Identifier: GPL-2.0
"""The qdiscs that are measured, and the tc commands that set each one up."""
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, NamedTuple

ENGINES = tuple(subprocess.check_output([Path(__file__).resolve().parents[1] / "engines"],
                                        text=True).split())
PEERS = ("drr", "qfq", "hfsc", "htb")
WEIGHTS = (1, 2, 4, 8)
BASELINE_KIND = "pfb"

MAX_CLASSES = 60000
MAX_PACKET = 1514
ONE_SIZE = 1500
QFQ_MAX_WEIGHT_SUM = 65536

# Rates are in bit/s. No CPU reaches the first two, so that a dequeue never has to wait.
LINK_RATE = 10**12
HTB_RATE_PER_WEIGHT = 25 * 10**9
HFSC_RATE_PER_WEIGHT = 10**6
# hfsc scans all classes whose real-time curves are due. With 1,000 of them at ten times
# this rate, that is too slow ever to catch up after a pause.
REAL_TIME_RATE_PER_WEIGHT = 10**4
# About half of what a CPU sends through htb.
HTB_RESERVED = 5 * 10**9
# Any CPU exceeds this one, so that audit finds packets on time, as it usually does.
AUDITED_RATE = 10**7
# A capped class may send one packet of ONE_SIZE in this time.
CAP_PERIOD_MS = 50

# The leaves are minors 1 to N; inner classes come after the most that there can be.
FIRST_INNER = MAX_CLASSES + 1
FAN_OUT = (100, 10)

# An ISP's tree, by the queue of its leaves. There are ten sites of ten access points.
ISP_QUEUES = ("fifo leaves", "flow leaves", "fq_codel leaves", "cake leaves")
ACCESS_POINTS = 100
CAPPED_LINK_RATE = 10**10
CAPPED_CEILINGS = 10**9
LEAF_QDISCS = {"fq_codel leaves": "fq_codel", "cake leaves": "cake besteffort"}

# For the cost of shaping: each link's rate, pfq's options, and the time of one of its batches.
SHAPED_LINKS = {"1 Gbit": (10**9, "slack 200us", 200e-6), "2 Gbit": (2 * 10**9, "", 272e-6)}

# A bound for every class; three priorities; a delay, or a real-time curve, for one class in ten.
POLICIES = ("bounded", "prio", "delay")


class Node(NamedTuple):
    minor: int
    parent: int
    weight: int


class Class(NamedTuple):
    minor: int
    parent: int
    options: str


def weight_of(minor: int) -> int:
    return WEIGHTS[minor % len(WEIGHTS)]


def total_weight(classes: int) -> int:
    return sum(map(weight_of, range(1, classes + 1)))


def tree_nodes(leaves: int, top: int, fan_outs: tuple[int, int]) -> list[Node]:
    """Three levels of classes under the class `top`, parents first."""
    level = {minor: weight_of(minor) for minor in range(1, leaves + 1)}
    nodes: list[Node] = []
    first = FIRST_INNER + 1
    for fan_out in fan_outs:
        children = [Node(minor, first + index // fan_out, weight)
                    for index, (minor, weight) in enumerate(level.items())]
        level = {}
        for child in children:
            level[child.parent] = level.get(child.parent, 0) + child.weight
        nodes = children + nodes
        first += len(level)
    return [Node(minor, top, weight) for minor, weight in level.items()] + nodes


def htb_options(rate: int, ceil: int, weight: int) -> str:
    """Buckets of 20 ms keep a class within its rate, where htb has the least to do."""
    burst = min(ceil // 8 // 50 + 4 * weight * MAX_PACKET, 2**30)
    return (f"rate {rate} ceil {ceil} burst {burst} cburst {burst} "
            f"quantum {min(weight, max(WEIGHTS)) * MAX_PACKET}")


@dataclass(frozen=True)
class Subject:
    """One row of a table: an engine or a peer, perhaps with a variation."""
    qdisc: str
    # "one size", "tree", "audit", "no audit", "capped", "flows", "shaped", "shaped with a burst",
    # or one of POLICIES or ISP_QUEUES
    variant: str = ""
    baseline: bool = False  # the engine as an earlier commit has it
    link: str = ""          # where the column changes the set-up: "capped", or of SHAPED_LINKS
    many_queues: bool = False   # pfq_mq

    @property
    def name(self) -> str:
        return ", ".join(filter(None, ("pfq_mq" if self.many_queues else self.qdisc, self.variant,
                                       "baseline" * self.baseline)))

    @property
    def kind(self) -> str:
        return "pfq" if self.qdisc in ENGINES else self.qdisc

    @property
    def tc_kind(self) -> str:
        return (BASELINE_KIND if self.baseline else self.kind) + "_mq" * self.many_queues

    @property
    def packet_size(self) -> int:
        """0 for the mix."""
        return ONE_SIZE if self.variant in ("one size", "capped") else 0

    def has_weights(self, classes: int) -> bool:
        return self.qdisc != "qfq" or total_weight(classes) <= QFQ_MAX_WEIGHT_SUM

    def qdisc_command(self, device: str) -> str:
        options = ""
        if self.kind == "pfq":
            options = f"algorithm {self.qdisc} memlimit 1gb " + {
                **dict.fromkeys(("tree", *POLICIES), f"bandwidth {LINK_RATE}"),
                "audit": f"linkrate {AUDITED_RATE} audit",
                "no audit": f"linkrate {AUDITED_RATE} no-audit",
                **dict.fromkeys(ISP_QUEUES, f"bandwidth {self._tree_link}"),
                "flow leaves": f"bandwidth {self._tree_link} queue flows",
            }.get(self.variant, "")
            if self.link in SHAPED_LINKS:
                rate, slack, _ = SHAPED_LINKS[self.link]
                options += f"bandwidth {rate} {'' if self.baseline else slack}"
        elif self.kind == "pfifo":
            options = f"limit {2 * MAX_CLASSES}"
        return f"qdisc add dev {device} root handle 1: {self.tc_kind} {options}"

    def layout(self, classes: int) -> list[Class]:
        """Parents come first, and the leaves last, in order."""
        if self.kind == "pfifo":
            return []
        if self.kind == "htb" and self.link in SHAPED_LINKS:
            return list(self._borrowers(classes))
        if self.variant in ("tree", *ISP_QUEUES):
            return list(self._tree(classes))
        build = {"prio": self._priorities, "delay": self._delays}
        return list(build.get(self.variant, self._flat)(classes))

    @property
    def shares_by_weight(self) -> bool:
        """pfifo shares packets, and the others' rates go on accruing between rounds."""
        return self.name not in ("pfifo", "htb, prio") and self.variant != "delay"

    @property
    def is_batched(self) -> bool:
        return self.kind == "pfq" and self.variant in ("tree", *POLICIES, *ISP_QUEUES)

    @property
    def leaves_repeat(self) -> bool:
        """A leaf's options depend on nothing but its weight."""
        return self.variant not in ("prio", "delay")

    def class_command(self, device: str, cl: Class) -> str:
        return (f"class add dev {device} parent 1:{cl.parent:x} classid 1:{cl.minor:x} "
                f"{self.tc_kind} {cl.options}")

    def leaf_commands(self, device: str, classes: int) -> list[str]:
        return [f"qdisc add dev {device} parent 1:{minor:x} handle {minor + 1:x}: "
                + LEAF_QDISCS[self.variant]
                for minor in range(1, classes + 1) if self.variant in LEAF_QDISCS]

    def _flat(self, classes: int) -> Iterator[Class]:
        weighted = self.has_weights(classes)
        options = {weight: self._flat_options(weight if weighted else 1) for weight in WEIGHTS}
        for minor in range(1, classes + 1):
            yield Class(minor, 0, options[weight_of(minor)])

    def _flat_options(self, weight: int) -> str:
        if self.variant == "capped":
            cap = ONE_SIZE * 8 * 1000 // CAP_PERIOD_MS
            return {"pfq": f"weight {weight} ceil {cap}",
                    "htb": f"rate {cap} burst 1 cburst 1 quantum {weight * MAX_PACKET}"}[self.kind]
        if self.variant == "bounded" and self.kind == "hfsc":
            return f"sc m2 {weight * REAL_TIME_RATE_PER_WEIGHT}"
        htb_rate = weight * HTB_RATE_PER_WEIGHT
        return {"pfq": f"weight {weight}",
                "drr": f"quantum {weight * MAX_PACKET}",
                "qfq": f"weight {weight} maxpkt {MAX_PACKET}",
                "hfsc": f"ls m2 {weight * HFSC_RATE_PER_WEIGHT}",
                "htb": htb_options(htb_rate, htb_rate, weight)}[self.kind]

    def _priorities(self, classes: int) -> Iterator[Class]:
        """Every class gets its rate, and the first priority borrows the rest."""
        total = total_weight(classes)
        top = FIRST_INNER if self.kind == "htb" else 0
        if top:
            yield Class(top, 0, htb_options(LINK_RATE, LINK_RATE, total))
        for minor in range(1, classes + 1):
            weight = weight_of(minor)
            # htb's rates are in real time, so they are scaled to what a CPU can send.
            options = (f"rate {weight * HTB_RESERVED // total} ceil {LINK_RATE} cburst {2**30} "
                       f"burst {weight * MAX_PACKET} quantum {weight * MAX_PACKET}" if top
                       else f"rate {LINK_RATE // 16 // total * 8 * weight}")
            yield Class(minor, top, f"{options} prio {minor % 3}")

    def _delays(self, classes: int) -> Iterator[Class]:
        for minor in range(1, classes + 1):
            rate = weight_of(minor) * HFSC_RATE_PER_WEIGHT
            plain, urgent = {
                "pfq": (f"rate {rate}", f"rate {rate} delay 1ms"),
                "hfsc": (f"ls m2 {rate}",
                         f"ls m2 {rate} rt umax {MAX_PACKET} dmax 1ms rate {rate}"),
            }[self.kind]
            yield Class(minor, 0, plain if minor % 10 else urgent)

    def _borrowers(self, classes: int) -> Iterator[Class]:
        """htb shapes with one class, from which the others borrow."""
        rate, _, seconds = SHAPED_LINKS[self.link]
        size = int(rate / 8 * seconds)
        burst = f"burst {size} cburst {size}" * (self.variant == "shaped with a burst")
        yield Class(FIRST_INNER, 0, f"rate {rate} quantum {MAX_PACKET} {burst}")
        for minor in range(1, classes + 1):
            weight = weight_of(minor)
            yield Class(minor, FIRST_INNER, f"rate {rate * weight // total_weight(classes)} "
                        f"ceil {rate} quantum {weight * MAX_PACKET} {burst}")

    @property
    def _tree_link(self) -> int:
        return CAPPED_LINK_RATE if self.link == "capped" else LINK_RATE

    def _tree(self, leaves: int) -> Iterator[Class]:
        total, link = total_weight(leaves), self._tree_link
        reserved = CAPPED_CEILINGS // 2 if self.link == "capped" else link
        fan_outs = FAN_OUT if self.variant == "tree" else (-(-leaves // ACCESS_POINTS), 10)
        # htb's shaper is one more class, above all others.
        top = FIRST_INNER if self.kind == "htb" else 0
        if top:
            yield Class(top, 0, htb_options(link, link, total))
        for minor, parent, weight in tree_nodes(leaves, top, fan_outs):
            rate = reserved // 8 // total * 8 * weight
            ceil = min(2 * rate, link)
            # Or an access point's ceiling would be the first to bind.
            if self.link == "capped" and minor > leaves:
                ceil += ceil // 20
            yield Class(minor, parent, htb_options(rate, ceil, weight) if top
                        else f"rate {rate} ceil {ceil}")
