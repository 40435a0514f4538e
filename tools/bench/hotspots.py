# SPDX-License-Identifier: GPL-2.0
"""Profile User Mode Linux with the host's perf, which cannot name a guest's modules."""
import bisect
import subprocess
from collections import Counter
from pathlib import Path

TIMED_LOOP = "bench_cycle"
LINES = 25


def recorder(directory: Path) -> list[str]:
    return ["perf", "record", "--quiet", "--no-buildid", "--event=cpu-clock:u", "--freq=10000",
            f"--output={directory / 'perf.data'}", "--"]


def places(directory: Path) -> list[tuple[str, int]]:
    """The function and offset of each sample in the guest's kernel, in order of time."""
    symbols = sorted((int(line.split()[0], 16), " ".join(line.split()[2:]))
                     for line in (directory / "kallsyms").read_text().splitlines())
    starts = [start for start, _ in symbols]
    script = subprocess.check_output(["perf", "script", f"--input={directory / 'perf.data'}",
                                      "--comms=vmlinux", "--fields=ip"], text=True)
    found = []
    for address in (int(word, 16) for word in script.split()):
        index = bisect.bisect(starts, address)
        if 0 < index < len(symbols):
            found.append((symbols[index - 1][1], address - starts[index - 1]))
        else:
            found.append(("(outside the kernel, such as the host's clock)", 0))
    return found


def report(directory: Path) -> str:
    samples = places(directory)
    timed = [index for index, (name, _) in enumerate(samples) if name.startswith(TIMED_LOOP)]
    if not timed:
        return "No sample fell in the timed loop.\n"
    samples = samples[timed[0]:timed[-1] + 1]
    text = ""
    for title, names in (("Functions", (name for name, _ in samples)),
                         ("Instructions", (f"{name} +{offset:#x}" for name, offset in samples))):
        text += f"{title}, of {len(samples)} samples\n"
        for name, count in Counter(names).most_common(LINES):
            text += f"{count / len(samples):7.1%}  {name}\n"
    return text
