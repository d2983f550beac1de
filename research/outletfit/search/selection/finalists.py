"""Formulas as they will be printed, each measured from its text on every row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.metrics import measure, root_mean_square
from outletfit.fitting.likelihood.losses import Loss
from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.requirements.verdicts import Verdict
from outletfit.search.expression.program import Program
from outletfit.search.groups.presentation import columns_for, values_on
from outletfit.search.problem.task import SearchTask, Split
from outletfit.search.requirements.printing import conforming, in_each_group
from outletfit.search.results import Find, GroupedValues, Rival

LEAST_GAIN = 1.003  # each formula of the front cuts the error of the one before by this

_HUGE = 1e70


@dataclass(frozen=True, eq=False)
class Finalist:
    """A find, with its residuals on the held-out rows from before it was fitted to them."""

    find: Find
    held_out: FloatArray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class NoiseFit:
    """The noise about the first finalist, with its outliers among all the table's rows.

    `loss` weighs the rows as that noise does. The constants were fitted on `rows` of them.
    `coarsened` is whether the rows counted for less in the choice.
    """

    noise: Noise
    loss: Loss
    rows: int
    coarsened: bool = False


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Of two finalists of one size, the better comes first. `rivals` are those of the first."""

    finalists: Sequence[Finalist]
    rivals: tuple[Rival, ...] = ()
    noise_fit: NoiseFit | None = None
    plausible: tuple[Find, ...] = ()
    start: Find | None = None


def measured(
    expression: str,
    task: SearchTask,
    split: Split,
    loss: Loss,
    outliers: Sequence[int] = (),
    grouped: tuple[GroupedValues, ...] = (),
) -> Find | None:
    """The size and errors of the text itself, or None if it is undefined or not allowed."""
    tree, table, most_calls = parse(expression), split.table, task.settings.max_calls
    verdicts: tuple[Verdict, ...] = ()
    if task.required:
        specification = task.required.specification
        if not (kept := conforming(tree, grouped, specification, table, loss, outliers)):
            return None
        (tree, grouped), expression = kept, to_text(kept[0])
        verdicts = specification.verdicts(in_each_group(tree, grouped, table))
    predicted, calls = evaluate(tree, columns_for(grouped, table)), trees.calls(tree)
    if not np.isfinite(predicted).all() or (most_calls is not None and calls > most_calls):
        return None
    metrics, loss = measure(predicted, table), task.error_model.deviance or loss
    return Find(
        size=trees.size(tree),
        expression=expression,
        error=loss.unit * loss.error(np.delete(loss.residuals(predicted, table.target), outliers)),
        max_relative_error=metrics.max_relative_error,
        max_absolute_error=metrics.max_absolute_error,
        rmse=metrics.rmse,
        r_squared=metrics.r_squared,
        calls=calls,
        requirements=verdicts,
        digits=trees.fitted_digits(tree),
        grouped=grouped,
    )


def with_held_out(find: Find, unfitted: Program, task: SearchTask, split: Split) -> Finalist:
    """`unfitted` is the find as it was before it saw the held-out rows."""
    if not split.held_out.size:
        return Finalist(find)
    rows = split.rows(split.held_out)
    misses = (values_on(unfitted, task, rows) - rows.target) * rows.weight
    misses = np.nan_to_num(misses, nan=_HUGE).clip(-_HUGE, _HUGE)
    return Finalist(replace(find, holdout_error=root_mean_square(misses) * task.loss.unit), misses)
