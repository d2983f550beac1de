"""The integral form of one rate law, in which no reading is differentiated.

A state's change from one reading to the next is the integral of its rate along the smoothed states.
That is linear in the coefficients. The changes share their readings' noise, and the integrals carry
that of the smoothed states, so the rows are whitened for generalised least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from outletfit.arrays import FloatArray
from outletfit.formulas.evaluation import differentiate
from outletfit.rates.model import FREE, Shape, Term, variable
from outletfit.rates.series import Series, stretches
from outletfit.rates.smoothing import Smoothed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_ITERATIONS = 8


class Quadrature:
    """The variables at Gauss's nodes in each interval between two rows of a stretch."""

    def __init__(self, series: Series, smoothed: Smoothed) -> None:
        self.series, self.smoothed = series, smoothed
        firsts, values, errors, slopes = [], [], [], []
        for rows in stretches(smoothed.cuts):
            times, states = series.times[rows], smoothed.values[rows]
            nodes = (times[:-1, None] + np.diff(times)[:, None] * (_NODES + 1) / 2).ravel()
            degree = min(5, len(times) - 1)
            spline = make_interp_spline(times, states, degree)
            fine = spline(nodes)
            slopes.append(spline(nodes[1::3], 1))
            rough = make_interp_spline(times, states, max(degree - 2, 1))(nodes)
            firsts.append(np.arange(rows.start, rows.stop - 1))
            values.append(np.hstack([fine, series.drive_of(rows.start).at(nodes)]))
            errors.append((fine - rough)[1::3])
        self.firsts, self.values = np.concatenate(firsts), np.ascontiguousarray(np.vstack(values).T)
        self.lengths = series.times[self.firsts + 1] - series.times[self.firsts]
        # The variance of the states in each interval, from noise and from interpolation.
        deviations = smoothed.deviations[self.firsts] + smoothed.deviations[self.firsts + 1]
        self.variances = np.square(deviations / 2) + np.square(np.vstack(errors))
        self.rates = np.vstack(slopes)  # in the middle of each interval
        # The same, but where noise would take an amount below zero.
        least = np.where(series.positive, 1e-12 * np.abs(self.values).max(axis=1), -np.inf)
        self.amounts = np.maximum(self.values, least[:, None])

    def evaluate(
        self, shape: Shape, constants: Sequence[object], by: Sequence[str] = ()
    ) -> tuple[FloatArray, FloatArray]:
        """Its values at the nodes, and its slopes by these constants along a last axis."""
        columns = self.amounts if shape.positive else self.values
        used = {variable(i): columns[i] for i in shape.variables or (0,)}
        given = {name: np.asarray(x) for name, x in zip(shape.constants, constants, strict=True)}
        return differentiate(shape.tree, used | given, by)


@dataclass(frozen=True)
class Regression:
    """An equation's terms, and the sum of their squared whitened residuals."""

    terms: tuple[Term, ...]
    squares: float


class WeakForm:
    """`coupling` is how strongly the states' errors are taken to move the rate: 1 is usual."""

    def __init__(self, quadrature: Quadrature, state: int, coupling: float) -> None:
        self.quadrature, self.state, self.work = quadrature, state, 0.0
        series, firsts = quadrature.series, quadrature.firsts
        pairs = []
        for rows in stretches(quadrature.smoothed.cuts):
            seen = rows.start + np.flatnonzero(series.seen[rows, state])
            pairs.append(np.array([seen[:-1], seen[1:]]))
        before, after = np.hstack(pairs)
        self._first = np.searchsorted(firsts, before)
        self._last = self._first + after - before
        self._plain = len(before) == len(firsts)
        slope = np.sqrt(np.mean(np.square(quadrature.rates[:, state]))) / series.spread
        drift = quadrature.variances @ np.square(coupling * slope) * quadrature.lengths**2
        noise = np.square(quadrature.smoothed.deviations[:, state])
        bands = np.zeros((2, len(before)))
        bands[0] = (noise[before] + noise[after]) * (1 + 1e-9) + self._summed(drift)
        bands[1, :-1] = -noise[after[:-1]] * (after[:-1] == before[1:])
        self._factor = cholesky_banded(bands, lower=True)
        self.target = self._whitened(series.readings[after, state] - series.readings[before, state])
        self._fixed: dict[object, FloatArray] = {}

    def _summed(self, values: FloatArray) -> FloatArray:
        """From intervals to the spans between this state's readings."""
        if self._plain:
            return values
        totals = np.cumsum(np.concatenate([0 * values[..., :1], values], axis=-1), axis=-1)
        return np.asarray(totals[..., self._last] - totals[..., self._first])

    def _whitened(self, values: FloatArray) -> FloatArray:
        return np.asarray(dtbtrs(self._factor, values.T, uplo="L")[0].T.reshape(values.shape))

    def columns(self, values: FloatArray) -> FloatArray:
        """The whitened integrals of rates that are given at the nodes, along the last axis."""
        means = values.reshape(*values.shape[:-1], -1, 3) @ (_WEIGHTS / 2)
        return self._whitened(self._summed(means * self.quadrature.lengths))

    def _column(self, term: Term) -> FloatArray:
        """The term's column, and below it those of its slopes by its free constants."""
        by = [k for k, tie in zip(term.shape.constants, term.ties[1:], strict=True) if tie == FREE]
        key = term.shape, term.values[1:], len(by)
        if key not in self._fixed:
            value, slopes = self.quadrature.evaluate(term.shape, term.values[1:], by)
            self._fixed[key] = self.columns(np.vstack([value, slopes.T]))
            self.work += 0.15
        return self._fixed[key]

    def fit(self, terms: Sequence[Term]) -> Regression | None:
        """The terms with their best constants, by variable projection."""
        best: Regression | None = None
        step, length = [np.zeros(0)], 1.0
        for _ in range(_ITERATIONS):
            self.work += 0.15
            blocks = [self._column(term) for term in terms]
            matrix = np.vstack([block[:1] for block in blocks] + [block[1:] for block in blocks])
            squares, coefficients = self._solve(matrix[: len(terms)])
            if squares < (best.squares if best else np.inf):
                pairs = zip(terms, coefficients.tolist(), strict=True)
                fitted = (t._replace(values=(c or 1e-300, *t.values[1:])) for t, c in pairs)
                best, length = Regression(tuple(fitted), squares), min(1.0, 2 * length)
                if len(matrix) == len(terms):
                    break
                hoped, solution = self._solve(matrix)
                if not hoped < squares * (1 - 0.2 / len(self.target)):
                    break
                ends = np.cumsum([len(block) - 1 for block in blocks])
                moves = np.split(solution[len(terms) :], ends[:-1])
                step = [move / (c or np.inf) for move, c in zip(moves, solution, strict=False)]
            elif best is None:
                break
            else:
                length /= 4
            terms = [_moved(t, length * move) for t, move in zip(best.terms, step, strict=True)]
        return best

    def _solve(self, rows: FloatArray) -> tuple[float, FloatArray]:
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-300
        if not np.isfinite(norms).all():
            return np.inf, norms
        solution = np.linalg.lstsq(rows.T / norms, self.target, rcond=1e-10)[0] / norms
        return float(np.square(self.target - solution @ rows).sum()), solution


def _moved(term: Term, step: FloatArray) -> Term:
    """No constant of a shape for amounts changes its sign, or by a factor of more than e."""
    values, moves = list(term.values), iter(step.tolist())
    for place, tie in enumerate(term.ties):
        if place and tie == FREE:
            move = next(moves)
            if term.shape.positive:
                values[place] *= float(np.exp(min(max(move / values[place], -1), 1)))
            else:
                values[place] += move
    return term._replace(values=tuple(values))
