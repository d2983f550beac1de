"""The parameters that minimise an objective: least squares first, and then what it needs more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.fitting.diagnostics.metrics import predict
from outletfit.fitting.diagnostics.outliers import Mask
from outletfit.fitting.initialization.multistart import multistart
from outletfit.fitting.likelihood.exactness import why_exact
from outletfit.fitting.likelihood.losses import IRLS_ITERATIONS, OBJECTIVES, Loss
from outletfit.fitting.likelihood.noise import FEW_OUTLIERS, MANY_OUTLIERS, Noise, OutlierPrior
from outletfit.fitting.likelihood.outlier_detection import kinds_for, select_noise
from outletfit.fitting.model import RegressionModel, Solution
from outletfit.fitting.solvers.least_squares import descend, least_squares
from outletfit.fitting.solvers.likelihood import maximise_likelihood, orthogonal_distance
from outletfit.fitting.solvers.minimax import inactive_parameters, minimax
from outletfit.problems import ProblemTable
from outletfit.problems.worst import with_worst_points

_SAMPLE_ROWS = 5000
_MOST_REFITS = 4
_EXCHANGES = 5
_TEN_DIGITS = 1e-10


@dataclass(frozen=True)
class Outcome:
    """The `solution` of `model` without the rows `left_out`, and that of plain least squares."""

    model: RegressionModel
    solution: Solution
    squares: Solution
    left_out: Mask

    @cached_property
    def kept(self) -> RegressionModel:
        """The model of the rows that were fitted. A robust fit is least squares on them."""
        model = self.model
        if model.loss.objective.resistant:
            model = replace(model, loss=replace(model.loss, objective=OBJECTIVES["squares"]))
        return model.select(~self.left_out) if self.left_out.any() else model

    @cached_property
    def fitted(self) -> RegressionModel:
        """The same, as least squares near the solution if its residuals are not differences."""
        kept = self.kept
        is_plain = not (kept.loss.objective.family or kept.table.x_sigma)
        return kept if is_plain else kept.reweighted(self.solution.point)


def solve(model: RegressionModel, unknown: Sequence[str]) -> Outcome:
    """Minimise the loss. `unknown` names the parameters that had no start value."""
    squares = solution = _least_squares_fit(model.approximated(), unknown)
    if model.loss.objective.resistant:
        return _without_outliers(model, squares, Noise(), MANY_OUTLIERS)[1]
    if model.free and model.loss.objective.minimax:
        model, solution = _minimax_with_exchange(
            model, min(squares.point, model.start, key=model.error)
        )
    elif model.free:
        solution = _irls(model, squares)
    return Outcome(model, solution, squares, np.zeros(model.table.rows, dtype=bool))


def solve_auto(model: RegressionModel, unknown: Sequence[str]) -> tuple[Outcome, str | None]:
    """Minimax for an exact table, with the reason that it is one. Otherwise, the likeliest fit
    under the kind of noise that explains the rows best, and without the outliers.
    """
    table = model.table
    squares = None if table.is_exact else _least_squares_fit(model, unknown)
    reason = "it was computed" if squares is None else _why_exact(model, squares.point)
    if squares is None or reason:
        return solve(replace(model, loss=Loss.of("minimax", table)), unknown), reason

    def under(kind: Noise) -> tuple[float, Outcome]:
        weighted = model.under(kind)
        first = weighted.approximated()
        start = squares if kind.is_additive else _least_squares_fit(first, unknown)
        return _without_outliers(weighted, start, kind, FEW_OUTLIERS)

    return min(map(under, kinds_for(table)), key=itemgetter(0))[1], None


def _why_exact(model: RegressionModel, point: FloatArray) -> str | None:
    sample = model.sample(_SAMPLE_ROWS)
    table = sample.table
    if table.sigma is not None or model.formula.grouped or select_noise(model, point)[1].outliers:
        return None
    columns, is_met = list(table.variables.values()), model.rms(point) < _TEN_DIGITS
    return why_exact(columns, table.target, sample.predicted(point), len(point), is_met)


def _least_squares_fit(model: RegressionModel, unknown: Sequence[str]) -> Solution:
    """The least-squares fit, from which every objective sets out."""
    if not model.free:
        return Solution(model.start, converged=True)
    squares = least_squares(model, unknown)
    try:
        predict(model.starting_at(squares.point).formula, model.table)
    except InputError as error:
        raise InputError(f"{error} No other start value that was tried cures it.") from None
    return squares


def _without_outliers(
    model: RegressionModel, squares: Solution, kind: Noise, prior: OutlierPrior
) -> tuple[float, Outcome]:
    """Least squares without the outliers, from a τ-estimate, and its description length."""
    if not model.free:
        predict(model.formula, model.table)
    point = _tau_estimate(model.approximated(), squares.point) if model.free else squares.point
    solution, (nats, noise) = squares, select_noise(model, point, prior, [kind])
    for _ in range(_MOST_REFITS):
        left_out = noise.is_outlier(model.table.rows)
        if not model.free:
            break
        rest = model.select(~left_out)
        solution = descend(rest.approximated(), min(squares.point, point, key=rest.rms))
        solution = _irls(rest, solution) if rest.loss.objective.family else solution
        if not np.isfinite(model.rms(solution.point)):  # an outlier is outside its domain
            solution = Solution(point, converged=False)
        point, before = solution.point, noise
        nats, noise = select_noise(model, point, prior, [kind])
        if noise == before:
            break
    return nats, Outcome(model, solution, solution, left_out)


def _tau_estimate(model: RegressionModel, squares: FloatArray) -> FloatArray:
    """Outliers may hold least squares in the wrong local minimum, so a multistart is tried too."""
    model = replace(model, loss=replace(model.loss, objective=OBJECTIVES["robust"]))
    if model.is_grouped:  # a sample of the rows would leave groups out
        return _irls(model, Solution(squares, True), 1e-3).point
    sample = model.sample(_SAMPLE_ROWS).starting_at(squares)
    restart = multistart(sample, [parameter.name for parameter in model.free], resistant=True)
    starts = [start for start in (squares, restart) if np.isfinite(model.rms(start))]
    ends = [_irls(sample, Solution(start, True), 1e-3).point for start in starts]
    return min([*ends, squares], key=model.error)


def _irls(model: RegressionModel, solution: Solution, least_gain: float = 1e-9) -> Solution:
    """Iteratively reweighted least squares, if the objective has weights for it."""
    if model.table.x_sigma:
        return orthogonal_distance(model, solution.point)
    if model.loss.objective.family:
        return maximise_likelihood(model, solution.point)
    for _ in range(IRLS_ITERATIONS if model.loss.objective.emphasis else 0):
        trial = descend(model.reweighted(solution.point), solution.point)
        if not model.error(trial.point) < model.error(solution.point) * (1 - least_gain):
            break
        solution = trial
    return solution


def _minimax_with_exchange(
    model: RegressionModel, start: FloatArray
) -> tuple[RegressionModel, Solution]:
    """The minimax fit. A problem's table grows by the worst points between its rows."""
    solution = minimax(model, start)
    for _ in range(_EXCHANGES):
        if not isinstance(model.table, ProblemTable):
            break
        table = with_worst_points(model.table, model.starting_at(solution.point).formula)
        wider = RegressionModel(model.formula, table, Loss.of(model.loss.objective.name, table))
        here, there = (m.error(solution.point) * m.loss.unit for m in (model, wider))
        if not here * 1.0001 < there < np.inf:
            break
        model, solution = wider, minimax(wider, solution.point)
    return model, _fit_inactive(model, solution)


def _fit_inactive(model: RegressionModel, solution: Solution) -> Solution:
    """Minimax leaves an inactive parameter at an arbitrary value, so least squares sets it."""
    inactive = inactive_parameters(model, solution.point)
    if not inactive:
        return solution
    values = model.named(solution.point)
    parameters = model.formula.with_values(values).parameters
    held = tuple(replace(p, fixed=p.name not in inactive) for p in parameters)
    rest = replace(model, formula=replace(model.formula, parameters=held))
    point = np.array(list((values | rest.named(least_squares(rest).point)).values()))
    as_good = model.error(point) <= model.error(solution.point) * (1 + 1e-9)
    return replace(solution, point=point) if as_good else solution
