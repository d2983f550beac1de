"""Requirements of a formula as it is printed, whose rounding may have broken them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.losses import Loss
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.solvers.requirements import MOST_CONSTRAINED, constrained_by
from outletfit.formulas import tree as trees
from outletfit.formulas.record import Formula, Parameter
from outletfit.formulas.tree import Binary, Call, Name, Node, Number, Part
from outletfit.requirements.cases import cases_of
from outletfit.requirements.prover import QUICK
from outletfit.requirements.specification import Specification
from outletfit.search.results import GroupedValues
from outletfit.tables.table import Table

Grouped = tuple[GroupedValues, ...]

_ROWS = 1000
_FEWEST_DIGITS = 2
_ROUNDING_COST = 0.01  # the share of its error that a formula may give up for fewer digits,
_ROUNDING_CHI_SQUARE = 0.4  # or on measurements, the rise in χ²
_TOLERANCE = 1e-4  # the result is rounded to a few digits
_MOST_COST = 2.0  # a formula whose error would grow by more is not the one that was found


def in_each_group(tree: Node, grouped: Grouped, table: Table) -> tuple[Node, ...]:
    return cases_of(_formula(tree, grouped, {}), table)


def conforming(
    tree: Node,
    grouped: Grouped,
    specification: Specification,
    table: Table,
    loss: Loss,
    outliers: Sequence[int],
) -> tuple[Node, Grouped] | None:
    """The formula itself, or else the nearest one of its form that meets the requirements."""
    if specification.is_met(in_each_group(tree, grouped, table)):
        return tree, grouped
    family, values = _with_names(tree)
    model = RegressionModel(_formula(family, grouped, values), table, loss)
    point = (
        _nearest(model, specification, outliers) if len(model.free) <= MOST_CONSTRAINED else None
    )
    if point is None:
        return None
    found = model.starting_at(point).formula
    tree = without_idle_terms(found.tree)
    used = (each for each in grouped if each.name in trees.names(tree))
    return tree, tuple(replace(each, values=found.levels[each.name]) for each in used)


def _nearest(
    whole: RegressionModel, specification: Specification, outliers: Sequence[int]
) -> FloatArray | None:
    """Solving for a constant may do. If not, all of them move, so that the curve moves least."""
    constrained = replace(constrained_by(specification, whole), tolerance=_TOLERANCE, work=QUICK)
    start = whole.start
    model = whole.select(np.delete(np.arange(whole.table.rows), outliers)).sample(_ROWS)
    share = 1.0 if model.loss.objective.minimax else _ROUNDING_CHI_SQUARE / 2 / whole.table.rows
    working = model.reweighted(start)
    before = working.residuals(start)

    def moves(point: FloatArray) -> tuple[FloatArray, FloatArray]:
        return working.residuals(point) - before, working.jacobian(point)

    def printable(point: FloatArray, digits: int = _FEWEST_DIGITS) -> Iterator[FloatArray]:
        if (error := model.error(point)) <= _MOST_COST * model.error(start) + 1e-12:
            allowed = error * (1 + min(_ROUNDING_COST, share)) + 1e-14
            yield from constrained.printable(point, model.error, allowed, digits)

    if not len(start):
        return None
    solved = next(printable(start, 17), None)
    if solved is not None and constrained.is_met(solved):
        return solved
    return constrained.best(moves, start, printable)


def _formula(family: Node, grouped: Grouped, values: Mapping[str, float]) -> Formula:
    shared = (Parameter(name, value) for name, value in values.items())
    return Formula("find", family, (*shared, *(p for each in grouped for p in each.parameters)))


def without_idle_terms(tree: Node) -> Node:
    """A requirement may have brought a term to 0, or a factor to 1."""

    def shortened(node: Node) -> Node:
        match node:
            case Binary("+" | "-", kept, Number("0")) | Binary("+", Number("0"), kept):
                return kept
            case Binary("-", Number("0"), kept):
                return trees.negate(kept)
            case Binary("*" | "/" | "**", kept, Number("1")) | Binary("*", Number("1"), kept):
                return kept
            case Binary("*" | "/", Number("0"), _) | Binary("*", _, Number("0")):
                return Number("0")
            case Call("exp", Number("0")) | Binary("**", _, Number("0")):
                return Number("1")
        return node

    return trees.absorb_signs(trees.rewrite(tree, shortened))


def _with_names(tree: Node) -> tuple[Node, Mapping[str, float]]:
    """The tree with a name for each number that was fitted, and their values.

    Numbers of one size get one name, since a law may use its constant in several places.
    """
    names: dict[float, tuple[str, float]] = {}

    @cache  # so that a named part has its constants once
    def in_part(part: Part) -> Node:
        return trees.with_children(part, [visit(part.body)])

    def visit(node: Node) -> Node:
        match node:
            case Number() if abs(node.value) != 1:
                name, value = names.setdefault(
                    abs(node.value), (f"constant {len(names)}", node.value)
                )
                return Name(name) if value == node.value else trees.negate(Name(name))
            case Binary("**", base, Number() as exponent) if (2 * exponent.value).is_integer():
                return Binary("**", visit(base), exponent)
            case Part():
                return in_part(node)
        return trees.with_children(node, map(visit, trees.children(node)))

    return visit(tree), dict(names.values())
