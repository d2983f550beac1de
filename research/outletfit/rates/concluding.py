"""From fitted models to a result: the last fit on every row, errors, rivals and warnings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, islice

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.uncertainty import Estimate
from outletfit.rates.prior import Scored
from outletfit.rates.results import Fitted, RatesResult, Rival
from outletfit.rates.rivals import Probes
from outletfit.rates.series import Cuts, Series, stretches
from outletfit.rates.shooting import Shooting, Solution
from outletfit.rates.smoothing import EXACT, Noise, smoothed
from outletfit.rates.system import Scatter, System

_MOST_RIVALS, _LONGEST_ODDS = 6, 1000
_SAME, _APART = 1e-4, 0.2  # gaps between two systems' trajectories, in a state's range
_DOUBT = 0.05  # the share of the weight that rivals which are apart may have
_CORRELATED = 0.5  # the worth of a reading, below which the residuals are warned of
_POOR = 0.8  # an R²


def on_every_row(
    series: Series, binned: Series, shooting: Shooting, solution: Solution, cuts: Cuts
) -> tuple[Shooting, Solution]:
    """The last fit. `binned` is a long series thinned, and `cuts` are the search's segments."""
    working, model = shooting.series, solution.model
    if working is series:
        shooting.tolerance = 1e-9
        return shooting, shooting.fit(model, solution.cuts, solution.path, lsoda=True) or solution
    floor = shooting.noise.floor
    if working is binned:
        rough = solution.path
    else:
        level = np.where(binned.seen, binned.readings, np.nanmean(binned.readings, axis=0))
        rough = smoothed(binned, Noise.of(binned, level, floor), binned.cuts).values
    values, whole = (
        np.empty_like(series.readings),
        working is binned and solution.cuts == binned.cuts,
    )
    span = math.inf if whole else np.mean([np.ptp(working.times[rows]) for rows in stretches(cuts)])
    edges = [0]
    for run, thin in zip(stretches(series.cuts), stretches(binned.cuts), strict=True):
        for state, column in enumerate(rough[thin].T):
            values[run, state] = np.interp(series.times[run], binned.times[thin], column)
        parts = int(
            np.clip(np.ptp(series.times[run]) / span, 1, max((run.stop - run.start) // 10, 1))
        )
        edges += np.linspace(run.start, run.stop, parts + 1).astype(int).tolist()[1:]
    full = Shooting(series, Noise.of(series, values, floor))
    full.tolerance = shooting.tolerance
    last = full.fit(model, tuple(edges), values, iterations=4)
    return (full, last) if last else (shooting, solution)


def result_of(
    shooting: Shooting, solution: Solution, laws: Mapping[str, str], names: Sequence[str]
) -> RatesResult:
    """`laws` are the model's, and `names` those of its constants in them."""
    series, model, worth = shooting.series, solution.model, shooting.worth(solution, fewest=4)
    residuals, readings = shooting.residuals(solution.path), int(shooting.counts.sum())
    freedom: float = readings - len(names) - solution.starts.size
    unbiased = readings / max(freedom, 1)
    sigmas = np.sqrt(np.square(residuals).sum(axis=0) / shooting.counts * unbiased)
    # Below the least variance, the Gram matrix has that in place of the true one.
    widening = unbiased / worth * min(float(np.max(sigmas**2 / unbiased / solution.variances)), 1)
    information = solution.eliminated(1e-6 * shooting.start_precision)[0][:-1, :-1] / widening
    covariance, known = _inverse(information)
    freedom = max(freedom * worth, 1)
    parameters = {
        name: Estimate.of(value, math.sqrt(variance), freedom)
        if determined
        else Estimate(value, determined=False)
        for name, value, variance, determined in zip(
            names, model.constants.tolist(), np.diag(covariance), known, strict=True
        )
    }
    constants = _rounded(model.constants, information)
    printed = model.with_constants(constants)
    for lsoda in (False, True):
        if again := shooting.fit(printed, solution.cuts, solution.path, iterations=0, lsoda=lsoda):
            break
    path, constants = (again.path, constants) if again else (solution.path, model.constants)
    columns = np.hstack([series.readings, series.driving]).T
    system = System(
        laws,
        dict(zip(names, constants.tolist(), strict=True)),
        series.time,
        tuple(map(tuple, covariance.tolist())) if known.all() else (),
        float(freedom),
        dict(zip(series.states, _scatters(shooting.noise, sigmas, path), strict=True)),
        {
            name: (float(np.nanmin(column)), float(np.nanmax(column)))
            for name, column in zip(series.variables, columns, strict=True)
        },
        origin=series.origin,
        source=series.source,
    )
    rmse = np.sqrt(np.nanmean(np.square(series.readings - path), axis=0))

    def by_state(values: FloatArray) -> dict[str, float]:
        return dict(zip(series.states, values.tolist(), strict=True))

    segments = len(solution.cuts) - 1
    result = RatesResult(
        *(system.equations, laws, parameters, series.time, series.inputs, series.runs, series.rows),
        starts=tuple(by_state(path[cut]) for cut in series.cuts[:-1]),
        segments=segments,
        noise=system.noise,
        rmse=by_state(rmse),
        r_squared=by_state(1 - np.square(rmse / series.spread)),
        determined=bool(known.all()),
        notes=(*series.notes, *_segment_notes(segments, len(series.runs))),
        warnings=(),
        system=system,
        fitted=Fitted(series, solution.cuts, path),
    )
    is_exact = bool(np.all(rmse < 20 * EXACT * series.spread))
    return warned(result, *_doubts(result, solution, 1.0 if is_exact else worth))


def warned(result: RatesResult, *texts: str) -> RatesResult:
    warnings = (*result.warnings, *texts)
    return replace(result, warnings=warnings, system=replace(result.system, warnings=warnings))


def _segment_notes(segments: int, runs: int) -> Iterator[str]:
    if segments > runs:
        yield (
            f"The readings are followed in {segments:,} segments, each from a start of its own, as "
            "suits a long, chaotic or disturbed series. The errors are those within a segment."
        )


def _doubts(result: RatesResult, solution: Solution, worth: float) -> Iterator[str]:
    if not solution.converged:
        yield "The fit of the constants did not converge."
    if open_ := [name for name, each in result.parameters.items() if not each.determined]:
        yield f"The readings do not determine {', '.join(open_)}: other values fit as well."
    if poor := [state for state, share in result.r_squared.items() if share < _POOR]:
        yield (
            f"The system explains under {_POOR:.0%} of the variance of {', '.join(poor)}. The "
            "readings may be mostly noise, or a state or an input may be missing from the table."
        )
    if worth < _CORRELATED:
        yield (
            "The residuals follow one another, so the law may be incomplete, or the system "
            f"disturbed. The standard errors are widened {worth**-0.5:.2g} times to allow for it."
        )


def _inverse(information: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """The covariance, and which constants have no part in a direction that the readings ignore."""
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-150
    strengths, axes = np.linalg.eigh(information / scale / scale[:, None])
    seen = strengths > 1e-11
    covariance = (axes[:, seen] / strengths[seen]) @ axes[:, seen].T / scale / scale[:, None]
    return covariance, np.square(axes[:, ~seen]).sum(axis=1) < 1e-4


def _rounded(constants: FloatArray, information: FloatArray) -> FloatArray:
    """To a fraction of each one's standard error with the others held, so that the fit stays."""
    ratios = np.abs(constants) * np.sqrt(np.abs(np.diag(information)))
    digits = np.clip(np.ceil(np.log10(ratios + 1) + 1.2), 2, 7).astype(int)
    return np.array([float(f"{c:.{n}g}") for c, n in zip(constants, digits, strict=True)])


def _scatters(noise: Noise, sigmas: FloatArray, path: FloatArray) -> list[Scatter]:
    if noise.floor == math.inf:
        return [Scatter(sigma) for sigma in sigmas.tolist()]
    floors = noise.floor * np.sqrt(np.square(path).mean(axis=0))
    return [
        Scatter(s * floor, s) for s, floor in zip(sigmas.tolist(), floors.tolist(), strict=True)
    ]


def found(shooting: Shooting, solution: Solution) -> RatesResult:
    """The result for a model of the search, whose constants are c1, c2… and never negative."""
    series, model = shooting.series, solution.model
    free = (name for n in count(1) if (name := f"c{n}") not in (series.time, *series.variables))
    names = list(islice(free, len(model.leaders)))
    signed, signs = model.with_positive_coefficients()
    flips = np.concatenate([signs, np.ones(model.states + 1)])
    solution = replace(solution, model=signed, grams=solution.grams * flips * flips[:, None])
    laws = dict(zip(series.states, map(str, signed.trees(series.variables, names)), strict=True))
    return result_of(shooting, solution, laws, names)


def with_rivals(
    result: RatesResult, shooting: Shooting, finalists: Sequence[Scored], cuts: Cuts
) -> RatesResult:
    """A rival has other terms than each likelier system, and is not just another spelling."""
    best, *others = finalists
    probes, listed = Probes(shooting.series, cuts, best.model), {_terms(best)}
    rivals, systems = list[Rival](), list[System]()
    for each in others:
        nats = each.length - best.length
        if len(rivals) == _MOST_RIVALS or nats > math.log(_LONGEST_ODDS):
            break
        if _terms(each) not in listed and (parting := probes.parting(each.model)).gap > _SAME:
            system = found(shooting, each.solution).system
            rivals.append(Rival(system.equations, nats, math.exp(nats), parting))
            systems.append(replace(system, weight=math.exp(-nats)))
        listed.add(_terms(each))
    system = replace(result.system, rivals=tuple(systems))
    result = replace(result, rivals=tuple(rivals), system=system)
    if not best.determined.all():
        names = [
            n for n, known in zip(result.parameters, best.determined, strict=True) if not known
        ]
        result = warned(result, f"The readings hardly narrow down {', '.join(names)}.")
        result = replace(result, determined=False)
    apart = [rival for rival in rivals if rival.parting.gap > _APART]
    if sum(1 / r.odds for r in apart) <= _DOUBT * (1 + sum(1 / r.odds for r in rivals)):
        return result
    return warned(
        replace(result, determined=False),
        f"These readings do not determine the law. Rival {rivals.index(apart[0]) + 1} explains "
        f"them nearly as well, but {apart[0].parting}. A run from there would tell them apart.",
    )


def _terms(scored: Scored) -> object:
    return frozenset((term.state, term.shape) for term in scored.model.terms)
