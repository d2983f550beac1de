"""`Criterion`: the seam between the search and whatever scores, refits and recommends."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.losses import AUTO, Objective, name_of
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.scoring.candidates import Candidate, by_rank

if TYPE_CHECKING:  # these hold a criterion themselves
    from outletfit.problems import Problem
    from outletfit.search.evolution.hall_of_fame import HallOfFame
    from outletfit.search.evolution.sampling import Sampler
    from outletfit.search.expression.program import Program
    from outletfit.search.expression.view import Expression
    from outletfit.search.problem.rows import Indices
    from outletfit.search.problem.task import SearchTask, Split
    from outletfit.search.results import Find
    from outletfit.search.scoring.constant_optimization import ConstantOptimizer
    from outletfit.search.scoring.error_models import ErrorModel
    from outletfit.search.selection.finalists import Shortlist
    from outletfit.search.tuning import IslandTuning, Tuning
    from outletfit.tables.table import Table

_RECONSIDERED = 3  # the best candidates, which get the kind of noise that suits them


@dataclass(frozen=True)
class Stage:
    """What the reviews have found: whether the table is exact, and the rows to add."""

    exact: bool = False
    added: tuple[int, ...] = ()
    reviewed: int = 0  # the steps at the last review
    reason: str = ""  # why the table is exact
    differenced: str = ""  # the column of which the target is a finite difference


class Scorer(ABC):
    """A criterion at work on one task. It owns working memory, so each island makes its own."""

    def __init__(self, task: SearchTask) -> None:
        self.task, self.rows = task, len(task.rows)

    @abstractmethod
    def optimizer(self, noise: Noise) -> ConstantOptimizer:
        """For the rows that are not outliers, on the noise's scale."""

    def predictions(self, program: Program) -> FloatArray:
        return self.optimizer(Noise()).values(program)

    def reconsidered(self, candidate: Candidate) -> Candidate:
        """The candidate under the noise that suits it best, if the criterion has a choice."""
        return candidate

    def all_reconsidered(self, candidates: Sequence[Candidate]) -> tuple[Candidate, ...]:
        """A long formula may bend to reach an outlier, so short ones are asked about it too."""
        kept = [each for each in candidates if each.rank < math.inf]
        asked = [*sorted(kept, key=by_rank)[:_RECONSIDERED], *kept[: 2 * _RECONSIDERED : 2]]
        return tuple(self.reconsidered(each) if each in asked else each for each in kept)

    @abstractmethod
    def refit(self, program: Program, noise: Noise, bar: float = math.inf) -> Candidate:
        """The program with its best constants. It is ruled out unless its rank is below `bar`."""

    @abstractmethod
    def candidates(
        self,
        programs: Iterable[Program],
        bars: Sequence[float],
        leader: Candidate | None,
        scale: Noise | None,
    ) -> tuple[Candidate, ...]:
        """An island's programs, scored on every row. `bars` are the ranks to beat, by size."""


class Criterion(ABC):
    """What a search minimises, and how it chooses one formula in the end.

    A criterion holds no data, and is sent to every worker. Users' subclasses override `penalty`
    and `recommend`; the other methods are internal.

    Args:
        objective: A name that `--objective` takes.
    """

    sampler: Sampler
    problem: Problem | None = None  # if the rows stand for its domain
    takes_groups = False  # whether its scorer lets constants differ by the task's labels

    def __init__(self, objective: str | Objective = AUTO) -> None:
        self.objective = name_of(objective)

    def penalty(self, expression: Expression) -> float:
        """What is added to the logarithm of a fitted expression's score. `inf` rules it out."""
        return 0.0

    @abstractmethod
    def recommend(self, finds: Sequence[Find]) -> tuple[Find, str]:
        """One of the finished formulas, and the rule that chose it, in words."""

    @abstractmethod
    def island_tuning(self, tuning: Tuning) -> IslandTuning: ...

    @abstractmethod
    def error_model(self, table: Table) -> ErrorModel: ...

    @abstractmethod
    def training_rows(
        self, split: Split, strata: Sequence[Indices], random: np.random.Generator
    ) -> Indices:
        """The rows on which candidates are scored."""

    @abstractmethod
    def scorer(self, task: SearchTask) -> Scorer: ...

    def reviewed(self, stage: Stage, hall: HallOfFame, task: SearchTask, split: Split) -> Stage:
        """The next stage, to judge by the hall of fame. Asked each time that the steps double."""
        return stage

    def at(self, stage: Stage) -> Criterion:
        """The criterion that holds in a stage."""
        return self

    @abstractmethod
    def shortlist(self, hall: HallOfFame, task: SearchTask, split: Split) -> Shortlist:
        """The formulas worth printing, refitted on every row and rounded."""

    @abstractmethod
    def finishing_steps(self, hall: HallOfFame, rows: int) -> float:
        """About how many steps' time the shortlist takes, for which a timed search leaves room."""
