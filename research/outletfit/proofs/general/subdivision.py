"""Branch and bound for any problem: cut the boxes whose error may be largest, many at a time."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from outletfit.proofs.arithmetic.batches import bounds as bd
from outletfit.proofs.arithmetic.batches.bounds import Array, Real
from outletfit.proofs.arithmetic.intervals import Inconclusive, Interval, Undefined
from outletfit.proofs.arithmetic.points import Point, Value, combined, enclosed, short_decimal, span
from outletfit.proofs.arithmetic.poles import Segment, find_pole
from outletfit.proofs.arithmetic.rounding import LARGEST, float_below
from outletfit.proofs.arithmetic.steps import Step
from outletfit.proofs.general.boxes import Boxes, Domain, Place
from outletfit.proofs.general.mean_value import MeanValueForm
from outletfit.proofs.general.targets import Given, Target
from outletfit.proofs.limits import Meter

NEGLIGIBLE = 1e-14  # of the target's size: an error of zero cannot be enclosed to a percentage
HAS_EXTENDED = np.finfo(np.longdouble).nmant in (63, 112)  # the formats that round as IEEE 754's
_PARENTS = 192
_AT_ONCE = 512
_POLE_WIDTH = Fraction(1, 10**13)
_HALVINGS = 120
_HEAVIEST = 1e280
# The mean value form cuts rounding as it cuts the box, and a box costs as much as many others.
_MOST_NOISE, _MEAN_VALUE_WORK = 64, 20
# By the number of coordinates: the order for each margin, from the widest down.
_ORDERS = {
    1: ((0, 8),),
    2: ((1e-5, 5), (1e-12, 8), (0, 10)),
    3: ((1e-5, 4), (1e-9, 6), (0, 8)),
}


class Breakdown(Exception):
    """`step` is proved to have a pole, or no value, at `place`."""

    def __init__(self, step: Step, place: Place, cause: str) -> None:
        self.step, self.place, self.cause = step, place, cause


@dataclass(frozen=True)
class Enclosed(Boxes):
    """Boxes, with what guides the search.

    Attributes:
        noise: The part of the remainder that is rounding.
        height: Roughly the error at `peak`, less the remainder.
        peak: The coordinates where the error seems largest.
        by_target: Whether the target's remainder is larger than the formula's.
    """

    noise: Array
    height: Array
    peak: Array
    by_target: Array

    @property
    def boxes(self) -> Boxes:
        return Boxes(self.low, self.high, self.depth, self.is_fine, self.upper, self.gains)


class Subdivision:
    """lower ≤ the largest error ≤ upper, at every moment.

    `lower` is reached at `worst`. The boxes that wait, are settled or were set aside cover the
    domain. `obstacle` is in a box that was too loose and could not be improved.
    """

    def __init__(
        self,
        formula: Step,
        target: Target,
        relative: bool,
        domain: Domain,
        tolerance: float,
        meter: Meter,
        negligible: float = NEGLIGIBLE,
    ) -> None:
        self._negligible = negligible
        self._formula, self._truth, self._relative = formula, target, relative
        self._domain, self._tolerance, self._meter = domain, tolerance, meter
        self._watched = [formula]  # what must exist everywhere
        if isinstance(target, Given):
            quotient = Step("/", (target.step,) * 2, variables=target.step.variables)
            self._watched[:0] = [target.step, *[quotient] * relative]
        self._waiting: Enclosed | None = None
        self._settled = self._set_aside = 0.0
        self._scale = float(relative)
        self._sampled: list[Place] = []
        self.lower, self.worst = 0.0, domain.corners()[0]
        self.obstacle: Place | None = None
        self.blames_target = False
        self._is_rounding = self._went_finer = False
        self._mean_value = (
            None if HAS_EXTENDED else MeanValueForm.of(formula, target, relative, domain)
        )

    @property
    def upper(self) -> float:
        if self._waiting is None:
            return math.inf
        upper = float(self._waiting.upper.max(initial=max(self._settled, self._set_aside)))
        # What lies beyond doubles differs between machines, and the target does not.
        return max(upper, self.target) if self._went_finer else upper

    @property
    def negligible(self) -> float:
        return self._negligible * self._scale

    @property
    def target(self) -> float:
        return max(self.lower * (1 + self._tolerance), self.negligible)

    @property
    def _margin(self) -> float:
        return max(self.lower * self._tolerance, self.negligible / 2)

    @property
    def _order(self) -> int:
        margin = self._margin / (self._scale or 1)
        choices = _ORDERS.get(len(self._domain.coordinates), _ORDERS[1])
        return next(order for least, order in choices if margin >= least)

    @property
    def rounding(self) -> str:
        """The arithmetic whose rounding made the obstacle, if that is its cause."""
        if not self._is_rounding:
            return ""
        return "long doubles" if HAS_EXTENDED else "doubles, and this machine has no long doubles"

    def tighten(self) -> None:
        """Work until the bounds are tight or cannot be. The meter may cut that short."""
        for corner in self._domain.corners():
            self._sample(corner)
        fresh = self._waiting = self._enclose(self._domain.boxes())
        while True:
            self._sample_peak(fresh)
            waiting = self._waiting = self._still_open(self._waiting)
            if not len(waiting) or self.lower >= LARGEST:
                return
            if waiting.upper[0] == math.inf:
                self._look_for_breakdown(waiting[:1])
            else:
                self._sample(self._domain.place(waiting[:1], waiting.peak[:, :1], 0.01))
            fresh = self._enclose(self._refined(waiting[:_PARENTS]))
            self._waiting = Enclosed.joined([fresh, waiting[_PARENTS:]])

    def _still_open(self, boxes: Enclosed) -> Enclosed:
        """Worst first, and deepest among equals, so that a pole is chased and not surrounded."""
        done = boxes.upper <= max(self.target, self._set_aside)
        self._settled = float(boxes.upper[done].max(initial=self._settled))
        boxes = boxes[~done]
        return boxes[np.lexsort((-boxes.depth, -boxes.upper))]

    def _refined(self, parents: Enclosed) -> Boxes:
        """Each box in parts, or in higher precision, or else set aside."""
        gain = self._domain.possible_gains(parents).max(axis=0, initial=0)
        stuck = gain <= (parents.noise + parents.gains.sum(axis=0)) / 50
        room = np.maximum(self.target - np.maximum(parents.height, 0), self._margin)
        noisy = parents.noise > np.maximum(gain, room) / 4
        within_reach = (self._mean_value is not None) & (parents.noise < _MOST_NOISE * room)
        finer = (stuck | noisy) & ~parents.is_fine & (HAS_EXTENDED | within_reach)
        self._went_finer |= bool(finer.any())
        gains = np.fmin(parents.gains / room, _HEAVIEST)
        boxes = replace(parents.boxes, is_fine=parents.is_fine | finer, gains=gains)
        if (lost := np.flatnonzero(stuck & ~finer)).size:
            self._set_aside = max(self._set_aside, float(boxes.upper[lost[0]]))
            self.obstacle = self._domain.place(boxes[lost[:1]], 0.0, 0.5)
            self.blames_target = bool(parents.by_target[lost[0]])
            self._is_rounding = bool(noisy[lost[0]] and boxes.upper[lost[0]] < math.inf)
        parts = self._domain.split(boxes[~stuck], enough=1, decay=2.0**self._order)
        return Boxes.joined([parts, boxes[stuck & finer]])

    def _enclose(self, boxes: Boxes) -> Enclosed:
        empty = np.empty(0)
        guides = {"noise": empty, "height": empty, "by_target": empty > 0}
        parts = [Enclosed(**vars(boxes[:0]), **guides, peak=boxes.gains[:, :0])]
        finer: Real = np.longdouble if HAS_EXTENDED else np.float64
        for real, some in ((np.float64, boxes[~boxes.is_fine]), (finer, boxes[boxes.is_fine])):
            for start in range(0, len(some), _AT_ONCE):
                parts.append(self._enclose_in(real, some[start : start + _AT_ONCE]))
        return Enclosed.joined(parts)

    def _enclose_in(self, real: Real, boxes: Boxes) -> Enclosed:
        self._meter.spend(len(boxes))
        batch = self._domain.batch(boxes, self._order, real)
        formula, space = batch(self._formula), batch.space
        truth = self._truth.model(batch, boxes, formula, self._margin)
        error = truth.image(np.zeros_like(truth.bounds)) if formula is truth else formula - truth
        if self._relative:
            error /= truth
        bounds = bd.meet(error.bounds, bd.around(space.range(error.terms), error.rest))
        blur = np.minimum(error.rest, _HEAVIEST) * error.blame
        # Bernstein's bound overshoots by a share of the curvature.
        blur += space.by_variable(error.terms, 2) / 8 + space.by_variable(error.terms, 1) / 512
        if self._mean_value and boxes.is_fine.all():
            self._meter.spend(_MEAN_VALUE_WORK * len(boxes))
            closer, widths = self._mean_value.enclose(boxes, batch, truth, self._error_at)
            bounds = bd.meet(bounds, closer)
            blur = np.where(np.isfinite(closer).all(axis=0), [*widths, np.zeros(len(boxes))], blur)
        most = np.where(error.defined, bd.largest(bounds), np.inf)
        upper = np.fmin(np.nextafter(most.astype(float), np.inf), boxes.upper)
        *gains, noise = np.fmin(blur, _HEAVIEST).astype(float)
        size, peak = space.peaks(error.terms)
        height = np.fmax(size - error.rest.astype(float), -np.inf)
        boxes = replace(boxes, upper=upper, gains=np.reshape(gains, boxes.gains.shape))
        by_target = truth.rest > formula.rest
        return Enclosed(**vars(boxes), noise=noise, height=height, peak=peak, by_target=by_target)

    def _sample_peak(self, boxes: Enclosed) -> None:
        if len(boxes) and boxes.height[best := boxes.height.argmax()] > self.lower:
            self._sample(self._domain.place(boxes[[best]], boxes.peak[:, [best]], 0.002))

    def _sample(self, place: Place) -> None:
        """Raise `lower` to the error at one place."""
        if place in self._sampled[-16:]:
            return
        self._sampled.append(place)
        with suppress(Inconclusive):
            self._error_at(place)

    def _error_at(self, place: Place) -> Value:
        """The error at one place, which `lower` then counts."""
        point = self._point(place)
        formula = point(self._formula)
        truth = self._truth.value(point, formula)
        error = combined("-", formula, truth)
        if self._relative:
            error = combined("/", error, truth)
        else:
            self._scale = max(self._scale, float_below(enclosed(truth).magnitude.low))
        if (size := float_below(enclosed(error).magnitude.low)) > self.lower:
            self.lower, self.worst = size, place
        return error

    def _point(self, place: Place) -> Point:
        point = Point(place, self._meter)
        for step in self._watched:
            try:
                point(step)
            except Undefined as failure:
                raise Breakdown(step, place, str(failure)) from None
            except Inconclusive:
                continue
        return point

    def _look_for_breakdown(self, box: Boxes) -> None:
        """A pole that crosses a box parts two opposite corners."""
        self._sample(self._domain.place(box, 0.0, 0.5))
        corners = self._domain.corners(box)
        whole = {a.name: corners[0][a.name] for a in self._domain.axes if a.is_whole}
        for left, right in zip(corners[: len(corners) // 2], corners[::-1], strict=False):
            ends = self._point({**left, **whole}), self._point({**right, **whole})
            for step in self._watched:
                if cause := self._pole_between(step, *ends):
                    raise Breakdown(step, self._closed_in(step, *ends), cause)

    def _pole_between(self, step: Step, left: Point, right: Point) -> str | None:
        hull = {name: _hull(value, right.values[name]) for name, value in left.values.items()}
        return find_pole(step, Segment(Point(hull, self._meter).range, left.range, right.range))

    def _closed_in(self, step: Step, left: Point, right: Point) -> Place:
        """Halve a segment that holds a pole, while a half is proved to."""
        for _ in range(_HALVINGS):
            middle = {name: _middle(x, right.values[name]) for name, x in left.values.items()}
            if middle == left.values:
                break
            point = self._point(middle)
            if self._pole_between(step, left, point):
                right = point
            elif self._pole_between(step, point, right):
                left = point
            else:
                return middle
        return left.values


def _hull(a: Value, b: Value) -> Value:
    return a if a == b else Interval.around([*enclosed(a), *enclosed(b)])


def _middle(a: Value, b: Value) -> Value:
    """A short decimal about halfway, or `a` if the two are as good as equal."""
    low, high = span(_hull(a, b))
    if high - low <= _POLE_WIDTH * max(-low, high):
        return a
    return short_decimal((low + high) / 2, (high - low) / 5)
