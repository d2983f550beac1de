"""A search's state, and the reviews at which its criterion may change the task.

Reviews come as the steps double, so they do not depend on timing.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas.laws.record import Law
from outletfit.formulas.lookup import FormulaLike
from outletfit.search.evolution.hall_of_fame import HallOfFame, History, Outcome
from outletfit.search.problem.settings import SearchSettings
from outletfit.search.problem.task import SearchTask, Split, check_table, pose
from outletfit.search.results import Opponent
from outletfit.search.scoring.criterion import Criterion, Stage
from outletfit.search.strategies.strategy import Strategy
from outletfit.search.tuning import Tuning
from outletfit.tables.table import Table

_FIRST_REVIEW = 256  # steps


@dataclass(frozen=True)
class Request:
    table: Table
    settings: SearchSettings
    criterion: Criterion
    strategies: tuple[Strategy, ...]
    tuning: Tuning
    start: FormulaLike | None = None
    template: str | None = None
    rival: Opponent | None = None
    criterion_name: str | None = None  # if it is the user's own
    laws: tuple[Law, ...] = ()


class State:
    def __init__(self, request: Request) -> None:
        check_table(request.table)
        self.request, self.stage = request, Stage()
        self.task, self.split = self._posed(self.stage)
        self.history = History(request.settings.islands, HallOfFame())

    @property
    def hall(self) -> HallOfFame:
        return self.history.hall

    def enter(self, stage: Stage) -> bool:
        """Take up a stage, and say whether that changes the task."""
        changed = (stage.exact, stage.added) != (self.stage.exact, self.stage.added)
        if changed:
            self.task, self.split = self._posed(stage)
        self.stage = stage
        return changed

    @np.errstate(all="ignore")
    def review(self, last: bool = False) -> bool:
        """Hold a review if one is due. True if the task changed, which voids the islands out."""
        hall, reviewed = self.hall, self.stage.reviewed
        doubled = hall.steps >= _FIRST_REVIEW and hall.steps.bit_length() > reviewed.bit_length()
        newly_exact = hall.exact_size is not None and hall.exact_since > reviewed
        if not hall.leader or not (doubled or newly_exact or last):
            return False
        before = self.task, self.split, replace(self.stage, reviewed=hall.steps)
        stage = self.task.criterion.reviewed(before[2], hall, self.task, self.split)
        if last:  # no island is left to use more rows
            stage = replace(stage, added=self.stage.added)
        if not self.enter(stage):
            return False
        if not (rescored := self.rescored()).candidates:  # as when a pole is allowed no longer
            self.task, self.split, self.stage = before
            return False
        self.history = History(self.history.width, rescored)
        return True

    def rescored(self) -> HallOfFame:
        """The hall of fame under the present task."""
        scorer = self.task.criterion.scorer(self.task)
        refitted = (scorer.refit(each.program, Noise()) for each in self.hall.candidates)
        kept = HallOfFame().after(Outcome(0, tuple(c for c in refitted if c.rank < math.inf)))
        return replace(self.hall, candidates=kept.candidates, laws=kept.laws)

    def _posed(self, stage: Stage) -> tuple[SearchTask, Split]:
        request = self.request
        criterion = request.criterion.at(stage)
        return pose(
            request.table,
            request.settings,
            request.start,
            request.template,
            criterion,
            stage.added,
            request.strategies,
            request.tuning,
            request.laws,
        )
