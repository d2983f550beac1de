"""Noticing a target that was made by finite differences, whose error is smooth and is no law."""

from collections.abc import Iterator

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.exactness import why_exact
from outletfit.tables.table import Table

_ROWS, _FEWEST_ROWS, _MOST_COLUMNS = 2000, 12, 12
_CLOSE = 3e-3  # of the target's spread, in half of the rows. Finer stencils differ by less


def differenced_column(table: Table) -> str | None:
    """The variable whose change from row to row is the target, up to a factor or a time step."""
    target = table.target[:_ROWS][1:-1]
    if len(target) < _FEWEST_ROWS or len(table.variables) > _MOST_COLUMNS:
        return None
    columns = {name: column[:_ROWS] for name, column in table.variables.items()}
    times = [np.arange(len(target) + 2.0), *columns.values()]
    for name, column in columns.items():
        rates = (rate for time in times if time is not column for rate in _rates(column, time))
        if any(_is_proportional(rate, target) for rate in rates):
            return name
    return None


def why_exact_along_rows(table: Table) -> str | None:
    """The rows of a trajectory lie on one curve, so their order is its best variable."""
    target = table.target[:_ROWS]
    order = np.arange(len(target), dtype=float)
    return why_exact([order], target, 0 * target, 0, to_ten_digits=False)


def _rates(column: FloatArray, time: FloatArray) -> Iterator[FloatArray]:
    """Forward, backward, central and second differences, at the inner rows."""
    steps = np.diff(time)
    if np.mean(steps > 0) > 0.9:  # a table may hold several runs
        with np.errstate(all="ignore"):
            slopes, spans = np.diff(column) / steps, steps[1:] + steps[:-1]
            central = (column[2:] - column[:-2]) / spans
            rates = slopes[1:], slopes[:-1], central, np.diff(slopes) / spans
        yield from rates


def _is_proportional(rate: FloatArray, target: FloatArray) -> bool:
    usable = np.isfinite(rate) & (rate != 0)
    if usable.mean() < 0.5:
        return False
    factor = np.median(target[usable] / rate[usable])
    spread = np.median(np.abs(target - np.median(target)))
    return bool(np.median(np.abs(factor * rate - target)[usable]) < _CLOSE * spread)
