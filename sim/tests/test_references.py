# SPDX-License-Identifier: GPL-2.0
"""The references, against arithmetic and a naive exact model."""

import random
from collections import defaultdict
from fractions import Fraction

from support import MEGABIT, SimTest, lab


def exact_gps(parents, weights, arrivals):
    """When each packet ends in a tree of fluid servers that sends a byte a tick."""
    queues, ends, now = defaultdict(list), defaultdict(list), Fraction(0)
    arrivals = list(arrivals)

    def busy(node):
        return queues[node] or any(busy(child) for child in parents if parents[child] == node)

    def rate(node):
        if node is None:
            return Fraction(1)
        peers = sum(weights[n] for n in parents if parents[n] == parents[node] and busy(n))
        return rate(parents[node]) * weights[node] / peers

    while arrivals or busy(None):
        rates = {leaf: rate(leaf) for leaf in parents if queues[leaf]}
        step = min([queues[leaf][0] / rates[leaf] for leaf in rates] +
                   [time - now for time, _, _ in arrivals[:1]])
        now += step
        for leaf in rates:
            queues[leaf][0] -= step * rates[leaf]
            if not queues[leaf][0]:
                queues[leaf].pop(0)
                ends[leaf].append(now)
        while arrivals and arrivals[0][0] == now:
            _, leaf, size = arrivals.pop(0)
            queues[leaf].append(size)
    return ends


class References(SimTest):
    def random_trace(self, rng, parents):
        """On a link that sends a byte each microsecond."""
        weights = {name: rng.randint(1, 20) for name in parents}
        leaves = [name for name in parents if name not in parents.values()]
        arrivals = sorted((rng.randrange(40000), rng.choice(leaves), rng.randint(40, 1500))
                          for _ in range(60))
        trace = self.write("t.csv", "".join(f"{t}us,{leaf},{size}\n" for t, leaf, size in arrivals))
        text = "link linkrate 8mbit\n" + "".join(
            f"class {name} weight {weights[name]} {f'parent {parent}' if parent else ''}\n"
            for name, parent in parents.items())
        return f'{text}trace "{trace}"\n', exact_gps(parents, weights, arrivals)

    def test_gps_equals_the_exact_model_on_random_trees(self):
        for seed in range(20):
            rng, parents = random.Random(seed), {}
            for index in range(rng.randint(2, 9)):
                parents[f"c{index}"] = rng.choice([None, None, *parents])
            text, expected = self.random_trace(rng, parents)
            got = lab.departures(text, "-a", "gps")["gps"]
            for leaf, ends in expected.items():
                for end, time in zip(ends, got[leaf], strict=True):
                    self.assertAlmostEqual(float(end), time * 1e6, delta=0.001, msg=seed)

    def test_wfq_and_wf2q_end_within_a_packet_of_gps(self):
        for seed in range(20):
            text, fluid = self.random_trace(random.Random(seed), dict.fromkeys("abcde"))
            for times in lab.departures(text, "-a", "wfq,wf2q").values():
                for leaf, ends in fluid.items():
                    for end, time in zip(ends, times[leaf], strict=True):
                        self.assertLessEqual(time * 1e6, end + 1500.001, seed)
            for row in lab.results(text, "-a", "wf2q")["wf2q"].values():
                self.assertLessEqual(max(row["lead"], row["lag"]), 1500, seed)

    def test_lead_and_lag(self):
        # WFQ sends ten heavy packets while the fluid sends five, and each light one has
        # had half of its own. The last light one waits until 19 ms, for 0.95 of it.
        rows = lab.results(lab.scenario("bcfq-order"))["wfq"]
        self.assertEqual((rows["heavy"]["lead"], rows["heavy"]["lag"]), (5 * 125, 0))
        self.assertEqual(rows["light"]["lag"], round(0.95 * 125))
        self.assertEqual(rows["light"]["lead"], round((1 - 11 / 20) * 125))

    def test_drr_keeps_the_deficit(self):
        # Quanta of 300 and 600 bytes.
        text = MEGABIT + """class a weight 1
            class b weight 2
            source a greedy size 200 packets 6
            source b greedy size 300 packets 6"""
        self.assertEqual("".join(lab.orders(text, "-a", "drr")["drr"]), "abbaabbabbaa")

    def test_references_derive_the_guarantees_that_the_core_does(self):
        for classes, expected in (
                ("a rate 250kbit|b weight 1|c weight 2", [31250, 31250, 62500]),
                ("a rate 1mbit|b weight 1", [125000 * 1023 / 1024, 125000 / 1024]),
                ("a rate 1mbit|b rate 3mbit", [31250, 93750]),
                ("p weight 1|q weight 1|a parent p rate 100kbit|b parent p weight 1",
                 [62500, 62500, 12500, 50000])):
            text = "link linkrate 1mbit overbook\nclass " + classes.replace("|", "\nclass ")
            both = lab.results(text + "\nsource a greedy packets 1", "-a", "gps,wf2q+")
            for rows in both.values():
                for row, rate in zip(rows.values(), expected, strict=True):
                    self.assertAlmostEqual(row["guaranteed"], rate, delta=1)

    def test_references_refuse_what_they_cannot_model(self):
        source = "\nsource a greedy packets 1"
        self.assert_refused(MEGABIT + "class a weight 1 ceil 1kbit" + source,
                            "s.pfq:2: gps: A reference has no ceil", "-a", "gps")
        self.assert_refused(MEGABIT + "class p weight 1\nclass a weight 1 parent p" + source,
                            "s.pfq:3: drr: This reference has no class trees", "-a", "drr")
        self.assert_refused(MEGABIT + "class a rate 2mbit" + source,
                            "s.pfq:2: wfq: The rates exceed", "-a", "wfq")
