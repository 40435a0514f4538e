# SPDX-License-Identifier: GPL-2.0
"""The benchmark's checks must refuse a wrong run, and its arithmetic must be right."""
import sys
import unittest
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import configure  # noqa: E402
import measure  # noqa: E402
import results  # noqa: E402
from rig import Unsound  # noqa: E402
from sections import SECTIONS  # noqa: E402
from subjects import Subject, tree_nodes  # noqa: E402

MB = 10**6


class Checks(unittest.TestCase):
    def test_an_idle_or_lossy_loop_is_refused(self):
        sound = {"empty": 0, "dropped": 0, "queued": 32}
        measure.check_cycle("x", sound, 32)
        for fault in {"empty": 1}, {"dropped": 1}, {"queued": 31}:
            with self.assertRaises(Unsound):
                measure.check_cycle("x", sound | fault, 32)

    def test_wrong_shares_are_refused(self):
        measure.check_shares(Subject("drr"), [MB, 2 * MB, 4 * MB, 8 * MB], 16)
        measure.check_shares(Subject("qfq"), [MB] * 4, 60000)
        for sent in [MB] * 4, [0, 2 * MB, 4 * MB, 8 * MB], [1.04 * MB, 2 * MB, 4 * MB, 8 * MB]:
            with self.assertRaises(Unsound):
                measure.check_shares(Subject("drr"), sent, 16)

    def test_a_dump_has_each_class_once(self):
        def dump(*minors):
            return "".join(f"class drr 1:{minor} root\n" for minor in minors)

        configure.check_dump("x", dump(2, 1), 2)
        for minors in (1,), (1, 1), (1, 2, 2):
            with self.assertRaises(Unsound):
                configure.check_dump("x", dump(*minors), 2)

    def test_the_tree_has_three_levels(self):
        nodes = tree_nodes(10000, 0, (100, 10))
        depth = {0: 0}
        for node in nodes:
            depth[node.minor] = depth[node.parent] + 1
        self.assertEqual(Counter((depth[node.minor], node.weight) for node in nodes), {
            (1, 3750): 10, (2, 375): 100, (3, 1): 2500, (3, 2): 2500, (3, 4): 2500, (3, 8): 2500})

    def test_qfq_keeps_its_weights_while_they_fit(self):
        self.assertTrue(Subject("qfq").has_weights(10000))
        self.assertFalse(Subject("qfq").has_weights(60000))

    def test_ratios_pair_the_rounds(self):
        figure = results.summarise(SECTIONS["cost"], 16, [
            ("ffq", "on/off", [10, 20, 90]), ("hfsc", "on/off", [20, 100, 100]),
            ("htb", "on/off", [10, 25, 100])])[0]
        self.assertEqual(results.value_text(figure), "20.0 ±100%")
        self.assertEqual([(target["peer"], target["ratio"], target["met"])
                          for target in figure["targets"]],
                         [("hfsc", 0.5, True), ("htb", 0.9, False)])


if __name__ == "__main__":
    unittest.main()
