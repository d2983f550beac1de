"""From the finalists' description lengths to the probabilities of distinct formulas."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from outletfit.arrays import FloatArray
from outletfit.search.expression.program import Program
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.marginal_likelihood import MarginalLikelihood
from outletfit.search.scoring.occam import spread_and_level
from outletfit.search.scoring.turns import turns

_ODDS_OF_A_START = 0.25  # against all other formulas together
_SAME_CURVE = 0.05  # in standard errors: predictions that differ less are one formula, respelled
_MOST_UNSEEN = 20.0  # nats


@dataclass(eq=False)
class Hypothesis:
    """One family of curves. `spellings` has their description lengths, by their forms' costs.

    Those that differ only in the order of terms or factors are one to the grammar, and cost alike.
    """

    candidate: Candidate  # the spelling that is shown: the shortest law's, or else the likeliest
    residuals: FloatArray
    spellings: dict[float, float] = field(default_factory=dict)
    is_start: bool = False

    @property
    def nats(self) -> float:
        """The prior counts each spelling apart, so their probabilities add."""
        return -float(logsumexp(-np.array(list(self.spellings.values()))))


def hypotheses(
    ranked: Sequence[Candidate], scorer: MarginalLikelihood, starts: Collection[Program]
) -> list[Hypothesis]:
    """The distinct formulas, likeliest first, but led by one whose constants are determined.

    A formula that the user named beforehand, in `starts`, has a prior probability of its own.
    """
    found, optimizer = list[Hypothesis](), scorer.optimizer(ranked[0].noise)
    for candidate in ranked:
        residuals = optimizer.residuals(candidate.program)
        same = next((each for each in found if _is_same(each, candidate, residuals)), None)
        if same is None:
            found.append(same := Hypothesis(candidate, residuals))
        elif candidate.law and (not same.candidate.law or candidate.size < same.candidate.size):
            same.candidate = candidate
        nats, spelling = scorer.nats(candidate), round(optimizer.nats(candidate.program), 6)
        nats += scorer.task.tuning.prior.turn * turns(candidate.program, scorer.task)
        if candidate.program in starts:
            same.is_start, form = True, scorer.prior.of_form(candidate.program)
            nats -= np.logaddexp(0, form + math.log(_ODDS_OF_A_START))
        same.spellings[spelling] = min(nats, same.spellings.get(spelling, nats))
    found.sort(key=lambda each: each.nats)
    first = next((each for each in found if each.candidate.determined), found[0])
    return [first, *(each for each in found if each is not first)]


def _is_same(known: Hypothesis, candidate: Candidate, residuals: FloatArray) -> bool:
    kinds = {(len(each.program.tuned), each.determined) for each in (known.candidate, candidate)}
    apart = np.linalg.norm(residuals - known.residuals)
    return len(kinds) == 1 and bool(apart < _SAME_CURVE * candidate.scatter)


def probabilities(found: Sequence[Hypothesis], scorer: MarginalLikelihood) -> FloatArray:
    """They leave a share for a law that was not found, and that the first formula only mimics."""
    behind = np.array([each.nats - found[0].nats for each in found])
    unseen = min(mimicry(found[0], scorer) @ scorer.task.tuning.mimicry, _MOST_UNSEEN)
    program = found[0].candidate.program
    if not (program.columns or program.effects):  # no relation at all mimics no curve
        unseen = -math.inf
    return np.asarray(np.exp(-behind - logsumexp([*-behind, unseen])))


def mimicry(first: Hypothesis, scorer: MarginalLikelihood) -> FloatArray:
    """The terms of a logistic regression for the odds that the law is an unseen one.

    A formula mimics others more easily with more constants and a rarer form, and less easily the
    more precisely the rows trace it.
    """
    candidate, task = first.candidate, scorer.task
    form = min(*first.spellings, scorer.prior.of_form(candidate.program))
    spread = spread_and_level(task.rows.target, task.rows.weight, candidate.noise)[0]
    scatter = max(candidate.scatter, scorer.least_scatter(candidate.noise))
    precision = math.sqrt(scorer.rows * task.error_model.power) * spread / scatter
    return np.array([1, len(candidate.program.tuned), math.log(max(form, 1)), math.log(precision)])
