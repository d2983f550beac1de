"""What every kind of requirement must be able to do."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.tree import Node, Number
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Domain, Points
from outletfit.requirements.prover import Prover, precise_values

ONE = Number("1")
_CONFIRMED = 4  # the failing conditions that are worked out again without rounding


@dataclass(frozen=True)
class Requirement(ABC):
    """`text` is as it was typed."""

    text: str
    is_equality: ClassVar[bool] = False

    @abstractmethod
    def conditions(self, domain: Domain, points: int) -> Iterator[Conditions]:
        """Its samples, of about so many points if there is one variable."""

    @abstractmethod
    def proof(self, tree: Node, prover: Prover) -> bool | None:
        """True if it is proved of a formula, False if it is refuted, and None if neither."""

    def holds_at_samples(self, tree: Node, domain: Domain, points: int) -> bool:
        return not any(fails(each, tree) for each in self.conditions(domain, points))

    def gaps(self, tree: Node, domain: Domain) -> FloatArray:
        """For an equality, the misses that constants must bring to zero, free of rounding."""
        return np.empty(0)

    @property
    def needed(self) -> tuple[str, ...]:
        """The variables that a formula must use."""
        return ()

    @property
    def fixes(self) -> dict[str, float]:
        """If it gives the formula's value at a place, that place."""
        return {}

    def forms(self, domain: Domain) -> Iterator[tuple[Node, Node | None]]:
        """Pairs (g, h) for which g + h*f may meet it, for many an f. With no h, g*f may."""
        yield from ()


def fails(conditions: Conditions, tree: Node) -> bool:
    """Doubles may overflow or cancel, so only a failure that Arb repeats counts."""
    broken = np.flatnonzero(conditions.broken(values := evaluate(tree, conditions.points)))
    for row in (
        broken[np.unique(np.linspace(0, len(broken) - 1, _CONFIRMED).astype(int))]
        if len(broken)
        else ()
    ):
        near = slice(row, row + 3)
        values[near] = precise_values(tree, {n: x[near] for n, x in conditions.points.items()})
        if conditions.broken(values)[row]:
            return True
    return False


def all_of(*answers: bool | None) -> bool | None:
    return False if False in answers else None if None in answers else True


def lines_along(domain: Domain, name: str, points: int) -> Points:
    several = sum(span.low < span.high for span in domain.spans.values()) > 1
    side = math.isqrt(points)
    return domain.lines(name, domain.spans[name].axis(2 * side + 4 if several else points), side)
