# SPDX-License-Identifier: GPL-2.0
"""An earlier commit of pfq under another name, so that one guest can load both."""
import io
import subprocess
import sys
import tarfile
from pathlib import Path

from subjects import BASELINE_KIND

TOP = Path(__file__).resolve().parent.parent.parent
SOURCES = ("Kbuild", "sch_pfq.c", "include", "pfq_core", "qdisc", "tc")


def prepare(commit: str, directory: Path) -> None:
    """Leave the module's source in `directory`, and the built plugin in its tc/."""
    archive = subprocess.run(["git", "-C", TOP, "archive", "--end-of-options", commit, *SOURCES],
                             stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"bench: cannot read the commit {commit!r}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in files:
            if member.isfile() and (content := files.extractfile(member)):
                path = directory / member.name.replace("pfq", BASELINE_KIND)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.read().replace(b"pfq", BASELINE_KIND.encode()))
    subprocess.run(["make", "-s", "-C", directory / "tc"], stdout=sys.stderr, check=True)
