"""All that is required of a formula, and the verdict on each requirement."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outletfit.errors import InputError, shorten
from outletfit.formulas.naming import formula_names
from outletfit.formulas.tree import Node
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Domain
from outletfit.requirements.kinds.requirement import Requirement
from outletfit.requirements.language import Reader
from outletfit.requirements.prover import QUICK, Prover
from outletfit.requirements.verdicts import Status, Verdict
from outletfit.tables.table import Table

MAX_REQUIREMENTS = 20
DENSE = 1000  # points, for a requirement that is not proved


@dataclass(frozen=True)
class Specification:
    requirements: tuple[Requirement, ...]
    domain: Domain

    @classmethod
    def read(cls, texts: Sequence[str], ranges: Sequence[str], table: Table) -> Specification:
        if len(texts) > MAX_REQUIREMENTS:
            raise InputError(
                f"There are {len(texts)} requirements; the limit is {MAX_REQUIREMENTS}."
            )
        spellings = (*formula_names([table.target_name]), table.target_name, "y")
        target = tuple(name for name in spellings if name not in table.variables)
        requirements = dict.fromkeys(map(Reader(target or ("target",), table.variables), texts))
        specification = cls(tuple(requirements), Domain.of(table, ranges))
        specification._check_defined()
        return specification

    def _check_defined(self) -> None:
        for requirement in self.requirements:
            with np.errstate(all="ignore"):
                samples = list(requirement.conditions(self.domain, 32))
            if any(np.isnan(c.offset).any() or not np.isfinite(c.weights).all() for c in samples):
                raise InputError(
                    f"Cannot use the requirement {shorten(requirement.text, 80)!r}. Its right side "
                    "is undefined where it must hold, or is an asymptote of zero."
                )

    @property
    def needed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.requirements for name in each.needed))

    @property
    def listed(self) -> str:
        return ", ".join(repr(each.text) for each in self.requirements)

    def conditions(self, points: int) -> Iterator[Conditions]:
        for requirement in self.requirements:
            yield from requirement.conditions(self.domain, points)

    @cached_property
    def dense(self) -> tuple[Conditions, ...]:
        return tuple(self.conditions(DENSE))

    def verdicts(self, trees: Iterable[Node], work: int = QUICK) -> tuple[Verdict, ...]:
        """`trees` are a formula in each of its groups, and the worst of them decides."""
        trees = tuple(trees)
        return tuple(
            Verdict(each.text, self._status(each, trees, work)) for each in self.requirements
        )

    def is_met(self, trees: Iterable[Node], work: int = QUICK) -> bool:
        """Equalities go first, since rounding breaks them most often."""
        trees, ordered = (
            tuple(trees),
            sorted(self.requirements, key=lambda each: not each.is_equality),
        )
        return all(self._status(each, trees, work) != "violated" for each in ordered)

    @cached_property
    def _known(self) -> dict[tuple[Requirement, tuple[Node, ...], int], Status]:
        return {}

    def _status(self, requirement: Requirement, trees: tuple[Node, ...], work: int) -> Status:
        if (key := (requirement, trees, work)) not in self._known:
            quick = self._known.get((requirement, trees, QUICK), "sampled")
            self._known[key] = self._decided(*key) if quick == "sampled" else quick
        return self._known[key]

    def _decided(self, requirement: Requirement, trees: Sequence[Node], work: int) -> Status:
        status: Status = "proved"
        for tree in trees:
            answer = requirement.proof(tree, Prover(self.domain, work // min(len(trees), 8)))
            if answer is None:
                status = "sampled"
                answer = requirement.holds_at_samples(tree, self.domain, DENSE)
            if not answer:
                return "violated"
        return status
