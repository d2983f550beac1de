"""A column of cells as numbers, with a record of the cells that are not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.formulas.naming import cell_text
from outletfit.tables.cells.numerals import Kind, read_cell
from outletfit.tables.cells.plain import read_plain

Mask = NDArray[np.bool_]

_SAMPLE = 200
_SURELY_TEXT = re.compile(r"[0-9]{1,4}[-/:][0-9]|(?!Err:)[A-Za-z][^0-9]*[0-9]")  # dates and codes
_COMMON_GAPS = {"": Kind.EMPTY, "NA": Kind.GAP, "NaN": Kind.GAP, "nan": Kind.GAP}


@dataclass(frozen=True, eq=False)
class Column:
    """Each cell's value and Kind. A cell that is no number has the value NaN.

    `texts` holds the cells that are words, and "" for the others, if there are any. `decimals`
    and `groups` are the marks that some cell proves to be used for decimals and for thousands.
    `unit` is the unit that the cells are written with. `gap_words` holds cells such as "none",
    which are missing numbers but good labels, as `texts` does.
    """

    values: FloatArray
    kinds: NDArray[np.uint8]
    texts: NDArray[np.object_] | None = None
    decimals: frozenset[str] = frozenset()
    groups: frozenset[str] = frozenset()
    unit: str = ""
    gap_words: NDArray[np.object_] | None = None

    @property
    def is_number(self) -> Mask:
        return self.kinds < int(Kind.EMPTY)  # NumPy would widen the array for an enum

    def where(self, *kinds: Kind) -> Mask:
        return np.logical_or.reduce([self.kinds == int(kind) for kind in kinds])

    def text(self, row: int | np.integer) -> str:
        return "" if self.texts is None else cell_text(self.texts[row])

    def select(self, rows: NDArray[Any] | slice) -> Column:
        texts, gap_words = (None if t is None else t[rows] for t in (self.texts, self.gap_words))
        values, kinds = self.values[rows], self.kinds[rows]
        return replace(self, values=values, kinds=kinds, texts=texts, gap_words=gap_words)


def counts_rows(values: FloatArray) -> bool:
    """Whether the values go 1, 2, 3… or 0, 1, 2…"""
    return bool(values[0] in (0, 1) and np.all(np.diff(values) == 1))


def from_floats(values: FloatArray) -> Column:
    """The column takes `values` over, without a copy."""
    kinds = np.zeros(len(values), dtype=np.uint8)
    if not np.isfinite(values).all():
        kinds[np.isnan(values)] = Kind.GAP
        kinds[np.isinf(values)] = Kind.INFINITE
        values[kinds > 0] = np.nan
    return Column(values, kinds)


def from_cells(cells: Sequence[Any], decimal: str | None = None) -> Column:
    """Read cells of any type. Plain numbers, as most are, take a quick path."""
    types = set(map(type, cells))
    with suppress(OverflowError):
        if types <= {float, int}:
            return from_floats(np.array(cells, dtype=np.float64))
    if types == {str} and len(cells) > _SAMPLE and 2 * len(set(cells[:_SAMPLE])) < _SAMPLE:
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(places.__getitem__, cells), np.intp)  # a label's few texts repeat
        return from_cells(list(places), decimal).select(codes)
    if types <= {date, datetime} or (types == {str} and all(map(_SURELY_TEXT.match, cells))):
        kinds = np.full(len(cells), Kind.TEXT, dtype=np.uint8)
        return Column(np.full(len(cells), np.nan), kinds, np.array(list(map(str, cells)), object))
    return (types == {str} and _from_plain_text(cells, decimal)) or _cell_by_cell(cells, decimal)


def from_lines(lines: list[str], delimiter: str, width: int, decimal: str | None) -> list[Column]:
    """The columns of lines that hold plain numbers and nothing else, or none for other lines."""
    return [Column(*fields) for fields in read_plain(lines, delimiter, width, decimal)]


def concatenate(parts: Sequence[Column]) -> Column:
    def joined(texts: Sequence[NDArray[np.object_] | None]) -> NDArray[np.object_] | None:
        pairs = zip(parts, texts, strict=True)
        whole = (np.full(len(part.kinds), "", object) if t is None else t for part, t in pairs)
        return None if all(t is None for t in texts) else np.concatenate(list(whole))

    return Column(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.kinds for part in parts]),
        joined([part.texts for part in parts]),
        frozenset().union(*(part.decimals for part in parts)),
        frozenset().union(*(part.groups for part in parts)),
        gap_words=joined([part.gap_words for part in parts]),
    )


def _from_plain_text(cells: Sequence[str], decimal: str | None) -> Column | None:
    """Read plain numbers and common gaps, if the column holds nothing else."""
    numerals, text = list(cells), "".join(cells)
    if " " in text:
        numerals = [cell.strip(" ") for cell in cells]
    has_gaps = not all(numerals) or "N" in text or "n" in text
    cells = numerals if has_gaps else ()
    gaps = {row: _COMMON_GAPS[cell] for row, cell in enumerate(cells) if cell in _COMMON_GAPS}
    for row in gaps:
        numerals[row] = "0"
    if "\n" in text or not (columns := from_lines(numerals, ";", 1, decimal)):
        return None
    columns[0].values[list(gaps)] = np.nan
    columns[0].kinds[list(gaps)] = list(gaps.values())
    return columns[0]


def _cell_by_cell(cells: Sequence[Any], decimal: str | None) -> Column:
    texts = {cell for cell in cells if type(cell) is str}
    known = {text: read_cell(text, decimal) for text in texts}
    readings = [known[cell] if type(cell) is str else read_cell(cell, decimal) for cell in cells]
    kinds, numerals, decimals, groups = zip(*readings, strict=True)
    words = None
    if max(kinds) >= Kind.TEXT:
        pairs = zip(cells, kinds, strict=True)
        words = np.array([cell_text(c) if kind >= Kind.TEXT else "" for c, kind in pairs], object)
    gaps = {text for text in texts if known[text].kind is Kind.GAP} - _COMMON_GAPS.keys()
    gap_words = [c if type(c) is str and c in gaps else "" for c in cells] if gaps else None
    return Column(
        np.array(numerals, dtype=np.float64),
        np.array(kinds, dtype=np.uint8),
        words,
        frozenset(decimals) - {""},
        frozenset(groups) - {""},
        gap_words=None if gap_words is None else np.array(gap_words, object),
    )
