"""Fitting a formula's parameters to a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, suggestion
from outletfit.fitting.least_squares import least_squares
from outletfit.fitting.metrics import Metrics, predict, score
from outletfit.fitting.minimax import idle_parameters, minimax
from outletfit.fitting.problem import Objective, Problem, Solution
from outletfit.fitting.settings import Bounds, Settings, Values
from outletfit.fitting.uncertainty import Estimate, estimates
from outletfit.formulas.lookup import FormulaLike, load_formula
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import number
from outletfit.records import NOT_STORED
from outletfit.tables.loading import load_table
from outletfit.tables.table import Table

MAX_PARAMETERS = 50
_FEWEST_DIGITS = 6
_ROUNDING_COST = 1e-5  # the share of the error that shorter constants may add


@dataclass(frozen=True)
class Fit(Metrics):
    """A fitted formula and its evidence.

    `parameters` holds the unrounded optimum. `expression` and `formula` have the constants
    rounded for print, and the metrics are theirs.
    """

    name: str
    expression: str
    size: int
    objective: Objective
    parameters: Mapping[str, Estimate]
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    formula: Formula = field(metadata=NOT_STORED, repr=False)


def fit(
    formula: FormulaLike,
    data: Any = None,
    target: Any = None,
    *,
    objective: Objective = "squares",
    start: Values | None = None,
    fixed: Values | None = None,
    bounds: Bounds | None = None,
) -> Fit:
    """Fit `formula` to `data`, which is anything that `load_table` takes; by default, exact F.

    The objective is least `squares`, `relative` least squares, or `minimax`: the smallest
    largest error, relative where the target keeps one sign and absolute otherwise.
    """
    loaded = load_formula(formula)
    settings = Settings.of(start, fixed, bounds)
    table = load_table(data, target, wanted=settings.wanted(loaded))
    unknown = settings.unknown(loaded, table)
    prepared = settings.applied(loaded, unknown)
    problem = Problem.of(prepared, table, objective)
    _check_size(problem)
    solution = _solve(problem, objective, unknown)
    printed = _rounded(problem, solution.point, objective)
    found = estimates(problem, solution.point) if problem.free else _all_fixed(prepared)
    return Fit(
        **vars(score(printed, table)),
        name=loaded.name,
        expression=printed.expression,
        size=printed.size,
        objective=objective,
        parameters=found,
        converged=solution.converged,
        warnings=tuple(_warnings(problem, objective, solution, found, unknown)),
        notes=tuple(_notes(problem, objective)),
        formula=printed,
    )


def _check_size(problem: Problem) -> None:
    count, rows = len(problem.free), problem.table.rows
    if count > MAX_PARAMETERS:
        raise InputError(f"The formula has {count} parameters; the limit is {MAX_PARAMETERS}.")
    if count > rows:
        raise InputError(
            f"{count} parameters need at least {count} rows, and the table has {rows}. "
            "Add rows or fix some parameters."
        )


def _solve(problem: Problem, objective: Objective, unknown: Sequence[str]) -> Solution:
    if not problem.free:
        return Solution(problem.start, converged=True)
    squares = least_squares(problem, unknown)
    try:
        predict(problem.formula.with_values(problem.named(squares.point)), problem.table)
    except InputError as error:
        raise InputError(f"{error} No other start value that was tried cures it.") from None
    if objective != "minimax":
        return squares
    solution = minimax(problem, min(squares.point, problem.start, key=problem.largest))
    return _settle_idle(problem, solution)


def _settle_idle(problem: Problem, solution: Solution) -> Solution:
    """Minimax leaves an idle parameter wherever it happened to be. Least squares pins it down."""
    idle = idle_parameters(problem, solution.point)
    if not idle:
        return solution
    values = problem.named(solution.point)
    parameters = problem.formula.with_values(values).parameters
    held = tuple(replace(p, fixed=p.name not in idle) for p in parameters)
    rest = replace(problem, formula=replace(problem.formula, parameters=held))
    point = np.array(list((values | rest.named(least_squares(rest).point)).values()))
    as_good = problem.largest(point) <= problem.largest(solution.point) * (1 + 1e-9)
    return replace(solution, point=point) if as_good else solution


def _rounded(problem: Problem, point: FloatArray, objective: Objective) -> Formula:
    """The formula with the fewest digits that keep its error."""
    error = problem.largest if objective == "minimax" else problem.rms
    allowed = error(point) * (1 + _ROUNDING_COST) + 2e-16
    for digits in range(_FEWEST_DIGITS, 18):
        short = np.clip([number(value, digits).value for value in point], *problem.bounds)
        if error(short) <= allowed:
            break
    return problem.formula.with_values(problem.named(short))


def _all_fixed(formula: Formula) -> dict[str, Estimate]:
    return {p.name: Estimate(p.value, fixed=True) for p in formula.parameters}


def _warnings(
    problem: Problem,
    objective: Objective,
    solution: Solution,
    found: Mapping[str, Estimate],
    unknown: Sequence[str],
) -> Iterator[str]:
    if unknown:
        yield _no_start_value(unknown, problem.table)
    if not problem.free:
        yield "The formula has no free parameter, so nothing was fitted."
    if not solution.converged:
        yield "The fit did not converge. These are the best values reached; try other start values."
    is_exact = math.isclose(problem.rms(solution.point), 0, abs_tol=1e-12)
    idle = idle_parameters(problem, solution.point) if objective == "minimax" else []
    for name, estimate in found.items():
        if estimate.at_bound:
            yield f"{name} is at its bound, {estimate.value:.6g}, so it has no standard error."
        elif not estimate.determined:
            yield f"The data cannot determine {name}: other values fit as well. Fix or remove it."
        elif name in idle and not is_exact:
            yield f"The largest error does not depend on {name}, so nearby values do as well."
        elif estimate.stderr and estimate.stderr > abs(estimate.value) and not is_exact:
            yield f"The data barely determine {name}: its standard error exceeds its value."
    if len(problem.free) == problem.table.rows:
        yield "There are as many parameters as rows, so there are no standard errors."


def _no_start_value(unknown: Sequence[str], table: Table) -> str:
    hints = "".join(
        f" For {name}:{hint}" for name in unknown if (hint := suggestion(name, table.variables))
    )
    return (
        f"No start value for {', '.join(unknown)}: not in the table, so fitted from several "
        f"automatic starts. Check that none is a mistyped variable.{hints}"
    )


def _notes(problem: Problem, objective: Objective) -> Iterator[str]:
    if problem.free and problem.table.is_exact:
        yield "On an exact table, standard errors and intervals describe model misfit, not noise."
    if problem.free and objective == "minimax":
        yield "Standard errors are those of least squares at the minimax solution: a guide only."
    if objective == "minimax" and not problem.table.keeps_one_sign:
        yield "The target reaches or crosses zero, so the largest absolute error was minimised."
