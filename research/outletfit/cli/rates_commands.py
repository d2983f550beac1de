"""What `fit`, `predict` and `export` do when they are given rate laws in place of a formula."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from click.core import ParameterSource

from outletfit.cli.output import note, print_json, print_or_write, print_table, warn
from outletfit.errors import InputError, shorten, suggestion
from outletfit.files import read_toml
from outletfit.tables.grids import axis
from outletfit.tables.options import ReadOptions

if TYPE_CHECKING:
    from outletfit.cli.data import Data
    from outletfit.rates import System

_DERIVATIVE = re.compile(r"(?:\w ?['′’]|\bd\w+ ?/ ?d\w+)\s*=")
_QUOTIENT = re.compile(r"\b(d\w+) ?/ ?d\w+\s*=")


def is_system(reference: str) -> bool:
    """Whether it is a saved system, or text with a derivative on the left, as in x' = -k*x."""
    if not reference.lower().endswith(".toml"):
        return bool(_DERIVATIVE.search(reference[:10_000]))
    try:
        return "laws" in read_toml(reference)
    except InputError:
        return False


def is_quotient(reference: str, data: Data) -> bool:
    """Whether a left side such as dp/dx is one column over another, and so no derivative."""
    from outletfit.rates.loading import read_cells
    from outletfit.tables.selection.choice import Chooser

    left = _QUOTIENT.search(reference)
    if not left or not data.path or len(_DERIVATIVE.findall(reference)) > 1:
        return False
    if data.target or not data.path.is_file():  # a pipe can be read only once
        return True
    names = Chooser(read_cells(data.path, data.reading, left[1])).names
    return left[1].casefold() in map(str.casefold, names)


def _equations(reference: str) -> System | str:
    from outletfit.rates import load_system

    return load_system(reference) if reference.lower().endswith(".toml") else reference


def _system(reference: str) -> System:
    from outletfit.rates.system import System, read_laws

    given = _equations(reference)
    return System(read_laws(given)) if isinstance(given, str) else given


def _refuse_all_but(taken: Collection[str]) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        typed = context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE
        is_taken = option.name in (*taken, *asdict(ReadOptions()), "as_json")
        if typed and isinstance(option, click.Option) and not is_taken:
            raise click.UsageError(f"{option.opts[-1]} does not go with rate laws.")


def fit_system(
    reference: str,
    data: Data,
    time: str | None,
    start: Mapping[str, float],
    fixed: Mapping[str, float],
    outputs: tuple[bool, Path | None, Path | None],
) -> None:
    """`outputs` are those of --json, --save and --out."""
    from outletfit.cli.rates_output import check_outputs, deliver
    from outletfit.rates import fit_rates

    _refuse_all_but(("data", "time", "group", "start", "fix", "save", "out"))
    check_outputs(*outputs[1:])
    options = {"group": data.group, "start": start, "fixed": fixed, **asdict(data.reading)}
    deliver(fit_rates(_equations(reference), data.path, time, **options), *outputs)


def export_system(reference: str, to: str, output: Path | None) -> None:
    _refuse_all_but(("to", "output"))
    print_or_write(_system(reference).export(to) + "\n", output)


def predict_system(
    reference: str,
    data: Path | None,
    at: Sequence[str],
    level: float,
    output: Path | None,
    reading: ReadOptions,
    as_json: bool,
) -> None:
    """The states' values are the start. A file gives the times, and any inputs."""
    from outletfit.rates.loading import schedule

    _refuse_all_but(("data", "at", "level", "output"))
    system = _system(reference)
    given = (schedule(data, reading, system) if data else {}) | _typed(at, system)
    if system.time not in given:
        example = ",".join(f"{name}=1" for name in system.states)
        raise click.UsageError(
            f"Give the times and the start, as in --at {system.time}=0:10:0.5 --at {example}."
        )
    start: dict[str, Any] = {name: given.pop(name) for name in system.states if name in given}
    result = system.predict(start, given.pop(system.time), given, level=level)
    columns = result.columns()
    rows = np.column_stack(list(columns.values())).tolist()
    if output and not (as_json and str(output) == "-"):
        lines = [columns, *(map(repr, row) for row in rows)]
        print_or_write("".join(",".join(line) + "\n" for line in lines), output)
    if as_json:
        print_json(result)
    elif not output:
        print_table(list(columns), ([f"{value:.6g}" for value in row] for row in rows), left=())
    for message in result.notes:
        note(message)
    for message in result.warnings:
        warn(message)


def _typed(at: Sequence[str], system: System) -> dict[str, Any]:
    known = list(dict.fromkeys([system.time, *system.states, *system.inputs, *system.ranges]))
    values = {}
    for setting in (part for each in at for part in re.split(r",(?=[^,=]+=)", each)):
        name, _, text = map(str.strip, setting.rpartition("="))
        if name not in known:
            raise InputError(
                f"Cannot use --at {shorten(setting)!r}.{suggestion(name, known)} "
                f"The system takes {', '.join(known)}, as in --at {known[1]}=1."
            )
        values[name] = axis(name, text)
    return values
