# SPDX-License-Identifier: GPL-2.0
"""The command line and its outputs."""

import json
import re
import resource
import subprocess

from support import ENGINES, MEGABIT, SimTest, lab

SMALL = MEGABIT + "class a rate 500kbit limit 1\nsource a bucket rate 1kbit burst 250 size 125\n" \
    "duration 10ms\n"


class Command(SimTest):
    def test_json(self):
        self.write("s.pfq", SMALL)
        self.assertEqual(json.loads(self.sim("--json", "-a", "WF2Qplus", "s.pfq").stdout), {
            "format": 1, "seed": 1, "results": [{
                "algorithm": "wf2q+", "reference": False, "refused": None, "duration": 10000,
                "classes": [{
                    "class": "a", "parent": None, "count": 1, "guaranteed": 62500,
                    "throughput": 12500, "packets": 1, "bytes": 125, "drops": 1,
                    "mean_delay": 1000, "worst_delay": 1000, "bound": 3000, "late": 0,
                    "margin": 2000, "lead": 0, "lag": 0, "marks": 0}]}]})

    def test_json_has_the_exact_duration(self):
        self.write("s.pfq", SMALL)
        output = self.sim("--json", "-a", "ffq", "-d", "10.000001s", "s.pfq").stdout
        self.assertEqual(json.loads(output)["results"][0]["duration"], 10000001)

    def test_packets(self):
        self.write("s.pfq", SMALL)
        self.assertIn("guaranteed", self.sim("-a", "ffq", "--packets", "p.csv", "s.pfq").stdout)
        self.assertEqual((self.directory / "p.csv").read_text().splitlines()[1:],
                         ["ffq,a,2,125,0.000000000,,,dropped",
                          "ffq,a,1,125,0.000000000,0.001000000,0.001000000,delivered"])

    def test_output_faults(self):
        self.assert_refused(SMALL, "would overwrite this input", "-p", "./s.pfq")
        with open(self.directory / "s.pfq") as scenario:
            self.assertIn("would overwrite this input",
                          self.sim("-p", "s.pfq", "-", status=1, stdin=scenario).stderr)
        self.assertEqual((self.directory / "s.pfq").read_text(), SMALL)
        self.write("t.csv", "0,a,100")
        self.assert_refused(SMALL + "trace t.csv", "would overwrite this input", "-p", "t.csv")
        self.assert_refused(SMALL, "cannot write /dev/full", "-p", "/dev/full")
        self.write("p.csv", "kept")
        self.assert_refused(SMALL + "nonsense", "s.pfq:5:", "-p", "p.csv")
        self.assertEqual((self.directory / "p.csv").read_text(), "kept")

    def test_children_are_listed_under_their_parent(self):
        self.write("s.pfq", MEGABIT + "".join(f"class {line} weight 1\n" for line in (
            "a", "b", "a1 parent a", "b1 parent b", "a11 parent a1", "c", "a2 parent a",
            "b2 parent b")) + "source c greedy packets 1")
        lines = self.sim("-a", "ffq", "s.pfq").stdout.splitlines()
        self.assertEqual([re.match(r" *\w+", line)[0] for line in lines[1:]],
                         ["  a", "    a1", "      a11", "    a2", "  b", "    b1", "    b2", "  c"])

    def test_refusals_are_the_modules(self):
        self.assert_refused(SMALL + "class b rate 600kbit",
                            "s.pfq:5: wf2q+: Overbooked: the parent has 500Kbit free")
        self.assert_refused(SMALL.replace("1mbit", "1mbit frame 100"), "the least is 250 bytes",
                            "-a", "wf2q+,ffq")
        self.write("s.pfq", SMALL.replace("1mbit", "1mbit regulate"))
        results = json.loads(self.sim("--json", "s.pfq").stdout)["results"]
        self.assertEqual([result["algorithm"] for result in results if result["refused"]],
                         ENGINES[3:])
        self.assertIn("frr refuses line 1: regulate needs", self.sim("s.pfq").stdout)

    def test_usage(self):
        self.assertIn("timeshift", self.sim("--help").stdout)
        for arguments in ([], ["a", "b"], ["--fast", "a"], ["-a", "", "a"], ["-d", "5", "a"],
                          ["--json", "-p", "-", "a"]):
            self.assertTrue(self.sim(*arguments, status=2).stderr)
        self.assertIn("missing.pfq: No such file", self.sim("missing.pfq", status=1).stderr)
        self.assertIn("Is a directory", self.sim(".", status=1).stderr)

    def test_progress(self):
        self.write("s.pfq", SMALL)
        self.assertIn("wf2q+ (1 of 7): 0%", self.sim("--progress", "s.pfq").stderr)
        self.assertEqual(self.sim("--progress", "--quiet", "s.pfq").stderr, "")

    def test_a_million_packets_fit_in_4_mib(self):
        self.write("t.csv", "".join(f"{time}ms,a,60\n" for time in range(500000)))
        self.write("s.pfq", MEGABIT + "class a weight 1\nclass b weight 1\ntrace t.csv\n"
                   "source b greedy size 60 packets 500000")
        output = subprocess.check_output(
            [lab.SIM, "-q", "-j", "-a", "wf2q+,wfq", "s.pfq"], cwd=self.directory,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (4 << 20, 4 << 20)))
        self.assertEqual([row["packets"] for result in json.loads(output)["results"]
                          for row in result["classes"]], [500000] * 4)
