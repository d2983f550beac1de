"""From the arguments of `search` to a request, with what they leave unsaid filled in."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from outletfit.errors import InputError
from outletfit.fitting.likelihood.cleaning import cleaned
from outletfit.fitting.likelihood.losses import (
    AUTO,
    Objective,
    name_of,
    objective_for,
    objective_named,
)
from outletfit.formulas.groups import grouped_constants, label_names
from outletfit.formulas.lookup import FormulaLike
from outletfit.problems import ProblemTable
from outletfit.problems.asymptotes import singular_template
from outletfit.problems.tables import table_for
from outletfit.search.api import Unread
from outletfit.search.evolution.state import Request
from outletfit.search.groups.roles import as_indicators, labels_note, with_labels
from outletfit.search.groups.views import across_groups
from outletfit.search.problem.defaults import Defaults
from outletfit.search.problem.domains import domain_table, opponent
from outletfit.search.problem.settings import SearchSettings
from outletfit.search.problem.templates import read_formula
from outletfit.search.scoring.choice import criterion_for
from outletfit.search.scoring.criterion import Criterion
from outletfit.search.strategies.standard import STRATEGIES
from outletfit.search.strategies.strategy import Strategy
from outletfit.search.tuning import TUNING, Tuning
from outletfit.tables.loading import load_table
from outletfit.tables.table import Table


def read_table(
    data: Any,
    target: Any,
    defaults: Defaults,
    criterion: Criterion | str,
    find_groups: bool,
    typed: Sequence[str],
    **options: Any,
) -> tuple[Table, list[str]]:
    """The table, whose `groups` are the search's labels, and notes on it.

    `criterion` may be an objective. `typed` are the names in the template and the start.
    """
    if isinstance(criterion, str):
        criterion = criterion_for(Table({}, np.empty(0)), criterion)
    finds = find_groups and defaults.finds_labels and criterion.takes_groups
    finds = finds and (defaults.labels_as_indicators or _is_plain(criterion.objective))
    may_be_indicators = any("_" in name for name in typed)
    choice = {
        "categories": "labels" if finds and not may_be_indicators else not defaults.numbers_only,
        "uncertainties": defaults.numbers_only,
    }
    if isinstance(data, Unread):
        data = data.load(**choice)
    data = data() if callable(data) else data
    if data is not None and not isinstance(data, Table) and not options["problem"]:
        options |= choice
    table = table_for(data, target, **options)
    if named := label_names(typed):
        table = load_table(table, wanted=[each.name for each in grouped_constants(typed)])
    objective = objective_for(table, criterion.objective)
    is_plain = _is_plain(objective) and not table.x_sigma
    has_groups = criterion.takes_groups and is_plain
    indicates = defaults.labels_as_indicators and not (has_groups or named or table.is_exact)
    numbers = [*typed, *table.x_sigma]
    table, notes = with_labels(table, finds and (is_plain or indicates), named, numbers)
    table, roles = as_indicators(table) if indicates else (table, labels_note(table))
    notes = [*roles, *notes]
    if defaults.cleans and is_plain:
        table, cleaning = cleaned(table)
        notes += cleaning
    if table.groups and (table.is_exact or not has_groups):
        raise InputError(
            "In a search, constants can differ by group only on measurements with Gaussian noise "
            "in the target alone, as under the objective auto or squares."
        )
    return table, notes


def _is_plain(objective: str) -> bool:
    return objective == AUTO or not objective_named(objective).family


def make_request(
    table: Table,
    settings: SearchSettings,
    defaults: Defaults,
    start: FormulaLike | None,
    template: str | None,
    beat: FormulaLike | None,
    parts: bool | None,
) -> Request:
    if settings.holdout is None:
        settings = replace(settings, holdout=defaults.holdout(table, settings.objective))
    rival = None
    if isinstance(table, ProblemTable):
        if settings.holdout:
            raise InputError(
                "A problem is exact everywhere, so no rows are held out. Drop --holdout."
            )
        if beat is not None and settings.objective not in (AUTO, "minimax"):
            raise InputError("--beat compares largest errors, so its objective is minimax.")
        problem = table.problem
        rival = None if beat is None else opponent(read_formula(beat, problem.names), problem)
        if template is None and start is None:
            in_roots = (
                defaults.templates_in_roots and settings.max_calls != 0 and parts is not False
            )
            template = singular_template(problem, with_change=in_roots)
        table, settings = domain_table(problem), replace(settings, parts=parts is None or parts)
    elif beat is not None:
        raise InputError("--beat works on a problem's regions: give --problem, and no table.")
    criterion = criterion_for(table, settings.objective, rival)
    return Request(table, settings, criterion, STRATEGIES, TUNING, start, template, rival)


def extended(
    request: Request,
    criterion: Criterion | None,
    strategies: Iterable[Strategy] | None,
    tuning: Tuning | None,
) -> Request:
    """The request with whichever of the three seams the user fills."""
    if criterion is not None:
        if request.rival:
            raise InputError("A formula to beat sets the criterion: give one or the other.")
        if objective_for(request.table, criterion.objective) != criterion.objective:
            raise InputError("With trials or x_sigma, name the criterion's objective.")
        request = replace(request, criterion=criterion, criterion_name=type(criterion).__name__)
    if strategies is not None:
        request = replace(request, strategies=tuple(strategies))
        if not request.strategies or not all(isinstance(s, Strategy) for s in request.strategies):
            raise InputError("strategies must be one or more instances of Strategy.")
    if request.table.groups:
        request = replace(request, strategies=across_groups(request.strategies))
    return replace(request, tuning=tuning or request.tuning)


def objective_of(
    objective: str | Objective | None, criterion: Criterion | None, defaults: Defaults
) -> str:
    if criterion is None:
        return defaults.objective if objective is None else name_of(objective)
    if not isinstance(criterion, Criterion):
        raise InputError("criterion must be an instance of DescriptionLength or LeastError.")
    if objective is not None:
        raise InputError("Give the objective to the criterion, as in LeastError('minimax').")
    return criterion.objective
