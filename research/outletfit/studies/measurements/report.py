"""The report of a fit, or of the formula that a search recommends."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from outletfit.errors import InputError
from outletfit.fitting.diagnostics.noise_notes import describe_noise
from outletfit.fitting.fit import Fit
from outletfit.fitting.likelihood.losses import OBJECTIVES
from outletfit.fitting.likelihood.noise_level import COUNTS
from outletfit.problems import ProblemTable
from outletfit.problems.worst import with_worst_points
from outletfit.reporting.estimates import constants_files
from outletfit.reporting.report import FOR_PRINT, Report
from outletfit.reporting.style import Drawing
from outletfit.search import SearchResult
from outletfit.studies.measurements import (
    curve_figures,
    group_figures,
    residual_figures,
    rival_figures,
)
from outletfit.studies.measurements.computation import Evidence
from outletfit.tables.table import Table

TEMPLATE = Path(__file__).with_name("report.md.j2")


def measurements_report(
    result: Fit | SearchResult,
    table: Table,
    document: Mapping[str, Any],
    inputs: Sequence[Path],
    command: str,
) -> Report:
    """`document` is the command's JSON. results.json keeps all of it, to every digit."""
    objective, evidence = OBJECTIVES[result.objective], evidence_of(result, table)
    table = evidence.table
    drawings: dict[str, Drawing] = {"overview": lambda: curve_figures.overview(evidence)}
    if residual_figures.has_residual_panels(evidence):
        drawings["residuals"] = lambda: residual_figures.residual_panels(evidence)
    if evidence.standardised is not None:
        drawings["qq"] = lambda: residual_figures.quantiles(evidence)
    if evidence.rivals:
        drawings["rivals"] = lambda: rival_figures.rivals(evidence)
    page = {**evidence.summary(), "minimises": objective.meaning}
    if (panels := group_figures.Panels(evidence)).exist:
        page["groups"] = panels.summary()
        drawings["groups"] = lambda: group_figures.by_group(panels)
    if isinstance(result, SearchResult):
        page["front_heading"] = heading = _front_heading(result, table)
        drawings["front"] = lambda: rival_figures.front(result, heading)
    page["figures"] = list(drawings)
    page["noise"] = describe_noise(result.noise) if result.noise else ""
    page["doubts"] = result.doubts if isinstance(result, Fit) else ()
    page["digits"] = {name: estimate.digits for name, estimate in result.parameters.items()}
    results = {key: value for key, value in document.items() if key != "format"} | {"page": page}
    title = f"A formula for {table.target_name}"
    files = constants_files(result.parameters)
    return Report(title, TEMPLATE, results, drawings, files, inputs, command, None, FOR_PRINT)


def plot(result: Fit | SearchResult, ax: Any, level: float, rivals: bool) -> Any:
    """What `Fit.plot` and `SearchResult.plot` do."""
    if result.table is None:
        raise InputError(
            "This result does not hold its table, so it cannot be drawn. Fit it again."
        )
    evidence = evidence_of(result, result.table)
    if rivals and not evidence.rivals:
        raise InputError("There are no rivals to draw. A search of measurements may have some.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    (rival_figures.draw_rivals if rivals else curve_figures.draw_fit)(ax, evidence, level)
    ax.legend(fontsize="small")
    return ax


def evidence_of(result: Fit | SearchResult, table: Table) -> Evidence:
    formula = result.formula if isinstance(result, Fit) else result.formula()
    if isinstance(table, ProblemTable):  # its largest errors may lie between the rows
        wider = with_worst_points(table, formula)
        table = wider if np.isfinite(formula(**wider.variables)).all() else table
    objective = OBJECTIVES.get(result.objective)
    is_relative = table.is_exact or (objective is not None and objective.relative is not False)
    return Evidence(
        formula, table, table.keeps_one_sign and is_relative, [each.row for each in result.outliers]
    )


def _front_heading(result: SearchResult, table: Table) -> str:
    """What a find's `error` is."""
    if result.beat:
        return "Worst ratio to the rival's error"
    if result.noise and result.noise.kind in COUNTS:
        return "RMS deviance"
    kind = "Largest" if OBJECTIVES[result.objective].minimax else "RMS"
    if result.relative:
        return f"{kind} relative error (%)"
    return f"{kind} error{' (σ)' * table.sigma_known}"
