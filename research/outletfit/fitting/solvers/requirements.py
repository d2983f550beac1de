"""A fit that keeps to requirements: the constrained optimum, its digits and its covariance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.estimation import NoiseEstimate
from outletfit.fitting.model import RegressionModel, Solution
from outletfit.fitting.solvers.solution import Outcome
from outletfit.formulas.record import Formula
from outletfit.requirements.cases import cases_of
from outletfit.requirements.contradictions import contradictions
from outletfit.requirements.prover import THOROUGH
from outletfit.requirements.solving import Constrained
from outletfit.requirements.specification import Specification
from outletfit.requirements.verdicts import Verdict, all_met, sampled_note

MOST_CONSTRAINED = 60  # parameters; the solver's work grows as their square
_FEWEST_DIGITS, _ROUNDING_COST = 6, 1e-5
_POWERS = (2, 8, 32, 128, 512)  # of the power means that lead to minimax
_REWEIGHTINGS = 5
_MOVED = 1e-4  # the share of the error that a requirement must cost to be worth a word


@dataclass(frozen=True)
class Conforming:
    """A fit and its printed formula, which are the free fit's if requirements are not met."""

    outcome: Outcome
    printed: Formula
    specification: Specification
    verdicts: tuple[Verdict, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def conforming(outcome: Outcome, printed: Formula, specification: Specification) -> Conforming:
    """`printed` is the free fit as it would be printed."""
    model, free = outcome.kept, outcome.solution.point
    table, before = model.table, specification.verdicts(cases_of(printed, model.table), THOROUGH)
    verdicts, notes, point = before, [], free
    is_tried = not all_met(before) and 0 < len(free) <= MOST_CONSTRAINED
    if is_tried and (found := _constrained_fit(model, free, specification)) is not None:
        short = model.formula.with_values(model.named(found))
        if all_met(after := specification.verdicts(cases_of(short, table), THOROUGH)):
            printed, verdicts, point = short, after, found
            outcome = replace(outcome, solution=Solution(point, converged=True))
    broken = ", ".join(repr(each.text) for each in before if each.status == "violated")
    if (cost := model.error(point) / (model.error(free) or 1e-300) - 1) > _MOVED:
        rise = f"{100 * cost:.3g} %" if cost < 10 else "over ten times"
        notes.append(
            f"The free fit breaks {broken}. Keeping to the requirements raises the error by "
            f"{rise}. Standard errors allow for equalities, but not for an inequality that binds."
        )
    rmse = math.sqrt(np.mean(np.square(model.predicted(point) - table.target)))
    warnings = contradictions(specification, table, rmse if all_met(verdicts) else None)
    if not all_met(verdicts):
        limit = f" It is tried with up to {MOST_CONSTRAINED} parameters." * (
            len(free) > MOST_CONSTRAINED
        )
        warnings.append(
            f"No values were found with which the formula meets the requirements.{limit} "
            f"This is the fit without them, which violates {broken}."
        )
    notes += sampled_note(verdicts)
    return Conforming(outcome, printed, specification, verdicts, tuple(notes), tuple(warnings))


def constrained_by(specification: Specification, model: RegressionModel) -> Constrained:
    names = tuple(parameter.name for parameter in model.free)
    bounds = model.bounds if np.isfinite(model.bounds).any() else None
    return Constrained(specification, cases_of(model.formula, model.table, names), names, bounds)


def _constrained_fit(
    model: RegressionModel, free: FloatArray, specification: Specification
) -> FloatArray | None:
    """From the free optimum, and failing that from the start values or from the other signs."""
    constrained = constrained_by(specification, model)

    def printable(point: FloatArray) -> Iterator[FloatArray]:
        if math.isfinite(error := model.error(point)):
            allowed = error * (1 + _ROUNDING_COST * (100 if model.loss.objective.minimax else 1))
            yield from constrained.printable(point, model.error, allowed + 1e-14, _FEWEST_DIGITS)

    flips = [free * np.where(np.arange(len(free)) == k, -1, 1) for k in range(min(len(free), 4))]
    for start in (free, model.start, *flips):
        point = np.clip(start, *model.bounds)
        if not math.isfinite(model.error(point)):
            continue
        *earlier, last = _stages(model)
        for stage in earlier:
            point = constrained.optimum(partial(stage, point), point)
        if (found := constrained.best(partial(last, point), point, printable)) is not None:
            return found
    return None


def _stages(model: RegressionModel) -> list[partial[tuple[FloatArray, FloatArray]]]:
    """Sums of squares that lead to the objective, each set up about the last one's optimum."""
    objective = model.loss.objective
    if objective.minimax:
        return [partial(_power_residuals, model, power) for power in _POWERS]
    rounds = _REWEIGHTINGS if objective.emphasis or objective.family else 1
    return [partial(_reweighted_residuals, model)] * rounds


def _reweighted_residuals(
    model: RegressionModel, about: FloatArray, point: FloatArray
) -> tuple[FloatArray, FloatArray]:
    working = model.reweighted(about)
    return working.residuals(point), working.jacobian(point)


def _power_residuals(
    model: RegressionModel, power: int, about: FloatArray, point: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Their squares sum as the residuals' powers do, which is Pólya's algorithm."""
    residuals, jacobian = model.residuals(point), model.jacobian(point)
    unit = model.error(about) or 1.0
    factors = np.minimum(np.abs(residuals) / unit, 1e12 ** (1 / power)) ** (power / 2 - 1)
    scale = 2 / power
    return scale * residuals * factors, jacobian * factors[:, None]


def within_equalities(
    noise: NoiseEstimate, point: FloatArray, specification: Specification
) -> NoiseEstimate:
    """The covariance of restricted least squares, in which each equality frees one residual.

    With grouped constants it is left as it is, which overstates the errors.
    """
    spread, model = noise.covariance, noise.model
    if (
        model.is_grouped
        or not spread.root.size
        or not any(each.is_equality for each in specification.requirements)
    ):
        return noise
    constrained = constrained_by(specification, model)
    inside = [constrained.names.index(name) for name in spread.names]
    basis = constrained.binding(point)[:, inside]
    if not len(basis) or not np.isfinite(slopes := basis @ spread.root).all():
        return noise
    root = spread.root @ np.linalg.svd(slopes)[2][len(basis) :].T
    root[np.linalg.norm(root, axis=1) < 1e-6 * spread.stderr] = 0.0
    before = spread.degrees_of_freedom
    freedom = before + len(basis)
    factor = math.sqrt(before / freedom) if 0 < before < math.inf else 1.0
    level = noise.level and replace(
        noise.level,
        size=noise.level.size * factor,
        degrees_of_freedom=noise.level.degrees_of_freedom + len(basis),
    )
    spread = replace(spread, root=factor * root, degrees_of_freedom=freedom if before else 0)
    return replace(noise, level=level, covariance=spread)
