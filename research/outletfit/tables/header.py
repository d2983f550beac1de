"""Finding a table's headings below its title, and above its units and numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from outletfit.errors import InputError, shorten
from outletfit.tables.numerals import cell_text
from outletfit.tables.options import SAMPLE_ROWS
from outletfit.tables.rows import (
    COMMENT,
    Row,
    filled,
    is_comment,
    is_rule,
    number_columns,
    text_columns,
)

_UNIT = (
    r"(?:[kcmµμdhM]?(?:m|g|l|L|s|Pa|N|W|J|V|A|Hz|bar)|in|ft|yd|h|hr|min|sec|d|day|ha|psi|atm|gpm|"
    r"gph|lps|lph|cfs|gal|lb|rpm|rad|deg|mol|ppm|m\.?c\.?a\.?|mH2O|[°º][CF]?|K|%)(?:\^?-?[23]|[²³])?"
)
_UNITS = re.compile(rf"\(.*\)|\[.*\]|[-–—]+|adim\.?|(?:1/)?{_UNIT}(?:[/·* ]{_UNIT}){{0,3}}")


@dataclass(frozen=True)
class Header:
    """The headings, the index of the first row below them, and the columns that hold numbers."""

    headings: tuple[str, ...]
    start: int
    numeric: frozenset[int]
    notes: tuple[str, ...] = ()


def find_header(sample: Sequence[Row], header_row: int | None, delimiter: str | None) -> Header:
    """Find the header among a file's first rows, unless `header_row` says where it is."""
    if header_row and header_row > len(sample):
        raise InputError(f"--header-row is {header_row}, but there are only {len(sample)} rows.")
    numeric = _numeric_columns(sample[header_row or 0 :])
    data = [i for i in range(header_row or 0, len(sample)) if _is_data(sample[i], numeric)]
    width = max((max(filled(sample[i])) + 1 for i in data), default=max(numeric) + 1)
    first = data[0] if data else len(sample)
    index = _header_index(sample[:first], numeric) if header_row is None else header_row - 1
    if index < 0:
        note = "No headings were found, so the columns are x1, x2… --header-row names their row."
        start = next(i for i in range(first + 1) if i == first or not text_columns(sample[i]))
        notes = (*_title_note(sample[:start]), note) if header_row is None else ()
        return Header(tuple(f"x{n + 1}" for n in range(width)), start, numeric, notes)
    header = Header(_headings(sample[index]), index + 1, numeric, _title_note(sample[:index]))
    if index + 1 < first and _is_units(sample[index + 1]):
        header = _with_units(header, sample[index + 1])
    if _lacks_index_heading(header, [sample[i] for i in data], delimiter):
        note = "The header is one cell short, so the first column is taken for a saved index."
        return replace(header, headings=("", *header.headings), notes=(*header.notes, note))
    return header


def _numeric_columns(rows: Sequence[Row]) -> frozenset[int]:
    """The commonest pattern of numbers. Wide ones count for more, to outweigh `key, 12` lines."""
    patterns = Counter(number_columns(row) for row in rows if not is_comment(row))
    del patterns[frozenset()]
    if not patterns:
        raise InputError(
            f"No rows of numbers were found. They must start within {SAMPLE_ROWS} rows of the top, "
            "or of --header-row, and --delimiter can say what parts their cells."
        )
    return max(patterns, key=lambda pattern: patterns[pattern] * len(pattern) ** 2)


def _is_data(row: Row, numeric: frozenset[int]) -> bool:
    has_numbers = 2 * len(number_columns(row) & numeric) > len(numeric)
    return has_numbers and not text_columns(row) & numeric and not is_comment(row)


def _header_index(above: Sequence[Row], numeric: frozenset[int]) -> int:
    """The nearest row of words above the data, or -1. A comment will do if nothing else does."""

    def merit(index: int) -> tuple[bool, bool, bool, int]:
        row = above[index]
        # One heading may be absent: that of a saved index.
        covers = len(numeric - filled(row).keys()) <= (len(filled(row)) > 1)
        is_plain = not is_comment(row) or cell_text(row[0]) == "#"
        return covers, not number_columns(row), is_plain, index

    candidates = [
        index
        for index, row in enumerate(above)
        if text_columns(row) and not is_rule(row) and (len(filled(row)) > 1 or len(numeric) == 1)
    ]
    index = max(candidates, key=merit, default=-1)
    if index - 1 in candidates and _is_units(above[index]):
        names_them = filled(above[index]).keys() <= filled(above[index - 1]).keys()
        if names_them and merit(index - 1)[:-1] >= merit(index)[:-1]:
            return index - 1
    return index


def _headings(row: Row) -> tuple[str, ...]:
    headings = [cell_text(cell) for cell in row]
    if headings and (comment := COMMENT.match(headings[0])):
        headings[0] = headings[0][comment.end() :].strip() or headings[0]
    return tuple(re.sub(r"""^(?:="|["'])(.*)["']$""", r"\1", heading) for heading in headings)


def _is_units(row: Row) -> bool:
    cells = [text for text in _headings(row) if text]
    return (
        bool(cells)
        and not is_rule(row)
        and all(len(cell) < 40 and _UNITS.fullmatch(cell) for cell in cells)
    )


def _with_units(header: Header, row: Row) -> Header:
    units = [unit.strip("()[]-–— ") for unit in _headings(row)]
    headings = tuple(
        f"{heading} ({unit})" if heading and unit else heading
        for heading, unit in zip_longest(header.headings, units, fillvalue="")
    )
    note = f"Row {header.start + 1} is read as the columns' units."
    return Header(headings, header.start + 1, header.numeric, (*header.notes, note))


def _lacks_index_heading(header: Header, data: Sequence[Row], delimiter: str | None) -> bool:
    """Whether the rows start with names or numbers that have no heading, as R writes them."""
    if len(data) < 2 or any(max(filled(row)) != len(header.headings) for row in data):
        return False
    labels = [cell_text(row[0]) for row in data]
    if delimiter == "," and not any("." in cell for row in data for cell in row):
        return False  # the extra cell may be the decimals of 2,5
    if all(label.isdecimal() and len(label) < 20 for label in labels):
        return all(int(a) < int(b) for a, b in pairwise(labels))
    return 0 not in header.numeric and len(set(labels)) == len(labels)


def _title_note(rows: Sequence[Row]) -> tuple[str, ...]:
    used = [(n, row) for n, row in enumerate(rows, start=1) if filled(row) and not is_rule(row)]
    if not used:
        return ()
    (first, row), (last, _) = used[0], used[-1]
    place = f"row {first}" if first == last else f"rows {first} to {last}"
    text = shorten(" ".join(filled(row).values()), 40)
    return (f"Left out {place}, above the table ({text!r}). --header-row changes that.",)
