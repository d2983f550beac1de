"""How formulas' errors run across a problem's domain, and what they do just outside it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.record import Formula
from outletfit.problems import Problem, ProblemTable
from outletfit.problems.variables import Variable
from outletfit.problems.worst import dense_table
from outletfit.records import NOT_STORED
from outletfit.studies.contest.keeping import error_on
from outletfit.tables.grids import mesh

_CURVE_POINTS = 300
_FURTHER = 10  # times, on a logarithmic scale
_OUTSIDE_POINTS, _ACROSS_POINTS = 16, 5


@dataclass(frozen=True)
class Curves:
    """Each formula's largest error, over the other variables, at values of one variable."""

    variable: str
    values: FloatArray = field(metadata=NOT_STORED)
    errors: Mapping[int, FloatArray] = field(metadata=NOT_STORED)


@dataclass(frozen=True)
class Outside:
    """Each formula's largest sampled error from one end of a variable's range to `reach`."""

    variable: str
    end: float
    reach: float
    errors: Sequence[float]


def error_curves(problem: Problem, formulas: Mapping[int, Formula]) -> Iterator[Curves]:
    """One for each variable that varies. Neighbours on a dense axis share their largest error."""
    table = dense_table(problem)
    errors = {
        place: problem.errors(evaluate(formula.tree, table.variables), table.target)
        for place, formula in formulas.items()
    }
    for name, column in table.variables.items():
        order = np.argsort(column, kind="stable")
        starts = np.unique(column[order], return_index=True)[1]
        starts = starts[:: math.ceil(len(starts) / _CURVE_POINTS)]
        if len(starts) > 1:
            largest = {p: np.maximum.reduceat(each[order], starts) for p, each in errors.items()}
            yield Curves(name, column[order][starts], largest)


def outside(problem: Problem, formulas: Sequence[Formula]) -> Iterator[Outside]:
    """One for each end past which the target can be computed, if only a quarter as far."""
    for variable in problem.variables:
        for side, end in enumerate(variable.ends):
            if (furthest := _reach(variable, side)) == end:
                continue
            spaced = np.geomspace if variable.log else np.linspace
            values = spaced(end, furthest, _OUTSIDE_POINTS + 1)[1:]
            values = np.rint(values) if variable.integer else values
            for count in (_OUTSIDE_POINTS, _OUTSIDE_POINTS // 2, _OUTSIDE_POINTS // 4):
                if (table := _beyond(problem, variable, values[:count])) is not None:
                    errors = [error_on(table, formula) for formula in formulas]
                    yield Outside(variable.name, end, float(f"{values[count - 1]:.6g}"), errors)
                    break


def _beyond(problem: Problem, variable: Variable, values: FloatArray) -> ProblemTable | None:
    axes = {each.name: each.axis(_ACROSS_POINTS) for each in problem.variables}
    with suppress(InputError):
        table = problem.table(mesh(axes | {variable.name: values}))
        if not problem.relative or np.all(table.target):
            return table
    return None


def _reach(variable: Variable, side: int) -> float:
    """Tenfold on a logarithmic scale, or else half the range's width. It passes 0 only from 0."""
    end, outwards = variable.ends[side], 2 * side - 1
    if math.isinf(end) or variable.log:
        reach = end if math.isinf(end) else end * _FURTHER**outwards
    else:
        reach = end + outwards * variable.unit / 2
        reach = reach if not end or reach / end > 1 / _FURTHER else end / _FURTHER
    return (
        math.copysign(math.ceil(abs(reach)), reach) if variable.integer and reach != end else reach
    )
