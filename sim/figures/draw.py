# SPDX-License-Identifier: GPL-2.0
"""Draw the experiments, and print the figures that the manual quotes."""

import argparse
import io
from pathlib import Path
from typing import Any, Callable

from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from PIL import Image

import experiments as lab

# Colours that stay apart for colour-blind readers; the references are grey or black.
STYLES = {
    "wf2q+": ("#0072b2", "o"), "wf2q+grouped": ("#56b4e9", "s"), "wf2q+cell": ("#009e73", "D"),
    "ffq": ("#e69f00", "x"), "bcfq": ("#cc79a7", "v"), "frr": ("#d55e00", "^"),
    "timeshift": ("#5d3a9b", "+"), "drr": ("#888888", "."), "wfq": ("#000000", "."),
    "scfq": ("#888888", "s"), "virtualclock": ("#888888", "."),
}
PLAIN = FuncFormatter(lambda value, _: f"{value:g}")

# Stiliadis and Varma, tables 2.1 and 2.3: the worst delays, by whether session 1 misbehaves.
FFQ_PUBLISHED: dict[bool, dict[str, list[int | None]]] = {
    True: {"ffq": [2, None, 22, 24, 12, 12, 13, 15], "scfq": [7, None, 23, 26, 19, 19, 19, 17]},
    False: {"ffq": [2, 14, 20, 24, 16, 16, 16, 16], "scfq": [7, 11, 11, 16, 10, 11, 15, 16]},
}


def colour(algorithm: str) -> str:
    return STYLES[algorithm][0]


def style(algorithm: str) -> dict[str, Any]:
    return {"color": colour(algorithm), "marker": STYLES[algorithm][1], "label": algorithm}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(8, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def show(title: str, values: Any) -> None:
    print(f"  {title}:", *(f"{value:.4g}" for value in values), flush=True)


def delay() -> Figure:
    counts = [1, 2, 4, 10, 20, 40, 100, 200, 400, 1000]
    runs = [lab.flood(count) for count in counts]
    figure, (axes,) = panels(1, 1, 3.8)
    show("flooding classes", counts)
    for algorithm in sorted(runs[-1], key=lambda name: -runs[-1][name]["worst_delay"]):
        worst = [run[algorithm]["worst_delay"] / 1000 for run in runs]
        show(f"{algorithm}, worst ms", worst)
        label = f"{algorithm}{' (reference)' * (algorithm == 'drr')}: {worst[-1]:.4g} ms"
        axes.loglog(counts, worst, markerfacecolor="none", markersize=6,
                    zorder=3 if algorithm == "wf2q+" else 2,
                    **style(algorithm) | {"label": label})
    bound = runs[-1]["wf2q+"]["bound"] / 1000
    axes.axhline(bound, color="black", linestyle=":", label=f"bound of wf2q+: {bound:.3g} ms")
    axes.set(title="Worst delay of a class that keeps to its 4.9 of 10 Mbit (simulated)",
             xlabel="flooding classes", ylabel="worst delay (ms)", ylim=(1, None))
    axes.xaxis.set_major_formatter(PLAIN)
    axes.yaxis.set_major_formatter(PLAIN)
    axes.legend(title=f"with {counts[-1]} flooding classes", alignment="left", loc="upper left",
                bbox_to_anchor=(1, 1), labelspacing=0.9)
    return figure


def service_curve(ends: list[float]) -> tuple[list[float], list[int]]:
    """Packets sent against time, where each takes 1 ms."""
    return ([0] + [end * 1000 + edge for end in ends for edge in (-1, 0)],
            [0] + [sent + edge for sent in range(len(ends)) for edge in (0, 1)])


def service() -> Figure:
    figure, grid = panels(2, 4, 4, sharex=True, sharey=True)
    for axes, (algorithm, times) in zip(grid, lab.departures(lab.scenario("service")).items()):
        axes.plot([0, 100], [0, 50], color="black", linestyle=":", label="fluid")
        axes.plot(*service_curve(times["big"]), color=colour(algorithm))
        axes.set_title(algorithm)
        show(f"{algorithm}, last packet at ms", [times["big"][-1] * 1000])
    grid[0].legend()
    figure.supxlabel("time (ms)")
    figure.supylabel("packets sent by the big class")
    return figure


def ffq() -> Figure:
    figure, grid = panels(1, 2, 3.4, sharey=True)
    for axes, misbehaving in zip(grid, (True, False)):
        for offset, (algorithm, rows) in zip((-0.2, 0.2), lab.ffq_sessions(misbehaving).items()):
            published = FFQ_PUBLISHED[misbehaving][algorithm]
            sessions = [session for session in range(8) if published[session]]
            worst, mean = ([rows[str(session)][key] / lab.FFQ_SLOT_US for session in sessions]
                           for key in ("worst_delay", "mean_delay"))
            show(f"{algorithm}, misbehaving {misbehaving}, worst slots", worst)
            show(f"{algorithm}, misbehaving {misbehaving}, mean slots", mean)
            places = [session + offset for session in sessions]
            axes.bar(places, worst, 0.38, color=colour(algorithm), label=algorithm)
            axes.plot(places, [published[session] for session in sessions], "k_", markersize=11,
                      markeredgewidth=2, label="published" if offset > 0 else None)
        axes.set(title="Session 1 floods" if misbehaving else "All keep to their rates",
                 xlabel="session", xticks=range(8))
    grid[0].set_ylabel("worst delay (slots)")
    grid[1].legend(loc="upper right", ncols=3)
    grid[1].set_ylim(0, grid[1].get_ylim()[1] * 1.1)
    return figure


def timeshift() -> Figure:
    figure, (left, right) = panels(1, 2, 3)
    for algorithm, times in lab.departures(lab.scenario("timeshift-fairness")).items():
        left.plot(*service_curve(times["f"]), color=colour(algorithm), label=algorithm)
        gaps = (later - end for end, later in zip(times["f"], times["f"][1:]))
        show(f"{algorithm}, f's longest wait, ms", [max(gaps) * 1000 - 1])
    left.set(title="Service of f, which g joins at 100 ms", xlabel="time (ms)",
             ylabel="packets sent", xlim=(50, 200), ylim=(50, 155))
    left.legend()

    delays = {algorithm: rows["fast"]["worst_delay"] / 1000
              for algorithm, rows in lab.results(lab.scenario("timeshift-delay")).items()}
    show(f"delay under {', '.join(delays)}, ms", delays.values())
    right.bar_label(right.bar(list(delays), delays.values(), color=list(map(colour, delays))))
    right.set(title="Delay of a fast flow behind 90 slow ones", ylabel="delay (ms)", ylim=(0, 100))
    return figure


def bcfq_order() -> Figure:
    figure, grid = panels(2, 1, 3.4)
    for axes, backlogged in zip(grid, (False, True)):
        orders = lab.bcfq_order(backlogged)
        for row, (algorithm, order) in enumerate(orders.items()):
            show(f"{algorithm}, backlogged {backlogged}", order)
            slots = axes.barh(row, 0.92, 0.85, left=range(len(order)),
                              color=["#56b4e9" if session == 1 else "#e4e4e4" for session in order])
            axes.bar_label(slots, order, label_type="center")
        axes.set_yticks(range(len(orders)), list(orders))
        axes.set(xticks=[], xlim=(-0.1, 21), ylim=(len(orders) - 0.5, -0.5), frame_on=False,
                 title="Order of sending; sessions 2 to 11 " +
                 ("stay backlogged" if backlogged else "have one packet each"))
        axes.grid(False)
    return figure


def bcfq_lead() -> Figure:
    figure, grid = panels(1, 3, 3, sharey=True)
    for case, axes in zip("abcde", grid + [None, None]):
        for algorithm, leads in lab.bcfq_leads(case).items():
            show(f"case {case}, {algorithm}: % above 1, % above 10, most",
                 [lab.percent_above(leads, 1), lab.percent_above(leads, 10), max(leads)])
            if axes:
                steps = range(max(leads) + 1)
                axes.plot(steps, [lab.percent_above(leads, step) for step in steps],
                          color=colour(algorithm), label=algorithm)
                axes.set_title(f"Case {case.upper()}")
    figure.supxlabel("lead over GPS (packets)")
    grid[0].set(ylabel="packets with a greater lead (%)", ylim=(0, None))
    grid[0].legend()
    return figure


def frr_delay() -> Figure:
    figure, (mean, worst, by_base, in_packets) = panels(2, 2, 5.6)
    for algorithm, flows in lab.frr_delays("frr-delay").items():
        for axes, key in ((mean, "mean_delay"), (worst, "worst_delay")):
            delays = [row[key] / 1000 for row in flows.values()]
            show(f"{algorithm}, {key}, ms", delays)
            axes.plot(list(flows), delays, **style(algorithm))
    for base, shade in ((8, "#f0b080"), (4, "#d55e00"), (2, "#6b2f00")):
        flows = lab.frr_delays("frr-base", base, "-a", "frr")["frr"]
        delays = [row["worst_delay"] / 1000 for row in flows.values()]
        show(f"base {base}, worst ms", delays)
        by_base.plot(list(flows), delays, ".-", color=shade, label=f"base {base}")
        counts = [delay * rate / lab.FRR_PACKET_BITS for rate, delay in zip(flows, delays)]
        in_packets.plot(list(flows), counts, ".-", color=shade)

    for axes, title, unit in ((mean, "Mean delay", "ms"), (worst, "Worst delay", "ms"),
                              (by_base, "Worst delay of frr, by base", "ms"),
                              (in_packets, "The same, in the flow's own packets", "packets")):
        axes.set(title=title, xlabel="the flow's rate (kbit)", ylabel=unit, ylim=(0, None))
    mean.legend(ncols=3, loc="lower left")
    by_base.legend()
    return figure


def frr_share() -> Figure:
    figure, (left, right) = panels(1, 2, 3.2)
    for algorithm, rates in reversed(lab.frr_throughput().items()):
        show(f"{algorithm}, least and most kbit in 100 ms", [min(rates), max(rates)])
        left.plot([1 + i / 10 for i in range(len(rates))], rates, color=colour(algorithm),
                  linewidth=0.8, label=algorithm)
    left.set(title="A 300 kbit flow, in each 100 ms", xlabel="time (s)", ylabel="kbit")
    left.margins(y=0.2)
    left.legend(ncols=3, loc="upper center")

    flows = lab.frr_fairness()
    edges = [10 + i / 2 for i in range(19)]
    for name, shade in (("300k", "#6b2f00"), ("200k.1", "#d55e00"), ("100k", "#f0b080")):
        show(f"{name}, kbit in 10-12, 12-14, 14-16, 16-19 s",
             [lab.kbit_between(flows[name], *span)
              for span in ((10, 12), (12, 14), (14, 16), (16, 19))])
        right.stairs([lab.kbit_between(flows[name], *span) for span in zip(edges, edges[1:])],
                     edges, baseline=None, color=shade, linewidth=1.5, label=f"{name[:3]} kbit")
    right.set(title="Shares under frr, by reservation", xlabel="time (s)", ylabel="kbit",
              ylim=(0, 900))
    right.legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1.2)
    return figure


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    full = io.BytesIO()
    figure.savefig(full, dpi=100, format="png")
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True)


def main() -> None:
    drawers: list[Callable[[], Figure]] = [delay, service, ffq, timeshift, bcfq_order, bcfq_lead,
                                           frr_delay, frr_share]
    plots = {drawer.__name__.replace("_", "-"): drawer for drawer in drawers}
    parser = argparse.ArgumentParser(prog="sim/figures/run", description=__doc__)
    parser.add_argument("-o", dest="directory", type=Path,
                        default=lab.HERE.parents[1] / "Documentation" / "figures")
    parser.add_argument("plot", nargs="*", help=f"of {', '.join(plots)}; by default all")
    arguments = parser.parse_args()
    for name in set(arguments.plot) - set(plots):
        parser.error(f"there is no plot '{name}'; choose from {', '.join(plots)}")

    rcParams.update({"font.size": 9, "axes.titlesize": 10, "figure.labelsize": 9,
                     "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
                     "axes.axisbelow": True, "grid.color": "#ececec", "legend.frameon": False,
                     "lines.markersize": 4, "lines.linewidth": 1.4})
    arguments.directory.mkdir(parents=True, exist_ok=True)
    for name in arguments.plot or plots:
        path = arguments.directory / f"{name}.png"
        print(path, flush=True)
        save(plots[name](), path)


if __name__ == "__main__":
    main()
