"""A table's rows of data as columns, without the comments and footnotes among and below them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from outletfit.errors import InputError, shorten
from outletfit.formulas.naming import cell_text
from outletfit.tables.cells.columns import Column, concatenate, from_cells, from_lines
from outletfit.tables.cells.numerals import Kind, read_cell
from outletfit.tables.options import SPACES, ReadOptions, check_size
from outletfit.tables.readers import rows
from outletfit.tables.readers.locating import Located
from outletfit.tables.readers.rows import Lines, Numbered, Row, Rows, filled, value_columns
from outletfit.tables.sheet import list_rows

_ODD_LABEL = re.compile(r"\s*(?:$|[^\w\s.,+-]|[-+_](?![\d.,]))")
_WORD = re.compile(r"[^\W\d]\w*[:=]?")
_CHUNK_CELLS = 10_000
_ADVICE: dict[str | None, str] = {
    ",": ", and put quotes around any cell that holds a comma, such as a decimal one",
    SPACES: ", write NA for a missing value, and put quotes around any cell that holds a space",
}


def read_body(
    source: Rows, table: Located, options: ReadOptions
) -> tuple[NDArray[np.int64], list[Column], list[str]]:
    """The numbers of the rows of data, their columns, and notes on the other rows."""
    body, row_numbers, parts, count = _Body(source, table, options), [], [], 0
    for numbers, columns in body.chunks():
        check_size(count := count + len(numbers), len(columns))
        row_numbers.append(numbers)
        parts.append(columns)
    if not parts:
        raise InputError("There are no rows of data below the headings.")
    notes = [f"Left out {list_rows(some)}: {why}." for why, some in body.left_out.items() if some]
    return np.concatenate(row_numbers), list(map(concatenate, zip(*parts, strict=True))), notes


class _Body:
    def __init__(self, source: Rows, table: Located, options: ReadOptions) -> None:
        self._source, self._table, self._options = source, table, options
        self._width, self._numeric = len(table.header.headings), table.block.numeric
        self._left, self._right = min(self._numeric), max(self._numeric)
        self._held: list[Numbered] = []  # footnotes, unless more data follow
        self._last = table.header.start - 1  # the last row of data so far
        self.left_out: dict[str, list[int]] = defaultdict(list)

    def chunks(self) -> Iterator[tuple[NDArray[np.int64], list[Column]]]:
        """Turn each batch into numbers as it comes, so that the file's cells are never all held."""
        decimal, alignment, width = self._options.decimal, self._table.block.alignment, self._width
        for first, batch in self._source.batches(self._table.ranges):
            numbers = range(first, first + len(batch))
            if isinstance(batch, Lines) and (not alignment or alignment.regular):
                plain = from_lines(batch.lines, batch.delimiter, width, decimal)
                if plain and self._accepts(numbers):
                    yield np.arange(first, numbers.stop), plain
                    continue
            cells = (
                alignment.split(batch.lines) if isinstance(batch, Lines) and alignment else batch
            )
            for part in rows.batches(cells, max(_CHUNK_CELLS // (width + 1), 99)):
                numbers, first = range(first, first + len(part)), first + len(part)
                kept: Collection[int] = numbers
                if not (all(map(self._is_plain, part)) and self._accepts(numbers)):
                    kept = dict(self._sift(zip(numbers, part, strict=True)))
                    part = list(kept.values())
                if part:
                    columns = zip(*part, strict=True)
                    yield np.array([*kept]), [from_cells(column, decimal) for column in columns]
        reason = "remarks or statistics below the table. --rows can include them"
        self.left_out[reason] = [number for number, _ in self._held]

    def _accepts(self, numbers: range) -> bool:
        """Take these plain rows for data, if they follow the last without a break."""
        if follows := numbers[0] == self._last + 1 and self._table.repeats.isdisjoint(numbers):
            self._last = numbers[-1]
        return follows

    def _is_plain(self, row: Row) -> bool:
        """A quick first look, which most rows of data pass."""
        if not len(row) == self._width > self._right:
            return False
        start = row[0] or row[self._left]
        is_odd = type(start) is str and _ODD_LABEL.match(start)
        return not is_odd and (row[self._right] != "" or read_cell(row[self._left]).is_number)

    def _sift(self, part: Iterable[Numbered]) -> Iterator[Numbered]:
        for number, row in part:
            if number in self._table.repeats:
                continue
            if (is_apart := number > self._last + 1) or not self._is_plain(row):
                label = next(filter(None, map(cell_text, row)), "")
                if not label or self._leaves_out(number, row):
                    continue
                if self._may_be_footnote(row, label, is_apart):
                    self._held.append((number, row))
                    continue
                yield from ((n, self._fitted(n, held)) for n, held in self._held)
                self._held, row = [], self._fitted(number, row)
            self._last = number
            yield number, row

    def _leaves_out(self, number: int, row: Row) -> bool:
        if rows.is_comment(row, among_numbers=0 in self._numeric):
            self.left_out["comments. Remove the marker from any that is data"].append(number)
            return True
        return rows.is_rule(row)

    def _may_be_footnote(self, row: Row, label: str, is_apart: bool) -> bool:
        is_full = len(row) == self._width
        if (is_full and not is_apart and row[-1] != "") or read_cell(label).kind is not Kind.TEXT:
            return False
        if value_columns([label]) or self._options.rows:
            return False
        if not value_columns(row) & self._numeric:
            return is_apart or not is_full or len(filled(row)) == 1
        # Such as "Source: the lab, 2024" or "slope, 0.5", whose words stand where numbers belong.
        is_words = len(label.split()) > 1 or bool(_WORD.fullmatch(label))
        is_short = self._source.delimiter == SPACES and not is_full
        is_misplaced = is_words and bool(rows.text_columns(row) & self._numeric)
        return (is_apart and is_short) or ((is_apart or is_short) and is_misplaced)

    def _fitted(self, number: int, row: Row) -> Row:
        width, delimiter = self._width, self._source.delimiter
        is_short = delimiter == SPACES and len(row) < width and rows.number_columns(row)
        if is_short or any(map(cell_text, row[width:])):
            raise InputError(
                f"row {number} has {len(row)} cells, but the header has {width}: "
                f"{shorten((delimiter or ' ').join(map(cell_text, row)))!r}. Give every column a "
                f"heading{_ADVICE.get(delimiter, '')}."
            )
        return [*row[:width], *[""] * (width - len(row))]
