"""A tree as a SymPy expression. It is built node by node, so no name means anything to SymPy."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import sympy
from sympy.codegen import cfunctions

from outletfit.formulas.defined import written_out
from outletfit.formulas.groups import grouped_constants
from outletfit.formulas.operators import OPERATORS, Operator
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import PI, Binary, Call, Name, Node, Number, fold, inlined

_MAX_EXACT_EXPONENT = 100  # SymPy would work out every digit of (2*x)**10**20


def to_sympy(tree: Node) -> sympy.Expr:
    """The expression, with named parts written out and a plain Symbol for each name.

    A grouped constant is Indexed by its labels.
    """
    return fold(inlined(written_out(tree)), _expression)


def _expression(node: Node, operands: Sequence[sympy.Expr]) -> sympy.Expr:
    match node:
        case Number(text):
            return sympy.Integer(int(text)) if text.lstrip("-").isdigit() else sympy.Float(text)
        case Name(name) if grouped := grouped_constants([name]):
            return sympy.IndexedBase(grouped[0].constant)[
                tuple(map(sympy.Symbol, grouped[0].labels))
            ]
        case Name(name):
            return sympy.pi if node == PI else sympy.Symbol(name)
        case Call(name, _) | Binary(name, _, _):
            return _applied(OPERATORS[name], operands)
    return -operands[0]


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    is_large = exponent.is_Rational and abs(exponent) > _MAX_EXACT_EXPONENT
    return base ** (exponent.evalf() if is_large else exponent)


_SIGNS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
}


def _applied(row: Operator, operands: Sequence[sympy.Expr]) -> sympy.Expr:
    """By the row's spelling: a sign, a function's name, or a call such as `besselj(0, #1)`."""
    if not row.spellings.sympy and isinstance(row.proof, str):  # SymPy lacks it
        return to_sympy(parse(row.proof)).xreplace({sympy.Symbol("x"): operands[0]})
    name, _, pattern = row.spellings.sympy.removesuffix(")").partition("(")
    if pattern:
        places = {f"#{place}": operand for place, operand in enumerate(operands, start=1)}
        operands = [places[word] if word in places else int(word) for word in pattern.split(", ")]
    function = _SIGNS.get(name) or getattr(sympy, name, None) or getattr(cfunctions, name)
    return function(*operands)
