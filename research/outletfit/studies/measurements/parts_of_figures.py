"""What the figures of measurements share: lines, bands, points, scales and labels."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from outletfit.arrays import FloatArray
from outletfit.fitting.prediction.predict import predict
from outletfit.reporting import style
from outletfit.reporting.error_figures import label, variable_label
from outletfit.studies.measurements.computation import Curve, Evidence
from outletfit.tables.table import Table

LEVEL = 0.95
MOST_VECTORS = 500  # more points than this are drawn as an image

_CURVE_POINTS = 2000
_MOST_NUMBERED = 8
_BAND_STRIDE = 4  # a band is smoother than a curve can be, and a polygon is never simplified
_FAR_BELOW = 100
_OUTLIER = style.VERMILION
_BESIDE: dict[str, Any] = {"textcoords": "offset points", "color": _OUTLIER, "size": 8}


def draw_line(
    axes: Axes, x: FloatArray, y: FloatArray, limits: tuple[float, float], **look: Any
) -> FloatArray:
    """A pole between the rows must neither set the scale nor be bridged by a line."""
    low, high = limits
    y = np.where((y < low - (high - low)) | (y > high + (high - low)), np.nan, y)
    axes.plot(x, y, lw=1.3, **look)
    return y


def draw_band(
    axes: Axes,
    x: FloatArray,
    ends: FloatArray,
    limits: tuple[float, float],
    colour: str,
    alpha: float,
    text: str,
) -> None:
    step = np.r_[0 : len(x) : _BAND_STRIDE, len(x) - 1]
    low, high = np.clip(ends[step], *widened(axes.yaxis, *limits, 1.0)).T
    axes.fill_between(x[step], low, high, color=colour, alpha=alpha, lw=0, zorder=0.8, label=text)


def draw_points(axes: Axes, evidence: Evidence, x: FloatArray, y: FloatArray, colours: Any) -> None:
    rows = evidence.drawn[~evidence.is_outlier[evidence.drawn]]
    many = len(rows) > MOST_VECTORS
    size, alpha = (6, 0.45) if many else (18, 0.85)
    colour = colours if isinstance(colours, str) else colours[rows]
    axes.scatter(x[rows], y[rows], size, colour, alpha=alpha, linewidths=0, rasterized=many)


def draw_outliers(
    axes: Axes, evidence: Evidence, x: FloatArray, y: FloatArray, numbered: bool = False
) -> None:
    """An outlier that would squash the other rows is an arrowhead on the edge."""
    rows = evidence.drawn[evidence.is_outlier[evidence.drawn]]
    x, y, (low, high) = x[rows], y[rows], axes.get_ylim()
    floor = low / 10 if axes.get_yscale() == "log" else low - (high - low)
    near = y[(floor < y) & (y < high + (high - low))]
    low, high = min([low, *near]), max([high, *near])
    heights = np.clip(y, low, high)
    for side, marker, text in ((0, "x", ""), (1, "^", ", far above"), (-1, "v", ", far below")):
        if (at := np.sign(y - heights) == side).any():
            axes.plot(x[at], heights[at], marker, c=_OUTLIER, clip_on=False, label=f"Outlier{text}")
    if numbered and len(rows) <= _MOST_NUMBERED:
        for number, *place in zip(evidence.row_numbers[rows], x, heights, strict=True):
            axes.annotate(f"row {number}", tuple(place), (6, -3), **_BESIDE)
    axes.set_ylim(low, high)


def draw_residuals(axes: Axes, evidence: Evidence, x: FloatArray, colours: Any) -> None:
    axes.axhline(0, color=style.GREY, linewidth=1)
    draw_points(axes, evidence, x, evidence.residuals, colours)
    draw_outliers(axes, evidence, x, evidence.residuals)
    axes.set_ylabel(residual_label(evidence))


def widened(axis: Axis, low: float, high: float, share: float) -> tuple[float, float]:
    """A range with this share of itself added at each end, as the axis measures it."""
    if axis.get_scale() == "log":
        factor = (high / low) ** share
        return low / factor, high * factor
    return low - share * (high - low), high + share * (high - low)


def limits_for(axes: Axes, both: FloatArray, evidence: Evidence) -> tuple[float, float]:
    """Limits that hold the rows' error bars and the formula's values there."""
    values = both[np.tile(~evidence.is_outlier, 2)]
    values = values[values > 0] if axes.get_yscale() == "log" else values
    axes.update_datalim([(axes.dataLim.x0, values.min()), (axes.dataLim.x0, values.max())])
    axes.autoscale_view()
    return axes.get_ylim()


def along(axes: Axes, low: float, high: float) -> FloatArray:
    spaced = np.geomspace if axes.get_xscale() == "log" else np.linspace
    return np.asarray(spaced(low, high, _CURVE_POINTS))


def scale_for(values: FloatArray) -> str:
    """Logarithmic if most of the values would otherwise crowd at the low end."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return "log" if low > 0 and high > 50 * low and middle < 0.15 * high else "linear"


def y_scale(evidence: Evidence) -> str:
    """A logarithmic axis must also hold the formula and its band, which additive noise may take
    through zero.
    """
    target = evidence.table.target[~evidence.is_outlier]
    if scale_for(target) == "linear" or evidence.predicted.min() < target.min() / _FAR_BELOW:
        return "linear"
    found = predict(evidence.formula, evidence.table.select(evidence.drawn))
    return "linear" if found.prediction is not None and (found.prediction <= 0).any() else "log"


def curve_label(evidence: Evidence, curve: Curve) -> str:
    return ", ".join(_held_label(evidence, name, value) for name, value in curve.held.items())


def _held_label(evidence: Evidence, name: str, value: float | str) -> str:
    table = evidence.table
    if name not in table.indicators:
        text = label(value) if isinstance(value, str) else f"{value:g}"
        return f"{variable_heading(evidence, name)} = {text}"
    heading, category = table.indicators[name]
    rows = table.variables[name] == value
    own = [one.select(rows).compact() for one in table.groups.values() if one.heading == heading]
    level = own[0].levels[0] if own and len(own[0].levels) == 1 else category if value else None
    return f"{label(heading, 40)} {'=' if level else '≠'} {label(level or category)}"


def residual_label(evidence: Evidence) -> str:
    unit = " (σ)" if evidence.table.sigma_known else " (%)" * evidence.relative
    side = f",\nin {label(evidence.left_side, 20)}" if evidence.left_side else ""
    return f"Formula − {'exact' if evidence.table.is_exact else 'data'}{side}{unit}"


def variable_heading(evidence: Evidence, name: str) -> str:
    return axis_label(name, evidence.table.labels.get(name, name))


def target_label(table: Table) -> str:
    return axis_label(table.target_name, table.target_name) + " (share)" * table.has_trials


def axis_label(name: str, heading: str) -> str:
    return variable_label(name) if heading == name else label(heading, 40)
