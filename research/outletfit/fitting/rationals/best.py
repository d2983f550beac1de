"""The best minimax rational function of each size and count of calls, over several forms."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.rationals.continued_fractions import T, continued_fraction
from outletfit.fitting.rationals.forms import LARGEST, ONE, RATIO, Form, X, ends_of, forms
from outletfit.fitting.rationals.remez import Degrees, Ratio, Rows, minimax_ratio
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.tree import Binary, Name, Node, Part
from outletfit.problems import Problem
from outletfit.problems.asymptotes import asymptote
from outletfit.problems.beyond import far_values

_SCREENED_AT, _FOLLOWED = 2, 3  # other degrees are tried for the best few at each cost in calls
_SMALLEST_ERROR = 1e-11  # beyond this a continued fraction's rounding decides
_MOST_ROWS = 1500


@dataclass(frozen=True, eq=False)
class Rational:
    """A ratio of polynomials of these `degrees` in t = `change`, within `outer`.

    Attributes:
        outer: In `RATIO`, t and the variable.
        frame, filling: The template or the asymptote, in `RATIO`, and what takes that one's place.
        error: The largest weighted error of `tree` on the rows.
    """

    change: Node
    outer: Node
    degrees: Degrees
    frame: Node
    filling: Node
    tree: Node
    error: float


class _Target:
    """What the hole in `frame` must give. Its rows rise in x, and any far points follow them."""

    def __init__(
        self, x: FloatArray, y: FloatArray, weight: FloatArray, frame: Node, problem: Problem | None
    ) -> None:
        rows = np.unique(x, return_index=True)[1]
        rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS).round().astype(np.intp))]
        self.x, y, weight = x[rows], y[rows], weight[rows]
        self.useless = np.abs(y * weight).max() / 2  # as an error
        self.frame, self._problem, self._known = frame, problem, dict[Node, FloatArray]()
        if problem:
            far = far_values(problem)
            sizes = (np.abs(each) ** problem.relative for each in (y, far))
            y, weight = np.r_[y, far], np.r_[weight, np.median(weight * next(sizes)) / next(sizes)]
        offset, one, two = (self.values(_filled(frame, trees.number(k))) for k in range(3))
        scale = one - offset
        self.is_linear = np.allclose((offset + 2 * scale)[: len(rows)], two[: len(rows)], atol=0)
        self.y, self.weight = (y - offset) / scale, weight * np.abs(scale)

    def values(self, tree: Node) -> FloatArray:
        if tree not in self._known:
            values = evaluate(tree, {X.name: self.x})
            if self._problem:
                own = trees.substitute(tree, {X.name: Name(self._problem.names[0])})
                values = np.r_[values, far_values(self._problem, own)]
            self._known[tree] = values
        return self._known[tree]


def minimax_rationals(
    name: str,
    x: FloatArray,
    y: FloatArray,
    weight: FloatArray,
    max_size: int,
    problem: Problem | None = None,
    template: Node | None = None,
    allows: Callable[[Node], bool] = lambda tree: True,
) -> list[Rational]:
    """For y against the variable `name`: those that none as short, with as few calls, beats.

    Args:
        problem: If the rows are its, each has the zeros, poles and asymptotes of its open ends.
        template: A tree in which `RATIO` is a term or a factor, and all that they may change.
        allows: Whether a change of variable, with its factor, may be used.
    """
    frame = template or RATIO
    if not template and problem and (leading := asymptote(problem)):
        frame = Binary("+", Part(T.name, leading, 0), RATIO)
    with np.errstate(all="ignore"):
        target = _Target(x, y, weight, trees.substitute(frame, {name: X}), problem)
        if not target.is_linear:
            return []
        rows = slice(len(target.x))
        ends = ends_of(problem.variables[0] if problem else None, x)
        own = [part.body for part in trees.parts(target.frame)]
        tried = forms(target.x, target.y[rows], target.weight[rows], ends, own)
        tried = [form for form in tried if allows(form.change) and allows(form.outer)]
        found = list(_fits(tried, target, max_size, fixed=template is not None))
    return [_renamed(each, name) for each in undominated(found, max_size)]


def _filled(outer: Node, filling: Node) -> Node:
    return trees.substitute(outer, {RATIO.name: filling})


def _fits(tried: list[Form], target: _Target, max_size: int, fixed: bool) -> Iterator[Rational]:
    fitters = {form: _Fitter(form, target, fixed) for form in tried}
    screened = {
        form: fits
        for form in tried
        if (fits := list(fitters[form].rising(form.excess or 0, _SCREENED_AT, max_size)))
    }
    followed = Counter[int]()
    for form in sorted(screened, key=lambda form: screened[form][-1].error):
        followed[calls := trees.calls(screened[form][-1].tree)] += 1
        if followed[calls] > _FOLLOWED:
            yield from screened[form]
            continue
        for excess in (0, -1, 1) if form.excess is None else (form.excess,):
            yield from fitters[form].rising(excess, max_size // 6, max_size)


class _Fitter:
    """Fits one form at any degrees, each from the nearest that it has fitted."""

    def __init__(self, form: Form, target: _Target, fixed: bool) -> None:
        self._form, self._target, self._fixed = form, target, fixed
        t = target.values(form.change)
        scale = target.values(trees.substitute(form.outer, {T.name: form.change, RATIO.name: ONE}))
        every = Rows(t, target.y / scale, target.weight * np.abs(scale))
        usable = np.isfinite(every.y * every.weight) & (every.weight > 0) & (np.abs(t) < LARGEST)
        self._rows = every.select(np.flatnonzero(usable)[np.unique(t[usable], True)[1]])
        self._counted = usable | (np.arange(len(t)) < len(target.x))
        self._t, self._scale = t, scale
        self._ratios, self._known = dict[int, Ratio](), dict[Degrees, Rational | None]()

    def rising(self, excess: int, last: int, max_size: int) -> Iterator[Rational]:
        """Up to where the lower of the two degrees is `last`, or no more is to be had."""
        for degree in range(not excess, last + 1):
            degrees = degree + max(excess, 0), degree - min(excess, 0)
            if degrees not in self._known:
                self._known[degrees] = None
                with suppress(ArithmeticError, ValueError, np.linalg.LinAlgError):
                    self._known[degrees] = self._fitted(degrees)
            if each := self._known[degrees]:
                yield each
                if each.error < _SMALLEST_ERROR or trees.size(each.tree) + 4 > max_size:
                    return

    def _fitted(self, degrees: Degrees) -> Rational | None:
        form, target, rows, total = self._form, self._target, self._rows, sum(degrees)
        if len(rows.t) < 2 * (total + 1):
            return None
        near = self._ratios.get(total - 1) or self._ratios.get(total - 2)
        ratio = minimax_ratio(rows, degrees, near)
        if not np.abs(ratio.misses(rows)).max() < target.useless:
            return None
        if not (fraction := continued_fraction(ratio, rows.t)):
            return None
        self._ratios[total] = ratio
        misses = (evaluate(fraction, {T.name: self._t}) * self._scale - target.y) * target.weight
        if not (error := float(np.abs(misses[self._counted]).max())) < target.useless:
            return None
        whole = _framed(_filled(form.outer, fraction), form.change, target.frame, self._fixed)
        return Rational(form.change, form.outer, degrees, target.frame, *whole, error)


def _framed(inner: Node, change: Node, frame: Node, fixed: bool) -> tuple[Node, Node]:
    """The hole's tree in x, and the whole. A `fixed` frame keeps its parts, and gains none."""
    own = next((part for part in trees.parts(frame) if part.body == change), None)
    t = own or (change if fixed else Part("u" if trees.parts(frame) else "t", change, 1))
    filling = trees.substitute(inner, {T.name: t})
    tree = _filled(frame, filling)
    for part in () if fixed else trees.parts(tree):
        written_out = trees.rewrite(tree, lambda n: part.body if n == part else n)  # noqa: B023
        tree = min(written_out, tree, key=lambda each: (trees.calls(each), trees.size(each)))
    return filling, trees.absorb_signs(tree)


def undominated(found: Iterable[Rational], max_size: int, gain: float = 1.01) -> list[Rational]:
    """Those whose error times `gain` is below that of all that are as short, with as few calls."""
    costs = {each: (trees.size(each.tree), trees.calls(each.tree)) for each in found}
    kept: list[Rational] = []
    for each in sorted(costs, key=lambda each: (*costs[each], each.error)):
        cheaper = (k.error for k in kept if costs[k][1] <= costs[each][1])
        if costs[each][0] <= max_size and gain * each.error < min(cheaper, default=math.inf):
            kept.append(each)
    return kept


def _renamed(rational: Rational, name: str) -> Rational:
    names = {X.name: Name(name), T.name: Name("u" if name == T.name else T.name)}
    change, outer, frame, filling, tree = (
        trees.substitute(each, names)
        for each in (
            rational.change,
            rational.outer,
            rational.frame,
            rational.filling,
            rational.tree,
        )
    )
    return Rational(change, outer, rational.degrees, frame, filling, tree, rational.error)
