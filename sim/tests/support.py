# SPDX-License-Identifier: GPL-2.0
"""What the tests share."""

import importlib
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "figures"))
lab = importlib.import_module("experiments")

ENGINES = subprocess.check_output([HERE.parents[1] / "tools/engines"], text=True).split()
REFERENCES = ["gps", "wfq", "wf2q", "scfq", "virtualclock", "drr"]

# 125 bytes take 1 ms.
MEGABIT = "link linkrate 1mbit\n"


class SimTest(unittest.TestCase):
    """Each test has a directory of its own."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def write(self, name, content):
        path = self.directory / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def sim(self, *arguments, status=0, stdin=subprocess.DEVNULL):
        process = subprocess.run([lab.SIM, *arguments], cwd=self.directory, encoding="utf-8",
                                 stdin=stdin, capture_output=True, timeout=300)
        self.assertEqual(process.returncode, status, process.stderr)
        return process

    def assert_refused(self, scenario, message, *options):
        self.write("s.pfq", scenario)
        process = self.sim(*options, "s.pfq", status=1)
        self.assertIn(message, process.stderr)
        self.assertEqual(process.stdout, "")

    def assert_times(self, seconds, milliseconds):
        self.assertEqual([round(time * 1000, 5) for time in seconds], milliseconds)
