"""The ratio of two polynomials with the least largest weighted error on some rows.

Lawson's iteration gives a start, and Remez's exchange finishes. Each polynomial is held by its
values at some of the rows, which keeps both well conditioned. SciPy's AAA is neither minimax nor
weighted, as a relative error needs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray

_LAWSON_ROWS, _LAWSON_STEPS, _EXCHANGES = 160, 12, 15
_LEVEL = 1e-4  # the exchange ends when the peaks are this nearly equal

Indices = NDArray[np.intp]
Degrees = tuple[int, int]  # of the numerator and the denominator


@dataclass(frozen=True)
class Rows:
    """In rising order of t."""

    t: FloatArray
    y: FloatArray
    weight: FloatArray

    def select(self, rows: Indices) -> "Rows":
        return Rows(self.t[rows], self.y[rows], self.weight[rows])


@dataclass(frozen=True)
class Polynomial:
    """That of the least degree which has these values at these nodes."""

    nodes: FloatArray
    values: FloatArray

    def __call__(self, t: FloatArray) -> FloatArray:
        return _lagrange(t, self.nodes) @ self.values


@dataclass(frozen=True)
class Ratio:
    above: Polynomial
    below: Polynomial

    def misses(self, rows: Rows) -> FloatArray:
        misses = (self.above(rows.t) / self.below(rows.t) - rows.y) * rows.weight
        return np.where(np.isnan(misses), math.inf, misses)


def minimax_ratio(rows: Rows, degrees: Degrees, near: Ratio | None = None) -> Ratio:
    """The best that was met. It has a pole among the rows only if they all had.

    `near` is one of other degrees. Where its misses peak is the better start, if it converges.
    """
    count, tried = sum(degrees) + 2, list[tuple[float, bool, Ratio]]()
    if near:
        peaks = _alternating(near.misses(rows), len(near.above.nodes) + len(near.below.nodes))
        if len(peaks) > 2:
            places = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(peaks)), peaks)
            reference = np.unique(places.round().astype(np.intp))
            tried += _exchanges(rows, degrees, reference) if len(reference) == count else ()
    if not (tried and tried[-1][1]):
        misses = (start := _lawson(rows, degrees)).misses(rows)
        if len(reference := _alternating(misses, count)) < count:
            reference = _evenly(len(rows.t), count)
        tried += [(np.abs(misses).max(), False, start), *_exchanges(rows, degrees, reference)]
    ranked = [fit for _, _, fit in sorted(tried, key=lambda each: each[0])]
    return next((fit for fit in ranked if np.ptp(np.sign(fit.below(rows.t))) == 0), ranked[0])


def _exchanges(
    rows: Rows, degrees: Degrees, reference: Indices
) -> Iterator[tuple[float, bool, Ratio]]:
    """Remez's algorithm: each step's largest miss, whether its peaks are level, and its ratio."""
    for _ in range(_EXCHANGES):
        if not (fit := next(_levelled(rows.select(reference), degrees), None)):
            return
        misses, count = fit.misses(rows), len(reference)
        reference, largest = _alternating(misses, count), np.abs(misses).max()
        is_whole = len(reference) == count
        is_level = is_whole and np.abs(misses[reference]).min() >= (1 - _LEVEL) * largest
        yield largest, is_level, fit
        if is_level or not is_whole:
            return


def _lagrange(t: FloatArray, nodes: FloatArray) -> FloatArray:
    """Column k is the polynomial that is 1 at node k, and 0 at the others."""
    own = np.eye(len(nodes), dtype=bool)
    factors = (t - nodes[:, None]) / (nodes[:, None] - nodes + own)[:, :, None]
    factors[own] = 1.0
    return factors.prod(axis=1).T


def _evenly(length: int, count: int) -> Indices:
    return np.unique(np.linspace(0, length - 1, count).round().astype(np.intp))


def _lawson(rows: Rows, degrees: Degrees) -> Ratio:
    """Linear least squares, reweighted by the last denominator and towards the largest errors."""
    rows = rows.select(_evenly(len(rows.t), _LAWSON_ROWS))
    nodes = [rows.t[_evenly(len(rows.t), degree + 1)] for degree in degrees]
    upper, lower = (_lagrange(rows.t, each) for each in nodes)
    system = np.hstack([upper, -rows.y[:, None] * lower])
    scale = 1 / np.abs(lower / np.abs(lower).max(axis=0)).sum(axis=1)
    emphasis = np.ones(len(rows.t))
    fits: list[tuple[float, Ratio]] = []
    for step in range(_LAWSON_STEPS):
        weighted = system * (rows.weight * scale * np.sqrt(emphasis))[:, None]
        norms = np.abs(weighted).max(axis=0)
        solution = np.linalg.svd(weighted / norms, full_matrices=False)[2][-1] / norms
        above, below = solution[: len(nodes[0])], solution[len(nodes[0]) :]
        fit = Ratio(Polynomial(nodes[0], above), Polynomial(nodes[1], below))
        misses = np.abs(upper @ above / (lower @ below) - rows.y) * rows.weight
        if not 0 < misses.max() < math.inf:
            return fits[-1][1] if fits else fit
        fits.append((misses.max(), fit))
        scale = 1 / np.abs(lower @ below)
        if step >= _LAWSON_STEPS // 3:
            emphasis = emphasis * (misses / misses.max() + 1e-3)
    return min(fits, key=lambda fit: fit[0])[1]


def _alternating(misses: FloatArray, count: int) -> Indices:
    """At most `count` rows whose misses alternate in sign, the largest among them."""
    sizes = np.abs(misses)
    edges = [0, *(np.flatnonzero(np.diff(misses > 0)) + 1), len(misses)]
    if len(edges) > 8 * count:  # rounding noise
        return np.array([], dtype=np.intp)
    peaks = [low + int(sizes[low:high].argmax()) for low, high in pairwise(edges)]
    while len(peaks) > count:
        at = int(sizes[peaks].argmin())
        if len(peaks) == count + 1 or at in (0, len(peaks) - 1):
            del peaks[0 if sizes[peaks[0]] < sizes[peaks[-1]] else -1]
        else:
            first = at - 1 if sizes[peaks[at - 1]] < sizes[peaks[at + 1]] else at
            del peaks[first : first + 2]
    return np.array(peaks, dtype=np.intp)


def _levelled(reference: Rows, degrees: Degrees) -> Iterator[Ratio]:
    """The one whose misses on these rows alternate at one height, with no pole between them.

    The divided difference over all the rows is 0 for the numerator times any polynomial of the
    denominator's degree. That makes the height an eigenvalue of a symmetric matrix.
    """
    t, y, weight = reference.t, reference.y, reference.weight
    upper, lower = (_evenly(len(t), degree + 1) for degree in degrees)
    signs, basis = (-1.0) ** np.arange(len(t)), _lagrange(t, t[lower])
    logs = -np.log(np.abs(t[:, None] - t) + np.eye(len(t))).sum(axis=1) - np.log(weight)
    scaled = basis * np.exp((logs - logs.max()) / 2)[:, None]
    norms = np.abs(scaled).max(axis=0)
    orthogonal, triangle = np.linalg.qr(scaled / norms)
    heights, vectors = np.linalg.eigh(orthogonal.T * (signs * y * weight) @ orthogonal)
    for height, values in zip(heights, np.linalg.solve(triangle, vectors).T / norms, strict=True):
        below = basis @ values
        if np.all(np.sign(below) == np.sign(below[0])):
            above = (y - height * signs / weight) * below
            yield Ratio(Polynomial(t[upper], above[upper]), Polynomial(t[lower], values))
