# SPDX-License-Identifier: GPL-2.0
"""usage: guest.py DIR

In the guest: do DIR/job.json, and write DIR/samples.json and DIR/kallsyms.
"""
import json
import os
import subprocess
import sys
from pathlib import Path

from measure import Job
from rig import Unsound
from sections import SECTIONS
from subjects import Subject


def main() -> None:
    if "PFQ_GUEST" not in os.environ:
        sys.exit("bench: this runs in a guest only; use tools/bench/run")
    directory = Path(sys.argv[1])
    order = json.loads((directory / "job.json").read_text())
    job = Job([Subject(*subject) for subject in order["subjects"]],
              order["classes"], order["columns"], order["rounds"])

    subprocess.run(["modprobe", "pfq_bench"], check=True)
    try:
        samples = [(subject.name, column, values)
                   for subject, column, values in SECTIONS[order["section"]].measure(job)]
    except (Unsound, subprocess.CalledProcessError) as error:
        sys.exit(f"bench: {error}")
    (directory / "samples.json").write_text(json.dumps(samples))
    if order["symbols"]:
        (directory / "kallsyms").write_text(Path("/proc/kallsyms").read_text())


if __name__ == "__main__":
    main()
