"""Whether the rows themselves speak against a requirement.

A Gaussian process with a Matérn kernel smooths the rows, and assumes no form. A requirement is
contradicted if a condition among the rows fails on that curve by many of its standard errors.
"""

from collections.abc import Iterator

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Domain, Points
from outletfit.requirements.kinds.requirement import Requirement
from outletfit.requirements.specification import Specification
from outletfit.tables.table import Table

_ROWS, _TESTED_ROWS, _FEWEST_ROWS, _MOST_COLUMNS = 200, 2000, 6, 8
_LENGTHS = (0.1, 0.25, 0.6, 1.5, 4.0)  # in widths of the rows
_NOISE_SHARES = 10.0 ** np.arange(-7, 1.5, 0.5)
_PLAUSIBLE = 2.0  # in −2 log L
_POINTS = (9, 11, 16, 30)  # far apart, a slope has more to show; near, it may be all that turns
_SIGNIFICANT = 5.0  # standard errors
_SLIGHT = 0.01  # a miss of this share of the target's spread may be the smoothing's own
_WORSE = 1.3  # a formula that meets the requirement must have this times the noise's error


def contradictions(specification: Specification, table: Table, rmse: float | None) -> list[str]:
    """A sentence for each. There are none if a formula that meets them fits as well as any can."""
    if (
        table.rows < _FEWEST_ROWS
        or len(table.variables) > _MOST_COLUMNS
        or not np.ptp(table.target)
    ):
        return []
    curve, found = _smoothed(table), []
    if rmse is not None and rmse < max(_WORSE * curve.noise, _SLIGHT * curve.spread):
        return []
    for requirement in specification.requirements:
        worst = max(
            _misses(requirement, specification.domain, curve), key=lambda m: m[0], default=None
        )
        if worst and worst[0] > _SIGNIFICANT:
            place = ", ".join(f"{name} = {x:.3g}" for name, x in worst[1].items())
            found.append(f"The rows contradict {requirement.text!r}, most of all near {place}.")
    return found


class _Smoother:
    """Fitted to the first rows, with the most noise that their marginal likelihood allows. The
    likeliest curve may pass through all of a few rows, and take their noise for bends.

    `misfits` are how far it misses each row beyond what noise would, as it does at a sharp corner.
    """

    def __init__(self, tested: Table) -> None:
        table = tested.select(np.arange(min(tested.rows, _ROWS)))
        self.ends = {name: (x.min(), x.max()) for name, x in table.variables.items()}
        self._x, self._mean = self._scaled(dict(table.variables)), table.target.mean()
        self.spread, fits = float(table.target.std()), []
        for length in _LENGTHS:
            sizes, vectors = np.linalg.eigh(_matern(self._x, self._x, length))
            variances = np.maximum(sizes, 0) + _NOISE_SHARES[:, None]
            levels = np.mean((vectors.T @ (table.target - self._mean)) ** 2 / variances, axis=1)
            costs = table.rows * np.log(levels + 1e-300) + np.log(variances).sum(axis=1)
            fits += [
                (cost, level * share, length, level, vectors, variance)
                for cost, level, share, variance in zip(
                    costs, levels, _NOISE_SHARES, variances, strict=True
                )
            ]
        bar = min(fit[0] for fit in fits) + _PLAUSIBLE
        noisiest = max((fit for fit in fits if fit[0] <= bar), key=lambda fit: fit[1])
        _, noise, self._length, self._level, vectors, variance = noisiest
        self._root = vectors / np.sqrt(variance)
        self._whitened = self._root.T @ (table.target - self._mean)
        self.noise = float(np.sqrt(noise))
        known = _matern(self._scaled(dict(tested.variables)), self._x, self._length) @ self._root
        misses = np.abs(self._mean + known @ self._whitened - tested.target)
        self.misfits = np.maximum(misses - _SIGNIFICANT * self.noise, 0.0)

    def _scaled(self, points: Points) -> FloatArray:
        columns = []
        for name, (low, high) in self.ends.items():
            x = np.r_[low, high, np.clip(points[name], low, high)]
            x = np.log(x) if 0 < 20 * low < high else x
            columns.append((x[2:] - x[0]) / (x[1] - x[0] or 1.0))
        return np.array(columns).T

    def __call__(self, points: Points) -> tuple[FloatArray, FloatArray]:
        """The curve's values, and their covariance."""
        x = self._scaled(points)
        known = _matern(x, self._x, self._length) @ self._root
        covariance = self._level * (_matern(x, x, self._length) - known @ known.T)
        return self._mean + known @ self._whitened, covariance


def _smoothed(table: Table) -> _Smoother:
    """Of a sample of the rows, which those that it misses worst then join."""
    finite = np.flatnonzero(np.isfinite(list(table.variables.values())).all(axis=0))
    table = table.select(np.random.default_rng(0).permutation(finite)[:_TESTED_ROWS])
    curve = _Smoother(table)
    worst = np.argsort(-curve.misfits, kind="stable")[: _ROWS // 4]
    joins = np.isin(np.arange(table.rows), worst) & (curve.misfits > 0)
    return (
        _Smoother(table.select(np.argsort(~joins, kind="stable"))) if joins[_ROWS:].any() else curve
    )


def _matern(a: FloatArray, b: FloatArray, length: float) -> FloatArray:
    r = np.sqrt(5 * np.square(a[:, None] - b).sum(axis=2)) / length
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))


def _misses(
    requirement: Requirement, domain: Domain, curve: _Smoother
) -> Iterator[tuple[float, dict[str, float]]]:
    """The worst miss of each sample, in standard errors, and its place."""
    for conditions in (c for n in _POINTS for c in requirement.conditions(domain.among_rows(), n)):
        among = [
            (x >= curve.ends[n][0]) & (x <= curve.ends[n][1]) for n, x in conditions.points.items()
        ]
        values, covariance = curve(conditions.points)
        totals = conditions.totals(np.where(np.all(among, axis=0), values, np.nan))
        misses = np.nan_to_num(np.abs(totals) if conditions.equal else -totals) - conditions.slack
        misses -= 2 * curve.misfits.max() * np.abs(conditions.weights).sum(axis=0)
        least = _SLIGHT * curve.spread / domain.scale / _SIGNIFICANT
        sizes = misses / np.maximum(_standard_errors(conditions, covariance), least)
        row = int(sizes.argmax())
        yield float(sizes[row]), {n: float(x[row]) for n, x in conditions.points.items()}


def _standard_errors(conditions: Conditions, covariance: FloatArray) -> FloatArray:
    linear = conditions.terms(np.eye(len(conditions))).sum(axis=0)
    return np.asarray(np.sqrt(np.abs(((linear @ covariance) * linear).sum(axis=1))))
