# SPDX-License-Identifier: GPL-2.0
"""From samples to figures, and from figures to tables."""
import statistics
from typing import Any

from sections import Section
from subjects import ENGINES

Figure = dict[str, Any]
BASELINE_LIMIT = 1.05


def quartiles(samples: list[float]) -> list[float]:
    if len(samples) == 1:
        return samples * 3
    return statistics.quantiles(samples, n=4, method="inclusive")


def summarise(section: Section, classes: int, samples: list[Any]) -> list[Figure]:
    """A ratio is the median of the rounds' own, which share the machine's mood."""
    by_cell = {(name, column): values for name, column, values in samples}
    figures = []
    for (name, column), values in by_cell.items():
        targets = []
        limits = section.targets.get(name, {}) | {
            f"{name}, baseline": 1 / BASELINE_LIMIT if section.more_is_better else BASELINE_LIMIT}
        for peer, limit in limits.items():
            if (peer, column) in by_cell:
                limit = limit[column] if isinstance(limit, dict) else limit
                ratio = statistics.median(own / other for own, other
                                          in zip(values, by_cell[peer, column]))
                targets.append({"peer": peer, "ratio": round(ratio, 3), "limit": limit,
                                "met": ratio >= limit if section.more_is_better
                                else ratio <= limit})
        low, median, high = (round(value, 2) for value in quartiles(values))
        figures.append({"subject": name, "classes": classes, "column": column,
                        "median": median, "lower_quartile": low, "upper_quartile": high,
                        "rounds": len(values), "targets": targets})
    return figures


def value_text(figure: Figure) -> str:
    median = figure["median"]
    text = f"{median:,.{0 if median >= 100 else 1}f}"
    if figure["rounds"] > 1:
        text += f" ±{(figure['upper_quartile'] - figure['lower_quartile']) / 2 / median:.0%}"
    return text


def grid(cells: dict[tuple[str, str], str], corner: str) -> list[list[str]]:
    rows = dict.fromkeys(row for row, _ in cells)
    columns = dict.fromkeys(column for _, column in cells)
    return [[corner, *columns]] + [[row] + [cells.get((row, column), "") for column in columns]
                                   for row in rows]


def short_names(subject: str, peer: str) -> tuple[str, str]:
    """For the two sides of a ratio."""
    words = peer.split(", ")
    if words[-1] == "baseline":
        return subject, "baseline"
    if subject.startswith("pfq_mq"):
        return subject, words[0] if words[-1].endswith(" leaves") else peer
    if words[-1].endswith(" thread"):
        return subject.split(", ")[1], words[-1]
    # Leaves with different queues stand in one table.
    if words[-1].endswith(" leaves"):
        return subject.split(", ")[1], f"{words[0]}, {words[-1].split()[0]}"
    return ENGINES[0], words[0]


def tables(figures: list[Figure], scored: bool) -> list[list[list[str]]]:
    """The values and the ratios to peers: all with their targets, or just the default engine's.

    A heading has two lines.
    """
    values, ratios = {}, {}
    columns = list(dict.fromkeys(figure["column"] for figure in figures))
    for figure in sorted(figures, key=lambda f: (columns.index(f["column"]), f["classes"])):
        heading = f"{figure['classes']:,}\n{figure['column']}"
        values[figure["subject"], heading] = value_text(figure)
        for target in figure["targets"]:
            own, peer = short_names(figure["subject"], target["peer"])
            ratio = f"{target['ratio']:.2f}"
            if scored:
                sign = ("≤" if target["met"] else "<") if target["ratio"] <= target["limit"] \
                    else ("≥" if target["met"] else ">")
                ratios[f"{figure['subject']} ÷ {peer}", heading] = (
                    f"{ratio} {sign} {target['limit']:g}")
            elif figure["subject"].split(",")[0] in (ENGINES[0], "pfq_mq") and peer != "baseline":
                values[f"{own} ÷ {peer}", heading] = ratio
    values = dict(sorted(values.items(), key=lambda cell: "÷" in cell[0][0]))
    return [grid(cells, corner) for cells, corner
            in ((values, "classes\n"), (ratios, "classes\ntarget")) if cells]


def table_text(table: list[list[str]]) -> str:
    """As a simple table of reStructuredText, which reads well in a terminal too."""
    headings = [list(line) for line in zip(*(cell.split("\n") for cell in table[0]))]
    widths = [max(map(len, column)) for column in zip(*headings, *table[1:])]
    rule = ["=" * width for width in widths]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n"
                   for row in (rule, *headings, rule, *table[1:], rule))


def section_text(figures: list[Figure], scored: bool = True) -> str:
    return "\n".join(map(table_text, tables(figures, scored)))
