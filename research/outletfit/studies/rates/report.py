"""The report of a system of rate laws."""

from collections.abc import Sequence
from pathlib import Path

from outletfit.rates.results import RatesResult
from outletfit.reporting.estimates import constants_files
from outletfit.reporting.report import FOR_PRINT, Report
from outletfit.reporting.style import Drawing
from outletfit.studies.rates import figures
from outletfit.studies.rates.computation import document_of, page_of

TEMPLATE = Path(__file__).with_name("report.md.j2")


def rates_report(result: RatesResult, inputs: Sequence[Path], command: str) -> Report:
    drawings: dict[str, Drawing] = {"trajectories": lambda: figures.trajectories(result)}
    if figures.has_phase_plane(result):
        drawings["phase-plane"] = lambda: figures.phase_plane(result)
    if result.rivals:
        drawings["rivals"] = lambda: figures.partings(result)
    results = document_of(result) | {"page": page_of(result) | {"figures": list(drawings)}}
    files = constants_files(result.parameters)
    files["system.tex"] = result.system.export("latex") + "\n"
    files["system.py"] = result.system.export("python") + "\n"
    title = f"Rate laws of {', '.join(result.equations)}"
    return Report(title, TEMPLATE, results, drawings, files, inputs, command, None, FOR_PRINT)
