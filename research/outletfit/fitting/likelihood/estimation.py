"""The noise about a fitted formula, and what it means for the standard errors.

`fit` and `search` both end here, so they report one likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.metrics import root_mean_square
from outletfit.fitting.diagnostics.uncertainty import Covariance, covariance
from outletfit.fitting.likelihood.cleaning import copies
from outletfit.fitting.likelihood.correlation import (
    MOST_CONSTANTS,
    Dependence,
    likeliest_dependence,
    patterns_in,
)
from outletfit.fitting.likelihood.errors_in_x import target_sigma
from outletfit.fitting.likelihood.families import Counts, Transformed, UserLoss
from outletfit.fitting.likelihood.noise import LEAST_RATIO, Noise
from outletfit.fitting.likelihood.noise_level import Correlation, NoiseLevel
from outletfit.fitting.likelihood.rounding import last_digit, rounding_sd
from outletfit.fitting.model import RegressionModel

_OVERDISPERSED = 0.01  # the p-value of Pearson's χ² below which counts are taken to be
_ROUNDING = 1e-12  # residuals are scaled to a target of about 1
_BANDWIDTH = 1.5  # times the residuals' spread and rows**-0.2, as in a kernel density estimate


@dataclass(frozen=True, eq=False)
class NoiseEstimate:
    """What the residuals say.

    Attributes:
        level: What a result reports. A loss that is no likelihood has none.
        model: The least-squares model that stands for the likelihood near the fit.
        covariance: That of the parameters, under this noise.
        ignored: A correlation that the residuals show, but the objective does not allow for.
        copies: How many rows seem to be copies of others, and count as if they were not.
        is_rounding: Whether the residuals are less than the last digit allows one to believe.
        uncertain: The variables that have an uncertainty.
    """

    level: NoiseLevel | None
    model: RegressionModel
    covariance: Covariance
    ignored: Dependence | None = None
    copies: int = 0
    is_rounding: bool = False
    uncertain: tuple[str, ...] = ()


def estimate_noise(model: RegressionModel, point: FloatArray, correlated: bool) -> NoiseEstimate:
    """The noise of the model's rows. Their errors are taken as independent unless `correlated`."""
    if isinstance(family := model.loss.objective.family, UserLoss):
        return _of_a_loss(family, model, point)
    working, table = model.reweighted(point), model.table
    if isinstance(family, Counts):
        easing = family.easing(model.predicted(point), model.loss.weights**2)
        working = replace(
            working, loss=replace(working.loss, weights=working.loss.weights * easing)
        )
    spread, residuals = covariance(working, point), working.residuals(point)
    freedom = table.rows - len(spread.names) if table.sigma_known else spread.degrees_of_freedom
    size = working.loss.unit * working.rms(point) * math.sqrt(table.rows / max(freedom, 0.5))
    typical = None if table.sigma is None else 1 / root_mean_square(1 / table.sigma)
    level = NoiseLevel("even", size, rows=table.rows, degrees_of_freedom=freedom, sigma=typical)
    if isinstance(family, Counts):
        level = _of_counts(level, family, model, point)
        spread = _scaled(spread, level.size / (size or 1.0), level.degrees_of_freedom)
    elif table.sigma_known:
        level = _of_sigmas(level, working, point)
    elif table.x_sigma:
        own = target_sigma(table, model.curve(point), len(point))
        level = replace(_of_gaussian(level, working, point), size=1 / root_mean_square(1 / own))
    else:
        level = _of_gaussian(level, model, point)
        least = rounding_sd(last_digit(table.target) * working.loss.weights) * working.loss.unit
        if correlated and _ROUNDING * working.loss.unit < size < least:
            spread = _scaled(spread, least / size, freedom)
            return NoiseEstimate(replace(level, size=least), working, spread, is_rounding=True)
    patterns = patterns_in(table) if len(point) <= MOST_CONSTANTS and spread.blocks is None else []
    if not patterns or not working.rms(point) > _ROUNDING:
        return NoiseEstimate(level, working, spread, uncertain=tuple(table.x_sigma))
    jacobian = _jacobian(working, point)
    if model.loss.relative and not family:  # weights from the readings would explain their scatter
        jacobian = (
            jacobian / np.maximum(model.predicted(point) / table.target, LEAST_RATIO)[:, None]
        )
    dependence = likeliest_dependence(patterns, residuals, jacobian)
    if dependence is None or not correlated:
        copied = 0 if correlated or isinstance(family, Counts) else int(copies(table).sum())
        return NoiseEstimate(level, working, spread, dependence, copied)
    factor = math.sqrt(dependence.variance)
    level = replace(
        level,
        size=size * factor,
        correlation=Correlation(dependence.pattern.kind, dependence.value),
        log_likelihood=(level.log_likelihood or 0.0) + dependence.log_likelihood_ratio(residuals),
        parameters=level.parameters + 1,
        degrees_of_freedom=dependence.degrees_of_freedom(table.rows, table.rows - int(freedom)),
    )
    spread = _sandwiched(spread, jacobian, dependence.covariance)
    return NoiseEstimate(level, working, _scaled(spread, factor, level.degrees_of_freedom))


def _jacobian(model: RegressionModel, point: FloatArray) -> FloatArray:
    inside = ~np.logical_or(*model.at_bounds(point))
    return model.jacobian(point)[:, inside] if inside.any() else np.empty((model.table.rows, 0))


def _scaled(spread: Covariance, factor: float, freedom: float) -> Covariance:
    return replace(spread, root=spread.root * factor, degrees_of_freedom=freedom)


def _sandwiched(
    spread: Covariance, jacobian: FloatArray, filling: Callable[[FloatArray], FloatArray]
) -> Covariance:
    """`filling` gives the covariance in an orthonormal basis of its columns."""
    basis = jacobian @ spread.root  # orthogonal, with columns of one length
    if not basis.size or not 0 < (length := np.linalg.norm(basis[:, 0])) < math.inf:
        return spread
    variances, axes = np.linalg.eigh(filling(basis / length))
    return replace(spread, root=spread.root @ (axes * np.sqrt(np.maximum(variances, 0))))


def _of_a_loss(family: UserLoss, model: RegressionModel, point: FloatArray) -> NoiseEstimate:
    """The sandwich of an M-estimator. Its curvature is smoothed, so that a kink has one."""
    plain, target, predicted = model.under(Noise()), model.table.target, model.predicted(point)
    weights, rows = plain.loss.weights, len(target)
    miss = float(np.quantile(np.abs(predicted - target) * weights, 0.7)) or _ROUNDING
    step = _BANDWIDTH * miss * rows**-0.2 / weights
    slopes = family.slope(predicted, target, 1e-4 * step) * weights
    above, below = (family.slope(predicted + s, target, 1e-4 * step) for s in (step, -step))
    curvatures = np.nan_to_num((above - below) / (2 * step), posinf=0, neginf=0)

    def filling(basis: FloatArray) -> FloatArray:
        bread = np.linalg.pinv(basis.T @ (basis * curvatures[:, None]))
        influences = (basis * slopes[:, None]) @ bread
        return influences.T @ influences

    relative = replace(plain, table=replace(plain.table, sigma_known=False))
    spread = _sandwiched(covariance(relative, point), _jacobian(plain, point), filling)
    spread = _scaled(spread, 1 / (plain.rms(point) or 1.0), spread.degrees_of_freedom)
    return NoiseEstimate(None, plain, spread)


def _of_gaussian(level: NoiseLevel, model: RegressionModel, point: FloatArray) -> NoiseLevel:
    table, family = model.table, model.loss.objective.family
    noise = Noise(0.0) if model.loss.relative else Noise()
    noise = family.noise if isinstance(family, Transformed) else noise
    weights = np.ones(table.rows) if table.sigma is None else 1 / table.sigma
    residuals = noise.residuals(model.predicted(point), table.target, np.ones(1)) * weights
    slopes = noise.row_weights(table.target, np.ones(table.rows)) * weights
    sd = root_mean_square(residuals)
    row = math.log(sd) + 0.5 * math.log(math.tau * math.e) if sd else -math.inf
    return replace(
        level,
        kind=noise.kind,
        floor=noise.floor if noise.kind == "softened" else None,
        log_likelihood=float(np.log(slopes).sum()) - table.rows * row,
    )


def _of_sigmas(level: NoiseLevel, working: RegressionModel, point: FloatArray) -> NoiseLevel:
    unit, rows = working.loss.unit, working.table.rows
    misfit = np.square(working.rms(point) * unit) + math.log(math.tau)
    log_likelihood = float(np.log(working.loss.weights * unit).sum() - 0.5 * rows * misfit)
    return replace(
        level,
        kind="given",
        log_likelihood=log_likelihood,
        parameters=0,
        degrees_of_freedom=math.inf,
    )


def _of_counts(
    level: NoiseLevel, family: Counts, model: RegressionModel, point: FloatArray
) -> NoiseLevel:
    """Overdispersion is estimated from Pearson's χ², as quasi-likelihood does."""
    sizes, freedom = model.loss.weights**2, level.degrees_of_freedom
    chance = chdtrc(freedom, freedom * level.size**2) if freedom > 0 else 1.0
    if not (chance < _OVERDISPERSED and family.can_be_overdispersed(sizes)):
        level = replace(level, size=1.0, parameters=0, degrees_of_freedom=math.inf)
    mean, counts = family.inside(model.predicted(point)), model.table.target * sizes
    log_likelihood = float(family.log_probability(counts, mean, sizes, level.size**2).sum())
    return replace(level, kind=family.kind, log_likelihood=log_likelihood)
