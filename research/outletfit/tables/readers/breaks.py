"""The lines without numbers that lie between rows of numbers, where another table may start."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from outletfit.formulas.naming import formula_names
from outletfit.tables.options import SPACES
from outletfit.tables.readers import rows
from outletfit.tables.readers.aligned import split_names, words
from outletfit.tables.readers.rows import Lines, Numbered, Row, Rows, filled, value_columns
from outletfit.tables.selection.names import matching_columns

_VALUE = re.compile(r"""[\s"'=$€£¥]*[-+−–]? ?[.,]?\d""")


class Names(NamedTuple):
    """A line that could be headings. A comment, or a line with another delimiter, `is_remark`."""

    row: int
    names: tuple[str, ...]
    is_remark: bool

    def has(self, target: str) -> bool:
        return bool(matching_columns(target, self.names, formula_names(self.names)))


@dataclass(frozen=True)
class Break:
    """The `lines` between the cells of two rows that have values. None follow the last break."""

    above: Row
    lines: list[Numbered]
    below: Row

    @property
    def changes_shape(self) -> bool:
        return value_columns(self.above) != value_columns(self.below)

    def names(self, delimiter: str | None) -> Iterator[Names]:
        """The lines that have a name for each number below but perhaps an index, nearest first."""
        for number, line in reversed(self.lines if self.below else []):
            is_whole = bool(delimiter) and len(filled(line)) == 1
            width = max(filled(self.below)) + 1
            names = rows.heading_texts(split_names("".join(line), width) if is_whole else line)
            used, unnamed = filled(names), value_columns(self.below) - rows.text_columns(names)
            if len({*used.values()}) == len(used) > 1 and len(unnamed) <= (len(used) > 2):
                is_prose = delimiter != SPACES or not is_value(self.below[0])
                is_remark = rows.is_comment(line) or (is_whole and is_prose)
                yield Names(number, names, is_remark)


def find_breaks(source: Rows, ranges: list[range], heading: Row = ()) -> Iterator[Break]:
    """The breaks among these rows. The `heading` counts as words even if it has numbers."""
    above: Row = ()
    lines: list[Numbered] = []
    is_quick = source.delimiter and not any(map(is_value, heading))
    for first, batch in source.batches(ranges):
        if is_quick and not lines and _is_unbroken(batch):
            first, batch = first + len(batch) - 1, batch[-1:]
        for number, row in enumerate(batch, first):
            cells = words(row[0]) if source.delimiter == SPACES else row
            if not any(map(is_value, cells)) or rows.is_comment(row) or cells == heading:
                lines.append((number, row))
                continue
            if above and any(any(line) for _, line in lines):
                yield Break(above, lines, cells)
            above, lines = cells, []
    if above and lines:
        yield Break(above, lines, ())


def _is_unbroken(batch: Lines | list[Row]) -> bool:
    """A quick look at rows of text: whether each has a number, and none is a comment."""
    if not isinstance(batch, Lines):
        batch = Lines(list(map("\0".join, batch)), "\0")
    other = rf'\n(?:[^\S\n]*[#%/]|(?!(?:[^"\n]*{re.escape(batch.delimiter)})??-?\d))'
    return not re.search(other, "\n" + "\n".join(batch.lines))


def is_value(cell: object) -> bool:
    """A quick look: whether a cell starts as a number, a quantity or a date does."""
    return bool(_VALUE.match(cell)) if isinstance(cell, str) else cell is not None
