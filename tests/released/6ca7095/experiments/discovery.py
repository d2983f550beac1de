"""Set the search's saved finds for F against the catalogue. `make rediscover` renews them."""

from pathlib import Path

from outletfit.cli.study import run_study
from outletfit.formulas.lookup import CATALOGUE_FOLDER
from outletfit.reporting.report import Report
from outletfit.studies.comparison.standings import recommended
from outletfit.studies.discovery import study
from outletfit.studies.discovery.finds import read_finds
from outletfit.studies.discovery.report import discovery_report

DISCOVERIES = Path(__file__).parent / "discoveries"
FOLDERS = [DISCOVERIES / name for name in ("every-region", "third-term", "factor", "every-count")]


def build() -> Report:
    finds, third_terms, worst_case, every_count = map(read_finds, FOLDERS)
    results = study(finds, third_terms, worst_case, recommended(), every_count)
    return discovery_report(results, [*FOLDERS, CATALOGUE_FOLDER], "make discovery")


if __name__ == "__main__":
    run_study(build)
