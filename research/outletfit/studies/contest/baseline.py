"""Minimax rational functions for a problem in one variable, to measure its finds by."""

from dataclasses import dataclass, field, replace

import numpy as np

from outletfit.fitting.rationals.best import Rational, minimax_rationals, undominated
from outletfit.fitting.rationals.forms import ONE, RATIO
from outletfit.formulas import tree as trees
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula
from outletfit.formulas.simplify.rewriter import least_size
from outletfit.formulas.tree import Binary, Name, Node, Part
from outletfit.problems import Problem
from outletfit.problems.beyond import far_error
from outletfit.problems.worst import dense_table
from outletfit.records import NOT_STORED
from outletfit.studies.contest.keeping import error_on

_STRAYS = 10  # times its error on the rows: it has the wrong asymptote, or a pole
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Baseline:
    """A ratio R of polynomials in t = `change`, within `form`.

    Attributes:
        factor: What multiplies R in `form`.
        numerator_degree, degree: Those of R's numerator and denominator.
        error: It is sampled, so it can only flatter the rational. It keeps two digits, and the
            constants are not stored, since their last digits differ between processors.
        reaches_the_ends: If not, `error` leaves out what lies between the grid and an open end.
    """

    change: str
    form: str
    factor: str
    numerator_degree: int
    degree: int
    size: int
    least_size: int
    calls: int
    error: float
    reaches_the_ends: bool
    formula: Formula = field(metadata=NOT_STORED)


def rational_baseline(problem: Problem, max_size: int, gain: float = 1.0) -> list[Baseline]:
    """Those whose error times `gain` is below that of all that are as short, with as few calls.

    If none holds up to the open ends, they are fitted to the grid alone. There are none in several
    variables.
    """
    if len(problem.variables) > 1:
        return []
    errors = _errors(problem, max_size, to_the_ends=True)
    if not (reach := bool(errors) or not problem.has_open_end):
        errors = _errors(problem, max_size, to_the_ends=False)
    measured = (replace(each, error=error) for each, error in errors.items())
    return [_baseline(each, reach) for each in undominated(measured, max_size, gain)]


def _errors(problem: Problem, max_size: int, to_the_ends: bool) -> dict[Rational, float]:
    table, (name,), errors = problem.table(), problem.names, {}
    weight = 1 / np.abs(table.target) if problem.relative else np.ones(table.rows)
    rows = table.variables[name], table.target, weight
    useless = np.abs(table.target * weight).max() / 2
    for each in minimax_rationals(name, *rows, max_size, problem if to_the_ends else None):
        error = error_on(dense_table(problem), Formula("rational", each.tree))
        error = max(error, far_error(problem, each.tree).error if to_the_ends else 0.0)
        if error < min(_STRAYS * max(each.error, _ROUNDING), useless):
            errors[each] = error
    return errors


def _baseline(rational: Rational, reaches_the_ends: bool) -> Baseline:
    def shown(node: Node) -> Node:
        if isinstance(node, Part):  # the asymptote
            return Name(node.name) if node.body == rational.change else node.body
        return Name("R") if node == RATIO else node

    def without_ratio(node: Node) -> Node:
        is_spare = isinstance(node, Binary) and (node.op, node.right) == ("*", ONE)
        return ONE if node == RATIO else trees.children(node)[0] if is_spare else node

    form = trees.rewrite(trees.substitute(rational.frame, {RATIO.name: rational.outer}), shown)
    formula = Formula(f"rational-{trees.size(rational.tree)}", rational.tree)
    return Baseline(
        change=to_text(rational.change),
        form=to_text(form),
        factor=to_text(trees.rewrite(rational.outer, without_ratio)),
        numerator_degree=rational.degrees[0],
        degree=rational.degrees[1],
        size=formula.size,
        least_size=least_size(rational.tree),
        calls=formula.calls,
        error=float(f"{rational.error:.2g}"),
        reaches_the_ends=reaches_the_ends,
        formula=formula,
    )
