"""The changes of variable that are tried, and the factors that give a ratio the right ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.rationals.continued_fractions import T
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Binary, Name, Node
from outletfit.problems.variables import INFINITE_TEXTS, Variable

X, RATIO = Name("x"), Name("__ratio__")

ZERO, ONE = trees.number(0), trees.number(1)
_CHANGES = (
    *("x**2", "sqrt(x)", "x**0.333333333333333", "x**0.666666666666667"),
    *("log(x)", "log(1 + x)", "sqrt(-log(x))", "exp(x)", "exp(-x)"),
)
_EXPONENTIALS = ("exp(x)", "exp(-x)", "exp(-x**2)")
LARGEST = 1e100
_INWARDS = 10  # an order is measured over the last tenth of the rows
_NEARLY = 0.05  # a logarithm beside a power moves its measured order by less


@dataclass(frozen=True)
class End:
    """One end of the range. `tree` is its exact value, or None if it is infinite."""

    tree: Node | None
    is_open: bool = False


@dataclass(frozen=True)
class Form:
    """`outer` is in `RATIO`, t and x, where the ratio is one of polynomials in t = `change`.

    `excess` is the numerator's degree less the denominator's, if an endless t decides it.
    """

    change: Node
    outer: Node
    excess: int | None = None


def ends_of(variable: Variable | None, x: FloatArray) -> Sequence[End]:
    """Those of a problem's variable, or else of the rows."""
    if variable is None:
        return End(trees.number(x.min())), End(trees.number(x.max()))
    return [
        End(None if text in INFINITE_TEXTS else parse(text), variable.is_open(side))
        for side, text in enumerate((variable.low_text, variable.high_text))
    ]


def forms(
    x: FloatArray, y: FloatArray, weight: FloatArray, ends: Sequence[End], own: Sequence[Node]
) -> list[Form]:
    """For rows in rising order of x. `own` are further changes, in `X`."""
    factors = [ONE, T, X, *(f for f in map(parse, _EXPONENTIALS) if _flattens(f, x, y))]
    found = []
    for change, factor in product(dict.fromkeys([*own, *_changes(ends)]), factors):
        t = evaluate(change, {"x": x})
        if np.abs(t).max() < LARGEST and (change, factor) != (X, X):
            outer = RATIO if factor == ONE else Binary("*", factor, RATIO)
            allowed = 1 / np.abs(weight * evaluate(factor, {"x": x, "t": t}))
            found.append(_with_ends(Form(change, outer), t, allowed, ends))
    return list(dict.fromkeys(filter(None, found)))


def _flattens(factor: Node, x: FloatArray, y: FloatArray) -> bool:
    """Whether it accounts for most of the orders of magnitude that y runs through."""
    left, whole = (np.ptp(np.log(np.abs(each))) for each in (y / evaluate(factor, {"x": x}), y))
    return bool(left < 0.75 * whole)


def _changes(ends: Sequence[End]) -> Iterator[Node]:
    """Open ends are moved to 0 and 1 first, so that t has a plain value there."""
    low, high = (end.tree if end.is_open else None for end in ends)
    moved = _minus(X, low or ZERO)
    if high and high != ZERO and (width := _minus(high, low or ZERO)) != ONE:
        moved = Binary("/", moved, width)
    yield X
    yield from (trees.substitute(parse(change), {"x": moved}) for change in _CHANGES)
    for side, end in enumerate(ends):
        if end.tree:
            gap = _minus(end.tree, X) if side else _minus(X, end.tree)
            yield from (trees.Call(name, gap) for name in ("sqrt", "log")[: 1 + end.is_open])


def _minus(a: Node, b: Node) -> Node:
    return a if b == ZERO else trees.negate(b) if a == ZERO else Binary("-", a, b)


def _with_ends(form: Form, t: FloatArray, allowed: FloatArray, ends: Sequence[End]) -> Form | None:
    """At an open end the ratio must vanish or grow as its `allowed` error does. None if it cannot.

    That takes a factor where t has a limit, and unequal degrees where it is endless.
    """
    outer, endless, step = form.outer, [], len(t) // _INWARDS + 1
    for side, end in enumerate(ends):
        if not end.is_open:
            continue
        there = trees.substitute(form.change, {"x": end.tree or X})
        limit = float(evaluate(there, {"x": (2 * side - 1) * math.inf}))
        rows = [-1, -1 - step] if side else [0, step]
        if math.isinf(limit):
            endless.append(rows)
        elif (order := _order(allowed[rows], t[rows] - limit)) is None:
            return None
        elif order > 0 or (order < 0 and (limit or form.outer == RATIO)):
            if limit not in (0, 1) and form.change != X:
                return None
            exact = trees.number(limit) if limit in (0, 1) else there
            gap = _minus(T, exact) if t[rows[1]] > limit else _minus(exact, T)
            outer = _times_power(outer, gap, order)
            allowed = allowed / np.abs(t - limit) ** float(order)
    excess, *others = {_order(allowed[rows], t[rows]) for rows in endless} or [None]
    if endless and (others or excess is None or excess.denominator > 1):
        return None
    return Form(form.change, outer, None if excess is None else int(excess))


def _order(values: FloatArray, gaps: FloatArray) -> Fraction | None:
    """The simple power of the gap that the values follow."""
    rise, run = (float(np.log(np.abs(each[0] / each[1]))) for each in (values, gaps))
    found = 0.0 if abs(rise) < 1e-3 else rise / run if run else math.nan
    if not abs(found) < 10:
        return None
    order = Fraction(found).limit_denominator(6)
    return order if abs(order - found) < _NEARLY else None


def _times_power(tree: Node, base: Node, order: Fraction) -> Node:
    size = abs(order)
    if size == Fraction(1, 2):
        base = trees.Call("sqrt", base)
    elif size != 1:
        base = Binary("**", base, trees.number(float(size)))
    return Binary("*", base, tree) if order > 0 else Binary("/", tree, base)
