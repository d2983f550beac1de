"""`outletfit report`: work on reports that are already built."""

from pathlib import Path

import click

from outletfit.errors import OutletfitError
from outletfit.files import write_atomically
from outletfit.reporting import results

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_MOST_SHOWN = 30


@click.group("report")
def command() -> None:
    """Typeset, index or verify built reports.

    \b
    Example:
      outletfit report pdf out
    """


@command.command()
@click.argument("folder", type=_FOLDER)
def pdf(folder: Path) -> None:
    """Typeset the report in FOLDER as report.pdf. Needs the pdf extra.

    \b
    Example:
      outletfit report pdf reports/comparison
    """
    from outletfit.reporting.documents import write_pdf

    click.echo(f"Wrote {write_pdf(folder)}")


@command.command()
@click.argument("folders", nargs=-1, required=True, type=_FOLDER)
def index(folders: tuple[Path, ...]) -> None:
    """Write README.md beside FOLDERS, with each report's main finding.

    \b
    Example:
      outletfit report index reports/comparison reports/audit
    """
    from outletfit.reporting.markdown import render_page

    studies = [{**results.read_results(folder), "folder": folder.name} for folder in folders]
    page = folders[0].parent / "README.md"
    write_atomically(page, render_page("index.md.j2", {"studies": studies}))
    click.echo(f"Wrote {page}")


@command.command()
@click.argument("stored", type=_FOLDER)
@click.argument("fresh", type=_FOLDER)
def verify(stored: Path, fresh: Path) -> None:
    """Fail, naming each number, if the results in STORED and FRESH differ.

    \b
    Example:
      outletfit report verify reports/comparison build/comparison
    """
    moved = results.differences(results.read_results(stored), results.read_results(fresh))
    tolerance = (
        f"a relative {results.RELATIVE_TOLERANCE:g} or an absolute {results.ABSOLUTE_TOLERANCE:g}"
    )
    if moved:
        lines = "\n  ".join(moved[:_MOST_SHOWN])
        raise OutletfitError(f"{stored}: {len(moved)} moved beyond {tolerance}:\n  {lines}")
    click.echo(f"{stored}: every result agrees within {tolerance}.")
