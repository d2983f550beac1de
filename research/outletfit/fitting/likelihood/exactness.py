"""Telling an exact table from measurements.

Noise is what nothing predicts. So a table is exact if something with few constants predicts many
more distinct values than it has constants. That may be a formula that meets them to ten digits, or
local polynomials that meet them, or what a formula leaves of them, as closely as they are written.
"""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.correlation import row_codes
from outletfit.fitting.likelihood.noise import small_value, spans_decades
from outletfit.fitting.likelihood.rounding import last_digit

_SPARE_VALUES = 12  # beyond the constants. One will do if it is met to ten digits
_FINE = 0.03  # rounding is fine if its unit is under this share of the spread, and of each value
_ROUNDING_LOCALLY = 0.45  # in units of the last digit. Rounding alone has an RMS of 0.29

_FEW_LEVELS = 7  # such a column splits the table into groups, and is not fitted across
_DEGREES = {1: (4, 6), 2: (3, 5), 3: (2, 4), 4: (2, 3)}  # of local polynomials, by dimension
_PLACES = 40
_STILL_FALLING = 0.3  # noise is the same at both degrees, and a smooth remainder is not
_NEGLIGIBLE = 1e-4  # of the target's spread
_MOST = 0.7  # the share of places that must pass; the rest may hold a kink or an edge


def distinct_values(target: FloatArray) -> int:
    """How many numbers a formula must get right. Copies, signs and zeros may come for nothing."""
    return len(np.unique(np.abs(target[target != 0])))


def why_exact(
    columns: Sequence[FloatArray],
    target: FloatArray,
    predicted: FloatArray,
    constants: int,
    to_ten_digits: bool,
) -> str | None:
    """Why the table is exact, to judge by a good formula's values, or None if it shows noise.

    `to_ten_digits` says whether the formula, with so many `constants`, meets every row so closely.
    """
    values = distinct_values(target)
    if to_ten_digits and values > constants:
        formula = f"a formula with {constants} constant{'s' * (constants != 1)}"
        return f"{formula} gives all its {values:,} distinct values to ten digits"
    if not columns or values < constants + _SPARE_VALUES:
        return None
    rows = np.sort(np.unique(row_codes([*columns, target], len(target)), return_index=True)[1])
    x, target, predicted = np.array(columns)[:, rows], target[rows], predicted[rows]
    unit = 2 * rounding_error(target)
    if _is_smooth(x, target, _views(predicted, target, unit)):
        return (
            "polynomials through nearby rows find no noise, down to the last digit or to "
            f"{_NEGLIGIBLE:.2%} of the target's spread"
        )
    return None


def rounding_error(target: FloatArray) -> FloatArray:
    """The most that each value may be off by its rounding, or 0 where the digits are too few."""
    unit = last_digit(target)
    return 0.5 * unit * _is_fine(unit, target)


def _is_fine(unit: FloatArray, target: FloatArray) -> bool:
    """Coarse rounding is noise to reckon with: it would decide a minimax fit."""
    is_relative = np.all(target > 0) or np.all(target < 0)
    if is_relative and not np.all(unit < _FINE * np.abs(target)):
        return False
    return bool(np.median(unit) < _FINE * target.std())


def _views(
    predicted: FloatArray, target: FloatArray, unit: FloatArray
) -> list[tuple[FloatArray, FloatArray, float]]:
    """The residuals and the target, each with its rounding unit and the target's spread."""
    plain = [(values, unit, float(target.std())) for values in (predicted - target, target)]
    views = [] if spans_decades(target) else plain
    one_sign = np.all(target > 0) or np.all(target < 0)
    if one_sign or not views:  # large values are judged by their ratios
        floor = np.abs(target).min() * 1e-3 if one_sign else small_value(target)
        scaled, relative = np.arcsinh(target / floor), unit / np.hypot(target, floor)
        apart = np.arcsinh(predicted / floor) - scaled
        views += [(view, relative, scaled.std()) for view in (apart, scaled)]
    return views


def _is_smooth(
    x: FloatArray, target: FloatArray, views: Sequence[tuple[FloatArray, FloatArray, float]]
) -> bool:
    levels = np.array([len(np.unique(column)) for column in x])
    along = np.array([_evenly_spread(column) for column in x[levels > _FEW_LEVELS]])
    if len(along) not in _DEGREES:
        return False
    groups, values = x[levels <= _FEW_LEVELS], np.array([view[0] for view in views]).T
    low, high = _DEGREES[len(along)]
    terms = math.comb(high + len(along), high)
    if distinct_values(target) < terms + _SPARE_VALUES:
        return False
    places = np.random.default_rng(0).permutation(x.shape[1])[:_PLACES]
    deviations, varies = [], []
    for place in places:
        group = np.flatnonzero((groups == groups[:, [place]]).all(axis=0))
        offsets = along[:, group] - along[:, [place]]
        near = np.argsort(np.square(offsets).sum(axis=0))[: 2 * terms if len(along) > 1 else 12]
        if len(near) < terms + 3:
            return False
        varies.append(np.ptp(target[group[near]]) > 0)  # a run of zeros is no evidence
        deviations.append(
            [_local_residual_sd(offsets[:, near], values[group[near]], d) for d in (low, high)]
        )
    rough, fine = np.array(deviations).swapaxes(0, 1)
    for index, (_, unit, spread) in enumerate(views):
        left, before = fine[:, index], rough[:, index]
        falling = (left < _STILL_FALLING * before) & (left < _NEGLIGIBLE * spread)
        if np.mean((falling | (left < _ROUNDING_LOCALLY * unit[places])) & varies) >= _MOST:
            return True
    return False


def _evenly_spread(column: FloatArray) -> FloatArray:
    """A column or its logarithm, whichever is the more even, from 0 to 1."""
    scales = [column, np.log(column)] if column.min() > 0 else [column]
    unit = [(scale - scale.min()) / np.ptp(scale) for scale in scales]
    return min(unit, key=lambda scale: abs(np.median(np.unique(scale)) - 0.5))


def _local_residual_sd(offsets: FloatArray, values: FloatArray, degree: int) -> FloatArray:
    """The standard deviation of each column of values about a polynomial in the offsets."""
    u = np.vstack([offsets / (np.abs(offsets).max() or 1.0), np.ones(len(values))])
    powers = combinations_with_replacement(range(len(u)), degree)
    basis = np.array([u[list(factors)].prod(axis=0) for factors in powers]).T
    coefficients, _, rank, _ = np.linalg.lstsq(basis, values - values[0], rcond=1e-11)
    residuals = basis @ coefficients - (values - values[0])
    return np.sqrt(np.square(residuals).sum(axis=0) / (len(values) - rank))
