"""The `search` function."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from outletfit.files import StrPath
from outletfit.fitting.problem import Objective
from outletfit.formulas.lookup import FormulaLike
from outletfit.search.operators import parse_operators
from outletfit.search.results import Progress, SearchResult
from outletfit.search.settings import DEFAULT_SECONDS, Budget, Settings
from outletfit.tables.loading import load_table


def search(
    data: Any = None,
    target: str | ArrayLike | None = None,
    *,
    objective: Objective = "minimax",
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
) -> SearchResult:
    """Find the most accurate formula of each size for a table, by default exact F.

    `data` and `target` are as for `load_table`; `data` may also be a function that returns such
    data, so that reading it counts towards the time. The budget is `seconds` (20 by default) or
    `steps` of 1 to 2 ms each; the same seed and steps give the same front whatever `jobs` is.
    `start` is a formula to improve, and `template` one with a hole, `?`, to fill. `holdout` is the
    share of rows kept back to choose the recommended formula. `islands` is how many can run at
    once, on `jobs` threads or on the workers of a dask `scheduler`. A `checkpoint` file is kept up
    to date, and resumed if it exists. docs/search.md has the details.

    Ctrl-C raises `SearchInterrupted`, a KeyboardInterrupt whose `result` is the best so far.
    """
    began = time.monotonic()
    settings = Settings(objective, parse_operators(operators), max_size, seed, islands, holdout)
    budget = Budget(DEFAULT_SECONDS if seconds is None and steps is None else seconds, steps, jobs)
    table = load_table(data() if callable(data) else data, target)
    from outletfit.search.run import Run  # numba takes a moment to import

    run = Run(table, settings, budget, start, template, checkpoint, began)
    return run.complete(scheduler, progress)
