"""Many plain numerals read at once, to the same effect as `read_cell` on each."""

import io

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.tables.cells.numerals import IN_DOUBT

PlainColumn = tuple[FloatArray, NDArray[np.uint8], None, frozenset[str]]  # a Column's first fields

_BARE = {"header": None, "dtype": np.float64, "na_filter": False, "low_memory": False}


def read_plain(
    lines: list[str], delimiter: str, width: int, decimal: str | None
) -> list[PlainColumn]:
    """The columns of lines of `width` bare numerals with one kind of decimal mark, or else none."""
    text = "\n".join(lines).encode(errors="replace") + b"\n"
    marks = text.translate(None, b"0123456789+-eE\n" + delimiter.encode())
    mark = marks[:1].decode(errors="replace")
    is_one_mark = mark in ("", *(decimal or ".,")) and marks.count(marks[:1]) >= len(marks)
    if delimiter not in ",;|\t " or not is_one_mark:
        return []
    if delimiter == " ":
        text = b"\n".join(map(b" ".join, map(bytes.split, text.split(b"\n"))))
    signs = np.frombuffer(text + b"   ", dtype=np.uint8)  # the padding lets a mark look ahead
    ends = np.flatnonzero((signs[:-3] == ord(delimiter)) | (signs[:-3] == ord("\n")))
    places, is_digit = np.flatnonzero(signs == ord(mark or ".")), signs - ord("0") < 10
    if ends.size != len(lines) * width or not text.strip():
        return []
    try:
        values = _floats(text.replace(b",", b".") if mark == "," else text, delimiter)
    except ValueError:
        return []
    is_cut = mark == "," and not is_digit[places + 1].all()
    if values.shape != (len(lines), width) or np.isinf(values).any() or is_cut:
        return []
    # As in `numerals.DOUBTFUL`, a mark between one to three digits and three more is in doubt.
    cells = np.searchsorted(ends, places)
    first = np.append(0, ends + 1)[cells]
    first += (signs[first] == ord("-")) | (signs[first] == ord("+"))
    doubtful = (first < places) & (places <= first + 3) & (signs[first] != ord("0")) & (not decimal)
    doubtful &= (ends[cells] == places + 4) & is_digit[places + 1] & is_digit[places + 2]
    kinds = np.zeros(values.shape, dtype=np.uint8)
    kinds.flat[cells[doubtful]] = IN_DOUBT[mark or "."]
    proofs = np.bincount(cells[~doubtful] % width, minlength=width)
    return [
        (values[:, i], kinds[:, i], None, frozenset(mark * bool(proofs[i]))) for i in range(width)
    ]


def _floats(text: bytes, delimiter: str) -> FloatArray:
    """The nearest doubles. Only many long numerals are worth importing pandas for."""
    if len(text) > 100_000:
        import pandas as pd

        if tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1):  # before, a digit may be off
            return pd.read_csv(io.BytesIO(text), sep=delimiter, **_BARE).to_numpy(copy=True)
    return np.loadtxt(io.BytesIO(text), delimiter=delimiter, ndmin=2)
