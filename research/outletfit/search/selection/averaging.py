"""What a search's bands average over: its plausible formulas, each with its own covariance."""

from collections.abc import Callable, Mapping
from typing import Any

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.uncertainty import Covariance
from outletfit.fitting.prediction.uncertainty import Plausible, Uncertainty, carrying, extent_of
from outletfit.formulas.record import Formula
from outletfit.search.results import SearchResult
from outletfit.tables.table import Table

_MOST_AVERAGED = 10
_MOST_CELLS = 1_000_000  # rows times formulas, since a covariance takes every row
_CHANCE_OF_A_BEND = 0.5  # that all the formulas miss: chosen on the tuning list of bands.py
_MOST_BEHIND = 6.0  # nats


def uncertainty_of(
    result: SearchResult,
    table: Table,
    covariance: Callable[[Formula], Covariance],
    doubts: tuple[str, ...],
) -> Mapping[str, Any] | None:
    """As a formula carries it. `table` has the rows that were fitted."""
    if result.noise is None:
        return None
    likely = [f for f in result.plausible if (f.description_length or 0.0) <= _MOST_BEHIND]
    finds = likely[: min(_MOST_AVERAGED, max(_MOST_CELLS // table.rows, 2))] or [result.recommended]
    formulas = [result.formula(find) for find in finds]
    plausible = [
        Plausible.of(formula, covariance(formula), find.probability or 1.0)
        for formula, find in zip(formulas, finds, strict=True)
    ]
    extent = extent_of(table, [result.formula(), *formulas])
    # So many rows could only just tell a bend of variance sd²/rows from none.
    rows = min(table.rows, result.noise.degrees_of_freedom + len(result.parameters))
    curved = [
        name for name in result.formula().variables if _has_three_values(table.variables[name])
    ]
    curvature = dict.fromkeys(curved, _CHANCE_OF_A_BEND / max(rows, 1))
    whole = Uncertainty(plausible, result.noise, extent, warnings=doubts, curvature=curvature)
    return carrying(formulas[0], whole).uncertainty


def _has_three_values(column: FloatArray) -> bool:
    return bool(((column > column.min()) & (column < column.max())).any())
