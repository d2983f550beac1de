"""What the tails add to the bound of the main proof, and which part holds if one of them fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

from outletfit.problems import Problem
from outletfit.problems.definitions import Explicit, Implicit
from outletfit.proofs.arithmetic.points import span
from outletfit.proofs.arithmetic.rounding import LARGEST
from outletfit.proofs.general.boxes import Domain
from outletfit.proofs.general.reach import Reach
from outletfit.proofs.general.tail_errors import Difference, Failure, Signs, TailErrors
from outletfit.proofs.general.tails import Piece
from outletfit.proofs.limits import Meter, Spent
from outletfit.proofs.outcome import Outcome, Part, Status

_EXPANDED = Explicit | Implicit  # the targets whose whole variables have tails
_RESOLVED = 1e-9  # of an end's size: a place any nearer is given by its distance


class Ends:
    """The tails of one variable. `least` is an error too small to matter."""

    def __init__(
        self,
        error: Callable[[Reach], Difference | Signs],
        reaches: Sequence[Reach],
        problem: Problem,
        domain: Domain,
        tolerance: float,
        least: float,
        meter: Meter,
    ) -> None:
        self._problem, self._domain = problem, domain
        self._tolerance, self._least = tolerance, least
        self._verdict: Outcome | None = None
        others = {
            axis.name: (span(axis.low)[0], span(axis.high)[1])
            for axis in domain.axes
            if axis.name != reaches[0].variable.name
        }
        whole = frozenset(axis.name for axis in domain.axes if axis.is_whole)
        self._tails = {
            reach: TailErrors(error(reach), reach.tail, others, whole, tolerance, least, meter)
            for reach in reaches
        }

    def added(self, inner: Outcome) -> Outcome:
        """The outcome for the whole domain, from that of the main proof."""
        spent = ""
        try:
            self._follow(inner.lower)
        except Spent as limit:
            spent = f"The {limit} ran out. Allow more."
        verdict = self._verdict
        proved = {reach: tail for reach, tail in self._tails.items() if tail.upper < math.inf}
        outcome = replace(inner, upper=max([inner.upper, *(t.upper for t in proved.values())]))
        for reach, tail in self._tails.items():
            if tail.worst and tail.lower > outcome.lower:
                worst, text = self._place(reach, tail.worst)
                outcome = replace(outcome, lower=tail.lower, worst=worst, worst_text=text)
        if len(proved) < len(self._tails):
            why = verdict.reason if verdict else spent or self._obstacle(outcome)
            short = stopped_short(
                outcome, self._problem, self._domain, why, self._tails.keys() - proved
            )
            return replace(verdict, reason=short.reason, part=short.part) if verdict else short
        outcome = replace(outcome, limits=tuple(reach.end for reach in self._tails))
        if outcome.upper <= max(outcome.lower * (1 + self._tolerance), self._least):
            return replace(outcome, status=Status.PROVED, reason="")
        why = inner.reason if inner.upper == outcome.upper else self._obstacle(outcome)
        return replace(outcome, status=Status.LOOSE, reason=why)

    def _follow(self, lower: float) -> None:
        """Bound the worst tail first. Only one that has a bound may loosen the other's."""
        left = [reach for reach in self._tails if self._survives(reach, TailErrors.sample, lower)]
        for reach in sorted(left, key=lambda reach: -self._tails[reach].lower):
            tail = self._tails[reach]
            if self._survives(reach, TailErrors.tighten, lower) and tail.upper < math.inf:
                lower = max(lower, tail.lower)

    def _survives(
        self, reach: Reach, stage: Callable[[TailErrors, float], None], lower: float
    ) -> bool:
        """Do one stage of a tail's proof. False if it is then proved to have no bound."""
        tail = self._tails[reach]
        try:
            stage(tail, lower)
            if not tail.diverges():
                return True
            self._verdict = self._unbounded(reach, tail)
        except Failure as failure:
            worst, text = self._place(reach, failure.piece)
            reason = f"Near {text}, the formula {failure.cause}."
            self._verdict = Outcome(Status.UNDEFINED, math.inf, math.inf, worst, reason, text)
        return False

    def _unbounded(self, reach: Reach, tail: TailErrors) -> Outcome:
        worst, _ = self._place(reach, tail.farthest)
        text = f"as {reach.variable.name} tends to {reach.end_text}"
        reason = f"The error grows without limit {text}."
        return Outcome(Status.UNBOUNDED, math.inf, math.inf, worst, reason, text)

    def _obstacle(self, outcome: Outcome) -> str:
        if outcome.lower >= LARGEST:
            return f"The error exceeds {LARGEST:g} at {outcome.worst_text}."
        reach, tail = max(self._tails.items(), key=lambda item: item[1].upper)
        if not tail.obstacle:
            return f"No bound was found towards {reach.end}."
        where = f"near {self._place(reach, tail.obstacle)[1]}"
        where = f"towards {reach.end}" if math.isinf(tail.obstacle.high) else where
        if not tail.formula_is_enclosed():
            return f"The formula cannot be enclosed {where}: it may be singular or oscillate."
        return (
            f"The error cannot be enclosed tightly {where}. It may oscillate, or the target may "
            "have no expansion that the proof knows, or terms that it cannot cancel."
        )

    def _place(self, reach: Reach, piece: Piece) -> tuple[dict[str, float], str]:
        """The nearest doubles, which may be the end itself, and the place in words."""
        tail, end = reach.tail, reach.variable.ends[reach.side]
        exponent = math.log(tail.unit) + piece.low * (1 if tail.is_endless else -1)
        size = math.exp(exponent) if exponent < math.log(LARGEST) else math.inf
        sign = tail.outward if tail.is_endless else -tail.outward
        origin = 0.0 if tail.is_endless else end
        value = origin + sign * size
        if max(1 / LARGEST, _RESOLVED * abs(origin)) < size < math.inf:
            text = f"{value:.12g}"
        else:
            start = f"{reach.end_text} {'+-'[sign < 0]} " if origin else "-" * (sign < 0)
            text = f"{start}exp({exponent:.6g})"
        others = {name: float(extent[0]) for name, extent in piece.centred().others.items()}
        texts = {name: f"{x:.12g}" for name, x in others.items()} | {tail.name: text}
        numbers, names = others | {tail.name: value}, self._problem.names
        return {n: numbers[n] for n in names}, ", ".join(f"{n} ≈ {texts[n]}" for n in names)


def stopped_short(
    outcome: Outcome, problem: Problem, domain: Domain, why: str, left: Collection[Reach]
) -> Outcome:
    """No upper bound, if tails are `left` or a sum was cut short, but one for the other part."""
    stops = {(reach.variable.name, reach.side): _text(reach.stop) for reach in left}
    for axis, variable in zip(domain.axes, problem.variables, strict=True):
        last = int(span(axis.high)[0])
        if axis.is_whole and last < variable.high and not isinstance(problem.definition, _EXPANDED):
            stops[axis.name, 1] = str(last)
            why = f"The proof reaches only as far as {axis.name} = {last:,}."
    if not stops:
        return outcome
    ranges = {}
    for v in problem.variables:
        ends = stops.get((v.name, 0), v.low_text), stops.get((v.name, 1), v.high_text)
        ranges[v.name] = ":".join(dict.fromkeys(ends))
    part = Part(ranges, outcome.upper)
    return replace(outcome, status=Status.UNPROVED, upper=math.inf, reason=why, part=part)


def _text(decimal: Fraction) -> str:
    with localcontext(prec=400):
        return f"{(Decimal(decimal.numerator) / decimal.denominator).normalize():f}"
