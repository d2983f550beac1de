"""Whether the residuals look like noise: against each variable, and by their distribution."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure

from outletfit.reporting import style
from outletfit.studies.measurements.computation import Evidence
from outletfit.studies.measurements.parts_of_figures import (
    MOST_VECTORS,
    draw_residuals,
    residual_label,
    scale_for,
    variable_heading,
)

_HISTOGRAM_ROWS = 100


def quantiles(evidence: Evidence) -> Figure:
    """The normal Q-Q plot, with the range in which each point should lie 95 times in 100."""
    from scipy.special import betaincinv, ndtri

    assert evidence.standardised is not None
    ordered = np.sort(evidence.standardised)
    count = len(ordered)
    even = np.linspace(0, count - 1, min(count, MOST_VECTORS // 2)).round().astype(int)
    ranks = 1 + np.union1d(even, np.clip(np.r_[0:50, count - 50 : count], 0, count - 1))
    low, middle, high = (
        ndtri(betaincinv(ranks, count + 1 - ranks, p)) for p in (0.025, 0.5, 0.975)
    )
    figure, axes = style.new_figure(height=3.8)
    axes.fill_between(middle, low, high, color=style.BLUE, alpha=0.12, lw=0, label="95 % range")
    axes.plot(middle, middle, color=style.BLACK, lw=1, label="Normal errors")
    axes.scatter(middle, ordered[ranks - 1], 18, style.BLUE, alpha=0.85, linewidths=0)
    axes.set(xlabel="Normal quantile", ylabel="Formula − data, in standard deviations")
    axes.legend(loc="upper left")
    return figure


def has_residual_panels(evidence: Evidence) -> bool:
    return bool(evidence.panels) or _has_histogram(evidence)


def residual_panels(evidence: Evidence) -> Figure:
    """The residuals against each further variable, and how they are distributed."""
    count = len(evidence.panels) + _has_histogram(evidence)
    columns = 2 if count == 4 else min(count, 3 if count < 7 else 4)
    rows = math.ceil(count / columns)
    figure, grid = style.new_figure(rows, columns, height=0.3 + 2.3 * rows, squeeze=False)
    for index, name in enumerate(evidence.panels):
        axes, column = grid.flat[index], evidence.table.variables[name]
        axes.set(xscale=scale_for(column), xlabel=variable_heading(evidence, name))
        draw_residuals(axes, evidence, column, style.BLUE)
        if index % columns:
            axes.set_ylabel("")
    if _has_histogram(evidence):
        kept = evidence.residuals[~evidence.is_outlier]
        bins = min(60, round(2 * len(kept) ** (1 / 3)))
        grid.flat[count - 1].hist(kept, bins, color=style.BLUE, rwidth=0.9)
        grid.flat[count - 1].set(xlabel=residual_label(evidence), ylabel="Rows")
    for axes in grid.flat[count:]:
        axes.remove()
    return figure


def _has_histogram(evidence: Evidence) -> bool:
    kept = evidence.residuals[~evidence.is_outlier]
    return len(kept) >= _HISTOGRAM_ROWS and not evidence.table.is_exact and bool(np.ptp(kept))
