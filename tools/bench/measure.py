# SPDX-License-Identifier: GPL-2.0
"""In the guest: the measurements. Each yields a subject, a column's name and its samples."""
import re
import time
from pathlib import Path
from typing import Any, Iterator, NamedTuple

from rig import Rig, Unsound, batch, begin_rigs, build_rigs
from subjects import CAP_PERIOD_MS, MAX_PACKET, WEIGHTS, Subject, weight_of

DEPTHS = {"backlogged": 2, "on/off": 1}
SHARE_TOLERANCE = 0.02
# frr shares exactly only among classes with a quantum queued, which two packets are not.
FRR_SHARE_TOLERANCE = 0.05
# In batches a class takes turns of up to 17 kB, so shares are exact only over this many bytes.
BATCHED_BYTES = 4 * 10**9
RELEASES = 48
WAKE_TRIALS = 7
RETPOLINE_STATUS = Path("/sys/devices/system/cpu/vulnerabilities/spectre_v2")

Samples = Iterator[tuple[Subject, str, list[float]]]


class Job(NamedTuple):
    subjects: list[Subject]
    classes: int
    columns: list[str]
    rounds: int


def check_cycle(name: str, answer: dict[str, Any], queued: int) -> None:
    if answer["empty"]:
        raise Unsound(f"{name}: {answer['empty']} dequeues gave no packet")
    if answer["dropped"] or answer["queued"] != queued:
        raise Unsound(f"{name}: {answer['queued']} of {queued} packets are left")


def check_shares(subject: Subject, sent: list[int], classes: int) -> None:
    """`sent` has the bytes of all classes of each weight."""
    tolerance = FRR_SHARE_TOLERANCE if subject.qdisc == "frr" else SHARE_TOLERANCE
    weighted = subject.has_weights(classes)
    due = dict.fromkeys(WEIGHTS, 0)
    for weight in map(weight_of, range(1, classes + 1)):
        due[weight] += weight if weighted else 1
    bytes_per_unit = sum(sent) / sum(due.values())
    for (weight, units), count in zip(due.items(), sent):
        # The count may begin and end anywhere in a round robin's turn of one quantum.
        if abs(count / units - bytes_per_unit) > tolerance * bytes_per_unit + MAX_PACKET:
            raise Unsound(f"{subject.name}: weight {weight} got "
                          f"{count / units / bytes_per_unit:.1%} of its share")


class Cycler:
    """Rounds of one rig in one mode, and their checks."""

    def __init__(self, rig: Rig, depth: int) -> None:
        self.rig = rig
        self.depth = depth
        self.sent = [0] * len(WEIGHTS)
        self.samples: list[float] = []
        # About four packets a class give one to each of the lightest.
        self.packets = max(4 * rig.classes, 20000)
        rig.ask("fill", self.depth)
        # The classes have all started together; let them fall out of step.
        rig.ask("cycle", 4 * self.packets)

    def cycle(self) -> float:
        answer = self.rig.ask("cycle", self.packets)
        # After a stall of the guest, more capped classes may be due than one dequeue lets in.
        excused = min(answer["empty"], self.rig.classes // RELEASES * self.rig.subject.is_batched)
        check_cycle(self.rig.subject.name, answer | {"empty": answer["empty"] - excused},
                    self.depth * self.rig.classes)
        self.sent = [total + count for total, count in zip(self.sent, answer["bytes"])]
        return answer["ns"] / (self.packets - excused)

    def round(self) -> None:
        self.cycle()    # takes the caches back from the other subjects
        self.samples.append(self.cycle())

    def finish(self) -> list[float]:
        subject = self.rig.subject
        if self.depth > 1 and subject.shares_by_weight:
            while subject.is_batched and sum(self.sent) < BATCHED_BYTES:
                self.cycle()
            check_shares(subject, self.sent, self.rig.classes)
        # Round robins forget the credit of a class that empties.
        elif not all(self.sent):
            raise Unsound(f"{subject.name}: the classes of one weight got nothing")
        return self.samples


def cost(job: Job, depths: dict[str, int] = DEPTHS) -> Samples:
    rigs = build_rigs(job.subjects, job.classes)
    for mode in job.columns:
        cyclers = [Cycler(rig, depths[mode]) for rig in rigs]
        for _ in range(job.rounds):
            for cycler in cyclers:
                cycler.round()
        for cycler in cyclers:
            yield cycler.rig.subject, mode, cycler.finish()


def check_retpolines() -> None:
    status = RETPOLINE_STATUS.read_text().strip()
    if "Retpolines" not in status:
        raise Unsound(f"the guest runs without retpolines: {status}")


def instructions(job: Job) -> Samples:
    """The guest's clock counts them."""
    check_retpolines()
    return cost(job)


def wake(job: Job) -> Samples:
    for rig in build_rigs(job.subjects, job.classes):
        # A capped class sends one packet at once; all the second ones fall due in the pause.
        depth, pause_ms = (2, 3 * CAP_PERIOD_MS) if rig.subject.variant == "capped" else (1, 0)
        yield rig.subject, "slowest", [rig.ask("wake", depth, pause_ms, WAKE_TRIALS)["ns"]
                                       for _ in range(job.rounds)]


def kernel_memory() -> int:
    time.sleep(0.3)     # for what is freed after a grace period
    sizes = re.findall(r"^(?:Slab|VmallocUsed|Percpu): +(\d+) kB",
                       Path("/proc/meminfo").read_text(), re.MULTILINE)
    return 1024 * sum(map(int, sizes))


def memory(job: Job) -> Samples:
    """Nothing is deleted, so no subject can fill the holes that another has left."""
    for rig in begin_rigs(job.subjects, job.classes):
        before = kernel_memory()
        rig.copy_leaves()
        # Only now, so that the pool counts too.
        if rig.subject.variant == "flows":
            batch("tc", [f"qdisc change dev {rig.device} handle 1: {rig.subject.tc_kind} "
                         "queue flows"])
        yield rig.subject, "bytes", [(kernel_memory() - before) / (job.classes - len(WEIGHTS))]
