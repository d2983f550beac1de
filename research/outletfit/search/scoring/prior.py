"""What a formula costs apart from its misfit, in nats: its form, constants and poles."""

import math

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.expression.program import Program
from outletfit.search.kernels import entry
from outletfit.search.kernels.layout import NO_POLE, TUNED
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.form_costs import linear_terms, regression_cost
from outletfit.search.scoring.occam import Occam, OccamFactors


class Prior:
    """A form is a constant alone, a law of the library, a linear regression, or from a grammar."""

    def __init__(self, task: SearchTask) -> None:
        self.task, self._tuning = task, task.tuning.prior
        self._grammar, self._factors = task.grammar.copy(), dict[float, OccamFactors]()
        self._laws = self._tuning.standard_law if task.library.forms else 0.0

    def of_form(self, program: Program) -> float:
        """It is infinite if the form is not allowed."""
        if (nats := entry.nats(self._grammar, program.record)) == math.inf:
            return nats
        tuning, columns = self._tuning, len(self.task.usable)
        nats -= math.log(1 - tuning.no_relation - tuning.linear_regression - self._laws)
        nats += tuning.further_column * max(len(program.columns) - 1, 0)
        besides = tuning.no_relation * (program.ops == (TUNED,))
        if law := self.task.library.match(program):
            besides += self._laws * law.probability(program, columns)
        if terms := linear_terms(program.ops):
            besides += tuning.linear_regression * math.exp(-regression_cost(terms, columns))
        return -math.log(math.exp(-nats) + besides) if besides else nats

    def of_constants(
        self, program: Program, noise: Noise, information: FloatArray, scatter: float
    ) -> Occam:
        if noise.floor not in self._factors:
            self._factors[noise.floor] = OccamFactors(self.task, Noise(noise.floor))
        return self._factors[noise.floor].of(program, information, scatter)

    def of_poles(self, poles: int) -> float:
        return (poles != NO_POLE) * self._tuning.pole
