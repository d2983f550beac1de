"""Finding a table's headings below its title, and above its units and numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile, zip_longest

from outletfit.errors import InputError, shorten
from outletfit.tables.names import formula_names, matching_columns
from outletfit.tables.numerals import cell_text
from outletfit.tables.options import SAMPLE_ROWS, check_size
from outletfit.tables.parsing.rows import (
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


def find_header(
    sample: Sequence[Row], header_row: int | None, delimiter: str | None, target: str
) -> Header:
    """Find the header among a file's first rows, unless `header_row` says where it is.

    Of two rows of words, the one that names `target` holds the headings.
    """
    if header_row and header_row > len(sample):
        raise InputError(f"--header-row is {header_row}, but there are only {len(sample)} rows.")
    check_size(0, max(map(len, sample), default=0))
    numeric = _numeric_columns(sample[header_row or 0 :])
    data = [i for i in range(header_row or 0, len(sample)) if _is_data(sample[i], numeric)]
    width = max((max(filled(sample[i])) + 1 for i in data), default=max(numeric) + 1)
    first = data[0] if data else len(sample)
    index, has_units = (
        _header_index(sample[:first], numeric, target)
        if header_row is None
        else (header_row - 1, False)
    )
    if index < 0:
        return _without_headings(sample[:first], width, numeric, is_found=header_row is None)
    header = Header(_headings(sample[index]), index + 1, numeric, _title_note(sample[:index]))
    if has_units or (index + 1 < first and _is_units(sample[index + 1])):
        header = _with_units(header, sample[index + 1])
    header = _past_words(header, sample[:first])
    if _lacks_index_heading(header, [sample[i] for i in data], delimiter):
        note = "The header is one cell short, so the first column is taken for a saved index."
        return replace(header, headings=("", *header.headings), notes=(*header.notes, note))
    return header


def _without_headings(
    above: Sequence[Row], width: int, numeric: frozenset[int], is_found: bool
) -> Header:
    headings = tuple(f"x{column + 1}" for column in range(width))
    if not is_found:  # the user has said that the first row is data
        return Header(headings, 0, numeric)
    start = next((i for i, row in enumerate(above) if not text_columns(row)), len(above))
    note = "No headings were found, so the columns are x1, x2… --header-row names their row."
    return Header(headings, start, numeric, (*_title_note(above[:start]), note))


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


def _header_index(above: Sequence[Row], numeric: frozenset[int], target: str) -> tuple[int, bool]:
    """The nearest row of words above the data, or -1, and whether units follow it.

    A comment will do if nothing else does.
    """

    def names_target(index: int) -> bool:
        headings = _headings(above[index])
        return bool(matching_columns(target, headings, formula_names(headings)))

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
    upper = index - 1
    # Data loggers write headings, units, and then a row such as "Avg, Avg, Max".
    if (
        {upper, upper - 1} <= set(candidates)
        and [names_target(i) for i in (upper - 1, upper, index)] == [True, False, False]
        and any(_is_units([cell]) for cell in above[upper])
    ):
        return upper - 1, True
    if upper not in candidates or merit(upper)[:-1] < merit(index)[:-1]:
        return index, False
    if names_target(upper) != names_target(index):
        is_units = names_target(upper)
    else:
        is_units = _is_units(above[index]) and len(filled(above[upper])) >= len(
            filled(above[index])
        )
    return (upper, True) if is_units else (index, False)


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


def _past_words(header: Header, above: Sequence[Row]) -> Header:
    """Start the data below any further rows that have words wherever numbers belong."""

    def is_words(row: Row) -> bool:
        is_full = 2 * len(text_columns(row) & header.numeric) > max(len(header.numeric), 2)
        return is_full and not number_columns(row) and not is_comment(row)

    words = list(takewhile(is_words, above[header.start :]))
    if not words:
        return header
    text = shorten(" ".join(filled(words[0]).values()), 40)
    place = _place(header.start + 1, header.start + len(words))
    note = f"Left out {place}, below the headings ({text!r}): no numbers."
    return replace(header, start=header.start + len(words), notes=(*header.notes, note))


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
    place = _place(first, last)
    text = shorten(" ".join(filled(row).values()), 40)
    return (f"Left out {place}, above the table ({text!r}). --header-row changes that.",)


def _place(first: int, last: int) -> str:
    return f"row {first}" if first == last else f"rows {first} to {last}"
