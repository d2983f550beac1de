"""Formulas as exact rational functions of atoms, and their factors.

An atom is a variable, or a function of such rational functions. Cancelling and factoring come
before interval arithmetic, so that the slope of a*x/(b + x) is seen to be a*b/(b + x)², which is
positive however far x goes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from outletfit.proofs.arithmetic.functions import image
from outletfit.proofs.arithmetic.intervals import (
    Interval,
    Undefined,
    rational,
)
from outletfit.proofs.arithmetic.steps import SLOPE, Step
from outletfit.requirements.ranges import Range

Polynomial = Any  # flint's

_MOST_ATOMS, _MOST_TERMS, _MOST_DEGREE, _LARGEST_POWER = 48, 400, 48, 16
# f(-u) is ±f(u), to the power ±1.
_REFLECTIONS = {
    **dict.fromkeys(("sin", "tan", "tanh", "asin", "atan", "erf", "erfinv", "si"), (-1, 1)),
    **dict.fromkeys(("cos", "abs", "besselj0", "besseli0"), (1, 1)),
    "exp": (1, -1),
}


class Exhausted(Exception):
    """The proof has had its share of work."""


@dataclass(frozen=True, eq=False)
class Ratio:
    """In lowest terms, with a monic denominator, so that equal ones have one `key`."""

    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial) -> Ratio:
        if any(len(p) > _MOST_TERMS or p.total_degree() > _MOST_DEGREE for p in (top, bottom)):
            raise Exhausted
        common = top.gcd(bottom)
        top, bottom = top / common, bottom / common
        return Ratio(top / bottom.leading_coefficient(), bottom / bottom.leading_coefficient())

    @property
    def key(self) -> str:
        return f"{self.top} over {self.bottom}"

    @property
    def is_zero(self) -> bool:
        return bool(self.top.is_zero())

    @property
    def constant(self) -> Fraction | None:
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return Fraction(0) if self.is_zero else _fraction(self.top.leading_coefficient())

    def __add__(self, other: Ratio) -> Ratio:
        top = self.top * other.bottom + other.top * self.bottom
        return Ratio.of(top, self.bottom * other.bottom)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + -other

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)


class Algebra:
    """Turns steps into ratios.

    Attributes:
        divisors, positives: What must be nonzero, and what above zero, for all that it has been
            given to be defined. Cancelling would hide them.
        poles: The divisors whose zero refutes a claim: those of the formula, and not of its slope.
    """

    def __init__(self, work: int) -> None:
        self._context = fmpq_mpoly_ctx.get(("a", _MOST_ATOMS), "lex")
        self.atoms: list[tuple[str, tuple[Ratio, ...], str]] = []  # function, arguments, variable
        self._places: dict[tuple[str, ...], int] = {}
        self._steps: dict[Step, Ratio] = {}
        self._factors: dict[int, tuple[Ratio, Any]] = {}
        self._polynomials: dict[str, Factor] = {}
        self.divisors: dict[str, Ratio] = {}
        self.positives: dict[str, Ratio] = {}
        self.poles: tuple[str, ...] = ()
        self._work = work

    def spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise Exhausted

    def number(self, value: Fraction | int) -> Ratio:
        constant = self._context.constant
        return Ratio(constant(fmpq(value.numerator, value.denominator)), constant(1))

    def __call__(self, root: Step) -> Ratio:
        for step in root.parts():
            if step not in self._steps:
                self._steps[step] = self._converted(step)
        return self._steps[root]

    def let(self, variable: Step, value: Ratio) -> None:
        self._steps[variable] = value

    def _converted(self, step: Step) -> Ratio:
        operands = [self._steps[operand] for operand in step.operands]
        match step.operation, operands:
            case "number", _:
                return self.number(step.number)
            case (("variable" | "pi"), _):
                return self._atom(step.operation, (), step.name)
            case "negate", [x]:
                return -x
            case "+", [x, y]:
                return x + y
            case "-", [x, y]:
                return x - y
            case "*", [x, y]:
                return x * y
            case "/", [x, y]:
                return x * self.inverse(y)
            case "**", [x, y]:
                return self.power(x, y)
        return self.applied(step.operation, *operands)

    def inverse(self, x: Ratio) -> Ratio:
        if x.is_zero:
            raise Undefined("divides by zero")
        self.divisors.setdefault(x.key, x)
        return Ratio.of(x.bottom, x.top)

    def power(self, base: Ratio, exponent: Ratio) -> Ratio:
        """The exponent's whole part is split off, so that x^(c − 1) is x^c/x."""
        if (whole := exponent.constant) is not None and whole.denominator == 1:
            if abs(whole) > _LARGEST_POWER:
                raise Exhausted
            base, count = base if whole >= 0 else self.inverse(base), abs(whole.numerator)
            if len(base.top) ** min(count, 3) > 50 * _MOST_TERMS:
                raise Exhausted
            result = self.number(1)
            for _ in range(count):
                result *= base
            return result
        self.positives.setdefault((positive := exponent if base.is_zero else base).key, positive)
        if base.constant in (0, 1):
            return base
        origin = (0,) * _MOST_ATOMS
        shift = math.floor(_fraction(exponent.top[origin])) if exponent.bottom.is_one() else 0
        shift = shift if abs(shift) <= _LARGEST_POWER else 0
        rest = self._atom("**", (base, exponent - self.number(shift)))
        return rest * self.power(base, self.number(shift))

    def applied(self, function: str, *operands: Ratio) -> Ratio:
        x = operands[0]
        if function == "sign" + SLOPE:  # the bend of a kink is zero on either side, and not on it
            self.inverse(x)
            return self.number(0)
        if function.endswith(SLOPE * 2):
            raise Exhausted
        if function == "log":
            self.positives.setdefault(x.key, x)
        if function in _REFLECTIONS and not x.is_zero and x.top.leading_coefficient() < 0:
            sign, power = map(self.number, _REFLECTIONS[function])
            return sign * self.power(self.applied(function, -x), power)
        if len(operands) == 1 and x.constant is not None:
            value = image(function, Interval.around([rational(x.constant)]))
            if value.integer is not None:
                return self.number(value.integer)
        return self._atom(function, operands)

    def _atom(self, function: str, arguments: tuple[Ratio, ...], name: str = "") -> Ratio:
        key = (function, name, *(each.key for each in arguments))
        if key not in self._places:
            if len(self.atoms) == _MOST_ATOMS:
                raise Exhausted
            self._places[key] = len(self.atoms)
            self.atoms.append((function, arguments, name))
        return Ratio(self._context.gen(self._places[key]), self._context.constant(1))

    def factors(self, x: Ratio) -> tuple[Range, list[tuple[Factor, int]]]:
        """A constant, and irreducible polynomials with their powers."""
        if id(x) not in self._factors:
            self.spend(4 * (len(x.top) + len(x.bottom)))
            (above, top), (below, bottom) = x.top.factor(), x.bottom.factor()
            powers = [*top, *((p, -count) for p, count in bottom)]
            factors = [(self._factor(p), int(count)) for p, count in powers]
            self._factors[id(x)] = x, (Range.exactly(_fraction(above / below)), factors)
        found: tuple[Range, list[tuple[Factor, int]]] = self._factors[id(x)][1]
        return found

    def _factor(self, polynomial: Polynomial) -> Factor:
        if (key := str(polynomial)) in self._polynomials:
            return self._polynomials[key]
        terms = [
            ({place: int(n) for place, n in enumerate(powers) if n}, _fraction(coefficient))
            for powers, coefficient in polynomial.terms()
        ]
        names = [self.atoms[min(powers)][2] if powers else None for powers, _ in terms]
        is_linear = polynomial.total_degree() == 1 and "" not in names
        linear = {n: c for n, (_, c) in zip(names, terms, strict=True)} if is_linear else None
        return self._polynomials.setdefault(key, Factor(_horner(terms), len(terms), linear))


class Factor(NamedTuple):
    """A polynomial in Horner's form. If it is linear in the variables, their coefficients too."""

    horner: Any
    size: int
    linear: dict[str | None, Fraction] | None


def _horner(terms: list[tuple[dict[int, int], Fraction]]) -> Any:
    """A constant's range, or (atom, power, p, q) for p·atom^power + q."""
    places = [place for powers, _ in terms for place in powers]
    if not places:
        return Range.exactly(terms[0][1]) if terms else None
    place = max(set(places), key=lambda each: (places.count(each), each))
    least = min(powers[place] for powers, _ in terms if place in powers)
    inner = [
        ({k: n - least * (k == place) for k, n in powers.items() if (k, n) != (place, least)}, c)
        for powers, c in terms
        if place in powers
    ]
    return place, least, _horner(inner), _horner([term for term in terms if place not in term[0]])


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))
