"""Errors that are not independent: replicates that share one, and serial correlation.

Each pattern has one parameter, estimated by restricted maximum likelihood (REML) in the linearised
fit. The constants stay those of least squares, and their covariance is the sandwich that the
pattern implies. So a correlation never moves a curve away from its rows.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.tables.table import Table

Indices = NDArray[np.intp]
Products = Callable[[FloatArray], FloatArray]

MOST_CONSTANTS = 200  # with more, errors are taken as independent
_FEWEST_PAIRS = 8
_RANK_TOLERANCE = 1e-10
_FEWEST_DEGREES = 2.0


class Pattern(ABC):
    """Which rows' errors correlate. R is their correlation matrix, at each of several `values`."""

    kind: ClassVar[str]
    cost: ClassVar[float]  # the prior log odds against it
    values: ClassVar[FloatArray]
    prior: ClassVar[FloatArray]  # of each value, up to a factor

    @abstractmethod
    def products(self, columns: FloatArray) -> Products:
        """A function that gives ZᵀR⁻¹Z for each value, where Z is `columns`."""

    @abstractmethod
    def log_determinant(self, values: FloatArray) -> FloatArray: ...

    @abstractmethod
    def covariance(self, columns: FloatArray, value: float) -> FloatArray:
        """ZᵀRZ."""

    @abstractmethod
    def independent_rows(self, value: float) -> float:
        """About how many rows the estimate of the standard errors rests on."""


@dataclass(frozen=True, eq=False)
class Replicates(Pattern):
    """A random effect for each setting of the variables. The value is their correlation."""

    settings: Indices

    kind = "shared"
    cost = 1.5
    _LOGITS = np.arange(-3, 24.1, 0.5)
    values = 1 / (1 + np.exp(-_LOGITS))
    prior = 1 / (1 + (_LOGITS / 3) ** 2)

    def products(self, columns: FloatArray) -> Products:
        sizes = np.bincount(self.settings)
        means = self._sums(columns) / sizes[:, None]
        within = _gram(columns - means[self.settings])
        distinct = np.unique(sizes)
        between = np.array([size * _gram(means[sizes == size]) for size in distinct])

        def at(values: FloatArray) -> FloatArray:
            shares = 1 / (1 + np.outer(values, distinct - 1))
            return within / (1 - values[:, None, None]) + np.tensordot(shares, between, 1)

        return at

    def log_determinant(self, values: FloatArray) -> FloatArray:
        sizes, counts = np.unique(np.bincount(self.settings), return_counts=True)
        within = (counts @ (sizes - 1)) * np.log1p(-values)
        return np.asarray(within + np.log1p(np.outer(values, sizes - 1)) @ counts)

    def covariance(self, columns: FloatArray, value: float) -> FloatArray:
        return (1 - value) * _gram(columns) + value * _gram(self._sums(columns))

    def independent_rows(self, value: float) -> float:
        return float(self.settings.max() + 1)

    def _sums(self, columns: FloatArray) -> FloatArray:
        return np.array([np.bincount(self.settings, column) for column in columns.T], float).T


@dataclass(frozen=True, eq=False)
class Series(Pattern):
    """AR(1) errors in the order of the rows, within each group.

    `order` lists the rows group by group, and `starts` says which of them begin a group.
    """

    order: Indices
    starts: NDArray[np.bool_]

    kind = "serial"
    cost = 2.5
    values = np.tanh(np.arange(0.05, 2.7, 0.1))
    prior = 1 - values**2  # uniform in the correlation

    @classmethod
    def within(cls, groups: Indices) -> Series:
        order = np.argsort(groups, kind="stable")
        return cls(order, np.diff(groups[order], prepend=-1) > 0)

    def products(self, columns: FloatArray) -> Products:
        ordered, later = columns[self.order], np.flatnonzero(~self.starts)
        before, after = ordered[later - 1], ordered[later]
        first, old, new = _gram(ordered[self.starts]), _gram(before), _gram(after)
        cross = before.T @ after

        def at(values: FloatArray) -> FloatArray:
            r = values[:, None, None]
            return np.asarray(first + (new - r * (cross + cross.T) + r**2 * old) / (1 - r**2))

        return at

    def log_determinant(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.count_nonzero(~self.starts) * np.log1p(-(values**2)))

    def covariance(self, columns: FloatArray, value: float) -> FloatArray:
        from scipy.linalg import solveh_banded

        # R⁻¹ is tridiagonal.
        link = np.where(self.starts, 0.0, value / (1 - value**2))
        bands = np.array([-link, 1 + value * (link + np.r_[link[1:], 0])])
        ordered = columns[self.order]
        return np.asarray(ordered.T @ solveh_banded(bands, ordered))

    def independent_rows(self, value: float) -> float:
        return max(len(self.order) * (1 - value) / (1 + value) * 2, float(self.starts.sum()))


@dataclass(frozen=True, eq=False)
class Dependence:
    """A pattern at its best value.

    Attributes:
        gain: The nats by which it shortens the description, with its value integrated out.
        variance: The REML variance of one row's error, over the usual estimate.
    """

    pattern: Pattern
    value: float
    gain: float
    variance: float

    def covariance(self, columns: FloatArray) -> FloatArray:
        return self.pattern.covariance(columns, self.value)

    def degrees_of_freedom(self, rows: int, constants: int) -> float:
        spare = min(self.pattern.independent_rows(self.value), rows) - constants
        return max(spare, min(_FEWEST_DEGREES, self.pattern.independent_rows(0.0) - constants))

    def log_likelihood_ratio(self, residuals: FloatArray) -> float:
        """Of these residuals, against independence, each with its best standard deviation."""
        value = np.array([self.value])
        squares = self.pattern.products(residuals[:, None])(value).item() / (residuals @ residuals)
        log_determinant = self.pattern.log_determinant(value).item()
        return -0.5 * (len(residuals) * math.log(squares) + log_determinant)


def row_codes(columns: Iterable[NDArray[np.generic]], rows: int) -> Indices:
    """A number from 0 for each row, which is the same where all the columns are."""
    codes = np.zeros(rows, dtype=np.intp)
    for column in columns:
        if codes.max() == rows - 1:
            break
        own = np.unique(column, return_inverse=True)[1]
        pairs = codes * (own.max() + 1) + own
        codes = np.unique(pairs, return_inverse=True)[1] if codes.any() else own
    return codes


def settings_of(table: Table) -> Indices:
    """Rows have one setting if all their variables and labels are equal."""
    labels = (label.codes for label in table.groups.values())
    return row_codes([*table.variables.values(), *labels], table.rows)


def patterns_in(table: Table) -> list[Pattern]:
    """Those that the table could show. Known sigmas say all that there is to say of its errors."""
    if table.sigma_known or table.x_sigma or table.is_exact:
        return []
    labels = [label.codes for label in table.groups.values()]
    return patterns_among(list(table.variables.values()), labels, table.rows)


def patterns_among(
    columns: Sequence[FloatArray], labels: Sequence[Indices], rows: int
) -> list[Pattern]:
    settings, series = row_codes([*columns, *labels], rows), Series.within(row_codes(labels, rows))
    found: list[Pattern] = [Replicates(settings)] if settings.max() < rows - 2 else []
    return found + [series] * bool((~series.starts).sum() >= _FEWEST_PAIRS)


def likeliest_dependence(
    patterns: Sequence[Pattern], residuals: FloatArray, jacobian: FloatArray
) -> Dependence | None:
    """The pattern that gives the shortest description, or None if independence does."""
    found = [each for p in patterns if (each := estimate(p, residuals, jacobian, refine=True))]
    return max((each for each in found if each.gain > 0), key=lambda d: d.gain, default=None)


def estimate(
    pattern: Pattern,
    residuals: FloatArray,
    jacobian: FloatArray,
    most: float = 1.0,
    refine: bool = False,
) -> Dependence | None:
    """The best value up to `most`, on the pattern's grid unless `refine`, if the rows tell any."""
    if jacobian.shape[1] > MOST_CONSTANTS or not np.isfinite(residuals @ residuals):
        return None
    basis = orthonormal_basis(jacobian)
    left, freedom = residuals - basis @ (basis.T @ residuals), len(basis) - basis.shape[1]
    if pattern.independent_rows(0.0) <= basis.shape[1] or freedom < 2:
        return None
    if not left @ left > _RANK_TOLERANCE**2 * (residuals @ residuals):  # it is rounding
        return None
    products = pattern.products(np.column_stack([basis, left / math.sqrt(left @ left)]))

    def fitted(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The restricted log likelihood against independence, and the variance."""
        matrices = products(values)
        of_constants = np.linalg.slogdet(matrices[:, :-1, :-1])[1]
        squares = np.linalg.slogdet(matrices)[1] - of_constants
        nats = pattern.log_determinant(values) + of_constants + freedom * squares
        return -0.5 * nats, np.exp(squares)

    # With more correlation the constants would absorb the errors, and hide their size.
    told = [v <= most and pattern.independent_rows(v) > basis.shape[1] for v in pattern.values]
    values = pattern.values[: max(1, sum(told))]
    ratios, variances = fitted(values)
    if not np.isfinite(ratios).all():
        return None
    prior = pattern.prior[: len(values)] / pattern.prior.sum()
    gain = float(np.logaddexp.reduce(ratios + np.log(prior))) - pattern.cost
    for _ in range(4 if refine and gain > 0 else 0):
        best = int(ratios.argmax())
        values = np.linspace(values[max(best - 1, 0)], values[min(best + 1, len(values) - 1)], 17)
        ratios, variances = fitted(values)
    return Dependence(pattern, float(values[ratios.argmax()]), gain, variances[ratios.argmax()])


def orthonormal_basis(jacobian: FloatArray) -> FloatArray:
    if not jacobian.size:
        return jacobian
    scaled = jacobian / np.maximum(np.abs(jacobian).max(axis=0), 1e-300)
    basis, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return basis[:, singular > _RANK_TOLERANCE * singular[0]]


def _gram(columns: FloatArray) -> FloatArray:
    return columns.T @ columns
