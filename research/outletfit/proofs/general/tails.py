"""The last stretch of a range, up to an end that it never reaches, and its cover by pieces.

The variable is written in n, which tends to infinity at the end. A piece is an interval of log(n),
so it may lie far beyond the doubles, or have no end. Quantities on it are asymptotic expansions.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from flint import arb, ctx

from outletfit.formulas.parser import parse
from outletfit.proofs.arithmetic import forms
from outletfit.proofs.arithmetic.intervals import Inconclusive, Interval, rational
from outletfit.proofs.arithmetic.points import short_decimal
from outletfit.proofs.arithmetic.polynomials import Layout
from outletfit.proofs.arithmetic.steps import Compiler, Step
from outletfit.proofs.arithmetic.taylor_models import Basis
from outletfit.proofs.asymptotic.evaluation import Asymptotic, ExpansionEvaluator, TaylorEvaluator
from outletfit.proofs.asymptotic.scales import Span
from outletfit.proofs.limits import Meter

N = " n"  # no variable can have this name
FAR = 1e6  # a tail is first cut at this log(n), and at its square
_FARTHEST = 1e80
_THINNEST = 2.0**-16  # of log(n)
_MOST_OTHER_CUTS = 24
_PLAIN_UP_TO = 64.0
_ORDERS = (0, 8, 6)  # by the number of coordinates
_WORK = 40  # in boxes of the main proof

End = Fraction | float  # a float is infinite
Extent = tuple[End, End]


class Method(NamedTuple):
    """How to expand. No one way suits every formula, and each of them is sound.

    Attributes:
        depth: The terms kept after the leading one. None takes n for a plain Taylor model.
        collapsed: Whether a trial root is one term, so that its powers cancel exactly.
    """

    depth: int | None
    collapsed: bool = False


METHODS = (Method(0), Method(2, True), Method(2), Method(4, True), Method(5), Method(None))


@dataclass(frozen=True)
class Tail:
    """origin + outward·unit·n if it is endless, and else origin − outward·unit/n.

    `outward` is 1 at a high end and −1 at a low one. It holds every log(n) from `start` on.
    """

    name: str
    origin: Step
    outward: int
    unit: Fraction
    is_endless: bool
    start: float

    @property
    def position(self) -> Step:
        compiler = Compiler(whole=())
        names = {"a": self.origin, "n": compiler.variable(N, whole=False)}
        names["u"] = compiler.number(self.outward * self.unit)
        return compiler(parse("a + u*n" if self.is_endless else "a - u/n"), names)


@dataclass(frozen=True)
class Piece:
    """log(n) from `low` to `high`, by a box of the other variables."""

    low: float
    high: float
    others: Mapping[str, Extent]
    cuts: int = 0  # since it became narrow
    other_cuts: int = 0

    @property
    def is_narrow(self) -> bool:
        return self.high <= 2 * self.low

    @property
    def middle(self) -> float:
        if math.isinf(self.high):
            return self.low**2
        return (self.low + self.high) / 2 if self.is_narrow else math.sqrt(self.low * self.high)

    def at(self, log_n: float) -> Piece:
        return replace(self, low=log_n, high=log_n)

    def centred(self) -> Piece:
        """With the other variables at one point."""
        return replace(self, others={n: _point(extent) for n, extent in self.others.items()})

    def halves(self) -> list[Piece]:
        """The nearer to the end comes last. None if it is too thin or too far."""
        if self.high - self.low < _THINNEST * self.low or self.low > _FARTHEST:
            return []
        cut = replace(self, cuts=self.cuts + self.is_narrow)
        return [replace(cut, high=self.middle), replace(cut, low=self.middle)]

    def halves_across(self) -> list[Piece]:
        """Cut in the other variables, by turns."""
        wide = [name for name, extent in self.others.items() if _point(extent) != extent]
        if not wide or self.other_cuts >= _MOST_OTHER_CUTS:
            return []
        name = wide[self.other_cuts % len(wide)]
        (low, high), middle = self.others[name], _point(self.others[name])[0]
        return [
            replace(self, others={**self.others, name: part}, other_cuts=self.other_cuts + 1)
            for part in ((low, middle), (middle, high))
        ]


def _point(extent: Extent) -> Extent:
    """A short decimal within it. An extent that only encloses one number stays as it is."""
    low, high = extent
    if isinstance(low, float) or isinstance(high, float):
        middle = Fraction(0) if low < 0 < high else 4 * low + 1 if low >= 0 else 4 * high - 1
    elif (high - low) * 2**100 <= abs(high):
        return extent
    elif high > 4 * low > 0:
        middle = Fraction(math.sqrt(low) * math.sqrt(high))
    else:
        middle = short_decimal((low + high) / 2, (high - low) / 16)
    return middle, middle


def interval(extent: Extent) -> Interval:
    return Interval.between(*(arb(e) if isinstance(e, float) else rational(e) for e in extent))


def evaluator_on(piece: Piece, depth: int) -> ExpansionEvaluator:
    """One that knows n, as `N`, and the other variables. The first of those is a coordinate."""
    ranges = {name: interval(extent) for name, extent in piece.others.items()}
    bounded = [name for name, bounds in ranges.items() if bounds.is_finite]
    m_low, m_high = (Fraction(end) for end in (piece.others[bounded[0]] if bounded else (0, 0)))
    has_x, has_y = m_low != m_high, piece.is_narrow and piece.low < piece.high
    basis = Basis(m_low, m_high, Layout(_ORDERS[has_x + has_y], has_x, has_y), ctx.prec)
    models = {name: basis.within(ranges[name], forms.atom(N, name)) for name in bounded[1:]}
    steady = TaylorEvaluator(basis, models | dict.fromkeys(bounded[:1], basis.m), {})
    span = Span(basis, Interval(arb(piece.low), arb(piece.high)), is_narrow=piece.is_narrow)
    endless = {name: Asymptotic(ranges[name], None) for name in ranges if name not in bounded}
    evaluator = ExpansionEvaluator(span, depth, steady, endless)
    return evaluator.given(N, evaluator.n)


Test = Callable[[ExpansionEvaluator, Method], bool]


class Cover:
    """Bisects a tail until a test holds on every piece."""

    def __init__(self, tail: Tail, methods: Sequence[Method], meter: Meter) -> None:
        self.tail, self.methods, self._meter = tail, list(methods), meter
        self._position = tail.position

    def evaluator(self, piece: Piece, method: Method) -> ExpansionEvaluator:
        """One that knows the tail's variable too."""
        if method.depth is None and not (piece.is_narrow and piece.high <= _PLAIN_UP_TO):
            raise Inconclusive("is too far out for plain Taylor models")
        self._meter.spend(_WORK)
        evaluator = evaluator_on(piece, method.depth or 0)
        if method.depth is None:
            evaluator = evaluator.given(N, evaluator.lift(evaluator.span.linear.model))
        return evaluator.given(self.tail.name, evaluator(self._position))

    def holds(self, test: Test, piece: Piece, *, thoroughly: bool) -> bool:
        """By the method that worked last, or `thoroughly` by any."""
        for method in self.methods[: None if thoroughly else 1]:
            with suppress(Inconclusive):
                if test(self.evaluator(piece, method), method):
                    self.methods.sort(key=lambda other: other != method)
                    return True
        return False

    def obstacle(
        self,
        test: Test,
        others: Mapping[str, Extent],
        relent: Callable[[Piece, bool], bool] = lambda piece, stuck: False,
    ) -> Piece | None:
        """None once the test holds everywhere, and otherwise a piece on which it cannot.

        `relent` hears of each failure, and of whether cuts are of no more use. It says whether it
        has made the test easier.
        """
        start = self.tail.start
        waiting = [
            Piece(start, FAR, others),
            Piece(FAR, FAR**2, others),
            Piece(FAR**2, math.inf, others),
        ]
        while waiting:
            piece = waiting.pop()
            thoroughly = math.isinf(piece.high) or piece.cuts % 3 == 2
            if self.holds(test, piece, thoroughly=thoroughly):
                continue
            if relent(piece, False):
                waiting.append(piece)
                continue
            across = piece.halves_across()
            is_wide = across and self.holds(test, piece.centred(), thoroughly=thoroughly)
            # If a cut either way would do, they take turns, or one would go on for ever.
            if is_wide and piece.is_narrow and (piece.cuts + piece.other_cuts) % 2:
                is_wide = not (
                    piece.halves()
                    and self.holds(test, piece.at(piece.middle), thoroughly=thoroughly)
                )
            if parts := across if is_wide else piece.halves():
                waiting += parts
            elif not self.holds(test, piece, thoroughly=True) and not relent(piece, True):
                return piece
        return None
