# SPDX-License-Identifier: GPL-2.0
"""In the guest: pktgen sends through dev_queue_xmit(), the qdisc and a dummy device."""
import re
import subprocess
from pathlib import Path

from measure import Job, Samples
from rig import Rig, Unsound, batch, build_rigs

PKTGEN = Path("/proc/net/pktgen")
# A sender has one skb->priority, and pktgen looks at every sender for each packet.
MAX_SENDERS = 16
PACKETS_PER_SENDER = 10000


def tell(file: str, *commands: str) -> None:
    with open(PKTGEN / file, "wb", buffering=0) as control:
        for command in commands:
            control.write(f"{command}\n".encode())


def senders(rig: Rig) -> range:
    return range(1, min(rig.classes, MAX_SENDERS) + 1)


def thousands_a_second(rig: Rig) -> float:
    size = rig.subject.packet_size
    tell("kpktgend_0", "rem_device_all",
         *(f"add_device {rig.device}@{minor}" for minor in senders(rig)))
    for minor in senders(rig):
        tell(f"{rig.device}@{minor}", "xmit_mode queue_xmit", f"count {PACKETS_PER_SENDER}",
             f"skb_priority {1 << 16 | minor}", "dst 192.0.2.1", "flag NO_TIMESTAMP",
             f"pkt_size {size}" if size else "imix_weights 64,7 576,4 1500,1")
    start = rig.cpu_ns()
    tell("pgctrl", "start")
    return len(senders(rig)) * PACKETS_PER_SENDER * 1e6 / (rig.cpu_ns() - start)


def check_sent(rig: Rig, per_sender: int) -> None:
    count = len(senders(rig))
    kind, due = ("class", [per_sender] * count) if rig.layout else ("qdisc", [per_sender * count])
    dump = subprocess.check_output(["tc", "-s", kind, "show", "dev", rig.device], text=True)
    # hfsc lists a root class of its own.
    dump = re.sub(r"class hfsc 1: .*\n.*", "", dump)
    sent = [int(packets) for packets in re.findall(r"Sent \d+ bytes ([1-9]\d*) pkt", dump)]
    if sent != due:
        raise Unsound(f"{rig.name}: sent {sent} packets in place of {due}")


def measure(job: Job) -> Samples:
    subprocess.run(["modprobe", "pktgen"], check=True)
    rigs = build_rigs(job.subjects, job.classes)
    batch("ip", (f"link set {rig.device} up" for rig in rigs))
    rounds = [list(map(thousands_a_second, rigs)) for _ in range(job.rounds)]
    for rig, samples in zip(rigs, zip(*rounds)):
        check_sent(rig, job.rounds * PACKETS_PER_SENDER)
        yield rig.subject, "kpps", list(samples)
