"""Where formulas err most: a dense grid, then closer and closer looks at its highest peaks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import Binary, Node, walk
from outletfit.problems.definitions import Implicit, Integrated
from outletfit.problems.record import Problem, ProblemTable
from outletfit.problems.variables import Columns, Variable, points_per_axis, select
from outletfit.tables.grids import mesh

# By the number of variables: the dense grid's points, and each close look's steps along an axis.
_DENSE_POINTS = {1: 6000, 2: 14_000, 3: 10_000}
_STEPS = {1: 32, 2: 8, 3: 4}
_LOOKS = {1: 4, 2: 5, 3: 6}
_PEAKS = 12
_ROUGH = 1e-13  # the target's tolerance while looking for places, whose values are then exact
_OF_AN_ERROR, _ROUGHEST = 1e-4, 1e-8


def worst_points(problem: Problem, formulas: Sequence[Formula]) -> list[ProblemTable]:
    """For each formula, a table of the places where its error peaks, the worst first.

    This is a careful measurement, and no proof: a spike narrower than the grid can escape it.
    """
    axes, dense = _dense(problem)
    if not formulas:
        return []
    boxes = [_peak_boxes(problem, axes, dense, formula) for formula in formulas]
    owners = np.repeat(np.arange(len(formulas)), [box.shape[-1] for box in boxes])
    peaks = _closed_in(problem, formulas, owners, np.concatenate(boxes, axis=-1))
    tables = []
    for index, formula in enumerate(formulas):
        points = [select(peaks, owners == index), *_zeros_of_divisors(problem, formula.tree, axes)]
        table = problem.table({n: np.concatenate([p[n] for p in points]) for n in problem.names})
        errors = problem.errors(evaluate(formula.tree, table.variables), table.target)
        tables.append(joined(table, rows=np.argsort(-errors, kind="stable")))
    return tables


def dense_table(problem: Problem) -> ProblemTable:
    """The grid from which `worst_points` starts."""
    return _dense(problem)[1]


def with_worst_points(table: ProblemTable, formula: Formula) -> ProblemTable:
    """The table with further rows, where the formula's error peaks."""
    return joined(table, *worst_points(table.problem, [formula]))


def joined(
    table: ProblemTable, *others: ProblemTable, rows: NDArray[np.intp] | None = None
) -> ProblemTable:
    """The rows of several tables of one problem, or only those of them that are given."""
    tables, kept = (table, *others), slice(None) if rows is None else rows
    columns = {n: np.concatenate([t.variables[n] for t in tables]) for n in table.problem.names}
    target = np.concatenate([t.target for t in tables])
    return replace(table, variables=select(columns, kept), target=target[kept], row_numbers=None)


@lru_cache(maxsize=32)
def _dense(problem: Problem) -> tuple[Columns, ProblemTable]:
    count = points_per_axis(problem.variables, _DENSE_POINTS[len(problem.variables)])
    axes = {variable.name: _dense_axis(variable, count) for variable in problem.variables}
    return axes, problem.table(mesh(axes))


def _dense_axis(variable: Variable, count: int) -> FloatArray:
    """A linear scale gets more points by its ends, where a target is often singular."""
    if variable.integer or (variable.log and not any(variable.open_ends)):
        return variable.axis(count)
    near = np.geomspace(1e-6, 0.5 / count, max(count // 16, 2))
    return np.union1d(variable.axis(count), variable.at(np.concatenate([near, 1 - near])))


def _peak_boxes(
    problem: Problem, axes: Columns, dense: ProblemTable, formula: Formula
) -> FloatArray:
    """The grid's values below, at and above the highest local maxima: (3, variables, peaks)."""
    formula.require_variables(problem.names)
    errors = problem.errors(evaluate(formula.tree, dense.variables), dense.target)
    errors = errors.reshape([len(axis) for axis in axes.values()])
    is_peak = np.ones(errors.shape, dtype=bool)
    for place in range(errors.ndim):
        along, peaks = np.moveaxis(errors, place, 0), np.moveaxis(is_peak, place, 0)
        peaks[1:] &= along[1:] > along[:-1]
        peaks[:-1] &= along[:-1] >= along[1:]
    found = np.flatnonzero(is_peak)
    highest = found[np.argsort(-errors.ravel()[found], kind="stable")[:_PEAKS]]
    places = list(zip(axes.values(), np.unravel_index(highest, errors.shape), strict=True))
    return np.array([[axis.take(at + k, mode="clip") for axis, at in places] for k in (-1, 0, 1)])


def _closed_in(
    problem: Problem, formulas: Sequence[Formula], owners: NDArray[np.intp], boxes: FloatArray
) -> Columns:
    """Lay a small grid on each box, and shrink the box around that grid's worst point."""
    low, best, high = boxes
    dimensions, each = len(low), np.arange(len(owners))
    steps, whole = _STEPS[dimensions], [v.integer for v in problem.variables]
    shares = np.indices([steps + 1] * dimensions).reshape(dimensions, 1, -1) / steps
    bounds = np.array([[v.first, v.last] for v in problem.variables]).T[..., None]
    trees = [formula.tree for formula in formulas]
    tolerance = _tolerance(problem, trees)
    is_costly = dimensions == 1 and isinstance(problem.definition, Integrated)
    for _ in range(1 if is_costly else _LOOKS[dimensions]):
        places = low[..., None] + shares * (high - low)[..., None]
        places = np.concatenate([best[..., None], np.minimum(places, high[..., None])], axis=-1)
        places[whole] = np.rint(places[whole])
        columns = dict(zip(problem.names, places, strict=True))
        predicted = [evaluate(t, select(columns, owners == k)) for k, t in enumerate(trees)]
        errors = problem.errors(np.concatenate(predicted), problem.values(columns, tolerance))
        best, step = places[:, each, errors.argmax(axis=1)], (high - low) / steps
        low, high = np.clip(best - step, *bounds), np.clip(best + step, *bounds)
    return dict(zip(problem.names, best, strict=True))


def _tolerance(problem: Problem, trees: Sequence[Node]) -> float:
    """A root costs far more at full accuracy, which placing a peak does not need."""
    if not isinstance(problem.definition, Implicit):
        return _ROUGH
    dense = dense_table(problem)
    least = min(problem.errors(evaluate(t, dense.variables), dense.target).max() for t in trees)
    size = 1.0 if problem.relative else np.abs(dense.target).max()
    return float(np.clip(_OF_AN_ERROR * least / size, _ROUGH, _ROUGHEST))


def _zeros_of_divisors(problem: Problem, tree: Node, axes: Columns) -> Iterator[Columns]:
    """A point on each pole that crosses the grid, however little it shows in the errors there."""
    columns, shape = dense_table(problem).variables, [len(axis) for axis in axes.values()]
    rows = np.arange(np.prod(shape)).reshape(shape)
    for node in walk(tree):
        if not isinstance(node, Binary) or node.op not in ("/", "**"):
            continue
        divisor = node.right if node.op == "/" else node.left
        signs = np.sign(evaluate(divisor, columns))
        for place, variable in enumerate(problem.variables):
            along = np.moveaxis(rows, place, 0)
            crossed = np.flatnonzero(signs[along[:-1]] * signs[along[1:]] < 0)[:_PEAKS]
            if crossed.size:
                before, after = along[:-1].ravel()[crossed], along[1:].ravel()[crossed]
                yield _crossing(divisor, variable, select(columns, before), select(columns, after))


def _crossing(tree: Node, variable: Variable, before: Columns, after: Columns) -> Columns:
    low, high = before[variable.name], after[variable.name]
    sign = np.sign(evaluate(tree, before))
    for _ in range(60):
        middle = np.floor((low + high) / 2) if variable.integer else (low + high) / 2
        same = np.sign(evaluate(tree, {**before, variable.name: middle})) == sign
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return {**before, variable.name: high}
