"""Proving a ratio's sign over a box, or finding a point that refutes it, by bisection."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from outletfit.proofs.arithmetic.intervals import Inconclusive
from outletfit.requirements.algebra import Algebra, Exhausted
from outletfit.requirements.domain import Span
from outletfit.requirements.enclosure import Box, Enclosure, Side

# True if a claim holds all over a box, False if it holds nowhere in it, and otherwise None.
Claim = Callable[[Enclosure], bool | None]

_DEEPEST = 60  # cuts for each variable


def exact(value: float) -> Fraction:
    """The decimal that was typed."""
    return Fraction(repr(float(value)))


def decide(algebra: Algebra, spans: Mapping[str, Span], claim: Claim) -> bool | None:
    """Whether all that the algebra was given is defined, and the claim holds, between the ends.

    None if that could be neither proved nor refuted.
    """
    used = {name for _, _, name in algebra.atoms if name}
    whole = {name: _whole(span) for name, span in spans.items() if name in used}
    queue, signs, proved = deque([(whole, 0)]), dict[object, int](), True
    try:
        while queue:
            box, depth = queue.popleft()
            if _holds(algebra, box, claim):
                continue
            middle = {name: _middle(side, spans[name]) for name, side in box.items()}
            point = {name: Side(x, x, False, False) for name, x in middle.items()}
            if _holds(algebra, point, claim) is False or _is_singular(algebra, point, signs):
                return False
            names = [name for name, side in box.items() if side.low < side.high]
            if depth >= _DEEPEST * len(names):
                proved = False
                continue
            name = names[depth % len(names)]
            queue.extend(
                ({**box, name: half}, depth + 1) for half in _halves(box[name], middle[name])
            )
    except Exhausted:
        return None
    return proved or None


def _holds(algebra: Algebra, box: Box, claim: Claim) -> bool | None:
    algebra.spend(5)
    enclosure = Enclosure(algebra, box)
    try:
        enclosure.check_defined()
        return claim(enclosure)
    except Inconclusive:
        return None


def _is_singular(algebra: Algebra, point: Box, signs: dict[object, int]) -> bool:
    """Whether something is undefined here, or on the way from an earlier point.

    A divisor's factor that has both signs in a box is zero or undefined somewhere between.
    """
    enclosure = Enclosure(algebra, point)
    try:
        if any(enclosure(x).bounds.high < 0 for x in algebra.positives.values()):
            return True
    except Inconclusive:
        pass
    for key in algebra.poles:
        for place, (factor, _) in enumerate(algebra.factors(algebra.divisors[key])[1]):
            try:
                found = enclosure.of_factor(factor)
            except Inconclusive:
                continue
            if found.bounds.integer == 0:
                return True
            if found.sign and signs.setdefault((key, place), found.sign) != found.sign:
                return True
    return False


def _whole(span: Span) -> Side:
    low, high = (end if math.isinf(end) else exact(end) for end in (span.low, span.high))
    return Side(low, high, low < high, low < high)


def _middle(side: Side, span: Span) -> Fraction:
    """Zero if it lies within, and otherwise about the middle, in logarithms if the side is long."""
    low, high, unit = side.low, side.high, exact(float(f"{span.width:.1g}"))
    if low < 0 < high:
        return Fraction(0)
    if low < 0:
        return -_middle(Side(-high, -low, False, False), span)
    assert isinstance(low, Fraction)
    if isinstance(high, float):
        return max(unit, 4 * low, low * low / unit if low < 10**30 * unit else low)
    if low and high > 16 * low:
        return low * (1 << int(high / low).bit_length() // 2)
    return (low + high) / 2 if low else high / 4


def _halves(side: Side, middle: Fraction) -> Iterator[Side]:
    yield side._replace(high=middle, high_open=False)
    yield side._replace(low=middle, low_open=False)
