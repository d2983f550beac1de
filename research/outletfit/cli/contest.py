"""`outletfit contest`: search a problem's folder, and write its report."""

import os
from pathlib import Path

import click

from outletfit.cli.output import note
from outletfit.cli.study import study_options, write_study

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_MOST_JOBS = 8  # a search's islands


@click.group("contest")
def command() -> None:
    """Find formulas for a problem, and rank them against published ones.

    \b
    Examples:
      outletfit contest search experiments/problems/waves
      outletfit contest report experiments/problems/waves
    """


@command.command()
@click.argument("folders", nargs=-1, required=True, type=_FOLDER)
@click.option("--again", is_flag=True, help="Repeat the searches that have already been run.")
@click.option("--jobs", type=click.IntRange(1), help="The cores to use.  [default: all, up to 8]")
def search(folders: tuple[Path, ...], again: bool, jobs: int | None) -> None:
    """Run the searches that each of FOLDERS still lacks, and save the best in its finds/.

    They are those in its searches.toml, or else 30 to 40 s of defaults. `make discover` runs this.

    \b
    Example:
      outletfit contest search experiments/problems/waves --again
    """
    from outletfit.studies.contest.folder import with_variants
    from outletfit.studies.contest.searches import discover

    jobs = jobs or min(os.cpu_count() or 1, _MOST_JOBS)
    for folder in folders:
        for each in with_variants(folder):
            discover(each, again=again, jobs=jobs, say=click.echo)


@command.command()
@click.argument("folder", type=_FOLDER)
@click.option("--out", type=Path, metavar="DIR", help="Write it here.  [default: reports/NAME]")
@study_options
def report(folder: Path, out: Path | None, results_only: bool, depfile: Path | None) -> None:
    """Prove a bound for each formula in FOLDER, and write the report. `make` runs this.

    \b
    Example:
      outletfit contest report experiments/problems/waves --out out
    """
    from outletfit.studies.contest.report import folder_report

    out = out or Path("reports", folder.resolve().name)
    write_study(folder_report(folder), out, results_only, depfile)
    if not results_only:
        note(f"The report is {out / 'report.html'}")
