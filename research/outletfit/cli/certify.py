"""`outletfit certify`: a proved bound on a formula's error."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from outletfit.cli.definitions import define_option
from outletfit.cli.options import json_option
from outletfit.cli.output import print_fields, print_json

if TYPE_CHECKING:
    from outletfit.proofs import Certificate


@click.command("certify")
@click.argument("formula")
@click.option(
    "--m", default="1.5:3", metavar="RANGE", show_default=True, help="For F, the flow exponents."
)
@click.option(
    "--n0",
    default="1:100",
    metavar="RANGE",
    show_default=True,
    help="For F, the numbers of outlets. 1:inf is all of them.",
)
@click.option("--problem", metavar="FILE|NAME", help="Prove against this problem instead of F.")
@click.option("--region", metavar="NAME", help="Only over this region of the problem.")
@click.option(
    "--tolerance",
    default=0.01,
    show_default=True,
    help="How far the upper bound may exceed the lower, as a fraction of it.",
)
@click.option(
    "--budget",
    type=int,
    help="The most pieces of the domain to bound. For a problem other than F the default is "
    "200000.  [default: 5000]",
)
@click.option("--seconds", type=float, help="Also stop after this long.  [default: no limit]")
@json_option
@define_option
def command(
    formula: str,
    m: str,
    n0: str,
    problem: str | None,
    region: str | None,
    tolerance: float,
    budget: int | None,
    seconds: float | None,
    as_json: bool,
) -> None:
    """Prove bounds on a formula's largest error, against F or any problem.

    FORMULA is a catalogue name, a TOML file or an expression, in m and n0 or in the problem's
    variables. A range is low:high, one number or a comma list of these; with a step it means those
    points only. The exit status is 1 if no upper bound was proved, and the output says why.

    \b
    Examples:
      outletfit certify christiansen --n0 1:inf
      outletfit certify montalvo-power --m 1.75:2 --n0 6:inf
      outletfit certify "1/(m+1) + 0.52/n0" --m 1.75,1.852,2 --json
      outletfit certify "a/sqrt(tanh(a))" --problem waves
    """
    from outletfit.proofs import certify

    source = click.get_current_context().get_parameter_source
    if problem and ParameterSource.COMMANDLINE in (source("m"), source("n0")):
        raise click.UsageError("A problem has its own ranges: leave out --m and --n0.")
    proof = certify(
        formula,
        m,
        n0,
        problem=problem,
        region=region,
        tolerance=tolerance,
        budget=budget,
        seconds=seconds,
    )
    if as_json:
        print_json(proof)
    else:
        print_fields(_fields(proof, named=problem is not None))
    if not proof.is_bounded:
        raise click.ClickException(
            f"No bound was proved{' everywhere' if proof.part else ''}. {proof.reason}"
        )


def _fields(proof: Certificate, *, named: bool) -> list[tuple[str, str]]:
    fields = [("Formula", proof.expression)]
    if named:
        region = f", region {proof.region}" if proof.region else ""
        fields.append(("Problem", f"{proof.problem}{region}, {proof.error} error"))
    ranges = " and ".join(f"{name} in {text}" for name, text in proof.ranges.items())
    fields.append(("For every", ranges))
    if proof.limits:
        fields.append(("As limits", ", ".join(proof.limits)))
    fields.append(("Status", proof.status))
    shown = _percent if proof.error == "relative" else repr
    if proof.lower < math.inf:
        most = f"at most {shown(proof.upper)}" if proof.is_bounded else "no upper bound proved"
        fields.append(("Largest error", f"at least {shown(proof.lower)}, {most}"))
    if proof.lower:
        places = (
            f"as {name} tends to infinity" if value == math.inf else f"{name} = {_number(value)}"
            for name, value in proof.worst.items()
        )
        fields.append(("Worst at", proof.worst_text or ", ".join(places)))
    if proof.part:
        part = " and ".join(f"{name} in {text}" for name, text in proof.part.ranges.items())
        fields.append(("Proved part", f"at most {shown(proof.part.upper)} for {part}"))
    if proof.is_bounded and proof.reason:
        fields.append(("Not tighter", proof.reason))
    return fields


def _number(value: float) -> str:
    return f"{value:.16g}" if isinstance(value, int) else f"{value:.15g}"


def _percent(bound: float) -> str:
    """Every digit of a bound that is already rounded outward, so that it stays a bound."""
    value = (Decimal(repr(bound)) * 100).normalize()
    return f"{value:f} %" if not value or 1e-6 <= value < 1e9 else f"{value:e} %"
