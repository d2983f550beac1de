"""A column of cells as numbers, with a record of the cells that are not."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.tables.numerals import DOUBTFUL, IN_DOUBT, Kind, cell_text, read_cell

Mask = NDArray[np.bool_]

_WITHOUT_DIGITS = dict.fromkeys(map(ord, "0123456789+-eE \n"))
_SURELY_TEXT = re.compile(r"[0-9]{1,4}[-/:][0-9]|(?!Err:)[A-Za-z][^0-9]*[0-9]")  # dates and codes
_COMMON_GAPS = {"": Kind.EMPTY, "NA": Kind.GAP, "NaN": Kind.GAP, "nan": Kind.GAP}


@dataclass(frozen=True, eq=False)
class Column:
    """Each cell's value and Kind. A cell that is no number has the value NaN.

    `examples` holds the text of the first cell of each kind. `decimals` and `groups` are the
    marks that some cell proves to be used for decimals and for thousands.
    """

    values: FloatArray
    kinds: NDArray[np.uint8]
    examples: Mapping[Kind, str] = field(default_factory=dict)
    decimals: frozenset[str] = frozenset()
    groups: frozenset[str] = frozenset()

    @property
    def is_number(self) -> Mask:
        return self.kinds < Kind.EMPTY

    def where(self, *kinds: Kind) -> Mask:
        return np.logical_or.reduce([self.kinds == kind for kind in kinds])


def from_floats(values: FloatArray) -> Column:
    kinds = np.select([np.isnan(values), np.isinf(values)], [Kind.GAP, Kind.INFINITE], Kind.NUMBER)
    finite = np.where(np.isfinite(values), values, np.nan)
    return Column(finite, kinds.astype(np.uint8), {Kind.INFINITE: "inf"})


def from_cells(cells: Sequence[Any], decimal: str | None = None) -> Column:
    """Read cells of any type. Plain numbers, as most are, take a quick path."""
    types = set(map(type, cells))
    with suppress(ValueError, OverflowError):
        if types <= {float, int}:
            return from_floats(np.array(cells, dtype=np.float64))
        if types <= {date, datetime} or (types == {str} and all(map(_SURELY_TEXT.match, cells))):
            kinds = np.full(len(cells), Kind.TEXT, dtype=np.uint8)
            return Column(np.full(len(cells), np.nan), kinds, {Kind.TEXT: cell_text(cells[0])})
        if types == {str}:
            return _from_plain_text(cells, decimal)
    return _cell_by_cell(cells, decimal)


def concatenate(parts: Sequence[Column]) -> Column:
    return Column(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.kinds for part in parts]),
        {kind: text for part in reversed(parts) for kind, text in part.examples.items()},
        frozenset().union(*(part.decimals for part in parts)),
        frozenset().union(*(part.groups for part in parts)),
    )


def _from_plain_text(cells: Sequence[str], decimal: str | None) -> Column:
    """Read numbers with one kind of mark, and common gaps. Anything else is a ValueError."""
    kinds = np.zeros(len(cells), dtype=np.uint8)
    text = "\n".join(cells) + "\n"
    if not all(cells) or "N" in text or "n" in text:
        cells = list(cells)
        for row in [row for row, cell in enumerate(cells) if cell in _COMMON_GAPS]:
            kinds[row], cells[row] = _COMMON_GAPS[cells[row]], "0"
        text = "\n".join(cells) + "\n"
    marks = text.translate(_WITHOUT_DIGITS)
    mark = marks[:1]
    if mark not in ("", *(decimal or ".,")) or marks.strip(mark):
        raise ValueError
    if mark == "," and re.search(",[^0-9]", text):
        raise ValueError
    numerals = text.replace(",", ".").split("\n")[:-1] if mark == "," else cells
    values = np.array(numerals, dtype=np.float64)
    if len(values) != len(cells) or np.isinf(values).any():
        raise ValueError
    values[kinds != Kind.NUMBER] = np.nan
    doubtful = _doubtful_rows(cells, values) if mark and not decimal else []
    examples = {}
    if doubtful:
        kinds[doubtful] = IN_DOUBT[mark]
        examples[IN_DOUBT[mark]] = cells[doubtful[0]].strip()
    return Column(values, kinds, examples, frozenset(mark if len(marks) > len(doubtful) else ""))


def _doubtful_rows(cells: Sequence[str], values: FloatArray) -> list[int]:
    sizes = np.clip(np.abs(values), 0, 1000)
    possible = (sizes >= 1) & (sizes < 1000) & (np.round(sizes, 3) == sizes)
    return [row for row in np.flatnonzero(possible).tolist() if DOUBTFUL.fullmatch(cells[row])]


def _cell_by_cell(cells: Sequence[Any], decimal: str | None) -> Column:
    texts = {cell for cell in cells if type(cell) is str}
    known = {text: read_cell(text, decimal) for text in texts}
    readings = [known[cell] if type(cell) is str else read_cell(cell, decimal) for cell in cells]
    kinds, numerals, decimals, groups = zip(*readings, strict=True)
    return Column(
        np.array(numerals, dtype=np.float64),
        np.array(kinds, dtype=np.uint8),
        {kind: cell_text(cells[kinds.index(kind)]) for kind in set(kinds)},
        frozenset(decimals) - {""},
        frozenset(groups) - {""},
    )
