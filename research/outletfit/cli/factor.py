"""`outletfit factor`: one value of F, or of one of its relatives."""

from typing import Any

import click

from outletfit.cli.options import json_option
from outletfit.cli.output import note, print_fields, print_json, warn
from outletfit.errors import InputError
from outletfit.exact import factor, power_sum
from outletfit.reporting.numbers import percent
from outletfit.tables.grids import exact_text, parse_number


class _Exact(click.ParamType):
    """A number kept as typed, so that --digits can take it exactly."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            parse_number(value)
        except InputError:
            self.fail(f"{value!r} is not a number. Write decimals with a point.", param, ctx)
        return exact_text(value)


@click.command("factor")
@click.option("--m", required=True, type=_Exact(), help="The flow exponent, from 0 to 10.")
@click.option("--n0", required=True, type=_Exact(), help="The number of outlets, or inf.")
@click.option(
    "--r", default="1", type=_Exact(), help="The first spacing as a share of the others, as 1/2."
)
@click.option(
    "--outflow",
    type=_Exact(),
    help="The flow that leaves at the far end, as a share of all the outlets' flow.",
)
@click.option(
    "--pivot",
    is_flag=True,
    help="A centre pivot, whose outlets give more the farther out they are.",
)
@click.option(
    "--end-gun", type=_Exact(), help="A pivot whose end gun takes this share of the flow, as 10%."
)
@click.option("--formula", metavar="FORMULA", help="Use this formula, and show its error.")
@click.option("--digits", type=int, help="Compute this many digits, up to 1000.")
@json_option
def command(
    pivot: bool, formula: str | None, digits: int | None, as_json: bool, **numbers: str | None
) -> None:
    """Compute F for one pipe, exactly or with a formula.

    A formula that mentions r is taken as typed. Any other is carried from equal spacings to --r.

    \b
    Examples:
      outletfit factor --m 1.852 --n0 32
      outletfit factor --m 1.852 --n0 32 --r 1/2 --formula christiansen
      outletfit factor --m 1.852 --n0 64 --pivot --end-gun 10%
      outletfit factor --m 1.852 --n0 1e9 --digits 40
    """
    if formula is not None and digits is not None:
        raise click.UsageError("--digits applies to exact F: drop it, or --formula.")
    typed = {"end_gun": "0"} if pivot else {}
    typed |= {name: text for name, text in numbers.items() if text is not None}
    order = ("m", "n0", "r", "outflow", "end_gun")
    point = {name: float(parse_number(typed[name])) for name in order if name in typed}
    result: dict[str, Any] = {**point, "F": factor(**point)}
    result["power_sum"] = power_sum(point["m"], point["n0"])
    if digits is not None:
        from outletfit.exact.precise import precise_factor

        arguments: dict[str, Any] = {**typed, "n0": point["n0"]}
        result["F_digits"] = str(precise_factor(**arguments, digits=digits))
    if formula is not None:
        result |= _with_formula(formula, point, result["F"])
    symbol = "G" if point.get("outflow") else "F"
    if as_json:
        print_json(result | {symbol: result["F"]})
    elif formula is None:
        click.echo(f"{symbol} = {result.get('F_digits') or format(result['F'], '.15g')}")
    else:
        by = (f"{symbol} by {result['formula']}", f"{result['F']:.15g}")
        exact = (f"Exact {symbol}", f"{result['exact']:.15g}")
        print_fields([by, exact, ("Error", percent(result["relative_error"]))])


def _with_formula(reference: str, point: dict[str, float], exact: float) -> dict[str, Any]:
    from outletfit.formulas import factors
    from outletfit.formulas.lookup import load_formula

    formula = load_formula(reference, point)
    value = factors.approximate_factor(formula, **point)
    typed = factors.typed_value(formula, point)
    corrected = factors.needs_spacing_correction(formula, point["n0"], point["r"])
    if corrected:
        note(
            "The formula does not mention r, so it is taken for equal spacings, and the spacing "
            f"correction (r + n0·F − 1)/(r + n0 − 1) was applied. As typed it gives {typed:.6g}, "
            f"an error of {percent(typed / exact - 1)}."
        )
    for name in ("outflow", "end_gun"):
        if point.get(name) and name not in formula.variables:
            note(f"The formula does not mention {name}, and nothing was done to allow for it.")
    for message in factors.outside_claim(formula, point | {"r": 1.0} if corrected else point):
        warn(message)
    return {
        "F": value,
        "formula": formula.name,
        "exact": exact,
        "relative_error": value / exact - 1,
        "spacing_correction": corrected,
        "as_typed": typed,
    }
