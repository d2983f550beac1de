"""What the user must be told of a fit: warnings that it may be wrong, and notes on reading it."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from outletfit.errors import suggestion
from outletfit.fitting.diagnostics.outliers import Outlier, describe_outliers
from outletfit.fitting.diagnostics.uncertainty import (
    ChiSquare,
    Estimate,
    beats_a_constant,
    unexplained_variance,
)
from outletfit.fitting.groups.summary import level_warnings
from outletfit.fitting.initialization.frequencies import aliases
from outletfit.fitting.likelihood.families import Counts
from outletfit.fitting.likelihood.noise import MANY_OUTLIERS
from outletfit.fitting.likelihood.outlier_detection import select_noise
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.solvers.minimax import inactive_parameters
from outletfit.fitting.solvers.solution import Outcome
from outletfit.formulas.groups import split_subscript
from outletfit.tables.table import Table

_FAR = 20  # in spans of a variable: an origin this far away can overflow exp(b*x)
_UNLIKELY = 0.001
_HALF = 0.5


def spelling_warnings(unknown: Sequence[str], table: Table) -> Iterator[str]:
    """The reader says this of a file's columns, and an exact table has no reader."""
    for name in unknown if table.is_exact else ():
        if hint := suggestion(name, table.variables):
            yield f"{name} is no variable, so it was fitted as a parameter.{hint}"


def curve_warnings(outcome: Outcome) -> Iterator[str]:
    model, squares, converged = outcome.fitted, outcome.squares, outcome.solution.converged
    if not model.free:
        yield "The formula has no free parameter, so nothing was fitted."
        return
    used = [name for name in model.formula.variables if name in model.table.variables]
    are_counts = isinstance(outcome.kept.loss.objective.family, Counts)
    tested = (outcome.kept, outcome.solution.point) if are_counts else (model, squares.point)
    is_flat = bool(used) and not beats_a_constant(*tested, are_counts or model.table.sigma_known)
    if is_flat:
        advice = (
            "No start values can cure that: check the formula and the columns."
            if model.is_linear
            else "Give start values with --start (start= in Python), or check the formula."
        )
        if unexplained_variance(*tested) < _HALF:
            advice = "It follows the rows, but they are too few to rule out chance."
        yield (
            "The fit is no better than a constant by a test of significance (F, at 1 %), so do "
            f"not rely on its values. {advice}"
        )
    if not converged:
        yield "The fit did not converge. These are the best values reached; try other start values."
    for name in used if (is_flat or not converged) and not model.is_linear else ():
        column = model.table.variables[name]
        if np.abs(column).min() > _FAR * np.ptp(column) > 0:
            yield (
                f"{name} lies far from 0, so the parameters may be beyond the range of a double. "
                f"Try ({name} {'-+'[int(column[0] < 0)]} {np.abs(column).min():.12g}) in its place."
            )
    for name in aliases(model, squares.point):
        yield (
            f"With this {name} the wave is faster than the rows can show, and a slower one may fit "
            f"as well. Leave out the start value of {name} to find it."
        )


def parameter_warnings(outcome: Outcome, found: Mapping[str, Estimate]) -> Iterator[str]:
    model, solution = outcome.fitted, outcome.solution
    is_exact = math.isclose(model.rms(solution.point), 0, abs_tol=1e-12)
    inactive = inactive_parameters(model, solution.point) if model.loss.objective.minimax else []
    yield from level_warnings(model, found)
    for name, estimate in found.items():
        if split_subscript(name)[1]:
            continue
        if estimate.at_bound:
            yield f"{name} is at its bound, {estimate.value:.6g}, so it has no standard error."
        elif not estimate.determined:
            yield f"The data cannot determine {name}: other values fit as well. Fix or remove it."
        elif name in inactive and not is_exact:
            yield f"The largest error does not depend on {name}, so nearby values do as well."
        elif estimate.stderr and estimate.stderr > abs(estimate.value) and not is_exact:
            yield f"The data barely determine {name}: its standard error exceeds its value."
    if len(model.free) == model.table.rows and not model.table.sigma_known:
        yield "There are as many parameters as rows, so there are no standard errors."


def residual_warnings(
    outcome: Outcome, kept: Sequence[Outlier], test: ChiSquare | None
) -> Iterator[str]:
    model = outcome.model
    if kept:
        yield (
            f"Outliers are in the fit: {describe_outliers(kept, model.table)}. "
            "Check these values and the formula, or leave them out with --objective robust."
        )
    were_dropped = model.loss.objective.resistant and outcome.left_out.any()
    if (
        were_dropped
        and not select_noise(model, outcome.solution.point, MANY_OUTLIERS)[1].is_additive
    ):
        yield (
            "The noise seems to grow with the target, so good rows may have been left out as "
            "outliers. Use --objective auto, or give --sigma."
        )
    if test and test.p_value is not None and test.p_value < _UNLIKELY:
        factor = math.sqrt(test.value / test.degrees_of_freedom)
        yield (
            f"The errors are {factor:.3g} times what the sigmas allow. Either the formula is "
            "wrong, or the sigmas and so the standard errors are too small. --weights uses only "
            "the rows' ratios."
        )


def notes(
    model: RegressionModel, left_out: Sequence[Outlier], test: ChiSquare | None
) -> Iterator[str]:
    table, loss = model.table, model.loss
    if model.free and table.is_exact:
        yield "On an exact table, standard errors and intervals describe model misfit, not noise."
    elif model.free and loss.objective.minimax:
        yield "Standard errors are those of least squares at the minimax solution: a guide only."
    if loss.objective.minimax and table.sigma is not None:
        yield "The largest error was minimised after dividing each row's by its uncertainty."
    elif loss.objective.minimax and not table.keeps_one_sign:
        cause = "problem asks for it" if table.is_exact else "target reaches or crosses zero"
        yield f"The {cause}, so the largest absolute error was minimised."
    if loss.objective.relative and not loss.relative:
        yield "The sigmas give each row's scale, so the errors were not also made relative."
    if left_out:
        yield (
            f"Left out of the fit as outliers: {describe_outliers(left_out, table)}. "
            "The measures of error still count every row."
        )
    if test and test.p_value is not None and test.p_value > 1 - _UNLIKELY:
        yield "The errors are well below the sigmas, so the standard errors may be too large."
