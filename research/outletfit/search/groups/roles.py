"""Which columns of a table are a search's labels, and which its quantities."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from outletfit.errors import InputError
from outletfit.formulas.groups import NO_LEVEL
from outletfit.search.groups.label_odds import log_odds_of_label
from outletfit.tables.cells.categories import MAX_CATEGORIES, indicator_names
from outletfit.tables.table import Table

_MOST_COLUMNS = 8  # in a wider table, whole numbers are counts and scores
_FEWEST_ROWS, _LONE_LEVELS = 3, 0.1  # a level's mean rows, and the share that may have just one
_ROWS = 3000


def with_labels(
    table: Table, finds_labels: bool, named: Collection[str], numbers: Collection[str]
) -> tuple[Table, list[str]]:
    """The table whose `groups` are the search's labels, and notes on how they were chosen.

    The user's formulas use the columns in `named` as labels, and those in `numbers` as numbers.
    """
    finds_labels &= bool(table.variables.keys() - table.indicators)  # or nothing would be left
    kept = {table.indicators[name][0] for name in numbers if name in table.indicators}
    labels = {
        name: label.compact()
        for name, label in table.groups.items()
        if label.declared or name in named or (finds_labels and label.heading not in kept)
    }
    only_labels = [
        name for name in labels if name not in numbers and labels[name].heading not in kept
    ]
    table = replace(table, groups=labels).grouped_by(only_labels)
    odds = _odds_of_labels(table, numbers) if finds_labels else {}
    won = [name for name in odds if odds[name] > 0]
    if won and all(name in won or not np.ptp(x) for name, x in table.variables.items()):
        won.remove(min(won, key=odds.__getitem__))  # a formula needs some quantity
    table = table.grouped_by(won)
    varied = {n: x for n, x in table.groups.items() if len(x.levels) > 1 or n in named}
    table = replace(table, groups=varied) if table.groups else table
    return table, list(_notes(won, [n for n in odds if n not in won and odds[n] > -math.inf]))


def labels_note(table: Table) -> list[str]:
    listed = ", ".join(f"{n} ({len(x.levels):,} levels)" for n, x in table.groups.items())
    return [f"Constants may differ by {listed}."] if listed else []


def as_indicators(table: Table) -> tuple[Table, list[str]]:
    """The table with variables of 0 and 1 for its labels, where no constant can differ by group."""
    variables, indicators, notes = dict(table.variables), dict(table.indicators), []
    for name, label in table.groups.items():
        limit = (
            f"Under this objective, or with --x-sigma, a search cannot let constants differ by "
            f"{name}, as `fit` can with a[{name}]."
        )
        if len(label.levels) > MAX_CATEGORIES:
            if label.declared:
                raise InputError(
                    f"{limit} Its {len(label.levels):,} levels are too many to search."
                )
            notes.append(f"{limit} It has {len(label.levels):,} levels, and is left out.")
            continue
        levels = list(enumerate(label.levels))[len(label.levels) == 2 :]  # of two, one says all
        levels = [(code, level) for code, level in levels if level != NO_LEVEL]
        own = indicator_names(name, [level for _, level in levels], [*variables, table.target_name])
        for new, (code, level) in zip(own, levels, strict=True):
            variables[new], indicators[new] = 1.0 * (label.codes == code), (label.heading, level)
        notes.append(f"{limit} It has {', '.join(own)} instead: 1 in a level's rows, and else 0.")
    labels = {**table.labels, **{name: " = ".join(pair) for name, pair in indicators.items()}}
    return replace(
        table, variables=variables, indicators=indicators, labels=labels, groups={}
    ), notes


def _notes(labels: list[str], quantities: list[str]) -> Iterator[str]:
    if labels:
        yield (
            f"These columns seem only to name groups, so each is taken as a label: "
            f"{', '.join(labels)}. If their numbers measure something, give --no-groups."
        )
    if quantities:
        yield (
            "These columns of whole numbers seem to measure something, so each is a quantity: "
            f"{', '.join(quantities)}. If a column only names a group, say so with --group."
        )


def _odds_of_labels(table: Table, numbers: Collection[str]) -> dict[str, float]:
    """For each column that may be either, the log odds that it is a label."""
    if not 2 <= len(table.variables) <= _MOST_COLUMNS:
        return {}
    sample = table.select(np.sort(np.random.default_rng(0).permutation(table.rows)[:_ROWS]))
    return {
        name: log_odds_of_label(sample, name)
        for name, label in table.possible_labels().items()
        if name not in numbers and name not in table.units
        if np.abs(table.variables[name]).max() < 2**53 and np.ptp(sample.variables[name])
        if label.counts.mean() >= _FEWEST_ROWS and np.mean(label.counts == 1) <= _LONE_LEVELS
    }
