"""`outletfit formulas`: the catalogue."""

import click

from outletfit.cli.options import json_option
from outletfit.cli.output import print_json, print_table
from outletfit.formulas.lookup import catalogue


@click.command("formulas")
@json_option
def command(as_json: bool) -> None:
    """List the catalogue of formulas for F. With --json, their sources and ranges too.

    \b
    Example:
      outletfit formulas
    """
    if as_json:
        print_json({"formulas": [formula.summary() for formula in catalogue()]})
    else:
        rows = [(formula.name, formula.size, formula.expression) for formula in catalogue()]
        print_table(("Name", "Size", "Expression"), rows, left=(0, 2))
