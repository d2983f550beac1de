"""Many formulas on one table, as published and refitted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from outletfit.errors import InputError
from outletfit.files import naming
from outletfit.fitting.comparison.assessment import Assessment, assess
from outletfit.fitting.comparison.candidates import (
    check_options,
    fitted_models,
    needs_fitting,
    table_of,
    wanted_by,
)
from outletfit.fitting.comparison.cross_validation import FOLDS
from outletfit.fitting.comparison.model_selection import Model, rank_models
from outletfit.fitting.comparison.regions import EvaluationSet, evaluation_sets
from outletfit.fitting.diagnostics.metrics import predict
from outletfit.fitting.diagnostics.uncertainty import Estimate
from outletfit.fitting.fit import Fit, fit
from outletfit.fitting.left_side import Equation
from outletfit.fitting.likelihood.losses import AUTO, OBJECTIVES, objective_for
from outletfit.formulas.euler import read_euler
from outletfit.formulas.laws.record import on_columns
from outletfit.formulas.lookup import FormulaLike, catalogue, is_formula_file
from outletfit.formulas.record import Formula
from outletfit.problems import ProblemLike, ProblemTable, rivals
from outletfit.problems.beyond import far_notes
from outletfit.problems.tables import table_for
from outletfit.records import NOT_STORED
from outletfit.tables.table import Table

MAX_FORMULAS = 200

Criterion = Literal["max_relative_error", "max_absolute_error", "rmse", "weighted_rmse", "aicc"]

_SERVED_BY: dict[Criterion, str] = {
    "max_relative_error": "minimax",
    "max_absolute_error": "minimax",
    "rmse": "squares",
    "weighted_rmse": "squares",
}
REFITS = ("squares", "relative", "minimax")


@dataclass(frozen=True)
class Refit(Assessment):
    """The assessment of a formula whose constants were fitted to the table."""

    objective: str
    parameters: Mapping[str, Estimate]
    converged: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """`formulas` as published and their `refits`, each best first by `criterion`.

    The criterion is the largest error for an exact table. For others, which may hold noise, it is
    the RMSE, weighted if the rows are, or AICc if any formula came without values for its
    constants. `left_out` says why any default formula or refit is missing, and `notes` how formulas
    were read. On measurements, `models` has each formula's fit and the support for it, best first
    by AICc, and `folds` is the number used in cross-validation.
    """

    criterion: Criterion
    formulas: tuple[Assessment, ...]
    refits: tuple[Refit, ...]
    table: Table = field(metadata=NOT_STORED, repr=False)
    left_out: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    models: tuple[Model, ...] = ()
    folds: int = 0

    @property
    def warnings(self) -> list[str]:
        """What was left out, and each warning of the refits once, with its objectives."""
        objectives: dict[tuple[str, str], list[str]] = {}
        for refit in sorted(
            self.refits, key=lambda r: (r.name, list(OBJECTIVES).index(r.objective))
        ):
            for message in refit.warnings:
                objectives.setdefault((refit.name, message), []).append(refit.objective)
        return [
            *self.left_out,
            *(f"{name} ({', '.join(each)}): {text}" for (name, text), each in objectives.items()),
        ]

    def refit_of(self, name: str) -> Refit | None:
        """The refit whose objective is the criterion, if the formula has free parameters."""
        own, wanted = (r for r in self.refits if r.name == name), _SERVED_BY.get(self.criterion)
        return next((r for r in own if wanted in (None, r.objective)), None)


def compare(
    formulas: Iterable[FormulaLike] | None = None,
    data: Any = None,
    target: Any = None,
    *,
    problem: ProblemLike | None = None,
    region: str | None = None,
    sigma: Any = None,
    weights: Any = None,
    objective: str | None = None,
    folds: int | None = None,
) -> Comparison:
    """Rank formulas on one table or problem, as given and with their parameters refitted.

    Args:
        formulas: Formulas, catalogue names, files or expressions. By default, a problem's rivals,
            or else the catalogue. On measurements they may be any that `fit` takes.
        data, target, sigma, weights: As for `load_table`. By default, exact F on the standard grid.
        problem, region: As for `load_problem`, in place of data. Errors are then measured on a
            dense grid, and more finely wherever each formula is worst.
        objective: For measurements, what the models are fitted by, if not least `squares`.
        folds: For measurements, the folds of cross-validation, or 0 for none. By default there
            are 10, but none for the catalogue.

    Returns:
        A `Comparison` of `formulas` and `refits`, each best first.

    Example:
        >>> [entry.name for entry in compare(["continuous", "christiansen"]).formulas]
        ['christiansen', 'continuous']
        >>> entry = compare("a/sqrt(tanh(a))", problem="waves").formulas[0]
        >>> round(entry.max_relative_error, 4), round(entry.regions["deep"].max_relative_error, 4)
        (0.0498, 0.0018)
    """
    one = isinstance(formulas, str | Formula) or is_formula_file(formulas)
    references: list[Any] = [formulas] if one else list(() if formulas is None else formulas)
    if formulas is not None and not references:
        raise InputError("There are no formulas to compare. Pass None for the catalogue.")
    if len(references) > MAX_FORMULAS:
        raise InputError(f"That is {len(references)} formulas; the limit is {MAX_FORMULAS}.")
    equations = [
        Equation.of(each, data if isinstance(data, Table) else target) for each in references
    ]
    wanted, loaded = wanted_by(equations), [equation.right for equation in equations]
    options: dict[str, Any] = {
        "problem": problem,
        "region": region,
        "sigma": sigma,
        "weights": weights,
    }
    table = table_of(equations, data, target, partial(table_for, data, wanted=wanted, **options))
    objective = objective or (objective_for(table, AUTO) if table.has_trials else None)
    folds = FOLDS * bool(references) if folds is None else folds
    check_options(table, equations, objective, folds)
    if not table.is_exact and (objective or any(needs_fitting(each, table) for each in equations)):
        return _of_models(references, equations, table, objective or "squares", folds)
    read = [read_euler(formula, table.variables) for formula in loaded]
    left_out: list[str] = []
    if formulas is None:
        published = _assessed(_defaults(table), table, left_out)
        if not published:
            raise InputError(f"No formula of the catalogue is finite on this table. {left_out[0]}")
    else:
        published = _assessed(_checked(references, [formula for formula, _ in read], table), table)
    refits = _refits([entry.formula for entry in published], table, left_out)
    criterion = _criterion(table)

    def order(entry: Assessment) -> tuple[float, int, str]:
        return ranking_key(entry, criterion)

    ranked, refitted = tuple(sorted(published, key=order)), tuple(sorted(refits, key=order))
    notes = tuple(dict.fromkeys(note for _, notes in read for note in notes))
    if isinstance(table, ProblemTable):
        notes += far_notes(table.problem, [entry.formula for entry in ranked])
    found = Comparison(criterion, ranked, refitted, table, tuple(left_out), notes)
    if table.is_exact:
        return found
    fittable = (entry.formula for entry in ranked if _free(entry.formula) <= table.rows)
    return _with_models(found, [(each, fit(each, table)) for each in fittable], "squares", folds)


def _of_models(
    references: Sequence[FormulaLike],
    equations: Sequence[Equation],
    table: Table,
    objective: str,
    folds: int,
) -> Comparison:
    """Formulas ranked by AICc. One that came without values is assessed as it was fitted."""
    fits, formulas, refits = [], [], []
    for reference, given, fitted in fitted_models(references, equations, table, objective):
        fits.append((reference, fitted))
        formulas.append(
            assess(given or fitted.formula, table, {}, 0 if given else _free(fitted.formula))
        )
        if _free(fitted.formula):
            refits.append(_refit(fitted, EvaluationSet(table, {})))
    found = Comparison("aicc", tuple(formulas), tuple(refits), table)
    found = _with_models(found, fits, objective, folds)
    places = {model.name: place for place, model in enumerate(found.models)}
    best = found.models[0]
    # What a law's constants mean is for `fit` to say.
    meanings = {note for each in equations for note in on_columns(each.right, table.variables)[1]}
    notes = [f"{best.name}: {note}" for note in best.fit.notes if note not in meanings]
    return replace(
        found,
        notes=(*notes, *found.notes),
        formulas=tuple(sorted(found.formulas, key=lambda entry: places[entry.name])),
        refits=tuple(sorted(found.refits, key=lambda entry: places[entry.name])),
    )


def _with_models(
    found: Comparison, fits: Sequence[tuple[FormulaLike, Fit]], objective: str, folds: int
) -> Comparison:
    models, notes = rank_models(fits, found.table, objective, folds)
    keys = ("aicc", "bic", "probability", "cv_rmse")
    support = {model.name: {key: getattr(model, key) for key in keys} for model in models}
    return replace(
        found,
        formulas=tuple(replace(entry, **support.get(entry.name, {})) for entry in found.formulas),
        refits=tuple(
            replace(refit, **support.get(refit.name, {})) if refit.objective == objective else refit
            for refit in found.refits
        ),
        notes=(*found.notes, *notes),
        models=models,
        folds=min(folds, found.table.rows),
    )


def ranking_key(entry: Assessment, criterion: Criterion) -> tuple[float, int, str]:
    """Smaller error first. Errors equal but for rounding go by size, on every CPU alike."""
    error = getattr(entry, criterion) or 0.0
    error = round(error, 14) if criterion == "max_relative_error" else error
    return float(f"{error:.7g}"), entry.size, entry.name


def _criterion(table: Table) -> Criterion:
    if table.is_exact:
        return "max_relative_error" if table.keeps_one_sign else "max_absolute_error"
    return "rmse" if table.sigma is None else "weighted_rmse"


def _checked(
    references: Sequence[FormulaLike], formulas: Sequence[Formula], table: Table
) -> list[Formula]:
    """Find any broken formula, and name its file, before the fits take their time."""
    by_name: dict[str, Formula] = {}
    for reference, formula in zip(references, formulas, strict=True):
        with naming(str(reference)) if is_formula_file(reference) else nullcontext():
            predict(formula, table)
            if by_name.setdefault(formula.name, formula) != formula:
                raise InputError(f"Another formula is also named {formula.name!r}. Rename one.")
    return list(by_name.values())


def _defaults(table: Table) -> list[Formula]:
    """A problem's rivals. For any other table, the catalogue."""
    if isinstance(table, ProblemTable):
        if found := rivals(table.problem):
            return found
        raise InputError(
            f"{table.problem.name} comes with no rivals. Name the formulas to compare, or put "
            "their files in a folder named rivals, beside a problem.toml."
        )
    return list(catalogue())


def _assessed(
    formulas: Sequence[Formula], table: Table, left_out: list[str] | None = None
) -> list[Assessment]:
    """A formula that is not finite everywhere is an error, unless it may be `left_out`."""
    entries = []
    for formula in formulas:
        formula.require_variables(table.variables)
    for formula, points in zip(formulas, evaluation_sets(formulas, table), strict=True):
        with nullcontext() if left_out is None else _leaving_out(left_out):
            entries.append(assess(formula, points.table, points.regions))
    return entries


@contextmanager
def _leaving_out(left_out: list[str], what: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        left_out.append(f"Left out: {what}{str(error).partition('. ')[0]}.")


def _objectives(formula: Formula, table: Table) -> list[str]:
    if not 0 < _free(formula) <= table.rows:
        return []
    # Known sigmas are the scale under every objective, which makes relative the same as squares.
    has_scale = table.keeps_one_sign if table.is_exact else table.target.all()
    relative = has_scale and not table.sigma_known
    return [o for o in REFITS if relative or not OBJECTIVES[o].relative]


def _free(formula: Formula) -> int:
    return sum(not parameter.fixed for parameter in formula.parameters)


def _refits(formulas: Sequence[Formula], table: Table, left_out: list[str]) -> list[Refit]:
    fits = [fit(f, table, objective=o) for f in formulas for o in _objectives(f, table)]
    refits = []
    for fitted, points in zip(fits, evaluation_sets([f.formula for f in fits], table), strict=True):
        with _leaving_out(left_out, f"refitted by {fitted.objective}, "):
            refits.append(_refit(fitted, points))
    return refits


def _refit(fitted: Fit, points: EvaluationSet) -> Refit:
    return Refit(
        **vars(assess(fitted.formula, points.table, points.regions, _free(fitted.formula))),
        objective=fitted.objective,
        parameters=fitted.parameters,
        converged=fitted.converged,
        warnings=fitted.warnings,
    )
