# SPDX-License-Identifier: GPL-2.0
"""Links, chains, shares and bounds."""

import json
import random

from support import ENGINES, HERE, MEGABIT, REFERENCES, SimTest, lab

EXACT = ["wf2q+", "ffq", "timeshift", "wfq", "wf2q", "virtualclock"]


def random_scenario(seed):
    """A tree on a chain, with caps for odd seeds."""
    rng = random.Random(seed)
    lines = [f"seed {seed}", "duration 1s"]
    lines += [f"link linkrate {rng.choice([4, 10, 10])}mbit delay {rng.randrange(3)}ms overbook"
              for _ in range(rng.randint(1, 3))]
    parents = {}
    for index in range(rng.randint(2, 10)):
        parent = parents[f"c{index}"] = rng.choice([None] * 8 + list(parents))
        share = rng.choice([f"rate {rng.randint(50, 2000)}kbit", f"weight {rng.randint(1, 30)}"])
        ceil = f"ceil {rng.randint(2000, 5000)}kbit" if seed % 2 and rng.random() < 0.3 else ""
        lines.append(f"class c{index} {share} {ceil} {f'parent {parent}' if parent else ''}")
    for leaf in (name for name in parents if name not in parents.values()):
        rate = f"rate {rng.randint(50, 4000)}kbit"
        kind = rng.choice(["greedy backlog 20", f"poisson {rate}", f"constant {rate}",
                           f"onoff {rate} on 1ms..50ms off 1ms..90ms", f"bucket {rate} burst 9000"])
        lines.append(f"source {leaf} {kind} size {rng.choice(['64', '64..1500', '1500'])} "
                     "start 0..0.2s")
    return "\n".join(lines)


class Network(SimTest):
    def test_flooding_classes_share_in_proportion(self):
        text = "duration 30s\nlink bandwidth 10mbit\n" + "".join(
            f"class c{rate} rate {rate}mbit\nsource c{rate} greedy\n" for rate in (1, 2, 5))
        every = lab.results(text, "-a", "all")
        self.assertEqual(list(every), ENGINES + REFERENCES)
        for algorithm, rows in every.items():
            for row, mbit in zip(rows.values(), (1.25, 2.5, 6.25)):
                self.assertAlmostEqual(row["throughput"] / 125000, mbit, delta=0.01, msg=algorithm)

    def test_the_bound_holds_beside_400_floods(self):
        rows = lab.flood(400)
        bound = 1500 * 8 / 4.9 + 1200
        for algorithm in ("wf2q+", "ffq", "timeshift"):
            self.assertAlmostEqual(rows[algorithm]["bound"], bound, delta=0.002)
            self.assertLessEqual(rows[algorithm]["worst_delay"], bound)
        self.assertGreater(rows["drr"]["worst_delay"], 400 * 1200)
        self.assertEqual([rows[name][key] for name in ("bcfq", "drr") for key in ("bound", "late")],
                         [None] * 4)

    def test_the_bound_holds_over_five_links(self):
        text = (HERE.parent / "examples" / "chain.pfq").read_text()
        # At each link: a packet at 4 Mbit, one at 10 Mbit, and the wire.
        bound = 5 * (3000 + 1200 + 2000)
        for seed in range(5):
            for algorithm, rows in lab.results(text, "-a", "all", "-s", str(seed)).items():
                video = rows["video"]
                self.assertGreater(video["packets"], 500)
                self.assertGreater(video["worst_delay"], 5 * (1200 + 2000))
                if algorithm in EXACT:
                    self.assertEqual(video["bound"], bound)
                if algorithm not in ("bcfq", "drr"):
                    self.assertLessEqual(video["worst_delay"], video["bound"], algorithm)
                    self.assertEqual({row["late"] for row in rows.values()}, {0}, algorithm)

    def test_a_burst_is_paid_for_once_over_five_links(self):
        text = lab.vary((HERE.parent / "examples" / "chain.pfq").read_text(),
                        "video onoff .*", "video bucket rate 4mbit burst 15000")
        # Parekh and Gallager: the burst and four more packets at 4 Mbit, and each link's part.
        for algorithm, rows in lab.results(text, "-a", ",".join(EXACT)).items():
            self.assertLessEqual(rows["video"]["worst_delay"], 30000 + 4 * 3000 + 5 * 3200,
                                 algorithm)

    def test_no_packet_is_late_on_random_trees_and_chains(self):
        for seed in range(60):
            for algorithm, rows in lab.results(random_scenario(seed), "-a", "all").items():
                self.assertTrue(rows or algorithm in REFERENCES)
                for name, row in rows.items():
                    self.assertFalse(row["late"], (seed, algorithm, name, row["margin"]))

    def test_late_packets_are_counted(self):
        # A packet of 100 ms breaks maxpkt. The other comes 1 ms later, and is allowed 3 ms.
        self.write("s.pfq", """link linkrate 1mbit maxpkt 125
            class a weight 1
            class b weight 1
            source a greedy size 12500 packets 1
            source b greedy size 125 packets 1 start 1ms""")
        process = self.sim("--json", "s.pfq")
        self.assertIn("s.pfq:1: note: packets of 12500 bytes exceed maxpkt", process.stderr)
        row = json.loads(process.stdout)["results"][0]["classes"][1]
        self.assertEqual((row["late"], row["worst_delay"], row["margin"]), (1, 100000, -97000))

    def test_a_chain_stores_and_forwards(self):
        text = """link linkrate 1mbit delay 10ms
            link linkrate 500kbit delay 20ms
            class a weight 1
            source a greedy size 125 packets 3"""
        for algorithm, times in lab.departures(text, "-a", "all").items():
            self.assert_times(times["a"], [33, 35, 37])
        row = lab.results(text, "-a", "wf2q+")["wf2q+"]["a"]
        self.assertEqual((row["guaranteed"], row["bound"]), (62500, 2000 + 4000 + 30000))
        self.assertEqual((row["mean_delay"], row["worst_delay"]), (35000, 37000))

    def test_a_long_wire_adds_exactly_its_delay_to_the_bound(self):
        # The fluid server has no slack, so the least error makes each packet late.
        for delay in (100, 300, 600000):
            text = f"link linkrate 1mbit delay {delay}ms\nclass a weight 1\n" \
                "source a greedy size 125 packets 5"
            row = lab.results(text, "-a", "gps")["gps"]["a"]
            self.assertEqual((row["bound"], row["late"], row["margin"]), ((delay + 1) * 1000, 0, 0))

    def test_framing(self):
        for options, length in (("", 100), ("overhead 38", 138), ("overhead -14 mpu 90", 90),
                                ("atm", 3 * 53), ("ptm", 102), ("cell 64", 128)):
            text = f"link linkrate 8kbit {options}\nclass a weight 1\n" \
                "source a greedy size 100 packets 1"
            self.assert_times(lab.departures(text, "-a", "wf2q+")["wf2q+"]["a"], [length])

    def test_a_full_queue_drops(self):
        for link, own, kept in (("", "", 1000), ("limit 7", "", 7), ("limit 7", "limit 3", 3)):
            text = f"link linkrate 1mbit {link}\nclass a weight 1 {own}\n" \
                "source a bucket rate 1mbit burst 120000 size 100 packets 1200"
            for rows in lab.results(text, "-a", "all").values():
                self.assertEqual((rows["a"]["packets"], rows["a"]["drops"]), (kept, 1200 - kept))

    def test_slack_adds_itself_to_the_bound_and_keeps_the_shares(self):
        text = ("duration 2s\nlink bandwidth 8mbit slack {}\nclass a rate 2mbit\n"
                "class b rate 6mbit\nsource a greedy size 100\nsource b greedy size 1000")
        plain, batched = (lab.results(text.format(slack), "-a", "wf2q+")["wf2q+"]
                          for slack in ("auto", "5ms"))
        # A frame of 1,000 bytes at the link's rate and at the class's.
        self.assertEqual((plain["a"]["bound"], batched["a"]["bound"]), (5000, 10000))
        self.assertAlmostEqual(batched["a"]["throughput"], 250000, delta=1000)
        self.assertEqual((batched["a"]["late"], batched["b"]["late"]), (0, 0))

    def test_ceil_and_regulate_hold_a_class_back(self):
        for link, share in (("", "weight 1 ceil 200kbit"), ("regulate", "rate 200kbit")):
            text = f"duration 20s\nlink linkrate 1mbit {link}\nclass a {share}\nsource a greedy"
            row = lab.results(text, "-a", "wf2q+")["wf2q+"]["a"]
            self.assertAlmostEqual(row["throughput"], 25000, delta=150)
            self.assertEqual((row["late"], row["lead"], row["lag"]), (0, None, None))

    def test_priority_and_a_weight_beside_a_rate(self):
        for first, second, rates in (("rate 100kbit", "rate 4mbit prio 1", (6, 4)),
                                     ("weight 1", "rate 2mbit weight 1", (4, 6))):
            text = (f"duration 10s\nlink linkrate 10mbit\nclass a {first}\nclass b {second}\n"
                    "source a greedy\nsource b greedy")
            for rows in lab.results(text, "-a", "engines").values():
                for name, mbit in zip("ab", rates):
                    self.assertAlmostEqual(rows[name]["throughput"] / 125000, mbit, delta=0.02)

    def test_a_delay_is_kept_or_refused(self):
        text = """duration 2s
            link linkrate 20mbit maxpkt 1514
            class call rate 100kbit delay %s burst 1070
            class bulk weight 1 count 20
            source call constant rate 80kbit size 214
            source bulk greedy size 1514"""
        for rows in lab.results(text % "2ms", "-a", "engines").values():
            self.assertEqual((rows["call"]["bound"], rows["call"]["late"]), (2000, 0))
            self.assertLess(rows["call"]["worst_delay"], 2000)
        self.assert_refused(text % "500us", "the least that would do is 1034us", "-a", "wf2q+")
        self.assert_refused(text % "2ms", "A reference has no prio or delay", "-a", "gps")

    def test_a_burst_passes_the_ceil(self):
        text = "duration 1s\nlink linkrate 10mbit\nclass a weight 1 ceil 1mbit burst 50000\n"
        row = lab.results(text + "source a greedy", "-a", "wf2q+")["wf2q+"]["a"]
        self.assertAlmostEqual(row["throughput"], 125000 + 50000, delta=1500)

    def test_copies_nest(self):
        rows = lab.results(MEGABIT + """duration 10s
            class site weight 1 count 2
            class user weight 1 count 5 parent site
            source user greedy size 125""", "-a", "wf2q+")["wf2q+"]
        self.assertEqual([(row["count"], row["parent"], row["guaranteed"], row["throughput"])
                          for row in rows.values()],
                         [(2, None, 62500, 62500), (10, "site", 12500, 12500)])

    def test_a_terabit_link_keeps_its_rate(self):
        text = "duration 20us\nlink linkrate 999gbit\nclass a weight 1\nsource a greedy size 61"
        for algorithm, rows in lab.results(text, "-a", "wf2q+,gps").items():
            self.assertAlmostEqual(rows["a"]["throughput"] * 20e-6, 999e9 / 8 * 20e-6, delta=61)
            self.assertEqual(rows["a"]["late"], 0)
