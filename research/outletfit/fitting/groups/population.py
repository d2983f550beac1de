"""Grouped constants as draws from normal populations: a mixed-effects model.

A level's value is its population's mean plus a deviation. The deviations are integrated out by
Laplace's method, with the Gauss-Newton Hessian. Penalised least squares for the values alternates
with the Fellner-Schall update for the variances, which makes this the estimator of Lindstrom and
Bates that R's nlme uses. The populations are independent of each other.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.groups.arrowhead import (
    BORDER,
    Factors,
    Indices,
    Mask,
    NormalEquations,
    Pattern,
)
from outletfit.fitting.groups.descent import SparseProblem

SHARED = -1  # in place of a population, for a parameter that is drawn from none

_MOST_ROUNDS = 60
_STEPS = 4  # of penalised least squares, in a round
_MOST_UPDATES = 8  # of the variances, in a round
_ROUNDING = 1e-26  # the least variance of residuals that are scaled to a target of about 1
_NO_SPREAD = 0.01  # degrees of freedom: the updates only approach a variance of 0
_RIDGE_RANGE = (1e-10, 1e8)  # times the squared slopes of a typical level


@dataclass(frozen=True, eq=False)
class MixedFit:
    """The populations that make the rows likeliest.

    Attributes:
        nats: Minus the log marginal likelihood of the residuals, as they were weighted.
        point: The parameters, with each level's value drawn towards its population's mean.
        stderrs: The standard error of each parameter that is SHARED, or NaN if it has none.
        means, mean_stderrs, sds: Those of each population.
    """

    nats: float
    point: FloatArray
    stderrs: FloatArray
    means: FloatArray
    mean_stderrs: FloatArray
    sds: FloatArray


def fit_populations(
    problem: SparseProblem,
    start: FloatArray,
    population: Indices,
    restricted: bool = False,
    tolerance: float = 1e-3,
) -> MixedFit:
    """Maximise the marginal likelihood, or with `restricted` that of REML.

    Args:
        problem: The least-squares problem in which every level has a value of its own.
        start: Its parameters.
        population: For each of them, its population's number from 0, or SHARED.
        restricted: Whether the means and the shared parameters are integrated out too. That
            gives a fairer spread of a few groups, but no likelihood by which to compare formulas.
        tolerance: The change in nats at which the rounds end.
    """
    model = _Mixed.of(problem, population, restricted)
    with np.errstate(all="ignore"):
        point = model.centred(start)
        ridge, nats = model.first_ridge(point), math.inf
        for _ in range(_MOST_ROUNDS):
            point = model.penalised(ridge).descend(point, _STEPS, 1e-6).point
            if not np.isfinite(model.problem.residuals(point)).all():
                break
            before, (nats, ridge, aim) = nats, model.updated(point, ridge, tolerance)
            # A damped step hardly moves a mean, which only the weak ridge determines.
            point = model.penalised(ridge).best_of([point, model.recentred(point), aim])
            if not abs(before - nats) > tolerance:
                break
        return model.summary(nats, point, ridge)


def plain_nats(residuals: FloatArray) -> float:
    """Minus the log likelihood with no grouped constant, on the scale of a mixed fit's."""
    variance = max(float(np.nan_to_num(np.mean(residuals**2), nan=np.inf)), _ROUNDING)
    return len(residuals) * math.log(math.tau * math.e * variance) / 2


@dataclass(frozen=True, eq=False)
class _Mixed:
    """A point holds deviations in place of the levels' values, and then the populations' means.

    A population's `ridge` is the variance of the noise over its own.
    """

    problem: SparseProblem
    population: Indices
    count: int
    restricted: bool

    @classmethod
    def of(cls, plain: SparseProblem, population: Indices, restricted: bool) -> _Mixed:
        pattern, count = plain.pattern, int(population.max()) + 1
        size, members = pattern.size, [np.flatnonzero(population == j) for j in range(count)]
        first_row = np.append(population, SHARED)[pattern.index[0]]
        columns = [int(np.argmax(first_row == j)) for j in range(count)]
        index = np.where(pattern.index < size, pattern.index, size + count)
        means = np.broadcast_to(size + np.arange(count), (len(index), count))
        block = np.append(pattern.block, np.full(count, BORDER))

        def values(point: FloatArray) -> FloatArray:
            return point[:size] + np.append(point[size:], 0.0)[population]

        def slopes(point: FloatArray) -> FloatArray:
            found = plain.slopes(values(point))
            return np.hstack([found, found[:, columns]])

        is_drawn = population != SHARED
        problem = SparseProblem(
            Pattern(np.hstack([index, means]), pattern.row_block, block),
            lambda point: plain.residuals(values(point)),
            slopes,
            np.r_[
                np.where(is_drawn, -np.inf, plain.lower), [plain.lower[m].min() for m in members]
            ],
            np.r_[np.where(is_drawn, np.inf, plain.upper), [plain.upper[m].max() for m in members]],
            np.append(plain.is_linear, np.zeros(count, dtype=bool)),
            np.zeros(size + count),
        )
        return cls(problem, np.append(population, np.full(count, SHARED)), count, restricted)

    @property
    def is_drawn(self) -> Mask:
        return np.asarray(self.population != SHARED)

    def centred(self, start: FloatArray) -> FloatArray:
        means = self._medians(np.append(start, np.zeros(self.count)))
        return np.append(start, means) - np.append(means, 0.0)[self.population]

    def recentred(self, point: FloatArray) -> FloatArray:
        """The same values, with deviations that sum to 0."""
        shifts = self._sums(point) / self._sums(np.ones(len(point)))
        return point - self._each(shifts) + np.append(np.zeros(len(point) - self.count), shifts)

    def first_ridge(self, point: FloatArray) -> FloatArray:
        """From the deviations' typical size, but weak beside each level's own rows."""
        residuals, slopes = self.problem.residuals(point), self.problem.slopes(point)
        typical = self._typical(self.problem.pattern.totals(slopes**2))
        ridge = np.mean(residuals**2) / self._medians(point**2)
        return np.asarray(np.fmax(np.fmin(ridge, 0.01 * typical), _RIDGE_RANGE[0] * typical))

    def penalised(self, ridge: FloatArray) -> SparseProblem:
        return replace(self.problem, ridge=self._each(ridge))

    def updated(
        self, point: FloatArray, ridge: FloatArray, tolerance: float
    ) -> tuple[float, FloatArray, FloatArray]:
        """The nats, the likeliest ridges and the best point, in the model linearised at `point`."""
        pattern, nats = self.problem.pattern, math.inf
        residuals, slopes = self.problem.residuals(point), self.problem.slopes(point)
        whole, gradient = NormalEquations.of(pattern, slopes), pattern.gradient(slopes, residuals)
        drawn = whole if self.restricted else NormalEquations.of(pattern, self._drawn(slopes))
        typical, levels = self._typical(whole.diagonal), self._sums(np.ones(len(point)))
        for _ in range(_MOST_UPDATES):
            each = self._each(ridge)
            factors = whole.factor(each)
            step = -factors.solve(gradient + each * point)
            squares = self._sums((point + step) ** 2)
            left = residuals + pattern.change(slopes, step)
            freedom = self._freedom(factors)
            variance = max(float(left @ left + ridge @ squares) / freedom, _ROUNDING)
            integrated = factors if self.restricted else drawn.factor(each)
            occam = integrated.log_determinant - float(levels @ np.log(ridge))
            before, nats = nats, (freedom * math.log(math.tau * math.e * variance) + occam) / 2
            if not abs(before - nats) > tolerance / 10:
                break
            effective = levels - ridge * self._sums(integrated.variances)
            ridge = np.where(effective > 0, variance * effective / squares, np.inf)
            ridge = np.clip(ridge, *(end * typical for end in _RIDGE_RANGE))
        return float(nats), ridge, point + step

    def summary(self, nats: float, point: FloatArray, ridge: FloatArray) -> MixedFit:
        residuals, each = self.problem.residuals(point), self._each(ridge)
        pattern, slopes = self.problem.pattern, self.problem.slopes(point)
        factors = integrated = NormalEquations.of(pattern, slopes).factor(each)
        if not self.restricted:
            integrated = NormalEquations.of(pattern, self._drawn(slopes)).factor(each)
        variance = (residuals @ residuals + each @ point**2) / self._freedom(factors)
        effective = self._sums(1 - each * integrated.variances)
        sds = np.where(effective > _NO_SPREAD, np.sqrt(self._sums(point**2) / effective), 0.0)
        # The two agree at the optimum, but rows with almost no noise hold a ridge at its floor.
        variances = np.maximum(variance, ridge * sds**2)
        variances = np.append(np.full(len(point) - self.count, variances.max()), variances)
        stderrs = np.where(factors.undetermined, np.nan, np.sqrt(variances * factors.variances))
        size = len(point) - self.count
        values = point + np.append(point[size:], 0.0)[self.population]
        nats = nats if math.isfinite(nats) else math.inf
        return MixedFit(nats, values[:size], stderrs[:size], point[size:], stderrs[size:], sds)

    def _freedom(self, factors: Factors) -> int:
        rows = len(self.problem.pattern.index)
        return max(rows - self.restricted * (factors.rank - int(self.is_drawn.sum())), 1)

    def _drawn(self, slopes: FloatArray) -> FloatArray:
        return self.problem.pattern.only(slopes, self.is_drawn)

    def _each(self, ridge: FloatArray) -> FloatArray:
        return np.asarray(np.append(ridge, 0.0)[self.population])

    def _sums(self, values: FloatArray) -> FloatArray:
        drawn = self.is_drawn
        return np.bincount(self.population[drawn], values[drawn], self.count).astype(float)

    def _medians(self, values: FloatArray) -> FloatArray:
        return np.array([np.median(values[self.population == j]) for j in range(self.count)])

    def _typical(self, diagonal: FloatArray) -> FloatArray:
        typical = self._medians(diagonal)
        return np.asarray(np.where(typical > 0, typical, np.maximum(self._sums(diagonal), 1e-290)))
