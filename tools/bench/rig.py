# SPDX-License-Identifier: GPL-2.0
"""In the guest: a dummy device with a subject's qdisc, and the module that drives it."""
import itertools
import json
import os
import subprocess
import tempfile
import time
from typing import Any, Iterable

from subjects import WEIGHTS, Class, Subject

CONTROL = "/sys/kernel/debug/pfq_bench"
device_numbers = itertools.count()


class Unsound(Exception):
    """A figure would not measure what it claims to."""


def batch(program: str, commands: Iterable[str]) -> tuple[str, float]:
    """What tc or ip printed, and the seconds that it took."""
    with tempfile.NamedTemporaryFile("w") as script, tempfile.TemporaryFile("w+") as output:
        script.write("".join(command + "\n" for command in commands))
        script.flush()
        start = time.monotonic()
        subprocess.run([program, "-batch", script.name], stdout=output, check=True)
        seconds = time.monotonic() - start
        output.seek(0)
        return output.read(), seconds


def add_devices(subjects: list[Subject]) -> list[str]:
    devices = [f"bench{next(device_numbers)}" for _ in subjects]
    batch("ip", (f"link add {device} txqueuelen 1000 type dummy" for device in devices))
    batch("tc", map(Subject.qdisc_command, subjects, devices))
    return devices


class Rig:
    def __init__(self, subject: Subject, device: str, classes: int) -> None:
        self.subject = subject
        self.device = device
        self.classes = classes
        self.layout = subject.layout(classes)
        self.control = os.open(CONTROL, os.O_RDWR)
        self.ask("attach", device, classes, subject.packet_size)
        if self.layout:
            self.ask("watch")

    def is_copy(self, cl: Class) -> bool:
        """tc adds the inner classes and one leaf of each weight, and the module the rest."""
        return len(WEIGHTS) < cl.minor <= self.classes

    def copy_leaves(self) -> None:
        for parent, group in itertools.groupby(filter(self.is_copy, self.layout),
                                               lambda cl: cl.parent):
            leaves = list(group)
            self.ask("copy", leaves[0].minor, leaves[-1].minor, parent)

    def ask(self, *words: object) -> dict[str, Any]:
        command = " ".join(map(str, words))
        try:
            os.write(self.control, command.encode())
        except OSError as error:
            raise Unsound(f"{self.subject.name}: {command}: {error.strerror}") from error
        return json.loads(os.read(self.control, 4096))

    def release(self) -> None:
        os.close(self.control)


def begin_rigs(subjects: list[Subject], classes: int) -> list[Rig]:
    """Rigs that lack only copy_leaves()."""
    rigs = [Rig(subject, device, classes)
            for subject, device in zip(subjects, add_devices(subjects))]
    batch("tc", (rig.subject.class_command(rig.device, cl)
                 for rig in rigs for cl in rig.layout if not rig.is_copy(cl)))
    return rigs


def build_rigs(subjects: list[Subject], classes: int) -> list[Rig]:
    rigs = begin_rigs(subjects, classes)
    for rig in rigs:
        rig.copy_leaves()
    return rigs
