"""`outletfit search`: find the most accurate formula of each size."""

from __future__ import annotations

import re
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from outletfit.cli.data import Data, data_options
from outletfit.cli.definitions import define_option
from outletfit.cli.options import json_option
from outletfit.cli.output import note, print_json
from outletfit.cli.requirements import requirement_options
from outletfit.cli.search_folder import SearchFolder
from outletfit.cli.search_output import (
    as_document,
    check_writable,
    print_result,
    progress_display,
    save_front,
    unused_folder,
)
from outletfit.fitting.likelihood.losses import AUTO, OBJECTIVES, describe_objectives
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.storage import write_formula
from outletfit.search import SearchInterrupted, search
from outletfit.search.api import Unread

_INTERRUPTED = 130  # the shell's code for Ctrl-C
_OPERATORS = [name for name, row in OPERATORS.items() if not row.special]


@click.command("search")
@data_options
@click.option(
    "--objective",
    type=click.Choice([AUTO, *OBJECTIVES]),
    help="What to minimise. auto: the largest error on an exact table, and on measurements the "
    f"error that suits their noise. {describe_objectives()}  [default: auto]",
)
@click.option("--seconds", type=float, help="How long to search.  [default: 20]")
@click.option(
    "--steps",
    type=int,
    help="Or how much work to do, which makes the search repeatable. A step takes 1 to 2 ms.",
)
@click.option(
    "--seed", type=int, default=0, show_default=True, help="The seed of the random numbers."
)
@click.option("--jobs", type=int, default=1, show_default=True, help="The cores to use.")
@click.option(
    "--max-size",
    type=int,
    default=40,
    show_default=True,
    help="The most numbers, variables and operations in a formula, up to 60.",
)
@click.option(
    "--operators",
    metavar="LIST",
    help=f"What formulas are built from, as in default,sin. Give any of {' '.join(_OPERATORS)}, "
    "or the sets arithmetic, default, trig, hyperbolic and all.  [default: the first eight]",
)
@click.option(
    "--from",
    "start",
    metavar="FORMULA",
    help="A formula to improve: a name, a file or an expression.",
)
@click.option(
    "--template", metavar="TEXT", help="A formula with ? for the part to find, as in 'a + ?/x'."
)
@click.option(
    "--beat",
    metavar="FORMULA",
    help="Look for a formula that errs less than this one in every region of the problem.",
)
@click.option(
    "--max-calls",
    type=int,
    metavar="N",
    help="The most uses of log, exp, powers and other costly functions in a formula.",
)
@click.option(
    "--parts/--no-parts",
    default=None,
    help="Let formulas name a part and reuse it.  [default: for problems]",
)
@click.option(
    "--laws/--no-laws",
    default=None,
    help="Try the standard laws too.  [default: for measurements]",
)
@click.option(
    "--no-groups",
    "find_groups",
    flag_value=False,
    default=True,
    help="Do not look for columns that name groups, beyond those of --group.",
)
@requirement_options
@click.option("--dimensions", is_flag=True, help="Keep formulas dimensionally sound.")
@click.option(
    "--unit", multiple=True, metavar="COL=UNIT", help="A column's unit, for --dimensions."
)
@click.option(
    "--holdout",
    type=float,
    metavar="SHARE",
    help="Keep this share of the rows from the search, and let them choose the recommended "
    "formula.  [default: none, but 0.2 of your table with --objective minimax]",
)
@click.option("--save", type=Path, metavar="FILE.toml", help="Save the recommended formula.")
@click.option(
    "--pick",
    type=int,
    metavar="SIZE",
    help="Make --save take the best formula of at most this size.",
)
@click.option(
    "--out",
    type=Path,
    metavar="DIR",
    help="Save a report with figures, and a file for each formula.",
)
@click.option(
    "--checkpoint",
    type=Path,
    metavar="FILE",
    help="Save the search's state here as it runs, and resume from it if it exists.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on a dask cluster, not on --jobs cores.")
@click.option(
    "--islands",
    type=int,
    default=8,
    show_default=True,
    help="How many populations evolve side by side. Raise it to use more cores than this.",
)
@define_option
@json_option
def command(
    data: Data,
    save: Path | None,
    pick: int | None,
    out: Path | None,
    unit: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Search for short, accurate formulas for your table, an exact problem, or F.

    It prints the most accurate formula of each size, and recommends one. Ctrl-C prints and saves
    the best so far. The first search compiles for about a minute, outside its budget.

    \b
    Examples:
      outletfit search --data tests.csv --target q --out found
      outletfit search --problem colebrook --max-calls 2 --save short.toml --pick 25
      outletfit search --template "1/(m+1) + 1/(2*n0) + ?/n0**2"
    """
    _check_outputs(save, pick, out)
    folder = SearchFolder(out) if out else None
    # Plain F is left to the search, as a formula to beat makes it a problem with regions.
    source = None if data == Data() else Unread(data.load)
    try:
        with _terminate_as_interrupt(), progress_display() as show:
            result = search(source, progress=show, units=_units(unit), **options)
    except SearchInterrupted as interruption:
        result = interruption.result
    table = result.table
    assert table is not None
    cut_short = result.stopped in ("interrupted", "cluster lost")
    if cut_short and not (out or save or options["checkpoint"]):
        folder = SearchFolder(unused_folder("interrupted-search"))

    for message in result.notes:
        note(message)
    if as_json:
        print_json(as_document(result, table))
    else:
        print_result(result, table)
    if save:
        find = result.recommended if pick is None else result.best(pick)
        write_formula(result.formula(find, name=save.stem), save)
        note(f"Saved the formula of size {find.size} as {save}.")
    if folder:
        save_front(result, table, folder)
        for message in folder.notes:
            note(message)
        note(f"Saved {len(result.front)} formulas in {folder.path}.")
    if cut_short:
        raise SystemExit(_INTERRUPTED if result.stopped == "interrupted" else 1)


def _units(typed: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair for text in typed for pair in re.split(r",(?=[^,=]+=)", text)]
    for pair in pairs:
        if "=" not in pair:
            raise click.UsageError(f"Cannot read --unit {pair!r}. Write it as --unit Q=l/s.")
    return {name.strip(): unit.strip() for name, unit in (p.rsplit("=", 1) for p in pairs)}


def _check_outputs(save: Path | None, pick: int | None, out: Path | None) -> None:
    """Refuse now what would otherwise fail after the search."""
    if save and (save.suffix.lower() != ".toml" or save.is_dir()):
        raise click.UsageError("--save writes a formula file, whose name must end in .toml.")
    if pick is not None and (not save or pick < 1):
        raise click.UsageError("--pick takes a size from 1, and needs --save FILE.toml.")
    for folder in filter(None, (out, save and save.parent)):
        check_writable(folder)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A batch system sends SIGTERM, and a dropped connection SIGHUP. Both keep the best so far."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}

    def interrupt(*_: object) -> None:
        for number in before:  # a shell repeats SIGHUP, which must not cut the saving short
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in before:  # under nohup, SIGHUP stays ignored
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) is interrupt:
                signal.signal(number, handler)
