"""A target with integrals: Taylor models in one more variable, integrated term by term.

Each piece of an integral runs from 0 to 1, and is taken in the logarithm u of its variable. Panels
cover u down to some depth. Below that, an asymptotic expansion bounds the term by a power.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb

from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Name
from outletfit.problems import Problem
from outletfit.problems.definitions import Integrated
from outletfit.problems.integrals import Integral
from outletfit.proofs.arithmetic.batches import bounds as bd
from outletfit.proofs.arithmetic.batches.bounds import Array, padded
from outletfit.proofs.arithmetic.batches.evaluation import Batch, totals
from outletfit.proofs.arithmetic.batches.monomials import Monomials
from outletfit.proofs.arithmetic.batches.taylor import Taylor, flat, norm, rounding_blame, tightened
from outletfit.proofs.arithmetic.intervals import Inconclusive, Interval, rational
from outletfit.proofs.arithmetic.points import Point, Value, enclosed
from outletfit.proofs.arithmetic.rounding import float_above
from outletfit.proofs.arithmetic.steps import Compiler, Step
from outletfit.proofs.general.boxes import Axis, Boxes, Domain
from outletfit.proofs.general.integral_tails import IntegralDifference
from outletfit.proofs.general.reach import Reach
from outletfit.proofs.general.tails import N, Piece, evaluator_on
from outletfit.proofs.limits import Meter

UNRESOLVED = 1e-10  # of the target's size: the panels enclose it little better

_U = " u"  # no variable can have this name
_DEPTHS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128, 192, 256)
_DECAYS = (Fraction(1), Fraction(1, 2), Fraction(1, 4), Fraction(1, 16))  # powers that are tried
_SHARE = 1 / 256  # of the margin, for one panel or one end
_FINEST = 1e-13
_POINT_ORDER, _POINT_MARGIN = 10, 1e-10
_HALVINGS, _MOST_PANELS = 36, 512  # the second for one box at one time
_AT_ONCE = 2048
_PANEL_WORK, _END_WORK = 0.25, 4  # of a box's


@dataclass(frozen=True)
class _Piece:
    """One term, times the slope of its variable: in u, and in n = exp(−u)."""

    in_u: Step
    in_n: Step


class WithIntegrals:
    """An explicit target. `step` has a variable for each integral."""

    def __init__(
        self, given: Integrated, problem: Problem, compiler: Compiler, domain: Domain, meter: Meter
    ) -> None:
        self.step, self._given, self._problem = compiler(given.tree), given, problem
        self._domain, self._meter = domain, meter
        depth = Axis(_U, Fraction(-_DEPTHS[-1]), Fraction(0))
        self._wider = Domain([*domain.axes, depth], meter)
        self._pieces = {each.name: _compiled(each, compiler) for each in given.integrals}
        self._first_depth: dict[_Piece, int] = {}

    @property
    def is_followed(self) -> bool:
        """Whether it can be followed to an open end."""
        name, *others = self._problem.names
        return not others and all(each.runs_to(name) for each in self._given.integrals)

    def on_tail(self, formula: Step, reach: Reach) -> IntegralDifference:
        relative = self._problem.relative
        return IntegralDifference(formula, self.step, relative, self._given, reach, self._constant)

    def _constant(self, integral: Integral) -> Interval:
        alone = Integrated(Name(integral.name), (integral,))
        target = WithIntegrals(alone, self._problem, Compiler(whole=()), self._domain, self._meter)
        return enclosed(target.value(Point(self._domain.corners()[0], self._meter), Fraction(0)))

    def model(self, batch: Batch, boxes: Boxes, formula: Taylor, margin: float) -> Taylor:
        outer = batch
        for name, integral in self._integrals(batch.space, boxes, margin).items():
            outer = outer.given(name, integral)
        return outer(self.step)

    def value(self, point: Point, formula: Value) -> Value:
        ends = [enclosed(point.values[axis.name]) for axis in self._domain.axes]
        low, high = np.stack([bd.from_interval(end, np.float64) for end in ends], axis=1)
        box = replace(self._domain.boxes()[:1], low=low, high=high)
        space = self._domain.batch(box, _POINT_ORDER, np.float64).space
        for name, integral in self._integrals(space, box, _POINT_MARGIN).items():
            if not (integral.defined & np.isfinite(integral.bounds)).all():
                raise Inconclusive("has an integral that cannot be enclosed")
            point = point.given(name, Interval(*map(bd.to_arb, integral.bounds[:, 0])))
        return point(self.step)

    def _integrals(self, space: Monomials, boxes: Boxes, margin: float) -> dict[str, Taylor]:
        """Rough values only say how closely to enclose each."""
        columns = dict(zip(self._problem.names, self._domain.positions(boxes), strict=True))
        sizes = 1.0 if self._problem.relative else np.abs(self._given.values(columns, 1e-9))
        share = np.clip(_SHARE * margin / sizes, _FINEST * _SHARE, _SHARE / 16)
        found = {}
        for integral in self._given.integrals:
            goal = share * np.abs(integral.estimate(columns))
            first, *others = (
                self._integral(piece, space, boxes, goal) for piece in self._pieces[integral.name]
            )
            found[integral.name] = sum(others, first)
        return found

    def _integral(self, piece: _Piece, space: Monomials, boxes: Boxes, goal: Array) -> Taylor:
        depths, rests = np.transpose(
            [self._end(piece, boxes, box, float(goal[box])) for box in range(len(boxes))]
        )
        bounds = np.array([-rests, rests], dtype=space.real)
        blame = rounding_blame(space, len(boxes))
        blame[:-1] = np.isinf(rests)  # a narrower box may have a bound
        total = flat(space, bounds, np.isfinite(rests), blame / blame.sum(axis=0))
        edges = np.array([0, 1, *_DEPTHS], dtype=float)
        owners, places = np.nonzero(edges[1:] <= depths[:, None])
        low, high = -edges[places + 1], -edges[places]
        for halving in range(_HALVINGS + 1):
            may_cut = (np.bincount(owners)[owners] <= _MOST_PANELS) & (halving < _HALVINGS)
            cut = np.zeros(len(owners), dtype=bool)
            for start in range(0, len(owners), _AT_ONCE):
                some = slice(start, start + _AT_ONCE)
                parts, blur = self._panels(piece, space, boxes[owners[some]], low[some], high[some])
                cut[some] = may_cut[some] & (blur > goal[owners[some]])
                if (kept := np.flatnonzero(~cut[some])).size:
                    total += totals(parts.take(kept), owners[some][kept], len(boxes))
            if not cut.any():
                break
            middle, owners = (low[cut] + high[cut]) / 2, np.repeat(owners[cut], 2)
            low, high = np.ravel([low[cut], middle], "F"), np.ravel([middle, high[cut]], "F")
        return total

    def _panels(
        self, piece: _Piece, space: Monomials, boxes: Boxes, low: Array, high: Array
    ) -> tuple[Taylor, Array]:
        """The integral over each panel, and how much of its remainder a cut would remove."""
        self._meter.spend(len(boxes) * _PANEL_WORK)
        wider = replace(boxes, low=np.vstack([boxes.low, low]), high=np.vstack([boxes.high, high]))
        batch = self._wider.batch(wider, space.order or _POINT_ORDER, space.real)
        width = (high - low).astype(space.real)
        terms = np.zeros((batch.space.count, len(boxes)), dtype=space.real)
        terms[0], terms[batch.space.dimensions] = (low + high) / 2, width / 2  # both exact
        u = replace(batch.variable(_U), terms=terms, rest=np.zeros_like(width))
        term = batch.given(_U, u)(piece.in_u)
        rest, (*across, along, noise) = padded(term.rest * width), term.blame
        # Where cuts in u stop, a narrower box is of no use unless the box is more to blame.
        worth_it = along >= np.max([*across, noise], axis=0) / 4
        means = _means(batch.space, space) @ term.full * width
        rounding = padded(norm(term.terms) * width * (space.order + _POINT_ORDER) * space.eps)
        bounds = bd.times(term.bounds, np.array([width, width]))
        result = tightened(
            space,
            means,
            rest,
            rounding,
            bd.meet(bounds, bd.around(means[0], padded(norm(means[1:]) + rest + rounding))),
            term.defined,
            np.array([*(share + along * ~worth_it for share in across), noise + along * worth_it]),
        )
        return result, np.where(worth_it, np.fmin(result.rest, 1e300) * along, 0)

    def _end(self, piece: _Piece, boxes: Boxes, box: int, goal: float) -> tuple[int, float]:
        """How deep the panels must go on one box, and a bound on what lies below."""
        others = {
            axis.name: (Fraction(boxes.low[row, box]), Fraction(boxes.high[row, box]))
            for row, axis in enumerate(self._domain.axes)
        }
        first, best = self._first_depth.get(piece, 0), (_DEPTHS[0], math.inf)
        for place in range(first, len(_DEPTHS)):
            self._meter.spend(_END_WORK)
            rest = _below(piece.in_n, _DEPTHS[place], others)
            best = min(best, (_DEPTHS[place], rest), key=lambda pair: pair[1])
            if rest <= goal:
                self._first_depth[piece] = max(place - (place == first), 0)
                break
        return best


def _compiled(integral: Integral, compiler: Compiler) -> Sequence[_Piece]:
    def step(text: str, term: Step, name: str) -> Step:
        return compiler(parse(text), {"term": term, "v": compiler.variable(name, whole=False)})

    def term(tree_text: str, name: str) -> list[Step]:
        index = step(tree_text, compiler.number(0), name)
        return [compiler(tree, {integral.index: index}) for tree in integral.pieces()]

    return [
        _Piece(step("term*exp(v)", in_u, _U), step("term/v", in_n, N))
        for in_u, in_n in zip(term("exp(v)", _U), term("1/v", N), strict=True)
    ]


@cache
def _means(wider: Monomials, space: Monomials) -> Array:
    """The matrix that averages a polynomial over its last variable."""
    same = (space.powers[:, None] == wider.powers[:, :-1]).all(axis=2)
    last = wider.powers[:, -1]
    return np.asarray(same * (last % 2 == 0) / (last + 1).astype(space.real))


def _below(term: Step, depth: int, others: Mapping[str, tuple[Fraction, Fraction]]) -> float:
    """If |term| ≤ C·n**−d from log(n) = depth on, its integral is at most C·exp(−d·depth)/d."""
    best = math.inf
    for kept in (0, 2):
        with suppress(Inconclusive):
            on = evaluator_on(Piece(depth, math.inf, others), kept)
            value = on(term)
            for decay in _DECAYS:
                power = on.combine("**", on.n, on.lift(on.span.basis.number(decay)))
                most, d = on.combine("*", value, power).range.magnitude.high, rational(decay)
                best = min(best, float_above((most * (-d * arb(depth)).exp() / d).upper()))
        if best < math.inf:
            break
    return best
