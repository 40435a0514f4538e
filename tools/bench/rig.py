# SPDX-License-Identifier: GPL-2.0
"""In the guest: a dummy device with a subject's qdisc, and the module that drives it."""
import itertools
import json
import os
import subprocess
import tempfile
import time
from typing import Any, Iterable

from subjects import Subject

CONTROL = "/sys/kernel/debug/pfq_bench"
device_numbers = itertools.count()


class Unsound(Exception):
    """A figure would not measure what it claims to."""


def tc_batch(commands: Iterable[str]) -> tuple[str, float]:
    """What tc printed, and the seconds that it took."""
    with tempfile.NamedTemporaryFile("w") as batch, tempfile.TemporaryFile("w+") as output:
        batch.write("".join(command + "\n" for command in commands))
        batch.flush()
        start = time.monotonic()
        subprocess.run(["tc", "-batch", batch.name], stdout=output, check=True)
        seconds = time.monotonic() - start
        output.seek(0)
        return output.read(), seconds


def add_device(subject: Subject) -> str:
    device = f"bench{next(device_numbers)}"
    subprocess.run(["ip", "link", "add", device, "txqueuelen", "1000", "type", "dummy"], check=True)
    tc_batch([subject.qdisc_command(device)])
    return device


class Rig:
    def __init__(self, subject: Subject, classes: int) -> None:
        self.subject = subject
        self.classes = classes
        self.device = add_device(subject)
        self.control = os.open(CONTROL, os.O_RDWR)
        self.ask("attach", self.device, classes, subject.packet_size)

    def add_classes(self) -> "Rig":
        self.ask("unwalk")
        tc_batch(self.subject.class_commands(self.device, self.classes))
        return self

    def ask(self, *words: object) -> dict[str, Any]:
        command = " ".join(map(str, words))
        try:
            os.write(self.control, command.encode())
        except OSError as error:
            raise Unsound(f"{self.subject.name}: {command}: {error.strerror}") from error
        return json.loads(os.read(self.control, 4096))

    def release(self) -> None:
        os.close(self.control)
