"""The proof for a problem other than F: the boxes of its main part, its tails, and the outcome."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from outletfit.errors import InputError
from outletfit.formulas.tree import Node, names
from outletfit.problems import Problem, Variable
from outletfit.problems.definitions import Explicit, Implicit, Integrated, OutletFactor, Sum
from outletfit.problems.equations import read_equation
from outletfit.proofs.arithmetic.intervals import Inconclusive, Undefined
from outletfit.proofs.arithmetic.points import Point, bits_for, precision, span
from outletfit.proofs.arithmetic.steps import Compiler, Step
from outletfit.proofs.general.boxes import Axis, Domain
from outletfit.proofs.general.ends import Ends, stopped_short
from outletfit.proofs.general.equations import one_root
from outletfit.proofs.general.integrals import UNRESOLVED, WithIntegrals
from outletfit.proofs.general.reach import LAST_WHOLE, Reach, exact, reaches
from outletfit.proofs.general.subdivision import NEGLIGIBLE, Breakdown, Subdivision
from outletfit.proofs.general.tail_errors import Difference, Signs
from outletfit.proofs.general.targets import Given, Root, Target
from outletfit.proofs.limits import Meter, Spent
from outletfit.proofs.outcome import Outcome, Status, how_far

MOST_COUNTS = 1000  # combinations of the whole variables in the limits of sums


def prove(tree: Node, problem: Problem, tolerance: float, meter: Meter) -> Outcome:
    """Enclose the largest error of a formula, which uses only the problem's variables."""
    if isinstance(problem.definition, OutletFactor):
        variables = {variable.name: variable for variable in problem.variables}
        problem = replace(problem, definition=read_equation(OutletFactor.EQUATION, "F", variables))
    with precision(bits_for(tree)), np.errstate(all="ignore"):
        compiler = Compiler(whole=[v.name for v in problem.variables if v.integer])
        formula, ends = compiler(tree), reaches(tree, problem, meter)
        domain = Domain(_axes(problem, ends, meter), meter)
        obstacle = ""
        if isinstance(given := problem.definition, Implicit):
            try:
                equation, ends, obstacle = one_root(problem, given, ends, compiler, _axes, meter)
            except Inconclusive as doubt:
                start = domain.numbers(domain.corners()[0])
                return Outcome(Status.UNPROVED, 0.0, math.inf, start, str(doubt))
            domain = Domain(_axes(problem, ends, meter), meter)
            target: Target = Root(equation, given, problem, domain)
        else:
            target = _explicit(problem, compiler, domain, meter)
        if undefined := _undefined_at_a_closed_end(formula, ends, domain, meter):
            return undefined
        least = UNRESOLVED if isinstance(target, WithIntegrals) else NEGLIGIBLE
        search = Subdivision(formula, target, problem.relative, domain, tolerance, meter, least)
        outcome = _in_boxes(search, formula, target, problem, domain)
        if outcome.upper == math.inf:
            return outcome
        error: Callable[[Reach], Difference | Signs] | None = None
        if isinstance(target, Root):
            error = partial(_same, Signs(formula, equation, problem.relative))
        elif isinstance(target, Given) and isinstance(given, Explicit):
            error = partial(_same, Difference(formula, target.step, problem.relative))
        elif isinstance(target, WithIntegrals) and target.is_followed:
            error = partial(target.on_tail, formula)
        if ends and not error:
            obstacle = (
                "A sum is not followed to a limit. Nor is an integral, unless its problem has one "
                "variable, which is a limit of the integral and is not in its term."
            )
        elif len({reach.variable.name for reach in ends}) > 1:
            obstacle = "No proof follows two variables to their limits at once."
        if not ends or not error or obstacle:
            return stopped_short(outcome, problem, domain, obstacle, ends)
        return Ends(error, ends, problem, domain, tolerance, search.negligible, meter).added(
            outcome
        )


def _same(error: Difference | Signs, reach: Reach) -> Difference | Signs:
    return error


def _in_boxes(
    search: Subdivision, formula: Step, target: Target, problem: Problem, domain: Domain
) -> Outcome:
    spent = ""
    try:
        search.tighten()
    except Spent as limit:
        spent = str(limit)
    except Breakdown as failure:
        return _undefined(failure, formula, target, problem, domain)
    status, reason = how_far(
        search,
        worst=domain.describe(search.worst),
        obstacle=domain.describe(search.obstacle) if search.obstacle else None,
        spent=spent,
        rounding=search.rounding,
        culprit="target" if search.blames_target else "formula",
    )
    return Outcome(status, search.lower, search.upper, domain.numbers(search.worst), reason)


def _axes(problem: Problem, ends: Sequence[Reach], meter: Meter) -> list[Axis]:
    """The ranges up to their tails, with the whole ones cut short where they are beyond reach."""
    sums = problem.definition.series if isinstance(problem.definition, Sum) else ()
    counted = {
        name for series in sums for end in (series.first, series.last) for name in names(end)
    }
    axes = []
    for variable in problem.variables:
        stops = {reach.side: reach.stop for reach in ends if reach.variable == variable}
        axes.append(_axis(variable, stops, counted, meter))
    room = MOST_COUNTS
    for row in sorted(range(len(axes)), key=lambda row: _length(axes[row])):
        if (axis := axes[row]).is_counted:
            length = min(_length(axis), room)
            axes[row], room = replace(axis, high=span(axis.low)[0] + length - 1), room // length
    return axes


def _length(axis: Axis) -> int:
    return int(span(axis.high)[0] - span(axis.low)[0]) + 1


def _axis(
    variable: Variable, stops: Mapping[int, Fraction], counted: Collection[str], meter: Meter
) -> Axis:
    if variable.integer:
        if abs(variable.low) > LAST_WHOLE:
            raise InputError(f"A proof takes whole numbers up to 1e15, not {variable.describe()}.")
        first, last = (Fraction(int(min(end, LAST_WHOLE))) for end in variable.ends)
        is_log = variable.log and first > 0
        return Axis(variable.name, first, last, is_log, True, variable.name in counted)
    texts = variable.low_text, variable.high_text
    low, high = (stops[side] if side in stops else exact(texts[side], meter) for side in (0, 1))
    return Axis(variable.name, low, high, is_log=variable.log and span(low)[0] > 0)


def _explicit(problem: Problem, compiler: Compiler, domain: Domain, meter: Meter) -> Target:
    match problem.definition:
        case Explicit(tree):
            return Given(compiler(tree))
        case Sum(tree, sums):
            totals: dict[str, Step] = {}
            for series in sums:
                term = compiler(
                    series.term, {series.index: compiler.variable(series.index, whole=True)}
                )
                limits = compiler(series.first), compiler(series.last)
                totals[series.name] = compiler.applied("sum", term, *limits, index=series.index)
            return Given(compiler(tree, totals))
        case Integrated() as given:
            return WithIntegrals(given, problem, compiler, domain, meter)
    raise TypeError(f"No proof for {problem.definition}.")


def _undefined_at_a_closed_end(
    formula: Step, ends: Sequence[Reach], domain: Domain, meter: Meter
) -> Outcome | None:
    """A tail leaves its end out, but where the target has a value the formula needs one too."""
    for reach in ends:
        if reach.variable.is_open(reach.side) or reach.tail.is_endless:
            continue
        for corner in domain.corners():
            place = {**corner, reach.variable.name: exact(reach.end_text, meter)}
            try:
                Point(place, meter)(formula)
            except Undefined as failure:
                reason = f"At {domain.describe(place)}, the formula {failure}."
                return Outcome(Status.UNDEFINED, math.inf, math.inf, domain.numbers(place), reason)
            except Inconclusive:
                continue
    return None


def _undefined(
    failure: Breakdown, formula: Step, target: Target, problem: Problem, domain: Domain
) -> Outcome:
    where = domain.describe(failure.place)
    if isinstance(target, Given) and failure.step is target.step:
        raise InputError(
            f"At {where}, the equation for {problem.target} {failure.cause}. "
            "Let the ranges stop short of that."
        )
    if failure.step is not formula:
        raise InputError(
            f"At {where}, {problem.target} is 0, so its relative error is undefined. "
            'Write error = "absolute" above [variables], or let the ranges stop short of that.'
        )
    reason = f"At {where}, the formula {failure.cause}."
    return Outcome(Status.UNDEFINED, math.inf, math.inf, domain.numbers(failure.place), reason)
