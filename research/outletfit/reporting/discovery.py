"""The reports on what the search found: for F, and for the Colebrook equation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from outletfit.formulas.parser import parse
from outletfit.formulas.record import Formula
from outletfit.records import to_plain
from outletfit.reporting import error_figures as figures
from outletfit.reporting import style
from outletfit.reporting.report import Report
from outletfit.reporting.results import DIGITS
from outletfit.reporting.tabular import Cell, Percent, to_csv, to_latex_table
from outletfit.tables.grids import exact_table

Row = Mapping[str, Any]

_WIDE_N0 = "1:20,25:100:5,150:1000:50,2000:10000:1000"
_LABEL_GAP = 1.45  # the least ratio of errors at which two neighbouring labels do not touch


def discovery_report(results: Row, inputs: Sequence[Path], command: str) -> Report:
    fronts = {"Found by the search": results["finds"], "Third term only": results["third_terms"]}
    chosen = [results[key] for key in ("yardstick", "calculator", "spreadsheet") if results[key]]
    formulas = [Formula(row["name"], parse(row["expression"])) for row in chosen]
    drawings: dict[str, style.Drawing] = {
        "front": lambda: _front(fronts, results["published"], "In the catalogue", "grid"),
        "error-maps": lambda: figures.error_maps(formulas, exact_table("1:4", _WIDE_N0)),
    }
    files = _front_tables(results["finds"], "grid")
    title = "Shorter and better formulas for F"
    return Report(title, "discovery.md.j2", results, drawings, files, inputs, command)


def colebrook_report(results: Row, inputs: Sequence[Path], command: str) -> Report:
    fronts = {"Found by the search": results["finds"]}
    sized = [row for row in results["library"] if row["size"]]
    drawings: dict[str, style.Drawing] = {
        "front": lambda: _front(fronts, sized, "In fluids", "unseen"),
    }
    files = _front_tables(results["finds"], "unseen")
    title = "Explicit formulas for the Colebrook equation"
    return Report(title, "colebrook.md.j2", results, drawings, files, inputs, command)


def _front(
    fronts: Mapping[str, Sequence[Row]], rivals: Sequence[Row], rivals_label: str, key: str
) -> Figure:
    figure, axes = style.new_figure(height=5)
    for index, (name, rows) in enumerate(fronts.items()):
        points = [(row["size"], 100 * row[key]) for row in rows if row[key] is not None]
        look = {"color": (style.BLUE, style.GREEN)[index], "marker": style.MARKERS[index]}
        figures.draw_front(axes, points, label=name, markersize=4, linestyle="-:"[index], **look)
    sizes, errors = [row["size"] for row in rivals], [100 * row[key] for row in rivals]
    axes.plot(sizes, errors, "^", color=style.VERMILION, label=rivals_label)
    placed: list[tuple[int, float]] = []
    for error, size, row in sorted(zip(errors, sizes, rivals, strict=True), key=lambda t: t[:2]):
        # Each label rises until it clears those below it, and a line ties it to its mark.
        height = max([error, *(y * _LABEL_GAP for x, y in placed if abs(x - size) < 8)])
        placed.append((size, height))
        tie = {"arrowstyle": "-", "color": style.GREY, "linewidth": 0.5, "relpos": (0, 0.5)}
        axes.annotate(
            row["name"], (size, error), (size + 1, height), va="center", size=8, arrowprops=tie
        )
    axes.set_xlim(0, max(max(sizes) + 9, axes.get_xlim()[1]))
    axes.legend(loc="lower left")
    return figure


def _front_tables(finds: Sequence[Row], key: str) -> dict[str, str]:
    headings = ("Size", "Largest relative error", "Expression")
    rows: list[list[Cell]] = [
        [row["size"], Percent(to_plain(row[key], DIGITS)), parse(row["expression"])]
        for row in finds
    ]
    return {"front.csv": to_csv(headings, rows), "front.tex": to_latex_table(headings, rows)}
