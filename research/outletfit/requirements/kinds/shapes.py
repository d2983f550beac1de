"""Requirements that hold all over the domain: bounds, slopes, bends and symmetry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.tree import Binary, Name, Node, Number
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Domain
from outletfit.requirements.kinds.requirement import ONE, Requirement, all_of, lines_along
from outletfit.requirements.prover import EXACTLY, Prover, precise_values


@dataclass(frozen=True)
class Bound(Requirement):
    """Each of `sides` is (1, g, strict) for y ≥ g, or (−1, g, strict) for y ≤ g."""

    sides: tuple[tuple[int, Node, bool], ...]

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        where = domain.scattered(points * min(2, len(domain.spans)))
        for sign, bound, _ in self.sides:
            weight = sign / domain.scale
            yield Conditions.on(where, [weight], weight * evaluate(bound, where), anchored=True)

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        rooms = ((Binary("-", *(tree, g)[::sign]), strict) for sign, g, strict in self.sides)
        return all_of(*(prover.has_sign(room, strict=strict) for room, strict in rooms))


@dataclass(frozen=True)
class Derivative(Requirement):
    """The first or second derivative by a variable has this sign, or is zero."""

    variable: str
    order: int
    sign: int

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        where, weight = lines_along(domain, self.variable, points), self.sign / domain.scale
        if self.order == 1:
            yield Conditions.on(where, [-weight, weight])
        else:  # the middle one of three lies below their chord
            x = where[self.variable]
            middle, last = np.roll(x, -1, axis=1), np.roll(x, -2, axis=1)
            width = np.where(last == x, 1.0, last - x)
            shares = (last - middle) / width, (middle - x) / width
            yield Conditions.on(where, [weight * shares[0], -weight, weight * shares[1]])

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        signed = tree if self.sign > 0 else trees.negate(tree)
        return prover.has_sign(signed, (self.variable,) * self.order)


@dataclass(frozen=True)
class Symmetry(Requirement):
    """y(−x) is y(x) times `sign`."""

    variable: str
    sign: int
    is_equality = True

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        where = domain.among_rows().scattered(min(points // 2, 64))
        where = {name: x[where[self.variable] != 0, None] for name, x in where.items()}
        pairs = {name: x * [1, -1 if name == self.variable else 1] for name, x in where.items()}
        weights = [self.sign / domain.scale, -1 / domain.scale]
        yield Conditions.on(pairs, weights, equal=True, slack=EXACTLY, connected=False)

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        """A pole that is mirrored, as that of 1/x is, does no harm. The samples must be defined."""
        if not self.holds_at_samples(tree, prover.domain, 32):
            return False
        return prover.is_zero(self._miss(tree), prover.domain.scale, wherever_defined=True)

    def gaps(self, tree: Node, domain: Domain) -> FloatArray:
        return precise_values(self._miss(tree), domain.among_rows().scattered(8)) / domain.scale

    def _miss(self, tree: Node) -> Node:
        mirrored = trees.substitute(tree, {self.variable: trees.negate(Name(self.variable))})
        return Binary("-" if self.sign > 0 else "+", tree, mirrored)

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        x = Name(self.variable)
        yield (x if self.sign < 0 else Binary("**", x, Number("2"))), None


@dataclass(frozen=True)
class Uses(Requirement):
    variable: str

    @property
    def needed(self) -> tuple[str, ...]:
        return (self.variable,)

    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        yield from ()

    def proof(self, tree: Node, prover: Prover) -> bool | None:
        """Two values that differ prove it. One that cancels, as in x − x, is not used."""
        span = prover.domain.spans[self.variable]
        along = span.first + span.width * np.array([0.07, 0.43, 0.91])
        where = prover.domain.among_rows().lines(self.variable, along, 3)
        values = precise_values(tree, {name: x.ravel() for name, x in where.items()}).reshape(-1, 3)
        with np.errstate(all="ignore"):
            return bool((np.abs(np.diff(values)) > EXACTLY * np.abs(values[:, 1:])).any())

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        yield Name(self.variable), None
        yield Name(self.variable), ONE
