# SPDX-License-Identifier: GPL-2.0
"""In a guest: pfq-top, as nobody. PFQ_PROMTOOL names promtool."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import threading
import time
import unittest

# Quotes, a backslash, an escape that would clear the screen, and a byte that is not UTF-8.
HOSTILE = b'a"\\\x1b[2J\xff'
ESCAPED = r'a"\x5c\x1b[2J\xff'
PROGRAM = shutil.copy(os.environ["PFQ_PROGRAMS"] + "/pfq-top", "/tmp/pfq-top")
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", PROGRAM]


def tc(*lines):
    subprocess.run(["tc", "-batch", "-"], input="".join(f"{line}\n" for line in lines), text=True,
                   check=True)


def top(*arguments):
    return subprocess.run([*AS_NOBODY, *arguments], capture_output=True, encoding="ascii")


def send(device, minor, count):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, 1 << 16 | minor)
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
        raw.bind((device, 0))
        for _ in range(count):
            try:
                raw.send(bytes(1000))
            except OSError:
                pass


class Watching(unittest.TestCase):
    def add_device(self, name):
        subprocess.run([b"ip", b"link", b"add", b"name", name, b"up", b"type", b"dummy"],
                       check=True)
        self.addCleanup(subprocess.run, [b"ip", b"link", b"delete", b"dev", name])

    def setUp(self):
        """1:11 has sent one packet and 1:12 three. Of ten for 1:20, one is out and four wait."""
        self.add_device(b"wan0")
        tc("qdisc add dev wan0 root handle 1: pfq bandwidth 10mbit default 20 audit",
           "class add dev wan0 parent 1: classid 1:10 pfq rate 5mbit ceil 8mbit",
           "class add dev wan0 parent 1:10 classid 1:11 pfq rate 1mbit",
           "class add dev wan0 parent 1:10 classid 1:12 pfq rate 2mbit",
           "class add dev wan0 parent 1: classid 1:20 pfq rate 1kbit ceil 1kbit limit 4")
        for minor, count in (0x20, 10), (0x11, 1), (0x12, 3):
            send("wan0", minor, count)
        time.sleep(0.05)

    def add_hostile_device(self):
        self.add_device(HOSTILE)
        subprocess.run([b"tc", b"qdisc", b"add", b"dev", HOSTILE, b"root", b"pfq"], check=True)

    def test_json_has_what_tc_has(self):
        report = json.loads(top("--json", "-i", "10ms", "wan0").stdout)
        classes = {row["class"]: row for row in report["classes"]}
        self.assertEqual(list(classes), ["1:10", "1:11", "1:12", "1:20"])
        # A frame at 10 Mbit, two at 5, one at 8 and one at 1.
        wanted = {"device": "wan0", "parent": "1:10", "guaranteed": 125000, "latency": 19682,
                  "bytes": 1000, "packets": 1, "audit_checked": 1, "throughput": 0}
        self.assertEqual({key: classes["1:11"][key] for key in wanted}, wanted)
        wanted = {"parent": "1:", "ceil": 125, "backlog": 4000, "qlen": 4, "drop_limit": 5}
        self.assertEqual({key: classes["1:20"][key] for key in wanted}, wanted)
        self.assertEqual([(row["handle"], row["algorithm"], row["packets"], row["drops"])
                          for row in report["qdiscs"]], [("1:", "wf2q+", 5, 5)])

    def test_pfq_mq_is_one_tree(self):
        subprocess.run("ip link add many0 up numtxqueues 2 type dummy".split(), check=True)
        self.addCleanup(subprocess.run, "ip link delete many0".split())
        tc("qdisc add dev many0 root handle 1: pfq_mq bandwidth 10mbit",
           "class add dev many0 parent 1: classid 1:1 pfq_mq rate 5mbit",
           *(f"class add dev many0 parent 1:1 classid 1:{minor} pfq weight 1" for minor in (2, 3)))
        send("many0", 2, 3)
        send("many0", 3, 3)
        time.sleep(0.05)
        report = json.loads(top("--json", "-i", "10ms", "many0").stdout)
        # All packets hash to one queue, which is the home of one of the two leaves.
        self.assertEqual([(row["packets"], row["handed_over"], row["drop_handover"])
                          for row in report["qdiscs"]], [(6, 3, 0)])
        self.assertEqual({row["class"]: row["packets"] for row in report["classes"]},
                         {"1:0": 0, "1:1": 6, "1:2": 3, "1:3": 3})
        self.assertIn('pfq_qdisc_handed_over_packets_total{device="many0"',
                      top("--prometheus").stdout)

    def test_the_rate_is_that_of_the_ceil(self):
        tc("class change dev wan0 classid 1:20 pfq rate 400kbit ceil 400kbit limit 1000")
        sender = threading.Thread(target=send, args=("wan0", 0x20, 150))
        sender.start()
        time.sleep(0.2)
        rows = json.loads(top("--json", "wan0").stdout)["classes"]
        sender.join()
        self.assertAlmostEqual(rows[-1]["throughput"], 50000, delta=5000)

    def test_text_is_a_sorted_tree(self):
        def names(*options):
            return [line[:9].rstrip() for line in top("-i", "10ms", *options).stdout.splitlines()]

        self.assertEqual(names("--once"),
                         ["CLASS", "wan0 1:", "  1:10", "    1:11", "    1:12", "  1:20"])
        self.assertEqual(names("--sort", "backlog")[2:],
                         ["  1:20", "  1:10", "    1:11", "    1:12"])
        heading, *rows = map(str.split, top("--once", "-i", "10ms").stdout.splitlines())
        row = dict(zip(heading, rows[2]))
        self.assertEqual((row["GUARANT"], row["CEIL"], row["BOUND"]), ("1M", "-", "19.7ms"))
        row = dict(zip(heading, rows[4]))
        self.assertEqual((row["BACKLOG"], row["DROPS"], row["LIMIT"]), ("4k", "5", "5"))

    def test_prometheus_passes_promtool(self):
        self.add_hostile_device()
        text = top("--prometheus").stdout
        checked = subprocess.run([os.environ["PFQ_PROMTOOL"], "check", "metrics"], input=text,
                                 text=True, capture_output=True)
        self.assertEqual((checked.returncode, checked.stdout + checked.stderr), (0, ""))
        samples = [line for line in text.splitlines() if not line.startswith("#")]
        self.assertEqual(len({sample.rsplit(" ", 1)[0] for sample in samples}), len(samples))
        self.assertIn('pfq_class_drops_total{device="wan0",class="1:20",cause="limit"} 5', samples)
        self.assertIn('pfq_class_sent_bytes_total{device="wan0",class="1:10"} 4000', samples)
        self.assertIn('pfq_class_latency_bound_seconds{device="wan0",class="1:11"} 0.019682000',
                      samples)
        self.assertIn(json.dumps(ESCAPED), text)

    def test_a_hostile_name_stays_text(self):
        self.add_hostile_device()
        self.assertEqual(json.loads(top("--json", "-i", "10ms").stdout)["qdiscs"][1]["device"],
                         ESCAPED)
        self.assertIn(ESCAPED + " 8", top("--once", "-i", "10ms").stdout)
        with Terminal(120, 24) as terminal:
            terminal.wait_for(ESCAPED, "wan0 1:", "built-in")

    def test_ten_thousand_classes_are_all_there(self):
        tc(*(f"class add dev wan0 parent 1: classid 1:{minor:x} pfq weight 1"
             for minor in range(0x100, 0x100 + 10000)))
        self.assertEqual(len(json.loads(top("--json", "-i", "10ms").stdout)["classes"]), 10004)
        with Terminal(100, 12) as terminal:
            terminal.wait_for("1-10 of 10005")
            terminal.press("End")
            terminal.wait_for("9996-10005 of 10005", "1:280f")

    def test_the_screen_sorts_follows_its_size_and_stays_live(self):
        with Terminal(140, 24) as terminal:
            terminal.wait_for("by id", "FLOWS", "19.7ms")
            terminal.press("s", "s")
            screen = terminal.wait_for("by backlog")
            self.assertLess(screen.index("1:20"), screen.index("1:10"))
            terminal.press("r")
            screen = terminal.wait_for("reversed")
            self.assertGreater(screen.index("1:20"), screen.index("1:10"))

            terminal.run("resize-window", "-x", "50", "-y", "5")
            self.assertNotIn("FLOWS", terminal.wait_for("1-3 of 5", "BOUND"))
            terminal.run("resize-window", "-x", "140", "-y", "24")
            terminal.wait_for("1-5 of 5", "FLOWS")
            tc("qdisc delete dev wan0 root")
            terminal.wait_for("Waiting for a pfq qdisc")
            terminal.press("q")
            terminal.wait_for("status 0")

    def test_refusals(self):
        for arguments, status, message in (
                (["eth9"], 1, "there is no device 'eth9'"),
                (["--once", "lo"], 1, "there is no pfq qdisc on lo"),
                (["--sort", "name"], 2, "cannot sort by 'name'"),
                (["--interval", "0"], 2, "is not between"),
                (["--json", "--prometheus"], 2, "choose one")):
            process = top(*arguments)
            self.assertEqual((process.returncode, process.stdout), (status, ""))
            self.assertIn(message, process.stderr)


class Terminal:
    def __init__(self, width, height):
        self.socket = tempfile.mktemp()
        self.run("new-session", "-d", "-x", str(width), "-y", str(height),
                 " ".join(AS_NOBODY) + "; echo status $?; read line")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.run("kill-server")

    def run(self, *words):
        return subprocess.check_output(["tmux", "-f", "/dev/null", "-S", self.socket, *words],
                                       text=True)

    def press(self, *keys):
        self.run("send-keys", *keys)

    def wait_for(self, *texts):
        deadline = time.monotonic() + 60
        while not all(map((screen := self.run("capture-pane", "-p")).__contains__, texts)):
            assert time.monotonic() < deadline, f"no {texts} in:\n{screen}"
            time.sleep(0.05)
        return screen
