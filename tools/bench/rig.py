# SPDX-License-Identifier: GPL-2.0
"""In the guest: a dummy device with a subject's qdisc, and the module that drives it."""
import itertools
import json
import os
import subprocess
from typing import Any, Iterable

from subjects import WEIGHTS, Class, Subject

CONTROL = "/sys/kernel/debug/pfq_bench"
device_numbers = itertools.count()


class Unsound(Exception):
    """A figure would not measure what it claims to."""


class Control:
    """One conversation with the module."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.file = os.open(CONTROL, os.O_RDWR)

    def ask(self, *words: object) -> dict[str, Any]:
        command = " ".join(map(str, words))
        try:
            os.write(self.file, command.encode())
        except OSError as error:
            raise Unsound(f"{self.name}: {command}: {error.strerror}") from error
        return json.loads(os.read(self.file, 4096))

    def cpu_ns(self) -> int:
        return self.ask("clock")["ns"]


def batch(program: str, commands: Iterable[str]) -> str:
    """Run tc or ip. Pipes would add system calls, and files on disk waits for the host."""
    with open(os.memfd_create("script"), "w+") as script, \
            open(os.memfd_create("output"), "w+") as output:
        script.write("".join(command + "\n" for command in commands))
        script.seek(0)
        subprocess.run([program, "-batch", "-"], stdin=script, stdout=output, check=True)
        output.seek(0)
        return output.read()


def add_devices(subjects: list[Subject]) -> list[str]:
    devices = [f"bench{next(device_numbers)}" for _ in subjects]
    batch("ip", (f"link add {device} txqueuelen 1000 numtxqueues {1 + subject.many_queues} "
                 "type dummy" for subject, device in zip(subjects, devices)))
    batch("tc", map(Subject.qdisc_command, subjects, devices))
    return devices


class Rig(Control):
    def __init__(self, subject: Subject, device: str, classes: int) -> None:
        super().__init__(subject.name)
        self.subject = subject
        self.device = device
        self.classes = classes
        self.layout = subject.layout(classes)
        self.ask("attach", device, classes, subject.packet_size)
        if self.layout:
            self.ask("watch")

    def is_copy(self, cl: Class) -> bool:
        """tc adds the inner classes and one leaf of each weight, and the module the rest."""
        return self.subject.leaves_repeat and len(WEIGHTS) < cl.minor <= self.classes

    def copy_leaves(self) -> None:
        for parent, group in itertools.groupby(filter(self.is_copy, self.layout),
                                               lambda cl: cl.parent):
            leaves = list(group)
            self.ask("copy", leaves[0].minor, leaves[-1].minor, parent)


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
    batch("tc", (command for rig in rigs
                 for command in rig.subject.leaf_commands(rig.device, classes)))
    return rigs
