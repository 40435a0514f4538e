# SPDX-License-Identifier: GPL-2.0
"""Cost against classes, one panel for each mode."""
from pathlib import Path
from typing import Any

from matplotlib import figure, rcParams, ticker

from results import Figure
from sections import MODES

# The engines have the colours of the simulator's plots. The peers are dashed and grey.
STYLES = {
    "wf2q+": "#0072b2 o -", "ffq": "#e69f00 x -", "timeshift": "#5d3a9b + -",
    "bcfq": "#cc79a7 v -", "wf2q+grouped": "#56b4e9 s -", "frr": "#d55e00 ^ -",
    "wf2q+cell, one size": "#009e73 D -",
    "hfsc": "#000000 o --", "htb": "#000000 s :", "qfq": "#888888 ^ --", "drr": "#888888 v :",
}


def draw_panel(axes: Any, figures: list[Figure]) -> None:
    for subject, style in STYLES.items():
        own = sorted((f for f in figures if f["subject"] == subject), key=lambda f: f["classes"])
        if not own:
            continue
        classes, low, median, high = ([f[key] for f in own] for key in
                                      ("classes", "lower_quartile", "median", "upper_quartile"))
        colour, marker, line = style.split()
        axes.loglog(classes, median, color=colour, marker=marker, linestyle=line, label=subject)
        axes.fill_between(classes, low, high, color=colour, alpha=0.12, linewidth=0)
    axes.set_xticks(sorted({f["classes"] for f in figures}))
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    axes.minorticks_off()
    axes.set_xlabel("classes")


def draw(figures: list[Figure], path: Path) -> None:
    rcParams.update({"font.size": 9, "axes.titlesize": 10, "axes.grid": True,
                     "axes.spines.top": False, "axes.spines.right": False,
                     "grid.color": "#ececec", "lines.markersize": 4, "lines.linewidth": 1.4})
    page = figure.Figure(figsize=(9, 4.2), layout="constrained")
    panels = page.subplots(1, len(MODES), sharey=True)
    for axes, mode in zip(panels, MODES):
        axes.set_title(mode)
        draw_panel(axes, [f for f in figures if f["column"] == mode])
    panels[0].set_ylabel("ns for a dequeue plus an enqueue")
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=3)
    page.savefig(path, dpi=110, metadata={"Software": None})
