"""What can be said of one formula: the questions that the kinds of requirement ask.

Each answer is True if it is proved, False if it is refuted, and None if it is neither.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import wraps
from itertools import product
from typing import ParamSpec

import numpy as np
from flint import arb, ctx

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.tree import Node
from outletfit.proofs.arithmetic.functions import interval_extension
from outletfit.proofs.arithmetic.intervals import Inconclusive, Interval, Undefined, rational
from outletfit.proofs.arithmetic.steps import Compiler, Step
from outletfit.requirements.algebra import Algebra, Exhausted, Ratio
from outletfit.requirements.asymptotics import Asymptotics
from outletfit.requirements.domain import Domain, Points
from outletfit.requirements.enclosure import Enclosure
from outletfit.requirements.signs import Claim, decide, exact

Arguments = ParamSpec("Arguments")

QUICK, THOROUGH = 6_000, 120_000  # a proof's work, in operations on intervals
EXACTLY = 1e-13  # the share by which an equality may miss, since a solved constant is a double

_BITS, _MANY_BITS = 128, 3000
_SHARP = 1e-15
_FAR = (2**70, 1000, 100, 9)  # powers of 2, of which the first that gives a sharp value is taken


def _settled(question: Callable[Arguments, bool | None]) -> Callable[Arguments, bool | None]:
    @wraps(question)
    def answer(*arguments: Arguments.args, **named: Arguments.kwargs) -> bool | None:
        try:
            with ctx.workprec(_BITS):
                return question(*arguments, **named)
        except Undefined:
            return False
        except (Inconclusive, Exhausted, InputError):  # the last, if it is nested too deeply
            return None

    return answer


@dataclass(frozen=True)
class Approach:
    """A variable on its way to a place, from above (1) or from below (−1)."""

    name: str
    place: float
    side: int


@dataclass(frozen=True)
class Prover:
    domain: Domain
    work: int = QUICK

    @_settled
    def has_sign(self, tree: Node, by: tuple[str, ...] = (), strict: bool = False) -> bool | None:
        """Whether it is defined, and its derivative by the variables `by` is never negative."""
        algebra, compiler = Algebra(self.work), Compiler(())
        step = self._compiled(compiler, tree)
        algebra(step)
        algebra.poles = tuple(algebra.divisors)
        for name in by:
            step = compiler.slope(step, name) if name in step.variables else compiler.number(0)
        ratio = algebra(step)

        def claim(enclosure: Enclosure) -> bool | None:
            found = enclosure(ratio)
            if found.side > 0 and (found.nonzero or not strict):
                return True
            return False if found.sign < 0 or (strict and found.bounds.high <= 0) else None

        return decide(algebra, self.domain.spans, claim)

    @_settled
    def is_zero(self, tree: Node, size: float, wherever_defined: bool = False) -> bool | None:
        """Whether it is zero, to within `EXACTLY` of `size`."""
        algebra = Algebra(self.work)
        ratio = algebra(self._compiled(Compiler(()), tree))
        if wherever_defined and ratio.is_zero:
            return True
        return decide(algebra, self.domain.spans, _near_zero(ratio, size))

    @_settled
    def has_limit(self, tree: Node, approach: Approach, size: float | None) -> bool | None:
        """Whether its limit is zero, to within `EXACTLY` of `size`. With no size, is finite."""
        algebra, compiler, spans = Algebra(self.work), Compiler(()), self.domain.spans

        def sign(ratio: Ratio) -> int:
            if ratio.constant is not None:
                return (ratio.constant > 0) - (ratio.constant < 0)
            for side in (1, -1):
                if decide(algebra, spans, _has_side(ratio, side)):
                    return side
            raise Inconclusive("may change sign")

        place = approach.place if math.isinf(approach.place) else exact(approach.place)
        step = self._compiled(compiler, tree, but=approach.name)
        terms = Asymptotics(algebra, compiler, sign)
        try:
            limit = terms.limit(step, approach.name, place, approach.side)
        except Undefined:  # at the place itself, which says nothing of the limit
            return None
        if limit is None:
            return False
        return decide(algebra, spans, (lambda _: True) if size is None else _near_zero(limit, size))

    def _compiled(self, compiler: Compiler, tree: Node, but: str = "") -> Step:
        spans = self.domain.spans.items()
        pinned = {
            n: compiler.number(exact(s.low)) for n, s in spans if s.low == s.high and n != but
        }
        return compiler(tree, pinned)


def _has_side(ratio: Ratio, side: int) -> Claim:
    def claim(enclosure: Enclosure) -> bool | None:
        return found == side if (found := enclosure(ratio).sign) else None

    return claim


def _near_zero(ratio: Ratio, size: float) -> Claim:
    def claim(enclosure: Enclosure) -> bool | None:
        low, high = enclosure(ratio).bounds.magnitude
        return True if high <= EXACTLY * size else False if low > EXACTLY * size else None

    return claim


def precise_values(tree: Node, points: Points, approach: Approach | None = None) -> FloatArray:
    """Values free of overflow and cancellation, or NaN. With an approach, those very near its end.

    That is so near that even log(log(x))/log(x) has gone to zero. It is still only a sample.
    """
    root, count = Compiler(())(tree), len(next(iter(points.values())))
    values = np.full(count, np.nan)
    attempts = list(product(_FAR if approach else _FAR[:1], (_BITS, _MANY_BITS)))
    for row in range(count):
        for power, bits in attempts:
            with ctx.workprec(bits):
                point = {
                    n: rational(exact(x[row])) for n, x in points.items() if n in root.variables
                }
                if approach:
                    point[approach.name] = _near(approach, power)
                values[row] = _value(root, point, 2.0 ** -min(0.8 * bits, 1000))
            if not math.isnan(values[row]):
                break
    return values


def _near(approach: Approach, power: int) -> arb:
    far = arb(2) ** power
    if math.isinf(approach.place):
        return -approach.side * far
    return rational(exact(approach.place)) + approach.side / far


def _value(root: Step, point: Mapping[str, arb], negligible: float) -> float:
    known: dict[Step, Interval] = {}
    try:
        for step in root.parts():
            if step.operands:
                known[step] = interval_extension(step.operation, [known[s] for s in step.operands])
            else:
                ball = point[step.name] if step.name else rational(Fraction(step.number))
                known[step] = Interval.around([arb.pi() if step.operation == "pi" else ball])
    except Inconclusive:
        return math.nan
    low, high = map(_as_double, known[root])
    sharp = low == high or (math.isfinite(low) and high - low <= _SHARP * abs(low))
    return low if sharp else 0.0 if max(-low, high) < negligible else math.nan


def _as_double(end: arb) -> float:
    return math.inf if end > 1e300 else -math.inf if end < -1e300 else float(end)
