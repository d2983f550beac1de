"""One search from end to end."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from outletfit import __version__
from outletfit.errors import InputError
from outletfit.files import StrPath
from outletfit.formulas.lookup import FormulaLike, load_formula
from outletfit.formulas.printer import to_text
from outletfit.search.checkpoint import Checkpoint
from outletfit.search.compilation import load_kernels
from outletfit.search.coordinator import Coordinator
from outletfit.search.finishing import error_unit, finish
from outletfit.search.hall import Hall, History, pareto
from outletfit.search.problem import pose
from outletfit.search.program import Program
from outletfit.search.recommendation import recommend
from outletfit.search.refitting import Refitter
from outletfit.search.results import Progress, SearchInterrupted, SearchResult, Stop
from outletfit.search.settings import Budget, Settings
from outletfit.search.snapping import ALLOWANCE
from outletfit.search.tidying import tidy
from outletfit.search.translation import to_tree
from outletfit.search.workers import ClusterLost, cluster_workers, local_workers
from outletfit.tables.table import Table

_REPORT_EVERY = 0.25  # seconds


class Run:
    """Creating a run checks the request, so that a mistake shows before anything is compiled."""

    def __init__(
        self,
        table: Table,
        settings: Settings,
        budget: Budget,
        start: FormulaLike | None,
        template: str | None,
        checkpoint: StrPath | None,
        began: float,
    ) -> None:
        self._began = began
        self._table, self._budget, self._notes = table, budget, list[str]()
        self._problem, self._split = pose(table, settings, start, template)
        self._given = {
            "start": None if start is None else load_formula(start, table.variables).expression,
            "template": template,
        }
        self._history, self._seconds = History(settings.islands, Hall()), 0.0
        self._checkpoint = None
        if checkpoint is not None:
            self._checkpoint = Checkpoint(checkpoint, self._problem, self._split)
            self._resume(self._checkpoint)
        self._reported_at = -_REPORT_EVERY

    def _resume(self, checkpoint: Checkpoint) -> None:
        if saved := checkpoint.load():
            self._history, self._seconds = saved
            self._notes.append(
                f"Resumed after {self._history.hall.steps:,} steps and {self._seconds:.1f} s, "
                "which count towards the budget."
            )
        else:
            checkpoint.save(self._history, 0.0)  # a path that cannot be written fails now

    def complete(
        self, scheduler: str | None, progress: Callable[[Progress], None] | None
    ) -> SearchResult:
        self._load_kernels()
        problem = self._problem
        if scheduler is None:
            place = local_workers(problem, self._budget.jobs)
        else:
            place = cluster_workers(problem, scheduler)
        with place as workers:
            coordinator = Coordinator(
                problem, self._split, self._budget, self._history, self._seconds, self._checkpoint
            )
            try:
                stopped = coordinator.run(workers, lambda: self._report(coordinator, progress))
            except (KeyboardInterrupt, ClusterLost) as cause:
                if not self._history.hall.finds:
                    raise
                stopped = "cluster lost" if isinstance(cause, ClusterLost) else "interrupted"
                if isinstance(cause, ClusterLost):
                    self._notes.append(f"{cause} This is the front so far.")
        try:
            result = self._result(coordinator, stopped)
        except KeyboardInterrupt:  # finishing is brief, and a long search must not be lost in it
            result = self._result(coordinator, "interrupted")
        if result.stopped == "interrupted":
            raise SearchInterrupted(result)
        return result

    def _load_kernels(self) -> None:
        """Start-up counts towards a timed budget, up to a fifth of it. Compiling never does."""
        startup = time.monotonic() - self._began
        if not load_kernels():
            startup = time.monotonic() - self._began
        self._seconds += min(startup, 0.2 * (self._budget.seconds or math.inf))

    def _report(
        self, coordinator: Coordinator, progress: Callable[[Progress], None] | None
    ) -> None:
        if progress is None or coordinator.seconds - self._reported_at < _REPORT_EVERY:
            return
        self._reported_at = coordinator.seconds
        hall, unit = self._history.hall, error_unit(self._problem)
        front = pareto(hall.finds, 1 + ALLOWANCE)
        lines = tuple((find.size, find.error * unit, self._sketch(find.program)) for find in front)
        seconds, relative = coordinator.seconds, self._problem.relative
        progress(Progress(coordinator.fraction, hall.steps, seconds, relative, lines))

    def _sketch(self, program: Program) -> str:
        rounded = replace(program, numbers=tuple(float(f"{n:.4g}") for n in program.numbers))
        operators = self._problem.settings.operators
        return to_text(to_tree(rounded, self._problem.variables, lambda t: tidy(t, operators)))

    def _result(self, coordinator: Coordinator, stopped: Stop) -> SearchResult:
        problem, hall, table = self._problem, self._history.hall, self._table
        front = finish(hall, problem, self._split, table)
        if not front:
            raise InputError(
                "No formula was found that is defined on and between all the rows. "
                "If there is a template, look for a division by zero or a negative root in it."
            )
        recommended, rule = recommend(front)
        return SearchResult(
            front=tuple(entry.find for entry in front),
            recommended=recommended,
            rule=rule,
            objective=problem.settings.objective,
            relative=problem.relative,
            seed=int(problem.settings.seed),
            steps=hall.steps,
            seconds=coordinator.seconds,
            stopped=stopped,
            held_out_rows=len(self._split.held_out),
            notes=(*self._notes, *self._remarks(hall)),
            origin=self._origin(hall),
            ranges={n: (float(x.min()), float(x.max())) for n, x in table.variables.items()},
        )

    def _remarks(self, hall: Hall) -> list[str]:
        problem, remarks = self._problem, []
        if problem.minimax and not problem.relative:
            remarks.append("The target touches or crosses zero, so the error is absolute.")
        magnitudes = np.abs(self._table.target)
        nears_zero = magnitudes.min() < 0.01 * np.median(magnitudes)
        if problem.relative and nears_zero and hall.front[-1].error > 0.2:
            remarks.append(
                "The target comes near zero, where relative error is hard to keep small. "
                "If absolute error is what matters, use the objective squares."
            )
        elif problem.minimax and hall.levelled_off and len(self._split.held_out):
            better = "relative" if problem.relative else "squares"
            remarks.append(
                "The error levels off, as it does with noisy data. Minimax follows the worst "
                f"rows; for measurements, the objective {better} is usually the better choice."
            )
        if (
            problem.start
            and Refitter(problem, problem.rows, 2).refit(problem.start).error == math.inf
        ):
            remarks.append(
                "The starting formula was of no use: it has a pole or is undefined on or between "
                "the rows."
            )
        if self._budget.jobs > problem.settings.islands:
            remarks.append(f"Only {problem.settings.islands} jobs can work: raise --islands.")
        return remarks

    def _origin(self, hall: Hall) -> dict[str, Any]:
        settings, table = self._problem.settings, self._table
        origin = {
            "outletfit": __version__,
            "data": table.source,
            "target": table.target_name,
            "rows": table.rows,
            "objective": settings.objective,
            "seed": int(settings.seed),
            "steps": hall.steps,
            "seconds": self._budget.seconds and float(self._budget.seconds),
            "max_size": int(settings.max_size),
            "operators": ",".join(settings.operators),
            "islands": int(settings.islands),
            "holdout": None if settings.holdout is None else float(settings.holdout),
            **self._given,
        }
        return {key: value for key, value in origin.items() if value is not None}
