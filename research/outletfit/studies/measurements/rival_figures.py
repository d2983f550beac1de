"""Formulas beside each other: a search's rivals and its front, and the models of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from outletfit.fitting.prediction.predict import predict
from outletfit.reporting import style
from outletfit.reporting.error_figures import label, staircase
from outletfit.studies.measurements.computation import Curve, Evidence
from outletfit.studies.measurements.parts_of_figures import (
    LEVEL,
    MOST_VECTORS,
    along,
    curve_label,
    draw_band,
    draw_line,
    limits_for,
    scale_for,
    target_label,
    variable_heading,
    widened,
    y_scale,
)

if TYPE_CHECKING:
    from outletfit.search import SearchResult

_BEYOND = 1 / 3
_LEGEND = 44  # characters of a formula


def rivals(evidence: Evidence) -> Figure:
    figure, axes = style.new_figure(height=5.0)
    draw_rivals(axes, evidence)
    figure.legend(loc="outside upper left", ncols=2)
    return figure


def draw_rivals(axes: Axes, evidence: Evidence, level: float = LEVEL) -> None:
    """The plausible formulas and their confidence band, to a third of the range beyond the rows.

    Of several curves it takes the one with the most rows. With more variables, the others are at
    their medians, where there are no rows to draw.
    """
    table, name = evidence.table, evidence.used[0]
    curve = max(evidence.curves, key=lambda each: each.rows.sum())
    if not evidence.abscissa:
        curve = Curve({n: curve.held[n] for n in evidence.formula.groups}, curve.rows & False)
    x, kept = table.variables[name], table.target[~evidence.is_outlier]
    target = target_label(table)
    axes.set(
        xscale=scale_for(x),
        yscale=y_scale(evidence),
        xlabel=variable_heading(evidence, name),
        ylabel=target,
    )
    first, last = widened(axes.xaxis, x.min(), x.max(), _BEYOND)
    last = min(last, x.max() + _BEYOND * np.ptp(x))  # a logarithmic axis would go much further
    grid = along(axes, max(first, x.min() / 2) if x.min() >= 0 else first, last)  # short of 0
    rows = evidence.along(name, grid, curve)
    found = predict(evidence.formula, rows, level=level)
    low, high = widened(axes.yaxis, kept.min(), kept.max(), 2 * _BEYOND)
    for ends in ((grid[0], x.min()), (x.max(), grid[-1])):
        axes.axvspan(*ends, color=style.GREY, alpha=0.1, lw=0, zorder=0)
    text = label(evidence.formula.expression, _LEGEND)
    text = f"{_percent(evidence.probability)}, recommended: {text}"
    drawn = [kept, draw_line(axes, grid, found.value, (low, high), c=style.BLACK, label=text)]
    for index, rival in enumerate(evidence.rivals):
        text = f"{_percent(rival.weight)}: {label(rival.formula.expression, _LEGEND)}"
        look: dict[str, Any] = {
            "c": style.COLOURS[index + 1],
            "ls": style.DASHES[1 + index % 3],
            "label": text,
        }
        drawn.append(draw_line(axes, grid, predict(rival.formula, rows).value, (low, high), **look))
    if found.confidence is not None:
        text = f"{100 * level:g} % confidence band"
        draw_band(axes, grid, found.confidence, (low, high), style.BLUE, 0.2, text)
        drawn.append(found.confidence.ravel())
    shown = evidence.drawn[(curve.rows & ~evidence.is_outlier)[evidence.drawn]]
    many = len(shown) > MOST_VECTORS
    look = {"linewidths": 0, "alpha": 0.45 if many else 0.85, "rasterized": many, "zorder": 2.5}
    axes.scatter(x[shown], table.target[shown], 6 if many else 18, style.BLUE, **look)
    every = np.clip(np.concatenate(drawn), low, high)
    axes.set_ylim(widened(axes.yaxis, np.nanmin(every), np.nanmax(every), 0.03))
    axes.set_xlim(grid[0], grid[-1])
    if curve.held:
        axes.set_title(curve_label(evidence, curve), loc="left")


def models(each: Sequence[Evidence]) -> Figure:
    """Several formulas of one table, along one variable. Markers tell the groups apart."""
    first, name = max(each, key=lambda evidence: len(evidence.curves)), str(each[0].abscissa)
    table, x = first.table, first.table.variables[name]
    figure, axes = style.new_figure(height=5.0)
    axes.set(xscale=scale_for(x), yscale=y_scale(first), xlabel=variable_heading(first, name))
    axes.set_ylabel(target_label(table))
    for curve, marker in zip(first.curves, style.MARKERS, strict=False):
        rows = first.drawn[curve.rows[first.drawn]]
        look: dict[str, Any] = {
            "marker": marker,
            "label": curve_label(first, curve),
            "zorder": 2.5,
        }
        many = len(rows) > MOST_VECTORS
        axes.scatter(x[rows], table.target[rows], 18, style.GREY, lw=0, rasterized=many, **look)
    grid, limits = along(axes, x.min(), x.max()), limits_for(axes, np.tile(table.target, 2), first)
    for index, evidence in enumerate(each):
        look = {"c": style.COLOURS[index], "ls": style.DASHES[index % len(style.DASHES)]}
        for place, curve in enumerate(evidence.curves):
            values = predict(evidence.formula, evidence.along(name, grid, curve)).value
            text = label(evidence.formula.name, _LEGEND) * (not place)
            draw_line(axes, grid, values, limits, label=text, **look)
    axes.set_ylim(limits)
    figure.legend(loc="outside upper left", ncols=2)
    return figure


def front(result: SearchResult, heading: str) -> Figure:
    """The least error of the finds within each size, and the one that is recommended."""
    figure, axes = style.new_figure(height=3.8)
    factor = 100 if "%" in heading else 1
    errors = {find: factor * find.error for find in (*result.front, result.recommended)}
    floor = 1e-16 * max(errors.values()) or 1e-16  # an exact find must fit a logarithmic axis
    points = {find: (find.size, max(error, floor)) for find, error in errors.items()}
    staircase(axes, [points[find] for find in result.front], marker="o", markersize=4)
    look = {"color": style.VERMILION, "markersize": 14, "label": "Recommended"}
    axes.plot(*points[result.recommended], "*", **look)
    axes.set_ylabel(heading)
    if max(errors.values()) < 30 * min(errors.values()):
        axes.set_yscale("linear")
    else:
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="upper right")
    return figure


def _percent(probability: float) -> str:
    return f"{100 * probability:.2g} %" if probability < 0.99 else "over 99 %"
