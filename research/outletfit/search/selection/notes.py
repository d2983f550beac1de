"""What a user should be told about a search's result."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.outliers import describe_outliers
from outletfit.fitting.initialization.periodogram import strongest_period
from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.search.evolution.columns import relevance
from outletfit.search.evolution.hall_of_fame import HallOfFame
from outletfit.search.expression.translation import to_program
from outletfit.search.kernels.layout import NO_POLE, POLE_IN_GAP
from outletfit.search.problem.task import SearchTask, Split
from outletfit.search.results import SearchResult
from outletfit.search.scoring.constant_optimization import ConstantOptimizer

_ROWS = 4096
_COLUMNS = 8  # the likeliest, in which patterns are sought
_FALSE_ALARM = 1e-3
_FEWEST_CYCLES = 2.0
_TREND = 4.5  # standard deviations of the correlation between neighbours' residuals
_STRONG = 0.2  # and the least such correlation that matters
_COLLINEAR = 0.995
_CLOSE_RIVAL = 2.3  # nats: odds of 10 to 1
_LONG = 20
_UNLIKELY = 1e-3
_FAR_FROM_SOLVED, _NEAR_ZERO = 0.2, 0.01


def on_the_task(
    result: SearchResult, hall: HallOfFame, task: SearchTask, split: Split
) -> Iterator[str]:
    if task.error_model.floor:
        yield (
            "The target spans many orders of magnitude and reaches zero, so the error is relative "
            f"for values above {task.error_model.floor:.3g}, and absolute for smaller ones."
        )
    elif task.minimax and not (task.relative or hall.exact_size or np.ptp(task.rows.weight)):
        reason = "The" if split.table.is_exact else "The target touches or crosses zero, so the"
        yield f"{reason} error is absolute."
    magnitudes = np.abs(split.table.target)
    nears_zero = magnitudes.min() < _NEAR_ZERO * np.median(magnitudes)
    if task.relative and nears_zero and result.front[-1].error > _FAR_FROM_SOLVED:
        yield (
            "The target comes near zero, where relative error is hard to keep small. "
            "If absolute error is what matters, give --objective squares."
        )
    elif task.minimax and hall.levelled_off and len(split.held_out):
        yield (
            "The error levels off, as it does with noisy data. Minimax follows the worst rows; "
            "for measurements, --objective auto is usually the better choice."
        )
    optimizer = ConstantOptimizer(task, task.rows, 2)
    if task.start and optimizer.refit(task.start).error == math.inf:
        yield (
            "The starting formula was of no use: it has a pole or is undefined on or between the "
            "rows, or breaks a limit that was set."
        )
    means = {each.name: trees.number(each.mean) for each in result.recommended.grouped}
    tree = trees.substitute(parse(result.recommended.expression), means)
    program = to_program(tree, task.variables, tune_numbers=True)
    if program.size <= task.settings.max_size and (poles := optimizer.poles(program)) != NO_POLE:
        where = "in a gap between the rows" if poles == POLE_IN_GAP else "between the rows"
        yield (
            f"The recommended formula has a pole, or is undefined, {where}. "
            "The table has no row there to check it by, so do not use it there."
        )


def on_measurements(
    result: SearchResult, hall: HallOfFame, task: SearchTask, split: Split, misses: FloatArray
) -> Iterator[str]:
    """`misses` are the recommended formula's weighted residuals, and NaN at the outliers."""
    table, used = split.table, trees.names(parse(result.recommended.expression))
    if result.outliers:
        yield (
            f"Left out of the fit as outliers, too far from the rest to be noise: "
            f"{describe_outliers(result.outliers, table)}. Check for a mistyped value."
        )
    if used and not set(used) & set(task.variables):
        yield "No formula in the columns was found to be likelier than a constant for each group."
    elif not used:
        yield "No formula in the columns explains the target better than a constant does."
    elif result.rivals and result.rivals[0].nats < _CLOSE_RIVAL:
        yield (
            "The data can hardly tell the recommended formula from its nearest rival. "
            "More rows would help, most of all where the two differ."
        )
    test = result.chi_square
    if test and test.p_value is not None and not _UNLIKELY < test.p_value < 1 - _UNLIKELY:
        verdict = "the formula misses something, or the sigmas are too small"
        yield (
            f"χ² is {test.value:.4g} on {test.degrees_of_freedom:,} degrees of freedom: "
            f"{verdict if test.p_value < 0.5 else 'the sigmas look too large'}."
        )
    rows = np.flatnonzero(np.isfinite(misses))
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_ROWS])
    names = [task.variables[index] for index in task.usable]
    columns = np.array([table.variables[name][rows] for name in names])
    yield from _collinear(names, columns, used)
    if result.recommended.error > 1e-9 * task.loss.unit:
        is_said = bool(result.noise and result.noise.correlation)
        patterns = list(_patterns(names, columns, misses[rows], task.settings.operators, is_said))
        yield from patterns
        if not patterns and not hall.levelled_off and result.recommended.size > _LONG:
            yield (
                "The error was still falling with size, so the noise may be less than stated. "
                "If the table is exact, use --objective minimax."
            )


def on_straying(result: SearchResult, rows: float) -> str:
    is_allowed_for = result.noise and result.noise.correlation
    return (
        "The errors stray together, within the groups or across them. So in the choice of a "
        f"formula the table counts as {rows:.0f} rows, which favours a short one"
        f"{'' if is_allowed_for else ', and the standard errors are too small'}. "
        "--objective squares takes the errors as independent."
    )


def _collinear(names: Sequence[str], columns: FloatArray, used: Sequence[str]) -> Iterator[str]:
    with np.errstate(all="ignore"):
        likeness = np.abs(np.atleast_2d(np.corrcoef(columns)))
    twins = [
        f"{name} from {other}"
        for i, name in enumerate(names)
        for j, other in enumerate(names)
        if name in used and (other not in used or j > i) and likeness[i, j] > _COLLINEAR
    ]
    if twins:
        yield (
            f"Columns that move together cannot be told apart: {', '.join(twins[:5])}. "
            "If you know which one matters, leave the other out with --columns."
        )


def _patterns(
    names: Sequence[str],
    columns: FloatArray,
    misses: FloatArray,
    operators: Sequence[str],
    is_said: bool,
) -> Iterator[str]:
    """A period in the residuals, or else a column that they follow, unless that `is_said`."""
    likeliest = np.argsort(-relevance(columns, misses), kind="stable")[:_COLUMNS]
    periods = [(strongest_period(columns[j], misses), j) for j in likeliest]
    waves = [
        (period.share, math.tau / period.frequency, names[j])
        for period, j in periods
        if period
        and period.false_alarm * len(periods) < _FALSE_ALARM
        and period.frequency * np.ptp(columns[j]) > _FEWEST_CYCLES * math.tau
        and len(np.unique(columns[j])) > 20
    ]
    if waves and max(waves)[0] > _STRONG:
        share, length, name = max(waves)
        advice = "A longer search may" if "sin" in operators else "--operators default,sin,cos can"
        yield (
            f"The residuals are periodic in {name}, with a period of about {length:.3g} that holds "
            f"{share:.0%} of their variance. {advice} describe that."
        )
        return
    random = np.random.default_rng(0)  # ties are shuffled, so that the rows' order has no say
    orders = {names[j]: np.lexsort([random.random(len(misses)), columns[j]]) for j in likeliest}
    trends = {name: _neighbours(misses[order]) for name, order in orders.items()}
    name = max(trends, key=lambda name: round(trends[name], 2))
    if not is_said and trends[name] > max(_STRONG, _TREND / math.sqrt(len(misses))):
        yield (
            f"The residuals still follow {name} (neighbours correlate by {trends[name]:.2f}), so "
            "they are not noise alone, and the standard errors are too small. A larger budget or "
            "size cap, other operators or another column may explain more."
        )


def _neighbours(values: FloatArray) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300))
