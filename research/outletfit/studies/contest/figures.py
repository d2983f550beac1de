"""The figures of a contest."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from outletfit.arrays import FloatArray
from outletfit.pareto import pareto_front
from outletfit.reporting import style
from outletfit.reporting.error_figures import (
    LARGEST_DRAWN,
    SMALLEST_DRAWN,
    formula_label,
    staircase,
    variable_label,
)
from outletfit.reporting.fronts import mark_formulas

_MOST_NAMED = 20
_COLOURS = (
    style.SKY,
    style.BLUE,
    style.GREEN,
    style.VERMILION,
    style.ORANGE,
    style.PURPLE,
    style.BLACK,
)
_DEPTH = 0.01  # of its bound: a curve is cut off there, so that it does not cross all the others
_HEIGHT = 1.1  # times its bound: a larger error is rounding, which would dwarf the others
_LEVEL, _MANY_DECADES = 0.01, 1e30
_DECADES = (-64, -16, -8, -4, -2, 0, 2, 4, 8, 16, 32, 64)
_ROUNDING, _SMALLEST_ABSOLUTE = 1e-16, 1e-100
_LABEL_ROOM = 0.015  # of the height, for each label that may stack above the marks


def error_by_size(field: Mapping[str, Any]) -> Figure:
    """Each proved bound against the least size, with a staircase through the best finds."""
    figure, axes = style.new_figure(height=5)
    relative = field["problem"]["error"] == "relative"

    def drawn(error: float) -> float:
        height, least = (100 * error, SMALLEST_DRAWN) if relative else (error, _SMALLEST_ABSOLUTE)
        return min(max(height, least), LARGEST_DRAWN)

    finds, rivals, heights = [], [], []
    for entry in field["formulas"]:
        if entry.overall.upper == math.inf:
            continue
        height = drawn(entry.overall.upper)
        if entry.is_find:
            finds.append((entry.least_size, height))
        else:
            rivals.append(vars(entry))
            heights.append(height)
    axes.set(yscale="log")
    if finds:
        best = pareto_front(finds, cost=lambda find: find[0], error=lambda find: find[1])
        best.append((max(finds)[0], best[-1][1]))  # the last step runs on to the largest find
        staircase(axes, best, color=style.BLUE, label="The best find within each size")
        axes.plot(*zip(*finds, strict=True), "o", color=style.BLUE, markersize=4, label="Finds")
    if rationals := [row["rational"] for row in field["rationals"]]:
        points = [(each.least_size, drawn(each.error)) for each in rationals]
        label = "Minimax rational functions (sampled)"
        axes.plot(*zip(*points, strict=True), "s", color=style.ORANGE, markersize=4, label=label)
    if rivals:
        axes.plot(
            [row["least_size"] for row in rivals], heights, "^", color=style.GREY, label="Rivals"
        )
        bottom, top = axes.get_ylim()
        room = _LABEL_ROOM * min(len(rivals), _MOST_NAMED)
        axes.set_ylim(bottom, top * min(top / bottom, LARGEST_DRAWN) ** room)
        mark_formulas(axes, rivals[:_MOST_NAMED], heights[:_MOST_NAMED], marker="^")
    style.plain_ticks(axes.yaxis)
    axes.set_ylabel(f"Proved bound on the {'relative error (%)' if relative else 'absolute error'}")
    axes.set_xlabel("Least size (nodes)")
    axes.legend(loc="lower left")
    return figure


def error_curves(field: Mapping[str, Any]) -> Figure:
    """A panel for each variable. Finds have solid lines, and other formulas dashed ones."""
    panels, relative = field["curves"], field["problem"]["error"] == "relative"
    figure, grid = style.new_figure(1, len(panels), height=4.6, squeeze=False, sharey=True)
    for axes, curves in zip(grid.flat, panels, strict=True):
        drawn = []
        for colour, (place, errors) in zip(_COLOURS, curves.errors.items(), strict=False):
            entry = field["formulas"][place]
            bound = entry.overall.upper
            shown = (errors >= max(bound * _DEPTH, _ROUNDING)) & (errors <= _HEIGHT * bound)
            drawn.append(np.where(shown, np.minimum(errors, LARGEST_DRAWN), np.nan))
            look = {"color": colour, "linestyle": "-" if entry.is_find else "--", "linewidth": 1.1}
            label = formula_label(vars(entry), 56) if curves is panels[0] else None
            axes.plot(curves.values, drawn[-1] * (100 if relative else 1), label=label, **look)
        _scale(axes, curves.values, np.array(drawn), field["problem"]["variables"][curves.variable])
        axes.set_xlabel(variable_label(curves.variable))
    if not any(np.isfinite(line.get_ydata()).any() for axes in grid.flat for line in axes.lines):
        grid.flat[0].set_ylim(_ROUNDING, 1)
    grid.flat[0].set_yscale("log")
    style.plain_ticks(grid.flat[0].yaxis)
    grid.flat[0].set_ylabel("Relative error (%)" if relative else "Absolute error")
    figure.legend(loc="outside lower center", ncols=2, handlelength=3)
    return figure


def _scale(axes: Axes, values: FloatArray, curves: FloatArray, axis: Mapping[str, Any]) -> None:
    """An endless range is drawn a little past where the last curve levels off."""
    low, high = values[[0, -1]]
    if math.isinf(axis["range"][1]):
        moving = ~np.isclose(curves, curves[:, -1:], rtol=_LEVEL, atol=0, equal_nan=True).all(
            axis=0
        )
        high = min(high, 3 * values[moving].max(initial=0)) or high
    if low > 0 and math.isinf(axis["range"][1]) and high > _MANY_DECADES * low:
        squeeze = (
            lambda x: np.arcsinh(np.log10(np.maximum(x, 1e-300)) / 2),
            lambda u: 10 ** (2 * np.sinh(u)),
        )
        axes.set_xlim(low, high)
        axes.set_xscale("function", functions=squeeze)
        axes.set_xticks([10.0**n for n in _DECADES], [f"$10^{{{n}}}$" for n in _DECADES])
    elif axis["scale"] == "log" or not np.isfinite(axis["range"]).all():
        axes.set_xscale("log" if low > 0 else "symlog")
    axes.set_xlim(low, high)
