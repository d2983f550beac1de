"""Whether the errors of repeated measures are independent.

A subject's readings may stray from its curve for a while, and subjects that are read on one day may
stray together. Both are variance components of the linearised mixed model, fitted on a grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.correlation import Indices, Series, row_codes

_SERIAL = np.array([0.0, 0.2, 0.4, 0.55, 0.7, 0.85, 0.93])  # of neighbours in a series
_SHARED = np.array([1e-9, 0.03, 0.2, 1.0, 5.0, 30.0])  # a setting's variance, over a row's own
_PRECISIONS = (1.0, 3.0, 12.0)  # a drift takes over some of the constants' spread
_MOST_SETTINGS = 60


@dataclass(frozen=True, eq=False)
class RandomEffect:
    """A grouped constant. `slopes` are by its deviation, in units of σ over its population's sd."""

    codes: Indices
    slopes: FloatArray

    def by_level(self) -> FloatArray:
        return _indicators(self.codes) * self.slopes[:, None]


@dataclass(frozen=True)
class Straying:
    """How the errors depart from independence.

    Attributes:
        log_odds: The log Bayes factor against independence.
        serial: The correlation of neighbours in a series.
        shared: The share of the variance that all series have in common at a setting.
        design_effect: The factor by which these raise the variance of a mean.
    """

    log_odds: float
    serial: float
    shared: float
    design_effect: float


def straying(
    columns: Sequence[FloatArray],
    labels: Sequence[Indices],
    residuals: FloatArray,
    effects: Sequence[RandomEffect],
) -> Straying | None:
    """None unless the rows are curves: series, by their labels, within which one column varies.

    `residuals` are about the populations' means.
    """
    rows = len(residuals)
    series = row_codes(labels, rows)
    varying = [x for x in columns if row_codes([series, x], rows).max() > series.max()]
    if len(varying) != 1 or not effects:
        return None
    settings = row_codes(varying, rows)
    count = int(settings.max()) + 1
    shared = (
        _indicators(settings) if count <= min(_MOST_SETTINGS, rows // 2) else np.empty((rows, 0))
    )
    ratios = _log_likelihoods(Series.within(series), residuals, effects, shared)
    if not np.isfinite(ratios).all():
        return None
    i, j = np.unravel_index(ratios.argmax(), ratios.shape)
    serial, share = float(_SERIAL[i]), float(_SHARED[j] / (1 + _SHARED[j]))
    design_effect = (1 - share) * (1 + serial) / (1 - serial) + share * rows / count
    return Straying(float(logsumexp(ratios) - math.log(ratios.size)), serial, share, design_effect)


def _log_likelihoods(
    pattern: Series, residuals: FloatArray, effects: Sequence[RandomEffect], shared: FloatArray
) -> FloatArray:
    """By serial correlation and shared variance, against independence.

    The values of the label with the most levels are eliminated level by level.
    """
    inner = max((each.codes for each in effects), key=np.max)
    own = [each.slopes for each in effects if np.array_equal(each.codes, inner)]
    outer = [each.by_level() for each in effects if not np.array_equal(each.codes, inner)]
    lines = np.column_stack([*own, *outer, shared, residuals])[pattern.order]
    by_level = np.argsort(inner[pattern.order], kind="stable")
    firsts = np.unique(inner[pattern.order][by_level], return_index=True)[1]
    k, nats = len(own), np.empty((len(_SERIAL), len(_PRECISIONS), len(_SHARED)))
    for i, serial in enumerate(_SERIAL):
        white = (lines - serial * np.roll(lines, 1, axis=0)) / math.sqrt(1 - serial**2)
        white = np.where(pattern.starts[:, None], lines, white)[by_level]
        arrows = np.add.reduceat(white[:, :k, None] * white[:, None, :], firsts)
        dense = white[:, k:].T @ white[:, k:]
        for j, precision in enumerate(_PRECISIONS):
            variances = np.zeros((len(_SHARED), len(dense) - 1)) + 1 / precision
            variances[:, variances.shape[1] - shared.shape[1] :] = _SHARED[:, None]
            nats[i, j] = _nats(arrows, dense, precision, variances, len(residuals))
    nats += 0.5 * pattern.log_determinant(_SERIAL)[:, None, None]
    best = nats.min(axis=1)
    return np.asarray(best[0, 0] - best)


def _nats(
    arrows: FloatArray, dense: FloatArray, precision: float, variances: FloatArray, rows: int
) -> FloatArray:
    """Minus the log likelihood of whitened residuals, for each line of the dense `variances`."""
    k = arrows.shape[1]
    blocks, borders = arrows[:, :, :k] + precision * np.eye(k), arrows[:, :, k:]
    left = dense - np.tensordot(borders, np.linalg.solve(blocks, borders), ((0, 1), (0, 1)))
    matrices = left + np.pad(1 / variances, ((0, 0), (0, 1)))[:, :, None] * np.eye(len(left))
    of_values = np.linalg.slogdet(matrices[:, :-1, :-1])[1]
    squares = np.linalg.slogdet(matrices)[1] - of_values
    of_values += np.linalg.slogdet(blocks / precision)[1].sum() + np.log(variances).sum(axis=1)
    return np.asarray(0.5 * (of_values + rows * squares))


def _indicators(codes: Indices) -> FloatArray:
    return np.equal.outer(codes, np.arange(codes.max() + 1)).astype(float)
