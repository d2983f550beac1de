"""Requirements at one place, which may be infinite: values, limits and asymptotes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.tree import Binary, Name, Node, Number
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Domain, Points
from outletfit.requirements.kinds.requirement import ONE, Requirement, all_of, fails, lines_along
from outletfit.requirements.prover import EXACTLY, Approach, Prover, precise_values

_NEAR, _NEARER = 1e-15, 1e-30  # in widths of the rows; a tenth power of their inverses is a double
_LAST_DIGITS = 1e-11  # how near doubles come to a place that is not zero
_ON_THE_WAY, _CLOSING = 0.3, 0.75  # what a limit may be missed by when near, and then of that
_LEVEL = 1e-3


@dataclass(frozen=True)
class _AtPlace(Requirement):
    """Of a formula as `variable` nears `place`, while other variables are `held` at values."""

    variable: str
    place: float
    held: tuple[tuple[str, float], ...]

    def _there(self, domain: Domain) -> Domain:
        for name, value in self.held:
            domain = domain.with_span(name, value, value)
        return domain

    def _approaches(self, domain: Domain) -> list[Approach]:
        """From each side on which the domain lies."""
        span = domain.spans[self.variable]
        sides = [1] * (self.place < span.high) + [-1] * (self.place > span.low)
        return [Approach(self.variable, self.place, side) for side in sides or [1]]

    def _near(self, domain: Domain, side: int, nearness: FloatArray) -> FloatArray:
        width = domain.spans[self.variable].width
        return (
            -side * width / nearness
            if math.isinf(self.place)
            else self.place + side * width * nearness
        )

    def _at(self, domain: Domain, along: FloatArray, lines: int) -> Points:
        return self._there(domain.among_rows()).lines(self.variable, along, lines)

    def _way(self, domain: Domain) -> Domain | None:
        """From the domain to a place outside it. A limit beyond a pole would say nothing."""
        span = domain.spans[self.variable]
        if span.low <= self.place <= span.high:
            return None
        ends = min(span.low, self.place), max(span.high, self.place)
        return self._there(domain).with_span(self.variable, *ends)

    def _on_the_way(self, domain: Domain, points: int) -> Iterator[Conditions]:
        if way := self._way(domain):
            yield Conditions.on(lines_along(way, self.variable, points // 2), [0.0])

    def _is_reached(self, tree: Node, prover: Prover) -> bool | None:
        way = self._way(prover.domain)
        return not way or replace(prover, domain=way).has_sign(Binary("*", Number("0"), tree))


@dataclass(frozen=True)
class LevelsOff(_AtPlace):
    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        where = self._at(domain, self._near(domain, -1, np.array([_NEAR, _NEARER])), 6)
        yield Conditions.on(where, [-1 / domain.scale, 1 / domain.scale], equal=True, slack=_LEVEL)
        yield from self._on_the_way(domain, points)

    def holds_at_samples(self, tree: Node, domain: Domain, points: int) -> bool:
        where = {name: x.ravel() for name, x in self._at(domain, np.ones(1), 3).items()}
        values = precise_values(tree, where, self._approaches(domain)[0])
        far = precise_values(tree, where | {self.variable: np.full(len(values), 1e300)})
        with np.errstate(all="ignore"):
            level = np.abs(values - far) <= _LEVEL * (np.abs(far) + domain.scale)
        return bool(level.all()) and not any(
            fails(c, tree) for c in self._on_the_way(domain, points)
        )

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        finite = prover.has_limit(tree, self._approaches(prover.domain)[0], None)
        return all_of(finite, self._is_reached(tree, prover))

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        for fading in _fading(self.variable, self.place, domain):
            yield trees.number(domain.scale), fading


@dataclass(frozen=True)
class Limit(_AtPlace):
    """y is `value` at the place, or tends to it there."""

    value: Node
    is_equality = True

    @property
    def fixes(self) -> dict[str, float]:
        return {**dict(self.held), self.variable: self.place}

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        if math.isinf(self.place):
            yield from self._closing_in(domain, np.array([_NEAR, _NEARER]))
        else:
            where = self._at(domain, np.array([self.place]), 8)
            offset, weight = evaluate(self.value, where) / domain.scale, 1 / domain.scale
            yield Conditions.on(where, [weight], offset, equal=True, anchored=True, connected=False)
        yield from self._on_the_way(domain, points)

    def _closing_in(self, domain: Domain, nearness: FloatArray) -> Iterator[Conditions]:
        for approach in self._approaches(domain):
            where = self._at(domain, self._near(domain, approach.side, nearness), 8)
            values = evaluate(self.value, where)
            weight = 1 / self._unit(values, domain)
            yield Conditions.on(
                *(where, [weight], weight * values),
                equal=True,
                slack=[_ON_THE_WAY, 0.0],
                closing=[0.0, _CLOSING],
                anchored=[False, True],
                connected=False,
            )

    def _unit(self, values: FloatArray, domain: Domain) -> FloatArray:
        return np.maximum(np.abs(values), domain.scale)

    def _miss(self, tree: Node) -> Node:
        return Binary("-", tree, self.value)

    def _size(self, domain: Domain) -> float:
        """What a miss is measured against."""
        sizes = np.abs(evaluate(self.value, self._at(domain, np.ones(1), 3)))
        return float(np.median(sizes)) or domain.scale

    def gaps(self, tree: Node, domain: Domain) -> FloatArray:
        """At the place itself if the formula has a value there, which is far quicker."""
        along = np.array([self.place if math.isfinite(self.place) else 1.0])
        where = {name: x.ravel() for name, x in self._at(domain, along, 4).items()}
        miss, size = self._miss(tree), self._size(domain)
        if math.isfinite(self.place) and np.isfinite(found := precise_values(miss, where)).all():
            return np.tile(found, len(self._approaches(domain))) / size
        return (
            np.concatenate([precise_values(miss, where, a) for a in self._approaches(domain)])
            / size
        )

    def holds_at_samples(self, tree: Node, domain: Domain, points: int) -> bool:
        met = bool((np.abs(self.gaps(tree, domain)) <= EXACTLY).all())
        return met and not any(fails(each, tree) for each in self._on_the_way(domain, points))

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        there, size = replace(prover, domain=self._there(prover.domain)), self._size(prover.domain)
        miss, approaches = self._miss(tree), self._approaches(prover.domain)
        met = all_of(*(there.has_limit(miss, approach, size) for approach in approaches))
        if met is None and math.isfinite(self.place):
            point = there.domain.with_span(self.variable, self.place, self.place)
            met = replace(prover, domain=point).is_zero(miss, size) or None
        return all_of(met, self._is_reached(tree, prover))

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        for fading in _fading(self.variable, self.place, domain):
            yield self.value, fading


@dataclass(frozen=True)
class Asymptote(Limit):
    """y/`value` tends to 1."""

    @property
    def fixes(self) -> dict[str, float]:
        return {}

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        yield from self._closing_in(domain, self._nearness(domain))
        yield from self._on_the_way(domain, points)

    def _nearness(self, domain: Domain) -> FloatArray:
        """As near as doubles can follow the asymptote, which for exp(x) is not very."""
        width, side = domain.spans[self.variable].width, self._approaches(domain)[0].side
        least = (
            _LAST_DIGITS * abs(self.place) / width if 0 < abs(self.place) < math.inf else _NEARER
        )
        options = np.geomspace(least, 10.0, 200)
        sizes = np.abs(evaluate(self.value, self._at(domain, self._near(domain, side, options), 8)))
        nearest = options[((sizes > 1e-100) & (sizes < 1e100)).all(axis=0).argmax()]
        return np.array([max(math.sqrt(nearest), 2 * nearest), nearest])

    def _unit(self, values: FloatArray, domain: Domain) -> FloatArray:
        return values

    def _miss(self, tree: Node) -> Node:
        return Binary("-", Binary("/", tree, self.value), ONE)

    def _size(self, domain: Domain) -> float:
        return 1.0

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        yield self.value, None
        yield self.value, ONE
        for fading in _fading(self.variable, self.place, domain):
            yield self.value, Binary("*", self.value, fading)


def _fading(name: str, place: float, domain: Domain) -> Iterator[Node]:
    """Factors that vanish at a place."""
    x, span = Name(name), domain.spans[name]
    if math.isfinite(place):
        yield Binary("-", x, trees.number(place)) if place else x
        return
    reach = math.copysign(span.width / 2, place)
    yield Binary("/", ONE, x)
    yield Binary(
        "/", ONE, Binary("+", x, trees.number(reach - (span.first if place > 0 else span.last), 3))
    )
    yield trees.Call("exp", Binary("*", trees.number(-1 / reach, 3), x))
