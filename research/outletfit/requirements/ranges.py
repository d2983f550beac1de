"""Interval arithmetic that also knows if a value avoids zero, as x does on the open box (0, 1)."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from outletfit.proofs.arithmetic.intervals import (
    EVERYTHING,
    INFINITY,
    ZERO,
    Inconclusive,
    Interval,
    rational,
)


class Range(NamedTuple):
    """An interval, and whether the value is never zero, even if an end of the interval is."""

    bounds: Interval
    nonzero: bool

    @staticmethod
    def of(bounds: Interval, nonzero: bool = False) -> Range:
        return Range(bounds, nonzero or bool(bounds.sign))

    @staticmethod
    def exactly(value: Fraction) -> Range:
        return Range.of(Interval.around([rational(value)]))

    @property
    def side(self) -> int:
        """1 if the value is never below zero, −1 if never above, and otherwise 0."""
        return 1 if self.bounds.low >= 0 else -1 if self.bounds.high <= 0 else 0

    @property
    def sign(self) -> int:
        return self.side * self.nonzero

    def plus(self, other: Range) -> Range:
        apart = self.side == other.side != 0 and (self.nonzero or other.nonzero)
        return Range.of(self.bounds.plus(other.bounds), apart)

    def times(self, other: Range) -> Range:
        return Range.of(self.bounds.times(other.bounds), self.nonzero and other.nonzero)

    def power(self, exponent: int) -> Range:
        if exponent == 1:
            return self
        if exponent > 0:
            return Range.of(self.bounds.whole_power(exponent), self.nonzero)
        if not self.sign:
            raise Inconclusive("may divide by zero")
        low, high = self.bounds.magnitude
        inverse = Interval.between(
            1 / high if high.is_finite() else ZERO, 1 / low if low > 0 else INFINITY
        )
        inverse = inverse.meet(Interval(ZERO, INFINITY))
        return Range(inverse if self.sign > 0 else inverse.negated(), True).power(-exponent)

    def log(self) -> Range:
        if self.sign <= 0:
            raise Inconclusive("may take the logarithm of zero or a negative number")
        return Range.of(self.bounds.rising(arb.log, EVERYTHING))
