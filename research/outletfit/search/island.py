"""One island: a short evolution on a sample of rows, whose best are then scored on all rows.

It is a pure function of the problem and the plan, so it can run anywhere, or run twice.
"""

import math
from dataclasses import replace

import numpy as np

from outletfit.search.hall import Outcome
from outletfit.search.kernels.evolution import evolve
from outletfit.search.kernels.layout import ISLAND, LANES, Records
from outletfit.search.planning import STUCK, Plan
from outletfit.search.problem import Problem
from outletfit.search.program import Program, to_records
from outletfit.search.refitting import Refitter, Scored
from outletfit.search.rows import Rows

_RANKING_POWER = 64  # near enough to minimax to rank formulas
_REPORTED_PER_SIZE = 2
_WITHIN_REACH = 2.5  # a line whose error is within this multiple of the record may be carried on


def run_island(problem: Problem, plan: Plan) -> Outcome:
    sample, logarithmic = _sample(problem, plan)
    island = _new_island(problem, plan, logarithmic)
    evolve(island, sample.blocks(), to_records(plan.seeds), plan.steps, plan.first_cap)
    population = island["population"][0]
    finds = _score_best(problem, plan, population)
    promising = any(find.error < _WITHIN_REACH * plan.records[find.size] for find in finds[-6:])
    survivors = (
        _leaders(population[: plan.last_cap + 1]) if promising or plan.records[-1] > STUCK else ()
    )
    return Outcome(plan.steps, finds, survivors, plan.age)


def _sample(problem: Problem, plan: Plan) -> tuple[Rows, bool]:
    """The island's rows, and whether it measures errors as logarithms of ratios."""
    # A small table is repeated to fill its block, so that means over the block stay right.
    sample = problem.rows.select(
        np.resize(plan.sample, LANES * math.ceil(len(plan.sample) / LANES))
    )
    if plan.weighting == "softened":
        magnitudes = np.abs(problem.rows.target)
        softened = np.abs(sample.target) + np.median(magnitudes[magnitudes > 0])
        return replace(sample, weight=1 / softened), False
    if (problem.relative or plan.weighting == "relative") and problem.rows.keeps_one_sign:
        return replace(sample, weight=1 / sample.target), True
    return sample, False


def _new_island(problem: Problem, plan: Plan, logarithmic: bool) -> Records:
    island = np.zeros(1, ISLAND)
    island["population"]["loss"] = math.inf
    island["tape"]["logarithmic"] = logarithmic
    island["region"] = problem.region
    island["variables"], island["operators"] = len(problem.variables), problem.operators
    island["most_constants"] = problem.most_constants
    island["random"], island["power"] = plan.random_state, plan.power
    island["floor"], island["cap"] = plan.floor, plan.last_cap
    island["donors"][0, : len(plan.donors)] = to_records(plan.donors)
    island["donor_count"] = len(plan.donors)
    return island


def _score_best(problem: Problem, plan: Plan, population: Records) -> tuple[Scored, ...]:
    """Refit, on all rows, the members that stand a chance of entering the hall."""
    refitter = Refitter(problem, problem.rows, _RANKING_POWER)
    finds: list[Scored] = []
    smaller = math.inf
    for size, bar in enumerate(plan.bars):
        losses = population["loss"][size]
        for slot in np.argsort(losses, kind="stable")[:_REPORTED_PER_SIZE]:
            loss = losses[slot]
            if loss < 1.2 * smaller and _may_clear(loss, bar, problem, plan):
                program = _unwrapped(Program.from_record(population[size, slot]), problem, refitter)
                find = refitter.refit(program, limit=bar)
                if find.error < math.inf:
                    finds.append(find)
        smaller = min(smaller, losses.min())
    return tuple(finds)


def _may_clear(loss: float, bar: float, problem: Problem, plan: Plan) -> bool:
    """Whether a loss on the sample leaves hope of an error under the bar on all rows."""
    if plan.weighting != "objective":
        return True
    if problem.minimax and bar < 0.05:  # small enough for log ratios to equal relative errors
        return loss < (0.8 * bar if plan.power == 2 else bar)  # a mean is below the largest
    return loss < 1.5 * bar


def _unwrapped(program: Program, problem: Problem, refitter: Refitter) -> Program:
    """The program with only the user's template protected, and not the island's wrapper."""
    head, tail = problem.template.head, problem.template.tail
    if (program.head, program.tail) == (head, tail):
        return program
    return refitter.simplified(replace(program, head=head, tail=tail))


def _leaders(population: Records) -> tuple[Program, ...]:
    """The best two members of each size."""
    ranks = np.argsort(population["loss"], axis=1, kind="stable")[:, :2]
    members = np.take_along_axis(population, ranks, axis=1).ravel()
    return tuple(Program.from_record(m) for m in members if m["loss"] < math.inf)
