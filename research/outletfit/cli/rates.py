"""`outletfit rates`: find the rate laws of a time series."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from outletfit.cli.data import reading_options
from outletfit.cli.options import json_option
from outletfit.cli.rates_output import check_outputs, deliver
from outletfit.tables.options import ReadOptions

_INTERRUPTED = 130  # the shell's code for Ctrl-C


@click.command("rates")
@click.option(
    "--data",
    required=True,
    type=click.Path(path_type=Path, allow_dash=True),
    metavar="FILE",
    help="Your table, with a row for each time, in any form that `search` reads.",
)
@click.option("--time", metavar="COL", help="The times or dates.  [default: t, time, or the dates]")
@click.option(
    "--columns",
    metavar="COL,COL",
    multiple=True,
    help="The states, up to six.  [default: all other columns of numbers]",
)
@click.option(
    "--inputs",
    metavar="COL,COL",
    multiple=True,
    help="Measured columns that drive the system. Name the time too if a law may use it.",
)
@click.option("--group", metavar="COL", multiple=True, help="The column that names each row's run.")
@reading_options
@click.option("--seconds", type=float, help="The budget in time.  [default: 20]")
@click.option("--steps", type=int, help="A budget that repeats exactly. A step is about 1 ms.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds differ in their finds.")
@click.option(
    "--jobs", type=int, default=1, help="Taken as `search` takes it, but one core is used."
)
@click.option("--max-size", type=int, help="The most nodes in an equation.  [default: no limit]")
@click.option(
    "--operators", metavar="LIST", help="As for `search`.  [default: default,sin,cos,tanh,abs]"
)
@click.option("--from", "start", metavar="SYSTEM", help="Equations, or a saved system, to improve.")
@click.option("--save", type=Path, metavar="FILE.toml", help="Save the recommended system.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write a report, with figures and the system.",
)
@json_option
def command(
    data: Path,
    reading: ReadOptions,
    start: str | None,
    save: Path | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the differential equations behind a time series.

    Each column of readings is a state, and gets a law for its rate. Whole systems are integrated
    and compared, and rivals that the readings allow are listed with a start that would tell them
    apart. Ctrl-C prints the best so far. `fit`, `predict` and `export` take a saved system.

    \b
    Examples:
      outletfit rates --data tank.csv --time t --out found
      outletfit rates --data batches.csv --time hours --group run --save growth.toml
      outletfit rates --data room.csv --time t --inputs heater,outside
    """
    from outletfit.rates import load_system, rates
    from outletfit.search import SearchInterrupted

    check_outputs(save, out)
    first = load_system(start) if start and start.lower().endswith(".toml") else start
    result: Any
    try:
        result = rates(data, start=first, **options, **asdict(reading))
    except SearchInterrupted as interruption:
        result = interruption.result
    deliver(result, as_json, save, out)
    if result.stopped == "interrupted":
        raise SystemExit(_INTERRUPTED)
