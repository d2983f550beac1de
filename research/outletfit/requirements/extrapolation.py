"""What a formula does just beyond its rows, where nothing was required of it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.formulas.record import Formula
from outletfit.tables.table import Table

_REACH = 0.25  # of the rows' width
_POINTS = 200
_FEW_VALUES = 5  # a column with fewer is a setting or a code, which has no "just beyond"
_MOST_GROUPS = 100
_BLOWS_UP, _PLAIN, _SLIGHT = 20.0, 0.1, 0.01  # in ranges of the target


def beyond_the_rows(formula: Formula, table: Table) -> list[str]:
    """At most one note. Each variable is followed outwards from the row that is last in it."""
    for name in formula.variables:
        x = table.variables[name]
        if len(np.unique(x[:10_000])) < _FEW_VALUES:
            continue
        for last, first in ((x.argmax(), x.argmin()), (x.argmin(), x.argmax())):
            step = _REACH * (x[last] - x[first])
            if (x[last] + step) * x[last] <= 0 and x[first] * x[last] >= 0:
                step = -x[last] / 2  # a quantity of one sign is not taken across zero
            among = np.linspace(x[first], x[last], _POINTS)
            beyond = np.linspace(x[last], x[last] + step, _POINTS)
            for row in _outermost(formula, table, x == x[last]) if step else ():
                before, after = (formula(row, **{name: each}) for each in (among, beyond))
                if surprise := _surprise(before, after, table.target):
                    what, place = surprise
                    labels = (row.as_label(each) for each in formula.groups)
                    group = "".join(f" for {g.heading} = {g.levels[g.codes[0]]}" for g in labels)
                    return [
                        f"Just beyond the rows, near {name} = {beyond[place]:.3g}, the recommended "
                        f"formula {what}{group}. If it should not, say so with --require and "
                        "--domain."
                    ]
    return []


def _outermost(formula: Formula, table: Table, is_last: NDArray[np.bool_]) -> Iterator[Table]:
    """One of these rows for each group that has any."""
    rows = np.flatnonzero(is_last)
    codes = [table.as_label(name).codes[rows] for name in formula.groups]
    firsts = np.unique(codes, axis=1, return_index=True)[1] if codes else [0]
    return (table.select(rows[[first]]) for first in firsts[:_MOST_GROUPS])


@np.errstate(all="ignore")
def _surprise(before: FloatArray, after: FloatArray, target: FloatArray) -> tuple[str, int] | None:
    spread, sign = float(np.ptp(target)), int(target.min() >= 0) - int(target.max() <= 0)
    if np.isnan(after).any():
        return "is undefined", int(np.isnan(after).argmax())
    moves = np.abs(after - after[0])
    if moves.max() > _BLOWS_UP * spread:
        return "blows up", int(moves.argmax())
    if (sign * after).min() < -np.clip(np.abs(target).min(), _SLIGHT * spread, _PLAIN * spread):
        return "changes sign", int((sign * after < 0).argmax())
    rises = np.sign(before[-1] - before[0])
    steady = (np.maximum.accumulate(rises * before) - rises * before).max() < _SLIGHT * spread
    if steady and (rises * after).max() - rises * after[-1] > _PLAIN / 2 * spread:
        return "turns back", int((rises * after).argmax())
    return None
