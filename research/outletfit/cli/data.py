"""The options that say which table a command works on, shared by fit, compare and search."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from outletfit.cli.output import note
from outletfit.tables.grids import STANDARD_M, STANDARD_N0, exact_table
from outletfit.tables.options import ReadOptions
from outletfit.tables.table import Table

if TYPE_CHECKING:
    from outletfit.problems import Problem

Command = Callable[..., Any]

_PROBLEM_OPTIONS = (
    click.option(
        "--problem",
        metavar="FILE|NAME",
        help="An equation to approximate: its file, its folder, or a name such as colebrook.",
    ),
    click.option("--region", metavar="NAME", help="Only this named region of the problem."),
)
_TABLE_OPTIONS = (
    click.option(
        "--data",
        type=click.Path(path_type=Path, allow_dash=True),
        metavar="FILE",
        help="Your table: CSV, aligned text, a workbook, JSON or LaTeX, or - for standard input. "
        "Without it or --problem, the table is of the outlet factor F.",
    ),
    click.option("--target", metavar="COL", help="The column to predict.  [default: F]"),
    click.option(
        "--columns",
        metavar="COL,COL",
        multiple=True,
        help="The only columns that may be variables.  [default: all that hold numbers]",
    ),
    click.option("--sigma", metavar="COL", help="The column of each row's standard uncertainty."),
    click.option("--weights", metavar="COL", help="The column of each row's weight, 1/sigma²."),
    click.option(
        "--group",
        metavar="COL",
        multiple=True,
        help="A column that says which group a row is in, and is never a number. May be repeated.",
    ),
    click.option(
        "--trials",
        metavar="COL",
        help="For --objective binomial, the column of each row's number of trials.",
    ),
    click.option(
        "--x-sigma",
        multiple=True,
        metavar="VAR=COL",
        help="The column of a variable's standard uncertainty, or one number for every row.",
    ),
    click.option(
        "--m",
        metavar="RANGE",
        help=f"Without --data, the flow exponents at which F is computed.  [default: {STANDARD_M}]",
    ),
    click.option(
        "--n0",
        metavar="RANGE",
        help=f"Without --data, the numbers of outlets.  [default: {STANDARD_N0}]",
    ),
)
_READING_OPTIONS = (
    click.option(
        "--decimal",
        metavar="point|comma",
        help="The decimal mark, if a cell such as 1,234 is ambiguous.",
    ),
    click.option(
        "--delimiter",
        metavar="CHAR",
        help="What separates the cells: comma, semicolon, tab, space or one character.",
    ),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number from 1."),
    click.option(
        "--header-row",
        type=click.IntRange(min=0),
        metavar="N",
        help="The row of the headings, counted from 1, or 0 if there are none.",
    ),
    click.option(
        "--rows",
        metavar="FIRST:LAST",
        help="The rows of data, counted from the top of the file, such as 5:20, 5: or 2:9,12:20.",
    ),
    click.option(
        "--table",
        type=click.IntRange(min=1),
        metavar="N",
        help="Which of the file's tables to read, counted from 1.",
    ),
    click.option("--date-order", metavar="dmy|mdy|ymd", help="The order in a date like 01/02/03."),
    click.option(
        "--summaries",
        metavar="keep|drop",
        help="Rows of totals and means are left out. keep reads them as data, and drop also "
        "leaves out the doubtful ones.",
    ),
)


@dataclass(frozen=True)
class Data:
    """The table asked for: the file at `path`, a `problem`, or exact F over `m` and `n0`."""

    path: Path | None = None
    m: str = STANDARD_M
    n0: str = STANDARD_N0
    target: str | None = None
    columns: tuple[str, ...] = ()
    reading: ReadOptions = field(default_factory=ReadOptions)
    sigma: str | None = None
    weights: str | None = None
    problem: Problem | None = None
    group: tuple[str, ...] = ()
    trials: str | None = None
    x_sigma: tuple[str, ...] = ()

    def load(
        self,
        wanted: Collection[str] | None = None,
        categories: bool | Literal["labels"] = False,
        uncertainties: bool = False,
    ) -> Table:
        """Load the table and print its notes. The arguments are those of `load_table`."""
        if self.problem is not None:
            return self.problem.table()
        if self.path is None:
            return exact_table(self.m, self.n0)
        from outletfit.tables.loading import load_table

        table = load_table(
            self.path,
            self.target,
            columns=self.columns or None,
            wanted=wanted,
            sigma=self.sigma,
            weights=self.weights,
            group=self.group,
            trials=self.trials and _column_or_number(self.trials),
            x_sigma=dict(map(_uncertainty, self.x_sigma)),
            categories=categories,
            uncertainties=uncertainties,
            **asdict(self.reading),
        )
        for message in table.notes:
            note(message)
        return table


def _uncertainty(setting: str) -> tuple[str, str | float]:
    variable, _, column = (part.strip() for part in setting.partition("="))
    if not (variable and column):
        raise click.UsageError(
            f"Cannot read --x-sigma {setting!r}. Write --x-sigma x=dx, or x=0.1."
        )
    return variable, _column_or_number(column)


def _column_or_number(typed: str) -> str | float:
    return float(typed) if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", typed) else typed


def reading_options(command: Command) -> Command:
    """Add the options that settle how a file is read, and pass them on as `reading`."""

    @wraps(command)
    def with_reading(**options: Any) -> Any:
        given = {option.name: options.pop(option.name) for option in fields(ReadOptions)}
        return command(reading=ReadOptions(**given), **options)

    return _decorated(with_reading, _READING_OPTIONS)


def problem_options(command: Command) -> Command:
    """Add --problem and --region, and pass them on as `problem`: narrowed, or None."""

    @wraps(command)
    def with_problem(problem: str | None, region: str | None, **options: Any) -> Any:
        if problem is None and region is None:
            return command(problem=None, **options)
        from outletfit.problems.lookup import DEFAULT_PROBLEM, load_problem

        loaded = load_problem(DEFAULT_PROBLEM if problem is None else problem, region)
        return command(problem=loaded, **options)

    return _decorated(with_problem, _PROBLEM_OPTIONS)


def refuse_beside_problem(**options: object) -> None:
    """Refuse any of these options that was given, since the problem settles it."""
    for name, value in options.items():
        if value is not None:
            raise click.UsageError(
                f"--{name.replace('_', '-')} does not go with --problem or --region: "
                "a problem's file sets its target, variables and ranges."
            )


def data_options(command: Command) -> Command:
    """Add the options that choose a table, and pass them on as `data`, a Data."""

    @wraps(command)
    def with_data(
        data: Path | None,
        target: str | None,
        columns: tuple[str, ...],
        sigma: str | None,
        weights: str | None,
        group: tuple[str, ...],
        trials: str | None,
        x_sigma: tuple[str, ...],
        m: str | None,
        n0: str | None,
        reading: ReadOptions,
        problem: Problem | None,
        **options: Any,
    ) -> Any:
        if problem is not None:
            target = None if target == problem.target else target
            refuse_beside_problem(data=data, m=m, n0=n0, target=target)
        if data is not None and (m, n0) != (None, None):
            raise click.UsageError("--m and --n0 set the grid of exact F: drop them, or --data.")
        other_target = target not in (None, "F", "f")
        for_files = ["--target"] * other_target + ["--columns"] * bool(columns) + reading.given
        for_files += ["--sigma"] * bool(sigma) + ["--weights"] * bool(weights)
        for_files += ["--group"] * bool(group)
        for_files += ["--trials"] * bool(trials) + ["--x-sigma"] * bool(x_sigma)
        if data is None and for_files:
            raise click.UsageError(f"{for_files[0]} applies to a file: give one with --data.")
        m, n0 = STANDARD_M if m is None else m, STANDARD_N0 if n0 is None else n0
        chosen = Data(
            data, m, n0, target, columns, reading, sigma, weights, problem, group, trials, x_sigma
        )
        return command(data=chosen, **options)

    return _decorated(problem_options(reading_options(with_data)), _TABLE_OPTIONS)


def _decorated(command: Command, options: tuple[Callable[[Command], Command], ...]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command
