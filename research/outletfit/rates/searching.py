"""The search for a system: equations are proposed on the weak form, and judged by integration.

Each turn takes one of the likeliest systems and one of its states. That system's trajectory, plus
its smoothed residuals, gives the states for the weak form. The best proposals each replace the
state's equation, and the whole system is refitted and simplified.
"""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice

import numpy as np
from numba.core import event

from outletfit.arrays import FloatArray
from outletfit.rates.evolution import evolved
from outletfit.rates.integration import Integrator
from outletfit.rates.library import library_for
from outletfit.rates.model import FREE, Model, Term
from outletfit.rates.prior import Prior, Scored
from outletfit.rates.series import Drive, Series
from outletfit.rates.shooting import Shooting, Solution
from outletfit.rates.simplifying import simpler
from outletfit.rates.smoothing import Noise, Smoothed, first_smoothing, segments, smoothed
from outletfit.rates.sparse_regression import Proposal, SparseRegression
from outletfit.rates.weak_form import Quadrature, WeakForm
from outletfit.search.runtime.compilation import load_kernels

_NEAR = 20.0  # nats behind the leader, within which a system is simplified and kept
_INTEGRATED = 14  # new proposals in a turn
_KEPT = 30  # systems that are refitted when the noise is reconsidered
_EVOLVING = 0.25, 0.5  # the share of the work, while the library yields and once it does not
_EVOLUTION_STEPS = 400, 1200
_ENGINE_STEP = 1.5  # in steps of this search
_FINALISTS = 8, 30  # if time is short, and if not
_CONFIRMATIONS = 2  # further fits to every row of a long series
_PATIENCE = 40  # sweeps with no likelier system, after which the search ends


@dataclass(frozen=True)
class Limit:
    """When to stop: at a time on the monotonic clock, or after so many steps.

    The finalists should be ready by `last`. No equation may have over `size` nodes.
    """

    deadline: float = math.inf
    last: float = math.inf
    steps: float = math.inf
    size: int | None = None


class Search:
    """`pool` holds every system that was fitted, under its model's key."""

    def __init__(self, series: Series, operators: tuple[str, ...], seed: int, limit: Limit) -> None:
        self.series, self._operators, self._limit = series, operators, limit
        self._states, self._random = len(series.states), np.random.default_rng(seed)
        noise, self.smoothed = first_smoothing(series)
        self.cuts = segments(series, self.smoothed.values)
        self._quadrature = Quadrature(series, self.smoothed)
        library = library_for(self._states, series.positive, series.signed, operators)
        self.prior, self.shooting = Prior(library, self._quadrature), Shooting(series, noise)
        self.pool: dict[object, Scored] = {}
        self.worth, self.stopped = 1.0, "budget"
        self._tried: set[object] = set()
        self._behind: dict[object, tuple[float, float]] = {}
        self._evolved: list[list[Term]] = [[] for _ in series.states]
        self._work = self._evolving = 0.0
        self._best = math.inf

    @property
    def steps(self) -> float:
        return self._work + self.shooting.work

    @property
    def spent(self) -> bool:
        return self.steps >= self._limit.steps or time.monotonic() >= self._limit.deadline

    def ranked(self) -> list[Scored]:
        return sorted(self.pool.values(), key=lambda scored: scored.length)

    def run(self, start: Model | None = None) -> None:
        self._begin(start)
        leader, since = None, 0
        for sweep in count(1):
            if sweep < 4 or sweep & (sweep - 1) == 0 or since == sweep - 1:
                self.review()
            before = self._best
            for state in self._random.permutation(self._states).tolist():
                if self.spent:
                    return
                evolve = sweep > 2 and self._evolving < _EVOLVING[sweep - since > 5] * self.steps
                self._turn(state, evolve and self._random.random() < 1.5 / self._states)
            if leader != (leader := self.ranked()[0].model.key) and self._best < before - 1:
                since = sweep
            if sweep - since >= max(_PATIENCE, since):
                self.stopped = "settled"
                return

    def _begin(self, start: Model | None) -> None:
        """Each state's own best equations together, and a system that cannot fail to integrate."""
        values = self.smoothed.values
        self._offer(Model(self._states, ()), values)
        if start:
            self._offer(start, values)
        for worth in (1.0, 0.1):
            lists = [
                self._regression(self._quadrature, state, None, worth).proposals(self._random)
                for state in range(self._states)
            ]
            for rank in range(3):
                chosen = [each[min(rank, len(each) - 1)] for each in lists if each]
                self._offer(Model.of(self._states, (t for p in chosen for t in p.terms)), values)
            self._work += 50 * self._states
            if self.spent:
                break

    def review(self) -> None:
        """Take the noise and the readings' worth from the closest fit, and score again."""
        kept = self.ranked()[:_KEPT]
        closest = min((each.solution for each in self.pool.values()), key=lambda s: s.misfit)
        noise = Noise.likeliest(self.series, closest.path)
        self._work += self.shooting.work
        self.shooting = Shooting(self.series, noise)
        error = np.sqrt(np.mean(np.nan_to_num(self.series.readings - closest.path) ** 2, axis=0))
        self.shooting.tolerance = float(np.clip(1e-3 * min(error / self.series.spread), 1e-9, 1e-5))
        closest = self.shooting.fit(closest.model, self.cuts, closest.path) or closest
        self.worth = self.shooting.worth(closest)
        self.shooting.allow_for_solver(closest)
        before, self.pool, self._best = self.pool, {}, math.inf
        for each in [*(k.solution for k in kept if k.length < kept[0].length + 3 * _NEAR), closest]:
            self._keep(self.shooting.fit(each.model, self.cuts, each.path, iterations=6))
        self.pool = self.pool or before
        for scored in self.ranked()[:3]:
            self._simplify(scored)

    def _turn(self, state: int, evolve: bool) -> None:
        ranked = self.ranked()
        near = [each for each in ranked if each.length < ranked[0].length + _NEAR]
        base = near[min(int(self._random.geometric(0.45)) - 1, len(near) - 1)]
        states = self._states_by(base.solution)
        model, quadrature = _with_shareable(base.model), Quadrature(self.series, states)
        regression = self._regression(quadrature, state, model, self.worth)
        is_fresh = partial(self._is_fresh, state, base.solution.misfit, model)
        if evolve:
            proposals = self._evolve(quadrature, state, regression)
        else:
            proposals = regression.proposals(self._random, model.equation(state), is_fresh)
        self._work += 8 * self._states + regression.work
        fresh = (p for p in proposals if is_fresh(p.terms))
        for proposal in islice(fresh, _INTEGRATED):
            if self.spent:
                return
            scored = self._offer(model.with_equation(state, proposal.terms), states.values)
            behind = scored.length - base.length if scored else math.inf
            self._behind[state, _shapes(proposal.terms)] = behind, base.solution.misfit
            if other := _replaced_everywhere(model, state, proposal.terms):
                self._offer(other, states.values)

    def _states_by(self, solution: Solution) -> Smoothed:
        """A law that is far off is of no help in smoothing, and now and then none is taken."""
        noise = self.shooting.noise
        error = np.sqrt(solution.variances * np.square(noise.scale).mean(axis=0))
        if np.any(error > 0.3 * self.series.spread) or self._random.random() < 0.2:
            return self.smoothed
        return smoothed(self.series, noise, solution.cuts, solution.path)

    def _regression(
        self, quadrature: Quadrature, state: int, model: Model | None, worth: float
    ) -> SparseRegression:
        coupling = float(self._random.choice([0.1, 0.3, 1.0, 2.0])) if model else 1.0
        known = [*(model.equation(state) if model else ()), *self._evolved[state]]
        for each in self.ranked()[:10]:
            known += [term for term in each.model.equation(state) if term.shape.constants]
        shared = [term for term in model.terms if term.state != state] if model else []
        form = WeakForm(quadrature, state, coupling)
        return SparseRegression(form, self.prior, known, shared, worth)

    def _evolve(
        self, quadrature: Quadrature, state: int, regression: SparseRegression
    ) -> list[Proposal]:
        left = min(self._limit.steps - self.steps, 600 * (self._limit.deadline - time.monotonic()))
        steps = _EVOLUTION_STEPS[
            self._evolving > 1000 * self._states and self._random.random() < 0.5
        ]
        if left < _ENGINE_STEP * steps:
            return []
        seed = int(self._random.integers(2**32))
        sums = evolved(quadrature, state, self.prior.library, self._operators, steps, seed)
        proposals = sorted(filter(None, map(regression.proposal, sums)), key=lambda p: p.length)
        terms = {t.shape: t for p in proposals[:6][::-1] for t in p.terms}
        self._evolved[state] = [*self._evolved[state], *terms.values()][-40:]
        self._work += _ENGINE_STEP * steps
        self._evolving += _ENGINE_STEP * steps
        return proposals

    def _is_fresh(self, state: int, misfit: float, model: Model, terms: Sequence[Term]) -> bool:
        """Whether it is untried, or might do better now that the other equations have changed."""
        if (before := self._behind.get((state, _shapes(terms)))) is None:
            return True
        if before[0] < _NEAR / 2:
            return model.with_equation(state, terms).key not in self._tried
        return abs(misfit - before[1]) * self.worth > _NEAR

    def _offer(self, model: Model, values: FloatArray) -> Scored | None:
        """Fit a model, and if it comes near the leader, simplify it as far as that pays."""
        self._tried.add(model.key)
        scored = self._fit(model, values)
        return scored and self._simplify(scored)

    def _simplify(self, scored: Scored) -> Scored:
        while scored.length < self._best + _NEAR + 2 * len(scored.model.constants):
            self._work += 0.5
            for model in islice(simpler(scored, self.prior), 3):
                trial = self.pool.get(model.key) or self._fit(model, scored.solution.path)
                if trial and trial.length < scored.length:
                    scored = trial
                    break
            else:
                break
        return scored

    def _fit(self, model: Model, values: FloatArray) -> Scored | None:
        unknowns = len(model.constants) + self._states * (len(self.cuts) - 1)
        if model.terms and unknowns > 0.6 * self.shooting.counts.sum():
            return None
        if self._limit.size and model.size > self._limit.size:
            return None
        bar = (self._best + _NEAR - self.prior.of_form(model)) / self.worth
        return self._keep(self.shooting.fit(model, self.cuts, values, bar))

    def _keep(self, solution: Solution | None) -> Scored | None:
        self._work += 0.4
        scored = self.prior.scored(solution, self.shooting, self.worth) if solution else None
        if scored:
            key = scored.model.key
            if key not in self.pool or scored.length < self.pool[key].length:
                self.pool[key] = scored
            self._best = min(self._best, scored.length)
        return scored

    def finalists(self) -> list[Scored]:
        """The likeliest systems, each with its segments joined for as long as that pays."""
        self.review()
        ranked, joined = self.ranked(), list[Scored]()
        for each in ranked[: _FINALISTS[1]]:
            is_late = len(joined) >= _FINALISTS[0] and time.monotonic() > self._limit.last
            if is_late or each.length > ranked[0].length + _NEAR:
                break
            joined.append(self._joined(each))
        return sorted(joined, key=lambda scored: scored.length)

    def confirmed(self, best: Scored, shooting: Shooting, solution: Solution) -> Scored:
        """The best system's fit to every row, less what only chance in the thinned rows gave it."""
        worth = shooting.worth(solution)
        if not (scored := self.prior.scored(solution, shooting, worth)):
            return replace(best, solution=solution)
        for _ in range(_CONFIRMATIONS):
            model = next(simpler(scored, self.prior), None)
            fit = (
                shooting.fit(model, solution.cuts, scored.solution.path, iterations=2)
                if model
                else None
            )
            trial = self.prior.scored(fit, shooting, worth) if fit else None
            if not trial or trial.length > scored.length:
                break
            scored = trial
        return replace(scored, length=best.length)

    def _joined(self, scored: Scored) -> Scored:
        while joined := self.shooting.joined(scored.solution):
            trial = self.prior.scored(joined, self.shooting, self.worth)
            if not trial or trial.length > scored.length:
                break
            scored = trial
        return scored


def load_all_kernels() -> bool:
    """Call every kernel once. Returns whether any had to be compiled."""
    with event.install_recorder("numba:compile") as compilations:
        load_kernels()
        times = np.array([0.0, 1.0])
        settings = np.ones(1), times, Drive.through(times, np.zeros((2, 0))), np.ones(1), 1e-3, 99
        for lsoda in (False, True):
            Integrator(Model(1, ())).path(*settings, lsoda=lsoda)
    return bool(compilations.buffer)


def _shapes(terms: Iterable[Term]) -> object:
    return frozenset((term.shape, term.ties.count(FREE)) for term in terms)


def _with_shareable(model: Model) -> Model:
    """With a tie of its own on each constant inside a term, for a copy of the term to take."""
    ties = count(model.new_tie())
    terms = (
        term._replace(ties=(term.ties[0], *(tie or next(ties) for tie in term.ties[1:])))
        for term in model.terms
    )
    return replace(model, terms=tuple(terms))


def _replaced_everywhere(model: Model, state: int, terms: Sequence[Term]) -> Model | None:
    """If the new equation exchanges one term that other states share, the same change in theirs."""
    old = {term.shape: term for term in model.equation(state)}
    new = {term.shape: term for term in terms}
    gone, come = old.keys() - new.keys(), new.keys() - old.keys()
    if len(gone) != 1 or len(come) != 1:
        return None
    before, after = old[gone.pop()], new[come.pop()]
    ties = count(model.new_tie())
    after = after._replace(ties=(FREE, *(tie or next(ties) for tie in after.ties[1:])))
    result = [after if term.shape == after.shape else term for term in terms]
    changed = False
    for term in (term for term in model.terms if term.state != state):
        if term.shape == before.shape:
            if any(other.shape == after.shape for other in model.equation(term.state)):
                return None
            coefficient = after.values[0] * term.values[0] / before.values[0]
            term = after._replace(state=term.state, values=(coefficient, *after.values[1:]))
            changed = True
        result.append(term)
    return Model.of(model.states, result) if changed else None
