"""`outletfit predict`: a saved formula's values at new rows, with bands."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from outletfit.cli.data import reading_options
from outletfit.cli.options import json_option
from outletfit.cli.output import note, warn
from outletfit.cli.prediction_output import csv_text, print_aligned, print_document
from outletfit.cli.rates_commands import is_system, predict_system
from outletfit.errors import InputError, shorten, suggestion
from outletfit.files import naming, write_atomically
from outletfit.formulas.columns import Column
from outletfit.formulas.lookup import load_formula
from outletfit.formulas.parser import python_name, underscored
from outletfit.tables.grids import axis, grid, parse_number
from outletfit.tables.options import ReadOptions

if TYPE_CHECKING:
    from outletfit.formulas.record import Formula


@click.command("predict")
@click.argument("formula", metavar="FILE")
@click.option(
    "--data",
    type=click.Path(path_type=Path, allow_dash=True),
    metavar="FILE",
    help="The rows to predict at, in any form that `fit` reads. They need no target.",
)
@click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUES",
    help="A variable's values, as x=1,2,5 or x=0:10:0.5, or a label's levels. Several give every "
    "combination. Beside --data, one value for a column that the file lacks.",
)
@click.option("--level", type=float, default=0.95, show_default=True, help="Of the bands.")
@click.option(
    "--new-group", is_flag=True, help="Give a level that was not fitted the population's band."
)
@click.option("--sigma", metavar="COL|VALUE", help="The new measurements' standard uncertainty.")
@click.option(
    "--weights", "--trials", metavar="COL|VALUE", help="Their weights, or their binomial trials."
)
@click.option("-o", "--output", type=Path, metavar="FILE.csv", help="Write CSV, or - to print it.")
@reading_options
@json_option
def command(
    formula: str,
    data: Path | None,
    at: tuple[str, ...],
    level: float,
    new_group: bool,
    sigma: str | None,
    weights: str | None,
    output: Path | None,
    reading: ReadOptions,
    as_json: bool,
) -> None:
    """Give a formula's values at new rows, with confidence and prediction bands.

    FILE is what `fit --save` or `search --save` wrote. The confidence band says where the true
    curve lies, and the prediction band where one new measurement will. Any other formula gives
    values without bands. A system of rate laws is integrated, from the states' values in --at.

    \b
    Examples:
      outletfit predict law.toml --at x=1,2,5
      outletfit predict law.toml --data new.csv --level 0.9 -o predicted.csv
      outletfit predict system.toml --at t=0:10:0.5 --at A=2,B=0
    """
    from outletfit.fitting.prediction.predict import formulas_of, named, predict
    from outletfit.fitting.prediction.rows import read_rows

    _check(data, at, output, reading)
    if is_system(formula):
        predict_system(formula, data, at, level, output, reading, as_json)
        return
    if saved := sorted(Path(formula).glob("*.toml")) if os.path.isdir(formula) else None:  # noqa: PTH112
        raise InputError(f"{formula} is a folder. Name a file in it, such as {saved[-1]}.")
    loaded = load_formula(formula)
    with naming(formula):
        formulas = formulas_of(loaded)
    given, own = _typed_columns(at, formulas), (_column_or_value(sigma), _column_or_value(weights))
    numbers: dict[str, Any] = {}
    if data:
        read = read_rows(data, reading, formulas, named(*own), given)
        for message in read.notes:
            note(message)
        columns, numbers = read.columns | _constants(given, read.columns), {"row": read.numbers}
    else:
        places = grid(*(np.arange(len(values), dtype=float) for values in given.values()))
        columns = {n: given[n][p.astype(int)] for n, p in zip(given, places, strict=True)}
    result = predict(
        loaded, columns, level=level, new_group=new_group, sigma=own[0], weights=own[1]
    )
    if output and str(output) != "-":
        write_atomically(output, csv_text(result, numbers))
    if as_json:
        print_document(result, loaded.expression, numbers)
    elif str(output) == "-":
        for text in csv_text(result, numbers):
            click.echo(text.decode(), nl=False)
    elif not output:
        print_aligned(result, numbers)
    for message in result.notes:
        note(message)
    if result.warnings:
        note("When the formula was fitted, it got these warnings. They hold for its bands too.")
    for message in result.warnings:
        warn(message)


def _check(data: Path | None, at: Sequence[str], output: Path | None, reading: ReadOptions) -> None:
    if not data and not at:
        raise click.UsageError("Say where to predict, with --data FILE or with --at x=1,2,5.")
    if not data and reading.given:
        raise click.UsageError(f"{reading.given[0]} applies to a file: give one with --data.")
    if output and str(output) != "-" and output.suffix.lower() != ".csv":
        raise click.UsageError("-o writes CSV, so its name must end in .csv.")
    if output and data and output.exists() and data.exists() and output.samefile(data):
        raise click.UsageError("-o would replace the file of --data. Give another name.")


def _typed_columns(typed: Iterable[str], formulas: Sequence[Formula]) -> dict[str, Any]:
    """The values of each --at, under the heading that the formulas know their column by."""
    sources: dict[str, Column] = {}
    labels = set()
    for formula in formulas:
        for name in (*formula.variables, *formula.groups):
            source = formula.columns.get(name) or Column(name)
            # The name of a category's indicator stands for its 0 or 1.
            sources[underscored(name)] = Column(name) if source.category else source
            sources[underscored(source.heading)] = source
            labels |= {source.heading} if name in formula.groups else set()
    columns: dict[str, Any] = {}
    for setting in (part for each in typed for part in re.split(r",(?=[^,=]+=)", each)):
        name, equals, text = map(str.strip, setting.rpartition("="))
        if not (name and equals and text):
            raise click.UsageError(f"Cannot read --at {shorten(setting)!r}. Write --at x=1,2,5.")
        if (key := underscored(python_name(name))) not in sources:
            raise InputError(
                f"The formula has no variable {shorten(name)!r}.{suggestion(name, sources)} "
                f"It takes {', '.join(sources) or 'none'}."
            )
        source = sources[key]
        is_date = source.since and re.match(r"\d{4}-", text)
        is_text = source.heading in labels or source.category or is_date
        cells = np.array([cell.strip() for cell in text.split(",")], dtype=object)
        columns[source.heading] = cells if is_text else axis(name, text)
    return columns


def _constants(given: dict[str, Any], columns: dict[str, Any]) -> dict[str, Any]:
    from outletfit.formulas.naming import formula_names

    for name, values in given.items():
        if name in (*columns, *formula_names(list(columns))):
            raise InputError(f"{name} is given both by --at and by a column of --data.")
        if len(values) > 1:
            raise InputError(f"Beside --data, --at takes one value of {name}, for every row.")
    return given


def _column_or_value(text: str | None) -> str | float | None:
    try:
        return None if text is None else float(parse_number(text))
    except InputError:
        return text
