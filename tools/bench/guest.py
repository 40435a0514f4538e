# SPDX-License-Identifier: GPL-2.0
"""usage: guest.py DIR

In the guest: do the jobs in DIR/order.json, and write DIR/samples.json and DIR/kallsyms.
"""
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from measure import Job
from rig import Unsound
from sections import SECTIONS
from subjects import Subject


def do(section: str, subjects: list[list[Any]], classes: int, **rest: Any) -> list[Any]:
    """No samples if a check fails; the other jobs still count."""
    print(f"bench: {section}, {classes:,} classes", file=sys.stderr, flush=True)
    job = Job([Subject(*subject) for subject in subjects], classes, **rest)
    try:
        return [(subject.name, column, values)
                for subject, column, values in SECTIONS[section].measure(job)]
    except (Unsound, subprocess.CalledProcessError) as error:
        print(f"bench: {error}", file=sys.stderr, flush=True)
        return []


def main() -> None:
    if "PFQ_GUEST" not in os.environ:
        sys.exit("bench: this runs in a guest only; use tools/bench/run")
    directory = Path(sys.argv[1])
    order = json.loads((directory / "order.json").read_text())
    subprocess.run(["modprobe", "pfq_bench"], check=True)
    for plugin in directory.glob("baseline/tc/*.so"):
        shutil.copy(plugin, os.environ["TC_LIB_DIR"])
    samples = [do(**job) for job in order["jobs"]]
    (directory / "samples.json").write_text(json.dumps(samples))
    if order["symbols"]:
        (directory / "kallsyms").write_text(Path("/proc/kallsyms").read_text())


if __name__ == "__main__":
    main()
