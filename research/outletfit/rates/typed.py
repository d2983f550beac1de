"""Fitting a system that the user typed: start values from the smoothed rates, and then shooting."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from outletfit.errors import InputError
from outletfit.fitting.fit import fit
from outletfit.formulas import tree as trees
from outletfit.rates.series import Cuts, Series
from outletfit.rates.shooting import Shooting, Solution
from outletfit.rates.smoothing import Noise, first_smoothing, segments
from outletfit.rates.system import System
from outletfit.rates.weak_form import Quadrature

_ITERATIONS = 200
_RANDOM_STARTS = 12


def fit_typed(
    system: System, series: Series, given: Mapping[str, float]
) -> tuple[Shooting, Solution, Cuts]:
    """The best fit and its first segments. The constants in `given` start from those values."""
    noise, smooth = first_smoothing(series)
    shooting, cuts = Shooting(series, noise), segments(series, smooth.values)
    unknowns = len(system.constants) + len(series.states) * len(series.runs)
    if unknowns >= (readings := shooting.counts.sum()):
        raise InputError(
            f"With the starts there are {unknowns} unknowns, and only {readings} readings."
        )
    finer = segments(series, smooth.values, fine=True)
    guess = replace(system, constants=_from_rates(system, Quadrature(series, smooth), given))
    best: Solution | None = None
    for lsoda, starts in ((False, _around(guess, given)), (True, iter([guess]))):
        for each in starts if best is None or not best.converged else ():
            model, values = each.model(series.inputs)[0], smooth.values
            if finer != cuts and (near := shooting.fit(model, finer, values, lsoda=lsoda)):
                model, values = near.model, near.path
            trial = shooting.fit(model, cuts, values, iterations=_ITERATIONS, lsoda=lsoda)
            if trial and (best is None or trial.misfit < best.misfit + 0.01 * trial.converged):
                best = trial
    if best is None:
        raise InputError(
            "The system cannot be integrated across the readings from any start values that were "
            "tried: it blows up, or leaves the domain of a function. Give some with --start."
        )
    shooting = Shooting(series, Noise.likeliest(series, best.path))
    best = shooting.fit(best.model, cuts, best.path, lsoda=best.stiff) or best
    return shooting, _joined(shooting, best), cuts


def _joined(shooting: Shooting, solution: Solution) -> Solution:
    """Segments are joined unless Schwarz's criterion prefers their own starts."""
    worth = shooting.worth(solution)
    cost = 0.5 * math.log(worth * shooting.counts.sum())
    while joined := shooting.joined(solution):
        saved = cost * (solution.starts.size - joined.starts.size)
        if worth * (joined.misfit - solution.misfit) > saved:
            break
        solution = joined
    return solution


def _from_rates(
    system: System, quadrature: Quadrature, given: Mapping[str, float]
) -> dict[str, float]:
    """Each law is fitted to its state's smoothed rate, from the one with the fewest constants."""
    series, known = quadrature.series, dict(given)
    columns = dict(zip(series.variables, quadrature.amounts[:, 1::3], strict=True))
    laws = [
        (tree, rates)
        for tree, rates in zip(system.families.values(), quadrature.rates.T, strict=True)
    ]
    for tree, rates in sorted(laws, key=lambda law: len({*trees.names(law[0])} - {*columns})):
        tree = trees.substitute(tree, {name: trees.number(value) for name, value in known.items()})
        used = {name: columns[name] for name in trees.names(tree) if name in columns}
        if len(used) < len(trees.names(tree)):
            with suppress(InputError):
                text = str(tree) if used else f"{tree} + 0*{series.states[0]}"
                fitted = fit(text, used or columns, rates)
                known |= {name: each.value for name, each in fitted.parameters.items()}
    return {name: known.get(name, 1.0) for name in system.constants}


def _around(guess: System, given: Mapping[str, float]) -> Iterator[System]:
    """The guess, and others within a few decades of it or of 1."""
    yield guess
    random = np.random.default_rng(0)
    for number in range(_RANDOM_STARTS * (len(given) < len(guess.constants))):
        constants = {
            name: given.get(name, (abs(value) if number % 2 else 1) * random.lognormal(0, 1.5))
            for name, value in guess.constants.items()
        }
        yield replace(guess, constants=constants)
