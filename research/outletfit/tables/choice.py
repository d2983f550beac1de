"""Which columns of a sheet become the target and the variables."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outletfit.errors import InputError, shorten, suggestion
from outletfit.tables.names import (
    find_column,
    formula_names,
    list_columns,
    matching_columns,
    without_accents,
)
from outletfit.tables.numerals import Kind
from outletfit.tables.sheet import Sheet

Variables = dict[str, int]

DEFAULT_TARGET = "F"

_CATALOGUE_VARIABLES = {"m", "n0"}
_SAVED_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.1|level_0", re.IGNORECASE)
_COUNTER = re.compile(r"index|idx|id|row|#|no\.|n\.?º|nr\.?", re.IGNORECASE)


@dataclass(frozen=True)
class Chooser:
    """Finds a sheet's columns by name. Its methods return columns by their index."""

    sheet: Sheet

    @cached_property
    def names(self) -> tuple[str, ...]:
        return formula_names(self.sheet.headings)

    def listed(self, indices: Sequence[int] | None = None) -> str:
        return list_columns(self.sheet.headings, self.names, indices)

    def target(self, typed: str | None) -> int:
        name = DEFAULT_TARGET if typed is None else typed
        if typed is None and not matching_columns(name, self.sheet.headings, self.names):
            raise InputError(
                f"Say which column to predict, with --target. The columns are {self.listed()}."
            )
        return find_column(name, self.sheet.headings, self.names)

    def variables(
        self, target: int, columns: Sequence[str] | None, wanted: Collection[str] | None
    ) -> tuple[Variables, list[str]]:
        """The variables by their names in formulas, and notes on what was left out."""
        offered = [index for index in range(len(self.names)) if index != target]
        if columns is not None:
            offered = list(dict.fromkeys(self._typed_columns(columns)))
            if target in offered:
                raise InputError(f"{self.names[target]} is the target: take it out of --columns.")
        if wanted is not None:
            found = self._mentioned(offered, set(wanted))
            return found, list(
                self._hints(offered, target, sorted(set(wanted) - set(found)), found)
            )
        reasons = {i: self._unfit(i) for i in offered} if columns is None else {}
        found = {self.names[index]: index for index in offered if not reasons.get(index)}
        if not found:
            raise InputError(
                f"No column of numbers is left beside the target. The columns are {self.listed()}."
            )
        return found, [
            f"Left out {self.listed([i for i in reasons if reasons[i] == reason])}: {reason}."
            for reason in dict.fromkeys(filter(None, reasons.values()))
        ]

    def _typed_columns(self, columns: Sequence[str]) -> Iterator[int]:
        """Each entry is one heading, which may hold a comma, or else a comma list."""
        for entry in columns:
            whole = matching_columns(entry, self.sheet.headings, self.names)
            for typed in [entry] if whole else filter(str.strip, entry.split(",")):
                yield find_column(typed, self.sheet.headings, self.names)

    def _unfit(self, index: int) -> str:
        """Why a column is no variable unless it is asked for, or nothing if it is one."""
        column, heading = self.sheet.columns[index], self.sheet.headings[index]
        numbers = column.is_number.sum()
        if numbers < column.where(Kind.TEXT).sum():
            return "text"
        if not numbers:
            return "no values"
        counts_rows = column.values[0] in (0, 1) and np.all(np.diff(column.values) == 1)
        if _SAVED_INDEX.fullmatch(heading) or (_COUNTER.fullmatch(heading) and counts_rows):
            return "a saved index, or a column with no heading (--columns can ask for it)"
        return ""

    def _mentioned(self, offered: Sequence[int], wanted: set[str]) -> Variables:
        """The columns that formulas mention, under the formulas' own spelling.

        Letter case is forgiven, but not in a single letter once the formulas have shown that
        they spell the columns properly: there `a` beside a column `A` is a parameter.
        """
        exact = {self.names[index]: index for index in offered if self.names[index] in wanted}
        loose: Variables = {}
        for name in sorted(wanted - set(self.names)):
            alike = [i for i in offered if _folded(self.names[i]) == _folded(name)]
            if len(alike) == 1 and alike[0] not in (*exact.values(), *loose.values()):
                loose[name] = alike[0]
        if exact or loose.keys() >= _CATALOGUE_VARIABLES:
            loose = {n: i for n, i in loose.items() if len(n) > 1 or n in _CATALOGUE_VARIABLES}
        if wanted and not exact and not loose:
            hints = "".join(dict.fromkeys(suggestion(n, self.names) for n in sorted(wanted)))
            raise InputError(
                f"None of the formula's names ({shorten(', '.join(sorted(wanted)))}) is a column "
                f"that it can use.{hints} It can use {self.listed(offered) or 'none'}."
            )
        for index in (*exact.values(), *loose.values()):
            self._refuse_twins(index, offered)
        return dict(sorted((exact | loose).items(), key=lambda entry: entry[1]))

    def _refuse_twins(self, index: int, offered: Sequence[int]) -> None:
        heading = self.sheet.headings[index]
        twins = [i for i in offered if self.sheet.headings[i] == heading]
        if heading and len(twins) > 1:
            raise InputError(
                f"{len(twins)} columns are headed {shorten(heading)!r}. Rename all but one."
            )

    def _hints(
        self, offered: Sequence[int], target: int, unknown: Sequence[str], found: Variables
    ) -> Iterator[str]:
        """Notes on the names that are no variables, in case one of them was meant to be."""
        unused = [index for index in offered if index not in found.values()]
        for name in unknown:
            if name == self.names[target]:
                yield f"{name} is the target, so the {name} in a formula is not that column."
            elif name in self.names:
                yield f"{name} is not in --columns, so the {name} in a formula is not that column."
            elif alike := [i for i in unused if _folded(self.names[i]) == _folded(name)]:
                yield (
                    f"{name} is not taken for the column {self.listed(alike)}. "
                    "To use a column, spell it exactly."
                )
            elif hint := suggestion(name, [self.names[index] for index in unused]):
                yield f"{name} is not a column.{hint}"
        if unknown and (usable := [index for index in unused if not self._unfit(index)]):
            yield f"Columns not used: {self.listed(usable)}."


def _folded(name: str) -> str:
    return without_accents(name).casefold().replace("_", "")
