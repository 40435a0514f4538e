# SPDX-License-Identifier: GPL-2.0
"""pfq-convert's reading and writing. converting.sh compares the results with the originals."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["PFQ_PROGRAMS"] + "/pfq-convert"
SETUPS = Path(__file__).resolve().parent / "setups"

BATCH = """qdisc add dev eth0 root handle 1: htb default 10
class add dev eth0 parent 1: classid 1:1 htb rate 8mbit
class add dev eth0 parent 1:1 classid 1:10 htb rate 2mbit
filter add dev eth0 parent 1: protocol ip prio 3 u32 match ip dport 22 0xffff flowid 1:10
"""
CONVERTED = ["qdisc add dev eth0 root handle 1: pfq bandwidth 8mbit default 10",
             "class add dev eth0 parent 1: classid 1:1 pfq rate 8mbit",
             "class add dev eth0 parent 1:1 classid 1:10 pfq rate 2mbit ceil 2mbit",
             "filter add dev eth0 parent 1: prio 3 protocol ip u32 match ip dport 22 0xffff "
             "flowid 1:10"]
TOP = "".join(BATCH.splitlines(keepends=True)[:2])
HFSC = ("qdisc add dev eth0 root handle 1: hfsc default 10\n"
        "class add dev eth0 parent 1: classid 1:1 hfsc sc rate 8mbit ul rate 8mbit\n")
LEAF = "class add dev eth0 parent 1:1 classid 1:10 "


def run(text, *options):
    return subprocess.run([PROGRAM, *options], capture_output=True, timeout=60,
                          input=text if isinstance(text, bytes) else text.encode())


class Convert(unittest.TestCase):
    def convert(self, text, *options):
        """The lines after the two that clear the device, and the notes."""
        process = run(text, *options)
        self.assertEqual(process.returncode, 0, process.stderr)
        return process.stdout.decode().splitlines()[2:], process.stderr.decode()

    def assert_refused(self, text, message, *options):
        process = run(text, *options)
        self.assertEqual((process.returncode, process.stdout), (1, b""))
        self.assertIn(message, process.stderr.decode())

    def test_a_plain_set_up_needs_no_note(self):
        self.assertEqual(self.convert(BATCH), (CONVERTED, ""))

    def test_copies_under_mq_are_added_up(self):
        lines, notes = self.convert((SETUPS / "mq-copies.tc").read_text(), "--merge")
        self.assertEqual([line.replace(" add dev many0", "") for line in lines], [
            "qdisc root handle 1: pfq_mq bandwidth 10mbit default 20",
            "class parent 1: classid 1:1 pfq_mq rate 10mbit",
            "class parent 1:1 classid 1:10 pfq_mq rate 6mbit",
            "class parent 1:1 classid 1:20 pfq_mq rate 2mbit ceil 8mbit queue flows",
            "filter parent 1: prio 1 protocol ip u32 match ip dport 5010 0xffff flowid 1:10"])
        self.assertIn("their rates and ceilings are added up", notes)

    def test_pinned_trees_stand_side_by_side(self):
        text = (SETUPS / "mq-pinned.tc").read_text()
        lines, notes = self.convert(text + "filter add dev many0 parent 2: prio 7 fw classid 2:3",
                                    "--merge", "--linkrate", "30mbit")
        lines = [line.replace(" add dev many0", "") for line in lines]
        self.assertEqual([lines[0], lines[3], *lines[6:]], [
            "qdisc root handle 1: pfq_mq bandwidth 30mbit default 2 overbook",
            "class parent 1:1 classid 1:3 pfq_mq rate 2mbit ceil 4mbit queue flows",
            "class parent 1:101 classid 1:103 pfq_mq rate 3mbit ceil 6mbit limit 50",
            "filter parent 1: prio 7 fw classid 1:103"])
        self.assertIn(":8: note: each class 2:N becomes 1:(N + 0x100)", notes)
        self.assertIn(":7: note: pfq_mq has no child qdiscs, so cake becomes", notes)
        self.assertEqual(len(self.convert(text, "--merge")[0]), 7)

    def test_trees_under_mq_stay_apart_unless_asked(self):
        lines, notes = self.convert((SETUPS / "mq-copies.tc").read_text())
        self.assertEqual(sum(" pfq bandwidth 5mbit " in line for line in lines), 2)
        self.assertIn("--merge makes one pfq_mq", notes)

    def test_what_cannot_be_merged(self):
        text = (SETUPS / "mq-pinned.tc").read_text()
        for wrong, message in (
                (BATCH, "found no htb under mq"),
                (text.replace("cake diffserv4", "netem"), ":7: pfq_mq has nothing in place of"),
                (text + "qdisc add dev many0 parent 7fff:3 sfq", ":13: only htb qdiscs"),
                (text.replace("1:3 ", "1:ff00 "), ":8: the trees' class ids do not fit")):
            self.assert_refused(wrong, message, "--merge")

    def test_encodings_and_line_ends(self):
        for encoding in "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32":
            for end in "\n", "\r\n":
                text = BATCH.replace(" htb", " \\\n htb").replace("\n", end).encode(encoding)
                self.assertEqual(self.convert(text), (CONVERTED, ""), (encoding, end))

    def test_a_script(self):
        script = r"""#!/bin/sh
            set -e
            TC=$(which tc); export DEV="eth0"
            LINE=${LINE:-8} RATE=$((LINE * 1000 / (1 + 3)))kbit  # a quarter; it's enough
            ADD="class add dev $DEV"
            [ -x "$TC" ] || exit 1
            $TC qdisc del dev "$DEV" root >/dev/null 2>&1 || true
            sudo /sbin/tc q a dev ${DEV} root handle 1 htb default 10 &&
            $TC $ADD parent 1:0 classid 1:1 htb rate $[LINE]Mbit
            tc $ADD parent 1:1 classid :10 \
                htb rate $RATE; tc -s class show dev $1
            tc -batch - <<-END
            filter add dev $DEV parent 1: pref 3 protocol ip u32 match ip dport 22 0xffff \
                flowid 1:10
            END
            exit 0
            tc qdisc del dev eth0 root"""
        self.assertEqual(self.convert(script), (CONVERTED, ""))

    def test_the_log_of_a_script_with_a_loop(self):
        script = 'tc() { echo "Error: $1" >&2; }\nfor line in {}; do tc $line; done\n'.replace(
            "{}", " ".join(f"'{line}'" for line in BATCH.splitlines()))
        for shell in "dash", "bash":
            log = subprocess.run([shell, "-x"], input=script.encode(), capture_output=True).stderr
            self.assertEqual(self.convert(log), (CONVERTED, ""), shell)

    def test_what_only_running_would_tell_is_refused(self):
        for line, cause in (("for i in 1 2; do tc qdisc del dev e$i root; done", "a loop"),
                            ("while read x; do :; done", "a loop"),
                            ("if true; then :; fi", "'if'"),
                            ("start() {", "function"),
                            (". /etc/shaper.conf", "'.'"),
                            ("tc qdisc add dev $1 root tbf", "what $1 is"),
                            ("X=`date`; tc qdisc add dev $X root tbf", "what $X is"),
                            ("$SHAPER qdisc add dev e root tbf", "what $SHAPER is"),
                            ("[ -e x ] && tc qdisc del dev eth0 root", "whether")):
            self.assert_refused(BATCH + line, "standard input:5: cannot ")
            self.assert_refused(BATCH + line, cause)
            self.assert_refused(BATCH + line, "sh -x")

    def test_the_input_is_never_run(self):
        with tempfile.TemporaryDirectory() as directory:
            lines, notes = self.convert(f"touch {directory}/a\nX=$(touch {directory}/b)\n{BATCH}")
            self.assertEqual((lines, os.listdir(directory)), (CONVERTED, []))
        self.assertIn("input:1: note: 'touch' is not a tc command", notes)

    def test_mistakes_are_refused_with_their_line(self):
        for line, message in ((LEAF + "htb rate fast", "rate 'fast' is not a rate"),
                              (LEAF + "htb rate 1mbit cell 3", "'cell' is not an option"),
                              (LEAF + "htb ceil 1mbit", "a class of htb needs a 'rate'"),
                              (LEAF + "htb rate", "'rate' needs a value"),
                              (LEAF + "hfsc sc rate 1mbit", "a class of htb cannot be hfsc"),
                              (LEAF.replace("1:1 ", "1:7 ") + "htb", "no command above has added"),
                              (LEAF.replace("1:10", "1:1") + "htb", "line 2 has added this"),
                              (LEAF.replace("1:10", "1:10000") + "htb", "classid '1:10000' is not"),
                              ("tc qdisc add dev 'a b' root tbf", "'a b' is not the name"),
                              ("tc qdisc add dev 'a#b' root tbf", "'a#b' cannot stand in a batch"),
                              ("tc qdisc add dev \x1b[2J root tbf", "control character U+001B"),
                              ("tc filter add dev eth0 bpf 'open", "a quotation mark is not"),
                              ("x" * 5000, "the line is longer")):
            self.assert_refused(TOP + line, "standard input:3: " + message)
        self.assert_refused("", "found no htb")
        self.assert_refused("A=xxxxxxxx\n" + "A=$A$A\n" * 99, "more than 1024 words or 65536 bytes")

    def test_words_with_spaces_and_signs_stay_words(self):
        lines, _ = self.convert(TOP.replace("eth0", r"'e$(x);'") + "tc filter add dev 'e$(x);' "
                                "parent 1: prio 1 basic match 'meta(priority eq 6)' flowid 1:1")
        self.assertEqual(lines[-1], 'filter add dev e$(x); parent 1: prio 1 basic match '
                                    '"meta(priority eq 6)" flowid 1:1')

    def test_the_last_statement_of_a_class_counts(self):
        lines, _ = self.convert(TOP + LEAF + "htb rate 1mbit ceil 5mbit prio 2\n"
                                + LEAF.replace("add", "replace") + "htb rate 2mbit")
        self.assertEqual(lines, CONVERTED[:3])

    def test_overbook_is_added_where_it_is_needed(self):
        lines, notes = self.convert((SETUPS / "isp-oversold.tc").read_text())
        self.assertEqual(lines[0].split("pfq ")[1], "bandwidth 10mbit default 30 overbook")
        self.assertIn("input:4: note: the rates under 1:1 add up to 27mbit", notes)

    def test_bursts(self):
        lines, notes = self.convert(TOP + LEAF + "htb rate 1mbit ceil 2mbit cburst 100k")
        self.assertEqual((lines[-1], notes), (LEAF + "pfq rate 1mbit ceil 2mbit burst 102400", ""))
        lines, notes = self.convert(TOP + LEAF + "htb rate 1mbit ceil 2mbit burst 100k")
        self.assertEqual(lines[-1], LEAF + "pfq rate 1mbit ceil 2mbit")
        self.assertIn("input:3: note: the burst of 1:10 is left out", notes)

    def test_a_missing_default_gets_a_note(self):
        self.assertIn("input:1: note: no leaf is the default", self.convert(TOP)[1])

    def test_curves(self):
        for curve, words in (
                ("sc umax 1500b dmax 5ms rate 1mbit", "rate 1mbit burst 1500 delay 5ms"),
                ("sc m1 4mbit d 10ms m2 1mbit", "rate 1mbit burst 5000 delay 10ms"),
                ("rt m2 1mbit", "rate 1mbit ceil 1mbit"),
                ("ls m2 1mbit ul m2 2mbit", "weight 1 ceil 2mbit"),
                ("ls m2 1mbit ul m1 3mbit d 1s m2 2mbit",
                 "weight 1 ceil 2mbit burst 125000")):
            lines, notes = self.convert(HFSC + LEAF + "hfsc " + curve)
            self.assertEqual((lines[-1], notes), (LEAF + "pfq " + words, ""))

    def test_a_delay_that_hfsc_cannot_keep_is_raised(self):
        """A frame of 1,514 bytes and the 486 asked for take 2 ms at a byte a microsecond."""
        lines, notes = self.convert(HFSC + LEAF + "hfsc sc umax 486 dmax 1ms rate 1mbit")
        self.assertEqual(lines[-1], LEAF + "pfq rate 1mbit burst 486 delay 2ms")
        self.assertIn("input:3: note: the delay of 1:10 cannot be kept", notes)

    def test_builtin_replaces_only_fq_codel_and_sfq(self):
        leaf = BATCH + "qdisc add dev eth0 parent 1:10 handle 10: "
        lines, notes = self.convert(leaf + "fq_codel interval 30ms noecn target 2ms", "--builtin")
        self.assertEqual(lines[2:], [CONVERTED[2] + " queue flows rtt 30ms no-ecn", CONVERTED[3]])
        self.assertIn("input:5: note: 'queue flows' works these out by itself: target", notes)
        for kind, options in ("sfq perturb 10", ()), ("tbf rate 1mbit", ("--builtin",)):
            self.assertEqual(self.convert(leaf + kind, *options)[0][-1],
                             "qdisc add dev eth0 parent 1:10 handle 10: " + kind)

    def test_a_shaper_over_a_flow_queue(self):
        text = ("qdisc add dev eth0 root handle 1: tbf rate 5mbit burst 3000 limit 9000\n"
                "qdisc add dev eth0 parent 1:1 fq_codel")
        self.assertEqual(self.convert(text, "-b")[0], [
            "qdisc add dev eth0 root handle 1: pfq bandwidth 5mbit default 1",
            "class add dev eth0 parent 1: classid 1:1 pfq weight 1 queue flows"])

    def test_one_device_of_several(self):
        self.assertEqual(self.convert(TOP.replace("eth0", "ifb0") + BATCH, "--dev", "eth0", "-")[0],
                         CONVERTED)

    def test_fifty_thousand_classes(self):
        lines, _ = self.convert(TOP + "".join(
            f"class add dev eth0 parent 1:1 classid 1:{minor:x} htb rate 1kbit ceil 1mbit\n"
            f"filter add dev eth0 parent 1: prio 1 handle {minor} fw flowid 1:{minor:x}\n"
            for minor in range(2, 50002)))
        self.assertEqual(len(lines), 100002)
