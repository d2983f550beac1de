"""What each island is asked to do: start afresh, carry on a line, or work on the best so far."""

import json
import os
from dataclasses import dataclass, replace

import numpy as np

from outletfit.formulas.parser import parse
from outletfit.search.hall import Hall, Outcome
from outletfit.search.kernels.layout import ASIN, LANES, LOG, MAX_DONORS, TUNED, VARIABLE
from outletfit.search.problem import NO_TEMPLATE, SPREAD_ROWS, Problem
from outletfit.search.program import Program
from outletfit.search.rows import Indices, first_distinct
from outletfit.search.translation import HOLE_NAME, missing_operators, to_program

K = dict(
    k0=2,
    k1=0.1,
    k2=3,
    k3=0.98,
    k4=8,
    k5=0.01,
    k6=1.2,
    k7=1.3,
    k8=3,
    k9=5,
    k10=0.3,
    k11=0.4,
    k12=0.25,
    k13=0,
    k14=0,
    k15=0,
    fresh=0.3,
    carry=0.6,
    single=0.5,
    wrap=0.5,
    power=8,
    two=0.3,
    longest=400,
    reach=2.5,
    donors=0.5,
    age=4,
)
K.update(json.loads(os.environ.get("K", "{}")))

# Searching inside one of these is searching on a transformed target, such as its logarithm.
_WRAPPERS = tuple(
    to_program(parse(text.replace("?", HOLE_NAME)), (), tune_numbers=True)
    for text in (
        "exp(?)",
        "1/?",
        "sqrt(?)",
        "?**2",
        "?**1.1",
        "?**-1.1",
        "?**-2",
        "log(?)",
        "asin(?)",
    )
)
_FIRST_CAP = 7


@dataclass(frozen=True, eq=False)
class Plan:
    """All that decides an island's outcome, besides the problem."""

    steps: int
    random_state: int
    sample: Indices
    seeds: tuple[Program, ...]
    donors: tuple[Program, ...]
    floor: int
    first_cap: int
    last_cap: int
    power: int
    relative: bool  # whether to search on relative errors, whatever the objective
    bars: tuple[float, ...]  # by size, the error worth reporting
    records: tuple[float, ...]  # by size, the best error so far
    age: int = 0


def island_steps(island: int) -> int:
    """Early islands are short, so that a short search still has several rounds."""
    return min(40 + 8 * island, K["longest"])


def plan_island(problem: Problem, island: int, hall: Hall, previous: Outcome | None) -> Plan:
    random = np.random.default_rng([problem.settings.seed, island])
    cap = min(problem.settings.max_size, hall.exact_size or problem.settings.max_size)
    donors = random.permutation(len(hall.finds))[:MAX_DONORS]
    noisy = hall.levelled_off and random.random() < 0.6
    blocks = 4 if noisy else 2 if random.random() < K["two"] else 1
    plan = Plan(
        steps=island_steps(island),
        random_state=int(random.integers(2**63)),
        sample=_sample(problem, hall, blocks * LANES, noisy, random),
        seeds=(),
        donors=tuple(hall.finds[index].program for index in donors),
        floor=1,
        first_cap=cap,
        last_cap=cap,
        power=K["power"] if problem.minimax and not noisy else 2,
        relative=problem.relative or random.random() < 0.25,
        bars=tuple(hall.bar(size) for size in range(cap + 1)),
        records=tuple(hall.best_within(size) for size in range(cap + 1)),
    )
    if problem.start and island % 8 == 0 and (island < 32 or not hall.finds):
        return replace(plan, seeds=(problem.start,), first_cap=problem.start.size)
    if previous and previous.survivors and previous.age < K["age"] and random.random() < K["carry"]:
        return _carrying_on(plan, previous, random)
    if not hall.finds or random.random() < K["fresh"]:
        return _fresh(plan, problem, random)
    return _revisiting(plan, hall, random)


def _sample(
    problem: Problem, hall: Hall, count: int, noisy: bool, random: np.random.Generator
) -> Indices:
    """Rows that span the domain, rows where good formulas do worst, and random rows."""
    total = len(problem.rows)
    parts = []
    if problem.minimax and not noisy:
        hard = np.array([row for find in hall.finds for row in find.hard_rows], dtype=np.intp)
        spanning = random.permutation(min(total, SPREAD_ROWS))
        for share in range(1, count // LANES + 1):
            parts += [np.arange(min(total, 12)), first_distinct(random.permutation(hard), 24)]
            parts += [spanning[: 20 * share], random.integers(total, size=8)]
    elif not noisy:
        parts.append(random.permutation(min(total, SPREAD_ROWS // 2))[: count // 4])
    return first_distinct(np.concatenate([*parts, random.permutation(total)]), count)


def _fresh(plan: Plan, problem: Problem, random: np.random.Generator) -> Plan:
    frame = problem.template
    if frame == NO_TEMPLATE and plan.last_cap > _FIRST_CAP and random.random() < K["wrap"]:
        wrapper = _WRAPPERS[random.integers(len(_WRAPPERS))]
        if _suits(wrapper, problem):
            frame = wrapper
    typical = float(np.median(problem.rows.target)) or 1.0
    size = abs(typical)
    numbers = (typical, 0.5, 2.0, -0.5, 1 / typical, size**0.5, size**-0.5, size**2, np.log(size))
    leaves = [Program.leaf(TUNED, float(number)) for number in numbers]
    leaves += [Program.leaf(VARIABLE + index) for index in range(len(problem.variables))]
    first_cap = min(frame.size - 1 + _FIRST_CAP, plan.last_cap)
    return replace(
        plan,
        seeds=tuple(frame.filled(leaf) for leaf in leaves),
        donors=plan.donors if random.random() < K["donors"] else (),
        floor=frame.size,
        first_cap=first_cap,
        last_cap=min(plan.last_cap, int(random.integers(first_cap, plan.last_cap + 1)) + 4),
    )


def _suits(wrapper: Program, problem: Problem) -> bool:
    """Whether a wrapper is allowed, and can reach every value of the target."""
    if missing_operators(wrapper, problem.settings.operators):
        return False
    low, high = problem.rows.target.min(), problem.rows.target.max()
    if wrapper.ops[-1] == ASIN:
        return bool(max(-low, high) <= np.pi / 2)
    if wrapper.ops[-1] == LOG:
        return bool(max(-low, high) < 50)
    return bool(low > 0)


def _carrying_on(plan: Plan, previous: Outcome, random: np.random.Generator) -> Plan:
    reached = min(max(program.size for program in previous.survivors), plan.last_cap)
    last_cap = min(reached + int(random.integers(8)), plan.last_cap)
    return replace(
        plan,
        seeds=previous.survivors,
        floor=max(1, reached - 12),
        first_cap=reached,
        last_cap=last_cap,
        age=previous.age + 1,
    )


def _revisiting(plan: Plan, hall: Hall, random: np.random.Generator) -> Plan:
    """Work around one size, from one formula of the hall or from all that are near it."""
    centre = hall.finds[random.integers(len(hall.finds))]
    if hall.exact_size and random.random() < 0.5:
        centre = hall.finds[-1]
    if random.random() < K["single"]:
        seeds: tuple[Program, ...] = (centre.program,)
    else:
        seeds = tuple(find.program for find in hall.finds if abs(find.size - centre.size) <= 8)
    return replace(
        plan,
        seeds=seeds,
        floor=max(1, centre.size - 6),
        first_cap=min(centre.size, plan.last_cap),
        last_cap=min(centre.size + 8, plan.last_cap),
    )
