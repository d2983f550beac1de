"""Which of the many finds of a problem's searches are worth a file and a proof."""

import math
from collections.abc import Iterable, Mapping, Sequence

from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.record import Formula
from outletfit.formulas.simplify.rewriter import least_size
from outletfit.problems import Problem, ProblemTable
from outletfit.problems.beyond import far_error
from outletfit.problems.worst import worst_points
from outletfit.search.scoring.keystrokes import BALANCED, POCKET, keystrokes

SIZE_STEP = 5
_FIRST_SIZE = 10
_WORTH_KEEPING = 0.5  # of the error of the best find kept within the same cap

Cap = tuple[float, float]  # the most nodes, and the most calls


def measured_errors(problem: Problem, formulas: Sequence[Formula]) -> list[float]:
    """Each formula's largest error on a dense grid and at its peaks."""
    return list(map(error_on, worst_points(problem, formulas), formulas))


def error_on(table: ProblemTable, formula: Formula) -> float:
    return float(table.problem.errors(evaluate(formula.tree, table.variables), table.target).max())


def best_within(
    ranked: Sequence[Formula], size: float = math.inf, calls: float = math.inf
) -> Formula | None:
    """The first of these formulas that is within both caps."""
    return next((each for each in ranked if each.size <= size and each.calls <= calls), None)


def by_error(problem: Problem, finds: Sequence[Formula]) -> dict[Formula, float]:
    """The finds that are defined everywhere, the most accurate first, with their errors."""
    measured = zip(finds, measured_errors(problem, finds), strict=True)
    errors = {find: max(error, far_error(problem, find.tree).error) for find, error in measured}
    ranked = sorted(errors, key=lambda find: (errors[find], find.size, find.calls))
    return {find: errors[find] for find in ranked if math.isfinite(errors[find])}


def worth_keeping(
    problem: Problem,
    finds: Sequence[Formula],
    rivals: Sequence[Formula],
    caps: Sequence[Cap] = (),
) -> list[Formula]:
    """The best of all, and the best within each rival's least size and calls, and each of `caps`.

    So is the best within each budget of keystrokes, which the report features.
    The best within each round size, or each count of calls, joins them if it halves the error.
    """
    errors = by_error(problem, finds)
    ranked = list(errors)
    always = [(math.inf, math.inf), *caps]
    always += [(least_size(r.tree), calls) for r in rivals for calls in (r.calls, math.inf)]
    sizes = range(_FIRST_SIZE, max((find.size for find in ranked), default=0), SIZE_STEP)
    # Few calls do not excuse a formula that is worse than a short one.
    short = best_within(ranked, _FIRST_SIZE)
    counts = {find.calls for find in ranked if not short or errors[find] <= errors[short]}
    optional = [*((size, math.inf) for size in sizes), *((math.inf, n) for n in sorted(counts))]
    featured = (
        find
        for budget in (POCKET, BALANCED)
        for find in [f for f in ranked if keystrokes(f.size, f.digits, f.calls) <= budget][:1]
    )
    kept = (*featured, *best_within_caps(errors, always, optional, _WORTH_KEEPING))
    by_name = {(find.size, find.calls): find for find in kept}
    return [by_name[name] for name in sorted(by_name)]


def best_within_caps(
    errors: Mapping[Formula, float], caps: Iterable[Cap], optional: Iterable[Cap], share: float
) -> list[Formula]:
    """The best find within each of `caps`, shortest first.

    The best within each `optional` cap joins them in turn, if its error is below that `share` of
    the error of any that is kept within the same cap.
    """
    ranked = sorted(errors, key=errors.__getitem__)
    kept = {find for cap in caps if (find := best_within(ranked, *cap))}
    for cap in optional:
        find = best_within(ranked, *cap)
        so_far = best_within([each for each in ranked if each in kept], *cap)
        if find and (not so_far or errors[find] < share * errors[so_far]):
            kept.add(find)
    return sorted(kept, key=lambda find: (find.size, find.calls))
