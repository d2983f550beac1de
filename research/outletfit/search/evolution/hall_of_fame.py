"""The hall of fame: the best candidates of each size that the islands have found so far."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby

import numpy as np

from outletfit.pareto import pareto_front
from outletfit.search.expression.program import Program
from outletfit.search.scoring.candidates import Candidate, by_rank

KEPT_PER_SIZE = 4
STUCK = 0.3  # with an error above this, the hall of fame says little about which line will pay
WEAK = 0.2  # a scatter at which small samples mislead
_LONG, _CLOSE = 24, 0.03  # with less scatter, even so long a leader may stand for a law
# Errors nearer than this share are taken for variants of one formula. On noise, all are near.
_DISTINCT, _DISTINCT_ON_NOISE = 0.02, 2e-5
_OUTCLASSED = 3.0  # a formula this much worse than a smaller one is dropped
# Steps for which an exact formula must resist shrinking. Longer ones have more ways to shrink.
_PATIENCE, _PATIENCE_A_SQUARED_NODE = 300, 8
_LEAST_LAG, _SLOW_START = 2, 400  # the lag is one more at island 20, and six more at 49
_A_CONTENDER = 0.6
_LEVEL = 1.3  # the front has levelled off if its last third of sizes gains less than this


@dataclass(frozen=True)
class Outcome:
    """What one island hands back. `survivors` let a later island carry on its line."""

    steps: int
    candidates: tuple[Candidate, ...]
    survivors: tuple[Program, ...] = ()
    age: int = 0  # how many islands in a row have worked on this line


@dataclass(frozen=True)
class HallOfFame:
    """The best few formulas of each size after a number of islands, ordered by size and rank."""

    candidates: tuple[Candidate, ...] = ()
    islands: int = 0
    steps: int = 0
    exact_since: int = 0  # the steps at which the smallest exact formula came
    laws: tuple[Candidate, ...] = ()  # the best fit of each standard law, likeliest first

    @cached_property
    def front(self) -> list[Candidate]:
        return pareto(self.candidates, gain=1.0)

    @cached_property
    def leader(self) -> Candidate | None:
        """The most accurate candidate, or for measurements the likeliest."""
        return min(self.candidates, key=lambda candidate: candidate.rank, default=None)

    @property
    def best_law(self) -> Candidate | None:
        return _best_law(self.candidates)

    def contenders(self, count: int) -> list[Candidate]:
        return sorted(self.candidates, key=lambda candidate: (not candidate.exact, candidate.rank))[
            :count
        ]

    def drawn(self, random: np.random.Generator) -> Candidate:
        """Any candidate, but more often one of the best."""
        among = self.contenders(8) if random.random() < _A_CONTENDER else self.candidates
        return among[random.integers(len(among))]

    @property
    def exact_size(self) -> int | None:
        return next((candidate.size for candidate in self.candidates if candidate.exact), None)

    @property
    def solved(self) -> bool:
        """Whether an exact formula has resisted shrinking for long enough to stop."""
        size = self.exact_size
        waited = self.steps - self.exact_since
        return size is not None and waited >= _PATIENCE + _PATIENCE_A_SQUARED_NODE * size**2

    @property
    def levelled_off(self) -> bool:
        """Whether larger formulas have stopped paying, as they do once only noise is left."""
        front = self.front
        if not front or self.exact_size:
            return False
        return self.best_within(max(front[-1].size * 2 // 3, 5)) < _LEVEL * front[-1].error

    @property
    def unexplained(self) -> bool:
        """Whether the error has levelled off with much left, as where a table has no law."""
        if self.leader is None or not self.levelled_off:
            return False
        return self.leader.scatter > (_CLOSE if self.leader.size > _LONG else WEAK)

    def best_within(self, size: int) -> float:
        return min(
            (candidate.error for candidate in self.front if candidate.size <= size),
            default=math.inf,
        )

    def bars(self, cap: int) -> tuple[float, ...]:
        """For each size up to `cap`, the rank that a formula must beat to enter."""
        ranks = {candidate.size: candidate.rank for candidate in reversed(self.candidates)}
        best = accumulate((ranks.get(size, math.inf) for size in range(cap)), min)
        bars = [math.inf, *(_OUTCLASSED * rank for rank in best)]
        for size, group in groupby(self.candidates, key=lambda candidate: candidate.size):
            candidates = list(group)
            if size <= cap and len(candidates) >= KEPT_PER_SIZE:
                bars[size] = min(bars[size], candidates[KEPT_PER_SIZE - 1].rank)
        return tuple(bars)

    def after(self, outcome: Outcome) -> HallOfFame:
        ranked = sorted(
            (*self.candidates, *outcome.candidates),
            key=lambda candidate: (candidate.size, candidate.rank),
        )
        kept: list[Candidate] = []
        smaller = math.inf
        for _, group in groupby(ranked, key=lambda candidate: candidate.size):
            distinct = [f for f in _distinct(group) if f.rank < _OUTCLASSED * smaller]
            kept += distinct[:KEPT_PER_SIZE]
            smaller = min([smaller, *(candidate.rank for candidate in distinct)])
            if distinct and distinct[0].exact:
                break
        if (law := _best_law(ranked)) and law not in kept:  # it is always shown
            kept = sorted([*kept, law], key=lambda candidate: (candidate.size, candidate.rank))
        steps = self.steps + outcome.steps
        shrank = (
            next((candidate.size for candidate in kept if candidate.exact), None) != self.exact_size
        )
        laws = sorted((*self.laws, *(each for each in ranked if each.law)), key=by_rank)
        laws = sorted({each.law: each for each in reversed(laws)}.values(), key=by_rank)
        exact_since = steps if shrank else self.exact_since
        return HallOfFame(tuple(kept), self.islands + 1, steps, exact_since, tuple(laws))


def _best_law(candidates: Iterable[Candidate]) -> Candidate | None:
    laws = (each for each in candidates if each.law)
    return min(laws, key=lambda each: (not each.determined, each.rank), default=None)


def _distinct(ranked: Iterable[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in ranked:
        distinct = _DISTINCT_ON_NOISE if candidate.evidence else _DISTINCT
        others = (other for other in kept if other.law or not candidate.law)  # a law keeps its name
        if all(abs(math.log(candidate.error / other.error)) > distinct for other in others):
            kept.append(candidate)
    return kept


def pareto(candidates: Iterable[Candidate], gain: float) -> list[Candidate]:
    """By size, the candidates whose error times `gain` is below that of every smaller one kept."""
    return pareto_front(candidates, lambda each: each.size, lambda each: each.error, gain)


class History:
    """The hall of fame after each of the last few islands.

    Island i builds on the hall of fame as it stood a fixed number of islands earlier, whatever has
    finished since. So islands run side by side without waiting for one another, and the result
    does not depend on how many run at once.
    """

    def __init__(self, width: int, oldest: HallOfFame, outcomes: Iterable[Outcome] = ()) -> None:
        self.width = width
        self.halls = deque([oldest], maxlen=width + 1)
        self.outcomes: deque[Outcome] = deque(maxlen=width)
        for outcome in outcomes:
            self.record(outcome)

    @property
    def hall(self) -> HallOfFame:
        return self.halls[-1]

    def record(self, outcome: Outcome) -> None:
        self.halls.append(self.hall.after(outcome))
        self.outcomes.append(outcome)

    def can_plan(self, island: int) -> bool:
        return self._horizon(island) <= self.hall.islands

    def seen_by(self, island: int) -> tuple[HallOfFame, Outcome | None]:
        """The hall of fame that an island builds on, and the last outcome that went into it."""
        back = min(self.hall.islands - self._horizon(island), len(self.halls) - 1)
        last = self.outcomes[-1 - back] if back < len(self.outcomes) else None
        return self.halls[-1 - back], last

    def _horizon(self, island: int) -> int:
        """How many islands this one sees. Early ones lag less, for the sake of short searches."""
        lag = _LEAST_LAG + min(island // 2, island**2 // _SLOW_START)
        return max(0, island + 1 - min(self.width, lag))
