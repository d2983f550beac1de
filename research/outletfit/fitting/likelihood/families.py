"""How an observation is distributed about a formula's value, as in a generalised linear model.

A family's residual is the signed root of its deviance, so the sum of their squares is least at the
maximum likelihood. Least squares, repeated on the `working` rows, reaches it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import betaincinv, gammaln, rel_entr, xlog1py, xlogy

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.fitting.likelihood.noise import LEAST_RATIO, Noise
from outletfit.tables.table import Table

RowLoss = Callable[[FloatArray, FloatArray], Any]

_REACH, _MOST_COUNTS = 30, 2000  # standard deviations, and counts, that a quantile sums over
_MOST_SUMMED = 200
_AT_THE_EDGE = 0.1  # counts: a whole table of such rows would expect no more
_LEAST_MISS = 1e-8  # of the target's spread: a loss with a kink weighs a closer row no more


class Family(ABC):
    @abstractmethod
    def residuals(self, predicted: FloatArray, target: FloatArray) -> FloatArray: ...

    @abstractmethod
    def working(self, predicted: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The targets and weights of a least-squares fit that has the deviance's gradient."""

    def first_weights(self, target: FloatArray, weights: FloatArray) -> FloatArray:
        """Those of a first fit by least squares, given the rows' own."""
        return weights

    def check(self, table: Table) -> None:
        """Refuse a table that cannot be of this family."""
        return


@dataclass(frozen=True)
class Transformed(Family):
    """Gaussian in the logarithm of the target, or in its asinh: multiplicative or mixed noise."""

    noise: Noise

    def residuals(self, predicted: FloatArray, target: FloatArray) -> FloatArray:
        return self.noise.residuals(predicted, target, np.ones(1))

    def working(self, predicted: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.noise.floor:
            scale = np.hypot(predicted, self.noise.floor)
        else:
            scale = target * np.maximum(predicted / target, LEAST_RATIO)
        return predicted - self.residuals(predicted, target) * scale, 1 / np.abs(scale)

    def first_weights(self, target: FloatArray, weights: FloatArray) -> FloatArray:
        return weights * self.noise.row_weights(target, weights)


@dataclass(frozen=True)
class Counts(Family):
    """A family whose variance follows from its mean. A row's target is its count over its `size`,
    which is its weight: the exposure, or the trials.

    With a `dispersion` above 1, the variance is that many times as large. Within `edge` of the end
    of a mean's range, the deviance goes on as a parabola: a wall that holds the formula in.
    """

    edge: float = 1e-9

    kind: ClassVar[str]
    highest: ClassVar[float]

    @abstractmethod
    def variance(self, mean: FloatArray) -> FloatArray: ...

    @abstractmethod
    def deviance(self, mean: FloatArray, target: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_probability(
        self, count: FloatArray, mean: FloatArray, size: FloatArray, dispersion: float
    ) -> FloatArray: ...

    @abstractmethod
    def quantile(
        self, probability: float, mean: FloatArray, size: FloatArray, dispersion: FloatArray
    ) -> FloatArray:
        """Of the count."""

    def can_be_overdispersed(self, size: FloatArray) -> bool:
        return True

    def inside(self, predicted: FloatArray) -> FloatArray:
        return np.clip(predicted, self.edge, self.highest - self.edge)

    def is_held(self, predicted: FloatArray) -> bool:
        """Whether the formula would leave the range of a mean, but for the deviance's wall."""
        return bool(predicted.min() < 0 or predicted.max() > self.highest)

    def easing(self, predicted: FloatArray, size: FloatArray) -> FloatArray:
        """The factor on each working weight that leaves what the row tells of the constants.

        A row that is held at the edge has a weight without limit, but fixes the mean only to
        within one count.
        """
        variance = self.variance(self.inside(predicted))
        return np.where(variance * size.sum() < _AT_THE_EDGE, np.sqrt(variance * size), 1.0)

    def residuals(self, predicted: FloatArray, target: FloatArray) -> FloatArray:
        mean = self.inside(predicted)
        beyond = (predicted - mean) * (predicted + mean - 2 * target) / self.variance(mean)
        deviance = np.maximum(self.deviance(mean, target) + beyond, 0)
        return np.copysign(np.sqrt(deviance), predicted - target)

    def working(self, predicted: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
        return target, self.variance(self.inside(predicted)) ** -0.5

    def check(self, table: Table) -> None:
        if table.sigma_known:
            raise InputError(f"The objective {self.kind} gives each row's variance: drop --sigma.")


@dataclass(frozen=True)
class Poisson(Counts):
    """Overdispersed counts are negative binomial."""

    kind = "poisson"
    highest = np.inf

    def variance(self, mean: FloatArray) -> FloatArray:
        return mean

    def deviance(self, mean: FloatArray, target: FloatArray) -> FloatArray:
        return np.asarray(2 * (rel_entr(target, mean) + mean - target))

    def log_probability(
        self, count: FloatArray, mean: FloatArray, size: FloatArray, dispersion: float
    ) -> FloatArray:
        expected = mean * size
        if dispersion == 1:
            return np.asarray(xlogy(count, expected) - expected - gammaln(count + 1))
        shape = expected / (dispersion - 1)
        ways = gammaln(count + shape) - gammaln(shape) - gammaln(count + 1)
        return np.asarray(ways - shape * np.log(dispersion) + count * np.log1p(-1 / dispersion))

    def quantile(
        self, probability: float, mean: FloatArray, size: FloatArray, dispersion: FloatArray
    ) -> FloatArray:
        excess = np.maximum(dispersion - 1, 1e-6)
        expected, excess = np.broadcast_arrays(mean * size, excess)
        found = _negative_binomial_quantile(probability, expected.ravel(), excess.ravel())
        return found.reshape(expected.shape)

    def first_weights(self, target: FloatArray, weights: FloatArray) -> FloatArray:
        return np.asarray(weights / np.sqrt(target + 1 / weights**2))

    def check(self, table: Table) -> None:
        super().check(table)
        is_count = (table.target >= 0) & ((table.sigma is not None) | (table.target % 1 == 0))
        _require(
            is_count,
            table,
            "The objective poisson is for counts, which are whole numbers from 0",
            "For a rate, give each row's exposure as --weights.",
        )


@dataclass(frozen=True)
class Binomial(Counts):
    """Overdispersed shares are beta-binomial."""

    kind = "binomial"
    highest = 1.0

    def variance(self, mean: FloatArray) -> FloatArray:
        return mean * (1 - mean)

    def deviance(self, mean: FloatArray, target: FloatArray) -> FloatArray:
        return np.asarray(2 * (rel_entr(target, mean) + rel_entr(1 - target, 1 - mean)))

    def log_probability(
        self, count: FloatArray, mean: FloatArray, size: FloatArray, dispersion: float
    ) -> FloatArray:
        from scipy.special import betaln

        rest = np.maximum(size - count, 0)
        ways = gammaln(size + 1) - gammaln(count + 1) - gammaln(rest + 1)
        if dispersion == 1:
            return np.asarray(ways + xlogy(count, mean) + xlog1py(rest, -mean))
        a, b = self._beta(mean, size, dispersion)
        return np.asarray(ways + betaln(count + a, rest + b) - betaln(a, b))

    def quantile(
        self, probability: float, mean: FloatArray, size: FloatArray, dispersion: FloatArray
    ) -> FloatArray:
        trials, a, b = np.broadcast_arrays(np.rint(size), *self._beta(mean, size, dispersion))
        return _beta_binomial_quantile(probability, trials.ravel(), a.ravel(), b.ravel()).reshape(
            a.shape
        )

    def can_be_overdispersed(self, size: FloatArray) -> bool:
        return bool(size.max() > 1.5)

    def first_weights(self, target: FloatArray, weights: FloatArray) -> FloatArray:
        share = (target * weights**2 + 1) / (weights**2 + 2)
        return np.asarray(weights / np.sqrt(self.variance(share)))

    def check(self, table: Table) -> None:
        super().check(table)
        _require(
            (table.target >= 0) & (table.target <= 1),
            table,
            "The objective binomial is for shares from 0 to 1",
            "Give --trials COL with counts of successes, and divide percentages by 100.",
        )
        _require(
            (table.sigma is not None) | (table.target % 1 == 0),
            table,
            "Without --trials, the objective binomial takes each row for one trial, 0 or 1",
            "Give the column of trials as --trials COL.",
        )

    def _beta(self, mean: FloatArray, size: FloatArray, dispersion: Any) -> tuple[Any, Any]:
        shared = np.clip((dispersion - 1) / np.maximum(size - 1, 1e-9), 1e-7, 0.999)
        return mean * (1 / shared - 1), (1 - mean) * (1 / shared - 1)


@dataclass(frozen=True)
class UserLoss(Family):
    """Any loss of a row that is least where the formula meets it. It need be no likelihood."""

    loss: RowLoss

    def excess(self, predicted: FloatArray, target: FloatArray) -> FloatArray:
        return np.asarray(self.loss(predicted, target) - self.loss(target, target), dtype=float)

    def slope(self, predicted: FloatArray, target: FloatArray, step: Any) -> FloatArray:
        rise = self.loss(predicted + step, target) - self.loss(predicted - step, target)
        return np.asarray(rise / (2 * step))

    def residuals(self, predicted: FloatArray, target: FloatArray) -> FloatArray:
        excess = np.maximum(self.excess(predicted, target), 0)
        return np.copysign(np.sqrt(excess), predicted - target)

    def working(self, predicted: FloatArray, target: FloatArray) -> tuple[FloatArray, FloatArray]:
        least = _LEAST_MISS * (np.ptp(target) or 1.0)
        miss = np.copysign(np.maximum(np.abs(predicted - target), least), predicted - target)
        squares = self.slope(target + miss, target, 1e-4 * miss) / (2 * miss)
        return target, np.sqrt(np.maximum(np.nan_to_num(squares, posinf=0), 0))

    def check(self, table: Table) -> None:
        target = table.target.astype(float)
        with np.errstate(all="ignore"):
            least = np.asarray(self.loss(target, target), dtype=float)
            if least.shape != target.shape:
                raise InputError("An Objective's loss must return one value for each row.")
            advice = "Subtract from it whatever depends on the target alone."
            _require(np.isfinite(least), table, "The loss is undefined at a perfect fit", advice)
            step = 1e-3 * (np.ptp(target) or 1.0)
            lower = np.fmin(self.excess(target + step, target), self.excess(target - step, target))
        _require(
            ~(lower < -1e-9 * np.abs(least)),
            table,
            "A row's loss must be least where the formula equals its target",
            "The loss is called as loss(predicted, target).",
        )


def _negative_binomial_quantile(
    probability: float, mean: FloatArray, excess: FloatArray
) -> FloatArray:
    """With a variance of mean·(1 + excess). Small counts are summed, which SciPy is slow at."""
    shape, found = mean / excess, np.full(len(mean), np.nan)
    rows = np.flatnonzero(mean < _MOST_SUMMED / 2)
    term = np.exp(-shape[rows] * np.log1p(excess[rows]))
    total, ratio, own = term.copy(), (excess / (1 + excess))[rows], shape[rows]
    counts = np.zeros(len(rows))
    for count in range(_MOST_SUMMED):
        if not (short := total < probability).any():
            break
        counts += short
        term *= (own + count) * ratio / (count + 1)
        total += term
    found[rows] = np.where(total >= probability, counts, np.nan)
    if (rest := np.isnan(found) & np.isfinite(shape)).any():
        from scipy.stats import nbinom

        found[rest] = nbinom.ppf(probability, shape[rest], 1 / (1 + excess[rest]))
    return found


def _beta_binomial_quantile(
    probability: float, trials: FloatArray, a: FloatArray, b: FloatArray
) -> FloatArray:
    """SciPy's takes milliseconds a row. This sums the counts near the mean, all rows at once."""
    mean = trials * a / (a + b)
    sd = np.sqrt(mean * b / (a + b) * (a + b + trials) / (a + b + 1))
    first = np.floor(np.maximum(mean - _REACH * (sd + 1), 0))
    widths = np.minimum(mean + _REACH * (sd + 1), trials) - first + 1
    # Where that is many counts, the beta distribution of the same mean and variance is as good.
    weight = mean * (trials - mean) / sd**2 - 1
    found = np.full(len(mean), np.nan)
    wide = widths > _MOST_COUNTS
    shapes = (weight * mean / trials)[wide], (weight * (1 - mean / trials))[wide]
    found[wide] = np.rint(trials[wide] * betaincinv(*shapes, probability))
    narrow = np.flatnonzero(widths <= _MOST_COUNTS)
    for rows in np.array_split(narrow, len(narrow) // 1000 + 1):
        k = first[rows, None] + np.arange(widths[rows].max(initial=1))
        n, p, q = trials[rows, None], a[rows, None], b[rows, None]
        with np.errstate(all="ignore"):  # each count's probability over that of the one before
            steps = np.log((n - k + 1) * (k - 1 + p) / (k * (n - k + q)))
        steps[:, 0] = 0
        logs = np.cumsum(np.where(k <= n, steps, -np.inf), axis=1)
        sums = np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1)
        found[rows] = first[rows] + (sums < probability * sums[:, -1:]).sum(axis=1)
    return found


def _require(holds: Any, table: Table, rule: str, advice: str) -> None:
    if not np.all(holds):
        row = int(np.argmin(holds))
        place = f"{table.target_name} is {table.target[row]:.10g} in row {table.row_number(row)}"
        raise InputError(f"{rule}: {place}. {advice}")
