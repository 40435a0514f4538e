# SPDX-License-Identifier: GPL-2.0
"""tc commands in place of a scenario."""

import json
import re
import subprocess
import textwrap

from support import HERE, SimTest

TOP = HERE.parents[1]
BATCH = """qdisc add dev eth0 root handle 1: pfq bandwidth 10mbit default 20
class add dev eth0 parent 1: classid 1:10 pfq rate 2mbit limit 50p
class add dev eth0 parent 1: classid 1:20 pfq weight 1 ceil 5mbit
"""


def recipe(name):
    pages = "".join((TOP / "Documentation" / page).read_text()
                    for page in ("recipes.rst", "migrating.rst"))
    return textwrap.dedent(re.search(f":name: recipe-{name}\n((?:\n| +.*\n)*)", pages)[1])


class Commands(SimTest):
    def rows(self, text, *options):
        self.write("s.tc", text)
        result, = json.loads(self.sim("--json", *options, "s.tc").stdout)["results"]
        self.algorithm = result["algorithm"]
        return {row["class"]: row for row in result["classes"]}

    def assert_megabits(self, rows, wanted):
        for name, megabits in wanted.items():
            self.assertAlmostEqual(rows[name]["throughput"] / 125000, megabits,
                                   delta=megabits / 100, msg=name)

    def test_every_leaf_is_busy(self):
        for text in BATCH, BATCH.replace("\n", "\r\n").encode("utf-16"):
            rows = self.rows(text)
            self.assert_megabits(rows, {"1:10": 5, "1:20": 5})
            self.assertEqual((list(rows), self.algorithm), (["1:10", "1:20"], "wf2q+"))

    def test_the_guarantees_are_those_that_the_readme_has_from_tc(self):
        readme = (TOP / "README.md").read_text()
        rows = self.rows(re.search(r"## Example.*?```sh\n(.*?)```", readme, re.DOTALL)[1])
        printed = re.findall(r"class pfq (\S+) .* guaranteed (\d+)Kbit latency ([\d.]+)ms", readme)
        self.assertEqual(len(printed), 3)
        for name, kilobits, milliseconds in printed:
            self.assertEqual(rows[name]["guaranteed"], int(kilobits) * 125)
            self.assertAlmostEqual(rows[name]["bound"], float(milliseconds) * 1000, delta=1)

    def test_above_a_gigabit_the_bound_allows_for_gso(self):
        """45 frames at 2 Gbit and at 1."""
        rows = self.rows("qdisc add dev e root handle 1: pfq bandwidth 2gbit\n"
                         "class add dev e classid 1:1 pfq rate 1gbit", "-d", "50ms")
        self.assertAlmostEqual(rows["1:1"]["bound"], 817.6, delta=1)
        self.assertEqual((rows["1:0"]["guaranteed"], rows["1:0"]["packets"]), (125 * 10**6, 0))

    def test_later_commands_change_earlier_ones(self):
        rows = self.rows(BATCH + "qdisc change dev eth0 root pfq algorithm ffq\n"
                         "class change dev eth0 classid 1:20 pfq rate 8mbit ceil none\n"
                         "class add dev eth0 parent 1:10 classid 1:0a pfq weight 1\n"
                         "class add dev eth0 parent 1: classid 1:30 pfq weight 1\n"
                         "class del dev eth0 classid 1:30")
        self.assert_megabits(rows, {"1:a": 2, "1:20": 8})
        self.assertEqual((list(rows), self.algorithm), (["1:10", "1:a", "1:20"], "ffq"))
        rows = self.rows(BATCH + "class change dev eth0 classid 1:20 pfq defaults weight 1")
        self.assert_megabits(rows, {"1:10": 2, "1:20": 8})

    def test_traffic_can_be_given(self):
        rows = self.rows("duration 2s\nsource 1:10 constant rate 1mbit size 125\n" + BATCH)
        self.assertEqual((rows["1:10"]["packets"], rows["1:20"]["packets"]), (2000, 0))

    def test_the_recipes(self):
        self.assert_megabits(self.rows(recipe("tenants"), "-d", "1s"),
                             {"1:11": 400, "1:12": 200, "1:20": 300, "1:30": 100})
        self.assert_megabits(self.rows(recipe("from-htb")), {"1:10": 30, "1:20": 70})
        self.assert_megabits(self.rows(recipe("download")), {"1:10": 10, "1:20": 80})
        self.assert_megabits(self.rows(recipe("hosts"), "--dev", "lan0"), {"1:0": 60})
        rows = self.rows(recipe("home"))
        self.assertEqual((rows["1:10"]["bound"], rows["1:20"]["bound"]), (2000, 5000))
        self.assert_megabits(rows, {"1:10": 0.3, "1:20": 2, "1:30": 13.36, "1:40": 3.34})

    def test_the_multiqueue_recipe(self):
        self.assert_megabits(self.rows(recipe("multiqueue"), "-d", "1s"),
                             {"1:10": 600, "1:20": 100, "1:30": 300})

    def test_a_script_with_a_loop_needs_its_log(self):
        script = """tc qdisc add dev eth0 root handle 100: mq
            for q in 1 2; do
                tc qdisc add dev eth0 parent 100:$q handle $q: pfq bandwidth 250mbit default 20
                tc class add dev eth0 parent $q: classid $q:10 pfq rate 150mbit
                tc class add dev eth0 parent $q: classid $q:20 pfq weight 1
            done"""
        self.assert_refused(script, "s.pfq:2: cannot follow a loop; run 'sh -x")
        log = subprocess.run(["sh", "-x"], input="tc() { :; }\n" + script, text=True,
                             capture_output=True).stderr
        self.assert_megabits(self.rows(log, "-d", "1s"), {"1:10": 150, "1:20": 100})

    def test_refusals(self):
        for text, message in (
                ("tc qdisc add dev eth0 root handle 1: htb",
                 "s.pfq:1: this is htb, not pfq; pfq-convert"),
                ("tc qdisc add dev eth0 root pfq", "s.pfq:1: a simulation needs 'bandwidth'"),
                (BATCH.replace("2mbit", "12mbit"), "s.pfq:2: wf2q+: Overbooked"),
                (BATCH.replace("ceil", "cap"), "s.pfq:3: 'cap' is not an option of a pfq class"),
                (BATCH.replace("5mbit", "5mbt"), "s.pfq:3: ceil '5mbt' is not a rate")):
            self.assert_refused(text, message)

    def test_pfq_mq_is_simulated_on_one_queue(self):
        text = BATCH.replace(" pfq ", " pfq_mq ", 2)
        self.assertEqual(self.rows(text), self.rows(BATCH))
        self.write("s.pfq", text)
        self.assertIn("s.pfq:1: note: this is simulated on one transmit queue",
                      self.sim("s.pfq").stderr)

    def test_a_scenario_may_have_a_command_for_its_title(self):
        rows = self.rows("tc qdisc add dev eth0 root htb\nlink bandwidth 1mbit\nalgorithm frr\n"
                         "class add weight 1\nsource add greedy packets 3")
        self.assertEqual(rows["add"]["packets"], 3)
