"""The functions `rates` and `fit_rates`."""

from __future__ import annotations

import math
import time as clock
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from outletfit.errors import InputError, shorten, suggestion
from outletfit.fitting.diagnostics.uncertainty import Estimate
from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.rates.loading import Names, Roles, load_series
from outletfit.rates.results import RatesResult
from outletfit.rates.system import System, read_laws
from outletfit.rates.thinning import binned, windows
from outletfit.search.problem.settings import DEFAULT_SECONDS, MOST_FOR_STARTUP, Budget, check_whole
from outletfit.search.results import SearchInterrupted
from outletfit.tables.options import ReadOptions

if TYPE_CHECKING:
    from outletfit.rates.series import Series

DEFAULT_OPERATORS = "default,sin,cos,tanh,abs"
_FINISHING = 0.06, 1e-5  # the share of the budget, and seconds for each reading of a long series

Equations = str | Mapping[str, str] | System


def rates(
    data: Any,
    time: str | None = None,
    *,
    columns: Names = None,
    inputs: Names = None,
    group: Names = None,
    seconds: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    max_size: int | None = None,
    operators: str | Iterable[str] | None = None,
    start: Equations | None = None,
    **reading: Any,
) -> RatesResult:
    """Find the likeliest rate laws for a time series. docs/rates.md has the details.

    Args:
        data: A path, a DataFrame or a mapping of columns.
        time: The column of times or dates. By default, the one named t or time, or that has dates.
        columns: The states. By default, every other column of numbers.
        inputs: Measured columns that drive the system. Name the time too if a law may use it.
        group: The columns that say which run a row is in.
        seconds, steps: The budget; by default, 20 s. A step is about 1 ms of work.
        seed: With the same steps it gives the same result.
        jobs: As for `search`, but one core is all that is used, and a note says so.
        max_size: The most nodes in an equation. By default there is no limit.
        operators: As for `search`. By default its own, with sin, cos, tanh and abs.
        start: A system to improve, as `fit_rates` takes it.
        **reading: The reading options of `load_table`, such as `sheet`.

    Returns:
        A `RatesResult`. Ctrl-C raises `SearchInterrupted`, whose `result` is the best so far.

    Example:
        >>> levels = [(3 - 0.25 * t) ** 2 for t in range(10)]
        >>> rates({"t": range(10), "h": levels}, steps=200).equations
        {'h': '-0.5*sqrt(h)'}
    """
    began = clock.monotonic()
    budget = Budget(DEFAULT_SECONDS if seconds is None and steps is None else seconds, steps, jobs)
    if max_size is not None:
        check_whole("The size cap", max_size, 1, math.inf)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0, not {seed!r}.")
    # These import numba, which takes a moment.
    from outletfit.rates import concluding
    from outletfit.rates.evolution import model_of
    from outletfit.rates.searching import Limit, Search, load_all_kernels
    from outletfit.search.expression.operators import parse_operators

    allowed = parse_operators(DEFAULT_OPERATORS if operators is None else operators)
    series = load_series(data, Roles(time, columns, inputs, group), ReadOptions(**reading))
    thinned = binned(series)
    working, before = windows(thinned), clock.monotonic()
    if load_all_kernels():  # compiling is never part of the budget
        began += clock.monotonic() - before
    limit = Limit(steps=budget.steps or math.inf)
    if budget.seconds:
        began = max(began, clock.monotonic() - MOST_FOR_STARTUP * budget.seconds)
        kept = _FINISHING[0] * budget.seconds + _FINISHING[1] * series.readings.size
        deadline = began + max(budget.seconds - kept, budget.seconds / 2)
        limit = Limit(deadline, deadline + _FINISHING[0] * budget.seconds / 2)
    with np.errstate(all="ignore"):
        search = Search(working, allowed, int(seed), replace(limit, size=max_size))
        first = None
        if start is not None:
            first = model_of(_started(start, working), working.variables, search.prior.library)
            if max_size and first.size > max_size:
                raise InputError(
                    f"The start has an equation of {first.size} nodes, over the size cap."
                )
        try:
            search.run(first)
        except KeyboardInterrupt:
            if not search.pool:
                raise
            search.stopped = "interrupted"
        best, *others = search.finalists()
        shooting, solution = concluding.on_every_row(
            series, thinned, search.shooting, best.solution, search.cuts
        )
        if shooting is not search.shooting:
            best = search.confirmed(best, shooting, solution)
            solution = best.solution
        result = concluding.found(shooting, solution)
        result = concluding.with_rivals(result, search.shooting, [best, *others], search.cuts)
    if jobs > 1:
        result = replace(result, notes=(*result.notes, "A search for rate laws uses one core."))
    result = replace(
        _with_row_notes(result, series, working),
        seed=int(seed),
        steps=round(search.steps),
        seconds=clock.monotonic() - began,
        stopped=search.stopped,
    )
    if result.stopped == "interrupted":
        raise SearchInterrupted(result)  # type: ignore[arg-type]
    return result


def fit_rates(
    equations: Equations,
    data: Any,
    time: str | None = None,
    *,
    group: Names = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    **reading: Any,
) -> RatesResult:
    """Fit the constants of typed rate laws to a time series, with their standard errors.

    Args:
        equations: Text such as "A' = -k*A; B' = k*A", a mapping from each state to its rate, or a
            `System`. A name is an input if the table has it, and a constant otherwise.
        data, time, group, **reading: As for `rates`.
        start, fixed: Constants' start values, and those to hold at a value.

    Returns:
        A `RatesResult`, which has no rivals.

    Example:
        >>> masses = [8.0, 4.01, 1.99, 1.0, 0.51, 0.25]
        >>> fitted = fit_rates("m' = -k*m", {"t": range(6), "m": masses})
        >>> round(fitted.parameters["k"].value, 2)
        0.69
    """
    from outletfit.rates import concluding
    from outletfit.rates.typed import fit_typed

    laws, given = _laws_of(equations)
    wanted = {name for law in laws.values() for name in trees.names(parse(law))} - given.keys()
    if isinstance(equations, System):
        time = time or equations.time
    roles = Roles(time, list(laws), None, group, wanted)
    series = load_series(data, roles, ReadOptions(**reading))
    held = _values(fixed)
    system = _system(laws, series, given, _values(start), held)
    given = {n: x for n, x in (given | _values(start)).items() if n in system.constants}
    thinned = binned(series)
    working = windows(thinned)
    with np.errstate(all="ignore"):
        shooting, solution, cuts = fit_typed(system, working, given)
        last = concluding.on_every_row(series, thinned, shooting, solution, cuts)
        result = concluding.result_of(*last, system.laws, system.model(series.inputs)[1])
    estimates = {name: Estimate(value, fixed=True) for name, value in held.items()}
    result = replace(result, laws=laws, parameters={**result.parameters, **estimates})
    return _with_row_notes(result, series, series)


def _laws_of(equations: Equations) -> tuple[dict[str, str], dict[str, float]]:
    if isinstance(equations, System):
        return dict(equations.laws), dict(equations.constants)
    return read_laws(equations), {}


def _values(given: Mapping[str, float] | None) -> dict[str, float]:
    try:
        values = {str(name): float(value) for name, value in dict(given or {}).items()}
    except (TypeError, ValueError):
        values = {"": math.nan}
    if not all(map(math.isfinite, values.values())):
        raise InputError("Give each constant a finite number, as in k=0.5.")
    return values


def _system(
    laws: Mapping[str, str],
    series: Series,
    saved: Mapping[str, float],
    start: Mapping[str, float],
    fixed: Mapping[str, float],
) -> System:
    """The laws with the fixed values in place. Every name that is no variable is a constant."""
    if tuple(laws) != series.states:
        raise InputError(f"Give a law for each of {', '.join(series.states)}, spelled just so.")
    parsed = {state: parse(law) for state, law in laws.items()}
    names = [n for tree in parsed.values() for n in trees.names(tree) if n not in series.variables]
    for name in {*start, *fixed} - {*names}:
        raise InputError(f"The laws have no constant {shorten(name)!r}.{suggestion(name, names)}")
    numbers = {name: trees.number(value) for name, value in fixed.items()}
    filled = {state: str(trees.substitute(tree, numbers)) for state, tree in parsed.items()}
    constants = {name: saved.get(name, 1.0) for name in names if name not in fixed}
    return System(filled, constants, series.time)


def _started(start: Equations, series: Series) -> System:
    """The system to start from, with values for its constants."""
    from outletfit.rates.typed import fit_typed

    laws, given = _laws_of(start)
    if laws.keys() == {*series.states}:
        laws = {state: laws[state] for state in series.states}
    system = _system(laws, series, given, {}, {})
    values = fit_typed(system, series, given)[1].model.constants.tolist()
    return replace(system, constants=dict(zip(system.model(series.inputs)[1], values, strict=True)))


def _with_row_notes(result: RatesResult, series: Series, working: Series) -> RatesResult:
    notes = []
    if working is not series:
        notes.append(
            f"The search, and the rivals' odds, rest on {working.rows} rows that stand for the "
            f"{series.rows:,}."
        )
    if result.rows != series.rows:
        notes.append(
            f"The system cannot be integrated across all {series.rows:,} rows, so its constants "
            f"and errors are those of {result.rows} rows that stand for them."
        )
    return replace(result, notes=(*result.notes, *notes))
