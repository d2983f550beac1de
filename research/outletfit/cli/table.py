"""`outletfit table`: exact F over a grid, as CSV."""

from pathlib import Path

import click

from outletfit.cli.output import print_or_write
from outletfit.exact import factor
from outletfit.tables import grids


@click.command("table", context_settings={"show_default": True})
@click.option("--m", default=grids.STANDARD_M, metavar="RANGE", help="Flow exponents.")
@click.option("--n0", default=grids.STANDARD_N0, metavar="RANGE", help="Outlet counts; inf too.")
@click.option("--r", default="1", metavar="RANGE", help="First spacings over the others.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write here, not to stdout.")
def command(m: str, n0: str, r: str, output: Path | None) -> None:
    """Tabulate exact F at full precision, as CSV with the columns m, n0, r and F.

    A RANGE is low:high[:step] or a comma list. The step is 0.05 for m and 1 otherwise.

    \b
    Example:
      outletfit table --m 1.75,1.852,2 --n0 1:50,inf --r 0.5 -o factors.csv
    """
    columns = grids.grid(grids.exponents(m), grids.outlet_counts(n0), grids.axis("r", r))
    rows = zip(*(column.tolist() for column in (*columns, factor(*columns))), strict=True)
    text = "m,n0,r,F\n" + "".join(f"{m!r},{n0:.0f},{r!r},{f!r}\n" for m, n0, r, f in rows)
    print_or_write(text, output)
