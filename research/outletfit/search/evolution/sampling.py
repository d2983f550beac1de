"""The few rows that a population evolves on, and the scale of their residuals."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import Noise, small_value
from outletfit.search.evolution.hall_of_fame import STUCK, WEAK
from outletfit.search.evolution.island import Island
from outletfit.search.evolution.plans import Plan
from outletfit.search.kernels.layout import LANES, Records
from outletfit.search.problem.rows import Indices, Rows, denoised, first_distinct
from outletfit.search.problem.task import SPREAD_ROWS, SearchTask
from outletfit.search.scoring.form_costs import usual_constant_cost

_EARLY_ISLANDS = 20  # these take the cheapest settings
_ROUGH_TOLERANCE = 0.03  # of a rough fit. On noise it is less: a few nats of the sample
_ROUGH_NATS = 3.0

_SHARP_POWER = 8
_MANY_BLOCKS = 4
_CORNER_ROWS, _HARD_ROWS, _EDGE_ROWS, _RANDOM_ROWS = 12, 24, 20, 8  # a minimax block's 64 rows

_BLOCKS_AT_FIRST, _BLOCKS_IF_LEVEL, _BLOCKS_IF_WEAK = (1, 1, 2), (1, 1, 2, 2, 4), (4, 8, 8, 16)
_DENOISED_HEADROOM = 6  # in nodes: a law may be longer than the leader that mimics it
_DENOISED_ROWS = 48  # they share the leader's faults, so they count as fewer against the prior


class Sampler(ABC):
    @abstractmethod
    def sampled(self, plan: Plan, island: Island) -> Plan:
        """The plan with its sample and scale."""

    @abstractmethod
    def rows(
        self,
        record: Records,
        task: SearchTask,
        plan: Plan,
        fitted: FloatArray | None,
        misses: FloatArray | None,
    ) -> Rows:
        """The sample's rows. It also tells the kernels' `record` how to weigh a fit to them.

        `fitted` and `misses` are the leader's values and residuals on all the task's rows.
        """


class WorstRowSampler(Sampler):
    """Rows that span the domain, rows where good formulas do worst, and random rows."""

    def sampled(self, plan: Plan, island: Island) -> Plan:
        task, tuning, random = island.task, island.task.island_tuning, island.random
        level = island.hall.levelled_off and not task.settings.max_calls
        many = level and random.random() < tuning.many_rows
        chances = tuning.twice_the_rows, tuning.nearer_minimax
        twice, sharper = (random.random(2) < chances) & (island.number >= _EARLY_ISLANDS)
        count = LANES * (_MANY_BLOCKS if many else 2 if twice else 1)
        chosen = [] if many else self._telling_rows(island, count)
        sample = np.concatenate([*chosen, random.permutation(len(task.rows))])
        return replace(
            plan,
            sample=first_distinct(sample, count),
            power=_SHARP_POWER if sharper and task.minimax and not many else 2,
            scale=self._scale(island),
        )

    def rows(
        self,
        record: Records,
        task: SearchTask,
        plan: Plan,
        fitted: FloatArray | None,
        misses: FloatArray | None,
    ) -> Rows:
        """A small table is repeated to fill its block, so that means over the block stay right."""
        record["tolerance"] = _ROUGH_TOLERANCE
        return task.rows.select(np.resize(plan.sample, LANES * math.ceil(len(plan.sample) / LANES)))

    def _telling_rows(self, island: Island, count: int) -> list[Indices]:
        total, random = len(island.task.rows), island.random
        if not island.task.minimax:
            return [random.permutation(min(total, SPREAD_ROWS // 2))[: count // 4]]
        hard = np.array([row for c in island.hall.candidates for row in c.hard_rows], dtype=np.intp)
        spanning, parts = random.permutation(min(total, SPREAD_ROWS)), []
        for share in range(1, count // LANES + 1):
            parts += [np.arange(min(total, _CORNER_ROWS))]
            parts += [first_distinct(random.permutation(hard), _HARD_ROWS)]
            parts += [spanning[: _EDGE_ROWS * share], random.integers(total, size=_RANDOM_ROWS)]
        return parts

    def _scale(self, island: Island) -> Noise | None:
        """A mixed scale keeps a target that nears zero from hiding the way to a good formula."""
        task, hall, tuning = island.task, island.hall, island.task.island_tuning
        draw, rows = island.random.random(), task.rows
        mixed = Noise(small_value(rows.target, 0.5))
        if task.relative or task.error_model.floor:
            stuck = hall.islands > 2 and hall.best_within(task.settings.max_size) > STUCK
            return mixed if stuck and draw < tuning.mixed_scale else None
        weighted = np.ptp(rows.weight) > 0
        if draw < (tuning.other_scale_if_weighted if weighted else tuning.other_scale):
            return Noise(0.0) if rows.keeps_one_sign else mixed
        return None


class NoisySampler(Sampler):
    """Random rows, and more of them where the signal is weak. The prior acts in the evolution."""

    def sampled(self, plan: Plan, island: Island) -> Plan:
        hall, tuning, random = island.hall, island.task.island_tuning, island.random
        leader, level = hall.leader, hall.levelled_off
        noise, size = (leader.noise, leader.size) if leader else (Noise(), 0)
        if level and random.random() > tuning.any_size:
            plan = replace(plan, cap=min(plan.cap, size + size // 3 + 10))
        chance = tuning.denoised_if_unexplained if hall.unexplained else tuning.denoised
        if level and size > 7 and random.random() < chance:
            plan = replace(plan, denoised=True, cap=min(plan.cap, size + _DENOISED_HEADROOM))
        if plan.denoised or not level or island.number < _EARLY_ISLANDS // 2:
            blocks = random.choice(_BLOCKS_AT_FIRST)
        else:
            weak = leader is not None and leader.scatter > WEAK
            blocks = random.choice(_BLOCKS_IF_WEAK if weak else _BLOCKS_IF_LEVEL)
        sample = random.permutation(noise.kept(len(island.task.rows)))[: blocks * LANES]
        return replace(plan, sample=sample, scale=self._scale(island, noise))

    def rows(
        self,
        record: Records,
        task: SearchTask,
        plan: Plan,
        fitted: FloatArray | None,
        misses: FloatArray | None,
    ) -> Rows:
        sample = task.rows.select(plan.sample)
        scatter = plan.leader.scatter if plan.leader else WEAK
        record["constant_cost"] = usual_constant_cost(len(task.rows), scatter)
        if plan.denoised and fitted is not None and np.all(fitted[plan.sample]):
            record["evidence"] = min(_DENOISED_ROWS, len(sample))
            record["tolerance"] = _ROUGH_TOLERANCE
            columns = plan.leader.program.columns if plan.leader else list(task.usable)
            return denoised(task.rows, plan.sample, fitted, plan.scale or Noise(), columns)
        record["evidence"] = len(sample)
        record["tolerance"] = min(_ROUGH_TOLERANCE, 2 * _ROUGH_NATS / len(sample))
        if misses is not None:
            record["noise"][0, : len(sample)] = misses[plan.sample[:LANES]]
        return sample

    def _scale(self, island: Island, noise: Noise) -> Noise:
        """Mostly the leader's noise. Another scale may show structure that this one hides."""
        task, random = island.task, island.random
        chance = task.island_tuning.other_scale * (1 if island.hall.levelled_off else 2)
        if random.random() > chance:
            return noise
        others = [*task.error_model.noises, Noise(small_value(task.rows.target, 0.5))]
        others += [Noise(0.0)] * task.rows.keeps_one_sign
        others = [other for other in dict.fromkeys(others) if other.floor != noise.floor]
        return replace(others[random.integers(len(others))], outliers=noise.outliers)
