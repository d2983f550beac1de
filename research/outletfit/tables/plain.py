"""Many plain numerals read at once, to the same effect as `read_cell` on each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray

_DELIMITERS = ",;|\t"
_WITHOUT_MARKS = b"0123456789+-eE\n"


class PlainNumbers(NamedTuple):
    """Arrays of rows by columns. `marked` cells hold `mark`, and `doubtful` ones are like 1,234."""

    values: FloatArray
    mark: str
    marked: NDArray[np.bool_]
    doubtful: NDArray[np.bool_]


def read_plain(
    lines: list[str], delimiter: str, width: int, decimal: str | None
) -> PlainNumbers | None:
    """Read lines of `width` bare numerals with one kind of decimal mark. Else return None."""
    if delimiter not in _DELIMITERS or not all(lines):
        return None
    text = "\n".join(lines).encode(errors="replace") + b"\n"
    marks = text.translate(None, _WITHOUT_MARKS + delimiter.encode())
    mark = marks[:1].decode(errors="replace")
    if mark not in ("", *(decimal or ".,")) or marks.strip(marks[:1]):
        return None
    numerals = text.decode().replace(",", ".").split("\n")[:-1] if mark == "," else lines
    try:
        values = np.loadtxt(numerals, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    # The padding lets the last mark look ahead.
    signs = np.frombuffer(text + b"   ", dtype=np.uint8)
    ends = np.flatnonzero((signs == ord(delimiter)) | (signs == ord("\n")))
    if values.shape != (len(lines), width) or ends.size != values.size or np.isinf(values).any():
        return None
    places = np.flatnonzero(signs == ord(mark or "."))
    if mark == "," and not _is_digit(signs[places + 1]).all():
        return None
    cells = np.searchsorted(ends, places)
    marked, doubtful = np.zeros((2, *values.shape), dtype=np.bool_)
    marked.flat[cells] = True
    if decimal is None:
        starts = np.append(0, ends + 1)[cells]
        doubtful.flat[cells] = _may_group_thousands(signs, starts, places, ends[cells])
    return PlainNumbers(values, mark, marked, doubtful)


def _may_group_thousands(
    signs: NDArray[np.uint8],
    starts: NDArray[np.intp],
    marks: NDArray[np.intp],
    ends: NDArray[np.intp],
) -> NDArray[np.bool_]:
    """`numerals.DOUBTFUL`, for valid numerals with these starts, marks and ends."""
    first = starts + (signs[starts] == ord("-")) + (signs[starts] == ord("+"))
    has_lead = (first < marks) & (marks <= first + 3) & (signs[first] != ord("0"))
    has_three = (ends == marks + 4) & _is_digit(signs[marks + 1]) & _is_digit(signs[marks + 2])
    return has_lead & has_three


def _is_digit(signs: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (signs >= ord("0")) & (signs <= ord("9"))
