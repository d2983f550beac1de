"""A program's description length on measurements, in nats.

That is minus the logarithm of its marginal likelihood, by Laplace's approximation, and of the prior
probability of its form: see docs/choosing.md.
"""

import math
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import (
    FEW_OUTLIERS,
    Noise,
    residual_sd,
    spans_decades,
)
from outletfit.fitting.likelihood.outlier_detection import likeliest_noise
from outletfit.search.expression.program import Program
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.candidates import EXACT_ERROR, Candidate, Evidence
from outletfit.search.scoring.constant_optimization import ConstantOptimizer
from outletfit.search.scoring.criterion import Scorer
from outletfit.search.scoring.noise_terms import NoiseTerms
from outletfit.search.scoring.occam import least_constant_cost
from outletfit.search.scoring.prior import Prior
from outletfit.search.scoring.reweighted_optimization import optimizer_for

_SETTLED = 0.05  # in nats: a fit stops once a step promises less


class MarginalLikelihood(Scorer):
    """Scores are per row, so that the hall of fame can treat them as it does errors."""

    def __init__(self, task: SearchTask) -> None:
        super().__init__(task)
        self._optimizers: dict[Noise, ConstantOptimizer] = {}
        self._slopes: dict[float, FloatArray] = {}
        self.prior, self.noise_terms = Prior(task), NoiseTerms(task)
        self._baseline = float(np.log(task.rows.weight).mean())
        self._wide = len(task.error_model.noises) > 1 and spans_decades(task.rows.target)

    def optimizer(self, noise: Noise) -> ConstantOptimizer:
        if noise not in self._optimizers:
            rows = self.task.rows
            kept = rows.select(noise.kept(self.rows)) if noise.outliers else rows
            self._optimizers[noise] = optimizer_for(self.task, kept, 2, noise)
        return self._optimizers[noise]

    def nats(self, candidate: Candidate) -> float:
        return self.rows * math.log(candidate.rank)

    def refit(self, program: Program, noise: Noise, bar: float = math.inf) -> Candidate:
        """The program with the best constants. Its rank is infinite unless it is below `bar`."""
        optimizer, count = self.optimizer(noise), len(program.tuned)
        form = self.prior.of_form(program)
        if form == math.inf or count > self.task.most_constants:
            return Candidate(program)
        limit, model = math.inf, self.task.error_model
        if not (noise.outliers or model.correlations or model.power < 1):
            # The most that the residuals can be, were constants at their least
            least = form + count * least_constant_cost(self.rows)
            jacobian = float(np.log(self._slopes_of(noise)).mean()) - self._baseline
            limit = bar * math.exp(jacobian - least / self.rows)
        fitted = optimizer.least_squares(program, limit, 2 * _SETTLED / self.rows)
        candidate = Candidate(program) if fitted is None else self.score(fitted, noise)
        return candidate if candidate.rank < bar else Candidate(program)

    def score(self, program: Program, noise: Noise) -> Candidate:
        """The program as it stands."""
        optimizer, count = self.optimizer(noise), len(program.tuned)
        residuals = self.optimizer(Noise(noise.floor)).residuals(program)
        if not np.abs(residuals).max() < 1e100 or (form := self.prior.of_form(program)) == math.inf:
            return Candidate(program)
        level = residual_sd(np.delete(residuals, noise.outliers), count)
        # An exact fit under additive noise may have the small values wrong.
        if level <= EXACT_ERROR and noise.is_additive and self._wide:
            return self.refit(
                program, replace(self.task.error_model.noises[1], outliers=noise.outliers)
            )
        poles, information = optimizer.poles(program), optimizer.information(program, level)
        if information is None or (cost := self.task.pole_penalty(poles, level)) == math.inf:
            return Candidate(program)
        level, least = self.noise_terms.believed(level, count, noise)
        tolerance = self.task.error_model.tolerance or FEW_OUTLIERS
        misfit = noise.description_length(
            residuals, self._slopes_of(noise), count, least, tolerance
        )
        occam = self.prior.of_constants(program, noise, information, max(level, least))
        form += occam.nats + self.noise_terms.overdispersion(level)
        form += self.prior.of_poles(poles) + self.rows * math.log(cost)
        form += self.task.penalty(program)
        if occam.determined:  # one that has sunk to zero misses every row alike, which is no noise
            form -= self.noise_terms.correlation_gain(program, noise, optimizer)
        if form == math.inf:
            return Candidate(program)
        error = math.exp(min(misfit / self.rows + self._baseline, 600))
        score = error**self.task.error_model.power * math.exp(min(form / self.rows, 90))
        law = self.task.library.match(program)
        traits = law.law.name if law else "", occam.determined
        return Candidate(
            program, error, (), Evidence(noise, max(level, EXACT_ERROR), score, *traits)
        )

    def reconsidered(self, candidate: Candidate) -> Candidate:
        """The candidate under the kind of noise, and without the outliers, that suit it best."""
        error_model, rows = self.task.error_model, self.task.rows
        for _ in range(3 if error_model.tolerance else 0):
            predicted = self.predictions(candidate.program)
            choices = error_model.noises, error_model.tolerance, self.noise_terms.last_digits
            noise = likeliest_noise(predicted, rows.target, rows.weight, *choices)
            if (
                noise == candidate.noise
                or not (other := self.refit(candidate.program, noise)).rank < candidate.rank
            ):
                break
            candidate = other
        return candidate

    def least_scatter(self, noise: Noise) -> float:
        return self.noise_terms.least_scatter(noise)

    def _slopes_of(self, noise: Noise) -> FloatArray:
        if noise.floor not in self._slopes:
            self._slopes[noise.floor] = noise.row_weights(
                self.task.rows.target, self.task.rows.weight
            )
        return self._slopes[noise.floor]
