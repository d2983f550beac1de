"""A table and the settings, turned into what islands need. It is all that a worker is sent."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from outletfit.errors import InputError
from outletfit.fitting.diagnostics.metrics import describe_point
from outletfit.fitting.likelihood.exactness import distinct_values
from outletfit.fitting.likelihood.losses import Loss
from outletfit.formulas import tree as trees
from outletfit.formulas.laws.record import Law
from outletfit.formulas.lookup import FormulaLike
from outletfit.formulas.operators import IN_FORCE, Defined
from outletfit.requirements.verdicts import specification_for
from outletfit.search.expression.defined import unsearched_notes
from outletfit.search.expression.operators import CODES, operator_mask
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import missing_operators, to_program
from outletfit.search.expression.view import Expression
from outletfit.search.groups.programs import MAX_GROUPED
from outletfit.search.groups.typed import typed_program
from outletfit.search.kernels.layout import (
    HOLE,
    MAX_CONSTANTS,
    MAX_VARIABLES,
    Records,
)
from outletfit.search.problem.dimensions import Dimensions, find_dimensions
from outletfit.search.problem.library import Library, library_for
from outletfit.search.problem.region import find_region
from outletfit.search.problem.rows import Indices, Rows, choose_held_out, first_distinct, spread
from outletfit.search.problem.settings import SearchSettings
from outletfit.search.problem.templates import read_formula, read_template
from outletfit.search.requirements.samples import Required
from outletfit.search.scoring.criterion import Criterion
from outletfit.search.scoring.error_models import ErrorModel
from outletfit.search.scoring.form_costs import make_grammar
from outletfit.search.tuning import TUNING, IslandTuning, Tuning
from outletfit.tables.table import Table

if TYPE_CHECKING:  # a strategy works on a task
    from outletfit.search.strategies.strategy import Strategy

MIN_ROWS = 3
SCORING_ROWS = 4096  # more would make scoring an island's candidates cost as much as the island
SPREAD_ROWS = 96  # enough for the corners and edges of a few variables
MAX_MAGNITUDE = 1e100

NO_TEMPLATE = Program.leaf(HOLE)
NO_LAWS = Library()

# Unless the target shoots off both ways, only a law can pay for a pole outside the rows' gaps:
# sqrt(1 - a*b/c) leaves no rows where it is undefined.
UNLIKELY_POLE, _ERROR_OF_A_LAW, _ROWS_FOR_ANY_POLE = 1e3, 1e-4, 15
_SHOOTS_OFF = 8.0  # times the target's typical distance from its median
# A user's table may have been computed by a formula that loses digits, and that is still its law.
_HARMLESS_ROUNDING, _HARMLESS_IF_EXACT = 1e-7, 1e-12


@dataclass(frozen=True)
class Levels:
    """A label's name in formulas, and its levels. The rows hold their codes."""

    name: str
    levels: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SearchTask:
    """`rows` are those that islands see. For minimax the first `SPREAD_ROWS` span the domain."""

    settings: SearchSettings
    criterion: Criterion
    strategies: tuple[Strategy, ...]
    tuning: Tuning
    variables: tuple[str, ...]
    usable: tuple[int, ...]  # the variables that formulas are built from
    rows: Rows
    error_model: ErrorModel  # with the weights of those rows
    region: Records
    grammar: Records
    template: Program
    start: Program | None
    pole_penalties: tuple[float, float, float]
    harmless: float
    groups: tuple[Program, ...] = ()  # with dimensions: products that have none, and
    scales: tuple[Program, ...] = ()  # products that have the target's
    required: Required | None = None
    labels: tuple[Levels, ...] = ()  # by which constants may differ
    functions: tuple[Defined, ...] = ()  # the user's own, which an island puts in force
    library: Library = NO_LAWS

    @property
    def loss(self) -> Loss:
        return self.error_model.loss

    @property
    def minimax(self) -> bool:
        return self.loss.objective.minimax

    @property
    def relative(self) -> bool:
        return self.loss.relative

    @property
    def island_tuning(self) -> IslandTuning:
        return self.criterion.island_tuning(self.tuning)

    @property
    def is_free_form(self) -> bool:
        """Whether a formula may be put together in any way, with no template or dimensions."""
        return self.template == NO_TEMPLATE and not self.settings.dimensions

    @property
    def operators(self) -> int:
        return operator_mask(self.settings.operators)

    @property
    def most_constants(self) -> int:
        """With more than this, a formula could pass through a small table by brute force."""
        return min(MAX_CONSTANTS, max(2, len(self.rows) // 2, len(self.template.tuned) + 1))

    def pole_penalty(self, poles: int, error: float) -> float:
        """What such poles multiply an error by. It is infinite if they rule the formula out."""
        cost = self.pole_penalties[poles]
        return math.inf if cost == UNLIKELY_POLE and not error < _ERROR_OF_A_LAW else cost

    def penalty(self, program: Program) -> float:
        """What the criterion adds to the logarithm of a fitted program's score."""
        if self.required and not self.required.admits(program, self.region):
            return math.inf
        return self.criterion.penalty(Expression(program, self.variables))

    def on(self, rows: Rows) -> SearchTask:
        loss = replace(self.loss, weights=rows.weight)
        return replace(self, rows=rows, error_model=replace(self.error_model, loss=loss))


@dataclass(frozen=True, eq=False)
class Split:
    """Every row of the table, which of them the search never sees, and notes on the request."""

    table: Table
    loss: Loss
    held_out: Indices
    notes: tuple[str, ...] = ()

    @property
    def searched(self) -> Indices:
        return np.delete(np.arange(self.table.rows), self.held_out)

    def rows(self, indices: Indices) -> Rows:
        x = np.array([column[indices] for column in self.table.variables.values()], dtype=float)
        codes = [label.codes[indices] for label in self.table.groups.values()]
        target, weight = self.table.target[indices].astype(float), self.loss.weights[indices]
        own = np.ones(len(target)) if self.table.sigma is None else self.table.sigma[indices]
        sigmas = np.array([own, *(column[indices] for column in self.table.x_sigma.values())])
        return Rows(x, target, weight, np.array(codes) if codes else None, sigmas)

    def representative(
        self, among: Indices, random: np.random.Generator, strata: Sequence[Indices] = ()
    ) -> Indices:
        """At most `SCORING_ROWS` rows: some that span each stratum, then others in order."""
        strata = strata or [among]
        spanning = _in_turn([spread(self.table, rows, SPREAD_ROWS, random) for rows in strata])
        others = _in_turn([random.permutation(rows)[:SCORING_ROWS] for rows in strata])
        drawn = first_distinct(np.concatenate([spanning, others]), SCORING_ROWS)
        return np.concatenate([spanning, np.sort(drawn[len(spanning) :])])


def _in_turn(lists: Sequence[Indices]) -> Indices:
    turns = np.concatenate([np.arange(len(indices)) for indices in lists])
    return first_distinct(np.concatenate(lists)[np.argsort(turns, kind="stable")], len(turns))


def pose(
    table: Table,
    settings: SearchSettings,
    start: FormulaLike | None,
    template: str | None,
    criterion: Criterion | None = None,
    added: Sequence[int] = (),
    strategies: tuple[Strategy, ...] = (),
    tuning: Tuning = TUNING,
    laws: Sequence[Law] = (),
) -> tuple[SearchTask, Split]:
    """Check a request and prepare it. The rows in `added` join those that islands see."""
    check_table(table)
    if criterion is None:
        from outletfit.search.scoring.choice import criterion_for  # criteria build on this module

        criterion = criterion_for(table, settings.objective)
    error_model = criterion.error_model(table)
    variables = tuple(table.variables)
    frame, first, notes = _frame_and_start(table, start, template)
    if first:
        needed = {*settings.operators, *missing_operators(first.content, ())}
        settings = replace(settings, operators=tuple(name for name in CODES if name in needed))
    _check_size(first or frame, settings, "starting formula" if first else "template")
    dimensions = find_dimensions(table, dict(settings.units)) if settings.dimensions else None
    usable, unused = _usable(table, keep_constant=table.is_exact or bool(dimensions))
    random = np.random.default_rng(settings.seed)
    held_out = choose_held_out(table, _held_out_count(table, settings), random)
    split = Split(
        table,
        error_model.loss,
        held_out,
        (*notes, *unused, *unsearched_notes(), *(dimensions.notes if dimensions else ())),
    )
    seen = np.concatenate([criterion.training_rows(split, error_model.strata, random), added])
    rows = split.rows(seen.astype(np.intp))
    groups, scales = _products(dimensions, variables) or ((), ())
    task = SearchTask(
        settings,
        criterion,
        strategies,
        tuning,
        variables,
        usable,
        rows,
        replace(error_model, strata=()),
        find_region(list(table.variables.values()), with_gaps=not table.is_exact),
        make_grammar(len(usable), settings.max_calls, dimensions.codes if dimensions else None),
        frame,
        first,
        _pole_penalties(table, *criterion.island_tuning(tuning).poles),
        _HARMLESS_IF_EXACT if table.is_exact else _HARMLESS_ROUNDING,
        groups,
        scales,
    )
    task = replace(task, functions=IN_FORCE.get())
    if specification := specification_for(table, settings.require, settings.domain):
        task = replace(task, required=Required.of(specification, variables))
    if criterion.takes_groups:
        task = replace(task, labels=tuple(Levels(n, x.levels) for n, x in table.groups.items()))
    if task.is_free_form and error_model.noises:
        headings = {
            j: table.labels.get(name, name) for j, name in enumerate(variables) if j in usable
        }
        task = replace(
            task, library=library_for(laws, settings, headings, tuning.prior.unsuited_law)
        )
    return task.on(rows), split


def _frame_and_start(
    table: Table, start: FormulaLike | None, template: str | None
) -> tuple[Program, Program | None, list[str]]:
    frame, notes, variables = NO_TEMPLATE, list[str](), tuple(table.variables)
    if template is not None:
        tree, constants, notes = read_template(template, variables)
        frame = typed_program(tree, table, constants, tune_numbers=False)
    if start is None:
        return frame, None, notes
    formula = read_formula(start, variables)
    tree = formula.tree if template is None else trees.inlined(formula.tree)
    first = typed_program(tree, table, formula.levels, tune_numbers=True)
    if template is not None and first.roots:
        raise InputError("In a template, a starting formula may use each grouped constant once.")
    return frame, first if template is None else frame.filled(first), notes


def _products(dimensions: Dimensions | None, variables: Sequence[str]) -> list[tuple[Program, ...]]:
    kinds = (dimensions.groups, dimensions.scales) if dimensions else ()
    return [tuple(to_program(t, variables, tune_numbers=False) for t in kind) for kind in kinds]


def _pole_penalties(table: Table, in_gap: float, anywhere: float) -> tuple[float, float, float]:
    away = np.sort(table.target - np.median(table.target))
    shoots_off = min(-away[1], away[-2]) > _SHOOTS_OFF * np.median(np.abs(away)) > 0
    if table.is_exact or not (shoots_off or distinct_values(table.target) >= _ROWS_FOR_ANY_POLE):
        return 1.0, in_gap, math.inf
    return 1.0, in_gap, anywhere if shoots_off else UNLIKELY_POLE


def _usable(table: Table, keep_constant: bool) -> tuple[tuple[int, ...], list[str]]:
    constant = [n for n, x in table.variables.items() if not keep_constant and np.ptp(x) == 0]
    if len(constant) == len(table.variables):
        raise InputError(
            f"Every column besides {table.target_name} is constant: nothing to build on."
        )
    usable = tuple(index for index, name in enumerate(table.variables) if name not in constant)
    note = f"Left out, as the same in every row: {', '.join(constant)}."
    return usable, [note] * bool(constant)


def _check_size(program: Program, settings: SearchSettings, what: str) -> None:
    if program.size > settings.max_size:
        raise InputError(
            f"The {what} has size {program.size}, above the cap of {settings.max_size}. "
            "Raise --max-size."
        )


def _held_out_count(table: Table, settings: SearchSettings) -> int:
    count = round((settings.holdout or 0) * table.rows)
    if settings.holdout and (count < 2 or table.rows - count < MIN_ROWS):
        raise InputError(
            f"Holding out {settings.holdout:g} of {table.rows} rows leaves too few on one side: "
            f"it takes 2 held out and {MIN_ROWS} to search. Change --holdout, or set it to 0."
        )
    return count


def check_table(table: Table) -> None:
    if table.rows < MIN_ROWS:
        raise InputError(f"A search needs at least {MIN_ROWS} rows; the table has {table.rows}.")
    if not table.variables:
        raise InputError(f"The table has no column besides {table.target_name} to build on.")
    if len(table.variables) > (most := MAX_VARIABLES - MAX_GROUPED * bool(table.groups)):
        raise InputError(
            f"The table has {len(table.variables)} variables, and a search takes at most "
            f"{most}. Choose some with --columns."
        )
    for name, column in [*table.variables.items(), (table.target_name, table.target)]:
        huge = np.flatnonzero(~(np.abs(column) < MAX_MAGNITUDE))
        if huge.size:
            place = describe_point(table.point(huge[0]))
            raise InputError(
                f"Column {name!r} is {column[huge[0]]:g} at {place}. "
                f"Values must be finite and under {MAX_MAGNITUDE:g}: drop the row or change units."
            )
    if np.ptp(table.target) == 0:
        raise InputError(
            f"The target {table.target_name!r} is constant ({table.target[0]:g} in every row), "
            "so there is no formula to find. Check --target."
        )
    if np.abs(table.target[table.target != 0]).min() < 1 / MAX_MAGNITUDE and table.target.all():
        raise InputError(
            f"The target {table.target_name!r} comes within {1 / MAX_MAGNITUDE:g} of zero. "
            "Change its units, or search for its logarithm."
        )
