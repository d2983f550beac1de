"""The `search` function."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from outletfit.files import StrPath
from outletfit.fitting.likelihood.losses import Objective
from outletfit.formulas.defined import with_definitions
from outletfit.formulas.lookup import FormulaLike
from outletfit.formulas.operators import IN_FORCE
from outletfit.problems.lookup import DEFAULT_PROBLEM, ProblemLike
from outletfit.requirements.verdicts import Ranges, Texts, as_texts, range_texts
from outletfit.search.problem.settings import DEFAULT_SECONDS, Budget, SearchSettings
from outletfit.search.results import Progress, SearchResult
from outletfit.tables.table import Table

if TYPE_CHECKING:
    from outletfit.search.scoring.criterion import Criterion
    from outletfit.search.strategies.strategy import Strategy
    from outletfit.search.tuning import Tuning


@dataclass(frozen=True)
class Unread:
    """A table that is yet to be read, by a function that takes the keywords of `load_table`."""

    load: Callable[..., Table]


@with_definitions
def search(
    data: Any = None,
    target: str | ArrayLike | None = None,
    *,
    objective: str | Objective | None = None,
    seconds: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    max_size: int = 40,
    operators: str | Iterable[str] | None = None,
    start: FormulaLike | None = None,
    template: str | None = None,
    holdout: float | None = None,
    islands: int = 8,
    checkpoint: StrPath | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    sigma: str | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    trials: str | ArrayLike | None = None,
    x_sigma: Mapping[str, str | ArrayLike] | None = None,
    dimensions: bool = False,
    units: Mapping[str, str] | None = None,
    problem: ProblemLike | None = None,
    region: str | None = None,
    beat: FormulaLike | None = None,
    max_calls: int | None = None,
    parts: bool | None = None,
    laws: bool | Iterable[FormulaLike] | None = None,
    criterion: Criterion | None = None,
    strategies: Iterable[Strategy] | None = None,
    tuning: Tuning | None = None,
    columns: str | Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    find_groups: bool = True,
    require: Texts | None = None,
    domain: Ranges | None = None,
    define: Texts | None = None,
) -> SearchResult:
    """Find the most accurate formula of each size for a table. docs/search.md has the details.

    Args:
        data, target: As for `load_table`; by default, exact F. `data` may also be a function that
            returns such data, so that reading it counts towards the time.
        objective: What to minimise. The default, `auto`, is minimax for an exact table, and for
            measurements the kind of noise that explains them best.
        seconds, steps: The budget; by default, 20 s. A step is 1 to 2 ms of work.
        seed: With the same steps it gives the same front, whatever `jobs` is.
        jobs: The threads to use.
        max_size: The most nodes in a formula.
        operators: Operators and groups of them, as in "default,sin".
        start: A formula to improve, or a law's name.
        template: A formula with a hole, `?`, to fill.
        holdout: The share of rows kept back to choose the recommended formula.
        islands: How many evolutions can run at once.
        checkpoint: A file that is kept up to date, and resumed if it exists.
        scheduler: The address of a dask cluster to run on.
        progress: A function that is given a `Progress` a few times a second.
        sigma, weights: Each row's standard uncertainty or its weight: a column's name, or values.
        trials, x_sigma: The trials of binomial shares, and the variables' uncertainties.
        dimensions: Whether formulas must be dimensionally sound.
        units: Units by column, for those whose headings give none.
        problem, region: An exact problem to search in place of data, and a region of it.
        beat: A formula to be better than in every region of the problem, by default of F.
        max_calls: The most calls of functions such as log and exp, and of non-integer powers.
        parts: Whether formulas may name a part and use it again. By default, for problems only.
        require: What every formula must do, such as "increasing in x": see docs/requirements.md.
        domain: Where that must hold, as in "x=0:inf" or {"x": (0, None)}. By default, on the rows.
        define: Functions of your own, which join the operators: see docs/functions.md.
        laws: Whether to try the standard laws on measurements, as is the default; or which to try.
        criterion: What scores and recommends, in place of `objective`: see docs/extending.md.
        strategies: What proposes formulas, in place of `STRATEGIES`.
        tuning: The settings that were chosen by experiment, for benchmarks to vary.
        columns: The only columns that may be variables or labels.
        group: The columns that say which group a row is in. Constants may differ by them.
        find_groups: Whether text is a label too, and repeated whole numbers are tried as one.

    Returns:
        A `SearchResult`. Ctrl-C raises `SearchInterrupted`, a KeyboardInterrupt whose `result`
        is the best so far.

    Example:
        >>> heads = [1, 4, 9, 16, 25, 36, 49, 64]
        >>> search({"h": heads}, [3 * h**0.5 for h in heads], steps=200).recommended.expression
        '3*sqrt(h)'
    """
    began = time.monotonic()
    budget = Budget(DEFAULT_SECONDS if seconds is None and steps is None else seconds, steps, jobs)
    # These import numba, which takes a moment.
    from outletfit.search.expression.operators import parse_operators
    from outletfit.search.problem.defaults import CURRENT
    from outletfit.search.problem.laws import with_laws
    from outletfit.search.problem.requests import extended, make_request, objective_of, read_table
    from outletfit.search.problem.templates import typed_names
    from outletfit.search.runtime.checkpoint import Checkpoint
    from outletfit.search.runtime.run import Run

    saved = None if checkpoint is None else Checkpoint(checkpoint)
    defaults = saved.defaults if saved else CURRENT
    settings = SearchSettings(
        objective_of(objective, criterion, defaults),
        parse_operators(operators, defaults.groups),
        *(max_size, seed, islands, holdout, max_calls, bool(parts), bool(dimensions)),
        require=as_texts(require),
        domain=range_texts(domain),
        define=tuple(each.definition for each in IN_FORCE.get()),
        units=tuple(sorted(dict(units or {}).items())),
    )
    if beat is not None and data is None and problem is None:
        problem = DEFAULT_PROBLEM
    options: dict[str, Any] = {"problem": problem, "region": region, "sigma": sigma}
    options |= {"weights": weights, "trials": trials, "x_sigma": x_sigma}
    roles = criterion or settings.objective, find_groups, typed_names(start, template)
    table, notes = read_table(
        data, target, defaults, *roles, columns=columns, group=group, **options
    )
    if saved:
        table, left_out = saved.table_as_begun(table)
        notes += left_out
    request = make_request(table, settings, defaults, start, template, beat, parts)
    request = with_laws(request, defaults.laws if laws is None else laws)
    request = extended(request, criterion, strategies, tuning)
    return Run(request, budget, saved, began, notes).complete(scheduler, progress)
