"""Writing a tree as a person would: coefficients first, one division, few signs and brackets."""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from functools import reduce

from outletfit.formulas import tree as trees
from outletfit.formulas.tree import PI, Binary, Call, Name, Negate, Node, Number

_ONE = Number("1")
_LONG = 9  # characters of a number that is worth writing in closed form
_LARGEST_TERM = 64


def tidy(node: Node, operators: Collection[str]) -> Node:
    """An equal tree that is no larger, and uses no operator that the search was not allowed."""
    match node:
        case Binary("+" | "-", _, _):
            return _sum(node, operators)
        case Binary("*" | "/", _, _) | Negate():
            return _product(node, operators)
        case Binary(op, left, right):
            return Binary(op, tidy(left, operators), tidy(right, operators))
        case Call(function, argument):
            return Call(function, tidy(argument, operators))
    return node


def _members(node: Node, direct: str, inverse: str, upright: bool) -> Iterator[tuple[Node, bool]]:
    """The terms of a sum or the factors of a product, and whether each is added or multiplied."""
    if isinstance(node, Binary) and node.op in (direct, inverse):
        yield from _members(node.left, direct, inverse, upright)
        yield from _members(node.right, direct, inverse, upright == (node.op == direct))
    else:
        yield node, upright


def _without_sign(node: Node) -> tuple[Node, bool]:
    """A tidy term without its leading minus, and whether it had none."""
    match node:
        case Number(text) if text.startswith("-"):
            return trees.negate(node), False
        case Negate(operand):
            return operand, False
        case Binary("*" | "/" as op, left, right):
            bare, positive = _without_sign(left)
            return Binary(op, bare, right), positive
    return node, True


def _sum(node: Node, operators: Collection[str]) -> Node:
    if not {"+", "-"} <= set(operators):
        assert isinstance(node, Binary)
        return Binary(node.op, tidy(node.left, operators), tidy(node.right, operators))
    terms = []
    for member, added in _members(node, "+", "-", True):
        bare, positive = _without_sign(tidy(member, operators))
        terms.append((bare, added == positive))
    terms.sort(key=lambda term: (not term[1], isinstance(term[0], Number)))
    if not terms[0][1]:  # all are subtracted: a number can carry the first sign for free
        terms.sort(key=lambda term: not _leads_with_number(term[0]))
    total = terms[0][0] if terms[0][1] else _negated(terms[0][0])
    for term, added in terms[1:]:
        total = Binary("+" if added else "-", total, term)
    return total


def _leads_with_number(node: Node) -> bool:
    if isinstance(node, Binary) and node.op in ("*", "/"):
        return _leads_with_number(node.left)
    return isinstance(node, Number)


def _negated(node: Node) -> Node:
    if isinstance(node, Binary) and node.op in ("*", "/"):
        return Binary(node.op, _negated(node.left), node.right)
    return trees.negate(node)


def _product(node: Node, operators: Collection[str]) -> Node:
    if isinstance(node, Negate):
        bare, positive = _without_sign(tidy(node.operand, operators))
        return _negated(bare) if positive else bare
    assert isinstance(node, Binary)
    plain = Binary(node.op, tidy(node.left, operators), tidy(node.right, operators))
    if not {"*", "/"} <= set(operators):
        return plain
    above: list[Node] = []
    below: list[Node] = []
    positive = True
    for member, multiplied in _members(plain, "*", "/", True):
        bare, sign = _without_sign(member)
        positive = positive == sign
        if (denominator := _unit_fraction(bare)) is not None:
            bare, multiplied = denominator, not multiplied
        if bare != _ONE:
            (above if multiplied else below).append(bare)
    result = _multiplied(above)
    if below:
        result = Binary("/", result, _multiplied(below))
    result = result if positive else _negated(result)
    return result if trees.size(result) <= trees.size(plain) else plain


def _unit_fraction(node: Node) -> Number | None:
    """The 3 of 0.3333333333333333."""
    if isinstance(node, Number) and len(node.text) > _LONG and 1e-6 < node.value < 1:
        whole = round(1 / node.value)
        return trees.number(whole) if math.isclose(whole * node.value, 1, rel_tol=1e-14) else None
    return None


def _multiplied(factors: list[Node]) -> Node:
    def rank(factor: Node) -> int:
        return (
            0 if isinstance(factor, Number) else 1 if factor == PI else 3 - isinstance(factor, Name)
        )

    ordered = sorted(factors, key=rank) or [_ONE]
    return reduce(lambda left, right: Binary("*", left, right), ordered)


def with_closed_forms(node: Node) -> Node:
    """Write long numbers that are fractions, or fractions of pi or 1/pi, as such."""
    match node:
        case Number(text) if len(text) > _LONG:
            return _closed_form(node.value) or node
        case Negate(operand):
            return Negate(with_closed_forms(operand))
        case Call(function, argument):
            return Call(function, with_closed_forms(argument))
        case Binary(op, left, right):
            return Binary(op, with_closed_forms(left), with_closed_forms(right))
    return node


def _closed_form(value: float) -> Node | None:
    for power in (0, 1, -1):
        rational = value / math.pi**power
        fraction = Fraction(rational).limit_denominator(_LARGEST_TERM)
        close = math.isclose(fraction, rational, rel_tol=1e-9)
        if close and abs(fraction.numerator) <= _LARGEST_TERM:
            top, bottom = trees.number(fraction.numerator), trees.number(fraction.denominator)
            ratio = Binary("/", top, bottom)
            return Binary("*" if power > 0 else "/", ratio, PI) if power else ratio
    return None
