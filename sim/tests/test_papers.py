# SPDX-License-Identifier: GPL-2.0
"""The papers' examples and experiments, and the counterexamples to what does not reproduce."""

import random

from support import MEGABIT, SimTest, lab

ALTERNATING = [session for light in range(2, 12) for session in (1, light)] + [1]


class TimeShift(SimTest):
    def test_scfq_makes_the_fast_flow_wait_for_90_slow_ones(self):
        delays = {algorithm: rows["fast"]["worst_delay"]
                  for algorithm, rows in lab.results(lab.scenario("timeshift-delay")).items()}
        self.assertEqual(delays,
                         {"scfq": 90500, "timeshift": 1500, "wfq": 1500, "virtualclock": 1500})

    def test_virtualclock_punishes_a_flow_for_50_slots(self):
        orders = lab.orders(lab.scenario("timeshift-fairness"))
        self.assertEqual("".join(orders["virtualclock"][:151]), "f" * 100 + "g" * 50 + "f")
        self.assertEqual("".join(orders["timeshift"][:150]), "f" * 100 + "fg" * 25)

    def test_the_second_example_as_printed_books_more_than_the_link(self):
        self.assert_refused(lab.vary(lab.scenario("timeshift-delay"), "count 90", "count 99"),
                            "timeshift: Overbooked")


class Ffq(SimTest):
    def test_appendix_b_keeps_the_analytic_limits(self):
        limits = {"ffq": [5, 33, 33, 33, 27, 27, 27, 27], "scfq": [11, 39, 39, 39, 33, 33, 33, 33]}
        for misbehaving in (True, False):
            both = lab.ffq_sessions(misbehaving)
            for algorithm, rows in both.items():
                for session, limit in enumerate(limits[algorithm]):
                    row = rows[str(session)]
                    self.assertGreater(row["packets"], 2000)
                    self.assertEqual((row["late"], row["drops"]), (0, 0))
                    self.assertEqual(row["worst_delay"] <= limit * lab.FFQ_SLOT_US,
                                     not (misbehaving and session == 1), (algorithm, session))
            for key in ("mean_delay", "worst_delay"):
                self.assertLess(both["ffq"]["0"][key], both["scfq"]["0"][key])

    def test_section_5_burst_against_wf2q(self):
        orders = lab.orders(lab.scenario("service"), "-a", "ffq,wfq,wf2q,wf2q+")
        small = [f"small.{index}" for index in range(1, 51)]
        for algorithm in ("ffq", "wfq"):
            self.assertEqual(orders[algorithm], ["big"] * 50 + small)
        for algorithm in ("wf2q", "wf2q+"):
            self.assertEqual(orders[algorithm], [name for s in small for name in ("big", s)])


class Bcfq(SimTest):
    def test_figure_1_needs_backlogged_sessions(self):
        for backlogged in (False, True):
            orders = lab.bcfq_order(backlogged)
            self.assertEqual(orders["wfq"], [1] * 10 + list(range(2, 12)) + [1])
            self.assertEqual(orders["scfq"], orders["wfq"])
            self.assertEqual(orders["wf2q"], ALTERNATING)
            self.assertEqual(orders["bcfq"], ALTERNATING if backlogged else
                             [1, 2, 1, 3, 1, 4, 1, 5, 1, 6, 1, 1, 7, 1, 1, 1, 8, 9, 10, 11, 1])

    def test_order_is_wf2q_on_a_constant_set(self):
        # Up to 400 packets, when every class is still backlogged. Exact ties would leave
        # the order to rounding, so weights and sizes are too irregular to make any.
        for seed in range(50):
            rng = random.Random(seed)
            text = f"seed {seed}\n{MEGABIT}" + "".join(
                f"class c{i} weight {rng.randint(1000, 50000)}\n"
                f"source c{i} greedy size 64..1500 packets 500 backlog 500\n"
                for i in range(rng.randint(2, 16)))
            orders = lab.orders(text, "-a", "bcfq,wf2q")
            self.assertEqual(orders["bcfq"][:400], orders["wf2q"][:400], seed)

    def test_lag_exceeds_equation_52(self):
        # Weights 3:1 give 1 2 1 1: a lag of half a packet, where the thesis allows a quarter.
        text = MEGABIT + """class a weight 3
            class b weight 1
            source a greedy size 1000 packets 3
            source b greedy size 1000 packets 1"""
        self.assertEqual(lab.results(text, "-a", "wf2q")["wf2q"]["a"]["lag"], 500)
        backlogged = text.replace("packets 1", "packets 2")
        self.assertEqual(lab.results(backlogged, "-a", "bcfq")["bcfq"]["a"]["lag"], 500)

    def table_1(self, case, threshold):
        return {algorithm: lab.percent_above(leads, threshold)
                for algorithm, leads in lab.bcfq_leads(case, "-d", "2000s").items()}

    def test_table_1_case_a_favours_bcfq(self):
        percent = self.table_1("a", 1)
        self.assertLess(percent["bcfq"], percent["wfq"] / 1.5)

    def test_table_1_case_b_does_not_reproduce(self):
        # Published: 1 to 2 % under BCFQ, and ten times that under WFQ.
        percent = self.table_1("b", 1)
        self.assertGreater(percent["bcfq"], max(2, percent["wfq"] / 2))

    def test_table_1_case_c_does_not_reproduce(self):
        # Published: 0.1 % under BCFQ and 3 % under WFQ.
        percent = self.table_1("c", 10)
        self.assertGreater(percent["bcfq"], 3)
        self.assertLess(percent["wfq"], 3)

    def test_table_1_cases_d_and_e_have_no_lead(self):
        for case in "de":
            self.assertEqual(self.table_1(case, 1), {"bcfq": 0, "wfq": 0})


class Frr(SimTest):
    def test_fast_flows_are_nearer_to_wfq_than_under_drr(self):
        delays = lab.frr_delays("frr-delay", 2, "-d", "20s")
        for rate in (160, 200, 260):
            for key in ("mean_delay", "worst_delay"):
                wfq, frr, drr = (delays[name][rate][key] for name in ("wfq", "frr", "drr"))
                self.assertLess(abs(frr - wfq), abs(drr - wfq))
        self.assertEqual({row["late"] for row in delays["frr"].values()}, {0})

    def test_short_term_throughput_is_steadier_than_under_drr(self):
        spread = {name: max(rates) - min(rates) for name, rates in lab.frr_throughput().items()}
        self.assertLess(spread["frr"], spread["drr"] / 2)

    def test_shares_follow_the_reservations(self):
        flows = lab.frr_fairness()
        for span, left in (((10, 12), 1400), ((12, 14), 1000), ((14, 16), 1400), ((16, 19), 2000)):
            for name, reserved in (("100k", 100), ("200k.1", 200), ("200k.2", 200), ("300k", 300)):
                self.assertAlmostEqual(lab.kbit_between(flows[name], *span) / (left / 800),
                                       reserved, delta=reserved * 0.03)

    def test_a_smaller_base_is_not_better_for_every_flow(self):
        two, four, eight = (
            [row["worst_delay"] for row in lab.frr_delays("frr-base", base, "-a", "frr")["frr"]
             .values()] for base in (2, 4, 8))
        self.assertLess(max(two), max(four))
        self.assertLess(max(four), max(eight))
        self.assertTrue(any(small > large for small, large in zip(two, four)))

    def test_a_short_queue_keeps_its_share(self):
        text = "duration 10s\nlink linkrate 1mbit maxpkt 1500\n" + """class short weight 1
            class deep weight 1
            source short greedy size 150 backlog 2
            source deep greedy size 150"""
        for algorithm, rows in lab.results(text, "-a", "engines").items():
            self.assertAlmostEqual(rows["short"]["throughput"] / rows["deep"]["throughput"], 1,
                                   delta=0.01, msg=algorithm)
