"""The description length of a formula whose grouped constants are draws from a population."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.expression.program import Program
from outletfit.search.groups.optimizer import GroupedOptimizer
from outletfit.search.groups.placement import placements
from outletfit.search.scoring.candidates import EXACT_ERROR, Candidate, by_rank
from outletfit.search.scoring.mdl_scorer import DescriptionLengthScorer
from outletfit.search.scoring.polishing import snapped

_REPLACED = 3  # an island's best candidates, in which other places are tried for the constants
# One whose description is longer than the leader's by half a nat a row is too poor for that.


class GroupedScorer(DescriptionLengthScorer):
    """To a plain scorer a grouped constant is its mean. This adds what its values cost."""

    def optimizer(self, noise: Noise) -> GroupedOptimizer:
        if not isinstance(known := self._optimizers.get(noise), GroupedOptimizer):
            rows = self.task.rows.select(noise.kept(self.rows))
            known = self._optimizers[noise] = GroupedOptimizer(self.task, rows, noise)
        return known

    def score(self, program: Program, noise: Noise) -> Candidate:
        candidate = super().score(program, noise)
        if not (program.effects and candidate.evidence and candidate.program is program):
            return candidate
        fit, rows = self.optimizer(noise).statistics(program), len(noise.kept(self.rows))
        penalty = fit.penalty / max(rows - len(program.tuned), 0.5)
        scatter = max(math.sqrt(candidate.scatter**2 + penalty), candidate.scatter)
        if scatter < 2 * EXACT_ERROR:
            scatter = candidate.scatter

        def misfit(estimate: float) -> float:
            sd = max(estimate, self.least_scatter(noise))
            return rows * (math.log(sd) + 0.5 * (estimate / sd) ** 2)

        nats = fit.cost + misfit(scatter) - misfit(candidate.scatter)
        if not nats < 90 * self.rows:
            return Candidate(program)
        factor = math.exp(nats / self.rows)
        score = candidate.rank * factor**self.task.error_model.power
        evidence = replace(candidate.evidence, scatter=scatter, score=score)
        return replace(candidate, error=candidate.error * factor, evidence=evidence)

    def candidates(
        self,
        programs: Iterable[Program],
        bars: Sequence[float],
        leader: Candidate | None,
        scale: Noise | None,
    ) -> tuple[Candidate, ...]:
        found = super().candidates(programs, bars, leader, scale)
        best = sorted(found, key=by_rank)[:_REPLACED]
        if leader:
            best = [each for each in best if self.nats(each) < self.nats(leader) + self.rows / 2]
        better = (self.best_placed(each) for each in best)
        return (*found, *(each for each in better if each not in best and each.size < len(bars)))

    def best_placed(self, candidate: Candidate) -> Candidate:
        """The candidate, or a likelier one whose grouped constants stand elsewhere."""
        optimizer = self.optimizer(candidate.noise)
        while True:
            programs = map(
                optimizer.simplified, placements(optimizer, self.task, candidate.program)
            )
            short = (each for each in programs if each.size <= self.task.settings.max_size)
            trials = (self.refit(each, candidate.noise, candidate.rank) for each in short)
            best = min(trials, key=by_rank, default=candidate)
            if not best.rank * math.exp(0.1 / self.rows) < candidate.rank:
                return candidate
            candidate = snapped(self, best)
