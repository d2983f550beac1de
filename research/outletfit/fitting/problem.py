"""A fit as the solvers see it: weighted residuals as a function of the free parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, suggestion
from outletfit.fitting.metrics import root_mean_square
from outletfit.formulas.evaluation import differentiate, evaluate
from outletfit.formulas.record import Formula, Parameter
from outletfit.tables.table import Table

Objective = Literal["squares", "relative", "minimax"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)


@dataclass(frozen=True)
class Solution:
    point: FloatArray
    converged: bool


@dataclass(frozen=True)
class Problem:
    """Residuals are (formula − target)/scale, where the scale makes the target about 1."""

    formula: Formula
    table: Table
    scale: FloatArray

    @classmethod
    def of(cls, formula: Formula, table: Table, objective: Objective) -> Problem:
        if objective not in OBJECTIVES:
            raise InputError(
                f"Unknown objective {objective!r}.{suggestion(str(objective), OBJECTIVES)} "
                f"Choose from {', '.join(OBJECTIVES)}."
            )
        if objective == "relative" and not np.all(table.target):
            raise InputError(
                f"Relative errors are undefined where {table.target_name} is 0. "
                "Use the objective squares or minimax."
            )
        if objective == "relative" or (objective == "minimax" and table.keeps_one_sign):
            return cls(formula, table, np.abs(table.target))
        return cls(formula, table, np.full(table.rows, root_mean_square(table.target) or 1.0))

    @property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(p for p in self.formula.parameters if not p.fixed)

    @property
    def start(self) -> FloatArray:
        return np.array([p.value for p in self.free], dtype=np.float64)

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        return np.array([p.lower for p in self.free]), np.array([p.upper for p in self.free])

    def at_bounds(self, point: FloatArray) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which parameters are at their lower and upper bounds. Solvers stop just inside."""
        lower, upper = self.bounds
        reach = 1e-7 * np.minimum(np.maximum(np.abs(point), np.abs(self.start)), upper - lower)
        return point - lower <= reach + 1e-30, upper - point <= reach + 1e-30

    def named(self, point: FloatArray) -> dict[str, float]:
        return {p.name: float(value) for p, value in zip(self.free, point, strict=True)}

    def select(self, rows: NDArray[Any]) -> Problem:
        return replace(self, table=self.table.select(rows), scale=self.scale[rows])

    def residuals(self, point: FloatArray) -> FloatArray:
        predicted = evaluate(self.formula.family, self._values(point))
        with np.errstate(all="ignore"):
            return (predicted - self.table.target) / self.scale

    def jacobian(self, point: FloatArray) -> FloatArray:
        names = [p.name for p in self.free]
        slopes = differentiate(self.formula.family, self._values(point), names)[1]
        with np.errstate(all="ignore"):
            return np.nan_to_num(slopes / self.scale[:, None], posinf=0.0, neginf=0.0)

    def rms(self, point: FloatArray) -> float:
        """The root mean square residual, which is infinite where the formula is undefined."""
        residuals = self.residuals(point)
        return root_mean_square(residuals) if np.isfinite(residuals).all() else np.inf

    def largest(self, point: FloatArray) -> float:
        residuals = self.residuals(point)
        return float(np.abs(residuals).max()) if np.isfinite(residuals).all() else np.inf

    def _values(self, point: FloatArray) -> Mapping[str, Any]:
        return {**self.table.variables, **self.formula.values, **self.named(point)}


def unit_columns(jacobian: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The Jacobian with columns of length 1, and their lengths, so that units drop out."""
    lengths = np.array([root_mean_square(column) for column in jacobian.T]) * len(jacobian) ** 0.5
    lengths[lengths == 0] = 1.0
    return jacobian / lengths, lengths
