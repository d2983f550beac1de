"""Constant optimization where a row's weight depends on the formula.

That is so for counts, for a user's loss, and for uncertain variables. The islands evolve under
fixed weights that are about right, and every candidate is then refitted and scored here.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.metrics import root_mean_square
from outletfit.fitting.likelihood.errors_in_x import STEP, target_scale, true_values
from outletfit.fitting.likelihood.families import Counts
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.expression.program import Program
from outletfit.search.kernels.layout import Records
from outletfit.search.problem.rows import Rows
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.constant_optimization import ConstantOptimizer

_ROUNDS = 15
_LENGTHS = (1.0, 0.4, 0.1)  # of a step, to try
_SETTLED = 1e-5
_HOPELESS = 10  # a fit is given up if so many more rounds like the last would not reach its limit


def optimizer_for(
    task: SearchTask, rows: Rows, last_power: int, noise: Noise | None = None
) -> ConstantOptimizer:
    if task.error_model.deviance:
        return DevianceOptimizer(task, rows)
    if task.error_model.uncertain:
        return EffectiveVarianceOptimizer(task, rows)
    return ConstantOptimizer(task, rows, last_power, noise)


class ReweightedOptimizer(ConstantOptimizer):
    """Iteratively reweighted least squares. A subclass gives the residuals and the working rows."""

    def __init__(self, task: SearchTask, rows: Rows) -> None:
        super().__init__(task, rows, 2)
        self._sigma = np.ones(len(rows)) if rows.sigmas is None else rows.sigmas[0]

    def _true_residuals(self, program: Program) -> FloatArray:
        raise NotImplementedError

    def _working_rows(self, program: Program) -> Rows:
        raise NotImplementedError

    def least_squares(self, program: Program, limit: float, tolerance: float) -> Program | None:
        error = self._error(program)
        for _ in range(_ROUNDS if program.tuned and error < math.inf else 0):
            record = program.record.copy()
            self._fit(record, self._working_rows(program).blocks(), 2, 2, math.inf, tolerance)
            trials = _on_the_way(program, Program.from_record(record[0]))
            better = next(((p, e) for p in trials if (e := self._error(p)) < error), None)
            if better is None:
                break
            (program, error), gain = better, error - better[1]
            if gain < tolerance * error or error - _HOPELESS * gain > limit:
                break
        return program if error < limit else None

    def information(self, program: Program, error: float) -> FloatArray | None:
        with self._linearised(program):
            return super().information(program, error)

    def slopes(self, program: Program) -> tuple[FloatArray, FloatArray]:
        with self._linearised(program):
            return super().slopes(program)

    def _reweighted(self, record: Records) -> Candidate:
        program = Program.from_record(record[0])
        return self.score(self.least_squares(program, math.inf, _SETTLED) or program)

    def _evaluate(self, record: Records) -> FloatArray:
        return self._true_residuals(Program.from_record(record[0]))

    def _error(self, program: Program) -> float:
        residuals = self._true_residuals(program)
        return root_mean_square(residuals) if np.isfinite(residuals).all() else math.inf

    def _informative_weights(self, program: Program) -> FloatArray:
        return self._working_rows(program).weight

    @contextmanager
    def _linearised(self, program: Program) -> Iterator[None]:
        weight, plain = self._informative_weights(program), self._blocks
        self._blocks = replace(self._rows, weight=weight).blocks()
        try:
            yield
        finally:
            self._blocks = plain


class DevianceOptimizer(ReweightedOptimizer):
    """For an objective with a family."""

    def __init__(self, task: SearchTask, rows: Rows) -> None:
        super().__init__(task, rows)
        loss = task.error_model.deviance
        assert loss is not None
        assert loss.objective.family is not None
        self._family, self._weights = loss.objective.family, 1 / (self._sigma * loss.unit)

    def _true_residuals(self, program: Program) -> FloatArray:
        return self._family.residuals(self.values(program), self._rows.target) * self._weights

    def _working_rows(self, program: Program) -> Rows:
        target, weights = self._family.working(self.values(program), self._rows.target)
        return replace(self._rows, target=target, weight=weights * self._weights)

    def _informative_weights(self, program: Program) -> FloatArray:
        weights = super()._informative_weights(program)
        if not isinstance(self._family, Counts):
            return weights
        return weights * self._family.easing(self.values(program), self._sigma**-2.0)


class EffectiveVarianceOptimizer(ReweightedOptimizer):
    """A row's variance is σy² + Σ (slope·σx)².

    Constants are fitted as by ODR. The score is the likelihood of the target given the readings,
    so a formula pays for the steep slopes with which it would excuse its misses. It is taken at
    the expected true values (regression calibration), or a flat or S-shaped formula would win.
    """

    def __init__(self, task: SearchTask, rows: Rows) -> None:
        super().__init__(task, rows)
        assert rows.sigmas is not None
        self._columns, self._x_sigmas = list(task.error_model.uncertain), rows.sigmas[1:]
        self._held: FloatArray | None = None  # the target's sigma, while constants are fitted
        pairs = zip(rows.x[self._columns], self._x_sigmas, strict=True)
        self._inwards, self._left = np.array([true_values(*pair) for pair in pairs]).swapaxes(0, 1)
        steps = STEP * np.eye(len(self._columns))[:, :, None]
        self._nudged = [
            ConstantOptimizer(task, replace(rows, x=self._moved(step)), 2) for step in steps
        ]

    def _true_residuals(self, program: Program) -> FloatArray:
        misses, slopes = self._misses_and_slopes(program)
        misses, slopes = misses + (slopes * self._inwards).sum(axis=0), slopes * self._left
        sigma = self._target_sigma(program, misses, slopes)
        return misses * self._weights(np.sqrt(sigma**2 + np.square(slopes).sum(axis=0)))

    def _working_rows(self, program: Program) -> Rows:
        """Each is moved along the tangent to its nearest point, or slopes would come out low."""
        misses, slopes, sd = self._terms(program)
        moves = -slopes * misses / sd**2
        target = self._rows.target + (slopes * moves).sum(axis=0)
        return Rows(self._moved(moves), target, self._weights(sd))

    def _error(self, program: Program) -> float:
        """That of ODR, to first order."""
        misses, _, sd = self._terms(program, self._held)
        return root_mean_square(misses / sd) if np.isfinite(misses / sd).all() else math.inf

    def least_squares(self, program: Program, limit: float, tolerance: float) -> Program | None:
        for _ in range(1 if self._task.error_model.sigma_known else 2):
            self._held = self._target_sigma(program, *self._misses_and_slopes(program))
            program = super().least_squares(program, math.inf, tolerance) or program
        return program if super()._error(program) < limit else None

    def _terms(
        self, program: Program, sigma: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The misses, the changes for a sigma of each variable, and the effective sigmas."""
        misses, slopes = self._misses_and_slopes(program)
        sigma = self._target_sigma(program, misses, slopes) if sigma is None else sigma
        return misses, slopes, np.sqrt(sigma**2 + np.square(slopes).sum(axis=0))

    def _misses_and_slopes(self, program: Program) -> tuple[FloatArray, FloatArray]:
        values = self.values(program)
        rises = np.array([nudged.values(program) - values for nudged in self._nudged])
        return values - self._rows.target, np.nan_to_num(rises / STEP, posinf=0.0, neginf=0.0)

    def _target_sigma(self, program: Program, misses: FloatArray, slopes: FloatArray) -> FloatArray:
        if self._task.error_model.sigma_known:
            return self._sigma
        from_x, freedom = np.square(slopes).sum(axis=0), len(misses) - len(program.tuned)
        return self._sigma * target_scale(misses, self._sigma, from_x, freedom)

    def _weights(self, sd: FloatArray) -> FloatArray:
        """Their geometric mean is the same for every formula, so scatters can be compared."""
        return np.asarray(np.exp(np.log(sd * self._rows.weight).mean()) / sd)

    def _moved(self, moves: FloatArray) -> FloatArray:
        x = self._rows.x.copy()
        x[self._columns] += moves * self._x_sigmas
        return x


def _on_the_way(start: Program, end: Program) -> Iterator[Program]:
    for length in _LENGTHS:
        steps = {n: length * (end.numbers[n] - start.numbers[n]) for n in start.tuned}
        yield start.with_numbers({n: start.numbers[n] + step for n, step in steps.items()})
