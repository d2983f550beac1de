"""What `outletfit search` shows while it runs, prints at the end, and saves."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from outletfit.cli.output import print_fields, print_table
from outletfit.cli.requirements import verdict_fields
from outletfit.cli.search_folder import SearchFolder
from outletfit.cli.search_groups import listed_parameters, populations
from outletfit.errors import InputError
from outletfit.fitting.diagnostics.noise_notes import describe_noise
from outletfit.fitting.likelihood.noise_level import COUNTS
from outletfit.formulas.groups import split_subscript
from outletfit.formulas.laws.library import laws
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.formulas.storage import write_formula
from outletfit.formulas.tree import functions_in, number
from outletfit.records import to_plain
from outletfit.reporting.numbers import percent, significant
from outletfit.search import Find, Progress, SearchResult
from outletfit.search.results import Rival
from outletfit.tables.table import Table

if TYPE_CHECKING:
    from rich.console import RenderableType

FORMAT = 1

_ENDINGS = {
    "budget": "the budget was spent",
    "exact": "an exact formula was found",
    "interrupted": "interrupted",
    "cluster lost": "the cluster was lost",
}


def _ending(result: SearchResult) -> str:
    """A problem has no rounding that could excuse an error of 1e-10."""
    if result.stopped == "exact" and "problem" in result.origin and result.best().error > 1e-13:
        return "it tells no errors apart below about 1e-10 of the target"
    return _ENDINGS[result.stopped]


def _error_text(error: float | None, relative: bool) -> str:
    return percent(error) if relative else significant(error)


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None] | None]:
    """A bar and the current front on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False)

    def show(progress: Progress) -> None:
        with suppress(OSError):  # the terminal may be gone
            live.start()  # only now, so that a note about compiling stays on the screen
            live.update(render_progress(progress, console.height - 4), refresh=True)

    try:
        yield show
    finally:
        with suppress(OSError):
            live.stop()


def render_progress(progress: Progress, lines: int) -> RenderableType:
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.table import Table as Grid
    from rich.text import Text

    status = Grid.grid(padding=(0, 2))
    summary = f"{progress.seconds:.0f} s, {progress.steps:,} steps. Ctrl-C keeps the best so far."
    status.add_row(ProgressBar(total=1.0, completed=progress.fraction, width=24), Text(summary))
    stride = -(-len(progress.front) // max(lines, 1)) or 1
    front = (
        Text(f"{size:4}  {_error_text(error, progress.relative):>11}  {text}", no_wrap=True)
        for size, error, text in progress.front[::-stride][::-1]
    )
    return Group(status, Text("size        error  expression", style="bold"), *front)


def print_result(result: SearchResult, table: Table) -> None:
    columns = _columns(result, table)
    rows = (
        [
            f"{'*' * (find == result.recommended)} {find.size}",
            *(cell(find) for cell in columns.values()),
            _named(find),
        ]
        for find in sorted((*result.more_accurate, *result.front), key=lambda find: find.size)
    )
    print_table(["size", *columns, "expression"], rows, left=(len(columns) + 1,))
    click.echo()
    held_out = f", {result.held_out_rows:,} held out" if result.held_out_rows else ""
    rows_searched = "" if "problem" in result.origin else f", {table.rows:,} rows{held_out}"
    print_fields(
        [
            ("* recommended", equation(table.target_name, result.recommended.expression)),
            *(
                ("  where", f.definition)
                for f in functions_in(parse(result.recommended.expression))
            ),
            *_evidence(result),
            *verdict_fields(result.requirements, "  required"),
            ("  rule", result.rule),
            ("  data", table.source + rows_searched),
            ("  search", f"{result.objective}, {result.seconds:.1f} s; {_ending(result)}"),
            ("  repeat with", f"--seed {result.seed} --steps {result.steps}"),
        ]
    )


def equation(target: str, expression: str) -> str:
    definitions, semicolon, value = expression.rpartition("; ")
    return f"{definitions}{semicolon}{target} = {value}"


def _columns(result: SearchResult, table: Table) -> dict[str, Callable[[Find], str]]:
    columns: dict[str, Callable[[Find], str]] = {}
    if "problem" in result.origin or "max_calls" in result.origin:
        columns["calls"] = lambda find: str(find.calls)
        columns["digits"] = lambda find: str(find.digits)
    if result.beat:
        columns["worst ratio"] = lambda find: significant(find.error)
    if result.noise:
        name = (
            "RMS in sigmas" if table.sigma_known else "RMS relative" if result.relative else "RMS"
        )
        name = "RMS deviance" if result.noise.kind in COUNTS else name
        columns[name] = lambda find: _error_text(find.error, result.relative)
        if not result.outliers:  # which would swamp it
            columns["R²"] = lambda find: f"{find.r_squared:z.5f}"
        columns["odds against"] = _odds_against
    else:
        if result.relative or table.keeps_one_sign:
            columns["max error"] = lambda find: percent(find.max_relative_error)
        else:
            columns["max abs error"] = lambda find: significant(find.max_absolute_error)
        columns["RMSE"] = lambda find: significant(find.rmse)
    if result.held_out_rows:
        columns["held-out RMS"] = lambda find: _error_text(find.holdout_error, result.relative)
    return columns


def _named(find: Find | Rival) -> str:
    return f"{find.expression}  [{find.law}]" if find.law else find.expression


def _odds_against(find: Find) -> str:
    return _odds(find.description_length or 0.0) if find.determined else "undetermined"


def _verdict(find: Find, result: SearchResult) -> str:
    if find == result.recommended:
        return "is the recommended formula"
    if not find.determined:
        return f"{_named(find)}  (the data do not determine its constants)"
    return f"{_named(find)}  ({_odds_against(find)} to 1 against)"


def _chance(probability: float) -> str:
    """No prior is good enough for more digits."""
    if not 0.01 <= probability <= 0.99:
        return "under 1 %" if probability < 0.01 else "over 99 %"
    return f"{100 * probability:.0f} %"


def _odds(nats: float) -> str:
    return f"{float(f'{math.exp(nats):.2g}'):,g}" if nats < 11 else f"1e{nats / math.log(10):.0f}"


def _evidence(result: SearchResult) -> Iterator[tuple[str, str]]:
    """For measurements: the constants, the noise and the rivals. For a contest, the opponent."""
    law, probability = result.recommended.textbook, result.recommended.probability
    if law:
        aliases = [each.name for each in laws() if each.same_as == law.name]
        yield "  law", law.label + f" (also {', '.join(aliases)})" * bool(aliases)
    if result.parameters:
        yield "  as", to_text(result.formula().family)
    for name, estimate in listed_parameters(result):
        error = "not determined" if estimate.stderr is None else f"± {estimate.stderr:.2g}"
        constant = law and law.constants.get(split_subscript(name)[0])
        meaning = f"  {constant.meaning}" if constant else ""
        yield f"    {name}", f"{number(estimate.value).text} {error}{meaning}"
    yield from populations(result)
    if probability is not None:
        yield "  probability", f"{_chance(probability)} that this very form is behind the table"
    if noise := result.noise:
        yield "  noise", describe_noise(noise)
    if test := result.chi_square:
        chance = "" if test.p_value is None else f" (p = {test.p_value:.2g})"
        yield "  χ²", f"{test.value:.4g} on {test.degrees_of_freedom:,} degrees of freedom{chance}"
    for place, rival in enumerate(result.rivals):
        yield "  rivals" * (not place), f"{_named(rival)}  ({_odds(rival.nats)} to 1 against)"
    if result.best_law and not law:
        yield "  best law", _verdict(result.best_law, result)
    if result.start:
        yield "  your start", _verdict(result.start, result)
    if opponent := result.beat:
        ratios = (
            f"{name} {significant(result.recommended.regions[name] / error)}"
            for name, error in opponent.regions.items()
        )
        yield "  to beat", f"{opponent.name}, of size {opponent.size}"
        yield "  error ratios", ", ".join(ratios)


def as_document(result: SearchResult, table: Table) -> dict[str, Any]:
    summary = table.summary()
    document = {"format": FORMAT, **summary, **to_plain(result)}
    document |= {"populations": to_plain(result.populations)} if result.populations else {}
    return {**document, "notes": [*summary["notes"], *result.notes]}


def save_front(result: SearchResult, table: Table, out: SearchFolder) -> None:
    """Write a formula file for each find, the front as CSV and LaTeX, and a report."""
    from outletfit.cli.measurement_report import typed_files

    finds = {f"seed{result.seed}-size{find.size:02}.toml": find for find in result.front}
    with out.saving(finds, typed_files()) as folder:
        for name, find in finds.items():
            write_formula(result.formula(find, Path(name).stem), folder / name)
        _write_front(result, table, folder)


def _write_front(result: SearchResult, table: Table, folder: Path) -> None:
    from outletfit.cli.measurement_report import write_report
    from outletfit.reporting import tabular

    headings = ["size", "max_relative_error", "max_absolute_error", "rmse", "expression"]
    rows: list[list[tabular.Cell]] = [
        [f.size, tabular.Percent(f.max_relative_error), f.max_absolute_error, f.rmse, tree]
        for f, tree in ((find, parse(find.expression)) for find in result.front)
    ]
    tabular.save(folder / "front.csv", headings, rows)
    tabular.save(folder / "front.tex", [h.replace("_", " ") for h in headings], rows)
    write_report(result, table, as_document(result, table), folder)


def check_writable(folder: Path) -> None:
    """Refuse a folder that could be neither written to nor created."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write in {folder}: {existing} is not a writable folder.")


def unused_folder(stem: str) -> Path:
    names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(path for path in names if not path.exists())
