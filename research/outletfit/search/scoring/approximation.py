"""The criterion for a problem: the largest error anywhere in its domain.

Points where candidates are worst join the rows, as in the exchange step of Remez's algorithm.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from outletfit.formulas.evaluation import evaluate
from outletfit.problems import Problem
from outletfit.search.evolution.hall_of_fame import HallOfFame, pareto
from outletfit.search.expression.translation import to_tree
from outletfit.search.problem.domains import against_rival, on_domain
from outletfit.search.problem.rows import Rows
from outletfit.search.problem.task import SearchTask, Split
from outletfit.search.results import Find, Opponent
from outletfit.search.scoring.constant_optimization import ConstantOptimizer, worst_of_stretches
from outletfit.search.scoring.criterion import Stage
from outletfit.search.scoring.error_models import ErrorModel
from outletfit.search.scoring.keystrokes import by_keystrokes
from outletfit.search.scoring.least_error import LeastError
from outletfit.search.scoring.open_ends import WORSE_BETWEEN, OpenEndOptimizer
from outletfit.search.selection.finalists import Finalist, Shortlist
from outletfit.search.selection.most_accurate import worth_their_size
from outletfit.search.selection.recommendation import by_beating
from outletfit.tables.table import Table

_ADDED_EACH, _MOST_ADDED = 6, 2048


class Approximation(LeastError):
    """With a `rival`, an error is the worst ratio to that formula's in any region."""

    problem: Problem

    def __init__(self, objective: str, problem: Problem, rival: Opponent | None) -> None:
        super().__init__(objective)
        self.problem, self._rival = problem, rival

    def recommend(self, finds: Sequence[Find]) -> tuple[Find, str]:
        return (self._rival and by_beating(finds, self._rival)) or by_keystrokes(finds)

    def error_model(self, table: Table) -> ErrorModel:
        model = super().error_model(table)
        return against_rival(model, table, self.problem, self._rival) if self._rival else model

    def optimizer(self, task: SearchTask, rows: Rows, last_power: int) -> ConstantOptimizer:
        if not self.problem.has_open_end or task.error_model.deviance:
            return super().optimizer(task, rows, last_power)
        allowed = max(self._rival.regions.values()) if self._rival else 1.0
        return OpenEndOptimizer(task, rows, last_power, self.problem, allowed * task.loss.unit)

    def reviewed(self, stage: Stage, hall: HallOfFame, task: SearchTask, split: Split) -> Stage:
        table, rows = split.table, set[int]()
        for candidate in pareto(hall.candidates, WORSE_BETWEEN):
            predicted = evaluate(to_tree(candidate.program, task.variables), table.variables)
            misses = np.abs(split.loss.residuals(predicted, table.target))
            misses = np.nan_to_num(misses, nan=math.inf)
            worst = worst_of_stretches(misses)[:_ADDED_EACH]
            rows.update(worst[misses[worst] > WORSE_BETWEEN * candidate.error].tolist())
        return replace(stage, added=(*stage.added, *sorted(rows - set(stage.added)))[:_MOST_ADDED])

    def shortlist(self, hall: HallOfFame, task: SearchTask, split: Split) -> Shortlist:
        on_rows = [finalist.find for finalist in super().shortlist(hall, task, split).finalists]
        anywhere = on_domain(on_rows, self.problem, self._rival)
        return Shortlist(worth_their_size(map(Finalist, anywhere), 0.0))
