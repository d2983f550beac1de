"""The Sheet record: every column of a user's table, before any is chosen."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.tables.columns import Column, Mask
from outletfit.tables.numerals import IN_DOUBT, MARK_NAMES, OTHER_MARK, Kind


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns under their headings, with the rows' numbers as the user sees them.

    `usual_decimal` is the decimal mark to assume where no cell shows one, if any is safe.
    """

    headings: tuple[str, ...]
    columns: tuple[Column, ...]
    row_numbers: NDArray[np.int64]
    usual_decimal: str | None = "."
    notes: tuple[str, ...] = ()

    def numbers(self, index: int) -> FloatArray:
        """One column's values, NaN where they are missing. A bad or doubtful cell is refused."""
        column = self.columns[index]
        self._refuse_bad_cells(index)
        values = column.values
        for mark, kind in IN_DOUBT.items():
            doubtful = column.where(kind)
            if doubtful.any() and not self._is_decimal(mark, index):
                values = np.where(doubtful, np.round(values * 1000), values)
        return values

    def _refuse_bad_cells(self, index: int) -> None:
        column = self.columns[index]
        bad = column.where(Kind.TEXT, Kind.INFINITE)
        if bad.any():
            kind = Kind(column.kinds[bad.argmax()])
            others = f" The column has {bad.sum():,} such cells." if bad.sum() > 1 else ""
            raise InputError(
                f"{self._place(bad, index)}: {shorten(column.examples[kind])!r} is not a "
                f"{'finite ' if kind is Kind.INFINITE else ''}number.{others} "
                "Correct it, or empty the cell to skip its row."
            )

    def _is_decimal(self, mark: str, index: int) -> bool:
        """Whether the mark in 1,234 is a decimal one, by its own column or else by the others."""
        column = self.columns[index]
        for witnesses in ([column], self.columns):
            decimals = {proved for witness in witnesses for proved in witness.decimals}
            groups = {proved for witness in witnesses for proved in witness.groups}
            if mark in groups and mark not in decimals:
                return False
            if (mark in decimals or OTHER_MARK[mark] in groups) and mark not in groups:
                if OTHER_MARK[mark] not in decimals:
                    return True
                break
            if decimals:
                break
        else:
            if mark == self.usual_decimal:
                return True
        text = column.examples[IN_DOUBT[mark]]
        place = self._place(column.where(IN_DOUBT[mark]), index)
        raise InputError(f"{place}: {ambiguity(text, mark)}")

    def _place(self, cells: Mask, index: int) -> str:
        heading = self.headings[index]
        name = repr(shorten(heading)) if heading else f"{index + 1} (no heading)"
        return f"row {self.row_numbers[cells.argmax()]}, column {name}"


def ambiguity(text: str, mark: str) -> str:
    return (
        f"{text!r} is ambiguous: its {MARK_NAMES[mark]} may mark decimals or thousands. "
        f"Give --decimal {MARK_NAMES[mark]} to read it as {text.replace(mark, '.')}, "
        f"or --decimal {MARK_NAMES[OTHER_MARK[mark]]} to read it as {text.replace(mark, '')}."
    )
