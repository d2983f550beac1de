"""Choosing among formulas for groups whose errors are not independent.

If even the best formula leaves errors that stray together, no formula is the whole truth, and
hundreds of rows would buy any wiggle that the groups happen to show. So the likelihood is raised to
a power below 1, which gives the coarsened posterior of Miller and Dunson. Unlike a fitted
correlation, that never excuses one formula's misfit more than another's.
"""

import math
from dataclasses import replace

import numpy as np

from outletfit.fitting.likelihood.correlation import row_codes
from outletfit.fitting.likelihood.repeated_measures import RandomEffect, Straying, straying
from outletfit.search.evolution.hall_of_fame import HallOfFame, Outcome
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.marginal_likelihood import MarginalLikelihood

_SURE, _STRONG = 2.0, 2.0  # the least log odds, and the least design effect
_CLEAR = 0.1  # where more is unexplained, so few rows could not show the curve at all


def coarsened(
    hall: HallOfFame, scorer: MarginalLikelihood
) -> tuple[HallOfFame, MarginalLikelihood]:
    """The hall of fame and its scorer, changed only if the leader's errors stray together."""
    task, leader = scorer.task, hall.leader
    power = task.tuning.straying_rows / scorer.rows
    if not leader or leader.exact or power >= 1 or _unexplained(leader, scorer) > _CLEAR:
        return hall, scorer
    found = _straying(leader, scorer)
    if not (found and found.log_odds > _SURE and found.design_effect > _STRONG):
        return hall, scorer
    model = replace(task.error_model, power=power)
    other = type(scorer)(replace(task, error_model=model))
    distinct = dict.fromkeys((*hall.candidates, *hall.laws))
    rescored = (other.score(each.program, each.noise) for each in distinct)
    ranked = HallOfFame().after(Outcome(0, tuple(c for c in rescored if c.rank < math.inf)))
    return replace(hall, candidates=ranked.candidates, laws=ranked.laws), other


def _unexplained(leader: Candidate, scorer: MarginalLikelihood) -> float:
    """The share of the variance within the groups that the formula leaves."""
    rows = scorer.task.rows
    assert rows.levels is not None
    series = row_codes(rows.levels, len(rows))
    within = rows.target - (np.bincount(series, rows.target) / np.bincount(series))[series]
    misses = scorer.predictions(leader.program) - rows.target
    kept = leader.noise.kept(len(rows))
    return float(np.square(misses[kept]).sum() / (np.square(within[kept]).sum() + 1e-290))


def _straying(leader: Candidate, scorer: MarginalLikelihood) -> Straying | None:
    program, optimizer = leader.program, scorer.optimizer(leader.noise)
    rows = scorer.task.rows.select(leader.noise.kept(scorer.rows))
    assert rows.levels is not None
    slopes = np.nan_to_num(optimizer.slopes(program)[1], posinf=0.0, neginf=0.0)
    residuals, effects = optimizer.residuals(program), []
    for each in program.effects:
        codes, line = rows.levels[each.label], slopes[each.node]
        residuals = residuals - line * (np.take(each.values, codes) - program.numbers[each.node])
        effects.append(RandomEffect(codes, line / math.sqrt(each.precision)))
    return straying(list(rows.x[list(scorer.task.usable)]), list(rows.levels), residuals, effects)
