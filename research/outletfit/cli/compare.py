"""`outletfit compare`: rank formulas, and write the report."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from outletfit.cli.data import Data, data_options
from outletfit.cli.definitions import define_option
from outletfit.cli.measurement_report import command_line
from outletfit.cli.options import json_option
from outletfit.cli.output import note, print_json, print_table, warn
from outletfit.errors import shorten
from outletfit.formulas.lookup import CATALOGUE_FOLDER, catalogue, is_formula_file
from outletfit.formulas.simplify.rewriter import least_size
from outletfit.reporting.numbers import MISSING, percent, significant

if TYPE_CHECKING:
    from outletfit.fitting.comparison.ranking import Comparison
    from outletfit.problems import Problem
    from outletfit.reporting.report import Report


@click.command("compare")
@click.argument("formulas", nargs=-1, metavar="[FORMULA]...")
@data_options
@click.option(
    "--objective",
    metavar="NAME",
    help="What models of measurements are fitted by: squares, relative, poisson or binomial.",
)
@click.option(
    "--folds",
    type=int,
    help="The folds of cross-validation on measurements, or 0 for none.  "
    "[default: 10, for the formulas that you name]",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write report.md, report.html, results.json, figures and the ranking as a table.",
)
@define_option
@json_option
def command(
    formulas: tuple[str, ...],
    data: Data,
    objective: str | None,
    folds: int | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Rank formulas against exact F, a problem or your table, as published and refitted.

    FORMULA is a catalogue name, a TOML file or an expression. The default is the catalogue, or a
    problem's rivals. On measurements it may be any model that `fit` takes: each is fitted, and
    judged by AICc, BIC and cross-validation.

    \b
    Examples:
      outletfit compare --out out
      outletfit compare christiansen "1/(m+1) + 0.62/n0" --m 1.75:2
      outletfit compare "a/sqrt(tanh(a))" "a/tanh(1.2^a*sqrt(a))" --problem waves
      outletfit compare michaelis-menten "a + b*log(conc)" --data enzyme.csv --target rate
    """
    from outletfit.fitting.comparison.candidates import table_of, wanted_by
    from outletfit.fitting.comparison.ranking import compare
    from outletfit.fitting.left_side import Equation
    from outletfit.studies.comparison import scores
    from outletfit.studies.model_selection.computation import model_results

    equations = [Equation.of(formula, data.target) for formula in formulas]
    wanted = wanted_by(equations)
    table = table_of(
        equations, data.path, data.target, lambda t: replace(data, target=t).load(wanted)
    )
    if not formulas and not data.problem and wanted and not set(wanted) <= table.variables.keys():
        needed = " and ".join(sorted(wanted))
        raise click.UsageError(f"The catalogue needs columns {needed}. Name your own formulas.")
    comparison = compare(formulas or None, table, objective=objective, folds=folds)
    document = table.summary() | scores(comparison) | model_results(comparison)
    if out:
        _write_report(comparison, document, formulas, data, out)
    if as_json:
        print_json(document)
    elif data.problem:
        _print_by_region(comparison, data.problem)
    elif comparison.criterion == "aicc":
        _print_models(comparison)
    else:
        _print(comparison)
        if comparison.models:
            click.echo()
            _print_models(comparison)
    for message in comparison.notes:
        note(message)
    for message in comparison.warnings:
        warn(message)
    if table.is_exact and not data.problem:
        _warn_of_unbounded_leaders(comparison)


def _write_report(
    comparison: Comparison,
    document: dict[str, Any],
    formulas: tuple[str, ...],
    data: Data,
    out: Path,
) -> None:
    from outletfit.reporting.report import publish
    from outletfit.studies.comparison.report import comparison_report
    from outletfit.studies.model_selection.report import models_report

    used = [entry.formula for entry in comparison.formulas]
    inputs = [CATALOGUE_FOLDER / f"{f.name}.toml" for f in catalogue() if f in used]
    inputs += [Path(f) for f in formulas if is_formula_file(f)] + ([data.path] if data.path else [])
    if data.problem:
        report = _contest(comparison, data.problem, inputs, formulas)
    elif comparison.criterion == "aicc":
        report = models_report(comparison, document, inputs, command_line())
    else:
        report = comparison_report(comparison, inputs, command_line())
    publish(report, out)
    note(f"The report is {out / 'report.html'}")


def _contest(
    comparison: Comparison, problem: Problem, inputs: list[Path], formulas: tuple[str, ...]
) -> Report:
    """The report of the problem's folder, or the same report on the formulas that were named."""
    from outletfit.studies.comparison import scores
    from outletfit.studies.contest.computation import study
    from outletfit.studies.contest.folder import field_among, fields_of, inputs_of
    from outletfit.studies.contest.report import contest_report

    if formulas:
        fields = [field_among(problem, [entry.formula for entry in comparison.formulas])]
        inputs = [*inputs, *filter(None, [problem.path])]
    else:
        fields = fields_of(problem)
        inputs = [*inputs, *inputs_of(fields)]
    results = comparison.table.summary() | scores(comparison) | study(fields)
    return contest_report(results, inputs, command_line())


def _warn_of_unbounded_leaders(comparison: Comparison) -> None:
    """The grid of exact F can miss a pole, so whatever leads on it is put to a proof."""
    from outletfit.studies.comparison.computation import extent
    from outletfit.studies.comparison.standings import Region, prove

    region = Region(**extent(comparison.table))
    for entry in comparison.formulas:
        if (bound := prove(entry.formula, region)).upper < math.inf:
            return
        warn(f"{entry.name} leads on the grid, but has no proved bound within it. {bound.reason}")


def _print(comparison: Comparison) -> None:
    from outletfit.fitting.diagnostics.metrics import describe_point

    criterion, table = comparison.criterion, comparison.table
    shown = percent if table.is_exact else significant
    spread = "rmse" if table.is_exact else criterion
    rows = []
    for entry in comparison.formulas:
        refit = comparison.refit_of(entry.name)
        errors = percent(entry.max_relative_error), describe_point(entry.worst)
        last = (
            significant(getattr(entry, spread)),
            shown(getattr(refit, criterion)) if refit else "",
        )
        rows.append(
            (shorten(entry.name), entry.size, least_size(entry.formula.tree), *errors, *last)
        )
    rmse = "RMSE" if table.sigma is None else "RMSE in σ" if table.sigma_known else "Weighted RMSE"
    refitted = "Largest, refitted" if table.is_exact else f"{rmse} refitted"
    print_table(
        ("Formula", "Size", "Least size", "Largest error", "At", rmse, refitted), rows, left=(0, 4)
    )


def _print_models(comparison: Comparison) -> None:
    models, weighted = comparison.models, "weighted " * (comparison.table.sigma is not None)
    rows = [
        (
            *(shorten(model.name), model.estimated, f"{model.aicc:.2f}"),
            MISSING if model.probability is None else f"{model.aicc - models[0].aicc:z.2f}",
            f"{model.bic:.2f}",
            MISSING if model.probability is None else f"{model.probability:.3f}",
            significant(model.cv_rmse),
            model.expression,
        )
        for model in models
    ]
    headings = ("Model", "k", "AICc", "ΔAICc", "BIC", "Probability", f"CV {weighted}RMSE", "Fitted")
    print_table(headings, rows, left=(0, len(headings) - 1))


def _print_by_region(comparison: Comparison, problem: Problem) -> None:
    shown = percent if problem.relative else significant
    has_refits = bool(comparison.refits)

    def error(scores: object) -> str:
        return shown(getattr(scores, comparison.criterion)) if scores else ""

    rows = [
        (
            shorten(entry.name, 48),
            *(entry.size, least_size(entry.formula.tree), entry.calls, entry.digits, error(entry)),
            *(error(entry.regions[name]) for name in problem.regions),
            *[error(comparison.refit_of(entry.name))] * has_refits,
            ", ".join(f"{name} = {value:.6g}" for name, value in entry.worst.items()),
        )
        for entry in comparison.formulas
    ]
    headings = [
        "Formula",
        "Size",
        "Least size",
        "Calls",
        "Digits",
        "Largest error",
        *problem.regions,
    ]
    headings += ["Refitted"] * has_refits + ["Worst at"]
    print_table(headings, rows, left=(0, len(headings) - 1))
    spans = filter(None, (variable.describe_sampled() for variable in problem.variables))
    sampled = "".join(f", with {span}" for span in spans)
    note(
        f"These are the largest {'relative' if problem.relative else 'absolute'} errors in "
        f"{problem.target} that were measured{sampled}. `outletfit certify` proves a bound."
    )
