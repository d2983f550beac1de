"""Standard errors and Wald intervals from the Jacobian, and the χ² and F tests of a whole fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, fdtrc, stdtrit

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.metrics import root_mean_square
from outletfit.fitting.groups.linearisation import inverse_root
from outletfit.fitting.initialization.roles import linear_parameters, roles
from outletfit.fitting.model import RegressionModel, unit_columns
from outletfit.formulas import tree as trees
from outletfit.formulas.groups import split_subscript
from outletfit.tables.table import Table

CONFIDENCE = 0.95
_RANK_TOLERANCE = 1e-10
_SIGNIFICANCE = 0.01
_CLOSE = 0.1  # a fit that leaves this share of the variance is no constant, however few the rows


@dataclass(frozen=True)
class Estimate:
    """A parameter after a fit. `stderr` and the 95 % `interval` are None where they have no
    meaning: for a parameter that is fixed, at a bound or not determined, or with no spare rows.
    `profile_interval` is worked out on request. An end is infinite if the data set no limit.
    """

    value: float
    stderr: float | None = None
    interval: tuple[float, float] | None = None
    fixed: bool = False
    at_bound: bool = False
    determined: bool = True
    profile_interval: tuple[float, float] | None = None

    @classmethod
    def of(cls, value: float, stderr: float, freedom: float) -> "Estimate":
        """With the interval of Student's t on so many degrees of freedom."""
        half_width = float(stderr * stdtrit(freedom, (1 + CONFIDENCE) / 2))
        return cls(value, float(stderr), (value - half_width, value + half_width))

    @property
    def digits(self) -> int:
        """The significant digits that reach to the second of the standard error's."""
        if not self.stderr or not self.value:
            return 6
        places = np.floor(np.log10([abs(self.value), self.stderr]))
        return int(np.clip(places[0] - places[1] + 2, 2, 15))


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of the parameters `names`, as `root @ root.T`.

    The root keeps the digits that the product loses where parameters are nearly collinear.

    With many groups the root stays narrow, and `blocks` gives each parameter's group, or -1 if it
    is shared. The product is then right for every pair but one from two different groups, and so
    for the prediction of any one row. `rank` is how many constants the rows determine.
    """

    names: tuple[str, ...]
    root: FloatArray
    determined: NDArray[np.bool_]
    degrees_of_freedom: float
    blocks: NDArray[np.intp] | None = None
    grouped_rank: int = 0

    @property
    def rank(self) -> int:
        return self.grouped_rank or int(self.root.shape[1])

    @property
    def stderr(self) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.asarray(np.linalg.norm(self.root, axis=1))


@dataclass(frozen=True)
class ChiSquare:
    """The sum of (error/sigma)². `p_value` is the chance of one as large, if formula and sigmas
    are right. It is None with no spare rows.
    """

    value: float
    degrees_of_freedom: int
    p_value: float | None


def chi_square(predicted: FloatArray, table: Table, fitted: int) -> ChiSquare | None:
    """For a formula with `fitted` constants. None unless the table's sigmas are known."""
    if table.sigma is None or not table.sigma_known:
        return None
    with np.errstate(over="ignore"):
        value = float(np.square((predicted - table.target) / table.sigma).sum())
    freedom = max(table.rows - fitted, 0)
    return ChiSquare(value, freedom, float(chdtrc(freedom, value)) if freedom else None)


def unexplained_variance(model: RegressionModel, point: FloatArray) -> float:
    """The share of the target's weighted variance, or deviance, that the fit leaves: 1 − R²."""
    target, weights = model.table.target, model.loss.weights
    mean = np.average(target, weights=(weights / weights.max()) ** 2)
    spread = (
        root_mean_square(model.loss.residuals(np.full(len(target), mean), target))
        if np.ptp(target)
        else np.inf
    )
    return min(model.rms(point) / spread, 1e100) ** 2


def beats_a_constant(model: RegressionModel, point: FloatArray, scale_known: bool) -> bool:
    """Whether the fit gains more on the weighted mean than it would by chance: by an F test, or by
    χ² if the noise's scale is known and the residuals agree with it.
    """
    left, rows, count = unexplained_variance(model, point), model.table.rows, len(point)
    if not _CLOSE < left < 1 or rows <= count:
        return left < 1
    terms, freedom = max(count - 1, 1), rows - count
    chance = fdtrc(terms, freedom, (1 / left - 1) * freedom / terms)
    squares = rows * (model.rms(point) * model.loss.unit) ** 2
    if scale_known and chdtrc(freedom, squares) > _SIGNIFICANCE:
        chance = min(chance, chdtrc(terms, (1 / left - 1) * squares))
    # A frequency or a centre can be tried in about as many ways as there are rows.
    return bool(chance * (rows if _has_a_place(model) else 1) < _SIGNIFICANCE)


def _has_a_place(model: RegressionModel) -> bool:
    """Whether a parameter is a frequency, or a centre: one that is added to a variable."""
    family, variables = model.formula.family, model.table.variables
    free = {split_subscript(parameter.name)[0] for parameter in model.free}
    wanted = [name for name in trees.names(family) if split_subscript(name)[0] in free]
    others = set(wanted) - set(linear_parameters(family, wanted))
    return any(
        role.wave or role.is_offset(variables)
        for role in (roles(family, [name], variables)[name] for name in others)
    )


def undetermined(jacobian: FloatArray) -> NDArray[np.bool_]:
    """Which parameters can move, alone or together, without changing any residual."""
    return _inverse_root(jacobian)[1]


def covariance(model: RegressionModel, point: FloatArray) -> Covariance:
    """That of the free parameters. The others' errors take one at its bound as fixed there.

    It follows from the table's sigmas if they are known, and else from the residuals.
    """
    inside = ~np.logical_or(*model.at_bounds(point))
    if model.is_grouped and inside.any():
        root, null, rank, blocks = inverse_root(model, point, inside)
    else:
        jacobian = model.jacobian(point)[:, inside] if inside.any() else np.empty((0, 0))
        root, null = _inverse_root(jacobian)
        rank, blocks = root.shape[1], None
    rows, known = model.table.rows, model.table.sigma_known
    freedom = np.inf if known else rows - rank
    noise = 1 / model.loss.unit if known else model.rms(point) * (rows / (freedom or 1)) ** 0.5
    names = tuple(p.name for p, is_inside in zip(model.free, inside, strict=True) if is_inside)
    return Covariance(names, noise * root, ~null, freedom, blocks, 0 if blocks is None else rank)


def estimates(
    model: RegressionModel, point: FloatArray, spread: Covariance | None = None
) -> dict[str, Estimate]:
    """Every parameter's estimate, with standard errors by `spread` or else by `covariance`."""
    spread, values = spread or covariance(model, point), model.named(point)
    found = {p.name: Estimate(p.value, fixed=True) for p in model.formula.parameters}
    found |= {name: Estimate(value, at_bound=True) for name, value in values.items()}
    freedom = spread.degrees_of_freedom
    for name, stderr, known in zip(spread.names, spread.stderr, spread.determined, strict=True):
        value, determined = values[name], bool(known and np.isfinite(stderr))
        if not determined or not freedom:
            found[name] = Estimate(value, determined=determined)
            continue
        found[name] = Estimate.of(value, stderr, freedom)
    return found


def _inverse_root(jacobian: FloatArray) -> tuple[FloatArray, NDArray[np.bool_]]:
    """R with RRᵀ = (JᵀJ)⁺ and as many columns as J's rank, and the parameters in J's null space."""
    if not jacobian.shape[1]:
        return np.empty((0, 0)), np.empty(0, dtype=bool)
    scaled, lengths = unit_columns(jacobian)
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[0]
    with np.errstate(all="ignore"):
        root = directions[kept].T / singular[kept] / lengths[:, None]
    return root, np.linalg.norm(directions[~kept], axis=0) > 1e-4
