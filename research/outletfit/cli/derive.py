"""`outletfit derive`: exact forms of F."""

import click

from outletfit.cli.options import json_option
from outletfit.cli.output import print_json


@click.command("derive")
@click.option("--m", metavar="NUMBER", help="The flow exponent, up to 200.  [default: any real m]")
@click.option("--terms", type=int, help="Give this many terms of the series, up to 50.")
@click.option(
    "--step",
    metavar="NAME",
    help="Derive one of the papers' steps: integral, shift, root or third-term.",
)
@click.option(
    "--r", metavar="NUMBER", help="Give F for this first spacing, or for any with the letter r."
)
@click.option("--n0", metavar="NUMBER", help="The number of outlets, for --step shift.")
@click.option("--latex", "as_latex", is_flag=True, help="Show LaTeX instead of Python text.")
@json_option
def command(
    m: str | None,
    terms: int | None,
    step: str | None,
    r: str | None,
    n0: str | None,
    as_latex: bool,
    as_json: bool,
) -> None:
    """Derive exact forms of F, its series, or the papers' steps.

    A whole m gives the Faulhaber-Bernoulli polynomial, and any other the Hurwitz zeta form.
    --terms gives the Euler-Maclaurin series with its zeta term and a bound on the remainder.

    \b
    Examples:
      outletfit derive --m 4
      outletfit derive --m 1.852 --r 0.5 --latex
      outletfit derive --terms 5
      outletfit derive --step shift --m 2 --n0 10
    """
    from outletfit.exact.symbolic import derive

    derivation = derive(m, terms=terms, step=step, r=r, n0=n0)
    if as_json:
        print_json(derivation)
        return
    click.secho(derivation.title, bold=True)
    for line in derivation.equations:
        right = line.latex if as_latex else line.expression
        click.echo(f"\n{line.description}:\n  {line.quantity} {line.relation} {right}")
