"""Least squares with lmfit, from the given start and, where that fails, from others."""

import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.problem import Problem, Solution, unit_columns
from outletfit.fitting.uncertainty import undetermined

_TOLERANCE = 1e-15
_MAX_EVALUATIONS = 3000
_SCOUTING_EVALUATIONS = 150
_SCOUTING_ROWS = 400
_STARTS_SCREENED = 400
_STARTS_FOLLOWED = 12


def least_squares(problem: Problem, unknown: Collection[str] = ()) -> Solution:
    """Minimise the sum of squares. `unknown` names the parameters that had no start value."""
    best = Solution(problem.start, converged=False)
    if np.isfinite(problem.rms(problem.start)):
        best = _descend(problem, problem.start, _budget(problem))
    if unknown or not best.converged or undetermined(problem.jacobian(best.point)).any():
        start = _scout(problem, unknown)
        if np.isfinite(problem.rms(start)):
            best = _best(problem, [best, _descend(problem, start, _budget(problem))])
    return best


def _budget(problem: Problem) -> int:
    return int(np.clip(3e7 / problem.table.rows, 100, _MAX_EVALUATIONS))


def _best(problem: Problem, solutions: Iterable[Solution]) -> Solution:
    """The first solution, unless a later one is better by more than rounding."""
    best, *others = solutions
    for other in others:
        cost, least = problem.rms(other.point), problem.rms(best.point)
        as_good = cost <= least * (1 + 1e-9) + 1e-15
        if cost < least * (1 - 1e-9) - 1e-15 or (as_good and other.converged > best.converged):
            best = other
    return best


def _scout(problem: Problem, unknown: Collection[str]) -> FloatArray:
    """The most promising of many seeded starts, each followed a little way on a few rows."""
    rng = np.random.default_rng(0)
    sample = problem.select(rng.permutation(problem.table.rows)[:_SCOUTING_ROWS])
    shape = (_STARTS_SCREENED, len(problem.free))
    # Half of the guesses are near 1; the rest span the magnitudes that units bring.
    decades = np.where(rng.random((shape[0], 1)) < 0.5, 0.5, 3.0)
    guesses = rng.choice([1.0, 1.0, -1.0], shape) * 10 ** (decades * rng.standard_normal(shape))
    nearby = problem.start * 10 ** (0.5 * rng.standard_normal(shape))
    is_unknown = [p.name in unknown for p in problem.free]
    starts = np.clip(np.where(is_unknown, guesses, nearby), *problem.bounds)
    usable = [start for start in starts if np.isfinite(sample.rms(start))]
    # The closest starts often share one flat valley, so some are followed whatever their error.
    half = _STARTS_FOLLOWED // 2
    followed = sorted(usable[half:], key=sample.rms)[:half] + usable[:half]
    ends = [_minimize(sample, s, "least_squares", _SCOUTING_EVALUATIONS).point for s in followed]
    return min(ends, key=problem.rms, default=problem.start)


def _descend(problem: Problem, start: FloatArray, evaluations: int) -> Solution:
    """Two methods that fail on different problems: a reflective trust region, and MINPACK's."""
    methods = ("least_squares", "leastsq")
    return _best(problem, [_minimize(problem, start, method, evaluations) for method in methods])


def _minimize(problem: Problem, start: FloatArray, method: str, evaluations: int) -> Solution:
    import lmfit  # takes seconds to import

    parameters = lmfit.Parameters()
    for index, (free, value) in enumerate(zip(problem.free, start, strict=True)):
        # Numbered, because lmfit reserves names such as `gamma` for its own expressions.
        parameters.add(f"p{index}", value=value, min=free.lower, max=free.upper)

    def point(values: Any) -> FloatArray:
        return np.array([parameter.value for parameter in values.values()], dtype=np.float64)

    def residuals(values: Any) -> FloatArray:
        # A huge residual makes either method step back from where the formula is undefined.
        return np.clip(np.nan_to_num(problem.residuals(point(values)), nan=1e100), -1e100, 1e100)

    def jacobian(values: Any) -> FloatArray:
        return np.clip(problem.jacobian(point(values)), -1e100, 1e100)

    options: dict[str, Any] = {"ftol": _TOLERANCE, "xtol": _TOLERANCE, "gtol": _TOLERANCE}
    options |= {"Dfun": jacobian} if method == "leastsq" else {"jac": jacobian, "x_scale": "jac"}
    minimizer = lmfit.Minimizer(residuals, parameters, nan_policy="propagate", max_nfev=evaluations)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            result = minimizer.minimize(method, **options)
    except (ValueError, np.linalg.LinAlgError):  # an overflow inside the solver
        return Solution(start, converged=False)
    end = point(result.params)
    if not problem.rms(end) <= problem.rms(start):
        end = start
    return Solution(end, converged=not result.aborted and _is_stationary(problem, end))


def _is_stationary(problem: Problem, point: FloatArray) -> bool:
    """Whether no parameter alone could still reduce the residuals. Solvers also stop when stuck."""
    residuals = problem.residuals(point)
    gradient = unit_columns(problem.jacobian(point))[0].T @ residuals
    at_lower, at_upper = problem.at_bounds(point)
    gradient[(at_lower & (gradient > 0)) | (at_upper & (gradient < 0))] = 0
    length = problem.table.rows**0.5
    return bool(np.abs(gradient).max() <= length * (1e-4 * problem.rms(point) + 1e-12))
