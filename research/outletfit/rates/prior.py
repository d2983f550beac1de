"""The description length of a fitted system, in nats: its misfit, its form and its constants."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas.tree import Binary, Name
from outletfit.rates.library import Library
from outletfit.rates.model import Model, Shape, Slot, Term, variable
from outletfit.rates.shooting import Shooting, Solution
from outletfit.rates.weak_form import Quadrature
from outletfit.search.expression.translation import to_program
from outletfit.search.kernels import entry
from outletfit.search.scoring.form_costs import make_grammar
from outletfit.search.scoring.occam import effect_density, exponent_density

MAX_TERMS = 7  # in one equation
_COUNTS = (0.01, 0.27, 0.36, 0.22, 0.09, 0.035, 0.012, 0.003)  # the probability of so many terms
_OUTSIDE_LIBRARY = 2.0
_SHARED = 0.7  # to say that a term is one of another equation's, apart from saying which
_DRAINS_NOTHING = 2.0  # a term that takes from an amount even when none is left
_LOG_RANGE = 5.0  # of a constant inside a term: about two decades
_SHOWS = 0.1  # the elasticity of a term by a constant inside it
_UNDETERMINED = 3.0  # as in the search for formulas


@dataclass(frozen=True, eq=False)
class Scored:
    """A solution with its description length.

    Attributes:
        covariance, widths: The constants' posterior covariance, and the widths of their priors.
        determined: Whether the readings narrow each constant down.
    """

    solution: Solution
    length: float
    covariance: FloatArray
    widths: FloatArray
    determined: np.ndarray

    @property
    def model(self) -> Model:
        return self.solution.model


def count_nats(terms: int) -> float:
    """To say how many terms an equation has, less their order."""
    return -math.log(_COUNTS[terms] * math.factorial(terms)) if terms <= MAX_TERMS else math.inf


def shared_nats(shapes: int) -> float:
    return _SHARED + math.log(max(shapes, 1))


class Prior:
    """Its widths are taken from one smoothing, so that they are the same for every candidate."""

    def __init__(self, library: Library, quadrature: Quadrature) -> None:
        self.library, self._quadrature = library, quadrature
        self._usual = np.sqrt(np.mean(np.square(quadrature.rates), axis=0)) + 1e-150
        self._most = np.maximum(np.abs(quadrature.rates).max(axis=0), self._usual)
        self._positive = quadrature.series.positive
        self._amounts = all(self._positive[: len(self._usual)])
        self._known: dict[object, tuple[float, ...]] = {}

    def of_shape(self, state: int, shape: Shape) -> float:
        if (index := self.library.index.get(shape)) is not None:
            return float(self.library.nats[state, index])
        return _OUTSIDE_LIBRARY + _grammar_nats(shape, len(self._positive))

    def of_signs(self, terms: Sequence[Term]) -> float:
        """Amounts cannot go negative, so what takes from one usually vanishes with it."""
        takes = (t.values[0] < 0 and t.state not in t.shape.variables for t in terms)
        return _DRAINS_NOTHING * sum(takes) if self._amounts else 0.0

    def of_form(self, model: Model) -> float:
        """A term that several states share is priced once, and then only named."""
        uses = defaultdict(list)
        for term in model.terms:
            uses[term.shape].append(self.of_shape(term.state, term.shape))
        nats = sum(count_nats(len(model.equation(state))) for state in range(model.states))
        for shape, costs in uses.items():
            first, *others = sorted(costs)
            again = shared_nats(len(uses)) if shape.variables else math.inf
            nats += first + sum(min(cost, again) for cost in others)
        return nats + self.of_signs(model.terms) + self.of_ties(model)

    def of_ties(self, model: Model) -> float:
        """What it costs to say which constants are plain numbers, or multiples of another."""
        nats, units = 0.0, 0
        earlier: dict[int, list[Slot]] = defaultdict(list)
        for slot in model.slots:
            if slot.link < 0:
                nats += plain_nats(model, slot, units)
                units += slot.place == 0
            else:
                ties = (tie_nats(model, s, slot, slot.ratio / s.ratio) for s in earlier[slot.link])
                nats += min(ties, default=0.0)
                earlier[slot.link].append(slot)
        return nats

    def scored(self, solution: Solution, shooting: Shooting, worth: float) -> Scored | None:
        """`worth` is what a reading counts for, which is under 1 if residuals are correlated.

        The constants cost their Occam factor, by Laplace's approximation.
        """
        model, count = solution.model, len(solution.model.constants)
        widths = np.array([self._width(model, slot) for slot in model.leaders])
        try:
            gram, _, blocks = solution.eliminated(shooting.start_precision / worth)
            narrowing = worth * gram[:-1, :-1] * widths * widths[:, None]
            strengths, axes = np.linalg.eigh(narrowing)
        except np.linalg.LinAlgError:
            return None
        strengths = np.maximum(strengths, 0.0)
        covariance = (axes / (1 + strengths)) @ axes.T * widths * widths[:, None]
        occam = np.log(worth * shooting.series.rows + strengths).sum() - count
        occam += np.linalg.slogdet(worth * blocks / shooting.start_precision)[1].sum()
        inner = np.array([slot.place > 0 for slot in model.leaders], dtype=bool)
        scales = np.where(inner, np.abs(model.constants), widths)
        determined = 4 * np.diag(covariance) < np.square(scales)
        length = worth * solution.misfit + 0.5 * occam + self.of_form(model)
        length += _UNDETERMINED * (not determined.all())
        if not math.isfinite(length) or any(map(_out_of_range, model.terms)):
            return None
        return Scored(solution, float(length), covariance, widths, determined)

    def _width(self, model: Model, slot: Slot) -> float:
        """That of a normal prior as high as the constant's own is at its fitted value."""
        term = model.terms[slot.term]
        value = term.values[slot.place]
        if slot.place in term.shape.exponents:
            density = float(exponent_density(np.array(value)))
        elif slot.place:
            # Even in the logarithm, but flat below the size at which it hardly shows.
            shows = min(self._moments(term)[1 + slot.place] / _SHOWS, 1.0)
            density = max(shows, 1e-12) / (_LOG_RANGE * abs(value) + 1e-300)
        else:
            usual, most = self._usual[term.state], self._most[term.state]
            mean, size, *_ = self._moments(term)
            # Beside an intercept, effects are about their means, so a state's zero does not matter.
            if all(each.shape.variables for each in model.equation(term.state)):
                size = math.hypot(mean, size)
            size, effect = (size, value * size) if term.shape.variables else (mean, usual)
            density = size * float(
                effect_density(np.array(effect), np.sqrt(usual * most), usual, most)
            )
        return 1 / (math.sqrt(math.tau) * density + 1e-150)

    def _moments(self, term: Term) -> tuple[float, ...]:
        """The size of its shape's mean, its standard deviation, and each constant's elasticity."""
        key = term.shape, term.values[1:]
        if key not in self._known:
            values, slopes = map(
                np.nan_to_num, self._quadrature.evaluate(*key, term.shape.constants)
            )
            effects = np.linalg.norm(slopes * key[1], axis=0) / (np.linalg.norm(values) + 1e-300)
            self._known[key] = abs(float(values.mean())), float(values.std()), *effects.tolist()
        return self._known[key]


def plain_nats(model: Model, slot: Slot, units: int) -> float:
    """For an exponent that is a whole or a half, or a coefficient of 1 after `units` others.

    A coefficient is 1 only in special units, but then others will be too. It is also 1 where one
    state is the rate of another.
    """
    term = model.terms[slot.term]
    if slot.place:
        return 1.5 if slot.ratio.is_integer() else 2.5
    is_rate = isinstance(term.shape.tree, Name) and len(model.equation(term.state)) == 1
    return (
        1.0
        if is_rate and term.state not in term.shape.variables
        else (3.5, 2.0, 1.2)[min(units, 2)]
    )


def tie_nats(model: Model, first: Slot, second: Slot, ratio: float) -> float:
    """For two constants in this ratio. What one state loses, another often gains."""
    one, other = model.terms[first.term], model.terms[second.term]
    alike = one.shape == other.shape and first.place == second.place
    if first.place or second.place:
        if ratio != 1 or not (first.place and second.place):
            return math.inf
        return 0.3 if alike else 2.5
    if alike:
        return {-1: 0.7, 1: 2.5, -2: 3.0, -0.5: 3.0}.get(round(ratio, 6), math.inf)
    if abs(round(ratio, 6)) != 1:
        return math.inf
    return 2.5 if one.state == other.state and ratio < 0 else 2.0 + math.log(len(model.terms))


def _out_of_range(term: Term) -> bool:
    """Whether a half-way point or the like has gone negative."""
    places = set(range(1, len(term.values))) - term.shape.exponents
    return term.shape.positive and any(term.values[place] <= 0 for place in places)


@lru_cache(maxsize=4096)
def _grammar_nats(shape: Shape, variables: int) -> float:
    names, tree = list(map(variable, range(variables))), Binary("*", Name("c"), shape.tree)
    program = to_program(tree, names, tune_numbers=False, constants=["c", *shape.constants])
    return float(entry.nats(make_grammar(variables, None, None), program.record))
