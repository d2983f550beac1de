"""The range of a factored ratio over a box, whose ends may be left out or infinite."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from outletfit.proofs.arithmetic.functions import image, keeps_zeros
from outletfit.proofs.arithmetic.intervals import (
    INFINITY,
    ONE,
    Inconclusive,
    Interval,
    rational,
)
from outletfit.requirements.algebra import Algebra, Exhausted, Factor, Ratio
from outletfit.requirements.ranges import Range

End = Fraction | float  # a float only if it is infinite


class Side(NamedTuple):
    """A variable's part of a box. An open end is left out."""

    low: End
    high: End
    low_open: bool
    high_open: bool


Box = Mapping[str, Side]


class Enclosure:
    """The ranges of ratios over one box."""

    def __init__(self, algebra: Algebra, box: Box) -> None:
        self._algebra, self._box = algebra, box
        self._atoms: dict[int, Range] = {}
        self._factors: dict[int, Range] = {}

    def __call__(self, x: Ratio) -> Range:
        result, factors = self._algebra.factors(x)
        for factor, power in factors:
            result = result.times(self.of_factor(factor).power(power))
        return result

    def of_factor(self, factor: Factor) -> Range:
        if id(factor) not in self._factors:
            self._algebra.spend(2 * factor.size)
            linear, horner = factor.linear, factor.horner
            self._factors[id(factor)] = self._linear(linear) if linear else self._horner(horner)
        self._algebra.spend(2)
        return self._factors[id(factor)]

    def check_defined(self) -> None:
        algebra = self._algebra
        for place in range(len(algebra.atoms)):
            self._atom(place)
        signs = (self(x).sign for x in algebra.divisors.values())
        if not all(signs) or any(self(x).sign <= 0 for x in algebra.positives.values()):
            raise Inconclusive("may be undefined")

    def _horner(self, form: Any) -> Range:
        if isinstance(form, Range):
            return form
        place, power, inner, rest = form
        product = self._atom(place).power(power).times(self._horner(inner))
        return product if rest is None else product.plus(self._horner(rest))

    def _linear(self, coefficients: Mapping[str | None, Fraction]) -> Range:
        """Exactly, so that x − 0.1 is above zero where x is above 0.1."""
        ends, attained = [], []
        for upper in (False, True):
            total, closed, endless = coefficients.get(None, Fraction(0)), True, False
            for name, coefficient in coefficients.items():
                if name is not None:
                    side, place = self._box[name], int(upper == (coefficient > 0))
                    end, closed = (side.low, side.high)[place], closed and not side[2 + place]
                    endless |= isinstance(end, float)
                    total += coefficient * end if isinstance(end, Fraction) else 0
            ends.append((INFINITY if upper else -INFINITY) if endless else rational(total))
            attained.append(endless or total != 0 or closed)
        return Range.of(Interval.between(*ends), not all(attained))

    def _atom(self, place: int) -> Range:
        if place not in self._atoms:
            self._algebra.spend(3)
            self._atoms[place] = self._applied(*self._algebra.atoms[place])
        return self._atoms[place]

    def _applied(self, function: str, arguments: tuple[Ratio, ...], name: str) -> Range:
        match function, [self(each) for each in arguments]:
            case "variable", _:
                return self._linear({name: Fraction(1)})
            case "pi", _:
                return Range.of(Interval.around([arb.pi()]))
            case "**", [base, exponent]:
                return Range(exponent.bounds.times(base.log().bounds).exp(), True)
            case "min", [x, y]:
                return Range.of(x.bounds.minimum(y.bounds), x.nonzero and y.nonzero)
            case "log", [x]:
                return x.log()
            case "sign", [x] if x.sign:
                return Range.of(Interval(x.sign * ONE, x.sign * ONE))
            case _, [x]:
                nonzero = function == "exp" or (x.nonzero and keeps_zeros(function))
                return Range.of(image(function, x.bounds), nonzero)
        raise Exhausted
