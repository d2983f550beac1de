"""How a table's errors are measured: a loss, and for measurements the kinds of noise to try."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from outletfit.fitting.diagnostics.metrics import root_mean_square
from outletfit.fitting.likelihood.losses import AUTO, Loss, objective_named
from outletfit.fitting.likelihood.noise import (
    FEW_OUTLIERS,
    MANY_OUTLIERS,
    Noise,
    OutlierPrior,
    noise_models,
    small_value,
    spans_decades,
)
from outletfit.search.problem.rows import Indices
from outletfit.tables.table import Table

_DOUBLE_ROUNDING = 2e-16


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """A loss on one table, and what a likelihood needs besides.

    Attributes:
        noises: The kinds of noise to try.
        tolerance: How readily rows are set aside as outliers. None: never.
        least: The least scatter to believe of additive noise, as the rows' sigmas say.
        floor: For minimax, the size of target below which errors count as absolute, if any.
        strata: Sets of rows that must each be well sampled.
        correlations: The kinds of correlation that a formula may claim, and the most of each.
        may_correlate: Whether the final choice looks for any.
        power: What the likelihood is raised to.
        deviance: If the objective has a family, its loss. `loss` is then a first approximation.
        uncertain: The variables that have an uncertainty.
        sigma_known: Whether the target's uncertainty is given.
    """

    loss: Loss
    noises: tuple[Noise, ...] = ()
    tolerance: OutlierPrior | None = None
    least: float = 0.0
    floor: float | None = None
    strata: tuple[Indices, ...] = ()
    correlations: Mapping[str, float] = field(default_factory=dict)
    may_correlate: bool = False
    deviance: Loss | None = None
    uncertain: tuple[int, ...] = ()
    sigma_known: bool = False
    power: float = 1.0


def for_objective(table: Table, objective: str) -> ErrorModel:
    """The objective's own loss, as the kernels can take it."""
    loss = Loss.of(objective, table)
    if (family := loss.objective.family) is None:
        return ErrorModel(loss)
    plain = loss.squares(family.first_weights(table.target, loss.weights), table.target)
    plain = replace(plain, objective=replace(plain.objective, name=loss.objective.name))
    of_a_constant = loss.residuals(np.full(table.rows, table.target.mean()), table.target)
    unit = root_mean_square(np.nan_to_num(of_a_constant)) or 1.0
    return ErrorModel(plain, deviance=replace(loss, weights=loss.weights / unit, unit=unit))


def for_exact(table: Table) -> ErrorModel:
    """The largest error, which is relative as far down as the target allows."""
    loss = Loss.of("minimax", table)
    if table.is_exact or loss.relative or not spans_decades(table.target):
        return ErrorModel(loss)
    floor = small_value(table.target)
    weights = 1 / np.hypot(table.target, floor)
    return ErrorModel(replace(loss, weights=weights, unit=1.0), floor=floor)


def for_measurements(table: Table, objective: str) -> ErrorModel:
    """Plain least squares fixes the noise. The other objectives let the data choose it."""
    if objective != AUTO and not objective_named(objective).resistant:
        uncertain = tuple(map(list(table.variables).index, table.x_sigma))
        model = replace(for_objective(table, objective), noises=(Noise(),), uncertain=uncertain)
        return _standardised(table, model)
    noises = noise_models(table.target) if table.sigma is None else (Noise(),)
    tolerance = FEW_OUTLIERS if objective == AUTO else MANY_OUTLIERS
    loss = Loss.of("squares", table)
    return _standardised(
        table, ErrorModel(loss, noises, tolerance, may_correlate=not table.sigma_known)
    )


def _standardised(table: Table, model: ErrorModel) -> ErrorModel:
    """A constant then errs by 1, however far the target is from zero."""
    loss = model.loss
    mean = np.average(table.target, weights=(loss.weights / loss.weights.max()) ** 2)
    spread = root_mean_square((table.target - mean) * loss.weights)
    loss = replace(loss, weights=loss.weights / spread, unit=loss.unit * spread)
    least = 1 / loss.unit if table.sigma_known else _DOUBLE_ROUNDING / spread
    if model.deviance:  # counts are never more regular than their family allows
        own = model.deviance.weights * model.deviance.unit / loss.unit
        model = replace(model, deviance=replace(model.deviance, weights=own, unit=loss.unit))
        least = 1 / loss.unit
    return replace(model, loss=loss, least=least, sigma_known=table.sigma_known)
