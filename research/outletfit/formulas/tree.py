"""The expression tree. It keeps the shape that was typed, because size counts its nodes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "asin", "atan", "abs")

Operator = Literal["+", "-", "*", "/", "**"]


@dataclass(frozen=True)
class Number:
    """A constant, possibly negative, kept as its decimal text so that proofs take it exactly."""

    text: str

    @property
    def value(self) -> float:
        return float(self.text)


@dataclass(frozen=True)
class Name:
    """A variable, a parameter or the constant `pi`."""

    name: str


@dataclass(frozen=True)
class Negate:
    operand: Node


@dataclass(frozen=True)
class Call:
    function: str
    argument: Node


@dataclass(frozen=True)
class Binary:
    op: Operator
    left: Node
    right: Node


Node = Number | Name | Negate | Call | Binary

PI = Name("pi")


def number(value: float, digits: int | None = None) -> Number:
    """The shortest decimal that reads back as `value`, after rounding to `digits` digits."""
    rounded = float(value if digits is None else f"{value:.{digits}g}") + 0.0
    text = repr(rounded).removesuffix(".0")
    if text.endswith("00000"):  # more zeros than a reader can count at a glance
        text = f"{rounded:.{len(text.strip('-0'))}g}"
    return Number(text)


def negate(node: Node) -> Node:
    """Minus `node`. The sign of a number belongs to the number."""
    if isinstance(node, Number):
        return Number(node.text[1:] if node.text.startswith("-") else "-" + node.text)
    return Negate(node)


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Binary(_, left, right):
            return left, right
        case Negate(child) | Call(_, child):
            return (child,)
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, parents first, in reading order."""
    yield node
    for child in children(node):
        yield from walk(child)


def size(node: Node) -> int:
    """The number of variables, numbers, operators and functions."""
    return sum(1 for _ in walk(node))


def names(node: Node) -> tuple[str, ...]:
    """The variables and parameters, in order of first use."""
    return tuple(dict.fromkeys(n.name for n in walk(node) if isinstance(n, Name) and n != PI))


def substitute(node: Node, replacements: Mapping[str, Node]) -> Node:
    """Replace names by subtrees."""
    match node:
        case Name(name):
            return replacements.get(name, node)
        case Negate(operand):
            return negate(substitute(operand, replacements))
        case Call(function, argument):
            return Call(function, substitute(argument, replacements))
        case Binary(op, left, right):
            return Binary(op, substitute(left, replacements), substitute(right, replacements))
    return node


def absorb_signs(node: Node) -> Node:
    """Turn `a + -2*x` into `a - 2*x` and `a - -2` into `a + 2`. No value or size changes."""
    match node:
        case Negate(operand):
            return negate(absorb_signs(operand))
        case Call(function, argument):
            return Call(function, absorb_signs(argument))
        case Binary(op, left, right):
            left, right = absorb_signs(left), absorb_signs(right)
            if op in ("+", "-") and (positive := _without_leading_minus(right)):
                return Binary("-" if op == "+" else "+", left, positive)
            return Binary(op, left, right)
    return node


def _without_leading_minus(node: Node) -> Node | None:
    match node:
        case Number(text) if text.startswith("-"):
            return negate(node)
        case Binary("*" | "/" as op, left, right) if positive := _without_leading_minus(left):
            return Binary(op, positive, right)
    return None
