"""Telling the rows of data from the comments, totals and footnotes among and below them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from outletfit.errors import InputError, shorten
from outletfit.tables.header import Header
from outletfit.tables.numerals import Kind, cell_text, read_cell
from outletfit.tables.options import SPACES
from outletfit.tables.rows import Row, filled, is_comment, is_rule, number_columns

Numbered = tuple[int, Row]

_TOTAL = re.compile(r"(sub|grand )?total(s|es)?:?", re.IGNORECASE)
# These may also be values, such as a pressure that is "media", so only at the foot do they count.
_STATISTIC = re.compile(
    r"(suma?|mean|average|avg|media(na?)?|promedio|m[ií]n(imum|imo)?|m[aá]x(imum|imo)?|count|"
    r"sd|std( ?dev)?|st\.? ?dev|standard deviation|desviaci[oó]n.*|variance|varianza)[.:]?",
    re.IGNORECASE,
)
_ROWS_LISTED = 5


class Body:
    """Passes on the rows of data, each as wide as the header, and notes those it leaves out."""

    def __init__(self, header: Header, above: Sequence[Row], delimiter: str | None) -> None:
        self._header = header
        self._delimiter = delimiter
        self._headings = [cells for row in above[-2:] if len(cells := filled(row)) > 1]
        self._left_out: dict[str, list[int]] = defaultdict(list)
        self._labels: set[str] = set()

    def rows(self, rows: Iterable[Row]) -> Iterator[Numbered]:
        width = len(self._header.headings)
        first = next((i for i, heading in enumerate(self._header.headings) if heading), 0)
        held: list[Numbered] = []  # the foot of the table, unless more data follows
        last = self._header.start
        for number, row in enumerate(rows, start=self._header.start + 1):
            if len(row) != width or not _is_surely_data(row, first):
                label = next(filter(None, map(cell_text, row)), "")
                if not label or self._leaves_out(number, row, label):
                    continue
                if self._may_be_foot(row, label, is_apart=number > last + 1):
                    held.append((number, row))
                    continue
                row = self._fitted(number, row)
            if held:
                yield from self._release(held)
            last = number
            yield number, row
        self._left_out["remarks or statistics below the table"] += [number for number, _ in held]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"Left out {list_rows(numbers)}: {reason}."
            for reason, numbers in self._left_out.items()
            if numbers
        )

    def _leaves_out(self, number: int, row: Row, label: str) -> bool:
        if is_comment(row):
            reason = "comments"
        elif _TOTAL.fullmatch(label):
            reason = "totals"
        elif any(label in cells.values() and filled(row) == cells for cells in self._headings):
            reason = "the headings again"
        elif not label[0].isalnum() and is_rule(row):
            if number == self._header.start + 1:
                return True
            reason = "only dashes"
        else:
            return False
        self._left_out[reason].append(number)
        return True

    def _may_be_foot(self, row: Row, label: str, is_apart: bool) -> bool:
        if _STATISTIC.fullmatch(label):
            return label not in self._labels
        is_full = len(row) == len(self._header.headings)
        if (is_full and not is_apart and row[-1] != "") or read_cell(label).kind is not Kind.TEXT:
            return False
        numbers = number_columns(row) & self._header.numeric
        if not numbers:
            return is_apart or not is_full or len(filled(row)) == 1
        # Such as "Source: the lab, 2024", whose words stand where numbers belong.
        return is_apart and min(filled(row)) in self._header.numeric and len(label.split()) > 1

    def _release(self, held: list[Numbered]) -> Iterator[Numbered]:
        for number, row in held:
            self._labels.add(next(iter(filled(row).values())))
            yield number, self._fitted(number, row)
        held.clear()

    def _fitted(self, number: int, row: Row) -> Row:
        width = len(self._header.headings)
        if len(row) == width:
            return row
        if any(map(cell_text, row[width:])) or (self._delimiter == SPACES and number_columns(row)):
            raise InputError(
                f"row {number} has {len(row)} cells, but the header has {width}: "
                f"{shorten((self._delimiter or ' ').join(map(cell_text, row)))!r}. "
                + _ADVICE.get(self._delimiter, "Give every column a heading.")
            )
        return [*row[:width], *[""] * (width - len(row))]


_ADVICE: dict[str | None, str] = {
    ",": "Put quotes around any cell that holds a comma, such as a decimal one, or give "
    "--delimiter if commas do not part the cells.",
    SPACES: "Write NA for a missing value, and put quotes around any cell that holds a space.",
}


def _is_surely_data(row: Row, first: int) -> bool:
    """A quick test, passed by most rows: the first cells are numbers."""
    edge, cell = row[0], row[first]
    if type(cell) is str:
        return (
            cell[-1:].isdigit() and cell[0] in "0123456789-" and (not first or str(edge).isdigit())
        )
    return type(cell) is float and (not first or type(edge) is float or edge == "")


def list_rows(numbers: Sequence[int]) -> str:
    """Row numbers for a message: "row 4", "rows 4, 9" or "rows 1, 2, 3, 4, 5 and 20 more"."""
    more = f" and {len(numbers) - _ROWS_LISTED:,} more" if len(numbers) > _ROWS_LISTED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_ROWS_LISTED]))}{more}"
