"""`outletfit export`: a formula as LaTeX, Python, Excel, C or R."""

from pathlib import Path

import click

from outletfit.cli.definitions import define_option
from outletfit.cli.output import note, print_or_write
from outletfit.cli.rates_commands import export_system, is_system
from outletfit.errors import InputError, shorten
from outletfit.formulas.euler import read_euler
from outletfit.formulas.exports import FORMATS, export
from outletfit.formulas.exports.excel import references
from outletfit.formulas.lookup import is_formula_file, load_formula


@click.command("export", short_help="Write a formula as LaTeX, Python, Excel, C or R.")
@click.argument("reference", metavar="FORMULA")
@click.option(
    "--to", required=True, type=click.Choice(FORMATS, case_sensitive=False), help="The language."
)
@click.option(
    "--cell",
    "assignments",
    metavar="NAME=A2",
    multiple=True,
    help="For Excel, the cell that holds a variable. Without one it is a defined name.",
)
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Write to this file.")
@define_option
def command(reference: str, to: str, assignments: tuple[str, ...], output: Path | None) -> None:
    """Write FORMULA, with its constants in place, in another language.

    FORMULA is a catalogue name, a TOML file or an expression. Python, C and R get one function,
    whose arguments are the variables in alphabetical order. Named parts become variables, or LET
    in Excel. A note gives the size, the costly calls and the digits of the constants. A system of
    rate laws goes to LaTeX or Python.

    \b
    Examples:
      outletfit export christiansen --to latex
      outletfit export christiansen --to excel --cell m=A2 --cell n0=B2
      outletfit export "1/(m+1) + 0.52/n0" --to c -o factor.c
    """
    if is_system(reference):
        export_system(reference, to, output)
        return
    formula, cells = load_formula(reference), _cells(assignments)
    if not is_formula_file(reference):  # in a saved fit, e may be a column
        formula, notes = read_euler(formula, cells)
        for text in notes:
            note(text)
    print_or_write(export(formula, to, cells=cells) + "\n", output)
    note(
        f"Size {formula.size}, calls of costly functions {formula.calls}, "
        f"digits in constants {formula.digits}."
    )
    if to == "excel":
        undefined = [
            name if name == variable else f"{name} (for {variable})"
            for variable, name in references(formula, cells).items()
            if name not in map(str.upper, cells.values())
        ]
        if undefined:
            note(
                f"The workbook must define {', '.join(undefined)} by name. To refer to a cell "
                "instead, give --cell NAME=A2."
            )


def _cells(assignments: tuple[str, ...]) -> dict[str, str]:
    cells = {}
    for assignment in assignments:
        name, equals, cell = map(str.strip, assignment.partition("="))
        if not equals or name in cells:
            raise InputError(
                f"Cannot use --cell {shorten(assignment)!r}. Give each variable once, as m=A2."
            )
        cells[name] = cell
    return cells
