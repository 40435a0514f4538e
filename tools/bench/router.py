# SPDX-License-Identifier: GPL-2.0
"""In the guest: what a router spends on an ISP's tree, and on its shaper."""
from dataclasses import replace

from measure import Job, Samples, check_cycle, check_retpolines, check_shares, cost
from rig import Rig, Unsound, batch, build_rigs
from subjects import MAX_PACKET, SHAPED_LINKS, WEIGHTS, Subject

DEPTHS = {"backlogged": 4, "on/off": 1, "capped": 4}
# A CAKE leaf takes over a megabyte.
MOST_CAKES = 1000
# Enough rounds for every class to spend its burst, and for the slowest to fall out of step.
SETTLING_ROUNDS = 20
BURST = 64
BURSTS = 100


def fits(subject: Subject, classes: int) -> bool:
    return subject.variant != "cake leaves" or classes <= MOST_CAKES


def capped(rig: Rig, rounds: int) -> list[float]:
    """All at one go: while another subject ran, the ceilings would build up credit."""
    packets = max(4 * rig.classes, 20000)
    rig.ask("fill", DEPTHS["capped"])
    answers = [rig.ask("pace", packets) for _ in range(SETTLING_ROUNDS + rounds)][SETTLING_ROUNDS:]
    if not any(answer["empty"] for answer in answers):
        raise Unsound(f"{rig.name}: the ceilings did not bind")
    check_cycle(rig.name, answers[-1] | {"empty": 0}, DEPTHS["capped"] * rig.classes)
    check_shares(rig.subject, [sum(answer["bytes"][index] for answer in answers)
                               for index in range(len(WEIGHTS))], rig.classes)
    return [answer["ns"] / packets for answer in answers]


def isp(job: Job) -> Samples:
    subjects = [subject for subject in job.subjects if fits(subject, job.classes)]
    free = [column for column in job.columns if column != "capped"]
    if free:
        yield from cost(job._replace(subjects=subjects, columns=free), DEPTHS)
    if "capped" in job.columns:
        for rig in build_rigs([replace(one, link="capped") for one in subjects], job.classes):
            yield rig.subject, "capped", capped(rig, job.rounds)


def instructions_a_packet(rig: Rig, rate: int) -> float:
    """An instruction takes a nanosecond, and a pause is as long as a burst on the link."""
    answer = rig.ask("send", BURSTS, BURST * MAX_PACKET * 8 * 10**9 // rate)
    if answer["queued"] > BURST:
        raise Unsound(f"{rig.name}: it fell {answer['queued']} packets behind")
    return answer["ns"] / answer["packets"]


def shaping(job: Job) -> Samples:
    """The guest's clock counts instructions."""
    check_retpolines()
    for link in job.columns:
        bare, *rigs = build_rigs([Subject("pfifo"), *(replace(subject, link=link)
                                                      for subject in job.subjects)], job.classes)
        batch("ip", (f"link set {rig.device} arp off multicast off addrgenmode none up"
                     for rig in (bare, *rigs)))
        rate = SHAPED_LINKS[link][0]
        base = [instructions_a_packet(bare, rate) for _ in range(job.rounds)]
        for rig in rigs:
            yield rig.subject, link, [instructions_a_packet(rig, rate) - own for own in base]
