"""Smoothed states and the size of their noise, before or after a law is known.

The smoother is Whittaker's, on third divided differences, with its stiffness chosen by restricted
maximum likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpbsv

from outletfit.arrays import FloatArray
from outletfit.rates.series import Cuts, Series, stretches

# Of a state's spread. A smaller error is no reason for another term: tables that were computed
# have about that much from their own solver.
EXACT = 5e-5
_ORDER = 3
_STIFFNESSES = np.geomspace(1e-4, 1e9, 24)
_FLOORS = (math.inf, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003)  # in a state's root mean square
_ADDITIVE_LOG_ODDS = 2.0
_FEWEST_IN_SEGMENT = 20
_TURNS_IN_SEGMENT = 3


@dataclass(frozen=True, eq=False)
class Noise:
    """A reading's standard deviation is its state's sigma times its `scale`.

    That is 1 for additive noise, whose `floor` is infinite. Otherwise it is the hypotenuse of the
    state's value and of `floor` times the state's root mean square.
    """

    floor: float
    scale: FloatArray

    @classmethod
    def of(cls, series: Series, values: FloatArray, floor: float) -> "Noise":
        if floor == math.inf:
            return cls(floor, np.ones_like(values))
        # Where a state crosses zero, either the value or the reading may be near it by chance.
        squares = (values**2 + np.where(series.seen, series.readings, values) ** 2) / 2
        return cls(floor, np.sqrt(squares + floor**2 * squares.mean(axis=0)))

    @classmethod
    def likeliest(cls, series: Series, values: FloatArray) -> "Noise":
        """The kind that best explains the readings' scatter about these values."""
        # A fit can pass through a small reading, but that is no more precise than its last digit.
        least = np.hypot(series.rounding, 3 * EXACT * series.spread)
        errors = np.nan_to_num(np.hypot(series.readings - values, least))
        counts = series.seen.sum(axis=0)

        def length(noise: Noise) -> float:
            squares = np.square(errors / noise.scale).sum(axis=0) / counts
            nats = 0.5 * counts @ np.log(squares) + np.log(noise.scale[series.seen]).sum()
            return float(nats) + _ADDITIVE_LOG_ODDS * (noise.floor < math.inf)

        return min((cls.of(series, values, floor) for floor in _FLOORS), key=length)

    def least(self, series: Series) -> FloatArray:
        """Each state's least sigma squared."""
        return np.asarray(np.square(EXACT * series.spread) / np.square(self.scale).mean(axis=0))


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The states in every row, and each reading's standard deviation. They may jump at `cuts`."""

    values: FloatArray
    deviations: FloatArray
    cuts: Cuts


def smoothed(series: Series, noise: Noise, cuts: Cuts, path: FloatArray | None = None) -> Smoothed:
    """The readings smoothed, or else a law's `path` plus its smoothed residuals."""
    base = np.zeros_like(series.readings) if path is None else path
    differences, values, sigmas = _differences(series.times, cuts), base.copy(), []
    for state, errors in enumerate((series.readings - base).T):
        weights = noise.scale[:, state] ** -2.0
        level, variance = _whittaker(
            filled(series, errors), ~np.isnan(errors), weights, differences
        )
        values[:, state] += level
        sigmas.append(variance)
    return Smoothed(values, np.sqrt(sigmas + 0.01 * noise.least(series)) * noise.scale, cuts)


def first_smoothing(series: Series) -> tuple[Noise, Smoothed]:
    noise = Noise(math.inf, np.ones_like(series.readings))
    for _ in range(2):
        noise = Noise.likeliest(series, smoothed(series, noise, series.cuts).values)
    return noise, smoothed(series, noise, series.cuts)


def filled(series: Series, column: FloatArray) -> FloatArray:
    """With its gaps bridged by straight lines, within each run."""
    column = column.copy()
    for run in stretches(series.cuts):
        times, values = series.times[run], column[run]
        if (gaps := np.isnan(values)).any():
            known = (times[~gaps], values[~gaps]) if not gaps.all() else ([0], [np.nanmean(column)])
            values[gaps] = np.interp(times[gaps], *known)
    return column


def _differences(times: FloatArray, cuts: Cuts) -> FloatArray:
    """Each window's divided difference as a unit vector, or zeros if it spans a cut."""
    windows = np.lib.stride_tricks.sliding_window_view(times, _ORDER + 1)
    inside = np.ones(len(windows), dtype=bool)
    for cut in cuts[1:-1]:
        inside[max(cut - _ORDER, 0) : cut] = False
    gaps = windows[inside, :, None] - windows[inside, None, :]
    rows = 1 / (gaps / gaps[:, -1:, :1] + np.eye(_ORDER + 1)).prod(axis=2)
    differences = np.zeros(windows.shape)
    differences[inside] = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return differences


def _whittaker(
    values: FloatArray, seen: np.ndarray, weights: FloatArray, differences: FloatArray
) -> tuple[FloatArray, float]:
    """The smoothed values, and the variance of a reading of unit weight."""
    rows, rank = len(differences), int(differences.any(axis=1).sum())
    windows = np.lib.stride_tricks.sliding_window_view
    scaled = differences * np.sqrt(windows(weights, _ORDER + 1).min(axis=1))[:, None]
    penalty = np.zeros((_ORDER + 1, len(values)))
    for first in range(_ORDER + 1):
        for second in range(first, _ORDER + 1):
            penalty[second - first, first : first + rows] += scaled[:, first] * scaled[:, second]
    weights, centre = weights * np.where(seen, 1.0, 1e-6), values.mean()
    freedom, best = max(rank - int((~seen).sum()), 1), (math.inf, values, 0.0)
    for stiffness in _STIFFNESSES:
        bands = stiffness * penalty
        bands[0] += weights
        factor, level, failed = dpbsv(bands, weights * (values - centre), lower=1)
        rough = np.square(np.einsum("ij,ij->i", scaled, windows(level, _ORDER + 1))).sum()
        squares = weights @ np.square(values - centre - level) + stiffness * rough + 1e-300
        if not failed:
            length = freedom * math.log(squares) - rank * math.log(stiffness)
            length += 2 * np.log(factor[0]).sum()
            best = min(best, (length, level + centre, squares / freedom), key=lambda each: each[0])
    return best[1:]


def turns(values: FloatArray) -> list[int]:
    """The rows at which the liveliest state turns back by over a sixth of its range."""
    found = []
    for column in values.T:
        least, rows, peak, sign = np.ptp(column) / 6, [], column[0], 0.0
        for row, value in enumerate(column.tolist()):
            if sign * (value - peak) > 0:
                peak = value
            elif abs(value - peak) > least:
                rows += [row] * (sign != 0)
                peak, sign = value, math.copysign(1, value - peak)
        found.append(rows)
    return max(found, key=len)


def segments(series: Series, values: FloatArray, fine: bool = False) -> Cuts:
    """The runs cut into stretches that even a chaotic law can follow from one start.

    `fine` stretches are so short that a fit can start from poor constants.
    """
    cuts = [0]
    for run in stretches(series.cuts):
        rows = run.stop - run.start
        count = min(round(len(turns(values[run])) / _TURNS_IN_SEGMENT), rows // _FEWEST_IN_SEGMENT)
        count = min(6 * max(count, 1), rows // 5) if fine else count
        cuts += np.linspace(run.start, run.stop, max(count, 1) + 1).astype(int).tolist()[1:]
    return tuple(cuts)
