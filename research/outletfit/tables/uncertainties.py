"""Columns that say how a row was measured: its trials, and its variables' uncertainties."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from outletfit.errors import InputError
from outletfit.tables.selection.names import find_name
from outletfit.tables.table import Table


def with_trials(table: Table) -> Table:
    """The table whose weights are trials, with a target of shares. It may have been of counts."""
    assert table.sigma is not None
    trials, target, name = np.rint(table.sigma**-2), table.target, table.target_name
    if not (is_whole := np.isclose(table.sigma**-2, trials, rtol=1e-9, atol=0)).all():
        row = table.row_number(int(is_whole.argmin()))
        raise InputError(f"The trials must be whole numbers, and those of row {row} are not.")
    if (target % 1).any():
        return replace(table, has_trials=True)
    if (target > trials).any():
        row = table.row_number(int(np.argmax(target > trials)))
        raise InputError(f"In row {row}, {name} is more than the trials.")
    note = f"{name} was taken for a count of successes. The formula gives their share."
    notes = (*table.notes, *[note] * bool(trials.max() > 1))
    return replace(table, target=target / trials, has_trials=True, notes=notes)


def with_x_sigma(table: Table, columns: Mapping[str, str]) -> Table:
    """The table in which these variables have become the uncertainties of those that name them."""
    variables = {n: x for n, x in table.variables.items() if n not in columns.values()}
    x_sigma = dict(table.x_sigma)
    for typed, column in columns.items():
        try:
            name = find_name(typed, variables, table.labels)
        except InputError as error:
            raise InputError(
                f"--x-sigma takes VARIABLE=COL, for a variable in use. {error}"
            ) from None
        own, its = table.units.get(column), table.units.get(name)
        if own and own != its and (its or own == "%"):
            raise InputError(
                f"The uncertainty of {name} is in {own}. Give it in {name}'s own unit."
            )
        x_sigma[name] = table.variables[column]
        if x_sigma[name].min() < 0:
            row = table.row_number(int(x_sigma[name].argmin()))
            raise InputError(f"The uncertainty of {name} is negative in row {row}.")
    labels = {name: label for name, label in table.labels.items() if name not in columns.values()}
    return replace(table, variables=variables, labels=labels, x_sigma=x_sigma)
