"""Fitting a formula's parameters to a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.fitting.diagnostics import messages
from outletfit.fitting.diagnostics.metrics import Metrics, measure, predict, score
from outletfit.fitting.diagnostics.noise_notes import (
    describe_noise,
    exactness_note,
    noise_doubts,
    noise_notes,
)
from outletfit.fitting.diagnostics.outliers import Outlier, outliers
from outletfit.fitting.diagnostics.profile import with_profiles
from outletfit.fitting.diagnostics.summary import Summary, summarise, summary_warnings
from outletfit.fitting.diagnostics.uncertainty import ChiSquare, Estimate, chi_square, estimates
from outletfit.fitting.groups.choice import Choice, choose_grouping
from outletfit.fitting.groups.levels import with_parameters
from outletfit.fitting.groups.summary import Population, populations, unused_labels
from outletfit.fitting.initialization.equivalent_values import wrap_phases
from outletfit.fitting.left_side import Equation
from outletfit.fitting.likelihood.cleaning import cleaned
from outletfit.fitting.likelihood.estimation import estimate_noise
from outletfit.fitting.likelihood.losses import AUTO, Loss, Objective, objective_for
from outletfit.fitting.likelihood.noise_level import NoiseLevel
from outletfit.fitting.likelihood.outlier_detection import select_noise
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.prediction.methods import Predicting
from outletfit.fitting.prediction.uncertainty import Plausible, Uncertainty, carrying, extent_of
from outletfit.fitting.solvers.constraints import Bounds, Constraints, Values
from outletfit.fitting.solvers.solution import Outcome, solve, solve_auto
from outletfit.formulas.defined import with_definitions
from outletfit.formulas.euler import read_euler
from outletfit.formulas.exports.latex import latex_name, to_display, to_latex
from outletfit.formulas.laws.record import Law, on_columns
from outletfit.formulas.lookup import FormulaLike
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import number
from outletfit.problems import Problem, ProblemTable
from outletfit.problems.lookup import ProblemLike
from outletfit.problems.tables import table_for
from outletfit.problems.worst import with_worst_points
from outletfit.records import NOT_STORED
from outletfit.requirements.verdicts import Ranges, Texts, Verdict, all_met, specification_for
from outletfit.tables.table import Table

if TYPE_CHECKING:
    from outletfit.requirements.specification import Specification

MAX_PARAMETERS = 50
_FEWEST_DIGITS = 6
_ROUNDING_COST = 1e-5  # the share of the error that shorter constants may add


@dataclass(frozen=True)
class Fit(Summary, Metrics, Predicting):
    """A fitted formula and its evidence. In a notebook it shows as the typeset formula.

    `parameters` holds the unrounded optimum. `expression` and `formula` have the constants
    rounded for print, and the metrics are theirs on every row. `outliers` has the rows that
    the objective robust or auto left out, and under another the outliers that were kept.
    `noise` has the likelihood, and the spread of a new observation. It is None after minimax.
    `populations` has the mean and spread of each grouped constant.
    `left_side` is that of an equation such as `log(p) = A - B/T`, on whose scale the noise is.
    """

    name: str
    expression: str
    size: int
    objective: str
    parameters: Mapping[str, Estimate]
    converged: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    formula: Formula = field(metadata=NOT_STORED, repr=False)
    outliers: tuple[Outlier, ...] = ()
    chi_square: ChiSquare | None = None
    noise: NoiseLevel | None = None
    populations: Mapping[str, Population] = field(default_factory=dict)
    left_side: str | None = None
    table: Table | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    requirements: tuple[Verdict, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"populations": {}} | state)  # earlier releases pickled fits without it

    def _fitted_formula(self) -> Formula:
        return self.formula

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings, but for a routine one that the fits of earlier releases hold."""
        return tuple(text for text in self.warnings if not text.startswith("No start value for"))

    def to_sympy(self) -> Any:
        """The fitted formula as a SymPy expression, which `sympy.sympify(fit)` also gives."""
        return self.formula.to_sympy()

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        """The formula, and each constant with its standard error."""
        lines = [to_display(self.formula.tree)]
        for name, estimate in list(self.parameters.items())[:MAX_PARAMETERS]:
            value = to_latex(number(estimate.value, estimate.digits))
            error = rf" \pm {to_latex(number(estimate.stderr, 2))}" if estimate.stderr else ""
            lines.append(f"{latex_name(name)} = {value}{error}")
        lines += [r"\vdots"] * (len(self.parameters) > MAX_PARAMETERS)
        lines += [r"\text{Read its warnings.}"] * bool(self.doubts)
        return r"$\begin{array}{l}\displaystyle " + r" \\ ".join(lines) + r"\end{array}$"


@with_definitions
def fit(
    formula: FormulaLike,
    data: Any = None,
    target: Any = None,
    *,
    objective: str | Objective = "squares",
    start: Values | None = None,
    fixed: Values | None = None,
    bounds: Bounds | None = None,
    sigma: str | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    group: str | Sequence[str] | None = None,
    problem: ProblemLike | None = None,
    region: str | None = None,
    profile: bool = False,
    trials: str | ArrayLike | None = None,
    x_sigma: Mapping[str, str | ArrayLike] | None = None,
    require: Texts | None = None,
    domain: Ranges | None = None,
    define: Texts | None = None,
) -> Fit:
    """Fit the parameters of a formula to a table. docs/fitting.md has the details.

    Args:
        formula: A Formula, a catalogue name, a law's name, a file or an expression. The
            expression may have a transformed left side, as in "log(p) = A - B/T".
        data, target: As for `load_table`. By default, exact F on the standard grid.
        objective: Least `squares`; `relative` least squares; `minimax`, the smallest largest
            error, relative where the target keeps one sign and absolute otherwise; `robust`,
            least squares without the outliers; `poisson` or `binomial`, for counts; `auto`,
            whichever suits the data; or an `Objective` of your own.
        start: Start values by name. A parameter without one is found from the data.
        fixed: Values by name, which the fit leaves alone.
        bounds: The lowest and highest value by name. None leaves an end open.
        sigma: Each row's standard uncertainty: a column's name, or the values. The standard
            errors then follow from it, and `chi_square` tests the fit.
        weights: Each row's weight, 1/sigma**2 up to a common factor, in place of `sigma`.
        group: The columns that are labels. Unless the formula says which constants differ by
            group, as `Vm[state]` does, the data choose. See docs/groups.md.
        problem, region: An exact problem's name or file, in place of `data`, and a region of it.
        profile: Whether each parameter also gets a `profile_interval`, which takes many refits.
        trials, x_sigma: The trials of binomial shares, and the variables' uncertainties, as for
            `load_table`. See docs/noise.md.
        require: What the formula must do, such as "increasing in x": see docs/requirements.md.
        domain: Where that must hold, as in "x=0:inf" or {"x": (0, None)}. By default, on the rows.
        define: Functions of your own that the formula calls: see docs/functions.md.

    Returns:
        A `Fit`: the fitted `formula`, its `parameters` with standard errors, and its errors.

    Example:
        >>> fit("a*x + b", {"x": [1, 2, 3, 4]}, [2.1, 3.9, 6.2, 7.8]).expression
        '1.94*x + 0.15'
    """
    equation = Equation.of(formula, data if isinstance(data, Table) else target)
    loaded = equation.right
    constraints = Constraints.of(start, fixed, bounds)
    if target is None and not isinstance(data, Table | Problem | None):
        target = equation.target
    table = table_for(
        data,
        target,
        problem=problem,
        region=region,
        wanted=equation.wanted(constraints.wanted(loaded)),
        sigma=sigma,
        weights=weights,
        group=group,
        trials=trials,
        x_sigma=x_sigma,
    )
    objective = objective_for(table, objective)
    if table.x_sigma and profile:
        raise InputError("Profile intervals take the variables as exact: drop one of the options.")
    loaded, meanings = on_columns(loaded, table.variables)
    loaded, remarks = read_euler(loaded, [*table.variables, *constraints.names])
    remarks += meanings
    if (named := equation.target) and not equation.names_the_target_of(table):
        remarks += (f"The formula's value, {named}, was fitted to the column {table.target_name}.",)
    loaded, unknown = with_parameters(loaded, constraints, table)
    specification = specification_for(table, require, domain)
    if specification and (equation.transform or profile):
        raise InputError("Requirements go with neither a transformed left side nor profiles.")
    original, table = table, equation.applied(table)
    if objective == AUTO:
        table, cleaning = cleaned(table)
        remarks += cleaning
    loss = Loss.of("squares" if objective == AUTO else objective, table)
    model = RegressionModel(loaded, table, loss)
    _check_size(model)
    choice = choose_grouping(model, unknown)
    remarks += choice.notes
    with np.errstate(all="ignore"):  # an absurd fit is reported in words
        if objective == AUTO:
            outcome, reason = solve_auto(choice.model, choice.unknown)
            remarks += (exactness_note(reason),) if reason else ()
        else:
            outcome = solve(choice.model, choice.unknown)
        result = _build_fit(outcome, unknown, remarks, objective == AUTO, profile, specification)
        result = _with_groups(result, outcome, choice)
        result = equation.restored(result, original)
    return _with_worst_case_errors(result, table) if isinstance(table, ProblemTable) else result


def _build_fit(
    outcome: Outcome,
    unknown: Sequence[str],
    remarks: Sequence[str],
    auto: bool,
    profile: bool,
    specification: "Specification | None",
) -> Fit:
    table, model = outcome.model.table, outcome.fitted
    point = wrap_phases(model, outcome.solution.point, unknown)
    printed, kept = _rounded(model, point), None
    if specification:
        from outletfit.fitting.solvers import requirements  # it loads Arb

        free = replace(outcome, solution=replace(outcome.solution, point=point))
        kept = requirements.conforming(free, printed, specification)
        outcome, printed, remarks = kept.outcome, kept.printed, (*remarks, *kept.notes)
        model, point = outcome.fitted, outcome.solution.point
    printed = printed.with_columns(table)
    predicted = predict(printed, table)
    has_noise = not model.loss.objective.minimax
    noise = estimate_noise(outcome.kept, point, correlated=auto and has_noise)
    if kept and all_met(kept.verdicts):
        noise = requirements.within_equalities(noise, point, kept.specification)
    found = estimates(noise.model, point, noise.covariance)
    found, missed = with_profiles(found, outcome.kept, point, noise) if profile else (found, [])
    summary = summarise(noise, point, found)
    if has_noise:
        chosen = [f"The noise is {describe_noise(noise.level)}."] if auto and noise.level else []
        remarks = (*remarks, *chosen, *noise_notes(noise, point))
    test = chi_square(predict(printed, model.table), model.table, _constants_used(found))
    left_out = outliers(outcome.left_out, predicted, table)
    suspects = () if left_out else _outliers_kept(outcome, predicted)
    warnings = (
        *(kept.warnings if kept else ()),
        *messages.spelling_warnings(() if isinstance(printed, Law) else unknown, table),
        *messages.curve_warnings(outcome),
        *messages.parameter_warnings(outcome, found),
        *messages.residual_warnings(outcome, suspects, test),
        *summary_warnings(summary, noise),
        *missed,
    )
    if has_noise and noise.level and not table.is_exact:
        own, extent = Plausible.of(printed, noise.covariance), extent_of(model.table, [printed])
        doubts = (*warnings, *noise_doubts(noise, point))
        printed = carrying(printed, Uncertainty([own], noise.level, extent, warnings=doubts))
    return Fit(
        **vars(measure(predicted, table)),
        **vars(summary),
        name=printed.name,
        expression=printed.expression,
        size=printed.size,
        objective=outcome.model.loss.objective.name,
        parameters=found,
        converged=outcome.solution.converged,
        warnings=warnings,
        notes=(*remarks, *messages.notes(model, left_out, test)),
        formula=printed,
        requirements=kept.verdicts if kept else (),
        outliers=left_out or suspects,
        chi_square=test,
        noise=noise.level if has_noise else None,
        table=table,
    )


def _with_groups(result: Fit, outcome: Outcome, choice: Choice) -> Fit:
    model, point = outcome.fitted, outcome.solution.point
    parameters = tuple(
        replace(p, fixed=False) if p.name in choice.held else p for p in result.formula.parameters
    )
    return replace(
        result,
        covariance=None if choice.held else result.covariance,
        formula=replace(result.formula, parameters=parameters) if choice.held else result.formula,
        parameters={**result.parameters, **choice.held},
        populations=choice.populations or populations(model, point),
        notes=(*result.notes, *unused_labels(model, point)),
    )


def _outliers_kept(outcome: Outcome, predicted: FloatArray) -> tuple[Outlier, ...]:
    table = outcome.model.table
    if table.is_exact or table.x_sigma or outcome.model.loss.objective.family:
        return ()
    noise = select_noise(outcome.model, outcome.squares.point)[1]
    return outliers(noise.is_outlier(table.rows), predicted, table)


def _with_worst_case_errors(result: Fit, table: ProblemTable) -> Fit:
    """The errors with the problem's worst points added to the rows."""
    try:
        errors = score(result.formula, with_worst_points(table, result.formula))
    except InputError as error:
        return replace(result, warnings=(*result.warnings, f"Between the rows fitted, {error}"))
    return replace(result, **vars(errors))


def _constants_used(found: Mapping[str, Estimate]) -> int:
    return sum(not (estimate.fixed or estimate.at_bound) for estimate in found.values())


def _check_size(model: RegressionModel) -> None:
    count, rows = len(model.free), model.table.rows
    if (constants := len(model.constants)) > MAX_PARAMETERS:
        raise InputError(f"The formula has {constants} parameters; the limit is {MAX_PARAMETERS}.")
    if count > rows:
        cure = "let fewer constants differ" if model.is_grouped else "fix some parameters"
        raise InputError(
            f"{count} parameters need at least {count} rows, and the table has {rows}. "
            f"Add rows or {cure}."
        )


def _rounded(model: RegressionModel, point: FloatArray) -> Formula:
    """The formula with the fewest digits that keep its error."""
    allowed = model.error(point) * (1 + _ROUNDING_COST) + 2e-16
    for digits in range(_FEWEST_DIGITS, 18):
        short = np.clip([number(value, digits).value for value in point], *model.bounds)
        if model.error(short) <= allowed:
            break
    return model.formula.with_values(model.named(short))
