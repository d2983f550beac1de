"""The Sheet record: every column of a user's table, before any is chosen."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.tables.cells.columns import Column, Mask, counts_rows
from outletfit.tables.cells.numerals import IN_DOUBT, MARK_NAMES, OTHER_MARK, Kind, read_cell
from outletfit.tables.cells.quantities import split_quantity

_SAVED_INDEX = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.1|level_0", re.IGNORECASE)
_COUNTER = re.compile(r"index|idx|id|row|#|no\.|n\.?º|nr\.?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns under their headings, with the rows' numbers as the user sees them.

    `usual_decimal` is the decimal mark to assume where no cell shows one, if any is safe. `layout`
    says how a file was split into headings and cells, for a refusal.
    """

    headings: tuple[str, ...]
    columns: tuple[Column, ...]
    row_numbers: NDArray[np.int64]
    source: str = "data"
    usual_decimal: str | None = "."
    notes: tuple[str, ...] = ()
    layout: str = ""

    def select(self, rows: Mask) -> Sheet:
        columns = tuple(column.select(rows) for column in self.columns)
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def numbers(self, index: int) -> FloatArray:
        """One column's values, NaN where they are missing. A bad or doubtful cell is refused."""
        column = self.columns[index]
        bad = column.where(Kind.TEXT, Kind.INFINITE)
        if column.unit and column.texts is not None:
            odd = column.is_number & (column.texts == "") & (column.values != 0)
            odd[bad] = [bool(split_quantity(text)) for text in column.texts[bad]]
            if odd.any():
                text = column.text(int(odd.argmax())) or f"{column.values[odd][0]:g}"
                raise InputError(
                    f"{self.place(odd, index)}: {text!r} is not in {column.unit}, as other cells "
                    "are. Units are never converted: write the whole column in one."
                )
        if bad.any():
            kind = Kind(column.kinds[bad.argmax()])
            place, text = self.place(bad, index), shorten(column.text(int(bad.argmax())) or "inf")
            if read_cell(text).is_number:
                raise InputError(f"{place}: {text!r} does not have the mark that --decimal gives.")
            others = f" The column has {bad.sum():,} such cells." if bad.sum() > 1 else ""
            raise InputError(
                f"{place}: {text!r} is not a "
                f"{'finite ' if kind is Kind.INFINITE else ''}number.{others} "
                "Correct it, or empty the cell to skip its row."
            )
        return self.settled(index)

    def is_saved_index(self, index: int) -> bool:
        """Whether a column has no heading of the user's, or only numbers the rows."""
        heading = self.headings[index]
        is_counter = _COUNTER.fullmatch(heading) and counts_rows(self.columns[index].values)
        return bool(_SAVED_INDEX.fullmatch(heading) or is_counter)

    def settled(self, index: int) -> FloatArray:
        """One column's numbers with each 1,234 settled, and NaN for any other cell."""
        column = self.columns[index]
        values = column.values
        for mark, kind in IN_DOUBT.items():
            doubtful = column.where(kind)
            if doubtful.any() and not self._is_decimal(mark, index):
                values = np.where(doubtful, np.round(values * 1000), values)
        return values

    def _is_decimal(self, mark: str, index: int) -> bool:
        """Whether the mark in 1,234 is a decimal one, by its own column or else by the others."""
        column = self.columns[index]
        role = _role(mark, [column]) or _role(mark, self.columns)
        if role in ("decimal", "thousands"):
            return role == "decimal"
        if role is None and mark == self.usual_decimal:
            return True
        doubtful = column.where(IN_DOUBT[mark])
        number = f"{column.values[doubtful.argmax()]:.3f}"
        raise InputError(
            f"{self.place(doubtful, index)}: {number.replace('.', mark)!r} is ambiguous: its "
            f"{MARK_NAMES[mark]} may mark decimals or thousands. Give --decimal {MARK_NAMES[mark]} "
            f"to read it as {number}, or --decimal {MARK_NAMES[OTHER_MARK[mark]]} to read it as "
            f"{number.replace('.', '')}."
        )

    def place(self, cells: Mask, index: int) -> str:
        """Where the first of these cells of a column stands, for a message."""
        heading = self.headings[index]
        name = repr(shorten(heading)) if heading else f"{index + 1} (no heading)"
        return f"row {self.row_numbers[cells.argmax()]}, column {name}"


def list_rows(numbers: Sequence[int], most: int = 5) -> str:
    """Row numbers for a message: "row 4", "rows 4, 9" or "rows 1, 2, 3, 4, 5 and 20 more"."""
    more = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:most]))}{more}"


def _role(mark: str, columns: Sequence[Column]) -> Literal["decimal", "thousands", "mixed"] | None:
    """What these columns show `mark` to be. Only a cell such as 1,234.5 shows thousands."""
    decimals = {proved for column in columns for proved in column.decimals}
    groups = {proved for column in columns for proved in column.groups}
    if mark in groups:
        return "mixed" if mark in decimals else "thousands"
    if OTHER_MARK[mark] in decimals:
        return "mixed"
    return "decimal" if mark in decimals or OTHER_MARK[mark] in groups else None
