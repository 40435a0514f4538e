# SPDX-License-Identifier: GPL-2.0
"""Each kind of source makes the traffic that it names."""

import statistics

from support import SimTest, lab


def scenario(source, duration):
    """On a link so fast that a packet leaves as it comes, to 10 ns."""
    return f"duration {duration}\nlink linkrate 1tbit\nclass a weight 1\nsource a {source}"


def times(source, duration="1s"):
    return lab.departures(scenario(f"{source} size 125", duration), "-a", "wfq")["wfq"]["a"]


def gaps(values):
    return [later - value for value, later in zip(values, values[1:])]


class Sources(SimTest):
    def test_constant(self):
        self.assert_times(times("constant rate 100kbit start 5ms stop 35ms"), [5, 15, 25])
        self.assert_times(times("constant rate 100kbit packets 2"), [0, 10])
        self.assert_times(times("constant rate 100kbit align 4ms", "35ms"), [0, 12, 20, 32])

    def test_onoff(self):
        self.assert_times(times("onoff rate 1mbit on 3ms off 7ms", "15ms"), [0, 1, 2, 10, 11, 12])
        self.assert_times(times("onoff rate 1mbit on 0.5ms off 1ms", "7ms"), [0, 3, 6])

    def test_random_periods_have_their_means(self):
        for periods in ("on 5ms..15ms off 10ms..50ms", "on 10ms off 30ms periods exponential",
                        "on 10ms off 30ms periods pareto alpha 2.5"):
            self.assertAlmostEqual(len(times(f"onoff rate 1mbit {periods}", "200s")), 50000,
                                   delta=2500, msg=periods)

    def test_pareto_periods_have_a_least_value(self):
        # With alpha 1.5 it is a third of the mean.
        pauses = [gap - 0.001 for gap in
                  gaps(times("onoff rate 1mbit on 30ms off 30ms periods pareto", "60s"))]
        self.assertAlmostEqual(min(pause for pause in pauses if pause > 1e-6), 0.01, delta=2e-4)

    def test_poisson_gaps_are_exponential(self):
        values = gaps(times("poisson rate 1mbit", "40s"))
        self.assertAlmostEqual(statistics.fmean(values), 0.001, delta=2e-5)
        self.assertAlmostEqual(statistics.pstdev(values), 0.001, delta=3e-5)

    def test_poisson_load_waits_as_in_md1(self):
        text = "duration 400s\nlink linkrate 1mbit\nclass a weight 1\n" \
            "source a poisson rate 500kbit size 125"
        self.assertAlmostEqual(lab.results(text, "-a", "wf2q+")["wf2q+"]["a"]["mean_delay"], 1500,
                               delta=20)

    def test_bucket(self):
        self.assert_times(times("bucket rate 100kbit burst 375", "25ms"), [0, 0, 0, 10, 20])
        self.assert_times(times("constant rate 1mbit shaped 100kbit burst 250", "25ms"),
                          [0, 1, 10, 20])

    def test_sizes_cover_their_range(self):
        row = lab.results(scenario("greedy size 100..101 packets 10000", "1s"))["wf2q+"]["a"]
        self.assertAlmostEqual(row["bytes"] / row["packets"], 100.5, delta=0.02)

    def test_greedy_keeps_its_backlog_within_the_limit(self):
        for limit, queued in ((1000, 5), (3, 3)):
            row = lab.results(f"duration 1s\nlink linkrate 1mbit limit {limit}\nclass a weight 1\n"
                              "source a greedy size 125 backlog 5")["wf2q+"]["a"]
            self.assertEqual((row["worst_delay"], row["drops"], row["throughput"]),
                             ((queued + 1) * 1000, 0, 125000))

    def test_the_seed_alone_decides_the_traffic(self):
        text = scenario("poisson rate 1mbit size 64..1500", "1s")
        first, again, other = (lab.departures(text, "-a", "ffq,drr", "-s", seed) for seed in "112")
        self.assertEqual(first["ffq"], first["drr"])
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)
