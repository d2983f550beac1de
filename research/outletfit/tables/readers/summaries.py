"""Rows of totals, means and deviations.

A row is dropped only if its label and its arithmetic agree, or if it closes the table and matches
in every column. A row with only the label, or only the arithmetic, is kept and named in a note.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.formulas.naming import cell_text
from outletfit.tables.readers.statistics import Match, Statistics, running_hits
from outletfit.tables.readers.summary_labels import Labels, as_gaps, row_labels, statistics_named
from outletfit.tables.sheet import Sheet, list_rows

Indices = NDArray[np.intp]

_TOTALS = ("sum", "mean", "sum or mean")  # what a row called "Total" may hold
_MAX_RUN = 15  # rows of statistics in a run
_MAX_GROUP = 2000  # rows that a summary is checked against, unless it ends the table
_MAX_COLUMNS = 16
_MAX_FAILURES = 100  # after these, only the table's end is looked at
_UNLIKELY = 0.05  # a chance that is no coincidence in one row. Among many rows, its square is none
_ROUNDING = 0.4  # above this chance, one column follows from another but for rounding


class _Summary(NamedTuple):
    name: str
    is_sure: bool
    matches: bool = True


def without_summaries(sheet: Sheet, choice: str | None) -> Sheet:
    """The sheet less its summary rows, with notes. `choice` is that of --summaries."""
    columns = [i for i, one in enumerate(sheet.columns) if one.is_number.any()]
    values = [_values(sheet, i) for i in columns[:_MAX_COLUMNS] if not sheet.is_saved_index(i)]
    if choice == "keep" or not values:
        return sheet
    labels, rows = row_labels(sheet), np.arange(len(sheet.row_numbers))
    with np.errstate(all="ignore"):
        found = _Scan(values, labels, rows).summaries()
        rest = np.delete(rows, [row for row, one in found.items() if one.is_sure])
        above = _Scan(values, labels, rest[::-1]).summaries()  # for totals above their rows
    found |= {row: one for row, one in above.items() if one.is_sure or row not in found}
    dropped = [row for row in sorted(found) if found[row].is_sure or choice == "drop"]
    kept = sorted(found.keys() - set(dropped))
    if len(dropped) == len(rows):
        raise InputError("Every row is labelled as a summary. --summaries keep reads them.")

    def note(some: list[int], text: str) -> list[str]:
        names = shorten(", ".join(dict.fromkeys(found[row].name for row in some)), 100)
        listed = list_rows(sheet.row_numbers[some].tolist(), _MAX_RUN)
        return [text.format(f"{listed} ({names})")] if some else []

    notes = note(dropped, "Left out {}: totals or statistics. --summaries keep reads them as data.")
    notes += note(kept, "Kept {}, which may be totals or statistics. If so, give --summaries drop.")
    sheet = replace(as_gaps(sheet, kept), notes=(*sheet.notes, *notes))
    return sheet.select(~np.isin(rows, dropped)) if dropped else sheet


class _Scan:
    """One pass over `rows`, which looks for summaries of the rows that it has passed."""

    def __init__(self, values: Sequence[FloatArray], labels: Labels, rows: Indices) -> None:
        self._values, self._rows, self._size = values, rows, len(rows)
        self._labels = Labels._make(column[rows] for column in labels)
        self._is_upward = len(rows) > 1 and rows[0] > rows[1]
        self._found: dict[int, _Summary] = {}

    def summaries(self) -> dict[int, _Summary]:
        labels, end = self._labels, max(self._size - _MAX_RUN, 0)
        marked = labels.is_named | labels.is_odd
        marked[end:] |= labels.follows_gap[end:] | (self._size <= _MAX_GROUP)
        marked[end:] |= self._may_be_totals(self._rows, end)
        start = failures = 0  # of the present group
        while start < self._size:
            group = slice(start, start + _MAX_GROUP)
            marked[group] |= self._may_be_totals(self._rows[group], 0)
            row, run = self._size, list[_Summary]()
            for row in (start + np.flatnonzero(marked[start:])).tolist():
                if failures > _MAX_FAILURES and row < end:
                    continue
                runs = [self._run(row, scope) for scope in self._scopes(row, start)]
                run = max(runs, key=lambda run: sum(1 + 2 * one.is_sure for one in run), default=[])
                if run := run or self._label_alone(row):
                    break
                failures += 1
            self._found |= dict(enumerate(run, row))
            start = row + len(run) if run else self._size
        # A label that is sure in one group agrees with the arithmetic of the others too.
        known = {one.name for one in self._found.values() if one.is_sure}
        for row, one in self._found.items():
            self._found[row] = one._replace(is_sure=one.matches and one.name in known)
        # A few rows below the table's only statistics may be others, such as a test's.
        sure = [row for row, one in self._found.items() if one.is_sure and not self._is_upward]
        if sure and sure[-1] - sure[0] < len(sure) and self._size - 1 - sure[-1] < min(sure[0], 5):
            for row in range(sure[0], self._size):
                self._found.setdefault(row, _Summary(repr(self._label(row)), False, False))
        return {int(self._rows[row]): one for row, one in self._found.items()}

    def _may_be_totals(self, rows: Indices, first: int) -> NDArray[np.bool_]:
        return np.logical_and.reduce([running_hits(one[rows], first) for one in self._values])

    def _cells(self, rows: Indices | slice) -> FloatArray:
        return np.array([values[self._rows[rows]] for values in self._values]).T

    def _label(self, row: int) -> str:
        return cell_text(self._labels.texts[row])

    def _is_total(self, row: int) -> bool:
        is_level = self._labels.texts[row] in self._labels.texts[max(row - 2, 0) : row]
        return "sum" in statistics_named(self._label(row)) and not is_level

    def _scopes(self, row: int, start: int) -> Iterator[Indices]:
        """What a summary could be about: its group, all rows, the subtotals, or a named level."""
        low = 0 if row >= self._size - _MAX_RUN else max(row - _MAX_GROUP, 0)
        low = min(low, start) if self._is_total(row) else low
        sure = [other for other, one in self._found.items() if one.is_sure and other >= low]
        data = np.setdiff1d(np.arange(low, row), sure, assume_unique=True)
        clear = data[~np.isin(data, list(self._found))]
        scopes = [data[data >= start], data[data > max(sure, default=-1)], clear, data]
        scopes.append(np.array(sure, dtype=np.intp))
        if self._labels.is_named[row] and len(texts := self._labels.texts[data]) <= _MAX_GROUP:
            scopes += [data[texts == one] for one in sorted({*texts}) if one in self._label(row)]
        return iter({scope.tobytes(): scope for scope in scopes if len(scope) > 1}.values())

    def _run(self, first: int, scope: Indices) -> list[_Summary]:
        """The rows from `first` on that each hold another statistic of `scope`."""
        statistics, matches, agree = Statistics(self._cells(scope)), list[Match](), list[bool]()
        levels = {self._labels.texts[row] for row in scope[-50:] if row not in self._found} - {""}
        for row in range(first, min(first + _MAX_RUN, self._size)):
            used = {match.statistic for match in matches} - {"quartile"}
            found = list(statistics.matches(self._cells(slice(row, row + 1))[0]))
            found = [match for match in found if match.statistic not in used]
            is_level = self._labels.texts[row] in levels
            agreed = [match for match in found if not is_level and self._agrees(row, match)]
            if not (found := agreed or [match for match in found if not match.misses]):
                break
            matches.append(found[0])
            agree.append(bool(agreed))
        closes = bool(matches) and self._closes(first, matches, agree[0])
        run: list[_Summary] = []
        for row, (match, agrees) in enumerate(zip(matches, agree, strict=True), first):
            if not (closes or agrees or self._is_suspect(row, match, bool(run))):
                break
            name = repr(self._label(row)) if self._label(row) else f"the {match.statistic}"
            run.append(_Summary(name, closes or agrees))
        return run

    def _agrees(self, row: int, match: Match) -> bool:
        """Whether the label names the statistic, or at least shows that the row is no data."""
        named = statistics_named(self._label(row))
        if match.statistic in named or ("sum" in named and match.statistic in _TOTALS):
            # Some cells may be something else, such as a ratio of two totals.
            return match.hits + (match.statistic == "sum" and match.rows > 2) > match.misses
        if match.misses or not self._labels.is_odd[row] or match.statistic not in _TOTALS:
            return False
        if np.isnan(self._values[0][self._rows[row]]):  # the label stands where a number belongs
            return True
        is_sum = match.statistic == "sum" and match.hits > 1
        return (is_sum and (match.rows > 2 or match.chance < 1)) or match.chance < _UNLIKELY**2

    def _closes(self, first: int, matches: Sequence[Match], is_labelled: bool) -> bool:
        """Whether the rows end the table, and match in every column by more than coincidence."""
        lead, chance = matches[0], math.prod(match.chance for match in matches)
        if first + len(matches) < self._size or self._is_upward:
            return False
        if is_labelled or lead.rows < 3:
            return is_labelled
        if self._labels.is_odd[first] or self._labels.follows_gap[first]:
            return lead.statistic in _TOTALS or chance < _UNLIKELY
        if lead.statistic == "sum":
            # A series needs more evidence, since 0, 5, 10 goes on to 15, and 5, 5, 10 to 20.
            a, b, c = self._cells(slice(first - 2, first + 1))
            is_series = np.isclose([a + c, a * c], [2 * b, b * b], atol=0) & (b != c)
            return chance < (_UNLIKELY**2 if is_series.any() else _ROUNDING)
        # A lone mean may be the centre point of a design, unless it has a name of its own.
        is_centre = len(matches) == 1 and not self._labels.is_own[first]
        return lead.statistic in (*_TOTALS, "count") and chance < _UNLIKELY and not is_centre

    def _is_suspect(self, row: int, match: Match, follows_summary: bool) -> bool:
        """Whether arithmetic that is too weak to drop a row deserves a note."""
        is_last = row == self._size - 1 and not self._is_upward and match.statistic in _TOTALS
        if follows_summary or is_last or self._labels.is_odd[row] or self._labels.is_own[row]:
            return match.chance < _UNLIKELY ** (1 if match.statistic in _TOTALS else 2)
        return match.statistic == "sum" and match.chance < _UNLIKELY ** (1 if self._found else 2)

    def _label_alone(self, row: int) -> list[_Summary]:
        """A note names a total anywhere, and the closing rows that seem to be statistics."""
        labels, name, left = self._labels, repr(self._label(row)), self._size - row
        if self._is_upward or not (labels.is_own[row] or labels.is_odd[row]):
            return []
        is_closing = left <= _MAX_RUN and labels.is_named[row:].all()
        is_known = _Summary(name, True) in self._found.values()
        return [_Summary(name, False, False)] * bool(is_closing or self._is_total(row) or is_known)


def _values(sheet: Sheet, index: int) -> FloatArray:
    with suppress(InputError):  # an ambiguous 1,234 is refused if its column is used
        return sheet.settled(index)
    return sheet.columns[index].values
