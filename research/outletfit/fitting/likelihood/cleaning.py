"""What passes for evidence in a table, and is none: copied rows and floating-point residues."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from outletfit.fitting.likelihood.correlation import row_codes, settings_of
from outletfit.fitting.likelihood.rounding import last_digit, residues
from outletfit.tables.table import Table

_BEYOND_CHANCE = 1e-4
_TAILS = 3.0  # readings may tie so much more often than Gaussian ones
_FEWEST_VALUES = 5  # of the target. With fewer, equal rows are what one expects


def cleaned(table: Table) -> tuple[Table, tuple[str, ...]]:
    """The table without either, and notes on what was done."""
    table, zeroed = without_residues(table)
    table, dropped = without_copies(table)
    return table, (*zeroed, *dropped)


def without_residues(table: Table) -> tuple[Table, list[str]]:
    """The table with zeros in place of its target's residues, and a note if it had any."""
    if table.is_exact or not (found := residues(table.target)).any():
        return table, []
    note = (
        f"Values of {table.target_name} up to {np.abs(table.target[found]).max():.2g} in size were "
        f"taken for 0, in {found.sum():,} of the rows: they are rounding errors of a computer."
    )
    return replace(table, target=np.where(found, 0.0, table.target)), [note]


def without_copies(table: Table) -> tuple[Table, list[str]]:
    """The table with each row once, and a note, if more rows are equal than chance allows."""
    if table.is_exact or not (found := copies(table)).any():
        return table, []
    note = (
        f"Of the {table.rows:,} rows, {found.sum():,} repeat an earlier one to the last digit, "
        f"from row {table.row_number(int(found.argmax()))} on. Copies are no new evidence, so "
        "each row counts once."
    )
    return table.select(~found), [note]


def copies(table: Table) -> NDArray[np.bool_]:
    """The rows that equal an earlier one, unless replicates scatter so little that they may tie."""
    settings, none = settings_of(table), np.zeros(table.rows, dtype=bool)
    if settings.max() == table.rows - 1:
        return none
    sigma = [] if table.sigma is None else [table.sigma]
    readings = row_codes([settings, table.target, *sigma], table.rows)
    repeats = ~none
    repeats[np.unique(readings, return_index=True)[1]] = False
    if not repeats.any() or len(np.unique(table.target)) < _FEWEST_VALUES:
        return none
    if not (freedom := readings.max() - settings.max()):  # no two replicates differ at all
        return repeats
    expected = _TAILS * _ties_by_chance(table.select(~repeats), settings, repeats, int(freedom))
    return repeats if pdtrc(repeats.sum() - 1, expected) < _BEYOND_CHANCE else none


def _ties_by_chance(
    distinct: Table, settings: NDArray[np.intp], repeats: NDArray[np.bool_], freedom: int
) -> float:
    """The pairs of replicates that would be equal, to judge by the gaps between unequal ones."""
    order = np.lexsort([distinct.target, settings[~repeats]])
    own, values = settings[~repeats][order], distinct.target[order]
    neighbours = np.diff(own) == 0
    # Where neighbouring readings are k units apart, about one in k ties with its neighbour.
    in_units = (np.diff(values) / last_digit(values)[1:].clip(1e-300))[neighbours]
    near = np.mean(1 / np.maximum(in_units, 1))
    return float(near * (freedom + repeats.sum()))
