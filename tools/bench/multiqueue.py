# SPDX-License-Identifier: GPL-2.0
"""pfq_mq: the core on threads, on the host; and the whole stack on two CPUs, in a guest."""
import re
import subprocess
import time
from pathlib import Path

from measure import Job, Samples
from pktgen import tell
from rig import Unsound, batch
from subjects import HTB_RATE_PER_WEIGHT, LINK_RATE, Subject, htb_options

RUN_THREADS = Path(__file__).resolve().parents[2] / "pfq_core/tests/run-threads"
THREADS = ("1 thread", "2 threads", "2 threads, 2 trees")
SHARED_WORK = ("a cache line changes CPU", "an account in a round")

CPUS = 2
PACKETS_PER_CPU = 60000
SENDERS_PER_CPU = 4
STRAY_PACKETS = 20
STEERED = "steered"
UNDER_MQ = "under mq"


def on_threads(job: Job) -> Samples:
    output = subprocess.check_output([RUN_THREADS, "scaling", str(job.classes), str(job.rounds)],
                                     text=True)
    columns = zip(*(map(float, line.split()) for line in output.splitlines()))
    for variant, samples in zip((*THREADS, *SHARED_WORK), columns):
        yield Subject("wf2q+", variant), "kpps" if variant in THREADS else "ns", list(samples)


def tree_commands(subject: Subject, device: str, classes: int) -> list[str]:
    """Under mq, each queue has its own htb with the classes of its CPU."""
    if subject.kind == "pfq":
        root = [f"root handle 1: {subject.tc_kind} bandwidth {LINK_RATE}"]
        options = "weight 1"
    else:
        root = ["root handle 1: htb"]
        options = htb_options(HTB_RATE_PER_WEIGHT, HTB_RATE_PER_WEIGHT, 1)
    if subject.variant == UNDER_MQ:
        root = ["root handle ff: mq",
                *(f"parent ff:{cpu + 1} handle {cpu + 1}: htb" for cpu in range(CPUS))]
    return [f"qdisc add dev {device} {words}" for words in root] + [
        f"class add dev {device} parent {major}: classid {major}:{minor:x} "
        f"{subject.tc_kind} {options}"
        for minor in range(1, classes + 1)
        for major in [1 + minor % CPUS * (subject.variant == UNDER_MQ)]]


def classids(subject: Subject, cpu: int) -> list[int]:
    """pfq_mq gives odd minors the second queue. Unsteered, half of all packets change queue."""
    if subject.variant in (STEERED, UNDER_MQ):
        minors = range(CPUS - cpu, CPUS * SENDERS_PER_CPU + 1, CPUS)
    else:
        minors = range(1 + cpu * SENDERS_PER_CPU, 1 + (cpu + 1) * SENDERS_PER_CPU)
    return [(1 + cpu * (subject.variant == UNDER_MQ)) << 16 | minor for minor in minors]


def add_device(subject: Subject, device: str, classes: int) -> None:
    batch("ip", [f"link add {device} numtxqueues {CPUS} txqueuelen 1000 type dummy",
                 f"link set {device} arp off multicast off addrgenmode none up"])
    batch("tc", tree_commands(subject, device, classes))
    for cpu in range(CPUS):
        Path(f"/sys/class/net/{device}/queues/tx-{cpu}/xps_cpus").write_text(f"{1 << cpu:x}")


def packets_out(device: str) -> int:
    return int(Path(f"/sys/class/net/{device}/statistics/tx_packets").read_text())


def thousands_a_second(subject: Subject, device: str) -> float:
    """Only packets that reach the device count."""
    for cpu in range(CPUS):
        tell(f"kpktgend_{cpu}", "rem_device_all")
    for cpu in range(CPUS):
        for classid in classids(subject, cpu):
            tell(f"kpktgend_{cpu}", f"add_device {device}@{classid}")
            tell(f"{device}@{classid}", "xmit_mode queue_xmit", "pkt_size 64", "dst 192.0.2.1",
                 f"count {PACKETS_PER_CPU // SENDERS_PER_CPU}", f"skb_priority {classid}",
                 "flag NO_TIMESTAMP")
    before = packets_out(device)
    tell("pgctrl", "start")
    time.sleep(0.05)
    microseconds = max(int(Path(f"/proc/net/pktgen/{device}@{classid}").read_text()
                           .split("Result: OK: ")[1].split("(")[0])
                       for cpu in range(CPUS) for classid in classids(subject, cpu))
    return (packets_out(device) - before) * 1000 / microseconds


def check_steering(subject: Subject, device: str) -> None:
    dump = subprocess.check_output(["tc", "-s", "qdisc", "show", "dev", device], text=True)

    def count(counters: str) -> int:
        return sum(map(int, re.findall(f"(?:{counters}) (\\d+)", dump)))

    # The stack sends a few packets of its own.
    if count("unclassified|direct_packets_stat") > STRAY_PACKETS:
        raise Unsound(f"{subject.name}: packets missed their classes")
    steered = count("handed_over") <= STRAY_PACKETS
    if subject.many_queues and steered != (subject.variant == STEERED):
        raise Unsound(f"{subject.name}: the packets did not take the queues that were meant")


def on_two_cpus(job: Job) -> Samples:
    subprocess.run(["modprobe", "-a", "pktgen", "dummy"], check=True)
    devices = [f"many{job.classes}x{index}" for index, _ in enumerate(job.subjects)]
    for subject, device in zip(job.subjects, devices):
        add_device(subject, device, job.classes)
    rounds = [list(map(thousands_a_second, job.subjects, devices)) for _ in range(job.rounds)]
    for subject, device, samples in zip(job.subjects, devices, zip(*rounds)):
        check_steering(subject, device)
        yield subject, "kpps", list(samples)
