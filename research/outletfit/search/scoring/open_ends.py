"""Constant optimization for a problem with an open end, which the rows stop short of."""

import math
from dataclasses import replace

from outletfit.problems import Problem
from outletfit.problems.beyond import far_error
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import to_tree
from outletfit.search.kernels.layout import FIXED
from outletfit.search.problem.rows import Rows
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.constant_optimization import ConstantOptimizer

WORSE_BETWEEN = 1.05  # a candidate this much worse off its rows than on them needs attention

_DRIFT = 2e-3  # a constant this near to a whole number or a half may have to be exactly that


class OpenEndOptimizer(ConstantOptimizer):
    """Counts the error beyond the last row too, which only the right asymptote keeps small.

    `unit` is the problem's error for which a candidate's is 1.
    """

    def __init__(
        self, task: SearchTask, rows: Rows, last_power: int, problem: Problem, unit: float
    ) -> None:
        super().__init__(task, rows, last_power)
        self._problem, self._unit = problem, unit

    def score(self, program: Program) -> Candidate:
        return self._with_far_error(super().score(program))

    def refit(self, program: Program, limit: float = math.inf) -> Candidate:
        """A fit moves the 1 of log(1 + x) a little, which spoils the limit: it is moved back."""
        fitted = super().refit(program, limit)
        options = [self._with_far_error(fitted)]
        if options[0].error > WORSE_BETWEEN * fitted.error:
            options.append(self.score(program))
            if (pinned := _pinned(fitted.program)) != fitted.program:
                options.append(self._with_far_error(super().refit(pinned, limit)))
        best = min(options, key=lambda each: each.error)
        return best if best.error <= limit else Candidate(program)

    def _with_far_error(self, candidate: Candidate) -> Candidate:
        if candidate.error == math.inf:
            return candidate
        far = far_error(self._problem, to_tree(candidate.program, self._task.variables))
        return replace(candidate, error=max(candidate.error, far.error / self._unit))


def _pinned(program: Program) -> Program:
    ops, numbers = list(program.ops), list(program.numbers)
    for node in program.tuned:
        if (plain := round(2 * numbers[node]) / 2) and abs(numbers[node] - plain) < _DRIFT:
            ops[node], numbers[node] = FIXED, plain
    return replace(program, ops=tuple(ops), numbers=tuple(numbers))
