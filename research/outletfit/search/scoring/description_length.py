"""The criterion for measurements: minimum description length (MDL)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from outletfit.fitting.likelihood.differences import differenced_column, why_exact_along_rows
from outletfit.fitting.likelihood.exactness import rounding_error, why_exact
from outletfit.search.evolution.hall_of_fame import HallOfFame
from outletfit.search.evolution.sampling import NoisySampler
from outletfit.search.groups.presentation import values_on
from outletfit.search.groups.scorer import GroupedScorer
from outletfit.search.problem.rows import Indices
from outletfit.search.problem.task import SCORING_ROWS, SearchTask, Split
from outletfit.search.results import Find
from outletfit.search.scoring.correlated_errors import with_correlation
from outletfit.search.scoring.criterion import Criterion, Stage
from outletfit.search.scoring.error_models import ErrorModel, for_measurements
from outletfit.search.scoring.least_error import LeastError
from outletfit.search.scoring.mdl_scorer import DescriptionLengthScorer
from outletfit.search.selection import likeliest, most_accurate
from outletfit.search.selection.finalists import Shortlist
from outletfit.search.selection.recommendation import by_description_length, by_error_and_size
from outletfit.search.tuning import IslandTuning, Tuning
from outletfit.tables.table import Table

_FEW_COLUMNS = 4  # smoothness can be tested in this many, whichever a formula uses
_CLIFF = 30.0  # the least fall in the error from one formula to the next that marks a law


class DescriptionLength(Criterion):
    """Ranks formulas by their probability given the data, as suits measurements.

    Args:
        objective: A name that `--objective` takes. By default the data choose the kind of noise,
            and a few outliers may be left out.
    """

    sampler = NoisySampler()
    takes_groups = True

    def recommend(self, finds: Sequence[Find]) -> tuple[Find, str]:
        return by_description_length(finds) or by_error_and_size(finds)

    def island_tuning(self, tuning: Tuning) -> IslandTuning:
        return tuning.noisy

    def error_model(self, table: Table) -> ErrorModel:
        return for_measurements(table, self.objective)

    def training_rows(
        self, split: Split, strata: Sequence[Indices], random: np.random.Generator
    ) -> Indices:
        return np.sort(random.permutation(split.searched)[:SCORING_ROWS])

    def scorer(self, task: SearchTask) -> DescriptionLengthScorer:
        return GroupedScorer(task) if task.labels else DescriptionLengthScorer(task)

    def shortlist(self, hall: HallOfFame, task: SearchTask, split: Split) -> Shortlist:
        if (leader := hall.leader) and (leader.noise.outliers or task.labels or not leader.exact):
            return likeliest.shortlist(*with_correlation(hall, self.scorer(task)), split)
        return most_accurate.shortlist(hall, task, split)  # there is no noise to describe

    def finishing_steps(self, hall: HallOfFame, rows: int) -> float:
        return likeliest.finishing_steps(hall, rows)


class MeasuredUntilExact(DescriptionLength):
    """Takes a user's table for measurements, and turns to the largest error if it proves exact."""

    def reviewed(self, stage: Stage, hall: HallOfFame, task: SearchTask, split: Split) -> Stage:
        if (table := split.table).sigma is not None:
            return stage
        column = "" if task.labels else differenced_column(table) or ""
        reason = _why_exact(hall, task) or (why_exact_along_rows(table) if column else None)
        return replace(stage, exact=True, reason=reason, differenced=column) if reason else stage

    def at(self, stage: Stage) -> Criterion:
        if not stage.exact:
            return self
        return Differenced(stage.differenced) if stage.differenced else ExactAsWritten()


class ExactAsWritten(LeastError):
    """The true function errs by the table's rounding, so the front ends once it is that close."""

    def shortlist(self, hall: HallOfFame, task: SearchTask, split: Split) -> Shortlist:
        whole = super().shortlist(hall, task, split)
        if hall.exact_size:  # then the values were not rounded
            return whole
        errors = rounding_error(split.table.target) * np.abs(split.loss.weights)
        floor = split.loss.unit * float(errors.max())
        return replace(whole, finalists=most_accurate.worth_their_size(whole.finalists, floor))


class Differenced(LeastError):
    """For a target that is the finite difference of a column. Its error is smooth, and no law."""

    def __init__(self, column: str) -> None:
        super().__init__()
        self._column = column

    def recommend(self, finds: Sequence[Find]) -> tuple[Find, str]:
        steps = pairwise(sorted(finds, key=lambda find: find.size))
        falls = {after: before.error / max(after.error, 1e-300) for before, after in steps}
        law = next((find for find, fall in falls.items() if fall > _CLIFF), None)
        if law is None:
            return super().recommend(finds)
        return law, (
            f"the first formula to cut the error {_CLIFF:.0f}-fold, since the target is a finite "
            f"difference of {self._column}, whose own error the longer formulas model"
        )


def _why_exact(hall: HallOfFame, task: SearchTask) -> str | None:
    leader = hall.leader
    if leader is None or leader.noise.outliers or leader.program.effects or task.template.effects:
        return None
    program, rows = leader.program, task.rows
    used = program.columns if len(task.usable) > _FEW_COLUMNS else list(task.usable)
    predicted = values_on(program, task, rows)
    return why_exact(list(rows.x[used]), rows.target, predicted, len(program.tuned), leader.exact)
