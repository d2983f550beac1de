"""Which ends of a problem need a tail, and where the boxes of the main proof stop short of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.evaluation import differentiate, evaluate
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Call, Node, rewrite, substitute, walk
from outletfit.problems import Problem, Variable
from outletfit.problems.definitions import Explicit, Implicit, Integrated
from outletfit.proofs.arithmetic.intervals import Inconclusive, Undefined
from outletfit.proofs.arithmetic.points import Point, Value, short_decimal, span
from outletfit.proofs.arithmetic.steps import Compiler
from outletfit.proofs.general.tails import Tail
from outletfit.proofs.limits import Meter

LAST_WHOLE = 10**15  # doubles hold every whole number up to here
_STARTS = np.arange(7, 1.9, -0.125)  # of log(n). From 7, cancellation has cost few digits so far
_EXTREME = 1e60  # past this, each factor of e costs the main proof a box
_LEVEL = 1e-4  # of the residual's slope a little way in


@dataclass(frozen=True)
class Reach:
    """An end's tail, and the value at which the main proof stops, which is on the tail."""

    tail: Tail
    variable: Variable
    side: int
    stop: Fraction

    @property
    def end(self) -> str:
        return f"{self.variable.name} = {self.end_text}"

    @property
    def end_text(self) -> str:
        return self.variable.high_text if self.side else self.variable.low_text


def exact(text: str, meter: Meter) -> Value:
    return Point({}, meter)(Compiler(whole=())(parse(text)))


def reaches(tree: Node, problem: Problem, meter: Meter) -> list[Reach]:
    """Every open end, and any closed one at which no box can be enclosed."""

    def needs_tail(variable: Variable, side: int) -> bool:
        if variable.is_open(side) or not isinstance(problem.definition, Explicit | Implicit):
            return variable.is_open(side)
        if math.isinf(variable.ends[side]):
            return True
        return _varies(variable) and _touches_an_edge(tree, problem, variable, side, meter)

    ends = itertools.product(problem.variables, (0, 1))
    return [_reach(problem, *end, meter) for end in ends if needs_tail(*end)]


def level_ends(
    problem: Problem, given: Implicit, known: Sequence[Reach], meter: Meter
) -> Iterator[Reach]:
    """The further ends at which the residual is level or singular at its root."""
    taken = [(reach.variable, reach.side) for reach in known]
    for variable, side in itertools.product(filter(_varies, problem.variables), (0, 1)):
        if (variable, side) not in taken:
            columns = {name: x.repeat(2) for name, x in _middle(problem).items()}
            end = variable.ends[side]
            inside = variable.toward(side, 1e-3)
            inside = end * 1.001 ** (1 - 2 * side) if variable.log else inside
            columns[variable.name] = np.array([end, inside])
            columns[given.unknown] = problem.values(columns, 1e-9)
            there, beside = np.abs(differentiate(given.residual, columns, [given.unknown])[1][:, 0])
            if not _LEVEL * beside < there < beside / _LEVEL:
                yield _reach(problem, variable, side, meter)


def _varies(variable: Variable) -> bool:
    return not variable.integer and variable.low < variable.high


def _middle(problem: Problem) -> dict[str, FloatArray]:
    return problem.at(np.full((len(problem.variables), 1), 0.55))


def _touches_an_edge(
    tree: Node, problem: Problem, variable: Variable, side: int, meter: Meter
) -> bool:
    """Whether the formula or the target may not exist at the end, as sqrt(cos(x)) at π/2."""
    middle = {name: Fraction(x[0]) for name, x in _middle(problem).items()}
    end = exact(variable.high_text if side else variable.low_text, meter)
    trees = [tree, *([problem.definition.tree] if isinstance(problem.definition, Explicit) else [])]

    def is_doubtful(values: dict[str, Value]) -> bool:
        try:
            for each in trees:
                Point(values, meter)(Compiler(whole=())(each))
        except Inconclusive as doubt:
            return not isinstance(doubt, Undefined)
        return False

    return is_doubtful({**middle, variable.name: end}) and not is_doubtful({**middle})


def _reach(problem: Problem, variable: Variable, side: int, meter: Meter) -> Reach:
    outward, is_endless = 2 * side - 1, math.isinf(variable.ends[side])
    compiler = Compiler(whole=())
    if variable.integer:  # the tail starts a little before the last whole number of the boxes
        tail = Tail(variable.name, compiler.number(0), 1, Fraction(1), True, 34.5)
        return Reach(tail, variable, side, Fraction(LAST_WHOLE))
    text = "0" if is_endless else variable.high_text if side else variable.low_text
    unit = Fraction(2) ** (math.ceil if is_endless else math.floor)(math.log2(variable.unit))
    origin = span(exact(text, meter))[1 - side]

    def stop_at(start: float) -> Fraction:
        offset = unit * Fraction(math.exp((start + 0.05) * (1 if is_endless else -1)))
        return short_decimal(origin + outward * (offset if is_endless else -offset), offset / 50)

    if is_endless and not _is_moderate(problem, variable, stop_at(_STARTS[-1])):
        unit = Fraction(variable.unit) / 7  # the tail may then start just past the other end
    start = next((s for s in _STARTS if _is_moderate(problem, variable, stop_at(s))), _STARTS[-1])
    tail = Tail(variable.name, compiler(parse(text)), outward, unit, is_endless, float(start))
    return Reach(tail, variable, side, stop_at(start))


def _is_moderate(problem: Problem, variable: Variable, value: Fraction) -> bool:
    """Whether no part of the target is huge there, and the target itself is not tiny."""
    columns = _middle(problem) | {variable.name: np.array([float(value)])}
    try:
        columns[problem.target] = size = problem.values(columns, 1e-6)
    except InputError:
        return False
    match problem.definition:
        case Explicit(tree) | Implicit(tree, _, _):
            parts = [evaluate(node, columns)[0] for node in walk(rewrite(tree, _by_identity))]
        case Integrated(_, integrals):  # a term that dies away is best left to the tail
            terms = [evaluate(i.term, {**columns, i.index: float(value)})[0] for i in integrals]
            parts = [size[0], *(1 / x if x else math.inf for x in terms if math.isfinite(x))]
            parts = (
                parts
                if len(columns) == 2 and all(i.runs_to(variable.name) for i in integrals)
                else parts[:1]
            )
        case _:
            parts = [size[0]]
    is_tiny = problem.relative and abs(size[0]) < 1 / _EXTREME
    return bool(np.all(np.abs(parts) < _EXTREME)) and not is_tiny


def _by_identity(node: Node) -> Node:
    """As the proof computes it, in parts that may be huge where the whole is not."""
    if isinstance(node, Call) and isinstance(identity := OPERATORS[node.function].proof, str):
        return substitute(parse(identity), {"x": node.argument})
    return node
