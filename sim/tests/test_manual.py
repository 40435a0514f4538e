# SPDX-License-Identifier: GPL-2.0
"""The examples that ship with pfq-sim, and those that the manual prints."""

import json
import os
import re
import subprocess
import textwrap

from support import HERE, SimTest, lab

TOP = HERE.parents[1]


class Manual(SimTest):
    def test_example_scenarios_have_no_late_packet(self):
        examples = list((HERE.parent / "examples").glob("*.pfq"))
        self.assertTrue(examples)
        for path in examples:
            for result in json.loads(self.sim("--json", path).stdout)["results"]:
                for row in result["classes"]:
                    self.assertTrue(row["packets"] and not row["late"], (path, row))

    def replay(self, transcript):
        """"cat FILE" makes the file; any other command must print what follows it."""
        steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", transcript, re.MULTILINE)
        self.assertGreater(len(steps), 1)
        path = f"{os.path.dirname(lab.SIM)}:{os.environ['PATH']}"
        for command, output in steps:
            if re.fullmatch(r"cat \S+", command):
                self.write(command[4:], output)
                continue
            got = subprocess.check_output(command, shell=True, cwd=self.directory, text=True,
                                          env=os.environ | {"PATH": path})
            self.assertEqual(got.strip(), output.strip(), command)

    def test_the_man_pages_examples(self):
        page = (HERE.parent / "pfq-sim.1").read_text().partition(".SH EXAMPLES")[2]
        self.replay("".join(re.findall(r"^\.EX\n(.*?)^\.EE", page, re.MULTILINE | re.DOTALL))
                    .replace("\\-", "-"))

    def test_the_manuals_examples(self):
        page = (TOP / "Documentation" / "simulator.rst").read_text()
        self.replay("".join(map(textwrap.dedent,
                                re.findall(r"^  \$ .*\n(?:(?:  .*)?\n)*", page, re.MULTILINE))))

    def test_the_manuals_table_of_bounds_in_a_tree(self):
        page = (TOP / "Documentation" / "algorithms.rst").read_text()
        printed = {name: [float(top), float(nested)] for name, top, nested in
                   re.findall(r"^``(\S+)`` +([\d.]+) +([\d.]+)$", page, re.MULTILINE)}
        results = lab.results((HERE.parent / "examples" / "tree.pfq").read_text())
        self.assertEqual(printed, {
            name: [round(rows[leaf]["bound"] / 1000, 1) for leaf in ("top", "nested")]
            for name, rows in results.items() if name != "bcfq"})
