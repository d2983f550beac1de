"""A ratio of polynomials as a continued fraction, by Euclid's algorithm in exact arithmetic."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from outletfit.arrays import FloatArray
from outletfit.fitting.rationals.remez import Polynomial, Ratio
from outletfit.formulas import tree as trees
from outletfit.formulas.tree import Binary, Name, Node

T = Name("t")

_DIGITS = 15
_SPLIT_UP_TO = 6  # the degree: the ways to take out poles multiply


def continued_fraction(ratio: Ratio, t: FloatArray) -> Node | None:
    """In `T`, for these rising values of it. None if the ratio has a pole among them."""
    above, below = _expanded(ratio.above), _expanded(ratio.below)
    return None if _crosses_zero(below, t) else trees.absorb_signs(_written(above, below, t))


def _written(above: fmpq_poly, below: fmpq_poly, t: FloatArray) -> Node:
    quotient, rest = divmod(above, below)
    if rest.is_zero():
        return _horner(quotient)
    spellings = []
    for spelling in _spellings(rest, below, t):
        spellings.append(spelling)
        if trees.size(spelling) < 6 * below.degree():  # as short as can be
            break
    tail = min(spellings, key=trees.size)
    return tail if quotient.is_zero() else Binary("+", _horner(quotient), tail)


def _spellings(above: fmpq_poly, below: fmpq_poly, t: FloatArray) -> Iterator[Node]:
    """Those of a proper fraction that never divide by 0, as the next level down might."""
    top = _number(above.leading_coefficient() / below.leading_coefficient())
    upper, lower = (each / each.leading_coefficient() for each in (above, below))
    if not _crosses_zero(upper, t):
        yield Binary("/", top, _written(lower, upper, t))
    roots: list[Any] = below.complex_roots() if below.degree() <= _SPLIT_UP_TO else []
    for root, _ in roots:
        line = fmpq_poly([-(pole := _exact(float(root.real))), 1])
        if root.imag == 0 and (others := below // line)(pole):
            yield Binary("/", _written(above, others, t), _horner(line))
            residue = above(pole) / others(pole)
            rest = _written((above - residue * others) // line, others, t)
            yield Binary("+", Binary("/", _number(residue), _horner(line)), rest)
            break
    yield Binary("/", Binary("*", top, _horner(upper)), _horner(lower))


def _expanded(polynomial: Polynomial) -> fmpq_poly:
    nodes = [_exact(node) for node in polynomial.nodes]
    lines = [fmpq_poly([-node, 1]) for node in nodes]
    whole, total = math.prod(lines, start=fmpq_poly([1])), fmpq_poly()
    for node, line, value in zip(nodes, lines, polynomial.values, strict=True):
        others = whole // line
        total += others * (_exact(value) / others(node))
    return total


def _crosses_zero(polynomial: fmpq_poly, t: FloatArray) -> bool:
    largest = max(map(abs, polynomial.coeffs()))
    signs = np.sign(np.polyval([float(c / largest) for c in reversed(polynomial.coeffs())], t))
    return bool(np.any(signs != signs[0]) or not signs[0])


def _horner(polynomial: fmpq_poly) -> Node:
    first, *others = reversed(polynomial.coeffs() or [fmpq(0)])
    tree = _number(first)
    for place, coefficient in enumerate(others):
        scaled = T if first == 1 and not place else Binary("*", tree, T)
        tree = Binary("+", scaled, _number(coefficient))
    return tree


def _exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def _number(value: fmpq) -> Node:
    return trees.number(float(value), _DIGITS)
