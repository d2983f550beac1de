"""Text to rows of cells: finding the delimiter, and splitting at it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice, pairwise

from outletfit.errors import InputError
from outletfit.tables.options import SAMPLE_ROWS, SPACES
from outletfit.tables.readers.aligned import words
from outletfit.tables.readers.decoding import Text
from outletfit.tables.readers.rows import (
    COMMENT,
    Lines,
    Row,
    Rows,
    batches,
    filled,
    number_columns,
    value_columns,
)

_CANDIDATES = ("\t", ";", "|", ",", SPACES)  # in order of preference, since a comma may be decimal
_DECLARED = re.compile(r'"?sep ?=(.)"?[,;\t ]*\n?', re.IGNORECASE)
_BARE_DIGIT = re.compile(r'(?:"[^"]*"|[^"\d])*\d')
_SAMPLE_CHARACTERS = 30_000
_BATCH_LINES = 4000


def text_rows(text: Text, delimiter: str | None, top: int) -> Rows:
    """The rows of a text file. The lines above row `top` have no say in how it is split."""
    opening = map(_DECLARED.fullmatch, islice(text.lines(), 5))
    declared = next(filter(None, opening), None)
    sample = list(islice(text.lines(), max(top - 1, 0), top + SAMPLE_ROWS))
    found = delimiter or (declared[1] if declared else _find_delimiter(sample))

    def read() -> Iterator[Lines | list[Row]]:
        lines = text.lines()
        first = ["\n" if _DECLARED.fullmatch(line) else line for line in islice(lines, 5)]
        return _split(chain(first, lines), found)

    last = [line for line in sample if line.strip()][-2:]
    quotes_names = all(line[0] == '"' and _BARE_DIGIT.match(line) for line in last)
    return Rows(read, found, text.notes, quotes_names=quotes_names)


def _split(lines: Iterator[str], delimiter: str) -> Iterator[Lines | list[Row]]:
    rows_read = 0
    for batch in batches(lines, _BATCH_LINES):
        text = "".join(batch)
        if '"' in text and delimiter != SPACES:
            rows = _quoted_rows(batch, lines, delimiter, rows_read)
            rows_read += len(rows)
            yield rows
        else:
            rows_read += len(batch)
            yield Lines(text.removesuffix("\n").split("\n"), delimiter)


def _quoted_rows(batch: list[str], below: Iterator[str], delimiter: str, above: int) -> list[Row]:
    """Split as a spreadsheet does, but never let a stray quote swallow the rows below it.

    A quoted cell may run on into the lines `below` the batch. `above` rows came before it.
    """
    has_comments = any(sign in "".join(batch) for sign in ("#", "//", "% "))
    # The last line stands for the end of the file: a quote that is still open takes it in.
    source = chain(map(_unquoted, batch) if has_comments else batch, map(_unquoted, below), ["\0"])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        while (start := reader.line_num) < len(batch):
            row = next(reader)
            if reader.line_num > start + 1 and _holds_rows(row, delimiter):
                raise csv.Error
            rows.append(row)
    except csv.Error:
        raise InputError(
            f'row {above + len(rows) + 1} opens a quote (") that it does not close. '
            "Close it or remove it."
        ) from None
    return rows


def _unquoted(line: str) -> str:
    return line.replace('"', "") if COMMENT.match(line) else line


def _holds_rows(row: Row, delimiter: str) -> bool:
    """Whether a row's cells of several lines hold the file's end, or lines that look like data."""
    inner = [line.split(delimiter) for cell in row for line in cell.split("\n")[1:]]
    return any(cells[-1] == "\0" for cells in inner) or any(
        len(cells) >= max(len(row) - 1, 2) and number_columns(cells) for cells in inner
    )


def _find_delimiter(sample: Sequence[str]) -> str:
    """The delimiter that leaves the most digits in cells that read as numbers."""
    lines = [line for line in sample if line.strip() and not COMMENT.match(line)]
    longest = max(map(len, lines), default=1)
    lines = lines[: max(_SAMPLE_CHARACTERS // longest, 10)]
    tables = {c: [_cells(line, c) for line in lines] for c in _CANDIDATES}
    digits = {candidate: _digits_in_numbers(rows) for candidate, rows in tables.items()}
    if not any(digits.values()):  # a table of words or dates
        return next((c for c in _CANDIDATES if c != SPACES and c in "".join(lines[:1])), "\t")
    # Text such as "run 12 of 2024" has numbers between its spaces. The header settles that.
    headed = [c for c in _CANDIDATES if c != SPACES and digits[c] and _has_header(tables[c])]
    best = max(headed or _CANDIDATES, key=digits.__getitem__)
    if best == "," and digits[SPACES] > digits[best] and _has_header(tables[SPACES]):
        return SPACES  # decimal commas, under headings such as m=1,75
    return SPACES if best == "\t" and _is_padded_with_tabs(tables[best]) else best


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return words(line)
    return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))


def _digits_in_numbers(rows: Sequence[Row]) -> int:
    cells = (cell for row in rows if len(row) > 1 for cell in row)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if value_columns([cell]))


def _has_header(rows: Sequence[Row]) -> bool:
    """Whether a row of words is as wide as the rows with numbers usually are."""
    has_values = [bool(value_columns(row)) for row in rows]
    widths = Counter(len(row) for row in compress(rows, has_values) if len(row) > 1)
    usual = max(widths, key=widths.__getitem__, default=0)
    for index, (row, below) in enumerate(pairwise(rows)):
        is_words = not has_values[index] and not any(cell[:1].isdigit() for cell in row)
        # R leaves out the heading of its row names.
        is_as_wide = usual == len(below) and len(row) in (usual, max(usual - 1, 2))
        if is_as_wide and is_words and has_values[index + 1]:
            return widths[usual] >= sum(has_values) / 4
    return False


def _is_padded_with_tabs(rows: Sequence[Row]) -> bool:
    """Whether runs of tabs only line the cells up, so that two tabs hold no empty cell."""
    table = [row for row in rows if len(filled(row)) > 1]
    has_runs = any("" in row[1 : max(filled(row))] for row in table)
    is_ragged = len({len(row) for row in table}) > 1 and len({max(filled(r)) for r in table}) > 1
    return has_runs and is_ragged and len({len(filled(row)) for row in table}) == 1
