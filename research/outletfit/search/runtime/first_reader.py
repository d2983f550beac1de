"""A table as it was read by the releases that wrote checkpoints of formats 1 and 2.

They took more rows for totals, and made other names of headings with nested brackets. Their
digest of every bit shows which rows those were, so nothing is guessed.
"""

import re
from dataclasses import replace
from itertools import chain, combinations, islice

import numpy as np

from outletfit.formulas.naming import formula_names
from outletfit.search.runtime.fingerprint import bitwise_digest
from outletfit.tables.table import Table

_LONGEST_FOOT = 15  # rows of statistics that could close a table
_MOST_TRIES, _MOST_CELLS = 10_000, 50_000_000  # which keep a refusal within about a second
_INNER = re.compile(r"\([^()]*\)")


def rows_left_out(table: Table, digest: str) -> list[int] | None:
    """The positions of the rows without which the table has this digest, or None if none do."""
    table, rows = _with_first_names(table), range(table.rows)
    feet = (rows[table.rows - size :] for size in range(min(_LONGEST_FOOT + 1, table.rows)))
    anywhere = (some for size in (1, 2, 3, 4) for some in combinations(rows, size))
    tries = min(_MOST_TRIES, _MOST_CELLS // (table.rows * (len(table.variables) + 1)) + 1)
    for some in map(list, islice(chain(feet, anywhere), tries)):
        if bitwise_digest(without_rows(table, some)) == digest:
            return some
    return None


def without_rows(table: Table, positions: list[int]) -> Table:
    return table.select(np.delete(np.arange(table.rows), positions)) if positions else table


def _with_first_names(table: Table) -> Table:
    """Only the inner brackets were dropped, so that `n (s/m^(1/3))` was n_s_m."""

    def first_name(name: str) -> str:
        rest = _INNER.sub(" ", table.labels.get(name, name))
        return formula_names([re.sub("[()]", " ", rest)])[0] if _INNER.search(rest) else name

    return replace(table, variables={first_name(n): x for n, x in table.variables.items()})
