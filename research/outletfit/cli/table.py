"""`outletfit table`: exact F, or any problem's target, over a grid, as CSV."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from outletfit.arrays import FloatArray
from outletfit.cli.data import problem_options, refuse_beside_problem
from outletfit.cli.output import print_or_write
from outletfit.errors import InputError
from outletfit.exact import factor
from outletfit.files import read_bytes
from outletfit.reporting.agreement import texts_agree
from outletfit.tables import grids

if TYPE_CHECKING:
    from outletfit.problems import Problem

_ROUNDING = 1e-13  # far tighter than for a report, since the table is exact


@click.command("table")
@click.option("--m", metavar="RANGE", help=f"Flow exponents.  [default: {grids.STANDARD_M}]")
@click.option(
    "--n0", metavar="RANGE", help=f"Numbers of outlets, or inf.  [default: {grids.STANDARD_N0}]"
)
@click.option("--r", metavar="RANGE", help="First spacings, as shares of the others.  [default: 1]")
@click.option(
    "--outflow",
    metavar="RANGE",
    help="The flow that leaves at the far end, as a share of all the outlets' flow.",
)
@click.option(
    "--pivot",
    is_flag=True,
    help="A centre pivot, whose outlets give more the farther out they are.",
)
@click.option(
    "--end-gun", metavar="RANGE", help="A pivot whose end gun takes these shares of the flow."
)
@problem_options
@click.option(
    "--at", multiple=True, metavar="NAME=RANGE", help="The values of a problem's variable."
)
@click.option(
    "--points",
    type=click.IntRange(2, grids.MAX_GRID_POINTS // 2),
    metavar="N",
    help="About how many points a problem's grid has.",
)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write here, not to stdout.")
@click.option(
    "--update", is_flag=True, help="Keep FILE's digits if only rounding has changed them."
)
def command(
    pivot: bool,
    problem: Problem | None,
    at: tuple[str, ...],
    points: int | None,
    output: Path | None,
    update: bool,
    **ranges: str | None,
) -> None:
    """Tabulate exact F, or a problem, at full precision, as CSV.

    F has the columns m, n0, r and F, and outflow or end_gun if they are given.
    A RANGE is low:high[:step] or a comma list. The step is 0.05 for m and 1 otherwise.

    \b
    Examples:
      outletfit table --m 1.75,1.852,2 --n0 1:50,inf --r 1/2 -o factors.csv
      outletfit table --m 1.852 --n0 10,20,64 --pivot --end-gun 0,0.1
      outletfit table --problem colebrook --at Re=1e4,1e5,1e6 --at eD=1e-4,1e-3
    """
    if update and output is None:
        raise click.UsageError("--update applies to a file: give one with -o.")
    given = {name: text for name, text in ranges.items() if text is not None}
    if problem is not None:
        refuse_beside_problem(pivot=pivot or None)
        axes = {name: _axis(name, text) for name, text in given.items()} | dict(map(_chosen, at))
        table = problem.grid_table(axes, points)
        whole = [variable.name for variable in problem.variables if variable.integer]
        text = _csv({**table.variables, table.target_name: table.target}, whole)
    elif at or points:
        raise click.UsageError("--at and --points apply to a problem: give one with --problem.")
    else:
        text = _csv(_factors({"end_gun": "0"} | given if pivot else given), whole=["n0"])
    print_or_write(_stored_if_same(text, output) if update and output else text, output)


def _stored_if_same(text: str, path: Path) -> str:
    with suppress(InputError):  # missing, or too long to be this table
        stored = read_bytes(path, 2 * len(text.encode())).decode(errors="replace")
        if texts_agree(stored, text, _ROUNDING):
            return stored
    return text


def _factors(given: Mapping[str, str]) -> dict[str, FloatArray]:
    texts = {"m": grids.STANDARD_M, "n0": grids.STANDARD_N0, "r": "1", **given}
    columns = grids.mesh({name: _axis(name, text) for name, text in texts.items()})
    return {**columns, "F": factor(**columns)}


def _axis(name: str, text: str) -> FloatArray:
    return grids.exponents(text) if name == "m" else grids.axis(name, text)


def _chosen(assignment: str) -> tuple[str, FloatArray]:
    name, equals, text = assignment.partition("=")
    if not equals:
        raise click.UsageError(f"Write --at NAME=RANGE, as in --at x=1:10, not {assignment!r}.")
    return name.strip(), grids.axis(name.strip(), text)


def _csv(columns: Mapping[str, FloatArray], whole: Collection[str]) -> str:
    line = ",".join("{:.0f}" if name in whole else "{!r}" for name in columns) + "\n"
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return ",".join(columns) + "\n" + "".join(line.format(*row) for row in rows)
