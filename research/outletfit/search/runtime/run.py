"""One search from end to end."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from outletfit import __version__
from outletfit.formulas.printer import to_text
from outletfit.formulas.simplify.tidying import tidy
from outletfit.problems import ProblemTable
from outletfit.search.evolution.hall_of_fame import pareto
from outletfit.search.evolution.state import Request, State
from outletfit.search.expression.program import Program
from outletfit.search.groups.presentation import named
from outletfit.search.problem.settings import MOST_FOR_STARTUP, Budget
from outletfit.search.problem.templates import read_formula
from outletfit.search.results import Progress, SearchInterrupted, SearchResult, Stop
from outletfit.search.runtime.checkpoint import Checkpoint
from outletfit.search.runtime.compilation import load_kernels
from outletfit.search.runtime.coordinator import Coordinator
from outletfit.search.runtime.workers import ClusterLost, cluster_workers, local_workers
from outletfit.search.scoring.rounding import ALLOWANCE
from outletfit.search.selection.pipeline import conclude

_REPORT_EVERY = 0.25  # seconds


class Run:
    """Creating a run checks the request, so that a mistake shows before anything is compiled."""

    def __init__(
        self,
        request: Request,
        budget: Budget,
        checkpoint: Checkpoint | None,
        began: float,
        notes: Sequence[str] = (),
    ) -> None:
        self._began, self._budget, self._checkpoint = began, budget, checkpoint
        self._state, self._seconds, self._notes = State(request), 0.0, list[str]()
        if checkpoint:
            self._seconds, self._notes = checkpoint.resume(self._state)
        self._notes += notes
        self._reported_at = -_REPORT_EVERY

    def complete(
        self, scheduler: str | None, progress: Callable[[Progress], None] | None
    ) -> SearchResult:
        self._load_kernels()
        place = (
            local_workers(self._budget.jobs) if scheduler is None else cluster_workers(scheduler)
        )
        with place as workers:
            coordinator = Coordinator(self._state, self._budget, self._seconds, self._checkpoint)
            try:
                stopped = coordinator.run(workers, lambda: self._report(coordinator, progress))
            except (KeyboardInterrupt, ClusterLost) as cause:
                if not self._state.hall.candidates:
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
        if not load_kernels(bool(self._state.task.labels)):
            startup = time.monotonic() - self._began
        self._seconds += min(startup, MOST_FOR_STARTUP * (self._budget.seconds or math.inf))

    def _report(
        self, coordinator: Coordinator, progress: Callable[[Progress], None] | None
    ) -> None:
        if progress is None or coordinator.seconds - self._reported_at < _REPORT_EVERY:
            return
        self._reported_at = coordinator.seconds
        hall, task = self._state.hall, self._state.task
        noise = hall.leader.noise if hall.leader else None
        even = noise is None or noise.is_additive
        alike = (
            candidate
            for candidate in hall.candidates
            if noise and candidate.noise.floor == noise.floor
        )
        lines = tuple(
            (
                candidate.size,
                candidate.scatter * (task.loss.unit if even else 1),
                self._sketch(candidate.program),
            )
            for candidate in pareto(alike, 1 + ALLOWANCE)
        )
        relative = task.relative or not even
        progress(Progress(coordinator.fraction, hall.steps, coordinator.seconds, relative, lines))

    def _sketch(self, program: Program) -> str:
        rounded = replace(program, numbers=tuple(float(f"{n:.4g}") for n in program.numbers))
        task = self._state.task
        return to_text(named(rounded, task, lambda t: tidy(t, task.settings.operators))[0])

    def _result(self, coordinator: Coordinator, stopped: Stop) -> SearchResult:
        self._state.review(last=True)
        notes, islands = [*self._notes], self._state.task.settings.islands
        if self._checkpoint and self._checkpoint.failure:
            notes.append(self._checkpoint.failure)
        if isinstance(table := self._state.request.table, ProblemTable):
            notes += filter(None, [table.problem.sampling_note])
        if self._budget.jobs > islands:
            notes.append(f"Only {islands} jobs can work: raise --islands.")
        result = conclude(
            self._state, seconds=0.0, stopped=stopped, notes=tuple(notes), origin=self._origin()
        )
        return replace(result, seconds=coordinator.seconds)

    def _origin(self) -> dict[str, Any]:
        request, settings = self._state.request, self._state.task.settings
        table, start = request.table, request.start
        problem = table.problem if isinstance(table, ProblemTable) else None
        origin = {
            "outletfit": __version__,
            "data": table.source,
            "target": table.target_name,
            "rows": table.rows,
            "objective": str(settings.objective),
            "seed": int(settings.seed),
            "steps": self._state.hall.steps,
            "seconds": self._budget.seconds and float(self._budget.seconds),
            "max_size": int(settings.max_size),
            "operators": ",".join(settings.operators),
            "islands": int(settings.islands),
            "holdout": None if settings.holdout is None else float(settings.holdout),
            "start": None
            if start is None
            else read_formula(start, list(table.variables)).expression,
            "template": request.template,
            "group": ",".join(table.groups) or None,
            "problem": problem and problem.name,
            "region": problem and problem.region,
            "beat": request.rival and request.rival.name,
            "max_calls": None if settings.max_calls is None else int(settings.max_calls),
            "parts": settings.parts if settings.parts or problem else None,
            "require": list(settings.require) or None,
            "domain": list(settings.domain) or None,
            "define": list(settings.define) or None,
            "laws": None if settings.laws or table.is_exact else False,
            "dimensions": settings.dimensions or None,
            "units": ",".join(f"{name}={unit}" for name, unit in settings.units) or None,
        }
        return {key: value for key, value in origin.items() if value is not None}
