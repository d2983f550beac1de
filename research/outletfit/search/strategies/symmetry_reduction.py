"""Symmetry reduction: starting afresh in the few groups of columns that a good formula depends on.

A law of twenty nodes in six columns is often one of six nodes in one group.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas.simplify.rewriter import factored
from outletfit.formulas.tree import Binary, Name, number
from outletfit.search.evolution.hall_of_fame import Outcome
from outletfit.search.evolution.island import Island
from outletfit.search.evolution.plans import Plan
from outletfit.search.evolution.population import evolved, unwrapped
from outletfit.search.evolution.seeds import fresh
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import to_tree
from outletfit.search.kernels.layout import LANES, MAX_SIZE, VARIABLE, Records
from outletfit.search.problem.region import find_region
from outletfit.search.problem.rows import Rows, denoised
from outletfit.search.problem.task import NO_LAWS, SearchTask
from outletfit.search.scoring.candidates import Candidate
from outletfit.search.scoring.constant_optimization import ConstantOptimizer
from outletfit.search.scoring.form_costs import make_grammar
from outletfit.search.simplify.restating import allowed_program
from outletfit.search.strategies.enumeration import matches
from outletfit.search.strategies.separability import Group, Reduction, likely_reduction
from outletfit.search.strategies.strategy import Strategy

_STEPS_AN_ATTEMPT = 160  # a short formula comes soon or not at all
_NODES, _NODES_A_GROUP = 12, 4  # the size cap on g
_ON_RATIOS = 0.25  # of attempts where noise is additive: ratios show the structure in small values
_LEAST_SOUND = 0.5  # the share of rows in which the groups must be defined
_REPORTED, _WORTH_OF_A_NODE = 6, 0.06  # in log loss
_ORDINARY = 30.0  # a group within this factor of 1 may be a pure number
_MODELS = 4  # the best candidates, of which one lends its symmetries
_MOST_COLUMNS = 10  # those of more take too long to list
_MATCHED_NODES, _MATCHING_STEPS = 24, 60  # the size cap from there, and what matching costs


class SymmetryReduction(Strategy):
    def weight(self, island: Island) -> float:
        hall, tuning = island.hall, island.task.island_tuning
        if not (island.task.is_free_form and (models := _models(island))):
            return 0.0
        if hall.unexplained or hall.exact_size or island.number >= tuning.reduction_until:
            return tuning.reduction_if_unlikely
        several = np.mean([len(model.program.columns) > 1 for model in models])
        return float(several * tuning.reduction + (1 - several) * tuning.reduction_if_unlikely)

    def run(self, island: Island) -> Outcome | None:
        """What it finds is worth evolving further."""
        outcome = super().run(island)
        return outcome and replace(outcome, survivors=tuple(c.program for c in outcome.candidates))

    def propose(self, island: Island) -> Iterator[Program]:
        """Whole formulas, in the task's columns. There are none if the model has no symmetry."""
        task, random, models = island.task, island.random, _models(island)
        model = models[random.integers(len(models))]
        whole, error = unreduced(task, model)
        attempts = math.ceil(island.steps / _STEPS_AN_ATTEMPT) if len(whole.groups) > 1 else 1
        enumerated, again = False, task.island_tuning.enumeration
        for _ in range(attempts):
            if (reduction := likely_reduction(whole, error, random)) is None:
                return
            reduction = replace(reduction, groups=tuple(map(_near_one, reduction.groups)))
            if (restated := _restated(task, reduction, model)) is None:
                return
            inner, fitted = restated
            plan = _attempt(island, island.steps // attempts, inner, reduction, model)
            if len(inner.variables) == 1 and again and (not enumerated or random.random() < again):
                plan, enumerated = _from_matches(plan, inner, fitted, island.cap), True
            for g in _best(evolved(inner, plan, fitted, random), inner):
                tree = reduction.expanded(to_tree(g, inner.variables), inner.variables)
                yield from filter(None, [allowed_program(factored(tree), task)])


def _models(island: Island) -> list[Candidate]:
    best = island.hall.contenders(_MODELS)
    return [each for each in best if 0 < len(each.program.columns) <= _MOST_COLUMNS]


def unreduced(task: SearchTask, model: Candidate) -> tuple[Reduction, float]:
    """The model as a function of its columns, and its RMS residual."""
    program, noise = model.program, model.noise
    optimizer, ops = ConstantOptimizer(task, task.rows, 2, noise), np.array(program.ops)
    values, adjoints = optimizer.slopes(program)
    groups = tuple(
        Group(Name(task.variables[j]), task.rows.x[j], adjoints[ops == VARIABLE + j].sum(axis=0))
        for j in program.columns
    )
    zeros, weight = np.zeros(len(task.rows)), adjoints[-1]
    misses = np.delete(optimizer.residuals(program), noise.outliers)
    whole = Reduction(groups, lambda g: g, zeros, zeros + 1, weight, weight * values[-1])
    return whole, float(np.sqrt(np.mean(misses**2)))


def _near_one(group: Group) -> Group:
    """Mutations try exp(u) and 1 + u as they stand, which is of no use if u is far from 1."""
    usual = float(np.median(np.abs(group.values)))
    if 1 / _ORDINARY < usual < _ORDINARY or not 0 < usual < math.inf:
        return group
    return Group(Binary("/", group.tree, number(usual)), group.values / usual, group.slopes * usual)


def _restated(
    task: SearchTask, reduction: Reduction, model: Candidate
) -> tuple[SearchTask, FloatArray] | None:
    """The task of finding g, and the model's values of g."""
    x, fitted = np.array([g.values for g in reduction.groups]), reduction.rest / reduction.weight
    rows = Rows(x, reduction.reduced(task.rows.target), np.abs(reduction.weight))
    sound = np.isfinite([*x, rows.target, rows.weight, fitted]).all(axis=0) & (rows.weight > 0)
    sound[list(model.noise.outliers)] = False
    if sound.mean() < _LEAST_SOUND:
        return None
    rows = rows.select(np.flatnonzero(sound))
    inner = replace(
        task,
        variables=tuple(f"u{index}" for index in range(len(x))),
        usable=tuple(range(len(x))),
        rows=rows,
        region=find_region(list(rows.x), with_gaps=True),
        grammar=make_grammar(len(x), task.settings.max_calls, None),
        start=None,
        required=None,  # it is of the whole formula
        library=NO_LAWS,
    )
    return inner, fitted[sound]


def _attempt(
    island: Island, steps: int, inner: SearchTask, reduction: Reduction, model: Candidate
) -> Plan:
    rows, random, level = inner.rows, island.random, island.hall.levelled_off
    relative = inner.relative or model.noise.floor == 0
    trusted = level or not model.evidence  # noise would swamp the small values
    ratios = relative or (trusted and random.random() < _ON_RATIOS)
    ratios = ratios and rows.keeps_one_sign and not reduction.offset.any()
    plain = Plan(
        steps=steps,
        sample=random.permutation(len(rows))[:LANES],
        cap=min(island.cap, _NODES + _NODES_A_GROUP * len(rows.x)),
        scale=Noise(0.0) if ratios else Noise(),
        denoised=level,
    )
    return fresh(plain, inner, random)


def _from_matches(plan: Plan, inner: SearchTask, fitted: FloatArray, cap: int) -> Plan:
    rows, sample = inner.rows, inner.rows.select(plan.sample)
    if plan.denoised:
        sample = denoised(rows, plan.sample, fitted, Noise(), inner.usable)
    found = matches(sample, rows.x[0], inner.settings.operators)
    seeds = tuple(program for program in found if program.size <= MAX_SIZE)
    if not seeds:
        return plan
    cap, steps = min(cap, _MATCHED_NODES), max(plan.steps - _MATCHING_STEPS, plan.steps // 4)
    return replace(plan, seeds=seeds, steps=steps, floor=1, cap=cap, first_cap=cap)


def _best(population: Records, inner: SearchTask) -> Iterator[Program]:
    """The few members that best trade their loss against their size."""
    members, optimizer = population.ravel(), ConstantOptimizer(inner, inner.rows, 2)
    members = members[members["loss"] < math.inf]
    scores = np.log(members["loss"]) + _WORTH_OF_A_NODE * members["length"]
    for member in members[np.argsort(scores, kind="stable")[:_REPORTED]]:
        yield unwrapped(member, inner, optimizer)
