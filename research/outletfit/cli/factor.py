"""`outletfit factor`: one value of F."""

from typing import Any

import click

from outletfit.cli.options import json_option
from outletfit.cli.output import print_fields, print_json, warn
from outletfit.exact import factor, power_sum
from outletfit.reporting.numbers import percent


class _Decimal(click.ParamType):
    """A number kept as typed, so that --digits can take it exactly."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number. Write decimals with a point.", param, ctx)
        return str(value).strip()


@click.command("factor")
@click.option("--m", required=True, type=_Decimal(), help="The flow exponent, from 0 to 10.")
@click.option("--n0", required=True, type=_Decimal(), help="The number of outlets, or inf.")
@click.option("--r", default="1", type=_Decimal(), help="The first spacing over the others.")
@click.option("--formula", metavar="FORMULA", help="Use this formula, and show its error.")
@click.option("--digits", type=int, help="Compute this many digits, up to 1000, with Arb.")
@json_option
def command(
    m: str, n0: str, r: str, formula: str | None, digits: int | None, as_json: bool
) -> None:
    """Compute F for one pipe, exactly or with a formula.

    \b
    Examples:
      outletfit factor --m 1.852 --n0 32
      outletfit factor --m 1.852 --n0 32 --r 0.5 --formula christiansen
      outletfit factor --m 1.852 --n0 1e9 --digits 40
    """
    if formula is not None and digits is not None:
        raise click.UsageError("--digits applies to exact F: drop it, or --formula.")
    point = {"m": float(m), "n0": float(n0), "r": float(r)}
    result: dict[str, Any] = {**point, "F": factor(**point)}
    result["power_sum"] = power_sum(point["m"], point["n0"])
    if digits is not None:
        from outletfit.exact.precise import precise_factor

        result["F_digits"] = str(precise_factor(m, point["n0"], r, digits=digits))
    if formula is not None:
        result |= _with_formula(formula, point, result["F"])
    if as_json:
        print_json(result)
    elif formula is None:
        click.echo(f"F = {result.get('F_digits') or format(result['F'], '.15g')}")
    else:
        values = [(f"F by {result['formula']}", result["F"]), ("Exact F", result["exact"])]
        error = ("Error", percent(result["relative_error"]))
        print_fields([*((label, f"{value:.15g}") for label, value in values), error])


def _with_formula(reference: str, point: dict[str, float], exact: float) -> dict[str, Any]:
    from outletfit.formulas.factors import approximate_factor, outside_claim
    from outletfit.formulas.lookup import load_formula

    formula = load_formula(reference)
    value = approximate_factor(formula, **point)
    for message in outside_claim(formula, point):
        warn(message)
    return {
        "F": value,
        "formula": formula.name,
        "exact": exact,
        "relative_error": value / exact - 1,
    }
