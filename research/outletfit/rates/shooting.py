"""Fitting a model's constants and starts to the readings, by multiple shooting.

Each segment is integrated from a start of its own. Levenberg-Marquardt steps come from forward
sensitivities, with the starts eliminated by a Schur complement. Each state has its own variance.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.rates.integration import Integrator
from outletfit.rates.model import Model
from outletfit.rates.series import Cuts, Series, stretches
from outletfit.rates.smoothing import EXACT, Noise

_STEPS_A_ROW, _SPARE_STEPS = 6, 300  # past these a candidate is stiff, or blowing up
_COMPUTED = 1e-3  # of a state's spread: the most error that is put down to a table's solver
_CONVERGED = 0.02  # nats
_FEWEST_EFFECTIVE = 20  # readings of a state, however correlated its residuals are


@dataclass(frozen=True, eq=False)
class Solution:
    """A fitted model.

    Attributes:
        cuts, starts, path: The segments, their first states, and the states in every row.
        variances: Each state's sigma squared.
        misfit: Minus the log likelihood, up to a constant that depends on the noise's scale.
        grams: For each segment, JᵀJ and Jᵀr of its weighted residuals: the constants' rows and
            columns, then its start's, then the residuals'.
        stiff: Whether it was integrated by LSODA.
    """

    model: Model
    cuts: Cuts
    starts: FloatArray
    path: FloatArray
    variances: FloatArray
    misfit: float
    grams: FloatArray
    stiff: bool
    converged: bool = False

    def eliminated(self, on_starts: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The constants' Gram matrix with the starts free, how the starts follow, and their blocks.

        `on_starts` is added to the blocks' diagonals.
        """
        count = self.grams.shape[1] - self.model.states - 1
        own, others = slice(count, -1), [*range(count), -1]
        blocks = self.grams[:, own, own] + on_starts[..., None] * np.eye(self.model.states)
        coupling = self.grams[:, own][:, :, others]
        following = np.asarray(np.linalg.solve(blocks, coupling), dtype=float)
        total = self.grams.sum(axis=0)[others][:, others]
        return total - np.einsum("kia,kib->ab", coupling, following), following, blocks


class Shooting:
    """The fits to one series under one kind of noise. `work` counts in milliseconds, roughly."""

    def __init__(self, series: Series, noise: Noise) -> None:
        self.series, self.noise, self.work = series, noise, 0.0
        self.counts = series.seen.sum(axis=0)
        self._readings, self._weights = np.nan_to_num(series.readings), series.seen / noise.scale
        self._least, self._small = noise.least(series), min(noise.floor, 0.3) * series.spread
        self.tolerance = 1e-7

    @cached_property
    def start_precision(self) -> FloatArray:
        """That of a start's prior, which is as wide as its state's spread."""
        return np.asarray(self.series.spread**-2.0)

    def allow_for_solver(self, solution: Solution) -> None:
        """Take the small, smooth residuals of the closest fit for the error of a table's solver.

        No term is then added just to follow that error.
        """
        most = self._least * (_COMPUTED / EXACT) ** 2
        if self.worth(solution) < 0.7 and np.all(solution.variances < most):
            self._least = np.clip(9 * (solution.variances - self._least), self._least, most)

    def residuals(self, path: FloatArray) -> FloatArray:
        return np.asarray((self._readings - path) * self._weights)

    def fit(
        self,
        model: Model,
        cuts: Cuts,
        values: FloatArray,
        bar: float = math.inf,
        *,
        iterations: int = 25,
        lsoda: bool = False,
    ) -> Solution | None:
        """From the model's constants and the states `values`. None if it cannot be integrated.

        It gives up once the linearised fit shows that the misfit will stay over `bar`.
        """
        integrator = Integrator(model)
        constants, damping = model.constants, 1e-7
        with np.errstate(all="ignore"):
            best = self._solution(integrator, model, cuts, values[list(cuts[:-1])], lsoda)
            for iteration in range(iterations if best else 0):
                assert best is not None
                try:
                    step, moves, gain = self._step(best, 1e-12)
                    if gain < _CONVERGED:
                        best = replace(best, converged=True)
                        break
                    if iteration >= 2 and best.misfit - gain * (1 + 4 / iteration) > bar:
                        break
                    step, moves, _ = self._step(best, damping)
                except np.linalg.LinAlgError:
                    break
                integrator.set_constants(constants + step)
                trial = self._solution(integrator, model, cuts, best.starts + moves, lsoda)
                if trial and trial.misfit < best.misfit:
                    stalled = best.misfit - trial.misfit < _CONVERGED and damping < 1
                    best, constants, damping = trial, constants + step, damping / 10
                    if stalled:
                        best = replace(best, converged=gain < 1)
                        break
                elif (damping := max(damping * 30, 1e-6)) > 1e4:
                    best = replace(best, converged=gain < 1)
                    break
        self.work += 0.3 + integrator.steps * (2 + 0.4 * len(model.slots)) / 1000
        return best and replace(best, model=model.with_constants(constants))

    def _solution(
        self, integrator: Integrator, model: Model, cuts: Cuts, starts: FloatArray, lsoda: bool
    ) -> Solution | None:
        series, size = self.series, integrator.constants + model.states + 1
        path = np.empty_like(self._readings)
        grams = np.empty((len(starts), model.states, size, size))
        self.work += 0.25 + 0.05 * len(starts) + path.size * size / 1e5
        for index, rows in enumerate(stretches(cuts)):
            times, drive = series.times[rows], series.drive_of(rows.start)
            most = _STEPS_A_ROW * len(times) + _SPARE_STEPS
            own = integrator.path(
                starts[index], times, drive, self._small, self.tolerance, most, lsoda=lsoda
            )
            if own is None:
                return None
            path[rows] = own[:, 0]
            own[:, 0] = self._readings[rows] - path[rows]
            own *= self._weights[rows, None]
            for state in range(model.states):
                block = np.ascontiguousarray(own[:, :, state])
                grams[index, state] = block.T @ block
        variances = grams[:, :, 0, 0].sum(axis=0) / self.counts + self._least
        order = [*range(1, size), 0]
        weighted = np.einsum("ksab,s->kab", grams, 1 / variances)[:, order][:, :, order]
        misfit = float(0.5 * self.counts @ np.log(variances))
        if not (math.isfinite(misfit) and np.isfinite(weighted).all()):
            return None
        return Solution(model, cuts, starts, path, variances, misfit, weighted, lsoda)

    def _step(self, solution: Solution, damping: float) -> tuple[FloatArray, FloatArray, float]:
        """The changes in the constants and the starts, and the misfit that they should save."""
        diagonals = np.einsum("kii->ki", solution.grams)
        count = diagonals.shape[1] - solution.model.states - 1
        on_starts = damping * diagonals[:, count:-1] + self.start_precision
        gram, following, _ = solution.eliminated(on_starts)
        scale = np.sqrt(diagonals[:, :count].sum(axis=0)) + 1e-150
        matrix = gram[:-1, :-1] / scale / scale[:, None] + damping * np.eye(count)
        step = np.linalg.solve(matrix, gram[:-1, -1] / scale) / scale
        moves = following[:, :, -1] - following[:, :, :-1] @ step
        before, left = diagonals[:, -1].sum(), gram[-1, -1] - gram[:-1, -1] @ step
        readings = self.counts.sum()
        saved = min(max(before - left, 0.0) / readings, 1 - 1e-12)
        return step, moves, -0.5 * readings * math.log1p(-saved)

    def joined(self, solution: Solution) -> Solution | None:
        """The fit with each run's segments joined in pairs, or None if there are none to join."""
        cuts, runs, drop = [], set(self.series.cuts), False
        for cut in solution.cuts:
            if not (drop := cut not in runs and not drop):
                cuts.append(cut)
        if len(cuts) == len(solution.cuts):
            return None
        return self.fit(solution.model, tuple(cuts), solution.path, lsoda=solution.stiff)

    def worth(self, solution: Solution, fewest: int = _FEWEST_EFFECTIVE) -> float:
        """What a reading counts for: residuals that follow one another say less than their number.

        It is that of a first-order autoregression, by the part of its correlation that is beyond
        chance. Each state's readings count for at least `fewest`.
        """
        residuals, readings = self.residuals(solution.path), self.counts.sum()
        scaled = residuals / np.sqrt(np.square(residuals).sum(axis=0) / self.counts + 1e-300)
        columns = [each[seen] for each, seen in zip(scaled.T, self.series.seen.T, strict=True)]
        rho = sum(each[1:] @ each[:-1] for each in columns) / readings
        rho = max(rho - 2 / math.sqrt(readings), 0.0)
        return float(max((1 - rho) / (1 + rho), min(fewest / self.counts.mean(), 1.0)))
