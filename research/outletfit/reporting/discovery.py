"""The reports on what the search found: for F, and for the Colebrook equation."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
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
_LABEL_LINES = 32  # labels that fit, one above the other, in the height of the axes
_LABEL_WIDTH = 8  # in nodes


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
    _name_marks(axes, sorted(zip(errors, sizes, (row["name"] for row in rivals), strict=True)))
    axes.set_xlim(0, max(max(sizes) + 9, axes.get_xlim()[1]))
    axes.legend(loc="lower left")
    return figure


def _name_marks(axes: Axes, marks: Sequence[tuple[float, int, str]]) -> None:
    """Each label rises until it clears those below it, and moves right to clear the marks."""
    bottom, top = axes.get_ylim()
    line = (top / bottom) ** (1 / _LABEL_LINES)
    tie = {"arrowstyle": "-", "color": style.GREY, "linewidth": 0.5, "relpos": (0, 0.5)}
    placed: list[tuple[int, float]] = []
    for error, size, name in marks:
        height = max([error, *(y * line for x, y in placed if abs(x - size) <= _LABEL_WIDTH)])
        level = [x for y, x, _ in marks if height / line < y < height * line]
        left = 1 + max([size, *(x for x in level if x < size + _LABEL_WIDTH)])
        placed.append((left, height))
        axes.annotate(name, (size, error), (left, height), va="center", size=8, arrowprops=tie)


def _front_tables(finds: Sequence[Row], key: str) -> dict[str, str]:
    headings = ("Size", "Largest relative error", "Expression")
    rows: list[list[Cell]] = [
        [row["size"], Percent(to_plain(row[key], DIGITS)), parse(row["expression"])]
        for row in finds
    ]
    return {"front.csv": to_csv(headings, rows), "front.tex": to_latex_table(headings, rows)}
