"""A formula as an expression graph of few kinds of operation, and its symbolic derivative.

Equal subtrees are one step (hash consing), so a common subexpression is evaluated once.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from outletfit.errors import InputError
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import PI, Binary, Call, Name, Negate, Node, Number, fold

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negate": operator.neg,
    "min": lambda a, b: a.minimum(b),
}
MAX_DEPTH = 200  # of steps, which are worked out by recursion
SLOPE = "'"  # after a function's name, for its derivative
_ORDER = "@"  # between a function's name and its constant first operand, as in polylog@3/2

# In the operand x and the value y. For any other function, Arb's series gives the slope.
_SLOPES = {
    "exp": "y",
    "log": "1/x",
    "sin": "cos(x)",
    "cos": "-sin(x)",
    "tan": "1 + y**2",
    "tanh": "1 - y**2",
    "atan": "1/(1 + x**2)",
    "asin": "1/sqrt((1 - x)*(1 + x))",
    "acos": "-1/sqrt((1 - x)*(1 + x))",
    "erf": "2/sqrt(pi)*exp(-x**2)",
    "erfc": "-2/sqrt(pi)*exp(-x**2)",
    "expint": "-exp(-x)/x",
    "besseli0": "besseli1(x)",
    "besselk0": "-besselk1(x)",
    "besselk1": "-besselk0(x) - y/x",
    "erfi": "2/sqrt(pi)*exp(x**2)",
    "lgamma": "digamma(x)",
    "gamma": "y*digamma(x)",
}


@cache
def split_order(operation: str) -> tuple[str, Fraction | None]:
    """A function's name, and its order if it has one."""
    name, _, order = operation.partition(_ORDER)
    return name, Fraction(order) if order else None


def _rational(step: Step) -> Fraction | None:
    """Its value, if it is arithmetic on numbers."""
    if step.operation == "number":
        return step.number
    if step.variables or step.depth > 8 or step.operation not in ("+", "-", "*", "/", "negate"):
        return None
    values = [_rational(operand) for operand in step.operands]
    if None in values or (step.operation == "/" and not values[1]):
        return None
    return Fraction(OPERATIONS[step.operation](*values))


@dataclass(frozen=True, eq=False)
class Step:
    """A distinct subtree.

    Attributes:
        operation: "number", "pi", "variable", "sum", "sign", a key of OPERATIONS or a function.
        name: The variable, or the index of a sum, whose operands are its term and its limits.
        variables: Those on which it depends.
        is_whole: Whether it is an integer everywhere.
    """

    operation: str
    operands: tuple[Step, ...] = ()
    number: Fraction = Fraction(0)
    name: str = ""
    variables: frozenset[str] = frozenset()
    is_whole: bool = False
    depth: int = 1

    def parts(self) -> Iterator[Step]:
        """Each distinct step of it once, operands first."""
        seen: set[Step] = set()

        def visit(step: Step) -> Iterator[Step]:
            if step not in seen:
                seen.add(step)
                for operand in step.operands:
                    yield from visit(operand)
                yield step

        return visit(self)


class Compiler:
    """Makes steps, so that equal ones are one object. `whole` names the whole variables."""

    def __init__(self, whole: Collection[str]) -> None:
        self._whole = whole
        self._known: dict[object, Step] = {}

    def __call__(self, tree: Node, bound: Mapping[str, Step] | None = None) -> Step:
        """An operator that has an identity gives way to it. `bound` gives steps for names."""

        def compiled(node: Node, operands: Sequence[Step]) -> Step:
            match node:
                case Number(text):
                    return self.number(Fraction(Decimal(text)))
                case Name(name) if bound and name in bound:
                    return bound[name]
                case Name(name):
                    if node == PI:
                        return self._known.setdefault(node, Step("pi"))
                    return self.variable(name, whole=name in self._whole)
                case Call(operation, _) | Binary(operation, _, _):
                    if isinstance(identity := OPERATORS[operation].proof, str):
                        return self(parse(identity), dict(zip("xy", operands, strict=False)))
                    has_order = len(operands) > 1 and operation not in OPERATIONS
                    if has_order and (order := _rational(operands[0])) and order > 0:
                        return self.applied(f"{operation}{_ORDER}{order}", operands[1])
                    return self.applied(operation, *operands)
            return self.applied("negate", *operands) if isinstance(node, Negate) else operands[0]

        return fold(tree, compiled)

    def number(self, value: Fraction | int) -> Step:
        step = Step("number", number=Fraction(value), is_whole=value.denominator == 1)
        return self._known.setdefault(value, step)

    def variable(self, name: str, *, whole: bool) -> Step:
        step = Step("variable", name=name, variables=frozenset([name]), is_whole=whole)
        return self._known.setdefault((name, whole), step)

    def applied(self, operation: str, *operands: Step, index: str = "") -> Step:
        depth = 1 + max(step.depth for step in operands)
        if depth > MAX_DEPTH:
            raise InputError("The formula's functions are nested too deeply for a proof.")
        whole = operation in ("+", "-", "*", "negate", "min") and all(s.is_whole for s in operands)
        variables = frozenset().union(*(step.variables for step in operands)) - {index}
        step = Step(operation, operands, Fraction(0), index, variables, whole, depth)
        return self._known.setdefault((operation, operands, index), step)

    def slope(self, root: Step, name: str) -> Step:
        """The derivative by a variable on which it depends. At a kink it is either side's."""
        slopes: dict[Step, Step] = {}
        for step in root.parts():
            if name in step.variables:
                terms = [
                    self._times(self._partial(step, place), slopes[operand])
                    for place, operand in enumerate(step.operands)
                    if operand in slopes
                ] or [self.number(1)]
                slopes[step] = self.applied("+", *terms) if len(terms) > 1 else terms[0]
        return slopes[root]

    def _times(self, a: Step, b: Step) -> Step:
        one = self.number(1)
        return a if b is one else b if a is one else self.applied("*", a, b)

    def _partial(self, step: Step, place: int) -> Step:
        """The derivative of one operation by one of its operands."""
        x, z = step.operands[0], step.operands[-1]
        names = {"x": x, "y": step, "z": z}
        match step.operation:
            case "+" | "-" | "negate" as sign:
                return self.number(-1 if sign == "negate" or (sign == "-" and place) else 1)
            case "*":
                return step.operands[1 - place]
            case "/":
                text = "-y/z" if place else "1/z"
            case "**":
                text = "y*log(x)" if place else "z*x**(z - 1)"
            case "abs":
                return self.applied("sign", x)
            case "min":
                names["s"] = self.applied("sign", self.applied("-", x, z))
                text = "(1 + s)/2" if place else "(1 - s)/2"
            case function if function in _SLOPES:
                text = _SLOPES[function]
            case function if (order := split_order(function)[1]) and order > 1:
                text = f"{split_order(function)[0]}({order - 1}, x)/x"
            case function:
                return self.applied(function + SLOPE, x)
        return self(parse(text), names)
