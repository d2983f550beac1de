"""The shortlist for measurements: the likeliest formulas on all rows, and the rivals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from outletfit.fitting.likelihood.losses import Loss
from outletfit.fitting.likelihood.noise import Noise
from outletfit.fitting.likelihood.outlier_detection import likeliest_noise
from outletfit.formulas.laws.record import Law
from outletfit.formulas.simplify.tidying import tidy
from outletfit.search.evolution.hall_of_fame import HallOfFame, pareto
from outletfit.search.expression.program import Program
from outletfit.search.groups.presentation import values_on, written, written_law
from outletfit.search.kernels.layout import FIXED, TUNED
from outletfit.search.problem.rows import Indices
from outletfit.search.problem.task import Split
from outletfit.search.results import Find, GroupedValues, Rival
from outletfit.search.scoring.candidates import Candidate, by_rank
from outletfit.search.scoring.marginal_likelihood import MarginalLikelihood
from outletfit.search.scoring.polishing import polished, presented
from outletfit.search.selection.finalists import (
    LEAST_GAIN,
    Finalist,
    NoiseFit,
    Shortlist,
    measured,
    with_held_out,
)
from outletfit.search.selection.most_accurate import rounding_steps
from outletfit.search.selection.posterior import Hypothesis, hypotheses, probabilities

_CONTENDERS, _NEAR = 14, 20.0  # the candidates within so many nats may lead, once polished
_POLISHED_NODES = 260  # contenders are polished thoroughly until their sizes sum to this
_MOST_ROWS, _MOST_CELLS = 250_000, 30_000_000  # that the printed constants are fitted on
_FRONT_OF_A_LONG_TABLE = 3e7  # rows times candidates
_RIVALS, _SERIOUS = 4, 7.0  # nats: odds of about 1000 to 1
_LAWS = 10
_SAME_FORMULA = 0.7  # in standard errors: predictions that differ less are no rivals
_CONVERGED = 1e-4  # in χ²

_STEPS_A_FITTED_ROW, _STEPS_A_GROUPED_ROW = 1e-4, 4e-3  # measured, for each node


def shortlist(hall: HallOfFame, scorer: MarginalLikelihood, split: Split) -> Shortlist:
    task = scorer.task
    contenders = sorted(_polished_contenders(scorer, hall), key=by_rank)
    others = (scorer.refit(each.program, contenders[0].noise) for each in _front_of(hall, split))
    others = (polished(scorer, each, False) for each in others if each.rank < math.inf)
    starts = _start(scorer, contenders[0].noise)
    programs = (each.program for each in (*contenders, *_laws(scorer, hall), *starts, *others))
    final, noise, rows = _on_all_rows(scorer, contenders[0], split)
    near = (each for each in contenders if scorer.nats(each) < scorer.nats(contenders[0]) + _NEAR)
    noises = list(dict.fromkeys([noise, *(each.noise for each in near if final is scorer)]))[:2]
    refitted = {
        program: min((_converged(final, program, each) for each in noises), key=by_rank)
        for program in dict.fromkeys(programs)
    }
    ranked = sorted((each for each in refitted.values() if each.rank < math.inf), key=by_rank)
    if not ranked:
        return Shortlist([])
    unfitted = {candidate.program: program for program, candidate in refitted.items()}
    found = hypotheses(ranked, final, [refitted[each.program].program for each in starts])
    noise = _with_outliers_everywhere(found[0].candidate, final, split, rows)
    loss, shown = _loss_under(noise, split), dict[str, tuple[Finalist, Hypothesis]]()
    for each, probability in zip(found, probabilities(found, final), strict=True):
        text, grouped, law = _printed(final, each.candidate)
        find = measured(text, task, split, loss, noise.outliers, grouped)
        if find and text not in shown:
            find = replace(
                find,
                description_length=each.nats - found[0].nats,
                probability=float(probability),
                law=law.name if law else None,
                textbook=law if find.expression == text else None,  # a requirement may refit it
                determined=each.candidate.determined,
            )
            shown[text] = with_held_out(find, unfitted[each.candidate.program], task, split), each
    finds = {hypothesis: finalist.find for finalist, hypothesis in shown.values()}
    return Shortlist(
        [finalist for finalist, _ in shown.values()],
        tuple(_rivals(finds)),
        NoiseFit(noise, loss, len(rows), final.task.error_model.power < 1),
        tuple(_plausible(list(finds.values()))),
        next((find for each, find in finds.items() if each.is_start), None),
    )


def _converged(scorer: MarginalLikelihood, program: Program, noise: Noise) -> Candidate:
    """Two spellings of one formula are known by their predictions, which must then agree."""
    fitted = scorer.optimizer(noise).least_squares(program, math.inf, _CONVERGED / scorer.rows)
    return scorer.refit(fitted or program, noise)


def _printed(
    scorer: MarginalLikelihood, candidate: Candidate
) -> tuple[str, tuple[GroupedValues, ...], Law | None]:
    """The candidate's text, its grouped constants, and the law with its constants if it is one."""
    if form := scorer.task.library.match(candidate.program):
        law, grouped = written_law(scorer, candidate, form)
        return law.expression, grouped, law
    tidied = partial(tidy, operators=scorer.task.settings.operators)
    return *written(scorer, presented(scorer, candidate), tidied), None


def _laws(scorer: MarginalLikelihood, hall: HallOfFame) -> list[Candidate]:
    bar = scorer.nats(hall.best_law) + _SERIOUS if hall.best_law else 0.0
    near = [each for each in hall.laws if scorer.nats(each) < bar][:_LAWS]
    return [*near, *(each for each in hall.candidates if each.law and scorer.nats(each) < bar)]


def _start(scorer: MarginalLikelihood, noise: Noise) -> list[Candidate]:
    """The user's own formula, if it is of any use. A 1 in it may be meant as exact."""
    if (start := scorer.task.start) is None:
        return []
    nodes = zip(start.ops, start.numbers, strict=True)
    ones = replace(start, ops=tuple(FIXED if (op, n) == (TUNED, 1) else op for op, n in nodes))
    programs = ones, scorer.optimizer(noise).simplified(start)
    best = min((scorer.refit(program, noise) for program in programs), key=by_rank)
    return [best] if best.rank < math.inf else []


def _plausible(finds: Sequence[Find]) -> list[Find]:
    near = (f for f in finds[1:] if f.determined and (f.description_length or 0.0) < _SERIOUS)
    return [*finds[:1], *near]


def finishing_steps(hall: HallOfFame, rows: int) -> float:
    grouped = hall.leader and hall.leader.program.effects
    fitting = (_STEPS_A_GROUPED_ROW if grouped else _STEPS_A_FITTED_ROW) * min(rows, _MOST_ROWS)
    front = pareto(hall.front, LEAST_GAIN)
    return sum(rounding_steps(each, rows) + each.size * fitting for each in front)


def _polished_contenders(scorer: MarginalLikelihood, hall: HallOfFame) -> Iterator[Candidate]:
    contenders, nodes = hall.contenders(_CONTENDERS), 0
    for place, candidate in enumerate(contenders):
        if place < _RIVALS or scorer.nats(candidate) < scorer.nats(contenders[0]) + _NEAR:
            nodes += candidate.size * max(1, candidate.size // 15)
            yield polished(
                scorer, scorer.reconsidered(candidate), not place or nodes < _POLISHED_NODES
            )


def _front_of(hall: HallOfFame, split: Split) -> list[Candidate]:
    """Of each size the likeliest and the most accurate, where no smaller one is as accurate."""
    likeliest = {candidate.size: candidate for candidate in reversed(hall.candidates)}
    fronts = pareto(likeliest.values(), LEAST_GAIN), pareto(hall.candidates, LEAST_GAIN)
    front = sorted(dict.fromkeys(chain(*fronts)), key=lambda candidate: candidate.size)
    return front[:: math.ceil(len(front) * split.table.rows / _FRONT_OF_A_LONG_TABLE)]


def _on_all_rows(
    scorer: MarginalLikelihood, leader: Candidate, split: Split
) -> tuple[MarginalLikelihood, Noise, Indices]:
    """A scorer on every row, or on as many as fit, and the leader's noise on those rows."""
    task, total = scorer.task, split.table.rows
    if scorer.rows == total:
        return scorer, leader.noise, np.arange(total)
    count = min(_MOST_ROWS, _MOST_CELLS // len(task.variables))
    rows = np.sort(np.random.default_rng(task.settings.seed).permutation(total)[:count])
    final = type(scorer)(task.on(split.rows(rows)))
    predicted, every = final.predictions(leader.program), final.task.rows
    kinds = [Noise(leader.noise.floor)]
    return (
        final,
        likeliest_noise(predicted, every.target, every.weight, kinds, task.error_model.tolerance),
        rows,
    )


def _with_outliers_everywhere(
    best: Candidate, scorer: MarginalLikelihood, split: Split, rows: Indices
) -> Noise:
    task, table = scorer.task, split.table
    if len(rows) == table.rows:
        return best.noise
    predicted = values_on(best.program, task, split.rows(np.arange(table.rows)))
    kinds = [Noise(best.noise.floor)]
    return likeliest_noise(
        predicted, table.target, split.loss.weights, kinds, task.error_model.tolerance
    )


def _loss_under(noise: Noise, split: Split) -> Loss:
    if noise.is_additive:
        return split.loss
    weights = noise.row_weights(split.table.target, split.loss.weights)
    return replace(split.loss, relative=True, weights=weights, unit=1.0)


def _rivals(finds: Mapping[Hypothesis, Find]) -> Iterator[Rival]:
    """The next likeliest, and the others that the data do not rule out."""
    known: list[Hypothesis] = []
    for each, find in finds.items():
        nats = find.description_length or 0.0
        if len(known) > _RIVALS or (len(known) > 1 and nats > _SERIOUS):
            return
        apart = [np.linalg.norm(each.residuals - other.residuals) for other in known]
        is_new = min(apart, default=math.inf) > _SAME_FORMULA * each.candidate.scatter
        if not known or (find.determined and (is_new or find.law)):
            known.append(each)
            if apart:
                yield Rival(find.size, find.expression, nats, math.exp(min(nats, 700)), find.law)
