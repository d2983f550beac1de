"""The criterion for exact tables: the least error at each size, by default the largest error."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from outletfit.fitting.likelihood.losses import AUTO
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.evolution.hall_of_fame import HallOfFame
from outletfit.search.evolution.sampling import WorstRowSampler
from outletfit.search.expression.program import Program
from outletfit.search.problem.rows import Indices, Rows
from outletfit.search.problem.task import SearchTask, Split
from outletfit.search.results import Find
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.constant_optimization import RANKING_POWER, ConstantOptimizer
from outletfit.search.scoring.criterion import Criterion, Scorer
from outletfit.search.scoring.error_models import ErrorModel, for_exact, for_objective
from outletfit.search.scoring.reweighted_optimization import optimizer_for
from outletfit.search.selection import most_accurate
from outletfit.search.selection.finalists import Shortlist
from outletfit.search.selection.recommendation import by_error_and_size
from outletfit.search.simplify.restating import restatements
from outletfit.search.tuning import IslandTuning, Tuning
from outletfit.tables.table import Table


class LeastError(Criterion):
    """Ranks the formulas of each size by their error alone, as suits a table with no noise.

    Args:
        objective: A name that `--objective` takes. By default the error is the largest one.
    """

    sampler = WorstRowSampler()

    def recommend(self, finds: Sequence[Find]) -> tuple[Find, str]:
        return by_error_and_size(finds)

    def island_tuning(self, tuning: Tuning) -> IslandTuning:
        return tuning.exact

    def error_model(self, table: Table) -> ErrorModel:
        if self.objective == AUTO:
            return for_exact(table)
        return for_objective(table, self.objective)

    def training_rows(
        self, split: Split, strata: Sequence[Indices], random: np.random.Generator
    ) -> Indices:
        return split.representative(split.searched, random, strata)

    def scorer(self, task: SearchTask) -> Scorer:
        return ErrorScorer(task, self.optimizer(task, task.rows, RANKING_POWER))

    def optimizer(self, task: SearchTask, rows: Rows, last_power: int) -> ConstantOptimizer:
        return optimizer_for(task, rows, last_power)

    def shortlist(self, hall: HallOfFame, task: SearchTask, split: Split) -> Shortlist:
        return most_accurate.shortlist(hall, task, split, partial(self.optimizer, task))

    def finishing_steps(self, hall: HallOfFame, rows: int) -> float:
        return most_accurate.finishing_steps(hall, rows)


class ErrorScorer(Scorer):
    def __init__(self, task: SearchTask, optimizer: ConstantOptimizer) -> None:
        super().__init__(task)
        self._optimizer = optimizer

    def optimizer(self, noise: Noise) -> ConstantOptimizer:
        return self._optimizer

    def refit(self, program: Program, noise: Noise, bar: float = math.inf) -> Candidate:
        return self._optimizer.refit(program, bar)

    def candidates(
        self,
        programs: Iterable[Program],
        bars: Sequence[float],
        leader: Candidate | None,
        scale: Noise | None,
    ) -> tuple[Candidate, ...]:
        """An exact one is tried in other forms too, which may be shorter."""
        optimizer = self._optimizer
        refitted = (optimizer.refit(program, bars[program.size]) for program in programs)
        kept = [candidate for candidate in refitted if candidate.error < math.inf]
        others = (p for each in kept if each.exact for p in restatements(each.program, self.task))
        shorter = map(optimizer.refit, map(optimizer.simplified, others))
        return (*kept, *(candidate for candidate in shorter if candidate.exact))
