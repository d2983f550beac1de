"""A formula with grouped constants, in one panel a group."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from outletfit.arrays import FloatArray
from outletfit.formulas.groups import Label, combined
from outletfit.reporting import style
from outletfit.reporting.error_figures import label
from outletfit.studies.measurements.computation import Evidence
from outletfit.studies.measurements.parts_of_figures import (
    scale_for,
    target_label,
    variable_heading,
)

_MOST_PANELS, _MOST_COLUMNS = 24, 6
_WORST = 6  # of more groups than there are panels, those fitted worst are always drawn
_CURVE_POINTS = 200
_MOST_POINTS = 300  # in a panel


@dataclass(frozen=True, eq=False)
class Panels:
    evidence: Evidence

    @cached_property
    def groups(self) -> Label:
        """One level for each combination of the formula's labels that has rows."""
        table = self.evidence.table
        return combined([table.as_label(name) for name in self.evidence.formula.groups]).compact()

    @cached_property
    def varying(self) -> list[str]:
        """The formula's variables that change within a group. The first is drawn along."""
        columns = self.evidence.table.variables
        return [n for n in self.evidence.used if not self.groups.determines(columns[n])]

    @cached_property
    def drawn(self) -> list[int]:
        """Every level, or else those fitted worst and others that span the target's means."""
        groups, evidence = self.groups, self.evidence
        if len(groups.levels) <= _MOST_PANELS:
            return list(range(len(groups.levels)))
        misfits, means = (
            np.bincount(groups.codes, values) / groups.counts
            for values in (evidence.residuals**2, evidence.table.target)
        )
        worst = np.argsort(-misfits, kind="stable")[:_WORST]
        rest = np.setdiff1d(np.arange(len(means)), worst)
        places = np.linspace(0, len(rest) - 1, _MOST_PANELS - _WORST).round().astype(int)
        return sorted([*worst, *rest[np.argsort(means[rest], kind="stable")][places]])

    @property
    def exist(self) -> bool:
        return bool(self.evidence.formula.groups and self.varying)

    def summary(self) -> dict[str, int | bool]:
        """What the caption says."""
        counts = {"levels": len(self.groups.levels), "drawn": len(self.drawn), "worst": _WORST}
        return counts | {"has_curves": len(self.varying) == 1}


def by_group(panels: Panels) -> Figure:
    evidence, name, count = panels.evidence, panels.varying[0], len(panels.drawn)
    table, rows = evidence.table, math.ceil(count / min(_MOST_COLUMNS, math.isqrt(2 * count) + 1))
    columns = math.ceil(count / rows)
    height = 0.7 + rows * min(2.6, 7.6 / columns)
    figure, grid = style.new_figure(
        rows, columns, height=height, sharex=True, sharey=True, squeeze=False
    )
    x, kept = table.variables[name], table.target[~evidence.is_outlier]
    grid[0, 0].set(xscale=scale_for(x), yscale=scale_for(kept))
    for axes, level in zip(grid.flat, panels.drawn, strict=False):
        _panel(axes, panels, level)
    for place in range(count, grid.size):
        grid.flat[place].remove()
        grid.flat[place - columns].xaxis.set_tick_params(labelbottom=True)
    figure.supxlabel(variable_heading(evidence, name), size="medium")
    figure.supylabel(target_label(table), size="medium")
    return figure


def _panel(axes: Axes, panels: Panels, level: int) -> None:
    evidence, groups, name = panels.evidence, panels.groups, panels.varying[0]
    table, rows = evidence.table, np.flatnonzero(groups.codes == level)
    x = table.variables[name]
    shown = rows[:: math.ceil(len(rows) / _MOST_POINTS)]
    good, outliers = shown[~evidence.is_outlier[shown]], rows[evidence.is_outlier[rows]]
    axes.scatter(x[good], table.target[good], 14, style.BLUE, alpha=0.85, linewidths=0, zorder=3)
    if len(panels.varying) == 1:
        spaced = np.geomspace if axes.get_xscale() == "log" else np.linspace
        along = spaced(x[rows].min(), x[rows].max(), _CURVE_POINTS)
        axes.plot(along, _curve(evidence, int(rows[0]), name, along), c=style.BLACK, lw=1.1)
    else:
        axes.plot(x[shown], evidence.predicted[shown], "_", c=style.BLACK, ms=6, mew=1)
    look = {"c": style.VERMILION, "ms": 5, "scalex": False, "scaley": False}
    axes.plot(x[outliers], table.target[outliers], "x", **look)  # type: ignore[arg-type]
    axes.set_title(label(f"{groups.heading} = {groups.levels[level]}", 26), size=8.5, pad=3)


def _curve(evidence: Evidence, row: int, name: str, along: FloatArray) -> FloatArray:
    """In the group of this row. A pole must not set the scale."""
    table = evidence.table
    values = evidence.formula(table.select(np.array([row])), **{name: along})
    low, high = table.target.min(), table.target.max()
    return np.where(np.abs(values - (low + high) / 2) > 1.5 * (high - low), np.nan, values)
