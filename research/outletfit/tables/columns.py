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
from outletfit.tables.numerals import IN_DOUBT, Kind, cell_text, read_cell
from outletfit.tables.plain import PlainNumbers, read_plain

Mask = NDArray[np.bool_]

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
    with suppress(OverflowError):
        if types <= {float, int}:
            return from_floats(np.array(cells, dtype=np.float64))
    if types <= {date, datetime} or (types == {str} and all(map(_SURELY_TEXT.match, cells))):
        kinds = np.full(len(cells), Kind.TEXT, dtype=np.uint8)
        return Column(np.full(len(cells), np.nan), kinds, {Kind.TEXT: cell_text(cells[0])})
    return (types == {str} and _from_plain_text(cells, decimal)) or _cell_by_cell(cells, decimal)


def from_lines(
    lines: list[str], delimiter: str, width: int, decimal: str | None
) -> list[Column] | None:
    """The columns of lines that hold plain numbers and nothing else, or None for other lines."""
    plain = read_plain(lines, delimiter, width, decimal)
    return plain and [_plain_column(plain, index, lines, delimiter) for index in range(width)]


def concatenate(parts: Sequence[Column]) -> Column:
    return Column(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.kinds for part in parts]),
        {kind: text for part in reversed(parts) for kind, text in part.examples.items()},
        frozenset().union(*(part.decimals for part in parts)),
        frozenset().union(*(part.groups for part in parts)),
    )


def _from_plain_text(cells: Sequence[str], decimal: str | None) -> Column | None:
    """Read plain numbers and common gaps, if the column holds nothing else."""
    numerals, text = list(cells), "".join(cells)
    if " " in text:
        numerals = [cell.strip(" ") for cell in cells]
    gaps = {}
    if not all(numerals) or "N" in text or "n" in text:
        gaps = {
            row: _COMMON_GAPS[cell] for row, cell in enumerate(numerals) if cell in _COMMON_GAPS
        }
    for row in gaps:
        numerals[row] = "0"
    if "\n" in text or not (columns := from_lines(numerals, ";", 1, decimal)):
        return None
    columns[0].values[list(gaps)] = np.nan
    columns[0].kinds[list(gaps)] = list(gaps.values())
    return columns[0]


def _plain_column(plain: PlainNumbers, index: int, lines: list[str], delimiter: str) -> Column:
    doubtful = plain.doubtful[:, index]
    kinds, examples = np.zeros(len(lines), dtype=np.uint8), {}
    if doubtful.any():
        kinds[doubtful] = IN_DOUBT[plain.mark]
        examples[IN_DOUBT[plain.mark]] = lines[doubtful.argmax()].split(delimiter)[index]
    is_proved = (plain.marked[:, index] & ~doubtful).any()
    return Column(
        plain.values[:, index], kinds, examples, frozenset(plain.mark if is_proved else "")
    )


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
