"""Setting up the kernels' population for a plan, and evolving it."""

import math
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.evolution.columns import island_columns
from outletfit.search.evolution.plans import Plan
from outletfit.search.evolution.seeds import UNSIGNED
from outletfit.search.expression.operators import codes_of
from outletfit.search.expression.parts import without_spare_parts
from outletfit.search.expression.program import Program, to_records
from outletfit.search.kernels.evolution import evolve
from outletfit.search.kernels.layout import (
    FIRST_PART,
    ISLAND,
    MAX_ATOMS,
    MUL,
    MUTATION_SHARES,
    NEG,
    PART,
    TUNED,
    VARIABLE,
    Record,
    Records,
)
from outletfit.search.problem.rows import Rows, set_scale
from outletfit.search.problem.task import NO_TEMPLATE, SearchTask
from outletfit.search.scoring.constant_optimization import ConstantOptimizer


def evolved(
    task: SearchTask, plan: Plan, fitted: FloatArray | None, random: np.random.Generator
) -> Records:
    """The population by size and slot. `fitted` are the leader's values on the task's rows."""
    island, blocks = _new_island(task, plan, fitted, random)
    evolve(island, blocks, to_records(plan.seeds), plan.steps, plan.first_cap)
    population: Records = island["population"][0]
    return population


def unwrapped(member: Record, task: SearchTask, optimizer: ConstantOptimizer) -> Program:
    """A member with only the user's template protected, and not the island's wrapper."""
    program = Program.from_record(member)
    if task.template != NO_TEMPLATE or (program.head, program.tail) == (0, 0):
        return program
    if is_unsigned(program, task):
        program = program.content
        if np.mean(np.sign(optimizer.values(program) * task.rows.target)) < 0:
            program = Program.of(MUL, program, Program.leaf(TUNED, -1.0))
    return optimizer.simplified(without_spare_parts(program))


def _new_island(
    task: SearchTask, plan: Plan, fitted: FloatArray | None, random: np.random.Generator
) -> tuple[Records, FloatArray]:
    island = np.zeros(1, ISLAND)
    island["population"]["loss"] = math.inf
    island["region"], island["grammar"] = task.region, task.grammar
    island["tape"]["defined"] = task.region["defined"]
    island["pole_penalty"], island["harmless"] = task.pole_penalties, task.harmless
    island["operators"] = task.operators
    island["most_constants"] = task.most_constants
    for kind, allowed in enumerate(_menu(task)):
        island["menu"][0, kind, : len(allowed)] = allowed
        island["menu_length"][0, kind] = len(allowed)
    island["random"], island["power"] = random.integers(2**63), plan.power
    for share in MUTATION_SHARES:
        island[share] = getattr(task.island_tuning, share)
    island["floor"], island["cap"] = plan.floor, plan.cap
    island["migrants"][0, : len(plan.migrants)] = to_records(plan.migrants)
    island["migrant_count"] = len(plan.migrants)
    scale = plan.scale or _own_scale(task)
    rows = task.rows
    misses = None if fitted is None else scale.residuals(fitted, rows.target, rows.weight)
    _give_atoms(island, task, plan, island_columns(task, plan.leader, misses, random))
    sample = task.criterion.sampler.rows(island, task, plan, fitted, misses)
    if is_unsigned(plan.seeds[0], task):
        sample, scale = replace(sample, target=np.abs(sample.target)), Noise(0.0)
        island["pole_penalty"], island["noise"] = 1.0, 0.0
    blocks = set_scale(island["tape"], sample, scale).blocks()
    _stand_in_for_parts(blocks, task, plan.seeds[0], sample)
    if task.required and not is_unsigned(plan.seeds[0], task):
        blocks = task.required.on_island(island, blocks)
    return island, blocks


def is_unsigned(program: Program, task: SearchTask) -> bool:
    wrapped = task.template == NO_TEMPLATE and (program.head, program.tail) == (0, 1)
    return wrapped and program.ops[-1] == UNSIGNED.ops[-1]


def _own_scale(task: SearchTask) -> Noise:
    """The scale on which small errors are those of the task's loss."""
    if task.error_model.floor:
        return Noise(task.error_model.floor)
    plain = task.relative and np.allclose(task.rows.weight * np.abs(task.rows.target), 1)
    return Noise(0.0) if plain and task.rows.keeps_one_sign else Noise()


def _give_atoms(island: Records, task: SearchTask, plan: Plan, columns: list[int]) -> None:
    seed = plan.seeds[0]
    parts = [k for k, root in enumerate(seed.roots) if root < seed.head]
    if task.template != NO_TEMPLATE:  # a leaf among its definitions is a repeated constant
        parts = [k for k in parts if task.settings.parts and seed.operands(seed.roots[k])]
    leaves = [PART + k for k in reversed(parts)] + [VARIABLE + j for j in columns]
    products = [program for program in (*task.groups, *task.scales) if program.size > 1]
    atoms = [*map(Program.leaf, leaves), *products][:MAX_ATOMS]
    island["atoms"][0, : len(atoms)] = to_records(atoms)
    island["variables"], island["atom_count"] = len(leaves), len(atoms)


def _stand_in_for_parts(blocks: FloatArray, task: SearchTask, seed: Program, sample: Rows) -> None:
    """Terms are tried with the values that the parts have in the first seed."""
    if seed.roots:
        values = ConstantOptimizer(task, sample, 2).node_values(seed)
        blocks[0, FIRST_PART : FIRST_PART + len(seed.roots)] = values[list(seed.roots)]


def _menu(task: SearchTask) -> tuple[list[int], list[int]]:
    """The operators and the functions that mutations draw. With no function they draw a minus."""
    codes = codes_of(task.settings.operators)
    return [op for op in codes if op < NEG], [op for op in codes if op > NEG] or [NEG]
