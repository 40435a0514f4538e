# SPDX-License-Identifier: GPL-2.0
"""queue flows and perhost."""

import random

from support import ENGINES, MEGABIT, SimTest, lab


class Queues(SimTest):
    def packets(self, text):
        """The rows of the per-packet log, as (bytes, arrival, delay or None)."""
        self.write("s.pfq", text)
        lines = self.sim("-a", "wf2q+", "-p", "-", "s.pfq").stdout.splitlines()[1:]
        return [(int(row[3]), float(row[4]), float(row[6]) if row[6] else None)
                for row in (line.split(",") for line in lines)]

    def rates(self, text, seconds):
        """Mbit/s by the size of packet, which tells the sources apart."""
        rates = {}
        for size, arrival, delay in self.packets(f"duration {seconds}s\n" + text):
            if delay is not None and arrival + delay <= seconds:
                rates[size] = rates.get(size, 0) + size * 8 / seconds / 1e6
        return rates

    def assert_rates(self, text, expected, seconds=10):
        rates = self.rates(text, seconds)
        for size, rate in expected.items():
            self.assertAlmostEqual(rates[size], rate, delta=rate / 50)

    def test_flows_and_hosts_share_equally(self):
        text = """link linkrate 10mbit
            class a weight 1 %s
            source a constant rate 1mbit size 1000 count 12 src 10.0.0.1 dst 2001:db8::1
            source a constant rate 6mbit size 1500 src 10.0.1.1 dst 2001:db8:0:1::1"""
        by_flow, by_host = {1000: 120 / 13, 1500: 10 / 13}, {1000: 5, 1500: 5}
        self.assert_rates(text % "queue flows", by_flow)
        self.assert_rates(text % "perhost src", by_host)
        self.assert_rates(text % "queue flows perhost dst prefix6 64 nat", by_host)
        self.assert_rates(text % "queue flows perhost dst prefix6 63", by_flow)
        self.assert_rates(text % "queue flows perhost src prefix4 23", by_flow)

    def test_each_host_gets_its_cap_or_its_share(self):
        text = """link linkrate 100mbit
            class a weight 1 perhost dst hostceil 2mbit hosts %d
            source a greedy backlog 3 count %d hosts %d"""
        self.assert_rates(text % (8192, 30, 30), {1500: 60}, 4)
        self.assert_rates(text % (8192, 200, 200), {1500: 100}, 1)
        # Those that do not fit share one cap.
        self.assert_rates(text % (9, 30, 30), {1500: 20}, 4)

    def test_codel_drops_by_the_square_root(self):
        # A packet takes 1 ms, and number k waits k/2 ms: above 5 ms at 10 ms. RFC 8289 then
        # drops at 110 ms, and after 100, 100/sqrt(2), 100/sqrt(3) and 100/2 ms more.
        rows = self.packets("""link linkrate 10mbit
            class a weight 1 queue flows
            source a constant rate 20mbit size 1250 stop 200ms""")
        delivered, drops = 0, []
        for _, _, delay in sorted(rows, key=lambda row: row[1]):
            delivered += delay is not None
            drops += [delivered] * (delay is None)
        self.assertEqual(drops, [110, 210, 281, 339, 389])

    def test_ecn_marks_in_place_of_drops(self):
        text = """link linkrate 10mbit queue flows %s
            class a weight 1
            source a constant rate 20mbit size 1250 stop 200ms ecn"""
        for words, expected in ("", (5, 0)), ("no-ecn", (0, 5)), ("rtt 1s", (0, 0)):
            row = lab.results(text % words, "-a", "wf2q+")["wf2q+"]["a"]
            self.assertEqual((row["marks"], row["drops"]), expected)

    def test_a_greedy_source_outlasts_its_drops(self):
        self.assert_rates("""link linkrate 10mbit
            class a weight 1 queue flows limit 5
            source a greedy count 8""", {1500: 10})

    def test_a_class_within_its_rate_keeps_its_bound_for_every_flow(self):
        for seed in range(8):
            draw = random.Random(seed)
            words = draw.choice(["", "perhost src", "perhost src hostceil 5mbit", "delay 9ms"])
            # Together the sources keep to 1 Mbit, with a burst of one largest packet.
            text = f"""duration 2s
                seed {seed}
                link linkrate 10mbit maxpkt 1500 queue flows
                class top rate 2mbit
                class a parent top rate 1mbit {words}
                class b parent top weight 1
                class c weight 1 count {draw.randint(1, 30)}
                source a poisson rate 1mbit size 40..300 shaped 199kbit burst 300 count 5 hosts 2
                source b greedy size 40..1500 count 3 backlog 3
                source c onoff rate 9mbit on 1ms..20ms off 1ms..200ms count 2"""
            for name, rows in lab.results(text, "-a", "engines").items():
                if name != "bcfq":
                    self.assertLessEqual(rows["a"]["worst_delay"], rows["a"]["bound"], text)
                    self.assertEqual((rows["a"]["drops"], rows["a"]["late"]), (0, 0))

    def test_a_class_gets_its_rate_under_every_engine(self):
        results = lab.results("""duration 4s
            link linkrate 10mbit queue flows
            class a rate 3mbit
            class b rate 7mbit perhost src
            source a greedy size 40..1500 count 5 backlog 4
            source b greedy size 40..1500 count 6 hosts 3 backlog 4""", "-a", "engines")
        self.assertEqual(list(results), ENGINES)
        for rows in results.values():
            self.assertAlmostEqual(rows["a"]["throughput"], 375000, delta=3750)

    def test_a_link_may_still_be_named_like_an_option(self):
        text = "link nat linkrate 1mbit\nclass a weight 1 from nat\nsource a greedy packets 2"
        self.assertEqual(len(self.packets(text)), 2)

    def test_refusals(self):
        source = "\nsource a greedy packets 1"
        for text, message in (
                ("class a weight 1 hostceil 1mbit", "'hostceil' needs 'perhost"),
                ("class p weight 1 perhost src\nclass a weight 1 parent p", "cannot have sub"),
                ("link linkrate 1mbit perhost src", "a link has no built-in class"),
                ("class a weight 1 queue lifo", "choose from auto, fifo, flows"),
                ("class a weight 1\nsource a greedy src 10.0.0", "not an IPv4 or IPv6 address"),
                ("class a weight 1\nsource a greedy hosts 2", "raise 'count'")):
            self.assert_refused(MEGABIT + text + source, message)
        self.assert_refused(MEGABIT + "class a weight 1 queue flows" + source,
                            "A reference has only FIFOs", "-a", "gps")
