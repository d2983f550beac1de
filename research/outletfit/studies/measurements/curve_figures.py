"""One formula over its rows: the curve, its bands and the residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from outletfit.arrays import FloatArray
from outletfit.fitting.prediction.predict import predict
from outletfit.reporting import style
from outletfit.studies.measurements.computation import Evidence
from outletfit.studies.measurements.parts_of_figures import (
    LEVEL,
    MOST_VECTORS,
    along,
    curve_label,
    draw_band,
    draw_line,
    draw_outliers,
    draw_points,
    draw_residuals,
    limits_for,
    scale_for,
    target_label,
    variable_heading,
    widened,
    y_scale,
)


def overview(evidence: Evidence) -> Figure:
    """The curves over the points, or the data against the formula, with the residuals below."""
    figure, (top, bottom) = style.new_figure(2, height=5.6, sharex=True, height_ratios=(5, 2))
    x, colours = draw_fit(top, evidence)
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    draw_residuals(bottom, evidence, x, colours)
    bottom.set_xlabel(top.get_xlabel())
    top.set_xlabel("")
    figure.align_ylabels()
    return figure


def draw_fit(axes: Axes, evidence: Evidence, level: float = LEVEL) -> tuple[FloatArray, Any]:
    """The upper panel of `overview`. It returns each row's place on the x axis, and its colour."""
    table, name = evidence.table, evidence.abscissa
    target = target_label(table)
    x = table.variables[name] if name else evidence.predicted
    axes.set(xscale=scale_for(x), yscale=y_scale(evidence), ylabel=target)
    axes.set_xlabel(variable_heading(evidence, name) if name else f"Formula for {target}")
    colours: Any = style.BLUE
    if name and len(evidence.curves) > 1:
        curves = np.argmax([curve.rows for curve in evidence.curves], axis=0)
        colours = np.take(style.COLOURS, curves)
    if evidence.error_bars:
        good = ~evidence.is_outlier
        bars: dict[str, Any] = {key: each[good] for key, each in evidence.error_bars.items()}
        bars |= {"fmt": "none", "ecolor": style.GREY, "elinewidth": 0.8, "zorder": 0.9}
        axes.errorbar(x[good], table.target[good], **bars)
    draw_points(axes, evidence, x, table.target, colours)
    if name:
        _curves(axes, evidence, name, level)
    else:
        ends = [x.min(), x.max()]
        line = along(axes, *ends)
        axes.plot(line, line, color=style.BLACK, lw=1, label="Equal to the formula")
    draw_outliers(axes, evidence, x, table.target, numbered=True)
    return x, colours


def _curves(axes: Axes, evidence: Evidence, name: str, level: float) -> None:
    """Several curves get their confidence bands alone, since more would hide each other."""
    table, curves = evidence.table, evidence.curves
    x = along(axes, table.variables[name].min(), table.variables[name].max())
    x = np.union1d(x, evidence.levels(name)[:MOST_VECTORS])
    found = [
        predict(evidence.formula, evidence.along(name, x, each), level=level) for each in curves
    ]
    limits = limits_for(axes, np.append(table.target, evidence.predicted), evidence)
    bands = {"confidence": 0.22} | ({"prediction": 0.09} if len(curves) <= 2 else {})
    widest = [getattr(each, list(bands)[-1]) for each in found if each.confidence is not None]
    if widest:
        reached = np.clip([*limits, *np.ravel(widest)], *widened(axes.yaxis, *limits, 0.75))
        limits = widened(axes.yaxis, np.nanmin(reached), np.nanmax(reached), 0.01)
    for index, (curve, each) in enumerate(zip(curves, found, strict=True)):
        colour, text = style.COLOURS[index], curve_label(evidence, curve) or "Formula"
        draw_line(axes, x, each.value, limits, c=colour if curve.held else style.BLACK, label=text)
        for kind, alpha in bands.items() if widest else ():
            draw_band(axes, x, getattr(each, kind), limits, colour, alpha, "")
    shade = style.BLACK if curves[0].held else style.COLOURS[0]
    for kind, alpha in bands.items() if widest else ():  # one entry serves every curve's band
        text = f"{100 * level:g} % {kind} band"
        axes.fill_between([], [], [], color=shade, alpha=alpha, lw=0, label=text)
    axes.set_ylim(limits)
