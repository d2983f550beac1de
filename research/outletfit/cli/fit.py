"""`outletfit fit`: fit one formula's parameters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from outletfit.cli.data import Data, data_options
from outletfit.cli.definitions import define_option
from outletfit.cli.groups_output import print_populations, shown
from outletfit.cli.measurement_report import write_report
from outletfit.cli.options import json_option
from outletfit.cli.output import note, print_fields, print_json, print_table, warn
from outletfit.cli.rates_commands import fit_system, is_quotient, is_system
from outletfit.cli.requirements import requirement_options, verdict_fields
from outletfit.fitting.diagnostics.metrics import describe_point
from outletfit.fitting.likelihood.losses import AUTO, OBJECTIVES, describe_objectives
from outletfit.fitting.likelihood.noise_level import COUNTS
from outletfit.fitting.solvers.constraints import Constraints
from outletfit.formulas.storage import write_formula
from outletfit.records import to_plain
from outletfit.reporting.estimates import state_of
from outletfit.reporting.numbers import MISSING, percent, significant
from outletfit.text import printable

if TYPE_CHECKING:
    from outletfit.fitting.diagnostics.uncertainty import ChiSquare, Estimate
    from outletfit.fitting.fit import Fit

T = TypeVar("T")

_NEXT_SETTING = r",(?=\s*\w+(?:\[[^\]]*\])?\s*=)"


@click.command("fit")
@click.argument("formula")
@data_options
@click.option(
    "--objective",
    type=click.Choice([*OBJECTIVES, AUTO]),
    help=f"What to minimise. {describe_objectives()} {AUTO}: minimax on an exact table, and else "
    "squares or relative, whichever suits the noise, without the outliers.  "
    "[default: squares, or binomial with --trials]",
)
@click.option("--start", multiple=True, metavar="NAME=VALUE", help="A parameter's start value.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="Hold a parameter at a value.")
@click.option("--bound", multiple=True, metavar="NAME=LOW:HIGH", help="Either end may be empty.")
@click.option(
    "--profile",
    is_flag=True,
    help="Add profile intervals, which allow for the formula's curvature.",
)
@click.option("--time", metavar="COL", help="For rate laws, the column of times.")
@requirement_options
@define_option
@click.option("--save", type=Path, metavar="FILE.toml", help="Save the result as a formula file.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write report.md, report.html, results.json and figures of the fit and its residuals.",
)
@json_option
def command(
    formula: str,
    data: Data,
    objective: str | None,
    start: tuple[str, ...],
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    profile: bool,
    time: str | None,
    require: tuple[str, ...],
    domain: tuple[str, ...],
    save: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Fit the parameters of FORMULA to your table, to a problem or to exact F.

    FORMULA is a catalogue name, a TOML file or an expression. A name in it is a variable if the
    table has it, and a parameter otherwise. A left side may be transformed: "log(p) = A - B/T".
    Vm[state] has one value for each level of the column state. With --group and no brackets, the
    data choose which parameters differ. Rate laws, such as "h' = -k*sqrt(h)", are integrated.

    \b
    Examples:
      outletfit fit "(a + b/n0)**log(c*m)" --objective minimax
      outletfit fit "k*h**x" --data emitters.csv --target q --start k=1 --bound x=0:1
      outletfit fit "A*sin(w*t + p)" --data tide.csv --target h --sigma dh --out out
      outletfit fit "Vm[state]*conc/(K + conc)" --data enzyme.csv --target rate
      outletfit fit "A' = -k*A; B' = k*A - m*B" --data batch.csv --time t
    """
    from outletfit.fitting.fit import fit
    from outletfit.fitting.left_side import Equation

    if save and save.suffix.lower() != ".toml":
        raise click.UsageError("--save writes a formula file, whose name must end in .toml.")
    starts, fixed = _pairs("--start", start, float), _pairs("--fix", fix, float)
    if is_system(formula) and (time or not is_quotient(formula, data)):
        fit_system(formula, data, time, starts, fixed, (as_json, save, out))
        return
    if time:
        raise click.UsageError("--time goes with rate laws, which are written as x' = -k*x.")
    bounds = _pairs("--bound", bound, _ends)
    equation = Equation.of(formula, data.target)
    if data.path and not data.target:
        data = replace(data, target=equation.target)
    table = data.load(equation.wanted(Constraints.of(starts, fixed, bounds).wanted(equation.right)))
    result = fit(
        formula,
        table,
        objective=objective or ("binomial" if data.trials else "squares"),
        start=starts,
        fixed=fixed,
        bounds=bounds,
        profile=profile,
        require=require,
        domain=domain,
    )
    document = table.summary() | to_plain(result) | {"notes": [*table.notes, *result.notes]}
    if as_json:
        print_json(document)
    else:
        _print(result)
        for message in result.notes:
            note(message)
    for message in result.warnings:
        warn(message)
    if save:  # last, so that a path that cannot be written does not cost the result
        source = f"Fitted to {table.source} with the objective {result.objective}"
        write_formula(
            replace(result.formula, name=save.stem, title="", source=source, origin={}), save
        )
    if out:
        write_report(result, table, document, out)


def _pairs(option: str, settings: Iterable[str], convert: Callable[[str], T]) -> dict[str, T]:
    pairs = {}
    for setting in (part for typed in settings for part in re.split(_NEXT_SETTING, typed)):
        name, _, value = setting.rpartition("=") if "]" in setting else setting.partition("=")
        try:
            pairs[name.strip()] = convert(value)
        except ValueError:
            example = "a=0:1" if convert is _ends else "a=0.5"
            raise click.UsageError(
                f"Cannot read {option} {setting!r}. Write {option} {example}, with a decimal point."
            ) from None
    return pairs


def _ends(text: str) -> tuple[float | None, float | None]:
    low, high = (float(end) if end.strip() else None for end in text.split(":"))
    return low, high


def _print(result: Fit) -> None:
    click.echo(f"{result.expression}\n")
    if result.parameters:
        rows = [(printable(n), *_cells(result.parameters[n])) for n in shown(result.parameters)]
        headings = ("Parameter", "Value", "Standard error", "95 % interval", "Profile interval")
        count = 4 + any(estimate.profile_interval for estimate in result.parameters.values())
        print_table(headings[:count], [row[:count] for row in rows], left=(0, 3, 4))
        click.echo()
        print_populations(result.populations, len(result.parameters) - len(rows))
    has_relative = result.max_relative_error is not None
    where = f" at {describe_point(result.worst)}" if result.worst else ""
    r_squared = MISSING if result.r_squared is None else f"{result.r_squared:z.8f}"
    print_fields(
        [
            ("Largest relative error", percent(result.max_relative_error) + where * has_relative),
            ("Largest absolute error", significant(result.max_absolute_error)),
            ("RMSE", significant(result.rmse)),
            ("R²", r_squared),
            *_inference(result),
            *([("χ²", _chi_square_text(result.chi_square))] if result.chi_square else []),
            *verdict_fields(result.requirements, "Required"),
            ("Objective", result.objective),
            ("Size", result.size),
            ("Rows", f"{result.rows:,}"),
        ]
    )


def _chi_square_text(test: ChiSquare) -> str:
    chance = "" if test.p_value is None else f", p = {significant(test.p_value, 2)}"
    return f"{significant(test.value, 4)} on {_degrees(test.degrees_of_freedom)}{chance}"


def _inference(result: Fit) -> Iterator[tuple[str, str]]:
    """What only measurements have."""
    if result.noise is None or (result.table and result.table.is_exact):
        return
    if (sd := result.residual_sd) is not None and result.noise.kind not in COUNTS:
        is_relative = result.noise.kind in ("proportional", "softened")
        text = percent(sd, 4) if is_relative else significant(sd, 4)
        text += " sigmas" * (result.noise.kind == "given")
        text += f" in {result.left_side}" * bool(result.left_side)
        yield "Residual std. deviation", f"{text}, on {_degrees(result.degrees_of_freedom or 0)}"
    if test := result.lack_of_fit:
        freedom = f"{test.degrees_of_freedom[0]:,} and {_degrees(test.degrees_of_freedom[1])}"
        chance = significant(test.p_value, 2)
        yield "Lack of fit", f"F = {significant(test.f)} on {freedom}, p = {chance}"
    for place, pair in enumerate(result.correlations):
        text = f"{pair.value:.4f} between {' and '.join(pair.parameters)}"
        yield "Strong correlations" * (not place), text


def _degrees(count: int) -> str:
    return f"{count:,} degree{'s' * (count != 1)} of freedom"


def _cells(estimate: Estimate) -> tuple[str, ...]:
    value = f"{estimate.value:.{max(estimate.digits, 8)}g}"
    intervals = (
        " to ".join(f"{end:.{max(estimate.digits, 6)}g}" for end in ends or ())
        for ends in (estimate.interval, estimate.profile_interval)
    )
    return (
        value,
        significant(estimate.stderr) if estimate.interval else state_of(estimate),
        *intervals,
    )
