"""Long columns as text, several times faster than Python formats one number after another.

Each cell is built in a row of bytes of one width, whose unused places hold NUL and are dropped.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray

Bytes = NDArray[np.uint8]  # a row for each cell

DIGITS = 14  # which a product of doubles still gets right

_ROWS = 8192  # so that the work stays in the processor's cache
_EXPONENTS = range(-324, 309)
_FIXED = range(-4, DIGITS)  # the exponents that %g does not write
_FOURS = np.array([b"%04d" % number for number in range(10_000)])
_ZEROS = np.array([b"0." + b"0" * (-e - 1) if e in _FIXED and e < 0 else b"" for e in _EXPONENTS])
_POWERS = np.array([b"" if e in _FIXED else b"e%+03d" % e for e in _EXPONENTS])
_WHOLE = np.array([max(e + 1, 0) if e in _FIXED else 1 for e in _EXPONENTS])  # before the point
_SHIFTS = DIGITS - 1 - np.array(_EXPONENTS)
_SCALES = 10.0 ** np.array([_SHIFTS // 2, _SHIFTS - _SHIFTS // 2])  # one alone may overflow


def joined(
    pieces: Sequence[bytes | NDArray[Any]], spelling: Callable[[Any], str]
) -> Iterator[bytes]:
    """For each row, its pieces one after another. A piece is a column, or the same in every row.

    Finite numbers are written as by %.14g, but for a near tie in the last digit. Any other cell
    is written as `spelling` says.
    """
    count = max(len(piece) for piece in pieces if not isinstance(piece, bytes))
    for start in range(0, count, _ROWS):
        rows = min(_ROWS, count - start)
        cells = [
            np.broadcast_to(np.frombuffer(piece, np.uint8), (rows, len(piece)))
            if isinstance(piece, bytes)
            else _cells(piece[start : start + rows], spelling)
            for piece in pieces
        ]
        yield np.hstack(cells).tobytes().translate(None, b"\0")


def _cells(column: NDArray[Any], spelling: Callable[[Any], str]) -> Bytes:
    if column.dtype.kind not in "fi":
        cells = column.tolist()
        places = {cell: place for place, cell in enumerate(set(cells))}
        texts = np.array([spelling(cell).encode(errors="backslashreplace") for cell in places])
        return _as_bytes(texts[list(map(places.__getitem__, cells))])
    found = _numbers(np.nan_to_num(column.astype(float), posinf=0, neginf=0))
    for value in np.unique(column[~np.isfinite(column)]).tolist():
        text = spelling(value).encode().ljust(found.shape[1], b"\0")
        found[np.isnan(column) if np.isnan(value) else column == value] = list(text)
    return found


def _numbers(values: FloatArray) -> Bytes:
    sizes = np.abs(values)
    places = np.floor(np.log10(np.where(sizes > 0, sizes, 1))).astype(np.intp) - _EXPONENTS[0]
    places += _digits(sizes, places) >= 10**DIGITS  # rounding may reach the next power of ten
    digits, whole = _digits(sizes, places).astype(np.int64), _WHOLE[places]
    digits = 10 * digits - 9 * (digits % 10 ** (DIGITS - whole))  # with a 0 where the point goes
    high, low = np.divmod(digits, 10**8)
    text = _FOURS[np.column_stack([*np.divmod(high, 10**4), *np.divmod(low, 10**4)])].view(np.uint8)
    text[:, 0] = 0
    text[np.arange(len(text)), whole + 1] = (whole > 0) * ord(".")
    short = np.strings.rstrip(np.strings.rstrip(text.view("S16").ravel(), b"0"), b".")
    parts = [(values < 0) * np.uint8(ord("-")), _ZEROS[places], short, _POWERS[places]]
    return np.hstack([_as_bytes(part) for part in parts])


def _digits(sizes: FloatArray, places: NDArray[np.intp]) -> FloatArray:
    return np.asarray(np.rint(sizes * _SCALES[0][places] * _SCALES[1][places]))


def _as_bytes(texts: NDArray[Any]) -> Bytes:
    return texts.view(np.uint8).reshape(len(texts), -1)
