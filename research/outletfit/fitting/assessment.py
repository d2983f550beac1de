"""One formula's errors on a table and, for exact F, on the regions around it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.metrics import Metrics, measure, predict, relative_errors
from outletfit.formulas.record import Formula
from outletfit.records import NOT_STORED
from outletfit.tables.table import Table


@dataclass(frozen=True)
class Scores(Metrics):
    """Metrics, with the n0 from which the error stays under 1 % and 0.1 % in every later row.

    Those two are None if the error never settles so, or the table has no n0.
    """

    n0_under_1_percent: int | None
    n0_under_0_1_percent: int | None


@dataclass(frozen=True)
class Assessment(Scores):
    """A formula's scores on the table itself, and in `regions` on further sets of points.

    A region's entry is None if the formula is not finite everywhere in it.
    """

    name: str
    expression: str
    size: int
    regions: Mapping[str, Scores | None]
    formula: Formula = field(metadata=NOT_STORED, repr=False)


def assess(formula: Formula, table: Table, regions: Mapping[str, Table]) -> Assessment:
    return Assessment(
        **vars(_scores(predict(formula, table), table)),
        name=formula.name,
        expression=formula.expression,
        size=formula.size,
        regions={name: _scores_if_finite(formula, region) for name, region in regions.items()},
        formula=formula,
    )


def _scores_if_finite(formula: Formula, table: Table) -> Scores | None:
    predicted = formula(**table.variables)
    return _scores(predicted, table) if np.isfinite(predicted).all() else None


def _scores(predicted: FloatArray, table: Table) -> Scores:
    return Scores(
        **vars(measure(predicted, table)),
        n0_under_1_percent=_settles_from(predicted, table, 0.01),
        n0_under_0_1_percent=_settles_from(predicted, table, 0.001),
    )


def _settles_from(predicted: FloatArray, table: Table, limit: float) -> int | None:
    n0 = table.variables.get("n0")
    if n0 is None or not np.all(table.target) or np.any(n0 % 1):
        return None
    # An error of exactly the limit is not under it, however it was rounded.
    over = np.abs(relative_errors(predicted, table.target)) >= limit * (1 - 1e-9)
    later = n0[n0 > n0[over].max(initial=-np.inf)]
    return int(later.min()) if later.size else None
