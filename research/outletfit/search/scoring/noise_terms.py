"""What rounding and correlated errors change in a program's description length."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.correlation import (
    Pattern,
    Series,
    estimate,
    patterns_among,
)
from outletfit.fitting.likelihood.exactness import distinct_values
from outletfit.fitting.likelihood.families import Counts
from outletfit.fitting.likelihood.noise import Noise
from outletfit.fitting.likelihood.rounding import last_digit, rounding_sd
from outletfit.search.expression.program import Program
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.candidates import EXACT_ERROR
from outletfit.search.scoring.constant_optimization import ConstantOptimizer

# Residuals that are smoother are misfit. To allow for it would favour formulas far from the rows.
_MOST_SERIAL = 0.85
_PRIOR_ROWS = 4  # a family's own variance counts as so many rows that bear it out


class NoiseTerms:
    def __init__(self, task: SearchTask) -> None:
        self._task, self._rows = task, task.rows
        self._least: dict[float, float] = {}
        self._patterns: dict[tuple[int, ...], list[Pattern]] = {}

    @cached_property
    def last_digits(self) -> FloatArray:
        return last_digit(self._rows.target)

    def least_scatter(self, noise: Noise) -> float:
        """Nothing is gained by fitting more closely than the sigmas or the last digit allow."""
        if noise.floor not in self._least:
            units = self.last_digits * noise.row_weights(self._rows.target, self._rows.weight)
            given = self._task.error_model.least if noise.is_additive else 0.0
            self._least[noise.floor] = max(EXACT_ERROR, given, rounding_sd(units))
        return self._least[noise.floor]

    def believed(self, scatter: float, constants: int, noise: Noise) -> tuple[float, float]:
        """A program's scatter, and the least that counts.

        To meet more values than it has constants to ten digits shows that they were not rounded.
        """
        least = self.least_scatter(noise)
        if scatter > EXACT_ERROR:
            return scatter, least
        if noise.outliers or distinct_values(self._rows.target) <= constants:
            return least, least
        return scatter, max(EXACT_ERROR, self._task.error_model.least * noise.is_additive)

    def overdispersion(self, scatter: float) -> float:
        """The nats against counts that scatter more than their family says, by a conjugate prior.

        Without it a constant could pass off a short table's whole trend as overdispersion.
        """
        model = self._task.error_model
        if not (model.deviance and isinstance(model.deviance.objective.family, Counts)):
            return 0.0
        return _PRIOR_ROWS * math.log(max(scatter / model.least, 1.0))

    def correlation_gain(
        self, program: Program, noise: Noise, optimizer: ConstantOptimizer
    ) -> float:
        """The nats saved by the best of the correlations that the task admits, if any."""
        if not (admitted := self._task.error_model.correlations) or program.effects:
            return 0.0
        linear = _linearised(program, optimizer)
        patterns = (each for each in self.patterns(noise) if each.kind in admitted)
        found = (estimate(each, *linear, most=admitted[each.kind]) for each in patterns)
        return max([0.0, *(each.gain for each in found if each)])

    def admitted(
        self, leader: Program, noise: Noise, optimizer: ConstantOptimizer
    ) -> dict[str, float]:
        """The most correlation of each kind that formulas may claim.

        Any smooth misfit passes for serial correlation. So no formula may claim more of it than
        is left by the `leader`, which is the likeliest if the errors are independent.
        """
        found = {}
        for pattern in self.patterns(noise):
            if not isinstance(pattern, Series):
                found[pattern.kind] = 1.0
                continue
            left = estimate(pattern, *_linearised(leader, optimizer))
            if left and left.gain > 0 and left.value <= _MOST_SERIAL:
                found[pattern.kind] = left.value
        return found

    def patterns(self, noise: Noise) -> Sequence[Pattern]:
        if noise.outliers not in self._patterns:
            rows = self._rows.select(noise.kept(len(self._rows)))
            labels = [] if rows.levels is None else list(rows.levels)
            self._patterns[noise.outliers] = patterns_among(list(rows.x), labels, len(rows))
        return self._patterns[noise.outliers]


def _linearised(program: Program, optimizer: ConstantOptimizer) -> tuple[FloatArray, FloatArray]:
    slopes = optimizer.slopes(program)[1][program.tuned].T
    return optimizer.residuals(program), np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
