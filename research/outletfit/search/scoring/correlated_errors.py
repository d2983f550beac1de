"""Choosing among formulas when the rows' errors are not independent.

The islands take them as independent, which favours formulas that bend to follow a drift or a shared
error. So in the end the shorter formulas are scored again, with the correlation integrated out.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice

from outletfit.search.evolution.hall_of_fame import HallOfFame
from outletfit.search.groups.coarsening import coarsened
from outletfit.search.scoring.candidates import Candidate, by_rank
from outletfit.search.scoring.marginal_likelihood import MarginalLikelihood

_SHORT = 500  # rows. In a longer table less is tried, to save time
_PER_SIZE = 3


def with_correlation(
    hall: HallOfFame, scorer: MarginalLikelihood
) -> tuple[HallOfFame, MarginalLikelihood]:
    """The hall of fame and its scorer, changed only if a correlation shortens the description."""
    task, leader = scorer.task, hall.leader
    if leader is None or not task.error_model.may_correlate:
        return hall, scorer
    if leader.program.effects:
        return coarsened(hall, scorer)
    optimizer = scorer.optimizer(leader.noise)
    admitted = scorer.noise_terms.admitted(leader.program, leader.noise, optimizer)
    if not admitted:
        return hall, scorer
    other = type(scorer)(
        replace(task, error_model=replace(task.error_model, correlations=admitted))
    )
    rescored = [_at_its_best(each, other) for each in _worth_trying(hall, leader, scorer.rows)]
    best = min(rescored, key=by_rank)
    gain = other.noise_terms.correlation_gain
    if not (
        best.rank < leader.rank and gain(best.program, best.noise, other.optimizer(best.noise))
    ):
        return hall, scorer
    tried = {each.program.ops for each in rescored}
    rest = (each for each in hall.candidates if each.program.ops not in tried)
    kept = (each for each in (*rescored, *rest) if each.rank < math.inf)
    return replace(hall, candidates=tuple(sorted(kept, key=lambda c: (c.size, c.rank)))), other


def _worth_trying(hall: HallOfFame, leader: Candidate, rows: int) -> Iterator[Candidate]:
    """The leader, and the best of each size up to its own."""
    yield leader
    count = _PER_SIZE if rows <= _SHORT else 1
    for size, same in groupby(hall.candidates, key=lambda candidate: candidate.size):
        if size <= leader.size:
            yield from islice((each for each in same if each is not leader), count)


def _at_its_best(candidate: Candidate, scorer: MarginalLikelihood) -> Candidate:
    """A shared error can pass for noise of another kind, so short tables try each kind again."""
    own = scorer.score(candidate.program, candidate.noise)
    kinds = scorer.task.error_model.noises if scorer.rows <= _SHORT else ()
    noises = (replace(kind, outliers=candidate.noise.outliers) for kind in kinds)
    others = (scorer.refit(candidate.program, n) for n in noises if n != candidate.noise)
    return min([own, *others], key=by_rank)
