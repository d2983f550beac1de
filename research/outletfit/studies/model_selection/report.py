"""The report of `compare` on models that it has fitted, and their table for a paper."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from outletfit.fitting.comparison.model_selection import Model
from outletfit.fitting.comparison.ranking import Comparison
from outletfit.formulas.exports.latex import to_latex
from outletfit.formulas.parser import parse
from outletfit.reporting.estimates import constants_files
from outletfit.reporting.numbers import MISSING
from outletfit.reporting.report import FOR_PRINT, Report
from outletfit.reporting.style import Drawing
from outletfit.reporting.tabular import Cell, Latex, file_text
from outletfit.studies.measurements import curve_figures, rival_figures
from outletfit.studies.measurements.report import evidence_of

TEMPLATE = Path(__file__).with_name("report.md.j2")

_MOST_DRAWN = 5
_KEYS = ("name", "estimated", "log_likelihood", "aicc", "bic", "probability", "cv_rmse")


def models_report(
    comparison: Comparison, document: Mapping[str, Any], inputs: Sequence[Path], command: str
) -> Report:
    """`document` is the command's JSON, all of which results.json keeps."""
    table, models = comparison.table, comparison.models
    best, *others = (evidence_of(model.fit, table) for model in models[:_MOST_DRAWN])
    drawings: dict[str, Drawing] = {"overview": lambda: curve_figures.overview(best)}
    alike = [each for each in others if each.abscissa == best.abscissa]
    if best.abscissa and alike:
        drawings["models"] = lambda: rival_figures.models([best, *alike])
    page = best.summary() | {"figures": list(drawings), "objective": models[0].fit.objective}
    page["digits"] = [{n: each.digits for n, each in m.parameters.items()} for m in models]
    files = models_files(models) | constants_files(models[0].parameters)
    title, results = f"Models of {table.target_name}", {**document, "page": page}
    return Report(title, TEMPLATE, results, drawings, files, inputs, command, None, FOR_PRINT)


def models_files(models: Sequence[Model]) -> dict[str, str]:
    if not models:
        return {}
    headings = ["Model", "k", "AICc", "ΔAICc", "BIC", "Probability", "CV RMSE"]
    printed: list[list[Cell]] = [
        [
            _typeset(model),
            model.estimated,
            *map(_one_place, (model.aicc, model.aicc - models[0].aicc, model.bic)),
            MISSING if model.probability is None else _share(model.probability),
            model.cv_rmse,
        ]
        for model in models
    ]
    plain = [[*(getattr(model, key) for key in _KEYS), model.fit.formula.tree] for model in models]
    return {
        "models.tex": file_text("models.tex", headings, printed),
        "models.csv": file_text("models.csv", [*_KEYS, "expression"], plain),
    }


def _typeset(model: Model) -> Cell:
    """A transformed model says so, since its formula alone may be another's."""
    family, left = model.fit.formula.family, model.fit.left_side
    if left is None:
        return family
    return Latex(rf"\displaystyle {to_latex(family)}\text{{, fitted as }}{to_latex(parse(left))}")


def _one_place(value: float) -> Cell:
    return Latex(f"{value:z.1f}") if math.isfinite(value) else value


def _share(probability: float) -> Cell:
    return Latex("<0.001" if probability < 0.001 else f"{probability:.3f}")
