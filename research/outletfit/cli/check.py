"""`outletfit check`: a printed table against exact F or one of its relatives."""

from collections.abc import Sequence
from pathlib import Path

import click

from outletfit.cli.data import reading_options
from outletfit.cli.options import json_option
from outletfit.cli.output import note, print_fields, print_json, print_table
from outletfit.studies.printed.table_check import MAX_PLACES, CheckedCell, check_table
from outletfit.studies.printed.verdicts import Verdict
from outletfit.tables.grids import parse_number
from outletfit.tables.options import ReadOptions
from outletfit.tables.twoway import read_printed_table

_MOST_LISTED = 40


def number(text: str) -> float:
    return float(parse_number(text))


@click.command("check", short_help="Check a printed table against exact F.")
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@click.option(
    "--r", type=number, help="The first spacing as a share of the others, as 1/2.  [default: 1]"
)
@click.option("--m", type=number, help="The exponent, if no heading gives it.  [default: fitted]")
@click.option(
    "--outflow",
    type=number,
    help="The flow that leaves at the far end, as a share of all the outlets' flow.",
)
@click.option(
    "--pivot",
    is_flag=True,
    help="A centre pivot, whose outlets give more the farther out they are.",
)
@click.option(
    "--end-gun", type=number, help="A pivot whose end gun takes this share of the flow, as 10%."
)
@click.option(
    "--places",
    type=click.IntRange(0, MAX_PLACES),
    metavar="N",
    help="The decimals that were printed, if the file has lost trailing zeros.",
)
@reading_options
@json_option
def command(
    file: Path,
    pivot: bool,
    places: int | None,
    reading: ReadOptions,
    as_json: bool,
    **numbers: float | None,
) -> None:
    """Check a printed table of F, with n0 down and m across, against the exact values.

    Headings are such as 1.75, m = 1,75 or just F, and a row may be for n0 = ∞. A cell holds if
    it is within half a unit of its last digit, and differs by rounding within one unit.

    \b
    Example:
      outletfit check table.csv --r 0.5
    """
    table = read_printed_table(file, reading)
    options = {"end_gun": 0.0} if pivot else {}
    options |= {name: value for name, value in numbers.items() if value is not None}
    result = check_table(table, options, places)
    for message in result.notes:
        note(message)
    counts = {verdict.value: result.count(verdict) for verdict in Verdict}
    if as_json:
        print_json(
            {
                "checked": len(result.cells),
                "empty": table.empty_cells,
                **{verdict.replace(" ", "_"): count for verdict, count in counts.items()},
                "worst": result.worst,
                "cells": result.cells,
                "notes": result.notes,
            }
        )
        return
    print_fields({"cells checked": len(result.cells), "empty": table.empty_cells, **counts}.items())
    if differing := [cell for cell in result.cells if cell.verdict is not Verdict.HOLDS]:
        click.echo()
        _print_cells(sorted(differing, key=lambda cell: -abs(cell.difference)))


def _print_cells(cells: Sequence[CheckedCell]) -> None:
    far_end = [name for name in ("outflow", "end_gun") if any(getattr(c, name) for c in cells)]
    names = ["n0", "m", "r", *far_end]
    headings = ["row", *names, "printed", "exact", "difference", "verdict"]
    lines = [_line(cell, names) for cell in cells[:_MOST_LISTED]]
    print_table(headings, lines, left=[len(headings) - 1])
    if len(cells) > _MOST_LISTED:
        click.echo(f"and {len(cells) - _MOST_LISTED} more, which --json lists.")


def _line(cell: CheckedCell, names: Sequence[str]) -> list[object]:
    places = len(cell.printed.partition(".")[2]) + 2
    point = [f"{getattr(cell, name) or 0:.15g}" for name in names]
    exact, difference = f"{cell.exact:.{places}f}", f"{cell.difference:+.{places}f}"
    return [cell.row, *point, cell.printed, exact, difference, cell.verdict]
