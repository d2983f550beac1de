"""Whether a curve turns. Most laws only rise or only fall, so the rows must earn a turn."""

import numpy as np

from outletfit.search.expression.program import Program
from outletfit.search.groups.presentation import values_on
from outletfit.search.problem.task import SearchTask

_REACH, _POINTS = 0.5, 60  # beyond each end, as a share of the rows' range
_MOST_GROUPS = 40
_FLAT = 1e-9


def turns(program: Program, task: SearchTask) -> bool:
    """For a formula in one variable: among the rows or near them, in any group."""
    if len(program.columns) != 1:
        return False
    (column,), rows = program.columns, task.rows
    low, high = rows.x[column].min(), rows.x[column].max()
    ends = low - _REACH * (high - low), high + _REACH * (high - low)
    # A quantity of one sign is not taken across zero.
    first = max(ends[0], low / 2) if low >= 0 else ends[0]
    last = min(ends[1], high / 2) if high <= 0 else ends[1]
    curves = np.unique(
        np.linspace(0, len(rows) - 1, _MOST_GROUPS if program.effects else 1, dtype=np.intp)
    )
    grid = rows.select(np.repeat(curves, _POINTS))
    grid.x[column] = np.tile(np.linspace(first, last, _POINTS), len(curves))
    steps = np.nan_to_num(np.diff(values_on(program, task, grid).reshape(len(curves), -1)))
    least = _FLAT * np.abs(steps).max(axis=1)
    return bool(((steps.max(axis=1) > least) & (steps.min(axis=1) < -least)).any())
