"""What `rates`, and `fit` on rate laws, print and write."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from outletfit.cli.measurement_report import command_line, typed_files
from outletfit.cli.output import note, print_json, print_table, warn
from outletfit.reporting.estimates import state_of
from outletfit.reporting.numbers import percent, significant

if TYPE_CHECKING:
    from outletfit.rates import RatesResult
    from outletfit.rates.system import Scatter


def check_outputs(save: Path | None, out: Path | None) -> None:
    """Refuse now what would otherwise fail after the work."""
    from outletfit.cli.search_output import check_writable

    if save and (save.suffix.lower() != ".toml" or save.is_dir()):
        raise click.UsageError("--save writes a system file, whose name must end in .toml.")
    for folder in filter(None, (out, save and save.parent)):
        check_writable(folder)


def deliver(result: RatesResult, as_json: bool, save: Path | None, out: Path | None) -> None:
    from outletfit.rates import write_system
    from outletfit.studies.rates.computation import document_of

    for message in result.notes:
        note(message)
    if as_json:
        print_json(document_of(result))
    else:
        _print(result)
    for message in result.warnings:
        warn(message)
    if save:
        write_system(result.system, save)
        note(f"Saved the system as {save}.")
    if out:
        from outletfit.reporting.report import publish
        from outletfit.studies.rates.report import rates_report

        publish(rates_report(result, typed_files(), command_line()), out)
        write_system(result.system, out / "system.toml")
        note(f"The report is {out / 'report.html'}")


def _print(result: RatesResult) -> None:
    _print_equations(result.equations, result.time)
    if result.parameters:
        if result.stopped:
            click.echo("\nWith its constants by name:")
            _print_equations(result.laws, result.time, indent="  ")
        constants = [
            (
                name,
                f"{each.value:.{each.digits}g}",
                significant(each.stderr, 2) if each.interval else state_of(each),
                " to ".join(f"{end:.{each.digits}g}" for end in each.interval or ()),
            )
            for name, each in result.parameters.items()
        ]
        click.echo()
        print_table(("Constant", "Value", "Standard error", "95 % interval"), constants, (0, 3))
    states = [
        (state, significant(result.rmse[state]), f"{result.r_squared[state]:z.6f}", _noise(each))
        for state, each in result.noise.items()
    ]
    click.echo()
    print_table(("State", "RMSE", "R²", "Noise"), states, (0, 3))
    for number, rival in enumerate(result.rivals, 1):
        click.echo(f"\nRival {number}, with odds of {significant(rival.odds, 2)} to 1 against it:")
        _print_equations(rival.equations, result.time, indent="  ")
        click.echo(f"  It parts most {rival.parting}.")


def _print_equations(equations: Mapping[str, str], time: str, indent: str = "") -> None:
    for state, text in equations.items():
        click.echo(f"{indent}d{state}/d{time} = {text}")


def _noise(scatter: Scatter) -> str:
    at_zero = significant(scatter.sd, 2)
    return f"{percent(scatter.relative, 2)}, and {at_zero} at zero" if scatter.relative else at_zero
