"""What measurements say of the recommended formula: its noise, outliers and standard errors."""

from dataclasses import replace

import numpy as np

from outletfit.fitting.diagnostics.noise_notes import noise_doubts, noise_notes
from outletfit.fitting.diagnostics.outliers import outliers
from outletfit.fitting.diagnostics.uncertainty import Covariance, chi_square, estimates
from outletfit.fitting.likelihood.estimation import NoiseEstimate, estimate_noise
from outletfit.fitting.likelihood.losses import Loss
from outletfit.fitting.likelihood.noise_level import NoiseLevel
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.solvers.requirements import within_equalities
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.formulas.record import Formula
from outletfit.search.evolution.state import State
from outletfit.search.groups.presentation import columns_for
from outletfit.search.results import SearchResult
from outletfit.search.selection import notes
from outletfit.search.selection.averaging import uncertainty_of
from outletfit.search.selection.finalists import NoiseFit


def with_inference(result: SearchResult, fit: NoiseFit, state: State) -> SearchResult:
    """The result with its noise, outliers and standard errors, and notes on them."""
    table, noise, loss = state.split.table, fit.noise, fit.loss
    columns = columns_for(result.recommended.grouped, table)
    predicted = evaluate(parse(result.recommended.expression), columns)
    left_out = np.isin(np.arange(table.rows), noise.outliers)
    misses = noise.residuals(predicted, table.target, loss.weights)
    # A formula's constants are named otherwise if there is noise.
    result = replace(result, noise=NoiseLevel(noise.kind, 0.0), relative=loss.relative)
    model, found = _estimated(result.formula(), fit, state)
    result = replace(
        result,
        objective="relative"
        if loss.relative and result.objective == "squares"
        else result.objective,
        noise=found.level,
        outliers=outliers(left_out, predicted, table),
        chi_square=chi_square(
            found.model.predicted(model.start), found.model.table, len(model.free)
        ),
        parameters=estimates(found.model, model.start, found.covariance),
        notes=(*result.notes, *noise_notes(found, model.start)),
    )

    def covariance(formula: Formula) -> Covariance:
        return (
            found if formula == model.formula else _estimated(formula, fit, state)[1]
        ).covariance

    averaged = uncertainty_of(
        result, model.table, covariance, tuple(noise_doubts(found, model.start))
    )
    result = replace(result, uncertainty=averaged)
    misses[left_out] = np.nan
    more = list(notes.on_measurements(result, state.hall, state.task, state.split, misses))
    if fit.coarsened:
        more.append(notes.on_straying(result, state.task.tuning.straying_rows))
    if fit.rows < table.rows:
        more.append(f"Constants were fitted on {fit.rows:,} of the rows. Errors are on them all.")
    return replace(result, notes=(*result.notes, *more))


def _estimated(
    formula: Formula, fit: NoiseFit, state: State
) -> tuple[RegressionModel, NoiseEstimate]:
    """A formula's model of the rows that were kept, and its noise."""
    table, noise = state.split.table, fit.noise
    kept = noise.kept(table.rows)
    deviance = state.task.error_model.deviance
    loss = Loss.of(deviance.objective, table) if deviance else fit.loss
    model = RegressionModel(formula, table, loss)
    model = (model if noise.is_additive else model.under(noise)).select(kept)
    correlated = bool(state.task.error_model.tolerance)
    found = estimate_noise(model, model.start, correlated)
    if state.task.required:
        found = within_equalities(found, model.start, state.task.required.specification)
    share = max(len(kept) / fit.rows, 1) ** 0.5  # the constants may rest on some of the rows
    spread = replace(found.covariance, root=share * found.covariance.root)
    return model, replace(found, covariance=spread)
