"""A formula beside a table: its residuals, the rows worth drawing, and what its report states."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.metrics import measure, predict, relative_errors
from outletfit.fitting.likelihood.correlation import row_codes
from outletfit.fitting.likelihood.noise_level import COUNTS
from outletfit.fitting.prediction.uncertainty import Plausible, Uncertainty, carried_by
from outletfit.formulas.exports.latex import latex_name
from outletfit.formulas.naming import formula_names
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula
from outletfit.tables.table import Table

_MOST_LEVELS = 7
_MOST_ERROR_BARS = 300
_SAMPLED_ROWS = 4000
_EXTREME_ROWS = 25
_MOST_PANELS = 6
_PATTERN_BINS = 10
_MOST_RIVALS = 4
_FEWEST_FOR_QUANTILES = 5


@dataclass(frozen=True, eq=False)
class Curve:
    """The formula along one variable. `held` has the others that tell its `rows` from the rest."""

    held: Mapping[str, float | str]
    rows: NDArray[np.bool_]


@dataclass(frozen=True)
class Evidence:
    """`relative` says whether errors are judged as fractions. `outliers` holds row numbers."""

    formula: Formula
    table: Table
    relative: bool
    outliers: Collection[int] = ()

    @cached_property
    def predicted(self) -> FloatArray:
        return predict(self.formula, self.table)

    @cached_property
    def residuals(self) -> FloatArray:
        """Formula minus target: in sigmas if they are known, else in per cent if `relative`.

        With a transformed left side they are that side's.
        """
        predicted, target, sigma = self._as_fitted
        if sigma is not None and self.table.sigma_known:
            return (predicted - target) / sigma
        return 100 * relative_errors(predicted, target) if self.relative else predicted - target

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        return carried_by(self.formula)[1]

    @property
    def left_side(self) -> str | None:
        transform = self.uncertainty and self.uncertainty.transform
        return str(transform.left) if transform else None

    @cached_property
    def standardised(self) -> FloatArray | None:
        """The good rows' residuals over their standard deviation, if those should be normal."""
        noise = self.uncertainty and self.uncertainty.noise
        if not noise or noise.kind in COUNTS or not noise.size > 0:
            return None
        predicted, target, sigma = self._as_fitted
        with np.errstate(all="ignore"):
            found = ((predicted - target) / noise.sd(predicted, sigma))[~self.is_outlier]
        return found if len(found) >= _FEWEST_FOR_QUANTILES and np.isfinite(found).all() else None

    @property
    def has_bands(self) -> bool:
        known = self.uncertainty
        return bool(known and known.noise.degrees_of_freedom and self.abscissa)

    @property
    def probability(self) -> float:
        """The formula's own, among those that the bands average over."""
        every = self.uncertainty.formulas if self.uncertainty else ()
        return sum(each.weight for each in every if each.is_for(self.formula))

    @property
    def rivals(self) -> list[Plausible]:
        """The likeliest of the other formulas that the bands average over."""
        every = self.uncertainty.formulas if self.uncertainty and self.used else ()
        others = (each for each in every if not each.is_for(self.formula))
        drawable = [each for each in others if set(each.formula.groups) <= set(self.formula.groups)]
        return drawable[:_MOST_RIVALS]

    @cached_property
    def curves(self) -> list[Curve]:
        """One for each group, and for each level of a second variable if `abscissa` has one."""
        table, seconds = self.table, self.used[1:] if len(self.used) == 2 else []
        columns: dict[str, Any] = {name: table.variables[name] for name in seconds}
        labels = {name: table.as_label(name) for name in self.formula.groups}
        codes = row_codes([*columns.values(), *(x.codes for x in labels.values())], table.rows)
        firsts = np.unique(codes, return_index=True)[1]
        return [
            Curve(
                {name: float(column[row]) for name, column in columns.items()}
                | {name: label.levels[label.codes[row]] for name, label in labels.items()},
                codes == code,
            )
            for code, row in enumerate(firsts[: _MOST_LEVELS + 1])
        ]

    def along(self, name: str, values: FloatArray, curve: Curve) -> dict[str, Any]:
        """The rows of a curve. A variable that it does not hold is at its median."""
        return {**self._medians, **curve.held, name: values}

    @cached_property
    def _medians(self) -> dict[str, float]:
        columns = self.table.variables.items()
        return {name: float(np.quantile(x[self.drawn], 0.5, method="lower")) for name, x in columns}

    @cached_property
    def _as_fitted(self) -> tuple[FloatArray, FloatArray, FloatArray | None]:
        """The formula, the target and its sigma, on the scale of the left side."""
        table, transform = self.table, self.uncertainty and self.uncertainty.transform
        if not transform:
            return self.predicted, table.target, table.sigma
        target, slopes = transform.forward(table.target, table.variables)
        sigma = table.sigma
        if sigma is not None and table.sigma_known:
            sigma = sigma * np.abs(slopes)
        return transform.forward(self.predicted, table.variables)[0], target, sigma

    @cached_property
    def row_numbers(self) -> NDArray[np.int64]:
        numbers = self.table.row_numbers
        return np.arange(1, self.table.rows + 1) if numbers is None else numbers

    @cached_property
    def is_outlier(self) -> NDArray[np.bool_]:
        return np.isin(self.row_numbers, list(self.outliers))

    @cached_property
    def drawn(self) -> NDArray[np.int64]:
        """Every row of a short table. Of a long one, a sample and the rows fitted worst."""
        sample = np.random.default_rng(0).permutation(self.table.rows)[:_SAMPLED_ROWS]
        worst = np.argsort(-np.abs(self.residuals))[:_EXTREME_ROWS]
        return np.union1d(sample, worst)

    @cached_property
    def used(self) -> list[str]:
        """The formula's variables that vary, those with more distinct values first."""
        levels = {name: len(self.levels(name)) for name in self.formula.variables}
        return sorted((name for name in levels if levels[name] > 1), key=lambda n: -levels[n])

    @property
    def abscissa(self) -> str | None:
        """The variable to draw curves along: the only one, but for groups or a few levels."""
        names = self.used or list(self.table.variables)
        is_plain = len(names) == 1 or len(self.used) == 2
        return names[0] if is_plain and len(self.curves) <= _MOST_LEVELS else None

    @cached_property
    def panels(self) -> list[str]:
        """The other variables, used or not, along which the residuals show the most pattern."""
        others = [n for n in self.table.variables if n != self.abscissa and len(self.levels(n)) > 1]
        if len(others) <= _MOST_PANELS:
            return others
        return sorted(others, key=lambda name: -self._pattern(name))[:_MOST_PANELS]

    @property
    def error_bars(self) -> dict[str, FloatArray]:
        """The known sigmas, as `xerr` and `yerr`, if there are few enough to read."""
        table = self.table
        known = {"xerr": table.x_sigma.get(self.abscissa or "")}
        known["yerr"] = table.sigma if table.sigma_known else None
        is_legible = table.rows <= _MOST_ERROR_BARS
        return {key: each for key, each in known.items() if is_legible and each is not None}

    def levels(self, name: str) -> FloatArray:
        return np.unique(self.table.variables[name][self.drawn])

    def summary(self) -> dict[str, Any]:
        """What the page says beyond the results of the fit or the search."""
        columns, measures = self.table.variables, measure(self.predicted, self.table)
        kept = ~self.is_outlier
        (target,) = formula_names([self.table.target_name])
        return {
            "expression": self.formula.expression,
            "family": to_text(self.formula.family),
            "size": self.formula.size,
            "symbol": latex_name(target),
            "measures": measures,
            "without_outliers": measure(self.predicted[kept], self.table.select(kept)),
            "worst": {name: measures.worst[name] for name in self.formula.variables},
            "extent": {n: (columns[n].min(), columns[n].max()) for n in self.formula.variables},
            "exact": self.table.is_exact,
            "relative": self.relative,
            "sigma_known": self.table.sigma_known,
            "weighted": self.table.sigma is not None,
            "has_error_bars": bool(self.error_bars),
            "abscissa": self.abscissa,
            "has_bands": self.has_bands,
            "averaged": sum(f.weight > 0 for f in self.uncertainty.formulas)
            if self.uncertainty
            else 0,
            "left_side": self.left_side,
            "panels": self.panels,
            "drawn_rows": len(self.drawn),
        }

    def _pattern(self, name: str) -> float:
        """How much the residuals' mean differs between bins of equally many rows."""
        rows = self.drawn[~self.is_outlier[self.drawn]]
        ordered = self.residuals[rows[np.argsort(self.table.variables[name][rows], kind="stable")]]
        bins = np.array_split(ordered, min(_PATTERN_BINS, len(rows)))
        return float(np.std([part.mean() for part in bins]))
